"""The schemes on a link that is not ideal: each within 300 slots and an energy of 1,200, and each at its best.

A correction for one impairment can do harm when another is present. A baseline therefore runs in several forms, and
`best_forms` keeps the one that did best at each point. That choice is made after the trials, which favours the baseline
a little.
"""

from collections.abc import Collection
from typing import Any

from mmwave_lib.analysis.costs import acs_slots
from mmwave_lib.study._curves import grouped, metric_of
from mmwave_lib.study.case import Case
from mmwave_lib.study.results import Results, Row, row_key

REAL_OSCILLATORS = {"jitter_deg": 2, "walk_deg": 0.5, "offset_deg": 0.3}
REALISTIC_LINK = REAL_OSCILLATORS | {"phase_error_deg": 2, "gain_error_db": 0.3, "doppler_deg": 0.03}

_TRACKED = {"track_phase": True}
_SELECTION_FORMS = {"uncorrected": {}, "phases corrected": _TRACKED, "repeated setting": _TRACKED | {"repeat": True}}
# OMP stops at the noise level, and so goes on to fit the hardware's errors. This limit did best in a pilot run.
_OMP = {"n_beams": (40, 30), "energy": 4, "max_atoms": 25}
# The options of each form of each scheme. ESPRIT, spread training and ACS are told L, and OMP the noise level.
FORMS: dict[str, dict[str, dict[str, Any]]] = {
    "esprit": _SELECTION_FORMS,
    "omp": {"uncorrected": _OMP, "phases corrected": _OMP | _TRACKED},
    "acs": {"": {"most_paths": 3, "branching": 2, "n_stages": 8, "energy": 1200 / 288}},
    "spread": _SELECTION_FORMS,
    "scan": {"": {"counted": True}},
    "adaptive": {"": {"counted": True}},
}
# NOMP would also fit the hardware's errors as further paths. So it estimates the noise level from its residual, and has
# the same limit on paths as OMP. Notebook 17b reports what smaller limits gave.
_NOMP = {"n_beams": (40, 30), "energy": 4, "known_noise": False, "max_paths": 25}
# Programs loop over `FORMS` to read stored tables, which lack these schemes. `contenders` gives them only when asked.
_FURTHER_FORMS: dict[str, dict[str, dict[str, Any]]] = {
    "nomp": {"uncorrected": _NOMP, "phases corrected": _NOMP | _TRACKED}
}
_SELECT_THEIR_ORDER = ("omp", "nomp", "scan", "adaptive")


def contenders(
    snr_db: float, schemes: Collection[str] = tuple(FORMS), *, min_paths: int = 0, **impairments: Any
) -> list[Case]:
    """Every form of these schemes on one link: those of `FORMS`, and "nomp". A case's `variant` names its form.

    With `min_paths`, a scheme that may return fewer paths than that also runs in forms that return at least as many.
    A comparison of rates needs them, because a stream for which there is no path carries no data.
    """
    return [
        Case(scheme, snr_db, options=options, variant=form, **impairments)
        for scheme in schemes
        for form, options in _forms(scheme, min_paths).items()
    ]


def _forms(scheme: str, min_paths: int) -> dict[str, dict[str, Any]]:
    known = _FURTHER_FORMS | FORMS
    if scheme not in known:
        raise ValueError(f"schemes names {scheme!r}: choose from {', '.join(known)}")
    forms = known[scheme]
    if min_paths and scheme in _SELECT_THEIR_ORDER:
        change: dict[str, Any] = {"min_paths": min_paths}
    elif scheme == "acs" and min_paths > forms[""]["most_paths"]:
        stage = acs_slots(min_paths, branching=2, n_stages=1, n_rf=4)
        n_stages = max(1, int(300 // stage))
        change = {"most_paths": min_paths, "n_stages": n_stages, "energy": 1200 / (n_stages * stage)}
    else:
        return forms
    suffix = f"at least {min_paths} paths"
    return forms | {f"{form}, {suffix}" if form else suffix: options | change for form, options in forms.items()}


def best_forms(table: Results) -> Results:
    """Of the rows that differ in variant and options alone, the one whose mean is best."""

    def point(row: Row) -> str:
        return row_key(row._replace(variant="", options="", pilots=0))  # a repeated setting changes the slots a little

    def loss(row: Row) -> float:
        return -row.mean if metric_of(table, row.metric).higher_is_better else row.mean

    return Results([min(rows, key=loss) for rows in grouped(table.rows, point).values()], table.parameters)
