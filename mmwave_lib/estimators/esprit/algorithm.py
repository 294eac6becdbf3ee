"""Algorithm 1 of the paper: paired angles by 2D unitary ESPRIT, eqs. (14)-(23).

Any unitary Q with J Q* = Q makes the data real, and all give the same angles. In place of the Kronecker product of
eqs. (17)-(18) we take Q = (I + jJ) exp(-jπ/4) / √2, which costs one reversal of a vector.

The same steps serve data with any number of axes, each with its own invariance equation (Haardt and Nossek, IEEE Trans.
Signal Processing 46(1), 1998).
"""

import math
from collections.abc import Callable

import numpy as np

from mmwave_lib.estimators.esprit.hankel import Hankel, window_of
from mmwave_lib.estimators.esprit.lanczos import leading_eigenvectors, starting_vector
from mmwave_lib.estimators.linear import least_squares
from mmwave_lib.model.arrays import Complexes, Reals

_MAX_DENSE_ENTRIES = 2_000_000  # of a Hankel matrix that is stored for an SVD. Past it, ARPACK needs less memory
_MAX_TANGENT = 1e5  # a larger one means a path on the pole
_NUDGES = 0.0, 0.5, -0.7, 1.1  # of the pole, in radians, which are tried in turn. Any that differ would do
_MIXES = 6  # of more than two invariance equations. Two paths can meet in one mix, and hardly in all


def esprit(block: Complexes, n_paths: int, stacking: tuple[int, int]) -> tuple[Reals, Reals]:
    """The phase step of each path down the rows and along the columns of `block`, paired.

    They are 2πΔ sin(aoa) and -2πΔ sin(aod). Eq. (21) as printed leaves out that minus sign.
    """
    down, along = phase_steps(block, n_paths, window_of(block.shape, stacking))
    return down, along


def phase_steps(data: Complexes, n_paths: int, window: tuple[int, ...], avoid_poles: bool = False) -> Reals:
    """The phase step of each path along each axis whose window is longer than 1: (those axes, paths).

    Unitary ESPRIT finds tan(step / 2), which has a pole at a step of π. In the paper that is endfire, where it has no
    paths. A delay is as likely there as anywhere, so `avoid_poles` moves each pole to where no path is.
    """
    hankel = Hankel(data, window=window)  # step 1, eq. (15)
    covariance = hankel.real_covariance()  # steps 2 and 3, eqs. (16)-(18)
    subspace = _signal_subspace(hankel, covariance, n_paths)  # step 4
    return _diagonalise_jointly(subspace, window, avoid_poles)  # step 5, eqs. (19)-(23)


def default_stacking(shape: tuple[int, ...]) -> tuple[int, int]:
    """The paper's (m1, m2) = (13, 13) at 30 x 30, and the same proportion at other sizes."""
    n_rows, n_columns = shape
    return max(2, round(13 * n_columns / 30)), max(1, round(13 * n_rows / 30))


def max_paths(shape: tuple[int, ...], stacking: tuple[int, int]) -> int:
    """The maximum number of paths for which the extended matrix, and both of its shifted parts, can have full rank."""
    return paths_held(shape, window_of(shape, stacking))


def paths_held(shape: tuple[int, ...], window: tuple[int, ...]) -> int:
    """`max_paths` for any window."""
    n_rows = math.prod(window)
    n_columns = 2 * math.prod(side - length + 1 for side, length in zip(shape, window, strict=True))
    return min(n_columns, *(n_rows - n_rows // length for length in window if length > 1))


def _signal_subspace(hankel: Hankel, covariance: Callable[[Reals], Reals], n_paths: int) -> Reals:
    """The leading left singular vectors of the real extended matrix: (paths, entries of a window).

    Our Lanczos iteration is the fastest way. Where it fails, an SVD serves for a small matrix, and else ARPACK.
    """
    size = hankel.shape[0]
    if size > 4 * n_paths + 20:  # room for the iteration to converge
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


def _diagonalise_jointly(subspace: Reals, window: tuple[int, ...], avoid_poles: bool) -> Reals:
    """Solve each axis's invariance equation, between a window's `first` entries and those one step on."""
    windows = ((1 - 1j) * subspace + (1 + 1j) * subspace[:, ::-1]).reshape(-1, *window)  # 2 Q times each vector
    matrices, offsets = [], []
    for axis, length in enumerate(window, start=1):
        if length > 1:
            along = windows.swapaxes(1, axis)
            first, second = along[:, :-1], along[:, 1:]
            matrix, offset = _tangent_matrix(first, second, _far_from_poles(first, second) if avoid_poles else 0.0)
            matrices.append(matrix)
            offsets.append([offset])
    return 2 * np.arctan(_paired_eigenvalues(matrices)) + offsets


def _paired_eigenvalues(matrices: list[Reals]) -> Reals:
    """The eigenvalues of real matrices that share their eigenvectors, in one order: (matrices, paths)."""
    if len(matrices) == 1:
        return np.linalg.eigvals(matrices[0]).real[None]
    if len(matrices) == 2:
        down, along = matrices
        values = np.linalg.eigvals(along + 1j * down)  # eq. (23)
        return np.array([values.imag, values.real])
    # A complex number holds only two. So the eigenvectors come from a mix of all, and then diagonalise each matrix.
    # Each keeps its own size in the mix: where the paths share a coordinate, its matrix is small and only noise.
    stack, candidates = np.array(matrices), []
    for phases in 2 * np.pi * np.random.default_rng(0).random((_MIXES, len(stack))):
        vectors = np.linalg.eig(np.tensordot(np.exp(1j * phases), stack, 1))[1]
        candidates.append(np.linalg.pinv(vectors) @ stack @ vectors)
    off_diagonal = 1 - np.eye(stack.shape[1])
    best = min(candidates, key=lambda transformed: np.linalg.norm(transformed * off_diagonal))
    return best.diagonal(axis1=1, axis2=2).real


def _far_from_poles(first: Complexes, second: Complexes) -> float:
    """The offset that puts the pole into the widest gap between the paths' steps, as standard ESPRIT finds those."""
    shift = np.linalg.lstsq(first.reshape(len(first), -1).T, second.reshape(len(first), -1).T, rcond=None)[0]
    steps = np.sort(np.angle(np.linalg.eigvals(shift)))
    gaps = np.diff(steps, append=steps[0] + 2 * np.pi)
    return float(steps[gaps.argmax()] + gaps.max() / 2 - np.pi)


def _tangent_matrix(first: Complexes, second: Complexes, preferred: float) -> tuple[Reals, float]:
    """Eq. (22): the real matrix with eigenvalues tan((step - offset) / 2), and that offset.

    The offset is the one `preferred`, which in the paper is 0, unless a path lies on the tangent's pole, because its
    huge eigenvalue would then cost the other paths their precision.
    """
    n_paths = len(first)
    best, least = (np.zeros((n_paths, n_paths)), 0.0), np.inf
    for nudge in _NUDGES:
        offset = preferred + nudge
        early, late = (first * np.exp(0.5j * offset), second * np.exp(-0.5j * offset)) if offset else (first, second)
        cosines, sines = (early + late).reshape(n_paths, -1), (1j * (early - late)).reshape(n_paths, -1)
        # Both are conjugate symmetric, so real plus imaginary part is their image under Qᴴ.
        solution = least_squares((cosines.real + cosines.imag).T, (sines.real + sines.imag).T)
        if solution is None:
            continue
        largest = np.abs(solution).max()
        if largest < least:
            best, least = (solution, offset), largest
        if least < _MAX_TANGENT:
            break
    return best
