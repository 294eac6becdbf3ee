import csv
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from mmwave_lib import Paths
from mmwave_lib.cli import main
from mmwave_lib.model.channel import complex_normal

TRUTH = Paths(np.radians([20, -35]), np.radians([-10, 42]), [2j, 0.5])
MATRIX = TRUTH.channel(12, 8)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run the command in a folder that holds a matrix, and a stack whose second and third matrices are unusable."""
    monkeypatch.chdir(tmp_path)
    np.save("h.npy", MATRIX)
    noise = complex_normal(np.random.default_rng(0), MATRIX.shape)
    np.savez("stack.npz", H=np.stack([MATRIX, np.nan * MATRIX, 0 * MATRIX, MATRIX.conj(), noise], axis=1))
    return lambda *words: (main(words), *capsys.readouterr())


def test_the_table(command):
    status, out, err = command("estimate", "h.npy")
    assert status == 0 and err.splitlines() == [
        "read: its array of shape (12, 8), as axis 0: 12 BS antennas; axis 1: 8 MS antennas",
        "assumed: BS: a line of 12; MS: a line of 8; spacing 0.5 wavelengths",
    ]
    assert [line.split()[:7] for line in out.splitlines()[2:4]] == [
        ["1", "20.000", "-10.000", "6.02", "90.0", "0.000", "0.000"],
        ["2", "-35.000", "42.000", "-6.02", "0.0", "0.000", "0.000"],
    ]


@pytest.mark.parametrize("method", ["esprit", "ml"])
def test_five_digits_of_csvwrite_give_the_same_paths(command, method):
    Path("H.CSV").write_text("\n".join(",".join(f"{z.real:.5g}{z.imag:+.5g}i" for z in row) for row in MATRIX))
    (entry,) = json.loads(command("estimate", "H.CSV", "--json", "--method", method)[1])["estimates"]
    numbers = [[path["aoa_deg"], path["aod_deg"], *path["gain"]] for path in entry["paths"]]
    np.testing.assert_allclose(numbers, [[20, -10, 0, 2], [-35, 42, 0.5, 0]], atol=1e-3)
    assert -110 < entry["residual_db"] < -80


def test_skipped_matrices_keep_their_place_in_every_output(command):
    for suffix in ("json", "csv", "npz", "MAT"):
        status, out, err = command("estimate", "stack.npz", "--axes", "0,2", "--json", "--out", f"out.{suffix}")
        assert status == 0 and err.count("skipped 2 of 5") == 1 and "5/5" in err
    entries = json.loads(out)["estimates"]
    assert [list(entry) for entry in entries[:3]] == [["paths", "residual_db"], ["skipped"], ["skipped"]]
    assert entries[3]["paths"][0]["aoa_deg"] == pytest.approx(-20) and entries[4] == {"paths": [], "residual_db": 0}
    assert Path("out.json").read_text() == out
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert [row["matrix"] + row["path"] for row in rows] == ["01", "02", "1", "2", "31", "32", "4"]
    assert float(rows[1]["aod_deg"]) == pytest.approx(42) and "NaN" in rows[2]["skipped"]
    for arrays in (dict(np.load("out.npz")), loadmat("out.MAT", appendmat=False, squeeze_me=True)):
        np.testing.assert_allclose(arrays["gain"][:, 0], [2j, np.nan, np.nan, -2j, np.nan])
        np.testing.assert_allclose(arrays["aoa_deg"][0], [20, -35])
        assert arrays["skipped"].tolist() == [0, 1, 1, 0, 0] and arrays["n_paths"].tolist() == [2, 0, 0, 2, 0]


def test_a_stack_gets_a_summary_and_a_plot_whatever_its_name(command):
    name = Path("stack.npz").rename(r"$\oops{$ 信道.npz").name
    status, out, _ = command("estimate", name, "--axes", "0,2", "--plot", "p.png")
    assert status == 0 and "5 matrices of 12 BS x 8 MS antennas: 3 estimated, 2 skipped" in out
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_warnings(command, rng):
    assert command("estimate", "h.npy", "--spacing", "0.7")[2].count("ambiguous") == 1
    np.save("rich.npy", complex_normal(rng, (16, 16)))
    assert "a few paths do not describe" in command("estimate", "rich.npy", "--paths", "3")[2]
    np.save("real.npy", MATRIX.real)
    assert "mirror image" in command("estimate", "real.npy")[2]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("estimate missing.npy", "No such file"),
        ("estimate .", "directory"),
        ("estimate empty.csv", "empty"),
        ("estimate ragged.csv", "row 2, column 3"),
        ("estimate scalar.csv", "two or more entries"),
        ("estimate zeros.csv", "all zeros"),
        ("estimate h.npy --var H", "leave out --var"),
        ("estimate stack.npz", "--axes"),
        ("estimate stack.npz --axes 0,1,2", "two axis numbers"),
        ("estimate h.npy --bs 4x4", "16 antennas, but the BS axis"),
        ("estimate h.npy --bs 3x2", "two polarisations"),
        ("estimate h.npy --bs 0x4", "columns x rows"),
        ("estimate h.npy --bs 4x3 --method esprit --diffuse", "no --diffuse"),
        ("estimate h.npy --axes 0 --ms 2x2", "MS axis (see --axes) has length 1"),
        ("estimate h.npy --subcarriers 1", "go together"),
        ("estimate h.npy --subcarrier-spacing 1e6", "go together"),
        ("estimate h.npy --subcarriers 1 --subcarrier-spacing nan", "--subcarrier-spacing"),
        ("estimate h.npy --subcarriers 2 --subcarrier-spacing 1e6", "from 0 to 1"),
        ("estimate h.npy --axes 0,1 --subcarriers 1 --subcarrier-spacing 1e6", "axis 1 is given twice"),
        ("estimate h.npy --mirror delay", "needs --subcarriers"),
        ("estimate h.npy --mirror up", "aoa, aod, delay"),
        ("estimate h.npy --convention sionna --order rows", "leave out --order"),
        ("estimate h.npy --imag-axis 1", "length 2"),
        ("estimate h.npy --imag Q --imag-axis 1", "one of them"),
        ("estimate h.npy --combiner W", "cannot name another"),
        ("estimate sweep.npz --var Y --combiner V", "no variable 'V'"),
        ("estimate sweep.npz --var Y --combiner Y", "is the data"),
        ("estimate sweep.npz --combiner W", "transpose it"),
        ("estimate sweep.npz --imag W", "has shape (12, 16)"),
        ("estimate stack.npz --axes 0,3", "from 0 to 2"),
        ("estimate stack.npz --axes 0,2 --paths 99", "--paths 99 is more than"),
        ("estimate h.npy --paths 0", "--paths"),
        ("estimate h.npy --spacing nan", "--spacing"),
        ("estimate h.npy --method music", "esprit"),
        ("estimate h.npy --plot p.doc", ".png"),
        ("estimate h.npy --out nowhere/o.csv", "folder"),
        ("estimate stack.npz --axes 0,2 --out ./stack.npz", "never overwritten"),
        ("estimate stack.npz --axes 0,2 --out link.npz", "never overwritten"),
        ("reproduce fig1 fig6", "no figure 'fig6'"),
        ("reproduce --trials 0", "trials=0"),
        ("reproduce --trials many", "--trials"),
        ("reproduce --seed -1", "seed=-1"),
        ("reproduce --jobs 0", "jobs=0"),
        ("reproduce --out h.npy", "cannot write"),
        ("", "required"),
    ],
)
def test_a_mistake_gets_one_message_and_changes_nothing(command, words, message):
    for name, text in {"empty": "", "ragged": "1,2,3\n4,5\n", "scalar": "1+i\n", "zeros": "0,0\n0,0\n"}.items():
        Path(f"{name}.csv").write_text(text)
    np.savez("sweep.npz", Y=MATRIX, W=np.ones((12, 16)))
    Path("link.npz").hardlink_to("stack.npz")
    before = {file: file.read_bytes() for file in Path().iterdir()}
    extra = ["--out", "o.csv"] if "estimate" in words and "--out" not in words else []
    status, out, err = command(*words.split(), *extra)
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err
    assert {file: file.read_bytes() for file in Path().iterdir()} == before


def test_help_states_the_convention(capsys):
    with pytest.raises(SystemExit):
        main(["estimate", "--help"])
    assert "m sin(aoa) - n sin(aod)" in capsys.readouterr().out


def test_counts_are_doubles_for_matlab_and_integers_for_numpy(command):
    for name in ("o.mat", "o.npz"):
        command("estimate", "h.npy", "--out", name)
    for key in ("n_paths", "stack_shape", "format_version"):
        assert loadmat("o.mat")[key].dtype == float and np.load("o.npz")[key].dtype.kind == "i"
