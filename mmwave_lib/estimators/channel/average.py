"""`estimate_channel`: the channel itself, and each entry's error variance, whether it is sparse or dense.

Two models are fitted, and averaged by how well each accounts for the data:
    sparse: the paths of `estimate`, and nothing else;
    dense: only a dominant path, such as a line of sight, and a Gaussian process with a learnt spectrum for the rest.
If the sounding cannot place some path, the dense model stands alone.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, softmax

from mmwave_lib.estimators.arguments import Problem, check_shows_paths, checked_data, problem_of
from mmwave_lib.estimators.channel.coverage import Coverage
from mmwave_lib.estimators.channel.parts import Group, groups_of
from mmwave_lib.estimators.channel.path_model import PathModel
from mmwave_lib.estimators.channel.spectrum import QUIETEST, SpectralGrid, predicting_atoms
from mmwave_lib.estimators.ml import MAX_ORDER, PathSearch
from mmwave_lib.estimators.ml.refine import powers
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.atoms import Atoms
from mmwave_lib.model.sounding import Sounding

# These constants were chosen on random sparse and clustered channels, and on the city links.
# A path with this fraction of all the paths' power stays a path in the dense model. A weaker one may be a cluster.
_DOMINANT = 0.6
_FIRST_NOISE = 0.8  # an unknown noise variance starts at this fraction of the residual's variance
# The spectrum is learnt from the same data that it is judged on. So the dense model pays a fixed cost in nats, and a
# cost for each unknown that it fits. If no path was found, each unknown also pays about what it gains from pure noise.
_SPECTRUM_COST, _OVERFIT, _NOISE_FIT = 25.0, 0.2, 1.3
# The evidence is taken to be uncertain by this many nats for each unknown, so that models of similar cost are averaged.
_TEMPERATURE = 0.3
# A model's weight falls with this power of its error variance. With a power of 1, a vague model blurs a precise one.
_CAUTION = 1.5
_WRONG_ALIAS = 0.5  # the fraction of a path's power that is lost by averaging two equally likely directions
_IMPOSSIBLE = 1e-4  # `noise_var` is replaced by an estimate if it makes so small a residual less probable than this


class ChannelEstimate(NamedTuple):
    """Both have the target's shape, after any axis of snapshots."""

    channel: Complexes
    error_var: Reals  # the expected squared error of each entry


class _Model(NamedTuple):
    channel: Complexes  # (snapshots, *target.shape)
    error_var: Reals  # target.shape
    cost: float  # minus the log of the evidence


class _Process(NamedTuple):
    """The Gaussian process alone. The first three are as in `_Model`."""

    channel: Complexes
    error_var: Reals
    cost: float
    unknowns: float  # the number that it fits, in effect
    noise_var: float


def estimate_channel(
    data: ArrayLike,
    sounding: Sounding,
    *,
    noise_var: float | None = None,
    target: Sounding | None = None,
    snapshots: bool = False,
) -> ChannelEstimate:
    """Estimate what `target` would measure, without noise, of the channel that `sounding` measured in white noise.

    Args:
        data: of shape `sounding.shape`, after any axis of snapshots.
        noise_var: noise variance of one entry. None estimates it, which can mistake many weak rays for noise: give 0
            for a channel without noise.
        target: the sounding to predict. None is every antenna, at the sounding's own frequencies.
        snapshots: axis 0 runs over measurements that share their statistics, which are learnt from all of them.

    Raises ValueError for a bad argument, or past the size limits that `docs/channel-estimation.md` gives.
    """
    values = checked_data(data, sounding, snapshots)
    if target is None:
        target = Sounding(sounding.bs, sounding.ms, frequencies=sounding.frequencies)
    elif not isinstance(target, Sounding):
        raise ValueError(f"target={target!r}: give a Sounding, or None for every antenna")
    check_shows_paths(sounding.atoms)
    problem, predicting = problem_of(values, sounding.atoms, sounding, noise_var), predicting_atoms(sounding, target)
    groups = groups_of(sounding.atoms, predicting, problem.snapshots)

    channel, error_var = _average(*_fit_models(problem, groups, predicting))
    shape = (len(values), *target.shape) if snapshots else target.shape
    error_var = np.broadcast_to(error_var, channel.shape) * problem.peak * problem.peak
    return ChannelEstimate(channel.reshape(shape) * problem.peak, error_var.reshape(shape))


def _fit_models(problem: Problem, groups: list[Group], target: Atoms) -> tuple[list[_Model], float]:
    """The models, and the difference in their costs that makes one e times as likely as the other."""
    atoms, noise_var = problem.atoms, problem.noise_var
    fit = PathSearch(problem.data, atoms, noise_var, problem.precision).select_order(MAX_ORDER)
    data = np.moveaxis(problem.data.reshape(*atoms.shape, -1), -1, 0)
    gains = fit.gains.reshape(len(fit.gains), len(data))
    all_paths = PathModel(data, atoms, fit.increments, gains)
    if noise_var is not None and _is_too_high(noise_var, all_paths):
        return _fit_models(problem._replace(noise_var=None), groups, target)

    rng = np.random.default_rng(0)  # the error variances are simulated, and the same data must give the same ones
    coverage = Coverage(atoms, target)
    sparse = _sparse_model(all_paths, noise_var, coverage, target, rng)
    trusted = coverage.trusted(problem, fit)
    if trusted.all() and all_paths.leftover < QUIETEST * np.mean(np.abs(data) ** 2):
        return [sparse], 1.0  # the dense model has nothing to add

    strong = trusted & (powers(gains) > _DOMINANT * powers(gains).sum())
    dominant = PathModel(data, atoms, fit.increments[:, strong], gains[strong])
    first_noise = _FIRST_NOISE * all_paths.leftover if noise_var is None else noise_var
    rest = _gaussian_process(dominant.residual, groups, target, first_noise, noise_var is not None, rng)
    dense = _dense_model(dominant, rest, coverage, target, rng)
    if not trusted.all():
        # The learnt spectrum may have settled on one of two aliases, and then it is too sure of itself.
        doubtful = PathModel(data, atoms, fit.increments[:, ~trusted], gains[~trusted])
        least = _WRONG_ALIAS * coverage.spread_evenly(data - doubtful.residual)
        return [dense._replace(error_var=np.maximum(dense.error_var, least))], 1.0
    if not len(gains):  # the channel may be far below the noise, but is not known to be zero
        sparse = sparse._replace(error_var=dense.error_var, cost=sparse.cost - _NOISE_FIT * rest.unknowns)
    return [sparse, dense], 1 + _TEMPERATURE * rest.unknowns


def _is_too_high(noise_var: float, paths: PathModel) -> bool:
    """Whether noise of this variance could not have left as little as the paths do."""
    freedom = max(paths.residual.size - paths.unknowns, 1)
    return bool(gammainc(freedom, paths.misfit / noise_var) < _IMPOSSIBLE) if noise_var else False


def _sparse_model(
    paths: PathModel, noise_var: float | None, coverage: Coverage, target: Atoms, rng: np.random.Generator
) -> _Model:
    noise, size = max(paths.leftover, noise_var or 0), paths.residual.size
    cost = size * math.log(noise) + paths.misfit / noise + paths.description_length()
    # What is left beyond the noise, and two of its standard deviations, belongs to paths too weak to be found.
    missed = 0 if noise_var is None else max(size * (paths.leftover - noise_var) - 2 * size**0.5 * noise_var, 0)
    error_var = paths.error_var(target, noise, rng) * (1 + missed / noise / max(paths.unknowns, 1))
    return _Model(paths.predict(target), error_var + coverage.unseen_power(paths.mean_power, noise), cost)


def _gaussian_process(
    data: Complexes, groups: list[Group], target: Atoms, noise_var: float, known: bool, rng: np.random.Generator
) -> _Process:
    """Learn the spectrum of `data` and estimate the target, part by part. Unless `known`, the noise is learnt too."""
    channel, error_var = np.empty((len(data), *target.shape), complex), np.empty(target.shape)
    cost, unknowns, entries, noises = 0.0, 0.0, 0, []
    for group in groups:
        values = np.concatenate([data[..., part.measured] for part in group.parts])
        grid = SpectralGrid(group.atoms, group.target, len(values))
        covariance = grid.learn(values, noise_var, known)
        solved = covariance.solve(values)
        estimates = np.split(grid.on_target(covariance.spectrum * covariance.match(solved)), len(group.parts))
        errors = grid.error_var(covariance, rng)
        for part, estimate in zip(group.parts, estimates, strict=True):
            channel[..., part.predicted] = estimate[..., part.own]
            error_var[..., part.predicted] = errors[..., part.own]
        cost += values.size * math.log(covariance.noise_var) + len(values) * covariance.log_det
        cost += np.vdot(values, solved).real
        unknowns += covariance.unknowns * len(group.parts)
        entries += values.size
        noises.append(covariance.noise_var)
    once = data.size / entries  # the overlaps were counted twice
    return _Process(channel, error_var, once * cost, once * unknowns, float(np.mean(noises)))


def _dense_model(
    paths: PathModel, rest: _Process, coverage: Coverage, target: Atoms, rng: np.random.Generator
) -> _Model:
    error_var = paths.error_var(target, rest.noise_var, rng) + rest.error_var
    # The spectrum has learnt its level in unseen directions from the residual, which lacks the dominant path.
    error_var += coverage.unseen_power(paths.mean_power, rest.noise_var)
    cost = rest.cost + paths.description_length() + _SPECTRUM_COST + _OVERFIT * rest.unknowns
    return _Model(paths.predict(target) + rest.channel, error_var, float(cost))


def _average(models: list[_Model], temperature: float) -> tuple[Complexes, Reals]:
    """Their mean channel and error variance. A weight grows with the evidence, and falls with the error variance."""
    channels, error_vars, costs = map(np.array, zip(*models, strict=True))
    vagueness = np.log([error_var.mean() + 1e-300 for error_var in error_vars])
    weights = softmax(-costs / temperature - _CAUTION * vagueness)
    return np.tensordot(weights, channels, 1), np.tensordot(weights, error_vars, 1)
