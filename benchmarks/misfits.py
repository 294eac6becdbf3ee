"""The model order on a few antennas, and the warnings for data that is not a sum of plane waves in white noise."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mmwave_lib import Array, Paths, Sounding, estimate
from mmwave_lib.model.channel import complex_normal
from tests.helpers import ar1_noise, noisy_block, resolved_paths

SMALL = {
    "A line of 6": Sounding(Array(6)),
    "A line of 8": Sounding(Array(8)),
    "A 4 x 2 block": Sounding(Array(4), Array(2)),
    "A line of 12": Sounding(Array(12)),
    "A 4 x 4 block": Sounding(Array(4), Array(4)),
}


def clear_paths(rng: np.random.Generator, sounding: Sounding, n_paths: int) -> Paths:
    """Amplitudes from 1 down to 0.5. Every two paths are at least a beamwidth apart in some coordinate."""
    spans = np.array([np.ptp(row) + 1 for row in sounding.atoms.positions])
    while True:
        paths = resolved_paths(rng, sounding, n_paths)
        increments = sounding.atoms.increments(paths).T
        beamwidths = np.abs(np.angle(np.exp(1j * (increments[:, None] - increments)))) * spans / (2 * np.pi)
        if np.all(beamwidths.max(axis=2) + np.eye(n_paths) >= 1):
            return replace(paths, gains=paths.gains / abs(paths.gains[0]))


def order_right(sounding: Sounding, n_paths: int, trials: int, seed: int = 0) -> float:
    """The fraction of trials with the right order, when the strongest path has an SNR of 20 dB on each antenna."""
    rng, right = np.random.default_rng([seed, n_paths]), 0
    for _ in range(trials):
        clean = sounding.response(clear_paths(rng, sounding, n_paths)) if n_paths else 0
        right += len(estimate(clean + complex_normal(rng, sounding.shape, 0.01), sounding=sounding)) == n_paths
    return right / trials


def small_orders(trials: int = 1000) -> None:
    print("| Sounding | Noise alone | One path | Two paths | Three paths |\n" + "| --- " * 5 + "|")
    for name, sounding in SMALL.items():
        print(f"| {name} |", *(f"{order_right(sounding, n, trials, 1):.1%} |" for n in range(4)), flush=True)


def paper_warnings(snr_db: float, trials: int, seed: int = 0, **options: object) -> float:
    """The fraction of the paper's 30 x 30 blocks of five paths that get any warning."""
    rng = np.random.default_rng([seed, round(snr_db)])
    return np.mean([bool(estimate(noisy_block(rng, 5, snr_db)[1], **options).warnings) for _ in range(trials)])


def false_warnings(trials: int = 1000) -> None:
    print("| Number of paths | 10 dB | 20 dB | 30 dB |\n" + "| --- " * 4 + "|")
    for name, n_paths in (("Selected", None), ("Given", 5)):
        shares = (paper_warnings(snr_db, trials, 1, n_paths=n_paths) for snr_db in (10, 20, 30))
        print(f"| {name} |", *(f"{share:.1%} |" for share in shares), flush=True)


# Each fault returns data with an SNR of 20 dB for the first path, the arguments of `estimate`, and the true order.
Fault = Callable[[np.random.Generator], tuple[np.ndarray, dict, int]]
LINE, BAND = Sounding(Array(32)), Sounding(Array(8), frequencies=312.5e3 * np.arange(-32, 32))


def near_field(rayleigh_distances: float) -> Fault:
    def draw(rng: np.random.Generator) -> tuple[np.ndarray, dict, int]:
        places, distance = (np.arange(128) - 63.5) / 2, rayleigh_distances * 2 * 63.5**2  # in wavelengths
        ranges = np.sqrt(distance**2 + places**2 - 2 * distance * places * np.sin(rng.uniform(-1, 1)))
        return np.exp(-2j * np.pi * ranges) + complex_normal(rng, (128,), 0.01), {"sounding": Sounding(Array(128))}, 1

    return draw


def squint(relative_bandwidth: float) -> Fault:
    def draw(rng: np.random.Generator) -> tuple[np.ndarray, dict, int]:
        offsets = relative_bandwidth * np.linspace(-0.5, 0.5, 32)  # from the carrier, as a fraction of it
        sounding = Sounding(Array(64), frequencies=60e9 * offsets)
        sine, delay = np.sin(rng.uniform(-1, 1)), rng.uniform(0, 2e-9)
        phases = np.pi * sine * np.outer(np.arange(64), 1 + offsets) - 2 * np.pi * delay * sounding.frequencies
        return np.exp(1j * phases) + complex_normal(rng, (64, 32), 0.01), {"sounding": sounding}, 1

    return draw


def distorted(sounding: Sounding, distort: Callable[[np.ndarray], np.ndarray]) -> Fault:
    def draw(rng: np.random.Generator) -> tuple[np.ndarray, dict, int]:
        data = distort(sounding.response(clear_paths(rng, sounding, 2))) + complex_normal(rng, sounding.shape, 0.01)
        return data, {"sounding": sounding}, 2

    return draw


def in_snapshots(sounding: Sounding, correlation: float = 0, error_deg: float = 0, diffuse: bool = False) -> Fault:
    def draw(rng: np.random.Generator) -> tuple[np.ndarray, dict, int]:
        paths = clear_paths(rng, sounding, 2)
        singles = [sounding.response(Paths(*each)) for each in zip(paths.aoa, paths.aod, paths.gains, strict=True)]
        bs, ms = (np.exp(1j * np.radians(error_deg) * rng.standard_normal(side)) for side in sounding.shape)
        clean = np.tensordot(complex_normal(rng, (100, 2)), singles, 1) * np.outer(bs, ms)
        noise = ar1_noise(rng, clean.swapaxes(1, 2).shape, 0.01, correlation).swapaxes(1, 2)
        return clean + noise, {"sounding": sounding, "snapshots": True, "diffuse": diffuse}, 2

    return draw


def _rolled_off(edge_db: float, power: int) -> Fault:
    return distorted(BAND, lambda data: data * 10 ** (-edge_db * np.linspace(-1, 1, 64) ** power / 20))


FAULTS = {
    "Near field, at a tenth of the Rayleigh distance": near_field(0.1),
    "Near field, at half of the Rayleigh distance": near_field(0.5),
    "Beam squint, with a bandwidth of 3% of the carrier": squint(0.03),
    "Beam squint, with 0.5%": squint(0.005),
    "A filter that is 3 dB down at the band's edges": _rolled_off(3, 2),
    "A flat filter with steep edges, 6 dB down": _rolled_off(6, 8),
    "A Hamming taper": distorted(LINE, lambda data: data * np.hamming(32)[:, None]),
    "A taper of 3 dB": distorted(LINE, lambda data: data * 10 ** (-3 * np.linspace(-1, 1, 32)[:, None] ** 2 / 20)),
    "A DC offset of -26 dB": distorted(BAND, lambda data: data + 0.05),
    "An I/Q image of -30 dB": distorted(BAND, lambda data: data + 0.0316 * data.conj()),
    "Snapshots, with noise correlated by 0.3": in_snapshots(Sounding(Array(8)), correlation=0.3),
    "The same, with `diffuse=True`": in_snapshots(Sounding(Array(8)), correlation=0.3, diffuse=True),
    "Snapshots between two arrays with 2° errors": in_snapshots(Sounding(Array(8), Array(4)), error_deg=2),
}


def outcomes(fault: Fault, trials: int, seed: int = 0) -> np.ndarray:
    """The fractions of trials with false paths, with a warning, and with false paths but no warning."""
    rng, rows = np.random.default_rng(seed), []
    for _ in range(trials):
        data, options, order = fault(rng)
        found = estimate(data, **options)
        rows.append([len(found) > order, bool(found.warnings), len(found) > order and not found.warnings])
    return np.mean(rows, axis=0)


def faults(trials: int = 200) -> None:
    print("| Fault | False paths | Warns | False paths and no warning |\n" + "| --- " * 4 + "|")
    for name, fault in FAULTS.items():
        print(f"| {name} |", *(f"{share:.0%} |" for share in outcomes(fault, trials, 1)), flush=True)
