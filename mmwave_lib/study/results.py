"""The table behind a panel, and its `.csv` and `.json` files."""

import csv
import io
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mmwave_lib.model.arrays import Reals
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.storage import finish_panels

FORMAT_VERSION = 1
_FORMATS = {"ber": ".1e", "ber_zf": ".1e", "angle_rmse_deg": ".4f", "count_right": ".3f", "resolved": ".2f"}
# A spreadsheet would run a cell that starts with one of these. An apostrophe before it keeps it text.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
IMPAIRMENTS = ("jitter_deg", "walk_deg", "offset_deg", "doppler_deg", "diffuse_power")


class Row(NamedTuple):
    """One point of one curve. The columns from `variant` on are written only by tables that use them."""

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


def row_key(row: Row) -> str:
    """What tells a row from the others of its table. Stored tables hold these keys."""
    impairments = [f"{name}={getattr(row, name)}" for name in IMPAIRMENTS if getattr(row, name)]
    return "|".join(map(str, [*row[:6], row.variant, row.phase_error_deg, row.gain_error_db, *impairments]))


@dataclass(frozen=True)
class Results:
    """The rows of a run, and the parameters that made them."""

    rows: list[Row]
    parameters: dict[str, Any]

    def __add__(self, other: "Results") -> "Results":
        """The rows of two runs on the same channels, as one table."""
        ours, theirs = self.parameters, other.parameters
        if any(ours[key] != theirs[key] for key in ("seed", "trials")):
            raise ValueError("these tables have different seeds or numbers of trials: simulate both with one Run")
        joined = {"cases": ours["cases"] + theirs["cases"], "batch_means": ours["batch_means"] | theirs["batch_means"]}
        return Results(self.rows + other.rows, ours | joined)

    def select(self, **where: object) -> "Results":
        """The rows whose columns have these values."""
        rows = [row for row in self.rows if all(getattr(row, column) == value for column, value in where.items())]
        return Results(rows, self.parameters)

    def one(self, scheme: str, **where: object) -> Row:
        """The single row of this scheme with these values."""
        rows = self.select(scheme=scheme, **where).rows
        if len(rows) != 1:
            raise ValueError(f"{len(rows)} rows of {scheme!r} match {where}: name columns that leave exactly one")
        return rows[0]

    def batches(self, row: Row) -> Reals:
        """A row's mean score in each batch of trials, before any logarithm.

        Rows with one seed and number of trials met the same channels batch by batch, so they can be compared in pairs.
        """
        if (means := self.parameters.get("batch_means", {}).get(row_key(row))) is None:
            raise ValueError("this table has no batch means for that row: simulate it again to compare in pairs")
        return np.array(means.split(), float)

    def curves(self, x: str = "snr_db") -> dict[str, list[Row]]:
        """The rows of one metric as curves along column `x`, each under a label that tells it from the others."""
        if len({row.metric for row in self.rows}) != 1:
            raise ValueError("curves need rows of exactly one metric: call select(metric=...) first")
        patterns = {"n_rf": "{} RF", "n_paths": "L = {}", "snr_db": "{:g} dB"}
        curves: dict[str, list[Row]] = {}
        for row in self.rows:
            siblings = self.select(scheme=row.scheme, variant=row.variant).rows
            varying = [key for key in patterns if key != x and len({getattr(other, key) for other in siblings}) > 1]
            name = SCHEMES[row.scheme].label if row.scheme in SCHEMES else row.scheme
            parts = [name, row.variant, *(patterns[key].format(getattr(row, key)) for key in varying)]
            curves.setdefault(", ".join(filter(None, parts)), []).append(row)
        for label, rows in curves.items():
            if len({getattr(row, x) for row in rows}) < len(rows):
                raise ValueError(f"{label!r} has two rows at one {x}: give their cases different variants")
        return curves

    def table(self, x: str = "snr_db") -> str:
        """The rounded means, one line for each curve."""
        curves, points = self.curves(x), sorted({getattr(row, x) for row in self.rows})
        pattern, width = _FORMATS.get(self.rows[0].metric, ".1f"), max(len(x), *map(len, curves))
        lines = [f"{self.rows[0].metric}, {self.rows[0].trials} trials"]
        lines.append(f"{x:<{width}}" + "".join(f"{point:>8g}" for point in points))
        for label, rows in curves.items():
            cells = {getattr(row, x): format(row.mean, pattern) for row in rows}
            lines.append((f"{label:<{width}}" + "".join(f"{cells.get(point, ''):>8}" for point in points)).rstrip())
        return "\n".join(lines)

    def files(self, name: str) -> dict[str, bytes]:
        """The contents of NAME.csv and NAME.json."""
        columns = [
            key for key in Row._fields if key not in Row._field_defaults or any(getattr(r, key) for r in self.rows)
        ]
        table = io.StringIO()
        writer = csv.writer(table, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows([_cell(getattr(row, column)) for column in columns] for row in self.rows)
        parameters = {"format_version": FORMAT_VERSION, "panel": name} | self.parameters
        if "batch_means" in parameters:
            own = set(map(row_key, self.rows))
            parameters["batch_means"] = {key: v for key, v in self.parameters["batch_means"].items() if key in own}
        record = json.dumps(parameters, indent=1)
        return {f"{name}.csv": table.getvalue().encode(), f"{name}.json": (record + "\n").encode()}


def _cell(value: object) -> object:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def load_results(name: str, folder: str | Path) -> Results:
    """Open the table of a panel that `reproduce` wrote into `folder`."""
    folder = Path(folder)
    finish_panels(folder, name)
    try:
        parameters = json.loads((folder / f"{name}.json").read_text(encoding="utf-8"))
        stored = parameters.pop("format_version")
        if stored != FORMAT_VERSION:
            raise ValueError(f"it has format version {stored}, and this release reads {FORMAT_VERSION}")
        parameters.pop("panel")
        with (folder / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
            rows = [
                Row(**{key: Row.__annotations__[key](text.removeprefix("'")) for key, text in line.items()})
                for line in csv.DictReader(file)
            ]
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"cannot open the panel {name!r} in {folder}: {error}") from None
    return Results(rows, parameters)
