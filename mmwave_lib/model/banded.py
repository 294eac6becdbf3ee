"""A square matrix that mixes only near neighbours, as a short filter does. Its cost is in proportion to its size."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmwave_lib.model.arrays import Complexes, Indices


class Block(NamedTuple):
    """The entries of the matrix in these rows and columns."""

    rows: Indices
    columns: Indices
    values: Complexes


class Banded:
    """The sum of its blocks. It can stand on the right of `@`."""

    __array_ufunc__ = None  # so that `array @ self` comes to `__rmatmul__`

    def __init__(self, size: int, blocks: Sequence[Block]) -> None:
        self.shape, self._blocks = (size, size), blocks

    def __rmatmul__(self, left: Complexes) -> Complexes:
        product = np.zeros(left.shape, complex)
        for rows, columns, values in self._blocks:
            product[..., columns] += left[..., rows] @ values
        return product

    def adjoint(self) -> "Banded":
        """The conjugate transpose."""
        return Banded(self.shape[0], [Block(columns, rows, values.conj().T) for rows, columns, values in self._blocks])

    def lag_sums(self, cells: Indices, period: int) -> Complexes:
        """The sums of B Bᴴ over the pairs of rows whose `cells` are each distance apart, modulo `period`.

        No two blocks may share a column.
        """
        sums = np.zeros(period, complex)
        for rows, _, values in self._blocks:
            lags = np.subtract.outer(cells[rows], cells[rows]) % period
            np.add.at(sums, lags.ravel(), (values @ values.conj().T).ravel())
        return sums
