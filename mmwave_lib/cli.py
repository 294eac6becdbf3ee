"""The `mmwave-esprit` command."""

import argparse
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import numpy as np

from mmwave_lib.estimators.estimate import METHODS
from mmwave_lib.files.read import read_channels
from mmwave_lib.files.report import OUT_SUFFIXES, as_file, as_json, as_text
from mmwave_lib.files.survey import Answer, survey
from mmwave_lib.model.checks import positive_number, whole_number
from mmwave_lib.study.storage import write_whole

_CONVENTION = """\
convention:
  Rows are BS (receive) antennas and columns are MS (transmit) antennas:

    H[m, n] = sum of gain * exp(j 2 pi spacing (m sin(aoa) - n sin(aod)))

  Angles are degrees from broadside. A conjugated matrix mirrors both angles.
  One built as a a^T, not a a^H, mirrors the AoD. A transposed one swaps the
  two and mirrors both: --axes 1,0 mends that.

limits:
  2,048 antennas a side, 8 GiB an array, 512 MiB of text, 256 paths (64 counted).
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _axes(text: str) -> tuple[int, int]:
    try:
        bs, ms = map(int, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not two axis numbers such as 0,1") from None
    return bs, ms


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="mmwave-esprit", description="Millimetre-wave channel estimation, after Liao et al. (2017).")
    commands = parser.add_subparsers(required=True, dest="command")

    about = "simulate figures, going on from any finished trials"
    add = commands.add_parser("reproduce", help=about, description=about, allow_abbrev=False).add_argument
    add(
        "names",
        nargs="*",
        metavar="FIGURE",
        help="fig1 to fig5 (the default), bound, spread, fair, city, hardware, wideband, all",
    )
    add("--trials", type=int, default=1000, metavar="N", help="channels for each point (default 1000)")
    add("--seed", type=int, default=0, metavar="N", help="seed of all random streams (default 0)")
    add("--jobs", type=int, default=-1, metavar="N", help="worker processes (default: one for each core)")
    add("--out", default="figures", metavar="DIR", help="where the panels go (default figures)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster; needs the extra 'cluster'")

    about = "find the paths in a channel matrix, or in each of a stack"
    add = commands.add_parser(
        "estimate",
        help=about,
        description=about,
        epilog=_CONVENTION,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    ).add_argument
    add("file", type=Path, metavar="FILE", help=".npy, .npz, .mat (any version) or text")
    add("--var", metavar="NAME", help="the array to read, when the file holds several")
    add("--axes", type=_axes, metavar="BS,MS", help="the antenna axes, counted from 0; a stack needs them")
    add("--paths", type=int, metavar="N", help="how many paths to fit (default: count them)")
    add("--method", type=str.lower, choices=METHODS, default="esprit", help="default esprit; ml is more accurate")
    add("--spacing", type=float, default=0.5, metavar="D", help="antenna spacing in wavelengths (default 0.5)")
    add("--json", action="store_true", help="print JSON in place of the table")
    add("--plot", type=Path, metavar="FILE", help="draw the paths over the spectrum (of a stack's first usable matrix)")
    add("--out", type=Path, metavar="FILE", help="save all estimates as .csv, .json, .npz or .mat")
    return parser


def _reproduce(arguments: argparse.Namespace) -> None:
    from mmwave_lib.reproduce import reproduce
    from mmwave_lib.study.montecarlo import Run

    reproduce(
        arguments.names, Run(arguments.trials, arguments.seed, arguments.jobs, arguments.out, arguments.scheduler)
    )


def _check_target(flag: str, target: Path, suffixes: Sequence[str], source: Path) -> None:
    if target.exists() and source.exists() and target.samefile(source):
        raise ValueError(f"{flag} {target} is the input file, which is never overwritten: choose another name")
    if target.suffix.lower() not in suffixes:
        raise ValueError(f"{flag} {target}: the name must end in one of {', '.join(suffixes)}")
    if target.is_dir() or not target.parent.is_dir() or not os.access(target.parent, os.W_OK):
        raise ValueError(f"{flag} {target}: give the name of a file in a folder that exists and can be written")


def _picture(stack: np.ndarray, answers: Sequence[Answer], source: Path, suffix: str) -> bytes:
    from matplotlib.figure import Figure

    from mmwave_lib.files.spectrum import draw_spectrum
    from mmwave_lib.study.plots import render

    first = next(number for number, answer in enumerate(answers) if not answer.skipped)
    title = source.name.encode(errors="replace").decode() + (f", matrix {first}" if len(answers) > 1 else "")
    figure = Figure(figsize=(6.4, 5.4), layout="constrained")
    draw_spectrum(figure.subplots(), stack[np.unravel_index(first, stack.shape[:-2])], answers[first].paths, title)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a file's name may use letters that the font lacks
        return render(figure, suffix[1:])


def _estimate(arguments: argparse.Namespace) -> None:
    source, plot, out = arguments.file, arguments.plot, arguments.out
    positive_number("--spacing", arguments.spacing)
    if arguments.paths is not None:
        whole_number("--paths", arguments.paths, 1)
    if out:
        _check_target("--out", out, OUT_SUFFIXES, source)
    if plot:
        from mmwave_lib.files.spectrum import PLOT_SUFFIXES

        _check_target("--plot", plot, PLOT_SUFFIXES, source)
    stack = read_channels(source, var=arguments.var, axes=arguments.axes)
    try:
        answers, notes = survey(stack, arguments.paths, arguments.method, arguments.spacing)
    except ValueError as error:
        raise ValueError(str(error).replace("n_paths=", "--paths ")) from None
    contents = {out: as_file(answers, stack.shape, out.suffix.lower())} if out else {}
    if plot:
        contents[plot] = _picture(stack, answers, source, plot.suffix.lower())
    write_whole(contents)
    for note in notes:
        print(f"warning: {note}", file=sys.stderr)
    print(as_json(answers) if arguments.json else as_text(answers, stack.shape), flush=True)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The exit status is 2 for a user's mistake, 1 for another failure and 130 when stopped."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        arguments = _parser().parse_args(argv)
        (_reproduce if arguments.command == "reproduce" else _estimate)(arguments)
    except KeyboardInterrupt:
        print("\nmmwave-esprit: stopped", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, `head` for one, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, OSError, RuntimeError) as error:
        print(f"mmwave-esprit: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, ValueError) else 1
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0
