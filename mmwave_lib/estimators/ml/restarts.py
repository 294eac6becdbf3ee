"""Random restarts, for data with so few entries for each path that the search can end in a local minimum."""

import numpy as np

from mmwave_lib.estimators.ml.growth import Grower
from mmwave_lib.estimators.ml.pruning import losses, prune
from mmwave_lib.estimators.ml.refine import FINE, Fit, best
from mmwave_lib.model.atoms import Atoms

RESTARTS = 40  # at most. More leave fewer wrong fits, and take proportionally longer
# Data is crowded if it has no more entries than this for each path. Beams have higher sidelobes than whole arrays, and
# so need more entries.
_CROWDED, _CROWDED_BEAMS = 8, 16
# With more paths than this, a restart takes too long.
_MOST_PATHS = 12
# In a wrong fit, what is left of the true paths passes for noise, and some false path is little stronger than that. So
# a fit is right if every path passes this many times the threshold, or if so many restarts in a row end on it.
_BEYOND_DOUBT, _CONFIRMED = 5, 15
_MAX_KEPT, _SPARE_PATHS = 3, 2  # keeping few paths moves far from the old fit, and spare ones let the search recover
_SAME_COST = 1e-3  # two fits whose costs differ by less than this fraction are the same minimum


def is_crowded(atoms: Atoms, snapshots: int, n_paths: int) -> bool:
    """Whether restarts are needed, and affordable."""
    few = _CROWDED_BEAMS if atoms.has_beams else _CROWDED
    return 1 < n_paths <= _MOST_PATHS and atoms.rank * snapshots <= few * n_paths


def restart(fit: Fit, restarts: int, grower: Grower) -> Fit:
    """While the fit may be wrong, keep a few of its paths, add a random one, grow past the order, and prune."""
    refiner, detector = grower.refiner, grower.detector
    n_paths, rng, repeats = len(fit.gains), np.random.default_rng(0), 0
    noise = max(grower.faint, detector.size * (detector.noise_var or 0))
    for _ in range(restarts):
        if fit.cost <= noise or repeats == _CONFIRMED:
            break
        if detector.would_be_missed(losses(fit).min(), fit, 0, _BEYOND_DOUBT):
            break
        kept = fit.increments[:, rng.permutation(n_paths)[: rng.integers(min(_MAX_KEPT + 1, n_paths))]]
        start = np.column_stack([kept, rng.uniform(-np.pi, np.pi, len(kept))])
        larger = grower.fill(refiner.fit(start, fit.cost), min(n_paths + _SPARE_PATHS, detector.most))
        other = refiner.refine(prune(larger, n_paths, refiner), FINE)
        repeats = repeats + 1 if abs(other.cost - fit.cost) < _SAME_COST * fit.cost else 0
        fit = best([fit, other])
    return fit
