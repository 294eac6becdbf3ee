"""Estimate every measurement of a stack, on all cores when that pays."""

import math
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.commands.setup import Setup
from mmwave_lib.estimators.arguments import axis_names
from mmwave_lib.estimators.diagnostics import diagnose, layout_in_doubt, ranges
from mmwave_lib.estimators.diagnostics.findings import ambiguous
from mmwave_lib.estimators.diagnostics.layout_check import order_in_noise
from mmwave_lib.estimators.diagnostics.layouts import Finding
from mmwave_lib.estimators.estimate import estimate
from mmwave_lib.estimators.ml import ON_PROGRESS
from mmwave_lib.estimators.result import Estimate
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.sounding import Sounding

_REFUSED = "cannot be estimated: "
_FLAGS = {
    "n_paths=": "--paths ",
    "diffuse=True": "--diffuse",
    "method='ml'": "--method ml",
    "noise_var=": "--noise-var ",
    "noise_var": "--noise-var",
}
_LONG_S = 2.0  # one estimate shows its progress after this long
# Workers take about a second to start. They are called when the pace of the first moments promises this much more work.
_PACING_S, _WORTH_WORKERS_S = 0.3, 4.0
# joblib keeps a larger argument in a temporary file until the last batch is done, so memory would grow.
_BATCH_S, _BATCH_BYTES = 0.25, 900_000


class Answer(NamedTuple):
    """The paths of one matrix and the share of its power that they leave, in dB; or why it was skipped.

    `n_null` subcarriers were left out. `n_counted` is the model order of maximum likelihood, if that was selected
    down to the noise. `ml_residual_db` is that of maximum likelihood.
    """

    paths: Paths
    residual_db: float
    skipped: str = ""
    ml_residual_db: float = math.nan
    n_null: int = 0
    n_counted: int | None = None
    errors: Reals = np.empty((6, 0))  # as `Solution.standard_errors`
    findings: Sequence[Finding] = ()
    missing: Sequence[str] = ()  # the antennas, beams and snapshots that were left out
    snapshot_gains: Complexes | None = None
    layout_in_doubt: bool = False


class Task(NamedTuple):
    """What to do with each measurement. A `method` of None is the default of `estimate`."""

    setup: Setup
    n_paths: int | None
    method: str | None
    diffuse: bool = False
    noise_var: float | None = None

    def answer(self, measurement: np.ndarray) -> Answer:
        """The paths, in the file's convention. No measurement may end a stack, so one that is refused is skipped."""
        try:
            return self._answer(measurement)
        except ValueError as error:
            return skipped(f"{_REFUSED}{in_flags(str(error))}")

    def _answer(self, measurement: np.ndarray) -> Answer:
        setup = self.setup
        measurement = setup.calibrated(measurement)
        kept = setup.kept(measurement)
        if fault := _fault(measurement, kept, setup):
            return skipped(fault)
        solution = self._estimate(*setup.without_nulls(measurement))._solution
        noise_gain = None if setup.noise_gain is None else setup.noise_gain[np.ix_(*kept[setup.snapshots :])]
        findings, snapshot_gains = diagnose(solution, layouts=False, noise_gain=noise_gain), None
        if solution.snapshot_gains is not None:
            snapshot_gains = np.full((len(kept[0]), len(solution.paths)), np.nan, complex)
            snapshot_gains[kept[0]] = solution.snapshot_gains
        names = [name for name in axis_names(setup.sounding) if name != "subcarriers"]  # those are counted apart
        if setup.snapshots:
            names.insert(0, "snapshots")
        return Answer(
            setup.mirrored(solution.paths),
            solution.residual_db,
            ml_residual_db=solution.ml.residual_db,
            n_null=int(np.sum(~kept[-1])) if setup.n_subcarriers else 0,
            n_counted=order_in_noise(solution.ml),
            errors=solution.standard_errors,
            findings=[_in_the_file(finding, setup, kept[-1]) for finding in findings],
            missing=[
                f"{name} {ranges(np.flatnonzero(~k))}" for name, k in zip(names, kept, strict=False) if not k.all()
            ],
            snapshot_gains=snapshot_gains,
            layout_in_doubt=layout_in_doubt(solution.ml, findings),
        )

    def _estimate(self, data: np.ndarray, sounding: Sounding) -> Estimate:
        setup, fit = self.setup, partial(estimate, data, self.n_paths, diffuse=self.diffuse, noise_var=self.noise_var)
        if setup.is_plain and sounding is setup.sounding:
            return fit(method=self.method, spacing=sounding.bs.spacing)
        method = None if setup.is_plain else self.method  # a plain matrix that has lost an antenna gets the default
        return fit(method=method, sounding=sounding, snapshots=setup.snapshots)


def in_flags(message: str) -> str:
    """An error of the library, with the command's flags in place of its arguments."""
    for argument, flag in _FLAGS.items():
        message = message.replace(argument, flag)
    return message


def skipped(reason: str) -> Answer:
    """The answer that keeps the place of a matrix with no estimate. The reason completes "the matrix ..."."""
    return Answer(Paths([], [], []), np.nan, reason)


def _fault(measurement: np.ndarray, kept: list[np.ndarray], setup: Setup) -> str:
    if setup.n_subcarriers > 1 and kept[-1].sum() == 1:
        return "has only one subcarrier that is not null"
    if any(len(mask) > 1 and mask.sum() == 1 for mask in kept[setup.snapshots :]):
        return "holds NaN on all antennas but one at one end"
    part = measurement if all(mask.all() for mask in kept) else measurement[np.ix_(*kept)]
    if not np.isfinite(part if part.size else measurement).all():
        return "holds NaN or infinity"
    return "" if part.any() else "is all zeros"


def _in_the_file(finding: Finding, setup: Setup, live: np.ndarray) -> Finding:
    """The file has its own signs of the angles. It also numbers all subcarriers, and junk is found among live ones."""
    if finding.kind == "ambiguous":
        aoa, aod, aoa_elevation, aod_elevation = setup.signs
        return ambiguous(finding.detail, (aoa, aoa_elevation, aod, aod_elevation, 1))
    if finding.kind != "junk":
        return finding
    places = np.flatnonzero(live)[finding.detail]
    return Finding("junk", finding.message.replace(f"out {ranges(finding.detail)}", f"out {ranges(places)}"), places)


def residual_db(data: np.ndarray, model: np.ndarray) -> float:
    """The share of the data's power that a model of it leaves."""
    values = data.astype(complex)
    peak = np.abs(values).max()
    return 10 * np.log10(max(nmse(values / peak, model / peak), 1e-30))


def measurement_at(stack: np.ndarray, setup: Setup, number: int) -> np.ndarray:
    """Measurements are numbered in row-major order."""
    return stack[np.unravel_index(number, stack.shape[: -setup.n_axes])]


def stack_size(stack: np.ndarray, setup: Setup) -> int:
    """The number of its measurements."""
    return math.prod(stack.shape[: -setup.n_axes])


def estimate_stack(
    stack: np.ndarray, task: Task, started: Callable[[], None], done: dict[int, Answer] | None = None
) -> tuple[list[Answer], list[str]]:
    """One answer for each measurement, and the warning of ambiguous angles if any of them has it.

    `started` is called once the first usable measurement has passed every check of the arguments, before its fit.
    Each answer goes into `done` as it is finished, where it outlives an interrupt.
    """
    total, done = stack_size(stack, task.setup), {} if done is None else done
    # The products are small, and more threads only slow them. The estimator's warnings are among the findings.
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        with _progress_of_one(started):
            while not done or done[len(done) - 1].skipped:
                if len(done) == total:
                    raise ValueError(_nothing_usable(list(done.values())))
                done[len(done)] = task.answer(measurement_at(stack, task.setup, len(done)))
        with tqdm(total=total, initial=len(done), unit="matrix", ncols=80, disable=total == 1, mininterval=0.5) as bar:
            for first, batch in _batches(stack, task, range(len(done), total)):
                done.update(enumerate(batch, first))
                bar.update(len(batch))
    answers = [done[number] for number in range(total)]
    return answers, [each.message for answer in answers for each in answer.findings if each.kind == "ambiguous"][:1]


@contextmanager
def _progress_of_one(started: Callable[[], None]) -> Iterator[None]:
    """Call `started` when the search begins, and count its paths on the screen if it takes long."""
    with ExitStack() as cleanup:

        @cache
        def counter() -> tqdm:
            started()
            words = "estimating: {n} paths so far [{elapsed}]"
            return cleanup.enter_context(tqdm(bar_format=words, delay=_LONG_S, miniters=0, mininterval=0.5))

        cleanup.callback(ON_PROGRESS.reset, ON_PROGRESS.set(lambda n_paths: counter().update(n_paths - counter().n)))
        yield


def _batches(stack: np.ndarray, task: Task, numbers: range) -> Iterator[tuple[int, list[Answer]]]:
    """Runs of answers, each with the number of its first, in any order."""
    start = time.perf_counter()
    for done, number in enumerate(numbers, start=1):
        yield number, [task.answer(measurement_at(stack, task.setup, number))]
        elapsed, rest = time.perf_counter() - start, numbers[done:]
        if elapsed > _PACING_S and len(rest) > 1 and elapsed / done * len(rest) > _WORTH_WORKERS_S:
            size = min(_BATCH_S * done / elapsed, _BATCH_BYTES / measurement_at(stack, task.setup, 0).nbytes)
            yield from _on_all_cores(stack, task, rest, max(1, int(size)))
            return


def _on_all_cores(stack: np.ndarray, task: Task, numbers: range, size: int) -> Iterator[tuple[int, list[Answer]]]:
    from joblib import cpu_count, delayed

    from mmwave_lib.study.workers import worker_pool

    def batch(part: range) -> object:
        return delayed(_answers)(task, part[0], [np.array(measurement_at(stack, task.setup, k)) for k in part])

    with worker_pool(min(cpu_count(), len(numbers)), None) as pool:
        yield from pool(batch(numbers[k : k + size]) for k in range(0, len(numbers), size))


def _answers(task: Task, first: int, measurements: list[np.ndarray]) -> tuple[int, list[Answer]]:
    with warnings.catch_warnings(action="ignore"):
        return first, [task.answer(measurement) for measurement in measurements]


def _nothing_usable(answers: list[Answer]) -> str:
    reasons = sorted({answer.skipped for answer in answers})
    if refusals := [reason for reason in reasons if reason.startswith(_REFUSED)]:
        return refusals[0].removeprefix(_REFUSED)
    which = "the matrix" if len(answers) == 1 else f"each of the {len(answers)} matrices"
    return f"nothing to estimate: {which} {' or '.join(reasons)}"
