"""One joint Gauss-Newton step for the paths and the slots' phases, and estimates of the phase noise's variances."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, solve_triangular

from mmwave_lib.model.arrays import Complexes, Indices, Reals

# Evidence is twice the logarithm of a likelihood ratio. An offset is fitted only if it has this much evidence, which is
# about three standard errors, because fitting an offset that is not there makes the angles less accurate.
OFFSET_EVIDENCE = 10
# The search for the variances multiplies or divides one of them by this factor, as long as that gains this much
# evidence. Larger values make the search quicker and coarser.
_VARIANCE_FACTOR, _MIN_GAIN = 3, 0.1
# This fraction of the mean signal power is added to the noise and to each slot's energy, so that the matrices stay
# positive definite.
_FLOOR = 1e-9
# The columns of the equations are the paths' unknowns, followed by the offset and the residual.
_OFFSET, _RESIDUAL = -2, -1

Variances = tuple[float, float]  # of the jitter, and of the random walk's step


class _Factors(NamedTuple):
    deviance: float  # -2 log likelihood, with the paths and the phases integrated out
    cholesky: Reals  # of the normal equations, with their right-hand side as one more column
    weighted: Reals  # (slots - 1, columns): the inverse covariance times the differences between slots
    has_offset: bool


class PhaseEquations:
    """The normal equations of one Gauss-Newton step.

    rows: the Jacobian, followed by the residual: (the paths' real unknowns + 1, outputs).
    signal: what the paths predict for each output.
    outputs: the number of outputs of each slot.
    phases: the phase of each slot that has already been removed from the residual.

    The attribute `energy` is the signal energy of each slot, and `noise` is the noise variance of one real number.

    A small phase error moves a slot's outputs in the direction j · signal. The component of the data in that direction
    is therefore one real measurement of the slot's phase, which we call a *reading*, and the other components do not
    depend on the phases. We work with the differences between consecutive readings, because they do not contain the
    unknown common phase. Their covariance is tridiagonal, so a step takes a time proportional to the number of slots.
    """

    def __init__(self, rows: Complexes, signal: Complexes, outputs: Indices, phases: Reals) -> None:
        starts, power = np.cumsum(outputs) - outputs, np.abs(signal) ** 2
        self.energy = np.add.reduceat(power, starts) + _FLOOR * power.mean()
        readings = np.add.reduceat((rows * signal.conj()).imag, starts, axis=1) / self.energy

        # The inner products of the rows, after removing the components that make up the readings.
        real_rows = rows.view(float)
        rest = real_rows @ real_rows.T - (readings * self.energy) @ readings.T
        # The data cannot separate the paths' common phase from the slots' phases, so this matrix is singular unless we
        # add a little to its diagonal.
        rest += np.diag(_FLOOR * np.sum(real_rows**2, axis=1) + _FLOOR**2 * power.mean())
        unexplained = np.linalg.cholesky(rest)[_RESIDUAL, _RESIDUAL] ** 2
        n_unknowns = len(rows) - 1 + len(phases) - 1  # the paths' and the slots', less the phase that they share
        self.noise = unexplained / (2 * len(signal) - n_unknowns) + _FLOOR * power.mean()

        # Insert the offset's column before the residual. A unit offset adds t to the reading of slot t, and does not
        # affect the other components.
        readings[_RESIDUAL] += phases
        self._readings = np.insert(readings, _RESIDUAL, np.arange(len(phases)), axis=0).T
        self._rest = np.insert(np.insert(rest, _RESIDUAL, 0, axis=0), _RESIDUAL, 0, axis=1) / self.noise
        self._differences = np.diff(self._readings, axis=0)

    def learn(self, variances: Variances) -> tuple[float, Variances]:
        """Search locally, starting from `variances`, for the variances of maximum likelihood.

        Returns the evidence for phase errors against an ideal link, and the variances found.
        """
        deviance = cache(lambda pair: self._factor(*pair).deviance)
        # Roughly the smallest variances that the readings could detect. Over T slots, the slowest component of a random
        # walk has T / π² times the variance of one step.
        least_jitter = self.noise / np.linalg.norm(self.energy)
        least_walk = self.noise / self.energy.sum() * np.pi**2 / len(self.energy)
        while True:
            jitter, walk = variances
            neighbours = [(other, walk) for other in _next_variances(jitter, least_jitter)]
            neighbours += [(jitter, other) for other in _next_variances(walk, least_walk)]
            best = min(neighbours, key=deviance)
            is_better = deviance(best) < deviance(variances) - _MIN_GAIN
            if not is_better:
                break
            variances = best
        ideal_link = self._factor(jitter=0, walk=0, offset_penalty=np.inf)
        return ideal_link.deviance - deviance(variances), variances

    def solve(self, jitter: float, walk: float) -> tuple[Reals, float]:
        """The most probable phases, with their mean removed, and the offset."""
        _, cholesky, weighted, has_offset = self._factor(jitter, walk)
        fitted = slice(_RESIDUAL if has_offset else _OFFSET)  # the paths' columns, and the offset's if it is fitted
        solution = solve_triangular(cholesky[fitted, fitted].T, cholesky[_RESIDUAL, fitted])
        move = solution if has_offset else np.append(solution, 0)
        of_paths, offset = move[:-1], float(move[-1])
        # Each phase is the part of its reading that the paths do not explain, minus the estimated noise in it.
        left = self._readings[:, _RESIDUAL] - self._readings[:, :_OFFSET] @ of_paths
        pull = np.diff(weighted[:, _RESIDUAL] - weighted[:, :_RESIDUAL] @ move, prepend=0, append=0)
        phases = left + pull * self.noise / self.energy
        return phases - phases.mean(), offset

    def _factor(self, jitter: float, walk: float, offset_penalty: float = OFFSET_EVIDENCE) -> _Factors:
        """Factor the equations. The offset is fitted only if it lowers the deviance by more than `offset_penalty`."""
        independent = self.noise / self.energy + jitter  # the variance of a reading, apart from the walk
        diagonal, beside_it = independent[1:] + independent[:-1] + walk, -independent[1:-1]
        pivots, _, weighted, _ = lapack.dptsv(diagonal, beside_it, self._differences)
        normal = self._rest + self._differences.T @ weighted
        # Without noise, an offset can explain the whole residual, and round-off could make the remainder negative.
        normal[_RESIDUAL, _RESIDUAL] *= 1 + 1e-12
        cholesky = np.linalg.cholesky(normal)
        # The squared entries of the factor's last row give the residual's energy that each column explains.
        for_offset, unexplained = cholesky[_RESIDUAL, _OFFSET:] ** 2
        log_determinant = np.log(pivots).sum() + 2 * np.log(cholesky.diagonal()[:_OFFSET]).sum()
        deviance = unexplained + min(for_offset, offset_penalty) + log_determinant
        return _Factors(deviance, cholesky, weighted, for_offset > offset_penalty)


def _next_variances(variance: float, least: float) -> tuple[float, float]:
    """The next variance to try above this one, and the next below. The only value tried below `least` is 0."""
    above = max(_VARIANCE_FACTOR * variance, least)
    below = variance / _VARIANCE_FACTOR if variance > least else 0.0
    return above, below
