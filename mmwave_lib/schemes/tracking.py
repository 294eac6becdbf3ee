"""Phase tracking for the paper's training and for OMP's, in which each setting of the combiner hears all the pilots.

The phases come from `SlotPhases`, as in the scan, and the paths from the scheme's own estimator. The search for a large
offset is not the scan's, which needs beams that change at random from slot to slot. These beams are so regular that an
offset can pass for other paths, and only a whole fit can tell.
"""

from collections.abc import Callable

import numpy as np

from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.beams import Hardware
from mmwave_lib.model.channel import Paths
from mmwave_lib.schemes.phases import MOST_REFITS, SlotPhases, slot_atoms

# The search reaches this far, in radians a slot, and so many of its offsets get a whole fit. Both cost time.
_LARGEST_OFFSET, _SHORTLIST = np.radians(30), 4
# One of those is believed if its fit leaves under this share of what the first fit left. With a share nearer to 1,
# the shifters' errors could choose it.
_BETTER_FIT = 0.8

Estimator = Callable[[Complexes], Paths]


class Pilots:
    """The slots of one training. `combiner` and `sent` hold its beams and its pilots, as columns over the antennas.

    The BS listens on `at_once` beams at a time. `in_time` indexes a measurement, (combiner beams, pilots), in the order
    in which it was heard. `atoms` are in that order, and `outputs` counts the entries of each slot.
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
    """Estimate the slots' phases and the paths in turn. `estimator` finds paths in an array like `heard`.

    `offset` is a first estimate, in radians a slot. If it comes from two slots `lag` apart, the truth may differ from
    it by whole turns over that lag.
    """
    fit = _Fit(pilots, heard, estimator, offset)
    first_residual = fit.residual()
    moved = fit.improve()
    if fit.oscillator.suspected:
        step = 2 * np.pi / (lag or 2 * len(pilots.outputs))  # with no lag, half a turn over the training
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
        """New phases from the paths, and then new paths. Returns whether the phases moved."""
        moved = self.oscillator.update(self.data, self.atoms, self.atoms.increments(self.paths), self.paths.gains)
        if moved:
            self.paths = self._estimate()
        return moved

    def residual(self) -> float:
        """The energy that the phases and the paths leave."""
        (atom_rows,) = self.atoms.vectors(self.atoms.increments(self.paths))
        return float(np.sum(np.abs(self.oscillator.removed(self.data) - self.paths.gains @ atom_rows) ** 2))

    def _estimate(self) -> Paths:
        corrected = np.empty(self._shape, complex)
        corrected[self._in_time] = self.oscillator.removed(self.data)
        return self._estimator(corrected)


def _shortlist(fit: _Fit, centre: float, step: float) -> Reals:
    """Of the offsets so far apart, the few with which one path explains most."""
    reach = int(np.ceil(_LARGEST_OFFSET / step))
    offsets = centre + step * np.arange(-reach, reach + 1)
    scaled = fit.data / np.abs(fit.data).max()
    explained = [fit.oscillator.explained(scaled, fit.atoms, offset) for offset in offsets]
    return offsets[np.argsort(explained)[-_SHORTLIST:]]
