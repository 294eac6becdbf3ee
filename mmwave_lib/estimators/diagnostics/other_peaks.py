"""The test of ambiguity: whether a path fits the data nearly as well in quite another place.

The Fisher matrix describes the likelihood near its peak, and knows nothing of other peaks. So we take the other paths
out of the data, and scan one path along one axis: over all real directions at one end, or over all delays. That finds
grating lobes, the high sidelobes of thinned arrays, of few beams and of a band with gaps, and the wrap at endfire.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from mmwave_lib.estimators.ml import plan
from mmwave_lib.estimators.ml.refine import FINE, Refiner, powers
from mmwave_lib.estimators.solution import Solution
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.atoms import DELAY

FAR = 5  # standard errors
# A place is a rival unless the estimate is a thousand times as likely. Longer odds warn more often of a right answer.
_EVIDENCE = math.log(1000)
# A peak of the scan earns a new fit if it shows this share of the path's energy. The grid may miss its top.
_WORTH_A_FIT = 0.4
# The most new fits. In large data they are dear, and as many are made as cost this many entries times paths, or two.
_MOST_FITS, _EFFORT = 32, 2**20
# Paths whose patterns along the other axes have this correlation may be pieces of one path that the search missed.
_ALIKE = 0.7
_ROUNDING = 1e-7  # places whose increments are this close are the same, however small the standard error
_ENDFIRE = math.radians(89.9)  # at 90° itself a codebook may have an exact null, and show nothing


class Rival(NamedTuple):
    """Where a path was found and where else it fits, as columns of `Atoms.places`, and the rows that differ."""

    path: int
    found: Reals
    other: Reals
    coordinates: list[int]


class _Move(NamedTuple):
    """A start for a new fit: the paths `removed` give way to one with these increments, in the place of `path`."""

    path: int
    removed: list[int]
    increments: Reals
    explained: float  # by the paths that are removed
    promise: float  # the scan's energy at the new place, over that


def rivals(solution: Solution) -> list[Rival]:
    """All that are found, those of the strongest path first. `solution` is that of maximum likelihood."""
    if not len(solution.paths):
        return []
    residual = solution.white.residual(solution.increments, solution.gains)
    scans = [_Scan(solution, residual, axis) for axis, alone in enumerate(solution.white.atoms.axes) if alone.seen]
    found = [rival for scan in scans for rival in scan.wraps()]
    moves = sorted((move for scan in scans for move in scan.moves()), key=lambda move: -move.promise)
    affordable = min(_MOST_FITS, max(2, _EFFORT // (residual.size * len(solution.paths))))
    for move in moves[:affordable]:
        if rival := _refitted(solution, move):
            known = [each.other for each in found if each.path == move.path]
            if all(_far_in(solution, move.path, rival.other, place) for place in known):
                found.append(rival)
    return sorted(found, key=lambda rival: rival.path)


class _Scan:
    """One axis of the data, as each path sees it: matched to that path along all the other axes."""

    def __init__(self, solution: Solution, residual: Complexes, axis: int) -> None:
        atoms, count = solution.white.atoms, len(solution.paths)
        self._solution, self._axis, self._alone = solution, axis, atoms.axes[axis]
        self._rows = [atoms.seen.index(coordinate) for coordinate in self._alone.seen]  # of the increments
        vectors = atoms.vectors(solution.increments)
        self._vectors, self._gains = vectors[axis], solution.gains.reshape(count, -1)
        self._overlaps = np.ones((count, count), complex)  # of the paths' unit vectors along the other axes
        path, snapshot = len(vectors), len(vectors) + 1  # the labels of those axes, for `einsum`
        operands: list = [residual.reshape(*atoms.shape, -1), [*range(len(vectors)), snapshot], np.ones(count), [path]]
        for other, rows in enumerate(vectors):
            if other != axis:
                norms = np.sqrt(powers(rows))[:, None] + 1e-300
                units = rows / norms
                operands += [units.conj(), [path, other]]
                self._gains = self._gains * norms
                self._overlaps *= units.conj() @ units.T
        # Both are (paths, length, snapshots), and the noise on each entry is as in the data.
        self._residuals = np.einsum(*operands, [path, axis, snapshot], optimize=residual.size > 2**12)
        self._patterns = self._residuals + self._vectors[:, :, None] * self._gains[:, None]

    def wraps(self) -> Iterator[Rival]:
        """Increments a whole turn apart give the same data. Each stands for a direction, or lies past endfire."""
        solution, alone = self._solution, self._alone
        if DELAY in alone.seen:  # delays are reported within one period, as the manual says
            return
        places = solution.places
        turns = 2 * np.pi * np.array(list(product((0, -1, 1), repeat=len(alone.seen)))[1:]).T
        turned = solution.increments[self._rows, :, None] + turns[:, None]  # (coordinates, paths, turns)
        others = alone.places(turned.reshape(len(turned), -1)).clip(-_ENDFIRE, _ENDFIRE)
        rows = max(alone.vectors(alone.increments_at(others)), key=lambda vectors: vectors.shape[1])
        rows = (rows / (np.sqrt(powers(rows))[:, None] + 1e-300)).reshape(*turned.shape[1:], -1)
        energies = np.sum(np.abs(rows.conj() @ self._patterns) ** 2, axis=2)  # (paths, turns)
        for path, candidates in enumerate(others.reshape(5, *energies.shape).swapaxes(0, 1)):
            own = self._explained(path, self._patterns[path])
            for turn in np.flatnonzero(energies[path] > own - _slack(solution, own)):
                other = places[:, path].copy()
                other[alone.seen] = candidates[alone.seen, turn]
                if differing := _far_in(solution, path, places[:, path], other):
                    yield Rival(path, places[:, path], other, differing)

    def moves(self) -> Iterator[_Move]:
        """One path elsewhere may stand for a path, or for all those that the other axes cannot tell from it."""
        for path, overlaps in enumerate(self._overlaps):
            yield from self._moves(path, [path], self._patterns[path])
            alike = np.flatnonzero(np.abs(overlaps) > _ALIKE).tolist()
            if len(alike) > 1:
                together = (self._vectors[alike].T * overlaps[alike]) @ self._gains[alike]
                yield from self._moves(path, alike, self._residuals[path] + together)

    def _moves(self, path: int, removed: list[int], pattern: Complexes) -> Iterator[_Move]:
        solution, explained = self._solution, self._explained(path, pattern)
        least = _WORTH_A_FIT * (explained - _slack(solution, explained))
        known = solution.increments[np.ix_(self._rows, removed)]
        summits, energies = plan(solution.white.atoms).grid.other_summits(self._axis, pattern, least, known)
        for summit, energy in zip(summits.T, energies, strict=True):
            increments = solution.increments[:, path].copy()
            increments[self._rows] = summit
            yield _Move(path, removed, increments, explained, energy / (explained + 1e-300))

    def _explained(self, path: int, pattern: Complexes) -> float:
        return float(np.vdot(pattern, pattern).real - np.vdot(self._residuals[path], self._residuals[path]).real)


def _refitted(solution: Solution, move: _Move) -> Rival | None:
    """Make the move, and let all paths settle. It is a rival if they fit nearly as well, and it has not gone back."""
    white, order = solution.white, plan(solution.white.atoms).grid.order
    refiner = Refiner(white.data, white.atoms, order)
    start = np.column_stack([move.increments, np.delete(solution.increments, move.removed, axis=1)])
    left = solution.white_noise_var * solution.freedom
    fit = refiner.refine(refiner.fit(start, left), FINE, max_iterations=15)
    if np.vdot(fit.residual, fit.residual).real > left + len(move.removed) * _slack(solution, move.explained):
        return None
    other = white.atoms.places(fit.increments)[:, 0]
    differing = [_far_in(solution, path, place, other) for path, place in enumerate(solution.places.T)]
    if not all(differing):
        return None
    return Rival(move.path, solution.places[:, move.path], other, differing[move.path])


def _far_in(solution: Solution, path: int, place: Reals, other: Reals) -> list[int]:
    """The coordinates in which two places are far apart, by the standard errors of this path."""
    atoms = solution.white.atoms
    distances = np.abs(other - place)[atoms.seen]
    far = distances > FAR * solution.standard_errors[atoms.seen, path] + _ROUNDING / np.abs(atoms.scales[:, 0])
    return np.compress(far, atoms.seen).tolist()


def _slack(solution: Solution, energy: float) -> float:
    """How much less a rival may explain than a path of this energy."""
    noise_var, freedom = solution.problem.noise_var, solution.freedom
    if noise_var is None:  # the fewer entries it was estimated from, the less sure it is
        noise_var = solution.white_noise_var
        slack = noise_var * freedom * math.expm1(_EVIDENCE / freedom)
    else:
        slack = noise_var * _EVIDENCE
    # Each snapshot's gain fits some noise, wherever the path is put. Only the rest is evidence.
    signal_share = max(1 - solution.problem.snapshots * noise_var / max(energy, 1e-300), 0.01)
    return slack / signal_share + 1e-12 * energy
