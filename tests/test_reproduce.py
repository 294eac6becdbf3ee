"""The real command in real processes: stopping it, going on, and a Dask cluster on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time

import psutil
import pytest

from mmwave_lib.study.results import load_results

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")
TRIALS = 25


def start(out, *options):
    words = ["reproduce", "fig1", "--trials", str(TRIALS), "--out", str(out), *options]
    return subprocess.Popen(
        [sys.executable, "-m", "mmwave_lib", *words], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    )


def finish(process):
    stderr = process.communicate(timeout=90)[1]
    return process.returncode, stderr


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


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
    """One worker, never stopped, with an awkward folder name and a user's own broken "python3" kernel."""
    home = tmp_path_factory.mktemp("jupyter")
    (home / "kernels/python3").mkdir(parents=True)
    (home / "kernels/python3/kernel.json").write_text(json.dumps({"argv": ["false"], "language": "python"}))
    out = home / 'a "b" {c} \\n'
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JUPYTER_PATH", str(home))
        status, stderr = finish(start(out, "--jobs", "1"))
    assert status == 0, stderr
    return out, stderr


def test_a_run_writes_whole_panels_and_shows_its_progress(unbroken):
    out, stderr = unbroken
    expected = {f"{panel}.{kind}" for panel in ("fig1a", "fig1b") for kind in ("csv", "json", "png", "pdf")}
    assert {file.name for file in out.iterdir()} == expected | {".trials"}
    assert {row.trials for row in load_results("fig1b", out).rows} == {TRIALS}
    assert f"{TRIALS}/{TRIALS} [" in stderr and "<00:00" in stderr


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
    pytest.importorskip("distributed")
    address_file, out = tmp_path / "scheduler.json", tmp_path / "out"

    def dask(role, *options):
        words = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", *options]
        command = [sys.executable, "-m", "dask", role, "--scheduler-file", str(address_file), *words]
        return subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)

    cluster = [dask("scheduler", "--port", "0"), *(dask("worker", "--nthreads", "1", "--no-nanny") for _ in range(2))]
    try:
        wait_until(lambda: address_file.exists() and address_file.read_text().rstrip().endswith("}"))
        process = start(out, "--scheduler", json.loads(address_file.read_text())["address"])
        wait_until(lambda: saved_trials(out) >= 10)
        assert cluster[1].poll() is None and saved_trials(out) < 2 * TRIALS
        cluster[1].kill()
        status, stderr = finish(process)
    finally:
        for member in cluster:
            member.kill()
            member.wait()
    assert status == 0, stderr
    assert tables(out) == tables(unbroken[0])


def test_an_address_that_does_not_answer_gets_one_message(tmp_path):
    pytest.importorskip("distributed")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        silent.listen()
        status, stderr = finish(start(tmp_path / "out", "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}"))
    assert (status, stderr.count("\n")) == (2, 1) and "no Dask scheduler answers" in stderr
    assert not (tmp_path / "out").exists()
