"""The tests that distinguish a path from noise, and the maximum number of paths that the data can determine."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import betainc, eval_hermite, gammaincc

from mmwave_lib.estimators.ml.grid import Grid
from mmwave_lib.estimators.ml.refine import Fit, powers
from mmwave_lib.model.arrays import Complexes, Indices, Reals
from mmwave_lib.model.atoms import BS, MS, Atoms, Factor

FALSE_ALARM = 1e-3
# The false-alarm probability of each test of `Detector.stand_out_together` is this, divided by the degrees of freedom
# that are left (2 at least). With fewer of them the noise is known less well, so true paths cannot pass a strict test.
# A larger value finds more paths on a few antennas, and more false ones. This one gives under 1% in pure noise.
_FALSE_ALARM_TOGETHER = 0.02


def max_fitted_paths(atoms: Atoms, snapshots: int = 1) -> int:
    """A path's real unknowns are its coordinates and its gains' two parts. A fit needs more numbers than unknowns."""
    return (2 * atoms.rank * snapshots - 1) // (len(atoms.seen) + 2 * snapshots)


class Detector:
    """The test of one more path in this data. A `noise_var` of None is estimated from what the paths leave.

    peak: the `noise_peak` of these atoms in one snapshot.
    most: the maximum number of paths that can be fitted.
    most_testable: the maximum number that leaves one degree of freedom for each path, from which to estimate the noise.
    """

    def __init__(self, data: Complexes, atoms: Atoms, noise_var: float | None, peak: float) -> None:
        self.size, self.noise_var = data.size, noise_var
        self.snapshots = data.shape[-1] if data.ndim > len(atoms.shape) else 1
        self._threshold = peak
        if self.snapshots > 1:  # a sum over snapshots has up to √2 times as many peaks along each coordinate
            self._threshold += len(atoms.seen) * np.log(2) / 2
        self._unknowns = len(atoms.seen) / 2 + self.snapshots  # of one path, in complex numbers
        self._positions = atoms.positions
        self.most = max_fitted_paths(atoms, self.snapshots)
        self.most_testable = min(self.most, int(atoms.rank * self.snapshots / (self._unknowns + 1)))

    def stands_out(self, explained: float, before: Fit, floor: float, times: float = 1) -> bool:
        """Whether a path that explains this much of what `before` leaves passes the threshold so many `times` over.

        Energy up to `floor` is rounding error, and never a path.
        """
        return self._passes(explained, before.cost, len(before.gains) + 1, floor, times)

    def would_be_missed(self, loss: float, fit: Fit, floor: float, times: float = 1) -> bool:
        """The same test for a path of `fit`, without which its cost would rise by `loss`."""
        return self._passes(loss, fit.cost + loss, len(fit.gains), floor, times)

    def stand_out_together(self, before: Fit, after: Fit) -> bool:
        """Whether the paths that `after` adds to `before` explain more than as many paths would explain of pure noise.

        If j paths with u complex unknowns each were linear terms, the fraction of the noise that they leave would have
        the distribution Beta(freedom, j u). But each path is also the best of about `cells` distinct atoms, and their
        order does not matter, so the probability of so good a fit is about cells^j / j! times higher.
        """
        added, freedom = len(after.gains) - len(before.gains), self.size - self._unknowns * len(after.gains)
        cells = math.prod(2 * math.sqrt(math.pi) * row.std() for row in self._positions)
        cells *= math.gamma(self._unknowns) / math.gamma(self.snapshots)
        chance = betainc(freedom, added * self._unknowns, min(after.cost / before.cost, 1))
        return bool(chance * cells**added / math.factorial(added) < _FALSE_ALARM_TOGETHER / max(freedom, 2))

    def _passes(self, explained: float, remaining: float, n_paths: int, floor: float, times: float) -> bool:
        if explained <= floor:
            return False
        freedom = self.size - self._unknowns * n_paths
        return significance(explained, remaining, freedom, self.noise_var, self.snapshots) > times * self._threshold


def description_length(atoms: Atoms, increments: Reals, gains: Complexes, noise_var: float) -> float:
    """In nats, by Laplace's approximation: each gain and each coordinate, to the accuracy that its SNR allows.

    `gains` is (paths, snapshots).
    """
    count, snapshots = gains.shape
    snrs = powers(gains) * atoms.products(increments).diagonal().real / noise_var
    for_gains = snapshots * (1 + np.log1p(snrs / snapshots))
    for_coordinates = np.log1p(4 * np.pi * np.outer([row.var() for row in atoms.positions], snrs)) / 2
    return float(for_gains.sum() + for_coordinates.sum()) - math.lgamma(count + 1)  # their order says nothing


def noise_peak(spreads: Sequence[float], false_alarm: float = FALSE_ALARM) -> float:
    """The level t, in noise variances, that the strongest atom in pure noise exceeds with chance `false_alarm`.

    `spreads` holds the standard deviation s of the positions along each of the D coordinates. That chance is about
    Π(√π s) H_D(√t) exp(-t), with H_D Hermite's polynomial: the expected number of peaks above t of a smooth χ² field
    on the torus of increments.
    """
    cells, level = math.prod(math.sqrt(math.pi) * spread for spread in spreads), 10.0
    for _ in range(8):  # the level stands on both sides, and this iteration settles fast
        level = math.log(cells * eval_hermite(len(spreads), math.sqrt(level)) / false_alarm)
    return level


def significance(
    explained: float, remaining: float, freedom: float, noise_var: float | None, snapshots: int = 1
) -> float:
    """Minus the log of the probability that noise alone explains this much. It is on the scale of `noise_peak`.

    The path explains `explained` of the energy `remaining`, and leaves `freedom` complex degrees of freedom. In noise
    alone that energy is gamma distributed, and its share beta distributed, with one degree for each snapshot.
    """
    if noise_var is None and freedom <= 0:  # nothing is left to tell the noise by
        return 0.0
    if noise_var == 0 or (noise_var is None and explained >= remaining):
        return math.inf
    if snapshots == 1:
        return explained / noise_var if noise_var else -freedom * math.log1p(-explained / remaining)
    if noise_var:
        chance = gammaincc(snapshots, explained / noise_var)
    else:
        chance = betainc(freedom, snapshots, 1 - explained / remaining)
    return -math.log(chance) if chance > 0 else math.inf


def threshold(rows: Indices, columns: Indices, false_alarm: float = FALSE_ALARM) -> float:
    """`noise_peak` for a plain block on these antennas."""
    return noise_peak([float(rows.std()), float(columns.std())], false_alarm)


def strongest_wave(residual: Complexes, rows: Indices, columns: Indices, limits: Reals) -> tuple[Reals, float]:
    """`Grid.strongest` for a plain block on these antennas, with no increment past ±`limits`."""
    atoms = Atoms(
        [Factor((end,), 1.0 * n[None], limit) for end, n, limit in zip((BS, MS), (rows, columns), limits, strict=True)]
    )
    grid = Grid(atoms)
    increments, explained = grid.strongest(residual.transpose(grid.order))
    return atoms.confine(increments), explained
