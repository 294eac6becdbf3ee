from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from mmwave_lib import Paths
from mmwave_lib.study import checkpoints, montecarlo
from mmwave_lib.study.montecarlo import Run, interval
from mmwave_lib.study.schemes import SCHEMES, Scheme
from mmwave_lib.study.trial import Case, run_trial
from tests.study.processes import wait_until

CASES = [Case("esprit", 0), Case("omp", 10, options={"n_beams": 16}), Case("acs", 10, 2), Case("spread", 5)]


@pytest.fixture
def computed(monkeypatch):
    """The numbers of the trials that are really run in this process."""
    numbers = []
    monkeypatch.setattr(
        montecarlo, "run_trial", lambda *arguments: numbers.append(arguments[-1]) or run_trial(*arguments)
    )
    return numbers


def test_a_case_depends_on_the_seed_and_on_no_other_case():
    together = Run(4).simulate(CASES, ["nmse_db", "ber"])
    assert together.select(scheme="omp", metric="ber").rows == Run(4).simulate(CASES[1:2], ["ber"]).rows
    assert together.rows[0].mean != Run(4, seed=1).simulate(CASES[:1]).rows[0].mean


def test_two_workers_give_the_table_of_one():
    assert Run(12, jobs=2).simulate(CASES).files("x") == Run(12).simulate(CASES).files("x")


def test_the_row_is_the_mean_of_the_ratios_in_decibels():
    ratios = [run_trial(CASES[:1], ["nmse_db"], SCHEMES, 0, trial)[0, 2] for trial in range(9)]
    (row,) = Run(9).simulate(CASES[:1]).rows
    assert (row.mean, row.median) == pytest.approx(10 * np.log10([np.mean(ratios), np.median(ratios)]), abs=1e-4)
    assert row.ci_low < row.mean < row.ci_high and (row.pilots, row.trials) == (300, 9)


def test_the_interval_covers_the_mean_95_times_in_100(rng):
    low, high = interval(rng.exponential(size=(200, 1000)), seed=0)
    assert np.mean((low < 1) & (high > 1)) == pytest.approx(0.95, abs=0.02)
    assert np.isnan(interval(np.ones((1, 3)), 0)).all()


def test_more_trials_and_fewer_reuse_the_saved_ones(tmp_path, computed):
    Run(4, out=tmp_path).simulate(CASES)
    longer, shorter = (Run(trials, out=tmp_path).simulate(CASES) for trials in (7, 3))
    assert computed == list(range(7))
    assert (longer, shorter) == (Run(7).simulate(CASES), Run(3).simulate(CASES))


def test_runs_in_one_folder_simulate_their_common_cases_once(tmp_path, monkeypatch):
    alone, simulated = Run(3).simulate(CASES[1:]), []
    Run(4, out=tmp_path).simulate(CASES[:3], ["ber"])
    monkeypatch.setattr(montecarlo, "run_trial", lambda *given: simulated.extend(given[0]) or run_trial(*given))
    assert Run(3, out=tmp_path).simulate(CASES[1:]) == alone and simulated == 3 * CASES[3:]
    assert Run(3, out=tmp_path).simulate(CASES[1:2]).rows == alone.rows[:1] and len(simulated) == 3
    Run(5, out=tmp_path).simulate(CASES[:1])  # more trials than any log has
    assert simulated[3:] == 5 * CASES[:1]


def test_a_table_does_not_depend_on_the_fingerprint(monkeypatch):
    before = Run(2).simulate(CASES[:1]).files("x")
    monkeypatch.setattr(montecarlo, "FINGERPRINT", "edited")
    assert Run(2).simulate(CASES[:1]).files("x") == before


def test_a_second_run_waits_for_the_first_and_takes_its_trials(tmp_path, computed, monkeypatch, capsys):
    counted, second = montecarlo.run_trial, []

    def meet_a_second_run(*arguments):
        if not second:
            second.append(thread.submit(Run(4, out=tmp_path).simulate, CASES[:1]))
            wait_until(lambda: second[0].done() or "waiting for another run" in capsys.readouterr().err)
        return counted(*arguments)

    monkeypatch.setattr(montecarlo, "run_trial", meet_a_second_run)
    with ThreadPoolExecutor(1) as thread:
        Run(3, out=tmp_path).simulate(CASES[:1])
    assert computed == [0, 1, 2, 3]
    assert second[0].result() == Run(4).simulate(CASES[:1])


def test_damaged_trials_are_computed_again(tmp_path, computed):
    whole = Run(5, out=tmp_path).simulate(CASES)
    (log,) = (tmp_path / ".trials").iterdir()
    lines = log.read_bytes().split(b"\n")
    lines[2] = lines[2][:60] + b"\xff" + lines[2][61:]
    log.write_bytes(b"\n".join(lines)[:-9])
    for _ in range(2):
        assert Run(5, out=tmp_path).simulate(CASES) == whole
        assert computed[5:] == [1, 4]


@pytest.mark.parametrize("change", ["seed", "option", "snr", "metric", "code"])
def test_nothing_is_reused_after_a_change(tmp_path, computed, monkeypatch, change):
    Run(2, out=tmp_path).simulate([Case("esprit", 0)])
    if change == "code":
        monkeypatch.setattr(checkpoints, "FINGERPRINT", "edited")
    case = Case("esprit", int(change == "snr"), options={"n_blocks": 9} if change == "option" else {})
    Run(2, int(change == "seed"), out=tmp_path).simulate([case], ["ase" if change == "metric" else "nmse_db"])
    assert computed == [0, 1, 0, 1]


def test_the_fingerprint_sees_an_edit_to_any_module(tmp_path, monkeypatch):
    (tmp_path / "model").mkdir()
    monkeypatch.setattr(checkpoints, "__file__", str(tmp_path / "study/checkpoints.py"))
    seen = set()
    for source in ("a = 1", "a = 2", "a = 1"):
        (tmp_path / "model/arrays.py").write_text(source)
        seen.add(checkpoints._fingerprint())
    assert len(seen) == 2


def test_an_outside_scheme_runs_and_is_never_saved(tmp_path, monkeypatch):
    monkeypatch.setitem(SCHEMES, "lazy", Scheme(lambda link, n_paths: Paths([], [], []), "Lazy"))
    assert Run(6, jobs=2, out=tmp_path).simulate([Case("lazy", 0)]).rows[0].mean == 0
    assert not list(tmp_path.iterdir())


def test_a_worker_with_other_code_is_refused():
    with pytest.raises(ValueError, match="another version"):
        montecarlo._run_trials(CASES, ["nmse_db"], SCHEMES, 0, "elsewhere", [0])
