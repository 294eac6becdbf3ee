"""Kinds of data that researchers share: each gives the right answer, or a message that names the cause."""

import errno

import h5py
import numpy as np
import pytest

from mmwave_lib import Array, Paths, Sounding, read_channels
from mmwave_lib.files.text import parse_matrix
from tests.helpers import ROOT, random_beams

DATA = ROOT / "tests/data/reported"
BAND = "--axes 0 --subcarriers 1 --subcarrier-spacing"


def values(paths, key):
    return [path[key] for path in paths]


def test_two_paths_on_eight_antennas(found):
    stack, _ = found(DATA / "small_line.npy", "--axes 1")
    assert [values(paths, "aoa_deg") for paths in stack] == [pytest.approx([-40, 20], abs=1.5)] * 20


@pytest.mark.parametrize(
    ("name", "flags", "named", "absent"),
    [
        ("near_field.npy", "--axes 0", ["near field"], "squint"),  # one source, 2,000 wavelengths from 256 antennas
        ("squint.npy", f"{BAND} 60e6", ["beam squint"], "white"),  # two paths, over 1.9 GHz at 60 GHz
        ("roll_off.npy", f"{BAND} 312.5e3", ["receiver's filter", "calibration"], "near field"),  # one path
        ("clean_clusters.npy", "--axes 1", ["--noise-var"], "noise_var"),  # 80 rays on 32 antennas, and no noise
        ("one_bit.npy", "", ["quantisation"], "calibration"),  # one path
        ("beamspace.npy", "", ["beamspace", "recipe"], "calibration"),  # two paths
    ],
)
def test_the_warning_names_the_cause(found, name, flags, named, absent):
    warnings = found(DATA / name, flags)[1].partition("warning: ")[2]
    assert all(words in warnings for words in named) and absent not in warnings


def test_a_clean_channel_comes_back_whole_with_a_known_noise_level(found):
    found(DATA / "clean_clusters.npy", "--axes 1 --noise-var 0 --channel-out c.npz")
    np.testing.assert_allclose(np.load("c.npz")["channel"][..., 0], np.load(DATA / "clean_clusters.npy"), atol=1e-3)


def test_the_standard_errors_follow_the_given_noise_level(found):
    low, high = (found(DATA / "scaled_display.txt", f"--method ml --noise-var {v}")[0][0][0] for v in (1e-10, 4e-10))
    assert high["aoa_std_deg"] == pytest.approx(2 * low["aoa_std_deg"])


def test_paired_frames(found):
    (paths,), _ = found(DATA / "frames.npz", "--var y --combiner W --precoder F --paired")
    assert values(paths, "aoa_deg") + values(paths, "aod_deg") == pytest.approx([-20, 33, 10, -41], abs=0.1)


@pytest.mark.parametrize("layout", ["row", "stack", "snapshots"])
def test_paired_beams_with_the_other_flags(found, rng, layout):
    truth = Paths([0.3], [-0.5], [1], aoa_elevation=[0.2], delays=[2e-7])
    hertz = None if layout == "row" else 1e6 * np.arange(6)
    arrays, beams = (
        (Array(4, 2), Array(6)),
        {"combiner": random_beams(rng, 8, 40), "precoder": random_beams(rng, 6, 40)},
    )
    data = np.array([Sounding(*arrays, frequencies=hertz, paired=True, **beams).response(truth)] * 2)
    data[:, 7] = np.nan
    np.savez("y.npz", y=data[:1] if layout == "row" else data, **beams)
    flags = "" if layout == "row" else "--axes 1 --subcarriers 2 --subcarrier-spacing 1e6"
    flags += " --snapshots 0" * (layout == "snapshots") + " --combiner combiner --precoder precoder --paired --bs 4x2"
    stack, err = found("y.npz", f"--var y {flags} --plot p.png --out o.mat --channel-out c.npz")
    assert values(stack[-1], "aod_deg") == pytest.approx(np.degrees(truth.aod)) and "left out beam pairs 7" in err
    expected, channel = Sounding(*arrays, frequencies=hertz).response(truth), np.load("c.npz")["channel"]
    np.testing.assert_allclose(channel, expected if layout == "row" else [expected] * 2, atol=1e-6)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--combiner W --precoder F", "give --paired"),
        ("--combiner W --paired", "160 and no columns"),
        ("--noise-var -1", "--noise-var"),
        ("--noise-var nan", "--noise-var"),
        ("--noise-var 1 --diffuse", "--noise-var"),
    ],
)
def test_flags_that_do_not_fit_are_refused(command, flags, message):
    status, out, err = command("estimate", DATA / "frames.npz", "--var", "y", *flags.split())
    assert (status, out) == (2, "") and message in err


def test_twelve_scattered_pilots(found):
    (paths,), err = found(DATA / "sparse_pilots.npz", f"--var H {BAND} 120e3 --subcarrier-numbers numbers")
    assert values(paths, "aoa_deg") + values(paths, "delay_ns") == pytest.approx([12, -35, 200, 730], abs=0.1)
    assert "warning" not in err


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_hdf5_on_a_file_system_without_locks(tmp_path, monkeypatch, code):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["H"] = np.eye(3)
    original = h5py.File.__init__

    def without_locks(self, name, *arguments, locking=None):
        if name == tmp_path / "h.h5" and locking is not False:
            raise OSError(code, f"Unable to synchronously open file (unable to lock file, errno = {code})")
        original(self, name, *arguments, locking=locking)

    monkeypatch.setattr(h5py.File, "__init__", without_locks)
    assert np.array_equal(read_channels(tmp_path / "h.h5"), np.eye(3))


def test_a_subcarrier_column_with_a_gap_is_refused_by_name():
    with pytest.raises(ValueError, match=r"column 1 \('subcarrier'\)"):
        read_channels(DATA / "subcarrier_column.csv")


def test_matlabs_common_factor(found):
    ((path,),), _ = found(DATA / "scaled_display.txt")
    assert path["gain"] == pytest.approx([0.002, 0], abs=1e-7)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.0e+03 *\n1+i 2\n3 4\n", [[1000 + 1000j, 2000], [3000, 4000]]),
        ("h =\r\n\r\n   1.0e-01   *\r\n\r\n 10 + 20i\r\n 30 + 40i\r\n", [[1 + 2j], [3 + 4j]]),
        ("subcarrier,ant0,ant1\n-1,1+i,2\n0,3,4i\n1,5,6\n", [[1 + 1j, 2], [3, 4j], [5, 6]]),
        ("# time_s left right\n0.5 1+i 2i\n1.0 3i 4i\n1.5 5i 6i\n", [[1 + 1j, 2j], [3j, 4j], [5j, 6j]]),
        (",f,a0,a1\n0,2.5,1.5,2\n1,3.0,3,4\n2,3.5,5,9\n", [[1.5, 2], [3, 4], [5, 9]]),
        (",a,b\ntime0,1+i,2\ntime1,3,4\ntime2,5,6\n", [[1 + 1j, 2], [3, 4], [5, 6]]),
        ("ant0,ant1,Remarks\n1+i,2,door open\n3,4i,none\n", [[1 + 1j, 2], [3, 4j]]),
        ("ant0,ant1,subcarrier\n1+i,2,0\n3,4i,1\n", [[1 + 1j, 2], [3, 4j]]),
        ("h11,h12,h21,h22\n1+i,2,3,4\n", [[1 + 1j, 2, 3, 4]]),
        ("Mean over time\n1+i 2i 3i\n4i 5i 6i\n", [[1 + 1j, 2j, 3j], [4j, 5j, 6j]]),
    ],
)
def test_a_labelled_table_is_read(text, expected):
    np.testing.assert_allclose(parse_matrix(text.encode()), expected)


@pytest.mark.parametrize(
    ("text", "quoted"),
    [
        ("ant0,ant1,rssi\n1+i,2i,-40\n3i,4i,-43\n5i,6i,-41\n", "'rssi'"),
        ("left,right,RSSI (dBm)\n1.5,2,-40\n3,4,-43\n5,9,-41\n", r"'RSSI\(dBm\)'"),
        ("rssi0,rssi1,ant0,ant1\n-40,-42,1+i,2i\n-45,-41,3i,4i\n", "'rssi0'"),
        ("time_s,a,b\n0.1,1+i,2i\n0.25,3i,4i\n0.31,5i,6i\n", "'time_s'"),
        ("ant0,ant1,humidity\n1+i,2i,40\n3i,4i,43\n", "'humidity'"),
        ("subcarrier,0,1\n-1,1+i,2i\n1,3i,4i\n2,5i,6i\n", "'subcarrier'"),
        ("a,b,Total\n1+i,2i,1+3i\n3i,4i,7i\n", "'Total'"),
        (",a,b\nleft,1+i,2i\nright,3i,4i\nTotal,1+4i,6i\n", "row 4 is labelled 'Total'"),
        (",0,1\n0,1+i,2i\n1,3i,4i\nSumme,1+4i,6i\n", "row 4 is labelled 'Summe'"),
        ("name,re,im\nbs0,1,2\nbs1,3,4\nTotal,4,6\n", "row 4 is labelled 'Total'"),
        ("bs0,1+i,2i\nbs1,3i,4i\nbs2,5i,6i\nbs4,7i,8i\n", "'bs4' follows 'bs2'"),
        ("name,re,im\nbs0,1,2\nbs2,3,4\nbs3,4,6\n", "'bs2' follows 'bs0'"),
        ("rx1_tx0,rx2_tx0,rx4_tx0\n1+i,2i,3i\n", "'rx4_tx0' follows 'rx2_tx0'"),
        ("ant2,ant1,ant0\n1+i,2i,3i\n", "fall from 'ant2'"),
        ("ant1,ant10,ant2,ant3\n1+i,2i,3i,4i\n", "'ant10'"),
        ("1+i 2\n1.0e-03 *\n3 4\n", "row 2 is a common factor"),
    ],
)
def test_a_label_that_does_not_fit_is_quoted(text, quoted):
    with pytest.raises(ValueError, match=quoted):
        parse_matrix(text.encode())
