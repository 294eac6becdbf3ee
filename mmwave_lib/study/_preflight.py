"""The checks of a whole run, which are made before its first trial."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from mmwave_lib.schemes._linear import MIN_CHANNELS
from mmwave_lib.schemes.omp import _grid_sizes
from mmwave_lib.study._method import REQUIRED, Method
from mmwave_lib.study._rows import case_columns
from mmwave_lib.study.case import Case, _distinct
from mmwave_lib.study.schemes import _OMP
from mmwave_lib.study.scores import METRICS, Metric


def named_metrics(metrics: Any) -> dict[str, Metric]:
    """Each metric under the name that its rows get."""
    named: dict[str, Metric] = {}
    for given in [metrics] if isinstance(metrics, str | Metric) else metrics:
        if isinstance(given, Metric):
            name, metric = _distinct(given.label, METRICS), given
        elif isinstance(given, str) and given in METRICS:
            name, metric = given, METRICS[given]
        else:
            raise ValueError(f"give metrics out of {', '.join(METRICS)}, or Metric.from_function; got {given!r}")
        if metric.higher_is_better is None:
            metric = metric._replace(higher_is_better=name.startswith("ase"))
        if named.setdefault(name, metric) != metric:
            raise ValueError(f"two different metrics are both named {name!r}: give each its own name")
    if not named:
        raise ValueError(f"give at least one metric, out of {', '.join(METRICS)}")
    return named


def current(cases: Iterable[Case]) -> list[Case]:
    """The cases, with their names looked up again, since an entry of `CHANNELS` or `SCHEMES` may have changed."""
    given = [cases] if isinstance(cases, Case) else list(cases)
    if not given or not all(isinstance(case, Case) for case in given):
        raise ValueError("give a list of at least one case, in which every item is a Case")
    fresh = [replace(case) for case in given]
    for case in fresh:
        if case._scenario._identity is None:  # its function may have changed since LMMSE last learnt from it
            case._scenario._moments.clear()
    return fresh


def check_distinct(cases: Sequence[Case], records: Sequence[Mapping[str, Any]]) -> None:
    """Raise a ValueError if two cases would give rows that cannot be told apart, and are not simply the same case."""
    seen: dict[tuple, Case] = {}
    sets: dict[tuple, str | None] = {}
    for case, record in zip(cases, records, strict=True):
        other = seen.setdefault(tuple(case_columns(record).values()), case)
        if other._scheme() != case._scheme():
            raise ValueError(f"two different schemes are both labelled {case._name!r}: give each its own label")
        scenario, contents = case._scenario, None if case._scenario._function else case._scenario._identity
        if (
            other._scenario is not scenario
            or sets.setdefault((scenario.name, case.sounding.shape), contents) != contents
        ):
            raise ValueError(f"two different scenarios are both named {scenario.name!r}: give each its own name")


def check(cases: Sequence[Case], metrics: Mapping[str, Metric]) -> None:
    """Raise a ValueError for the first case that cannot be run, and let LMMSE learn."""
    for case in cases:
        with about(case):
            method = case._scheme()._method(case.sounding)
            _check_options(method, case)
            check_metrics(method, metrics, case._scenario._has_paths)
            if "covariances" in method.knows:
                check_learnt(case._scenario._learnt(case.n_paths, case.sounding.shape).n_channels)


@contextmanager
def about(case: Case) -> Iterator[None]:
    """Put the scheme's name before a ValueError."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"the scheme {case._name!r}: {error}") from None


def _check_options(method: Method, case: Case) -> None:
    known = [name for name in method.options if name != "**"]
    for name in case.options:
        if name not in known and "**" not in method.options:
            hint = "".join(f"Did you mean {near!r}? " for near in get_close_matches(str(name), known, 1))
            raise ValueError(f"it has no option {name!r}. {hint}Its options are: {', '.join(known) or 'none'}")
    settings = method.settings(case)
    if missing := [name for name in known if method.options[name] is REQUIRED and name not in settings]:
        raise ValueError(f"its function has no default for {', '.join(missing)}: give a value in the case's options")
    if method is _OMP and "grid_size" in settings:  # too large a grid would exhaust the memory
        _grid_sizes(settings["grid_size"])


def check_metrics(method: Method, metrics: Mapping[str, Metric], has_paths: bool) -> None:
    """Raise a ValueError for a metric that cannot score this method on such channels."""
    for name, metric in metrics.items():
        if method.returns == "bound" and not metric.bound:
            bounded = ", ".join(key for key, each in METRICS.items() if each.bound)
            raise ValueError(
                f"it bounds only {bounded}, and not {name!r}: simulate it in a separate run, "
                "and join the results with +"
            )
        if metric.needs_paths and not has_paths:
            raise ValueError(f"the metric {name!r} needs the true paths, and each channel is given as a matrix")
        if metric.needs_paths and method.returns == "matrix":
            raise ValueError(f"the metric {name!r} needs paths, and this scheme's estimate is a matrix")


def check_learnt(n_channels: int) -> None:
    """Raise a ValueError if LMMSE has too few channels."""
    if n_channels < MIN_CHANNELS:
        raise ValueError(
            f"it learns its covariance from the other channels, and a set of {n_channels} different ones is too small: "
            f"give at least {MIN_CHANNELS}, or leave out 'lmmse'"
        )
