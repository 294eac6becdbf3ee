"""The estimators beside the literal transcription of Algorithm 1."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.process import measure
from mmwave_lib import estimate
from tests.helpers import algorithm_1, by_aoa, noisy_block

_LARGE_RUN = """
import numpy as np
from mmwave_lib import estimate
from tests.helpers import noisy_block
estimate(noisy_block(np.random.default_rng(0), 5, 10, (300, 300))[1], 5)
"""


def peak_megabytes(work: Callable[[], object]) -> float:
    """The most that this call allocates at once."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def milliseconds(work: dict[str, tuple[Callable, list]], rounds: int = 3) -> dict[str, float]:
    """Mean time for one block. Contestants take turns, and each keeps its best round."""
    best = dict.fromkeys(work, np.inf)
    for _ in range(rounds):
        for name, (function, blocks) in work.items():
            start = time.perf_counter()
            for block in blocks:
                function(block)
            best[name] = min(best[name], 1e3 * (time.perf_counter() - start) / len(blocks))
    return best


def small_blocks() -> None:
    print("| L | SNR | Literal | ESPRIT | Faster by | ML, L unknown | Faster by | Largest angle difference |")
    print("| --- " * 8 + "|")
    rng = np.random.default_rng(0)
    for n_paths, snr_db in [(5, -10), (5, 0), (5, 10), (5, 20), (10, -10), (10, 10)]:
        blocks = [noisy_block(rng, n_paths, snr_db)[1] for _ in range(100)]
        literal, fast = partial(algorithm_1, n_paths=n_paths), partial(estimate, n_paths=n_paths)
        gap = max(np.abs(np.subtract(by_aoa(fast(block))[:2], literal(block)[:2])).max() for block in blocks)
        slow, esprit, ml = milliseconds(
            {
                "literal": (literal, blocks[:10]),
                "esprit": (fast, blocks),
                "ml": (partial(estimate, method="ml"), blocks),
            }
        ).values()
        print(
            f"| {n_paths} | {snr_db} dB | {slow:.1f} ms | {esprit:.2f} ms | {slow / esprit:.0f} "
            f"| {ml:.2f} ms | {slow / ml:.0f} | {gap:.0e} rad |"
        )


def large_block() -> None:
    rng = np.random.default_rng(0)
    small, large = ([noisy_block(rng, 5, 10, (side, side))[1] for _ in range(10)] for side in (30, 300))
    literal, fast = partial(algorithm_1, n_paths=5), partial(estimate, n_paths=5)
    slow, ours = milliseconds({"literal": (literal, small), "large": (fast, large)}).values()
    _, peak = measure(_LARGE_RUN)
    print(f"300 x 300: {ours:.0f} ms, or {ours / slow:.1f} literal runs at 30 x 30; the process peaks at {peak:.0f} MB")
