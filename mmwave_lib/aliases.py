"""The names that earlier releases offered, and where each one is now.

An old module is the new module itself, and an old name in a module is looked up when it is first used. So this table
loads nothing, and no module has to know what it was once called.
"""

import sys
from collections.abc import Callable
from functools import partial, reduce, wraps
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

# Keys are "module", "module:name", "module:Class.attribute" or "module:function(argument)". Past the first kind, the
# module has its name of today.
ALIASES = {
    "estimators.acs": "schemes.acs",
    "estimators.adaptive": "schemes.adaptive",
    "estimators.aperture": "schemes.aperture",
    "estimators.codebook": "schemes.codebook",
    "estimators.omp": "schemes.omp",
    "estimators.hankel": "estimators.esprit.hankel",
    "estimators.lanczos": "estimators.esprit.lanczos",
    "estimators.detection": "estimators.ml.detection",
    "estimators.diffuse": "estimators.ml.diffuse",
    "estimators.grid": "estimators.ml.grid",
    "estimators.refine": "estimators.ml.refine",
    "estimators.covariance": "estimators.channel.covariance",
    "estimators.path_model": "estimators.channel.path_model",
    "estimators.spectrum": "estimators.channel.spectrum",
    "estimators.layout_check": "estimators.diagnostics.layout_check",
    "estimators.layouts": "estimators.diagnostics.layouts",
    "estimators.residual_check": "estimators.diagnostics.residual_check",
    "files.doubts": "commands.diagnostics",
    "files.foreign": "files.unsupported",
    "files.report": "commands.report",
    "files.rivals": "commands.diagnostics",
    "files.setup": "commands.setup",
    "files.spectrum": "commands.spectrum",
    "files.survey": "commands.batch",
    "analysis.bounds:jacobian_gram": "estimators.fisher:jacobian_gram",
    "commands.batch:MANY_PATHS": "estimators.diagnostics:MANY_PATHS",
    "commands.batch:POOR_FIT_DB": "estimators.diagnostics:POOR_FIT_DB",
    "commands.batch:survey": "commands.batch:estimate_stack",
    "commands.diagnostics:doubts": "commands.diagnostics:diagnose",
    "commands.diagnostics:GOOD_FIT_DB": "estimators.diagnostics:GOOD_FIT_DB",
    "commands.diagnostics:MANY_PATHS": "estimators.diagnostics:MANY_PATHS",
    "commands.diagnostics:MANY_RESOLVED_PATHS": "estimators.diagnostics:MANY_RESOLVED_PATHS",
    "commands.diagnostics:ML_LEAD_DB": "estimators.diagnostics:ML_LEAD_DB",
    "commands.diagnostics:POOR_FIT_DB": "estimators.diagnostics:POOR_FIT_DB",
    "commands.diagnostics:better_readings": "commands.diagnostics:layout_advice",
    "estimators.diagnostics.residual_check:with_errors": "estimators.gains:with_errors",
    "estimators.estimate:MAX_COUNTED_PATHS": "estimators.ml:MAX_ORDER",
    "estimators.estimate:MAX_ORDER": "estimators.ml:MAX_ORDER",
    "estimators.result:Quantity": "estimators.quantities:Quantity",
    "study.trial:Metric": "study.scores:Metric",
    "study.schemes:trained_antennas": "schemes.selection:trained_antennas",
    "study.wideband:PANEL": "schemes.sweep:PANEL",
    "study.wideband:sound_panels": "schemes.sweep:sound_panels",
    "study.wideband:sweep": "schemes.sweep:sweep",
    "estimators.ml.search:PathSearch.counting": "select_order",
    "estimators.ml.search:PathSearch.thinned": "pruned",
    "estimators.ml.search:PathSearch.with_count": "with_order",
    "estimators.ml.refine:Fit.steps": "increments",
    "model.atoms:Atoms.steps": "increments",
    "estimators.ml.search:PathSearch.__init__(doubt)": "model_error",
    "estimators.ml.refine:Fit.__new__(steps)": "increments",
    "estimators.ml.refine:Refiner.fit(steps)": "increments",
    "model.atoms:Atoms.confine(steps)": "increments",
    "model.atoms:Atoms.paths(steps)": "increments",
    "model.atoms:Atoms.vectors(steps)": "increments",
}
_PREFIX = "mmwave_lib."


class _Finder:
    """Takes part in the import of each module that the table names."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: ModuleType | None = None) -> ModuleSpec | None:
        inner = name.removeprefix(_PREFIX)
        if inner == name or not any(key == inner or key.startswith((f"{inner}:", f"{inner}.")) for key in ALIASES):
            return None
        if inner in ALIASES:
            return ModuleSpec(name, _OldModuleLoader())
        spec = PathFinder.find_spec(name, path)
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _OldNamesLoader(name, spec.loader.path)
        return spec


class _OldModuleLoader(Loader):
    """Swaps an old module for the new one."""

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        """A copy of the new module. Another thread that imports the old name just now can be handed this one."""
        copy = ModuleType(spec.name)
        vars(copy).update(vars(import_module(_PREFIX + ALIASES[spec.name.removeprefix(_PREFIX)])))
        vars(copy)["__name__"] = spec.name
        return copy

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_PREFIX + ALIASES[module.__name__.removeprefix(_PREFIX)])


class _OldNamesLoader(SourceFileLoader):
    """Runs a module, and then adds its old names."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        inner = module.__name__.removeprefix(_PREFIX)
        vars(module).setdefault("__getattr__", partial(_moved, inner))
        for key, new in ALIASES.items():
            if key.startswith(f"{inner}:"):
                _rename(module, key.removeprefix(f"{inner}:"), new)
        # `import *` does not ask `__getattr__` for a name, unless `__all__` lists it.
        public = vars(module).get("__all__") or [name for name in vars(module) if not name.startswith("_")]
        moved = [key[len(inner) + 1 :] for key in ALIASES if key.startswith(f"{inner}:")]
        vars(module)["__all__"] = [*public, *filter(str.isidentifier, moved)]


def _moved(module: str, name: str) -> Any:
    new = ALIASES.get(f"{module}:{name}") or ALIASES.get(f"{module}.{name}")
    if new is None:
        raise AttributeError(f"module {_PREFIX + module!r} has no attribute {name!r}")
    return resolve_name(_PREFIX + new)


def _rename(module: ModuleType, old: str, new: str) -> None:
    """Restore a class's attribute or a function's argument."""
    dotted, _, argument = old.removesuffix(")").partition("(")
    *owners, name = dotted.split(".")
    owner = reduce(getattr, owners, module)
    if argument:
        setattr(owner, name, _accepting(getattr(owner, name), argument, new))
    elif owners:
        setattr(owner, name, getattr(owner, new))


def _accepting(function: Callable, old: str, new: str) -> Callable:
    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        if old in keywords:
            keywords[new] = keywords.pop(old)
        return function(*arguments, **keywords)

    return call


sys.meta_path.insert(0, _Finder)
