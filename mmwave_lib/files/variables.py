"""What a file holds, whatever its format: named arrays, some of them inside structs and cells."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np


class Variable(NamedTuple):
    """A stored array. `item_bytes` is what an entry takes once loaded, or 0 when the entries are not numbers.

    A struct or a cell has `members`, which lists them by what follows its name: ".H", "{2}", or "" for all of its
    cells as one stack. `joined` marks such a stack, whose last axis runs over the cells. A second name for
    one array has the first in `same_as`.
    """

    shape: tuple[int, ...]
    kind: str
    item_bytes: int = 0
    load: Callable[[], np.ndarray] = lambda: np.empty(0)
    members: Callable[[], Mapping[str, "Variable"]] | None = None
    joined: bool = False
    same_as: str = ""


def struct(shape: tuple[int, ...], fields: Mapping[str, Variable]) -> Variable:
    """A struct with these fields."""
    return Variable(shape, "struct", members=lambda: {f".{name}": field for name, field in fields.items()})


def cell(shape: tuple[int, ...], contents: Callable[[], Sequence[Variable]]) -> Variable:
    """A cell array, or one field of an array of structs. The contents are in MATLAB's order, down each column."""

    def members() -> dict[str, Variable]:
        items = contents()
        each = {f"{{{number}}}": item for number, item in enumerate(items, start=1)}
        if len({item.shape for item in items}) != 1 or not all(item.item_bytes for item in items):
            return each
        return {"": _stack(items)} | each

    return Variable(shape, "cell", members=members)


def _stack(items: Sequence[Variable]) -> Variable:
    def load() -> np.ndarray:
        return np.stack([item.load() for item in items], axis=-1)

    widest = max(items, key=lambda item: item.item_bytes)
    return Variable((*widest.shape, len(items)), f"cells of {widest.kind}", widest.item_bytes, load, joined=True)


def opened(variables: Mapping[str, Variable]) -> dict[str, Variable]:
    """These variables, with every struct and cell replaced by what it holds."""
    found: dict[str, Variable] = {}
    for name, variable in variables.items():
        members = variable.members() if variable.members else {}
        found |= opened({name + ending: member for ending, member in members.items()}) or {name: variable}
    return found
