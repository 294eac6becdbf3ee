"""The best fit of a given number of paths: Gauss-Newton on their phase increments, damped as by Levenberg-Marquardt."""

import math
from collections.abc import Iterable, Sequence
from copy import copy
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from mmwave_lib.estimators.gains import solve_gram
from mmwave_lib.estimators.linear import solve_positive
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.atoms import Atoms, correlate, gram, superpose

# Tolerances of `Refiner.refine`: while paths are still being added, and for the answer.
ROUGH, FINE = 2.0, 1e-4
# Paths that cancel as much energy as the data holds must fit better by this many noise variances.
_PRIOR = 4.0
# A path is cancelled if the sum of all the paths holds less than this share of its power along its atom.
_LEAST_LEFT = 0.5
_MOST_WEIGHT = 0.5  # λ must stay below 1, where no two paths would overlap at all
# The share that is added to the curvature's diagonal: at first, at least after a step that failed, and at most.
_FIRST_DAMPING, _DAMPING_ON_FAILURE, _MOST_DAMPING = 1e-6, 1e-3, 1e4
_PRIOR_GROWTH = 5  # for each round of `Refiner.restrained`. Larger steps need fewer rounds, and overshoot further
# The iteration has stalled if a step gains less than this many tolerances, and less than this fraction of the cost.
_STALLED_TOLERANCES, _STALLED_FRACTION = 10, 0.02


class Fit(NamedTuple):
    """Paths with their best gains, and the Gauss-Newton system for their next move."""

    increments: Reals  # (seen coordinates, paths)
    gains: Complexes  # (paths,) or (paths, snapshots)
    residual: Complexes  # (first axis, all other axes)
    cost: float  # the residual's energy, raised for paths that cancel each other
    weight: float  # the λ with which the gains were found
    gram: Complexes  # (paths, paths), times 1 - λ off the diagonal
    curvature: Reals  # the next move solves curvature · move = slope
    slope: Reals  # (seen coordinates x paths,), as `increments` flattened
    array_error: float = 0.0  # the variance of each antenna's relative error, if the fit has allowed for any

    @property
    def left(self) -> float:
        """The residual's energy."""
        return float(np.vdot(self.residual, self.residual).real)

    @property
    def freedom(self) -> float:
        """The complex degrees of freedom that the paths leave to the noise."""
        return self.residual.size - self.gains.size - self.increments.size / 2


class Refiner:
    """Fits data ≈ Σ gain · atom(increments). It holds the data with its axes in the order `order`.

    The data may have one more axis, its last, of snapshots. Each of those has its own gains.

    The gains are linear, so they are solved for and projected out (variable projection). Plain least squares can mimic
    a cluster of rays by two nearly equal paths with huge, opposite gains. So the fit also pays
    λ (Σ ‖gain · atom‖² - ‖Σ gain · atom‖²) for the energy that paths cancel. That is a Gaussian prior on the gains,
    less its pull on a path that stands alone. λ follows the residual, and vanishes with the noise.
    """

    empty: Fit  # the fit of no path

    def __init__(self, data: Complexes, atoms: Atoms, order: Sequence[int]) -> None:
        self._snapshots = data.shape[len(order) :]  # (snapshots,), or () without that axis
        arranged = data.transpose(*order, *range(len(order), data.ndim))
        self.data = np.ascontiguousarray(arranged).reshape(len(arranged), -1)
        self._atoms, self._order = atoms, order
        self._pieces = atoms.pieces if order[0] == len(order) - 1 else []  # the band must come first
        energy, nothing = float(np.vdot(data, data).real), np.empty(0)
        no_gains = np.empty((0, *self._snapshots), complex)
        self.empty = Fit(np.empty((len(atoms.seen), 0)), no_gains, self.data, energy, 0, nothing + 0j, nothing, nothing)
        self._price = _PRIOR / (data.size * energy)  # λ is this times the cost

    def fit(self, increments: Reals, expected: float) -> Fit:
        """The best gains for these increments. `expected` is a guess at the cost, and sets λ."""
        blocks, count = len(increments) + 1, increments.shape[1]
        if count == 0:
            return self.empty
        increments = self._atoms.confine(increments)
        if self._pieces:
            vectors, products, matched = self._correlate_pieces(increments)
        else:
            vectors, products, matched = self._correlate(self._atoms, self.data, increments)
        # The first `count` rows of `products` and `matched` are of the atoms A, and the rest of their derivatives D.
        # The prior comes to a discount of λ on every inner product between two different paths.
        weight = min(self._price * expected, _MOST_WEIGHT)
        products *= 1 - weight * _between_paths(blocks, count)
        of_atoms, snapshots = products[:count, :count], matched.shape[1]

        # One solve gives the gains, (AᴴA)⁻¹ Aᴴ data, and how they follow a move, (AᴴA)⁻¹ AᴴD.
        solved = solve_gram(of_atoms, np.concatenate((matched[:count], products[:count, count:]), axis=1))
        gains = solved[:, :snapshots]
        shaped = gains if self._snapshots else gains[:, 0]
        residual = superpose(vectors, shaped)
        np.subtract(self.data, residual, out=residual)
        # λ is in proportion to the cost, so the prior's penalty is a factor. It is capped against overflow.
        cancelled = np.vdot(gains, of_atoms.diagonal()[:, None] * gains - matched[:count]).real / (1 - weight)
        cost = np.vdot(residual, residual).real * math.exp(min(self._price * cancelled, 50))

        # The gains take their share of a move's effect with them, as in `fisher`.
        followed, repeated = products[count:, :count].dot(solved), np.concatenate([gains] * (blocks - 1))
        conjugates = repeated.conj()
        curvature = (conjugates.dot(repeated.T) * (products[count:, count:] - followed[:, snapshots:])).real
        slopes = (conjugates * (matched[count:] - followed[:, :snapshots])).real
        slope = slopes.sum(axis=1) if self._snapshots else slopes[:, 0]
        return Fit(increments, shaped, residual, cost, weight, of_atoms, curvature, slope)

    def restrained(self, fit: Fit, tolerance: float) -> Fit:
        """The fit under ever stronger priors, until its strongest path is really in the data.

        Where the data holds more paths than the fit, the residual is tiny and so is λ, which lets false pairs in.
        """
        stronger = copy(self)
        while stronger._price * self.empty.cost < 1 and _strongest_is_cancelled(fit):
            stronger._price *= _PRIOR_GROWTH
            fit = stronger.refine(stronger.fit(fit.increments, fit.cost), tolerance)
        return fit

    def _correlate_pieces(self, increments: Reals) -> tuple[list[Complexes], Complexes, Complexes]:
        """`_correlate` for a long band, whose derivatives are never all held at once."""
        count, terms = increments.shape[1], []
        band = np.empty((count, len(self.data)), complex)
        for run, piece in self._pieces:
            vectors, products, matched = self._correlate(piece, self.data[run], increments)
            band[:, run] = vectors[0][:count]
            terms.append((products, matched))
        products, matched = (reduce(np.add, each) for each in zip(*terms, strict=True))
        return [band, *vectors[1:]], products, matched

    def _correlate(
        self, atoms: Atoms, data: Complexes, increments: Reals
    ) -> tuple[list[Complexes], Complexes, Complexes]:
        """The atoms' vectors, and the inner products of atoms and derivatives with each other and with the data."""
        vectors = atoms.vectors(increments, True)
        vectors = [vectors[axis] for axis in self._order]
        return vectors, gram(vectors), correlate(vectors, data)

    def refine(self, fit: Fit, tolerance: float, max_iterations: int = 60) -> Fit:
        """Move all paths together until a step promises less than `tolerance` of one entry's residual power.

        It also stops when progress stalls, as it does where the data holds more paths than the fit.
        """
        damping, size = _FIRST_DAMPING, fit.slope.size
        for _ in range(max_iterations if size else 0):
            system = fit.curvature.copy()
            diagonal = system.ravel()[:: size + 1]  # a view
            diagonal *= 1 + damping
            diagonal += 1e-30
            for rows, reach in self._atoms.bounded:
                _hold_at_horizon(system, fit, rows, reach)
            solved = solve_positive(system, fit.slope)
            move = solved[0] if solved else None
            # λ has to settle too, or its own bias would be taken for one more path.
            settled = fit.weight < 2 * self._price * fit.cost + 1e-17
            if move is not None and settled and move.dot(fit.slope) <= tolerance * fit.cost / self.data.size + 1e-28:
                break
            trial = fit if move is None else self.fit(fit.increments + move.reshape(fit.increments.shape), fit.cost)
            if trial.cost < fit.cost:
                enough = min(_STALLED_FRACTION, _STALLED_TOLERANCES * tolerance / self.data.size)
                stalled = fit.cost - trial.cost < enough * trial.cost
                fit, damping = trial, damping / 10
                if stalled:
                    break
            elif damping > _MOST_DAMPING:
                break
            else:
                damping = max(10 * damping, _DAMPING_ON_FAILURE)
        return fit


def best(fits: Iterable[Fit]) -> Fit:
    """The one of least cost."""
    return min(fits, key=lambda fit: fit.cost)


def powers(gains: Complexes) -> Reals:
    """Each path's squared gain, summed over any snapshots."""
    squares = np.abs(gains) ** 2
    return squares if squares.ndim == 1 else squares.sum(axis=1)


def _strongest_is_cancelled(fit: Fit) -> bool:
    own, together = powers(fit.gains), powers(fit.gram.dot(fit.gains)) / fit.gram.diagonal().real ** 2
    return bool(together[own.argmax()] < _LEAST_LEFT * own.max())


@lru_cache(maxsize=16)
def _between_paths(blocks: int, count: int) -> np.ndarray:
    return np.tile(1 - np.eye(count), (blocks, blocks))


def _hold_at_horizon(system: Reals, fit: Fit, rows: slice, reach: Reals) -> None:
    """A path at the edge of the real directions, and pushed outwards, may only slide along that edge."""
    sines = fit.increments[rows] / reach
    radii = (sines * sines).sum(axis=0)
    if radii.max() <= 1 - 1e-9:
        return
    unknowns = np.arange(fit.slope.size).reshape(fit.increments.shape)[rows]  # this end's rows of `system`
    normals = sines * (reach.max() / reach)
    pushed_out = (normals * fit.slope[unknowns]).sum(axis=0) > 0
    for path in np.flatnonzero((radii > 1 - 1e-9) & pushed_out):  # a huge curvature along the normal holds it
        own = np.ix_(unknowns[:, path], unknowns[:, path])
        system[own] += 1e8 * system[own].trace() * np.outer(normals[:, path], normals[:, path])
