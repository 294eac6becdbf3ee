"""From the scores of every trial to a table: means, intervals, and the record of the cases."""

import hashlib
import json
import sys
from collections.abc import Mapping, Sequence
from dataclasses import fields
from importlib.metadata import version
from typing import Any

import numpy as np

from mmwave_lib.model.arrays import Indices, Reals
from mmwave_lib.study._rows import BatchMeans, Row, case_columns
from mmwave_lib.study.case import N_ANTENNAS, Case, _Implied
from mmwave_lib.study.results import Results
from mmwave_lib.study.schemes import Scheme, _with_defaults, settings
from mmwave_lib.study.scores import _OWN_METRICS, Metric

RESAMPLES = 2000
_BATCHES = 100
_LONGEST_LISTED = 64  # an option that is an array with more entries is recorded by its hash


def record(case: Case, own_trial: bool = False) -> dict[str, Any]:
    """A case as plain values, with every setting of its scheme. A user's trial function may ignore the case."""
    values = {field.name: getattr(case, field.name) for field in fields(Case)}
    values |= {"scheme": case._name, "channel": case._scenario.name}
    if own_trial:
        values["options"] = settings(case._name, case.options, case._scenario.name)
        values |= {name: None for name in ("n_bs", "n_ms") if isinstance(values[name], _Implied)}
        values["channel"] = None if case.channel == "paper" else values["channel"]
    else:
        method = case._scheme()._method(case.sounding)
        values["options"] = _with_defaults(method, method.settings(case))
    if not isinstance(case.channel, str):
        values["scenario"] = case._scenario._record()
    if case._scheme().version is not None:
        values["version"] = case._scheme().version
    usual = {"n_bs": N_ANTENNAS, "n_ms": N_ANTENNAS, "n_rf_ms": case.n_rf, "slots": None}
    if all(values[name] == value for name, value in usual.items()):
        values = {name: value for name, value in values.items() if name not in usual}
    return json.loads(json.dumps(values, default=_plain))


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray) and value.size > _LONGEST_LISTED:
        return f"array{value.shape} {hashlib.sha256(value.tobytes()).hexdigest()[:16]}"
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else repr(value)


def summarise(
    records: Sequence[dict[str, Any]],
    schemes: Sequence[str | Scheme],
    metrics: Mapping[str, Metric],
    values: Reals,
    channels: Sequence[Indices],
    seed: int,
) -> Results:
    """`values` is (trials, cases, slots + energy + metrics). `channels` numbers each case's channel in each trial."""
    (slots, energies), rows, means = values[:, :, :2].mean(axis=0).T, [], []
    for column, (name, metric) in enumerate(metrics.items(), start=2):
        scores = values[:, :, column]
        intervals, batches = _spread(scores, channels, seed)
        report = metric.report(np.array([scores.mean(axis=0), *intervals, np.median(scores, axis=0)]))
        for case, sent, numbers, batch in zip(records, slots, report.T, batches, strict=True):
            statistics: dict[str, Any] = dict(
                zip(("mean", "ci_low", "ci_high", "median"), map(_rounded, numbers), strict=True)
            )
            rows.append(Row(pilots=round(sent), metric=name, trials=len(values), **statistics, **case_columns(case)))
            means.append(" ".join(f"{value:.6g}" for value in batch))
    parameters = {
        "trials": len(values),
        "interval": {"level": 0.95, "method": "percentile bootstrap", "resamples": RESAMPLES},
        "arrays": _common_arrays(records),
        "versions": {package: version(package) for package in ("mmwave-esprit", "numpy", "scipy", "matplotlib")}
        | {"python": sys.version.split()[0]},
        "seed": int(seed),
        "metrics": list(metrics),
        "cases": [case | {"energy_sent": _rounded(energy)} for case, energy in zip(records, energies, strict=True)],
        "batch_means": BatchMeans(rows, means),
    }
    own_schemes = {
        case["scheme"]: {"colour": scheme.colour, "marker": scheme.marker, "oracle": scheme.oracle is not None}
        for case, scheme in zip(records, schemes, strict=True)
        if isinstance(scheme, Scheme)
    }
    own_metrics = {
        name: {key: getattr(metric, key) for key in ("label", "higher_is_better", "logarithmic", "pattern", "version")}
        for name, metric in metrics.items()
        if metric not in _OWN_METRICS
    }
    own = {"own_schemes": own_schemes, "own_metrics": own_metrics}
    return Results(rows, parameters | {key: value for key, value in own.items() if value})


def _rounded(number: float) -> float:
    return float(f"{number:.6g}")


def _common_arrays(records: Sequence[dict[str, Any]]) -> dict[str, Any] | None:
    """The antennas of all the cases, or None if they differ or are not known."""
    found = {
        (
            case.get("n_bs", N_ANTENNAS),
            case.get("n_ms", N_ANTENNAS),
            case.get("scenario", {}).get("bs", {}).get("spacing", 0.5),
        )
        for case in records
    }
    arrays = dict(zip(("n_bs", "n_ms", "spacing"), min(found, key=str), strict=True))
    return arrays if len(found) == 1 and all(arrays.values()) else None


def _spread(scores: Reals, channels: Sequence[Indices], seed: int) -> tuple[Reals, list[Reals]]:
    """Each case's interval, (2, cases), and batch means. The trials of one channel count as one, and stay together."""
    intervals, batches, alike = np.empty((2, len(channels))), dict[int, Reals](), dict[bytes, list[int]]()
    for number, each in enumerate(channels):
        alike.setdefault(each.tobytes(), []).append(number)
    for numbers in alike.values():
        _, channel, counts = np.unique(channels[numbers[0]], return_inverse=True, return_counts=True)
        sums = np.zeros((len(counts), len(numbers)))
        np.add.at(sums, channel, scores[:, numbers])
        intervals[:, numbers] = bootstrap(sums, counts, seed)
        parts = np.array_split(sums, min(_BATCHES, len(sums)))
        weighted = np.array([part.sum(axis=0) for part in parts]) / (len(scores) / len(parts))
        batches |= dict(zip(numbers, weighted.T, strict=True))
    return intervals, [batches[number] for number in range(len(channels))]


def bootstrap(sums: Reals, counts: Indices, seed: int) -> Reals:
    """The 95% percentile interval of a mean, from independent groups of samples with these sums and sizes."""
    if len(sums) < 2:
        return np.full((2, *sums.shape[1:]), np.nan)
    rng = np.random.default_rng(seed)
    draws = (rng.integers(len(sums), size=len(sums)) for _ in range(RESAMPLES))
    return np.quantile([sums[draw].sum(axis=0) / counts[draw].sum() for draw in draws], [0.025, 0.975], axis=0)
