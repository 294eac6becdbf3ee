"""`mmwave-esprit estimate`: from a file and its flags to the paths."""

import argparse
import math
import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from mmwave_lib.commands.batch import Answer, Task, estimate_stack, measurement_at, skipped, stack_size
from mmwave_lib.commands.channel_file import CHANNEL_SUFFIXES, channel_file, check_size
from mmwave_lib.commands.diagnostics import diagnose
from mmwave_lib.commands.measurement import add_measurement_flags, read_measurements
from mmwave_lib.commands.report import OUT_SUFFIXES, as_file, as_json, as_text, errors_in_units
from mmwave_lib.commands.setup import Setup
from mmwave_lib.estimators.estimate import METHODS
from mmwave_lib.model.checks import positive_number, whole_number
from mmwave_lib.study.storage import _unused_name, write_whole

ABOUT = "find the paths in a channel, or in each of a stack"
EPILOG = """\
convention:
  Rows are BS (receive) antennas and columns are MS (transmit) antennas:

    H[m, n] = sum of gain * exp(j 2 pi spacing (m sin(aoa) - n sin(aod)))

  and subcarrier k multiplies a path by exp(-j 2 pi k subcarrier_spacing delay).
  Angles are degrees from broadside, and aoa is always the BS end. A conjugated
  matrix needs --mirror aoa,aod. One built as a a^T, not a a^H, needs --mirror
  aod. A transposed one swaps the two and mirrors both: give --axes 1,0.

examples:
  mmwave-esprit estimate channels.mat --var data.H --plot paths.png
  mmwave-esprit estimate cfr.npy --convention sionna --axes 3,1 --bs 8x4 \\
      --ms 3x2 --subcarriers 5 --subcarrier-spacing 480e3 --out paths.csv

limits:
  2,048 antennas a side (4,096 with --bs or --ms), 65,536 subcarriers, 2^27
  entries a measurement, 8 GiB an array, 512 MiB of text, 256 paths (64 selected).
"""


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_measurement_flags(parser)
    add = parser.add_argument_group("the fit and its results").add_argument
    add("--paths", type=int, metavar="N", help="how many paths to fit (default: select the model order)")
    add("--method", type=str.lower, choices=METHODS, help="default: esprit for two lines, else ml (more accurate)")
    add("--diffuse", action="store_true", help="allow for dense multipath, and for noise that is not white")
    add("--noise-var", type=float, metavar="V", help="the noise variance of one entry, 0 if clean (default: estimated)")
    add("--json", action="store_true", help="print JSON in place of the table")
    add("--plot", type=Path, metavar="FILE", help="draw the paths over the spectrum (of a stack's first usable matrix)")
    add("--out", type=Path, metavar="FILE", help="save all estimates as .csv, .json, .npz or .mat")
    add("--channel-out", type=Path, metavar="FILE", help="save the channel and its error variances as .npz or .mat")


def run(arguments: argparse.Namespace) -> None:
    """Read, estimate, save and print."""
    source, plot, out, channel_out = arguments.file, arguments.plot, arguments.out, arguments.channel_out
    if arguments.paths is not None:
        whole_number("--paths", arguments.paths, 1)
    if arguments.noise_var is not None:
        positive_number("--noise-var", arguments.noise_var, or_zero=True)
    if out:
        _check_target("--out", out, OUT_SUFFIXES, source)
    if channel_out:
        _check_target("--channel-out", channel_out, CHANNEL_SUFFIXES, source)
        if out and out.resolve() == channel_out.resolve():
            raise ValueError(f"--out and --channel-out are both {out}: give each its own file")
    if plot:
        from mmwave_lib.commands.spectrum import PLOT_SUFFIXES

        _check_target("--plot", plot, PLOT_SUFFIXES, source)
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", UserWarning)
        stack, setup, account = read_measurements(arguments)
    account += "".join(f"\nwarning: {doubt.message}" for doubt in doubts if doubt.category is UserWarning)
    if arguments.method == "esprit" and arguments.diffuse:
        raise ValueError("--method esprit needs white noise, so it has no --diffuse mode: leave out one of them")
    if channel_out:
        check_size(stack, setup)
    task = Task(setup, arguments.paths, arguments.method, arguments.diffuse, arguments.noise_var)
    done: dict[int, Answer] = {}
    try:
        answers, _ = estimate_stack(stack, task, lambda: print(account, file=sys.stderr, flush=True), done)
        remarks = diagnose(stack, task, answers)
        contents = {out: as_file(answers, setup, stack.shape, out.suffix.lower())} if out else {}
        if plot:
            contents[plot] = _picture(stack, setup, answers, source, plot.suffix.lower())
        if channel_out:
            contents[channel_out] = channel_file(stack, setup, answers, channel_out.suffix.lower(), task.noise_var)
    except KeyboardInterrupt:
        _save_partial(arguments, stack, setup, done)
        raise
    except MemoryError:
        _save_partial(arguments, stack, setup, done)
        megabytes = 16 * math.prod(stack.shape[-setup.n_axes :]) / 1e6
        raise MemoryError(
            f"a measurement of {setup.size()} is {megabytes:,.0f} MB, and its fit takes up to ten times that. "
            "Free some memory, use fewer subcarriers or antennas, or for a stack set LOKY_MAX_CPU_COUNT=1"
        ) from None
    try:
        write_whole(contents)
    finally:  # the result is printed even if it cannot be saved
        for remark in remarks:
            print(remark, file=sys.stderr)
        print(as_json(answers, setup) if arguments.json else as_text(answers, setup), flush=True)


def _save_partial(arguments: argparse.Namespace, stack: np.ndarray, setup: Setup, done: Mapping[int, Answer]) -> None:
    """Keep the finished matrices of a run that was stopped, beside where all of them would have gone."""
    out, total = arguments.out, stack_size(stack, setup)
    if out and any(not answer.skipped for answer in done.values()):
        target, rest = _unused_name(out, "partial"), skipped("was not reached before the run stopped")
        answers = [done.get(number, rest) for number in range(total)]
        write_whole({target: as_file(answers, setup, stack.shape, out.suffix.lower())})
        saved = f"{len(done)} of {total} matrices in {target}, with the rest marked as skipped"
        if len(done) == total:
            saved = f"the paths in {target}"
        print(f"\nsaved {saved}", file=sys.stderr)
    for unwritten in filter(None, (arguments.plot, arguments.channel_out)):
        print(f"\n{unwritten} was not written", file=sys.stderr)


def _check_target(flag: str, target: Path, suffixes: Sequence[str], source: Path) -> None:
    if target.exists() and source.exists() and target.samefile(source):
        raise ValueError(f"{flag} {target} is the input file, which is never overwritten: choose another name")
    if target.suffix.lower() not in suffixes:
        raise ValueError(f"{flag} {target}: the name must end in one of {', '.join(suffixes)}")
    folder = Path(os.path.realpath(target)).parent  # of the file itself, if the target is a symbolic link
    if target.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        raise ValueError(f"{flag} {target}: give the name of a file in a folder that exists and can be written")


def _picture(stack: np.ndarray, setup: Setup, answers: Sequence[Answer], source: Path, suffix: str) -> bytes:
    from mmwave_lib.commands.spectrum import picture
    from mmwave_lib.study.plots import render

    first = next(number for number, answer in enumerate(answers) if not answer.skipped)
    title = source.name.encode(errors="replace").decode() + (f", matrix {first}" if len(answers) > 1 else "")
    errors = errors_in_units(answers[first], setup)
    figure = picture(measurement_at(stack, setup, first), setup, answers[first].paths, title, errors)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a file's name may use letters that the font lacks
        return render(figure, suffix[1:])
