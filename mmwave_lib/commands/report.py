"""Answers as a table for the screen, and as `.csv`, `.json`, `.npz` and `.mat` files."""

import csv
import io
import json
import math
from collections.abc import Callable, Sequence

import numpy as np

from mmwave_lib.commands.batch import Answer
from mmwave_lib.commands.setup import Setup
from mmwave_lib.estimators.quantities import QUANTITIES
from mmwave_lib.model.arrays import Reals
from mmwave_lib.model.channel import Paths

FORMAT_VERSION = 1
OUT_SUFFIXES = (".csv", ".json", ".npz", ".mat")


def in_units(paths: Paths, name: str) -> np.ndarray:
    """An attribute of `paths` in degrees or nanoseconds."""
    return QUANTITIES[name].factor * getattr(paths, name)


def errors_in_units(answer: Answer, setup: Setup) -> dict[str, Reals]:
    """The standard errors of what the data shows, in degrees or nanoseconds, under the names of `Paths`."""
    return {name: QUANTITIES[name].factor * answer.errors[QUANTITIES[name].coordinate] for name in setup.shows}


def _values(answer: Answer, setup: Setup) -> dict[str, Reals]:
    return {"{0.stem}_{0.unit}".format(QUANTITIES[name]): in_units(answer.paths, name) for name in setup.shows}


def _gains(answer: Answer) -> dict[str, Reals]:
    gains = answer.paths.gains
    power, phase = 20 * np.log10(np.maximum(np.abs(gains), 1e-300)), np.degrees(np.angle(gains))
    return {"power_db": power, "phase_deg": phase, "gain_re": gains.real, "gain_im": gains.imag}


def _errors(answer: Answer, setup: Setup) -> dict[str, Reals]:
    shown = errors_in_units(answer, setup).items()
    columns = {"{0.stem}_std_{0.unit}".format(QUANTITIES[name]): std for name, std in shown}
    return columns | {"gain_std": answer.errors[-1]}


def _rows(columns: dict[str, Reals]) -> list[list[float]]:
    return np.column_stack(list(columns.values())).tolist()


def as_text(answers: Sequence[Answer], setup: Setup) -> str:
    """The paths of a matrix. For a stack, a summary and then its first usable matrix."""
    size, lines = setup.size(), []
    fitted = [answer for answer in answers if not answer.skipped]
    if len(answers) == 1:
        lines.append(size)
    else:
        lines.append(
            f"{len(answers)} matrices of {size}: {len(fitted)} estimated, {len(answers) - len(fitted)} skipped"
        )
        lines.append(f"{'':<14}{'least':>9}{'median':>9}{'most':>9}")
        for label, values in (
            ("paths", [len(a.paths) for a in fitted]),
            ("residual (dB)", [a.residual_db for a in fitted]),
        ):
            lines.append(f"{label:<14}" + "".join(f"{value:>9.1f}" for value in np.quantile(values, [0, 0.5, 1])))
        first = next(number for number, answer in enumerate(answers) if not answer.skipped)
        lines.append(f"\nMatrix {first}; --json or --out gives them all")
    return "\n".join([*lines, *_table(fitted[0], setup)])


def _table(answer: Answer, setup: Setup) -> list[str]:
    shown = [QUANTITIES[name] for name in setup.shows]
    styles = {f"{each.label} ({each.unit})": "z.3f" for each in shown} | {"power (dB)": "z.2f", "phase (deg)": "z.1f"}
    if setup.snapshots:  # an RMS gain has no phase
        del styles["phase (deg)"]
    styles |= {f"{each.label} std": ".3f" for each in shown} | {"gain std": ".2g"}
    gains = dict(list(_gains(answer).items())[: 1 if setup.snapshots else 2])
    columns = _values(answer, setup) | gains | _errors(answer, setup)
    lines = ["  ".join(["path", *styles])]
    for number, row in enumerate(_rows(columns), start=1):
        cells = (format(value, styles[head]).rjust(len(head) + 1) for head, value in zip(styles, row, strict=True))
        lines.append(" ".join([f"{number:>4}", *cells]))
    if not len(answer.paths):
        lines.append("no path stands out of the noise; --paths N fits N regardless")
    return [*lines, f"residual: {answer.residual_db:z.1f} dB of the matrix's power"]


def as_json(answers: Sequence[Answer], setup: Setup) -> str:
    """One entry for each matrix, in the file's order."""

    def entry(answer: Answer) -> dict[str, object]:
        if answer.skipped:
            return {"skipped": f"the matrix {answer.skipped}"}
        values, errors = _values(answer, setup), _errors(answer, setup)
        paths = [
            dict(zip(values, row, strict=True))
            | {"gain": [gain.real, gain.imag]}
            | {key: std if math.isfinite(std) else None for key, std in zip(errors, stds, strict=True)}
            for row, gain, stds in zip(_rows(values), answer.paths.gains.tolist(), _rows(errors), strict=True)
        ]
        return {"paths": paths, "residual_db": answer.residual_db}

    return json.dumps({"estimates": [entry(answer) for answer in answers]}, allow_nan=False)


def as_file(answers: Sequence[Answer], setup: Setup, shape: tuple[int, ...], suffix: str) -> bytes:
    """The contents of an output file of this kind, for a stack of this shape."""
    if suffix == ".json":
        return (as_json(answers, setup) + "\n").encode()
    if suffix == ".csv":
        return _as_csv(answers, setup).encode()
    counts = np.array([len(answer.paths) for answer in answers])

    def padded(rows: Sequence[np.ndarray]) -> np.ndarray:
        """Matrices x paths, and then any snapshots."""
        values = np.concatenate([row for row in rows if len(row)] or rows[:1])
        table = np.full((len(answers), counts.max(), *values.shape[1:]), np.nan, values.dtype)
        table[np.arange(counts.max()) < counts[:, None]] = values
        return table

    def each_padded(columns: Callable[[Answer, Setup], dict[str, Reals]]) -> dict[str, np.ndarray]:
        every = [columns(answer, setup) for answer in answers]
        return {key: padded([one[key] for one in every]) for key in every[0]}

    whole = float if suffix == ".mat" else int  # MATLAB rounds all arithmetic that involves an integer
    arrays: dict = {
        "format_version": whole(FORMAT_VERSION),
        **each_padded(_values),
        "gain": padded([answer.paths.gains for answer in answers]),
        "n_paths": counts.astype(whole),
        "residual_db": np.array([answer.residual_db for answer in answers]),
        "skipped": np.array([bool(answer.skipped) for answer in answers]),
        "stack_shape": np.array(shape, whole),
        "spacing": setup.sounding.bs.spacing,
        **each_padded(_errors),
    }
    if pooled := [answer.snapshot_gains.T for answer in answers if answer.snapshot_gains is not None]:
        arrays["snapshot_gains"] = padded(pooled).swapaxes(1, 2)
    content = io.BytesIO()
    if suffix == ".npz":
        np.savez(content, **arrays)
    else:
        from scipy.io import savemat

        savemat(content, arrays, oned_as="column")
    return content.getvalue()


def _as_csv(answers: Sequence[Answer], setup: Setup) -> str:
    table, first = io.StringIO(), answers[0]
    before, after = ["path", *_values(first, setup), *_gains(first)], list(_errors(first, setup))
    writer = csv.writer(table, lineterminator="\n")
    writer.writerow(["matrix", *before, "residual_db", "skipped", *after])
    for number, answer in enumerate(answers):
        middle = ("", f"the matrix {answer.skipped}") if answer.skipped else (float(answer.residual_db), "")
        rows = zip(_rows(_values(answer, setup) | _gains(answer)), _rows(_errors(answer, setup)), strict=True)
        writer.writerows((number, path, *row, *middle, *stds) for path, (row, stds) in enumerate(rows, start=1))
        if not len(answer.paths):
            writer.writerow((number, *[""] * len(before), *middle, *[""] * len(after)))
    return table.getvalue()
