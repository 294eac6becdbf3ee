"""The OMP baseline: Lee, Gil and Lee, IEEE Trans. Commun. 64(6), 2016.

Fixed beams sound the channel once. Orthogonal matching pursuit then explains the measurements with paths from a
grid of directions, uniform in sine. `mmwave_lib/reference.py` has the textbook loop. With subcarriers, all of them
share one set of directions, which is simultaneous OMP: Tropp, Gilbert and Strauss, Signal Processing 86(3), 2006.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from mmwave_lib.model.arrays import Array, Complexes, Indices, Reals, grid_angles, steering_matrix
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.checks import _bs_and_ms, switch, whole_number
from mmwave_lib.model.link import Link
from mmwave_lib.model.sounding import Sounding
from mmwave_lib.schemes._pilots import Measurement, estimate_from_pilots
from mmwave_lib.schemes._pilots import sounding_beams as sounding_beams

# The most directions at one end. The table of their inner products then takes 1 GiB.
_MAX_GRID = 8192
# An atom with less of its energy than this outside the span of those before it adds nothing.
_NOVEL = 1e-10
# A residual with this share of the data's energy is round-off, and ends the search even if there is no noise.
_ROUND_OFF = 1e-12


def omp(
    link: Link,
    n_beams: int | tuple[int, int] = 48,
    grid_size: int | tuple[int, int] = 150,
    max_atoms: int = 50,
    energy: float = 1.0,
    fixed: bool = False,
    track_phase: bool = False,
    min_paths: int = 1,
) -> Any:
    """Sound the link with `n_beams` at each end, and estimate its `Paths`. The MS sends `energy` in each slot.

    `n_beams` and `grid_size` may be (BS, MS) pairs. The search stops at the noise level, but not before it has
    `min_paths` atoms. With `fixed` it always takes `max_atoms`, as the published curves seem to. `track_phase`
    estimates and removes phase noise and a frequency offset.
    A link with a list of noise levels gets a list of estimates, and one with subcarriers gets the channel as an array.
    """
    search = {"grid_size": grid_size, "max_atoms": max_atoms, "fixed": fixed, "min_paths": min_paths}
    return estimate_from_pilots(_on_grid, link, 0, n_beams, energy, track_phase, **search)


def _on_grid(
    measured: Measurement,
    grid_size: int | tuple[int, int] = 150,
    max_atoms: int = 50,
    fixed: bool = False,
    min_paths: int = 1,
) -> Paths | Complexes:
    data, sounding, noise_var, _ = measured
    whole_number("min_paths", min_paths, 0, whole_number("max_atoms", max_atoms, 1))
    bs, ms = _dictionaries(sounding, *_grid_sizes(grid_size))
    stop = 0 if switch("fixed", fixed) else noise_var
    if data.ndim == 3:
        rows, columns, weights = _pursue_jointly(data, bs.atoms, ms.atoms, stop, max_atoms, min_paths)
        arrivals, departures = bs.steering[:, rows] / bs.norms[rows], ms.steering[:, columns] / ms.norms[columns]
        return np.einsum("mp,np,pk->mnk", arrivals, departures.conj(), weights, optimize=True)
    rows, columns, weights = pursue(data, bs.atoms, ms.atoms, stop, max_atoms, (bs.gram, ms.gram.T), min_paths)
    return Paths(
        bs.azimuths[rows],
        ms.azimuths[columns],
        weights / (bs.norms[rows] * ms.norms[columns]),
        sounding.bs.spacing,
        aoa_elevation=bs.elevations[rows],
        aod_elevation=ms.elevations[columns],
    )


def _grid_sizes(grid_size: Any) -> tuple[int, int]:
    """The option `grid_size` as (BS, MS)."""
    return _bs_and_ms("grid_size", grid_size, low=(2, 1), high=_MAX_GRID)


class _Dictionary(NamedTuple):
    """One end's grid of directions, and what its beams see of each."""

    azimuths: Reals
    elevations: Reals
    steering: Complexes  # (antennas, directions)
    atoms: Complexes  # (directions, beams), as unit rows
    norms: Reals  # of those rows, before they were scaled
    gram: Complexes  # their inner products


@lru_cache(maxsize=16)
def _dictionaries(sounding: Sounding, at_bs: int, at_ms: int) -> tuple[_Dictionary, _Dictionary]:
    return _dictionary(sounding.bs, sounding.combiner, at_bs), _dictionary(sounding.ms, sounding.precoder, at_ms)


def _dictionary(array: Array, beams: Any, grid_size: int) -> _Dictionary:
    # A panel divides the grid between its two axes in proportion to their antennas.
    sides = (array.columns, array.rows)
    for_each_antenna = (grid_size / len(array)) ** (1 / 2 if min(sides) > 1 else 1)
    axes = [grid_angles(max(1, round(for_each_antenna * side)) if side > 1 else 1) for side in sides]
    across, up = np.reshape(np.meshgrid(*axes), (2, -1))
    real = np.abs(np.sin(across)) <= np.cos(up)  # the other pairs of sines belong to no direction
    across, up = across[real], up[real]
    (columns, rows), (spacing, row_spacing) = array.positions, array.spacings
    steering = steering_matrix(across, columns, spacing) * steering_matrix(up, rows, row_spacing)
    seen = steering.T @ beams.conj()
    norms = np.linalg.norm(seen, axis=1)
    seen /= norms[:, None]
    return _Dictionary(np.arcsin(np.sin(across) / np.cos(up)), up, steering, seen, norms, seen @ seen.conj().T)


def _pursue_jointly(
    measured: Complexes, arrivals: Complexes, departures: Complexes, noise_var: float, max_atoms: int, min_atoms: int
) -> tuple[Indices, Indices, Complexes]:
    """`pursue` for data with a last axis of subcarriers. Each atom has a weight on each: (atoms, subcarriers)."""
    data, residual = measured.reshape(-1, measured.shape[2]), measured
    target = max(noise_var * data.size, _ROUND_OFF * np.vdot(data, data).real)
    rows: list[int] = []
    columns: list[int] = []
    while True:
        power = sum(np.abs(arrivals.conj() @ each @ departures.T) ** 2 for each in np.moveaxis(residual, 2, 0))
        row, column = divmod(int(np.argmax(power)), len(departures))
        rows.append(row)
        columns.append(column)
        atoms = np.einsum("pm,pn->mnp", arrivals[rows], departures[columns].conj()).reshape(len(data), -1)
        weights = np.linalg.lstsq(atoms, data, rcond=None)[0]
        residual = (data - atoms @ weights).reshape(measured.shape)
        only_noise = np.vdot(residual, residual).real <= target
        if len(rows) == min(max_atoms, len(data)) or (len(rows) >= min_atoms and only_noise):
            return np.array(rows), np.array(columns), weights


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
