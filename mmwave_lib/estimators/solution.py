"""Paths, the data that they were fitted to, and the quantities derived from both, each computed on first use."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mmwave_lib.estimators.arguments import Problem
from mmwave_lib.estimators.fisher import error_covariance, gain_variances, path_variances
from mmwave_lib.estimators.gains import best_gains
from mmwave_lib.estimators.ml import MAX_ORDER, PathSearch
from mmwave_lib.estimators.ml.array_errors import allowing_for_array_errors
from mmwave_lib.estimators.ml.refine import Fit, powers
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.channel import Paths


def likeliest_fit(problem: Problem, n_paths: int | None) -> Fit:
    """Maximum likelihood in white noise. An `n_paths` of None selects the model order."""
    search = PathSearch(problem.data, problem.atoms, problem.noise_var, problem.precision)
    fit = search.select_order(MAX_ORDER) if n_paths is None else search.with_order(n_paths)
    return allowing_for_array_errors(problem, fit, order_given=n_paths is not None)


class Difference(NamedTuple):
    """ESPRIT's distances from maximum likelihood, and the latter's errors, laid out as `Solution.standard_errors`."""

    distances: Reals
    ml_errors: Reals


class Solution:
    """An answer to `problem`.

    white: the problem with its noise whitened, which is `problem` itself unless the noise was found to be coloured.
    selected: whether the model order was selected, and not given.
    ml_fit: for ESPRIT's paths, the fit that selected their order.
    snapshot_gains: (snapshots, paths), if there are snapshots.
    array_error: the variance of each antenna's relative error, if the fit has allowed for any.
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
        array_error: float = 0.0,
    ) -> None:
        self.problem, self.white, self.paths, self.snapshot_gains = problem, white, paths, snapshot_gains
        self.selected, self.by_esprit, self.array_error = selected, by_esprit, array_error
        # No second array of the data's size is kept.
        self._ml_fit = None if ml_fit is None else ml_fit._replace(residual=np.empty(0, complex))

    @classmethod
    def of_fit(cls, problem: Problem, white: Problem, fit: Fit, spacing: float, selected: bool) -> "Solution":
        """The answer of maximum likelihood."""
        paths, each = _as_paths(problem, fit.increments, fit.gains, spacing)
        return cls(problem, white, paths, selected, snapshot_gains=each, array_error=fit.array_error)

    @classmethod
    def of_esprit(cls, problem: Problem, increments: Reals, spacing: float, ml_fit: Fit | None) -> "Solution":
        """ESPRIT's increments, with their gains by least squares."""
        paths, each = _as_paths(problem, increments, best_gains(problem.data, problem.atoms, increments), spacing)
        return cls(problem, problem, paths, ml_fit is not None, ml_fit, by_esprit=True, snapshot_gains=each)

    @cached_property
    def increments(self) -> Reals:
        """(seen coordinates, paths)."""
        return self.problem.atoms.increments(self.paths)

    @cached_property
    def places(self) -> Reals:
        """(5, paths), as `Atoms.places` has them."""
        return self.problem.atoms.places(self.increments)

    @cached_property
    def gains(self) -> Complexes:
        """(paths,) or (paths, snapshots), in the units of the problem's data."""
        return (self.paths.gains if self.snapshot_gains is None else self.snapshot_gains.T) / self.problem.peak

    @property
    def ml(self) -> "Solution":
        """The maximum-likelihood solution for the same data."""
        return self._by_ml if self.by_esprit else self

    @cached_property
    def _by_ml(self) -> "Solution":
        fit = self._ml_fit or likeliest_fit(self.problem, len(self.paths))
        return Solution.of_fit(self.problem, self.problem, fit, self.paths.spacing, self.selected)

    @property
    def freedom(self) -> float:
        """The complex degrees of freedom that the paths leave to the noise."""
        return self.problem.data.size - self.gains.size - self.increments.size / 2

    @cached_property
    def left(self) -> float:
        """The energy of the residual."""
        return _energy(self.problem.residual(self.increments, self.gains))

    @property
    def residual_db(self) -> float:
        """The residual's energy relative to the data's, in dB."""
        return 10 * math.log10(max(self.left / _energy(self.problem.data), 1e-30))

    @property
    def noise_var(self) -> float:
        """The noise variance of one entry, in the units of the problem's data."""
        return self.left / self.freedom if self.problem.noise_var is None else self.problem.noise_var

    @cached_property
    def white_noise_var(self) -> float:
        """The variance of the whitened residual."""
        left = self.left if self.white is self.problem else _energy(self.white.residual(self.increments, self.gains))
        return left / self.freedom

    @cached_property
    def standard_errors(self) -> Reals:
        """(6, paths): of AoA, its elevation, AoD, its elevation, delay and gain."""
        if not len(self.paths):
            return np.empty((6, 0))
        if self.by_esprit:
            # An efficient estimate is uncorrelated with its difference from any other, so their variances add
            # (Hausman, Econometrica 46(6), 1978). The observed difference estimates its own spread and bias.
            return np.hypot(self.from_ml.distances, self.from_ml.ml_errors)
        atoms = self.white.atoms
        noise_var = self.white_noise_var if self.problem.noise_var is None else self.problem.noise_var
        if self.array_error:
            noise_var = max(noise_var, self.white_noise_var)  # in one snapshot, the errors are more noise
        covariance = error_covariance(atoms, self.increments, self.gains, noise_var)
        of_places = path_variances(self.paths, atoms, covariance)
        if self.array_error:
            of_places *= 1 + self._array_error_at_paths() / noise_var
        variances = np.vstack([of_places, gain_variances(atoms, covariance)])
        if self.white is not self.problem:
            variances *= self._noise_at_paths() / noise_var
        errors = np.sqrt(np.abs(np.where(covariance.resolved, variances, np.inf)))
        errors[-1] *= self.problem.peak  # the gains', back in the units of what was given
        return errors

    @cached_property
    def from_ml(self) -> Difference:
        """How ESPRIT's paths differ from the nearest ones of maximum likelihood."""
        ml, count = self.ml, len(self.paths)
        products = self.problem.atoms.products(np.hstack([self.increments, ml.increments]))
        nearest = np.abs(products[:count, count:]).argmax(axis=1)
        gains_apart = np.sqrt(powers(self.gains - ml.gains[nearest]) / self.problem.snapshots) * self.problem.peak
        distances = np.vstack([np.abs(self.places - ml.places[:, nearest]), gains_apart])
        return Difference(distances, ml.standard_errors[:, nearest])

    def _array_error_at_paths(self) -> Reals:
        """The noise variance that would move each path's angles as much as the array's errors do.

        The errors are the same in every snapshot, so a path is disturbed by those of every path coherent with it.
        """
        atoms, gains = self.problem.atoms, self.gains
        per_entry = atoms.products(self.increments).diagonal().real / math.prod(atoms.shape)
        coherent = np.abs(gains @ gains.conj().T) ** 2 @ per_entry / (powers(gains) + 1e-300)
        if atoms.has_beams:
            return self.array_error * coherent
        # An angle depends most on the antennas at the ends, which is also where coupling causes errors.
        errors = powers(self.problem.residual(self.increments, gains).reshape(-1, gains.shape[1]) @ gains.conj().T)
        leverage = sum((row - row.mean()) ** 2 for row in atoms.positions)
        return self.array_error * coherent * max(1, np.average(errors, weights=leverage) / errors.mean())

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


def _as_paths(problem: Problem, increments: Reals, gains: Complexes, spacing: float) -> tuple[Paths, Complexes | None]:
    """In the units of what was given. With snapshots, a path's gain is its RMS, and each snapshot's come second."""
    if gains.ndim == 1:
        return problem.atoms.paths(increments, gains * problem.peak, spacing), None
    rms = np.sqrt(powers(gains) / problem.snapshots) * problem.peak
    order = np.argsort(-rms, kind="stable")
    return problem.atoms.paths(increments[:, order], rms[order] + 0j, spacing), gains[order].T * problem.peak


def _energy(values: Complexes) -> float:
    return float(np.vdot(values, values).real)
