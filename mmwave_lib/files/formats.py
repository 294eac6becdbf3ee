"""Which format a file is in, told from its contents, and NumPy's own two. Nothing is ever unpickled."""

import errno
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from mmwave_lib.files import matlab, unsupported
from mmwave_lib.files.lines import check_size, decode, opening
from mmwave_lib.files.octave import is_octave, list_octave
from mmwave_lib.files.text import parse_matrix
from mmwave_lib.files.variables import Variable

MAX_TEXT_BYTES = 2**29


def list_variables(path: Path) -> dict[str, Variable]:
    """The arrays of a file by name. Formats that hold one nameless array list it under ""."""
    with path.open("rb") as file:
        start = file.read(128)
    suffix = path.suffix.lower()
    if not start:
        raise ValueError("it is empty")
    if start.startswith(b"\x93NUMPY"):
        with path.open("rb") as file:
            return {"": _npy(file, path.stat().st_size, partial(_mapped, path))}
    if start.startswith(b"PK\x03\x04"):
        return _npz(path)
    if _is_hdf5(path):
        from mmwave_lib.files.hdf5 import list_hdf5

        return list_hdf5(path, start.startswith(b"MATLAB"))
    if start[124:] in (b"\0\1IM", b"\1\0MI") or (suffix == ".mat" and start.startswith(b"MATLAB")):
        return matlab.list_version_5(path)
    if matlab.is_version_4(start):
        return matlab.list_version_4(path)
    unsupported.refuse_by_signature(start)
    if suffix in (".npy", ".npz"):
        raise ValueError(f"it does not start as a {suffix} file does: save it again with numpy.save or numpy.savez")
    return _text(path)


def _is_hdf5(path: Path) -> bool:
    """The signature may follow a user block of 512 bytes, or of any greater power of two."""
    with path.open("rb") as file:
        for offset in (0, *(2**power for power in range(9, path.stat().st_size.bit_length()))):
            file.seek(offset)
            if file.read(8) == b"\x89HDF\r\n\x1a\n":
                return True
    return False


def _text(path: Path) -> dict[str, Variable]:
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise ValueError(f"it is over {MAX_TEXT_BYTES // 2**20} MiB, the limit for text: save it as .npy or .mat")
    start = ""
    try:
        start, encoding = opening(path)
        if is_octave(start):
            return list_octave(decode(path.read_bytes()))
        if not unsupported.is_json(start):
            unsupported.refuse_path_table(start)
        check_size(path, encoding)
        content = path.read_bytes()
        if unsupported.is_json(decode(content)):
            raise ValueError(unsupported.JSON)
        matrix = parse_matrix(content)
    except ValueError as error:
        if path.suffix.lower() == ".mat" and "# name: " not in start:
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
    return Variable(shape, kind, dtype.itemsize if numeric else 0, load_whole)


def _mapped(path: Path) -> np.ndarray:
    try:
        return np.load(path, mmap_mode="r", allow_pickle=False)
    except OSError as error:
        if error.errno == errno.ENOMEM:
            raise MemoryError from None
        raise


def _npz(path: Path) -> dict[str, Variable]:
    def load(member: zipfile.ZipInfo) -> np.ndarray:
        with zipfile.ZipFile(path) as archive, archive.open(member) as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    variables = {}
    with zipfile.ZipFile(path) as archive:
        if any(name.endswith("data.pkl") for name in archive.namelist()):
            raise ValueError(unsupported.PYTORCH)
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                with archive.open(member) as file:
                    variables[member.filename[:-4]] = _npy(file, member.file_size, partial(load, member))
    if not variables:
        raise ValueError("it is a zip archive with no NumPy arrays: if it is a spreadsheet, save it as CSV")
    return variables
