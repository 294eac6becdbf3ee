from dataclasses import replace
from pathlib import Path

import numpy as np

from mmwave_lib import Paths, Sounding, reference
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.estimators.quantities import QUANTITIES
from mmwave_lib.model.channel import complex_normal, random_paths
from mmwave_lib.model.sounding import altered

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


def algorithm_1(block, n_paths, stacking=(13, 13)):
    """The reference's (aoa, aod, gains), sorted by AoA, with the gains on the library's scale."""
    aoa, aod = reference.unitary_esprit(block, n_paths, *stacking)
    arrivals, departures = reference.steering(aoa, block.shape[0]), reference.steering(aod, block.shape[1])
    gains = reference.least_squares(reference.khatri_rao(arrivals, departures), reference.vec(block))
    return by_aoa(Paths(aoa, aod, gains / np.sqrt(block.size)))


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


def resolved_paths(rng, sounding, n_paths=3):
    """Paths with gains from 1 down to 0.5 and a total power of 1, no two of which share a beam."""
    while True:
        drawn, sizes = paths_for(rng, sounding, n_paths), np.linspace(1, 0.5, n_paths)
        paths = replace(drawn, gains=sizes / np.linalg.norm(sizes) * np.exp(2j * np.pi * rng.random(n_paths)))
        products = np.abs(sounding.atoms.products(sounding.atoms.increments(paths)))
        if np.triu(products, 1).max() < 0.5 * products.diagonal().min():
            return paths


def covered(sounding, found, truth):
    """For each quantity that the sounding shows, whether each true path lies in the nearest estimate's 95% interval."""
    atoms = sounding.atoms
    both = np.hstack([atoms.increments(truth), atoms.increments(found)])
    nearest = np.abs(atoms.products(both))[: len(truth), len(truth) :].argmax(axis=1)
    # A complex error leaves a disc of 1.73 times its RMS once in twenty.
    reach = {
        name: 1.96 * getattr(found, f"{q.stem}_std") for name, q in QUANTITIES.items() if q.coordinate in atoms.seen
    }
    reach["gains"] = 1.73 * found.gain_std
    return {name: abs(getattr(found, name)[nearest] - getattr(truth, name)) < r[nearest] for name, r in reach.items()}


def ar1_noise(rng, shape, variance, correlation=0.7):
    """Noise that is correlated along the last axis."""
    from scipy.signal import lfilter  # not at the top, where it would count in the benchmarks' peak memory

    white = complex_normal(rng, (*shape[:-1], 64 + shape[-1]), variance)
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], white)[..., 64:]


def diffuse_tail(rng, sounding, onset, power):
    """Dense multipath that is independent between antennas, and decays in 200 ns from this delay on."""
    late = np.linspace(0, 1.2e-6, 300)
    profile = np.exp(-late / 200e-9)
    gains = complex_normal(rng, (*sounding.shape[:2], len(late))) * np.sqrt(power * profile / profile.sum())
    return gains @ np.exp(-2j * np.pi * np.outer(onset + late, sounding.frequencies))


def faulty(rng, sounding, paths, fault):
    """Data that breaks the model in one way, or "clean" data at a random SNR from 6 to 40 dB."""
    clean, shape = sounding.response(paths), sounding.shape
    if fault == "coloured noise":
        return clean + ar1_noise(rng, shape, 0.025)
    if fault == "dense scattering":
        return clean + 0.3 * sounding.response(paths_for(rng, sounding, 200)) + complex_normal(rng, shape, 1e-3)
    if fault == "phase errors":
        errors = np.exp(1j * np.radians(8) * rng.standard_normal((len(sounding.bs), 1)))
        beams = np.eye(len(errors)) if sounding.combiner is None else sounding.combiner
        return altered(sounding, combiner=errors * beams).response(paths) + complex_normal(rng, shape, 1e-3)
    return clean + complex_normal(rng, shape, 10 ** rng.uniform(-4, -0.6))
