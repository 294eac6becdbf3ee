"""What standard errors and warnings cost, which faults they catch, and how often the search goes wrong."""

import numpy as np

from benchmarks.process import RELEASE, side_by_side
from mmwave_lib import Array, Sounding, estimate
from tests.helpers import faulty, paths_for, swept, whole_nmse

_SPEED = """
import sys, time
import numpy as np
from mmwave_lib import Array, estimate
from tests.helpers import complex_normal, noisy_block, paths_for, swept
rng = np.random.default_rng(0)
blocks = [noisy_block(rng, 5, 10)[1] for _ in range(40)]
work = [(blocks, {"n_paths": 5}), (blocks, {}), (blocks, {"method": "ml"}), (blocks, {"method": "ml", "n_paths": 5})]
for sounding in (swept(rng, Array(64), 32), swept(rng, Array(8, 8), 16, 32)):
    data = [sounding.response(paths_for(rng, sounding)) + complex_normal(rng, sounding.shape, 0.25) for _ in range(20)]
    work.append((data, {"sounding": sounding}))
for line in sys.stdin:
    data, options = work[int(line)]
    start = time.perf_counter()
    found = [estimate(each, **options) for each in data]
    middle = time.perf_counter()
    [(each.aoa_std, each.warnings) for each in found]
    print(1e3 * (middle - start) / len(data), 1e3 * (time.perf_counter() - middle) / len(data), flush=True)
"""


def speed() -> None:
    names = ["ESPRIT, order given", "ESPRIT", "ML", "ML, order given", "ML, beams", "ML, panels and subcarriers"]
    with side_by_side(_SPEED) as run:
        for number, name in enumerate(names):
            (before, read_before), (now, reading) = np.min([run(number) for _ in range(15)], axis=0)
            print(
                f"{name}: {now:.2f} ms, {now / before:.2f} times {RELEASE}'s; reading errors and warnings takes "
                f"{reading:.2f} ms, {reading / read_before:.2f} times as long as there"
            )


def _soundings(rng: np.random.Generator) -> dict[str, Sounding]:
    return {
        "30 x 30 block": Sounding(Array(30), Array(30)),
        "24 x 24 random beams on lines of 64": swept(rng, Array(64), 24),
        "8 x 4 panel, 32 subcarriers": Sounding(Array(8, 4), frequencies=1e6 * np.arange(32)),
    }


def warnings(clean: int = 1000, faults: int = 40) -> None:
    rng = np.random.default_rng(0)
    for name, sounding in (_soundings(rng) | {"8 x 8 block": Sounding(Array(8), Array(8))}).items():
        shares = []
        for fault in ("clean", "coloured noise", "dense scattering", "phase errors"):
            trials, options = clean if fault == "clean" else faults, {} if "block" in name else {"sounding": sounding}
            draws = (faulty(rng, sounding, paths_for(rng, sounding, rng.integers(1, 6)), fault) for _ in range(trials))
            shares.append(f"{fault} {np.mean([bool(estimate(data, **options).warnings) for data in draws]):.1%}")
        print(name, *shares, sep="; ", flush=True)


def local_minima(trials: int = 500) -> None:
    rng = np.random.default_rng(0)
    for antennas, beams in ((16, 6), (64, 8), (4, None)):
        wrong = 0
        for _ in range(trials):
            sounding = swept(rng, Array(antennas), beams) if beams else Sounding(Array(4), Array(4))
            truth = paths_for(rng, sounding)
            wrong += whole_nmse(sounding, estimate(sounding.response(truth), 5, sounding=sounding), truth) > 1e-8
        print(f"lines of {antennas}, {beams or 'no'} beams: {wrong / trials:.1%} of fits are wrong", flush=True)
