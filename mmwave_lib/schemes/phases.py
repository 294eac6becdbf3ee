"""The oscillators' phase in each slot, estimated together with the paths.

All the outputs of slot t are rotated by the same phase, φ[t] = offset · t + a random walk + a jitter that is
independent from slot to slot. The receiver is told neither the offset nor the variances of the walk and the jitter. It
estimates them by maximum marginal likelihood. Notebook 17a derives the method.

In this module, the *evidence* for a model is twice the logarithm of its likelihood ratio against an ideal link.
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

# The evidence at which phase errors are detected. Noise alone gives this much in about one test of 100,000.
_DETECTION = 20
# Missed paths and faulty phase shifters disturb the amplitudes of the slots as well as their phases. To blame the
# oscillators, the evidence for phase errors must be this many times the evidence for amplitude errors.
_OVER_AMPLITUDES = 3
# The maximum number of Gauss-Newton steps from one set of paths, and of alternations between the phases and the paths.
_MAX_STEPS, MOST_REFITS = 6, 4
# We search for a large offset only if the fit leaves more than this fraction of the data's energy unexplained. An
# offset that rotates the phase by 180° or more during the training leaves at least that much.
_POOR_FIT = 0.3
# An offset is accepted if the strongest path explains this many times more energy with it than without it.
_OVER_STEADY = 2
# The density of that search: grid directions for each antenna, and trial offsets for each slot.
_DIRECTIONS_PER_ANTENNA, _OFFSETS_PER_SLOT = 2, 8


class SlotPhases:
    """The estimated phase of each slot sent so far.

    All the phases stay exactly 0 until a test on the data finds phase errors, which sets `detected`. The weaker flag
    `suspected` is set as soon as the slots show phase errors, even if something other than the oscillators could be the
    cause.
    """

    def __init__(self) -> None:
        self.detected = self.suspected = False
        self.offset = 0.0
        self.variances: Variances = (0.0, 0.0)
        self.phases: Reals = np.empty(0)
        self._outputs: Indices = np.empty(0, int)

    def extend(self, outputs: Indices) -> None:
        """Add slots with these numbers of outputs. Their phases are predicted from the last phase and the offset."""
        last = self.phases[-1] if len(self.phases) else 0
        self.phases = np.concatenate((self.phases, last + self.offset * np.arange(1, len(outputs) + 1)))
        self._outputs = np.concatenate((self._outputs, outputs))

    def removed(self, data: Complexes) -> Complexes:
        """`data` with each slot's phase removed. It holds the outputs of all the slots, one slot after another."""
        return data * np.exp(-1j * self.phases).repeat(self._outputs) if self.detected else data

    def assume(self, offset: float) -> None:
        """Start from this frequency offset, in radians per slot, and no phase noise."""
        self.detected = self.suspected = True
        self.offset = offset
        self.phases = offset * np.arange(len(self.phases))

    def acquire(self, data: Complexes, atoms: Atoms, fit: Fit) -> bool:
        """Search a scan's data for an offset that is large enough to have ruined `fit`. Returns `detected`."""
        energy = np.vdot(data, data).real
        if fit.cost < _POOR_FIT * energy:
            return False
        offset = _offset_of_strongest_path(data, atoms, self._outputs)
        with_offset = self.explained(data, atoms, offset)
        stands_out = with_offset > _DETECTION * energy / len(data)
        if stands_out and with_offset > _OVER_STEADY * self.explained(data, atoms, offset=0):
            self.assume(offset)
        return self.detected

    def explained(self, data: Complexes, atoms: Atoms, offset: float) -> float:
        """The energy that the strongest path explains once this offset is removed. `data` must have a peak near 1."""
        rotations = np.exp(-1j * offset * np.arange(len(self.phases)))
        _, energy = plan(atoms).grid.strongest(data * rotations.repeat(self._outputs))
        return energy

    def update(self, data: Complexes, atoms: Atoms, increments: Reals, gains: Complexes) -> bool:
        """Estimate the phases again, from paths that need only be roughly right. Returns whether the phases changed.

        Each Gauss-Newton step solves for the paths and the phases together, but only the phases are kept. The caller
        then removes the new phases from the data and fits the paths again.
        """
        n_paths = len(gains)
        # Each path has four real unknowns. To estimate the noise, we require more than that many real numbers for each
        # path to be left over after all the unknowns are fitted.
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
            # The same test finds amplitude errors if it is applied to the signal rotated by 90°.
            evidence_in_amplitudes, _ = linearised(about=-1j * signal).learn((0, 0))
            if evidence < _OVER_AMPLITUDES * evidence_in_amplitudes:
                return False
        self.detected, self.variances = True, variances

        if not self._step(equations):
            return False
        for _ in range(_MAX_STEPS - 1):
            if not self._step(linearised()):
                break
        return True

    def _step(self, equations: PhaseEquations) -> bool:
        """Adopt the phases that solve `equations`. Returns whether the change is significant.

        It is significant if its energy in the data is at least the noise variance of one real number.
        """
        before = self.phases
        self.phases, self.offset = equations.solve(*self.variances)
        change = self.phases - before
        change -= np.average(change, weights=equations.energy)  # the gains absorb a common phase
        return bool(equations.energy @ change**2 >= equations.noise)


def _offset_of_strongest_path(data: Complexes, atoms: Atoms, outputs: Indices) -> float:
    """The frequency offset, in radians per slot from -π to π. All the outputs of a slot must share one MS beam.

    Matching a slot's outputs to a path's two directions gives a reading of that path's gain, rotated by the slot's
    phase. Multiplying each reading by the conjugate of the previous one leaves only the phase advance of one slot,
    which is the same in every slot. These products therefore add coherently at the path's directions, whatever the
    offset is. Once the directions are known, the offset is the frequency of the readings there.
    """
    assert atoms.bs.beams is not None and atoms.ms.beams is not None
    starts = np.cumsum(outputs) - outputs
    # A reading is the product of one factor for the BS and one for the MS. Each is (directions, slots).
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
    """The atoms of a training. `combiner` and `precoder` hold the two beams of each output: (antennas, outputs)."""
    bs, ms = (Array(n_antennas, spacing=hardware.spacing) for n_antennas in (hardware.n_bs, hardware.n_ms))
    return Sounding(bs, ms, combiner=combiner, precoder=precoder, paired=True).atoms
