"""`calibrate`: remove a radio's own response from its measurements."""

import numpy as np
from numpy.typing import ArrayLike

from mmwave_lib.estimators.arguments import axis_names, check_sounding
from mmwave_lib.estimators.ml import PathSearch
from mmwave_lib.model.arrays import Array, Complexes
from mmwave_lib.model.atoms import BS_AXIS, MS_AXIS
from mmwave_lib.model.checks import switch
from mmwave_lib.model.sounding import Sounding

# An antenna of the reference is dead if it has less than this share of the median antenna's power.
_DEAD = 1e-3


def calibrate(
    data: ArrayLike, sounding: Sounding, reference: ArrayLike | None = None, equal_power: bool = False
) -> Complexes:
    """The data as an ideal array would have measured it, in the same shape.

    Args:
        data: of shape `sounding.shape`, after any axes of packets. NaN marks what was not measured, and stays.
        reference: the same radio's measurement of one path from broadside, or through a splitter, in the same form.
            Its packets are aligned, and the data is divided by their median. Delays and gains are then relative
            to it. Where it is NaN or zero on a subcarrier, the result is NaN.
        equal_power: scale each antenna of each packet to the same power, for radios whose gain control steps. With
            several paths the true powers are only roughly equal, so this can create faint false paths.
    """
    check_sounding(sounding)
    for beams in (sounding.combiner, sounding.precoder):
        if sounding.paired or (beams is not None and not _selects_antennas(beams)):
            raise ValueError(
                "calibration needs separate measurements of the antennas, and beams mix them: use the data without "
                "calibration"
            )
    if reference is None and not switch("equal_power", equal_power):
        raise ValueError("there is nothing to calibrate with: give a reference, equal_power=True, or both")
    packets = _packets("data", data, sounding)
    if reference is not None:
        response = combined_reference(reference, sounding)
        _refuse_dead_antennas(response, packets)
        with np.errstate(invalid="ignore"):
            packets = packets / np.where(response == 0, np.nan, response)
    return (_with_equal_powers(packets) if switch("equal_power", equal_power) else packets).reshape(np.shape(data))


def combined_reference(reference: ArrayLike, sounding: Sounding) -> Complexes:
    """The median of the packets, after aligning their phase and timing. An entry that no packet measured is zero."""
    packets = np.nan_to_num(_packets("reference", reference, sounding), nan=0)
    if not packets.any():
        raise ValueError("the reference is all zeros or NaN: give a measurement of one path from broadside")
    fullest = packets[np.count_nonzero(packets.reshape(len(packets), -1), axis=1).argmax()].copy()
    band = None
    if len(packets) > 1 and sounding.frequencies is not None and len(sounding.frequencies) > 1:
        band = Sounding(Array(1), frequencies=sounding.frequencies).atoms
    for packet in packets:
        # Only the phases are used, so that a strong but invalid subcarrier weighs no more than any other.
        cross = np.sum(packet * fullest.conj(), axis=(BS_AXIS, MS_AXIS), keepdims=True)
        rotation = np.where(cross == 0, 0, np.exp(1j * np.angle(cross)))
        if band is not None and rotation.any():  # keep only the part that a single delay explains
            rotation = rotation - PathSearch(rotation, band).with_order(1).residual.reshape(rotation.shape)
        packet *= np.exp(-1j * np.angle(rotation))
    # The median ignores an occasional packet in which a step of the gain control has rotated one antenna's phase.
    real, imaginary = (
        np.ma.median(np.ma.masked_where(packets == 0, part), axis=0) for part in (packets.real, packets.imag)
    )
    return np.ma.filled(real + 1j * imaginary, 0)


def _selects_antennas(beams: Complexes) -> bool:
    """Whether each column is all zeros but for a single 1."""
    return bool(np.all(np.count_nonzero(beams, axis=0) == 1) and np.all(beams.sum(axis=0) == 1))


def _packets(name: str, value: ArrayLike, sounding: Sounding) -> Complexes:
    """A copy of shape (packets, *sounding.shape). Axes of length 1 may be left out of what is given."""
    values, shape = np.asarray(value), sounding.shape
    if values.dtype.kind not in "iufc" or np.ma.is_masked(value):
        raise ValueError(f"the {name} has dtype {values.dtype}, or masked entries: give an array of numbers")
    short = tuple(side for side in shape if side > 1)
    if not values.size or (values.shape[-len(shape) :] != shape and values.shape[-len(short) :] != short):
        raise ValueError(
            f"the {name} has shape {values.shape}, and this sounding measures {shape}: "
            f"give {' x '.join(axis_names(sounding))}, after any axes of packets"
        )
    return np.where(np.isfinite(values), values, np.nan).astype(complex).reshape(-1, *shape)


def _antenna_powers(packets: Complexes, axis: int) -> np.ndarray:
    """The mean power of what each antenna along this axis measured in each packet, or 0."""
    others = tuple(each for each in range(1, packets.ndim) if each != axis)
    squares = np.nan_to_num(np.abs(packets / np.nanmax(np.abs(packets), initial=1e-300)) ** 2)
    return squares.sum(others, keepdims=True) / np.maximum(np.count_nonzero(squares, others, keepdims=True), 1)


def _refuse_dead_antennas(response: Complexes, packets: Complexes) -> None:
    for axis, end in ((1, "BS"), (2, "MS")):
        power, in_use = _antenna_powers(response[None], axis).ravel(), _antenna_powers(packets, axis).any(axis=0)
        dead = np.flatnonzero((power < _DEAD * np.median(power[power > 0])) & in_use.ravel())
        if len(dead):
            raise ValueError(
                f"the reference is dead on {end} antenna {', '.join(map(str, dead))} (from 0), which therefore cannot "
                "be calibrated: measure it again, or set that antenna to NaN in the data"
            )


def _with_equal_powers(packets: Complexes) -> Complexes:
    """Each packet keeps its power. With a single entry for each antenna, the packets are taken together."""
    pooled = sum(side > 1 for side in packets.shape[1:]) < 2
    if pooled and len(packets) == 1:
        raise ValueError(
            "equalising the antennas' powers needs several entries for each antenna: give subcarriers, or more "
            "snapshots"
        )
    for axis in (1, 2):
        power = _antenna_powers(packets, axis)
        power = power.mean(axis=0, keepdims=True) if pooled else power
        mean = power.sum(axis, keepdims=True) / np.maximum(np.count_nonzero(power, axis, keepdims=True), 1)
        packets = packets * np.sqrt(mean / np.where(power > 0, power, 1))
    return packets
