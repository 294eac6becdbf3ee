"""Data sets for estimators outside Python, and their scores."""

import h5py
import hdf5storage
import numpy as np
import pytest
from scipy.io import loadmat, savemat

from mmwave_lib import Array, Paths, Sounding
from mmwave_lib.cli import main
from mmwave_lib.study import Case, Run, Scenario, _dataset, load_results, score
from mmwave_lib.study.wideband import random_wideband_paths
from tests.helpers import ROOT
from tests.study.test_own_parts import MINE, OFDM, SMALL, channel_set, least_squares

SETTINGS = {
    "lines": SMALL,
    "one antenna": {"n_bs": 16, "n_ms": 1, "n_paths": 1, "slots": 3},
    "subcarriers": {"channel": Scenario("OFDM", random_wideband_paths, OFDM), "n_paths": 2, "slots": 6},
    "repeated set": {"channel": Scenario("set", channel_set(11)), "slots": 16},
    "impaired": SMALL | {"jitter_deg": 3, "phase_error_deg": 2, "diffuse_power": 0.01},
}
FLAGS = ["--bs", "16", "--ms", "8", "--rf-ms", "2", "--paths", "2", "--slots", "16", "--snr=-5,10", "--trials", "6"]


def opened(path):
    if path.suffix == ".h5":
        with h5py.File(path) as file:
            return {name: file[name][()] for name in file}
    return loadmat(path) if path.suffix == ".mat" else dict(np.load(path))


def outside_estimates(path):
    data = opened(path)
    return np.array([[least_squares(Y, data["W"], data["F"], 0) for Y in level] for level in data["Y"]])


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """A small data set in the current folder, and least-squares estimates of its channels."""
    monkeypatch.chdir(tmp_path)
    assert main(["dataset", "set.mat", *FLAGS]) == 0
    return outside_estimates(tmp_path / "set.mat")


@pytest.mark.parametrize(("name", "suffix"), [*zip(SETTINGS, (".npz", ".mat", ".h5", ".mat", ".npz"), strict=True)])
def test_scores_are_those_of_a_run_with_the_same_seed(tmp_path, name, suffix):
    run, path, metrics = Run(14, seed=3), tmp_path / f"set{suffix}", ["nmse_db", "ase"]
    run.write_dataset(path, [Case("omp", snr, **SETTINGS[name]) for snr in (0, 10)])
    scored = score(path, {"Mine": outside_estimates(path)}, metrics=metrics)
    cases = [Case(scheme, snr, **SETTINGS[name]) for scheme in (MINE, "ls", "lmmse", "omp", "nomp") for snr in (0, 10)]
    simulated = run.simulate(cases, metrics)
    for ours, theirs in zip(scored.rows, simulated.rows, strict=True):
        assert ours[:6] == theirs[:6] and ours[6:10] == pytest.approx(theirs[6:10], abs=1e-3)
        assert ours[10:] == theirs[10:] or ours.scheme == "Mine"
    assert (
        len((scored + run.simulate([Case("perfect", 0, **SETTINGS[name])], metrics)).select(metric="ase").curves()) == 6
    )


def test_the_file_obeys_its_own_model(tmp_path):
    cases = [Case("omp", snr, **SMALL) for snr in (-5, 10)]
    for seed in (0, 1):
        Run(50, seed).write_dataset(tmp_path / f"{seed}.npz", cases)
    data, other = (opened(tmp_path / f"{seed}.npz") for seed in (0, 1))
    noise = data["Y"] - data["W"].conj().T @ data["H"] @ data["F"]
    np.testing.assert_allclose(np.mean(np.abs(noise) ** 2, axis=(1, 2, 3)), data["noise_var"], rtol=0.06)
    np.testing.assert_allclose(Paths(data["aoa"][7], data["aod"][7], data["gains"][7]).channel(16, 8), data["H"][7])
    assert data["format_version"] == 1 and not np.isin(data["H"], other["H"]).any()


def test_a_data_set_of_format_1_scores_as_it_did():
    table = score(ROOT / "tests/data/format_1/dataset.npz", {}, schemes=["ls", "lmmse", "crb_beams"])
    assert [row.mean for row in table.rows] == pytest.approx([-6.145, -6.528, -22.371], abs=1e-3)


def test_the_commands_go_from_a_file_of_channels_to_the_five_files(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    savemat("mine.mat", {"hest": channel_set(12).T})  # MS x BS x draws, as MATLAB users keep them
    assert main(["dataset", "set.h5", "--channel", "mine.mat", "--axes", "1,0", "--slots", "16", "--trials", "15"]) == 0
    assert opened(tmp_path / "set.h5")["index"].tolist() == [*range(12), 0, 1, 2]
    np.save("my_net.npy", outside_estimates(tmp_path / "set.h5"))
    assert main(["score", "set.h5", "my_net.npy", "--schemes", "ls", "--metrics", "nmse_db,ase"]) == 0
    assert "my_net at 20 dB: +0.00 [+0.00, +0.00] against Least squares" in capsys.readouterr().out
    assert sorted(path.suffix for path in tmp_path.glob("results/comparison.*")) == [
        ".csv",
        ".json",
        ".pdf",
        ".png",
        ".tex",
    ]
    assert load_results("comparison", "results").one("my_net", metric="ase", snr_db=0).channel == "mine"


def test_the_flags_of_panels_and_subcarriers_make_that_scenario(tmp_path):
    flags = ["--bs", "4x2", "--ms", "2x2", "--n-subcarriers", "4", "--subcarrier-spacing", "5e5", "--trials", "2"]
    assert main(["dataset", str(tmp_path / "set.npz"), *flags]) == 0
    data = opened(tmp_path / "set.npz")
    paths = Paths(**{name: data[name][1] for name in _dataset._PATH_FIELDS})
    sounding = Sounding(Array(4, 2), Array(2, 2), frequencies=5e5 * np.arange(-2, 2))
    np.testing.assert_allclose(sounding.response(paths), data["H"][1])
    assert paths.delays.all() and paths.aoa_elevation.all()


@pytest.mark.filterwarnings("error::UserWarning")
def test_what_matlab_saves_is_accepted(tmp_path):
    Run(5).write_dataset(tmp_path / "set.mat", [Case("omp", snr, **SETTINGS["one antenna"]) for snr in (0, 10)])
    dropped = outside_estimates(tmp_path / "set.mat")[..., 0]
    savemat(tmp_path / "single.mat", {"H_hat": dropped.astype(np.complex64), "other": np.eye(3)})
    hdf5storage.savemat(str(tmp_path / "v73.mat"), {"H_hat": dropped}, store_python_metadata=False)
    table = score(tmp_path / "set.mat", {name: tmp_path / f"{name}.mat" for name in ("single", "v73")}, schemes=["ls"])
    single, v73, ls = np.reshape([row.mean for row in table.rows], (3, 2))
    np.testing.assert_allclose([single, v73], [ls, ls], atol=1e-4)


def with_nan(values):
    values[1, 4, 3, 2] = np.nan
    return values


@pytest.mark.parametrize(
    ("spoil", "words"),
    [(lambda v: v[:1], "shape (2, 6, 16, 8)"), (np.transpose, "reverse order"), (with_nan, "[1, 4, 3, 2] is NaN")],
)
def test_bad_estimates_are_named_and_leave_earlier_output_alone(stored, tmp_path, capsys, spoil, words):
    (tmp_path / "results").mkdir()
    (tmp_path / "results/comparison.csv").write_text("earlier")
    savemat("net.mat", {"H_hat": spoil(stored)})
    assert main(["score", "set.mat", "net.mat"]) == 2 and words in capsys.readouterr().err
    assert [path.read_text() for path in (tmp_path / "results").iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (np.conj, "better conjugated:"),
        (lambda v: v.swapaxes(2, 3).reshape(v.shape), "better transposed:"),
        (lambda v: v.swapaxes(2, 3).conj().reshape(v.shape), "transposed and conjugated:"),
        (lambda v: np.roll(v, 1, axis=1), "not correlated"),
        (lambda v: 4 * v, "multiplied by 0.25:"),
        (lambda v: -v / 100, "multiplied by -100:"),
    ],
)
def test_a_slip_in_the_estimates_is_pointed_out(stored, tmp_path, slip, words):
    with pytest.warns(UserWarning, match=words):
        score("set.mat", {"net": slip(np.array([opened(tmp_path / "set.mat")["H"]] * 2))}, schemes=[])


@pytest.mark.filterwarnings("error::UserWarning")
def test_poor_estimates_are_no_slip(stored):
    table = score("set.mat", {"zeros": 0 * stored, "ls": stored}, schemes=[])
    assert table.one("zeros", snr_db=10).mean == 0 > table.one("ls (yours)", snr_db=10).mean


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["dataset", "big.mat", "--trials", "40000", "--snr", "0"], ".h5"),
        (["dataset", "set.txt"], ".mat, .npz or .h5"),
        (["dataset", "new.mat", "--snr", "0,0"], "twice"),
        (["dataset", "new.mat", "--channel", "papr"], "no file"),
        (["dataset", "new.mat", "--axes", "1,2"], "--channel FILE"),
        (["dataset", "new.mat", "--channel", "paper", "--n-subcarriers", "4"], "no delays"),
        (["dataset", "set.mat", "--channel", "set.mat"], "never overwritten"),
        (["score", "net.mat", "set.mat"], "it lacks"),
        (["score", "set.mat", "set.mat"], "no variable H_hat"),
        (["score", "set.mat", "net.mat", "--schemes", "esprit"], "stored pilots"),
        (["score", "set.mat", "net.mat", "--metrics", "count_right"], "needs paths"),
    ],
)
def test_a_bad_command_names_its_cause(stored, tmp_path, capsys, words, message):
    savemat("net.mat", {"H_hat": stored})
    assert main(words) == 2 and message in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir() if path.is_file()) == ["net.mat", "set.mat"]


def test_an_interrupted_data_set_leaves_the_old_file(stored, tmp_path, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    (tmp_path / "set.h5").write_text("earlier")
    monkeypatch.setattr(_dataset, "_fill", stop)
    assert main(["dataset", "set.h5", *FLAGS]) == 130
    assert (tmp_path / "set.h5").read_text() == "earlier" and len(list(tmp_path.iterdir())) == 2
