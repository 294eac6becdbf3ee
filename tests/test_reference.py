"""The fast code against `mmwave_lib/reference.py`, on the same channel and the same noise."""

import ast
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mmwave_lib import reference
from mmwave_lib.analysis import metrics
from mmwave_lib.model.channel import random_paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.model.training import sound_block
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.paper import paper_cases
from mmwave_lib.study.schemes import SCHEMES
from tests.helpers import ROOT

seeded = np.random.default_rng


def test_the_channel_and_the_training():
    channel = reference.random_channel(seeded(1), 5)
    np.testing.assert_allclose(random_paths(seeded(1), 5).channel(64, 64), channel, atol=1e-12)
    block, _ = sound_block(Link(channel, Hardware(), 0.3, seeded(2)), range(30), range(30))
    np.testing.assert_allclose(block, reference.train(channel, 0.3, seeded(2)), atol=1e-12)


@pytest.mark.parametrize("snr_db", [-10, 5, 20])
@pytest.mark.parametrize(
    ("scheme", "n_paths", "options", "plain"),
    [
        ("esprit", 5, {}, lambda *link: reference.esprit(*link, 5)),
        ("esprit", 10, {}, lambda *link: reference.esprit(*link, 10)),
        ("omp", 5, {}, reference.omp),
        ("omp", 10, {"grid_size": 220, "max_atoms": 20}, lambda *link: reference.omp(*link, 220, 20)),
        ("acs", 5, {}, lambda *link: reference.acs(*link, 5)),
        ("acs", 10, {"branching": 2}, lambda *link: reference.acs(*link, 10, K=2)),
    ],
    ids=["esprit-5", "esprit-10", "omp-5", "omp-10", "acs-5", "acs-10"],
)
def test_each_scheme_gives_the_same_channel(scheme, n_paths, options, plain, snr_db):
    noise_var = 10 ** (-snr_db / 10)
    for seed in range(2):
        channel = reference.random_channel(seeded([seed, snr_db + 10]), n_paths)
        fast = SCHEMES[scheme].run(Link(channel, Hardware(), noise_var, seeded(seed)), n_paths, **options)
        np.testing.assert_allclose(fast.channel(64, 64), plain(channel, noise_var, seeded(seed)), atol=1e-6)


@pytest.mark.parametrize("n_paths", [2, 5], ids=["idle streams", "all streams"])
@pytest.mark.parametrize("noise_var", [100, 1])
def test_the_metrics(n_paths, noise_var):
    channel = reference.random_channel(seeded(0), 5)
    paths = SCHEMES["esprit"].run(Link(channel, Hardware(), noise_var, seeded(1)), n_paths)
    estimate = paths.channel(64, 64)
    assert metrics.nmse(channel, estimate) == pytest.approx(reference.nmse(channel, estimate), rel=1e-12)
    rate = reference.spectral_efficiency(channel, estimate, noise_var)
    assert metrics.spectral_efficiency(channel, paths, 4, noise_var) == pytest.approx(rate, rel=1e-10)
    errors = reference.bit_error_rate(channel, estimate, noise_var, seeded(2))
    assert metrics.bit_error_rate(channel, paths, 4, noise_var, seeded(2)) == errors
    assert errors > 0 or noise_var == 1


def test_a_copy_that_stands_alone_prints_the_table_of_the_library(tmp_path):
    shutil.copy(reference.__file__, tmp_path)
    printed = subprocess.check_output([sys.executable, "reference.py", "--trials", "1"], cwd=tmp_path, text=True)
    table = np.loadtxt(printed.splitlines()[1:])
    ours = Run(trials=1).simulate(paper_cases("fig1a"))
    expected = [[snr, *(ours.one(s, snr_db=snr).mean for s in ("esprit", "omp", "acs"))] for snr in range(-5, 21, 5)]
    np.testing.assert_allclose(table, expected, atol=0.0051)


def test_it_needs_numpy_alone_and_nothing_in_the_library_needs_it():
    def imports(file):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                yield from (f"{getattr(node, 'module', '')}.{name.name}".strip(".") for name in node.names)

    assert {name.split(".")[0] for name in imports(Path(reference.__file__))} <= {"numpy", *sys.stdlib_module_names}
    for file in (ROOT / "mmwave_lib").rglob("*.py"):
        assert not any(name.startswith("mmwave_lib.reference") for name in imports(file)), file
