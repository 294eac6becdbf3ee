"""Whether the data is something other than was described: a panel, two polarisations, taps, snapshots and so on.

A sum of enough plane waves fits any of these, so a small residual proves nothing. The right layout shows itself by
needing far fewer paths. Layouts are compared by their description length, which is the cost in nats of encoding the
residual and each path's parameters. Another layout is suggested only if its description is far shorter and its fit is
good.
"""

import math
from collections.abc import Iterator, Mapping
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from mmwave_lib.estimators.arguments import check_shows_paths
from mmwave_lib.estimators.diagnostics.layouts import ARGUMENTS, AS_TAPS, Finding, Layout, other_layouts
from mmwave_lib.estimators.ml import PathSearch, max_fitted_paths
from mmwave_lib.estimators.solution import Solution
from mmwave_lib.model.arrays import MAX_ELEMENTS, Array, Complexes
from mmwave_lib.model.atoms import BS, MS, superpose
from mmwave_lib.model.sounding import Sounding, altered

POOR_FIT_DB = -10
GOOD_FIT_DB = -60  # a residual below this cannot matter, whatever its pattern
MANY_PATHS, MANY_RESOLVED_PATHS = 20, 48  # panels and subcarriers tell far more true rays apart than two lines do
_OR_BEAMSPACE = "Data in beamspace (after a DFT over the antennas) looks the same, and has its own recipe"
_EXACT = 1e-8  # a fit that leaves this share of the power is as good as any: files are rounded
_MOST_LEFT_OF_TAPS = 0.25  # a few loud subcarriers of junk look like taps too, but paths then fit them poorly
_FAR_SHORTER = 10  # in nats, so odds of about 20,000 to 1
_ORDERS = (1, 2, 3, 4, 6, 8)  # the numbers of paths that are tried in another layout. More would take longer
_REFITTED = 32  # the given layout is also fitted with its selected order, if that is no higher than this
# Another layout makes the fit good if it leaves this share of what the given one does, or so many times the noise.
_FAR_LESS, _NEAR_NOISE = 0.1, 2
_SHORTEST_FLATTENED = 96  # entries of an axis, below which no line of it is judged alone
_MOST_UNKNOWNS = 0.7  # for each entry. With more, any layout would fit
_POWER_ITERATIONS = 8  # enough for a rough first singular vector
_COVARIANCE_ROUNDING = 1e-4  # of the peak: a covariance that was saved as text has about four digits
# `_no_waves` needs a short side of this length, and a long one of this length, to judge their patterns.
_MIN_SHORT_SIDE, _MIN_LONG_SIDE = 4, 32
_CLEAR_COMPONENT = 3  # the ratio of the largest singular value to the smallest, which noise alone seldom reaches
# Power is spread evenly if its median is above the first fraction of its mean, and concentrated if it is below the
# second. White noise has ln 2 = 0.69, and a single peak has almost 0.
_SPREAD, _CONCENTRATED = 0.4, 0.1
_NEARLY_ALL = 0.05  # paths that leave less than this share of the energy have explained nearly all
# A quantiser with up to this many levels (4 bits) is coarse: a finer one's errors are nearly white noise. The levels
# are counted in a sample of about this many entries, for speed.
_COARSE, _SAMPLED = 16, 1021


class _Trial(NamedTuple):
    length: float  # of the description, in nats
    left: float  # the share of the data's energy


_NO_FIT = _Trial(math.inf, math.inf)


def misreadings(solution: Solution, layouts: bool) -> Iterator[Finding]:
    """What the data looks like, if not the channel that was described. Trying other `layouts` takes many more fits."""
    data, atoms, count = solution.problem.data, solution.problem.atoms, len(solution.paths)
    two_lines = data.ndim == 2 and atoms.seen == [BS, MS] and not atoms.has_beams
    # A lone path from broadside is real, and its own mirror image.
    if not (data.imag.any() and data.real.any()) and (data != data.flat[0]).any():
        if data.real.any() and data.real.min() >= 0:
            message = "the entries look like powers or magnitudes, and paths cannot be found without their phase"
            yield Finding("powers", f"{message}: give the complex measurements, or exp(j phase) if they are phases")
        else:
            message = f"the entries are {'real' if data.real.any() else 'imaginary'}, so every path has a mirror image"
            yield Finding(
                "real", f"{message}: give both parts, or exp(j phase) if they are phases. Levels in dB are not enough"
            )
    elif two_lines and _is_covariance(data):
        message = "this looks like a covariance matrix and not a channel, so the AoDs and gains mean nothing"
        yield Finding("covariance", f"{message}: give a square root of it as snapshots, as docs/recipes.md shows")
    elif _has_dead_line(data, len(atoms.shape)) and not (count <= 2 and solution.residual_db < GOOD_FIT_DB):
        message = "whole antennas or subcarriers are zero, and were fitted as data, which makes false paths"
        yield Finding("zeros", f"{message}: leave them out, and describe the rest by a combiner or by `frequencies`")
    elif solution.residual_db > GOOD_FIT_DB and (levels := _quantiser_levels(data)):
        message = (
            f"the real and imaginary parts take only {levels} different values. Such coarse quantisation creates "
            "harmonics, which appear as false paths, and it biases the gains: trust only the strongest paths' angles"
        )
        yield Finding("quantised", message)
    elif two_lines and (solution.residual_db > POOR_FIT_DB or count > MANY_PATHS) and (finding := _no_waves(data)):
        yield finding
    elif layouts and (sounding := _sounding(solution)):
        yield from better_layouts(data, sounding, order_in_noise(solution), solution.residual_db)


def order_in_noise(solution: Solution) -> int | None:
    """How many paths the given layout needs to leave only noise, if that is what its fit shows."""
    return len(solution.paths) if solution.selected and not solution.array_error else None


def better_layouts(
    data: Complexes, sounding: Sounding, order: int | None, residual_db: float = -math.inf
) -> list[Finding]:
    """A finding for each axis that fits far better in another layout. `order` is the one selected in the given one.

    Any snapshots are the last axis.
    """
    order = None if residual_db > POOR_FIT_DB else order  # then another layout may be better with more paths
    if order in (0, 1):
        return []
    data = _blend(data.reshape(math.prod(sounding.shape), -1)).reshape(sounding.shape)
    return _better_as_a_whole(data, sounding, order) or _flattened(data, sounding, order)


def _flattened(data: Complexes, sounding: Sounding, order: int | None) -> list[Finding]:
    """Beside a flattened axis there are usually packets, which share no paths. So one line of it is judged alone."""
    axis = int(np.argmax(data.shape))
    lines = np.moveaxis(data, axis, 0).reshape(data.shape[axis], -1)
    factor = sounding.atoms.factors[axis]
    if factor.beams is not None or len(factor.coordinates) != 1:
        return []
    evenly_spaced = np.ptp(np.diff(factor.cells)) == 0  # gaps at regular places would pass for a second axis
    many_paths = order is None or order > _ORDERS[-1]
    if not (evenly_spaced and many_paths and lines.shape[1] > 1 and _SHORTEST_FLATTENED <= len(lines) <= MAX_ELEMENTS):
        return []
    line = lines[:, [np.linalg.norm(lines, axis=0).argmax()]]
    return [each for each in _better_as_a_whole(line, Sounding(Array(len(line))), None) if each.kind == "flattened"]


def _better_as_a_whole(data: Complexes, sounding: Sounding, order: int | None) -> list[Finding]:
    """The findings for the axes whose other layouts, taken together, describe the data far better than the given."""
    # Step 1: choose the most likely layout of each axis separately.
    chosen = {}
    for axis in range(data.ndim):
        others = list(other_layouts(sounding, axis))
        if others and (best := _likeliest(data, sounding, axis, others)):
            chosen[axis] = best
    if not chosen:
        return []
    given = cache(partial(_trial, data, sounding, {}))  # the fit in the given layout, as a function of the order
    noise = cache(partial(_noise_share, data, sounding))

    # Step 2: look for a number of paths, below the selected order, with which those layouts win.
    for n_paths in (each for each in _ORDERS if order is None or each < order):
        other = _trial(data, sounding, chosen, n_paths)
        to_beat = other.length + _FAR_SHORTER
        # The given layout may use as many paths, or any number up to twice as many, or its own selected order.
        rival_orders = [n_paths, *(each for each in _ORDERS if each < 2 * n_paths), 2 * n_paths]
        if order and order <= _REFITTED:
            rival_orders.append(order)
        shorter = all(to_beat < given(each).length for each in rival_orders)
        if shorter and (other.left < _FAR_LESS * given(n_paths).left or other.left < _NEAR_NOISE * noise()):
            # Step 3: report only the axes that the win depends on, which are those without which it is lost.
            without = {axis: {a: layout for a, layout in chosen.items() if a != axis} for axis in chosen}
            return [chosen[a].finding for a in chosen if to_beat < _trial(data, sounding, without[a], n_paths).length]
        if given(n_paths).left < _NEARLY_ALL:
            break  # these paths are right, and with more of them another layout would only mimic the array's errors
    return []


def _noise_share(data: Complexes, sounding: Sounding) -> float:
    """The share of the data's energy that no paths explain."""
    fit = PathSearch(data, sounding.atoms).select_order(_REFITTED)
    return max(float(fit.cost * data.size / fit.freedom / np.vdot(data, data).real), _EXACT)


def _sounding(solution: Solution) -> Sounding | None:
    """The sounding, if its axes can have other layouts. Paired beams and antennas with gaps cannot."""
    atoms, sounding = solution.problem.atoms, solution.problem.sounding
    if sounding is None and all(np.ptp(f.positions) < f.length - 0.5 for f in atoms.factors if f.coordinates):
        return Sounding(*(Array(f.length, spacing=abs(float(f.scale)) / (2 * np.pi)) for f in atoms.factors))
    return None if atoms.paired else sounding


def _likeliest(data: Complexes, sounding: Sounding, axis: int, others: list[Layout]) -> Layout | None:
    """The layout in which a few waves best describe this axis's strongest pattern, if that is not the given one."""
    pattern = _blend(np.moveaxis(data, axis, 0).reshape(data.shape[axis], -1))
    if np.median(np.abs(pattern) ** 2) > _SPREAD * np.mean(np.abs(pattern) ** 2):  # no peaks, so save those fits
        others = [layout for layout in others if layout.finding.kind != "beamspace"]
    pattern = pattern.reshape([-1 if each == axis else 1 for each in range(data.ndim)])
    # For each axis, the arguments that shrink it to one entry.
    absent: list[dict] = [{"bs": Array(1), "combiner": None}, {"ms": Array(1), "precoder": None}, {"frequencies": [0]}]
    alone = altered(sounding, **{k: v for a in range(data.ndim) if a != axis for k, v in absent[a].items()})

    def length(layout: Layout | None) -> float:
        return min(_trial(pattern, alone, {axis: layout} if layout else {}, k).length for k in (1, 2, 4))

    return min([None, *others], key=length)


def _blend(columns: Complexes) -> Complexes:
    """The strongest combination of these columns, by power iteration, with a peak of 1."""
    blend = columns[:, np.linalg.norm(columns, axis=0).argmax()]
    for _ in range(_POWER_ITERATIONS if columns.shape[1] > 1 else 0):
        blend = columns @ (blend.conj() @ columns / np.abs(blend).max()).conj()
    return blend / np.abs(blend).max()


def _trial(data: Complexes, sounding: Sounding, layouts: Mapping[int, Layout], n_paths: int) -> _Trial:
    """Fit so many paths in these layouts. Where an axis has parts, their strongest blend places the paths for all."""
    for axis, layout in layouts.items():
        data = layout.transform(data, axis=axis) if layout.transform else data
    cuts = product(*(layouts[axis].parts if axis in layouts else [slice(None)] for axis in range(data.ndim)))
    parts = [data[cut] for cut in cuts]
    columns = np.column_stack([part.ravel() for part in parts])
    try:
        atoms = altered(sounding, **{ARGUMENTS[axis]: layout.value for axis, layout in layouts.items()}).atoms
        check_shows_paths(atoms)
    except ValueError:  # beams may be blind to this array
        return _NO_FIT
    unknowns = len(atoms.seen) / 2 + len(parts)  # of a path, in complex numbers
    if n_paths * unknowns > _MOST_UNKNOWNS * data.size or n_paths > max_fitted_paths(atoms):
        return _NO_FIT
    blend = _blend(columns) if len(parts) > 1 else columns
    fit = PathSearch(blend.reshape(atoms.shape), atoms).with_order(n_paths, restarts=0)
    left = fit.left
    if len(parts) > 1:
        singles = superpose(atoms.vectors(fit.increments), np.eye(n_paths, dtype=complex)).reshape(-1, n_paths)
        left = np.linalg.norm(columns - singles @ np.linalg.lstsq(singles, columns, rcond=None)[0]) ** 2
    share = max(float(left / np.vdot(data, data).real), _EXACT)
    if share > _MOST_LEFT_OF_TAPS and any(layout.transform for layout in layouts.values()):
        return _NO_FIT
    strengths = np.abs(fit.gains) ** 2
    above_noise = data.size * strengths / strengths.sum() / share
    of_paths = float(np.sum(unknowns * np.log1p(above_noise) + math.log(parts[0].size)))
    return _Trial(data.size * math.log(share) + of_paths, share)


def _is_covariance(matrix: Complexes) -> bool:
    """Rank one does not count, because a single path with equal AoA and AoD is also Hermitian."""
    if matrix.shape[0] != matrix.shape[1] or not np.allclose(
        matrix, matrix.conj().T, rtol=0, atol=_COVARIANCE_ROUNDING
    ):
        return False
    values = np.linalg.eigvalsh(matrix)
    return bool(-values[0] < _COVARIANCE_ROUNDING * values[-1] < values[-2])


def _quantiser_levels(data: Complexes) -> int:
    """The number of values that the real and imaginary parts take, or 0 if that does not show a coarse quantiser."""
    parts = data.ravel()[:: 1 + data.size // _SAMPLED]
    levels = len(np.unique([parts.real, parts.imag]))
    return levels if levels <= min(_COARSE, len(parts) / 2) else 0


def _has_dead_line(data: Complexes, n_axes: int) -> bool:
    return not data.all() and not all(any_along(data != 0, axis).all() for axis in range(n_axes))


def any_along(mask: np.ndarray, axis: int) -> np.ndarray:
    """For each place along this axis, whether any of its entries is set."""
    return np.asarray(mask.any(axis=tuple(other for other in range(mask.ndim) if other != axis)))


def _no_waves(matrix: Complexes) -> Finding | None:
    """What the long axis holds, if the strongest pattern is white along it and a clear wave or two across it."""
    wide = matrix if matrix.shape[0] <= matrix.shape[1] else matrix.T
    short, long = wide.shape
    if not _MIN_SHORT_SIDE <= short <= long / 2 or long < _MIN_LONG_SIDE:
        return None
    _, values, patterns = np.linalg.svd(wide, full_matrices=False)
    profile, spectrum = np.abs([patterns[0], np.fft.fft(patterns[0])]) ** 2
    stands_out = values[0] >= _CLEAR_COMPONENT * values[-1]
    white = np.median(spectrum) >= _SPREAD * spectrum.mean()
    if not (stands_out and white):
        return None
    if np.median(profile) < _CONCENTRATED * profile.mean():
        return Finding("taps", f"the longer axis has its power in a few entries, {AS_TAPS}. {_OR_BEAMSPACE}")
    message = (
        "the data is random along the longer axis, as if that axis held snapshots, so these paths are likely false"
    )
    return Finding(
        "snapshots", f"{message}: put that axis first, and give snapshots=True", int(np.argmax(matrix.shape))
    )
