"""The schemes on a link that is not ideal: each within 300 slots and an energy of 1,200, and each at its best.

What cures one fault can do harm beside another. So a baseline runs in several forms, and `best_forms` keeps the one
that did best at each point. That choice is made after the trials, which favours the baseline a little.
"""

from collections.abc import Collection
from typing import Any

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


def contenders(snr_db: float, schemes: Collection[str] = tuple(FORMS), **impairments: Any) -> list[Case]:
    """Every form of these schemes on one link. A case's `variant` names its form."""
    return [
        Case(scheme, snr_db, options=options, variant=form, **impairments)
        for scheme in schemes
        for form, options in FORMS[scheme].items()
    ]


def best_forms(table: Results) -> Results:
    """Of the rows that differ in form alone, the one with the least NMSE or the highest rate."""
    forms: dict[str, list[Row]] = {}
    for row in table.rows:
        point = row_key(row._replace(variant="", pilots=0))  # a repeated setting changes the slots a little
        forms.setdefault(point, []).append(row)
    return Results([min(rows, key=_loss) for rows in forms.values()], table.parameters)


def _loss(row: Row) -> float:
    return -row.mean if row.metric.startswith("ase") else row.mean
