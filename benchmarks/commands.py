"""The two commands, timed from outside as a user runs them."""

import os
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.process import RELEASE, measure, side_by_side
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


_TRIALS = """
import sys, time
from mmwave_lib.study.paper import paper_cases
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import run_trial
for trial in sys.stdin:
    start, scores = time.perf_counter(), []
    for panel in ("fig1a", "fig1b", "fig2", "fig3", "fig4a", "fig4b"):
        metrics = ["ase", "ber"] if "4" in panel else ["nmse_db"]
        scores += run_trial(paper_cases(panel), metrics, SCHEMES, 0, int(trial)).ravel().tolist()
    print(time.perf_counter() - start, *scores, flush=True)
"""


def against_release(commit: str = RELEASE, trials: int = 36) -> None:
    """Trials of the paper's figures, by turns with those of an earlier release."""
    with side_by_side(_TRIALS, commit) as run:
        table = np.array([run(trial) for trial in range(trials + 1)])
    before, now = table[1:, :, 0].mean(axis=0)  # the first trial also builds the codebooks
    old, new = table[:, 0, 1:], table[:, 1, 1:]
    print(f"a trial of Figs. 1-5: {before:.2f} s at {commit}, {now:.2f} s now, {before / now:.2f} times as fast")
    print(f"largest relative difference in a score: {np.max(np.abs(new - old) / np.where(old, old, 1)):.0e}")
