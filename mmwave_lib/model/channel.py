"""The sparse multipath channel, eqs. (2)-(4)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mmwave_lib.model.arrays import Complexes, Reals, steering_matrix
from mmwave_lib.model.checks import positive_number, whole_number


@dataclass(frozen=True, eq=False, init=False)
class Paths:
    """Plane waves between two linear arrays, strongest first.

        H[m, n] = Σ gain · exp(j 2π spacing (m sin(aoa) - n sin(aod)))

    Row m is a BS antenna and column n an MS antenna. Angles are radians from broadside, the spacing is in
    wavelengths, and a gain is the paper's α / √L.
    """

    aoa: Reals
    aod: Reals
    gains: Complexes
    spacing: float

    def __init__(self, aoa: ArrayLike, aod: ArrayLike, gains: ArrayLike, spacing: float = 0.5) -> None:
        fields = {"aoa": _vector("aoa", aoa, float), "aod": _vector("aod", aod, float)}
        fields["gains"] = _vector("gains", gains, complex)
        lengths = [len(values) for values in fields.values()]
        if len(set(lengths)) > 1:
            raise ValueError(f"aoa, aod and gains have lengths {lengths}: give one entry of each for every path")
        order = np.argsort(-np.abs(fields["gains"]), kind="stable")
        for name, values in fields.items():
            object.__setattr__(self, name, values[order])
        object.__setattr__(self, "spacing", positive_number("spacing", spacing))

    def __len__(self) -> int:
        return len(self.gains)

    def channel(self, n_bs: int, n_ms: int) -> Complexes:
        """The channel matrix H of eq. (4), of shape (n_bs, n_ms)."""
        arrivals = steering_matrix(self.aoa, np.arange(whole_number("n_bs", n_bs, 1)), self.spacing)
        departures = steering_matrix(self.aod, np.arange(whole_number("n_ms", n_ms, 1)), self.spacing)
        return (arrivals * self.gains) @ departures.conj().T


def _vector(name: str, value: ArrayLike, kind: type) -> np.ndarray:
    values = np.atleast_1d(value)
    if values.ndim != 1 or values.dtype.kind not in ("iufc" if kind is complex else "iuf"):
        raise ValueError(f"{name}={value!r}: give one {'' if kind is complex else 'real '}number for each path")
    if not np.isfinite(values).all():
        raise ValueError(f"{name}={value!r}: give finite numbers")
    return values.astype(kind)


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...], variance: float = 1.0) -> Complexes:
    """Independent CN(0, variance) samples."""
    return np.sqrt(variance / 2) * rng.standard_normal((*shape, 2)).view(complex)[..., 0]


def random_paths(rng: np.random.Generator, n_paths: int, spacing: float = 0.5) -> Paths:
    """The channel of the paper's Section IV: Rayleigh gains of total mean power 1, angles uniform in ±60°."""
    n_paths = whole_number("n_paths", n_paths, 1)
    aoa, aod = rng.uniform(-np.pi / 3, np.pi / 3, (2, n_paths))
    return Paths(aoa, aod, complex_normal(rng, (n_paths,), 1 / n_paths), spacing)
