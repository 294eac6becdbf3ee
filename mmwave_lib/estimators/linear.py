"""Linear algebra that keeps to NumPy's threads.

NumPy and SciPy each bring their own BLAS, with its own pool of threads. A loop that calls both on matrices of middling
size makes the two pools spin against each other, and runs many times slower than on one thread. So the estimators call
SciPy's LAPACK, which has the least overhead, only on matrices too small to wake its pool.
"""

import numpy as np
from scipy.linalg import lapack

# OpenBLAS keeps to one thread while it factors up to this many rows, or substitutes up to this many entries.
_FEW_ROWS, _FEW_ENTRIES = 60, 256
# Normal equations lose twice the digits of the ratio of their pivots: about four, at most.
_MOST_PIVOT_RATIO = 100


def solve_positive(matrix: np.ndarray, right_side: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The solution of a positive definite system, and the diagonal of its Cholesky factor. None if it is not one."""
    is_complex = matrix.dtype.kind == "c"
    if len(matrix) <= _FEW_ROWS and right_side.size <= _FEW_ENTRIES:
        factor_and_solve = lapack.zposv if is_complex else lapack.dposv
        factor, solution, failed = factor_and_solve(matrix, right_side)
        return None if failed else (solution, factor.diagonal().real)
    try:
        factor = np.linalg.cholesky(matrix)
        if right_side.size > _FEW_ENTRIES:
            return np.linalg.solve(matrix, right_side), factor.diagonal().real
    except np.linalg.LinAlgError:
        return None
    substitute = lapack.zpotrs if is_complex else lapack.dpotrs
    return substitute(factor, right_side, lower=True)[0], factor.diagonal().real


def least_squares(matrix: np.ndarray, right_side: np.ndarray) -> np.ndarray | None:
    """The least-squares solution of a real system, or None if its columns are dependent.

    The normal equations are quickest, and serve where they are well conditioned.
    """
    if solved := solve_positive(matrix.T @ matrix, matrix.T @ right_side):
        solution, pivots = solved
        if pivots.max() < _MOST_PIVOT_RATIO * pivots.min():
            return solution
    solution, _, rank, _ = np.linalg.lstsq(matrix, right_side, rcond=None)
    return solution if rank == matrix.shape[1] else None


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
