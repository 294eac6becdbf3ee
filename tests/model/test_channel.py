import pickle

import numpy as np
import pytest

from mmwave_lib import Paths, spread_antennas
from mmwave_lib.model.channel import random_paths


def test_every_entry_follows_the_convention():
    paths = Paths([0.3, -0.7], [-0.2, 0.9], [0.5j, 2], spacing=0.4)
    m, n = np.indices((5, 3))
    expected = 0.5j * np.exp(0.8j * np.pi * (m * np.sin(0.3) - n * np.sin(-0.2)))
    expected += 2 * np.exp(0.8j * np.pi * (m * np.sin(-0.7) - n * np.sin(0.9)))
    np.testing.assert_allclose(paths.channel(5, 3), expected, atol=1e-14)
    assert (paths.aoa.tolist(), paths.aod.tolist(), paths.gains.tolist()) == ([-0.7, 0.3], [0.9, -0.2], [2, 0.5j])


def test_no_paths_make_a_zero_channel():
    assert np.array_equal(Paths([], [], []).channel(3, 2), np.zeros((3, 2)))


def test_random_paths_have_unit_power_within_sixty_degrees(rng):
    paths = random_paths(rng, 20_000)
    assert np.sum(np.abs(paths.gains) ** 2) == pytest.approx(1, abs=0.02)
    for angles in (paths.aoa, paths.aod):
        np.testing.assert_allclose(np.quantile(np.degrees(angles), [0, 0.25, 0.5, 1]), [-60, -30, 0, 60], atol=1.5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 1], [0], [1]), "lengths"),
        (([np.nan], [0], [1]), "aoa"),
        (([0], [1j], [1]), "aod"),
        (([0], [0], [1], 0), "spacing"),
    ],
)
def test_bad_paths_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Paths(*arguments)


@pytest.mark.parametrize(("n_antennas", "n_chosen"), [(64, 30), (64, 2), (64, 64), (64, 63), (17, 5), (256, 60)])
def test_spread_antennas_are_sorted_distinct_and_reach_both_ends(n_antennas, n_chosen):
    antennas = spread_antennas(n_antennas, n_chosen)
    assert (len(antennas), antennas[0], antennas[-1]) == (n_chosen, 0, n_antennas - 1)
    assert np.all(np.diff(antennas) > 0)


def test_the_spread_set_never_changes():
    spread_antennas(64, 30)[:] = 0
    assert spread_antennas(64, 30).tolist() == [
        *(0, 1, 2, 3, 4, 6, 7, 8, 10, 12, 17, 20, 23, 28, 29),
        *(30, 36, 38, 42, 45, 47, 48, 52, 56, 57, 59, 60, 61, 62, 63),
    ]


def test_four_of_seven_antennas_make_the_perfect_golomb_ruler():
    antennas = spread_antennas(7, 4)
    assert sorted(b - a for a in antennas for b in antennas if b > a) == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("n_chosen", [65, 1, 2.5, True])
def test_an_impossible_set_is_refused(n_chosen):
    with pytest.raises(ValueError, match="n_chosen.*from 2 to 64"):
        spread_antennas(64, n_chosen)


def test_paths_pickled_before_they_had_delays_still_open():
    paths = Paths([0.3], [-0.2], [2j])
    expected = paths.channel(4, 3)
    for name in ("aoa_elevation", "aod_elevation", "delays"):
        del vars(paths)[name]
    opened = pickle.loads(pickle.dumps(paths))
    assert np.array_equal(opened.channel(4, 3), expected) and opened.delays.tolist() == [0]


def test_degrees_given_as_radians_get_a_warning():
    with pytest.warns(UserWarning, match="50 is larger than 2π"):
        Paths([20, -35], [10, -50], [1, 0.5])
