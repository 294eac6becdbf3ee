"""Drawing a table as a panel, and saving the two together."""

import html
import io
import json
import sys
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mmwave_lib.study import _curves
from mmwave_lib.study._rows import case_columns, value_of
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.results import Results, Row, _recorded_cases, load_results
from mmwave_lib.study.scores import _NO_ERROR_DB
from mmwave_lib.study.storage import write_panel

_PARTS = {"n_rf": "{} RF chains", "n_paths": "L = {}", "snr_db": "SNR {:g} dB"}
_COUNTS = (*_PARTS, "n_bs", "n_ms", "n_rf_ms", "slots", "phase_bits")  # these get a tick at each point, if they are few
_MOST_TICKS = 10
_QUICK = 20  # a run of up to so many trials is a rehearsal, and a notebook shows the committed run in its place
_DASHES = ("-", "--", ":", "-.")

Split = str | Mapping[str, Collection[str]] | None


def draw_curves(
    axes: Axes,
    results: Results,
    x: str = "snr_db",
    published: Mapping[tuple[str, int], Mapping[float, float]] | None = None,
) -> None:
    """Means as lines, 95% intervals as bands, and published points as hollow markers."""
    lines = _lines(axes, results, x, ms=4.5, lw=1.4)
    for rows, (label, line) in zip(results.curves(x).values(), lines.items(), strict=True):
        line.set_label(label + ("" if x in ("pilots", "slots") else _slots_note(rows)))
        theirs, colour = (published or {}).get((rows[0].scheme, rows[0].n_rf)), line.get_color()
        if theirs and not rows[0].variant:
            points = list(theirs), list(theirs.values())
            axes.plot(*points, linestyle=line.get_linestyle(), color=colour, lw=0.6, alpha=0.6)
            axes.plot(*points, linestyle="none", marker=line.get_marker(), ms=9, mfc="none", mec=colour)
    if published:
        axes.plot([], [], "o", ms=9, mfc="none", mec="0.3", label="Hollow: published")
    handles = [line for line in axes.lines if line in lines.values() or not str(line.get_label()).startswith("_")]
    handles += [each for each in axes.get_legend_handles_labels()[0] if each not in handles]  # type: ignore[misc]
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.13), "ncols": 2 if len(axes.figure.axes) == 1 else 1}
    _legend(axes, handles, [str(each.get_label()) for each in handles], fontsize=8.5, **place)


def _lines(
    axes: Axes, results: Results, x: str, dashes: Mapping[str, int] | None = None, **style: Any
) -> dict[str, Line2D]:
    """Draw each curve and label the axes. Without a number in `dashes`, only curves of one look differ in dashes."""
    curves, looks, ticks = results.curves(x), _curves.looks(results), _curves.points(results.rows, x)
    metric, numerical = _curves.metric_of(results, results.rows[0].metric), all(map(_curves.is_number, ticks))
    places = {tick: tick if numerical else number for number, tick in enumerate(ticks)}
    lines, drawn = {}, Counter[tuple[str, str]]()
    for label, rows in curves.items():
        colour, marker = look = looks[rows[0].scheme]
        linestyle = _DASHES[(dashes[label] if dashes else drawn[look]) % len(_DASHES)]
        drawn[look] += 1
        numbers = sorted((places[value_of(row, x)], row.mean, row.ci_low, row.ci_high) for row in rows)
        points, mean, low, high = np.array(numbers).T
        if metric.logarithmic:  # where no error was seen, a log axis has nothing to show
            mean[mean == 0] = high[high == 0] = np.nan
        mean[mean == _NO_ERROR_DB] = low[low == _NO_ERROR_DB] = np.nan  # it would flatten every other curve
        marker = marker or ("_" if len(rows) == 1 else "")  # a line through one point would not show
        (lines[label],) = axes.plot(points, mean, linestyle=linestyle, color=colour, marker=marker, **style)
        axes.fill_between(points, low, high, color=colour, alpha=0.18, linewidth=0)
    if metric.logarithmic:
        axes.set_yscale("log")
    if not numerical:
        axes.set_xticks(range(len(ticks)), map(_curves.shown, ticks), parse_math=False)
    elif x in _COUNTS and len(ticks) <= _MOST_TICKS:
        axes.set_xticks(ticks)
    axes.set_xlabel(_curves.AXIS_LABELS.get(x, x), parse_math=False)
    axes.set_ylabel(metric.label, parse_math=False)
    axes.grid(alpha=0.3)
    return lines


def _legend(owner: Axes | Figure, handles: Sequence[Any], labels: Sequence[str], **style: Any) -> None:
    """A legend of plain text. The labels go in afterwards, because Matplotlib drops one that starts with "_"."""
    legend = owner.legend(handles, ["label"] * len(handles), frameon=False, handlelength=3, **style)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)


def _slots_note(rows: list[Row]) -> str:
    """For a curve's label: the slots that it sent, if any."""
    least, most = min(row.pilots for row in rows), max(row.pilots for row in rows)
    if most == 0:
        return ""
    return f" (T = {least})" if least == most else f" (T = {least} to {most})"


def publish(
    run: Run,
    name: str,
    title: str,
    results: Results,
    draw: Callable[[Axes, Results], None] = draw_curves,
    *,
    x: str = "snr_db",
    split: Split = None,
    text: Callable[[Results], str] | None = None,
) -> Results:
    """Save the panel into `run.out`. With no `out`, write nothing, and show one result as a picture and a folded table.

    That is the committed run, if `results` is only a quick rehearsal of the same cases; else it is `results`. `x` is
    the table's running column. `split` is a column whose values each get their own axes, or maps titles to schemes.
    `text` lays out the printed table, if one running column cannot.
    Returns the full-size table: the one just saved, the committed one, or `results` if none is committed.
    """
    if run.out:
        figure = Figure(layout="constrained")
        _fill(figure, title, results, draw, split)
        images = {f"{name}.{kind}": render(figure, kind) for kind in ("png", "pdf")}
        files, record = results.files(name), f"{name}.json"
        files[record] = _record(Path(run.out, record), files[record])
        write_panel(Path(run.out), name, images | files)
        return results
    full = committed(name) if Path(_figures_folder(name), f"{name}.csv").exists() else results
    rehearsal = run.trials <= _QUICK and full is not results and _settings(results) == _settings(full)
    shown = full if rehearsal else results
    numbers = text(shown) if text else _numbers(shown, x)
    label = f"<summary>The numbers: {html.escape(title)}</summary>"
    _show(numbers, f"<details>{label}<pre>{html.escape(numbers)}</pre></details>")
    if rehearsal:  # nbval compares this line, so a change in the library cannot hide behind the committed table
        digest = np.mean([row.mean for row in results.rows])
        _show(f"(rehearsed just now with trials = {run.trials}; checksum {digest:.3g})", "<span></span>")
    _fill(plt.figure(dpi=85, layout="constrained"), title, shown, draw, split)
    plt.show()
    return full


def _numbers(table: Results, x: str) -> str:
    """The table along `x`, or else along the first column that can run. One that has none is given row by row."""
    varying = [column for column in (x, *_curves.AXIS_LABELS) if len(_curves.points(table.rows, column)) > 1]
    for column in (*varying, x):
        with suppress(ValueError):
            return table.table(column)
    return table.files("panel")["panel.csv"].decode()


def _record(path: Path, new: bytes) -> bytes:
    """The stored record if only the versions differ, or a scheme has gained an option. So a rerun changes no file."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        stored = path.read_bytes()
        before, now = json.loads(stored), json.loads(new)
        now["versions"] = before["versions"]
        for old_case, case in zip(before["cases"], now["cases"], strict=True):
            case["options"] = {name: case["options"][name] for name in old_case["options"]}
        if now == before:
            return stored
    return new


def _fill(figure: Figure, title: str, table: Results, draw: Callable[[Axes, Results], None], split: Split) -> None:
    """Lay a panel out, with one pair of axes for each part of the table."""
    parts = _parts(table, split)
    figure.set_size_inches(6.4 if len(parts) == 1 else 4.3 * len(parts), 5.6)
    figure.suptitle(f"{title}\n{table.rows[0].trials:,} trials, 95% bands", fontsize=10, parse_math=False)
    (row_of_axes,) = figure.subplots(1, len(parts), sharey=True, squeeze=False)
    for axes, (heading, part) in zip(row_of_axes, parts.items(), strict=True):
        axes.set_title(heading, fontsize=10, parse_math=False)
        draw(axes, part)
        axes.label_outer()


def _show(text: str, markup: str) -> None:
    """Print, or in a notebook show the HTML `markup`, which may fold or hide the text. nbval compares the text."""
    if "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel"):
        from IPython.display import display

        display({"text/plain": text, "text/html": markup}, raw=True)
    else:
        print(text)


def _parts(table: Results, split: Split) -> dict[str, Results]:
    """The rows that go on each of a panel's axes, under its title."""
    if not split:
        return {"": table}
    if isinstance(split, str):
        values = dict.fromkeys(value_of(row, split) for row in table.rows)
        return {_PARTS.get(split, split + " = {}").format(value): table.select(**{split: value}) for value in values}
    if lost := {row.scheme for row in table.rows}.difference(*split.values()):
        raise ValueError(f"split leaves out {', '.join(sorted(lost))}: list every scheme under some title")
    groups = {title: [row for row in table.rows if row.scheme in schemes] for title, schemes in split.items()}
    return {title: Results(rows, table.parameters) for title, rows in groups.items() if rows}


def _settings(table: Results) -> list[object]:
    """The seed and the cases of a run, without what they turned out to send."""
    cases = (case_columns(case | {"variant": ""}) for case in _recorded_cases(table.parameters))
    return [table.parameters["seed"], *cases]


def committed(name: str) -> Results:
    """A table of `figures/`, as seen from `notebooks/` or from the top of a checkout."""
    return load_results(name, _figures_folder(name))


def _figures_folder(name: str) -> str:
    return "figures" if Path("figures", f"{name}.csv").exists() else "../figures"


def render(figure: Figure, kind: str, dpi: int = 150) -> bytes:
    """An image file's contents. They carry no date, so equal tables give equal files."""
    image, undated = io.BytesIO(), {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
    # TrueType fonts, because IEEE's check of a PDF rejects Matplotlib's default, Type 3.
    with matplotlib.rc_context({"pdf.fonttype": 42, "savefig.bbox": "standard"}):
        figure.savefig(image, format=kind, dpi=dpi, metadata=undated.get(kind))
    return image.getvalue()
