import pickle
import zipfile

import h5py
import hdf5storage
import numpy as np
import pytest
from scipy.io import savemat

from mmwave_lib import read_channels
from mmwave_lib.model.channel import complex_normal

EXTRAS = {"fc": 28e9, "freqs": np.arange(5.0), "note": "hello"}
WRITERS = {
    "a.npy": lambda path, array: np.save(path, np.asfortranarray(array)),
    "a.npz": lambda path, array: np.savez(path, H=array, **EXTRAS),
    "packed.npz": lambda path, array: np.savez_compressed(path, H=array),
    "v6.mat": lambda path, array: savemat(path, {"H": array, "mask": np.eye(3, dtype=bool)} | EXTRAS),
    "v7.mat": lambda path, array: savemat(path, EXTRAS | {"H": array}, do_compression=True),
    "v73.mat": lambda path, array: hdf5storage.savemat(str(path), {"H": array} | EXTRAS, store_python_metadata=False),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("dtype", [complex, np.complex64, float, np.int16])
def test_a_matrix_and_a_stack_come_back_as_saved(tmp_path, rng, name, dtype):
    stack = 100 * complex_normal(rng, (6, 3, 5, 2))
    stack = (stack if np.dtype(dtype).kind == "c" else stack.real).astype(dtype)
    path = tmp_path / name
    WRITERS[name](path, stack[:, 0, :, 0])
    path = path.rename(tmp_path / ("matrix-" + name).upper())
    assert np.array_equal(read_channels(path), stack[:, 0, :, 0])
    assert np.array_equal(read_channels(str(path), axes=(1, 0)), stack[:, 0, :, 0].T)
    WRITERS[name](tmp_path / name, stack)
    assert np.array_equal(read_channels(tmp_path / name, axes=(2, 0)), stack.transpose(1, 3, 2, 0))
    with pytest.raises(ValueError, match=r"shape \(6, 3, 5, 2\): add --axes"):
        read_channels(tmp_path / name)


def test_matlab_v4(tmp_path, rng):
    matrix = complex_normal(rng, (4, 3))
    savemat(tmp_path / "a.mat", {"H": matrix}, format="4")
    assert np.array_equal(read_channels(tmp_path / "a.mat"), matrix)


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_anywhere_is_refused(tmp_path, rng, name):
    path = tmp_path / name
    WRITERS[name](path, complex_normal(rng, (9, 7)))
    whole = path.read_bytes()
    for length in [3, 7, 60, 127, 130, *rng.integers(140, len(whole) - 300, 20)]:
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match="cut off|does not start|no MAT-file header|no numeric matrix"):
            read_channels(path)


def test_the_choice_among_variables(tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, {"up": np.ones((4, 3)), "down": np.full((3, 4), 2), "f": np.arange(9), "s": {"H": np.eye(2)}})
    assert read_channels(path, var="down").tolist() == [[2] * 4] * 3
    assert read_channels(path, var="f", axes=1).shape == (1, 9, 1)
    for options, message in (
        ({}, r"--var: 'up' of shape \(4, 3\).*'down' of shape \(3, 4\)"),
        ({"var": "H"}, "no variable 'H'.*'up'"),
        ({"var": "s"}, "--var can name 's.H'"),
        *(
            ({"var": "up", "axes": axes}, "two different axes from 0 to 1")
            for axes in ((0, 0), (0, 2), (1, -1), (), 2, "01")
        ),
    ):
        with pytest.raises(ValueError, match=message):
            read_channels(path, **options)


def test_nothing_is_unpickled(tmp_path, monkeypatch):
    objects = np.full((3, 3), {}, object)
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", meta=objects, H=np.eye(3))
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("unpickled"))
    assert np.array_equal(read_channels(tmp_path / "a.npz"), np.eye(3))
    for name, var in (("a.npy", None), ("a.npz", "meta")):
        with pytest.raises(ValueError, match="never unpickled"):
            read_channels(tmp_path / name, var=var)


@pytest.mark.parametrize(("shape", "message"), [((2, 5000, 4), "2048 antennas a side"), ((10**9, 64, 64), "8 GiB")])
def test_a_size_is_refused_from_the_header(tmp_path, shape, message):
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<c16", "fortran_order": False, "shape": shape})
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.write(tmp_path / "a.npy", "H.npy")
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file.create_dataset("H", shape, "f8", chunks=True)
    for name in ("a.npy", "a.npz", "a.mat"):
        with pytest.raises(ValueError, match=message):
            read_channels(tmp_path / name, axes=(1, 2))
