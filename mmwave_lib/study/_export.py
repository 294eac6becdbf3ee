"""A table of results as a figure one IEEE column wide, and as LaTeX."""

import re
import textwrap
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from mmwave_lib.study import _curves
from mmwave_lib.study._rows import Row, value_of
from mmwave_lib.study.plots import _legend, _lines, render
from mmwave_lib.study.results import Results
from mmwave_lib.study.storage import write_whole

_SUFFIXES = (".pdf", ".png", ".svg")
_COLUMN_INCHES, _AXES_INCHES, _LEGEND_LINE_INCHES = 3.5, 2.4, 0.16
_DPI = 600  # what IEEE asks of line art
_STYLE: Any = {"font.size": 8, "lines.linewidth": 1, "lines.markersize": 4}
# The characters of 8 points that fit a legend's column if it has two, one column, and the height of the axes.
_HALF_LINE, _WHOLE_LINE, _AXIS_LINE = 20, 46, 32
# Widths in points, for a table in IEEE's style: a column, the page, a label before it is wrapped, and a character.
_COLUMN, _PAGE, _LONGEST_LABEL, _CHARACTER = 252, 516, 110, 4.2
_ESCAPED = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "−": "$-$",
}
# pdfLaTeX has no Greek letters in text. The capitals that are missing here look like Latin ones.
_GREEK = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi
chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"""
_ESCAPED |= {
    letter: f"$\\{name}$" for letter, name in zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK.split(), strict=True)
}


def save_figure(table: Results, path: Path, x: str) -> None:
    """See `Results.save_figure`."""
    if path.suffix.lower() not in _SUFFIXES or not path.parent.is_dir():
        raise ValueError(
            f"cannot save {path}: give a name that ends in {', '.join(_SUFFIXES)}, in a folder that exists"
        )
    write_whole({path: column_figure(table, x, path.suffix.lower()[1:])})


def column_figure(table: Results, x: str, kind: str) -> bytes:
    """The contents of the file. Curves differ in marker and in dashes, so that they can be told apart in grey."""
    parts = table._by_metric()
    dashes = _dashes(parts, x)
    with matplotlib.rc_context(_STYLE):
        figure, handles = Figure(layout="constrained"), dict[str, Line2D]()
        for axes, part in zip(figure.subplots(len(parts), squeeze=False)[:, 0], parts, strict=True):
            handles |= _lines(axes, part, x, dashes=dashes)
            axes.set_xlabel(textwrap.fill(axes.get_xlabel(), _WHOLE_LINE), parse_math=False)
            axes.set_ylabel(textwrap.fill(axes.get_ylabel(), _AXIS_LINE), parse_math=False)
            if axes.get_yscale() == "log":  # the default's exponents would be smaller than 8 points
                axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
                low, high = axes.get_ylim()
                axes.yaxis.set_minor_formatter(NullFormatter() if high > 10 * low else StrMethodFormatter("{x:g}"))
        labels = ["\n".join(textwrap.fill(line, _WHOLE_LINE) for line in label.splitlines()) for label in handles]
        n_columns = 2 if max(map(len, labels)) <= _HALF_LINE else 1
        style = {"loc": "outside lower center", "ncols": n_columns, "columnspacing": 1, "labelspacing": 0.3}
        _legend(figure, list(handles.values()), labels, **style)
        n_lines = np.ceil(sum(label.count("\n") + 1 for label in labels) / n_columns)
        figure.set_size_inches(_COLUMN_INCHES, _AXES_INCHES * len(parts) + _LEGEND_LINE_INCHES * n_lines)
        return render(figure, kind, _DPI)


def _dashes(parts: list[Results], x: str) -> dict[str, int]:
    """A number for each curve, which is the same on every metric's axes."""
    return {label: k for k, label in enumerate(dict.fromkeys(label for part in parts for label in part.curves(x)))}


def latex(table: Results, x: str) -> str:
    """See `Results.latex`."""
    return "\n".join(_latex_table(part, x) for part in table._by_metric())


def _latex_table(table: Results, x: str) -> str:
    named, columns = table.curves(x), _curves.points(table.rows, x)
    metric = _curves.metric_of(table, table.rows[0].metric)
    rivals = _curves.grouped(
        (r for r in table.rows if not _curves.is_oracle(table, r.scheme)), lambda r: value_of(r, x)
    )
    best = {
        point: (max if metric.higher_is_better else min)(row.mean for row in rows) for point, rows in rivals.items()
    }

    def number(value: float) -> str:
        digits, _, exponent = format(value, "z" + metric.pattern).partition("e")
        return digits + (rf"\times 10^{{{int(exponent)}}}" if exponent else "")

    def mean(row: Row) -> str:
        wins = not _curves.is_oracle(table, row.scheme) and number(row.mean) == number(best[value_of(row, x)])
        return rf"$\mathbf{{{number(row.mean)}}}$" if wins else f"${number(row.mean)}$"

    def interval(row: Row) -> str:
        return "" if np.isnan(row.ci_low) else rf"{{\scriptsize $[{number(row.ci_low)}, {number(row.ci_high)}]$}}"

    def tabular(points: list[Any]) -> list[str]:
        headings = [f"${point:g}$" if _curves.is_number(point) else _escaped(_curves.shown(point)) for point in points]
        lines = [_latex_line(x_label, headings), r"\midrule"]
        for label, rows in named.items():
            at = {value_of(row, x): row for row in rows}
            for first, cell in ((label, mean), ("", interval)):
                lines.append(_latex_line(first, [cell(at[point]) if point in at else "" for point in points]))
        layout = (f"p{{{_LONGEST_LABEL}pt}}" if label_width == _LONGEST_LABEL else "l") + "c" * len(points)
        return [rf"\begin{{tabular}}{{{layout}}}", r"\toprule", *lines, r"\bottomrule", r"\end{tabular}\par\medskip"]

    # A table that is too wide for a column takes the page, and one too wide for that continues underneath.
    x_label = _curves.AXIS_LABELS.get(x, x)
    label_width = min(_CHARACTER * (2 + max(map(len, [x_label, *named]))), _LONGEST_LABEL)
    printed = (re.sub(r"\\times|[{}^]", "", f"[{number(row.ci_low)}, {number(row.ci_high)}]") for row in table.rows)
    cell_width = _CHARACTER * max(map(len, printed))
    environment = "table" if label_width + cell_width * len(columns) <= _COLUMN else "table*"
    side_by_side = int((_PAGE - label_width) // cell_width)
    caption = f"{_escaped(metric.label)}: the mean of {table.rows[0].trials:,} trials, and its 95\\% interval."
    lines = [
        rf"\begin{{{environment}}}",
        rf"\caption{{{caption} The best value of each column is in bold.}}",
        r"\centering\setlength{\tabcolsep}{3pt}",
        *(line for k in range(0, len(columns), side_by_side) for line in tabular(columns[k : k + side_by_side])),
        rf"\end{{{environment}}}",
    ]
    return "\n".join(lines) + "\n"


def _latex_line(label: str, cells: list[str]) -> str:
    """The braces keep a label that starts with "[" from being read as an argument of the line break before it."""
    return " & ".join([f"{{{_escaped(label)}}}" if label else "", *cells]) + r" \\"


def _escaped(text: str) -> str:
    return "".join(_ESCAPED.get(character, character) for character in _curves.one_line(text))
