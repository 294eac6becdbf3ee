import numpy as np
import pytest
from scipy.special import erfc

from mmwave_lib import Paths
from mmwave_lib.analysis.metrics import bit_error_rate, nmse, spectral_efficiency, strongest_path_error
from mmwave_lib.model.channel import random_paths


def test_nmse_is_the_ratio_of_energies():
    assert nmse(np.array([[3, 4j]]), np.array([[3, 3j]])) == pytest.approx(1 / 25)


def test_the_rate_is_equation_27(rng):
    truth = random_paths(rng, 6)
    channel, guess = truth.channel(24, 16), Paths(truth.aoa + 0.02, truth.aod, truth.gains)
    left, _, right = np.linalg.svd(guess.channel(24, 16))
    w, f = left[:, :4], right[:4].conj().T
    inside = np.linalg.inv(0.3 * w.conj().T @ w) @ w.conj().T @ channel @ f @ f.conj().T @ channel.conj().T @ w
    rate = spectral_efficiency(channel, guess, 4, 0.3)
    assert rate == pytest.approx(np.log2(np.linalg.det(np.eye(4) + inside / 4).real), rel=1e-12)
    assert rate < spectral_efficiency(channel, truth, 4, 0.3)


@pytest.mark.parametrize("noise_var", [1, 10, 300])
def test_counted_bit_errors_match_gray_coded_16_qam(rng, noise_var):
    truth = random_paths(rng, 5)
    channel = truth.channel(24, 16)
    x = np.linalg.svd(channel, compute_uv=False)[:4] / np.sqrt(40 * noise_var)
    expected = np.mean(3 * erfc(x) + 2 * erfc(3 * x) - erfc(5 * x)) / 8
    assert bit_error_rate(channel, truth, 4, noise_var, rng, 50_000) == pytest.approx(expected, abs=2e-3)


def test_the_detector_knows_only_the_estimate(rng):
    truth = random_paths(rng, 5)
    channel = truth.channel(64, 64)
    assert bit_error_rate(channel, truth, 4, 1e-6, rng) == 0
    # Gains twice too large pull the outer levels inside the threshold: one wrong bit of two, half of the time.
    doubled = Paths(truth.aoa, truth.aod, 2 * truth.gains)
    assert bit_error_rate(channel, doubled, 4, 1e-6, rng) == pytest.approx(0.25, abs=0.01)


def test_a_stream_with_no_estimated_gain_carries_nothing(rng):
    one, nothing = Paths([0.2], [0.4], [1]), Paths([], [], [])
    channel = one.channel(8, 8)
    assert spectral_efficiency(channel, one, 4, 1) == pytest.approx(np.log2(1 + 64 / 4))
    assert spectral_efficiency(channel, nothing, 4, 1) == 0
    assert bit_error_rate(channel, one, 4, 1e-6, rng) == pytest.approx(3 / 8, abs=0.015)
    assert bit_error_rate(channel, nothing, 4, 1e-6, rng) == pytest.approx(1 / 2, abs=0.015)


def test_the_angle_error_follows_the_strongest_true_path():
    truth, found = Paths([0.5, -0.5], [0.1, 0.2], [2, 1]), Paths([-0.5, 0.53], [0.2, 0.14], [3, 1])
    assert strongest_path_error(truth, found) == pytest.approx(0.05**2 / 2)
