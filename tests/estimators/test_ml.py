import numpy as np
import pytest
from scipy.optimize import least_squares

from mmwave_lib import Paths, estimate, spread_antennas
from mmwave_lib.estimators.ml.detection import strongest_wave, threshold
from mmwave_lib.model.channel import complex_normal, random_paths
from mmwave_lib.study.data import city_links
from tests.helpers import channel_error, noisy_block

SPREAD = spread_antennas(64, 30)


def from_spread(channel, n_paths=None):
    return estimate(channel[np.ix_(SPREAD, SPREAD)], n_paths, method="ml", bs_antennas=SPREAD, ms_antennas=SPREAD)


def test_no_general_solver_started_at_the_truth_fits_better(rng):
    for _ in range(8):
        truth, block = noisy_block(rng, 4, 10, (16, 20))

        def residual(x, block=block):
            aoa, aod, real, imaginary = x.reshape(4, -1)
            return (Paths(aoa, aod, real + 1j * imaginary).channel(16, 20) - block).ravel().view(float)

        best = least_squares(residual, np.r_[truth.aoa, truth.aod, truth.gains.real, truth.gains.imag]).fun
        ours = estimate(block, 4, method="ml").channel(16, 20) - block
        assert np.linalg.norm(ours) <= np.linalg.norm(best) * (1 + 1e-6)


@pytest.mark.parametrize("told", [True, False])
def test_scattered_antennas_give_the_channel_without_noise(rng, told):
    for n_paths in range(1, 13):
        truth = random_paths(rng, n_paths)
        found = from_spread(truth.channel(64, 64), n_paths if told else None)
        assert len(found) == n_paths and channel_error(found, truth) < 1e-8


def test_the_threshold_has_its_false_alarm_rate(rng):
    level, limits = threshold(SPREAD, np.arange(12), false_alarm=0.1), np.full(2, np.inf)
    peaks = [strongest_wave(complex_normal(rng, (30, 12)), SPREAD, np.arange(12), limits)[1] for _ in range(1500)]
    assert np.mean(np.array(peaks) > level) == pytest.approx(0.1, abs=0.035)


def test_equal_paths_do_not_hide_each_other_in_a_small_block(rng):
    truth = Paths(np.arcsin([-0.5, 0, 0.5]), np.arcsin([0.5, -0.5, 0]), [1, 1j, -1])
    assert len(estimate(truth.channel(4, 4) + complex_normal(rng, (4, 4), 1e-4), method="ml")) == 3


def test_city_links_are_estimated_from_their_corner_and_better_from_spread_antennas(rng):
    errors = []
    for link in city_links():
        assert np.mean(np.abs(link.channel(64, 64)) ** 2) == pytest.approx(1)
        noisy = link.channel(64, 64) + complex_normal(rng, (64, 64), 0.1 / 4)
        errors.append([channel_error(found, link) ** 2 for found in (estimate(noisy[:30, :30], 5), from_spread(noisy))])
    corner, spread = 10 * np.log10(np.mean(errors, axis=0))
    assert len(errors) == 60 and corner < -8 and spread < -28
