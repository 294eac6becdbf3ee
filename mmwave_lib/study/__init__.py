"""Comparing schemes on the same channels: cases, trials, tables and plots.

A `case` is one point of one curve. It names an entry of `schemes`, a `_scenario` that supplies the channels, and the
hardware, for which `_budgets` chooses the scheme's settings. `paper` lists the paper's cases, and `contenders` those of
the links that are not ideal. A `trial` draws a channel, runs each scheme on it, and gives it `scores`. `sharing` saves
the work that the cases of a trial have in common.

`montecarlo` checks a run with `_preflight`, hands its trials to `workers`, and keeps them in `checkpoints`. `_summary`
turns them into `results`, which are made of `_rows`. `_curves` groups those, `plots` and `_export` draw them, and
`storage` writes the files. `_dataset` and `_scoring` serve estimators outside Python. `data` and `wideband` supply
channels, and `lesson` has the notebooks' helpers.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mmwave_lib.study._scenario import Scenario
    from mmwave_lib.study._scoring import score
    from mmwave_lib.study.case import Case
    from mmwave_lib.study.montecarlo import Run, paired
    from mmwave_lib.study.results import Results, load_results
    from mmwave_lib.study.schemes import Scheme
    from mmwave_lib.study.scores import Metric

__all__ = ["Case", "Metric", "Results", "Run", "Scenario", "Scheme", "load_results", "paired", "score"]


def __getattr__(name: str) -> Any:
    """Import a name when it is first used, so that `estimate`, which needs only `storage`, starts quickly."""
    for module in ("case", "scores", "results", "montecarlo", "_scoring") if name in __all__ else ():
        if hasattr(found := import_module(f"{__name__}.{module}"), name):
            return getattr(found, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
