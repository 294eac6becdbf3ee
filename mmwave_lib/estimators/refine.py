"""Least-squares fit of a given number of paths, by Levenberg-Marquardt on their phase steps."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from mmwave_lib.estimators.gains import solve_gram
from mmwave_lib.model.arrays import Complexes, Indices, Reals


class Fit(NamedTuple):
    """Paths with their best gains, and the Gauss-Newton system for their next move."""

    steps: Reals  # (2, paths): phase steps down the rows and along the columns
    gains: Complexes
    residual: Complexes
    cost: float
    gram: Complexes
    curvature: Reals
    slope: Reals


class Refiner:
    """Fits block[m, n] ≈ Σ gain · exp(j (rows[m] · step_down + columns[n] · step_along)).

    The gains are linear, so they are solved for and projected out (variable projection). The model is separable, so
    every inner product of two atoms is a product of two short ones. No step goes past ±`limits`, one for each axis.
    """

    def __init__(self, block: Complexes, rows: Indices, columns: Indices, limits: Reals) -> None:
        self.block = block
        self._limits = limits[:, None] if np.isfinite(limits).any() else None
        self._rows, self._columns = 1j * (rows - rows.mean()), 1j * (columns - columns.mean())

    def empty(self) -> Fit:
        """The fit with no paths."""
        energy, nothing = float(np.vdot(self.block, self.block).real), np.empty(0)
        return Fit(np.empty((2, 0)), nothing + 0j, self.block, energy, nothing + 0j, nothing, nothing)

    def fit(self, steps: Reals) -> Fit:
        """The best gains for these phase steps."""
        count = steps.shape[1]
        if count == 0:
            return self.empty()
        if self._limits is not None:
            steps = np.clip(steps, -self._limits, self._limits)
        down, along = np.exp(steps[0, :, None] * self._rows), np.exp(steps[1, :, None] * self._columns)
        # Three atoms for each path: itself, and its derivative along each axis.
        left = np.concatenate((down, down * self._rows, down))
        right = np.concatenate((along, along, along * self._columns))
        left_conj, right_conj = left.conj(), right.conj()
        gram = left_conj.dot(left.T) * right_conj.dot(right.T)
        matched = (left_conj[:count].dot(self.block) * right_conj[:count]).sum(axis=1)
        own, cross = gram[:count, :count], gram[:count, count:]
        solved = solve_gram(own, np.concatenate((matched[:, None], cross), axis=1))
        gains = solved[:, 0]
        residual = self.block - (down.T * gains).dot(along)
        twice = np.concatenate((gains, gains))
        twice_conj = twice.conj()
        curvature = (
            twice_conj[:, None] * (gram[count:, count:] - gram[count:, :count].dot(solved[:, 1:])) * twice
        ).real
        slope = (twice_conj * (left_conj[count:].dot(residual) * right_conj[count:]).sum(axis=1)).real
        return Fit(steps, gains, residual, np.vdot(residual, residual).real, own, curvature, slope)

    def refine(self, fit: Fit, tolerance: float, max_iterations: int = 60) -> Fit:
        """Move all paths together until a step promises less than `tolerance` of one entry's residual power.

        It also stops when it crawls, as it does where the block holds more paths than the fit.
        """
        damping, size = 1e-6, fit.slope.size
        for _ in range(max_iterations if size else 0):
            system = fit.curvature.copy()
            diagonal = system.ravel()[:: size + 1]
            diagonal *= 1 + damping
            diagonal += 1e-30
            if self._limits is not None:
                diagonal[((np.abs(fit.steps) >= self._limits).ravel()) & (fit.steps.ravel() * fit.slope > 0)] = 1e30
            _, move, failed = lapack.dposv(system, fit.slope)
            if not failed and move.dot(fit.slope) <= tolerance * fit.cost / self.block.size + 1e-28:
                break
            trial = fit if failed else self.fit(fit.steps + move.reshape(2, -1))
            if trial.cost < fit.cost:
                stalled = fit.cost - trial.cost < min(0.02, 10 * tolerance / self.block.size) * trial.cost
                fit, damping = trial, damping / 10
                if stalled:
                    break
            elif damping > 1e4:
                break
            else:
                damping = max(10 * damping, 1e-3)
        return fit
