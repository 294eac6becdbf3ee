"""The faults of real receivers: each gets the right paths, or advice that is true."""

import re
import subprocess
import sys

import h5py
import numpy as np
import pytest

from mmwave_lib import Array, Paths, Sounding, read_channels
from mmwave_lib.commands import estimate as estimate_command
from mmwave_lib.model.channel import complex_normal
from tests.helpers import ROOT

DATA = ROOT / "tests/data/receivers"
SNAPSHOTS = "--axes 0 --snapshots 1"
WIFI = "--var csi --axes 2 --subcarriers 1 --subcarrier-spacing 312.5e3"
NUMBERS, REFERENCE = "--subcarrier-numbers numbers", "--reference reference"
MATRIX = Paths([0.3, -0.5], [0.1, 0.7], [1, 0.5]).channel(8, 6)


def warnings_in(err):
    return re.findall("warning: (.*)", err)


@pytest.mark.parametrize(
    ("name", "flags", "advice", "angles"),
    [
        ("imperfect_array.npy", SNAPSHOTS, "% of the power", [-28, 4, 23]),
        ("imperfect_array.npy", f"{SNAPSHOTS} --method esprit", "% of the power", [-28, 4, 23]),
        ("swapped_cables.npy", SNAPSHOTS, "order of its antennas", None),
        ("circle.npy", SNAPSHOTS, "array as described.*geometry", None),
        ("phase_jumps.npz", f"{WIFI} {NUMBERS} {REFERENCE}", "in 4 of 12 matrices.*calibration", None),
        ("turned_upper_half.npz", f"{WIFI} {NUMBERS}", "phase step.*recipes", None),
        ("long_line.npy", "--axes 0 --paths 2", "calibration", [-12, 9]),
        ("alternate_antennas.npy", "--axes 0,1", "ambiguous.*AoA 20.9°.*AoA -40.0°", None),
        ("alternate_antennas.npy", "--axes 0,1 --mirror aoa", "ambiguous.*AoA -20.9°.*AoA 40.0°", None),
        ("lost_row.npy", "--axes 1,2 --bs 4x2", "skipped 1 of 12", [-30, 17]),
        ("phases_only.csv", "", r"exp\(j phase\)", None),
        ("../measured/uncalibrated.npz", f"{WIFI} {REFERENCE} --snapshots 0", "their own timing", None),
    ],
)
def test_one_true_warning(found, name, flags, advice, angles):
    entries, err = found(DATA / name, flags)
    (warning,) = warnings_in(err)
    assert re.search(advice, warning) and not re.search("panel|polarisation|fftshift|may be missing", warning)
    assert not set(re.findall(r"--[\w-]+", warning)) & set(flags.split())
    if angles:
        assert sorted(path["aoa_deg"] for path in entries[0]) == pytest.approx(angles, abs=0.3)
        assert "likely false" not in warning


def test_subcarriers_where_the_reference_is_weak_are_left_out(found):
    entries, err = found(DATA / "notched_reference.npz", f"{WIFI} {REFERENCE}")
    assert not warnings_in(err) and "note: left out subcarriers 4,13,22," in err
    assert all(len(paths) == 1 and abs(paths[0]["aoa_deg"]) < 0.1 for paths in entries)


def test_a_log_that_starts_with_a_record_is_not_called_json(command):
    status, _, err = command("estimate", DATA / "header_then_text.log")
    assert status == 2 and "JSON" not in err


def test_a_matrix_too_small_for_the_order_is_skipped(found):
    stack = np.stack([MATRIX] * 3)
    stack[0, 2:], stack[0, :, 2:] = np.nan, np.nan
    np.save("h.npy", stack)
    entries, err = found("h.npy", "--axes 1,2 --paths 3")
    assert [paths is None for paths in entries] == [True, False, False] and "--paths 3 is more than" in err


def test_esprit_follows_the_library(command, found):
    sounding = Sounding(Array(4, 3), frequencies=1e6 * np.arange(8))
    data = sounding.response(Paths(0.3, 0, 1, delays=2e-7))[:, 0]
    np.save("h.npy", data)
    flags = "--bs 4x3 --subcarriers 1 --subcarrier-spacing 1e6 --method esprit"
    assert found("h.npy", flags)[0][0][0]["delay_ns"] == pytest.approx(200)
    status, _, err = command("estimate", "h.npy", *flags.split(), "--skip-subcarriers", "3")
    assert status == 2 and "maximum likelihood, --method ml" in err


def test_every_skip_counts(found):
    flags = "--subcarriers 1 --subcarrier-spacing 312.5e3 --skip-subcarriers 59-63,32 --skip-subcarriers 0-5,32"
    _, err = found(DATA / "../measured/junk_tones.npy", flags)
    assert "left out 12 of 64" in err and not warnings_in(err)


@pytest.mark.parametrize("reference", ["group.H", "/group/H", "soft", "hard"])
def test_the_reference_may_not_be_the_data(command, reference):
    with h5py.File("h.h5", "w") as file:
        file["group/H"], file["soft"] = MATRIX, h5py.SoftLink("/group/H")
        file["hard"] = file["group/H"]
    status, _, err = command("estimate", "h.h5", "--var", "group.H", "--reference", reference)
    assert status == 2 and "is the data" in err


def test_an_interrupt_during_the_channel_says_what_was_not_saved(command, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(estimate_command, "channel_file", interrupt)
    np.save("h.npy", MATRIX)
    status, _, err = command("estimate", "h.npy", "--out", "o.csv", "--channel-out", "c.npz")
    assert status == 130 and "saved the paths in o.partial.csv" in err and "c.npz was not written" in err


@pytest.mark.parametrize("var", [None, "z", "a_soft", "hard", "linked.z"])
def test_hdf5_links_lead_to_the_array_and_odd_datasets_are_passed_over(tmp_path, var):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["z"], file["a_soft"], file["nowhere"] = MATRIX, h5py.SoftLink("/z"), h5py.SoftLink("/gone")
        file["hard"], file["linked/z"], file["linked/up"] = file["z"], file["z"], file["/"]
        file["circle"], file["outside"] = h5py.SoftLink("/circle"), h5py.ExternalLink("other.h5", "/")
        file[b"temp\xe9rature"] = 20.0
        h5py.h5d.create(file.id, b"when", h5py.h5t.UNIX_D32LE, h5py.h5s.create_simple((3,)))
    np.testing.assert_array_equal(read_channels(tmp_path / "h.h5", var=var), MATRIX)


def test_an_hdf5_file_that_needs_a_filter_is_not_called_damaged(tmp_path, rng):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        dataset = file.create_dataset("H", (4, 4), complex, chunks=(4, 4), compression=32015, allow_unknown_filter=True)
        dataset.id.write_direct_chunk((0, 0), complex_normal(rng, (4, 4)).tobytes())
    with pytest.raises(ValueError, match="compression filter 32015, which is not installed"):
        read_channels(tmp_path / "h.h5")


def test_an_hdf5_file_that_another_program_holds_is_not_called_damaged(tmp_path, monkeypatch):
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    code = "import h5py; f = h5py.File('h.h5', 'w'); f['H'] = [[1, 2], [3, 4]]; f.flush(); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, stdin=-1, stdout=-1) as writer:
        writer.stdout.readline()
        with pytest.raises(ValueError, match="another program has it open"):
            read_channels(tmp_path / "h.h5")
        writer.communicate(b"\n")
