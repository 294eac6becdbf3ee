"""The paper's training, eqs. (8)-(13): hybrid beams that multiply out to a choice of antennas."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from mmwave_lib.model.arrays import Complexes
from mmwave_lib.model.checks import antenna_indices, positive_number, whole_number
from mmwave_lib.model.link import Beams, Link


def dft_matrix(size: int) -> Complexes:
    """The paper's U and S: entries of unit modulus, columns orthogonal and of squared norm `size`."""
    return np.exp(-2j * np.pi * np.outer(np.arange(size), np.arange(size)) / size)


def selection_beams(antennas: ArrayLike, n_antennas: int, n_rf: int) -> Beams:
    """Eqs. (10)-(11) for any antennas: each beam is 1 on its own antenna and 0 on all the others.

    A setting exposes n_rf - 1 antennas. If the last one has room left, it repeats the first antennas.
    """
    return _selection_beams(tuple(antenna_indices("antennas", antennas, n_antennas).tolist()), n_antennas, n_rf)


@lru_cache(maxsize=32, typed=True)
def _selection_beams(antennas: tuple[int, ...], n_antennas: int, n_rf: int) -> Beams:
    if n_antennas == 1:  # there is nothing to select
        return Beams(np.ones((1, 1, 1), complex), np.ones((1, 1, 1), complex))
    n_streams = min(whole_number("n_rf", n_rf, 2, n_antennas) - 1, len(antennas))
    n_settings = -(-len(antennas) // n_streams)
    unitary = dft_matrix(n_rf)
    column_of_antenna = np.full((n_settings, n_antennas), n_rf - 1)
    np.put_along_axis(column_of_antenna, np.resize(antennas, (n_settings, n_streams)), np.arange(n_streams), axis=1)
    analog = unitary.conj().T[column_of_antenna] / np.sqrt(n_antennas)
    digital = unitary[:, :n_streams] * np.sqrt(n_antennas) / n_rf
    return Beams(analog, np.tile(digital, (n_settings, 1, 1)))


@lru_cache(maxsize=8)
def _pilots(n_settings: int, n_streams: int) -> Complexes:
    """S̄: each setting of the precoder sends S in its own slots."""
    return np.kron(np.eye(n_settings), dft_matrix(n_streams))


def sound_block(
    link: Link, bs_antennas: ArrayLike, ms_antennas: ArrayLike, energy: float | None = None
) -> tuple[Complexes, float]:
    """Measure H on the given antennas: the least-squares effective channel of eq. (13), scale factors removed.

    `energy` is what the MS sends in each slot. The default is the paper's power constraint, ‖F‖² = N_RF.
    Returns the block, with a last axis for any subcarriers, and the variance of the white noise on each of its entries.
    """
    hardware = link.hardware
    rows = antenna_indices("bs_antennas", bs_antennas, hardware.n_bs)
    columns = antenna_indices("ms_antennas", ms_antennas, hardware.n_ms)
    energy = hardware.n_rf_ms if energy is None else positive_number("energy", energy)
    combiner = _selection_beams(tuple(rows.tolist()), hardware.n_bs, hardware.n_rf_bs)
    precoder = _selection_beams(tuple(columns.tolist()), hardware.n_ms, hardware.n_rf_ms)
    n_settings, _, n_streams = precoder.digital.shape
    # The precoder's scale factor α_f multiplies the pilots instead: the MS sends the same product F̃ S̄.
    pilots = np.sqrt(energy / n_streams) * _pilots(n_settings, n_streams)
    heard = link.measure(combiner, precoder, pilots)
    if link.sounding.frequencies is not None:  # the slots are then the middle axis of three
        return (pilots.conj() @ heard / energy)[: len(rows), : len(columns)], link.noise_var / energy
    return (heard @ pilots.conj().T / energy)[..., : len(rows), : len(columns)], link.noise_var / energy
