"""The Monte Carlo runner."""

import copy
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from joblib import cpu_count, delayed
from tqdm import tqdm

from mmwave_lib.model.arrays import Reals
from mmwave_lib.model.checks import whole_number
from mmwave_lib.study import _preflight
from mmwave_lib.study._summary import RESAMPLES, bootstrap, record, summarise
from mmwave_lib.study.case import Case
from mmwave_lib.study.checkpoints import FINGERPRINT, TrialLog
from mmwave_lib.study.results import Results
from mmwave_lib.study.schemes import _OWN_METHODS, SCHEMES, Scheme
from mmwave_lib.study.scores import _NMSE, _OWN_METRICS, Metric
from mmwave_lib.study.trial import run_trial
from mmwave_lib.study.workers import blas, worker_pool

MAX_TRIALS = 1_000_000
MAX_JOBS = 1024
_TRIALS_PER_TASK = 5


@dataclass(frozen=True)
class Run:
    """How to simulate. `jobs` is the number of local workers, or -1 for one a core.

    With `out`, finished trials are kept in that folder and reused, and a progress bar shows. `scheduler` is the
    address of a Dask cluster to use in place of local workers. Only `trials` and `seed` change the results.
    """

    trials: int = 1000
    seed: int = 0
    jobs: int = 1
    out: str | Path | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        whole_number("trials", self.trials, 1, MAX_TRIALS)
        whole_number("seed", self.seed, 0)
        if isinstance(self.out, int | float):  # papermill's -p makes a number of a folder's name such as 2024
            object.__setattr__(self, "out", str(self.out))
        if self.jobs != -1:
            whole_number("jobs", self.jobs, 1, MAX_JOBS)

    def simulate(
        self,
        cases: Iterable[Case],
        metrics: Sequence[str | Metric] = ("nmse_db",),
        name: str = "trials",
        *,
        trial: Callable[..., Reals] | None = None,
    ) -> Results:
        """Score every case on every trial, and give each mean its 95% interval. `name` labels the progress bar.

        `metrics` holds names in `METRICS`, or `Metric`s. `trial` may replace `run_trial`, and its trials are not kept.
        """
        cases, named = _preflight.current(cases), _preflight.named_metrics(metrics)
        if trial is None:
            _preflight.check(cases, named)
        records = [record(case, own_trial=trial is not None) for case in cases]
        _preflight.check_distinct(cases, records)
        groups = (
            self._groups(cases, records, named) if trial is None else [_Group(self, cases, list(named), trial=trial)]
        )
        if len(groups) > 1:  # so that a fault in the user's code shows at once, and not after all the baselines' trials
            for group in groups:
                group.complete(min(self.trials, _TRIALS_PER_TASK), name, quietly=True)
        scores: dict[int, Reals] = {}
        for group in groups:
            done = group.complete(self.trials, name)[:, :, : 2 + len(named)]
            scores |= {id(case): done[:, number] for number, case in enumerate(group.cases)}
        values = np.stack([scores[id(case)] for case in cases], axis=1)
        channels = [case._scenario._numbers(self.trials) for case in cases]
        return summarise(records, [case.scheme for case in cases], named, values, channels, self.seed)

    def write_dataset(self, path: str | os.PathLike[str], cases: Iterable[Case]) -> None:
        """Save the measurements and the channels of this run's trials as `.mat`, `.npz` or `.h5`, for `score`.

        The cases differ in SNR alone, and their scheme is "omp", whose pilots every estimator then shares.
        """
        from mmwave_lib.study._dataset import write_dataset

        write_dataset(Path(path), cases, self.trials, self.seed)

    def _groups(self, cases: list[Case], records: list[dict], metrics: dict[str, Metric]) -> list["_Group"]:
        """The library's cases, the user's that have a version, and the rest. The first two each have their own log."""
        # The NMSE costs next to nothing, and lets another figure take these cases from the log.
        kept = metrics if _NMSE in metrics.values() else metrics | {"": _NMSE}
        columns = [_code_of(metric, _OWN_METRICS, name, metric.version) for name, metric in kept.items()]
        kinds: dict[str, list[tuple[Case, Any]]] = {"library": [], "versioned": [], "unsaved": []}
        for case, described in zip(cases, records, strict=True):
            method = case._scheme()._method(case.sounding)
            code = _code_of(method, _OWN_METHODS, case._name, case._scheme().version)
            safe = self.out and code and all(columns) and case._scenario._identity is not None
            kind = "unsaved" if not safe else "library" if method in _OWN_METHODS else "versioned"
            kinds[kind].append((case, [code, described]))
        groups = []
        for kind, members in kinds.items():
            identity = {"seed": int(self.seed), "metrics": columns, "cases": [each for _, each in members]}
            log = None if kind == "unsaved" else TrialLog(Path(self.out or "") / ".trials", identity)
            groups.append(_Group(self, [case for case, _ in members], list((kept if log else metrics).values()), log))
        return [group for group in groups if group.cases]


def _code_of(part: object, own: Sequence[object], name: str, version: str | None) -> str | None:
    """What identifies the code of a scheme or a metric. The fingerprint sees the library's, but not a user's."""
    if part in own:
        return f"built in {own.index(part)}"
    return None if version is None else repr((name, version))


class _Group:
    """Cases that are simulated together, and the trials of theirs that are done."""

    def __init__(
        self,
        run: Run,
        cases: list[Case],
        metrics: list[Any],
        log: TrialLog | None = None,
        trial: Callable | None = None,
    ) -> None:
        self.cases, self._run, self._metrics, self._log, self._trial = cases, run, metrics, log, trial
        self._done: dict[int, Reals] = {}

    def complete(self, n_trials: int, name: str, quietly: bool = False) -> Reals:
        """The first so many trials: (trials, cases, slots + energy + metrics), from the log where it has them."""
        with self._log.claim(n_trials, name) if self._log else nullcontext(self._done) as done:
            missing = [trial for trial in range(n_trials) if trial not in done]
            style = {"unit": "trial", "ncols": 80, "mininterval": 1, "disable": quietly or not self._run.out}
            with tqdm(None, name, n_trials, initial=n_trials - len(missing), **style) as bar:
                for finished in self._fill(missing, self._log.borrow(missing) if self._log else {}):
                    if self._log:
                        self._log.append(finished)
                    done |= finished
                    bar.update(len(finished))
        return np.array([done[trial].reshape(len(self.cases), -1) for trial in range(n_trials)])

    def _fill(self, trials: list[int], borrowed: dict[int, Reals]) -> Iterator[dict[int, Reals]]:
        """`_simulate`, but for the cases whose values are `borrowed` for these trials."""
        values = np.empty((len(trials), len(self.cases), 2 + len(self._metrics)))
        for number, known in borrowed.items():
            values[:, number] = known
        rows: dict[int, Reals] = dict(zip(trials, values, strict=True))
        new = [number for number in range(len(self.cases)) if number not in borrowed]
        if not new:
            yield rows
            return
        for finished in self._simulate([self.cases[number] for number in new], trials):
            for trial, scores in finished.items():
                rows[trial][new] = np.reshape(scores, (len(new), -1))
            yield {trial: rows[trial] for trial in finished}

    def _simulate(self, cases: list[Case], trials: list[int]) -> Iterator[dict[int, Reals]]:
        """A few trials at a time, as the workers finish them."""
        run, schemes = self._run, {case.scheme: SCHEMES[case.scheme] for case in cases if isinstance(case.scheme, str)}
        chunks = [trials[k : k + _TRIALS_PER_TASK] for k in range(0, len(trials), _TRIALS_PER_TASK)]
        if chunks:
            task, common = delayed(_run_trials), (self._metrics, schemes, run.seed, FINGERPRINT)
            with worker_pool(min(cpu_count() if run.jobs == -1 else run.jobs, len(chunks)), run.scheduler) as pool:
                yield from pool(task(_for_trials(cases, chunk), *common, chunk, self._trial) for chunk in chunks)


def _for_trials(cases: list[Case], trials: list[int]) -> list[Case]:
    """The cases for a worker. Of a set of channels, they carry only those of these trials."""
    parts = {scenario: scenario._for_trials(trials) for scenario in {case._scenario for case in cases}}
    light = [copy.copy(case) for case in cases]
    for case in light:
        part = parts[case._scenario]
        vars(case).update(_resolved=part, channel=case.channel if isinstance(case.channel, str) else part)
    return light


def _run_trials(
    cases: Sequence[Case],
    metrics: Sequence[str | Metric],
    schemes: Mapping[str, Scheme],
    seed: int,
    code: str,
    trials: list[int],
    one: Callable[..., Reals] | None = None,
) -> dict[int, Reals]:
    if code != FINGERPRINT:
        raise ValueError("a worker runs another version of mmwave_lib: install the same one everywhere, and restart it")
    with blas().limit(limits=1):
        return {trial: (one or run_trial)(cases, metrics, schemes, seed, trial) for trial in trials}


def interval(samples: Reals, seed: int) -> Reals:
    """The 95% percentile bootstrap interval of the mean over the first axis. One sample has none, and gives NaN.

    Squared errors are positive and heavy-tailed, so mean ± 1.96 standard errors could reach below zero.
    """
    return bootstrap(samples, np.ones(len(samples), int), seed)


def paired(first: Reals, second: Reals, compare: Callable[[Reals, Reals], Reals]) -> tuple[float, float, float]:
    """`compare` of the means of two rows' `Results.batches`, and its 95% interval. Both are resampled together."""
    if not (isinstance(first, np.ndarray) and isinstance(second, np.ndarray)):
        raise ValueError("paired compares batches of trials: give results.batches(row) for each row")
    if first.shape != second.shape:
        raise ValueError(f"{len(first)} batches cannot be paired with {len(second)}: simulate equally many trials")
    draws = np.random.default_rng(0).integers(len(first), size=(RESAMPLES, len(first)))
    low, high = np.quantile(compare(first[draws].mean(axis=1), second[draws].mean(axis=1)), [0.025, 0.975])
    return float(compare(first.mean(keepdims=True), second.mean(keepdims=True))[0]), float(low), float(high)
