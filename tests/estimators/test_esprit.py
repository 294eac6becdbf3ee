import tracemalloc

import numpy as np
import pytest

from mmwave_lib import Paths, estimate
from mmwave_lib.estimators.esprit import algorithm
from mmwave_lib.estimators.esprit.hankel import Hankel
from mmwave_lib.estimators.esprit.lanczos import leading_eigenvectors
from mmwave_lib.model.channel import complex_normal
from tests.helpers import ROOT, algorithm_1, by_aoa, channel_error, noisy_block


@pytest.mark.parametrize("k", range(8))
def test_angles_match_the_authors_code(k):
    with np.load(ROOT / "tests/data/reference_angles.npz") as reference:
        aoa, aod, _ = by_aoa(
            estimate(reference[f"block_{k}"], len(reference[f"aoa_{k}"]), stacking=reference[f"stacking_{k}"])
        )
        np.testing.assert_allclose([aoa, aod], [reference[f"aoa_{k}"], reference[f"aod_{k}"]], rtol=0, atol=1e-9)


@pytest.mark.parametrize("n_paths", [5, 10])
@pytest.mark.parametrize("snr_db", [-20, -10, 0, 20, 60])
def test_matches_the_literal_algorithm(rng, n_paths, snr_db):
    for _ in range(4):
        _, block = noisy_block(rng, n_paths, snr_db)
        np.testing.assert_allclose(by_aoa(estimate(block, n_paths)), algorithm_1(block, n_paths), rtol=0, atol=1e-8)


def test_matches_the_literal_algorithm_at_any_shape_and_stacking(rng):
    for _ in range(40):
        shape = rng.integers(6, 20, 2)
        stacking = (rng.integers(2, shape[1]), rng.integers(1, shape[0] - 1))
        _, block = noisy_block(rng, 2, 10, tuple(shape))
        np.testing.assert_allclose(
            by_aoa(estimate(block, 2, stacking=stacking)), algorithm_1(block, 2, stacking), atol=1e-8
        )


@pytest.mark.parametrize("dense_limit", [10**7, 0])
def test_both_exact_routes_take_over_when_the_iteration_gives_up(rng, monkeypatch, dense_limit):
    monkeypatch.setattr(algorithm, "leading_eigenvectors", lambda *_, **__: None)
    monkeypatch.setattr(algorithm, "_MAX_DENSE_ENTRIES", dense_limit)
    _, block = noisy_block(rng, 10, -10)
    np.testing.assert_allclose(by_aoa(estimate(block, 10)), algorithm_1(block, 10), rtol=0, atol=1e-9)


def test_the_iteration_gives_up_when_it_has_not_converged():
    values = np.linspace(1, 2, 300)
    assert leading_eigenvectors(lambda v: values * v, 300, 3, max_steps=20) is None
    found = leading_eigenvectors(lambda v: values * v, 300, 3, max_steps=299)
    np.testing.assert_allclose(np.abs(found), np.eye(300)[-3:], atol=1e-9)


def test_the_iteration_finds_both_copies_of_a_repeated_eigenvalue():
    values = np.r_[10, 10, 5, np.zeros(97)]
    found = leading_eigenvectors(lambda v: values * v, 100, 2, max_steps=50)
    np.testing.assert_allclose(found.T @ found, np.diag(values == 10), atol=1e-10)


@pytest.mark.parametrize(("shape", "stacking"), [((9, 14), (5, 3)), ((30, 30), (13, 13)), ((53, 47), (20, 31))])
def test_the_operator_is_the_hankel_matrix(rng, shape, stacking):
    hankel = Hankel(complex_normal(rng, shape), stacking)
    vector, matrix = complex_normal(rng, hankel.shape[:1]), hankel.dense()
    np.testing.assert_allclose(hankel.covariance()(vector), matrix @ (matrix.conj().T @ vector), atol=1e-9)


@pytest.mark.parametrize(
    ("shape", "stacking"), [((9, 14), (5, 3)), ((30, 30), (13, 13)), ((2, 2), (2, 1)), ((70, 9), (4, 31))]
)
def test_the_real_operator_is_that_of_the_extended_matrix(rng, shape, stacking):
    hankel = Hankel(complex_normal(rng, shape), stacking)
    rotated, vector = hankel.dense() - 1j * hankel.dense()[::-1], rng.standard_normal(hankel.shape[0])
    wanted, found = (rotated @ (rotated.conj().T @ vector)).real, hankel.real_covariance()(vector)
    np.testing.assert_allclose(found / np.linalg.norm(found), wanted / np.linalg.norm(wanted), atol=1e-13)


def test_a_large_block_never_forms_the_hankel_matrix(rng):
    truth, block = noisy_block(rng, 5, 10, (300, 300))
    tracemalloc.start()
    found = estimate(block, 5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16 * np.prod(Hankel(block, (130, 130)).shape) / 100
    assert channel_error(found, truth) < 5e-3


def test_a_path_at_endfire_does_not_spoil_the_others():
    truth = Paths([np.pi / 2, 0.3], [0.2, -np.pi / 2], [1, 0.5])
    assert channel_error(estimate(truth.channel(30, 30), 2), truth) < 1e-10
