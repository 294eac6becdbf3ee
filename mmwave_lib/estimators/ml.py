"""Off-grid maximum likelihood on any set of antennas, and the count of the paths.

In white Gaussian noise the likelihood peaks at the least-squares fit. Paths enter one at a time at the strongest wave
of the residual, and all move together after each. The idea is that of Mamandipoor, Ramasamy and Madhow, "Newtonized
Orthogonal Matching Pursuit", IEEE Trans. Signal Process. 64(19), 2016.
"""

import numpy as np

from mmwave_lib.estimators.detection import significance, strongest_wave, threshold
from mmwave_lib.estimators.refine import Fit, Refiner
from mmwave_lib.model.arrays import Complexes, Indices, Reals

# Tolerances of `Refiner.refine`: while paths are still being added, and for the answer.
_ROUGH, _FINE = 2.0, 1e-4
# In a block of this many entries or fewer, a handful of equal paths can pass for noise until all are fitted.
_CROWDED = 200


def max_fitted_paths(n_entries: int) -> int:
    """A path has four real unknowns, and a fit needs more numbers than unknowns."""
    return (n_entries - 1) // 2


class PathSearch:
    """The search for paths in one block of unit peak magnitude.

    rows, columns: sorted antenna positions from 0. limits: the largest physical phase step on each axis, or infinity.
    precision: the relative size of the block's rounding errors, below which nothing is a path.
    """

    def __init__(
        self,
        block: Complexes,
        rows: Indices,
        columns: Indices,
        limits: Reals,
        noise_var: float | None,
        precision: float,
    ) -> None:
        self._refiner = Refiner(block, rows, columns, limits)
        self._geometry = (rows, columns, limits)
        self._size, self._noise_var = block.size, noise_var
        self._floor = precision**2 * self._refiner.empty().cost
        self._threshold = threshold(rows, columns)

    def with_count(self, n_paths: int) -> Reals:
        """Phase steps, of shape (2, n_paths), of the best fit found with that many paths."""
        fit = self._refiner.empty()
        for _ in range(n_paths):
            fit = self._add(fit, strongest_wave(fit.residual, *self._geometry)[0])
        fit = self._refiner.refine(fit, _FINE)
        # A clear wave left over can mean a local minimum. Let in a few more paths, then drop the least useful.
        larger = self._grow(fit, min(n_paths + 3, self._size // 3))
        if len(larger.gains) > n_paths:
            while len(larger.gains) > n_paths:
                larger = self._drop_weakest(larger)
            fit = min(fit, larger, key=lambda candidate: candidate.cost)
        return fit.steps

    def counting(self, most: int) -> Reals:
        """Phase steps of the paths that stand out of the noise, `most` of them at most."""
        most = min(most, max_fitted_paths(self._size))
        fit = self._grow(self._refiner.empty(), most)
        if self._noise_var is None and self._size <= _CROWDED:
            fit = self._look_ahead(fit, most)
        fit = self._refiner.refine(fit, _FINE)
        # Later paths can make an earlier one redundant.
        while len(fit.gains) and not self._clearly_needed(fit):
            smaller = self._drop_weakest(fit)
            if self._stands_out(smaller.cost - fit.cost, smaller, self._threshold):
                break
            fit = smaller
        return fit.steps

    def _add(self, fit: Fit, steps: Reals) -> Fit:
        return self._refiner.refine(self._refiner.fit(np.concatenate((fit.steps, steps), axis=1)), _ROUGH)

    def _stands_out(self, explained: float, before: Fit, level: float) -> bool:
        freedom = self._size - 2 * len(before.gains)
        return explained > self._floor and significance(explained, before.cost, freedom, self._noise_var) > level

    def _grow(self, fit: Fit, most: int) -> Fit:
        while len(fit.gains) < most and fit.cost > self._floor:
            steps, explained = strongest_wave(fit.residual, *self._geometry)
            # A path close to another explains more, once both have moved, than its peak shows.
            if not self._stands_out(explained, fit, 0.7 * self._threshold):
                break
            larger = self._add(fit, steps)
            if not self._stands_out(fit.cost - larger.cost, fit, self._threshold):
                break
            fit = larger
        return fit

    def _look_ahead(self, fit: Fit, most: int) -> Fit:
        """Keep adding paths that fail the test, and accept them if the residual then collapses."""
        ahead, strict = fit, 2 * self._threshold
        while len(ahead.gains) < min(most, self._size // 3, len(fit.gains) + 12) and ahead.cost > self._floor:
            before, ahead = ahead, self._add(ahead, strongest_wave(ahead.residual, *self._geometry)[0])
            if self._stands_out(before.cost - ahead.cost, before, strict):
                fit = ahead = self._grow(ahead, most)
        return fit

    def _losses(self, fit: Fit) -> Reals:
        """The rise in cost from dropping each path, if the others adjust their gains but do not move."""
        ridge = 1e-12 * self._size * np.eye(len(fit.gains))
        return np.abs(fit.gains) ** 2 / np.linalg.inv(fit.gram + ridge).diagonal().real

    def _clearly_needed(self, fit: Fit) -> bool:
        """Whether each path is strong and alone in its beam, so that no neighbour could move in to replace it."""
        losses = self._losses(fit)
        alone = np.all(losses > 0.5 * self._size * np.abs(fit.gains) ** 2)
        weakest = losses.min() / 4
        return bool(alone) and self._stands_out(weakest, fit._replace(cost=fit.cost + weakest), self._threshold)

    def _drop_weakest(self, fit: Fit) -> Fit:
        candidates = (np.delete(fit.steps, path, axis=1) for path in np.argsort(self._losses(fit))[:2])
        fits = (self._refiner.refine(self._refiner.fit(steps), _FINE) for steps in candidates)
        return min(fits, key=lambda candidate: candidate.cost)
