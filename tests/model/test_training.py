import numpy as np
import pytest

from mmwave_lib import spread_antennas
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.model.link import Beams, Hardware, Link, shifter_errors
from mmwave_lib.model.training import selection_beams, sound_block
from mmwave_lib.study.schemes import SCHEMES


@pytest.mark.parametrize("n_rf", [2, 4, 7, 16])
@pytest.mark.parametrize("antennas", [np.arange(30), spread_antennas(64, 30), [63, 5], [9, 2, 40, 11]])
def test_phase_shifters_multiply_out_to_a_selection(antennas, n_rf):
    beams = selection_beams(antennas, 64, n_rf)
    np.testing.assert_allclose(np.abs(beams.analog), 1 / 8, atol=1e-15)
    product = np.hstack([analog @ digital for analog, digital in zip(beams.analog, beams.digital, strict=True)])
    np.testing.assert_allclose(product[:, : len(antennas)], np.eye(64)[:, antennas], atol=1e-13)


@pytest.mark.parametrize(
    ("hardware", "rows", "columns", "slots"),
    [
        (Hardware(), range(30), range(30), 300),
        (Hardware(), spread_antennas(64, 30), spread_antennas(64, 30), 300),
        (Hardware(64, 64, 16, 16), range(60), range(60), 240),
        (Hardware(32, 12, 5, 3, 0.4), range(16), range(6), 4 * 3 * 2),
        (Hardware(), [7, 1, 30, 2], range(5), 2 * 2 * 3),
    ],
)
def test_training_returns_the_block_within_the_power_constraint(rng, hardware, rows, columns, slots):
    channel = complex_normal(rng, (hardware.n_bs, hardware.n_ms))
    link = Link(channel, hardware, 0, rng)
    np.testing.assert_allclose(sound_block(link, rows, columns)[0], channel[np.ix_(rows, columns)], atol=1e-12)
    assert (link.slots, link.energy) == (slots, pytest.approx(slots * hardware.n_rf_ms))


@pytest.mark.parametrize(("energy", "variance"), [(None, 0.6 / 3), (1, 0.6)])
def test_the_block_has_white_noise_of_the_stated_variance(rng, energy, variance):
    link = Link(np.zeros((8, 8)), Hardware(8, 8, 4, 3), 0.6, rng)
    blocks, stated = zip(*(sound_block(link, range(6), range(4), energy) for _ in range(2500)), strict=True)
    noise = np.reshape(blocks, (2500, -1))
    assert stated[0] == pytest.approx(variance)
    np.testing.assert_allclose(noise.T @ noise.conj() / 2500 / variance, np.eye(24), atol=0.08)


def test_beams_heard_in_one_slot_share_their_noise(rng):
    same_beam = Beams(np.full((1, 4, 2), 0.5), np.full((1, 2, 1), 0.5))
    link = Link(np.zeros((4, 4)), Hardware(4, 4, 2, 2), 1, rng)
    heard = link.measure(same_beam, same_beam, np.ones((1, 5)), pick=(np.zeros(3, int), np.zeros(1, int)))
    assert np.array_equal(heard[0], heard[1]) and not np.allclose(heard[0], heard[2])
    assert link.slots == 10


def test_shifter_errors_act_on_the_analog_stage(rng):
    hardware, channel = Hardware(8, 8), complex_normal(rng, (8, 8))
    errors, beams = shifter_errors(rng, hardware, 5, 1), selection_beams(range(3), 8, 4)
    combiner, precoder = ((beams.analog[0] * error) @ beams.digital[0] for error in errors)
    block, _ = sound_block(Link(channel, hardware, 0, rng, errors), range(3), range(3))
    np.testing.assert_allclose(block, combiner.conj().T @ channel @ precoder, atol=1e-13)
    many = shifter_errors(rng, Hardware(2048, 4), 5, 1)[0]
    assert (np.angle(many, deg=True).std(), np.std(20 * np.log10(abs(many)))) == pytest.approx((5, 1), rel=0.03)


def test_what_the_hardware_cannot_do_is_refused(rng):
    link = Link(np.ones((64, 64)), Hardware(), 0, rng)
    with pytest.raises(ValueError, match="at most 21 blocks"):
        SCHEMES["esprit"].run(link, 5, n_blocks=22)
    with pytest.raises(ValueError, match="bs_antennas.*from 0 to 63"):
        sound_block(link, range(66), range(30))
    with pytest.raises(ValueError, match="phase shifters"):
        Beams(np.eye(4)[None], np.eye(4)[None])
    with pytest.raises(ValueError, match="8 RF chains"):
        link.measure(selection_beams(range(7), 64, 8), selection_beams(range(3), 64, 4), np.eye(3))
    assert link.slots == 0
