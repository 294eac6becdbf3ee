"""The two commands, timed from outside as a user runs them."""

import contextlib
import os
import subprocess
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.process import measure
from tests.helpers import noisy_block

_COMMAND = """
import sys
from mmwave_lib.cli import main
if status := main(sys.argv[1:]):
    sys.exit(status)
"""


def reproduce(*words: object) -> float:
    with tempfile.TemporaryDirectory() as empty:
        return measure(_COMMAND, "reproduce", *words, "--out", empty)[0]


def stacks() -> None:
    rng, measured = np.random.default_rng(0), {}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "stack.npy")
        words = ("estimate", file, "--axes", "1,2", "--out", file.with_suffix(".csv"))
        for count in (10, 1000, 10_000):
            np.save(file, [noisy_block(rng, 5, 10)[1] for _ in range(count)])
            with mock.patch.dict(os.environ, LOKY_MAX_CPU_COUNT="1"):
                one = measured[count] = np.array(measure(_COMMAND, *words))
            alone = file.with_suffix(".csv").read_bytes()
            every = measure(_COMMAND, *words)
            assert file.with_suffix(".csv").read_bytes() == alone, "the number of cores changed the estimates"
            print(
                f"{count} matrices of 30 x 30: {one[0]:.1f} s and {one[1]:.0f} MB on one core, "
                f"{every[0]:.1f} s and {every[1]:.0f} MB on all"
            )
    seconds, memory = (measured[10_000] - measured[10]) / (measured[1000] - measured[10])
    print(f"less start-up, ten times the matrices take {seconds:.1f} times the time and {memory:.1f} times the memory")


def workers() -> None:
    one, two = (reproduce("fig1", "--jobs", jobs) for jobs in (1, 2))
    print(f"Fig. 1, 1,000 trials: {one:.0f} s on one worker, {two:.0f} s on two, {one / two:.2f} times as fast")


def figures() -> None:
    print(f"make preview: {reproduce('all', '--trials', 5):.0f} s")
    print(f"make figures: {reproduce() / 60:.1f} min")


def against_release(commit: str = "4cde269", trials: int = 100) -> None:
    """The paper's figures beside those of an earlier release, which git takes out of this clone."""
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.run(["git", "archive", commit, "mmwave_lib", "notebooks"], capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive.stdout, check=True)
        seconds = {}
        for name, folder in ((commit, earlier), ("this", str(Path.cwd()))):
            with contextlib.chdir(folder), mock.patch.dict(os.environ, PYTHONPATH=folder):
                seconds[name] = reproduce("--trials", trials)
    before, now = seconds.values()
    print(f"reproduce --trials {trials}: {before:.0f} s at {commit}, {now:.0f} s now, {before / now:.2f} times as fast")
