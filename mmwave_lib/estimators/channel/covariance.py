"""The covariance of the data, C = A diag(spectrum) Aᴴ + σ² I, where A is a Kronecker product of one matrix an axis.

C is never formed whole. In the eigenvectors of each axis's own covariance it is nearly block diagonal, and only its
diagonal blocks are formed. `solve` uses them to precondition conjugate gradients, so it solves with the true C. The
other methods approximate C by the blocks.

Each axis's eigenvectors are divided into *groups* of equal length. A *block* combines one group from each axis, so its
rows run over all combinations of those groups' members. The same entries are therefore held in two orders, which
`_by_role` and `_by_axis` convert between. With two axes:

    by axis:  (group 1, row 1, column 1, group 2, row 2, column 2), as the products along each axis need them
    by role:  (group 1, group 2, row 1, row 2, column 1, column 2), which reshapes to (blocks, rows, columns)
"""

import math
from collections.abc import Sequence

import numpy as np

from mmwave_lib.estimators.linear import inverse_triangular
from mmwave_lib.model.arrays import Complexes, Indices, Reals

_BLOCKS = 160, 64  # entries in a block, for a sounding of up to `_SMALL` entries and past it. Larger ones gain little
_SMALL = 1024
_TOLERANCE = 0.03  # conjugate gradients stop when what they leave of the data has this share of the noise's power
_MAX_ITERATIONS = 200  # bounds the time for nearly noiseless data, where C is ill-conditioned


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
        # For each axis, the lengths of its three roles: group, row and column.
        self._roles = np.array([(len(groups), side, side) for groups, side in zip(self._groups, sides, strict=True)])
        size = math.prod(sides)
        blocks = _by_role(blocks, self._roles)[..., 0]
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
        values = _by_axis(self._inverse, self._roles)[..., 0]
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
        """`solve`, with C approximated by its blocks: change to the eigenvectors, solve each block, and change back."""
        roles = self._roles[:, :2]  # a vector has groups and rows, and no columns
        rotated = np.moveaxis(along_axes(self._bases, values), 0, -1)  # snapshots last
        solved = _by_axis(self._inverse @ _by_role(rotated, roles), roles)
        return along_axes([basis.conj().T for basis in self._bases], np.moveaxis(solved, -1, 0))


def _by_role(values: Complexes, roles: Indices) -> Complexes:
    """From one dimension for each axis to one for each role. `roles` is (axes, roles), and holds their lengths.

    The result has one more dimension, the last, for any snapshots.
    """
    order = np.arange(roles.size).reshape(roles.shape).T.ravel()
    return values.reshape(*roles.ravel(), -1).transpose(*order, -1).reshape(*roles.prod(axis=0), -1)


def _by_axis(values: Complexes, roles: Indices) -> Complexes:
    """The inverse of `_by_role`, which is the same operation with axes and roles exchanged."""
    return _by_role(values, roles.T)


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
