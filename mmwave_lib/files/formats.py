"""What each kind of file holds, read from its headers alone. Nothing is ever unpickled."""

import struct
import warnings
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from mmwave_lib.files.text import parse_matrix

MAX_TEXT_BYTES = 2**29
_MATLAB_BYTES = {"double": 8, "single": 4} | {f"{u}int{8 * n}": n for u in ("", "u") for n in (1, 2, 4, 8)}
_HDF5 = b"\x89HDF\r\n\x1a\n"


class Variable(NamedTuple):
    """A stored array. `item_bytes` is 0 when its entries are not numbers."""

    shape: tuple[int, ...]
    kind: str
    item_bytes: int
    load: Callable[[], np.ndarray]


def list_variables(path: Path) -> dict[str, Variable]:
    """The arrays of a file by name. Formats that hold one nameless array list it under ""."""
    with path.open("rb") as file:
        start = file.read(520)
    suffix = path.suffix.lower()
    if not start:
        raise ValueError("it is empty")
    if start.startswith(b"\x93NUMPY"):
        with path.open("rb") as file:
            return {"": _npy(file, path.stat().st_size, lambda: np.load(path, mmap_mode="r", allow_pickle=False))}
    if start.startswith(b"PK\x03\x04"):
        return _npz(path)
    if _HDF5 in (start[:8], start[512:]):
        return _hdf5(path)
    if suffix == ".mat" and (start.startswith(b"MATLAB") or 0 in start[:4]):
        return _mat(path, start)
    if suffix in (".npy", ".npz"):
        raise ValueError(f"it does not start as a {suffix} file does: save it again with numpy.save or numpy.savez")
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise ValueError(f"it is over {MAX_TEXT_BYTES // 2**20} MiB, the limit for text: save it as .npy or .mat")
    try:
        matrix = parse_matrix(path.read_bytes())
    except ValueError as error:
        if suffix == ".mat":
            raise ValueError(f"it has no MAT-file header, and reading it as text fails too ({error})") from None
        raise
    return {"": Variable(matrix.shape, "text", 16, lambda: matrix)}


def _npy(file: IO[bytes], n_bytes: int, load: Callable[[], np.ndarray]) -> Variable:
    try:
        first_version = np.lib.format.read_magic(file) == (1, 0)
        shape, _, dtype = (
            np.lib.format.read_array_header_1_0 if first_version else np.lib.format.read_array_header_2_0
        )(file)
    except ValueError as error:
        raise OSError(error) from None
    numeric = dtype.kind in "iufc"

    def load_whole() -> np.ndarray:
        if n_bytes < wanted:
            raise ValueError(f"it is cut off: its header promises {wanted:,} bytes, and there are {n_bytes:,}")
        return load()

    wanted = file.tell() + dtype.itemsize * int(np.prod(shape, dtype=object))
    kind = "object, never unpickled" if dtype.hasobject else str(dtype)
    return Variable(shape, kind, dtype.itemsize * numeric, load_whole)


def _npz(path: Path) -> dict[str, Variable]:
    def load(member: zipfile.ZipInfo) -> np.ndarray:
        with zipfile.ZipFile(path) as archive, archive.open(member) as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    variables = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                with archive.open(member) as file:
                    variables[member.filename[:-4]] = _npy(file, member.file_size, partial(load, member))
    if not variables:
        raise ValueError("it is a zip archive with no NumPy arrays: if it is a spreadsheet, save it as CSV")
    return variables


def _mat(path: Path, start: bytes) -> dict[str, Variable]:
    from scipy.io import loadmat, whosmat

    def read(reader: Callable[..., Any], **options: Any) -> Any:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return reader(file, **options)
            except ValueError as error:
                raise OSError(error) from None

    def load(name: str) -> np.ndarray:
        return read(loadmat, variable_names=[name])[name]

    if start.startswith(b"MATLAB"):
        _check_mat_length(path, "<" if start[126:128] == b"IM" else ">")
    listed = read(whosmat)
    return {
        name: Variable(shape, kind, _MATLAB_BYTES.get(kind, 0), partial(load, name)) for name, shape, kind in listed
    }


def _check_mat_length(path: Path, byte_order: str) -> None:
    """SciPy lists a cut-off file's first variables without complaint, so walk the chain of their lengths."""
    position, size = 128, path.stat().st_size
    with path.open("rb") as file:
        while position + 8 <= size:
            file.seek(position + 4)
            position += 8 + struct.unpack(f"{byte_order}I", file.read(4))[0]
    if position != size:
        raise ValueError("it is cut off: it ends inside its header or a variable")


def _hdf5(path: Path) -> dict[str, Variable]:
    """MATLAB v7.3. Its axes are stored in reverse, and a complex number is a compound of `real` and `imag`."""
    import h5py

    def load(name: str, reversed_axes: bool) -> np.ndarray:
        with h5py.File(path, "r") as file:
            dataset = file[name]
            if dataset.dtype.names:
                part = np.result_type(dataset.dtype["real"], np.float32)
                array = dataset.astype([("real", part), ("imag", part)])[()].view(np.result_type(part, np.complex64))
            else:
                array = dataset[()]
        return array.T if reversed_axes else array

    variables = {}

    def visit(name: str, item: Any) -> None:
        if name.startswith("#") or not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            return
        label = item.attrs.get("MATLAB_class", b"")
        kind = label.decode(errors="replace") if isinstance(label, bytes) else str(label)
        numeric = item.dtype.kind in "iufc" or set(item.dtype.names or ()) == {"real", "imag"}
        numeric &= kind in ("", *_MATLAB_BYTES) and "MATLAB_sparse" not in item.parent.attrs
        from_matlab = bool(kind) or item.file.userblock_size > 0
        shape = (item.shape or ())[:: -1 if from_matlab else 1]
        loader = partial(load, name, from_matlab)
        variables[name.replace("/", ".")] = Variable(
            shape, kind or str(item.dtype), item.dtype.itemsize * numeric, loader
        )

    with h5py.File(path, "r") as file:
        file.visititems(visit)
    return variables
