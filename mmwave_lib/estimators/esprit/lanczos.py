"""Leading eigenvectors of a positive semi-definite operator, by the Lanczos iteration.

ARPACK does the same job, but at the paper's size its overhead is larger than the work.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from mmwave_lib.model.arrays import Reals

# Bound on the angle between the subspace found and the true one: a residual over an eigenvalue gap.
_TOLERANCE = 1e-9
# Eigenvalues are squared singular values, so those below this share of the largest have lost too many digits.
_DYNAMIC_RANGE = 1e-8


def leading_eigenvectors(apply: Callable[[Reals], Reals], size: int, count: int, max_steps: int) -> Reals | None:
    """The `count` leading eigenvectors as rows, or None when the iteration cannot vouch for them."""
    basis = np.empty((max_steps + 1, size))
    diagonal, off_diagonal = np.empty((2, max_steps))
    basis[0] = starting_vector(size)
    largest, next_check = 0.0, count + 7
    for step in range(1, max_steps + 1):
        known = basis[:step]
        vector = apply(basis[step - 1])
        overlap = known.dot(vector)
        vector -= overlap.dot(known)
        vector -= known.dot(vector).dot(known)  # a second time, for what rounding has left
        length = math.sqrt(vector.dot(vector))
        diagonal[step - 1], off_diagonal[step - 1] = overlap[-1], length
        largest = max(largest, overlap[-1])
        if length <= 1e-13 * largest:
            # An invariant subspace, as without noise. It can hide the second copy of a repeated eigenvalue, so go on.
            vector = np.roll(basis[0], step)
            for _ in range(2):
                vector -= known.dot(vector).dot(known)
            basis[step] = vector / np.linalg.norm(vector)
        else:
            np.multiply(vector, 1 / length, out=basis[step])
        if step == next_check:
            # The count + 1 largest eigenvalues of the tridiagonal matrix, in rising order. The 2 asks for them by
            # their numbers, the last two arguments, and not by a range of values.
            _, values, vectors, failed = lapack.dstemr(
                diagonal[:step], off_diagonal[:step].copy(), 2, 0, 0, step - count, step
            )
            unwanted, weakest, strongest = values[0], values[1], values[count]
            if failed or weakest < _DYNAMIC_RANGE * strongest:
                return None
            wanted = vectors[:, 1 : count + 1]
            residual = length * np.abs(wanted[-1]).max()
            allowed = _TOLERANCE * max(weakest - unwanted, 1e-16 * largest)
            if residual <= allowed:
                return wanted.T.dot(known)
            # A check costs several steps. Guess how many more are needed: a long run gains digits slowly.
            next_check = min(max_steps, step + 1 + int(math.log10(residual / allowed) * min(1.5, step / 25)))
    return None


@lru_cache(maxsize=4)
def starting_vector(size: int) -> Reals:
    """A fixed unit vector with no pattern that a channel could be orthogonal to."""
    vector = np.random.default_rng(0).standard_normal(size)
    return vector / np.linalg.norm(vector)
