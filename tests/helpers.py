from pathlib import Path

import numpy as np

from mmwave_lib import Paths, Sounding
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.model.channel import complex_normal, random_paths

ROOT = Path(__file__).parents[1]
PAPER_PANELS = ["fig1a", "fig1b", "fig2", "fig3", "fig4a", "fig4b", "fig5a", "fig5b"]


def channel_error(found, truth):
    channel = truth.channel(64, 64)
    scale = np.abs(channel).max()
    return np.linalg.norm((found.channel(64, 64) - channel) / scale) / np.linalg.norm(channel / scale)


def noisy_block(rng, n_paths, snr_db, shape=(30, 30)):
    truth = random_paths(rng, n_paths)
    return truth, truth.channel(*shape) + complex_normal(rng, shape, 10 ** (-snr_db / 10) / 4)


def by_aoa(paths):
    order = np.argsort(paths.aoa)
    return paths.aoa[order], paths.aod[order], paths.gains[order]


def random_beams(rng, n_antennas, n_beams):
    beams = complex_normal(rng, (n_antennas, n_beams))
    return beams / np.linalg.norm(beams, axis=0)


def swept(rng, array, n_beams, n_subcarriers=None):
    """Random unit-norm beams at both ends, on subcarriers 1 MHz apart."""
    combiner, precoder = (random_beams(rng, len(array), n_beams) for _ in range(2))
    frequencies = None if n_subcarriers is None else 1e6 * (np.arange(n_subcarriers) - n_subcarriers // 2)
    return Sounding(array, array, frequencies=frequencies, combiner=combiner, precoder=precoder)


def paths_for(rng, sounding, n_paths=5):
    """Random paths, with elevations within 30° and delays up to 800 ns where the sounding can show them."""
    flat = random_paths(rng, n_paths)
    up = rng.uniform(-np.pi / 6, np.pi / 6, (2, n_paths)) * [[sounding.bs.rows > 1], [sounding.ms.rows > 1]]
    delays = rng.uniform(0, 800e-9, n_paths) * (sounding.frequencies is not None)
    return Paths(flat.aoa, flat.aod, flat.gains, aoa_elevation=up[0], aod_elevation=up[1], delays=delays)


def whole_nmse(sounding, found, truth):
    """The NMSE on every antenna and subcarrier, as a ratio."""
    whole = Sounding(sounding.bs, sounding.ms, frequencies=sounding.frequencies)
    return nmse(whole.response(truth), whole.response(found))
