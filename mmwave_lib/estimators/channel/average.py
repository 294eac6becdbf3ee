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
from mmwave_lib.estimators.channel.covariance import Covariance
from mmwave_lib.estimators.channel.path_model import PathModel
from mmwave_lib.estimators.channel.spectrum import DARK, QUIETEST, SpectralGrid, predicting_atoms
from mmwave_lib.estimators.diagnostics.other_peaks import may_be_aliases
from mmwave_lib.estimators.ml import MAX_ORDER, PathSearch
from mmwave_lib.estimators.ml.refine import Fit, powers
from mmwave_lib.estimators.solution import Solution
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.atoms import Atoms
from mmwave_lib.model.sounding import Sounding

# These were chosen on random sparse and clustered channels, and on the city links.
_DOMINANT = 0.6  # a path with this share of all the paths' power stays a path. A weaker one may be a cluster's stand-in
_FIRST_NOISE = 0.8  # an unknown noise variance starts at this share of what the paths leave
_SPECTRUM_COST = 25.0  # nats. The spectrum has seen the data that judges it, so the dense model pays this,
_OVERFIT = 0.2  # and this for each unknown that it fits
_NOISE_FIT = 1.3  # and, if no path stands out, this too: about what each unknown gains from noise alone
_TEMPERATURE = 0.3  # evidence is trusted to this many nats for each such unknown, so that near rivals are averaged
_CAUTION = 1.5  # a weight falls with this power of its model's error variance. At 1, a vague model blurs a sharp one
# A path does no harm, wherever it belongs, if it has under this share of the power and under so many noise variances.
_FAINT, _BARELY = 0.05, 50
_IMPOSSIBLE = 1e-4  # if `noise_var` leaves so little as the paths do with under this chance, it is estimated instead


class ChannelEstimate(NamedTuple):
    """Both have the target's shape, after any axis of snapshots."""

    channel: Complexes
    error_var: Reals  # the expected squared error of each entry


class _Model(NamedTuple):
    channel: Complexes  # (snapshots, *target.shape)
    error_var: Reals  # target.shape
    cost: float  # minus the log of the evidence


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
        noise_var: noise variance of one entry. None estimates it.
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
    grid = SpectralGrid(sounding.atoms, predicting, problem.snapshots)

    channel, error_var = _average(*_fit_models(problem, grid, predicting))
    shape = values.shape[: int(snapshots)] + target.shape
    error_var = np.broadcast_to(error_var, channel.shape) * problem.peak * problem.peak
    return ChannelEstimate(channel.reshape(shape) * problem.peak, error_var.reshape(shape))


def _fit_models(problem: Problem, grid: SpectralGrid, target: Atoms) -> tuple[list[_Model], float]:
    """The models, and the difference in their costs that makes one e times as likely as the other."""
    atoms, noise_var = problem.atoms, problem.noise_var
    fit = PathSearch(problem.data, atoms, noise_var, problem.precision).select_order(MAX_ORDER)
    data = np.moveaxis(problem.data.reshape(*atoms.shape, -1), -1, 0)
    gains = fit.gains.reshape(len(fit.gains), len(data))
    every = PathModel(data, atoms, fit.increments, gains)
    if noise_var is not None and _is_too_high(noise_var, every):
        return _fit_models(problem._replace(noise_var=None), grid, target)

    rng = np.random.default_rng(0)  # the error variances are simulated, and the same data must give the same ones
    sparse, trusted = _sparse_model(every, noise_var, grid, target, rng), _trusted(problem, fit, grid)
    if trusted.all() and every.leftover < QUIETEST * np.mean(np.abs(data) ** 2):  # the dense model has nothing to add
        return [sparse], 1.0
    strong = trusted & (powers(gains) > _DOMINANT * powers(gains).sum())
    dominant = PathModel(data, atoms, fit.increments[:, strong], gains[strong])
    first_noise = _FIRST_NOISE * every.leftover if noise_var is None else noise_var
    covariance = grid.learn(dominant.residual, first_noise, known=noise_var is not None)
    dense = _dense_model(dominant, grid, covariance, target, rng)
    if not trusted.all():
        return [dense], 1.0
    if not len(gains):  # the channel may be far below the noise, but is not known to be zero
        sparse = sparse._replace(error_var=dense.error_var, cost=sparse.cost - _NOISE_FIT * covariance.unknowns)
    return [sparse, dense], 1 + _TEMPERATURE * covariance.unknowns


def _is_too_high(noise_var: float, paths: PathModel) -> bool:
    """Whether noise of this variance could not have left as little as the paths do."""
    freedom = max(paths.residual.size - paths.unknowns, 1)
    return bool(gammainc(freedom, paths.misfit / noise_var) < _IMPOSSIBLE) if noise_var else False


def _trusted(problem: Problem, fit: Fit, grid: SpectralGrid) -> np.ndarray:
    """Which paths may be carried from the beams to the antennas.

    A path that the beams all but miss gets a huge gain for a little noise, and an alias has the wrong pattern.
    """
    if not len(fit.gains):
        return np.empty(0, bool)
    illumination, strengths = fit.gram.diagonal().real, powers(fit.gains)
    solution = Solution.of_fit(problem, problem, fit, 0.5, selected=True)
    aliased = np.zeros(len(strengths), bool)
    strongest_first = np.argsort(-strengths, kind="stable")  # the order of the solution's paths
    aliased[strongest_first[sorted(may_be_aliases(solution))]] = True
    dark = illumination < DARK * grid.illumination.mean()
    harmless = (strengths < _FAINT * strengths.sum()) & (strengths * illumination < _BARELY * solution.noise_var)
    return harmless | ~(dark | aliased)


def _sparse_model(
    paths: PathModel, noise_var: float | None, grid: SpectralGrid, target: Atoms, rng: np.random.Generator
) -> _Model:
    noise, size = max(paths.leftover, noise_var or 0), paths.residual.size
    cost = size * math.log(noise) + paths.misfit / noise + paths.description_length()
    # What is left beyond the noise, and two of its standard deviations, belongs to paths too weak to be found.
    missed = 0 if noise_var is None else max(size * (paths.leftover - noise_var) - 2 * size**0.5 * noise_var, 0)
    error_var = paths.error_var(target, noise, rng) * (1 + missed / noise / max(paths.unknowns, 1))
    return _Model(paths.predict(target), error_var + grid.unseen_power(paths.mean_power, noise), cost)


def _dense_model(
    paths: PathModel, grid: SpectralGrid, covariance: Covariance, target: Atoms, rng: np.random.Generator
) -> _Model:
    solved, noise = covariance.solve(paths.residual), covariance.noise_var
    channel = paths.predict(target) + grid.on_target(covariance.spectrum * covariance.match(solved))
    error_var = paths.error_var(target, noise, rng) + grid.error_var(covariance, rng)
    # The spectrum has learnt its level in unseen directions from the residual, which lacks the dominant path.
    error_var += grid.unseen_power(paths.mean_power, noise)
    cost = solved.size * math.log(noise) + len(solved) * covariance.log_det + np.vdot(paths.residual, solved).real
    cost += paths.description_length() + _SPECTRUM_COST + _OVERFIT * covariance.unknowns
    return _Model(channel, error_var, float(cost))


def _average(models: list[_Model], temperature: float) -> tuple[Complexes, Reals]:
    """Their mean channel and error variance. A weight grows with the evidence, and falls with the error variance."""
    channels, error_vars, costs = map(np.array, zip(*models, strict=True))
    vagueness = np.log([error_var.mean() + 1e-300 for error_var in error_vars])
    weights = softmax(-costs / temperature - _CAUTION * vagueness)
    return np.tensordot(weights, channels, 1), np.tensordot(weights, error_vars, 1)
