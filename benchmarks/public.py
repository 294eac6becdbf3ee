"""Our angles on published measurements, beside MUSIC's: `python -m benchmarks.public FOLDER`.

docs/measured-data.md says where each file is. Whichever are in the folder, or below it, are run.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.io import loadmat
from scipy.signal import find_peaks

from mmwave_lib import Array, Sounding, calibrate
from mmwave_lib.commands.measurement import _places
from mmwave_lib.model.arrays import steering_matrix

JUNK = "0-5,25,53,89,117,127-129,139,167,203,231,251-255"
ROUTER_FLAGS = f"--var csi_data --axes 2 --subcarriers 1 --subcarrier-spacing 312.5e3 --skip-subcarriers {JUNK}"


def ours(file: Path, flags: str) -> tuple[list[list[dict]], str]:
    """The command's paths for each measurement, and its standard error."""
    words = [sys.executable, "-m", "mmwave_lib", "estimate", str(file), *flags.split(), "--json"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    return [entry["paths"] for entry in json.loads(done.stdout)["estimates"]], done.stderr


def music(snapshots: np.ndarray, n_sources: int, spacing: float = 0.5) -> np.ndarray:
    """The angles in degrees, from antennas x snapshots. MUSIC is told the number of sources."""
    degrees = np.linspace(-90, 90, 18_001)
    signal = np.linalg.svd(snapshots, full_matrices=False)[0][:, :n_sources]
    height = np.linalg.norm(signal.conj().T @ steering_matrix(np.radians(degrees), range(len(signal)), spacing), axis=0)
    peaks = find_peaks(np.r_[0, height, 0])[0] - 1
    return np.sort(degrees[peaks[np.argsort(-height[peaks])[:n_sources]]])


def listed(angles: object, digits: int = 1) -> str:
    return ", ".join(f"{angle:z.{digits}f}" for angle in np.ravel(angles))


def radar(file: Path) -> Iterator[str]:
    (paths,), _ = ours(file, "--var bv_final --axes 1 --paths 2")
    line = loadmat(file)["bv_final"].ravel()
    smoothed = sliding_window_view(line, len(line) // 2).T  # one snapshot needs spatial smoothing
    yield f"Radar: ours {listed(sorted(p['aoa_deg'] for p in paths), 2)}; MUSIC {listed(music(smoothed, 2), 2)}"


def router(file: Path) -> Iterator[str]:
    packets, messages = ours(file, f"{ROUTER_FLAGS} --reference reference --equal-power")
    used = np.delete(np.arange(256), _places(JUNK))
    data, reference = (loadmat(file)[name][:, used].swapaxes(1, 2) for name in ("csi_data", "reference"))
    calibrated = calibrate(data, Sounding(Array(4), frequencies=312.5e3 * used), reference, equal_power=True)
    first, theirs = [paths[0]["aoa_deg"] for paths in packets], [music(packet, 1) for packet in calibrated]
    yield (
        f"{file.stem}: one path in {sum(len(paths) == 1 for paths in packets)} of {len(packets)} packets; "
        f"largest error {np.abs(first).max():.2f}°, MUSIC's {np.abs(theirs).max():.2f}°; "
        f"{'a' if 'junk' in messages else 'no'} warning of junk"
    )


def sweep(file: Path, spacing: float) -> Iterator[str]:
    """One source, at each of several known angles."""
    with np.load(file) as stored, tempfile.TemporaryDirectory() as folder:
        truth, positions = stored["angle_deg"], stored["x"]
        np.save(Path(folder, "x.npy"), positions)
        found, _ = ours(Path(folder, "x.npy"), f"--axes 1 --snapshots 2 --spacing {spacing}")
    rows = {
        "True angle": [f"{angle:.1f}" for angle in truth],
        "Our first path": [f"{paths[0]['aoa_deg']:.1f}" for paths in found],
        "Its standard error": [f"{paths[0]['aoa_std_deg']:.1f}" for paths in found],
        "MUSIC": [listed(music(x, 1, spacing)) for x in positions],
        "Our number of paths": [str(len(paths)) for paths in found],
    }
    yield f"{file.stem}:"
    for name, cells in rows.items():
        yield f"| {name} | " + " | ".join(cells[k] for k in np.argsort(truth)) + " |"


FILES = {
    "realData_demo.mat": radar,
    "cable_4.mat": router,
    "cable_5.mat": router,
    "microphones.npz": lambda file: sweep(file, 0.3529),
    "sdr_sweep.npz": lambda file: sweep(file, 0.5),
}

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python -m benchmarks.public FOLDER")
    present = [file for name in FILES for file in Path(sys.argv[1]).rglob(name)]
    if not present:
        sys.exit(f"{sys.argv[1]} holds none of {', '.join(FILES)}")
    for each in present:
        print(*FILES[each.name](each), sep="\n", end="\n\n")
