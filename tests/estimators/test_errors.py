"""What an `Estimate` says of itself."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest

from mmwave_lib import Array, Estimate, Paths, Sounding, estimate
from mmwave_lib.model.channel import complex_normal
from tests.helpers import channel_error, covered, faulty, paths_for, resolved_paths, swept, whole_nmse

BLOCK, PANEL = Sounding(Array(16), Array(16)), Sounding(Array(4, 3), frequencies=1e6 * np.arange(5, 21))
ERRORS = ("aoa_std", "aod_std", "aoa_elevation_std", "aod_elevation_std", "delay_std", "gain_std")


@pytest.fixture
def found(rng):
    return estimate(resolved_paths(rng, BLOCK).channel(16, 16) + complex_normal(rng, (16, 16), 0.01))


@pytest.mark.parametrize("name", ["block", "beams", "panel"])
def test_intervals_cover_the_truth(rng, name):
    sounding, hits = {"block": BLOCK, "beams": swept(rng, Array(32), 16), "panel": PANEL}[name], []
    for truth in (resolved_paths(rng, sounding) for _ in range(120)):
        data = sounding.response(truth) + complex_normal(rng, sounding.shape, 0.05)
        hits.append(list(covered(sounding, estimate(data, sounding=sounding), truth).values()))
    assert np.all(np.abs(np.mean(hits, axis=(0, 2)) - 0.94) < 0.04)


def test_the_errors_are_those_of_a_jacobian_by_finite_differences(rng):
    sounding = Sounding(Array(4, 3, row_spacing=0.4), Array(2, 2), frequencies=1e6 * np.arange(3, 9))
    found = estimate(3e-5 * sounding.response(resolved_paths(rng, sounding, 2)), 2, sounding=sounding, noise_var=1e-12)

    def response(x):
        aoa, aod, up, down, delay, real, imaginary = x.reshape(7, -1)
        paths = Paths(
            aoa, aod, 1e-5 * (real + 1j * imaginary), aoa_elevation=up, aod_elevation=down, delays=delay / 1e7
        )
        return sounding.response(paths).ravel().view(float)

    gains = 1e5 * found.gains
    at = np.r_[
        found.aoa, found.aod, found.aoa_elevation, found.aod_elevation, 1e7 * found.delays, gains.real, gains.imag
    ]
    jacobian = np.transpose([(response(at + step) - response(at - step)) / 2e-6 for step in 1e-6 * np.eye(14)])
    std = np.sqrt(1e-12 / 2 * np.linalg.inv(jacobian.T @ jacobian).diagonal()).reshape(7, 2)
    expected = [*std[:4], std[4] / 1e7, 1e-5 * np.hypot(*std[5:])]
    np.testing.assert_allclose([getattr(found, name) for name in ERRORS], expected, rtol=1e-6)
    assert found.noise_var == pytest.approx(1e-12)


def test_the_noise_and_the_residual_are_measured(rng):
    data = 7 * (resolved_paths(rng, BLOCK).channel(40, 40) + complex_normal(rng, (40, 40), 0.1))
    found = estimate(data)
    left = np.sum(np.abs(data - found.channel(40, 40)) ** 2)
    data[:] = 0  # the estimate has its own copy
    assert found.noise_var == pytest.approx(left / (1600 - 6)) == pytest.approx(4.9, rel=0.1)
    assert found.residual_db == pytest.approx(10 * np.log10(0.1 / 1.1), abs=0.4)


def test_what_cannot_be_seen_or_told_apart_is_infinite(found):
    assert np.isinf([found.aoa_elevation_std, found.delay_std]).all() and np.isfinite(found.aoa_std).all()
    assert np.isinf(estimate(np.ones((8, 8)), 3, method="ml", noise_var=0.1).aoa_std).any()


def test_it_prints_as_a_table(found, rng):
    head, first, *_, last = str(found).splitlines()
    assert head.split()[:5] == ["path", "AoA", "(deg)", "AoD", "(deg)"] and "delay" not in head and "residual" in last
    assert first.split()[1:4] == [f"{np.degrees(found.aoa[0]):.3f}", "±", f"{np.degrees(found.aoa_std[0]):.3f}"]
    assert "warning: no path stands out" in repr(estimate(complex_normal(rng, (8, 8))))


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda found: pickle.loads(pickle.dumps(found))])
def test_a_copy_has_the_results_and_not_the_data(found, duplicate):
    other = duplicate(found)
    assert type(other) is Estimate and str(other) == str(found) and other.noise_var == found.noise_var
    assert all(np.array_equal(getattr(other, name), getattr(found, name)) for name in ERRORS)
    assert len(pickle.dumps(other)) < 16 * 16 * 16 / 2


def test_its_variables_are_still_the_arguments_of_paths(found):
    assert found.warnings == () and Paths(**vars(found)).gains.tolist() == found.gains.tolist()


def test_a_sounding_that_was_pickled_without_todays_attributes_opens(rng):
    old = Sounding(Array(4, 3), frequencies=PANEL.frequencies)
    del old.atoms.centres, old.atoms.aliased, vars(old.bs)["row_spacing"]
    assert len(estimate(PANEL.response(resolved_paths(rng, PANEL)), sounding=pickle.loads(pickle.dumps(old)))) == 3


def test_replace_takes_fewer_paths_and_keeps_no_stale_errors(found):
    for paths in (found, Paths(found.aoa, found.aod, found.gains)):
        two = dataclasses.replace(paths, aoa=paths.aoa[:2], aod=paths.aod[:2], gains=paths.gains[:2])
        assert type(two) is Paths and two.delays.tolist() == [0, 0] and two.aoa.tolist() == found.aoa[:2].tolist()
    with pytest.raises(ValueError, match="one entry of each"):  # which delays to keep is not ours to guess
        dataclasses.replace(Paths([0, 1], [0, 1], [2, 1], delays=[0, 1e-9]), aoa=[0], aod=[0], gains=[1])


@pytest.mark.parametrize("sounding", [BLOCK, PANEL])
@pytest.mark.parametrize(("fault", "advice"), [("coloured noise", "diffuse=True"), ("phase errors", "calibrat")])
def test_a_wrong_model_gets_a_warning_with_advice(rng, sounding, fault, advice):
    for _ in range(3):
        data = faulty(rng, sounding, resolved_paths(rng, sounding, 2), fault)
        messages = estimate(data, sounding=sounding).warnings
        assert advice in messages[0] and "--" not in "".join(messages)


def test_clean_data_gets_none_and_dense_scattering_one(rng):
    for found in (estimate(faulty(rng, BLOCK, paths_for(rng, BLOCK, 3), "clean")) for _ in range(40)):
        assert bool(found.warnings) == np.any(found.gain_std > np.abs(found.gains))
    wide = Sounding(Array(30), Array(30))
    assert all(estimate(faulty(rng, wide, paths_for(rng, wide), "dense scattering")).warnings for _ in range(2))


def test_a_cancelling_pair_and_the_limit_of_the_order_are_named(rng):
    pair = Paths([0.3, 0.31, -0.6], [0.1, 0.1, 0.5], [3, -2.9, 1]).channel(16, 16)
    assert "paths 1 and 2 nearly cancel" in estimate(pair, method="ml").warnings[0]
    rich = paths_for(rng, BLOCK, 90).channel(48, 48)
    assert any("limit of 64" in message for message in estimate(rich, method="ml", noise_var=1e-6).warnings)


def test_a_noise_level_that_the_residual_belies_is_named(rng):
    data = resolved_paths(rng, BLOCK).channel(16, 16) + complex_normal(rng, (16, 16), 0.1)
    assert "twice noise_var" in estimate(data, 3, method="ml", noise_var=0.01).warnings[0]


def test_the_default_holds_more_paths_than_esprit_can():
    truth = Paths(np.arcsin([-0.7, -0.2, 0.3, 0.75]), np.arcsin([0.3, -0.7, 0.8, -0.2]), [1, 0.8j, -0.6, 0.5])
    found = estimate(truth.channel(4, 4))
    assert len(found) == 4 and channel_error(found, truth) < 1e-8 and not found.warnings
    with pytest.warns(UserWarning, match="4 paths stand out, and ESPRIT can resolve only 3"):
        assert "only 3" in estimate(truth.channel(4, 4), method="esprit").warnings[0]


def test_restarts_get_out_of_local_minima(rng):
    wrong = 0
    for _ in range(20):
        sounding = swept(rng, Array(16), 6)
        truth = paths_for(rng, sounding)
        wrong += whole_nmse(sounding, estimate(sounding.response(truth), 5, sounding=sounding), truth) > 1e-8
    assert wrong <= 2  # a third are wrong without them


@pytest.mark.parametrize(
    "sounding",
    [
        Sounding(Array(1), Array(16, 8), frequencies=1e6 * np.arange(1100)),
        Sounding(Array(4, 2), Array(2), frequencies=1e6 * np.arange(9000)),
    ],
)
def test_large_data_gives_the_paths_exactly(rng, sounding):
    truth = paths_for(rng, sounding, 6)
    found = estimate(sounding.response(truth), sounding=sounding)
    assert len(found) == 6 and whole_nmse(sounding, found, truth) < 1e-16
