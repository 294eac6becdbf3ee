"""Answers as a table for the screen, and as `.csv`, `.json`, `.npz` and `.mat` files."""

import csv
import io
import json
from collections.abc import Sequence

import numpy as np

from mmwave_lib.files.survey import Answer

FORMAT_VERSION = 1
OUT_SUFFIXES = (".csv", ".json", ".npz", ".mat")


def _path_rows(answer: Answer) -> list[list[float]]:
    """AoA, AoD, power in dB, phase, and the gain's two parts. Angles are in degrees."""
    paths = answer.paths
    power = 20 * np.log10(np.maximum(np.abs(paths.gains), 1e-300))
    angles = np.degrees([paths.aoa, paths.aod, np.angle(paths.gains)])
    return np.column_stack([*angles[:2], power, angles[2], paths.gains.real, paths.gains.imag]).tolist()


def as_text(answers: Sequence[Answer], shape: tuple[int, ...]) -> str:
    """The paths of a matrix. For a stack, a summary and then its first usable matrix."""
    size, lines = f"{shape[-2]} BS x {shape[-1]} MS antennas", []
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
    lines.append("path  AoA (deg)  AoD (deg)  power (dB)  phase (deg)")
    for number, (aoa, aod, power, phase, *_) in enumerate(_path_rows(fitted[0]), start=1):
        lines.append(f"{number:>4}{aoa:>z11.3f}{aod:>z11.3f}{power:>z12.2f}{phase:>z13.1f}")
    if not len(fitted[0].paths):
        lines.append("no path stands out of the noise; --paths N fits N regardless")
    return "\n".join([*lines, f"residual: {fitted[0].residual_db:z.1f} dB of the matrix's power"])


def as_json(answers: Sequence[Answer]) -> str:
    """One entry for each matrix, in the file's order."""

    def entry(answer: Answer) -> dict[str, object]:
        if answer.skipped:
            return {"skipped": f"the matrix {answer.skipped}"}
        paths = [{"aoa_deg": aoa, "aod_deg": aod, "gain": gain} for aoa, aod, _, _, *gain in _path_rows(answer)]
        return {"paths": paths, "residual_db": answer.residual_db}

    return json.dumps({"estimates": [entry(answer) for answer in answers]}, allow_nan=False)


def as_file(answers: Sequence[Answer], shape: tuple[int, ...], suffix: str) -> bytes:
    """The contents of an output file of this kind."""
    if suffix == ".json":
        return (as_json(answers) + "\n").encode()
    if suffix == ".csv":
        return _as_csv(answers).encode()
    counts = np.array([len(answer.paths) for answer in answers])
    aoa, aod = np.full((2, len(answers), counts.max()), np.nan)
    gain = np.full(aoa.shape, np.nan, complex)
    for k, (paths, _, _) in enumerate(answers):
        aoa[k, : len(paths)], aod[k, : len(paths)], gain[k, : len(paths)] = paths.aoa, paths.aod, paths.gains
    arrays: dict = {
        "format_version": FORMAT_VERSION,
        "aoa_deg": np.degrees(aoa),
        "aod_deg": np.degrees(aod),
        "gain": gain,
        "n_paths": counts,
        "residual_db": np.array([answer.residual_db for answer in answers]),
        "skipped": np.array([bool(answer.skipped) for answer in answers]),
        "stack_shape": np.array(shape),
        "spacing": next(answer.paths.spacing for answer in answers if not answer.skipped),
    }
    content = io.BytesIO()
    if suffix == ".npz":
        np.savez(content, **arrays)
    else:
        from scipy.io import savemat

        savemat(content, arrays, oned_as="column")
    return content.getvalue()


def _as_csv(answers: Sequence[Answer]) -> str:
    table = io.StringIO()
    table.write("matrix,path,aoa_deg,aod_deg,power_db,phase_deg,gain_re,gain_im,residual_db,skipped\n")
    writer = csv.writer(table, lineterminator="\n")
    for number, answer in enumerate(answers):
        ending = ("", f"the matrix {answer.skipped}") if answer.skipped else (float(answer.residual_db), "")
        rows: list[Sequence[object]] = [(k, *row) for k, row in enumerate(_path_rows(answer), start=1)]
        writer.writerows((number, *row, *ending) for row in rows or [[""] * 7])
    return table.getvalue()
