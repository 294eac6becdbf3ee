"""What ten times the subcarriers cost `diffuse=True` and `estimate_channel`, on a 4 x 4 panel."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.estimators import peak_megabytes
from mmwave_lib import Array, Paths, Sounding, estimate, estimate_channel
from mmwave_lib.model.channel import complex_normal
from tests.helpers import resolved_paths

PANEL = Array(4, 4)


def scattering(rng: np.random.Generator, rays: int = 1500) -> Paths:
    """Rays about six directions, whose power decays in 300 ns."""
    centres = rng.uniform(-0.8, 0.8, (2, 6))[:, rng.integers(6, size=rays)] * [[1], [0.5]]
    azimuth, elevation = centres + rng.normal(0, [[0.1], [0.05]], (2, rays))
    gains, delays = complex_normal(rng, (rays,), 1 / rays), rng.exponential(300e-9, rays)
    return Paths(azimuth, np.zeros(rays), gains, aoa_elevation=elevation, delays=delays)


def with_diffuse(rng: np.random.Generator, count: int) -> Callable[[], object]:
    sounding = Sounding(PANEL, frequencies=312.5e3 * np.arange(count))
    data = sounding.response(resolved_paths(rng, sounding)) + 0.3 * sounding.response(scattering(rng, 6000))
    return partial(estimate, data + complex_normal(rng, data.shape, 1e-3), sounding=sounding, diffuse=True)


def whole_channel(rng: np.random.Generator, count: int) -> Callable[[], object]:
    """Pilots on every fourth subcarrier."""
    sounding, target = (Sounding(PANEL, frequencies=15e3 * np.arange(0, 4 * count, step)) for step in (4, 1))
    data = sounding.response(scattering(rng)) + complex_normal(rng, sounding.shape, 0.03)
    return partial(estimate_channel, data, sounding, noise_var=0.03, target=target)


def cost(work: Callable[[], object]) -> tuple[float, float]:
    """Seconds, and the peak of what it allocates in MB."""
    peak = peak_megabytes(work)
    start = time.perf_counter()
    work()
    return time.perf_counter() - start, peak


def long_bands() -> None:
    print("| Work | Subcarriers | Time | Memory | For ten times as many | Ratios |\n" + "| --- " * 6 + "|")
    for name, make, counts in (
        ("`diffuse=True`", with_diffuse, (256,)),
        ("`estimate_channel`", whole_channel, (156, 328)),
    ):
        for count in counts:
            short, long = (np.array(cost(make(np.random.default_rng(0), n))) for n in (count, 10 * count))
            time_ratio, memory_ratio = long / short
            print(
                f"| {name} | {count} | {short[0]:.2f} s | {short[1]:.0f} MB | {long[0]:.1f} s, {long[1]:.0f} MB "
                f"| {time_ratio:.0f} and {memory_ratio:.1f} |",
                flush=True,
            )
