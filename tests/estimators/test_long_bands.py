"""A long band is whitened in runs and estimated in parts, and gives nearly what it would give whole."""

import numpy as np
import pytest

from benchmarks.bands import scattering
from mmwave_lib import Array, Sounding, estimate, estimate_channel
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.estimators.channel import parts
from mmwave_lib.estimators.linear import inverse_triangular, least_squares, solve_positive
from mmwave_lib.estimators.ml import diffuse
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.study.data import city_links
from tests.helpers import ar1_noise, resolved_paths, whole_nmse


def test_whitening_in_runs_gives_the_paths_and_errors_of_the_dense_matrix(rng, monkeypatch):
    kept = rng.permutation(np.delete(np.arange(420), [50, 51, 200]))
    sounding = Sounding(Array(8), frequencies=312.5e3 * kept)
    truth = resolved_paths(rng, sounding)
    data = sounding.response(truth) + ar1_noise(rng, (8, 1, 420), 0.1, 0.9)[..., kept]
    in_runs = estimate(data, sounding=sounding, diffuse=True)
    monkeypatch.setattr(diffuse, "_LONG_BAND", 1000)
    dense = estimate(data, sounding=sounding, diffuse=True)
    assert in_runs._solution.white.atoms.band.whitener and not dense._solution.white.atoms.band.whitener
    assert len(in_runs) == 3 and whole_nmse(sounding, in_runs, dense) < 1e-3 * whole_nmse(sounding, dense, truth)
    np.testing.assert_allclose(in_runs.delay_std, dense.delay_std, rtol=0.01)


def test_a_band_past_a_dense_matrixs_size_is_whitened(rng):
    sounding = Sounding(Array(2), frequencies=15e3 * np.arange(5000))
    data = sounding.response(resolved_paths(rng, sounding, 1)) + ar1_noise(rng, sounding.shape, 0.1)
    assert len(estimate(data, sounding=sounding, diffuse=True)) == 1


def test_many_specular_rays_are_not_taken_for_dense_multipath(rng):
    block = max(city_links(), key=len).channel(30, 30)
    data = block + complex_normal(rng, block.shape, 2.5e-4)
    plain, ours = (nmse(block, estimate(data, method="ml", diffuse=flag).channel(30, 30)) for flag in (False, True))
    assert ours < 1.5 * plain


@pytest.mark.parametrize(
    ("measured", "wanted"),
    [(np.arange(1, 300, 2), np.arange(300)), (np.delete(np.arange(150), [3, 70, 71])[::-1], np.arange(20.5, 40))],
    ids=["a comb", "gaps, and a narrow target"],
)
def test_the_channel_in_parts_is_nearly_the_channel_whole(rng, monkeypatch, measured, wanted):
    sounding, target = (Sounding(Array(3, 2), frequencies=1e5 * numbers) for numbers in (measured, wanted))
    rays = scattering(rng)
    data, errors = sounding.response(rays) + complex_normal(rng, sounding.shape, 0.03), []
    for whole_band in (256, 40):
        monkeypatch.setattr(parts, "WHOLE_BAND", whole_band)
        found = estimate_channel(data, sounding, noise_var=0.03, target=target)
        errors.append(np.mean(np.abs(found.channel - target.response(rays)) ** 2))
        assert found.error_var.mean() == pytest.approx(errors[-1], rel=1)
    assert errors[0] != errors[1] and errors[1] < 1.3 * errors[0]


@pytest.mark.parametrize("weakest", [1, 1e-7])
def test_least_squares_keeps_its_digits_however_weak_a_column_is(rng, weakest):
    mixed = np.linalg.qr(rng.normal(size=(4, 4)))[0]
    matrix, truth = rng.normal(size=(50, 4)) * [1, 1, 1, weakest] @ mixed, rng.normal(size=(4, 4))
    np.testing.assert_allclose(least_squares(matrix, matrix @ truth), truth, atol=1e-14 / weakest)
    assert least_squares(matrix[:, [0, 1, 1]], matrix) is None


@pytest.mark.parametrize("size", [3, 70, 130])
def test_the_linear_algebra_is_the_same_at_any_size(rng, size):
    root = complex_normal(rng, (size, 2 * size))
    matrix, right = root @ root.conj().T, complex_normal(rng, (size, 2))
    lower = np.linalg.cholesky(matrix)
    np.testing.assert_allclose(inverse_triangular(lower) @ lower, np.eye(size), atol=1e-12)
    solution, pivots = solve_positive(matrix, right)
    np.testing.assert_allclose(matrix @ solution, right, atol=1e-11)
    assert pivots == pytest.approx(lower.diagonal().real) and solve_positive(-matrix, right) is None
