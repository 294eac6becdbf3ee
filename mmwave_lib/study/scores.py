"""The table of metrics: how a trial's estimate is scored, and how the mean score is reported."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mmwave_lib.analysis.metrics import bit_error_rate, nmse, resolved, spectral_efficiency, strongest_path_error
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.channel import Paths
from mmwave_lib.study import wideband


class Outcome(NamedTuple):
    """What a metric may look at."""

    truth: Paths
    channel: Complexes
    estimate: Paths
    n_streams: int
    noise_var: float
    rng: np.random.Generator


class Metric(NamedTuple):
    """A score for each trial, the map from its mean to the number reported, and the axis label."""

    score: Callable[[Outcome], float]
    report: Callable[[Reals], Reals]
    label: str


def _decibels(ratio: Reals) -> Reals:
    return 10 * np.log10(np.maximum(ratio, 1e-30))


def rebuilt(found: Paths, channel: Complexes) -> Complexes:
    """The estimate of that channel."""
    return found.channel(*channel.shape) if channel.ndim == 2 else wideband.rebuild(found)


def _nmse(outcome: Outcome) -> float:
    return nmse(outcome.channel, rebuilt(outcome.estimate, outcome.channel))


METRICS = {
    "nmse_db": Metric(_nmse, _decibels, "NMSE (dB)"),
    "ase": Metric(
        lambda o: spectral_efficiency(o.channel, o.estimate, o.n_streams, o.noise_var),
        np.asarray,
        "Spectral efficiency (bit/s/Hz)",
    ),
    "ber": Metric(
        lambda o: bit_error_rate(o.channel, o.estimate, o.n_streams, o.noise_var, o.rng), np.asarray, "Bit error rate"
    ),
    "ber_zf": Metric(
        lambda o: bit_error_rate(o.channel, o.estimate, o.n_streams, o.noise_var, o.rng, zero_forcing=True),
        np.asarray,
        "Bit error rate, zero-forcing",
    ),
    "angle_rmse_deg": Metric(
        lambda o: strongest_path_error(o.truth, o.estimate),
        lambda mean: np.degrees(np.sqrt(mean)),
        "RMS angle error, strongest path (degrees)",
    ),
    "count_right": Metric(lambda o: len(o.estimate) == len(o.truth), np.asarray, "Share of trials with L right"),
    "resolved": Metric(lambda o: resolved(o.truth, o.estimate), np.asarray, "Share of trials with every path resolved"),
    "paths_found": Metric(lambda o: len(o.estimate), np.asarray, "Paths found"),
}
