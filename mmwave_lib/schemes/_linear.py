"""The linear baselines: least squares, and LMMSE with a covariance that is learnt from other channels.

The pilots act on each axis of H separately: Wᴴ on the BS's, Fᵀ on the MS's, and nothing on the subcarriers. LMMSE
takes the covariance to be a Kronecker product with one factor for each axis, so it too works on one axis at a time.
That model is exact for the paper's channel, whose arrivals and departures are independent.
"""

import hashlib
from collections.abc import Iterable, Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.sounding import Sounding
from mmwave_lib.schemes._pilots import Measurement

# With fewer channels than this, the estimate of the shrinkage is itself too noisy to rely on.
MIN_CHANNELS = 10


def least_squares(measured: Measurement) -> Complexes:
    """Of the channels that fit the data best, the one of least norm."""
    return _along_axes(_inverses(measured.sounding), measured.data)


@lru_cache(maxsize=4)
def _inverses(sounding: Sounding) -> list[np.ndarray]:
    return [np.linalg.pinv(matrix) for matrix in _pilot_matrices(sounding)]


def lmmse(measured: Measurement, covariances: Sequence[Complexes]) -> Complexes:
    """R Mᴴ (M R Mᴴ + σ² I)⁻¹ y, where R and the pilots M are Kronecker products. `covariances` are R's factors."""
    variances, to_modes, to_channel = [], [], []
    for pilots, covariance in zip(_pilot_matrices(measured.sounding), covariances, strict=True):
        values, modes = np.linalg.eigh(pilots @ covariance @ pilots.conj().T)
        variances.append(np.maximum(values, 0))
        to_modes.append(modes.conj().T)
        to_channel.append(covariance @ pilots.conj().T @ modes)
    weights = _along_axes(to_modes, measured.data) / (reduce(np.multiply.outer, variances) + measured.noise_var)
    return _along_axes(to_channel, weights)


def _pilot_matrices(sounding: Sounding) -> list[np.ndarray]:
    combiner, precoder = np.asarray(sounding.combiner), np.asarray(sounding.precoder)
    return [combiner.conj().T, precoder.T, *map(np.eye, sounding.shape[2:])]


def _along_axes(matrices: Sequence[np.ndarray], values: Complexes) -> Complexes:
    """Multiply each axis by its matrix. Each product moves its axis to the end, so the order comes out as it was."""
    for matrix in matrices:
        values = (values.reshape(len(values), -1).T @ matrix.T).reshape(*values.shape[1:], -1)
    return values


def channel_key(channel: Complexes) -> bytes:
    """What recognises a repeat of this channel. Single precision ignores round-off that differs between machines."""
    return hashlib.sha256(channel.astype(np.complex64).tobytes()).digest()[:12]


class Moments(NamedTuple):
    """Sums over a set of distinct channels, from which any one of them can be taken out again."""

    keys: frozenset[bytes]  # the `channel_key` of each that might be scored
    n_channels: int
    power: float  # of one entry
    products: list[Complexes]  # for each axis, the channels' sample covariances, each scaled to a trace of 1
    squares: Reals  # for each axis, the squared norms of those

    def covariances(self, scored: Complexes) -> list[Complexes]:
        """The factors of R, learnt from every channel but `scored`."""
        _, count, power, products, squares = self
        if (own := _moments_of(scored)).keys <= self.keys:
            count, power, squares = count - 1, power - own.power, squares - own.squares
            products = list(map(np.subtract, products, own.products))
        first, *others = (_shrunk(*each, count) for each in zip(products, squares, strict=True))
        return [first * power / count, *others]


def learn(channels: Iterable[Complexes]) -> Moments:
    """The moments of these channels. Repeats of a channel count once."""
    keys: set[bytes] = set()
    power, products, squares = 0.0, list[Complexes](), np.zeros(1)
    for new in map(_moments_of, channels):
        if keys.isdisjoint(new.keys):
            keys |= new.keys
            power, squares = power + new.power, squares + new.squares
            products = list(map(np.add, products, new.products)) if products else new.products
    return Moments(frozenset(keys), len(keys), power, products, squares)


def _moments_of(channel: Complexes) -> Moments:
    # The NMSE counts a weak channel as much as a strong one, so each has the same weight in the covariance's shape.
    energy = np.vdot(channel, channel).real
    unfolded = (np.moveaxis(channel, axis, 0).reshape(length, -1) for axis, length in enumerate(channel.shape))
    products = [rows @ rows.conj().T / energy for rows in unfolded]
    squares = np.array([np.vdot(each, each).real for each in products], float)
    return Moments(frozenset([channel_key(channel)]), 1, energy / channel.size, products, squares)


def _shrunk(product: Complexes, square: float, count: int) -> np.ndarray:
    """A sample covariance with a mean diagonal of 1, moved towards the identity by as much as it is uncertain.

    The weight is that of Ledoit and Wolf, J. Multivariate Analysis 88(2), 2004. Without it, LMMSE would rule out the
    directions that a small set happens to lack.
    """
    sample, white = product / count, np.eye(len(product)) / len(product)
    uncertainty = max(square / count - np.vdot(sample, sample).real, 0) / (count - 1)
    distance = np.linalg.norm(sample - white) ** 2
    weight = uncertainty / distance if distance > uncertainty else 1
    return len(product) * ((1 - weight) * sample + weight * white)
