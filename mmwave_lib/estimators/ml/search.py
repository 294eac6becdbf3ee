"""The search for the likeliest paths, with their number given or selected."""

from collections.abc import Callable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from mmwave_lib.estimators.ml.detection import Detector, noise_peak
from mmwave_lib.estimators.ml.grid import Grid
from mmwave_lib.estimators.ml.growth import MANY_FITTED, Grower
from mmwave_lib.estimators.ml.pruning import prune, without_redundant_paths
from mmwave_lib.estimators.ml.refine import FINE, ROUGH, Fit, Refiner, best
from mmwave_lib.estimators.ml.restarts import RESTARTS, is_crowded, restart
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.atoms import Atoms

MAX_ORDER = 64  # the most paths that model-order selection reports
# In this many entries or fewer, a handful of equal paths can pass for noise until all are fitted.
_FEW_ENTRIES = 200
# In this many entries or fewer, even the last of those paths can fail the test, so up to `_MAX_MASKED` paths are also
# tested as a group. Each costs one more fit, which larger data does not need.
_VERY_FEW_ENTRIES, _MAX_MASKED = 20, 4
_SPARE_PATHS = 3  # are let in to escape a local minimum. More escape more often, and take longer
# Paths as faint as round-off are sought if the residual is within this factor of round-off. They are kept if this many
# of them leave less than this fraction of it, which true paths do and round-off errors do not.
_NEAR_ROUND_OFF, _MAX_FAINT_PATHS, _LEFT_BY_FAINT_PATHS = 100, 8, 1e-5
_EXPECTED_RESIDUAL = 1e-3  # of the energy, for a fit that resumes. It only sets the first weight of the prior


class _Plan(NamedTuple):
    """What every search of one sounding shares."""

    grid: Grid
    threshold: float  # the `noise_peak` of one snapshot
    rounding: float  # the relative size of the strongest false path that single precision makes


_PLANS: WeakKeyDictionary[Atoms, _Plan] = WeakKeyDictionary()


def plan(atoms: Atoms, earlier: Atoms | None = None) -> _Plan:
    """Build it once. If `earlier` are the atoms of the first of these paired beams, reuse their share of it."""
    if atoms not in _PLANS:
        # A phase's rounding error grows with the phase, and so with the aperture and the band.
        rounding = 2.0**-23 * (1 + sum(np.ptp(row) for row in atoms.positions))
        grid = Grid(atoms, plan(earlier).grid if earlier else None)
        _PLANS[atoms] = _Plan(grid, noise_peak([row.std() for row in atoms.positions]), rounding)
    return _PLANS[atoms]


class PathSearch:
    """The search for paths in data of about unit peak magnitude.

    data: of shape `atoms.shape`, and then any axis of snapshots.
    precision: the relative size of the rounding errors of the data's type, below which nothing is a path.
    model_error: given a fit and a pattern in the data, the variance that errors of the hardware put along it.
        A new path has to stand out of those as well as the noise.
    """

    def __init__(
        self,
        data: Complexes,
        atoms: Atoms,
        noise_var: float | None = None,
        precision: float = 1e-10,
        model_error: Callable[[Fit, Complexes], float] | None = None,
    ) -> None:
        self.grid, threshold, rounding = plan(atoms)
        self._atoms = atoms
        self._refiner = Refiner(data, atoms, self.grid.order)
        self._detector = Detector(data, atoms, noise_var, threshold)
        # Energies that are only rounding: in the data's own type, and in single precision.
        energy = self._refiner.empty.cost
        self._floor = precision**2 * energy
        self._faint = max(self._floor, rounding**2 * energy)
        self._grower = Grower(atoms, self.grid, self._refiner, self._detector, self._faint, model_error)

    def with_order(self, n_paths: int, start: Reals | None = None, restarts: int = RESTARTS) -> Fit:
        """The best fit found with that many paths. `start` holds increments found before."""
        fit = self._refiner.refine(self._grower.fill(self._resumed(start), n_paths), FINE)
        # A clear atom left over can mean a local minimum. Let in more paths, then drop the least useful.
        larger = self._grower.grow(fit, min(n_paths + _SPARE_PATHS, self._detector.most_testable), self._floor)
        if len(larger.gains) > n_paths:
            fit = best([fit, self.pruned(larger, n_paths)])
        if is_crowded(self._atoms, self._detector.snapshots, n_paths):
            fit = restart(fit, restarts, self._grower)
        return fit

    def select_order(self, most: int, start: Reals | None = None) -> Fit:
        """The paths that stand out of the noise, up to a maximum of `most`. `start` holds earlier increments."""
        refiner, detector = self._refiner, self._detector
        most = min(most, detector.most)
        fit = self._grower.grow(self._resumed(start), most, self._faint)
        may_be_masked = detector.noise_var is None and start is None
        if may_be_masked and detector.size <= _FEW_ENTRIES:
            fit = self._grower.look_ahead(fit, most)
        out_of_room = len(fit.gains) == most and fit.cost > self._faint
        if out_of_room and most > MANY_FITTED:  # the data holds still more paths, so none is redundant
            return refiner.restrained(refiner.refine(fit, ROUGH), ROUGH)
        fit, floor = self._with_faint_paths(fit, most)
        fit = without_redundant_paths(refiner.refine(fit, FINE), floor, refiner, detector)
        return self._with_masked_paths(fit, most) if may_be_masked and detector.size <= _VERY_FEW_ENTRIES else fit

    def pruned(self, fit: Fit, most: int) -> Fit:
        """The fit without its least useful paths, if it has more than `most`."""
        return prune(fit, most, self._refiner)

    def _resumed(self, start: Reals | None) -> Fit:
        empty = self._refiner.empty
        if start is None:
            return empty
        return self._refiner.refine(self._refiner.fit(start, _EXPECTED_RESIDUAL * empty.cost), ROUGH)

    def _with_masked_paths(self, fit: Fit, most: int) -> Fit:
        """Try the next few orders, and accept each one whose additional paths stand out as a group.

        The noise is estimated from the residual, so a strong path that is not yet fitted masks the one being tested.
        """
        ahead = fit
        while len(ahead.gains) < min(most, len(fit.gains) + _MAX_MASKED) and ahead.cost > self._faint:
            ahead = self.with_order(len(ahead.gains) + 1, ahead.increments, restarts=0)
            if self._detector.stand_out_together(fit, ahead):
                fit = ahead
        return fit

    def _with_faint_paths(self, fit: Fit, most: int) -> tuple[Fit, float]:
        """The fit, and the energy below which nothing in it is a path.

        Whatever its type is now, the data may have been computed in single precision. Paths as faint as those errors
        count only if a few of them explain all that is left.
        """
        if self._floor < fit.cost < _NEAR_ROUND_OFF * self._faint:
            most = min(most, self._detector.most_testable, len(fit.gains) + _MAX_FAINT_PATHS)
            larger = self._grower.grow(fit, most, self._floor)
            if larger.cost < _LEFT_BY_FAINT_PATHS * fit.cost:
                return larger, self._floor
        return fit, self._faint
