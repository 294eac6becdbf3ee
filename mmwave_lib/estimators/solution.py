"""Paths beside the data that they were fitted to, and what follows from the two. Each part is computed on first use."""

import math
from functools import cached_property

import numpy as np

from mmwave_lib.estimators.arguments import Problem
from mmwave_lib.estimators.fisher import error_covariance, gain_variances, path_variances
from mmwave_lib.estimators.ml import PathSearch
from mmwave_lib.estimators.ml.refine import Fit, powers
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.channel import Paths


class Solution:
    """An answer to `problem`.

    white: the problem with its noise whitened, which is `problem` itself unless the noise was found to be coloured.
    selected: whether the model order was selected, and not given.
    ml_fit: for ESPRIT's paths, the fit that selected their order.
    snapshot_gains: (snapshots, paths), if there are snapshots.
    """

    def __init__(
        self,
        problem: Problem,
        white: Problem,
        paths: Paths,
        selected: bool,
        ml_fit: Fit | None = None,
        by_esprit: bool = False,
        snapshot_gains: Complexes | None = None,
    ) -> None:
        self.problem, self.white, self.paths, self.snapshot_gains = problem, white, paths, snapshot_gains
        self.selected, self.by_esprit = selected, by_esprit
        # No second array of the data's size is kept.
        self._ml_fit = ml_fit and ml_fit._replace(residual=np.empty(0, complex))

    @classmethod
    def of_fit(cls, problem: Problem, white: Problem, fit: Fit, spacing: float, selected: bool) -> "Solution":
        """The answer of maximum likelihood. With snapshots, a path's gain is its RMS over them."""
        if fit.gains.ndim == 1:
            return cls(problem, white, problem.atoms.paths(fit.increments, fit.gains * problem.peak, spacing), selected)
        rms = np.sqrt(powers(fit.gains) / problem.snapshots) * problem.peak
        order = np.argsort(-rms, kind="stable")
        paths = problem.atoms.paths(fit.increments[:, order], rms[order] + 0j, spacing)
        return cls(problem, white, paths, selected, snapshot_gains=fit.gains[order].T * problem.peak)

    @cached_property
    def increments(self) -> Reals:
        """(seen coordinates, paths)."""
        return self.problem.atoms.increments(self.paths)

    @cached_property
    def gains(self) -> Complexes:
        """(paths,) or (paths, snapshots), in the units of the problem's data."""
        return (self.paths.gains if self.snapshot_gains is None else self.snapshot_gains.T) / self.problem.peak

    @property
    def ml(self) -> "Solution":
        """What maximum likelihood makes of the same data."""
        return self._by_ml if self.by_esprit else self

    @cached_property
    def _by_ml(self) -> "Solution":
        problem, fit = self.problem, self._ml_fit
        fit = fit or PathSearch(problem.data, problem.atoms, None, problem.precision).with_order(len(self.paths))
        return Solution.of_fit(problem, problem, fit, self.paths.spacing, self.selected)

    @property
    def freedom(self) -> float:
        """The complex degrees of freedom that the paths leave to the noise."""
        return self.problem.data.size - self.gains.size - self.increments.size / 2

    @cached_property
    def left(self) -> float:
        """The energy that the paths leave."""
        return _energy(self.problem.residual(self.increments, self.gains))

    @property
    def residual_db(self) -> float:
        """That energy as a share of the data's."""
        return 10 * math.log10(max(self.left / _energy(self.problem.data), 1e-30))

    @property
    def noise_var(self) -> float:
        """Of one entry, in the units of the problem's data."""
        return self.left / self.freedom if self.problem.noise_var is None else self.problem.noise_var

    @cached_property
    def white_noise_var(self) -> float:
        """The variance of what the paths leave of the whitened data."""
        left = self.left if self.white is self.problem else _energy(self.white.residual(self.increments, self.gains))
        return left / self.freedom

    @cached_property
    def standard_errors(self) -> Reals:
        """(6, paths): of AoA, its elevation, AoD, its elevation, delay and gain."""
        if not len(self.paths):
            return np.empty((6, 0))
        if self.by_esprit:
            # An efficient estimate is uncorrelated with its difference from any other, so their variances add
            # (Hausman, Econometrica 46(6), 1978). The difference that we see stands for its own spread and bias.
            return np.hypot(*self.from_ml)
        atoms = self.white.atoms
        noise_var = self.white_noise_var if self.problem.noise_var is None else self.problem.noise_var
        covariance = error_covariance(atoms, self.increments, self.gains, noise_var)
        variances = np.vstack([path_variances(self.paths, atoms, covariance), gain_variances(atoms, covariance)])
        if self.white is not self.problem:
            variances *= self._noise_at_paths() / noise_var
        errors = np.sqrt(np.abs(np.where(covariance.resolved, variances, np.inf)))
        errors[-1] *= self.problem.peak
        return errors

    @cached_property
    def from_ml(self) -> tuple[Reals, Reals]:
        """For each path, the standard errors of the nearest one of maximum likelihood, and the distances from it."""
        atoms, ml, count = self.problem.atoms, self.ml, len(self.paths)
        nearest = np.abs(atoms.products(np.hstack([self.increments, ml.increments])))[:count, count:].argmax(axis=1)
        apart = np.abs(atoms.places(self.increments) - atoms.places(ml.increments)[:, nearest])
        gains_apart = np.sqrt(powers(self.gains - ml.gains[nearest]) / self.problem.snapshots) * self.problem.peak
        return ml.standard_errors[:, nearest], np.vstack([apart, gains_apart])

    def _noise_at_paths(self) -> Reals:
        """The whitened residual's power where each path lies, along the axis where that is highest.

        A learnt spectrum is too smooth, and the first path sits on the sharp onset of the dense multipath.
        """
        residual = self.white.residual(self.increments, self.gains)
        levels = [np.full(len(self.paths), self.white_noise_var)]
        fitted = self.problem.snapshots + len(self.increments) / 2  # series that each path has taken out
        for axis, rows in enumerate(self.white.atoms.vectors(self.increments)):
            along = rows.conj() @ np.moveaxis(residual, axis, 0).reshape(rows.shape[1], -1)
            levels.append(powers(along) / powers(rows) / max(along.shape[1] - fitted, 1))
        return np.max(levels, axis=0)


def _energy(values: Complexes) -> float:
    return float(np.vdot(values, values).real)
