"""Checks of arguments. Each error names the argument, its value and the valid values."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

MAX_ANTENNAS = 2048


def whole_number(name: str, value: object, low: int, high: int | None = None) -> int:
    """Return `value` as an int if it is an integer from `low` to `high`."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= low and (high is None or number <= high):
            return number
    wanted = f"of at least {low}" if high is None else f"from {low} to {high}"
    raise ValueError(f"{name}={value!r}: give a whole number {wanted}")


def _bs_and_ms(name: str, value: Any, low: tuple[int, int], high: int | None = None) -> tuple[int, int]:
    """Return one whole number, or a pair of them, as (BS, MS). `low` holds the least value at each end."""
    at_bs, at_ms = value if np.shape(value) == (2,) else (value, value)
    return whole_number(name, at_bs, low[0], high), whole_number(name, at_ms, low[1], high)


def positive_number(name: str, value: object, *, or_zero: bool = False) -> float:
    """Return `value` as a float if it is finite and above zero (or zero, when allowed)."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (number > 0 or (or_zero and number == 0)):
            return number
    raise ValueError(f"{name}={value!r}: give a finite number {'of 0 or more' if or_zero else 'above 0'}")


def switch(name: str, value: object) -> bool:
    """Return `value` as a bool if it is one."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise ValueError(f"{name}={value!r}: give True or False")


def finite_numbers(name: str, value: ArrayLike, wanted: str, kinds: str = "iufc") -> np.ndarray:
    """Return `value` as an array of finite numbers of these NumPy kinds. `wanted` describes it, for the message."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries: leave them out, and give {wanted}")
    try:
        values = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths: give {wanted}") from None
    if values.dtype.kind not in kinds:
        raise ValueError(f"{name} has dtype {values.dtype}: give {wanted}")
    if not np.isfinite(values).all():
        place = np.argwhere(~np.isfinite(np.atleast_1d(values)))[0].tolist()
        raise ValueError(f"{name}{place} is NaN or infinite: give finite numbers, or leave out what was not measured")
    return values


def antenna_indices(name: str, value: ArrayLike, n_antennas: int = MAX_ANTENNAS) -> NDArray[np.int64]:
    """Return `value` as distinct indices into an array of `n_antennas`."""
    indices = np.asarray(value)
    listed = indices.tolist() if indices.ndim == 1 and indices.dtype.kind in "iuf" else []  # quicker, for so few
    if not listed or (indices.dtype.kind == "f" and np.any(indices != indices.round())):
        raise ValueError(f"{name}={value!r}: give a list of whole antenna indices, such as [0, 1, 5]")
    if min(listed) < 0 or max(listed) >= n_antennas:
        raise ValueError(
            f"{name} runs from {indices.min()} to {indices.max()}: "
            f"an array of {n_antennas} antennas has indices from 0 to {n_antennas - 1}"
        )
    if len(set(listed)) < len(listed):
        raise ValueError(f"{name}={listed} names an antenna twice: give each index once")
    return indices.astype(np.int64)
