"""The comparison on other arrays: the schemes' own settings, the cost of a trial, and a data set's memory."""

import math
import subprocess
import sys
import tempfile
import time
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.estimators import milliseconds
from mmwave_lib import Array, Sounding
from mmwave_lib.model.arrays import _thin_array, spread_antennas
from mmwave_lib.study import Case, Run, Scenario
from mmwave_lib.study._rows import options_of
from mmwave_lib.study.wideband import random_wideband_paths
from tests.helpers import algorithm_1, noisy_block

# Antennas and RF chains at the BS and at the MS, and slots.
ARRAYS = [
    (8, 8, 2, 2, 40),
    (32, 16, 4, 4, 64),
    (32, 16, 4, 2, 64),
    (64, 1, 4, 1, 12),
    (64, 4, 4, 2, 32),
    (64, 16, 4, 4, 32),
    (64, 64, 4, 4, 300),
    (128, 8, 4, 4, 16),
    (128, 128, 4, 4, 300),
    (256, 16, 4, 4, 32),
    (256, 16, 8, 2, 128),
]
_SIZES_TRIED = 10


def _sizes(most: int) -> list[int]:
    return sorted(
        {round(size) for size in np.geomspace(1, most, _SIZES_TRIED)} | {round(most * k / 8) or 1 for k in range(1, 9)}
    )


def _rivals(scheme: str, n_bs: int, n_ms: int, n_rf: int, n_rf_ms: int, slots: int) -> list[dict]:
    """Settings within the budget: for some sizes at one end, the largest that fits at the other."""
    per_bs, per_ms = (n_rf, 1) if scheme == "omp" else (n_rf - 1, max(n_rf_ms - 1, 1))
    most_bs, most_ms = math.ceil(n_bs / per_bs), math.ceil(n_ms / per_ms)
    pairs = {(bs, min(most_ms, slots // (bs * per_ms))) for bs in _sizes(min(most_bs, slots))}
    pairs |= {(min(most_bs, slots // (ms * per_ms)), ms) for ms in _sizes(most_ms)}
    fewest_ms = min(n_ms, 2 if scheme == "omp" else 3)
    pairs = {(bs, ms) for bs, ms in pairs if bs * per_bs >= 6 and ms * per_ms >= fewest_ms}
    if scheme == "esprit":
        return [{"n_blocks": pair} for pair in sorted(pairs)]
    grids = [(points * n_bs, points * n_ms) for points in (2, 4, 8)]
    return [{"n_beams": (bs * n_rf, ms), "grid_size": grid} for (bs, ms), grid in product(sorted(pairs), grids)]


def settings() -> None:
    """Each scheme's own choice beside the best of a search. The search has its own seed, so its luck is not scored."""
    print(
        "| Antennas | RF chains | Slots | Scheme | Own choice | NMSE | Best found | NMSE | Behind by |\n"
        + "| --- " * 9
        + "|"
    )
    for (n_bs, n_ms, n_rf, n_rf_ms, slots), scheme in product(ARRAYS, ("esprit", "omp")):
        case = partial(Case, scheme, 10, 3, n_rf, n_bs=n_bs, n_ms=n_ms, n_rf_ms=n_rf_ms, slots=slots)
        rivals = _rivals(scheme, n_bs, n_ms, n_rf, n_rf_ms, slots)
        for trials, kept in ((15, 5), (100, 1)):
            rows = Run(trials, seed=1).simulate([case(options=options) for options in rivals]).rows
            rivals = [rivals[number] for number in np.argsort([row.mean for row in rows])[:kept]]
        own, best = Run(300).simulate([case(), case(options=rivals[0])]).rows
        own_size, best_size = (
            ", ".join(" x ".join(map(str, options_of(row.options)[name])) for name in rivals[0]) for row in (own, best)
        )
        print(
            f"| {n_bs} x {n_ms} | {n_rf}, {n_rf_ms} | {slots} | {scheme.upper()} | {own_size} | {own.mean:.1f} | "
            f"{best_size} | {best.mean:.1f} | {own.mean - best.mean:z.1f} |",
            flush=True,
        )
    case = partial(Case, "omp", 10, 3, n_bs=32, n_ms=16, slots=64)
    for points in (2, 4, 8, 16, 32):
        nmse, seconds = (
            Run(300).simulate([case(options={"grid_size": (32 * points, 16 * points)})], ["nmse_db", "seconds"]).rows
        )
        print(f"OMP at 32 x 16, {points} grid points an antenna: {nmse.mean:.1f} dB in {1000 * seconds.median:.1f} ms")


def speed() -> None:
    """Five schemes together on 32 x 16 antennas, and the choice of a large spread set."""
    rng, snrs, trials = np.random.default_rng(0), (0, 10, 20), 200
    schemes = ("esprit", "omp", "nomp", "ls", "lmmse")
    cases = [Case(scheme, snr, 3, n_bs=32, n_ms=16, n_rf_ms=2, slots=64) for scheme in schemes for snr in snrs]
    blocks = [noisy_block(rng, 5, 10)[1] for _ in range(5)]
    work = {"literal": (partial(algorithm_1, n_paths=5), blocks), "ours": (Run(trials).simulate, [cases])}
    literal, ours = milliseconds(work, 2).values()
    each = ours / trials / len(snrs)
    print(f"{', '.join(schemes)}: {each:.1f} ms for each trial and SNR, or {each / literal:.3f} literal runs")
    _thin_array.cache_clear()
    start = time.perf_counter()
    spread_antennas(2048, 1000)
    seconds = time.perf_counter() - start
    print(f"spread_antennas(2048, 1000): {seconds:.2f} s, or {1000 * seconds / literal:.1f} literal runs")


def panels() -> None:
    """The baselines on 8 x 4 and 4 x 2 panels with 12 subcarriers, three paths, 32 slots and an SNR of 0 dB."""
    sounding = Sounding(Array(8, 4), Array(4, 2), frequencies=1e6 * np.arange(12))
    scenario = Scenario("OFDM", random_wideband_paths, sounding)
    cases = [Case(scheme, 0, 3, channel=scenario, slots=32) for scheme in ("ls", "lmmse", "omp", "nomp", "crb_beams")]
    for row in Run(200).simulate(cases).rows:
        print(f"{row.scheme}: median NMSE {row.median:.1f} dB, mean {row.mean:.1f} dB")


def dataset() -> None:
    """The peak memory of writing 10,000 trials of 64 x 64 channels at one SNR, beside the file's size."""
    peak = "print(next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1])"
    for suffix in (".mat", ".npz", ".h5"):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"set{suffix}")
            words = ["dataset", str(path), "--trials", "10000", "--snr", "10", "--slots", "300"]
            code = f"from mmwave_lib.cli import main; main({words}); {peak}"
            printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
            size, memory = path.stat().st_size / 1e6, int(printed.split()[-1]) * 1024 / 1e6
        print(f"{suffix}: {size:.0f} MB, written with a peak of {memory:.0f} MB, or {memory / size:.2f} times as much")
