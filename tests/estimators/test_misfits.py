"""The model order on a few antennas, and the warnings for paths that stand for something else."""

import numpy as np
import pytest

from benchmarks.misfits import FAULTS, SMALL, order_right, outcomes, paper_warnings
from mmwave_lib import Array, Paths, Sounding, estimate
from mmwave_lib.model.channel import complex_normal
from tests.helpers import paths_for


@pytest.mark.parametrize("name", ["A line of 8", "A 4 x 2 block"])
@pytest.mark.parametrize(
    ("n_paths", "trials", "least"), [(0, 500, 0.98), (1, 100, 0.97), (2, 100, 0.97), (3, 200, 0.9)]
)
def test_the_order_is_right_on_a_few_antennas(name, n_paths, trials, least):
    assert order_right(SMALL[name], n_paths, trials) >= least


def test_a_few_antennas_without_noise_give_the_exact_order():
    for count in (1, 2, 3):
        truth = Paths([-0.7, 0.1, 0.9][:count], [0] * count, [1, 0.8j, -0.6][:count])
        found = estimate(truth.channel(8, 1).astype(np.complex64), sounding=SMALL["A line of 8"])
        assert found.aoa == pytest.approx(truth.aoa, abs=1e-6)


@pytest.mark.parametrize("name", [name for name in FAULTS if any(w in name for w in ("Near", "3%", "filter"))])
def test_a_distorted_wave_gets_a_warning(name):
    false_paths, _, silent = outcomes(FAULTS[name], trials=20)
    assert false_paths >= 0.9 and silent <= 0.1


def test_the_near_field_is_named_between_two_arrays_and_in_snapshots(rng):
    places = (np.arange(64) - 31.5) / 2
    wave = np.exp(-2j * np.pi * np.sqrt(400**2 + places**2 - 2 * 400 * places * 0.3))
    block = np.outer(wave, np.exp(0.7j * np.arange(8))) + complex_normal(rng, (64, 8), 0.01)
    assert "near field" in "".join(estimate(block).warnings)
    snapshots = complex_normal(rng, (20, 1)) * wave + complex_normal(rng, (20, 64), 0.01)
    assert "near field" in "".join(estimate(snapshots, snapshots=True).warnings)


def test_two_true_paths_in_one_beam_warn_only_if_they_are_in_phase_at_the_centre(rng):
    """In phase, their sum is a plane wave with a symmetric taper."""
    aoa, aod = np.array([0.3, 0.34]), np.array([-0.2, -0.17])
    at_centre = np.pi * 14.5 * np.diff(np.sin(aoa) - np.sin(aod))[0]
    for degrees in range(0, 360, 30):
        truth = Paths(aoa, aod, [1, 0.7 * np.exp(1j * (np.radians(degrees) - at_centre))])
        found = estimate(truth.channel(30, 30) + complex_normal(rng, (30, 30), 0.01), method="ml")
        assert len(found) == 2 and ("close together" in "".join(found.warnings)) == (degrees == 0)


def test_the_papers_channels_seldom_warn():
    assert paper_warnings(10, trials=300) < 0.02


@pytest.mark.parametrize("method", ["esprit", "ml"])
def test_an_undetermined_path_always_has_a_warning(rng, method):
    sounding, undetermined = Sounding(Array(6), Array(4)), 0
    for noise_var in [0, 0.03] * 20:
        data = sounding.response(paths_for(rng, sounding, 2)) + complex_normal(rng, sounding.shape, noise_var)
        found = estimate(data, 3, method=method)
        if np.isinf([found.aoa_std, found.aod_std]).any() or np.any(found.gain_std > np.abs(found.gains)):
            undetermined += 1
            assert found.warnings
    assert undetermined >= 5


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_coarse_quantisation_is_named(rng, bits):
    sounding, step = Sounding(Array(8), frequencies=1e6 * np.arange(32)), 2.0 ** (1 - bits)
    parts = (sounding.response(Paths(0.3, 0, 0.9, delays=1e-7)) + complex_normal(rng, sounding.shape, 1e-3)).view(float)
    data = (step * (np.floor(parts.clip(-0.99, 0.99) / step) + 0.5)).view(complex)
    assert f"only {2**bits} different values" in estimate(data, sounding=sounding).warnings[0]


@pytest.mark.parametrize("dft", [np.fft.fftn, np.fft.ifftn])
@pytest.mark.parametrize(
    ("sounding", "sides", "axes"),
    [
        (Sounding(Array(16), Array(16)), (16, 16), (0, 1)),
        (Sounding(Array(32)), (32, 1), (0,)),
        (Sounding(Array(8, 4), frequencies=1e6 * np.arange(16)), (4, 8, 16), (0, 1)),
    ],
)
def test_beamspace_is_named(rng, dft, sounding, sides, axes):
    data = sounding.response(paths_for(rng, sounding, 2)) + complex_normal(rng, sounding.shape, 1e-3)
    beams = np.fft.fftshift(dft(data.reshape(sides), axes=axes), axes).reshape(sounding.shape)
    assert "beamspace" in "".join(estimate(beams, sounding=sounding).warnings)


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_scattered_pilots_are_on_their_grid(rng, kind):
    for _ in range(30):
        numbers = np.cumsum(rng.integers(9, 400, 12))
        sounding = Sounding(Array(1), frequencies=(120e3 * numbers).astype(kind))
        assert -sounding.atoms.scales[0, 0] / (2 * np.pi) == pytest.approx(120e3 * np.gcd.reduce(np.diff(numbers)))
