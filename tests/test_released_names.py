"""Every public name of a released main still leads somewhere, and still takes its arguments."""

import inspect
import pickle
import re
import subprocess
import sys
from functools import reduce
from importlib import import_module

import numpy as np
import pytest

from mmwave_lib.aliases import ALIASES
from mmwave_lib.model.atoms import block_atoms
from tests.helpers import ROOT

RELEASED = re.findall(r"(.+):([\w.]+)(?:\((.*)\))?", (ROOT / "tests/data/released_names.txt").read_text())


def fault(module_name, dotted, arguments):
    module, (*owners, name) = import_module(module_name), dotted.split(".")
    owner = reduce(getattr, owners, module)
    if not hasattr(owner, name):
        declared = any(name in vars(base).get("__annotations__", ()) for base in getattr(owner, "__mro__", ()))
        return None if declared or name in getattr(owner, "__dataclass_fields__", ()) else "is gone"
    if not arguments or not inspect.isfunction(function := getattr(owner, name)):
        return None
    place = f"{function.__module__.removeprefix('mmwave_lib.')}:{function.__qualname__}"
    positional, keywords = (
        [ALIASES.get(f"{place}({each})", each) for each in part.split(",") if each] for part in arguments.split("*")
    )
    now = list(inspect.signature(function).parameters)
    return None if now[: len(positional)] == positional and set(keywords) <= set(now) else f"now takes {now}"


def test_every_released_name_and_argument_is_there():
    assert len(RELEASED) > 400
    assert {f"{entry[0]}:{entry[1]}": why for entry in RELEASED if (why := fault(*entry))} == {}


def test_every_name_that_the_manual_lists_is_there():
    module, listed = None, re.findall(r"^\| (?:`([\w.]+)` )?\| `(\w+)", (ROOT / "docs/library.md").read_text(), re.M)
    assert len(listed) > 10
    for named, name in listed:
        module = named or module
        assert "." not in module or hasattr(import_module(f"mmwave_lib.{module}"), name)


def test_an_old_module_is_the_new_one_however_it_is_reached():
    code = """
import mmwave_lib
new = mmwave_lib.estimators.acs
import mmwave_lib.estimators.omp as omp
from mmwave_lib.files import survey
from mmwave_lib.estimators.acs import acs
assert acs is new.acs is mmwave_lib.schemes.acs.acs and omp is mmwave_lib.schemes.omp
assert survey.survey is mmwave_lib.commands.batch.estimate_stack and new.__name__ == "mmwave_lib.schemes.acs"
"""
    subprocess.run([sys.executable, "-W", "error", "-c", code], check=True)


def test_a_star_import_brings_the_names_that_have_moved():
    names = {}
    exec("from mmwave_lib.files.survey import *\nfrom mmwave_lib.estimators.residual_check import *", names)
    assert {"survey", "MANY_PATHS", "estimate_stack", "with_errors", "is_white"} <= set(names)


def test_threads_can_import_one_old_module_at_once():
    code = """
import threading
from concurrent.futures import ThreadPoolExecutor
import mmwave_lib
start = threading.Barrier(8)
def load(_):
    start.wait()
    from mmwave_lib.files.survey import survey
    return survey
assert len(set(ThreadPoolExecutor(8).map(load, range(8)))) == 1
"""
    subprocess.run([sys.executable, "-W", "error", "-c", code], check=True)


def test_a_pickle_that_names_an_old_module_opens():
    assert pickle.loads(b"cmmwave_lib.estimators.omp\nomp\n.") is import_module("mmwave_lib.schemes.omp").omp


def test_an_old_keyword_reaches_the_new_argument():
    atoms = block_atoms((0, 1), (0, 1), 0.5)
    assert atoms.confine(steps=np.array([[7.0], [0]]))[0, 0] == pytest.approx(7 - 2 * np.pi)


def test_a_name_that_never_was_is_refused():
    with pytest.raises(AttributeError, match="no attribute 'nothing'"):
        import_module("mmwave_lib.commands.batch").nothing  # noqa: B018
