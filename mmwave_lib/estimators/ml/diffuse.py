"""Paths in dense multipath or coloured noise: learn the covariance of what they leave, whiten, and search again.

As in RIMAX (A. Richter, "Estimation of Radio Channel Parameters", dissertation, TU Ilmenau, 2005), the remainder is a
Gaussian process whose covariance is a Kronecker product over the axes. Here each coordinate's factor is that of an
autoregressive model. A whitening matrix acts on its axis as beams do, so the search and the Fisher matrix serve as
they are.
"""

import math
from functools import reduce

import numpy as np
from scipy import fft, linalg

from mmwave_lib.estimators.arguments import Problem
from mmwave_lib.estimators.gains import with_errors
from mmwave_lib.estimators.ml.refine import Fit
from mmwave_lib.estimators.ml.search import MAX_ORDER, PathSearch
from mmwave_lib.model.arrays import Complexes, Indices
from mmwave_lib.model.atoms import Atoms

# The first fit takes no more paths than this, so that it leaves the dense multipath to be learnt.
_FIRST_ORDER = 8
# Specular paths past those look like narrow-band noise. So up to this many are tried in white noise too.
_WHITE_ORDER = 24
_ROUNDS = 4
_ROUNDING = 1e-10  # a residual with this share of the power has no covariance worth learning
_LONGEST_FILTER = 16
# A filter smooths the sharp onset of a diffuse tail, and understates the power there. So a path must stand out of this
# many times the whitened noise.
_MARGIN = 1.6
# Each spectrum has a white floor at the first share of its mean. If even so the whitened data holds more paths than
# `_WHITE_ORDER`, there is hardly any noise, and whitening has lifted every faint ray. Then it gets the second.
_FLOORS = (1e-4, 0.3)


def fit_in_coloured_noise(problem: Problem, n_paths: int | None) -> tuple[Fit, Problem]:
    """The paths, and the whitened problem that they solve. That is `problem` itself if its noise is white."""
    plain = PathSearch(problem.data, problem.atoms, None, problem.precision)

    # Step 1: fit the strongest paths as if the noise were white.
    first = plain.select_order(_FIRST_ORDER) if n_paths is None else plain.with_order(n_paths)
    if first.cost < _ROUNDING * np.vdot(problem.data, problem.data).real:
        return first, problem

    # Step 2: learn the covariance of what they leave, whiten, and fit again.
    fit, white = _alternate(problem, first, n_paths, _FLOORS[0], _WHITE_ORDER)
    few_paths = max(len(first.gains), len(fit.gains)) < _FIRST_ORDER
    if n_paths is not None or few_paths:
        return fit, white

    # Step 3: there are many paths. See whether they describe the data better in white noise.
    if white is problem:
        return plain.select_order(MAX_ORDER, first.increments), problem
    specular = plain.select_order(_WHITE_ORDER, first.increments)
    if len(specular.gains) < _WHITE_ORDER and _length(specular) < _length(fit):
        return specular, problem

    # Step 4: if whitening has lifted every faint ray, whiten less.
    if len(fit.gains) == _WHITE_ORDER:
        return _alternate(problem, first, None, _FLOORS[1], None)
    return fit, white


def _alternate(problem: Problem, fit: Fit, n_paths: int | None, floor: float, most: int | None) -> tuple[Fit, Problem]:
    """Learn the covariance and fit the paths in turn, until their number settles or reaches `most`.

    With no `most` there is one round, since each would dig further into the faint rays.
    """
    white = problem
    for turn in range(_ROUNDS):
        gains = with_errors(fit.gains, fit.gram, fit.cost / (problem.data.size - fit.gains.size))
        before, (white, variance) = fit, _whitened(problem, problem.residual(fit.increments, gains), floor)
        if white is problem and not turn:
            break
        search = PathSearch(white.data, white.atoms, _MARGIN * variance, white.precision)
        if n_paths is None:
            fit = search.select_order(most or MAX_ORDER, before.increments)
        else:
            fit = search.with_order(n_paths, before.increments)
        if most is None or len(fit.gains) == most or (turn and len(fit.gains) == len(before.gains)):
            break
    return fit, white


def _length(fit: Fit) -> float:
    """The description length of the data, in nats, by the BIC. Whitening keeps volume, so its fits compare directly."""
    size = fit.residual.size
    return size * math.log(fit.cost + 1e-300) + (2 * fit.gains.size + 3 * fit.increments.size) / 2 * math.log(size)


def _whitened(problem: Problem, residual: Complexes, floor: float) -> tuple[Problem, float]:
    """The problem with the covariance of `residual` taken out, and the variance that its noise then has."""
    variance = float(np.vdot(residual, residual).real) / residual.size
    data, factors, paired = problem.data, list(problem.atoms.factors), problem.atoms.paired
    for axis in range(paired, len(problem.atoms.shape)):  # paired beams have no order in which noise could be coloured
        factor = factors[axis + paired]
        positions = factor.positions if factor.beams is None else np.arange(factor.length)[None]
        cells = np.rint(positions - positions.min(axis=1, keepdims=True)).astype(int)
        covariance = _covariance(np.moveaxis(residual, axis, 0).reshape(factor.length, -1), cells, floor)
        if covariance is not None:
            root = linalg.cholesky(covariance, lower=True)
            whitener = linalg.solve_triangular(root, np.eye(len(root)), lower=True)
            scale = np.exp(np.log(root.diagonal().real).mean())  # for a determinant of 1
            whitener, variance = scale * whitener, scale**2 * variance
            data = np.moveaxis(np.tensordot(whitener, data, (1, axis)), 0, axis)
            beams = whitener.T if factor.beams is None else factor.beams @ whitener.T
            factors[axis + paired] = factor._replace(beams=beams)
    if data is problem.data:
        return problem, variance
    return problem._replace(data=np.ascontiguousarray(data), atoms=Atoms(factors, paired)), variance


def _covariance(rows: Complexes, cells: Indices, floor: float) -> Complexes | None:
    """The covariance between `rows`, which lie at `cells` (coordinates, rows) of a grid with gaps. None if white."""
    spans = tuple(cells.max(axis=1) + 1)
    gridded, present = np.zeros((*spans, rows.shape[1]), complex), np.zeros((*spans, 1), bool)
    gridded[tuple(cells)], present[tuple(cells)] = rows, True
    factors, coloured = [], False
    for coordinate, places in enumerate(cells):
        polynomial = _burg(np.moveaxis(gridded, coordinate, 0), np.moveaxis(present, coordinate, 0))
        spectrum = np.abs(fft.fft(polynomial, max(4096, 4 * spans[coordinate]))) ** -2
        correlation = fft.ifft(spectrum / spectrum.mean() + floor)
        factors.append((correlation, places))
        coloured |= len(polynomial) > 1
    return reduce(np.multiply, (lags[np.subtract.outer(at, at)] for lags, at in factors)) if coloured else None


def _burg(series: Complexes, present: np.ndarray) -> Complexes:
    """The prediction-error filter along the first axis, by Burg's method. The BIC chooses its order."""
    forward = backward = series
    polynomial = best = np.ones(1, complex)
    length = least = 0.0
    for _ in range(min(_LONGEST_FILTER, len(series) // 2)):
        present = present[1:] & present[:-1]  # a gap spoils every window that covers it
        forward, backward = forward[1:] * present, backward[:-1] * present
        energy, count = np.vdot(forward, forward).real + np.vdot(backward, backward).real, present.sum()
        if count * series.shape[-1] < _LONGEST_FILTER or energy == 0:
            break
        reflection = -2 * np.vdot(backward, forward) / energy * (1 - 1e-9)
        forward, backward = forward + reflection * backward, backward + reflection.conj() * forward
        polynomial = np.append(polynomial, 0) + reflection * np.append(0, polynomial[::-1].conj())
        length += count * series.shape[-1] * math.log1p(-(abs(reflection) ** 2)) + math.log(series.size)
        if length < least:
            least, best = length, polynomial
    return best
