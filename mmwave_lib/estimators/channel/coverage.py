"""Which directions the beams illuminate, and what follows for paths in the others."""

import math
from functools import reduce

import numpy as np
from scipy.special import gammainc

from mmwave_lib.estimators.arguments import Problem
from mmwave_lib.estimators.channel.spectrum import SpectralGrid
from mmwave_lib.estimators.diagnostics.other_peaks import may_be_aliases
from mmwave_lib.estimators.ml.refine import Fit, powers
from mmwave_lib.estimators.solution import Solution
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.atoms import Atoms

_DARK = 0.1  # no path is trusted where the beams have less than this share of their mean gain
_FINEST, _AFFORDABLE = 4, 2**19  # times finer than the spectrum's grid, within so many entries in any one array
_DETECTED = 12  # about the energy, in noise variances, at which a path stands out
# A path does no harm, wherever it belongs, if it has under this share of the power and under so many noise variances.
_FAINT, _BARELY = 0.05, 50


class Coverage:
    """The energy that a path of gain 1 puts into the data, from each pair of directions. Delay does not change it."""

    def __init__(self, atoms: Atoms, target: Atoms) -> None:
        self._target = target
        ends = _without_band(atoms), _without_band(target)
        self._grid = SpectralGrid(*ends, snapshots=1)
        if atoms.has_beams:  # the nulls between a codebook's beams are narrow
            entries = max(math.prod(self._grid.shape), *(matrix.size for matrix in self._grid.waves))
            finer = int((_AFFORDABLE / entries) ** (1 / max(len(self._grid.shape), 1)))
            self._grid = SpectralGrid(*ends, snapshots=1, finer=max(1, min(finer, _FINEST)))
        by_axis = [np.sum(np.abs(matrix) ** 2, axis=0) for matrix in self._grid.waves]
        subcarriers = 1 if atoms.band is None else atoms.band.length
        self._illumination = subcarriers * reduce(np.multiply.outer, by_axis)
        self._dark = _DARK * self._illumination.mean()

    def trusted(self, problem: Problem, fit: Fit) -> np.ndarray:
        """Which paths may be carried from the beams to the antennas.

        A path that the beams all but miss gets a huge gain for a little noise, and an alias has the wrong pattern.
        """
        if not len(fit.gains):
            return np.empty(0, bool)
        illumination, strengths = fit.gram.diagonal().real, powers(fit.gains)
        solution = Solution.of_fit(problem, problem, fit, spacing=0.5, selected=True)  # no angle here depends on it
        strongest_first = np.argsort(-strengths, kind="stable")  # the order of the solution's paths
        doubtful = illumination < self._dark
        aliases = may_be_aliases(solution, _axes_with_holes(problem.atoms, self._target))
        doubtful[strongest_first[sorted(aliases)]] = True
        harmless = (strengths < _FAINT * strengths.sum()) & (strengths * illumination < _BARELY * solution.noise_var)
        return harmless | ~doubtful

    def unseen_power(self, power: float, noise_var: float) -> Reals:
        """The error that one more path would add where it went unseen, with a Rayleigh gain of this mean power."""
        weakest_seen = _DETECTED * noise_var / (self._illumination + 1e-100)
        # The share of that mean power which lies in gains below the weakest that is seen.
        share = np.where(self._illumination < self._dark, 1, gammainc(2, weakest_seen / (power + 1e-100)))
        return self._on_target(power * share)

    def spread_evenly(self, signal: Complexes) -> Reals:
        """The target's power, if this signal, snapshots first, were the data's share of rays from all directions."""
        power = np.vdot(signal, signal).real / len(signal) / self._illumination.mean()
        return self._on_target(np.full(self._illumination.shape, power))

    def _on_target(self, powers: Reals) -> Reals:
        """The mean, over the directions, of what a path with that power in each would put into the target."""
        errors = self._grid.power_on_target(powers / powers.size)
        return errors if self._target.band is None else errors[..., None]


def _axes_with_holes(atoms: Atoms, target: Atoms) -> list[int]:
    """The axes of the data with beams or gaps, behind which two paths that look alike may differ on the target."""
    axes = atoms.axes
    if atoms.band is not None and target.band is not None:
        measured, wanted = atoms.band.positions.round(3), target.band.positions.round(3)
        if np.isin(wanted, measured).all():
            axes = axes[:-1]  # a wrong delay that fits these subcarriers also predicts them
    return [k for k, axis in enumerate(axes) if not all(factor.is_complete for factor in axis.factors)]


def _without_band(atoms: Atoms) -> Atoms:
    return Atoms([atoms.bs, atoms.ms], atoms.paired)
