"""The oscillators' phase in each slot, estimated together with the paths.

All the outputs of slot t are turned by one phase, φ[t] = offset · t + a random walk + a jitter that is fresh in each
slot. No size is given: they are learnt by maximum marginal likelihood. Notebook 17 derives the method.
"""

import numpy as np

from mmwave_lib.estimators.ml import plan
from mmwave_lib.estimators.ml.refine import Fit
from mmwave_lib.model.arrays import Array, Complexes, Indices, Reals
from mmwave_lib.model.atoms import Atoms
from mmwave_lib.model.beams import Hardware
from mmwave_lib.model.sounding import Sounding
from mmwave_lib.schemes.phase_equations import PhaseEquations

# Evidence is twice the logarithm of a likelihood ratio. Noise alone gives this much in about one test of 100,000.
_DETECTION = 20
# Missed paths and faulty shifters disturb the slots' amplitudes too. The phases must show this many times the evidence.
_OVER_AMPLITUDES = 3
# Gauss-Newton steps about one set of paths, and fits of the paths in turn with them.
_MOST_STEPS, MOST_REFITS = 6, 4
# An offset that turns the phase by half a turn or more leaves a fit with over this share of the data's energy. The
# search for it starts from this many slots: fewer bear a larger offset, and more bear a lower SNR.
_POOR_FIT, _WINDOWS = 0.3, (12, 24, 48)


class SlotPhases:
    """The phase of each slot so far. All stay exactly 0 until a test on the data finds that they are not."""

    def __init__(self) -> None:
        self.detected, self.offset, self.variances = False, 0.0, (0.0, 0.0)  # of the jitter, and of the walk's step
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

    def acquire(self, data: Complexes, atoms: Atoms, fit: Fit) -> bool:
        """Look for an offset so large that it has spoilt `fit`, of a scan. Returns whether one is found.

        The last few slots turn too little to hide the strongest path. The offset is the frequency of its gain.
        """
        energy, slots, grid = np.vdot(data, data).real, np.arange(len(self.phases)), plan(atoms).grid
        if fit.cost < _POOR_FIT * energy:
            return False
        slot_of, column = slots.repeat(self._outputs), data.reshape(fit.residual.shape)
        # To be believed, one turning path must stand out of the noise, and explain twice what any steady path does.
        to_beat = max(2 * grid.strongest(column)[1], _DETECTION * energy / len(data))
        for window in _WINDOWS:
            recent = (slot_of >= len(slots) - window).reshape(column.shape)
            atom = atoms.vectors(grid.strongest(column * recent)[0])[0][0]
            by_slot = np.add.reduceat(atom.conj() * data, np.cumsum(self._outputs) - self._outputs)
            explained = np.abs(np.fft.fft(by_slot, 8 * len(slots))) ** 2 / np.vdot(atom, atom).real
            if explained.max() > to_beat:
                self.detected, to_beat = True, explained.max()
                self.offset = 2 * np.pi * np.fft.fftfreq(len(explained))[explained.argmax()]
                self.phases = self.offset * slots
        return self.detected

    def update(self, data: Complexes, atoms: Atoms, increments: Reals, gains: Complexes) -> bool:
        """Estimate the phases afresh, from paths that need only be roughly right. Returns whether they moved.

        Each Gauss-Newton step moves the paths and the phases together. Only the phases are kept: the caller fits the
        paths again, to the data without them.
        """
        n_paths = len(gains)
        # Each path has four real unknowns. As many numbers again must be left over, to measure the noise.
        spare_numbers = 2 * len(data) - len(self.phases) - 4 * n_paths
        if n_paths == 0 or spare_numbers <= 4 * n_paths:
            return False
        atom_rows, derivatives = np.split(atoms.vectors(increments, derivatives=True)[0], [n_paths])
        signal = gains @ atom_rows
        # One row for each real unknown: the gains' two parts, then the increments.
        jacobian = np.vstack((atom_rows, 1j * atom_rows, np.tile(gains, 2)[:, None] * derivatives))

        def linearised(about: Complexes = signal) -> PhaseEquations:
            rows = np.vstack((jacobian, self.removed(data) - signal))
            return PhaseEquations(rows, about, self._outputs, self.phases)

        equations = linearised()
        evidence, variances = equations.learn(self.variances)
        if not self.detected:
            if evidence < _DETECTION:
                return False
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


def slot_atoms(hardware: Hardware, combiner: Complexes, precoder: Complexes) -> Atoms:
    """The atoms of a training's outputs, from the BS's and the MS's beam behind each: (antennas, outputs)."""
    bs, ms = (Array(n_antennas, spacing=hardware.spacing) for n_antennas in (hardware.n_bs, hardware.n_ms))
    return Sounding(bs, ms, combiner=combiner, precoder=precoder, paired=True).atoms
