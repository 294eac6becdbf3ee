"""The oscillators' phase in each slot, estimated together with the paths.

All the outputs of slot t are turned by one phase, φ[t] = offset · t + a random walk + a jitter that is fresh in each
slot. No size is given: they are learnt by maximum marginal likelihood. Notebook 17 derives the method.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, solve_triangular

from mmwave_lib.estimators.ml import plan
from mmwave_lib.estimators.ml.refine import Fit
from mmwave_lib.model.arrays import Complexes, Indices, Reals
from mmwave_lib.model.atoms import Atoms

# Evidence is twice the logarithm of a likelihood ratio. Noise alone gives this much in about one test of 100,000.
_DETECTION = 20
# Missed paths and faulty shifters disturb the slots' amplitudes too. The phases must show this many times the evidence.
_OVER_AMPLITUDES = 3
# An offset is fitted from about three standard errors on. Fitting one that is not there costs accuracy in the angles.
_OFFSET_EVIDENCE = 10
# The ratio between the variances that are tried, and the evidence that a move must gain. Coarser is quicker.
_LADDER, _WORTH_A_RUNG = 3, 0.1
# Gauss-Newton steps about one set of paths, and fits of the paths in turn with them.
_MOST_STEPS, MOST_REFITS = 6, 4
# An offset that turns the phase by half a turn or more leaves a fit with over this share of the data's energy. The
# search for it starts from this many slots: fewer bear a larger offset, and more bear a lower SNR.
_POOR_FIT, _WINDOWS = 0.3, (12, 24, 48)
# Noise or signal this far below the mean signal is raised to it, which keeps the matrices positive definite.
_FLOOR = 1e-9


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
        count = len(gains)
        if not count or 2 * len(data) <= len(self.phases) + 8 * count:  # too little is left to measure the noise
            return False
        vectors = atoms.vectors(increments, derivatives=True)[0]
        signal = gains @ vectors[:count]
        # One row for each real unknown: the gains' two parts, then the increments.
        jacobian = np.vstack((vectors[:count], 1j * vectors[:count], np.tile(gains, 2)[:, None] * vectors[count:]))
        for step in range(_MOST_STEPS):
            rows = np.vstack((jacobian, self.removed(data) - signal))
            system = _System(rows, signal, self._outputs, self.phases)
            if not step:
                evidence, variances = system.learn(self.variances)
                if not self.detected:
                    if evidence < _DETECTION:
                        return False
                    amplitudes = _System(1j * rows, signal, self._outputs, self.phases)
                    if evidence < _OVER_AMPLITUDES * amplitudes.learn((0, 0))[0]:
                        return False
                self.detected, self.variances = True, variances
            before, (self.phases, self.offset) = self.phases, system.solve(*self.variances)
            moved = self.phases - before - np.average(self.phases - before, weights=system.energy)
            if system.energy @ moved**2 < system.noise:  # the data moved by less than the noise of one number
                return step > 0
        return True


def _rungs(variance: float, least: float) -> tuple[float, float]:
    """The next variance to try above this one, and the next below. Below `least` there is only 0."""
    return max(_LADDER * variance, least), variance / _LADDER if variance > least else 0.0


class _Factors(NamedTuple):
    deviance: float  # -2 log likelihood, with the paths and the phases integrated out
    cholesky: Reals  # of the normal equations: the paths' unknowns, the offset, the right-hand side
    weighted: Reals  # (slots - 1, the same columns): the differences from slot to slot, over their covariance
    has_offset: bool


class _System:
    """The normal equations of one step, from `rows`: the Jacobian and then the residual, (unknowns + 1, outputs).

    A slot's phase moves its outputs along j · signal. So each slot gives one real reading of its phase, and the rest
    of the data does not depend on the phases. The readings' differences hold no common phase, and their covariance is
    tridiagonal, so a step takes time in proportion to the slots.
    """

    def __init__(self, rows: Complexes, signal: Complexes, outputs: Indices, phases: Reals) -> None:
        starts, power = np.cumsum(outputs) - outputs, np.abs(signal) ** 2
        self.energy = np.add.reduceat(power, starts) + _FLOOR * power.mean()
        readings = np.add.reduceat((rows * signal.conj()).imag, starts, axis=1) / self.energy
        rest = rows.view(float) @ rows.view(float).T - (readings * self.energy) @ readings.T
        # No data fixes the paths' common phase, so the diagonal needs a little more.
        rest += np.diag(_FLOOR * np.sum(rows.view(float) ** 2, axis=1) + _FLOOR**2 * power.mean())
        left = np.linalg.cholesky(rest)[-1, -1] ** 2
        self.noise = left / (2 * len(signal) - len(phases) - len(rows) + 2) + _FLOOR * power.mean()  # of a real number
        readings[-1] += phases
        self._readings = np.insert(readings, -1, np.arange(len(phases)), axis=0).T
        self._rest = np.insert(np.insert(rest, -1, 0, axis=0), -1, 0, axis=1) / self.noise
        self._differences = np.diff(self._readings, axis=0)

    def learn(self, variances: tuple[float, float]) -> tuple[float, tuple[float, float]]:
        """Climb from these variances to the likeliest. Returns the evidence against an ideal link, and them."""
        deviance = cache(lambda pair: self._factor(*pair).deviance)
        # About the least that the readings could show. A walk's slowest swing has the variance of T / π² steps.
        least_jitter = self.noise / np.linalg.norm(self.energy)
        least_walk = self.noise / self.energy.sum() * np.pi**2 / len(self.energy)
        while True:
            jitter, walk = variances
            near = [variances]
            near += [(other, walk) for other in _rungs(jitter, least_jitter)]
            near += [(jitter, other) for other in _rungs(walk, least_walk)]
            if not deviance(best := min(near, key=deviance)) < deviance(variances) - _WORTH_A_RUNG:
                return self._factor(0, 0, np.inf).deviance - deviance(variances), variances
            variances = best

    def solve(self, jitter: float, walk: float) -> tuple[Reals, float]:
        """The likeliest phases, whose mean is 0, and the offset."""
        _, cholesky, weighted, has_offset = self._factor(jitter, walk)
        free = len(cholesky) - (1 if has_offset else 2)
        move = np.zeros(len(cholesky) - 1)
        move[:free] = solve_triangular(cholesky[:free, :free].T, cholesky[-1, :free])
        # What the paths leave of the readings, less the share of that which is noise.
        pull = np.diff(weighted[:, -1] - weighted[:, :-1] @ move, prepend=0, append=0)
        phases = self._readings[:, -1] - self._readings[:, :-2] @ move[:-1] + pull * self.noise / self.energy
        return phases - phases.mean(), float(move[-1])

    def _factor(self, jitter: float, walk: float, offset_price: float = _OFFSET_EVIDENCE) -> _Factors:
        fresh = self.noise / self.energy + jitter
        pivots, _, weighted, _ = lapack.dptsv(fresh[1:] + fresh[:-1] + walk, -fresh[1:-1], self._differences)
        cholesky = np.linalg.cholesky(self._rest + self._differences.T @ weighted)
        for_offset, left = cholesky[-1, -2:] ** 2
        volume = np.log(pivots).sum() + 2 * np.log(cholesky.diagonal()[:-2]).sum()
        return _Factors(left + min(for_offset, offset_price) + volume, cholesky, weighted, for_offset > offset_price)
