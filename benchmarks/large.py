"""Measurements of millions of entries, each in a new process, in units of one `numpy.fft.fftn` of the same data."""

import subprocess
import sys

_ONE = """
import sys, time
import numpy as np
from mmwave_lib import Array, Sounding, estimate
from mmwave_lib.model.channel import complex_normal
from tests.helpers import paths_for, whole_nmse

def seconds(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start

*sides, n_subcarriers, n_rays = map(int, sys.argv[1:])
rng, band = np.random.default_rng(0), 1e6 * np.arange(n_subcarriers) if n_subcarriers else None
sounding = Sounding(Array(*sides[:2]), Array(*sides[2:]), frequencies=band)
truth, data = paths_for(rng, sounding, n_rays), complex_normal(rng, sounding.shape, 0.25)
data += sounding.response(truth)
found, ours = seconds(lambda: estimate(data, sounding=sounding if n_subcarriers else None))
peak = next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM")) * 1024
unit = min(seconds(lambda: np.fft.fftn(data))[1] for _ in range(3))
error = 10 * np.log10(whole_nmse(sounding, found, truth))
print(data.nbytes / 1e6, len(found), ours, ours / unit, peak / 1e6, error)
"""


def _table(rows: dict[str, str]) -> None:
    print("| Sounding | Rays | Data | Paths | Time | FFTs | Peak memory | NMSE |\n" + "| --- " * 8 + "|")
    for name, line in rows.items():
        numbers = map(float, subprocess.check_output([sys.executable, "-c", _ONE, *line.split()]).split())
        print(
            "| {} | {:.0f} MB | {:.0f} | {:.1f} s | {:.0f} | {:.0f} MB | {:.1f} dB |".format(name, *numbers), flush=True
        )


def five_g() -> None:
    _table({f"32 x 32 panel, 3,300 subcarriers | {rays}": f"32 32 1 1 3300 {rays}" for rays in (5, 100)})


def corners() -> None:
    _table(
        {
            "A plain block of 2,048 x 2,048 | 100": "2048 1 2048 1 0 100",
            "8 x 4 panel, 65,536 subcarriers | 100": "8 4 1 1 65536 100",
            "32 x 32 panel at the MS, 3,300 subcarriers | 100": "1 1 32 32 3300 100",
            "16 x 16 and 8 x 8 panels, 256 subcarriers | 100": "16 16 8 8 256 100",
        }
    )
