"""`Row`, and what identifies one: its whole case.

A stored table has each case in its `.json`, so its `.csv` repeats the channel, the arrays and the options only if they
are needed to understand it. Its batch means are under short keys, which leave those out, wherever these are distinct.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

IMPAIRMENTS = ("jitter_deg", "walk_deg", "offset_deg", "doppler_deg", "diffuse_power")
LINK_FAULTS = ("phase_error_deg", "gain_error_db", *IMPAIRMENTS)  # each is 0 on an ideal link
SETTING = ("channel", "n_bs", "n_ms", "n_rf_ms", "slots", "phase_bits", "options")  # what a short key leaves out
_POINT = ("scheme", "snr_db", "n_paths", "n_rf", "variant", *LINK_FAULTS)


class Row(NamedTuple):
    """One point of one curve. The columns from `variant` on are written only by tables that need them.

    `pilots` counts the slots that were sent, and `slots` is the budget. `options` holds all the scheme's settings, as
    JSON. A run with `trial=` leaves the channel empty and the antennas None, unless its cases state them.
    """

    scheme: str
    snr_db: float
    n_paths: int
    n_rf: int
    pilots: int
    metric: str
    mean: float
    ci_low: float
    ci_high: float
    median: float
    trials: int
    variant: str = ""
    phase_error_deg: float = 0.0
    gain_error_db: float = 0.0
    jitter_deg: float = 0.0
    walk_deg: float = 0.0
    offset_deg: float = 0.0
    doppler_deg: float = 0.0
    diffuse_power: float = 0.0
    channel: str = "paper"
    n_bs: int | None = 64
    n_ms: int | None = 64
    n_rf_ms: int | None = None
    slots: int | None = None
    phase_bits: int | None = None
    options: str = ""


def check_label(name: str, value: object) -> str:
    """Return `value` if it is text that can name a row."""
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f"{name}={value!r:.60}: give some text, which names it in tables and legends")
    return value


def short_key(row: Row) -> str:
    """The key of a row without its `SETTING`."""
    impairments = [f"{name}={getattr(row, name)}" for name in IMPAIRMENTS if getattr(row, name)]
    return "|".join(map(str, [*row[:6], row.variant, row.phase_error_deg, row.gain_error_db, *impairments]))


def row_key(row: Row) -> str:
    """What tells a row from every other. It finds the row in a table's `parameters["batch_means"]`."""
    given = [f"{name}={getattr(row, name)}" for name in SETTING if getattr(row, name) != _usual(row, name)]
    return "|".join([short_key(row), *given])


def _usual(row: Row, name: str) -> object:
    return row.n_rf if name == "n_rf_ms" and row.n_rf_ms else Row._field_defaults[name]


def value_of(row: Row, name: str) -> Any:
    """A row's column, or else the option of that name. Raises KeyError if it has neither."""
    if name in Row._fields and (getattr(row, name) is not None or name not in options_of(row.options)):
        return getattr(row, name)
    return options_of(row.options)[name]


@lru_cache(maxsize=4096)
def options_of(text: str) -> Mapping[str, Any]:
    """The column `options` as a dictionary."""
    return {name: hashable(value) for name, value in json.loads(text or "{}").items()}


def hashable(value: Any) -> Any:
    """JSON's lists as tuples, and its dictionaries as text."""
    if isinstance(value, dict):
        return json.dumps(value, sort_keys=True)
    return tuple(map(hashable, value)) if isinstance(value, list | tuple) else value


def case_columns(case: Mapping[str, Any]) -> dict[str, Any]:
    """The columns of a row that the record of its case gives. Earlier releases recorded fewer."""
    columns = {name: case.get(name, Row._field_defaults.get(name)) for name in (*_POINT, *SETTING)}
    return columns | {
        **{name: float(columns[name]) for name in _POINT if Row.__annotations__[name] is float},
        "channel": columns["channel"] or "",
        "n_rf_ms": case.get("n_rf_ms", case["n_rf"]),
        "options": json.dumps(columns["options"], sort_keys=True, ensure_ascii=False) if columns["options"] else "",
    }


def with_settings(rows: Sequence[Row], cases: Iterable[Mapping[str, Any]]) -> list[Row]:
    """These rows with the `SETTING` that the record of the cases gives them.

    Cases that agree in all other columns are matched with their rows in order. If some of those rows are missing, the
    others get only what the cases have in common.
    """
    settings = defaultdict(list)
    for columns in map(case_columns, cases):
        settings[tuple(columns[name] for name in _POINT)].append(columns)
    points = [(tuple(getattr(row, name) for name in _POINT), row.metric) for row in rows]
    counts, seen, completed = Counter(points), Counter[tuple](), []
    for row, point in zip(rows, points, strict=True):
        found = settings[point[0]]
        if len(found) == counts[point]:
            found = [found[seen[point]]]
        seen[point] += 1
        values = {name: {columns[name] for columns in found} for name in SETTING}
        common = {name: each.pop() if len(each) == 1 else Row._field_defaults[name] for name, each in values.items()}
        completed.append(row._replace(**common))
    return completed


def needs_settings(rows: Sequence[Row], cases: Iterable[Mapping[str, Any]]) -> bool:
    """Whether a `.csv` of these rows needs the `SETTING`: to tell them apart, or because it is not the paper's."""
    unusual = any(
        getattr(row, name) != _usual(row, name) for row in rows for name in ("n_bs", "n_ms", "n_rf_ms", "slots")
    )
    confusable = len(set(map(short_key, rows))) < len(set(map(row_key, rows)))
    return unusual or confusable or with_settings(rows, cases) != list(rows)


def stored_keys(rows: Iterable[Row]) -> dict[str, str]:
    """For each row's key, the one under which its batch means are stored: its short key, unless another shares that."""
    short = {row_key(row): short_key(row) for row in rows}
    counts = Counter(short.values())
    return {key: brief if counts[brief] == 1 else key for key, brief in short.items()}


class BatchMeans(dict[str, str]):
    """Rows' batch means, under their `stored_keys`. A row's own key finds them too."""

    def __init__(self, rows: Sequence[Row] = (), means: Iterable[str | None] = ()) -> None:
        found = defaultdict(set)
        for row, text in zip(rows, means, strict=True):
            found[row_key(row)].add(text)
        # A row that came twice with different numbers has none, rather than those of the other.
        self.by_row = {key: text for key, texts in found.items() if len(texts) == 1 and (text := texts.pop())}
        keys = stored_keys(rows)
        super().__init__({keys[key]: text for key, text in self.by_row.items()})

    def __missing__(self, key: str) -> str:
        return self.by_row[key]
