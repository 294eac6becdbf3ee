"""Which of a file's variables is meant."""

import math
from collections.abc import Collection, Mapping

from mmwave_lib.files.unsupported import PATH_LIST, path_quantities
from mmwave_lib.files.variables import Variable, opened

_MOST_LISTED = 20


def named(variables: Mapping[str, Variable], flag: str, name: str) -> Variable:
    """The numeric array that a flag names."""
    if "" in variables:
        raise ValueError(
            "it holds one array with no name, so "
            + (f"leave out --var {name!r}" if flag == "--var" else f"{flag} cannot name another: use .npz or .mat")
        )
    for spelling in _spellings(name):
        near = opened({key: variable for key, variable in variables.items() if spelling.startswith(key)})
        if spelling in near and _n_long_axes(near[spelling]):
            return near[spelling]
        if inside := {key: v for key, v in near.items() if key.startswith((f"{spelling}.", f"{spelling}{{"))}:
            raise ValueError(f"{name!r} is not one numeric array: {flag} can name {_listing(inside)}")
        if spelling in near:
            raise ValueError(f"{flag} names {_listing({name: near[spelling]})}: {_advice([near[spelling]])}")
    raise ValueError(f"it has no variable {name!r}: {flag} can name {_listing(opened(variables)) or 'nothing'}")


def _spellings(name: str) -> tuple[str, ...]:
    """Also accept a path as h5py spells it, and the dataset in which Octave's -hdf5 keeps a variable's value."""
    dotted = name.strip("/").replace("/", ".")
    return name, dotted, dotted.replace(".value", "")


def same_array(variables: Mapping[str, Variable], first: str, second: str) -> bool:
    """Whether two names lead to one array, however they are spelt."""

    def identities(name: str) -> set[str]:
        return {variables[each].same_as or each if each in variables else each for each in _spellings(name)}

    return not identities(first).isdisjoint(identities(second))


def only(variables: Mapping[str, Variable], taken: Collection[str | None]) -> tuple[str, Variable]:
    """The one array that can be the channel, among those that no flag has taken.

    A plain matrix goes before one inside a struct or a cell, and either goes before a vector.
    """

    def is_free(name: str, variable: Variable) -> bool:
        return not variable.same_as and not any(same_array(variables, name, other) for other in taken if other)

    for look_inside, n_axes in ((False, 2), (True, 2), (True, 1)):
        pool = _without_stacked_cells(opened(variables)) if look_inside else variables
        found = {name: v for name, v in pool.items() if is_free(name, v) and _n_long_axes(v) >= n_axes}
        if not found:
            continue
        quantities, columns = path_quantities(found), n_axes == 1 and len({v.shape for v in found.values()}) == 1
        if quantities and (columns or len(quantities) == len(found)):
            raise ValueError(
                PATH_LIST.format(", ".join(map(repr, quantities[:6]))) + ". If one array is a channel, --var names it"
            )
        if len(found) > 1:
            advice = "choose one with --var"
            if any(word in name.lower() for name in found for word in ("imag", "_im")):
                advice += ", and its imaginary part with --imag"
            kind = "matrices" if n_axes == 2 else "vectors"
            raise ValueError(f"it holds several {kind}, so {advice}: {_listing(found)}")
        return found.popitem()
    rest = {name: variable for name, variable in pool.items() if is_free(name, variable)}
    raise ValueError(f"found {_listing(rest) or 'no arrays'}, and no numeric matrix: {_advice(rest.values())}")


def _n_long_axes(variable: Variable) -> int:
    return sum(side > 1 for side in variable.shape) if variable.item_bytes and math.prod(variable.shape) else 0


def _without_stacked_cells(variables: Mapping[str, Variable]) -> dict[str, Variable]:
    return {
        name: variable
        for name, variable in variables.items()
        if not (name.endswith("}") and name.rpartition("{")[0] in variables)
    }


def _advice(variables: Collection[Variable]) -> str:
    if any(word in variable.kind for variable in variables for word in ("sparse", "diagonal")):
        return "save it as a plain numeric array of two or more entries, with full()"
    return "save it as a plain numeric array of two or more entries"


def _listing(variables: Mapping[str, Variable]) -> str:
    entries = [
        f"{repr(name) if name else 'an array'} of shape {variable.shape} ({variable.kind})"
        for name, variable in _without_stacked_cells(variables).items()
    ]
    if len(entries) > _MOST_LISTED:
        entries[_MOST_LISTED:] = [f"and {len(entries) - _MOST_LISTED} more"]
    return ", ".join(entries)
