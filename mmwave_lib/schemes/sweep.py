"""A sweep of random beams between two 8 x 8 panels, on 32 OFDM subcarriers."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mmwave_lib.estimators.estimate import estimate
from mmwave_lib.model.arrays import Array, Complexes
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.checks import whole_number
from mmwave_lib.model.link import Beams, Link
from mmwave_lib.model.sounding import Sounding, altered

PANEL = Array(8, 8)
CHANNEL = Sounding(PANEL, PANEL, frequencies=1e6 * np.arange(-16, 16))


class _Sweep(NamedTuple):
    """The beams, and what they measure of the whole band and of one subcarrier."""

    combiner: Beams
    precoder: Beams
    band: Sounding
    subcarrier: Sounding


def sound_panels(link: Link, n_beams: int = 16) -> tuple[Complexes, Sounding]:
    """Measure every pair of `n_beams` unit-norm beams a side, on all the subcarriers at once."""
    beams = _random_sweep(link.hardware.n_rf_bs, n_beams)
    return link.measure(beams.combiner, beams.precoder, np.eye(n_beams, dtype=complex)), beams.band


def sweep(link: Link, n_paths: int, n_beams: int = 16, joint: bool = True, counted: bool = True) -> Paths | list[Paths]:
    """Sound the panels, and fit paths with delays. If not `joint`, fit each subcarrier alone."""
    data, band = sound_panels(link, n_beams)
    order = None if counted else n_paths
    if joint:
        return estimate(data, order, sounding=band)
    subcarrier = _random_sweep(link.hardware.n_rf_bs, n_beams).subcarrier
    return [estimate(matrix, order, sounding=subcarrier) for matrix in np.moveaxis(data, -1, 0)]


@lru_cache(maxsize=4)
def _random_sweep(n_rf: int, n_beams: int) -> _Sweep:
    """Random phases, the same in every trial."""
    if whole_number("n_beams", n_beams, 2) % n_rf:
        raise ValueError(f"n_beams={n_beams}: give a multiple of the {n_rf} RF chains")
    turns = np.random.default_rng(0).random((2, n_beams, len(PANEL)))
    listening, sending = np.exp(2j * np.pi * turns) / len(PANEL) ** 0.5
    combiner = Beams.orthonormal(listening.reshape(-1, n_rf, len(PANEL)).swapaxes(1, 2))
    precoder = Beams(sending[:, :, None], np.ones((n_beams, 1, 1), complex))
    subcarrier = Sounding(PANEL, PANEL, combiner=combiner.matrix, precoder=precoder.matrix)
    return _Sweep(combiner, precoder, altered(subcarrier, frequencies=CHANNEL.frequencies), subcarrier)
