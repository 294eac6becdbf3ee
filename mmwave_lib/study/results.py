"""The table behind a panel, and its `.csv` and `.json` files."""

import csv
import io
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mmwave_lib.model.arrays import Reals
from mmwave_lib.study import _curves, _rows
from mmwave_lib.study._rows import IMPAIRMENTS as IMPAIRMENTS
from mmwave_lib.study._rows import SETTING, BatchMeans, Row, row_key, short_key
from mmwave_lib.study._scenario import Scenario
from mmwave_lib.study.case import _scheme_name
from mmwave_lib.study.schemes import Scheme, settings
from mmwave_lib.study.storage import finish_panels

FORMAT_VERSION = 1
# A spreadsheet would run a cell that starts with one of these. An apostrophe before it keeps it text.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


@dataclass(frozen=True)
class Results:
    """The rows of a run, and the parameters that made them."""

    rows: list[Row]
    parameters: dict[str, Any]

    def __add__(self, other: "Results") -> "Results":
        """The rows of two runs on the same channels, as one table."""
        ours, theirs = self.parameters, other.parameters
        if any(ours.get(key) != theirs.get(key) for key in ("seed", "trials")):
            raise ValueError(
                f"these tables have different seeds or numbers of trials: simulate both with "
                f"Run(trials={ours.get('trials')}, seed={ours.get('seed')})"
            )
        joined: dict[str, Any] = {"cases": ours.get("cases", []) + theirs.get("cases", [])}
        joined["batch_means"] = BatchMeans(
            self.rows + other.rows, [each._means(row) for each in (self, other) for row in each.rows]
        )
        for key in {"own_schemes", "own_metrics"} & theirs.keys():
            joined[key] = theirs[key] | ours.get(key, {})
        if ours.get("arrays") != theirs.get("arrays"):
            joined["arrays"] = None
        return Results(self.rows + other.rows, ours | joined)

    def select(self, **where: Any) -> "Results":
        """The rows whose columns, or whose schemes' options, have these values."""
        if isinstance(where.get("options"), Mapping):
            where |= where.pop("options")
        rows = self.rows
        for name, wanted in where.items():
            having = [row for row in rows if name in Row._fields or name in _rows.options_of(row.options)]
            if rows and not having:
                raise ValueError(f"these rows have no column or option {name!r}: give one of {', '.join(Row._fields)}")
            value = _scheme_name(wanted) if isinstance(wanted, Scheme) else _rows.hashable(wanted)
            value = wanted.name if isinstance(wanted, Scenario) else value
            rows = [row for row in having if _rows.value_of(row, name) == value]
        return Results(list(rows), self.parameters)

    def one(self, scheme: str | Scheme, **where: Any) -> Row:
        """The single row of this scheme with these values."""
        rows = self.select(scheme=scheme, **where).rows
        if len(rows) != 1:
            raise ValueError(
                f"{len(rows)} rows of {_scheme_name(scheme)!r} match {where}: give values for enough columns to select "
                "exactly one row"
            )
        return rows[0]

    def batches(self, row: Row) -> Reals:
        """A row's mean score in each batch of trials, before any logarithm, and weighted by the batch's size.

        Rows with one seed and number of trials met the same channels batch by batch, so they can be compared in pairs.
        """
        if (means := self._means(row)) is None:
            raise ValueError(
                "this table has no batch means for that row, or has two rows that cannot be told apart. For a paired "
                "comparison, simulate the case again with its own label or variant"
            )
        return np.array(means.split(), float)

    def _means(self, row: Row) -> str | None:
        means = self.parameters.get("batch_means", {})
        if isinstance(means, BatchMeans):
            return means.by_row.get(row_key(row))
        return means.get(row_key(row), means.get(short_key(row)))

    def curves(self, x: str = "snr_db") -> dict[str, list[Row]]:
        """The rows of one metric as curves, each under a label that tells it from the others.

        `x` is any field of `Case`, "pilots", or the name of an option.
        """
        return _curves.curves(self.rows, x)

    def table(self, x: str = "snr_db") -> str:
        """The rounded means, with one line for each curve and one table for each metric."""
        return "\n\n".join(_curves.as_text(part, x) for part in self._by_metric())

    def _by_metric(self) -> list["Results"]:
        """An empty table stays whole, so that `curves` can say what is wrong with it."""
        return [self.select(metric=name) for name in dict.fromkeys(row.metric for row in self.rows)] or [self]

    def save_figure(self, path: str | os.PathLike[str], x: str = "snr_db") -> None:
        """Draw the curves one IEEE column wide, as a `.pdf`, `.png` or `.svg`. Each metric gets its own axes."""
        from mmwave_lib.study._export import save_figure

        save_figure(self, Path(path), x)

    def latex(self, x: str = "snr_db") -> str:
        """A LaTeX table for each metric, with the 95% intervals and the best values in bold. It needs booktabs."""
        from mmwave_lib.study._export import latex

        return latex(self, x)

    def files(self, name: str) -> dict[str, bytes]:
        """The contents of NAME.csv and NAME.json."""
        defaults = Row._field_defaults
        used = {key for key in defaults if any(getattr(row, key) != defaults[key] for row in self.rows)}
        needed = _rows.needs_settings(self.rows, _recorded_cases(self.parameters))
        written = used | {"channel"} if needed else used.difference(SETTING)
        columns = [key for key in Row._fields if key not in defaults or key in written]
        lines: list[list[Any]] = [columns, *([_cell(getattr(row, column)) for column in columns] for row in self.rows)]
        table = io.StringIO()
        for line in lines:  # the writer would leave a carriage return unquoted, and a reader would end the line there
            quoting = csv.QUOTE_ALL if "\r" in "".join(map(str, line)) else csv.QUOTE_MINIMAL
            csv.writer(table, lineterminator="\n", quoting=quoting).writerow(line)  # type: ignore[arg-type]

        parameters = {"format_version": FORMAT_VERSION, "panel": name} | self.parameters
        if "batch_means" in parameters:
            parameters["batch_means"] = BatchMeans(self.rows, map(self._means, self.rows))
            if any(row.trials % len(text.split()) for row in self.rows if (text := self._means(row))):
                parameters["weighted_batches"] = True
        record = json.dumps(parameters, indent=1)
        return {f"{name}.csv": table.getvalue().encode(), f"{name}.json": (record + "\n").encode()}


def _recorded_cases(parameters: Mapping[str, Any]) -> list[dict[str, Any]]:
    """A record lacks the options that its scheme has gained since. With their defaults, it equals that of a new run."""
    cases = []
    for case in parameters.get("cases", ()):
        stored, defaults = case.get("options", {}), settings(case["scheme"], {}, case.get("channel") or "")
        cases.append(case | {"options": defaults | stored} if stored and stored.keys() <= defaults.keys() else case)
    return cases


def _cell(value: object) -> object:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def _parsed(column: str, text: str) -> Any:
    kind = Row.__annotations__[column]
    if kind in (str, int, float):
        return kind(text.removeprefix("'"))
    return int(text) if text else None


def load_results(name: str, folder: str | Path) -> Results:
    """Open the table NAME.csv, with its NAME.json, that `reproduce`, `publish` or `score` wrote into `folder`."""
    folder = Path(folder)
    finish_panels(folder, name)
    try:
        parameters = json.loads((folder / f"{name}.json").read_text(encoding="utf-8"))
        stored = parameters.pop("format_version")
        if stored != FORMAT_VERSION:
            raise ValueError(f"it has format version {stored}, and this release reads {FORMAT_VERSION}")
        parameters.pop("panel")
        with (folder / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
            lines = list(csv.DictReader(file))
        rows = [Row(**{key: _parsed(key, text) for key, text in line.items()}) for line in lines]
        has_settings = any("channel" in line for line in lines)
        if not has_settings:
            rows = _rows.with_settings(rows, _recorded_cases(parameters))
        if "batch_means" in parameters:
            parameters["batch_means"] = _loaded_means(rows, parameters, has_settings)
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"cannot open the panel {name!r} in {folder}: {error}") from None
    return Results(rows, parameters)


def _loaded_means(rows: list[Row], parameters: dict[str, Any], has_settings: bool) -> BatchMeans:
    keys = _rows.stored_keys(rows)
    if not has_settings:  # where earlier releases gave several rows one key, they stored the means of the last
        keys = {key: brief for brief, key in {short_key(row): row_key(row) for row in rows}.items()}
    weighted, means = parameters.pop("weighted_batches", False), []
    for row in rows:
        text = parameters["batch_means"].get(keys.get(row_key(row)))
        if text and not weighted and row.trials % len(values := np.array(text.split(), float)):
            sizes = np.array([len(part) for part in np.array_split(range(row.trials), len(values))])
            text = " ".join(f"{value:.6g}" for value in values * sizes / sizes.mean())
        means.append(text)
    return BatchMeans(rows, means)
