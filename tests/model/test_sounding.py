import numpy as np
import pytest

from mmwave_lib import Array, Paths, Sounding
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.model.link import Beams, Hardware, Link

PATHS = Paths(
    [0.3, -0.7], [-0.2, 0.9], [0.5j, 2], aoa_elevation=[0.1, -0.4], aod_elevation=[0.5, 0.2], delays=[1e-7, 6e-7]
)
FREQUENCIES = 1e6 * np.array([3.5, -2.5, -1.5, 0.5])


def literal_phases(array, azimuth, elevation):
    phases = np.empty(len(array))
    for c, r in np.ndindex(array.columns, array.rows):
        index = r * array.columns + c if array.order == "rows" else c * array.rows + r
        phases[index] = 2 * np.pi * array.spacing * (c * np.cos(elevation) * np.sin(azimuth) + r * np.sin(elevation))
    return phases


@pytest.mark.parametrize("bs", [Array(3, 2), Array(3, 2, spacing=0.4, order="columns"), Array(1, 4), Array(5)])
@pytest.mark.parametrize("ms", [Array(2, 3, order="columns"), Array(1)])
def test_every_entry_follows_the_convention(rng, bs, ms):
    channel = sum(
        PATHS.gains[k]
        * np.exp(1j * literal_phases(bs, PATHS.aoa[k], PATHS.aoa_elevation[k]))[:, None, None]
        * np.exp(-1j * literal_phases(ms, PATHS.aod[k], PATHS.aod_elevation[k]))[:, None]
        * np.exp(-2j * np.pi * FREQUENCIES * PATHS.delays[k])
        for k in range(2)
    )
    combiner, precoder = complex_normal(rng, (len(bs), 3)), complex_normal(rng, (len(ms), 3))
    for options, expected in (
        ({}, channel),
        ({"combiner": combiner}, np.einsum("mi,mnk->ink", combiner.conj(), channel)),
        ({"combiner": combiner, "precoder": precoder}, np.einsum("mi,mnk,nj->ijk", combiner.conj(), channel, precoder)),
        (
            {"combiner": combiner, "precoder": precoder, "paired": True},
            np.einsum("mi,mnk,ni->ik", combiner.conj(), channel, precoder),
        ),
    ):
        sounding = Sounding(bs, ms, frequencies=FREQUENCIES, **options)
        np.testing.assert_allclose(sounding.response(PATHS), expected, atol=1e-13)
        assert np.array_equal(sounding.response(Paths([], [], [])), np.zeros(expected.shape))


def test_two_lines_see_the_channel_of_the_paths():
    np.testing.assert_allclose(Sounding(Array(5), Array(3)).response(PATHS), PATHS.channel(5, 3), atol=1e-14)
    assert PATHS.delays.tolist() == [6e-7, 1e-7] and Paths([1], [1], [1]).aod_elevation.tolist() == [0]


def test_a_lone_subcarrier_is_that_of_a_band():
    paths = Paths([0.3, -0.6], [0, 0], [1, 0.5j], delays=[40e-9, 230e-9])
    band = Sounding(Array(4), frequencies=[0, 3e6]).response(paths)
    np.testing.assert_allclose(Sounding(Array(4), frequencies=[3e6]).response(paths), band[..., 1:], 1e-13)


def test_a_sounding_keeps_its_own_copy_of_the_beams():
    beams = np.eye(4, dtype=complex)
    sounding = Sounding(Array(4), precoder=beams[:1], combiner=beams)
    before = sounding.response(PATHS)
    beams[:] = 0
    assert np.array_equal(sounding.response(PATHS), before)


def test_a_link_carries_every_subcarrier_with_white_noise(rng):
    channel, link = complex_normal(rng, (6, 4, 3)), lambda h, noise: Link(h, Hardware(6, 4, 2, 2), noise, rng)
    combiner, precoder = (Beams.orthonormal(np.exp(2j * np.pi * rng.random((2, n, 2))) / n**0.5) for n in (6, 4))
    expected = np.einsum("mi,mnk,nj->ijk", combiner.matrix.conj(), channel, precoder.matrix)
    np.testing.assert_allclose(link(channel, 0).measure(combiner, precoder, np.eye(4)), expected, atol=1e-13)
    noise = link(np.zeros((6, 4, 5000)), 2).measure(combiner, precoder, np.eye(4)).reshape(16, -1)
    np.testing.assert_allclose(noise @ noise.conj().T / 5000, 2 * np.eye(16), atol=0.15)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Array(0), "columns=0"),
        (lambda: Array(4, 2.5), "rows=2.5"),
        (lambda: Array(65, 64), "4096 antennas"),
        (lambda: Array(4, spacing=0), "spacing"),
        (lambda: Array(4, order="C"), "'rows' or 'columns'"),
        (lambda: Sounding(64), "give an Array"),
        (lambda: Sounding(Array(4), combiner=np.ones((2, 4))), r"shape \(2, 4\).*4 rows"),
        (lambda: Sounding(Array(4), combiner=np.full((4, 2), np.nan)), r"combiner\[0, 0\] is NaN"),
        (lambda: Sounding(Array(4), precoder=np.zeros((1, 2))), "all zeros"),
        (lambda: Sounding(Array(4), combiner=np.eye(4), paired=True), "4 and none"),
        (lambda: Sounding(Array(4), frequencies=1e6 * np.sqrt(np.arange(9))), "no regular grid"),
        (lambda: Sounding(Array(4), frequencies=[0, 1, 1e6]), "65,536"),
        (lambda: Sounding(Array(4), frequencies=[0, 1, 1]), "twice"),
        (lambda: Sounding(Array(4), frequencies=[]), "shape"),
        (lambda: Sounding(Array(4), frequencies=[1j, 2j]), "real numbers"),
        (lambda: Sounding(Array(64, 64), Array(64), frequencies=range(3300)), "134,217,728 entries"),
        (lambda: Paths([0], [0], [1], delays=[0, 1]), "delays have lengths"),
    ],
)
def test_a_bad_sounding_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_the_limits_lie_above_a_large_real_system():
    rounded = (np.arange(3300) * 120e3 / 7).astype(np.float32)
    assert Sounding(Array(32, 32), Array(4, 4), frequencies=rounded).shape == (1024, 16, 3300)
