"""`Method`: a scheme's function together with what it needs, what it supports and how it chooses its settings."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mmwave_lib.model.link import Link
from mmwave_lib.schemes._pilots import Measurement, estimate_from_pilots
from mmwave_lib.study._budgets import Rule, beams, within_budget

if TYPE_CHECKING:
    from mmwave_lib.study.case import Case

REQUIRED = inspect.Parameter.empty
_PILOT_OPTIONS = {"n_beams": 48, "energy": 1.0}


@dataclass(frozen=True, eq=False)
class Method:
    """It is called as `function(link, n_paths, **options)`.

    rule: chooses the settings for a budget.
    knows: the keywords that a trial adds, out of the learnt "covariances", the true "paths" and the "exact" channel.
    check: raises a ValueError for a case that the function cannot handle.
    estimator: for a scheme on OMP's pilots, the part that takes a `Measurement`.
    side_by_side: whether it takes a link with a list of noise levels, and then returns a list of estimates.
    returns: "paths", "matrix", "bound", or None if that is not known beforehand.
    declared: its options, if they are not the keywords of `function`. See `keywords`.
    for_panels: the method that takes its place unless the arrays are two lines with no subcarriers.
    """

    function: Callable[..., Any]
    rule: Rule | None = None
    knows: tuple[str, ...] = ()
    check: Callable[["Case"], None] | None = None
    estimator: Callable[..., Any] | None = None
    side_by_side: bool = False
    returns: str | None = "paths"
    declared: dict[str, Any] | None = None
    for_panels: "Method | None" = None

    def __call__(self, link: Link, n_paths: int, *arguments: Any, **options: Any) -> Any:
        return self.function(link, n_paths, *arguments, **options)

    @cached_property
    def options(self) -> dict[str, Any]:
        """The options that a case may give, as `keywords` lists them."""
        declared = keywords(self.function, 2) if self.declared is None else self.declared
        return {name: default for name, default in declared.items() if name not in self.knows}

    def settings(self, case: "Case") -> dict[str, Any]:
        """The options to call it with: those chosen for the case's budget, and the case's own."""
        if self.rule is not None:
            return within_budget(self.rule, case) | dict(case.options)
        told = {"slots": case.slots} if case.slots is not None and "slots" in self.options else {}
        return told | dict(case.options)


def keywords(function: Callable[..., Any], skipped: int) -> dict[str, Any]:
    """The default, or `REQUIRED`, of each parameter after the first `skipped`. "**" stands for any keyword."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # a compiled function may have no signature
        return {"**": None}
    named = [each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    own = [each for place, each in enumerate(named) if place >= skipped or each.kind is each.KEYWORD_ONLY]
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters)
    return {each.name: each.default for each in own} | ({"**": None} if takes_any else {})


def on_pilots(estimator: Callable[..., Any], returns: str, rule: Rule = beams, knows: tuple[str, ...] = ()) -> Method:
    """The method that applies `estimator(measurement, **options)` to OMP's pilots."""
    tracking = {"track_phase": False} if returns == "paths" else {}
    declared = _PILOT_OPTIONS | tracking | keywords(estimator, 1)
    return Method(partial(estimate_from_pilots, estimator), rule, knows, None, estimator, True, returns, declared)


def from_function(function: Callable[..., Any]) -> Method:
    """The same for a user's `function(Y, W, F, noise_var, **options)`."""
    own = keywords(function, 4)
    if "energy" in own:
        raise ValueError(
            "the option 'energy' sets the energy of the pilots: give your function's parameter another name"
        )
    estimator = partial(_call, function, own.keys() & {"n_paths", "sounding"})

    def run(link: Link, n_paths: int, /, **options: Any) -> Any:
        # Two options set the pilots, and reach the function only if it has a parameter of that name.
        pilots = {name: options[name] if name in own else options.pop(name) for name in _PILOT_OPTIONS & options.keys()}
        return estimate_from_pilots(partial(estimator, **options), link, n_paths, **pilots)

    declared = {name: default for name, default in own.items() if name not in ("n_paths", "sounding")} | _PILOT_OPTIONS
    return Method(run, beams, estimator=estimator, side_by_side=True, returns=None, declared=declared)


def _call(function: Callable[..., Any], wanted: set[str], measured: Measurement, /, **options: Any) -> Any:
    """The function gets copies, which it may change. So is its answer copied, in case it reuses one array for all."""
    data, combiner, precoder = map(np.array, (measured.data, measured.sounding.combiner, measured.sounding.precoder))
    told = {name: getattr(measured, name) for name in wanted}
    found = function(data, combiner, precoder, float(measured.noise_var), **told, **options)
    return found.copy() if isinstance(found, np.ndarray) else found
