"""A sweep of random beams on all the OFDM subcarriers at once."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mmwave_lib.estimators.estimate import estimate
from mmwave_lib.model.arrays import Array, Complexes
from mmwave_lib.model.beams import phasors
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.checks import positive_number
from mmwave_lib.model.link import Beams, Hardware, Link
from mmwave_lib.model.sounding import Sounding, altered
from mmwave_lib.schemes._pilots import beam_counts

# The arrays and the band of the channel "wideband".
PANEL = Array(8, 8)
CHANNEL = Sounding(PANEL, PANEL, frequencies=1e6 * np.arange(-16, 16))


class _Sweep(NamedTuple):
    """The beams, and what they measure of the whole band and of one subcarrier."""

    combiner: Beams
    precoder: Beams
    band: Sounding
    subcarrier: Sounding


def sound_panels(link: Link, n_beams: int | tuple[int, int] = 16, energy: float = 1.0) -> tuple[Complexes, Sounding]:
    """Measure every pair of `n_beams` unit-norm beams. The data's noise variance is the link's over `energy`."""
    beams = _random_sweep(link.hardware, *link._geometry, *beam_counts(n_beams))
    amplitude = np.sqrt(positive_number("energy", energy))
    pilots = amplitude * np.eye(len(beams.precoder.analog), dtype=complex)
    return link.measure(beams.combiner, beams.precoder, pilots) / amplitude, beams.band


def sweep(
    link: Link,
    n_paths: int,
    n_beams: int | tuple[int, int] = 16,
    joint: bool = True,
    counted: bool = True,
    energy: float = 1.0,
) -> Paths | list[Paths]:
    """Sound the panels, and fit paths with delays. If not `joint`, fit each subcarrier alone."""
    data, band = sound_panels(link, n_beams, energy)
    order = None if counted else n_paths
    if joint:
        return estimate(data, order, sounding=band)
    subcarrier = _random_sweep(link.hardware, *link._geometry, *beam_counts(n_beams)).subcarrier
    return [estimate(matrix, order, sounding=subcarrier) for matrix in np.moveaxis(data, -1, 0)]


@lru_cache(maxsize=4)
def _random_sweep(
    hardware: Hardware, bs: Array, ms: Array, frequencies: tuple[float, ...] | None, n_bs: int, n_ms: int
) -> _Sweep:
    """Random phases, the same in every trial."""
    if n_bs % hardware.n_rf_bs:
        raise ValueError(f"n_beams={n_bs}: give a multiple of the {hardware.n_rf_bs} RF chains")
    rng = np.random.default_rng(0)
    listening, sending = (
        phasors(2 * np.pi * rng.random((count, len(array))), hardware.phase_bits) / len(array) ** 0.5
        for count, array in ((n_bs, bs), (n_ms, ms))
    )
    combiner = Beams.orthonormal(listening.reshape(-1, hardware.n_rf_bs, len(bs)).swapaxes(1, 2))
    precoder = Beams(sending[:, :, None], np.ones((n_ms, 1, 1), complex))
    subcarrier = Sounding(bs, ms, combiner=combiner.matrix, precoder=precoder.matrix)
    return _Sweep(combiner, precoder, altered(subcarrier, frequencies=frequencies), subcarrier)
