"""Phase tracking for the paper's training and for OMP's, in which every combiner setting receives all the pilots.

`SlotPhases` estimates the phases, as it does for the scan, and the scheme's own estimator finds the paths. The scan's
search for a large frequency offset cannot be used here, because it needs beams that change at random from slot to slot.
With these regular beams, an offset can look like a different set of paths. So we fit all the paths for each of several
candidate offsets, and compare the residuals.
"""

from collections.abc import Callable

import numpy as np

from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.beams import Hardware
from mmwave_lib.model.channel import Paths
from mmwave_lib.schemes.phases import MOST_REFITS, SlotPhases, slot_atoms

# The largest offset that is searched, in radians per slot, and the number of candidates for which all the paths are
# fitted. Raising either takes more time.
_LARGEST_OFFSET, _SHORTLIST = np.radians(30), 4
# A candidate is accepted only if its residual energy is below this fraction of the first fit's. With a fraction closer
# to 1, the errors of the phase shifters could make a wrong offset win.
_BETTER_FIT = 0.8

Estimator = Callable[[Complexes], Paths]


class Pilots:
    """The slots of one training. The columns of `combiner` are its beams, and those of `sent` are its pilots.

    The BS receives on `at_once` beams in each slot. Indexing a measurement of shape (combiner beams, pilots) with
    `in_time` lists its entries in the order in which they were received. `atoms` uses that same order, and `outputs` is
    the number of entries in each slot.
    """

    def __init__(self, hardware: Hardware, combiner: Complexes, sent: Complexes, at_once: int) -> None:
        n_settings, n_pilots = combiner.shape[1] // at_once, sent.shape[1]
        setting, pilot, output = np.indices((n_settings, n_pilots, at_once)).reshape(3, -1)
        beam = setting * at_once + output
        self.in_time = beam, pilot
        self.outputs = np.full(n_settings * n_pilots, at_once)
        self.atoms = slot_atoms(hardware, combiner[:, beam], sent[:, pilot])


def fit_with_phases(
    pilots: Pilots, heard: Complexes, estimator: Estimator, offset: float = 0.0, lag: int | None = None
) -> Paths:
    """Alternate between estimating the slots' phases and the paths. `estimator` finds paths in an array like `heard`.

    `offset` is a first estimate of the frequency offset, in radians per slot. If it was measured between two slots that
    are `lag` slots apart, it is ambiguous: the true offset may differ from it by a multiple of 2π / lag.
    """
    fit = _Fit(pilots, heard, estimator, offset)
    first_residual = fit.residual()
    moved = fit.improve()
    if fit.oscillator.suspected:
        step = 2 * np.pi / (lag or 2 * len(pilots.outputs))  # with no lag, a phase of π over the whole training
        rivals = [_Fit(pilots, heard, estimator, other) for other in _shortlist(fit, offset, step)]
        best = min(rivals, key=_Fit.residual)
        if best.residual() < _BETTER_FIT * first_residual:
            fit, moved = best, best.improve()
    for _ in range(MOST_REFITS - 1):
        if not moved:
            break
        moved = fit.improve()
    return fit.paths


class _Fit:
    """The phases and the paths of one measurement, starting from an offset."""

    def __init__(self, pilots: Pilots, heard: Complexes, estimator: Estimator, offset: float) -> None:
        self.data, self.atoms = heard[pilots.in_time], pilots.atoms
        self._in_time, self._shape, self._estimator = pilots.in_time, heard.shape, estimator
        self.oscillator = SlotPhases()
        self.oscillator.extend(pilots.outputs)
        if offset:
            self.oscillator.assume(offset)
        self.paths = self._estimate()

    def improve(self) -> bool:
        """Estimate the phases from the paths, and then the paths again. Returns whether the phases changed."""
        moved = self.oscillator.update(self.data, self.atoms, self.atoms.increments(self.paths), self.paths.gains)
        if moved:
            self.paths = self._estimate()
        return moved

    def residual(self) -> float:
        """The energy of the data that the phases and the paths do not explain."""
        (atom_rows,) = self.atoms.vectors(self.atoms.increments(self.paths))
        return float(np.sum(np.abs(self.oscillator.removed(self.data) - self.paths.gains @ atom_rows) ** 2))

    def _estimate(self) -> Paths:
        corrected = np.empty(self._shape, complex)
        corrected[self._in_time] = self.oscillator.removed(self.data)
        return self._estimator(corrected)


def _shortlist(fit: _Fit, centre: float, step: float) -> Reals:
    """Try offsets `step` apart around `centre`, and return those with which a single path explains the most energy."""
    reach = int(np.ceil(_LARGEST_OFFSET / step))
    offsets = centre + step * np.arange(-reach, reach + 1)
    scaled = fit.data / np.abs(fit.data).max()
    explained = [fit.oscillator.explained(scaled, fit.atoms, offset) for offset in offsets]
    return offsets[np.argsort(explained)[-_SHORTLIST:]]
