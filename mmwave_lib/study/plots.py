"""Drawing a table as a panel, and saving the two together."""

import html
import io
import json
import sys
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.results import IMPAIRMENTS, Results, Row, load_results
from mmwave_lib.study.schemes import SCHEMES, Scheme, settings
from mmwave_lib.study.scores import METRICS
from mmwave_lib.study.storage import write_panel

_X_LABELS = {
    "snr_db": "SNR (dB)",
    "n_paths": "Number of paths, L",
    "pilots": "Pilot slots, T",
    "phase_error_deg": "RMS phase error of a shifter (degrees)",
    "gain_error_db": "RMS amplitude error of a shifter (dB)",
    "jitter_deg": "RMS phase noise, independent in each slot (degrees)",
    "walk_deg": "RMS step of the phase's random walk (degrees a slot)",
    "offset_deg": "Carrier frequency offset (degrees a slot)",
    "doppler_deg": "Largest Doppler shift (degrees a slot)",
    "diffuse_power": "Diffuse power, over that of the paths",
}
_PARTS = {"n_rf": "{} RF chains", "n_paths": "L = {}", "snr_db": "SNR {:g} dB"}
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
    metric = results.rows[0].metric
    drawn: Counter[str] = Counter()  # the curves so far of each scheme, which differ in their dashes
    for label, rows in results.curves(x).items():
        first = rows[0]
        look = SCHEMES.get(first.scheme, Scheme(None, first.scheme))
        dashes = _DASHES[drawn[first.scheme] % len(_DASHES)]
        drawn[first.scheme] += 1
        points, mean, low, high = np.array([(getattr(row, x), row.mean, row.ci_low, row.ci_high) for row in rows]).T
        if metric.startswith("ber"):  # where no error was seen, a log axis has nothing to show
            mean[mean == 0] = np.nan
            high[high == 0] = np.nan
        if x != "pilots":
            label += _slots_note(rows)
        axes.plot(points, mean, linestyle=dashes, color=look.colour, marker=look.marker, ms=4.5, lw=1.4, label=label)
        axes.fill_between(points, low, high, color=look.colour, alpha=0.18, linewidth=0)
        theirs = (published or {}).get((first.scheme, first.n_rf))
        if theirs and not first.variant:
            axes.plot(list(theirs), list(theirs.values()), linestyle=dashes, color=look.colour, lw=0.6, alpha=0.6)
            axes.plot(list(theirs), list(theirs.values()), look.marker, ms=9, mfc="none", mec=look.colour)
    if published:
        axes.plot([], [], "o", ms=9, mfc="none", mec="0.3", label="Hollow: published")
    if metric in ("ber", "ber_zf", "angle_rmse_deg"):
        axes.set_yscale("log")
    ticks = sorted({getattr(row, x) for row in results.rows})
    if x in _PARTS and len(ticks) <= _MOST_TICKS:
        axes.set_xticks(ticks)
    axes.set(xlabel=_X_LABELS[x], ylabel=METRICS[metric].label)
    axes.grid(alpha=0.3)
    legend = axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, -0.13),
        ncols=2 if len(axes.figure.axes) == 1 else 1,
        fontsize=8.5,
        frameon=False,
        handlelength=3,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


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
    Returns the full-size table: the one just saved, or the committed one.
    """
    if run.out:
        figure = Figure(layout="constrained")
        _fill(figure, title, results, draw, split)
        images = {f"{name}.{kind}": render(figure, kind) for kind in ("png", "pdf")}
        files, record = results.files(name), f"{name}.json"
        files[record] = _record(Path(run.out, record), files[record])
        write_panel(Path(run.out), name, images | files)
        return results
    full = committed(name)
    rehearsal = run.trials <= _QUICK and _settings(results) == _settings(full)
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
    for column in (x, *_X_LABELS):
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
        values = dict.fromkeys(getattr(row, split) for row in table.rows)
        return {_PARTS[split].format(value): table.select(**{split: value}) for value in values}
    if lost := {row.scheme for row in table.rows}.difference(*split.values()):
        raise ValueError(f"split leaves out {', '.join(sorted(lost))}: list every scheme under some title")
    groups = {title: [row for row in table.rows if row.scheme in schemes] for title, schemes in split.items()}
    return {title: Results(rows, table.parameters) for title, rows in groups.items() if rows}


def _settings(table: Results) -> list[object]:
    """The seed and the cases of a run, without what they turned out to send."""
    keys = ("scheme", "snr_db", "n_paths", "n_rf", "channel", "phase_error_deg", "gain_error_db", "phase_bits")
    cases = table.parameters["cases"]
    return [
        table.parameters["seed"],
        *([case.get(key) for key in keys] for case in cases),
        # A stored table lacks the options that its scheme has gained since. They have their defaults.
        *(settings(case["scheme"], case["options"], case["channel"]) for case in cases),
        *([getattr(row, key) for key in IMPAIRMENTS] for row in table.rows),
    ]


def committed(name: str) -> Results:
    """A table of `figures/`, as seen from `notebooks/` or from the top of a checkout."""
    return load_results(name, "figures" if Path("figures", f"{name}.csv").exists() else "../figures")


def render(figure: Figure, kind: str) -> bytes:
    """An image file's contents. They carry no date, so equal tables give equal files."""
    image = io.BytesIO()
    figure.savefig(
        image, format=kind, dpi=150, metadata={"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    )
    return image.getvalue()
