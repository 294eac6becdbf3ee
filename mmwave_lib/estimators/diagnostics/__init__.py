"""The warnings of an estimate.

`findings` runs the checks and words their results. `residual_check` tests whether the residual is white noise,
`mismatch` whether the array is as described, `_crowds` whether several paths stand for one distorted wave, and
`other_peaks` whether a path fits equally well elsewhere. `layouts` lists other interpretations of an axis of the data,
and `layout_check` tries each of them.
"""

from mmwave_lib.estimators.diagnostics.findings import (
    MISREADINGS,
    ML_LEAD_DB,
    ambiguity,
    diagnose,
    explained,
    layout_in_doubt,
    ranges,
    too_many_for_esprit,
)
from mmwave_lib.estimators.diagnostics.layout_check import GOOD_FIT_DB, MANY_PATHS, MANY_RESOLVED_PATHS, POOR_FIT_DB

__all__ = [
    "GOOD_FIT_DB",
    "MANY_PATHS",
    "MANY_RESOLVED_PATHS",
    "MISREADINGS",
    "ML_LEAD_DB",
    "POOR_FIT_DB",
    "ambiguity",
    "diagnose",
    "explained",
    "layout_in_doubt",
    "ranges",
    "too_many_for_esprit",
]
