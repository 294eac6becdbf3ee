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
    """The plane waves between two arrays, sorted with the strongest first.

    Between two linear arrays, and with no elevations, their channel is

        H[m, n] = Σ gain · exp(j 2π spacing (m sin(aoa) - n sin(aod)))

    Row m is a BS antenna and column n an MS antenna. `aoa` and `aod` are azimuths. Angles are in radians from
    broadside, delays are in seconds, and a gain is the paper's α / √L. `spacing` is the distance between antennas, in
    wavelengths. Only the methods `channel` and `steering` use it, because a `Sounding` has the spacing of its own
    arrays.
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
            # An array of zeros is treated as None. `dataclasses.replace` passes the old zeros back in, and their length
            # would be wrong if the number of paths has changed.
            if value is not None and not (
                isinstance(value, np.ndarray) and value.dtype == float and not np.count_nonzero(value)
            ):
                fields[name] = _vector(name, value, float)
        lengths = [len(values) for values in fields.values()]
        if len(set(lengths)) > 1:
            raise ValueError(f"{', '.join(fields)} have lengths {lengths}: give one entry of each for every path")
        widest = max(map(abs, fields["aoa"].tolist() + fields["aod"].tolist()), default=0)
        if widest > math.tau:
            warnings.warn(f"an angle of {widest:g} is larger than 2π: Paths takes radians, not degrees", stacklevel=2)
        order = (-np.abs(fields["gains"])).argsort(kind="stable")
        for name in ("aoa", "aod", "gains", *optional):
            object.__setattr__(self, name, fields[name][order] if name in fields else np.zeros(len(order)))
        object.__setattr__(self, "spacing", positive_number("spacing", spacing))

    def __setstate__(self, state: dict) -> None:
        """Fill in zeros for the elevations and delays, which a pickle from an earlier release lacks."""
        vars(self).update(
            {name: np.zeros(len(state["gains"])) for name in ("aoa_elevation", "aod_elevation", "delays")} | state
        )

    def __len__(self) -> int:
        return len(self.gains)

    def steering(self, n_bs: int, n_ms: int) -> tuple[Complexes, Complexes]:
        """The steering matrices of horizontal linear arrays at the BS and the MS: (n_bs, paths) and (n_ms, paths)."""

        def line(name: str, length: int, azimuth: Reals, elevation: Reals) -> Complexes:
            # The same as `steering_matrix`, but faster: taking powers needs only one exponential for each path.
            phasors = np.exp(2j * np.pi * self.spacing * np.cos(elevation) * np.sin(azimuth))
            return np.vander(phasors, whole_number(name, length, 1), increasing=True).T

        return line("n_bs", n_bs, self.aoa, self.aoa_elevation), line("n_ms", n_ms, self.aod, self.aod_elevation)

    def channel(self, n_bs: int, n_ms: int) -> Complexes:
        """The matrix H of eq. (4) between two horizontal linear arrays, at the carrier frequency: (n_bs, n_ms)."""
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
    """A source of standard normal numbers, which is the only part of a `numpy.random.Generator` that a link uses."""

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
    """Equally strong paths, evenly spaced 1/64 apart in sine at both ends. That is half a beamwidth of 64 antennas."""
    sines = (
        rng.uniform(-0.8, 0.8, (2, 1)) + (np.arange(whole_number("n_paths", n_paths, 1, 25)) - (n_paths - 1) / 2) / 64
    )
    aoa, aod = np.arcsin(sines)
    return Paths(aoa, aod, np.exp(2j * np.pi * rng.random(n_paths)) / np.sqrt(n_paths))
