import logging
import os
import subprocess
import sys

import pytest
from joblib import delayed

from mmwave_lib.study.checkpoints import TrialLog
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.trial import Case
from mmwave_lib.study.workers import worker_pool
from tests.study.processes import cluster

CASES = [Case("esprit", 0, n_paths=2, options={"n_blocks": 3})]


def test_a_lone_worker_does_the_work_and_a_lost_scheduler_is_one_message(tmp_path, monkeypatch):
    append, logged = TrialLog.append, []
    with cluster(tmp_path, n_workers=1) as (address, scheduler, (worker,)):
        monkeypatch.setattr("mmwave_lib.study.workers._MOST_SUBMITTED", 2)
        with worker_pool(1, address) as pool:
            assert list(pool(delayed(os.getpid)() for _ in range(5))) == [worker.pid] * 5
            with pytest.raises(FileNotFoundError):  # a task's own failure is not taken for the scheduler's
                list(pool([delayed(os.stat)(tmp_path / "missing")]))
        monkeypatch.setattr(TrialLog, "append", lambda *both: (append(*both), scheduler.kill(), scheduler.wait()))
        # Dask's loggers do not reach pytest's own handler.
        monkeypatch.setattr(logging.Logger, "handle", lambda _, record: logged.append(record))
        with pytest.raises(ConnectionError, match="lost the Dask scheduler"):
            Run(100, out=tmp_path, scheduler=address).simulate(CASES)
    assert logged == [] and b"\n" in next(tmp_path.glob(".trials/*.log")).read_bytes()
    assert Run(20, out=tmp_path).simulate(CASES) == Run(20).simulate(CASES)


def test_a_worker_ends_with_the_run_though_its_parent_id_never_changes():
    """So it is on Windows. Here the run is a sibling of the worker, to the same effect."""
    run = subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE)
    work = f"from mmwave_lib.study.workers import _exit_with; _exit_with({run.pid}); print(input()); input()"
    worker = subprocess.Popen([sys.executable, "-uc", work], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
    with run, worker:
        worker.stdin.write(b"alive\n")
        assert worker.stdout.readline().strip() == b"alive"
        run.kill()
        assert worker.wait(timeout=30) == 1


SCRIPT = """
import sys
import numpy as np
from mmwave_lib.study import Case, Metric, Run, Scenario, Scheme

def draw(rng):
    return rng.normal(size=(8, 4))

def estimator(Y, W, F, noise_var):
    return W @ Y @ F.conj().T

def worst(H, H_hat):
    return np.abs(H - H_hat).max()

scenarios = Scenario("drawn", draw), Scenario("set", np.random.default_rng(0).normal(size=(11, 8, 4)))
cases = [Case(s, 0, channel=c) for s in (Scheme.from_estimator(estimator, "Mine"), "lmmse") for c in scenarios]
metrics = ["nmse_db", Metric.from_function(worst, "worst")]
assert Run(12, scheduler=sys.argv[1]).simulate(cases, metrics) == Run(12).simulate(cases, metrics)
"""


def test_a_cluster_takes_the_functions_and_arrays_of_a_script(tmp_path):
    with cluster(tmp_path, n_workers=1) as (address, _, _):
        subprocess.run([sys.executable, "-c", SCRIPT, address], check=True)
