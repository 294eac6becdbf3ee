"""Snapshots on arrays that are not ideal, and ESPRIT beside maximum likelihood on every kind of evenly sampled data."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.random_soundings import STEP_HZ, draw_paths
from mmwave_lib import Array, Paths, Sounding, estimate
from mmwave_lib.model.arrays import steering_matrix
from mmwave_lib.model.channel import complex_normal


class Scene(NamedTuple):
    """Sources on a line of antennas. The errors are standard deviations, and the SNR is the first source's."""

    powers_db: Sequence[float] | None = None  # None draws one to three, within 6 dB
    coherent: bool = False
    phase_deg: float = 0
    gain_db: float = 0
    coupling: float = 0
    snr_db: float = 20
    antennas: tuple[int, int] = (6, 16)  # the fewest and the most
    snapshots: int = 300


def snapshots_of(rng: np.random.Generator, scene: Scene) -> tuple[np.ndarray, np.ndarray]:
    """The data, and the sources' angles. Those lie within ±60°, at least a beamwidth apart."""
    n = rng.integers(scene.antennas[0], scene.antennas[1] + 1)
    powers_db = np.r_[0, rng.uniform(-6, 0, rng.integers(3))] if scene.powers_db is None else np.array(scene.powers_db)
    while True:
        angles = np.radians(rng.uniform(-60, 60, len(powers_db)))
        sines = np.sort(np.sin(angles))
        if np.diff(sines, append=sines[0] + 2).min() > 2 / n:
            break
    errors = 10 ** (rng.normal(0, scene.gain_db, n) / 20) * np.exp(1j * np.radians(rng.normal(0, scene.phase_deg, n)))
    coupling = np.eye(n) + scene.coupling * np.exp(2j * np.pi * rng.random()) * (np.eye(n, k=1) + np.eye(n, k=-1))
    amplitudes = 10 ** (powers_db / 20) * np.exp(2j * np.pi * rng.random(len(angles)))
    signals = complex_normal(rng, (scene.snapshots, 1 if scene.coherent else len(angles))) * amplitudes
    clean = signals @ (errors[:, None] * coupling @ steering_matrix(angles, range(n))).T
    return clean + complex_normal(rng, clean.shape, 10 ** (-scene.snr_db / 10)), angles


def shares(scene: Scene, trials: int, seed: int = 0) -> np.ndarray:
    """How often the order is right, how often an interval then covers, and how often there is a warning."""
    right, hits, warned = [], [], []
    for trial in range(trials):
        data, angles = snapshots_of(np.random.default_rng([seed, trial]), scene)
        found = estimate(data, snapshots=True)
        right.append(len(found) == len(angles))
        warned.append(bool(found.warnings))
        if right[-1]:
            order = np.argsort(found.aoa)
            hits.extend(np.abs(found.aoa[order] - np.sort(angles)) < 1.96 * found.aoa_std[order])
    return np.array([np.mean(right), np.mean(hits or np.nan), np.mean(warned)])


ERRORS = {"phase_deg": 8, "gain_db": 1}
SCENES = {
    "Ideal": Scene(),
    "Ideal, at an SNR of -10 dB": Scene(snr_db=-10),
    "Ideal, coherent at 0, -20 and -26 dB": Scene([0, -20, -26], True),
    "2° and 0.25 dB": Scene(phase_deg=2, gain_db=0.25),
    "8° and 1 dB": Scene(**ERRORS),
    "Coupling of 0.15": Scene(coupling=0.15),
    "8° and 1 dB, coherent at 0 and -6 dB": Scene([0, -6], True, **ERRORS),
    "Coupling of 0.15, coherent at 0 and -6 dB": Scene([0, -6], True, coupling=0.15),
}


def imperfect(trials: int = 500) -> None:
    print("| Array and sources | Order right | Coverage | Warns |\n" + "| --- " * 4 + "|")
    for name, scene in SCENES.items():
        print(f"| {name} |", *(f"{share:.0%} |" for share in shares(scene, trials)), flush=True)
    levels = (-10, -15, -20, -25, -30)
    print("\n| Second source |", *(f"{level} dB |" for level in levels), "\n" + "| --- " * 6 + "|")
    for name, coherent in (("Independent", False), ("Coherent", True)):
        kept = (shares(Scene([0, level], coherent, **ERRORS), trials // 2)[0] for level in levels)
        print(f"| {name} |", *(f"{share:.0%} |" for share in kept), flush=True)


def band(count: int) -> np.ndarray:
    return STEP_HZ * np.arange(count)


EVENLY_SAMPLED = {
    "A line of 40": (Sounding(Array(40)), 0),
    "64 subcarriers": (Sounding(Array(1), frequencies=band(64)), 0),
    "An 8 x 6 panel": (Sounding(Array(8, 6)), 0),
    "8 antennas, 48 subcarriers": (Sounding(Array(8), frequencies=band(48)), 0),
    "Panels of 4 x 4 and 3 x 2, 12 subcarriers": (Sounding(Array(4, 4), Array(3, 2), frequencies=band(12)), 0),
    "8 antennas, 100 snapshots": (Sounding(Array(8)), 100),
    "32 antennas, 100 snapshots": (Sounding(Array(32)), 100),
    "An 8 x 8 block, 20 snapshots": (Sounding(Array(8), Array(8)), 20),
    "A 4 x 4 panel, 16 subcarriers, 10 snapshots": (Sounding(Array(4, 4), frequencies=band(16)), 10),
}


def measured(
    rng: np.random.Generator, sounding: Sounding, paths: Paths, snapshots: int, noise_var: float
) -> np.ndarray:
    """With `snapshots`, each has fresh Rayleigh gains."""
    if not snapshots:
        return sounding.response(paths) + complex_normal(rng, sounding.shape, noise_var)
    atoms = sounding.atoms
    gains = paths.gains[:, None] * complex_normal(rng, (len(paths), snapshots))
    singles = [sounding.response(atoms.paths(each[:, None], np.ones(1), 0.5)) for each in atoms.increments(paths).T]
    return np.tensordot(gains.T, singles, 1) + complex_normal(rng, (snapshots, *sounding.shape), noise_var)


def error_ratios(sounding: Sounding, snapshots: int, trials: int) -> np.ndarray:
    """For each coordinate, the RMS error of ESPRIT over that of maximum likelihood, at 20 dB with the order given."""
    atoms, squares = sounding.atoms, []
    for trial in range(trials):
        rng = np.random.default_rng(trial)
        truth = draw_paths(rng, sounding, 60)
        data, row = measured(rng, sounding, truth, snapshots, 0.01), []
        for method in ("esprit", "ml"):
            found = estimate(data, len(truth), sounding=sounding, snapshots=bool(snapshots), method=method)
            errors = (atoms.increments(found)[:, :, None] - atoms.increments(truth)[:, None]) ** 2
            row.append(errors[:, errors.sum(axis=0).argmin(axis=0), np.arange(len(truth))].sum(axis=1))
        squares.append(row)
    esprit, ml = np.sum(squares, axis=0)
    return np.sqrt(esprit / ml)


def esprit_beside_ml(trials: int = 300) -> None:
    print("| Sounding | RMS error over that of maximum likelihood |\n| --- | --- |")
    for name, (sounding, snapshots) in EVENLY_SAMPLED.items():
        print(f"| {name} | {error_ratios(sounding, snapshots, trials).max():.2f} |", flush=True)
