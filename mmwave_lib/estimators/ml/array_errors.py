"""Snapshots from an array whose antennas have errors of gain and phase, or couple to each other.

More snapshots average out the noise but not these errors, so model-order selection would explain them by more and more
paths. However, the errors do not increase the rank of the snapshots, because they only distort each source's own
pattern. In the few principal components of the snapshots they therefore look like white noise, far above the true
noise. We compare two descriptions of those components: paths in the true noise, and fewer paths in stronger noise. The
description with the shorter length is chosen.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc

from mmwave_lib.estimators.arguments import Problem
from mmwave_lib.estimators.ml.detection import FALSE_ALARM, description_length, max_fitted_paths
from mmwave_lib.estimators.ml.pruning import losses
from mmwave_lib.estimators.ml.refine import FINE, Fit, Refiner, powers
from mmwave_lib.estimators.ml.search import PathSearch, plan
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.atoms import DELAY, Atoms

MAX_ANTENNAS_TESTED = 1024  # the covariance of the snapshots is decomposed whole
# The priors are costs in nats. Assuming any errors at all costs this, which protects weak coherent paths on an ideal
# array.
_FOR_ERRORS = 2.0
# Errors of 8° and 1 dB have about this variance. Each multiple of it costs one nat, so that a strong path is not
# mistaken for errors. That cost is capped, because the reverberation of a room acts like far larger errors.
_USUAL_ERROR, _MOST_FOR_THEIR_SIZE = 0.03, 8.0
# The errors' own peaks are faint. So a path with under this share of the power costs more, up to odds of 1,000 to 1.
_FAINT, _MOST_FOR_A_FAINT_PATH = 0.15, -math.log(FALSE_ALARM)
# A component is strong if it has this share of the first one's energy.
_STRONG = 0.1
# A component is a source's own if paths fit it with errors of no more than this variance.
_LARGEST_ERROR = 0.15
# A component is signal if it exceeds the largest eigenvalue of noise by two margins: one for the spread of that
# eigenvalue's square root, and one, divided by the degrees of freedom, for the error of the noise variance.
_EDGE_MARGIN, _NOISE_MARGIN = 2, 10
_SPARE_PATHS = 2  # tried beyond the order that was selected for an ideal array
_ROUNDING = 1e-10  # this share of the data's energy is never more than rounding


class _Description(NamedTuple):
    length: float  # in nats
    fit: Fit
    error_var: float  # of each antenna's relative error


def allowing_for_array_errors(problem: Problem, fit: Fit, order_given: bool) -> Fit:
    """`fit` itself if the array seems ideal. Else the fit that allows for its errors, with their variance."""
    atoms = problem.atoms
    one_array = max(atoms.shape) == math.prod(atoms.shape) and DELAY not in atoms.seen
    if problem.snapshots == 1 or not one_array or max(atoms.shape) > MAX_ANTENNAS_TESTED or not len(fit.gains):
        return fit
    components, noise_var = _signal_components(problem.data.reshape(-1, problem.snapshots))
    if not components.size:
        return fit
    rank, order = components.shape[1], plan(atoms).grid.order

    # Step 1: the usual case on an ideal array. There is a path for each component, and they leave only noise.
    same_paths = Refiner(components.reshape(*atoms.shape, -1), atoms, order).fit(fit.increments, 0)
    if len(fit.gains) <= rank and _leaves_only_noise(same_paths, noise_var):
        return fit

    # Step 2: fit the components by one path, by two and so on, and describe them with and without errors.
    most = len(fit.gains) + _SPARE_PATHS
    fits = _fits_of_each_order(components, atoms, most)
    testable = [each for each in fits if each.freedom >= 1]  # more paths would fit any pattern
    ideal = min((_length(atoms, each, noise_var) for each in testable), default=math.inf)
    best = _shortest_with_errors(atoms, fits, noise_var)
    if best is None or best.error_var == 0 or ideal < best.length:
        return fit
    if order_given:
        return fit._replace(array_error=_with_errors(atoms, same_paths, noise_var).error_var)

    # Step 3: choose the order. A weak component counts only if it is a source's own, since it lies among the errors of
    # the strong ones. In a room, it is reverberation.
    strengths = powers(components.T)
    strong = components[:, strengths > _STRONG * strengths[0]]
    if strong.shape[1] < rank:
        best = _shortest_with_errors(atoms, _fits_of_each_order(strong, atoms, most), noise_var) or best
    if len(best.fit.gains) < rank <= len(fits) and _explains_each(fits[rank - 1], components):
        best = _with_errors(atoms, fits[rank - 1], noise_var)
    refiner = Refiner(problem.data, atoms, order)
    return refiner.refine(refiner.fit(best.fit.increments, fit.cost), FINE)._replace(array_error=best.error_var)


def _signal_components(snapshots: Complexes) -> tuple[Complexes, float]:
    """The principal components that stand out of the noise, (antennas, components), and the variance of that noise.

    They are weighted so that each entry has that variance, as in weighted subspace fitting (Viberg and Ottersten, IEEE
    Trans. Signal Processing 39(5), 1991).
    """
    n_antennas, n_snapshots = snapshots.shape
    energies, patterns = np.linalg.eigh(snapshots @ snapshots.conj().T)
    energies, patterns = energies[::-1].clip(0), patterns[:, ::-1]
    for rank in range(min(snapshots.shape) - 1, 0, -1):
        freedom = (n_antennas - rank) * (n_snapshots - rank)
        noise_var = max(energies[rank:].sum() / freedom, _ROUNDING * energies.sum() / n_antennas)
        # Noise alone reaches (√rows + √columns)².
        edge = (math.sqrt(n_antennas - rank + 1) + math.sqrt(n_snapshots - rank + 1) + _EDGE_MARGIN) ** 2
        if energies[rank - 1] > noise_var * edge * math.exp(_NOISE_MARGIN / freedom):
            signal = energies[:rank]
            return patterns[:, :rank] * (signal - n_snapshots * noise_var) / np.sqrt(signal), noise_var
    return np.empty((n_antennas, 0), complex), 0.0


def _fits_of_each_order(components: Complexes, atoms: Atoms, most: int) -> list[Fit]:
    data = components.reshape(*atoms.shape, -1)
    search, fits = PathSearch(data, atoms), []
    start: Reals | None = None
    for n_paths in range(1, min(most, max_fitted_paths(atoms, data.shape[-1])) + 1):
        fits.append(search.with_order(n_paths, start, restarts=0))
        start = fits[-1].increments
    return fits


def _leaves_only_noise(fit: Fit, noise_var: float) -> bool:
    return fit.freedom > 0 and gammaincc(fit.freedom, fit.left / noise_var) > FALSE_ALARM


def _length(atoms: Atoms, fit: Fit, noise_var: float) -> float:
    """The description length of the components, in nats: these paths, and noise of this variance."""
    of_residual = fit.residual.size * math.log(noise_var) + fit.left / noise_var
    return of_residual + description_length(atoms, fit.increments, fit.gains, noise_var)


def _shortest_with_errors(atoms: Atoms, fits: list[Fit], noise_var: float) -> _Description | None:
    return min((_with_errors(atoms, fit, noise_var) for fit in fits), key=lambda each: each.length, default=None)


def _with_errors(atoms: Atoms, fit: Fit, noise_var: float) -> _Description:
    """The description in which the residual's excess over the noise is attributed to the array."""
    variance = max(fit.left / max(fit.freedom, 0.5), noise_var)
    signal = np.vdot(fit.gains, fit.gram @ fit.gains).real / fit.residual.size
    error_var = float((variance - noise_var) / signal)
    shares = losses(fit) / (signal * fit.residual.size)
    prior = _FOR_ERRORS + min(error_var / _USUAL_ERROR, _MOST_FOR_THEIR_SIZE)
    prior += _MOST_FOR_A_FAINT_PATH * float(np.sum((1 - shares / _FAINT).clip(0)))
    return _Description(_length(atoms, fit, variance) + prior, fit, error_var)


def _explains_each(fit: Fit, components: Complexes) -> bool:
    """Whether every component is a source's own."""
    n_antennas, rank = components.shape
    left, spare = powers(fit.residual.reshape(components.shape).T), n_antennas - rank
    return spare > 1 and bool(np.all(left / spare < _LARGEST_ERROR * powers(components.T) / n_antennas))
