"""`read_channels`: choose the array in a file, check its size, and put its antenna and subcarrier axes last."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mmwave_lib.files.axes import Lengths, Roles, assign, describe
from mmwave_lib.files.choice import named, only, same_array
from mmwave_lib.files.formats import list_variables
from mmwave_lib.files.variables import Variable

MAX_ARRAY_BYTES = 8 * 2**30


class Reading(NamedTuple):
    """The measurements in a file, the beams of each end if it has any, and in words how they were read."""

    stack: np.ndarray
    beams: list[np.ndarray | None]
    account: str
    roles: Roles
    reference: np.ndarray | None
    numbers: np.ndarray | None  # of the subcarriers


def read_channels(
    path: str | os.PathLike[str],
    *,
    var: str | None = None,
    axes: int | Sequence[int] | None = None,
    subcarriers: int | None = None,
    imag: str | None = None,
    imag_axis: int | None = None,
) -> np.ndarray:
    """Read a channel, or a stack of them, from a `.npy`, `.npz`, `.mat`, HDF5 or text file.

    Args:
        path: the file.
        var: the array's name, when the file holds several matrices. A struct's field is "data.H".
        axes: the (BS, MS) antenna axes, counted from 0 in the file's array. A stack needs them. (1, 0) transposes a
            matrix. One number is the BS's axis, and the MS then has one antenna.
        subcarriers: the axis of the subcarriers.
        imag: the name of the array that holds the imaginary part.
        imag_axis: an axis of length 2 that holds the real and then the imaginary part.

    Returns an array of shape (..., BS antennas, MS antennas), with the other axes in the file's order and a last axis
    for any subcarriers. It keeps the file's number type, and may be read-only. Anything wrong with the file raises a
    ValueError that names the cause.
    """
    return read(path, var, axes, subcarriers, imag, imag_axis).stack


def read(
    path: str | os.PathLike[str],
    var: str | None,
    axes: int | Sequence[int] | None,
    subcarriers: int | None,
    imag: str | None,
    imag_axis: int | None,
    beam_names: Sequence[str | None] = (None, None),
    antennas: Lengths = (None, None),
    *,
    snapshots: int | None = None,
    reference: str | None = None,
    numbers: str | None = None,
) -> Reading:
    """`read_channels`, with the other arrays of these names, for arrays of so many antennas if known.

    An axis of `snapshots` comes just before the BS's.
    """
    if imag is not None and imag_axis is not None:
        raise ValueError("--imag and --imag-axis both say where the imaginary part is: give one of them")
    with _explained(path):
        variables = list_variables(Path(path))
        beams = [_beams(variables, *each) for each in zip(("--combiner", "--precoder"), beam_names, strict=True)]
        other = None if imag is None else named(variables, "--imag", imag)
        calibration = None if reference is None else named(variables, "--reference", reference)
        listed = None if numbers is None else _load(named(variables, "--subcarrier-numbers", numbers))
        taken = (imag, *beam_names, reference, numbers)
        name, variable = only(variables, taken) if var is None else (var, named(variables, "--var", var))
        if any(same_array(variables, name, other_name) for other_name in taken if other_name is not None):
            raise ValueError(f"{name!r} is the data, so the other flags must name different arrays")
        if other is not None and other.shape != variable.shape:
            raise ValueError(f"--imag {imag!r} has shape {other.shape}, and {name!r} has {variable.shape}")
        if variable.kind == "text" and imag_axis in (-2, -1, 0, 1) and variable.shape[imag_axis] == 1:
            imag_axis = None if variable.load().imag.any() else imag_axis  # the parts have names, and are joined
        bs, ms = (count if b is None else b.shape[1] for count, b in zip(antennas, beams, strict=True))
        roles = assign(variable, axes, subcarriers, imag_axis, (bs, ms), snapshots)
        stack = _measurements(variable, roles, other)
        packets = None if calibration is None else _reference(calibration, variable.shape, roles)
    what = repr(name) if name else "its array"
    if other is not None:
        what += f" + j {imag!r}"
    parts = describe(roles, variable.shape, [b is not None for b in beams])
    return Reading(stack, beams, f"{what} of shape {variable.shape}, as {parts}", roles, packets, listed)


def _measurements(variable: Variable, roles: Roles, imaginary: Variable | None = None) -> np.ndarray:
    if imaginary is not None:
        _check_size(variable.shape, 16)
        return _arranged(_joined(_load(variable), _load(imaginary), "--imag"), roles)
    if roles.imaginary is not None:
        _check_size(variable.shape, 8)
        first, second = np.split(_load(variable), 2, roles.imaginary)
        return _arranged(_joined(first, second, "--imag-axis"), roles)
    return _arranged(_load(variable), roles)


def _reference(variable: Variable, shape: tuple[int, ...], roles: Roles) -> np.ndarray:
    """It has the axes of the data, whose shape this is. Those of packets may differ in length, or be left out."""
    fixed = sorted(axis for axis in roles[:4] if axis is not None)
    sides = [shape[axis] for axis in fixed]
    if len(variable.shape) == len(shape) and [variable.shape[axis] for axis in fixed] == sides:
        return _measurements(variable, roles)
    if list(variable.shape) == sides:
        return _measurements(variable, Roles(*(None if axis is None else fixed.index(axis) for axis in roles[:4])))
    raise ValueError(
        f"--reference has shape {variable.shape}, and the data {shape}: it needs the same antennas and subcarriers on "
        "the same axes, and only its number of packets may differ"
    )


@contextmanager
def _explained(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"cannot use {path}: {error}") from None
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise ValueError(f"cannot open {path}: {error.strerror}") from None
    except MemoryError:
        raise ValueError(f"cannot use {path}: it does not fit in memory, so split it over several files") from None
    except Exception as error:  # SciPy, h5py and zipfile raise a dozen types for a damaged file
        raise ValueError(f"cannot use {path}: it is cut off or damaged ({error})") from error


def _check_size(shape: tuple[int, ...], item_bytes: int) -> None:
    if (n_bytes := math.prod(shape) * item_bytes) > MAX_ARRAY_BYTES:
        raise ValueError(
            f"an array of shape {shape} takes {n_bytes / 2**30:,.1f} GiB: "
            f"the limit is {MAX_ARRAY_BYTES // 2**30} GiB, so split it over several files"
        )


def _load(variable: Variable) -> np.ndarray:
    _check_size(variable.shape, variable.item_bytes)
    return np.asarray(variable.load())


def _beams(variables: Mapping[str, Variable], flag: str, name: str | None) -> np.ndarray | None:
    if name is None:
        return None
    variable = named(variables, flag, name)
    if len(variable.shape) != 2:
        raise ValueError(f"{flag} {name!r} has shape {variable.shape}: give one matrix, antennas x beams")
    return _load(variable)


def _joined(real: np.ndarray, imaginary: np.ndarray, flag: str) -> np.ndarray:
    if any(np.iscomplexobj(part) and part.imag.any() for part in (real, imaginary)):
        raise ValueError(f"{flag} joins two real parts, but these numbers are already complex: leave it out")
    values = np.empty(real.shape, np.result_type(real, imaginary, np.complex64))
    values.real, values.imag = real.real, imaginary.real
    return values


def _arranged(values: np.ndarray, roles: Roles) -> np.ndarray:
    """A view as (..., BS, MS) or (..., BS, MS, subcarriers). An end with no axis gets one of length 1."""
    last = [] if roles.snapshots is None else [roles.snapshots]
    for axis in roles[: 2 if roles.subcarriers is None else 3]:
        last.append(values.ndim if axis is None else axis)
        values = values[..., None] if axis is None else values
    first = [] if roles.imaginary is None else [roles.imaginary]
    values = values.transpose([*first, *(axis for axis in range(values.ndim) if axis not in first + last), *last])
    return values[0] if first else values
