"""For the tests that start real processes."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


@contextmanager
def cluster(folder, n_workers):
    """A Dask cluster on loopback: its address, its scheduler and its workers."""
    pytest.importorskip("distributed")
    address_file = folder / "scheduler.json"

    def dask(role, *options):
        words = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", *options]
        command = [sys.executable, "-m", "dask", role, "--scheduler-file", str(address_file), *words]
        return subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)

    scheduler = dask("scheduler", "--port", "0")
    workers = [dask("worker", "--nthreads", "1", "--no-nanny") for _ in range(n_workers)]
    try:
        wait_until(lambda: address_file.exists() and address_file.read_text().rstrip().endswith("}"))
        yield json.loads(address_file.read_text())["address"], scheduler, workers
    finally:
        for member in (scheduler, *workers):
            member.kill()
            member.wait()
