"""The OMP baseline: Lee, Gil and Lee, IEEE Trans. Commun. 64(6), 2016.

Fixed beams sound the channel once. Orthogonal matching pursuit then explains the measurements with paths from a
G x G grid of directions, uniform in sine. `mmwave_lib/reference.py` has the textbook loop.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mmwave_lib.model.arrays import Array, Complexes, Indices, Reals, grid_angles, spread_antennas, steering_matrix
from mmwave_lib.model.beams import Beams, Hardware, phasors
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.checks import positive_number, whole_number
from mmwave_lib.model.link import Link
from mmwave_lib.model.sounding import Sounding
from mmwave_lib.model.training import dft_matrix
from mmwave_lib.schemes.tracking import Pilots, fit_with_phases

# An atom with less of its energy than this outside the span of those before it adds nothing.
_NOVEL = 1e-10
# A residual with this share of the data's energy is round-off, and ends the search even if there is no noise.
_ROUND_OFF = 1e-12


def omp(
    link: Link,
    n_beams: int | tuple[int, int] = 48,
    grid_size: int = 150,
    max_atoms: int = 50,
    energy: float = 1.0,
    fixed: bool = False,
    track_phase: bool = False,
    min_paths: int = 1,
) -> Paths | list[Paths]:
    """Sound the link with `n_beams` a side, or (BS, MS) beams, and estimate its paths. The MS sends `energy` a slot.

    The search stops at the noise level, but not before it has `min_paths` atoms. With `fixed` it always takes
    `max_atoms`, as the published curves seem to. `track_phase` estimates and removes phase noise and a frequency
    offset. A link with a list of noise levels gets a list of estimates.
    """
    hardware, beams = link.hardware, _shared_beams(link.hardware, n_beams)
    whole_number("grid_size", grid_size, 2)
    whole_number("min_paths", min_paths, 0, whole_number("max_atoms", max_atoms, 1))
    bs, ms = (_dictionary(end, grid_size, hardware.spacing) for end in (beams.combiner, beams.precoder))
    angles = grid_angles(grid_size)

    def paths_in(measured: Complexes, noise_var: float) -> Paths:
        stop, grams = 0 if fixed else noise_var, (bs.gram, ms.gram.T)
        rows, columns, weights = pursue(measured, bs.atoms, ms.atoms, stop, max_atoms, grams, min_paths)
        return Paths(angles[rows], angles[columns], weights / (bs.norms[rows] * ms.norms[columns]), hardware.spacing)

    return _sound_and_estimate(link, beams, energy, track_phase, paths_in)


class _SharedBeams(NamedTuple):
    combiner: Beams
    precoder: Beams
    sounding: Sounding


def _shared_beams(hardware: Hardware, n_beams: int | tuple[int, int]) -> _SharedBeams:
    return _cached_beams(hardware, *(n_beams if isinstance(n_beams, tuple) else (n_beams, n_beams)))


@lru_cache(maxsize=16)
def _cached_beams(hardware: Hardware, n_bs: int, n_ms: int) -> _SharedBeams:
    combiner = sounding_beams(hardware.n_bs, hardware.n_rf_bs, n_bs, hardware.phase_bits)
    # The MS sends one beam at a time, so its beams need not fill its RF chains.
    ms_chains = math.gcd(hardware.n_rf_ms, whole_number("n_beams", n_ms, 2))
    precoder = sounding_beams(hardware.n_ms, ms_chains, n_ms, hardware.phase_bits)
    bs, ms = (Array(n_antennas, spacing=hardware.spacing) for n_antennas in (hardware.n_bs, hardware.n_ms))
    return _SharedBeams(combiner, precoder, Sounding(bs, ms, combiner=combiner.matrix, precoder=precoder.matrix))


def _sound_and_estimate(
    link: Link, beams: _SharedBeams, energy: float, track_phase: bool, estimator: Callable[[Complexes, float], Paths]
) -> Paths | list[Paths]:
    def paths_in(measured: Complexes, noise_var: float) -> Paths:
        def fit(corrected: Complexes) -> Paths:
            return estimator(corrected, noise_var / energy)

        if not track_phase:
            return fit(measured)
        return fit_with_phases(_pilots(link.hardware, beams.combiner, beams.precoder), measured, fit)

    amplitude = np.sqrt(positive_number("energy", energy))
    one_beam_a_slot = np.eye(beams.precoder.matrix.shape[1], dtype=complex)
    heard = link.measure(beams.combiner, beams.precoder, amplitude * one_beam_a_slot)
    return link.at_each_level(paths_in, heard / amplitude)


@lru_cache(maxsize=4)
def _pilots(hardware: Hardware, combiner: Beams, precoder: Beams) -> Pilots:
    return Pilots(hardware, combiner.matrix, precoder.matrix, hardware.n_rf_bs)


def sounding_beams(n_antennas: int, n_rf: int, n_beams: int, bits: int | None = None) -> Beams:
    """Orthonormal beams that cover every direction: DFT columns times a chirp, mixed at baseband by a small DFT.

    Plain DFT columns are pencil beams, and fewer of them than antennas miss some directions. The columns are
    an irregular set, because adjacent ones make neighbouring directions look alike.
    """
    if whole_number("n_beams", n_beams, 2, n_antennas) % n_rf:
        raise ValueError(f"n_beams={n_beams}: give a multiple of the {n_rf} RF chains")
    index = np.arange(n_antennas)
    chirp = np.exp(1j * np.pi * index * (index + n_antennas % 2) / n_antennas)
    columns = chirp[:, None] * dft_matrix(n_antennas)[:, spread_antennas(n_antennas, n_beams)] / np.sqrt(n_antennas)
    analog = columns.reshape(n_antennas, -1, n_rf).transpose(1, 0, 2)
    mix = np.tile(dft_matrix(n_rf) / np.sqrt(n_rf), (len(analog), 1, 1))
    if bits is None:
        return Beams(analog, mix)
    rounded = Beams.orthonormal(phasors(np.angle(analog), bits) / np.sqrt(n_antennas))
    return Beams(rounded.analog, rounded.digital @ mix)


class _Dictionary(NamedTuple):
    """One end's beams, and what they see of each direction of the grid."""

    beams: Beams
    atoms: Complexes  # (directions, beams), as unit rows
    norms: Reals  # of those rows, before they were scaled
    gram: Complexes  # their inner products


@lru_cache(maxsize=16)
def _dictionary(beams: Beams, grid_size: int, spacing: float) -> _Dictionary:
    n_antennas = len(beams.matrix)
    seen = steering_matrix(grid_angles(grid_size), np.arange(n_antennas), spacing).T @ beams.matrix.conj()
    norms = np.linalg.norm(seen, axis=1)
    seen /= norms[:, None]
    return _Dictionary(beams, seen, norms, seen @ seen.conj().T)


def pursue(
    measured: Complexes,
    arrivals: Complexes,
    departures: Complexes,
    noise_var: float,
    max_atoms: int,
    grams: tuple[Complexes, Complexes] | None = None,
    min_atoms: int = 1,
) -> tuple[Indices, Indices, Complexes]:
    """Matching pursuit over the atoms outer(arrivals[i], departures[j]*), until only noise is left.

    arrivals, departures: (grid, beams), unit rows. `grams` may hold the inner products of each end's rows.
    Returns each chosen atom's i, j and weight.

    The residual is never formed. Its inner product with an atom is the data's, less those of the chosen atoms, and the
    inner product of two atoms is the product of one at each end.
    """
    bs_gram, ms_gram = grams or (arrivals @ arrivals.conj().T, departures.conj() @ departures.T)
    energy = np.vdot(measured, measured).real
    target = max(noise_var * measured.size, _ROUND_OFF * energy)
    with_data = arrivals.conj() @ measured  # times a row of `departures`, it is an atom's inner product with the data
    most = min(max_atoms, measured.size)
    fit = _GrowingFit(most)
    rows, columns = np.empty((2, most), int)

    # Single precision is twice as fast, and enough to choose an atom.
    scale = np.sqrt(energy) if energy > 0 else 1.0
    with_residual = (with_data / scale).astype(np.complex64) @ departures.T.astype(np.complex64)  # (grid, grid)
    at_bs = np.empty((most, len(arrivals)), np.complex64)  # each chosen atom against every direction at that end
    at_ms = np.empty((most, len(departures)), np.complex64)

    # The first atom is always taken: a beam has to point somewhere, even when the noise drowns the channel.
    for new in range(most):
        row, column = divmod(int(np.abs(with_residual).argmax()), len(departures))
        overlaps = bs_gram[row][rows[:new]] * ms_gram[column][columns[:new]]
        change = fit.add(overlaps, with_data[row] @ departures[column])
        if change is None:
            break
        rows[new], columns[new] = row, column
        at_bs[new], at_ms[new] = bs_gram[row], ms_gram[column]
        if fit.count == most or (fit.count >= min_atoms and energy - fit.explained <= target):
            break
        with_residual -= (at_bs[: fit.count].T * (change / scale).astype(np.complex64)) @ at_ms[: fit.count]
    return rows[: fit.count], columns[: fit.count], fit.weights[: fit.count]


class _GrowingFit:
    """Least squares on unit atoms that arrive one at a time, by Gram-Schmidt on their inner products."""

    def __init__(self, most: int) -> None:
        self.count, self.explained = 0, 0.0
        self.weights = np.zeros(most, complex)
        self._basis = np.zeros((most, most), complex)  # row k is the k-th orthonormal vector, as a mix of the atoms

    def add(self, overlaps: Complexes, with_data: complex) -> Complexes | None:
        """Take in an atom, given the earlier atoms' inner products with it, and its own with the data.

        Returns the change in the weights, or None if the earlier atoms already span it.
        """
        new = self.count
        earlier = self._basis[:new, :new]
        inside = earlier.conj() @ overlaps
        outside = 1 - np.vdot(inside, inside).real
        if outside < _NOVEL:
            return None
        length = math.sqrt(outside)
        vector = self._basis[new, : new + 1]  # the new atom, less its part inside, scaled to length 1
        vector[:new] = inside @ earlier / -length
        vector[new] = 1 / length
        coefficient = (with_data - np.vdot(overlaps, self.weights[:new])) / length
        change = coefficient * vector
        self.weights[: new + 1] += change
        self.explained += abs(coefficient) ** 2
        self.count += 1
        return change
