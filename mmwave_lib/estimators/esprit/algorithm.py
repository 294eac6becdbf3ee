"""Algorithm 1 of the paper: paired angles by 2D unitary ESPRIT, eqs. (14)-(23).

Any unitary Q with J Q* = Q makes the data real, and all give the same angles. In place of the Kronecker product of
eqs. (17)-(18) we take Q = (I + jJ) exp(-jπ/4) / √2, which costs one reversal of a vector.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from mmwave_lib.estimators.esprit.hankel import Hankel
from mmwave_lib.estimators.esprit.lanczos import leading_eigenvectors, starting_vector
from mmwave_lib.model.arrays import Complexes, Reals

_MAX_DENSE_ENTRIES = 2_000_000
_MAX_TANGENT = 1e5


def esprit(block: Complexes, n_paths: int, stacking: tuple[int, int]) -> tuple[Reals, Reals]:
    """The phase step of each path down the rows and along the columns of `block`, paired.

    They are 2πΔ sin(aoa) and -2πΔ sin(aod). Eq. (21) as printed leaves out that minus sign.
    """
    hankel = Hankel(block, stacking)  # step 1, eq. (15)
    covariance = hankel.real_covariance()  # steps 2 and 3, eqs. (16)-(18)
    subspace = _signal_subspace(hankel, covariance, n_paths)  # step 4
    return _diagonalise_jointly(subspace, hankel.window)  # step 5, eqs. (19)-(23)


def default_stacking(shape: tuple[int, ...]) -> tuple[int, int]:
    """The paper's (m1, m2) = (13, 13) at 30 x 30, and the same proportion at other sizes."""
    n_rows, n_columns = shape
    return max(2, round(13 * n_columns / 30)), max(1, round(13 * n_rows / 30))


def max_paths(shape: tuple[int, ...], stacking: tuple[int, int]) -> int:
    """The most paths for which the extended matrix, and both of its shifted parts, can have full rank."""
    (n_rows, n_columns), (m1, m2) = shape, stacking
    return min((m1 - 1) * (n_rows - m2 + 1), m1 * (n_rows - m2), 2 * m2 * (n_columns - m1 + 1))


def _signal_subspace(hankel: Hankel, covariance: Callable[[Reals], Reals], n_paths: int) -> Reals:
    """The leading left singular vectors of the real extended matrix, as rows."""
    size = hankel.shape[0]
    if size > 4 * n_paths + 20:
        subspace = leading_eigenvectors(covariance, size, n_paths, max_steps=min(size - 1, 100 + 4 * n_paths))
        if subspace is not None:
            return subspace
    if size * hankel.shape[1] <= _MAX_DENSE_ENTRIES or size <= n_paths + 1:
        matrix = hankel.dense()
        rotated = matrix - 1j * matrix[::-1]
        return np.linalg.svd(np.hstack([rotated.real, rotated.imag]), full_matrices=False)[0][:, :n_paths].T

    from scipy.sparse.linalg import LinearOperator, eigsh

    operator = LinearOperator((size, size), covariance, dtype=float)
    return eigsh(operator, n_paths, v0=starting_vector(size), tol=0)[1].T


def _diagonalise_jointly(subspace: Reals, window: tuple[int, int]) -> tuple[Reals, Reals]:
    windows = ((1 - 1j) * subspace + (1 + 1j) * subspace[:, ::-1]).reshape(-1, *window)
    down, down_offset = _tangent_matrix(windows[:, :-1], windows[:, 1:])
    along, along_offset = _tangent_matrix(windows[:, :, :-1], windows[:, :, 1:])
    tangents = np.linalg.eigvals(along + 1j * down)
    return 2 * np.arctan(tangents.imag) + down_offset, 2 * np.arctan(tangents.real) + along_offset


def _tangent_matrix(first: Complexes, second: Complexes) -> tuple[Reals, float]:
    """Eq. (22): the real matrix with eigenvalues tan((step - offset) / 2), and that offset.

    The offset is 0, as in the paper, unless a path sits on the tangent's pole at endfire, where it would cost the
    other paths their digits.
    """
    n_paths = len(first)
    best = (np.inf, np.zeros((n_paths, n_paths)), 0.0)
    for offset in (0.0, 0.5, -0.7, 1.1):
        early, late = (first * np.exp(0.5j * offset), second * np.exp(-0.5j * offset)) if offset else (first, second)
        cosines, sines = (early + late).reshape(n_paths, -1), (1j * (early - late)).reshape(n_paths, -1)
        # Both are conjugate symmetric, so real plus imaginary part is their image under Qᴴ.
        _, solution, singular = lapack.dgels((cosines.real + cosines.imag).T, (sines.real + sines.imag).T)
        largest = np.abs(solution[:n_paths]).max()
        if not singular and largest < best[0]:
            best = (largest, solution[:n_paths], offset)
        if best[0] < _MAX_TANGENT:
            break
    return best[1:]
