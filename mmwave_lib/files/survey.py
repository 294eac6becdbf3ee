"""Estimate every matrix of a stack, and say what a user should know about the answers."""

import warnings
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.estimators.estimate import MAX_COUNTED_PATHS, estimate
from mmwave_lib.model.channel import Paths

POOR_FIT_DB = -10
MANY_PATHS = 20


class Answer(NamedTuple):
    """The paths of one matrix and the share of its power that they leave, in dB; or why it was skipped."""

    paths: Paths
    residual_db: float
    skipped: str = ""


def survey(stack: np.ndarray, n_paths: int | None, method: str, spacing: float) -> tuple[list[Answer], list[str]]:
    """One answer for each matrix of (..., BS, MS), in row-major order, and the warnings."""
    answers, samples = [], stack.shape[:-2]
    total = int(np.prod(samples))
    # The delay keeps the bar from standing above the message about a bad argument, which the first matrix raises.
    with (
        tqdm(total=total, unit="matrix", ncols=80, disable=total == 1, delay=1e-3, mininterval=0.5) as bar,
        warnings.catch_warnings(record=True) as caught,
        threadpool_limits(1),  # the products are small, and more threads only slow them
    ):
        warnings.simplefilter("always", UserWarning)
        for index in np.ndindex(samples):
            answers.append(_answer(stack[index], n_paths, method, spacing))
            del caught[1:]
            bar.update()
        if total > 1:
            bar.delay = 0
    fitted = [answer for answer in answers if not answer.skipped]
    if not fitted:
        which = "the matrix" if total == 1 else f"each of the {total} matrices"
        raise ValueError(f"nothing to estimate: {which} {' or '.join(sorted({a.skipped for a in answers}))}")
    notes = [str(warning.message) for warning in caught] + _doubts(fitted, total)
    if not np.iscomplexobj(stack) or (total == 1 and not stack.imag.any()):
        notes.append("the entries are real, so every path comes with its mirror image: were the phases lost in saving?")
    return answers, notes


def _answer(matrix: np.ndarray, n_paths: int | None, method: str, spacing: float) -> Answer:
    if not np.isfinite(matrix).all():
        return Answer(Paths([], [], []), np.nan, "holds NaN or infinity")
    if not matrix.any():
        return Answer(Paths([], [], []), np.nan, "is all zeros")
    paths = estimate(matrix, n_paths, method=method, spacing=spacing)
    values = matrix.astype(complex)
    peak = np.abs(values).max()
    return Answer(paths, 10 * np.log10(max(nmse(values / peak, paths.channel(*matrix.shape) / peak), 1e-30)))


def _doubts(fitted: list[Answer], total: int) -> list[str]:
    def among(count: int) -> str:
        return "the channel" if total == 1 else f"{count} of {len(fitted)} matrices"

    notes = []
    if len(fitted) < total:
        notes.append(f"skipped {total - len(fitted)} of {total} matrices that hold NaN or infinity, or are all zeros")
    if poor := [answer.residual_db for answer in fitted if answer.residual_db > POOR_FIT_DB]:
        notes.append(
            f"a few paths do not describe {among(len(poor))}: the residual is above {POOR_FIT_DB} dB "
            f"({'' if total == 1 else 'median '}{np.median(poor):.1f} dB). The channel may be rich in scattering or "
            "noisy, the arrays not uniform and linear, or the axes wrong. More --paths or --method ml may fit better"
        )
    if many := [answer for answer in fitted if len(answer.paths) > MANY_PATHS and answer.residual_db <= POOR_FIT_DB]:
        notes.append(
            f"a few paths do not describe {among(len(many))}: the residual is that of more than {MANY_PATHS} paths "
            f"(counting stops at {MAX_COUNTED_PATHS}), so read them as a fit and not as separate rays"
        )
    return notes
