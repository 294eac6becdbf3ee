"""MAT files before v7.3. Of two variables with one name, the later counts, as it does after Octave's `save -append`."""

import io
import struct as binary
import warnings
import zlib
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from mmwave_lib.files.variables import Variable, cell, struct

NUMBER_BYTES = {"double": 8, "single": 4} | {f"{u}int{8 * n}": n for n in (1, 2, 4, 8) for u in ("", "u")}
_CLASSES = dict(enumerate(["cell", "struct", "object", "char", "sparse", *NUMBER_BYTES, "function"], start=1))
_HEADER_BYTES, _COMPRESSED, _OBJECT, _COMPLEX, _LOGICAL = 128, 15, 17, 0x800, 0x200


def is_version_4(start: bytes) -> bool:
    """Version 4 has no signature: it opens with a type, two sides, whether it is complex, and a name's length."""
    heads = [binary.unpack(f"{order}5I", start[:20].ljust(20, b"\xff")) for order in "<>"]
    return any(kind < 1053 and parts < 2 and 1 < name < 256 for kind, _, _, parts, name in heads)


def list_version_4(path: Path) -> dict[str, Variable]:
    """Its headers, as SciPy lists them, do not say which arrays are complex, so all are sized as if they were."""
    from scipy.io import loadmat, whosmat

    def read(reader: Callable[..., Any]) -> Any:
        with path.open("rb") as file:
            return _quietly(reader, file)

    everything = cache(partial(read, loadmat))
    return {
        name: Variable(shape, kind, 16 if kind in NUMBER_BYTES else 0, partial(lambda name: everything()[name], name))
        for name, shape, kind in read(whosmat)
    }


def list_version_5(path: Path) -> dict[str, Variable]:
    """Walk the chain of variables. SciPy's own listing stops at an object, and passes over a cut-off end."""
    variables, position, size = {}, _HEADER_BYTES, path.stat().st_size
    with path.open("rb") as file:
        order = "<" if file.read(_HEADER_BYTES)[126:] == b"IM" else ">"
        while position + 8 <= size:
            file.seek(position)
            kind, length = binary.unpack(f"{order}2I", file.read(8))
            if position + 8 + length > size:
                break
            head = file.read(min(length, 4096))
            if kind == _COMPRESSED:
                head = zlib.decompressobj().decompress(head, 4096)[8:]
            name, variable = _described(io.BytesIO(head), order, partial(_load, path, position, 8 + length))
            if name:  # MATLAB keeps the insides of its objects in a variable with no name
                variables[name] = variable
            position += 8 + length
    if position != size:
        raise ValueError("it is cut off: it ends inside its header or a variable")
    return variables


def _described(head: IO[bytes], order: str, load: Callable[[str], Any]) -> tuple[str, Variable]:
    def element() -> bytes:
        (tag,) = binary.unpack(f"{order}I", head.read(4))
        if tag >> 16:  # up to four bytes share the tag's eight
            return head.read(4)[: tag >> 16]
        (length,) = binary.unpack(f"{order}I", head.read(4))
        return head.read(length + -length % 8)[:length]

    def members() -> Mapping[str, Variable]:
        inside = _loaded(load(name)).members
        return inside() if inside else {}

    (flags,) = binary.unpack(f"{order}I", element()[:4])
    if flags & 0xFF == _OBJECT:
        return element().decode("latin-1"), Variable((), "MATLAB object")
    shape = tuple(np.frombuffer(element(), f"{order}i4").tolist())
    name, kind = element().decode("latin-1"), "logical" if flags & _LOGICAL else _CLASSES[flags & 0xFF]
    item_bytes = NUMBER_BYTES.get(kind, 0)
    if item_bytes and flags & _COMPLEX:
        kind, item_bytes = f"complex {kind}", 8 if kind == "single" else 16
    return name, Variable(shape, kind, item_bytes, partial(load, name), members if kind in ("cell", "struct") else None)


def _load(path: Path, position: int, length: int, name: str) -> Any:
    """Hand SciPy the file's header and this one variable."""
    from scipy.io import loadmat

    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        file.seek(position)
        return _quietly(loadmat, io.BytesIO(header + file.read(length)))[name]


def _loaded(value: Any) -> Variable:
    if type(value) is not np.ndarray:
        return Variable((), "sparse" if hasattr(value, "nnz") else "MATLAB object")
    if value.dtype.names:
        fields = {name: _loaded(value[name].item() if value.size == 1 else value[name]) for name in value.dtype.names}
        return struct(value.shape, fields)
    if value.dtype.hasobject:
        return cell(value.shape, lambda: [_loaded(item) for item in value.ravel("F")])
    numeric = value.dtype.kind in "iufc"
    return Variable(value.shape, str(value.dtype) if numeric else "char", value.itemsize * numeric, lambda: value)


def _quietly(reader: Callable[..., Any], file: IO[bytes]) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return reader(file)
        except ValueError as error:
            raise OSError(error) from None
