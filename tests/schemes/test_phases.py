"""Estimating the oscillators' phases: against the dense equations, against the truth, and on a link that has none."""

import numpy as np
import pytest

from mmwave_lib import Paths
from mmwave_lib.model.channel import complex_normal, random_paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.schemes import adaptive as module
from mmwave_lib.schemes.adaptive import adaptive, scan
from mmwave_lib.schemes.omp import omp
from mmwave_lib.schemes.phase_equations import PhaseEquations
from mmwave_lib.schemes.phases import SlotPhases
from mmwave_lib.schemes.selection import select_and_estimate
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import Case, run_trial

THREE = Paths([0.1, 0.5, -0.7], [0.3, -0.2, 0.9], [0.7, 0.6j, 0.4])
OSCILLATORS = {"jitter_deg": 2, "walk_deg": 0.5, "offset_deg": 0.3}
REALISTIC = OSCILLATORS | {"phase_error_deg": 2, "gain_error_db": 0.3, "doppler_deg": 0.03}


def nmse_db(scheme, trials, options=None, snr_db=10, **impairments):
    case = Case(scheme, snr_db, options=options or {}, **impairments)
    return 10 * np.log10(np.mean([run_trial([case], ["nmse_db"], SCHEMES, 3, k)[0, 2] for k in range(trials)]))


def aligned_error_db(found, channel):
    rebuilt = found.channel(*channel.shape)
    turn = np.exp(1j * np.angle(np.vdot(rebuilt, channel)))
    return 20 * np.log10(np.linalg.norm(turn * rebuilt - channel) / np.linalg.norm(channel))


@pytest.mark.parametrize("offset", [0, 0.02])
def test_one_step_is_the_dense_solution_for_paths_and_phases(rng, offset):
    outputs, jitter, walk = rng.integers(1, 5, 40), 1e-3, 1e-4
    slot = np.repeat(np.arange(40), outputs)
    signal, other = complex_normal(rng, (2, len(slot)))
    jacobian = np.array([signal, 1j * signal, other])
    residual = 1j * signal * (offset * np.arange(40) + 0.03 * rng.standard_normal(40))[slot]
    residual += complex_normal(rng, slot.shape, 1e-3)
    system = PhaseEquations(np.vstack((jacobian, residual)), signal, outputs, np.zeros(40))
    phases, found = system.solve(jitter, walk)

    by_phase = 1j * signal * (slot == np.arange(40)[:, None])
    design = np.vstack((jacobian, by_phase, *([1j * signal * slot] if offset else []))).view(float)
    prior = np.linalg.inv(jitter * np.eye(40) + walk * np.minimum.outer(np.arange(40), np.arange(40)))
    normal = design @ design.T
    normal[3:43, 3:43] += system.noise * prior
    dense = np.linalg.solve(normal, design @ residual.view(float))
    expected = dense[3:43] + (dense[43] if offset else 0) * np.arange(40)
    np.testing.assert_allclose(phases, expected - expected.mean(), atol=1e-6)
    assert found == pytest.approx(dense[43] if offset else 0, abs=1e-7)
    assert system.noise == pytest.approx(1e-3 / 2, rel=0.3)


@pytest.mark.parametrize(("jitter", "walk", "offset"), [(8, 0, 0), (0, 2, 0), (0, 0, -0.2), (0, 0, 4), (6, 0, 0.3)])
def test_the_sizes_are_learnt_from_a_scan(rng, jitter, walk, offset):
    link = Link(THREE, Hardware(), 0.01, rng, jitter_deg=jitter, walk_deg=walk, offset_deg=offset)
    training = module._begin(link, 4, 300, checks=6)
    for found, size in zip(np.degrees(np.sqrt(training.oscillator.variances)), (jitter, walk), strict=True):
        assert size / 1.45 < found < 1.45 * size if size else found < 1  # the sizes that are tried lie √3 apart
    assert np.degrees(training.oscillator.offset) == pytest.approx(offset, abs=0.02)
    assert len(training.fit.gains) == 3 and aligned_error_db(training.strongest(3), THREE.channel(64, 64)) < -44


@pytest.mark.parametrize(("scheme", "trials"), [("scan", 4), ("adaptive", 2), ("esprit", 4), ("omp", 2)])
def test_an_ideal_link_gives_the_very_same_numbers(scheme, trials):
    assert nmse_db(scheme, trials, {"track_phase": True}) == nmse_db(scheme, trials, {"track_phase": False})


def test_errors_of_amplitude_too_are_not_taken_for_phase_noise(rng):
    training = module._begin(Link(THREE, Hardware(), 0.01, rng), 4, 100, checks=0)
    errors = complex_normal(rng, (100,), 0.02).repeat(4)
    for factor, expected in ((1 + errors, False), (np.exp(1j * errors.imag), True)):
        oscillator = SlotPhases()
        oscillator.extend(np.full(100, 4))
        oscillator.update(
            training.data * factor, training._atoms, training.fit.increments, training.fit.gains * training._peak
        )
        assert oscillator.detected == expected


def test_two_paths_in_a_slot_keep_the_gain_of_aiming_in_phase_noise(monkeypatch):
    together = nmse_db("adaptive", 3, jitter_deg=10)
    monkeypatch.setattr("mmwave_lib.schemes.steering._CHAINS_FOR_TWO", 99)
    assert together < -46 and nmse_db("adaptive", 3, jitter_deg=10) > together + 5


@pytest.mark.parametrize("scheme", ["esprit", "spread"])
def test_the_papers_pilots_show_an_offset(scheme):
    assert nmse_db(scheme, 5, offset_deg=0.3) > -10
    assert nmse_db(scheme, 5, {"track_phase": True}, snr_db=40, offset_deg=0.3) < -40


@pytest.mark.parametrize("scheme", [scan, adaptive])
@pytest.mark.parametrize("hardware", [Hardware(48, 20, 5, 2, spacing=0.4, phase_bits=3), Hardware(16, 32, 1, 1)])
def test_other_hardware_follows_the_phase_within_its_budget(rng, scheme, hardware):
    channel = random_paths(rng, 3, hardware.spacing).channel(hardware.n_bs, hardware.n_ms)
    link = Link(channel, hardware, 1e-6, rng, jitter_deg=5, offset_deg=0.2)
    assert aligned_error_db(scheme(link, 3, 150, energy=3), channel) < -45
    assert (link.slots, link.energy, link.peak_power) == pytest.approx((150, 450, 3 / hardware.n_ms))


@pytest.mark.parametrize("scheme", ["scan", "adaptive"])
@pytest.mark.parametrize("offset", [10, -25, 170])
def test_a_large_offset_loses_no_channel(scheme, offset):
    case = Case(scheme, 10, offset_deg=offset)
    assert max(run_trial([case], ["nmse_db"], SCHEMES, 3, trial)[0, 2] for trial in range(4)) < 2e-3


@pytest.mark.parametrize("scheme", [scan, adaptive])
def test_a_large_offset_is_followed_without_any_noise(rng, scheme):
    link = Link(THREE, Hardware(), 0, rng, offset_deg=25)
    assert aligned_error_db(scheme(link, 3), THREE.channel(64, 64)) < -80


def test_noise_does_not_pass_for_a_large_offset(rng):
    links = [Link(THREE, Hardware(), 100, rng) for _ in range(40)]
    assert not any(module._begin(link, 4, 40, checks=0).oscillator.detected for link in links)


@pytest.mark.parametrize("impairments", [OSCILLATORS, {"offset_deg": 25}])
def test_tracking_gives_omp_its_ideal_accuracy_back(impairments):
    budget = {"n_beams": (40, 30), "energy": 4, "max_atoms": 20}
    ideal = nmse_db("omp", 3, budget)
    assert nmse_db("omp", 3, budget, **impairments) > ideal + 6
    assert nmse_db("omp", 3, budget | {"track_phase": True}, **impairments) < ideal + 1


def test_omp_tracks_nothing_on_a_dead_link(rng):
    assert not omp(Link(np.zeros((64, 64)), Hardware(), 0, rng), track_phase=True).gains.any()


@pytest.mark.parametrize(("method", "spread"), [("esprit", False), ("ml", False), ("ml", True)])
@pytest.mark.parametrize("offset", [0, 0.3, -2, 25])
def test_without_noise_the_repeat_measures_the_offset_within_the_budget(rng, method, spread, offset):
    link = Link(THREE, Hardware(), 0, rng, offset_deg=offset)
    found = select_and_estimate(method, spread, link, 3, repeat=True)
    assert aligned_error_db(found, THREE.channel(64, 64)) < -100
    assert (link.slots, link.energy) == pytest.approx((297, 4 * 297))


def test_the_repeat_suits_unequal_ends_and_several_noise_levels(rng):
    hardware = Hardware(48, 20, 5, 3, spacing=0.4)
    channel = random_paths(rng, 3, hardware.spacing).channel(48, 20)
    drifting, ideal = Link(channel, hardware, 0, rng, offset_deg=1), Link(channel, hardware, [0.0, 1e-8], rng)
    assert aligned_error_db(select_and_estimate("esprit", False, drifting, 3, 7, repeat=True), channel) < -100
    assert drifting.slots == 8 * 6 * 2
    for found in select_and_estimate("esprit", False, ideal, 3, 7, repeat=True):
        assert aligned_error_db(found, channel) < -60


@pytest.mark.parametrize("scheme", ["esprit", "spread"])
def test_through_the_shifters_errors_the_repeat_is_as_good_as_no_offset(scheme):
    with_no_offset = nmse_db(scheme, 8, **REALISTIC | {"offset_deg": 0})
    assert nmse_db(scheme, 8, **REALISTIC) > with_no_offset + 5
    assert nmse_db(scheme, 8, {"track_phase": True, "repeat": True}, **REALISTIC) < with_no_offset + 0.5


@pytest.mark.parametrize(
    ("options", "message"), [({"repeat": True, "n_blocks": 1}, "2 or more"), ({"repeat": "no"}, "True or False")]
)
def test_a_repeat_that_cannot_be_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        nmse_db("esprit", 1, options)


def test_the_ms_steers_only_where_the_fed_back_bits_can_say(rng, monkeypatch):
    steered, asked = module.aimed_beams.__globals__["_steered"], []

    def noted(increments, n_antennas, bits):
        asked.extend([increments] * (n_antennas == 32))
        return steered(increments, n_antennas, bits)

    monkeypatch.setattr("mmwave_lib.schemes.steering._steered", noted)
    adaptive(Link(THREE, Hardware(n_ms=32), 0.1, rng), 3, 100, feedback_bits=4)
    for increments, squint in zip(asked, [0, 0, 0, 0.35 / 2, 0.35 / 2], strict=True):  # three probes, two aims
        levels = increments * 16 / (2 * np.pi)
        np.testing.assert_allclose(np.abs(levels - np.rint(levels)), squint, atol=1e-9)
    with pytest.raises(ValueError, match="feedback_bits=0"):
        adaptive(Link(THREE, Hardware(), 0.1, rng), 3, feedback_bits=0)
