"""How far an estimate's standard errors, warnings and error variances can be trusted, on every kind of sounding."""

import warnings
from typing import NamedTuple

import numpy as np

from benchmarks.random_soundings import KINDS, Kind, as_clusters, draw_paths, draw_sounding, every_antenna, measure
from mmwave_lib import Estimate, Paths, Sounding, estimate, estimate_channel
from mmwave_lib.estimators.quantities import QUANTITIES
from tests.helpers import covered


class Shares(NamedTuple):
    """Of the trials of one kind. The coverages count the estimates with no warning, or for ESPRIT all."""

    silently_wrong: float
    warned: float
    angles_covered: float  # and delays
    gains_covered: float


def is_wrong(sounding: Sounding, found: Estimate, truth: Paths) -> bool:
    """Whether some path is over five standard errors from every true path, in an angle or in its delay."""
    far = np.zeros((len(found), len(truth)), bool)
    for name, quantity in QUANTITIES.items():
        if quantity.coordinate in sounding.atoms.seen:
            errors = np.subtract.outer(getattr(found, name), getattr(truth, name))
            far |= np.abs(errors) > 5 * getattr(found, f"{quantity.stem}_std")[:, None]
    return bool(far.all(axis=1).any())


def one_estimate(kind: Kind, rng: np.random.Generator) -> tuple[Sounding, Estimate, Paths]:
    sounding = draw_sounding(rng, kind)
    truth = draw_paths(rng, sounding, kind.widest)
    data, _ = measure(rng, sounding, truth)
    with warnings.catch_warnings(action="ignore"):  # only `Estimate.warnings` counts
        found = estimate(data, len(truth) if kind.order_given else None, sounding=None if kind.esprit else sounding)
    return sounding, found, truth


def path_shares(kind: Kind, trials: int, seed: int = 0) -> Shares:
    silent, warned, angles, gains = 0, 0, [], []
    for trial in range(trials):
        sounding, found, truth = one_estimate(kind, np.random.default_rng([seed, trial]))
        warned += bool(found.warnings)
        silent += is_wrong(sounding, found, truth) and not found.warnings
        if len(found) == len(truth) and (kind.esprit or not found.warnings):
            hits = covered(sounding, found, truth)
            gains.extend(hits.pop("gains"))
            angles.extend(np.concatenate(list(hits.values())))
    return Shares(silent / trials, warned / trials, np.mean(angles or np.nan), np.mean(gains or np.nan))


def paths(trials: int = 1000, seed: int = 0) -> None:
    print("| Kind | Silently wrong | Warns | Angles and delays covered | Gains covered |\n" + "| --- " * 5 + "|")
    for name, kind in KINDS.items():
        print(f"| {name} |", *(f"{share:.1%} |" for share in path_shares(kind, trials, seed)), flush=True)


def least_norm(sounding: Sounding, data: np.ndarray) -> np.ndarray:
    """The least-squares estimate of least norm, of the channel between all the antennas."""
    combiner = np.eye(len(sounding.bs)) if sounding.combiner is None else sounding.combiner
    precoder = np.eye(len(sounding.ms)) if sounding.precoder is None else sounding.precoder
    if sounding.paired:
        rows = np.einsum("mi,ni->imn", combiner.conj(), precoder).reshape(len(data), -1)
        return (np.linalg.pinv(rows, 1e-10) @ data).reshape(every_antenna(sounding).shape)
    left, right = np.linalg.pinv(combiner.conj().T, 1e-10), np.linalg.pinv(precoder, 1e-10)
    return np.einsum("mi,ij...,jn->mn...", left, data, right, optimize=True)


def channel_errors(kind: Kind, trials: int, seed: int = 0, told: bool = True, clusters: bool = False) -> np.ndarray:
    """In dB: the NMSE of `estimate_channel`, that of `least_norm`, and the mean of `error_var` over the real error."""
    rows = []
    for trial in range(trials):
        rng = np.random.default_rng([seed, trial])
        sounding = draw_sounding(rng, kind)
        truth = draw_paths(rng, sounding, kind.widest)
        if clusters:
            truth = as_clusters(rng, truth)
        data, noise_var = measure(rng, sounding, truth)
        channel = every_antenna(sounding).response(truth)
        ours = estimate_channel(data, sounding, noise_var=noise_var if told else None)
        errors = [np.mean(np.abs(channel - guess) ** 2) for guess in (ours.channel, least_norm(sounding, data))]
        rows.append(np.divide([*errors, ours.error_var.mean()], np.mean(np.abs(channel) ** 2)))
    nmse, least_squares, expected = 10 * np.log10(np.mean(rows, axis=0))
    return np.array([nmse, least_squares, expected - nmse])


def channels(trials: int = 100, seed: int = 0) -> None:
    """Paths with `noise_var` given, and clusters without it."""
    print("| Kind | Paths: least squares | Ours | `error_var` | Clusters: least squares | Ours | `error_var` |")
    print("| --- " * 7 + "|")
    for name, kind in KINDS.items():
        if not kind.esprit:
            both = channel_errors(kind, trials, seed), channel_errors(kind, trials, seed, told=False, clusters=True)
            cells = (f"{theirs:.1f} | {ours:.1f} | {ratio:+.1f} |" for ours, theirs, ratio in both)
            print(f"| {name} |", *cells, flush=True)
