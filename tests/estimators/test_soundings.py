"""`estimate` with a sounding."""

import numpy as np
import pytest

from mmwave_lib import Array, Paths, Sounding, estimate
from mmwave_lib.analysis.bounds import cramer_rao
from mmwave_lib.estimators.ml.detection import noise_peak
from mmwave_lib.estimators.ml.grid import Grid
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.study.data import city_links
from tests.helpers import ROOT, paths_for, random_beams, swept, whole_nmse

BAND = 1e6 * np.arange(24)


def paired(rng, bs, ms, count, **options):
    combiner, precoder = random_beams(rng, len(bs), count), random_beams(rng, len(ms), count)
    return Sounding(bs, ms, combiner=combiner, precoder=precoder, paired=True, **options)


SOUNDINGS = {
    "one end": lambda rng: Sounding(Array(48)),
    "only the MS": lambda rng: Sounding(Array(1), Array(100)),
    "only a band": lambda rng: Sounding(Array(1), frequencies=1e6 * np.arange(70)),
    "panels": lambda rng: Sounding(Array(8, 4, order="columns"), Array(3, 2), frequencies=BAND),
    "upright and tight": lambda rng: Sounding(Array(1, 16), Array(4, 4, spacing=0.3)),
    "gaps, shuffled": lambda rng: Sounding(Array(8), frequencies=1e6 * rng.permutation(np.r_[-28:-3, 2:29] + 0.5)),
    "no neighbours": lambda rng: Sounding(Array(16), frequencies=1e6 * np.cumsum(rng.integers(2, 6, 24))),
    "beams": lambda rng: swept(rng, Array(64), 24),
    "tiny beams, many": lambda rng: Sounding(Array(12, 8), Array(4), combiner=1e-30 * random_beams(rng, 96, 80)),
    "beams on panels": lambda rng: swept(rng, Array(8, 8), 16, 32),
    "paired": lambda rng: paired(rng, Array(80), Array(16), 300),
    "paired panels": lambda rng: paired(rng, Array(4, 4), Array(4, 2), 60, frequencies=BAND[:8]),
}


@pytest.mark.parametrize("name", SOUNDINGS)
def test_without_noise_the_count_and_the_channel_are_exact(rng, name):
    sounding = SOUNDINGS[name](rng)
    for told in (None, None, None, 5):
        truth = paths_for(rng, sounding)
        found = estimate(sounding.response(truth), told, sounding=sounding)
        assert len(found) == 5 and whole_nmse(sounding, found, truth) < 1e-16
    assert not len(estimate(complex_normal(rng, sounding.shape), sounding=sounding))


def test_each_number_comes_back_and_what_is_unseen_is_zero():
    truth = Paths([0.4, -1], [0.2, 0.7], [2j, 1], aoa_elevation=[-0.3, 0.5], aod_elevation=[0.1, 0], delays=[0, 8.9e-7])
    sounding = Sounding(Array(4, 3), Array(2, 2), frequencies=BAND - 11.5e6)
    found = estimate(sounding.response(truth), sounding=sounding)
    for name in ("aoa", "aod", "gains", "aoa_elevation", "aod_elevation"):
        np.testing.assert_allclose(getattr(found, name), getattr(truth, name), atol=1e-9)
    np.testing.assert_allclose(found.delays, truth.delays, atol=1e-16)
    line = Sounding(Array(12), frequencies=[5e6])
    found = estimate(line.response(truth).ravel(), sounding=line)
    np.testing.assert_allclose(np.sin(found.aoa), np.sin(truth.aoa) * np.cos(truth.aoa_elevation))
    assert not np.any([found.aod, found.aoa_elevation, found.aod_elevation, found.delays])


def test_a_delay_past_the_period_wraps_and_still_fits():
    sounding = Sounding(Array(4), frequencies=BAND + 0.3e6)
    truth = Paths([0.2], [0], [1], delays=[0.95e-6])
    found = estimate(sounding.response(truth), sounding=sounding)
    assert found.delays == pytest.approx([-0.05e-6]) and whole_nmse(sounding, found, truth) < 1e-18


def test_noise_cannot_push_a_path_past_the_horizon(rng):
    sounding = Sounding(Array(6, 6), Array(3))
    grazing = Paths([np.pi / 2], [0], [1], aoa_elevation=[0.7])
    for _ in range(10):
        found = estimate(sounding.response(grazing) + complex_normal(rng, sounding.shape, 0.1), 1, sounding=sounding)
        assert whole_nmse(sounding, found, grazing) < 0.01


@pytest.mark.parametrize(("name", "trials"), [("beams", 80), ("beams on panels", 30), ("paired", 60)])
def test_the_error_meets_the_bound(rng, name, trials):
    sounding, ratios = SOUNDINGS[name](rng), []
    for truth in (paths_for(rng, sounding) for _ in range(trials)):
        found = estimate(sounding.response(truth) + complex_normal(rng, sounding.shape, 0.005), sounding=sounding)
        ratios.append(whole_nmse(sounding, found, truth) / cramer_rao(truth, noise_var=0.005, sounding=sounding).nmse)
    assert np.mean(ratios) == pytest.approx(1, abs=0.15)


def test_the_threshold_has_its_false_alarm_rate_in_three_dimensions(rng):
    atoms = Sounding(Array(6, 5), frequencies=BAND[:10]).atoms
    grid, level = Grid(atoms), noise_peak([np.arange(n).std() for n in (6, 5, 10)], 0.1)
    peaks = [grid.strongest(complex_normal(rng, atoms.shape).transpose(grid.order))[1] for _ in range(1000)]
    assert np.mean(np.array(peaks) > level) == pytest.approx(0.1, abs=0.04)


def test_a_cluster_makes_no_ghost_pair(rng):
    found = estimate(np.load(ROOT / "tests/data/awkward/ghost_pair.npy"), method="ml")
    assert np.degrees(found.aoa[0]) == pytest.approx(20, abs=0.1) and abs(found.gains[1]) < 0.5
    for link in city_links()[::2]:
        block = link.channel(30, 30)
        found = estimate(block + complex_normal(rng, (30, 30), 0.0025), method="ml")
        assert abs(found.gains[0]) ** 2 < 2 * np.mean(np.abs(block) ** 2)


@pytest.mark.parametrize("stored", [np.complex64, complex])
@pytest.mark.parametrize("shape", [(8, 8, 1), (64, 64, 1), (4, 4, 1024)])
def test_computing_in_single_precision_adds_no_path(rng, shape, stored):
    sounding = Sounding(Array(shape[0]), Array(shape[1]), frequencies=np.arange(shape[2]))
    for _ in range(5):
        steps = rng.uniform(-2.5, 2.5, (3, 2)).astype(np.float32)
        waves = (
            np.exp(1j * np.outer(np.arange(n, dtype=np.float32), step)) for n, step in zip(shape, steps, strict=True)
        )
        data = np.einsum("ml,nl,kl->mnk", *waves)
        assert data.dtype == np.complex64 and len(estimate(data.astype(stored), sounding=sounding)) == 2


def test_the_strongest_ray_of_a_deepmimo_link():
    sounding = Sounding(Array(8, 4), Array(3, 2), frequencies=480e3 * np.arange(48))
    found = estimate(np.load(ROOT / "tests/data/tools/deepmimo_link.npy")[0].swapaxes(0, 1), sounding=sounding)
    angles = np.degrees([found.aoa[0], found.aoa_elevation[0], -found.aod[0], -found.aod_elevation[0]])
    np.testing.assert_allclose([*angles, 1e9 * found.delays[0]], [11.631, -16.222, -11.631, 16.222, 304.469], atol=0.5)


ONE_ROW = np.kron(np.ones((4, 1)), np.eye(4))


@pytest.mark.parametrize(
    ("sounding", "shape", "options", "message"),
    [
        (
            Sounding(Array(4), Array(2), frequencies=BAND),
            (2, 4, 24),
            {},
            r"\(4, 2, 24\): BS antennas x MS antennas x sub",
        ),
        (Sounding(Array(4), combiner=np.eye(4, 3)), (4, 1), {}, "BS beams x MS antennas"),
        (Sounding(Array(4)), (4, 1), {"n_paths": 3}, "at most 2 paths"),
        (Sounding(Array(4), combiner=np.tile(np.eye(4), 9)), (36, 1), {"n_paths": 3}, "at most 2 paths"),
        (Sounding(Array(4), combiner=np.eye(4)), (4, 1), {"method": "esprit"}, "maximum likelihood"),
        (Sounding(Array(4)), (4, 1), {"stacking": (2, 2)}, "belongs to ESPRIT"),
        (Sounding(Array(4)), (4, 1), {"spacing": 0.4}, "its own arrays"),
        (Sounding(Array(4)), (4, 1), {"bs_antennas": range(4)}, "its own arrays"),
        (Sounding(Array(1)), (1, 1), {}, "no angle and no delay"),
        (Sounding(Array(4), Array(4), precoder=np.ones((4, 1))), (4, 1), {}, "cannot tell"),
        (Sounding(Array(4, 4), Array(4), combiner=ONE_ROW), (4, 4), {}, "cannot tell"),
        (Array(4), (4, 1), {}, "give a Sounding"),
    ],
)
def test_data_that_does_not_fit_its_sounding_is_refused(sounding, shape, options, message):
    with pytest.raises(ValueError, match=message):
        estimate(np.ones(shape), sounding=sounding, **options)


def test_frequencies_far_from_the_carrier_lose_no_weak_path(rng):
    sounding = Sounding(Array(8), frequencies=28e9 + 120e3 * np.arange(64))
    truth = Paths([0.2, -0.5], [0, 0], [1, 0.01], delays=[1e-6, 3e-6])
    found = estimate(sounding.response(truth) + complex_normal(rng, sounding.shape, 1e-5), sounding=sounding)
    np.testing.assert_allclose(found.delays, truth.delays, rtol=0.01)
