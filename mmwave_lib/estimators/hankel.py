"""The block Hankel matrix of eqs. (14) and (15), as an operator that is never stored."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from mmwave_lib.model.arrays import Complexes

# Up to this many entries in the block, a DFT written as two matrix products beats a call to the FFT.
_SMALL_BLOCK = 48 * 48


class Hankel:
    """Every window of the block is a column. A window has N_R - m2 + 1 rows and m1 columns.

    A vector with one entry for each row of the matrix is a window flattened row by row. Eq. (15) flattens column by
    column, which permutes the rows and changes no angle.
    """

    def __init__(self, block: Complexes, stacking: tuple[int, int]) -> None:
        m1, m2 = stacking
        self.block = block
        self.window = (block.shape[0] - m2 + 1, m1)
        self.shifts = (m2, block.shape[1] - m1 + 1)
        self.shape = (self.window[0] * self.window[1], self.shifts[0] * self.shifts[1])

    def dense(self) -> Complexes:
        """The matrix itself."""
        return sliding_window_view(self.block, self.shifts).reshape(self.shape)

    def covariance(self) -> Callable[[Complexes], Complexes]:
        """The map u → ℋ ℋᴴ u. Each factor is a 2-D correlation with the block, and so a product of spectra."""
        if self.block.size > _SMALL_BLOCK:
            return self._covariance_by_fft()
        dft_rows, into_rows, crop_rows, out_rows = _dft_matrices(self.block.shape[0], self.window[0])
        dft_columns, *others = _dft_matrices(self.block.shape[1], self.window[1])
        into_columns, crop_columns, out_columns = (matrix.T for matrix in others)
        spectrum = dft_rows @ self.block @ dft_columns
        conjugate, window = spectrum.conj(), self.window

        def apply(vector: Complexes) -> Complexes:
            weights = into_rows.dot(vector.reshape(window)).dot(into_columns)
            weights *= conjugate
            weights = crop_rows.dot(weights).dot(crop_columns)
            weights *= spectrum
            return out_rows.dot(weights.dot(out_columns)).ravel()

        return apply

    def _covariance_by_fft(self) -> Callable[[Complexes], Complexes]:
        n_rows, n_columns = (fft.next_fast_len(side) for side in self.block.shape)
        spectrum = fft.fft2(self.block, (n_rows, n_columns))

        def correlate(kernel: Complexes, keep: tuple[int, int]) -> Complexes:
            product = fft.fft(fft.fft(kernel, n_rows, axis=0), n_columns, axis=1)
            np.conjugate(product, out=product)
            product *= spectrum
            return fft.ifft(fft.ifft(product, axis=1, overwrite_x=True)[:, : keep[1]], axis=0)[: keep[0]]

        return lambda vector: correlate(correlate(vector.reshape(self.window), self.shifts), self.window).ravel()


@lru_cache(maxsize=16)
def _dft_matrices(side: int, window: int) -> tuple[Complexes, Complexes, Complexes, Complexes]:
    """Along one axis: the DFT, the DFT of a window, the crop to valid shifts, and the way back to a window."""
    dft = fft.fft(np.eye(side))
    shifts = dft[:, : side - window + 1]
    return dft, dft[:, :window].copy(), shifts.conj() @ shifts.T / side, dft[:window].conj() / side
