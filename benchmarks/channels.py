"""`estimate_channel`: its accuracy, time and memory. `python -m benchmarks.channels FOLDER` runs the public files."""

import sys
import time
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.io import loadmat

from benchmarks.estimators import milliseconds, peak_megabytes
from mmwave_lib import Array, Paths, Sounding, estimate, estimate_channel
from mmwave_lib.model.channel import complex_normal, random_paths
from mmwave_lib.model.clusters import clustered_paths
from mmwave_lib.study.data import HELD_OUT_LINKS, city_links
from tests.helpers import algorithm_1, noisy_block, paths_for, random_beams, swept

LINES = Array(16), Array(64)
UMI_PANEL, UMI_BAND = Array(4, 4, order="columns"), 15e3 * np.arange(-312, 312)
HELD = "aoa_elevation", "aod_elevation", "delays"  # alike for all the rays of a cluster
HEADER = (
    "| Case | `estimate_channel` | Not told the noise | `estimate` | `error_var` over the error |\n"
    + "| --- " * 5
    + "|"
)


class Measured(NamedTuple):
    """One channel, as `target` would show it, and its noisy measurement."""

    channel: np.ndarray
    target: Sounding
    data: np.ndarray
    sounding: Sounding
    noise_var: float


def phases(rng: np.random.Generator, bits: int, *shape: int) -> np.ndarray:
    return np.exp(2j * np.pi * rng.integers(2**bits, size=shape) / 2**bits)


def doshi(rng: np.random.Generator, channels: np.ndarray, snr_db: float = 15) -> Iterator[Measured]:
    """Y = W (H F S + N). W is square, so it is undone; what is left is projected onto the 16 rows of F S."""
    for channel in channels:
        sent = phases(rng, 6, 64, 16) / 8 @ phases(rng, 2, 16, 25)
        variances = np.abs(channel @ sent) ** 2 / 10 ** (snr_db / 10)
        heard = channel @ sent + np.sqrt(variances) * complex_normal(rng, variances.shape)
        rows = np.linalg.svd(sent)[2][:16].conj().T
        yield Measured(
            channel, Sounding(*LINES), heard @ rows, Sounding(*LINES, precoder=sent @ rows), variances.mean()
        )


def arvinte(
    rng: np.random.Generator, channels: np.ndarray, snr_db: float, one_pilot: bool = False
) -> Iterator[Measured]:
    """Y = H P + N, with 38 QPSK pilots. With `one_pilot`, every channel gets the same P."""
    noise_var, pilots = 64 / 10 ** (snr_db / 10), phases(rng, 2, 64, 38)
    for channel in channels / np.sqrt(np.mean(np.abs(channels) ** 2)):
        pilots = pilots if one_pilot else phases(rng, 2, 64, 38)
        data = channel @ pilots + complex_normal(rng, (16, 38), noise_var)
        yield Measured(channel, Sounding(*LINES), data, Sounding(*LINES, precoder=pilots), noise_var)


def umi(rng: np.random.Generator, users: np.ndarray, ebno_db: float) -> Iterator[Measured]:
    """Pilots on every fourth subcarrier of two symbols, which are averaged. Both symbols are scored."""
    noise_var = 0.130 / 10 ** (ebno_db / 10)
    for number, user in enumerate(users):
        channel, comb = user.transpose(1, 0, 2)[:, :, None], slice(number % 4, None, 4)
        pilots = channel[..., comb] + complex_normal(rng, channel[..., comb].shape, noise_var)
        whole, sounding = (Sounding(UMI_PANEL, frequencies=band) for band in (UMI_BAND, UMI_BAND[comb]))
        yield Measured(channel, whole, pilots.mean(axis=0), sounding, noise_var / 2)


def block(rng: np.random.Generator, channels: Iterable[np.ndarray], snr_db: float) -> Iterator[Measured]:
    """The paper's training: the first 30 x 30 of 64 x 64 antennas."""
    noise_var = 10 ** (-snr_db / 10) / 4
    sounding, whole = Sounding(Array(30), Array(30)), Sounding(Array(64), Array(64))
    for channel in channels:
        data = channel[:30, :30] + complex_normal(rng, (30, 30), noise_var)
        yield Measured(channel, whole, data, sounding, noise_var)


def decibels(energies: list, by_sums: bool = False) -> np.ndarray:
    """Each row is a channel's energy and then its errors'. NMSE is the mean of the ratios, or the ratio of the sums."""
    table = np.array(energies)
    return 10 * np.log10(table[:, 1:].sum(0) / table[:, 0].sum() if by_sums else (table[:, 1:] / table[:, :1]).mean(0))


def score(name: str, measurements: Iterable[Measured], by_sums: bool = False) -> None:
    energies = []
    for channel, target, data, sounding, noise_var in measurements:
        told, blind = (estimate_channel(data, sounding, noise_var=v, target=target) for v in (noise_var, None))
        paths = target.response(estimate(data, sounding=sounding, noise_var=noise_var))
        errors = [np.mean(np.abs(channel - guess) ** 2) for guess in (0, told.channel, blind.channel, paths)]
        steady = channel.reshape(-1, *target.shape).mean(axis=0)  # UMi's channel moves between its two symbols
        energies.append([*errors, told.error_var.mean(), np.mean(np.abs(steady - told.channel) ** 2)])
    told, blind, paths, expected, of_mean = decibels(energies, by_sums)
    ratio = f"{expected - told:+.1f}"
    if by_sums:
        ratio += f" ({expected - of_mean:+.1f})"
    print(f"| {name} | {told:.1f} | {blind:.1f} | {paths:.1f} | {ratio} |", flush=True)


def score_pooled(name: str, measurements: Iterable[Measured]) -> None:
    channels, _, data, (sounding, *_), (noise_var, *_) = zip(*measurements, strict=True)
    told, blind = (estimate_channel(data, sounding, noise_var=v, snapshots=True) for v in (noise_var, None))
    errors = [np.abs(np.array(channels) - guess) ** 2 for guess in (0, told.channel, blind.channel)]
    nmse, untold, expected = decibels(np.mean([*errors, told.error_var], axis=(2, 3)).T)
    print(f"| {name} | {nmse:.1f} | {untold:.1f} | | {expected - nmse:+.1f} |", flush=True)


def published(folder: Path) -> None:
    """Whichever of the files are in `folder`, or below it."""
    cdl = {k: file for k in "ABCDE" for file in folder.rglob(f"H_16x64_MIMO_CDL_{k}_ULA_test.mat")}
    users = next(folder.rglob("sionna_umi.npy"), None)
    if not cdl and not users:
        raise SystemExit(f"{folder} holds no H_16x64_MIMO_CDL_*_ULA_test.mat and no sionna_umi.npy")
    print(HEADER)
    sets = {k: np.moveaxis(loadmat(file)["hest"], -1, 0) for k, file in cdl.items()}
    fresh = partial(np.random.default_rng, 0)
    for kind, channels in sets.items():
        score(f"Doshi, CDL-{kind}, 15 dB", doshi(fresh(), channels))
    for snr_db in (0, 10, 20) if "C" in sets else ():
        score(f"Arvinte, {snr_db} dB", arvinte(fresh(), sets["C"], snr_db))
        score_pooled(f"Arvinte, {snr_db} dB, pooled", arvinte(fresh(), sets["C"], snr_db, one_pilot=True))
    for ebno_db in (-10, 0, 10, 15) if users else ():
        score(f"UMi, {ebno_db} dB", umi(fresh(), np.load(users), ebno_db), by_sums=True)


def sparse(trials: int = 60) -> None:
    """Where `estimate` is the right tool. These city links played no part in choosing the defaults."""
    print(HEADER)
    rng = np.random.default_rng(1)
    five = [random_paths(rng, 5).channel(64, 64) for _ in range(trials)]
    city = [link.channel(64, 64) for link in city_links(HELD_OUT_LINKS)[:trials]]
    for name, channels in (("Five paths", five), ("City links", city)):
        for snr_db in (0, 10, 20):
            score(f"{name}, the paper's training, {snr_db} dB", block(rng, channels, snr_db))
        score(f"{name}, Doshi's training, 15 dB", doshi(rng, np.array(channels)[:, :16]))


def clustered_data(rng: np.random.Generator, sounding: Sounding, noise_var: float) -> np.ndarray:
    """Eight clusters, each with its own elevations and delay where those can be seen."""
    centres, channel = paths_for(rng, sounding, 8), complex_normal(rng, sounding.shape, noise_var)
    for k, gain in enumerate(centres.gains):
        rays = clustered_paths(rng, 1)
        shared = {name: np.full(len(rays), getattr(centres, name)[k]) for name in HELD}
        channel += sounding.response(Paths(rays.aoa, rays.aod, gain * rays.gains, **shared))
    return channel


def cost() -> None:
    """At an SNR of 15 dB an entry. A large sounding is timed once, while its memory is traced."""
    rng = np.random.default_rng(0)
    literal = partial(algorithm_1, n_paths=5), [noisy_block(rng, 5, 10)[1] for _ in range(5)]

    def piloted(bs: int, pilots: int) -> tuple[Sounding, None]:
        return Sounding(Array(bs), Array(64), precoder=random_beams(rng, 64, pilots)), None

    def comb(panel: Array, subcarriers: int) -> tuple[Sounding, ...]:
        return tuple(Sounding(panel, frequencies=15e3 * np.arange(0, subcarriers, step)) for step in (4, 1))

    print("| Sounding | Entries | Time | Literal runs | Memory |\n" + "| --- " * 5 + "|")
    for name, (sounding, target) in {
        "16 x 64 antennas, 16 pilots": piloted(16, 16),
        "16 x 64 antennas, 38 pilots": piloted(16, 38),
        "160 x 64 antennas, 38 pilots": piloted(160, 38),
        "4 x 4 panel, 156 of 624 subcarriers": comb(UMI_PANEL, 624),
        "16 x 10 panel, 156 of 624 subcarriers": comb(Array(16, 10), 624),
        "8 x 8 panels, 16 x 16 beams, 32 subcarriers": (swept(rng, Array(8, 8), 16, 32), None),
    }.items():
        data = [clustered_data(rng, sounding, 0.03) for _ in range(5 if np.prod(sounding.shape) < 3000 else 1)]
        ours = partial(estimate_channel, sounding=sounding, noise_var=0.03, target=target)
        start = time.perf_counter()
        peak = peak_megabytes(partial(ours, data[0]))
        traced = 1e3 * (time.perf_counter() - start)
        times = {"ours": traced} | milliseconds({"literal": literal} | ({"ours": (ours, data)} if data[1:] else {}), 2)
        ratio = times["ours"] / times["literal"]
        print(f"| {name} | {data[0].size:,} | {times['ours'] / 1e3:.2f} s | {ratio:.1f} | {peak:.0f} MB |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python -m benchmarks.channels FOLDER")
    published(Path(sys.argv[1]))
