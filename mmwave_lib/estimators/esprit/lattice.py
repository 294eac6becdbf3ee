"""A sounding's data as ESPRIT needs it: one evenly sampled axis for each coordinate of a path, and a window."""

import math

import numpy as np

from mmwave_lib.estimators.arguments import Problem
from mmwave_lib.estimators.esprit.algorithm import default_stacking, paths_held, phase_steps
from mmwave_lib.estimators.esprit.hankel import window_of
from mmwave_lib.model.arrays import Complexes, Indices, Reals
from mmwave_lib.model.atoms import BS, MS, Factor
from mmwave_lib.model.checks import whole_number

MAX_BYTES = 8 * 2**30
# What ESPRIT holds at once, in bytes: for each entry of the data, its spectra; for each entry of a window, the vectors
# of the Lanczos iteration; and again for each path, the copies of the signal subspace.
_PER_ENTRY, _PER_ROW, _PER_ROW_AND_PATH = 96, 400, 112


class Lattice:
    """Raises ValueError for data with no shift invariance. `stacking` is for a plain block, and None is the paper's.

    sides: the number of columns, rows or subcarriers along each coordinate that the sounding sees.
    """

    def __init__(self, problem: Problem, stacking: tuple[int, int] | None = None) -> None:
        atoms, self._problem = problem.atoms, problem
        if atoms.has_beams:
            raise ValueError(
                "ESPRIT needs each antenna's own measurement, and a combiner or a precoder destroys the shift "
                "invariance: use maximum likelihood, method='ml'"
            )
        names = ("bs_antennas", "ms_antennas", "the subcarriers")
        self._cells = [_cells(factor, name) for factor, name in zip(atoms.factors, names, strict=False)]
        self.sides = tuple(int(row.max()) + 1 for cells in self._cells for row in cells)
        self._is_plain_block = atoms.seen == [BS, MS] and problem.snapshots == 1
        self.stacking = _checked_stacking(stacking, self.sides) if self._is_plain_block else None
        self._windows = [window_of(self.sides, self.stacking)] if self.stacking else _growing_windows(self.sides)

    @property
    def most_paths(self) -> int:
        """The maximum number of paths that any of the windows can resolve."""
        return max(map(self._held, self._windows))

    @property
    def most_in_memory(self) -> int:
        """The maximum number of paths that fit into `MAX_BYTES`."""
        rows = self.subspace_size(1)
        spare = MAX_BYTES - _PER_ENTRY * self._problem.data.size - _PER_ROW * rows
        return max(0, spare // (_PER_ROW_AND_PATH * rows))

    def subspace_size(self, n_paths: int) -> int:
        """The numbers in the signal subspace, with the shortest window."""
        return n_paths * math.prod(self._windows[0])

    def increments(self, n_paths: int) -> Reals:
        """ESPRIT's estimate: (seen coordinates, paths)."""
        window = next(window for window in self._windows if self._held(window) >= n_paths)
        data = self._arranged()
        if self._problem.snapshots > 1:
            data, window = _principal_components(data, n_paths), (*window, 1)
        return self._problem.atoms.confine(phase_steps(data, n_paths, window, avoid_poles=not self._is_plain_block))

    def _held(self, window: tuple[int, ...]) -> int:
        return paths_held((*self.sides, self._problem.snapshots), (*window, 1))

    def _arranged(self) -> Complexes:
        """The data with a panel's elements in columns and rows, and the subcarriers in order."""
        data = self._problem.data
        for axis, cells in enumerate(self._cells):
            if cells.size:
                data = data.take(np.lexsort(cells[::-1]), axis)
        return data.reshape(self.sides if self._problem.snapshots == 1 else (*self.sides, -1))


def _cells(factor: Factor, name: str) -> Indices:
    """Each element's place along each coordinate, from 0. They must leave no place out."""
    if not factor.is_complete:
        raise ValueError(
            f"{name} are not evenly spaced, so ESPRIT has no shift invariance: use maximum likelihood, method='ml'"
        )
    return factor.cells


def _growing_windows(sides: tuple[int, ...]) -> list[tuple[int, ...]]:
    """Along every axis, the window that the paper has down its rows. Then longer ones, which hold more paths."""
    shares = np.linspace(13 / 30, 0, 14)
    return list(dict.fromkeys(tuple(side - max(1, round(share * side)) + 1 for side in sides) for share in shares))


def _principal_components(data: Complexes, count: int) -> Complexes:
    """In place of the snapshots, their `count` strongest mixes. So many paths put nothing into the others."""
    patterns, weights, _ = np.linalg.svd(data.reshape(-1, data.shape[-1]), full_matrices=False)
    return (patterns[:, :count] * weights[:count]).reshape(*data.shape[:-1], -1)


def _checked_stacking(stacking: tuple[int, int] | None, sides: tuple[int, ...]) -> tuple[int, int]:
    n_rows, n_columns = sides
    if stacking is None:
        return default_stacking(sides)
    try:
        m1, m2 = stacking
        return whole_number("m1", m1, 2, n_columns), whole_number("m2", m2, 1, n_rows - 1)
    except (TypeError, ValueError):
        raise ValueError(
            f"stacking={stacking!r} does not fit a {n_rows} x {n_columns} block: give whole numbers (m1, m2) "
            f"with 2 <= m1 <= {n_columns} and 1 <= m2 <= {n_rows - 1}"
        ) from None
