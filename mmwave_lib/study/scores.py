"""The table of metrics: how a trial's estimate is scored, and how the mean score is reported."""

from collections.abc import Callable
from functools import partial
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
    """A score for each trial, the map from its mean to the number reported, and the axis label.

    A channel that moves is scored halfway through the training, or with `at_end` in its last slot.
    """

    score: Callable[[Outcome], float]
    report: Callable[[Reals], Reals]
    label: str
    at_end: bool = False


def _decibels(ratio: Reals) -> Reals:
    return 10 * np.log10(np.maximum(ratio, 1e-30))


def _rms_degrees(mean_square: Reals) -> Reals:
    return np.degrees(np.sqrt(mean_square))


def _unchanged(mean: Reals) -> Reals:
    return mean


def rebuilt(found: Paths, channel: Complexes) -> Complexes:
    """The channel of these paths, in the shape of `channel`. A third axis makes it the wideband one."""
    return found.channel(*channel.shape) if channel.ndim == 2 else wideband.rebuild(found)


def _nmse(outcome: Outcome) -> float:
    return nmse(outcome.channel, rebuilt(outcome.estimate, outcome.channel))


def _rate(outcome: Outcome) -> float:
    return spectral_efficiency(outcome.channel, outcome.estimate, outcome.n_streams, outcome.noise_var)


def _bit_errors(outcome: Outcome, zero_forcing: bool = False) -> float:
    _, channel, estimate, n_streams, noise_var, rng = outcome
    return bit_error_rate(channel, estimate, n_streams, noise_var, rng, zero_forcing=zero_forcing)


def _angle_error(outcome: Outcome) -> float:
    return strongest_path_error(outcome.truth, outcome.estimate)


def _count_is_right(outcome: Outcome) -> bool:
    return len(outcome.estimate) == len(outcome.truth)


def _is_resolved(outcome: Outcome) -> bool:
    return resolved(outcome.truth, outcome.estimate)


def _count(outcome: Outcome) -> int:
    return len(outcome.estimate)


METRICS = {
    "nmse_db": Metric(_nmse, _decibels, "NMSE (dB)"),
    "ase": Metric(_rate, _unchanged, "Spectral efficiency (bit/s/Hz)"),
    "nmse_end_db": Metric(_nmse, _decibels, "NMSE at the end of the training (dB)", at_end=True),
    "ase_end": Metric(_rate, _unchanged, "Spectral efficiency at the end of the training (bit/s/Hz)", at_end=True),
    "ber": Metric(_bit_errors, _unchanged, "Bit error rate"),
    "ber_zf": Metric(partial(_bit_errors, zero_forcing=True), _unchanged, "Bit error rate, zero-forcing"),
    "angle_rmse_deg": Metric(_angle_error, _rms_degrees, "RMS angle error, strongest path (degrees)"),
    "count_right": Metric(_count_is_right, _unchanged, "Share of trials with L right"),
    "resolved": Metric(_is_resolved, _unchanged, "Share of trials with every path resolved"),
    "paths_found": Metric(_count, _unchanged, "Paths found"),
}
