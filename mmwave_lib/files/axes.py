"""What each axis of a file's array is taken for."""

from collections.abc import Sequence
from itertools import combinations, permutations
from numbers import Integral
from typing import Any, NamedTuple

from mmwave_lib.files.variables import Variable
from mmwave_lib.model.checks import MAX_ANTENNAS, whole_number

Lengths = tuple[int | None, int | None]


class Roles(NamedTuple):
    """The axis that plays each part, or None. Every other axis runs over separate measurements."""

    bs: int | None
    ms: int | None
    subcarriers: int | None
    imaginary: int | None
    snapshots: int | None = None


def assign(
    variable: Variable,
    axes: Any,
    subcarriers: Any,
    imag_axis: Any,
    lengths: Lengths = (None, None),
    snapshots: Any = None,
) -> Roles:
    """Check the axes that a user gave. `lengths` are those that other flags ask of the BS and the MS axis."""
    shape = variable.shape
    band, parts = _axis("--subcarriers", subcarriers, shape), _axis("--imag-axis", imag_axis, shape)
    if parts is not None and shape[parts] != 2:
        raise ValueError(f"--imag-axis {parts} has length {shape[parts]} in {shape}: give an axis of length 2")
    pooled = _axis("--snapshots", snapshots, shape)
    free = [axis for axis in range(len(shape) - variable.joined) if axis not in (band, parts, pooled)]
    if axes is None and len(free) > 2:
        raise ValueError(_hint(variable, free, lengths))
    ends = free if axes is None else _antenna_axes(axes, shape)
    bs = ends[0] if ends else None
    ms = ends[1] if len(ends) > 1 else None
    roles = Roles(bs, ms, band, parts, pooled)
    used = [axis for axis in roles if axis is not None]
    if len(set(used)) < len(used):
        twice = next(axis for axis in used if used.count(axis) > 1)
        raise ValueError(f"axis {twice} is given twice: each flag must name a different axis")
    if variable.joined and len(shape) - 1 in ends:
        raise ValueError(
            f"axis {len(shape) - 1} of {shape} runs over the cells, and cannot be antennas: "
            f"--axes counts within a cell, whose shape is {shape[:-1]}"
        )
    for axis, length in zip(ends, lengths, strict=False):
        if length is None and shape[axis] > MAX_ANTENNAS:
            raise ValueError(
                f"axis {axis} of {shape} is too long: the limit is {MAX_ANTENNAS} antennas a side. "
                "If it runs over subcarriers, say so with --subcarriers; if over samples, leave it out of --axes "
                "or pool them with --snapshots"
            )
    return roles


def describe(roles: Roles, shape: Sequence[int], swept: Sequence[bool]) -> str:
    """Each axis and its part, in the file's order. `swept` says which ends have beams."""
    bs, ms = ("beam" if beams else "antenna" for beams in swept)
    parts = dict(zip(roles, (f"BS {bs}", f"MS {ms}", "subcarrier", "(real, imaginary) part", "snapshot"), strict=True))
    return "; ".join(
        f"axis {axis}: {side} {parts.get(axis, 'separate measurement')}{'s' if side > 1 else ''}"
        for axis, side in enumerate(shape)
        if side > 1 or axis in parts
    )


def _axis(flag: str, axis: Any, shape: tuple[int, ...]) -> int | None:
    try:
        return None if axis is None else whole_number(flag, axis, -len(shape), len(shape) - 1) % len(shape)
    except ValueError:
        raise ValueError(
            f"{flag} {axis!r} does not fit the shape {shape}: give an axis from 0 to {len(shape) - 1}"
        ) from None


def _antenna_axes(axes: Any, shape: tuple[int, ...]) -> list[int]:
    last = len(shape) - 1
    try:
        given = [axes] if isinstance(axes, Integral) else axes
        ends = [whole_number("axis", axis, -last - 1, last) % len(shape) for axis in given]
        if len(ends) in (1, 2) and len(set(ends)) == len(ends):
            return ends
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"--axes {axes!r} does not fit the shape {shape}: give the BS's axis, or two different axes from 0 to {last}"
    )


def _hint(variable: Variable, free: list[int], lengths: Lengths) -> str:
    """Ask for the antenna axes, and offer only choices that would be accepted."""
    shape = variable.shape

    def fits(axis: int, length: int | None) -> bool:
        return 1 < shape[axis] <= MAX_ANTENNAS if length is None else shape[axis] == length

    every = permutations(free, 2) if any(lengths) else combinations(free, 2)
    pairs = [(bs, ms) for bs, ms in every if fits(bs, lengths[0]) and fits(ms, lengths[1])]
    offers = [f"--axes {bs},{ms} for {shape[bs]} x {shape[ms]} matrices" for bs, ms in pairs]
    if len(offers) < 2 and lengths[1] in (None, 1):
        offers += [f"--axes {bs} for {shape[bs]} BS antennas and one at the MS" for bs in free if fits(bs, lengths[0])]
    examples = f", such as {' or '.join(dict.fromkeys([offers[0], offers[-1]]))}" if offers else ""
    hint = f"it holds a stack of shape {shape}: add --axes BS,MS to name the antenna axes, counting from 0{examples}"
    if len(free) == len(shape):
        hint += ". An axis of frequencies needs --subcarriers"
    if "complex" not in variable.kind and 2 in [shape[axis] for axis in free]:
        hint += ". An axis of real and imaginary parts needs --imag-axis"
    return hint
