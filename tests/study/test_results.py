import errno
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from mmwave_lib.study import storage
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.plots import draw_curves, publish, render
from mmwave_lib.study.results import Results, Row, load_results
from mmwave_lib.study.trial import Case
from tests.helpers import ROOT

ROW = Row("esprit", -5.0, 5, 4, 300, "nmse_db", -10.5, -10.7, -10.3, -11.25, 1000)
OLD, NEW = ({f"p.{kind}": content for kind in ("csv", "json", "png")} for content in (b"old", b"new"))


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_a_table_of_format_1_opens():
    stored = load_results("panel", ROOT / "tests/data/format_1")
    assert stored.rows == [ROW, ROW._replace(scheme="ml", variant="L unknown", phase_error_deg=0.5)]
    assert stored.parameters == {"seed": 0, "trials": 1000}


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "p.json").write_text('{"format_version": 2}')
    with pytest.raises(ValueError, match="format version 2"):
        load_results("p", tmp_path)


@pytest.mark.parametrize("text", ["=SUM(A1)", "'quoted", 'a,"b"\nc', r"$\oops{$"])
def test_a_users_label_stays_text(tmp_path, text):
    results = Results([ROW._replace(variant=text)], {"seed": 0})
    storage.write_panel(tmp_path, "p", results.files("p"))
    assert load_results("p", tmp_path) == results
    assert ",=" not in (tmp_path / "p.csv").read_text()
    figure = Figure()
    draw_curves(figure.subplots(), results)
    assert render(figure, "png").startswith(b"\x89PNG")


def test_rows_that_would_be_confused_are_refused():
    with pytest.raises(ValueError, match="variants"):
        Results([ROW, ROW._replace(pilots=243)], {}).table()
    with pytest.raises(ValueError, match="2 rows"):
        Results([ROW, ROW], {}).one("esprit")


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize("as_panel", [True, False])
def test_a_failed_write_leaves_the_old_files_and_nothing_else(tmp_path, monkeypatch, failure, as_panel):
    storage.write_panel(tmp_path, "p", OLD)
    outcomes = iter([None, None, failure])

    def fsync(_):
        if outcome := next(outcomes):
            raise outcome

    monkeypatch.setattr(storage.os, "fsync", fsync)
    with pytest.raises(type(failure)):
        if as_panel:
            storage.write_panel(tmp_path, "p", NEW)
        else:
            storage.write_whole({tmp_path / name: content for name, content in NEW.items()})
    assert contents(tmp_path) == OLD


def test_an_update_that_died_among_its_renames_is_completed(tmp_path, monkeypatch):
    storage.write_panel(tmp_path, "p", OLD)
    replace = Path.replace

    def replace_and_die(source, target):
        replace(source, target)
        raise SystemExit

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Path, "replace", replace_and_die)
        storage.write_panel(tmp_path, "p", NEW)
    storage.finish_panels(tmp_path)
    assert contents(tmp_path) == NEW


def test_writers_of_one_panel_take_turns_and_leave_only_the_panel(tmp_path):
    def write(files):
        for _ in range(15):
            storage.write_panel(tmp_path, "p", files)
            storage.finish_panels(tmp_path)

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(write, [OLD, NEW] * 2))
    assert contents(tmp_path) in (OLD, NEW)


def test_what_a_killed_writer_left_stops_nobody(tmp_path):
    (tmp_path / ".staged-q-x.part").mkdir()
    (tmp_path / ".panels.lock").touch()
    storage.write_panel(tmp_path, "p", NEW)
    assert contents(tmp_path) == NEW


def test_a_file_system_without_locks_still_takes_a_panel(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("filelock.lock_descriptor", refuse)
    storage.write_panel(tmp_path, "p", NEW)
    assert contents(tmp_path) == NEW


def test_publish_shows_a_table_that_does_not_run_along_the_snr(tmp_path, monkeypatch, capsys):
    results = Run(1).simulate([Case("esprit", 0, options={"n_blocks": n_blocks}) for n_blocks in (4, 5)])
    draw = partial(draw_curves, x="pilots")
    publish(Run(1, out=tmp_path / "figures"), "slots", "Slots", results, draw)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("matplotlib.pyplot.show", lambda: None)
    publish(Run(1), "slots", "Slots", results, draw)
    assert capsys.readouterr().out.splitlines()[1].split() == ["pilots", "48", "75"]


def test_a_rerun_with_other_versions_and_the_same_numbers_changes_no_record(tmp_path):
    results = Run(1).simulate([Case("esprit", 0)])
    publish(Run(1, out=tmp_path), "panel", "Title", results)
    before = (tmp_path / "panel.json").read_bytes()
    (case,) = results.parameters["cases"]
    new_option, other_value = ([case | {"options": case["options"] | {name: 7}}] for name in ("novel", "n_blocks"))
    changes = [({"versions": {"python": "4"}}, True), ({"cases": new_option}, True)]
    changes += [({"cases": other_value}, False), ({"seed": 1}, False)]
    for change, same in changes:
        (tmp_path / "panel.json").write_bytes(before)
        publish(Run(1, out=tmp_path), "panel", "Title", replace(results, parameters=results.parameters | change))
        assert ((tmp_path / "panel.json").read_bytes() == before) == same
