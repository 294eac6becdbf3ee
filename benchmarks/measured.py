"""The options for measured data: `diffuse` and `snapshots`."""

import time

import numpy as np

from mmwave_lib import Array, Sounding, estimate
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.study.data import city_links
from tests.helpers import ar1_noise, covered, diffuse_tail, resolved_paths, whole_nmse


def _timed(*arguments: object, **options: object) -> tuple[object, float]:
    start = time.perf_counter()
    return estimate(*arguments, **options), time.perf_counter() - start


def diffuse(trials: int = 100, plain_trials: int = 3) -> None:
    rng = np.random.default_rng(0)
    print("| Antennas | Remainder | Order right | Coverage | Warns | Time, over that without |\n" + "| --- " * 6 + "|")
    for array in (Array(8, 4), Array(4)):
        sounding = Sounding(array, frequencies=312.5e3 * np.arange(-32, 32))
        for kind in (5, 15, 30, "AR(1) noise", "White noise"):
            right, warned, hits, seconds, errors = 0, 0, [], [], []
            for trial, truth in enumerate(resolved_paths(rng, sounding) for _ in range(trials)):
                if isinstance(kind, int):
                    rest = diffuse_tail(rng, sounding, truth.delays.min(), 10 ** (-kind / 10))
                    rest += complex_normal(rng, sounding.shape, 4e-4)
                else:
                    rest = ar1_noise(rng, sounding.shape, 0.03, 0.7 * (kind != "White noise"))
                data = sounding.response(truth) + rest
                found, ours = _timed(data, sounding=sounding, diffuse=True)
                right, warned = right + (len(found) == 3), warned + bool(found.warnings)
                hits.append(list(covered(sounding, found, truth).values()))
                if trial < plain_trials or kind == "White noise":
                    plain, theirs = _timed(data, sounding=sounding)
                    seconds.append((ours, theirs))
                    errors.append([whole_nmse(sounding, each, truth) for each in (found, plain)])
            shares, name = np.mean(hits, axis=(0, 2)), f"A tail {kind} dB down" if isinstance(kind, int) else kind
            print(
                f"| {array.columns} x {array.rows} | {name} | {right / trials:.0%} | {shares.min():.0%} to "
                f"{shares.max():.0%} | {warned / trials:.0%} | {np.divide(*np.sum(seconds, axis=0)):.2f} |",
                flush=True,
            )
        print(f"In white noise, diffuse=True loses {10 * np.log10(np.divide(*np.mean(errors, axis=0))):.2f} dB")


def city() -> None:
    rng = np.random.default_rng(0)
    for noise_var in (0.025, 0.00025):
        rows = []
        for block in (link.channel(30, 30) for link in city_links()):
            data = block + complex_normal(rng, block.shape, noise_var)
            found = [estimate(data, method="ml", diffuse=flag) for flag in (False, True)]
            rows.append([(len(each), nmse(block, each.channel(30, 30)), bool(each.warnings)) for each in found])
        for flag, (order, error, warned) in zip((False, True), np.mean(rows, axis=0), strict=True):
            print(f"noise {noise_var}, diffuse={flag}: {order:.1f} paths", end=", ")
            print(f"NMSE {10 * np.log10(error):.1f} dB, warns in {warned:.0%}")


def snapshots() -> None:
    rng, steering = np.random.default_rng(0), np.exp(1j * np.outer([0.9, -1.7], np.arange(8)))
    for count in (200, 2000, 20_000, 200_000):
        data = complex_normal(rng, (count, 2)) @ steering + complex_normal(rng, (count, 8))
        print(f"{count} snapshots on 8 antennas: {1e3 * min(_timed(data, snapshots=True)[1] for _ in range(3)):.0f} ms")
