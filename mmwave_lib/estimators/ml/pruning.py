"""Dropping paths from a fit. Later paths can make an earlier one redundant."""

import numpy as np

from mmwave_lib.estimators.ml.detection import Detector
from mmwave_lib.estimators.ml.refine import FINE, Fit, Refiner, best, powers
from mmwave_lib.model.arrays import Reals

# A path is kept without a trial if the others' gains cannot make up this share of its energy, and it would stand out
# with its loss divided by the margin. Stricter values cost more trials.
_ALONE, _MARGIN = 0.5, 4


def losses(fit: Fit) -> Reals:
    """The rise in cost from dropping each path, if the others adjust their gains but do not move."""
    ridge = 1e-12 * fit.gram.diagonal().real.max() * np.eye(len(fit.gains))
    return powers(fit.gains) / np.linalg.inv(fit.gram + ridge).diagonal().real


def prune(fit: Fit, most: int, refiner: Refiner) -> Fit:
    """The fit without its least useful paths, if it has more than `most`."""
    while len(fit.gains) > most:
        fit = _drop_weakest(fit, refiner)
    return fit


def without_redundant_paths(fit: Fit, floor: float, refiner: Refiner, detector: Detector) -> Fit:
    """Drop the weakest path for as long as it does not stand out, or explains no more than the energy `floor`."""
    while len(fit.gains) and not _all_clearly_needed(fit, floor, detector):
        smaller = _drop_weakest(fit, refiner)
        if detector.stands_out(smaller.cost - fit.cost, smaller, floor):
            break
        fit = smaller
    return fit


def _all_clearly_needed(fit: Fit, floor: float, detector: Detector) -> bool:
    """Whether each path is strong and alone in its beam, so that no neighbour could move in to replace it."""
    loss = losses(fit)
    alone = np.all(loss > _ALONE * fit.gram.diagonal().real * powers(fit.gains))
    return bool(alone) and detector.would_be_missed(loss.min() / _MARGIN, fit, floor)


def _drop_weakest(fit: Fit, refiner: Refiner) -> Fit:
    """Try the two paths whose loss looks least, since the others' moves can change which is."""
    candidates = [np.delete(fit.increments, path, axis=1) for path in np.argsort(losses(fit))[:2]]
    return best(refiner.refine(refiner.fit(increments, fit.cost), FINE) for increments in candidates)
