"""`read_channels`: choose the array in a file, check its size, and put its antenna axes last."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from mmwave_lib.files.formats import Variable, list_variables
from mmwave_lib.model.checks import MAX_ANTENNAS, whole_number

MAX_ARRAY_BYTES = 8 * 2**30


def read_channels(
    path: str | os.PathLike[str], *, var: str | None = None, axes: tuple[int, int] | None = None
) -> np.ndarray:
    """Read a matrix, or a stack of them, from a `.npy`, `.npz`, `.mat` or text file.

    Args:
        path: the file.
        var: the array's name, when the file holds several matrices.
        axes: the (BS, MS) antenna axes, counted from 0. A stack needs them. (1, 0) transposes a matrix.

    Returns an array of shape (..., BS antennas, MS antennas), with the other axes in the file's order. It keeps the
    file's number type, and may be read-only. Anything wrong with the file raises a ValueError that names the cause.
    """
    with _explained(path):
        variable = _choose(list_variables(Path(path)), var)
        axes = _antenna_axes(variable.shape, axes)
        sides = [variable.shape[axis] for axis in axes]
        n_bytes = math.prod(variable.shape) * variable.item_bytes
        if min(sides) < 2:
            raise ValueError(f"--axes picks {sides[0]} x {sides[1]} out of {variable.shape}: each end needs 2 antennas")
        if max(sides) > MAX_ANTENNAS:
            raise ValueError(f"its matrices are {sides[0]} x {sides[1]}: the limit is {MAX_ANTENNAS} antennas a side")
        if n_bytes > MAX_ARRAY_BYTES:
            raise ValueError(
                f"an array of shape {variable.shape} takes {n_bytes / 2**30:,.1f} GiB: "
                f"the limit is {MAX_ARRAY_BYTES // 2**30} GiB, so split it over several files"
            )
        return np.moveaxis(np.asarray(variable.load()), axes, (-2, -1))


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


def _is_matrix(variable: Variable) -> bool:
    return variable.item_bytes > 0 and 0 not in variable.shape and sum(side > 1 for side in variable.shape) >= 2


def _listing(variables: dict[str, Variable]) -> str:
    return ", ".join(
        f"{repr(name) if name else 'an array'} of shape {v.shape} ({v.kind})" for name, v in variables.items()
    )


def _choose(variables: dict[str, Variable], var: str | None) -> Variable:
    if var is not None:
        if "" in variables:
            raise ValueError(f"it holds one array with no name, so leave out --var {var!r}")
        if var not in variables:
            raise ValueError(f"it has no variable {var!r}: --var can name {_listing(variables) or 'nothing'}")
        variables = {var: variables[var]}
    matrices = {name: variable for name, variable in variables.items() if _is_matrix(variable)}
    if len(matrices) > 1:
        raise ValueError(f"it holds several matrices, so choose one with --var: {_listing(matrices)}")
    if not matrices:
        numeric = any(v.item_bytes and math.prod(v.shape) > 1 for v in variables.values())
        raise ValueError(
            f"found {_listing(variables) or 'no arrays'}, and no numeric matrix: "
            + ("a vector will not do, as each end needs 2 antennas" if numeric else "save it as a plain numeric array")
        )
    return next(iter(matrices.values()))


def _antenna_axes(shape: tuple[int, ...], axes: tuple[int, int] | None) -> tuple[int, int]:
    last = len(shape) - 1
    if axes is None:
        if last > 1:
            raise ValueError(
                f"it holds a stack of shape {shape}: add --axes BS,MS to name the antenna axes, counting from 0, "
                f"such as --axes 0,1 for {shape[0]} x {shape[1]} matrices "
                f"or --axes {last - 1},{last} for {shape[-2]} x {shape[-1]}"
            )
        return 0, 1
    try:
        bs, ms = (whole_number("axis", axis, -last - 1, last) % len(shape) for axis in axes)
        if bs != ms:
            return bs, ms
    except (TypeError, ValueError):
        pass
    raise ValueError(f"--axes {axes!r} does not fit the shape {shape}: give two different axes from 0 to {last}")
