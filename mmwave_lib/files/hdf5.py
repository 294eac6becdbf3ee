"""HDF5 files: plain ones, MATLAB's v7.3 and Octave's `-hdf5`. The last two store their axes in reverse."""

import math
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from mmwave_lib.files.matlab import NUMBER_BYTES
from mmwave_lib.files.variables import Variable, cell, struct

_PARTS = (("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"))
_CHUNK_COPIES = 4  # packed, and unpacked into a buffer that grows by doubling


def list_hdf5(path: Path, matlab_header: bool) -> dict[str, Variable]:
    """The datasets by name, with a dot after the name of each group."""
    variables: dict[str, Variable] = {}
    first_names: dict[h5py.HLObject, str] = {}
    with _open(path) as file:
        # Hard links first, so that a soft link is the second name of what it leads to.
        for name, item, _ in sorted(_walk(file, "", [file]), key=lambda entry: entry[2]):
            try:
                variable = (
                    _octave(path, item) if "OCTAVE_NEW_FORMAT" in item.attrs else _dataset(path, item, matlab_header)
                )
            except (TypeError, ValueError):  # h5py has no NumPy type for it
                variable = Variable((), "a type that NumPy lacks")
            first = first_names.setdefault(item, name)
            variables[name] = variable if first == name else variable._replace(same_as=first)
    return variables


def _walk(
    group: h5py.Group, prefix: str, above: list[h5py.Group], soft: bool = False
) -> Iterator[tuple[str, h5py.HLObject, bool]]:
    """Each dataset or Octave variable under each of its names, and whether a soft link leads there.

    Links to other files are not followed, nor those that lead nowhere or back to a group `above`.
    """
    for key in group:
        if isinstance(key, bytes) or key.startswith("#"):  # a name that is not UTF-8, or MATLAB's own records
            continue
        link = group.get(key, getlink=True)
        try:
            item = None if isinstance(link, h5py.ExternalLink) else group.get(key)
        except RuntimeError:  # soft links in a circle
            item = None
        if item is None or item.file != group.file or item in above:
            continue
        by_soft_link = soft or isinstance(link, h5py.SoftLink)
        if isinstance(item, h5py.Dataset) or "OCTAVE_NEW_FORMAT" in item.attrs:
            yield prefix + key, item, by_soft_link
        elif isinstance(item, h5py.Group):
            yield from _walk(item, f"{prefix}{key}.", [*above, item], by_soft_link)


def _open(path: Path) -> h5py.File:
    try:
        return h5py.File(path, "r")
    except OSError as error:
        # On Windows, error 33 is a lock that another program holds.
        if isinstance(error, BlockingIOError) or re.search(r"already open for write|Error\(\) = 33", str(error)):
            raise ValueError("another program has it open for writing: close it there, or read a copy") from None
        if "lock file" in str(error):  # the file system has no locks, as on some clusters
            return h5py.File(path, "r", locking=False)
        raise


def _check_filters(dataset: h5py.Dataset) -> None:
    settings = dataset.id.get_create_plist()
    for code, _, _, name in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise ValueError(
                f"it needs the compression filter {_text(name).split(';')[0] or code!r}, which is not installed: "
                "load it in Python after `import hdf5plugin`, and save it with numpy.save"
            )


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _parts(dtype: np.dtype) -> list[str]:
    """The names of the real and the imaginary field, if this is a compound of the two."""
    names = {name.lower(): name for name in dtype.names or ()}
    return next(([names[part] for part in pair] for pair in _PARTS if set(names) == set(pair)), [])


def _loaded_type(dtype: np.dtype) -> np.dtype:
    return np.result_type(*(dtype[part] for part in _parts(dtype)), np.complex64) if _parts(dtype) else dtype


def _dataset(path: Path, item: h5py.Dataset, reverse: bool) -> Variable:
    kind = _text(item.attrs.get("MATLAB_class", ""))
    reverse = reverse or bool(kind)
    shape = (item.shape or ())[:: -1 if reverse else 1]
    if item.external or item.is_virtual:
        return Variable(shape, "stored in another file")
    if reverse and h5py.check_ref_dtype(item.dtype):
        return cell(shape, partial(_cells, path, item.name))
    dtype = _loaded_type(item.dtype)
    numeric = dtype.kind in "iufc" and kind in ("", *NUMBER_BYTES) and "MATLAB_empty" not in item.attrs
    if "MATLAB_sparse" in item.parent.attrs:
        kind, numeric = "sparse", False
    kind = kind if kind and not numeric else str(dtype)
    return Variable(shape, kind, dtype.itemsize if numeric else 0, partial(_load, path, item.name, reverse))


def _cells(path: Path, name: str) -> list[Variable]:
    def content(item: h5py.HLObject) -> Variable:
        if isinstance(item, h5py.Dataset):
            return _dataset(path, item, True)
        return struct((1, 1), {field: content(value) for field, value in item.items()})

    with _open(path) as file:
        return [content(file[reference]) for reference in file[name][()].ravel()]


def _octave(path: Path, group: h5py.Group) -> Variable:
    kind, value = _text(group["type"][()]), group.get("value")
    if isinstance(value, h5py.Group) and kind in ("scalar struct", "struct"):
        return struct((1, 1), {name: _octave(path, field) for name, field in value.items()})
    if isinstance(value, h5py.Group) and kind == "cell":
        items = [_octave(path, value[name]) for name in sorted(set(value) - {"dims"}, key=lambda name: int(name[1:]))]
        return cell(tuple(value["dims"][()].tolist()[::-1]), lambda: items)
    plain = kind.endswith(("matrix", "scalar")) and not kind.startswith("bool")
    if isinstance(value, h5py.Dataset) and plain and "OCTAVE_EMPTY_MATRIX" not in group.attrs:
        return _dataset(path, value, True)
    return Variable((), kind)


def _load(path: Path, name: str, reverse: bool) -> np.ndarray:
    with _open(path) as file:
        dataset = file[name]
        whole, parts = _loaded_type(dataset.dtype), _parts(dataset.dtype)
        try:
            if parts:
                array = dataset.astype([(part, np.finfo(whole).dtype) for part in parts])[()].view(whole)
            else:
                array = dataset[()]
        except OSError:
            _check_filters(dataset)
            # HDF5 reports a lack of memory and a damaged chunk alike. Allocating the memory here tells them apart.
            np.empty(dataset.size + _CHUNK_COPIES * math.prod(dataset.chunks or ()), whole)
            raise
    return array.T if reverse else array
