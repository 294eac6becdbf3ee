"""A user's own channels, estimators and metrics, beside the baselines."""

import traceback
from functools import partial

import numpy as np
import pytest

from mmwave_lib import Array, Paths, Sounding, estimate
from mmwave_lib.analysis.metrics import nmse, spectral_efficiency
from mmwave_lib.model.channel import complex_normal, random_paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.model.training import sound_block
from mmwave_lib.schemes._linear import learn, lmmse
from mmwave_lib.schemes._pilots import Measurement
from mmwave_lib.study import Case, Metric, Run, Scenario, Scheme, montecarlo
from mmwave_lib.study.case import CHANNELS
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import run_trial
from mmwave_lib.study.wideband import random_wideband_paths

SMALL = {"n_paths": 2, "n_bs": 16, "n_ms": 8, "n_rf_ms": 2, "slots": 16}
OFDM = Sounding(Array(4, 2), Array(2, 2), frequencies=1e6 * np.arange(6))


def least_squares(Y, W, F, noise_var):
    return np.einsum("mi,ij...,jn->mn...", np.linalg.pinv(W.conj().T), Y, np.linalg.pinv(F))


MINE = Scheme.from_estimator(least_squares, "Mine")


def channel_set(count, seed=0):
    rng = np.random.default_rng(seed)
    return np.array([random_paths(rng, 2).channel(16, 8) for _ in range(count)])


def means(cases, metrics=("nmse_db",), trials=4, **run):
    return [row.mean for row in Run(trials, **run).simulate(cases, metrics).rows]


@pytest.mark.parametrize("setting", [SMALL, {"channel": Scenario("OFDM", random_wideband_paths, OFDM), "slots": 6}])
def test_a_matrix_from_the_user_scores_as_the_baseline_on_the_same_data(setting):
    found = means([Case(scheme, 0, **setting) for scheme in (MINE, "ls")], ["nmse_db", "ase", "ber"])
    assert found[::2] == pytest.approx(found[1::2], rel=1e-5)


def test_the_estimator_is_told_the_true_noise_variance_and_what_it_declares():
    seen = []

    def spy(Y, W, F, noise_var, sounding, n_paths, weight=1):
        seen.append((Y, noise_var))
        assert (n_paths, weight) == (2, 7) and np.array_equal(sounding.combiner, W)
        return estimate(Y, n_paths, sounding=sounding)

    cases = [Case(Scheme.from_estimator(spy, "Spy"), snr, options={"weight": 7}, **SMALL) for snr in (-60, 30)]
    assert means(cases, trials=30)[1] < -30
    assert np.mean([np.abs(Y) ** 2 / noise_var for Y, noise_var in seen[::2]]) == pytest.approx(1, abs=0.06)


def test_an_estimator_that_changes_its_arguments_or_reuses_its_answer_harms_nothing():
    answer = np.empty((16, 8), complex)

    def careless(Y, W, F, noise_var):
        answer[:] = least_squares(Y, W, F, noise_var)
        Y[:], W[:], F[:] = 0, 0, 0
        return answer

    found = means([Case(s, snr, **SMALL) for s in (Scheme.from_estimator(careless, "C"), "ls") for snr in (0, 20)])
    assert found[:2] == pytest.approx(found[2:])


def test_the_rate_of_a_matrix_is_that_of_its_paths_and_subcarriers_are_averaged(rng):
    truth, guess = random_paths(rng, 3), random_paths(rng, 3)
    channel, matrix = truth.channel(8, 6), guess.channel(8, 6)
    poor, ideal = (spectral_efficiency(channel, paths, 2, 0.1) for paths in (guess, truth))
    assert spectral_efficiency(channel, matrix, 2, 0.1) == pytest.approx(poor)
    both = spectral_efficiency(np.dstack([channel, channel]), np.dstack([matrix, channel]), 2, 0.1)
    assert both == pytest.approx((poor + ideal) / 2)


def test_paths_of_a_panel_have_no_rate_without_their_arrays(rng):
    paths = random_wideband_paths(rng, 2)
    with pytest.raises(ValueError, match="panel"):
        spectral_efficiency(Sounding(Array(4, 2), Array(2, 2)).response(paths), paths, 2, 0.1)
    line = paths.channel(8, 4)
    assert spectral_efficiency(line, paths, 2, 0.1) == pytest.approx(spectral_efficiency(line, line, 2, 0.1))


@pytest.mark.parametrize("n_subcarriers", [5, 6])
def test_the_papers_training_measures_each_subcarrier(rng, n_subcarriers):
    channel = complex_normal(rng, (8, 8, n_subcarriers))
    block, _ = sound_block(Link(channel, Hardware(8, 8), 0, rng), range(6), range(5))
    np.testing.assert_allclose(block, channel[:6, :5], atol=1e-12)


def test_an_estimate_rebuilds_its_channel_with_each_ends_spacing(rng):
    sounding = Sounding(Array(8, spacing=0.5), Array(6, spacing=0.35))
    channel = sounding.response(random_paths(rng, 2))
    np.testing.assert_allclose(estimate(channel, 2, sounding=sounding).channel(8, 6), channel, atol=1e-7)


def test_lmmse_is_the_literal_formula(rng):
    W, F = complex_normal(rng, (5, 3)), complex_normal(rng, (4, 2))
    data, sounding = (
        complex_normal(rng, (3, 2, 2)),
        Sounding(Array(5), Array(4), frequencies=[0, 1], combiner=W, precoder=F),
    )
    factors = [root @ root.conj().T for root in (complex_normal(rng, (n, n)) for n in (5, 4, 2))]
    R, M = np.kron(np.kron(*factors[:2]), factors[2]), np.kron(np.kron(W.conj().T, F.T), np.eye(2))
    literal = R @ M.conj().T @ np.linalg.solve(M @ R @ M.conj().T + 0.3 * np.eye(12), data.ravel())
    np.testing.assert_allclose(lmmse(Measurement(data, sounding, 0.3, 0), factors).ravel(), literal, atol=1e-10)


def test_lmmse_learns_nothing_from_the_scored_channel_or_from_a_repeat():
    channels = channel_set(12)
    ours = learn([*channels, channels[0], channels[3]]).covariances(channels[0])
    for factor, without in zip(ours, learn(channels[1:]).covariances(channels[0]), strict=True):
        np.testing.assert_allclose(factor, without, atol=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_lmmse_from_a_small_set_does_not_lose_to_least_squares(seed):
    scenario = Scenario("set", channel_set(40, seed))
    ls, ours = means([Case(scheme, 10, channel=scenario, slots=24) for scheme in ("ls", "lmmse")], trials=40)
    assert ours < ls + 0.15  # these channels are nearly white, so there is little to gain and much to lose


def test_lmmse_finds_the_one_direction_that_a_scenario_has():
    scenario = Scenario("fixed", lambda rng: Paths([0.4], [-0.9], complex_normal(rng, (1,))))
    assert means([Case("lmmse", 10, channel=scenario, **SMALL)], trials=20)[0] < -20


def test_trial_k_takes_channel_k_and_the_set_is_scaled():
    channels, seen = channel_set(3) * np.array([1, 2, 30])[:, None, None], []
    spy = Metric.from_function(lambda H, H_hat: seen.append(H) or 0, "spy")
    powers = np.mean(np.abs(channels) ** 2, axis=(1, 2), keepdims=True)
    for normalise, scale in (("set", powers.mean() ** 0.5), ("each", powers**0.5), (None, 1)):
        seen.clear()
        Run(5).simulate([Case("ls", 0, channel=Scenario("set", channels, normalise=normalise))], [spy])
        np.testing.assert_allclose(seen, (channels / scale)[[0, 1, 2, 0, 1]])


def test_repeats_of_a_channel_do_not_narrow_the_interval():
    def row(channels, trials):
        return Run(trials).simulate([Case("ls", 100, channel=Scenario("set", channels), slots=8)]).rows[0]

    once = row(channel_set(10), 10)
    for again in (row(channel_set(10), 80), row(np.tile(channel_set(10), (8, 1, 1)), 80)):
        assert (again.ci_low, again.ci_high) == pytest.approx((once.ci_low, once.ci_high), abs=1e-3)


def test_two_workers_take_arrays_and_local_functions():
    scenarios = Scenario("set", channel_set(12)), Scenario("drawn", lambda rng: complex_normal(rng, (16, 8)))
    cases = [Case(scheme, 0, channel=each, slots=16) for scheme in (MINE, "lmmse") for each in scenarios]
    metrics = ["nmse_db", Metric.from_function(lambda H, H_hat: nmse(H, H_hat), "ratio")]
    assert Run(14, jobs=2).simulate(cases, metrics) == Run(14).simulate(cases, metrics)


def test_panels_and_subcarriers_rank_the_baselines_and_nomp_reaches_the_bound():
    scenario = Scenario(
        "OFDM", random_wideband_paths, Sounding(Array(8, 4), Array(4, 2), frequencies=1e6 * np.arange(12))
    )
    cases = [Case(scheme, 0, 3, channel=scenario, slots=32) for scheme in ("ls", "lmmse", "omp", "nomp", "crb_beams")]
    ls, lmmse, omp, nomp, bound = (row.median for row in Run(15).simulate(cases).rows)
    assert ls > lmmse > -9 > omp > -24 > nomp and abs(nomp - bound) < 1.5


def test_simultaneous_omp_is_exact_on_its_grid():
    on_grid = np.arcsin([[-0.4375, 0.3125], [0.125, -0.625]])  # points 4 and 10 of 16, and 4 and 1 of 8
    lines = Sounding(Array(8), Array(4), frequencies=1e6 * np.arange(5))
    scenario = Scenario("grid", lambda rng: Paths(*on_grid, [1, 0.5j], delays=[1e-7, 3e-7]), lines)
    assert means([Case("omp", 200, channel=scenario, options={"grid_size": (16, 8)})], trials=1)[0] < -150


def test_the_time_of_an_estimate_is_a_metric():
    ticks = []
    slow = Scheme.from_estimator(lambda *given: ticks.append(1) or least_squares(*given), "Counted")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mmwave_lib.study.trial.time.perf_counter", lambda: 3.0 * len(ticks))
        assert means([Case(scheme, snr, **SMALL) for scheme in (slow, "ls") for snr in (0, 5)], ["seconds"]) == [
            3,
            3,
            0,
            0,
        ]


def test_perfect_knows_the_diffuse_part_and_a_matrix():
    assert means(
        [Case("perfect", 0, diffuse_power=0.1), Case("perfect", 0, channel=Scenario("s", channel_set(2)))]
    ) == [-300, -300]


def test_a_label_that_is_a_built_in_name_is_marked():
    results = Run(1).simulate(
        [Case(s, 0, **SMALL) for s in ("ls", "omp", *(Scheme.from_estimator(least_squares, n) for n in ("ls", "OMP")))]
    )
    assert list(results.curves()) == ["Least squares", "OMP", "ls (yours)", "OMP (yours)"]


SET = Scenario("set", channel_set(3))


@pytest.mark.parametrize(
    ("case", "metric", "message"),
    [
        (lambda: Case("omp", 0, options={"n_beam": 8}), "nmse_db", "'n_beam'. Did you mean 'n_beams'"),
        (lambda: Case("perfect", 0, options={"energy": 8}), "nmse_db", "no option 'energy'"),
        (lambda: Case(MINE, 0, options={"rank": 8}), "nmse_db", "no option 'rank'"),
        (lambda: Case(Scheme.from_estimator(lambda Y, W, F, v, k: Y, "K"), 0), "nmse_db", "no default for k"),
        (lambda: Case("omp", "10"), "nmse_db", "snr_db='10'"),
        (lambda: Case("omp", 0, options={"grid_size": 10**6}), "nmse_db", "grid_size=1000000"),
        (lambda: Case("crb", 0, phase_error_deg=1), "nmse_db", "ideal link: leave out phase_error_deg"),
        (lambda: Case("crb_beams", 0, channel=SET), "nmse_db", "true paths"),
        (lambda: Case("crb_beams", 0), "ase", "bounds only"),
        (lambda: Case("ls", 0), "count_right", "needs paths"),
        (lambda: Case("omp", 0, channel=SET), "resolved", "true paths"),
        (lambda: Case("lmmse", 0, channel=SET), "nmse_db", "too small"),
        (lambda: Case("omp", 0, channel=SET, n_bs=64), "nmse_db", "n_bs=64.*has 16"),
        (lambda: Case("esprit", 0, channel="wideband"), "nmse_db", "two lines"),
        (lambda: Case("esprit", 0, n_ms=8, n_rf_ms=1), "nmse_db", "n_rf_ms=1"),
        (lambda: Case(Scheme(None, "Empty"), 0), "nmse_db", "no function"),
        (lambda: Case(least_squares, 0), "nmse_db", "from_estimator"),
        (lambda: Case(Scheme.from_estimator(least_squares, "Mine"), 0), "nmse_db", "both labelled"),
        (lambda: Case("ls", 0, channel=Scenario("x", np.ones((4, 4)))), "nmse_db", "shape"),
        (
            lambda: Case("ls", 0, channel=Scenario("x", np.eye(3)[:, :, None] * [[[1]], [[0]], [[1]]])),
            "ase",
            r"\[1\] is all zeros",
        ),
        (lambda: Case("ls", 0, channel=Scenario("x", np.full((2, 4, 4), np.nan))), "ase", r"\[0, 0, 0\] is NaN"),
        (
            lambda: Case("ls", 0, channel=Scenario("x", lambda _: np.random.default_rng().random((4, 4)))),
            "ase",
            "two channels",
        ),
    ],
)
def test_a_bad_case_is_refused_before_the_first_trial(monkeypatch, case, metric, message):
    monkeypatch.setattr(montecarlo, "run_trial", lambda *_: pytest.fail("a trial was run"))
    with pytest.raises(ValueError, match=message):
        Run(1).simulate([Case(MINE, 0), case()], [metric])


@pytest.fixture
def simulated(monkeypatch):
    """The scheme of each case that is really run."""
    names = []
    monkeypatch.setattr(
        montecarlo, "run_trial", lambda *given: names.extend(c._name for c in given[0]) or run_trial(*given)
    )
    return names


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: np.full((16, 8), np.nan), "NaN"),
        (lambda: np.ones((8, 16)), "(16, 8)"),
        (lambda: None, "None"),
    ],
)
def test_a_fault_in_the_users_estimator_is_named_and_the_baselines_are_kept(tmp_path, simulated, fault, words):
    calls = iter(range(99))
    faulty = Scheme.from_estimator(lambda *given: fault() if next(calls) == 7 else least_squares(*given), "Faulty")
    with pytest.raises((ValueError, RuntimeError)) as error:
        Run(9, out=tmp_path).simulate([Case(scheme, 0, **SMALL) for scheme in (faulty, "omp")])
    last_line = "".join(traceback.format_exception(error.value)).splitlines()[-1]
    assert "'Faulty'" in last_line and "trial 7" in last_line and words in last_line
    simulated.clear()
    Run(9, out=tmp_path).simulate([Case(scheme, 0, **SMALL) for scheme in (MINE, "omp")])
    assert simulated == 9 * ["Mine"]


def test_a_metric_that_needs_paths_says_so_when_it_gets_a_matrix():
    with pytest.raises(ValueError, match="needs paths, and the estimate is a matrix"):
        Run(1).simulate([Case(MINE, 0, **SMALL)], ["angle_rmse_deg"])


@pytest.mark.parametrize("part", ["scheme", "scenario", "metric"])
def test_the_users_code_is_saved_only_under_a_version(tmp_path, simulated, part):
    def runs(version):
        simulated.clear()
        scheme = Scheme.from_estimator(least_squares, "Mine", version=version) if part == "scheme" else "ls"
        channel = Scenario("own", random_paths, version=version) if part == "scenario" else "paper"
        metric = Metric.from_function(nmse, "own", version=version) if part == "metric" else "ase"
        Run(2, out=tmp_path).simulate([Case(scheme, 0, channel=channel, **SMALL)], [metric])
        return len(simulated)

    assert [runs(version) for version in (None, None, "1", "1", "2")] == [2, 2, 2, 0, 2]


def test_an_array_is_known_by_its_contents_and_a_replaced_entry_is_not_trusted(tmp_path, simulated, monkeypatch):
    def runs(case):
        simulated.clear()
        Run(2, out=tmp_path).simulate([case])
        return len(simulated)

    assert [runs(Case("ls", 0, channel=Scenario("set", channel_set(2, seed)))) for seed in (0, 0, 1)] == [2, 0, 2]
    case = Case("esprit", 0, **SMALL)
    assert [runs(case), runs(case)] == [2, 0]
    monkeypatch.setitem(SCHEMES, "esprit", SCHEMES["ml"])
    assert runs(case) == 2
    monkeypatch.setitem(CHANNELS, "paper", CHANNELS["close"])
    assert [runs(case), runs(case)] == [2, 2]


def test_a_function_keeps_a_number_of_paths_that_it_already_has():
    scenarios = Scenario("bound", partial(random_paths, n_paths=3)), Scenario("told", random_paths)
    assert means([Case("perfect", 0, channel=each) for each in scenarios], ["paths_found"]) == [3, 5]


def test_a_function_that_keeps_the_path_loss_is_pointed_out():
    with pytest.warns(UserWarning, match="mean power 1.0e-10"):
        Scenario("far", lambda rng: np.full((4, 4), 1e-5))
