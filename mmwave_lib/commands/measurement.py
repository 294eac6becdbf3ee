"""The flags of `estimate` that say what a file holds, and their check against what it does hold."""

import argparse
import math
import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mmwave_lib.commands.setup import CONVENTIONS, MIRRORS, Convention, Setup, band, signs_of
from mmwave_lib.estimators.calibration import combined_reference
from mmwave_lib.files.read import Reading, read
from mmwave_lib.model.arrays import Array, Reals
from mmwave_lib.model.checks import positive_number
from mmwave_lib.model.sounding import MAX_GRID_POINTS, Sounding

_ENDS = (("bs", "combiner"), ("ms", "precoder"))


def add_measurement_flags(parser: argparse.ArgumentParser, only: Collection[str] | None = None) -> None:
    """Declare the file and all its flags. Or declare `only` these flags, and leave the others unset."""

    def add(flag: str, **details: Any) -> None:
        if only is None or flag in only:
            group.add_argument(flag, **details)
        else:
            parser.set_defaults(**{flag[2:].replace("-", "_"): None})

    if only is None:
        parser.add_argument("file", type=Path, metavar="FILE", help=".npy, .npz, .mat (any version), HDF5 or text")
    group = parser.add_argument_group("what is where in the file (axes count from 0 in its own array)")
    add("--var", metavar="NAME", help="the array to read, when the file holds several; a struct's field is data.H")
    add("--axes", type=_axes, metavar="BS[,MS]", help="the antenna axes, which a stack needs; one if the MS has one")
    add("--subcarriers", type=int, metavar="AXIS", help="the axis of the subcarriers, for delays")
    add("--subcarrier-numbers", metavar="NAME", help="the array that numbers them, if only the used ones were kept")
    add(
        "--skip-subcarriers", type=_places, action="extend", metavar="0-5,128", help="those with invalid values, from 0"
    )
    add("--snapshots", type=int, metavar="AXIS", help="an axis whose entries share their paths but not their gains")
    add("--imag", metavar="NAME", help="the array that holds the imaginary part")
    add("--imag-axis", type=int, metavar="AXIS", help="an axis of length 2: the real, then the imaginary part")
    add("--combiner", metavar="NAME", help="the BS's beams, antennas x beams; the data is combiner^H H precoder")
    add("--precoder", metavar="NAME", help="the MS's beams, antennas x beams")
    add("--paired", action="store_true", help="measurement i used column i of both; --axes names that one axis")
    group = parser.add_argument_group("how it was measured")
    add("--bs", type=_panel, metavar="COLSxROWS", help="the BS's panel, such as 8x4 (default: a line)")
    add("--ms", type=_panel, metavar="COLSxROWS", help="the MS's panel")
    add("--order", type=str.lower, choices=("rows", "columns"), help="how a panel is numbered (default: by rows)")
    add(
        "--spacing", type=_spacing, default=(0.5, None), metavar="D", help="wavelengths: 0.5, or across x up as 0.5x0.7"
    )
    add("--ms-spacing", type=_spacing, metavar="D", help="the MS's, if it differs")
    add("--subcarrier-spacing", type=float, metavar="HZ", help="from one entry of that axis to the next, as 480e3")
    add("--convention", type=str.lower, choices=CONVENTIONS, help="that tool's element order and signs")
    add(
        "--mirror",
        type=_mirrors,
        action="extend",
        metavar="aoa,aod,delay",
        help="those whose phase has the opposite sign",
    )
    add("--reference", metavar="NAME", help="calibrate by this array: one path from broadside, or through a splitter")
    add("--equal-power", action="store_true", help="scale each antenna to the same power, if its gain control steps")


def read_measurements(arguments: argparse.Namespace) -> tuple[np.ndarray, Setup, str]:
    """The stack, how it was measured, and an account of both for the user to check."""
    convention, mirror = _checked(arguments), set(arguments.mirror or ())
    bs, ms = (None if panel is None else math.prod(panel) for panel in (arguments.bs, arguments.ms))
    layout = (arguments.var, arguments.axes, arguments.subcarriers, arguments.imag, arguments.imag_axis)
    others = {
        "snapshots": arguments.snapshots,
        "reference": arguments.reference,
        "numbers": arguments.subcarrier_numbers,
    }
    reading = read(arguments.file, *layout, (arguments.combiner, arguments.precoder), (bs, ms), **others)
    stack, beams, frequencies, sides = reading.stack, reading.beams, None, reading.stack.shape[-2:]
    if arguments.subcarriers is not None:
        frequencies, sides = _frequencies(arguments, reading, convention, mirror), stack.shape[-3:-1]
    if _are_paired(arguments, beams, sides):  # one axis then runs over the pairs, and serves both ends
        stack = stack.squeeze(sides.index(1) - 2 - (frequencies is not None))
        sides = (max(sides), max(sides))
        reading = reading._replace(account=re.sub("(BS|MS) beams", "beam pairs", reading.account))
    arrays = [_array(arguments, convention.order, *end) for end in zip(_ENDS, sides, beams, strict=True)]
    sounding = Sounding(*arrays, frequencies=frequencies, combiner=beams[0], precoder=beams[1], paired=arguments.paired)
    setup = Setup(sounding, signs_of(convention, mirror), junk=_junk(arguments))
    if not setup.shows:
        raise ValueError(
            "--axes picks one antenna at each end, from which no angle can be estimated: name a longer axis"
        )
    reference = None if reading.reference is None else combined_reference(setup.calibrated(reading.reference), sounding)
    setup = replace(
        setup,
        snapshots=arguments.snapshots is not None,
        reference=reference,
        equal_power=arguments.equal_power,
        file_axes=(reading.roles.bs, reading.roles.ms),
        snapshot_place=sum(axis not in reading.roles for axis in range(reading.roles.snapshots or 0)),
        numbered=reading.numbers is not None,
        joined=arguments.imag is not None or arguments.imag_axis is not None,
    )
    return stack, setup, f"read: {reading.account}\nassumed: {'; '.join([setup.account(), *_corrections(arguments)])}"


def _are_paired(arguments: argparse.Namespace, beams: list[np.ndarray | None], sides: tuple[int, ...]) -> bool:
    """The value of --paired, after checking it against the shapes of the beams and of the data's antenna axes."""
    counts = [None if each is None else each.shape[1] for each in beams]
    count = math.prod(sides)
    if arguments.paired and (counts != [count, count] or 1 not in sides):
        raise ValueError(
            "--paired needs --combiner and --precoder with one column for each measurement, and the measurements along "
            f"one axis, which --axes names. The data has {sides[0]} x {sides[1]} entries, and the beams have "
            f"{counts[0] or 'no'} and {counts[1] or 'no'} columns"
        )
    if not arguments.paired and count > 1 and counts == [count, count]:
        raise ValueError(
            f"--combiner and --precoder each have {count} columns, as many as the data has entries. If measurement i "
            "used column i of both, keep the measurements along one axis and give --paired"
        )
    return bool(arguments.paired)


def _junk(arguments: argparse.Namespace) -> tuple[int, ...]:
    """What every --skip-subcarriers names, in rising order."""
    return tuple(sorted(set(arguments.skip_subcarriers or ())))


def _corrections(arguments: argparse.Namespace) -> list[str]:
    """In words, the flags that change how the numbers are understood."""
    names = {"combiner": arguments.combiner, "precoder": arguments.precoder, "reference": arguments.reference}
    given = [f"{flag} {name!r}" for flag, name in names.items() if name is not None]
    if arguments.equal_power:
        given.append("equal powers")
    if arguments.convention:
        given.append(f"convention {arguments.convention}")
    if arguments.mirror:
        given.append(f"mirrored {', '.join(sorted(set(arguments.mirror)))}")
    return given


def _frequencies(arguments: argparse.Namespace, reading: Reading, convention: Convention, mirror: set[str]) -> Reals:
    count, numbers, junk = reading.stack.shape[-1], reading.numbers, _junk(arguments)
    if count > MAX_GRID_POINTS:
        raise ValueError(
            f"--subcarriers picks an axis of length {count:,}: the limit is {MAX_GRID_POINTS:,} subcarriers"
        )
    if junk and (junk[-1] >= count or len(junk) > count - 2):
        raise ValueError(f"--skip-subcarriers must lie from 0 to {count - 1}, and leave at least two subcarriers")
    if numbers is None:
        return band(count, arguments.subcarrier_spacing, convention, mirror)
    if numbers.size != count or count not in numbers.shape:
        raise ValueError(f"--subcarrier-numbers has shape {numbers.shape}: give one for each of {count} subcarriers")
    whole = np.nan_to_num(numbers.real.astype(float)).round().ravel()
    if np.any(whole != numbers.ravel()) or len(set(whole)) < count or np.ptp(whole) >= MAX_GRID_POINTS:
        raise ValueError(
            f"--subcarrier-numbers must be different whole numbers that span under {MAX_GRID_POINTS:,}, such as "
            "-26, ..., -1, 1, ..., 26: divide frequencies in Hz by the subcarrier spacing"
        )
    return whole * arguments.subcarrier_spacing * (-1 if "delay" in mirror else 1)


def _checked(arguments: argparse.Namespace) -> Convention:
    """The convention, once the flags are known to agree with each other."""
    if (arguments.subcarriers is None) != (arguments.subcarrier_spacing is None):
        raise ValueError("--subcarriers AXIS and --subcarrier-spacing HZ go together: delays need both")
    if arguments.subcarriers is not None:
        if not 1e-6 <= arguments.subcarrier_spacing <= 1e15:
            raise ValueError(f"--subcarrier-spacing {arguments.subcarrier_spacing:g}: give from 1e-6 to 1e15 Hz")
    elif "delay" in (arguments.mirror or ()):
        raise ValueError("--mirror delay needs --subcarriers: without them there are no delays")
    elif arguments.subcarrier_numbers is not None or arguments.skip_subcarriers:
        raise ValueError("--subcarrier-numbers and --skip-subcarriers need --subcarriers AXIS: name that axis too")
    if (arguments.reference is not None or arguments.equal_power) and (arguments.combiner or arguments.precoder):
        raise ValueError(
            "--reference and --equal-power calibrate antennas, and cannot go with --combiner or --precoder"
        )
    if arguments.convention is None:
        return Convention(arguments.order or "rows")
    convention = CONVENTIONS[arguments.convention]
    if arguments.order not in (None, convention.order):
        raise ValueError(
            f"--convention {arguments.convention} already numbers the antennas by {convention.order}: leave out --order"
        )
    return convention


def _array(
    arguments: argparse.Namespace, order: str, flags: tuple[str, str], side: int, beams: np.ndarray | None
) -> Array:
    end, matrix = flags
    count, holder = side, f"the {end.upper()} axis (see --axes) has length {side}"
    if beams is not None:
        count, holder = len(beams), f"--{matrix} has {len(beams)} rows"
        if beams.shape[1] != side:
            raise ValueError(
                f"--{matrix} has shape {beams.shape}, and the data's {end.upper()} axis has length {side}: "
                "give antennas x beams, with a column for each entry of that axis"
                + (", so transpose it" if count == side else ", or other --axes")
            )
    columns, rows = vars(arguments)[end] or (count, 1)
    if columns * rows != count:
        message = f"--{end} {columns}x{rows} has {columns * rows} antennas, but {holder}"
        if count == 2 * columns * rows:
            message += ": if the elements have two polarisations, keep one"
        raise ValueError(message)
    across, up = (end == "ms" and arguments.ms_spacing) or arguments.spacing
    return Array(columns, rows, spacing=across, order=order, row_spacing=up)


def _axes(text: str) -> int | tuple[int, int]:
    try:
        if "," not in text:
            return int(text)
        bs, ms = map(int, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not one or two axis numbers such as 0,1") from None
    return bs, ms


def _panel(text: str) -> tuple[int, int]:
    if not (sides := re.fullmatch(r"\s*([1-9]\d*)\s*(?:[xX×]\s*([1-9]\d*)\s*)?", text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not columns x rows such as 8x4")
    return int(sides[1]), int(sides[2] or 1)


def _spacing(text: str) -> tuple[float, float | None]:
    try:
        across, *up = (positive_number("", float(part)) for part in re.split("[xX×]", text, maxsplit=1))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not wavelengths above 0, such as 0.5 or 0.5x0.7") from None
    return across, up[0] if up else None


def _places(text: str) -> tuple[int, ...]:
    places: set[int] = set()
    for part in text.replace("–", "-").split(","):
        ends = [int(end) if end.strip().isdecimal() and len(end) < 9 else -1 for end in part.split("-", 1)]
        if not 0 <= ends[0] <= ends[-1] < MAX_GRID_POINTS:
            raise argparse.ArgumentTypeError(f"{part[:40]!r} is not an index from 0, or a rising range such as 0-5")
        places.update(range(ends[0], ends[-1] + 1))
    return tuple(sorted(places))


def _mirrors(text: str) -> list[str]:
    names = [name.strip() for name in text.lower().split(",")]
    if not set(names) <= set(MIRRORS):
        raise argparse.ArgumentTypeError(f"{text!r} is not any of {', '.join(MIRRORS)}, joined by commas")
    return names
