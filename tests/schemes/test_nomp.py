"""NOMP, and the forms that return a least number of paths."""

import numpy as np
import pytest

from mmwave_lib.model.channel import Paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.study.case import Case
from mmwave_lib.study.contenders import FORMS, contenders
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.schemes import SCHEMES

EQUAL_BUDGET = {"n_beams": (40, 30), "energy": 4}


@pytest.mark.parametrize("told", [1, 7])
def test_it_finds_paths_off_the_grid_without_being_told_their_number(told):
    truth = Paths([0.3217, -0.7431, 0.0123], [-0.2291, 0.5113, 0.9001], [1, 0.6j, -0.3])
    link = Link(truth, Hardware(), 1e-12, np.random.default_rng(0))
    found = SCHEMES["nomp"].run(link, told)
    np.testing.assert_allclose([found.aoa, found.aod, found.gains], [truth.aoa, truth.aod, truth.gains], atol=1e-6)


def test_it_sends_the_pilots_of_omp_and_is_far_more_accurate():
    results = Run(trials=20).simulate([Case(scheme, 10, options=EQUAL_BUDGET) for scheme in ("omp", "nomp")])
    omp, nomp = results.rows
    assert omp.pilots == nomp.pilots == 300
    assert [case["energy_sent"] for case in results.parameters["cases"]] == [1200, 1200]
    assert nomp.mean < -34 < -24 < omp.mean


def test_tracking_removes_a_frequency_offset():
    cases = [Case("nomp", 10, options=EQUAL_BUDGET | {"track_phase": on}, offset_deg=0.3) for on in (False, True)]
    plain, tracked = Run(trials=2).simulate(cases).rows
    assert tracked.mean < -30 < -15 < plain.mean


def test_every_scheme_has_a_form_with_a_path_for_each_stream_within_the_budget():
    cases = contenders(-25, (*FORMS, "nomp"), min_paths=4)
    results = Run(trials=1).simulate(cases, ["paths_found"])
    for scheme in (*FORMS, "nomp"):
        assert max(row.mean for row in results.select(scheme=scheme).rows) >= 4
    assert max(row.pilots for row in results.rows) <= 300
    assert max(case["energy_sent"] for case in results.parameters["cases"]) <= 1200
    assert results.one("scan", variant="").mean < 4


def test_the_default_contenders_are_those_that_stored_tables_have():
    assert {case.scheme for case in contenders(10)} == {"esprit", "omp", "acs", "spread", "scan", "adaptive"}
