"""The oscillators' phase in each slot, estimated together with the paths.

All the outputs of slot t are turned by one phase, φ[t] = offset · t + a random walk + a jitter that is fresh in each
slot. No size is given: they are learnt by maximum marginal likelihood. Notebook 17a derives the method.
"""

import numpy as np
from scipy import fft

from mmwave_lib.estimators.ml import plan
from mmwave_lib.estimators.ml.refine import Fit
from mmwave_lib.model.arrays import Array, Complexes, Indices, Reals
from mmwave_lib.model.atoms import Atoms
from mmwave_lib.model.beams import Hardware
from mmwave_lib.model.sounding import Sounding
from mmwave_lib.schemes.phase_equations import PhaseEquations, Variances

# Evidence is twice the logarithm of a likelihood ratio. Noise alone gives this much in about one test of 100,000.
_DETECTION = 20
# Missed paths and faulty shifters disturb the slots' amplitudes too. The phases must show this many times the evidence.
_OVER_AMPLITUDES = 3
# Gauss-Newton steps about one set of paths, and fits of the paths in turn with them.
_MOST_STEPS, MOST_REFITS = 6, 4
# An offset that turns the phase by half a turn or more leaves a fit with over this share of the data's energy.
_POOR_FIT = 0.3
# A path that turns is believed if it explains this many times what any steady path does.
_OVER_STEADY = 2
# The points of the search for that path: for each antenna in direction, and for each slot in frequency.
_DIRECTIONS_PER_ANTENNA, _OFFSETS_PER_SLOT = 2, 8


class SlotPhases:
    """The phase of each slot so far. All stay exactly 0 until a test on the data has `detected` that they are not.

    They are `suspected` once the slots show errors of phase, even if errors of amplitude could be the cause.
    """

    def __init__(self) -> None:
        self.detected = self.suspected = False
        self.offset = 0.0
        self.variances: Variances = (0.0, 0.0)
        self.phases: Reals = np.empty(0)
        self._outputs: Indices = np.empty(0, int)

    def extend(self, outputs: Indices) -> None:
        """Add slots, with this many outputs each. Their phases go on from the last, by the offset."""
        last = self.phases[-1] if len(self.phases) else 0
        self.phases = np.concatenate((self.phases, last + self.offset * np.arange(1, len(outputs) + 1)))
        self._outputs = np.concatenate((self._outputs, outputs))

    def removed(self, data: Complexes) -> Complexes:
        """The outputs of all the slots, one slot after another, without their phases."""
        return data * np.exp(-1j * self.phases).repeat(self._outputs) if self.detected else data

    def assume(self, offset: float) -> None:
        """Start from this offset, in radians a slot, and no phase noise."""
        self.detected = self.suspected = True
        self.offset = offset
        self.phases = offset * np.arange(len(self.phases))

    def acquire(self, data: Complexes, atoms: Atoms, fit: Fit) -> bool:
        """Look for an offset so large that it has spoilt `fit`, of a scan. Returns whether one is found."""
        energy = np.vdot(data, data).real
        if fit.cost < _POOR_FIT * energy:
            return False
        offset = _offset_of_strongest_path(data, atoms, self._outputs)
        turning = self.explained(data, atoms, offset)
        stands_out = turning > _DETECTION * energy / len(data)
        if stands_out and turning > _OVER_STEADY * self.explained(data, atoms, offset=0):
            self.assume(offset)
        return self.detected

    def explained(self, data: Complexes, atoms: Atoms, offset: float) -> float:
        """The energy that the strongest path would explain in `data`, of about unit peak, if this were the offset."""
        turns = np.exp(-1j * offset * np.arange(len(self.phases)))
        _, energy = plan(atoms).grid.strongest(data * turns.repeat(self._outputs))
        return energy

    def update(self, data: Complexes, atoms: Atoms, increments: Reals, gains: Complexes) -> bool:
        """Estimate the phases afresh, from paths that need only be roughly right. Returns whether they moved.

        Each Gauss-Newton step moves the paths and the phases together. Only the phases are kept: the caller fits the
        paths again, to the data without them.
        """
        n_paths = len(gains)
        # Each path has four real unknowns. As many numbers again must be left over, to measure the noise.
        spare_numbers = 2 * len(data) - len(self.phases) - 4 * n_paths
        if not gains.any() or spare_numbers <= 4 * n_paths:
            return False
        atom_rows, derivatives = np.split(atoms.vectors(increments, derivatives=True)[0], [n_paths])
        signal = gains @ atom_rows
        # One row for each real unknown: the gains' two parts, then the increments.
        jacobian = np.vstack((atom_rows, 1j * atom_rows, np.tile(gains, len(increments))[:, None] * derivatives))

        def linearised(about: Complexes = signal) -> PhaseEquations:
            rows = np.vstack((jacobian, self.removed(data) - signal))
            return PhaseEquations(rows, about, self._outputs, self.phases)

        equations = linearised()
        evidence, variances = equations.learn(self.variances)
        if not self.detected:
            if evidence < _DETECTION:
                return False
            self.suspected = True
            # An error of amplitude is an error of phase of the signal turned by a quarter.
            evidence_in_amplitudes, _ = linearised(about=-1j * signal).learn((0, 0))
            if evidence < _OVER_AMPLITUDES * evidence_in_amplitudes:
                return False
        self.detected, self.variances = True, variances

        if not self._step(equations):
            return False
        for _ in range(_MOST_STEPS - 1):
            if not self._step(linearised()):
                break
        return True

    def _step(self, equations: PhaseEquations) -> bool:
        """Take the phases that solve these. Returns whether that moved the data by the noise of one number or more."""
        before = self.phases
        self.phases, self.offset = equations.solve(*self.variances)
        change = self.phases - before
        change -= np.average(change, weights=equations.energy)  # a common phase moves only the gains
        return bool(equations.energy @ change**2 >= equations.noise)


def _offset_of_strongest_path(data: Complexes, atoms: Atoms, outputs: Indices) -> float:
    """In radians a slot, from -π to π. The outputs of a slot must share the MS's beam.

    Matched to a path's two directions, each slot reads that path's gain, turned by the slot's phase. The product of a
    reading with the conjugate of the one before is then the same in every slot, whatever the offset. So those products
    add up at the path's directions, and the frequency of the readings there is the offset.
    """
    assert atoms.bs.beams is not None and atoms.ms.beams is not None
    starts = np.cumsum(outputs) - outputs
    # A reading is the product of a factor at each end: (directions, slots).
    at_bs = _by_direction(np.add.reduceat(atoms.bs.beams.conj() * data, starts, axis=1))
    at_ms = _by_direction(atoms.ms.beams[:, starts].conj())
    sums = (at_bs[:, 1:] * at_bs[:, :-1].conj()) @ (at_ms[:, 1:] * at_ms[:, :-1].conj()).T
    arrival, departure = np.unravel_index(np.abs(sums).argmax(), sums.shape)
    spectrum = np.abs(fft.fft(at_bs[arrival] * at_ms[departure], _OFFSETS_PER_SLOT * len(outputs)))
    return 2 * np.pi * float(fft.fftfreq(len(spectrum))[spectrum.argmax()])


def _by_direction(at_antennas: Complexes) -> Complexes:
    """Each column's inner product with the steering vectors of a grid, up to a common factor.

    Single precision is twice as fast, and enough to choose a direction.
    """
    scaled = (at_antennas / np.abs(at_antennas).max()).astype(np.complex64)
    return fft.fft(scaled, _DIRECTIONS_PER_ANTENNA * len(at_antennas), axis=0)


def slot_atoms(hardware: Hardware, combiner: Complexes, precoder: Complexes) -> Atoms:
    """The atoms of a training's outputs, from the BS's and the MS's beam behind each: (antennas, outputs)."""
    bs, ms = (Array(n_antennas, spacing=hardware.spacing) for n_antennas in (hardware.n_bs, hardware.n_ms))
    return Sounding(bs, ms, combiner=combiner, precoder=precoder, paired=True).atoms
