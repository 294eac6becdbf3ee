"""Slots, energy and chains: the terms of every comparison."""

import numpy as np
import pytest

from mmwave_lib.model.channel import complex_normal, random_paths
from mmwave_lib.model.link import Beams, Hardware, LenientPick, Link, shifter_errors
from mmwave_lib.study.schemes import SCHEMES

SMALL = Hardware(8, 8, 2, 2)


def settings(rng, count, chains, streams):
    return Beams(
        np.exp(2j * np.pi * rng.random((count, 8, chains))) / 8**0.5, complex_normal(rng, (count, chains, streams))
    )


@pytest.mark.parametrize("pick", [None, (np.array([0]), np.array([0, 1, 2]))])
@pytest.mark.parametrize(("chains", "mixed", "allowed"), [(2, 1, True), (2, 2, False), (1, 2, True), (1, 3, False)])
def test_a_slot_cannot_use_more_chains_than_the_ms_has(rng, pick, chains, mixed, allowed):
    link, pilots = Link(np.ones((8, 8)), SMALL, 0, rng), np.eye(3)
    pilots[-mixed:, 2] = 1
    arguments = (settings(rng, 1, 2, 2), settings(rng, 3, chains, 1), pilots, pick)
    if allowed:
        link.measure(*arguments)
    else:
        with pytest.raises(ValueError, match=f"slot 2 .* takes {chains * mixed} RF chains: the MS has 2"):
            link.measure(*arguments)
    assert link.slots == 3 * allowed and (link.energy > 0) == allowed


def test_settings_with_the_same_phases_may_share_a_slot(rng):
    one = settings(rng, 1, 2, 2)
    precoder = Beams(np.tile(one.analog, (3, 1, 1)), complex_normal(rng, (3, 2, 2)))
    link = Link(np.ones((8, 8)), SMALL, 0, rng)
    link.measure(one, precoder, np.ones((6, 1)))
    sent = np.abs(precoder.matrix.sum(axis=1)) ** 2
    assert (link.slots, link.energy, link.peak_power) == pytest.approx((1, sent.sum(), sent.max()))


@pytest.mark.parametrize(("chains", "streams", "rounds"), [(2, 1, 4), (1, 1, 2), (2, 2, 2)])
def test_picked_beams_are_heard_together_only_if_the_bs_can_form_them(rng, chains, streams, rounds):
    combiner, precoder, pick = settings(rng, 4, chains, streams), settings(rng, 1, 1, 1), (np.arange(4), np.array([0]))
    strict, lenient = (Link(np.ones((8, 8)), SMALL, 0, rng) for _ in range(2))
    strict.measure(combiner, precoder, np.ones((1, 5)), pick)
    lenient.measure(combiner, precoder, np.ones((1, 5)), LenientPick(*pick))
    assert (strict.slots, strict.waived_slots) == (5 * rounds, 0)
    assert strict.energy == pytest.approx(5 * rounds * np.linalg.norm(precoder.matrix) ** 2)
    assert (lenient.slots, lenient.slots + lenient.waived_slots) == (10, strict.slots)


def test_only_acs_has_slots_waived_and_every_scheme_runs_on_two_bit_shifters(rng):
    channel = random_paths(rng, 5).channel(64, 64)
    for name in ("esprit", "omp", "acs", "spread", "scan", "adaptive"):
        link = Link(channel, Hardware(phase_bits=2), 0.01, rng)
        found = SCHEMES[name].run(link, 5)
        assert np.linalg.norm(found.channel(64, 64) - channel) < 0.7 * np.linalg.norm(channel)
        assert (link.waived_slots > 0) == (name == "acs")


def test_picked_beams_meet_the_errors_of_their_own_setting(rng):
    channel, errors = complex_normal(rng, (8, 8)), shifter_errors(rng, SMALL, 10, 1)
    combiner, precoder, link = settings(rng, 3, 2, 2), settings(rng, 3, 2, 2), Link(channel, SMALL, 0, rng, errors)
    picked = link.measure(combiner, precoder, np.eye(2), (np.array([5, 0, 2]), np.array([1, 4])))
    np.testing.assert_allclose(
        picked, link.measure(combiner, precoder, np.eye(6))[np.ix_([5, 0, 2], [1, 4])], atol=1e-13
    )


def test_paired_slots_each_reach_one_setting(rng):
    combiner, precoder = settings(rng, 3, 2, 2), settings(rng, 3, 2, 1)
    every, paired = (Link(np.arange(64).reshape(8, 8), SMALL, 0, rng) for _ in range(2))
    table = every.measure(combiner, precoder, np.eye(3)).reshape(3, 2, 3)
    np.testing.assert_allclose(paired.measure(combiner, precoder, np.eye(3), paired=True), np.einsum("tst->st", table))
    assert (3 * paired.slots, 3 * paired.energy) == pytest.approx((every.slots, every.energy))


def test_other_impossible_requests_are_refused(rng):
    beams, link = settings(rng, 2, 2, 1), Link(np.ones((8, 8)), SMALL, 0, rng)
    coarse = Link(np.ones((8, 8)), Hardware(8, 8, 2, 2, phase_bits=3), 0, rng)
    for call, message in (
        (lambda: coarse.measure(beams, beams, np.eye(2)), "3-bit"),
        (lambda: link.measure(beams, beams, np.eye(3)), "2 beams x slots"),
        (lambda: link.measure(beams, beams, np.ones(2)), "2 beams x slots"),
        (lambda: link.measure(beams, beams, np.nan * np.eye(2)), "NaN"),
        (lambda: link.measure(beams, beams, np.eye(2, 3), paired=True), "one slot for each of 2"),
        (lambda: Beams(beams.analog, np.inf * beams.digital.real), "infinity"),
        (lambda: beams.analog.fill(0), "read-only"),
        (lambda: beams.matrix.fill(0), "read-only"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
    assert link.slots == coarse.slots == 0
