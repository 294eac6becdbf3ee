"""The two commands, timed from outside as a user runs them."""

import tempfile
from pathlib import Path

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
        for count in (1, 1000, 10_000):
            np.save(file, [noisy_block(rng, 5, 10)[1] for _ in range(count)])
            words = ("estimate", file, "--axes", "1,2", "--out", file.with_suffix(".csv"))
            measured[count] = np.array(measure(_COMMAND, *words))
            print(f"{count} matrices of 30 x 30: {measured[count][0]:.1f} s, {measured[count][1]:.0f} MB")
    seconds, memory = (measured[10_000] - measured[1]) / (measured[1000] - measured[1])
    print(f"less start-up, ten times the matrices take {seconds:.1f} times the time and {memory:.1f} times the memory")


def workers() -> None:
    one, two = (reproduce("fig1", "--jobs", jobs) for jobs in (1, 2))
    print(f"Fig. 1, 1,000 trials: {one:.0f} s on one worker, {two:.0f} s on two, {one / two:.2f} times as fast")


def figures() -> None:
    print(f"make preview: {reproduce('all', '--trials', 5):.0f} s")
    print(f"make figures: {reproduce() / 60:.1f} min")
