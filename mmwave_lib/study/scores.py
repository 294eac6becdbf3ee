"""The table of metrics: how a trial's estimate is scored, and how the mean score is reported."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from mmwave_lib.analysis.bounds import Bound
from mmwave_lib.analysis.metrics import bit_error_rate, nmse, resolved, spectral_efficiency, strongest_path_error
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.channel import Paths
from mmwave_lib.study import wideband
from mmwave_lib.study._rows import check_label

_NO_ERROR_DB = -300  # the NMSE that is reported for an exact estimate


class Outcome(NamedTuple):
    """What a metric may look at. If it `needs_paths`, `truth` and `estimate` are `Paths`."""

    truth: Any  # the true paths, or None if the scenario has only matrices
    channel: Complexes
    estimate: Any  # paths between two lines, or an array like `channel`
    n_streams: int
    noise_var: float
    rng: np.random.Generator


class Metric(NamedTuple):
    """A score for each trial, the map from its mean to the number reported, and the axis label.

    A channel that moves is scored halfway through the training, or with `at_end` in its last slot. `pattern` formats
    the number. `bound` reads the score off a Cramér-Rao bound. A `timed` metric is the time that the estimate took.
    If `higher_is_better` is None, it holds for a name that starts with "ase".
    """

    score: Callable[[Outcome], float]
    report: Callable[[Reals], Reals]
    label: str
    at_end: bool = False
    higher_is_better: bool | None = None
    logarithmic: bool = False
    pattern: str = ".1f"
    needs_paths: bool = False
    bound: Callable[[Bound], float] | None = None
    timed: bool = False
    version: str | None = None

    @classmethod
    def from_function(
        cls,
        function: Callable[[Complexes, Complexes], float],
        name: str,
        *,
        higher_is_better: bool = False,
        version: str | None = None,
    ) -> "Metric":
        """The mean of `function(H, H_hat)`, whose arguments are arrays of the same shape.

        `version` is any text that you change whenever the code changes. Trials are saved only if it is given.
        """
        if not callable(function):
            raise ValueError(f"function={function!r}: give a function of (H, H_hat), and then its name")
        score, name = partial(_of_arrays, function), check_label("name", name)
        return cls(score, _unchanged, name, higher_is_better=higher_is_better, pattern="#.3g", version=version)


def _of_arrays(function: Callable[[Complexes, Complexes], float], outcome: Outcome) -> float:
    return function(outcome.channel.copy(), rebuilt(outcome.estimate, outcome.channel).copy())


def _decibels(ratio: Reals) -> Reals:
    return 10 * np.log10(np.maximum(ratio, 10 ** (_NO_ERROR_DB / 10)))


def _rms_degrees(mean_square: Reals) -> Reals:
    return np.degrees(np.sqrt(mean_square))


def _unchanged(mean: Reals) -> Reals:
    return mean


def rebuilt(found: Paths | Complexes, channel: Complexes) -> Complexes:
    """An estimate as an array like `channel`. Paths are between two lines, or with a third axis those of "wideband"."""
    if isinstance(found, np.ndarray):
        return found
    return found.channel(*channel.shape) if channel.ndim == 2 else wideband.rebuild(found)


def _nmse(outcome: Outcome) -> float:
    return nmse(outcome.channel, rebuilt(outcome.estimate, outcome.channel))


def _rate(outcome: Outcome) -> float:
    return spectral_efficiency(outcome.channel, outcome.estimate, outcome.n_streams, outcome.noise_var)


def _bit_errors(outcome: Outcome, zero_forcing: bool = False) -> float:
    _, channel, estimate, n_streams, noise_var, rng = outcome
    return bit_error_rate(channel, estimate, n_streams, noise_var, rng, zero_forcing=zero_forcing)


def _angle_error(outcome: Outcome) -> float:
    """The mean over the angles that can be seen. An MS with one antenna has none, and adds no error."""
    return strongest_path_error(outcome.truth, outcome.estimate) * (1 if outcome.channel.shape[1] > 1 else 2)


def _angle_bound(bound: Bound) -> float:
    variances = np.array([bound.aoa_var[0], bound.aod_var[0]])
    return float(variances[np.isfinite(variances)].mean())


def _count_is_right(outcome: Outcome) -> bool:
    return len(outcome.estimate) == len(outcome.truth)


def _is_resolved(outcome: Outcome) -> bool:
    return resolved(outcome.truth, outcome.estimate)


def _count(outcome: Outcome) -> int:
    return len(outcome.estimate)


def _not_scored(outcome: Outcome) -> float:
    raise ValueError("the time is measured during the trial, and cannot be computed from an outcome afterwards")


_NMSE = Metric(_nmse, _decibels, "NMSE (dB)", higher_is_better=False, bound=attrgetter("nmse"))
_RATE = Metric(_rate, _unchanged, "Spectral efficiency (bit/s/Hz)", higher_is_better=True)
_on_log_axis = partial(Metric, report=_unchanged, higher_is_better=False, logarithmic=True, pattern=".1e")
_of_paths = partial(Metric, report=_unchanged, higher_is_better=False, needs_paths=True)

METRICS = {
    "nmse_db": _NMSE,
    "ase": _RATE,
    "nmse_end_db": _NMSE._replace(label="NMSE at the end of the training (dB)", at_end=True),
    "ase_end": _RATE._replace(label="Spectral efficiency at the end of the training (bit/s/Hz)", at_end=True),
    "ber": _on_log_axis(_bit_errors, label="Bit error rate"),
    "ber_zf": _on_log_axis(partial(_bit_errors, zero_forcing=True), label="Bit error rate, zero-forcing"),
    "angle_rmse_deg": _of_paths(
        _angle_error,
        report=_rms_degrees,
        label="RMS angle error, strongest path (degrees)",
        logarithmic=True,
        pattern=".4f",
        bound=_angle_bound,
    ),
    "count_right": _of_paths(
        _count_is_right, label="Share of trials with L right", higher_is_better=True, pattern=".3f"
    ),
    "resolved": _of_paths(
        _is_resolved, label="Share of trials with every path resolved", higher_is_better=True, pattern=".2f"
    ),
    "paths_found": _of_paths(_count, label="Paths found"),
    "seconds": _on_log_axis(_not_scored, label="Time of an estimate (s)", timed=True),
}
_OWN_METRICS = list(METRICS.values())
