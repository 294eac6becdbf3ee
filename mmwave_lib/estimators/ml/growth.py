"""Adding paths to a fit. Each enters at the strongest atom of the residual, and then all move together."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np

from mmwave_lib.estimators.ml.detection import Detector
from mmwave_lib.estimators.ml.grid import Grid
from mmwave_lib.estimators.ml.refine import ROUGH, Fit, Refiner
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.atoms import Atoms

# A path close to another explains more, once both have moved, than its peak shows. So this share of the threshold
# earns it a trial.
_WORTH_TRYING = 0.7
# A path that passes this many times the threshold needs no second look.
_CLEARLY = 2
# How many paths that fail the test `look_ahead` adds, before it gives up.
_LOOK_AHEAD = 12
# Among this many paths a new one moves the others little, so a full refinement follows only every few paths.
MANY_FITTED, _REFINE_EVERY = 24, 4
# From this many entries on, each pass over the data is expensive, so several paths are added at a time.
_LARGE = 2**17
# They are chosen among so many peaks. Each has this share of the strongest one's energy, and this many times the energy
# of any other's sidelobe.
_PEAKS, _WITHIN, _ABOVE_SIDELOBES = 256, 0.01, 9
# A peak is tried only above this fraction of the round-off floor. It is below 1 for the reason of `_WORTH_TRYING`.
_TRIAL_FLOOR = 0.1
# The grid's estimate of a path's energy may be too high, so at least this fraction of the cost is expected to remain.
_MIN_REMAINING = 0.01

# Whoever wants to show progress sets this. It is told the number of paths so far.
ON_PROGRESS: ContextVar[Callable[[int], None]] = ContextVar("ON_PROGRESS", default=lambda n_paths: None)


@dataclass
class Grower:
    """`faint` is the energy of the strongest false path that rounding could make. `model_error` is `PathSearch`'s."""

    atoms: Atoms
    grid: Grid
    refiner: Refiner
    detector: Detector
    faint: float
    model_error: Callable[[Fit, Complexes], float] | None

    def fill(self, fit: Fit, n_paths: int) -> Fit:
        """Add paths up to that number, whether or not they stand out."""
        while len(fit.gains) < n_paths:
            fit = self._add(fit, *self._next_paths(fit, n_paths))
        return fit

    def grow(self, fit: Fit, most: int, floor: float) -> Fit:
        """Add paths while they stand out, and explain more than the energy `floor`."""
        while len(fit.gains) < most and fit.cost > floor:
            increments, explained = self._next_paths(fit, most)
            if not self.detector.stands_out(explained, fit, _TRIAL_FLOOR * floor, _WORTH_TRYING):
                break
            larger = self._add(fit, increments, explained)
            explained = fit.cost - larger.cost
            if self.model_error is not None and explained > 0:
                error_var = self.model_error(fit, fit.residual - larger.residual)
                explained /= 1 + error_var * self.detector.size / larger.cost
            if not self.detector.stands_out(explained, fit, floor):
                break
            fit = larger
        return fit

    def look_ahead(self, fit: Fit, most: int) -> Fit:
        """Keep adding paths that fail the test, and accept them if the residual then collapses."""
        ahead, limit = fit, min(most, self.detector.most_testable)
        while len(ahead.gains) < min(limit, len(fit.gains) + _LOOK_AHEAD) and ahead.cost > self.faint:
            before = ahead
            ahead = self.fill(before, len(before.gains) + 1)
            if self.detector.stands_out(before.cost - ahead.cost, before, self.faint, _CLEARLY):
                fit = ahead = self.grow(ahead, most, self.faint)
        return fit

    def _next_paths(self, fit: Fit, most: int) -> tuple[Reals, float]:
        """The increments of the strongest atom left, or in large data of several, and the energy that they explain."""
        if self.detector.size < _LARGE:
            return self.grid.strongest(fit.residual)
        increments, energies = self.grid.peaks(fit.residual, _PEAKS)
        products = np.abs(self.atoms.products(increments))
        overlaps = products**2 / np.outer(products.diagonal(), products.diagonal())
        sidelobes = (np.tril(overlaps, -1) * energies).max(axis=1)  # what a stronger peak puts at each
        apart = energies > np.maximum(_ABOVE_SIDELOBES * sidelobes, _WITHIN * energies[0])
        chosen = [0]
        for peak in range(1, len(energies)):
            if apart[peak] and self.detector.stands_out(energies[peak], fit, self.faint, _CLEARLY):
                chosen.append(peak)
        chosen = chosen[: (most - len(fit.gains) + 1) // 2]  # half of the room is kept for paths that these hide
        return increments[:, chosen], float(energies[chosen].sum())

    def _add(self, fit: Fit, increments: Reals, explained: float) -> Fit:
        ON_PROGRESS.get()(len(fit.gains))
        expected = max(fit.cost - explained, _MIN_REMAINING * fit.cost)
        larger = self.refiner.fit(np.concatenate((fit.increments, increments), axis=1), expected)
        if len(fit.gains) < MANY_FITTED or len(fit.gains) % _REFINE_EVERY == 0:
            return self.refiner.refine(larger, ROUGH)
        return self.refiner.refine(larger, ROUGH, max_iterations=1)
