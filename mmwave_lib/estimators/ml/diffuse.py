"""Paths in dense multipath or coloured noise: learn the covariance of what they leave, whiten, and search again.

As in RIMAX (A. Richter, "Estimation of Radio Channel Parameters", dissertation, TU Ilmenau, 2005), the remainder is a
Gaussian process whose covariance is a Kronecker product over the axes. Here each coordinate's factor is that of an
autoregressive model. A whitening matrix acts on its axis as beams do, so the search and the Fisher matrix serve as
they are.
"""

import math
from functools import reduce

import numpy as np
from scipy import fft

from mmwave_lib.estimators.arguments import Problem
from mmwave_lib.estimators.gains import with_errors
from mmwave_lib.estimators.linear import inverse_triangular
from mmwave_lib.estimators.ml.refine import Fit
from mmwave_lib.estimators.ml.search import MAX_ORDER, PathSearch
from mmwave_lib.model.arrays import Complexes, Indices
from mmwave_lib.model.atoms import DELAY, Atoms, Factor
from mmwave_lib.model.banded import Banded, Block

# The first fit takes no more paths than this, so that it leaves the dense multipath to be learnt.
_FIRST_ORDER = 8
# Specular paths past those look like narrow-band noise. So up to this many are tried in white noise too.
_WHITE_ORDER = 24
_ROUNDS = 4  # of learning the covariance and fitting again, unless the order settles sooner
_ROUNDING = 1e-10  # a residual with this share of the power has no covariance worth learning
_LONGEST_FILTER = 16  # coefficients. A longer filter follows the spectrum more closely, and needs more data
# A band of over so many subcarriers is whitened in runs, each of which also looks back on a few more. The white floor
# gives the filter a longer memory than its order.
_LONG_BAND, _RUN, _MEMORY = 384, 96, 4 * _LONGEST_FILTER
# A filter smooths the sharp onset of a diffuse tail, and understates the power there. So a path must stand out of this
# many times the whitened noise.
_MARGIN = 1.6
# Each spectrum has a white floor at the first share of its mean. If even so the whitened data holds more paths than
# `_WHITE_ORDER`, there is hardly any noise, and whitening has lifted every faint ray. Then it gets the second.
_LOW_FLOOR, _HIGH_FLOOR = 1e-4, 0.3


def fit_in_coloured_noise(problem: Problem, n_paths: int | None) -> tuple[Fit, Problem]:
    """The paths, and the whitened problem that they solve. That is `problem` itself if its noise is white."""
    plain = PathSearch(problem.data, problem.atoms, None, problem.precision)

    # Step 1: fit the strongest paths as if the noise were white.
    first = plain.select_order(_FIRST_ORDER) if n_paths is None else plain.with_order(n_paths)
    if first.cost < _ROUNDING * np.vdot(problem.data, problem.data).real:
        return first, problem

    # Step 2: learn the covariance of what they leave, whiten, and fit again.
    fit, white = _alternate(problem, first, n_paths, _LOW_FLOOR, _WHITE_ORDER)
    few_paths = max(len(first.gains), len(fit.gains)) < _FIRST_ORDER
    if n_paths is not None or few_paths:
        return fit, white

    # Step 3: there are many paths. See whether they describe the data better in white noise.
    if white is problem:
        return plain.select_order(MAX_ORDER, first.increments), problem
    specular = plain.select_order(_WHITE_ORDER, first.increments)
    if len(specular.gains) == _WHITE_ORDER and _length(specular) < _length(fit):  # they do, and there are more
        specular = plain.select_order(MAX_ORDER, specular.increments)
    if len(specular.gains) < MAX_ORDER and _length(specular) < _length(fit):
        return specular, problem

    # Step 4: if whitening has lifted every faint ray, whiten less.
    if len(fit.gains) == _WHITE_ORDER:
        return _alternate(problem, first, None, _HIGH_FLOOR, None)
    return fit, white


def _alternate(problem: Problem, fit: Fit, n_paths: int | None, floor: float, most: int | None) -> tuple[Fit, Problem]:
    """Learn the covariance and fit the paths in turn, until their number settles or reaches `most`.

    With no `most` there is one round, since each would dig further into the faint rays.
    """
    white = problem
    for iteration in range(_ROUNDS):
        gains = with_errors(fit.gains, fit.gram, fit.cost / (problem.data.size - fit.gains.size))
        white, variance = _whitened(problem, problem.residual(fit.increments, gains), floor)
        if white is problem and iteration == 0:
            break
        before = fit
        search = PathSearch(white.data, white.atoms, _MARGIN * variance, white.precision)
        if n_paths is None:
            fit = search.select_order(most or MAX_ORDER, before.increments)
        else:
            fit = search.with_order(n_paths, before.increments)
        settled = iteration > 0 and len(fit.gains) == len(before.gains)
        if most is None or len(fit.gains) == most or settled:
            break
    return fit, white


def _length(fit: Fit) -> float:
    """The description length of the data, in nats, by the BIC. Whitening keeps volume, so its fits compare directly."""
    size = fit.residual.size
    return size * math.log(fit.cost + 1e-300) + (2 * fit.gains.size + 3 * fit.increments.size) / 2 * math.log(size)


def _whitened(problem: Problem, residual: Complexes, floor: float) -> tuple[Problem, float]:
    """The problem with the covariance of `residual` taken out, and the variance that its noise then has."""
    variance = float(np.vdot(residual, residual).real) / residual.size
    data, factors = problem.data, []
    for axis, group in enumerate(problem.atoms.by_axis):
        # Paired beams have no order in which noise could be coloured.
        found = _whitening(group[0], np.moveaxis(residual, axis, 0), floor) if len(group) == 1 else None
        if found is None:
            factors += group
            continue
        (factor,), (whitener, scale) = group, found
        variance *= scale**2
        data = np.moveaxis(np.moveaxis(data, axis, -1) @ whitener, -1, axis)
        if isinstance(whitener, Banded):
            factors.append(factor._replace(whitener=whitener))
        else:
            factors.append(factor._replace(beams=whitener if factor.beams is None else factor.beams @ whitener))
    if data is problem.data:
        return problem, variance
    return problem._replace(data=np.ascontiguousarray(data), atoms=Atoms(factors, problem.atoms.paired)), variance


def _whitening(factor: Factor, residual: Complexes, floor: float) -> tuple[Complexes | Banded, float] | None:
    """The matrix that whitens rows like the first axis of `residual`, and the scale that gave it a determinant of 1.

    None if they are white. The filter is short, so in a long band a subcarrier needs only the few before it.
    """
    cells = factor.cells if factor.beams is None else np.arange(factor.length)[None]
    correlations = _correlations(residual.reshape(factor.length, -1), cells, floor)
    if correlations is None:
        return None
    entries, run = np.arange(factor.length), factor.length
    if DELAY in factor.coordinates and factor.length > _LONG_BAND:
        entries, run = np.argsort(cells[0]), _RUN
    blocks, log_determinant = [], 0.0
    for start in range(0, factor.length, run):
        rows, columns = entries[max(0, start - _MEMORY) : start + run], entries[start : start + run]
        # The covariance of two entries is the product of the correlations at their lag along each coordinate.
        parts = (lags[np.subtract.outer(at, at)] for lags, at in zip(correlations, cells[:, rows], strict=True))
        whitener = inverse_triangular(np.linalg.cholesky(reduce(np.multiply, parts)))
        blocks.append(Block(rows, columns, whitener[-len(columns) :].T))  # the rest belongs to the run before
        log_determinant += np.log(whitener.diagonal().real[-len(columns) :]).sum()
    scale = math.exp(-log_determinant / factor.length)
    blocks = [block._replace(values=scale * block.values) for block in blocks]
    return blocks[0].values if len(blocks) == 1 else Banded(factor.length, blocks), scale


def _correlations(rows: Complexes, cells: Indices, floor: float) -> list[Complexes] | None:
    """At each lag of each coordinate, or None if white. `rows` lie at `cells` (coordinates, rows) of a grid."""
    spans = tuple(cells.max(axis=1) + 1)
    gridded, present = np.zeros((*spans, rows.shape[1]), complex), np.zeros((*spans, 1), bool)
    gridded[tuple(cells)], present[tuple(cells)] = rows, True
    correlations, coloured = [], False
    for coordinate, span in enumerate(spans):
        polynomial = _burg(np.moveaxis(gridded, coordinate, 0), np.moveaxis(present, coordinate, 0))
        spectrum = np.abs(fft.fft(polynomial, max(4096, 4 * span))) ** -2
        correlations.append(fft.ifft(spectrum / spectrum.mean() + floor))
        coloured |= len(polynomial) > 1
    return correlations if coloured else None


def _burg(series: Complexes, present: np.ndarray) -> Complexes:
    """The prediction-error filter along the first axis, by Burg's method. The BIC chooses its order."""
    forward = backward = series
    polynomial = best = np.ones(1, complex)
    length = least = 0.0  # description lengths, over that of no filter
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
