"""Paired intervals, the fitted baselines' options, and what a figure notebook shows."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

from mmwave_lib import Paths
from mmwave_lib.analysis.metrics import bit_error_rate, resolved
from mmwave_lib.model.channel import close_paths, random_paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.schemes.acs import ORIGINAL_STEPS, acs
from mmwave_lib.schemes.omp import omp
from mmwave_lib.study import plots
from mmwave_lib.study.montecarlo import Run, paired
from mmwave_lib.study.results import load_results
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import Case, run_trial
from tests.helpers import ROOT

CASES = [Case("esprit", 0), Case("esprit", 3)]


def test_a_paired_interval_ignores_the_luck_that_both_rows_share(rng):
    covered = []
    for _ in range(100):
        luck = 100 * rng.exponential(size=100)
        _, low, high = paired(luck + 1 + rng.standard_normal(100), luck, np.subtract)
        assert high - low < 0.6
        covered.append(low < 1 < high)
    assert 88 <= sum(covered) < 100


def test_batches_are_the_trials_of_their_row_and_survive_joining_and_saving(tmp_path):
    run = Run(6, out=tmp_path)
    joined = run.simulate(CASES[:1], ["nmse_db", "ase"]) + run.simulate(CASES[1:], ["nmse_db", "ase"])
    plots.publish(run, "p", "", joined.select(metric="ase"))
    stored = load_results("p", tmp_path)
    trials = np.array([run_trial(CASES, ["ase"], SCHEMES, 0, trial)[:, 2] for trial in range(6)])
    np.testing.assert_allclose([stored.batches(row) for row in stored.rows], trials.T, rtol=1e-5)
    old = load_results("panel", ROOT / "tests/data/format_1")
    for call, message in (
        (lambda: old.batches(old.rows[0]), "no batch means"),
        (lambda: joined + Run(5).simulate(CASES), "numbers of trials"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


def test_a_case_hears_the_same_noise_as_a_link_of_its_own():
    def stream(purpose):
        return np.random.default_rng(np.random.SeedSequence(4, spawn_key=(2, purpose)))

    channel = random_paths(stream(0), 5).channel(64, 64)
    alone = acs(Link(channel, Hardware(), 0.1, stream(1)), 5).channel(64, 64)
    shared = run_trial([Case("esprit", 0), Case("acs", 10)], ["nmse_db"], SCHEMES, 4, 2)[1, 2]
    assert shared == pytest.approx(np.linalg.norm(alone - channel) ** 2 / np.linalg.norm(channel) ** 2, rel=1e-12)


def test_a_panel_splits_by_a_column_or_by_schemes_and_loses_no_curve(tmp_path):
    run = Run(1, out=tmp_path)
    results = run.simulate([*CASES, Case("ml", 0)])

    def drawn(split):
        parts = {}

        def note(axes, table):
            parts[axes.get_title()] = [row.scheme for row in table.rows]

        plots.publish(run, "p", "", results, note, split=split)
        return parts

    assert drawn("snr_db") == {"SNR 0 dB": ["esprit", "ml"], "SNR 3 dB": ["esprit"]}
    assert drawn({"$a$": ["ml"], "b": ["esprit"], "c": ["omp"]}) == {"$a$": ["ml"], "b": ["esprit", "esprit"]}
    with pytest.raises(ValueError, match="leaves out ml"):
        drawn({"b": ["esprit"]})


@pytest.mark.parametrize(("trials", "cases", "shown"), [(2, CASES, 3), (2, CASES[:1], 2), (21, CASES, 21)])
def test_a_notebook_shows_the_committed_run_unless_the_reader_asks_for_another(
    tmp_path, monkeypatch, capsys, trials, cases, shown
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plt, "show", plt.close)
    saving = Run(3, out="figures")
    plots.publish(saving, "p", "", saving.simulate(CASES))
    plots.publish(Run(trials), "p", "", Run(trials).simulate(cases))
    assert capsys.readouterr().out.startswith(f"nmse_db, {shown} trials")


def test_each_original_step_of_acs_changes_the_answer():
    def gains(steps):
        rng = np.random.default_rng(1)
        links = [Link(close_paths(rng, 5).channel(64, 64), Hardware(spacing=0.4), 0.1, rng) for _ in range(4)]
        return np.concatenate([acs(link, 5, original=steps).gains for link in links])

    assert not any(np.allclose(gains([step]), gains([])) for step in ORIGINAL_STEPS)
    with pytest.raises(ValueError, match="list of steps"):
        gains("one by one")


def test_fixed_atoms_and_fewer_paths_sought(rng):
    link = Link(random_paths(rng, 5).channel(64, 64), Hardware(), 10, rng)
    assert len(omp(link, max_atoms=20)) < len(omp(link, max_atoms=20, fixed=True)) == 20
    link = Link(random_paths(rng, 5).channel(64, 64), Hardware(), 0.1, rng)
    assert (len(acs(link, 5, 2, 8, most_paths=3)), link.slots) == (3, 288)


def test_zero_forcing_corrects_a_wrong_phase_and_dividing_does_not(rng):
    truth = Paths([-0.6, -0.2, 0.2, 0.6], [0.5, -0.5, 0.1, 0.9], [1, 0.9, 0.8, 0.7])
    turned, channel = Paths(truth.aoa, truth.aod, 1j * truth.gains), truth.channel(64, 64)
    assert (
        bit_error_rate(channel, turned, 4, 0.1, rng, zero_forcing=True)
        == 0
        < 0.3
        < bit_error_rate(channel, turned, 4, 0.1, rng)
    )


def test_a_pair_is_resolved_only_by_two_estimates(rng):
    pair = close_paths(rng, 2)
    assert np.ptp(np.sin(pair.aoa)) == pytest.approx(1 / 64)
    between = Paths([pair.aoa.mean(), 1.2], [pair.aod.mean(), 1.2], [1, 1])
    assert resolved(pair, pair) and not resolved(pair, between) and not resolved(pair, Paths([], [], []))
