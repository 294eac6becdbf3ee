"""The other ways in which one axis of a measurement may be laid out, and what to tell the user of each."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mmwave_lib.model.arrays import Array, Complexes
from mmwave_lib.model.atoms import BAND_AXIS
from mmwave_lib.model.sounding import Sounding

ARGUMENTS = ("bs", "ms", "frequencies")  # the argument of `Sounding` that describes each axis
_FALSE = "so these paths are likely false"
AS_TAPS = f"as the taps of an impulse response, {_FALSE}: take their FFT first, as docs/recipes.md shows"
# Few panels have a side this long and this many times the other. Antennas times subcarriers, flattened, look like one.
_LONG_SIDE, _SLENDER = 24, 4
_SHORTEST = 8  # a shorter axis fits any layout, so it is not split in two or transformed


class Finding(NamedTuple):
    """A reason to distrust an estimate. The `kind` and its `detail` let the command say which flags would help."""

    kind: str
    message: str
    detail: Any = None


class Layout(NamedTuple):
    """A value for one axis's argument of `Sounding`, and how the data is to be read with it."""

    value: object
    finding: Finding
    parts: tuple[slice, ...] = (slice(None),)  # of the axis, each with its own gains
    transform: Callable[..., Complexes] | None = None  # of the data along the axis


def other_layouts(sounding: Sounding, axis: int) -> Iterator[Layout]:
    """The layouts that are worth trying for this axis."""
    if axis == BAND_AXIS:
        return _bands(np.asarray(sounding.frequencies))
    array, beams = ((sounding.bs, sounding.combiner), (sounding.ms, sounding.precoder))[axis]
    return _arrays(array, ARGUMENTS[axis], beams is None)


def _arrays(array: Array, end: str, each_antenna: bool) -> Iterator[Layout]:
    count, start = len(array), f"the {end.upper()} axis fits far better as"
    for columns in range(2, count // 2 + 1):
        if count % columns == 0 and columns != array.columns:
            panel = replace(array, columns=columns, rows=count // columns)
            short, long = sorted((panel.columns, panel.rows))
            if long >= max(_LONG_SIDE, _SLENDER * short):
                message = f"an axis of {count} fits far better as two axes flattened into one, {_FALSE}: if it holds "
                message += "antennas times subcarriers, reshape it as docs/recipes.md shows"
                yield Layout(Array(columns, panel.rows, spacing=1), Finding("flattened", message))  # any phases will do
            else:
                order = ", order='columns'" if array.order == "columns" else ""
                message = f"{start} a panel, {_FALSE}: describe it as Array({columns}, {panel.rows}{order})"
                if short == 2:
                    message += ". Two polarisations can look the same: then keep one"
                yield Layout(panel, Finding("panel", message, (end, panel)))
    if not each_antenna or count < _SHORTEST:
        return
    message = f"{start} beamspace (a DFT over the antennas), {_FALSE}: undo the DFT, as docs/recipes.md shows"
    for dft in (np.fft.ifftn, np.fft.fftn):  # the two signs of the exponent
        yield Layout(array, Finding("beamspace", message), transform=partial(_over_array, dft=dft, array=array))
    # The polarisation may change from each element to the next, or halfway: along the first or the second side.
    fast, slow = ("columns", "rows") if array.order == "rows" or array.rows == 1 else ("rows", "columns")
    alternate, halves = (slice(0, None, 2), slice(1, None, 2)), (slice(count // 2), slice(count // 2, None))
    for side, parts, words in (
        (fast, alternate, "every second antenna"),
        (slow if array.rows > 1 else fast, halves, "the first half of the antennas"),
    ):
        if getattr(array, side) % 2 == 0:
            one = replace(array, **{side: getattr(array, side) // 2})
            message = f"{start} two polarisations of {count // 2} elements, {_FALSE}: "
            message += f"keep {words} to select one polarisation"
            if array.rows > 1:
                message += f", as a panel of {one.columns} x {one.rows}"
            yield Layout(one, Finding("polarisations", message), parts)


def _over_array(beams: Complexes, axis: int, dft: Callable[..., Complexes], array: Array) -> Complexes:
    """Apply a DFT along both sides of the array whose elements are this axis."""
    sides = (array.rows, array.columns) if array.order == "rows" else (array.columns, array.rows)
    split = beams.reshape(*beams.shape[:axis], *sides, -1)
    return dft(split, axes=(axis, axis + 1), norm="ortho").reshape(beams.shape)


def phase_step(n_subcarriers: int) -> Finding:
    """The finding that a band's halves do not join."""
    message = (
        f"the subcarriers fit far better as two halves with a phase step between them, {_FALSE}. Some radios rotate "
        "the phase of the upper half, and docs/recipes.md shows how to undo that. Dropping the unused subcarriers at "
        "the centre also causes a step"
    )
    return Finding("halves", message, n_subcarriers // 2)


def _bands(frequencies: np.ndarray) -> Iterator[Layout]:
    count, start = len(frequencies), "the subcarriers fit far better"
    if count < _SHORTEST:
        return
    step = np.diff(np.sort(frequencies)).min()
    places = np.rint(np.abs(frequencies - frequencies[0]) / step).astype(int)
    span = places.max() + 1
    message = f"{start} with their halves swapped, as an FFT leaves them, {_FALSE}: apply fftshift along that axis"
    yield Layout(step * ((places + span // 2) % span), Finding("fftshift", message))
    if span > count:
        return
    halves = (slice(count // 2), slice(count - count // 2, None))
    yield Layout(frequencies[: count // 2], phase_step(count), halves)
    for shift in (0, count // 2):  # the carrier is the first frequency, or the middle one
        yield Layout(frequencies, Finding("taps", f"{start} {AS_TAPS}"), transform=partial(_spectrum, shift=shift))


def _spectrum(taps: Complexes, axis: int, shift: int) -> Complexes:
    return np.roll(np.fft.fft(taps, axis=axis, norm="ortho"), shift, axis)
