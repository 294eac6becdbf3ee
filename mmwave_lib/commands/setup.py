"""How a file's measurements were made: arrays, beams, subcarriers, and the signs of its convention."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from typing import NamedTuple

import numpy as np

from mmwave_lib.estimators.calibration import calibrate
from mmwave_lib.estimators.diagnostics.layout_check import any_along
from mmwave_lib.estimators.quantities import QUANTITIES
from mmwave_lib.model.arrays import Array, Complexes, Reals
from mmwave_lib.model.atoms import BS_AXIS, MS_AXIS
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.checks import MAX_ANTENNAS
from mmwave_lib.model.sounding import Sounding, altered

ANGLES = ("aoa", "aod", "aoa_elevation", "aod_elevation")
MIRRORS = ("aoa", "aod", "delay")
# A subcarrier is left out where the reference is this far below its median. A larger figure keeps more, and noisier.
WEAK_REFERENCE_DB = 6


class Convention(NamedTuple):
    """How a tool lays out a channel. `signs` convert our four `ANGLES` to its own."""

    order: str = "rows"
    signs: tuple[int, ...] = (1, 1, 1, 1)
    centred: bool = False  # whether the carrier is the middle subcarrier, and not the first


# Both have exp(+jφ) at the MS too. Sionna also counts rows from the top, which negates each elevation.
CONVENTIONS = {"sionna": Convention("columns", (1, -1, -1, 1), True), "deepmimo": Convention("rows", (1, -1, 1, -1))}


@dataclass(frozen=True, eq=False)
class Setup:
    """The sounding of a file, in our convention, and the `signs` that convert the `ANGLES` to the file's.

    A measurement has the sounding's shape, after a first axis if there are `snapshots`.
    """

    sounding: Sounding
    signs: tuple[int, ...] = (1, 1, 1, 1)
    snapshots: bool = False
    junk: tuple[int, ...] = ()  # places along the subcarrier axis
    reference: Complexes | None = None  # one packet
    equal_power: bool = False
    file_axes: tuple[int | None, ...] = (0, 1)  # where the file has the BS and the MS
    snapshot_place: int = 0  # how many axes of separate measurements come before the snapshots in the file
    numbered: bool = False  # whether the file gives the subcarriers' numbers
    joined: bool = False  # whether its real and imaginary parts were stored apart

    @cached_property
    def noise_gain(self) -> Reals | None:
        """How much the division by the reference amplifies each entry's noise power, over its antenna's median.

        It is at least 1: where the reference is strong, the noise falls less than its power says.
        """
        if self.reference is None or self.n_subcarriers < 3:
            return None
        power = np.ma.masked_equal(np.abs(self.reference / np.abs(self.reference).max()) ** 2, 0)
        return np.ma.filled(np.ma.median(power, axis=-1, keepdims=True) / power, 1).clip(1)

    @cached_property
    def weak(self) -> tuple[int, ...]:
        """The subcarriers on which `noise_gain` is too high to keep them."""
        if self.noise_gain is None:
            return ()
        mean = self.noise_gain.mean(axis=(BS_AXIS, MS_AXIS))
        return tuple(np.flatnonzero(mean > 10 ** (WEAK_REFERENCE_DB / 10)).tolist())

    @property
    def shows(self) -> list[str]:
        """The attributes of `Paths` that the data can show."""
        return [name for name, quantity in QUANTITIES.items() if quantity.coordinate in self.sounding.atoms.seen]

    @property
    def n_axes(self) -> int:
        """The number of axes of one measurement."""
        return len(self.sounding.shape) + self.snapshots

    @property
    def n_subcarriers(self) -> int:
        """0 when the data has no such axis."""
        return 0 if self.sounding.frequencies is None else len(self.sounding.frequencies)

    @property
    def is_plain(self) -> bool:
        """Whether a measurement is a matrix between two horizontal lines, which gets ESPRIT by default."""
        extras = (self.sounding.frequencies, self.sounding.combiner, self.sounding.precoder)
        lines = self.shows == ["aoa", "aod"] and max(self.sounding.shape) <= MAX_ANTENNAS
        alike = self.sounding.bs.spacing == self.sounding.ms.spacing
        return lines and alike and not self.snapshots and all(extra is None for extra in extras)

    def mirrored(self, paths: Paths) -> Paths:
        """Paths in our convention as the file's own has them, or the other way round."""
        angles = {name: sign * getattr(paths, name) for name, sign in zip(ANGLES, self.signs, strict=True)}
        return Paths(gains=paths.gains, spacing=paths.spacing, delays=paths.delays, **angles)

    def live(self, data: np.ndarray) -> np.ndarray:
        """Which subcarriers of a measurement are neither all zero nor spoilt by a NaN."""
        return self.kept(data)[-1]

    def calibrated(self, data: np.ndarray) -> np.ndarray:
        """A measurement with NaN for its junk and its `weak` subcarriers, and without the radio's own response."""
        if left_out := self.junk + self.weak:
            data = np.where(np.isin(np.arange(self.n_subcarriers), left_out), np.nan, data)
        if self.reference is None and not self.equal_power:
            return data
        return calibrate(data, self.sounding, self.reference, self.equal_power)

    def kept(self, data: np.ndarray) -> list[np.ndarray]:
        """For each axis of a measurement, which of its places were measured: not all NaN, nor a null subcarrier."""
        finite = np.isfinite(data)
        heard, spoilt = finite & (data != 0), ~finite
        masks = [any_along(heard, axis) | ~any_along(spoilt, axis) for axis in range(data.ndim)]
        if self.n_subcarriers:
            spoilt &= reduce(np.logical_and.outer, masks)
            masks[-1] &= ~any_along(spoilt, data.ndim - 1) & any_along(heard, data.ndim - 1)
        return masks

    def without_nulls(self, data: np.ndarray) -> tuple[np.ndarray, Sounding]:
        """What was measured of a calibrated measurement, and the sounding of that."""
        masks = self.kept(data)
        if all(mask.all() for mask in masks):
            return data, self.sounding
        return data[np.ix_(*masks)], _part_of(self.sounding, *(mask.tobytes() for mask in masks[self.snapshots :]))

    def size(self) -> str:
        """The sides of one measurement, such as "12 BS x 8 MS antennas"."""
        sounding = self.sounding
        bs, ms = ("antennas" if beams is None else "beams" for beams in (sounding.combiner, sounding.precoder))
        n_bs, n_ms = sounding.atoms.bs.length, sounding.atoms.ms.length
        words = f"{n_bs} BS x {n_ms} MS {ms}" if bs == ms else f"{n_bs} BS {bs} x {n_ms} MS {ms}"
        if sounding.paired:
            words = f"{n_bs} beam pairs"
        if self.n_subcarriers:
            words += f" x {self.n_subcarriers} subcarriers"
        if self.snapshots:
            words += ", in snapshots"
        return words

    def account(self) -> str:
        """The arrays and the band, in words."""
        words = f"BS: {_array(self.sounding.bs)}; MS: {_array(self.sounding.ms)}"
        spacings = dict.fromkeys(_spacing(array) for array in (self.sounding.bs, self.sounding.ms))
        words += f"; spacing {', at the MS '.join(spacings)} wavelengths"
        if self.n_subcarriers > 1:
            step = abs(self.sounding.atoms.scales[-1, 0]) / (2 * np.pi)
            words += f"; subcarriers {step:,.10g} Hz apart, for delays from {-1e8 / step:,.6g} to {9e8 / step:,.6g} ns"
        return words


def signs_of(convention: Convention, mirror: Collection[str]) -> tuple[int, ...]:
    """A mirrored end has exp(-jφ) where the convention has exp(+jφ), so both of its angles change sign."""
    return tuple(-sign if name[:3] in mirror else sign for name, sign in zip(ANGLES, convention.signs, strict=True))


def band(n_subcarriers: int, step_hz: float, convention: Convention, mirror: Collection[str]) -> Reals:
    """The subcarriers' frequencies. Delays are mirrored here and not afterwards, to stay in their usual range."""
    carrier = n_subcarriers // 2 if convention.centred else 0
    numbers = np.arange(n_subcarriers) - carrier
    return numbers * (-step_hz if "delay" in mirror else step_hz)


@lru_cache(maxsize=4)
def _part_of(sounding: Sounding, *masks: bytes) -> Sounding:
    """The sounding of these antennas or beams, and subcarriers. A combiner or precoder selects the antennas."""
    changes = {}
    if sounding.paired:  # the first axis selects the beams of both ends
        masks = (masks[0], *masks)
    for name, mask in zip(("combiner", "precoder", "frequencies"), masks, strict=False):
        if not (kept := np.frombuffer(mask, bool)).all():
            whole = getattr(sounding, name)
            changes[name] = (np.eye(len(kept)) if whole is None else whole)[..., kept]
    return altered(sounding, **changes)


def _spacing(array: Array) -> str:
    return "x".join(dict.fromkeys(f"{spacing:g}" for spacing in array.spacings))


def _array(array: Array) -> str:
    if array.rows == 1:
        return "one antenna" if array.columns == 1 else f"a line of {array.columns}"
    return f"a panel of {array.columns} columns x {array.rows} rows, numbered by {array.order}"
