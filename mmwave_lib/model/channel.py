"""The sparse multipath channel, eqs. (2)-(4)."""

import math
import warnings
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.checks import positive_number, whole_number


@dataclass(frozen=True, eq=False, init=False)
class Paths:
    """Plane waves between two arrays, strongest first. Between two lines, with no elevations,

        H[m, n] = Σ gain · exp(j 2π spacing (m sin(aoa) - n sin(aod)))

    Row m is a BS antenna and column n an MS antenna. `aoa` and `aod` are azimuths. Angles are radians from broadside,
    delays are seconds, and a gain is the paper's α / √L. `spacing`, in wavelengths, serves `channel` alone: a
    `Sounding` takes that of its own arrays.
    """

    aoa: Reals
    aod: Reals
    gains: Complexes
    spacing: float
    aoa_elevation: Reals
    aod_elevation: Reals
    delays: Reals

    def __init__(
        self,
        aoa: ArrayLike,
        aod: ArrayLike,
        gains: ArrayLike,
        spacing: float = 0.5,
        *,
        aoa_elevation: ArrayLike | None = None,
        aod_elevation: ArrayLike | None = None,
        delays: ArrayLike | None = None,
    ) -> None:
        optional = {"aoa_elevation": aoa_elevation, "aod_elevation": aod_elevation, "delays": delays}
        fields = {"aoa": _vector("aoa", aoa, float), "aod": _vector("aod", aod, float)}
        fields["gains"] = _vector("gains", gains, complex)
        for name, value in optional.items():
            # `dataclasses.replace` hands back the zeros that stood for None, whatever the new number of paths.
            if value is not None and not (
                isinstance(value, np.ndarray) and value.dtype == float and not np.count_nonzero(value)
            ):
                fields[name] = _vector(name, value, float)
        lengths = [len(values) for values in fields.values()]
        if len(set(lengths)) > 1:
            raise ValueError(f"{', '.join(fields)} have lengths {lengths}: give one entry of each for every path")
        widest = max(map(abs, fields["aoa"].tolist() + fields["aod"].tolist()), default=0)
        if widest > math.tau:
            warnings.warn(f"an angle of {widest:g} is over a whole turn: Paths takes radians", stacklevel=2)
        order = (-np.abs(fields["gains"])).argsort(kind="stable")
        for name in ("aoa", "aod", "gains", *optional):
            object.__setattr__(self, name, fields[name][order] if name in fields else np.zeros(len(order)))
        object.__setattr__(self, "spacing", positive_number("spacing", spacing))

    def __setstate__(self, state: dict) -> None:
        """Paths that were pickled with no elevations or delays open with zeros."""
        vars(self).update(
            {name: np.zeros(len(state["gains"])) for name in ("aoa_elevation", "aod_elevation", "delays")} | state
        )

    def __len__(self) -> int:
        return len(self.gains)

    def steering(self, n_bs: int, n_ms: int) -> tuple[Complexes, Complexes]:
        """The responses of two horizontal lines, one column for each path."""

        def line(name: str, length: int, azimuth: Reals, elevation: Reals) -> Complexes:
            # `steering_matrix` by running products, which need one exponential for each path.
            phasors = np.exp(2j * np.pi * self.spacing * np.cos(elevation) * np.sin(azimuth))
            return np.vander(phasors, whole_number(name, length, 1), increasing=True).T

        return line("n_bs", n_bs, self.aoa, self.aoa_elevation), line("n_ms", n_ms, self.aod, self.aod_elevation)

    def channel(self, n_bs: int, n_ms: int) -> Complexes:
        """The matrix H of eq. (4) between two horizontal lines, at the carrier: (n_bs, n_ms)."""
        arrivals, departures = self.steering(n_bs, n_ms)
        return (arrivals * self.gains) @ departures.conj().T


def _vector(name: str, value: ArrayLike, kind: type) -> np.ndarray:
    values = np.array(value, ndmin=1)
    if values.ndim != 1 or values.dtype.kind not in ("iufc" if kind is complex else "iuf"):
        raise ValueError(f"{name}={value!r}: give one {'' if kind is complex else 'real '}number for each path")
    if np.count_nonzero(np.isfinite(values)) < len(values):
        raise ValueError(f"{name}={value!r}: give finite numbers")
    return values.astype(kind, copy=False)


class NormalSource(Protocol):
    """All that a link needs of a `numpy.random.Generator`."""

    def standard_normal(self, size: tuple[int, ...], /) -> Reals:
        """The next standard normal numbers, in that shape."""


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...], variance: float = 1.0) -> Complexes:
    """Independent CN(0, variance) samples."""
    return np.sqrt(variance / 2) * rng.standard_normal((*shape, 2)).view(complex)[..., 0]


def random_paths(rng: np.random.Generator, n_paths: int, spacing: float = 0.5) -> Paths:
    """The channel of the paper's Section IV: Rayleigh gains of total mean power 1, angles uniform in ±60°."""
    n_paths = whole_number("n_paths", n_paths, 1)
    aoa, aod = rng.uniform(-np.pi / 3, np.pi / 3, (2, n_paths))
    return Paths(aoa, aod, complex_normal(rng, (n_paths,), 1 / n_paths), spacing)


def close_paths(rng: np.random.Generator, n_paths: int) -> Paths:
    """Equally strong paths in a row, 1/64 apart in sine at both ends: half the beamwidth of 64 antennas."""
    sines = (
        rng.uniform(-0.8, 0.8, (2, 1)) + (np.arange(whole_number("n_paths", n_paths, 1, 25)) - (n_paths - 1) / 2) / 64
    )
    aoa, aod = np.arcsin(sines)
    return Paths(aoa, aod, np.exp(2j * np.pi * rng.random(n_paths)) / np.sqrt(n_paths))
