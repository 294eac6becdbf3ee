"""Octave's plain `save`: text in which each variable follows `# name:` and `# type:` lines."""

import math
import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from mmwave_lib.files.cells import MAX_CELL_LENGTH
from mmwave_lib.files.variables import Variable, cell, struct

_START = re.compile(r"^[ \t]*[#%] name: (\S+)[^\S\n]*\n\s*[#%] type: (?:global )?(.*\S|)", re.MULTILINE)
_NUMERIC = re.compile(r"(float )?(complex )?(u?int\d+ )?(matrix|scalar)")
_COMMENT = re.compile(r"^[ \t]*[#%].*", re.MULTILINE)
_MAX_AXES = 32

_Record = tuple[str, str, str]


def is_octave(text: str) -> bool:
    """Whether a variable starts near the top of this text."""
    return bool(_START.search(re.sub(r"\r\n?", "\n", text[:4096])))


def list_octave(text: str) -> dict[str, Variable]:
    """The variables, the later of two with one name; or none if the text is not Octave's."""
    if not is_octave(text):
        return {}
    before, *pieces = _START.split(re.sub(r"\r\n?", "\n", text))
    if _COMMENT.sub("", before).strip(" \t\n\x1a") and re.search(r"^[ \t]*[(+\-\d]", before, re.MULTILINE):
        raise ValueError("it has numbers above its first '# name:' line: save it again from Octave, with -v7")
    if not pieces[-1].rstrip(" \t\x1a").endswith(("\n", ")")):
        raise ValueError("its last line has no line break, so it looks cut off: if it is complete, add one")
    records = zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True)
    return dict(_variable(record, records) for record in records)


def _variable(record: _Record, following: Iterator[_Record]) -> tuple[str, Variable]:
    """One variable. Those inside a struct or a cell are the records that follow it."""
    name, kind, body = record

    def count(key: str) -> int | None:
        found = re.search(rf"^[ \t]*[#%] {key}: *(\d{{1,18}})", body, re.MULTILINE)
        return int(found[1]) if found else None

    def inside(number: int) -> list[tuple[str, Variable]]:
        items = [_variable(item, following) for _, item in zip(range(number), following, strict=False)]
        if len(items) < number:
            raise ValueError(f"it is cut off inside {name!r}")
        return items

    numbers, n_axes = _COMMENT.sub("", body), count("ndims") or 0
    sides = numbers.split(maxsplit=n_axes)[:n_axes]
    if n_axes > _MAX_AXES or not all(side.isdecimal() and len(side) <= 18 for side in sides):
        raise ValueError(
            f"it is cut off or edited: {name!r} does not start with its sides (the lengths of at most {_MAX_AXES} axes)"
        )
    shape = tuple(map(int, sides)) or tuple(1 if side is None else side for side in map(count, ("rows", "columns")))
    if kind == "cell":
        items = [item for _, item in inside(math.prod(shape))]
        return name, cell(shape, lambda: items)
    if kind in ("scalar struct", "struct", "class", "function handle"):
        fields = dict(inside(count("length") or 0))
        return name, struct(shape, fields) if "struct" in kind else Variable((), kind)
    if not _NUMERIC.fullmatch(kind):
        return name, Variable(shape, kind)
    is_complex = "complex" in kind
    return name, Variable(shape, kind, 8 + 8 * is_complex, partial(_load, name, numbers, shape, n_axes, is_complex))


def _load(name: str, numbers: str, shape: tuple[int, ...], n_axes: int, is_complex: bool) -> np.ndarray:
    """A matrix is written row by row. An array that lists its sides first is written down each column."""
    words = (re.sub("[(,)]", " ", numbers) if is_complex else numbers).rstrip("\x1a").split()[n_axes:]
    if max(map(len, words), default=0) > MAX_CELL_LENGTH:
        raise ValueError(f"{name!r} has an entry of over {MAX_CELL_LENGTH:,} characters, the limit for a cell")
    try:
        values = np.array(["nan" if word == "NA" else word for word in words], float)
    except ValueError as error:
        raise ValueError(f"{name!r} has an entry that is not a number ({str(error)[:80]})") from None
    if len(values) != (wanted := math.prod(shape) * (1 + is_complex)):
        raise ValueError(f"it is cut off or edited: {name!r} of shape {shape} has {len(values)} numbers, not {wanted}")
    return (values.view(complex) if is_complex else values).reshape(shape, order="F" if n_axes else "C")
