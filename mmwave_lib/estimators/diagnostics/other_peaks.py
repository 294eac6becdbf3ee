"""The test of ambiguity: whether a path fits the data nearly as well in quite another place.

The Fisher matrix describes the likelihood near its peak, and knows nothing of other peaks. So we take the other paths
out of the data, and scan one path along one axis: over all real directions at one end, or over all delays. That finds
grating lobes, the high sidelobes of thinned arrays, of few beams and of a band with gaps, and the wrap at endfire.
"""

import math
from collections.abc import Iterable, Iterator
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
# A peak that is as high as the path's own usually shows this share of that on the grid.
_ON_GRID = 0.8
_ANOTHER_BEAM = 0.5  # the RMS phase in radians, over the antennas, between two patterns that are not alike
# The most new fits, and the most operations to spend on more than two. More finds rivals of weaker paths.
_MOST_FITS, _EFFORT = 32, 2**20
# Paths whose patterns along the other axes have this correlation may be pieces of one path that the search missed.
_ALIKE = 0.7
_ROUNDING = 1e-7  # places whose increments are this close are the same, however small the standard error
_MAX_ITERATIONS = 15  # of a new fit. One that starts near a rival peak converges in fewer
_SOLVE_COST = 50  # operations for each cubed path, in one new fit: it only has to be roughly right
_WORTH_PLANNING = 2**12  # entries, from which `einsum` gains more by ordering its products than that costs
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
    energy: float  # that the scan shows at the new place


def rivals(solution: Solution) -> list[Rival]:
    """All that are found, those of the strongest path first. `solution` is that of maximum likelihood."""
    if not len(solution.paths):
        return []
    scans = _scans(solution, range(len(solution.white.atoms.axes)))
    found = [rival for scan in scans for rival in scan.wraps()]
    for move in _best_moves(scans)[: _affordable(solution)]:
        if (settled := _settled(solution, move)) is None:
            continue
        other = solution.white.atoms.places(settled)[:, 0]
        differing = [_far_in(solution, path, place, other) for path, place in enumerate(solution.places.T)]
        known = [each.other for each in found if each.path == move.path]
        if all(differing) and all(_far_in(solution, move.path, place, other) for place in known):
            found.append(Rival(move.path, solution.places[:, move.path], other, differing[move.path]))
    return sorted(found, key=lambda rival: rival.path)


def may_be_aliases(solution: Solution, axes: Iterable[int]) -> set[int]:
    """The paths that fit about as well with another pattern along these axes. After a few fits, the scan decides."""
    spreads = np.array([[row.std()] for row in solution.white.atoms.positions])
    doubtful: set[int] = set()
    fits_left = _affordable(solution)
    for move in _best_moves(_scans(solution, axes)):
        as_high = move.energy > _ON_GRID * move.explained - _slack(solution, move.explained)
        if not as_high or doubtful.issuperset(move.removed):
            continue
        settled = _settled(solution, move) if fits_left > 0 else move.increments[:, None]
        fits_left -= 1
        if settled is not None:
            apart = np.abs(np.angle(np.exp(1j * (settled - solution.increments[:, [move.path]]))))
            if np.any(apart * spreads > _ANOTHER_BEAM):
                doubtful.update(move.removed)
    return doubtful


def _best_moves(scans: list["_Scan"]) -> list[_Move]:
    moves = (move for scan in scans for move in scan.moves())
    return sorted(moves, key=lambda move: -move.energy / (move.explained + 1e-300))


def _affordable(solution: Solution) -> int:
    """How many new fits to make. One costs a pass over the data for each path, and a dense solve."""
    count = len(solution.paths)
    return min(_MOST_FITS, max(2, _EFFORT // (solution.white.data.size * count + _SOLVE_COST * count**3)))


def _scans(solution: Solution, axes: Iterable[int]) -> list["_Scan"]:
    """One for each of these axes of the data that shows a coordinate."""
    residual = solution.white.residual(solution.increments, solution.gains)
    return [_Scan(solution, residual, axis) for axis in axes if solution.white.atoms.axes[axis].seen]


class _Scan:
    """The data reduced to one axis for each path, by a matched filter for that path along all the other axes.

    The filters have unit norm, so the noise on each entry of the result has the same variance as in the data.
    """

    def __init__(self, solution: Solution, residual: Complexes, axis: int) -> None:
        atoms, count = solution.white.atoms, len(solution.paths)
        self._solution, self._axis, self._alone = solution, axis, atoms.axes[axis]
        self._rows = [atoms.seen.index(coordinate) for coordinate in self._alone.seen]  # of the increments
        vectors = atoms.vectors(solution.increments)  # (paths, length) for each axis
        self._vectors = vectors[axis]

        # The filters are the paths' vectors along the other axes, normalised. Their norms go into the gains.
        norms = {other: np.sqrt(powers(rows))[:, None] + 1e-300 for other, rows in enumerate(vectors) if other != axis}
        filters = {other: vectors[other].conj() / norm for other, norm in norms.items()}
        self._gains = math.prod(norms.values(), start=solution.gains.reshape(count, -1))
        # (paths, paths): how much of the second path passes the filters of the first.
        overlaps = (rows @ rows.conj().T for rows in filters.values())
        self._overlaps = math.prod(overlaps, start=np.ones((count, count), complex))

        # The filtered residual, and the same with each path added back. Both are (paths, length, snapshots).
        self._residuals = _filtered(residual.reshape(*atoms.shape, -1), filters, axis, count)
        self._patterns = self._residuals + self._vectors[:, :, None] * self._gains[:, None]

    def wraps(self) -> Iterator[Rival]:
        """Increments that differ by 2π give the same data. Each is another direction, unless it lies past endfire."""
        solution, alone = self._solution, self._alone
        if DELAY in alone.seen:  # delays are reported within one period, as the manual says
            return
        places = solution.places
        shifts = 2 * np.pi * np.array([each for each in product((0, -1, 1), repeat=len(alone.seen)) if any(each)]).T
        shifted = solution.increments[self._rows, :, None] + shifts[:, None]  # (coordinates, paths, shifts)
        others = alone.places(shifted.reshape(len(shifted), -1)).clip(-_ENDFIRE, _ENDFIRE)
        # The other axes of `alone` have one entry, so the longest is this one.
        rows = max(alone.vectors(alone.increments_at(others)), key=lambda vectors: vectors.shape[1])
        rows = (rows / (np.sqrt(powers(rows))[:, None] + 1e-300)).reshape(*shifted.shape[1:], -1)
        energies = np.sum(np.abs(rows.conj() @ self._patterns) ** 2, axis=2)  # (paths, shifts)
        for path, candidates in enumerate(others.reshape(5, *energies.shape).swapaxes(0, 1)):
            own = self._explained(path, self._patterns[path])
            for shift in np.flatnonzero(energies[path] > own - _slack(solution, own)):
                other = places[:, path].copy()
                other[alone.seen] = candidates[alone.seen, shift]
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
        peaks, energies = plan(solution.white.atoms).grid.other_peaks(self._axis, pattern, least, known)
        for peak, energy in zip(peaks.T, energies.tolist(), strict=True):
            increments = solution.increments[:, path].copy()
            increments[self._rows] = peak
            yield _Move(path, removed, increments, explained, energy)

    def _explained(self, path: int, pattern: Complexes) -> float:
        return float(np.vdot(pattern, pattern).real - np.vdot(self._residuals[path], self._residuals[path]).real)


def _filtered(values: Complexes, filters: dict[int, Complexes], axis: int, count: int) -> Complexes:
    """Sum over each axis in `filters` with its (paths, length) weights. Returns (paths, `axis`, snapshots)."""
    snapshot, path = values.ndim - 1, values.ndim  # `einsum` labels each axis by a number
    operands: list = [values, list(range(values.ndim)), np.ones(count), [path]]  # the ones serve if there is no filter
    for other, weights in filters.items():
        operands += [weights, [path, other]]
    return np.einsum(*operands, [path, axis, snapshot], optimize=values.size > _WORTH_PLANNING)


def _settled(solution: Solution, move: _Move) -> Reals | None:
    """Make the move, and let all the paths settle. If they fit nearly as well, returns the moved one's increments."""
    white, order = solution.white, plan(solution.white.atoms).grid.order
    refiner = Refiner(white.data, white.atoms, order)
    start = np.column_stack([move.increments, np.delete(solution.increments, move.removed, axis=1)])
    left = solution.white_noise_var * solution.freedom
    fit = refiner.refine(refiner.fit(start, left), FINE, max_iterations=_MAX_ITERATIONS)
    if fit.left > left + len(move.removed) * _slack(solution, move.explained):
        return None
    return fit.increments[:, :1]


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
