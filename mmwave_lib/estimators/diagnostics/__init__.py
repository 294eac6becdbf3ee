"""The warnings of an estimate: every reason that the data gives to distrust its paths.

`findings` asks the questions in turn, and words the answers. `residual_check` tests whether what the paths leave is
white noise, `mismatch` whether the array is as described, and `other_peaks` whether a path fits as well elsewhere.
`layouts` lists what else an axis of the data could be, and `layout_check` tries each.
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
