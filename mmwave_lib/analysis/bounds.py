"""The Cramér-Rao bound for paths seen on any set of antennas in white noise."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mmwave_lib.model.arrays import Reals, steering_matrix
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.checks import antenna_indices, positive_number


class Bound(NamedTuple):
    """What no unbiased estimator beats: each angle's variance in rad², and the full channel's NMSE as a ratio."""

    aoa_var: Reals
    aod_var: Reals
    nmse: float


def cramer_rao(
    paths: Paths, bs_antennas: ArrayLike, ms_antennas: ArrayLike, noise_var: float, shape: tuple[int, int] = (64, 64)
) -> Bound:
    """The bound when H, of the given shape, is measured on these antennas with `noise_var` on each entry."""
    rows = antenna_indices("bs_antennas", bs_antennas, shape[0])
    columns = antenna_indices("ms_antennas", ms_antennas, shape[1])
    noise_var = positive_number("noise_var", noise_var, or_zero=True)
    measured = jacobian_gram(paths, rows, columns)
    # Angles and gains have unlike units, so the matrix is inverted with a unit diagonal.
    scale = np.sqrt(np.outer(measured.diagonal(), measured.diagonal()))
    if not len(paths) or not scale.all() or np.linalg.cond(measured / scale) > 1e14:
        raise ValueError(
            f"these {len(paths)} paths cannot be told apart on {len(rows)} x {len(columns)} antennas: "
            "give distinct paths of non-zero gain, or more antennas"
        )
    covariance = noise_var / 2 * np.linalg.inv(measured / scale) / scale
    error = np.sum(covariance * jacobian_gram(paths, np.arange(shape[0]), np.arange(shape[1])))
    aoa_var, aod_var, _, _ = covariance.diagonal().reshape(4, -1)
    return Bound(aoa_var, aod_var, float(error / np.linalg.norm(paths.channel(*shape)) ** 2))


def jacobian_gram(paths: Paths, rows: np.ndarray, columns: np.ndarray) -> Reals:
    """Re(DᴴD), with D the derivative of H[rows, columns] by (aoa, aod, Re gain, Im gain).

    Times 2/σ², this is the Fisher matrix. Every column of D is an outer product, so D is never formed.
    """
    arrivals = steering_matrix(paths.aoa, rows, paths.spacing)
    departures = steering_matrix(paths.aod, columns, paths.spacing).conj()
    turn = 2j * np.pi * paths.spacing * paths.gains
    left = np.hstack([arrivals * np.outer(rows, turn * np.cos(paths.aoa)), arrivals, arrivals, 1j * arrivals])
    right = np.hstack([departures, departures * np.outer(columns, -turn * np.cos(paths.aod)), departures, departures])
    return ((left.conj().T @ left) * (right.conj().T @ right)).real
