"""Snapshots on an array that is not ideal, and on one that is."""

import re

import numpy as np
import pytest

from benchmarks.arrays import ERRORS, SCENES, Scene, shares, snapshots_of
from mmwave_lib import estimate
from mmwave_lib.estimators.ml.detection import significance


@pytest.mark.parametrize("name", [name for name in SCENES if "Ideal" not in name])
def test_the_order_is_right_and_the_intervals_allow_for_the_errors(name):
    right, covered, warned = shares(SCENES[name], trials=60)
    assert right >= 0.98 and 0.84 <= covered <= 0.97 and warned == 1


@pytest.mark.parametrize("scene", [Scene(), Scene([0, -20, -26], True), Scene([0, -30]), Scene([0, -3], snr_db=-5)])
def test_an_ideal_array_keeps_its_weak_sources_and_gets_no_warning(scene):
    right, covered, warned = shares(scene._replace(antennas=(8, 16)), trials=60)
    assert right == 1 and 0.88 < covered < 0.99 and warned == 0


def test_an_independent_source_below_the_errors_is_kept():
    assert shares(Scene([0, -15], antennas=(10, 16), **ERRORS), trials=10)[0] == 1


@pytest.mark.parametrize("options", [{}, {"n_paths": 2}, {"method": "esprit"}])
def test_the_warning_says_how_much_power_the_errors_hold(rng, options):
    data, _ = snapshots_of(rng, Scene([0, -3], phase_deg=8, antennas=(32, 32)))
    found = estimate(data, snapshots=True, **options)
    share = float(re.search(r"hold ([\d.]+)% of the power", found.warnings[0])[1]) / 100
    assert len(found) == 2 and share == pytest.approx(np.radians(8) ** 2, rel=0.15)


@pytest.mark.parametrize("snapshots", [1, 50])
def test_with_no_freedom_left_nothing_is_significant(snapshots):
    assert significance(0.5, 1, -3, None, snapshots) == 0
