"""Each public function and scheme with the default threads, beside one thread, and beside the last release on one."""

import numpy as np

from benchmarks.process import ONE_THREAD, RELEASE, by_turns, released

_WORK = """
import sys, time, warnings
import numpy as np
from mmwave_lib import *
from mmwave_lib.analysis.bounds import cramer_rao
from mmwave_lib.model.clusters import clustered_paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.study.schemes import SCHEMES
from tests.helpers import *

warnings.simplefilter("ignore")
rng = np.random.default_rng(0)
hertz = lambda count: 312.5e3 * np.arange(count)
noisy = lambda sounding, paths, level: sounding.response(paths) + complex_normal(rng, sounding.shape, level)

def fit(sounding, rays, level, read=False, **options):
    data = noisy(sounding, paths_for(rng, sounding, rays), level)
    where = {} if options.pop("plain", False) else {"sounding": sounding}
    return lambda: (str if read else len)(estimate(data, **where, **options))

def diffuse(array, count):
    sounding = Sounding(array, frequencies=hertz(count))
    data = noisy(sounding, resolved_paths(rng, sounding), 4e-4) + diffuse_tail(rng, sounding, 0, 0.1)
    return lambda: estimate(data, sounding=sounding, diffuse=True)

def channel(sounding, rays):
    data = noisy(sounding, rays, 0.03)
    return lambda: estimate_channel(data, sounding, noise_var=0.03)

def pilots(count):
    return channel(Sounding(Array(16), Array(64), precoder=random_beams(rng, 64, count)), clustered_paths(rng, 8))

def scheme(name, **link):
    H = random_paths(rng, 5).channel(64, 64)
    return lambda: SCHEMES[name].run(Link(H, Hardware(), 0.1, np.random.default_rng(0), **link), 5)

def snapshots(count):
    data = complex_normal(rng, (count, 2)) @ np.exp(1j * np.outer([0.9, -1.7], range(8)))
    data += complex_normal(rng, data.shape)
    return lambda: estimate(data, snapshots=True)

def bound(n_paths):
    paths = random_paths(rng, n_paths)
    return lambda: cramer_rao(paths, range(30), range(30), 0.1)

def calibration():
    sounding = Sounding(Array(4), frequencies=hertz(256))
    packets = 1 + complex_normal(rng, (20, *sounding.shape), 0.01)
    return lambda: calibrate(packets, sounding, packets[:10])

block = lambda side: Sounding(Array(side), Array(side))
panel = lambda count, side=4: Sounding(Array(side, side), frequencies=hertz(count))
work = {}
for line in sys.stdin:
    if line not in work:
        work[line] = eval(line)
        work[line]()
    start, calls = time.perf_counter(), 0
    while time.perf_counter() < start + 0.25:
        work[line]()
        calls += 1
    print((time.perf_counter() - start) / calls, flush=True)
    time.sleep(0.15)  # until this process's threads have stopped spinning
"""
CASES = {
    "ESPRIT, 30 x 30, 5 paths given": "fit(block(30), 5, 0.025, plain=True, n_paths=5)",
    "ESPRIT, 30 x 30, 10 paths": "fit(block(30), 10, 0.025, plain=True)",
    "ESPRIT, 300 x 300": "fit(block(300), 5, 0.025, plain=True)",
    "ML, 30 x 30, 5 paths": "fit(block(30), 5, 0.025)",
    "ML, 30 x 30, 20 paths": "fit(block(30), 20, 0.001)",
    "Printing an estimate of 200 rays, 30 x 30": "fit(block(30), 200, 0.001, read=True, plain=True)",
    "ML, 32 x 32 beams": "fit(swept(rng, Array(64), 32), 5, 0.025)",
    "ML, 8 x 8 panels, 16 x 16 beams, 32 subcarriers": "fit(swept(rng, Array(8, 8), 16, 32), 5, 0.25)",
    "ML, 16 x 16 panel, 1,100 subcarriers, 100 rays": "fit(panel(1100, 16), 100, 0.25)",
    "200 snapshots": "snapshots(200)",
    "20,000 snapshots": "snapshots(20_000)",
    "`diffuse`, 8 x 4 panel, 64 subcarriers": "diffuse(Array(8, 4), 64)",
    "`diffuse`, 4 x 4 panel, 256 subcarriers": "diffuse(Array(4, 4), 256)",
    "`estimate_channel`, 16 pilots": "pilots(16)",
    "`estimate_channel`, 38 pilots": "pilots(38)",
    "`estimate_channel`, 4 x 4 panel, 156 subcarriers": "channel(panel(156), paths_for(rng, panel(156), 100))",
    "`calibrate`": "calibration()",
    "`cramer_rao`, 20 paths": "bound(20)",
    **{f"The scheme `{name}`": f"scheme({name!r})" for name in ("omp", "acs", "spread", "scan", "adaptive")},
    "`adaptive` with phase noise": "scheme('adaptive', jitter_deg=5, offset_deg=0.3)",
}


def threads(rounds: int = 5) -> None:
    print(f"| Work | Default threads | Over one thread | One thread, over {RELEASE} |\n" + "| --- " * 4 + "|")
    with released() as earlier, by_turns(_WORK, [(".", {}), (".", ONE_THREAD), (earlier, ONE_THREAD)]) as run:
        for name, code in CASES.items():
            default, one, before = np.min([run(code) for _ in range(rounds)], axis=0)[:, 0]
            print(f"| {name} | {1e3 * default:.3g} ms | {default / one:.2f} | {one / before:.2f} |", flush=True)
