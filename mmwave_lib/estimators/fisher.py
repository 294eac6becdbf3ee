"""The Fisher matrix of paths in white noise, and the variances that follow from it.

The gains are linear unknowns, so they are eliminated first. With A the atoms, D their derivatives by the phase
increments and g the gains, what is left is the Fisher matrix of the increments:

    2/σ² Re[(DᴴD - DᴴA (AᴴA)⁻¹ AᴴD) ⊙ g* gᵀ]

Snapshots add their g* gᵀ. The increments are in the order of `Atoms.vectors`: all paths for each seen coordinate.
"""

from typing import NamedTuple

import numpy as np

from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.atoms import BS, MS, Atoms
from mmwave_lib.model.channel import Paths

# On a unit diagonal, an eigenvalue below this is round-off: the data does not change along its eigenvector.
_SINGULAR = 1e-14


class FitErrors(NamedTuple):
    """The errors of a fit, to first order. With L paths and C coordinates:"""

    increments: Reals  # their covariance: (C L, C L)
    # The fit's error is a weighted sum of the L atoms and their C L derivatives.
    weights: Complexes  # the covariance of those weights, in a mean snapshot: (L + C L, L + C L)
    resolved: np.ndarray  # (L,): whether the data determines the path at all


def error_covariance(atoms: Atoms, increments: Reals, gains: Complexes, noise_var: float) -> FitErrors:
    """The inverse of the Fisher matrix. `gains` is (paths,), or (paths, snapshots) as maximum likelihood found them."""
    n_seen, count = increments.shape
    products = atoms.products(increments, derivatives=True)
    inverse, distinct = _inverse(products[:count, :count])
    coupling = inverse.dot(products[:count, count:])  # how the best gains change with the increments
    projected = products[count:, count:] - products[count:, :count].dot(coupling)
    repeated = np.concatenate([gains.reshape(count, -1)] * n_seen)
    power, snapshots = repeated.conj().dot(repeated.T), repeated.shape[1]
    information = (projected * power).real
    if snapshots == 1:
        covariance, placed = _inverse(information)
    else:
        # Each snapshot's gains hold noise that no number of snapshots averages out, so maximum likelihood stays above
        # the bound. This is its covariance by Stoica and Nehorai, IEEE Trans. ASSP 38(10), 1990.
        noise = snapshots * noise_var * np.tile(inverse.conj(), (n_seen, n_seen))
        outer, placed = _inverse((projected * (power - noise)).real)
        covariance = outer @ information @ outer
    covariance *= noise_var / 2
    moves = np.concatenate((-coupling, np.eye(len(covariance))))
    weights = moves.dot(covariance * power.conj() / snapshots).dot(moves.conj().T)
    weights[:count, :count] += noise_var * inverse
    return FitErrors(covariance, weights, distinct & placed.reshape(n_seen, count).all(axis=0))


def _inverse(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of a Hermitian matrix where it has one, and which unknowns that covers."""
    scale = np.sqrt(np.maximum(matrix.diagonal().real, 1e-150))  # the unknowns may differ in size by far
    values, vectors = np.linalg.eigh(matrix / scale / scale[:, None])
    regular = values > _SINGULAR
    root = vectors[:, regular] / np.sqrt(values[regular]) / scale[:, None]
    return root.dot(root.conj().T), np.sum(np.abs(vectors[:, ~regular]) ** 2, axis=1) < 1e-6


def gain_variances(atoms: Atoms, covariance: FitErrors) -> Reals:
    """The mean squared error of each gain. A gain's phase refers to the origin, and the derivatives to the centre."""
    at_origin = np.append(1, -1j * np.concatenate(atoms.centres))  # an atom's value there, and its derivatives'
    own = _of_each_path(covariance.weights, len(covariance.resolved))
    return own.dot(at_origin.conj()).dot(at_origin).real


def path_variances(paths: Paths, atoms: Atoms, covariance: FitErrors) -> Reals:
    """The variance of each path's AoA, its elevation, AoD, its elevation and delay: (5, paths). Unseen is infinite."""
    slopes = np.zeros((len(paths), 5, 5)) + np.eye(5)  # of the coordinates by the angles
    for end, azimuth, up in ((BS, paths.aoa, paths.aoa_elevation), (MS, paths.aod, paths.aod_elevation)):
        slopes[:, end, end], slopes[:, end + 1, end + 1] = np.cos(up) * np.cos(azimuth), np.cos(up)
        slopes[:, end, end + 1] = -np.sin(up) * np.sin(azimuth)
    inverse = np.linalg.inv(atoms.scales * slopes[:, atoms.seen][:, :, atoms.seen])
    own = _of_each_path(covariance.increments, len(paths))
    variances = np.full((5, len(paths)), np.inf)
    variances[atoms.seen] = np.einsum("pia,pab,pib->ip", inverse, own, inverse)
    return variances


def _of_each_path(covariance: np.ndarray, count: int) -> np.ndarray:
    """From (K paths, K paths), the covariance of each path's own K unknowns: (paths, K, K)."""
    each = len(covariance) // count
    return np.einsum("apbp->pab", covariance.reshape(each, count, each, count))


def jacobian_gram(paths: Paths, atoms: Atoms) -> Reals:
    """σ²/2 times the Fisher matrix with the gains left in: of the increments, then of Re gain and of Im gain."""
    count, n_seen = len(paths), len(atoms.seen)
    products = atoms.products(atoms.increments(paths), derivatives=True)
    rows = np.r_[count : len(products), :count, :count]
    weights = np.r_[np.tile(paths.gains, n_seen), np.ones(count), np.full(count, 1j)]
    return (weights.conj()[:, None] * products[np.ix_(rows, rows)] * weights).real
