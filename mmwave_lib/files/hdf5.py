"""HDF5 files: plain ones, MATLAB's v7.3 and Octave's `-hdf5`. The last two store their axes in reverse."""

import math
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
    octave: list[str] = []

    def visit(name: str, item: h5py.HLObject) -> None:
        if name.startswith("#") or name.startswith(tuple(octave)):
            return
        if "OCTAVE_NEW_FORMAT" in item.attrs:
            octave.append(name + "/")
            variables[name] = _octave(path, item)
        elif isinstance(item, h5py.Dataset):
            variables[name.replace("/", ".")] = _dataset(path, item, matlab_header)

    with h5py.File(path, "r") as file:
        file.visititems(visit)
    return variables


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

    with h5py.File(path, "r") as file:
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
    with h5py.File(path, "r") as file:
        dataset = file[name]
        whole, parts = _loaded_type(dataset.dtype), _parts(dataset.dtype)
        try:
            if parts:
                array = dataset.astype([(part, np.finfo(whole).dtype) for part in parts])[()].view(whole)
            else:
                array = dataset[()]
        except OSError:
            # HDF5 reports a want of memory as it does a damaged chunk. Asking for the room tells which it was.
            np.empty(dataset.size + _CHUNK_COPIES * math.prod(dataset.chunks or ()), whole)
            raise
    return array.T if reverse else array
