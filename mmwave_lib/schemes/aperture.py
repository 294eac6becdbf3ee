"""Training over the whole aperture, slot by slot: the beams, the measurements, and the paths fitted to them."""

from functools import lru_cache

import numpy as np

from mmwave_lib.estimators.ml import MAX_ORDER, PathSearch, plan
from mmwave_lib.estimators.ml.refine import Fit
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.atoms import Atoms
from mmwave_lib.model.beams import Beams, Hardware
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.link import Link
from mmwave_lib.schemes.phases import MOST_REFITS, SlotPhases, slot_atoms

# A combination of a slot's analog beams that has less energy than this is dominated by the errors of the phase
# shifters, so its output is not used.
_WEAKEST_MIX = 0.1
# If the measured variance of the phase shifters' errors is below this, it is round-off, and they are taken as exact.
_EXACT = 1e-20


class Round:
    """The beams of a group of slots, built from the unit phasors that the phase shifters apply.

    `listening` holds the BS's phasors, (slots, chains, antennas), and `sending` the MS's, (slots, antennas). The MS
    gives all its chains the same phases, which averages their errors. The BS combines its chains digitally into
    orthonormal beams, so that the noise is white. The combination with the least energy comes first.

    used: (slots, outputs), whether each output is used in the fit.
    pairs: the BS's beam and the MS's beam of each used output, both (antennas, used outputs).
    """

    def __init__(self, hardware: Hardware, energy: float, listening: Complexes, sending: Complexes) -> None:
        analog = listening.swapaxes(1, 2) / hardware.n_bs**0.5
        energies, mixes = np.linalg.eigh(analog.conj().swapaxes(1, 2) @ analog)
        self.used = energies > _WEAKEST_MIX
        norms = np.sqrt(np.where(self.used, energies, 1))
        self.combiner = Beams(analog, mixes / norms[:, None])

        same_phases = np.repeat(sending[:, :, None] / hardware.n_ms**0.5, hardware.n_rf_ms, axis=2)
        equal_weights = np.full((len(sending), hardware.n_rf_ms, 1), energy**0.5 / hardware.n_rf_ms)
        self.precoder = Beams(same_phases, equal_weights)

        slot_of_output, _ = self.used.nonzero()
        self.pairs = self.combiner.matrix[:, self.used.ravel()], self.precoder.matrix[:, slot_of_output]


def _atoms(hardware: Hardware, rounds: tuple[Round, ...]) -> Atoms:
    combiner, precoder = (np.hstack(end) for end in zip(*(each.pairs for each in rounds), strict=True))
    return slot_atoms(hardware, combiner, precoder)


# A scan sends the same rounds in every trial. Caching their atoms also keeps the search's grid for those atoms.
_kept_atoms = lru_cache(maxsize=32)(_atoms)


class Training:
    """All the rounds sent so far on one link, and the paths estimated from them.

    `data` holds the used outputs, slot after slot. `search` and `fit` exist once `refit` has been called. They work on
    the data scaled to a peak of 1, with the oscillators' phases removed if `track_phase` is true.
    """

    search: PathSearch
    fit: Fit
    _atoms: Atoms  # of the rounds that `fit` covers

    def __init__(self, link: Link, track_phase: bool = True) -> None:
        self.link, self.slots = link, 0
        self.oscillator, self._track_phase = SlotPhases(), track_phase
        self._peak = 1.0
        self.data: Complexes = np.empty(0, complex)
        self.error_var = 0.0  # of one phase shifter's complex factor
        self._rounds: tuple[Round, ...] = ()
        self._fitted = False

    def send(self, slots: Round) -> Reals:
        """Send one more round. Returns the power of all the BS's outputs, used or not: (slots, outputs)."""
        one_beam_a_slot = np.eye(len(slots.used), dtype=complex)
        heard = self.link.measure(slots.combiner, slots.precoder, one_beam_a_slot, paired=True).T
        self._rounds += (slots,)
        self.slots += len(heard)
        self.oscillator.extend(slots.used.sum(axis=1))
        self.data = np.concatenate((self.data, heard[slots.used]))
        return np.abs(heard) ** 2

    def refit(self, fixed: bool = False) -> None:
        """Fit all the rounds, starting from the earlier paths. If `fixed`, every trial sends these same rounds."""
        atoms = (_kept_atoms if fixed else _atoms)(self.link.hardware, self._rounds)
        if self._fitted:
            plan(atoms, earlier=self._atoms)  # extends the earlier rounds' grid instead of rebuilding it
            self._atoms = atoms
            if self.oscillator.detected:
                self._update_phases()  # before the search, which would fit the new slots' phase errors as paths
            self._select(self.fit.increments)
        else:
            self._atoms, self._fitted = atoms, True
            self._first_fit()
        for _ in range(MOST_REFITS):
            if not self._update_phases():
                break
            self._select(self.fit.increments)

    def strongest(self, most: int, least: int = 0) -> Paths:
        """The paths found, or the best fit with `most` paths if there are more, and with `least` if there are fewer."""
        if len(self.fit.gains) < least:
            return self.paths(self.search.with_order(least, self.fit.increments))
        return self.paths(self.search.pruned(self.fit, most))

    def paths(self, fit: Fit) -> Paths:
        """Convert a fit of all the rounds into `Paths`, in the units of the data."""
        return self._atoms.paths(fit.increments, fit.gains * self._peak, self.link.hardware.spacing)

    def _first_fit(self) -> None:
        """Search without earlier paths. If a large frequency offset is found, remove it and search again."""
        self._select(None)
        if self._track_phase and self.oscillator.acquire(self.data / self._peak, self._atoms, self.fit):
            self._select(None)

    def _update_phases(self) -> bool:
        """Estimate the oscillators' phases from the current paths. Returns whether the estimate changed."""
        if not self._track_phase:
            return False
        return self.oscillator.update(self.data, self._atoms, self.fit.increments, self.fit.gains * self._peak)

    def _select(self, start: Reals | None) -> None:
        """Estimate the paths and their number, starting from these phase increments."""
        self._peak = float(np.abs(self.data).max())
        model_error = self._model_error if self.error_var > _EXACT else None
        self.search = PathSearch(self.oscillator.removed(self.data) / self._peak, self._atoms, model_error=model_error)
        self.fit = self.search.select_order(MAX_ORDER, start)

    def _model_error(self, fit: Fit, pattern: Complexes) -> float:
        """The variance of the data in the direction `pattern` that the errors of the phase shifters cause.

        To first order, the errors change the data by B ε, where ε has one entry for each phase shifter and B depends
        on the paths of `fit`. The component of this change along a unit vector x has the variance error_var ‖Bᴴ x‖².
        """
        hardware, paths = self.link.hardware, self.paths(fit)
        arrivals, departures = paths.steering(hardware.n_bs, hardware.n_ms)
        arrivals *= paths.gains / self._peak
        ends = np.cumsum([each.used.sum() for each in self._rounds])
        parts = np.split(pattern.ravel() / np.linalg.norm(pattern), ends[:-1])
        # Bᴴ x, summed over the rounds. The MS's chains have equal phases, so one column serves for them all.
        at_bs, at_ms = np.zeros((hardware.n_bs, hardware.n_rf_bs), complex), np.zeros(hardware.n_ms, complex)
        for each, part in zip(self._rounds, parts, strict=True):
            weights, sent = np.zeros((*each.used.shape, 1), complex), each.precoder.matrix.T
            weights[each.used, 0] = part
            # x, taken back through the combiner to each shifter: (slots, BS antennas, chains).
            by_shifter = each.combiner.analog * (each.combiner.digital @ weights).swapaxes(1, 2)
            arriving = sent @ departures.conj() @ arrivals.T  # (slots, BS antennas)
            at_bs += np.einsum("tmc,tm->mc", by_shifter, arriving.conj())
            returning = by_shifter.sum(axis=2).conj() @ arrivals @ departures.conj().T  # (slots, MS antennas)
            at_ms += np.sum(returning * sent, axis=0)
        return self.error_var * float(np.vdot(at_bs, at_bs).real + np.vdot(at_ms, at_ms).real / hardware.n_rf_ms)
