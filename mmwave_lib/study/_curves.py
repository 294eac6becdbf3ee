"""How the rows of a table fall into curves, and how those are named, drawn and printed."""

from collections.abc import Callable, Iterable
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

from mmwave_lib.study._rows import LINK_FAULTS, SETTING, Row, options_of, value_of
from mmwave_lib.study.schemes import SCHEMES, Scheme
from mmwave_lib.study.scores import METRICS, Metric

if TYPE_CHECKING:
    from mmwave_lib.study.results import Results

AXIS_LABELS = {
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
    "n_bs": "BS antennas",
    "n_ms": "MS antennas",
    "n_rf": "RF chains",
    "n_rf_ms": "RF chains at the MS",
    "slots": "Budget of pilot slots",
    "phase_bits": "Bits of a phase shifter",
    "channel": "Channel",
}
_IN_LEGEND = {"n_rf": "{} RF", "n_paths": "L = {}", "snr_db": "{:g} dB", "channel": "{}"}
_SHARED = ("channel", "n_bs", "n_ms", "slots", *LINK_FAULTS)
_FURTHER = ("channel", "n_rf", "n_paths", *SETTING[1:-1], *LINK_FAULTS)
# For users' schemes that have no look of their own. No built-in scheme has one of these markers.
_SPARE_LOOKS = [("#CC3311", "X"), ("#0077BB", "p"), ("#EE3377", ">"), ("#009988", "H"), ("#664400", "+")]


def grouped(rows: Iterable[Row], key: Callable[[Row], Any]) -> dict[Any, list[Row]]:
    """The rows under each key, in the order in which they come."""
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def curves(rows: list[Row], x: str) -> dict[str, list[Row]]:
    """See `Results.curves`."""
    if not rows:
        raise ValueError("this table has no rows: check the values given to select, which takes names such as 'ls'")
    if len({row.metric for row in rows}) != 1:
        raise ValueError("curves need rows of exactly one metric: call select(metric=...) first")
    if lacking := {row.scheme for row in rows if x not in Row._fields and x not in options_of(row.options)}:
        raise ValueError(
            f"x={x!r} is neither a field of Case nor an option of {', '.join(map(repr, sorted(lacking)))}: "
            "give another, or select the schemes that have it"
        )
    place = {row: number for number, row in enumerate(dict.fromkeys(rows))}  # a row that was added twice counts once
    labels = {SCHEMES[row.scheme].label for row in rows if row.scheme in SCHEMES}
    # A reader would assume that all the schemes share these, so a label or a variant says where they do not.
    rivals = [row for row in rows if row.scheme not in SCHEMES or SCHEMES[row.scheme].run]
    unlike = [name for name in _SHARED if any(getattr(row, name) for row in rivals) and _varies(rivals, name, x)]
    found = []
    for (scheme, variant), siblings in grouped(place, lambda row: (row.scheme, row.variant * (x != "variant"))).items():
        name = SCHEMES[scheme].label if scheme in SCHEMES else scheme + " (yours)" * (scheme in labels)
        for notes, part in _split(siblings, x, [] if variant else unlike):
            found.append((", ".join(filter(None, [name, variant, *notes])), part))
    named: dict[str, list[Row]] = {}
    for label, part in sorted(found, key=lambda curve: place[curve[1][0]]):
        named.setdefault(label, []).extend(part)
        if len({value_of(row, x) for row in named[label]}) < len(named[label]):
            raise ValueError(f"{label!r} has two rows with the same {x}: give their cases different variants")
    return named


def _split(rows: list[Row], x: str, unlike: list[str]) -> list[tuple[list[str], list[Row]]]:
    """The curves among the rows of one scheme and variant, each with what tells it from the others.

    A setting may change along a curve, as the MS's antennas may grow with the BS's, or the beams with the budget. So it
    splits a curve only if it takes two values at one point. No field of `Case` is taken to change with the SNR.
    """
    fixed = ("n_rf", "n_paths", "snr_db") if x in Row._fields and x not in SETTING else ("snr_db",)
    always = [name for name in fixed if name != x and len({getattr(row, name) for row in rows}) > 1]
    by_values = grouped(rows, lambda row: tuple(_note(name, getattr(row, name)) for name in always))
    parts = [(list(notes), part) for notes, part in by_values.items()]
    options = sorted(
        {name for row in rows for name in options_of(row.options)}, key=lambda name: (name == "energy", name)
    )
    for name in (*_FURTHER, *options):
        parts = [each for notes, part in parts for each in _split_by(name, x, name in unlike, notes, part)]
    return parts


def _split_by(name: str, x: str, always: bool, notes: list[str], rows: list[Row]) -> list[tuple[list[str], list[Row]]]:
    by_value = grouped(rows, partial(_setting, name=name))
    if _varies(rows, name, x) or (always and len(by_value) == 1 and any(by_value)):
        return [([*notes, _note(name, value)], part) for value, part in by_value.items()]
    return [(notes, rows)]


def _setting(row: Row, name: str) -> Any:
    return value_of(row, name) if name in Row._fields else options_of(row.options).get(name)


def _varies(rows: list[Row], name: str, x: str) -> bool:
    """Whether a column or an option has several values, other than by changing along `x`."""
    along_x = name != "channel" and (x != "snr_db" or name not in _FURTHER)
    at_each_point = grouped(rows, lambda row: value_of(row, x) if along_x else None).values()
    return name != x and any(len({_setting(row, name) for row in point}) > 1 for point in at_each_point)


def _note(name: str, value: Any) -> str:
    return _IN_LEGEND[name].format(value) if name in _IN_LEGEND else f"{name} = {shown(value)}"


def shown(value: Any) -> str:
    """A value of a column or an option, as a heading."""
    return f"{value:g}" if is_number(value) else "unset" if value is None else str(value)


def is_number(value: Any) -> bool:
    """Whether it has a place on a numerical axis."""
    return isinstance(value, Real) and not isinstance(value, bool)


def points(rows: Iterable[Row], x: str) -> list[Any]:
    """The values of `x`: numbers in rising order, and anything else in the order given."""
    values = list(dict.fromkeys(value_of(row, x) for row in rows))
    return sorted(values) if all(map(is_number, values)) else values


def metric_of(table: "Results", name: str) -> Metric:
    """How a metric is shown. A table records that for a user's own, whose code may not be at hand."""
    plain = METRICS["paths_found"]._replace(label=name, pattern="#.3g")
    recorded = table.parameters.get("own_metrics", {}).get(name)
    return plain._replace(**recorded) if recorded else METRICS.get(name, plain)


def looks(table: "Results") -> dict[str, tuple[str, str]]:
    """Each scheme's colour and marker."""
    found, spare = {}, 0
    for name in dict.fromkeys(row.scheme for row in table.rows):
        own = table.parameters.get("own_schemes", {}).get(name)
        scheme = SCHEMES.get(name) or Scheme(None, name)
        found[name] = (own["colour"], own["marker"]) if own else (scheme.colour, scheme.marker)
        if found[name] == (Scheme.colour, Scheme.marker) and name not in SCHEMES:
            found[name], spare = _SPARE_LOOKS[spare % len(_SPARE_LOOKS)], spare + 1
    return found


def is_oracle(table: "Results", scheme: str) -> bool:
    """Whether a scheme's rows are a limit that knows the truth, and so do not compete."""
    own = table.parameters.get("own_schemes", {}).get(scheme)
    return own["oracle"] if own else scheme in SCHEMES and SCHEMES[scheme].oracle is not None


def one_line(label: str) -> str:
    """A label for a printed table, whose columns a line break would spoil."""
    return " ".join(label.splitlines())


def as_text(table: "Results", x: str) -> str:
    """See `Results.table`."""
    named, columns = table.curves(x), points(table.rows, x)
    first = table.rows[0]
    pattern, lines = metric_of(table, first.metric).pattern, [[x, *map(shown, columns)]]
    for label, rows in named.items():
        cells = {value_of(row, x): format(row.mean, pattern) for row in rows}
        lines.append([one_line(label), *(cells.get(point, "") for point in columns)])
    left, width = max(len(line[0]) for line in lines), max(7, *(len(cell) for line in lines for cell in line[1:])) + 1
    text = [(label.ljust(left) + "".join(cell.rjust(width) for cell in cells)).rstrip() for label, *cells in lines]
    return "\n".join([f"{one_line(first.metric)}, {first.trials} trials", *text])
