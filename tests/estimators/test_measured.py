"""`diffuse`, `snapshots` and `calibrate`."""

import numpy as np
import pytest

from mmwave_lib import Array, Paths, Sounding, calibrate, estimate
from mmwave_lib.model.arrays import steering_matrix
from mmwave_lib.model.channel import complex_normal
from tests.helpers import ROOT, ar1_noise, covered, diffuse_tail, random_beams, resolved_paths, whole_nmse

BAND = 312.5e3 * np.arange(-32, 32)
PANEL, LINE = Sounding(Array(8, 4), frequencies=BAND), Sounding(Array(4), frequencies=BAND)
ANGLES = np.radians([20, -35])


@pytest.mark.parametrize("tail_db", [5, 30, None])
def test_three_paths_stand_out_of_a_tail_or_of_coloured_noise(rng, tail_db):
    orders, hits = [], []
    for truth in (resolved_paths(rng, PANEL) for _ in range(5)):
        rest = ar1_noise(rng, PANEL.shape, 0.03)
        if tail_db:
            rest = diffuse_tail(rng, PANEL, truth.delays.min(), 10 ** (-tail_db / 10))
        data = PANEL.response(truth) + rest + complex_normal(rng, PANEL.shape, 4e-4)
        found = estimate(data, sounding=PANEL, diffuse=True)
        orders.append(len(found))
        hits += covered(PANEL, found, truth).values()
    assert orders.count(3) >= 4 and np.mean(hits) > 0.8


@pytest.mark.parametrize("n_paths", [3, 14])
def test_in_white_noise_the_answer_is_that_without_the_option(rng, n_paths):
    data = PANEL.response(resolved_paths(rng, PANEL, n_paths)) + complex_normal(rng, PANEL.shape, 0.01)
    found, plain = (estimate(data, sounding=PANEL, diffuse=flag) for flag in (True, False))
    assert len(found) == n_paths and whole_nmse(PANEL, found, plain) < 1e-8
    assert not estimate(
        Paths([0.2, 0.5], [0.1, -0.4], [1, 0.5]).channel(12, 9), diffuse=True
    ).warnings  # no noise at all


def test_a_plain_block_and_a_band_with_gaps_are_whitened_too(rng):
    gaps, square = Sounding(Array(32), frequencies=np.delete(BAND, [9, 32, 50])), Sounding(Array(30), Array(30))
    truth = resolved_paths(rng, gaps)
    noise = np.delete(ar1_noise(rng, (32, 1, 64), 0.05, 0.9), [9, 32, 50], axis=2)
    assert len(estimate(gaps.response(truth) + noise, sounding=gaps, diffuse=True)) == 3
    block = square.response(resolved_paths(rng, square)) + ar1_noise(rng, (30, 30), 0.05, 0.9)
    assert len(estimate(block, diffuse=True)) == 3 < len(estimate(block))


def test_four_antennas_are_too_few_to_learn_a_covariance(rng):
    data = LINE.response(resolved_paths(rng, LINE)) + diffuse_tail(rng, LINE, 0, 0.1) + ar1_noise(rng, LINE.shape, 1e-3)
    assert any("only 4 series" in message for message in estimate(data, sounding=LINE, diffuse=True).warnings)


@pytest.mark.parametrize("diffuse", [False, True])
def test_a_line_of_sight_inside_a_cluster_comes_first(diffuse):
    sounding = Sounding(Array(8, 4, order="columns"), Array(3, 2, order="columns"), frequencies=480e3 * np.arange(48))
    data = np.load(ROOT / "tests/data/tools/sionna_cdl_d_draw.npy").squeeze().swapaxes(0, 1)
    found = estimate(data, sounding=sounding, diffuse=diffuse)
    strongest = [*np.degrees([found.aoa[0], -found.aoa_elevation[0]]), 1e9 * found.delays[0]]
    assert strongest == pytest.approx([0, -8.5, 0], abs=1.5)


@pytest.mark.parametrize("coherent", [False, True])
def test_snapshots_have_the_right_order_and_honest_errors(rng, coherent):
    errors = []
    for _ in range(150):
        signals = complex_normal(rng, (100, 1 if coherent else 2)) * [1, 0.5]
        found = estimate(signals @ steering_matrix(ANGLES, range(8)).T + complex_normal(rng, (100, 8)), snapshots=True)
        errors += [(found.aoa - ANGLES) / found.aoa_std] if len(found) == 2 else []
    assert len(errors) >= 147 and np.std(errors, axis=0) == pytest.approx([1, 1], abs=0.15)


def test_each_snapshot_gets_its_gains(rng):
    sounding = Sounding(Array(6), Array(3), frequencies=BAND[:4], combiner=random_beams(rng, 6, 5))
    truth, gains = resolved_paths(rng, sounding, 2), complex_normal(rng, (7, 2)) * [0.1, 5]
    singles = [Paths(*each, 1, delays=delay) for *each, delay in zip(truth.aoa, truth.aod, truth.delays, strict=True)]
    data = np.tensordot(gains, [sounding.response(single) for single in singles], 1)
    found = estimate(data, sounding=sounding, snapshots=True)
    np.testing.assert_allclose(found.snapshot_gains, gains[:, ::-1], atol=1e-8)
    np.testing.assert_allclose(found.gains, np.sqrt(np.mean(np.abs(gains[:, ::-1]) ** 2, axis=0)))
    assert not found.warnings and len(estimate(data[:1], sounding=sounding, snapshots=True)) == 2


def test_snapshots_of_noise_give_no_path(rng):
    assert sum(len(estimate(complex_normal(rng, (50, 6, 4)), snapshots=True)) for _ in range(200)) <= 1


def test_snapshots_make_up_for_few_antennas_in_dense_multipath_but_not_for_few_entries(rng):
    truth = resolved_paths(rng, LINE)
    singles = [
        LINE.response(Paths(aoa, 0, 1, delays=delay)) for aoa, delay in zip(truth.aoa, truth.delays, strict=True)
    ]
    data = np.tensordot(complex_normal(rng, (10, 3)), singles, 1) + complex_normal(rng, (10, *LINE.shape), 1e-3)
    data += [diffuse_tail(rng, LINE, 0, 0.3) for _ in data]
    found = estimate(data, sounding=LINE, snapshots=True, diffuse=True)
    assert np.sort(found.aoa) == pytest.approx(np.sort(truth.aoa), abs=0.05)
    data = complex_normal(rng, (200, 2)) @ steering_matrix(ANGLES, range(16)).T + ar1_noise(rng, (200, 16), 0.3)
    assert "200 series of 16" in "".join(estimate(data, snapshots=True, diffuse=True).warnings)


def packets(rng, channel, count):
    """Each with its own phase and timing."""
    own = np.exp(2j * np.pi * (rng.random((count, 1)) + np.outer(rng.uniform(0, 1e-7, count), BAND)))
    return own[:, None, None] * channel


def test_a_reference_takes_out_the_radio_though_one_packet_is_odd(rng):
    truth, radio = resolved_paths(rng, LINE, 2), 2 + complex_normal(rng, LINE.shape, 0.3)
    reference = packets(rng, radio, 5)
    reference[2, 3] *= 2j
    found = estimate(calibrate(radio * LINE.response(truth), LINE, reference), sounding=LINE)
    assert found.aoa == pytest.approx(truth.aoa) and np.diff(found.delays) == pytest.approx(np.diff(truth.delays))


def test_equal_powers_undo_each_packets_steps_and_keep_nan(rng):
    one = LINE.response(Paths(0.4, 0, 1, delays=1e-7))[:, 0]
    data = one * 2.0 ** rng.integers(-1, 2, (3, 4, 1))
    data[1, 2] = data[:, :, 7] = np.nan
    ratios = calibrate(data, LINE, equal_power=True) / one
    assert np.array_equal(np.isnan(ratios), np.isnan(data)) and np.nanstd(ratios, axis=(1, 2)).max() < 1e-12


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": np.ones((2, 4, 1, 63))}, r"reference has shape \(2, 4, 1, 63\)"),
        ({"reference": np.ones((4, 64)) * [[1], [1], [1e-3], [1]]}, "dead on BS antenna 2"),
        ({"reference": np.ones((4, 64)) * [[np.nan], [1], [1], [1]]}, "dead on BS antenna 0"),
        ({"reference": np.zeros((4, 64))}, "all zeros"),
        ({}, "nothing to calibrate with"),
        ({"sounding": Sounding(Array(4), combiner=np.ones((4, 4))), "equal_power": True}, "beams mix them"),
        ({"sounding": Sounding(Array(4), combiner=np.ones((4, 4)) / 16), "equal_power": True}, "beams mix them"),
        ({"data": np.ones(4), "sounding": Sounding(Array(4)), "equal_power": True}, "several entries"),
    ],
)
def test_a_bad_calibration_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        calibrate(**{"data": np.ones(LINE.shape), "sounding": LINE} | options)


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((8, 8), {"diffuse": True, "method": "esprit"}, "needs maximum likelihood"),
        ((3, 8, 8), {"snapshots": True, "stacking": (3, 3)}, "one plain block"),
        ((8, 8), {"diffuse": True, "noise_var": 1}, "give one of them"),
        ((8, 8), {"snapshots": 1}, "along axis 0|True or False"),
        ((8,), {"snapshots": True}, "snapshots x BS antennas"),
        ((0, 8), {"snapshots": True}, "entries in all"),
        ((9, 4), {"snapshots": True, "n_paths": 4}, "at most 3"),
        ((4, 1, 64), {"snapshots": True, "sounding": LINE}, "after a first axis of snapshots"),
        ((5000,), {"diffuse": True, "sounding": Sounding(Array(2), combiner=np.eye(2)[:, [0, 1] * 2500])}, "to 4,096"),
    ],
)
def test_options_that_cannot_go_together_are_refused(shape, options, message):
    with pytest.raises(ValueError, match=message):
        estimate(np.ones(shape), **options)
