"""The block Hankel matrix of eqs. (14) and (15), as an operator that is never stored."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from mmwave_lib.model.arrays import Complexes, Reals

# Up to this many rows and columns in the block, transforms written as real matrix products beat calls to the FFT.
_SMALL_SIDE = 64


def window_of(shape: tuple[int, ...], stacking: tuple[int, int]) -> tuple[int, ...]:
    """The window that the paper's (m1, m2) give in a block of this shape."""
    m1, m2 = stacking
    return shape[0] - m2 + 1, m1


class Hankel:
    """Every window of the block is a column. With the paper's stacking, a window has N_R - m2 + 1 rows and m1 columns.

    A block with any number of axes takes a `window` in place of the stacking. An axis of snapshots has a window of 1.

    A vector with one entry for each row of the matrix is a window flattened row by row. Eq. (15) flattens column by
    column, which permutes the rows and changes no angle.
    """

    def __init__(
        self, block: Complexes, stacking: tuple[int, int] | None = None, *, window: tuple[int, ...] = ()
    ) -> None:
        self.block = block
        self.window = window if stacking is None else window_of(block.shape, stacking)
        self.shifts = tuple(side - length + 1 for side, length in zip(block.shape, self.window, strict=True))
        self.shape = (math.prod(self.window), math.prod(self.shifts))

    def dense(self) -> Complexes:
        """The matrix itself."""
        return sliding_window_view(self.block, self.shifts).reshape(self.shape)

    def covariance(self) -> Callable[[Complexes], Complexes]:
        """The map u → ℋ ℋᴴ u. Each factor is a correlation with the block, and so a product of spectra."""
        lengths = [fft.next_fast_len(side) for side in self.block.shape]
        spectrum = fft.fftn(self.block, lengths)

        def correlate(kernel: Complexes, keep: tuple[int, ...]) -> Complexes:
            # One axis at a time, which transforms neither the padding nor what is about to be cut off.
            product = kernel
            for axis, length in enumerate(lengths):
                product = fft.fft(product, length, axis)
            np.conjugate(product, out=product)
            product *= spectrum
            for axis in reversed(range(len(keep))):
                product = fft.ifft(product, axis=axis, overwrite_x=True)
                product = product.swapaxes(0, axis)[: keep[axis]].swapaxes(0, axis)
            return product

        return lambda vector: correlate(correlate(vector.reshape(self.window), self.shifts), self.window).ravel()

    def real_covariance(self) -> Callable[[Reals], Reals]:
        """The real extended matrix of eqs. (16)-(18) times its transpose.

        Up to a factor, that is the map v → Re(Qᴴ ℋ ℋᴴ Q) v, with Q = I + jJ.
        """
        if self.block.ndim == 2 and max(self.block.shape) <= _SMALL_SIDE:
            return self._real_covariance_by_products()
        forward = self.covariance()

        def apply(vector: Reals) -> Reals:
            image = forward(vector + 1j * vector[::-1])
            return image.real + image.imag[::-1]

        return apply

    def _real_covariance_by_products(self) -> Callable[[Reals], Reals]:
        """`real_covariance` for a small block, in real matrix products.

        As in `covariance`, a product with ℋ or ℋᴴ is a multiplication by the block's spectrum. If phases are counted
        from the middle of the window, two things are real: the spectrum of Q v, and the operation that keeps only
        the valid shifts. So the real and the imaginary part of the block's spectrum can be handled separately.

        With a and b the DFT's phases along the two axes, the spectrum of Q v weights the entries of v by

            cos(a + b) - sin(a + b) = (cos a - sin a) cos b - (cos a + sin a) sin b.

        Both terms are separable, so one product along each axis computes the spectrum.
        """
        (n_rows, n_columns), window = self.block.shape, self.window
        rows, columns = _centred_transforms(n_rows, window[0]), _centred_transforms(n_columns, window[1])
        down, along = rows.as_first_axis, columns.as_second_axis
        spectrum = rows.dft.dot(self.block).dot(columns.dft.T)
        parts = np.concatenate([spectrum.real, spectrum.imag], axis=1)  # (rows, 2 columns)

        def apply(vector: Reals) -> Reals:
            # The spectrum of Q v, in two copies side by side: one for each half of `parts`.
            terms = down.dot(vector.reshape(window)).reshape(n_rows, -1)  # the formula's two terms, side by side
            spectra = terms.dot(along.T)
            spectra *= parts  # the product with ℋᴴ, at every circular shift
            # Keep only the shifts at which the window lies inside the block, along the rows and then the columns.
            spectra = rows.crop.dot(spectra).reshape(-1, n_columns).dot(columns.crop).reshape(n_rows, -1)
            spectra *= parts  # the product with ℋ
            # The transpose of the first step returns to the window, and adds the two halves.
            return down.T.dot(spectra.dot(along).reshape(2 * n_rows, -1)).ravel()

        return apply


class _Transforms(NamedTuple):
    """Along one axis of the block, with phases counted from the middle."""

    dft: Complexes  # (side, side)
    crop: Reals  # (side, side): what keeping only the valid shifts does to a spectrum
    as_first_axis: Reals  # (2 side, window): cos a - sin a and cos a + sin a, in alternate rows
    as_second_axis: Reals  # (2 side, 2 window): cos b beside -sin b, once for each part of the block's spectrum


@lru_cache(maxsize=16)
def _centred_transforms(side: int, window: int) -> _Transforms:
    whole, inside, shifts = (
        np.exp(2j * np.pi * np.outer(np.arange(side), np.arange(length) - (length - 1) / 2) / side)
        for length in (side, window, side - window + 1)
    )
    cos, sin = inside.real, inside.imag
    first, second = np.hstack([cos - sin, cos + sin]).reshape(2 * side, window), np.block([[cos, -sin]] * 2)
    return _Transforms(whole.conj(), (shifts @ shifts.conj().T).real.copy(), first, second)
