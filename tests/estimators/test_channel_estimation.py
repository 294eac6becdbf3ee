"""`estimate_channel`: its algebra against dense matrices, and its answers against the truth."""

import numpy as np
import pytest

from mmwave_lib import Array, Sounding, estimate, estimate_channel
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.estimators import covariance
from mmwave_lib.model.channel import complex_normal, random_paths
from mmwave_lib.model.clusters import clustered_paths
from tests.helpers import paths_for, random_beams

BAND = 1e6 * np.arange(-8, 8)


def decibels(ratio):
    return 10 * np.log10(np.mean(ratio))


def piloted(rng):
    return Sounding(Array(8), Array(24), precoder=random_beams(rng, 24, 12))


def measure(rng, sounding, paths, noise_var):
    return sounding.response(paths) + complex_normal(rng, sounding.shape, noise_var)


@pytest.mark.parametrize("block", [1000, 12])
def test_the_covariance_is_the_dense_one(block, monkeypatch):
    monkeypatch.setattr(covariance, "_BLOCKS", (block, block))
    monkeypatch.setattr(covariance, "_TOLERANCE", 1e-22)
    rng = np.random.default_rng(0)
    waves = [complex_normal(rng, shape) for shape in ((5, 6), (1, 1), (7, 4), (3, 9))]
    spectrum, data = rng.random((6, 1, 4, 9)), complex_normal(rng, (2, 5, 1, 7, 3))
    whole = np.kron(np.kron(waves[0], waves[1]), np.kron(waves[2], waves[3]))
    dense = (whole * spectrum.ravel()) @ whole.conj().T + 0.3 * np.eye(105)
    ours = covariance.Covariance(waves, spectrum, 0.3)
    np.testing.assert_allclose(ours.solve(data).reshape(2, -1).T, np.linalg.solve(dense, data.reshape(2, -1).T), 1e-8)
    expected = np.sum(whole.conj() * np.linalg.solve(dense, whole), axis=0).real
    log_det = np.linalg.slogdet(dense / 0.3)[1]
    assert np.sum(spectrum * ours.expected_match()) == pytest.approx(ours.unknowns)
    if block > 105:
        np.testing.assert_allclose(ours.expected_match().ravel(), expected, 1e-9)
        assert ours.log_det == pytest.approx(log_det)
    else:
        assert log_det < ours.log_det < 1.1 * log_det  # Fischer's inequality


def test_a_clustered_channel_has_its_power_and_its_spreads():
    rng = np.random.default_rng(0)
    assert np.sum(np.abs(clustered_paths(rng, 7).gains) ** 2) == pytest.approx(1)
    ones = [clustered_paths(rng, 1, (2, 5)) for _ in range(300)]
    spreads = np.degrees(np.sqrt(np.mean([[one.aoa.var(ddof=1), one.aod.var(ddof=1)] for one in ones], axis=0)))
    np.testing.assert_allclose(spreads, (2, 5), 0.05)
    for bad in ((1,), (1, -1), (1, np.nan), "ab"):
        with pytest.raises(ValueError, match="spread_deg"):
            clustered_paths(rng, 1, bad)


@pytest.mark.parametrize(("kind", "lead_db"), [("clusters", 2), ("paths", -0.5)])
def test_it_beats_paths_on_clusters_matches_them_on_paths_and_knows_its_error(kind, lead_db):
    rng, scores = np.random.default_rng(1), []
    for _ in range(10):
        sounding = piloted(rng)
        truth = clustered_paths(rng, 4, (10, 5)) if kind == "clusters" else random_paths(rng, 3)
        data, channel = measure(rng, sounding, truth, 0.01), truth.channel(8, 24)
        told, blind = (estimate_channel(data, sounding, noise_var=noise_var) for noise_var in (0.01, None))
        guesses = told.channel, blind.channel, estimate(data, sounding=sounding, noise_var=0.01).channel(8, 24)
        scores.append([*(nmse(channel, g) for g in guesses), told.error_var.sum() / np.linalg.norm(channel) ** 2])
    told, blind, paths, expected = map(decibels, np.transpose(scores))
    assert told < paths - lead_db and blind < told + 2 and abs(expected - told) < 1.5


def soundings_and_targets():
    rng, panel = np.random.default_rng(2), Array(3, 2, order="columns", row_spacing=0.4)
    pairs = {"combiner": random_beams(rng, 6, 40), "precoder": random_beams(rng, 4, 40), "paired": True}
    comb = Sounding(panel, frequencies=BAND[::2])
    return {
        "larger arrays": (Sounding(Array(10), Array(8)), Sounding(Array(12), Array(9, spacing=0.45))),
        "every subcarrier": (comb, Sounding(panel, frequencies=BAND)),
        "one subcarrier": (comb, Sounding(panel, frequencies=[3e6])),
        "the carrier": (comb, Sounding(panel)),
        "from pairs": (Sounding(panel, Array(4), frequencies=BAND[6:9], **pairs), Sounding(panel, Array(4))),
        "to pairs": (Sounding(panel, Array(4)), Sounding(panel, Array(4), **pairs)),
        "a band alone": (Sounding(Array(1), frequencies=np.delete(BAND, 8)), Sounding(Array(1), frequencies=BAND)),
    }


@pytest.mark.parametrize("name", soundings_and_targets())
@pytest.mark.parametrize("model", ["sparse", "dense"])
def test_each_model_predicts_any_target(name, model, monkeypatch):
    monkeypatch.setattr("mmwave_lib.estimators.channel.average._SPECTRUM_COST", 1e9 if model == "sparse" else -1e9)
    monkeypatch.setattr("mmwave_lib.estimators.channel.average._DOMINANT", 1)
    rng, (sounding, target) = np.random.default_rng(3), soundings_and_targets()[name]
    truth = paths_for(rng, sounding, 1)
    truth.delays[:] *= 0.4
    truth.gains[:] = 1j
    channel = target.response(truth)
    result = estimate_channel(measure(rng, sounding, truth, 1e-3), sounding, noise_var=1e-3, target=target)
    assert result.channel.shape == result.error_var.shape == target.shape
    assert nmse(channel, result.channel) < (1e-3 if model == "sparse" else 0.03)
    assert result.error_var.min() > 0 and np.mean(np.abs(result.channel - channel) ** 2) < 10 * result.error_var.mean()


def test_an_antenna_that_was_not_measured_has_the_larger_error_variance():
    rng = np.random.default_rng(4)
    sounding = Sounding(Array(12), Array(8), combiner=np.eye(12)[:, :9])
    data = measure(rng, sounding, clustered_paths(rng, 12, (20, 20)), 0.01)
    error_var = estimate_channel(data, sounding, noise_var=0.01).error_var
    assert error_var[:9].mean() < 0.012 and error_var[10:].min() > 0.1


def test_snapshots_gain_from_their_shared_spectrum():
    rng = np.random.default_rng(5)
    sounding, rays = piloted(rng), clustered_paths(rng, 4, (10, 5))
    arriving, leaving = rays.steering(8, 24)
    channels = (arriving * rays.gains * np.exp(2j * np.pi * rng.random((30, 1, len(rays))))) @ leaving.conj().T
    data = channels @ sounding.precoder + complex_normal(rng, (30, 8, 12), 0.01)
    pooled = estimate_channel(data, sounding, noise_var=0.01, snapshots=True)
    alone = np.array([estimate_channel(each, sounding, noise_var=0.01).channel for each in data[:5]])
    assert pooled.error_var.shape == channels.shape
    assert decibels(nmse(channels[:5], pooled.channel[:5])) < decibels(nmse(channels[:5], alone)) - 1
    assert abs(decibels(pooled.error_var) - decibels(np.abs(pooled.channel - channels) ** 2)) < 1.5
    one = estimate_channel(data[:1], sounding, noise_var=0.01, snapshots=True)
    np.testing.assert_allclose(one.channel, alone[:1], atol=1e-6)


def test_snapshots_of_a_few_paths_err_only_by_their_gains():
    rng = np.random.default_rng(6)
    sounding, (arriving, leaving) = Sounding(Array(8), Array(8)), random_paths(rng, 2).steering(8, 8)
    channels = (arriving * complex_normal(rng, (100, 1, 2))) @ leaving.conj().T
    channels[0] = 0
    result = estimate_channel(channels + complex_normal(rng, channels.shape, 0.1), sounding, snapshots=True)
    for error in (np.abs(result.channel - channels) ** 2, result.error_var):
        assert abs(decibels(error) - decibels(0.1 * 2 / 64)) < 1


def test_it_repeats_itself_and_follows_the_scale_of_the_data():
    rng = np.random.default_rng(7)
    sounding = piloted(rng)
    data = measure(rng, sounding, clustered_paths(rng, 3), 0.1)
    first, scaled = (estimate_channel(k * data, sounding, noise_var=0.1 * k * k) for k in (1, 2.0**-300))
    np.testing.assert_allclose(scaled.channel * 2.0**300, first.channel, 1e-9)
    np.testing.assert_allclose(scaled.error_var * 2.0**600, first.error_var, 1e-9)


@pytest.mark.parametrize("noise_var", [None, 0])
def test_without_noise_it_returns_the_channel(noise_var):
    rng = np.random.default_rng(8)
    sounding, truth = piloted(rng), random_paths(rng, 3)
    result = estimate_channel(sounding.response(truth), sounding, noise_var=noise_var)
    assert nmse(truth.channel(8, 24), result.channel) < 1e-18


def test_noise_alone_gives_a_small_channel():
    rng = np.random.default_rng(9)
    result = estimate_channel(complex_normal(rng, (8, 12)), piloted(rng), noise_var=1)
    assert np.mean(np.abs(result.channel) ** 2) < 0.005 and 0 < result.error_var.mean() < 0.2


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (np.ones((4, 5)), {}),
        (np.zeros((4, 4)), {}),
        (np.full((4, 4), np.nan), {}),
        (np.ones((4, 4)), {"noise_var": -1}),
        (np.ones((4, 4)), {"snapshots": True}),
        (np.ones((4, 4)), {"snapshots": "yes"}),
        (np.ones((4, 4)), {"sounding": Array(4)}),
        (np.ones((1, 1)), {"sounding": Sounding(Array(1))}),
    ],
)
def test_a_bad_argument_gets_the_error_of_estimate(data, options):
    options, messages = {"sounding": Sounding(Array(4), Array(4))} | options, []
    for estimator in (estimate, estimate_channel):
        with pytest.raises(ValueError) as error:
            estimator(data, **options)
        messages.append(str(error.value))
    assert messages[0] == messages[1]


@pytest.mark.parametrize(
    ("sounding", "target", "message"),
    [
        (Sounding(Array(4)), Array(4), "give a Sounding"),
        (Sounding(Array(4)), Sounding(Array(4, 2)), "BS's elevation"),
        (Sounding(Array(4)), Sounding(Array(4), Array(2)), "MS's azimuth"),
        (Sounding(Array(4), frequencies=[1e6]), Sounding(Array(4), frequencies=[2e6]), "delay"),
        (Sounding(Array(4), frequencies=28e9 + BAND / 1e3), Sounding(Array(4)), "grid points, and the limit"),
        (Sounding(Array(512), Array(512)), None, "entries in one measurement"),
        (
            Sounding(Array(2), frequencies=np.r_[:200, 60_000:60_200]),
            Sounding(Array(2), frequencies=range(60_200)),
            "along one axis",
        ),
    ],
)
def test_a_target_that_cannot_be_seen_or_is_too_large_is_refused(sounding, target, message):
    with pytest.raises(ValueError, match=message):
        estimate_channel(np.ones(sounding.shape), sounding, target=target)
