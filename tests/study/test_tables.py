"""What identifies a row, and curves, figures and LaTeX along any setting."""

import json
import re
import shutil

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from mmwave_lib.study import Case, Metric, Results, Run, Scheme, _export, load_results, paired
from mmwave_lib.study.contenders import best_forms
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.results import Row, row_key
from mmwave_lib.study.storage import write_panel
from tests.helpers import ROOT
from tests.study.test_own_parts import SMALL, least_squares

ROW = Row("esprit", 0.0, 5, 4, 300, "nmse_db", -10.5, -10.7, -10.3, -13.0, 1000)


def reloaded(results, folder):
    write_panel(folder, "p", results.files("p"))
    return load_results("p", folder)


@pytest.mark.parametrize(
    "change",
    [{"options": {"energy": 1}}, {"channel": "close"}, {"phase_bits": 2}, {"n_rf_ms": 2, "options": {"n_beams": 48}}],
)
def test_rows_that_differ_in_any_setting_stay_apart(tmp_path, change):
    cases = [Case("omp", 10, options={"energy": 4}), Case("omp", 10, **{"options": {"energy": 4}} | change)]
    together = Run(3).simulate(cases)
    apart = [reloaded(Run(3).simulate([case]), tmp_path) for case in cases]
    assert reloaded(together, tmp_path) == together
    for table in (together, apart[0] + apart[1], reloaded(apart[0] + apart[1], tmp_path)):
        first, second = table.rows
        assert table.rows == together.rows and row_key(first) != row_key(second) and len(table.curves()) == 2
        gap = paired(table.batches(first), table.batches(second), lambda a, b: 10 * np.log10(a / b))[0]
        assert gap == pytest.approx(first.mean - second.mean, abs=1e-3) and gap != 0
    assert reloaded(Results(together.rows[:1], together.parameters), tmp_path).rows == together.rows[:1]
    with pytest.raises(ValueError, match="no batch means"):
        apart[0].batches(apart[1].rows[0])


@pytest.mark.parametrize("panel", sorted(path.stem for path in ROOT.glob("figures/*.csv")))
def test_a_stored_table_is_written_back_as_it_was_and_keeps_its_keys(panel):
    table = load_results(panel, ROOT / "figures")
    for name, content in table.files(panel).items():
        assert content == (ROOT / "figures" / name).read_bytes()
    stored = json.loads((ROOT / f"figures/{panel}.json").read_text())["batch_means"]
    assert [table.parameters["batch_means"][row_key(row)] for row in table.rows] == list(stored.values())


def test_tables_of_the_first_release_can_be_added():
    old = load_results("panel", ROOT / "tests/data/format_1")
    assert (old + old).rows == 2 * old.rows


def test_unequal_batches_agree_with_the_mean_also_in_an_older_table(tmp_path):
    table = Run(130).simulate([Case("ls", 0, **SMALL)])
    (row,) = table.rows
    assert 10 * np.log10(reloaded(table, tmp_path).batches(row).mean()) == pytest.approx(row.mean, abs=1e-5)
    record = json.loads((tmp_path / "p.json").read_text())
    del record["weighted_batches"]
    unweighted = table.batches(row) * 1.3 / np.repeat([2, 1], [30, 70])
    record["batch_means"] = dict.fromkeys(record["batch_means"], " ".join(map(str, unweighted)))
    (tmp_path / "p.json").write_text(json.dumps(record))
    np.testing.assert_allclose(load_results("p", tmp_path).batches(row), table.batches(row), rtol=1e-5)


def test_a_trial_function_records_only_what_its_cases_state(tmp_path):
    cases = [Case("omp", 0), Case("omp", 0, channel="close", n_bs=8)]
    table = reloaded(Run(2).simulate(cases, trial=lambda *_: np.ones((2, 3))), tmp_path)
    assert [(row.channel, row.n_bs, row.n_ms) for row in table.rows] == [("", None, None), ("close", 8, None)]
    assert table.parameters["arrays"] is None


def test_the_best_form_follows_the_metric_even_after_loading(tmp_path):
    rows = [ROW._replace(metric="count_right", mean=mean, options=f'{{"k": {mean}}}') for mean in (0.2, 0.9)]
    assert best_forms(Results(rows, {})).rows == rows[1:]
    assert len(best_forms(Results([ROW, ROW._replace(channel="city")], {})).rows) == 2
    fit = Metric.from_function(lambda H, H_hat: -np.linalg.norm(H - H_hat), "fit", higher_is_better=True)
    table = Run(2).simulate([Case("ls", 0, options={"energy": energy}, **SMALL) for energy in (0.01, 2)], [fit])
    assert best_forms(reloaded(table, tmp_path)).rows == table.rows[1:]


@pytest.mark.parametrize(
    ("x", "settings", "headings", "labels"),
    [
        ("slots", [{"slots": 16}, {"slots": 8}], "8 16", ["OMP"]),
        ("n_bs", [{"n_bs": n, "n_ms": n // 2, "slots": n} for n in (8, 16)], "8 16", ["OMP"]),
        ("n_rf", [{"n_rf": 2}, {"n_rf": 4}], "2 4", ["OMP"]),
        ("max_atoms", [{"options": {"max_atoms": n}} for n in (1, 3)], "1 3", ["OMP"]),
        ("channel", [{"channel": "paper"}, {"channel": "close"}], "paper close", ["OMP"]),
        ("phase_bits", [{"phase_bits": 2}, {}], "2 unset", ["OMP"]),
        (
            "slots",
            [{"slots": t, "n_ms": n} for n in (4, 8) for t in (8, 16)],
            "8 16",
            ["OMP, n_ms = 4", "OMP, n_ms = 8"],
        ),
    ],
)
def test_curves_run_along_any_field_or_option(tmp_path, x, settings, headings, labels):
    table = reloaded(Run(2).simulate([Case("omp", 0, **SMALL | each) for each in settings]), tmp_path)
    assert list(table.curves(x)) == labels and table.table(x).splitlines()[1].split() == [x, *headings.split()]
    table.save_figure(tmp_path / "f.svg", x)
    assert r"\toprule" in table.latex(x)
    with pytest.raises(ValueError, match="neither a field"):
        table.curves("slot")


def test_a_plot_shows_means_and_intervals_and_not_medians():
    rows = [ROW, ROW._replace(snr_db=5.0, mean=-15.0, ci_low=-15.5, ci_high=-14.5, median=-19.0)]
    axes = Figure().subplots()
    draw_curves(axes, Results(rows, {}))
    assert axes.lines[0].get_xydata().tolist() == [[0, -10.5], [5, -15]]
    assert set(axes.collections[0].get_paths()[0].vertices[:, 1]) == {-10.7, -10.3, -15.5, -14.5}
    assert Results(rows, {}).table().splitlines()[-1].split() == ["ESPRIT", "-10.5", "-15.0"]


@pytest.mark.parametrize("label", ["_private", "two\nlines", "return\rhere", r"50% of $x_1 & \y{", "=A1"])
def test_a_label_survives_in_the_legend_and_in_the_file(tmp_path, label):
    table = Run(1).simulate([Case(Scheme.from_estimator(least_squares, label), 0, **SMALL)])
    assert reloaded(table, tmp_path).one(label).mean == table.rows[0].mean and len(table.table().splitlines()) == 3
    axes = Figure().subplots()
    draw_curves(axes, table)
    assert [text.get_text() for text in axes.get_legend().get_texts()] == [f"{label} (T = 16)"]


def test_a_column_figure_has_the_width_the_fonts_and_curves_that_differ_in_grey(tmp_path, monkeypatch):
    schemes = [*(Scheme.from_estimator(least_squares, name) for name in ("A", "_B $")), "omp", "ls", "perfect"]
    table = Run(2).simulate([Case(scheme, snr, **SMALL) for scheme in schemes for snr in (-10, 0)], ["ase", "ber"])
    figures, render = [], _export.render
    monkeypatch.setattr(_export, "render", lambda figure, *rest: figures.append(figure) or render(figure, *rest))
    table.save_figure(tmp_path / "f.pdf")
    pdf, (figure,) = (tmp_path / "f.pdf").read_bytes(), figures
    assert b"/MediaBox [ 0 0 252 " in pdf and b"/Type3" not in pdf and b"/FontFile2" in pdf
    assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 8
    assert len({line.get_marker() for line in figure.axes[0].lines}) == 5
    assert "_B $" in [text.get_text() for text in figure.legends[0].get_texts()]


def test_no_stored_figure_has_a_type_3_font():
    assert [path.name for path in ROOT.glob("figures/*.pdf") if b"/Type3" in path.read_bytes()] == []


@pytest.mark.parametrize(("metric", "bold"), [("nmse_db", "-12.0"), ("ase", "-10.5")])
def test_latex_bolds_the_best_scheme_that_is_no_bound_and_escapes_labels(metric, bold):
    rows = [ROW, ROW._replace(scheme=r"[a]_b & 5% \x", mean=-12.0), ROW._replace(scheme="crb", mean=-20.0)]
    text = Results([row._replace(metric=metric) for row in rows], {}).latex()
    assert re.findall(r"\\mathbf\{(.*?)\}", text) == [bold] and "$[-10.7, -10.3]$" in text
    assert r"{[a]\_b \& 5\% \textbackslash{}x} &" in text


def test_a_new_panel_is_shown_without_a_folder_and_a_curve_joins_a_stored_one(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plt, "show", plt.close)
    table = Run(2).simulate([Case("esprit", 0)])
    assert publish(Run(2), "new", "New", table) is table and "ESPRIT" in capsys.readouterr().out
    for suffix in ("csv", "json"):
        shutil.copy(ROOT / f"figures/fig1a.{suffix}", tmp_path)
    with pytest.raises(ValueError, match=r"Run\(trials=1000, seed=0\)"):
        load_results("fig1a", tmp_path) + table


def test_the_manuals_example_adds_a_curve_to_a_stored_panel(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_panel(tmp_path / "figures", "fig1a", Run(3, seed=4).simulate([Case("esprit", 0)]).files("fig1a"))
    (example,) = re.findall(r"```py\n(.*?)```", (ROOT / "docs/adding-an-estimator.md").read_text(), re.DOTALL)
    names = {"Run": Run, "Case": Case, "mine": Scheme.from_estimator(least_squares, "Mine")}
    exec(example, names)
    assert list(names["joined"].curves()) == ["ESPRIT", "Mine"] and (tmp_path / "fig1a_with_mine.pdf").exists()


def test_a_setting_that_the_schemes_do_not_share_shows_in_their_labels():
    rows = [ROW, ROW._replace(scheme="omp", n_bs=16, slots=24, jitter_deg=2.0)]
    assert list(Results(rows, {}).curves()) == ["ESPRIT, n_bs = 64", "OMP, n_bs = 16, slots = 24, jitter_deg = 2"]


def test_a_greek_label_compiles_and_each_metric_gets_its_table():
    table = Results([ROW._replace(scheme="σ net"), ROW._replace(metric="ase")], {})
    assert r"{$\sigma$ net}" in table.latex() and table.table().count("1000 trials") == 2


def test_a_stored_row_has_the_key_of_a_new_run_although_its_scheme_has_gained_options():
    stored = load_results("fig1a", ROOT / "figures")
    assert "min_paths" not in stored.parameters["cases"][6]["options"]
    assert row_key(stored.one("omp", snr_db=0)) == row_key(Run(1).simulate([Case("omp", 0)]).rows[0])
