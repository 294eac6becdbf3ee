"""The committed tables: against the paper, against the project's own claims, and against a fresh run."""

import csv

import numpy as np
import pytest

from mmwave_lib.study.contenders import best_forms
from mmwave_lib.study.data import HELD_OUT_LINKS, city_links, published_points
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.results import IMPAIRMENTS, load_results
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import METRICS, Case, run_trial
from tests.helpers import PAPER_PANELS, ROOT

FIGURES = ROOT / "figures"
PANELS = sorted(file.stem for file in FIGURES.glob("*.csv"))
SNRS = (0, 5, 10, 15, 20)


def table(panel):
    return load_results(panel, FIGURES)


@pytest.mark.parametrize("panel", PAPER_PANELS)
def test_a_panel_of_the_paper_has_its_files_and_columns(panel):
    assert all((FIGURES / f"{panel}.{kind}").stat().st_size for kind in ("png", "pdf", "json"))
    header = next(csv.reader((FIGURES / f"{panel}.csv").read_text().splitlines()))
    assert ",".join(header) == "scheme,snr_db,n_paths,n_rf,pilots,metric,mean,ci_low,ci_high,median,trials"
    assert table(panel).parameters["seed"] == 0
    assert all(row.trials >= 1000 and row.ci_low <= row.mean <= row.ci_high for row in table(panel).rows)


@pytest.mark.parametrize(("panel", "baseline_slack"), [("fig1a", 1), ("fig2", 2.5)])
def test_the_published_points_are_met(panel, baseline_slack):
    for (scheme, n_rf), points in published_points(panel).items():
        for snr, published in points.items():
            row = table(panel).one(scheme, n_rf=n_rf, snr_db=snr)
            if scheme == "esprit":
                assert row.ci_low - 0.7 <= published <= row.ci_high + 0.7, row
            else:
                assert row.mean <= published + baseline_slack, row


@pytest.mark.parametrize(("n_paths", "slack"), [(5, 0.5), (10, 1)])
def test_ml_reaches_the_bound_and_spread_training_gains_8_db(n_paths, slack):
    bound, spread = table(f"bound_l{n_paths}"), table("spread_snr").select(n_paths=n_paths)
    for snr in SNRS:
        told, counted = (bound.one("ml", snr_db=snr, variant=variant).mean for variant in ("", "L unknown"))
        assert told <= bound.one("crb", snr_db=snr).mean + slack and counted <= told + 0.5
        assert spread.one("spread", snr_db=snr).mean <= spread.one("esprit", snr_db=snr).mean - 8


def test_the_count_and_the_city_links_meet_their_marks():
    assert table("bound_count").one("ml", n_paths=5, snr_db=10).mean >= 0.95
    assert all(table("city").one("spread", snr_db=snr).mean <= mark for snr, mark in ((0, -21), (10, -28), (20, -35)))


@pytest.mark.parametrize(("panel", "scheme", "slack"), [("fig1a", "omp", 1), ("fig2", "omp", 2), ("fig1a", "acs", 1.5)])
def test_the_fitted_baselines_meet_the_published_points(panel, scheme, slack):
    fitted = table(f"published_{panel}").select(scheme=scheme, variant="fitted").rows
    published = published_points(panel)
    assert len(fitted) == sum(len(points) for (name, _), points in published.items() if name == scheme)
    assert max(abs(row.mean - published[scheme, row.n_rf][row.snr_db]) for row in fitted) <= slack


@pytest.mark.parametrize(
    ("panel", "where", "scan", "adaptive"),
    [
        ("adaptive_l5", {"snr_db": 0}, -24.5, -37),
        ("adaptive_l5", {"snr_db": 10}, -34.5, -49),
        ("adaptive_l10", {"snr_db": 10}, -32.5, -44),
        ("city", {"snr_db": 0}, -21, -26),
        ("city", {"snr_db": 10}, -28, -34),
        ("hardware_bits", {"phase_error_deg": 5}, -30, -31),
        ("hardware_phase", {"phase_error_deg": 5}, -26, -30),
    ],
)
def test_scanning_and_aiming_meet_their_marks(panel, where, scan, adaptive):
    for scheme, mark in (("scan", scan), ("adaptive", adaptive)):
        row = table(panel).one(scheme, **where)
        assert row.mean <= mark and row.pilots == 300 and row.trials >= 1000


@pytest.mark.parametrize(
    ("impairment", "scan", "adaptive"),
    [
        ({}, -35.2, -50.3),
        ({"jitter_deg": 2}, -34.8, -45),
        ({"jitter_deg": 5}, -34.5, -45),
        ({"jitter_deg": 10}, -34.5, -45),
        ({"offset_deg": 0.3}, -35, -49.5),
    ],
)
def test_scanning_and_aiming_survive_an_oscillator(impairment, scan, adaptive):
    rows = table("hardware_links").select(**dict.fromkeys(IMPAIRMENTS, 0) | impairment)
    for scheme, mark in (("scan", scan), ("adaptive", adaptive)):
        row = rows.one(scheme)
        assert row.mean <= mark and row.pilots == 300 and row.trials >= 1000


def test_on_the_realistic_link_each_scheme_meets_its_mark_and_the_rates_are_close():
    best = best_forms(table("hardware_realistic"))
    marks = {"esprit": -11.5, "omp": -18, "nomp": -28, "spread": -19, "scan": -29, "adaptive": -37.5}
    for scheme, mark in marks.items():
        assert best.one(scheme, metric="nmse_end_db").mean < mark
        assert 0.97 < best.one(scheme, metric="ase_end").mean / best.one("perfect").mean < 1.001


def test_nomp_beats_esprit_on_every_budget_and_equals_the_scan_and_spread_training():
    assert table("fair_snr").one("nomp", snr_db=10).mean <= -35
    for panel, x in (("fair_fig1a", "snr_db"), ("fair_snr", "snr_db"), ("fair_slots", "pilots")):
        results = table(panel)
        for row in results.select(scheme="esprit").rows:
            assert results.one("nomp", **{x: getattr(row, x)}).ci_high < row.ci_low
    for panel in ("fair_snr", "city", "adaptive_l10"):
        nomp, *ours = (table(panel).one(scheme, snr_db=10).mean for scheme in ("nomp", "spread", "scan"))
        assert ours == pytest.approx([nomp, nomp], abs=0.5)


def test_the_repeat_of_fig_1a_keeps_the_rows_of_the_paper():
    rows = table("fig1a").rows
    assert table("fair_fig1a").rows[: len(rows)] == rows


def test_with_a_path_for_each_stream_the_scan_and_nomp_keep_over_half_of_the_rate_in_strong_noise():
    rates = table("hardware_rate").select(snr_db=-20)
    ideal = rates.one("perfect").mean
    assert all(best_forms(rates).one(scheme).mean > 0.52 * ideal for scheme in ("scan", "nomp"))
    assert rates.one("scan", variant="").mean < 0.3 * ideal


def test_no_scheme_but_acs_is_hurt_by_an_offset_of_25_degrees():
    best = best_forms(table("hardware_impairments"))
    for scheme in ("esprit", "omp", "nomp", "spread", "scan", "adaptive"):
        assert best.one(scheme, offset_deg=25).median < best.one(scheme, offset_deg=0.03).median + 1


def test_aiming_keeps_its_lead_on_links_that_tuned_nothing():
    shipped, held_out = ({link.aoa[0] for link in links} for links in (city_links(), city_links(HELD_OUT_LINKS)))
    assert len(held_out) == 60 and not shipped & held_out
    for snr in (0, 10, 20):
        scan, adaptive = (table("city_held_out").one(scheme, snr_db=snr) for scheme in ("scan", "adaptive"))
        assert adaptive.ci_high < scan.ci_low - 3


def test_the_verdict_on_omps_pilots_follows_what_was_sent(monkeypatch):
    monkeypatch.chdir(ROOT)
    monkeypatch.syspath_prepend(ROOT / "notebooks")
    from claims import costs

    claim = costs.pilot_claims()[2]
    assert claim.as_published.points == {"ESPRIT": True, "OMP": True, "ACS": False}
    assert (
        "miss the stated count for OMP and ACS. OMP's 288, with 8 chains, results from our own"
        in claim.at_best.measured
    )
    sent = costs._sent
    monkeypatch.setattr(costs, "_sent", lambda panel, scheme: [256] if scheme == "omp" else sent(panel, scheme))
    assert costs.pilot_claims()[2].at_best.measured.endswith("miss the stated count for ACS.")


def test_fitting_delays_reaches_the_bound_and_gains_what_the_unknowns_promise():
    joint, alone, bound = (row.mean for row in table("wideband").select(snr_db=10).rows)
    assert joint <= bound + 1 and alone - joint >= 10 * np.log10(32 * 6 / 7) - 0.5


def recorded_cases(results):
    """The case behind each row, rebuilt from the panel's own record."""
    for record in results.parameters["cases"]:
        options = {key: tuple(value) if isinstance(value, list) else value for key, value in record["options"].items()}
        yield Case(**{key: value for key, value in record.items() if key != "energy_sent"} | {"options": options})


def at_odds(row, case, trials=100):
    """Whether fresh trials contradict a row's median: a sign test, which heavy tails cannot upset.

    3 dB more or less noise puts about 84% of ESPRIT's trials on one side. 100 trials all but always show that.
    """
    scores = np.array([run_trial([case], [row.metric], SCHEMES, 1, trial)[0, 2] for trial in range(trials)])
    values, rounding = METRICS[row.metric].report(scores), 1e-5 * abs(row.median)
    most = trials / 2 + 4 * np.sqrt(trials) / 2  # four standard deviations
    return max(np.sum(values > row.median + rounding), np.sum(values < row.median - rounding)) > most


def test_the_learnt_spectrum_lies_between_the_paths_and_the_true_covariance():
    for snr in (0, 10, 20):
        names = ("omp", "nomp", "bayes", "Oracle LMMSE, true rays")
        omp, nomp, ours, limit = (table("clustered").one(name, snr_db=snr) for name in names)
        assert limit.ci_high < ours.ci_low and ours.ci_high < min(omp.ci_low, nomp.ci_low) - 1


# The estimators of "clustered" are too slow for 100 trials. Its notebook's rehearsal runs them afresh.
@pytest.mark.parametrize("panel", [panel for panel in PANELS if panel != "clustered"])
def test_a_short_run_on_another_seed_agrees_with_the_table(panel):
    results = table(panel)
    pairs = list(zip(results.rows, recorded_cases(results), strict=True))
    for scheme, fitted in sorted({(row.scheme, row.variant == "fitted") for row in results.rows}):
        own = [pair for pair in pairs if (pair[0].scheme, pair[0].variant == "fitted") == (scheme, fitted)]
        row, case = own[len(own) // 4 if scheme == "sweep" else len(own) // 2]
        assert Run(1).simulate([case], [row.metric]).rows[0].pilots == row.pilots
        copied = panel.startswith(("published", "evidence_fig")) and not fitted  # its own panel holds it too
        slow = scheme in ("scan", "adaptive") or case.options.get("track_phase")
        if not copied and (not slow or panel == "adaptive_l5"):
            assert not at_odds(row, case), row


@pytest.mark.parametrize("shift_db", [-3, 3])
def test_that_check_notices_twice_or_half_the_noise(shift_db):
    row = table("fig1a").one("esprit", snr_db=10)
    assert at_odds(row, Case("esprit", 10 + shift_db))


def test_ten_paths_keep_the_order_of_scan_esprit_and_omp():
    scan, esprit, omp = (table("adaptive_l10").one(scheme, snr_db=10) for scheme in ("scan", "esprit", "omp"))
    assert scan.ci_high < esprit.ci_low and esprit.ci_high < omp.ci_low
