"""The Monte Carlo runner."""

import json
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
from joblib import cpu_count, delayed
from tqdm import tqdm

from mmwave_lib.model.arrays import Reals
from mmwave_lib.model.checks import whole_number
from mmwave_lib.model.link import Hardware
from mmwave_lib.study.case import Case
from mmwave_lib.study.checkpoints import FINGERPRINT, TrialLog
from mmwave_lib.study.results import IMPAIRMENTS, Results, Row, row_key
from mmwave_lib.study.schemes import SCHEMES, Scheme, settings
from mmwave_lib.study.scores import METRICS
from mmwave_lib.study.trial import run_trial
from mmwave_lib.study.workers import blas, worker_pool

MAX_TRIALS = 1_000_000
MAX_JOBS = 1024
_RESAMPLES = 2000
_BATCHES = 100
_TRIALS_PER_TASK = 5
_OWN_SCHEMES = dict(SCHEMES)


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
        cases: Sequence[Case],
        metrics: Sequence[str] = ("nmse_db",),
        name: str = "trials",
        *,
        trial: Callable[..., Reals] | None = None,
    ) -> Results:
        """Score every case on every trial, and give each mean its 95% interval. `name` labels the progress bar.

        `trial` may replace `run_trial`, for estimators that return no paths. Its trials are not kept.
        """
        if not cases or not metrics or not set(metrics) <= set(METRICS):
            raise ValueError(f"give at least one case, and metrics out of {', '.join(METRICS)}; got {metrics!r}")
        described = [asdict(case) | {"options": settings(case.scheme, case.options, case.channel)} for case in cases]
        identity = json.loads(json.dumps({"seed": self.seed, "metrics": metrics, "cases": described}, default=_plain))
        values = self._trials(cases, metrics, name, identity, trial)
        for description, energy in zip(identity["cases"], values[:, :, 1].mean(axis=0), strict=True):
            description["energy_sent"] = float(f"{energy:.6g}")
        hardware = Hardware()
        parameters = {
            "trials": int(self.trials),
            "interval": {"level": 0.95, "method": "percentile bootstrap", "resamples": _RESAMPLES},
            "arrays": {"n_bs": hardware.n_bs, "n_ms": hardware.n_ms, "spacing": hardware.spacing},
            "versions": {package: version(package) for package in ("mmwave-esprit", "numpy", "scipy", "matplotlib")}
            | {"python": sys.version.split()[0]},
        }
        rows = _summarise(cases, metrics, values, self.seed)
        batches = np.array([part.mean(axis=0) for part in np.array_split(values[:, :, 2:], min(_BATCHES, self.trials))])
        columns = batches.transpose(2, 1, 0).reshape(len(rows), -1)
        means = {row_key(row): " ".join(f"{v:.6g}" for v in column) for row, column in zip(rows, columns, strict=True)}
        return Results(rows, parameters | identity | {"batch_means": means})

    def _trials(
        self, cases: Sequence[Case], metrics: Sequence[str], name: str, identity: dict, one: Callable | None
    ) -> Reals:
        """(trials, cases, slots + energy + metrics), from the log where it has them."""
        # The fingerprint cannot see a change in a scheme from outside the library, so its trials are not kept.
        own = all(SCHEMES[case.scheme] is _OWN_SCHEMES.get(case.scheme) for case in cases)
        if not (self.out and own and one is None):
            with self._progress(name, 0) as bar:
                done: dict[int, Reals] = {}
                for finished in self._simulate(cases, metrics, range(self.trials), one):
                    done |= finished
                    bar.update(len(finished))
            return np.array([done[trial].reshape(len(cases), -1) for trial in range(self.trials)])

        # The NMSE costs next to nothing, and lets another figure take these cases from the log.
        kept = list(metrics) if "nmse_db" in metrics else [*metrics, "nmse_db"]
        log = TrialLog(Path(self.out) / ".trials", identity | {"metrics": kept})
        with log.claim(self.trials, name) as done:
            missing = [trial for trial in range(self.trials) if trial not in done]
            with self._progress(name, self.trials - len(missing)) as bar:
                for finished in self._complete(cases, kept, missing, log.borrow(missing)):
                    log.append(finished)
                    done |= finished
                    bar.update(len(finished))
        values = np.array([done[trial].reshape(len(cases), -1) for trial in range(self.trials)])
        return values[:, :, : 2 + len(metrics)]

    def _complete(
        self, cases: Sequence[Case], metrics: Sequence[str], trials: list[int], borrowed: dict[int, Reals]
    ) -> Iterator[dict[int, Reals]]:
        """`_simulate`, but for the cases whose values are `borrowed` for these trials."""
        values = np.empty((len(trials), len(cases), 2 + len(metrics)))
        for number, known in borrowed.items():
            values[:, number] = known
        rows: dict[int, Reals] = dict(zip(trials, values, strict=True))
        new = [number for number in range(len(cases)) if number not in borrowed]
        if not new:
            yield rows
            return
        for finished in self._simulate([cases[number] for number in new], metrics, trials, None):
            for trial, scores in finished.items():
                rows[trial][new] = scores
            yield {trial: rows[trial] for trial in finished}

    def _simulate(
        self, cases: Sequence[Case], metrics: Sequence[str], trials: Sequence[int], one: Callable | None
    ) -> Iterator[dict[int, Reals]]:
        """A few trials at a time, as the workers finish them."""
        schemes = {case.scheme: SCHEMES[case.scheme] for case in cases}
        task = partial(_run_trials, cases, metrics, schemes, self.seed, FINGERPRINT, one=one)
        chunks = [list(trials[k : k + _TRIALS_PER_TASK]) for k in range(0, len(trials), _TRIALS_PER_TASK)]
        if chunks:
            jobs = min(cpu_count() if self.jobs == -1 else self.jobs, len(chunks))
            with worker_pool(jobs, self.scheduler) as pool:
                yield from pool(delayed(task)(chunk) for chunk in chunks)

    def _progress(self, name: str, done: int) -> tqdm:
        return tqdm(None, name, self.trials, initial=done, unit="trial", ncols=80, mininterval=1, disable=not self.out)


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else repr(value)


def _run_trials(
    cases: Sequence[Case],
    metrics: Sequence[str],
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
    if len(samples) < 2:
        return np.full((2, *samples.shape[1:]), np.nan)
    rng = np.random.default_rng(seed)
    means = [samples[rng.integers(len(samples), size=len(samples))].mean(axis=0) for _ in range(_RESAMPLES)]
    return np.quantile(means, [0.025, 0.975], axis=0)


def paired(first: Reals, second: Reals, compare: Callable[[Reals, Reals], Reals]) -> tuple[float, float, float]:
    """`compare` of the means of two rows' `Results.batches`, and its 95% interval. Both are resampled together."""
    if first.shape != second.shape:
        raise ValueError(f"{len(first)} batches cannot be paired with {len(second)}: simulate equally many trials")
    draws = np.random.default_rng(0).integers(len(first), size=(_RESAMPLES, len(first)))
    low, high = np.quantile(compare(first[draws].mean(axis=1), second[draws].mean(axis=1)), [0.025, 0.975])
    return float(compare(first.mean(keepdims=True), second.mean(keepdims=True))[0]), float(low), float(high)


def _summarise(cases: Sequence[Case], metrics: Sequence[str], values: Reals, seed: int) -> list[Row]:
    rows = []
    for column, metric in enumerate(metrics, start=2):
        scores = values[:, :, column]
        report = METRICS[metric].report(
            np.array([scores.mean(axis=0), *interval(scores, seed), np.median(scores, axis=0)])
        )
        for case, slots, numbers in zip(cases, values[:, :, 0].mean(axis=0), report.T, strict=True):
            mean, low, high, median = (float(f"{number:.6g}") for number in numbers)
            rows.append(
                Row(
                    scheme=case.scheme,
                    snr_db=float(case.snr_db),
                    n_paths=int(case.n_paths),
                    n_rf=int(case.n_rf),
                    pilots=round(slots),
                    metric=metric,
                    mean=mean,
                    ci_low=low,
                    ci_high=high,
                    median=median,
                    trials=len(values),
                    variant=case.variant,
                    phase_error_deg=float(case.phase_error_deg),
                    gain_error_db=float(case.gain_error_db),
                    **{name: float(getattr(case, name)) for name in IMPAIRMENTS},
                )
            )
    return rows
