"""The real command in real processes: stopping it, going on, and a Dask cluster on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys

import nbformat
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_notebook

import mmwave_lib
from mmwave_lib.cli import main
from mmwave_lib.reproduce import execute
from mmwave_lib.study.results import load_results
from tests.study.processes import cluster, wait_until

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")
TRIALS = 25


def start(out, *options):
    words = ["-m", "mmwave_lib", "reproduce", "fig1", "--trials", str(TRIALS), "--out", str(out), *options]
    # A shell starts a background job with SIGINT ignored. A child inherits that, but never a handler.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen([sys.executable, *words], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    finally:
        signal.signal(signal.SIGINT, previous)


def finish(process):
    stderr = process.communicate(timeout=90)[1]
    return process.returncode, stderr


def saved_trials(out):
    return sum(log.read_bytes().count(b"\n") for log in out.glob(".trials/*"))


def tables(out):
    return {file.name: file.read_bytes() for file in out.glob("fig*") if file.suffix in (".csv", ".json")}


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    """One worker, never stopped, with an awkward folder name, a cp1252 pipe and a user's broken "python3" kernel."""
    home = tmp_path_factory.mktemp("jupyter")
    (home / "kernels/python3").mkdir(parents=True)
    (home / "kernels/python3/kernel.json").write_text(json.dumps({"argv": ["false"], "language": "python"}))
    out = home / 'a "b" {c} \\n 图'
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JUPYTER_PATH", str(home))
        patch.setenv("PYTHONIOENCODING", "cp1252")
        status, stderr = finish(start(out, "--jobs", "1"))
    assert status == 0, stderr
    return out, stderr


def test_a_run_writes_whole_panels_and_shows_its_progress(unbroken):
    out, stderr = unbroken
    expected = {f"{panel}.{kind}" for panel in ("fig1a", "fig1b") for kind in ("csv", "json", "png", "pdf")}
    assert {file.name for file in out.iterdir()} == expected | {".trials"}
    assert {row.trials for row in load_results("fig1b", out).rows} == {TRIALS}
    assert f"{TRIALS}/{TRIALS} [" in stderr and "<00:00" in stderr and "|####" in stderr


def test_the_kernel_and_its_workers_skip_lessons_and_run_none_of_the_users_code(tmp_path, monkeypatch):
    for name in ("numpy.py", "joblib.py", "mmwave_lib/__init__.py", "ipython/profile_default/startup/mine.py"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("open('intruder', 'w'); raise SystemExit")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)  # as `python -m` does
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    work = """from joblib import Parallel, delayed
(library,) = Parallel(2)([delayed(eval)("__import__('mmwave_lib').__file__")])
with open(out, "w") as file: file.write(library)"""
    cells = [
        new_code_cell("out = None", metadata={"tags": ["parameters"]}),
        new_code_cell("import drawings", metadata={"tags": ["lesson", "hide-input"]}),
        new_code_cell("1 / 0", metadata={"tags": ["answer", "hide-cell"]}),
        new_code_cell(work, metadata={"tags": ["hide-input"]}),
    ]
    kernelspec = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": kernelspec}), "lesson.ipynb")
    execute(tmp_path / "lesson.ipynb", {"out": "library"})
    assert (tmp_path / "library").read_text() == mmwave_lib.__file__ and not (tmp_path / "intruder").exists()


def test_a_run_stopped_in_three_ways_leaves_no_process_and_ends_as_an_unbroken_one(tmp_path, unbroken):
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
        before, process = saved_trials(tmp_path), start(tmp_path, "--jobs", "2")
        wait_until(lambda before=before: saved_trials(tmp_path) > before)
        family = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(stop)
        status, stderr = finish(process)
        assert status == (-stop if stop == signal.SIGKILL else 130) and "Traceback" not in stderr, stderr
        assert len(family) >= 3
        wait_until(lambda family=family: not any(map(is_alive, family)), seconds=15)
        assert len(list(tmp_path.glob("fig*"))) % 4 == 0
    assert finish(start(tmp_path, "--jobs", "2"))[0] == 0
    assert tables(tmp_path) == tables(unbroken[0])
    assert saved_trials(tmp_path) == 2 * TRIALS


def test_a_cluster_that_loses_a_worker_gives_the_same_tables(tmp_path, unbroken):
    out = tmp_path / "out"
    with cluster(tmp_path, n_workers=2) as (address, _, workers):
        process = start(out, "--scheduler", address)
        wait_until(lambda: saved_trials(out) >= 10)
        assert workers[0].poll() is None and saved_trials(out) < 2 * TRIALS
        workers[0].kill()
        status, stderr = finish(process)
    assert status == 0, stderr
    assert tables(out) == tables(unbroken[0])


def test_an_address_that_does_not_answer_gets_one_message(tmp_path, monkeypatch, capfd):
    pytest.importorskip("distributed")
    monkeypatch.setattr("mmwave_lib.study.workers._PATIENCE_S", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        silent.listen()
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        status = main(["reproduce", "--out", str(tmp_path / "out"), "--scheduler", address])
    stderr = capfd.readouterr().err
    assert (status, stderr.count("\n")) == (2, 1) and "no Dask scheduler answers" in stderr
    assert not (tmp_path / "out").exists()
