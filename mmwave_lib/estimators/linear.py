"""Linear algebra that keeps to NumPy's threads.

NumPy and SciPy each bring their own BLAS, with its own pool of threads. A loop that calls both on matrices of middling
size makes the two pools spin against each other, and runs many times slower than on one thread. So the estimators call
SciPy's LAPACK, which has the least overhead, only on matrices too small to wake its pool.
"""

import numpy as np
from scipy.linalg import lapack

_TINY = 15  # rows. OpenBLAS solves such a system on one thread


def solve_positive(matrix: np.ndarray, right_side: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The solution of a positive definite system, and the diagonal of its Cholesky factor. None if it is not one."""
    if right_side.size <= _TINY * 4 * _TINY and len(matrix) <= (_TINY if right_side.ndim > 1 else 4 * _TINY):
        posv = lapack.zposv if matrix.dtype.kind == "c" else lapack.dposv
        factor, solution, failed = posv(matrix, right_side)
        return None if failed else (solution, factor.diagonal().real)
    try:
        pivots = np.linalg.cholesky(matrix).diagonal().real
        return np.linalg.solve(matrix, right_side), pivots
    except np.linalg.LinAlgError:
        return None


def inverse_triangular(lower: np.ndarray) -> np.ndarray:
    """The inverse of a lower triangular matrix, or of each in a stack. NumPy's own would not use the zeros."""
    half = lower.shape[-1] // 2
    if half <= 8:
        return np.linalg.inv(lower)
    inverse = np.zeros_like(lower)
    inverse[..., :half, :half] = first = inverse_triangular(lower[..., :half, :half])
    inverse[..., half:, half:] = second = inverse_triangular(lower[..., half:, half:])
    inverse[..., half:, :half] = -second @ lower[..., half:, :half] @ first
    return inverse
