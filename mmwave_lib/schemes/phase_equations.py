"""One Gauss-Newton step for the paths and the slots' phases together, and the likeliest sizes of the phase noise."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, solve_triangular

from mmwave_lib.model.arrays import Complexes, Indices, Reals

# Evidence is twice the logarithm of a likelihood ratio. An offset is fitted from this much on, which is about three
# standard errors. Fitting one that is not there costs accuracy in the angles.
OFFSET_EVIDENCE = 10
# The ratio between the variances that are tried, and the evidence that a move must gain. Coarser is quicker.
_LADDER, _WORTH_A_RUNG = 3, 0.1
# Noise or signal this far below the mean signal is raised to it, which keeps the matrices positive definite.
_FLOOR = 1e-9
# The columns of the equations are the paths' unknowns, and then these two.
_OFFSET, _RESIDUAL = -2, -1

Variances = tuple[float, float]  # of the jitter, and of the random walk's step


class _Factors(NamedTuple):
    deviance: float  # -2 log likelihood, with the paths and the phases integrated out
    cholesky: Reals  # of the normal equations, with their right-hand side as one more column
    weighted: Reals  # (slots - 1, columns): the differences from slot to slot, over their covariance
    has_offset: bool


class PhaseEquations:
    """The normal equations of one step. `energy` is each slot's signal, and `noise` the variance of a real number.

    rows: the Jacobian and then the residual, (the paths' real unknowns + 1, outputs).
    signal: what the paths predict for each output.
    outputs, phases: for each slot, how many outputs it has, and the phase that is already out of the residual.

    A slot's phase moves its outputs along j · signal. So each slot gives one real reading of its phase, and the rest
    of the data does not depend on the phases. The readings' differences hold no common phase, and their covariance is
    tridiagonal, so a step takes time in proportion to the slots.
    """

    def __init__(self, rows: Complexes, signal: Complexes, outputs: Indices, phases: Reals) -> None:
        starts, power = np.cumsum(outputs) - outputs, np.abs(signal) ** 2
        self.energy = np.add.reduceat(power, starts) + _FLOOR * power.mean()
        readings = np.add.reduceat((rows * signal.conj()).imag, starts, axis=1) / self.energy

        # The inner products of the rows, without their parts along the readings.
        real_rows = rows.view(float)
        rest = real_rows @ real_rows.T - (readings * self.energy) @ readings.T
        # No data fixes the paths' common phase, so the diagonal needs a little more.
        rest += np.diag(_FLOOR * np.sum(real_rows**2, axis=1) + _FLOOR**2 * power.mean())
        unexplained = np.linalg.cholesky(rest)[_RESIDUAL, _RESIDUAL] ** 2
        n_unknowns = len(rows) - 1 + len(phases) - 1  # the paths' and the slots', less the phase that they share
        self.noise = unexplained / (2 * len(signal) - n_unknowns) + _FLOOR * power.mean()

        # The offset goes in before the residual. It adds t to the reading of slot t, and nothing to the rest.
        readings[_RESIDUAL] += phases
        self._readings = np.insert(readings, _RESIDUAL, np.arange(len(phases)), axis=0).T
        self._rest = np.insert(np.insert(rest, _RESIDUAL, 0, axis=0), _RESIDUAL, 0, axis=1) / self.noise
        self._differences = np.diff(self._readings, axis=0)

    def learn(self, variances: Variances) -> tuple[float, Variances]:
        """Climb from these variances to the likeliest. Returns the evidence against an ideal link, and them."""
        deviance = cache(lambda pair: self._factor(*pair).deviance)
        # About the least that the readings could show. A walk's slowest swing has the variance of T / π² steps.
        least_jitter = self.noise / np.linalg.norm(self.energy)
        least_walk = self.noise / self.energy.sum() * np.pi**2 / len(self.energy)
        while True:
            jitter, walk = variances
            neighbours = [(other, walk) for other in _rungs(jitter, least_jitter)]
            neighbours += [(jitter, other) for other in _rungs(walk, least_walk)]
            best = min(neighbours, key=deviance)
            is_better = deviance(best) < deviance(variances) - _WORTH_A_RUNG
            if not is_better:
                break
            variances = best
        ideal_link = self._factor(jitter=0, walk=0, offset_price=np.inf)
        return ideal_link.deviance - deviance(variances), variances

    def solve(self, jitter: float, walk: float) -> tuple[Reals, float]:
        """The likeliest phases, whose mean is 0, and the offset."""
        _, cholesky, weighted, has_offset = self._factor(jitter, walk)
        fitted = slice(_RESIDUAL if has_offset else _OFFSET)  # the columns before that one
        solution = solve_triangular(cholesky[fitted, fitted].T, cholesky[_RESIDUAL, fitted])
        move = solution if has_offset else np.append(solution, 0)
        of_paths, offset = move[:-1], float(move[-1])
        # What the paths leave of the readings, less the share of that which is noise.
        left = self._readings[:, _RESIDUAL] - self._readings[:, :_OFFSET] @ of_paths
        pull = np.diff(weighted[:, _RESIDUAL] - weighted[:, :_RESIDUAL] @ move, prepend=0, append=0)
        phases = left + pull * self.noise / self.energy
        return phases - phases.mean(), offset

    def _factor(self, jitter: float, walk: float, offset_price: float = OFFSET_EVIDENCE) -> _Factors:
        """The equations with these variances. The offset is fitted if it lowers the deviance by over its price."""
        fresh = self.noise / self.energy + jitter  # the variance of a reading, apart from the walk
        diagonal, beside_it = fresh[1:] + fresh[:-1] + walk, -fresh[1:-1]
        pivots, _, weighted, _ = lapack.dptsv(diagonal, beside_it, self._differences)
        normal = self._rest + self._differences.T @ weighted
        # With no noise an offset explains all of the residual, and round-off could leave less than nothing.
        normal[_RESIDUAL, _RESIDUAL] *= 1 + 1e-12
        cholesky = np.linalg.cholesky(normal)
        # The factor's last row splits the residual's energy among the columns.
        for_offset, unexplained = cholesky[_RESIDUAL, _OFFSET:] ** 2
        log_determinant = np.log(pivots).sum() + 2 * np.log(cholesky.diagonal()[:_OFFSET]).sum()
        deviance = unexplained + min(for_offset, offset_price) + log_determinant
        return _Factors(deviance, cholesky, weighted, for_offset > offset_price)


def _rungs(variance: float, least: float) -> tuple[float, float]:
    """The next variance to try above this one, and the next below. Below `least` there is only 0."""
    above = max(_LADDER * variance, least)
    below = variance / _LADDER if variance > least else 0.0
    return above, below
