"""`mmwave-esprit score`."""

import argparse
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mmwave_lib.study.results import Results

ABOUT = "score estimates of a data set's channels, beside the baselines"
EPILOG = """\
Each file of estimates holds H_hat, SNRs x trials x BS x MS and then any
subcarriers. Its name without the suffix is its label. The command writes
comparison.csv, .json, .png, .pdf and .tex into the folder --out.

example:
  mmwave-esprit score test.mat my_net.mat --out results
"""
_PANEL = "comparison"


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("dataset", type=Path, metavar="DATASET", help="a file that `mmwave-esprit dataset` wrote")
    add("estimates", type=Path, nargs="+", metavar="ESTIMATES", help=".mat (any version), .npz, .npy or HDF5")
    add("--out", type=Path, default="results", metavar="DIR", help="where the files go (default results)")
    names: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "NAME,..."}
    add("--schemes", **names, help="out of ls, lmmse, omp, nomp (the default), bayes and crb_beams")
    add("--metrics", **names, help="out of nmse_db (the default), ase, ber and ber_zf")


def _names(words: list[str] | None) -> list[str] | None:
    """Names that were given with commas or with spaces between them."""
    return words and " ".join(words).lower().replace(",", " ").split()


def run(arguments: argparse.Namespace) -> None:
    """Score, print and save."""
    from mmwave_lib.reproduce import _writable
    from mmwave_lib.study._export import column_figure
    from mmwave_lib.study._scoring import score
    from mmwave_lib.study.storage import write_panel

    estimates = {path.stem: path for path in arguments.estimates}
    if len(estimates) < len(arguments.estimates):
        raise ValueError("two files of estimates have the same name, which is their label: rename one")
    folder = _writable(arguments.out)
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
        schemes, metrics = _names(arguments.schemes), _names(arguments.metrics) or ["nmse_db"]
        table = score(arguments.dataset, estimates, schemes=schemes, metrics=metrics)
        for metric in table.parameters["metrics"]:  # first, so that a failure to save loses nothing
            part = table.select(metric=metric)
            print(part.table(), _differences(part, len(estimates)), sep="\n\n", flush=True)
        warnings.filterwarnings("ignore", "Glyph")  # a file's name may use letters that the font lacks
        files = {f"{_PANEL}.{kind}": column_figure(table, "snr_db", kind) for kind in ("png", "pdf")}
    write_panel(folder, _PANEL, files | table.files(_PANEL) | {f"{_PANEL}.tex": table.latex().encode()})
    print(f"wrote {_PANEL}.csv, .json, .png, .pdf and .tex into {arguments.out}")


def _differences(table: "Results", n_outside: int) -> str:
    """Each of the first so many schemes against the best of the others, at each SNR, on the same trials."""
    from mmwave_lib.study import _curves
    from mmwave_lib.study.montecarlo import paired

    metric, named = _curves.metric_of(table, table.rows[0].metric), list(table.curves().items())
    rivals = [(label, rows) for label, rows in named[n_outside:] if not _curves.is_oracle(table, rows[0].scheme)]
    if not rivals:
        return ""
    better, choose = ("positive", max) if metric.higher_is_better else ("negative", min)
    style = "+z" + (".2f" if metric.pattern == ".1f" else metric.pattern)
    lines = [f"difference from the best baseline, with its paired 95% interval ({better} is better)"]
    for label, rows in named[:n_outside]:
        for level, row in enumerate(rows):
            name, best = choose(((name, theirs[level]) for name, theirs in rivals), key=lambda rival: rival[1].mean)
            gap, low, high = paired(
                table.batches(row), table.batches(best), lambda a, b: metric.report(a) - metric.report(b)
            )
            numbers = f"{gap:{style}}" + (f" [{low:{style}}, {high:{style}}]" if len(table.batches(row)) > 1 else "")
            lines.append(f"{_curves.one_line(label)} at {row.snr_db:g} dB: {numbers} against {name}")
    return "\n".join(lines) + "\n"
