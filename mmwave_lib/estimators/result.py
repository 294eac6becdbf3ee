"""`Estimate`: paths that know their own errors."""

from collections.abc import Callable
from textwrap import fill
from typing import Any

import numpy as np

from mmwave_lib.estimators.diagnostics import diagnose
from mmwave_lib.estimators.quantities import QUANTITIES
from mmwave_lib.estimators.solution import Solution
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.channel import Paths

# What an estimate works out when it is first asked, and what a pickle of it stores.
_RESULTS: dict[str, Callable[[Solution], Any]] = {
    "errors": lambda solution: solution.standard_errors,
    "noise_var": lambda solution: solution.noise_var * solution.problem.peak * solution.problem.peak,
    "residual_db": lambda solution: solution.residual_db,
    "warnings": lambda solution: tuple(finding.message for finding in diagnose(solution)),
    "snapshot_gains": lambda solution: solution.snapshot_gains,
    "seen": lambda solution: solution.problem.atoms.seen,
    "ms_spacing": lambda solution: solution.problem.sounding.ms.spacing if solution.problem.sounding else None,
}


def _standard_error(row: int, of: str) -> Any:
    return property(lambda self: self._result("errors")[row], doc=f"The standard error of each path's {of}.")


class Estimate(Paths):
    """The `Paths` that `estimate` found, with their standard errors and every reason to distrust them.

    Standard errors come from the Fisher matrix at the estimate. ESPRIT's add its distance from maximum likelihood.
    What the data cannot show has `inf`. All is computed when first read, from a copy of the data.

    A pickle or a copy has the results, and not the data. `dataclasses.replace` gives plain `Paths`, since the errors
    belong to the fit as it was.
    """

    # Slots keep `vars(estimate)` to the arguments of `Paths`.
    __slots__ = ("_results", "_solution")
    _results: dict[str, Any]
    _solution: Solution

    aoa_std: Reals = _standard_error(0, "AoA, in radians")
    aoa_elevation_std: Reals = _standard_error(1, "elevation at the BS, in radians")
    aod_std: Reals = _standard_error(2, "AoD, in radians")
    aod_elevation_std: Reals = _standard_error(3, "elevation at the MS, in radians")
    delay_std: Reals = _standard_error(4, "delay, in seconds")
    gain_std: Reals = _standard_error(5, "complex gain, as an RMS error; with snapshots, of its gain in one of them")

    def __new__(cls, *fields: Any, **named: Any) -> Any:
        """`dataclasses.replace` comes here with fields, and gets plain `Paths`. A pickle comes with none."""
        return Paths(*fields, **named) if fields or named else super().__new__(cls)

    @classmethod
    def _of(cls, solution: Solution) -> "Estimate":
        found = object.__new__(cls)
        vars(found).update(vars(solution.paths))
        found._solution, found._results = solution, {}
        return found

    def _result(self, name: str) -> Any:
        if name not in self._results:
            self._results[name] = _RESULTS[name](self._solution)
        return self._results[name]

    @property
    def noise_var(self) -> float:
        """The noise variance of one entry: as given, or else estimated from the residual."""
        return self._result("noise_var")

    @property
    def residual_db(self) -> float:
        """The power of the residual relative to that of the data, in dB."""
        return self._result("residual_db")

    @property
    def warnings(self) -> tuple[str, ...]:
        """The reasons to doubt this estimate, each with advice. It is empty if no check fails."""
        return self._result("warnings")

    @property
    def snapshot_gains(self) -> Complexes | None:
        """Snapshots x paths, or None without snapshots."""
        return self._result("snapshot_gains")

    def steering(self, n_bs: int, n_ms: int) -> tuple[Complexes, Complexes]:
        """The responses of two horizontal lines, each with the spacing that the sounding had at that end."""
        arrivals, departures = super().steering(n_bs, n_ms)
        if (spacing := self._result("ms_spacing")) not in (None, self.spacing):
            _, departures = Paths(**vars(self) | {"spacing": spacing}).steering(n_bs, n_ms)
        return arrivals, departures

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"results": {name: self._result(name) for name in _RESULTS}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._results = {"ms_spacing": None} | vars(self).pop("results")

    def __repr__(self) -> str:
        """A table in degrees and nanoseconds. Each ± is one standard error."""
        columns = [["path", *(str(number + 1) for number in range(len(self)))]]
        for name, (_, label, unit, factor, coordinate) in QUANTITIES.items():
            if coordinate in self._result("seen"):
                pairs = zip(factor * getattr(self, name), factor * self._result("errors")[coordinate], strict=True)
                columns.append([f"{label} ({unit})", *(f"{value:z.3f} ± {error:.3f}" for value, error in pairs)])
        scale = np.abs(self.gains).max(initial=0)
        style = ".4f" if 0.1 <= scale < 1000 else ".2e"
        pairs = zip(np.abs(self.gains), self.gain_std, strict=True)
        columns.append(["|gain|", *(f"{value:{style}} ± {error:{style}}" for value, error in pairs)])
        if self.snapshot_gains is None:
            columns.append(["phase (deg)", *(f"{phase:z.1f}" for phase in np.degrees(np.angle(self.gains)))])
        widths = [max(map(len, column)) for column in columns]
        lines = ["  ".join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True)]
        lines.append(f"residual: {self.residual_db:z.1f} dB of the data's power; ± is one standard error")
        return "\n".join(lines + [fill(f"warning: {message}", 88, subsequent_indent="  ") for message in self.warnings])
