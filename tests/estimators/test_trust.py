"""A quick run of the benchmark of random soundings, and the cases that it first showed to be wrong."""

import re

import numpy as np
import pytest

from benchmarks.random_soundings import KINDS, dft, draw_paths, every_antenna
from benchmarks.trust import channel_errors, least_norm, path_shares
from mmwave_lib import Array, Paths, Sounding, estimate, estimate_channel
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.model.channel import complex_normal, random_paths
from tests.helpers import random_beams

BEHIND_BEAMS = [name for name in KINDS if re.search("DFT|antennas|third|random beams$", name)]


@pytest.mark.parametrize("name", KINDS)
def test_hardly_any_estimate_is_silently_wrong(name):
    shares = path_shares(KINDS[name], trials=30)
    assert shares.silently_wrong <= (1 / 30 if "one MS antenna" in name else 0)  # the manual has 0.6% for that kind
    if "to 60°" in name:
        assert shares.warned == 0


def test_esprits_intervals_cover_up_to_endfire():
    shares = path_shares(KINDS["ESPRIT, to 87°, order given"], trials=150)
    assert 0.93 < shares.angles_covered < 0.97 and 0.91 < shares.gains_covered < 0.96


def test_esprit_warns_where_it_lies_far_from_maximum_likelihood(rng):
    clean = Paths(np.radians(80), 0.2, 1).channel(16, 16)
    estimates = [estimate(clean + complex_normal(rng, (16, 16), 1.0), 1) for _ in range(20)]
    far = [found for found in estimates if abs(np.degrees(found.aoa[0]) - 80) > 8]
    assert far and all("maximum likelihood" in "".join(found.warnings) for found in far)


@pytest.mark.parametrize(
    ("sounding", "truth", "places"),
    [
        (Sounding(Array(16), Array(8), combiner=np.eye(16)[:, ::2]), Paths(np.radians(-40), 0.2, 1), [-40, 20.9]),
        (Sounding(Array(8), Array(18), precoder=np.eye(18)[:, ::3]), Paths(0.2, np.radians(5), 1), [5, 48.9, -35.4]),
        (Sounding(Array(16, spacing=0.8), Array(8)), Paths(np.radians(50), 0.2, 1), [50, -28.9]),
        (Sounding(Array(16), Array(8)), Paths(np.radians(89.5), 0.2, 1), [-89, 89]),
        (Sounding(Array(4), frequencies=1e6 * np.r_[0, 1, 400, 401]), Paths(0.2, 0, 1, delays=1e-7), [100, 102.5]),
    ],
    ids=["every second antenna", "every third", "wide spacing", "endfire", "two narrow bands"],
)
@pytest.mark.filterwarnings("ignore:antennas 0.8 wavelengths")
def test_the_warning_of_ambiguity_gives_every_place(rng, sounding, truth, places):
    (message,) = estimate(
        sounding.response(truth) + complex_normal(rng, sounding.shape, 1e-2), sounding=sounding
    ).warnings
    named = np.array(re.findall(r"(-?[\d.]+)(?:°| ns)", message), float)
    assert "ambiguous" in message and all(np.abs(named - place).min() < 1.5 for place in places)


@pytest.mark.parametrize("name", [*BEHIND_BEAMS, "A band with gaps"])
def test_the_channel_is_better_than_least_squares_and_zero(name):
    ours, least_squares, ratio = channel_errors(KINDS[name], trials=8, clusters=True)
    assert ours < min(least_squares, 0) - 0.5 and -4 < ratio < 1.5


def test_an_ambiguous_delay_adds_to_the_error_only_between_the_measured_subcarriers(rng):
    hertz = 1e6 * np.arange(64)
    sounding, whole = Sounding(Array(8), frequencies=hertz[[0, 1, 62, 63]]), Sounding(Array(8), frequencies=hertz)
    truth = Paths([0.3], [0], [1], delays=[300e-9])
    data = sounding.response(truth) + complex_normal(rng, sounding.shape, 0.1)
    assert estimate_channel(data, sounding).error_var.mean() < 0.03
    assert estimate_channel(data, sounding, target=whole).error_var[..., 32].mean() > 0.3


def test_a_path_in_a_null_of_the_beams_is_not_blown_up(rng):
    sounding = Sounding(Array(16), Array(64), precoder=dft(Array(64))[:, 20:44])
    truth = Paths([0.3, 0.31, -0.4], np.arcsin([-0.75, -0.78, 0.1]), [1, 1j, 0.5])
    channel, data = truth.channel(16, 64), sounding.response(truth) + complex_normal(rng, sounding.shape, 0.01)
    found = estimate_channel(data, sounding, noise_var=0.01)
    assert nmse(channel, found.channel) < 1.1 * nmse(channel, least_norm(sounding, data))


@pytest.mark.parametrize("times", [2, 1e6])
def test_a_noise_var_that_is_too_high_does_not_make_the_error_vanish(rng, times):
    sounding = Sounding(Array(16), Array(32), precoder=random_beams(rng, 32, 16))
    truth = random_paths(rng, 30)
    found = estimate_channel(sounding.response(truth) + complex_normal(rng, (16, 16), 3), sounding, noise_var=3 * times)
    assert 0.5 < found.error_var.mean() / np.mean(np.abs(truth.channel(16, 32) - found.channel) ** 2) < 2


@pytest.mark.parametrize("function", [estimate, estimate_channel])
def test_a_noise_var_that_would_overflow_is_refused(function):
    with pytest.raises(ValueError, match="check its units"):
        function(np.ones((4, 4)), sounding=Sounding(Array(4), Array(4)), noise_var=1e308)


def test_short_snapshots_of_the_same_paths_are_not_blamed_on_timing(rng):
    sounding = Sounding(Array(1), frequencies=1e6 * np.arange(16))
    gains = np.exp(2j * np.pi * rng.random((5, 3)))
    data = np.array([sounding.response(Paths([0] * 3, [0] * 3, each, delays=[1e-7, 4e-7, 7e-7])) for each in gains])
    found = estimate(data + complex_normal(rng, data.shape, 1e-3), sounding=sounding, snapshots=True)
    assert len(found) == 3 and not found.warnings


def test_a_lost_packet_does_not_hide_that_the_others_have_their_own_timing(rng):
    sounding = Sounding(Array(1), frequencies=1e6 * np.arange(32))
    data = np.array([sounding.response(Paths([0], [0], [1], delays=[delay])) for delay in (1e-7, 4e-7, 7e-7)])
    data += complex_normal(rng, data.shape, 1e-3)
    data[1] = 0
    assert "their own timing" in estimate(data, sounding=sounding, snapshots=True).warnings[0]


def test_a_band_with_regular_gaps_is_not_taken_for_two_flattened_axes(rng):
    sounding = Sounding(Array(2), frequencies=1e5 * np.flatnonzero(np.arange(600) % 12 < 4))
    data = sounding.response(Paths([0.3, -0.5], [0, 0], [1, 0.7j], delays=[1e-6, 3e-6]))
    found = estimate(data + complex_normal(rng, data.shape, 1e-4), 1, sounding=sounding)
    assert "more paths than were asked for" in found.warnings[0]


def test_a_path_that_explains_nothing_is_scanned_without_a_numpy_warning():
    sounding = Sounding(Array(8), Array(4), combiner=np.fft.fft(np.eye(8))[:, :4])
    found = estimate(sounding.response(Paths([0], [0], [1])), 3, sounding=sounding)
    with np.errstate(divide="raise"):
        assert "AoA" in repr(found) and abs(found.gains[0] - 1) < 1e-9


@pytest.mark.parametrize("array", [Array(32), Array(5, 4)])
def test_every_third_antenna_at_a_high_snr_does_not_pick_one_alias(rng, array):
    sounding, errors = Sounding(array, Array(8), combiner=np.eye(len(array))[:, ::3]), []
    for truth in (draw_paths(rng, sounding, 60) for _ in range(6)):
        data, channel = (
            sounding.response(truth) + complex_normal(rng, sounding.shape, 1e-3),
            every_antenna(sounding).response(truth),
        )
        errors.append(
            [nmse(channel, guess) for guess in (estimate_channel(data, sounding).channel, least_norm(sounding, data))]
        )
    ours, least_squares = np.mean(errors, axis=0)
    assert ours < 1.05 * least_squares


def test_a_noise_variance_that_is_far_too_low_is_named_among_the_causes(rng):
    data = Paths([0.3, -0.6], [0.2, -0.9], [1, 0.5j]).channel(16, 8) + complex_normal(rng, (16, 8), 0.02)
    assert "noise_var" in estimate(data, noise_var=1e-4).warnings[0]
