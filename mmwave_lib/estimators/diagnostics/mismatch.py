"""Signs that the data does not fit the array as it was described, although paths may fit it closely.

An error on each antenna distorts a path's pattern along that one axis. Additional paths can reproduce the distortion,
and they then agree with the true path in the other end's angles, in delay, and in how their gains vary over snapshots.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from mmwave_lib.estimators.diagnostics.layouts import Finding
from mmwave_lib.estimators.diagnostics.residual_check import LEVEL
from mmwave_lib.estimators.ml import PathSearch
from mmwave_lib.estimators.ml.refine import powers
from mmwave_lib.estimators.solution import Solution
from mmwave_lib.model.arrays import Reals
from mmwave_lib.model.atoms import BAND_AXIS, BS_AXIS, MS_AXIS

USUAL_CAUSES = "its calibration, the order of its antennas, and its geometry"
# Paths whose unknowns are more than this share of an axis's entries would fit any data along it.
_FILLED = 0.75
# The false paths of a calibration error have less than this share of the true one's power, unless they are many.
_FAINT_COPY = 0.2
# A path that has this many noise variances in the mean snapshot also shows in one snapshot alone.
_CLEAR = 30
# Errors with more than this share of the power are no small change to a plane wave.
_LARGE_ERRORS = 0.25
# Two increments agree within so many standard errors. None is less than this phase, RMS over the antennas in radians,
# which is a fortieth of a beamwidth.
_AGREE, _LEAST_ERROR = 3, 0.045
# Two paths are coherent if the fraction of one's gains that the other's do not explain is below this many times what
# noise would cause. The limits keep the test useful when the noise is very weak, and when it is very strong.
_NOISE_MARGIN, _COHERENCE_LIMITS = 3, (0.01, 0.5)
_BY_ACCIDENT = 10 * LEVEL  # copies count if they would agree by accident with less than this probability
_MANY_COPIES = 4  # or half of the axis's entries, if that is more. So many count even if they are not faint
_SNAPSHOTS_TRIED = 3  # alone, for their own timing. Each costs a search


class _Alike(NamedTuple):
    """Which paths agree in every coordinate but those of one axis, and the chance that they would.

    Both are (a path, a weaker path). With no other coordinates, all agree.
    """

    pairs: np.ndarray
    chances: Reals


def mismatch(solution: Solution) -> Finding | None:
    """The first such sign."""
    if solution.array_error:
        return _array_errors(solution.array_error / (1 + solution.array_error))
    if len(solution.paths) < 2:
        return None
    for axis, alike in _alike_along_each_axis(solution):
        if axis != BAND_AXIS and (symptom := _copies(solution, axis, alike)):
            message = f"the data may not fit the array as described: {symptom}. Some of them may be false. "
            return Finding("calibration", f"{message}Check {USUAL_CAUSES}")
        if axis == BAND_AXIS and alike.pairs.any() and _snapshots_need_fewer(solution):
            message = (
                "each snapshot alone needs far fewer paths, as when packets have their own timing, so these delays are "
                "likely false: estimate each packet alone, or pool their angles as docs/recipes.md shows"
            )
            return Finding("timing", message)
    return None


def _array_errors(share: float) -> Finding:
    message = (
        "the data does not fit the array as described: errors that are the same in every snapshot hold "
        f"{100 * share:.2g}% of the power. The model order and the standard errors allow for them, "
    )
    if share > _LARGE_ERRORS:
        message += f"but they are so large that the paths may be false. Check {USUAL_CAUSES}"
    else:
        message += f"but a weak path may be mistaken for such errors. Check {USUAL_CAUSES}"
    return Finding("calibration", message)


def has_alike_paths(solution: Solution) -> bool:
    """Whether two paths differ along one axis alone."""
    return any(alike.pairs.any() for _, alike in _alike_along_each_axis(solution))


def _alike_along_each_axis(solution: Solution) -> Iterator[tuple[int, _Alike]]:
    atoms, errors = solution.problem.atoms, _increment_errors(solution)
    apart = np.abs(np.angle(np.exp(1j * (solution.increments[:, :, None] - solution.increments[:, None]))))
    windows = np.minimum(_AGREE * np.hypot(errors[:, :, None], errors[:, None]), np.pi)
    for axis, rows in enumerate(atoms.rows):
        if rows.stop > rows.start:
            others = np.delete(np.arange(len(atoms.seen)), rows)
            pairs = np.triu((apart < windows)[others].all(axis=0), 1)
            yield axis, _Alike(pairs, np.prod(windows[others] / np.pi, axis=0))


def _increment_errors(solution: Solution) -> Reals:
    """Each increment's standard error if its path stood alone: (seen coordinates, paths)."""
    spreads = np.array([row.std() for row in solution.problem.atoms.positions])
    return np.maximum(np.sqrt(solution.noise_var / (2 * _energies(solution))), _LEAST_ERROR) / spreads[:, None]


def _energies(solution: Solution) -> Reals:
    return solution.problem.atoms.products(solution.increments).diagonal().real * powers(solution.gains) + 1e-300


def _coherent(solution: Solution) -> np.ndarray:
    """For each two paths, whether their gains keep one ratio from snapshot to snapshot, but for noise."""
    gains = solution.gains.reshape(len(solution.paths), -1)
    units = gains / np.sqrt(powers(gains) + 1e-300)[:, None]
    gram = solution.problem.atoms.products(solution.increments)
    noise = gains.shape[1] * solution.noise_var * np.linalg.pinv(gram).diagonal().real / (powers(gains) + 1e-300)
    return 1 - np.abs(units @ units.conj().T) ** 2 < np.clip(
        _NOISE_MARGIN * np.add.outer(noise, noise), *_COHERENCE_LIMITS
    )


def _copies(solution: Solution, axis: int, alike: _Alike) -> str:
    """In words, a set of paths that only this end tells apart, if it is too large or too unlikely to be real."""
    if not alike.pairs.any():
        return ""
    atoms, count, strengths = solution.problem.atoms, len(solution.paths), powers(solution.gains)
    factor, end = atoms.factors[axis], {BS_AXIS: "BS", MS_AXIS: "MS"}[axis]
    entries = min(factor.length, factor.positions.shape[1])
    pairs = alike.pairs & _coherent(solution)
    for path in np.flatnonzero(pairs.any(axis=1)):
        copies = np.flatnonzero(pairs[path])
        size = len(copies) + 1
        words = f"{size} paths differ in their angle at the {end} alone"
        if size * (1 + len(factor.coordinates) / 2) > _FILLED * entries:
            kind = "antennas" if factor.beams is None else "beams"
            return f"{words}, and that many paths would fit any data from {entries} {kind}"
        # That some path has so many of the others agree with it by accident: a binomial tail.
        chance = count * betainc(len(copies), count - len(copies), np.median(alike.chances[path, copies]))
        faint = strengths[copies].max() < _FAINT_COPY * strengths[path]
        many = size >= max(_MANY_COPIES, entries / 2)
        if size > 2 and chance < _BY_ACCIDENT and (faint or many):
            return words
    return ""


def _snapshots_need_fewer(solution: Solution) -> bool:
    """Whether each of the strongest snapshots has at most half as many paths as show clearly in all of them."""
    problem = solution.white
    clear = np.count_nonzero(_energies(solution) > _CLEAR * problem.snapshots * solution.noise_var)
    if problem.snapshots == 1 or clear < 2:
        return False
    most, strengths = int(clear) // 2, powers(solution.gains.T)
    # One short snapshot would take its own paths for noise, so the noise variance is that of all of them.
    noise_var = solution.white_noise_var if problem.noise_var is None else problem.noise_var
    strongest = np.argsort(-strengths)[:_SNAPSHOTS_TRIED]
    for snapshot in strongest[strengths[strongest] > 0]:  # a lost packet may be all zeros
        search = PathSearch(problem.data[..., snapshot], problem.atoms, noise_var, problem.precision)
        if len(search.select_order(most + 1).gains) > most:
            return False
    return True
