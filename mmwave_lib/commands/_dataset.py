"""`mmwave-esprit dataset`."""

import argparse
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np

from mmwave_lib.commands.measurement import _array, add_measurement_flags, read_measurements
from mmwave_lib.model.checks import positive_number, whole_number
from mmwave_lib.model.sounding import MAX_GRID_POINTS, Sounding

ABOUT = "write measurements, beams and true channels, for an estimator outside Python"
EPILOG = """\
The file holds Y = W^H H F + N (SNRs x trials x combiner beams x precoder beams),
W and F (antennas x beams), H (trials x BS x MS), noise_var and snr_db. Any
subcarriers are a last axis of Y and H. Save your estimates as H_hat (SNRs x
trials x BS x MS), and give both files to `mmwave-esprit score`.

examples:
  mmwave-esprit dataset test.mat --bs 32 --ms 16 --paths 3 --snr=-5,10 --slots 64
  mmwave-esprit dataset test.h5 --channel mine.npy --axes 1,2 --slots 64

limits:
  2 GiB an array in a .mat file, 8 GiB in a .npz file and for `score`.
"""

_FILE_FLAGS = ("var", "axes", "subcarriers", "subcarrier-numbers", "imag", "imag-axis", "convention", "mirror")
_ARRAY_FLAGS = ("bs", "ms", "order", "spacing", "ms-spacing", "subcarrier-spacing")
_IMPAIRMENTS = ("phase_error_deg", "gain_error_db", "jitter_deg", "walk_deg", "offset_deg", "diffuse_power")
_SUBCARRIER_SPACING = 1e6  # that of the channel "wideband"


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("out", type=Path, metavar="FILE", help="the data set to write: .mat, .npz or .h5")
    add("--channel", metavar="NAME|FILE", help="paper, wideband, clustered, city, ..., or a file of your channels")
    add("--normalise", type=str.lower, choices=("set", "each", "none"), help="to unit power (default: the whole set)")
    add("--paths", type=int, default=5, metavar="N", help="paths or clusters of a drawn channel (default 5)")
    add("--n-subcarriers", type=int, metavar="N", help="subcarriers of a drawn channel (1 MHz apart by default)")
    add("--rf", type=int, default=4, metavar="N", help="RF chains at the BS (default 4)")
    add("--rf-ms", type=int, metavar="N", help="RF chains at the MS (default: the same, or its antennas if fewer)")
    add("--slots", type=int, metavar="T", help="the budget of pilot slots (default: one that suits the arrays)")
    add("--snr", type=_snrs, default=[0.0, 10.0, 20.0], metavar="DB,...", help="as --snr=-5,10 (default 0,10,20)")
    add("--trials", type=int, default=1000, metavar="N", help="channels at each SNR (default 1000)")
    add("--seed", type=int, default=0, metavar="N", help="another seed gives an independent set (default 0)")
    add_measurement_flags(parser, only={f"--{flag}" for flag in (*_FILE_FLAGS, *_ARRAY_FLAGS)})
    add = parser.add_argument_group("hardware that is not ideal, as in Case").add_argument
    add("--phase-bits", type=int, metavar="N")
    for name in _IMPAIRMENTS:
        add(f"--{name.replace('_', '-')}", type=float, default=0.0, metavar="X")


def run(arguments: argparse.Namespace) -> None:
    """Simulate the trials and write them."""
    from mmwave_lib.study.case import CHANNELS, Case
    from mmwave_lib.study.montecarlo import Run

    size = Run(arguments.trials, arguments.seed)
    drawn = arguments.channel is None or arguments.channel.lower() in CHANNELS
    if not drawn and not Path(arguments.channel).exists():
        raise ValueError(
            f"--channel {arguments.channel} is not a built-in channel, and no file has that name: give a file, or one "
            f"of {', '.join(CHANNELS)}"
        )
    setting = _drawn(arguments) if drawn else _from_file(arguments)
    setting |= {name: vars(arguments)[name] for name in ("slots", "phase_bits", *_IMPAIRMENTS)}
    cases = [
        Case("omp", snr, arguments.paths, arguments.rf, n_rf_ms=arguments.rf_ms, **setting) for snr in arguments.snr
    ]
    size.write_dataset(arguments.out, cases)
    shape = (len(cases), arguments.trials, *cases[0].sounding.shape)
    print(f"wrote {arguments.out}. Save your estimates as H_hat, of shape {' x '.join(map(str, shape))}")


def _drawn(arguments: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `Case` for a built-in channel. Panels and subcarriers get "wideband" by default."""
    from mmwave_lib.study.case import _SOUNDINGS, CHANNELS, N_ANTENNAS, _built_in

    for flag in (*_FILE_FLAGS, "normalise"):
        if vars(arguments)[flag.replace("-", "_")] is not None:
            raise ValueError(f"--{flag} describes a file of channels: name one with --channel FILE")
    name, count = (arguments.channel or "").lower(), arguments.n_subcarriers
    if own := _SOUNDINGS.get(name):
        arguments.bs, arguments.ms = (
            arguments.bs or (own.bs.columns, own.bs.rows),
            arguments.ms or (own.ms.columns, own.ms.rows),
        )
        count = own.shape[2] if count is None else count
    frequencies = None
    if count is not None:
        step = _SUBCARRIER_SPACING if arguments.subcarrier_spacing is None else arguments.subcarrier_spacing
        numbers = np.arange(whole_number("--n-subcarriers", count, 1, MAX_GRID_POINTS)) - count // 2
        frequencies = positive_number("--subcarrier-spacing", step) * numbers
    elif arguments.subcarrier_spacing is not None:
        raise ValueError("--subcarrier-spacing also needs the number of subcarriers: give --n-subcarriers")
    bs, ms = (
        _array(arguments, arguments.order or "rows", (end, ""), math.prod(vars(arguments)[end] or [N_ANTENNAS]), None)
        for end in ("bs", "ms")
    )
    sounding = Sounding(bs, ms, frequencies=frequencies)
    name = name or ("wideband" if count or bs.rows * ms.rows > 1 else "paper")
    if count and name not in _SOUNDINGS:
        raise ValueError(f"--channel {name} has no delays, so its subcarriers would all be alike: use wideband")
    if sounding.is_two_lines and bs.spacing == 0.5:
        return {"channel": name, "n_bs": len(bs), "n_ms": len(ms)}
    return {"channel": _built_in(name, CHANNELS[name], sounding)}


def _from_file(arguments: argparse.Namespace) -> dict[str, Any]:
    """The same for the user's channels."""
    from mmwave_lib.study._scenario import Scenario

    arguments.file = Path(arguments.channel)
    if arguments.out.exists() and arguments.out.samefile(arguments.file):
        raise ValueError(f"{arguments.out} is the file of channels, which is never overwritten: choose another name")
    if arguments.n_subcarriers is not None:
        raise ValueError("--n-subcarriers is for drawn channels: name the file's axis with --subcarriers")
    stack, setup, account = read_measurements(arguments)
    print(account, file=sys.stderr)
    channels, normalise = stack.reshape(-1, *setup.sounding.shape), arguments.normalise or "set"
    if arguments.trials > len(channels):
        print(f"the {len(channels)} channels are used again, with fresh noise, to fill the trials", file=sys.stderr)
    try:
        scenario = Scenario(
            arguments.file.stem, channels, setup.sounding, normalise=None if normalise == "none" else normalise
        )
    except ValueError as error:
        raise ValueError(f"cannot use {arguments.file}: {str(error).replace('source', 'channel', 1)}") from None
    return {"channel": scenario}


def _snrs(text: str) -> list[float]:
    try:
        return [float(part) for part in text.replace("−", "-").split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of decibels such as -5,0,10") from None
