"""The covariance of the data, C = A diag(spectrum) Aᴴ + σ² I, where A is a Kronecker product of one matrix an axis.

C is never formed whole. In the eigenvectors of each axis's own covariance it is nearly block diagonal, and only those
blocks are. They precondition conjugate gradients, so `solve` solves with the true C. The rest takes the blocks for C.
"""

import math
from collections.abc import Sequence

import numpy as np

from mmwave_lib.estimators.linear import inverse_triangular
from mmwave_lib.model.arrays import Complexes, Reals

_BLOCKS = 160, 64  # entries in a block, for a sounding of up to `_SMALL` entries and past it. Larger ones gain little
_SMALL = 1024
_TOLERANCE = 0.03  # conjugate gradients stop when what they leave of the data has this share of the noise's power
_MAX_ITERATIONS = 200


def along_axes(matrices: Sequence[np.ndarray], values: np.ndarray) -> Complexes:
    """Multiply axis k + 1 of `values` by matrices[k]. Axis 0 runs over snapshots."""
    shape = list(values.shape)
    for k in np.argsort([1 / matrix.shape[1] - 1 / len(matrix) for matrix in matrices]):  # the cheapest order
        values = values.reshape(math.prod(shape[: k + 1]), shape[k + 1], -1)
        values = matrices[k] @ values if values.shape[2] > 1 else values[:, :, 0] @ matrices[k].T
        shape[k + 1] = len(matrices[k])
    return values.reshape(shape)


class Covariance:
    """`waves` holds (length, grid points) for each axis of the data, and `spectrum` a power for each grid point."""

    def __init__(self, waves: Sequence[Complexes], spectrum: Reals, noise_var: float) -> None:
        self.waves, self.spectrum, self.noise_var = waves, spectrum, noise_var
        self._adjoints = [matrix.conj().T for matrix in waves]
        sides = _block_sides(waves)
        self._bases = [self._eigenvectors(axis, side) for axis, side in enumerate(sides)]
        # (groups, side, grid points) for each axis. A block is one group of each.
        self._groups = [
            (basis @ matrix).reshape(-1, side, matrix.shape[1])
            for basis, matrix, side in zip(self._bases, waves, sides, strict=True)
        ]
        # The axes in the order that costs least.
        self._order = np.argsort([1 / a.shape[1] - 1 / (len(a) * n) for a, n in zip(waves, sides, strict=True)])
        blocks: np.ndarray = spectrum
        for axis in self._order:
            blocks = _outer_sums(self._groups[axis], blocks.swapaxes(axis, -1)).swapaxes(axis, -1)
        # Each axis now runs over (group, row, column). `_split` is that shape, and `_gather` the transposition that
        # brings all groups first, then all rows, then all columns.
        self._split = [n for groups, side in zip(self._groups, sides, strict=True) for n in (len(groups), side, side)]
        self._gather = np.arange(len(self._split)).reshape(-1, 3).T.ravel()
        size = math.prod(sides)
        blocks = blocks.reshape(self._split).transpose(self._gather).reshape(-1, size, size)
        roots = np.linalg.cholesky(blocks + noise_var * np.eye(size))
        whiteners = inverse_triangular(roots)
        self._inverse = whiteners.conj().swapaxes(1, 2) @ whiteners
        # log det(C / σ²), and the number of unknowns that LMMSE in effect fits. The padding adds nothing to either.
        self.log_det = float(np.log(np.einsum("kii->ki", roots).real ** 2 / noise_var).sum())
        self.unknowns = float(np.sum(1 - noise_var * np.einsum("kii->ki", self._inverse).real))

    def match(self, values: Complexes) -> Complexes:
        """Aᴴ times each snapshot."""
        return along_axes(self._adjoints, values)

    def expected_match(self) -> Reals:
        """aᴴ C⁻¹ a at each grid point: the mean of |aᴴ C⁻¹ y|², if y does have the covariance C."""
        values = self._inverse.reshape(np.take(self._split, self._gather)).transpose(np.argsort(self._gather))
        values = values.reshape([len(groups) * groups.shape[1] ** 2 for groups in self._groups])
        for axis in self._order[::-1]:
            values = _quadratic_forms(self._groups[axis], values.swapaxes(axis, -1)).swapaxes(axis, -1)
        return values.real

    def solve(self, values: Complexes) -> Complexes:
        """C⁻¹ times each snapshot."""
        solution, residual = np.zeros_like(values), values
        direction, before = solution, _inner(values, values)  # any value: there is no direction yet
        for _ in range(_MAX_ITERATIONS):
            guess = self._solve_blocks(residual)
            size = _inner(residual, guess)
            direction, before = guess + size / before * direction, size
            image = along_axes(self.waves, self.spectrum * self.match(direction)) + self.noise_var * direction
            step = size / _inner(direction, image)
            solution, residual = solution + step * direction, residual - step * image
            if np.mean(np.abs(residual) ** 2) < _TOLERANCE * self.noise_var:
                break
        return solution

    def _eigenvectors(self, axis: int, side: int) -> np.ndarray:
        """Those of one axis's covariance as rows, strongest first, padded with zeros to a whole number of groups."""
        waves = self.waves[axis]
        if side == len(waves):
            return np.eye(side)
        marginal = self.spectrum.swapaxes(axis, 0).reshape(waves.shape[1], -1).sum(axis=1)
        vectors = np.linalg.eigh((waves * marginal) @ self._adjoints[axis])[1]
        return np.pad(vectors.conj().T[::-1], ((0, -len(waves) % side), (0, 0)))

    def _solve_blocks(self, values: Complexes) -> Complexes:
        """`solve` with the blocks for C: turn to the eigenvectors, apply each block's inverse, and turn back."""
        split = [n for groups in self._groups for n in groups.shape[:2]]
        gather = [*range(1, len(split), 2), *range(2, len(split) + 1, 2), 0]  # all groups, all rows, snapshots
        turned = along_axes(self._bases, values)
        grouped = turned.reshape(-1, *split).transpose(gather)
        solved = self._inverse @ grouped.reshape(*self._inverse.shape[:2], -1)
        solved = solved.reshape(grouped.shape).transpose(np.argsort(gather)).reshape(turned.shape)
        return along_axes([basis.conj().T for basis in self._bases], solved)


def _block_sides(waves: Sequence[Complexes]) -> list[int]:
    """A block's length along each axis: the longest is cut into one more part, until the block is small enough."""
    lengths = np.array([len(matrix) for matrix in waves])
    sides, parts = lengths, np.ones(len(waves), int)
    if_small, if_large = _BLOCKS
    while sides.prod() > (if_small if lengths.prod() <= _SMALL else if_large):
        parts[sides.argmax()] += 1
        sides = np.ceil(lengths / parts).astype(int)
    return list(sides)


def _outer_sums(groups: Complexes, weights: np.ndarray) -> Complexes:
    """Σ weight · a aᴴ over the last axis of `weights`, for each group. Either order of the product can be smaller."""
    rows = weights.reshape(-1, groups.shape[2])
    if len(rows) < groups.shape[1]:
        sums = [((rows[:, None] * a) @ a.conj().T).reshape(len(rows), -1) for a in groups]
    else:
        sums = [rows @ (a[:, None] * a.conj()).reshape(-1, a.shape[1]).T for a in groups]
    return np.hstack(sums).reshape(*weights.shape[:-1], -1)


def _quadratic_forms(groups: Complexes, matrices: Complexes) -> Complexes:
    """aᴴ M a at each grid point, summed over the groups: the adjoint of `_outer_sums`."""
    count, side, points = groups.shape
    pairs = zip(groups, matrices.reshape(-1, count, side, side).swapaxes(0, 1), strict=True)
    if matrices[..., 0].size < side:
        forms = sum(np.sum(a.conj() * (m @ a), axis=1) for a, m in pairs)
    else:
        forms = sum(m.reshape(len(m), -1) @ (a[:, None].conj() * a).reshape(-1, points) for a, m in pairs)
    return np.reshape(forms, (*matrices.shape[:-1], points))


def _inner(first: Complexes, second: Complexes) -> Reals:
    """One for each snapshot, and never 0, so that a snapshot of zeros can be divided by."""
    return np.sum(first.conj() * second, axis=tuple(range(1, first.ndim)), keepdims=True).real + 1e-200
