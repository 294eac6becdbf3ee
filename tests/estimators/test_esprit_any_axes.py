"""ESPRIT on lines, panels, subcarriers and snapshots."""

import numpy as np
import pytest

from benchmarks.arrays import EVENLY_SAMPLED, band, error_ratios, measured
from benchmarks.random_soundings import draw_paths
from mmwave_lib import Array, Paths, Sounding, estimate
from mmwave_lib.estimators.esprit import lattice
from mmwave_lib.model.channel import complex_normal
from tests.helpers import covered, noisy_block, paths_for, resolved_paths, whole_nmse

AWKWARD = {
    "columns first": (Sounding(Array(4, 3, order="columns", row_spacing=0.4), Array(2, 2)), 0),
    "shuffled comb": (Sounding(Array(1), Array(1, 3), frequencies=band(9)[[4, 0, 8, 2, 6, 1, 7, 3, 5]] - 3.5e6), 0),
    "few snapshots": (Sounding(Array(6, spacing=0.3)), 2),
}


@pytest.mark.parametrize("name", EVENLY_SAMPLED | AWKWARD)
def test_it_is_exact_without_noise_and_pairs_every_coordinate(rng, name):
    sounding, snapshots = (EVENLY_SAMPLED | AWKWARD)[name]
    truth = paths_for(rng, sounding, 3)
    data = measured(rng, sounding, truth, snapshots, 0)
    found = estimate(data, sounding=sounding, snapshots=bool(snapshots), method="esprit")
    ours, true = (each[:, each[0].argsort()] for each in map(sounding.atoms.increments, (found, truth)))
    np.testing.assert_allclose(ours, true, atol=1e-7)
    assert found._solution.by_esprit and found.residual_db < -130


@pytest.mark.parametrize("name", EVENLY_SAMPLED)
def test_its_error_is_within_twice_that_of_maximum_likelihood(name):
    assert error_ratios(*EVENLY_SAMPLED[name], trials=25).max() < 2


def test_paths_that_share_coordinates_or_sit_on_the_pole_are_paired(rng):
    sounding = Sounding(Array(5, 4), frequencies=band(16))
    truth = Paths([0.3, 0.3, -0.5], [0, 0, 0], [1, 0.8j, 0.6], aoa_elevation=[0.2] * 3, delays=[5e-7, 1e-7, 5e-7])
    data = sounding.response(truth) + complex_normal(rng, sounding.shape, 0.01)
    assert whole_nmse(sounding, estimate(data, sounding=sounding, method="esprit"), truth) < 1e-3


@pytest.mark.parametrize("noise_var", [0, 0.01])
def test_a_coordinate_that_all_paths_share_does_not_spoil_the_others(rng, noise_var):
    sounding = Sounding(Array(4, 4), frequencies=band(16))
    truth = Paths([-0.7, -0.2, 0.3, 0.8], np.zeros(4), [1, 1j, -1, 1], delays=[6e-7, 1e-7, 8e-7, 3e-7])  # no elevation
    for _ in range(10):
        data = sounding.response(truth) + complex_normal(rng, sounding.shape, noise_var)
        found = estimate(data, 4, sounding=sounding, method="esprit")
        assert whole_nmse(sounding, found, truth) < 0.03 * noise_var + 1e-20


@pytest.mark.parametrize(("coherent", "count"), [(False, 5), (True, 4)])
def test_a_line_holds_as_many_sources_as_its_smoothing_allows(rng, coherent, count):
    sines = np.linspace(-0.8, 0.7, count)
    signals = complex_normal(rng, (40, 1 if coherent else count)) * np.exp(1j * np.arange(count) ** 2)
    found = estimate(signals @ np.exp(1j * np.pi * np.outer(sines, range(7))), count, snapshots=True, method="esprit")
    np.testing.assert_allclose(np.sort(np.sin(found.aoa)), sines, atol=1e-8)


def test_two_lines_give_the_papers_angles_however_they_are_described(rng):
    block = noisy_block(rng, 4, 0, (20, 14))[1]
    described = estimate(block, 4, sounding=Sounding(Array(20), Array(14)), method="esprit")
    np.testing.assert_allclose(described.aoa, estimate(block, 4).aoa, atol=1e-12)


def test_the_default_stays_maximum_likelihood_and_the_intervals_cover(rng):
    sounding, hits = Sounding(Array(4, 3), frequencies=band(12)), []
    for truth in (resolved_paths(rng, sounding) for _ in range(40)):
        data = sounding.response(truth) + complex_normal(rng, sounding.shape, 0.05)
        hits += covered(sounding, estimate(data, sounding=sounding, method="esprit"), truth).values()
    assert 0.9 < np.mean(hits) < 0.99 and not estimate(data, sounding=sounding)._solution.by_esprit


@pytest.mark.parametrize(
    "sounding",
    [Sounding(Array(6), combiner=np.eye(6)[:, :5]), Sounding(Array(4), frequencies=band(9)[[0, 1, 2, 4, 5]])],
)
def test_beams_and_gaps_are_refused(rng, sounding):
    with pytest.raises(ValueError, match="use maximum likelihood"):
        estimate(sounding.response(draw_paths(rng, sounding, 60)), sounding=sounding, method="esprit")


def test_what_memory_cannot_hold_is_refused_before_the_search(monkeypatch):
    monkeypatch.setattr(lattice, "MAX_BYTES", 10_000)
    monkeypatch.setattr("mmwave_lib.estimators.estimate.likeliest_fit", None)
    with pytest.raises(ValueError, match="memory.*maximum likelihood"):
        estimate(np.ones((16, 1, 16)), sounding=Sounding(Array(4, 4), frequencies=band(16)), method="esprit")
