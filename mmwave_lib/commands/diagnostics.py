"""The estimator's findings as lines for standard error: summed over a stack, and with the flags that would help."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from mmwave_lib.commands.batch import Answer, Task, in_flags, measurement_at
from mmwave_lib.commands.setup import WEAK_REFERENCE_DB, Setup
from mmwave_lib.estimators.arguments import problem_of
from mmwave_lib.estimators.diagnostics import POOR_FIT_DB, explained, ranges
from mmwave_lib.estimators.diagnostics.findings import _GIVE_NOISE_VAR
from mmwave_lib.estimators.diagnostics.layout_check import better_layouts
from mmwave_lib.estimators.diagnostics.layouts import Finding, phase_step

N_EXAMINED = 6  # of a stack's matrices, evenly spread, for the check of the layout, which needs many more fits


def diagnose(stack: np.ndarray, task: Task, answers: Sequence[Answer]) -> list[str]:
    """Warnings where the answers may be wrong, the likeliest causes first, and notes where they are not."""
    fitted = [number for number, answer in enumerate(answers) if not answer.skipped]
    sample = [fitted[k] for k in np.unique(np.linspace(0, len(fitted) - 1, N_EXAMINED).round().astype(int))]
    with threadpool_limits(1):
        causes = _layouts(stack, task.setup, answers, sample)
    lines = [f"warning: {_advice(cause, task)}" for cause in causes]
    kinds: defaultdict[str, dict[int, Finding]] = defaultdict(dict)
    for number in fitted:
        for finding in explained(causes, list(answers[number].findings))[len(causes) :]:
            kinds[finding.kind][number] = finding
    for found in kinds.values():
        first = min(found)
        where = f"in {len(found)} of {len(fitted)} matrices, first in matrix {first}: " if len(answers) > 1 else ""
        lines.append(f"warning: {where}{_advice(found[first], task)}")
    noisy = [answers[k].residual_db for k in fitted if answers[k].residual_db > POOR_FIT_DB and not answers[k].findings]
    if noisy and not causes:
        where, level = "the snapshots" if task.setup.snapshots else "the channel", f"{np.median(noisy):.1f} dB"
        if len(answers) > 1:
            where, level = f"{len(noisy)} of {len(fitted)} matrices", f"median {level}"
        note = f"note: in {where} the residual is above {POOR_FIT_DB} dB ({level}), and looks like white noise"
        lines.append(f"{note}. {in_flags(_GIVE_NOISE_VAR)}" if task.noise_var is None and not task.diffuse else note)
    return [*lines, *_omissions(measurement_at(stack, task.setup, fitted[0]), task.setup, answers)]


def layout_advice(measurement: np.ndarray, setup: Setup, n_counted: int | None) -> list[str]:
    """Advice for each axis of a measurement that fits far better in another layout."""
    return [_advice(each, Task(setup, None, None)) for each in _better_layouts(measurement, setup, n_counted)]


def _better_layouts(
    measurement: np.ndarray, setup: Setup, order: int | None, left_db: float = -np.inf
) -> list[Finding]:
    if setup.sounding.paired:  # one axis holds both ends, so it has no other layout
        return []
    data, sounding = setup.without_nulls(setup.calibrated(measurement))
    return better_layouts(problem_of(data, sounding.atoms, sounding).data, sounding, order, left_db)


def _layouts(stack: np.ndarray, setup: Setup, answers: Sequence[Answer], sample: list[int]) -> list[Finding]:
    """The other layouts that fit better in at least a third of the sample."""
    votes: defaultdict[str, list[Finding]] = defaultdict(list)
    for examined, number in enumerate(sample):
        if examined >= N_EXAMINED // 2 and not votes:
            break
        if (answer := answers[number]).layout_in_doubt:
            measurement = measurement_at(stack, setup, number)
            for finding in _better_layouts(measurement, setup, answer.n_counted, answer.ml_residual_db):
                if finding.kind == "fftshift" and setup.numbered:  # their order is known, so it is a step
                    finding = phase_step(setup.n_subcarriers)
                votes[finding.message].append(finding)
    return [same[0] for same in votes.values() if 3 * len(same) >= len(sample)]


def _advice(finding: Finding, task: Task) -> str:
    message, flags = in_flags(finding.message), _flags(finding, task)
    return f"{message}. With this command, {flags}" if flags else message


def _flags(finding: Finding, task: Task) -> str:
    """What to type. A flag that is already in use is not offered, except to correct its value."""
    setup, detail = task.setup, finding.detail
    match finding.kind:
        case "panel":
            end, panel = detail
            flags = f"try --{end} {panel.columns}x{panel.rows}"
            if panel.rows != panel.columns:
                other = "rows" if panel.order == "columns" else "columns"
                flags += f", or --{end} {panel.rows}x{panel.columns} if it is numbered by {other}"
                flags += " (--order, --convention)"
            return flags
        case "snapshots":
            return f"try --axes {setup.file_axes[1 - detail]} --snapshots {setup.file_axes[detail]}"
        case "junk":
            return f"try --skip-subcarriers {ranges(np.union1d(detail, setup.junk).astype(int))}"
        case "halves":
            options = [] if setup.numbered else ["give --subcarrier-numbers NAME"]
            if not setup.junk:
                options.append(f"try --skip-subcarriers {detail}-{setup.n_subcarriers - 1}")
            return ", or ".join(options)
        case "calibration" if setup.sounding.combiner is None and setup.sounding.precoder is None:
            options = []
            if setup.reference is None:
                options.append("give --reference NAME")
            if not setup.equal_power:
                options.append("try --equal-power if only the antennas' gains differ")
            return ", or ".join(options)
        case "crowd" if setup.reference is None and not setup.sounding.atoms.has_beams:
            return "a reference is given as --reference NAME"
        case "real" if not setup.joined:
            return "an imaginary part that is stored apart takes --imag NAME or --imag-axis AXIS"
        case "zeros" if setup.n_subcarriers:
            return "set them to NaN"
        case "zeros":
            return "set them to NaN, or if they are subcarriers give --subcarriers"
        case "limit" | "nothing" | "weak" if not task.n_paths:
            return "--paths N sets the number of paths"
    return ""


def _omissions(first: np.ndarray, setup: Setup, answers: Sequence[Answer]) -> Iterator[str]:
    def among(count: int) -> str:
        return f", in {count} of {len(answers)} matrices" if len(answers) > 1 else ""

    if reasons := [answer.skipped for answer in answers if answer.skipped]:
        why = " or ".join(sorted(set(reasons)))
        yield f"warning: skipped {len(reasons)} of {len(answers)} matrices, each of which {why}"
    if missing := [" and ".join(answer.missing) for answer in answers if answer.missing]:
        which = missing[0] if len(set(missing)) == 1 else f"{missing[0]} or others"
        note = f"note: left out {which} (from 0) as all NaN{among(len(missing))}"
        if setup.is_plain:
            note += ", and fitted the rest by maximum likelihood"
        if not setup.n_subcarriers:
            note += ". If they are null subcarriers, name their axis with --subcarriers"
        yield note
    if setup.weak:
        yield (
            f"note: left out subcarriers {ranges(np.array(setup.weak))} (from 0), where the reference is over "
            f"{WEAK_REFERENCE_DB} dB below its median: dividing by it would amplify their noise"
        )
    if nulls := [answer.n_null - len(setup.weak) for answer in answers if answer.n_null > len(setup.weak)]:
        count = f"{min(nulls)} to {max(nulls)}" if max(nulls) > min(nulls) else f"{min(nulls)}"
        why = "null (NaN or all zero) or skipped" if setup.junk else "null (NaN or all zero)"
        yield f"note: left out {count} of {setup.n_subcarriers} subcarriers as {why}{among(len(nulls))}"
        part = setup.without_nulls(setup.calibrated(first))[1]
        if (stride := round(part.atoms.scales[-1, 0] / setup.sounding.atoms.scales[-1, 0])) > 1:
            yield (
                f"note: the remaining subcarriers are {stride} steps apart, so the range of delays is 1/{stride} of "
                "that assumed"
            )
