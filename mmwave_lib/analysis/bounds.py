"""The Cramér-Rao bound for paths seen by any sounding in white noise."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mmwave_lib.model.arrays import Reals
from mmwave_lib.model.atoms import BS, MS, Atoms, block_atoms, gram
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.checks import antenna_indices, positive_number
from mmwave_lib.model.sounding import Sounding


class _Azimuths(NamedTuple):
    aoa_var: Reals
    aod_var: Reals
    nmse: float


class Bound(_Azimuths):
    """What no unbiased estimator beats: variances in rad² and s², and the whole channel's NMSE as a ratio.

    It unpacks as (aoa_var, aod_var, nmse). What the sounding cannot see has an infinite variance.
    """

    aoa_elevation_var: Reals
    aod_elevation_var: Reals
    delay_var: Reals


def cramer_rao(
    paths: Paths,
    bs_antennas: ArrayLike | None = None,
    ms_antennas: ArrayLike | None = None,
    noise_var: float | None = None,
    shape: tuple[int, int] = (64, 64),
    *,
    sounding: Sounding | None = None,
) -> Bound:
    """The bound with `noise_var` on each entry: of a sounding's data, or of these antennas of an H of that shape."""
    noise_var = positive_number("noise_var", noise_var, or_zero=True)
    if sounding is None and bs_antennas is not None and ms_antennas is not None:
        rows = antenna_indices("bs_antennas", bs_antennas, shape[0])
        columns = antenna_indices("ms_antennas", ms_antennas, shape[1])
        whole = block_atoms(tuple(range(shape[0])), tuple(range(shape[1])), paths.spacing)
        picks = (np.equal.outer(range(n), chosen) for n, chosen in zip(shape, (rows, columns), strict=True))
        measured = Atoms([factor._replace(beams=pick + 0j) for factor, pick in zip(whole.factors, picks, strict=True)])
    elif isinstance(sounding, Sounding) and bs_antennas is None and ms_antennas is None:
        measured = sounding.atoms
        whole = Atoms([factor._replace(beams=None) for factor in measured.factors])
    else:
        raise ValueError("give either bs_antennas and ms_antennas, or a Sounding as sounding=")
    information = jacobian_gram(paths, measured)
    # Steps and gains have unlike units, so the matrix is inverted with a unit diagonal.
    scale = np.sqrt(np.outer(information.diagonal(), information.diagonal()))
    if not len(paths) or not scale.all() or np.linalg.cond(information / scale) > 1e14:
        raise ValueError(
            f"these {len(paths)} paths cannot be told apart in {' x '.join(map(str, measured.shape))} entries: "
            "give distinct paths of non-zero gain, or measure more"
        )
    covariance = noise_var / 2 * np.linalg.inv(information / scale) / scale
    energy = np.vdot(paths.gains, gram(whole.vectors(whole.steps(paths))).dot(paths.gains)).real
    aoa, aoa_elevation, aod, aod_elevation, delay = _variances(paths, measured, covariance)
    bound = Bound(aoa, aod, float(np.sum(covariance * jacobian_gram(paths, whole)) / energy))
    bound.aoa_elevation_var, bound.aod_elevation_var, bound.delay_var = aoa_elevation, aod_elevation, delay
    return bound


def jacobian_gram(paths: Paths, atoms: Atoms) -> Reals:
    """Re(DᴴD), with D the derivative of the data by (steps, Re gain, Im gain). Times 2/σ², it is the Fisher matrix."""
    count, n_seen = len(paths), len(atoms.seen)
    products = gram(atoms.vectors(atoms.steps(paths), derivatives=True))
    rows = np.r_[count : len(products), :count, :count]
    weights = np.r_[np.tile(paths.gains, n_seen), np.ones(count), np.full(count, 1j)]
    return (weights.conj()[:, None] * products[np.ix_(rows, rows)] * weights).real


def _variances(paths: Paths, atoms: Atoms, covariance: Reals) -> Reals:
    """From the covariance of the steps to the variance of each path's four angles and delay: (5, paths)."""
    slopes = np.tile(np.eye(5), (len(paths), 1, 1))  # of the coordinates by the angles
    for end, azimuth, up in ((BS, paths.aoa, paths.aoa_elevation), (MS, paths.aod, paths.aod_elevation)):
        slopes[:, end, end], slopes[:, end + 1, end + 1] = np.cos(up) * np.cos(azimuth), np.cos(up)
        slopes[:, end, end + 1] = -np.sin(up) * np.sin(azimuth)
    inverse = np.linalg.inv(atoms.scales * slopes[:, atoms.seen][:, :, atoms.seen])
    own = np.einsum("apbp->pab", covariance.reshape(2 * (len(atoms.seen) + 2, len(paths))))[:, :-2, :-2]
    variances = np.full((5, len(paths)), np.inf)
    variances[atoms.seen] = np.einsum("pia,pab,pib->ip", inverse, own, inverse)
    return variances
