"""A misread file gets a warning that names the way out, and a clean one gets none."""

import re

import numpy as np
import pytest

from mmwave_lib import Array, Paths, Sounding
from mmwave_lib.model.channel import complex_normal
from tests.helpers import ROOT, paths_for

DATA = ROOT / "tests/data"


def save(rng, data, snr_db=None):
    noise = 0 if snr_db is None else np.mean(np.abs(data) ** 2) * 10 ** (-snr_db / 10)
    np.save("h.npy", data + complex_normal(rng, data.shape, noise))
    return "h.npy"


@pytest.mark.parametrize(
    ("name", "flags", "advice"),
    [
        ("awkward/planar.npy", "", "try --bs 8x4"),
        ("awkward/planar.npy", "--paths 1", "try --bs 8x4"),
        ("awkward/planar.npy", "--bs 4x8", "try --bs 8x4"),
        ("awkward/planar.npy", "--axes 1,0", "try --ms 8x4"),
        ("awkward/planar.npy", "", "give --method ml"),
        ("awkward/dualpol_halves.npy", "", "keep the first half"),
        ("awkward/dualpol_interleaved.npy", "", "keep every second"),
        ("awkward/covariance.npy", "", "covariance"),
        ("awkward/snapshots.npy", "", "snapshots"),
        ("awkward/zero_subcarriers.npy", "", "zero.*--subcarriers"),
        ("awkward/reim_vars.mat", "--var H_real", "mirror image.*--imag"),
        ("awkward/reim_axis.npy", "--axes 1,2", "mirror image.*--imag-axis"),
        ("tools/deepmimo_link.npy", "--axes 2,1 --paths 3", "try --bs 8x4"),
        ("tools/sionna_link.npy", "--axes 3,1 --paths 3", "--bs 8x4 if it is numbered by columns"),
    ],
)
def test_a_sample_file(found, name, flags, advice):
    assert re.search(f"warning: .*{advice}", found(DATA / name, flags)[1])


@pytest.mark.parametrize("snr_db", [None, 20])
@pytest.mark.parametrize(("columns", "rows"), [(4, 4), (8, 8), (6, 3)])
def test_other_panels(found, rng, columns, rows, snr_db):
    sounding = Sounding(Array(columns, rows), Array(8))
    _, err = found(save(rng, sounding.response(paths_for(rng, sounding, 3)), snr_db))
    assert f"try --bs {columns}x{rows}" in err and "--ms" not in err


def test_subcarriers_in_the_order_of_an_fft(found, rng):
    sounding = Sounding(Array(4), frequencies=np.fft.fftfreq(64, 1 / 64e6))
    file = save(rng, sounding.response(paths_for(rng, sounding, 2)), 25)
    assert "fftshift" in found(file, "--subcarriers 2 --subcarrier-spacing 1e6")[1]


def test_ml_is_compared_when_the_number_of_paths_is_given(found):
    assert "give --method ml" in found(DATA / "awkward/planar.npy", "--paths 8")[1]
    assert "give --method ml" not in found(DATA / "awkward/ghost_pair.npy", "--paths 3")[1]


@pytest.mark.parametrize("snr_db", [None, 5, 15, 40])
@pytest.mark.parametrize(
    ("sounding", "flags"),
    [
        (Sounding(Array(16), Array(16)), ""),
        (Sounding(Array(64), Array(8)), "--method ml"),
        (Sounding(Array(8), Array(4)), "--method ml"),
        (Sounding(Array(32)), ""),
        (Sounding(Array(4, 4), Array(2, 2)), "--bs 4x4 --ms 2x2"),
        (Sounding(Array(8), frequencies=1e6 * np.arange(32)), "--subcarriers 2 --subcarrier-spacing 1e6"),
    ],
)
def test_a_clean_file_gets_no_warning(found, rng, sounding, flags, snr_db):
    for n_paths in (1, 2, 3):
        assert "warning" not in found(save(rng, sounding.response(paths_for(rng, sounding, n_paths)), snr_db), flags)[1]


def test_a_lone_path_from_broadside_is_real_and_hermitian_but_clean(found):
    np.save("h.npy", np.ones((8, 8)))
    assert "warning" not in found("h.npy")[1]


def test_too_few_paths_are_not_put_down_to_noise(found, rng):
    file = save(rng, Paths([0.3, -0.5], [0.1, 0.7], [1, 1]).channel(16, 16), 3)
    assert "note: in the channel the residual is above -10 dB" in found(file)[1]
    assert "warning: a few paths do not describe" in found(file, "--paths 1")[1]


def test_a_row_where_two_paths_cancel_is_not_dead(found):
    np.save("h.npy", Paths([0.3, -0.5], [0, 0], [1, -1]).channel(8, 8))
    assert not np.load("h.npy")[0].any() and "warning" not in found("h.npy")[1]


def test_a_comb_of_pilots_shortens_the_range_of_delays(found):
    data = Sounding(Array(4), frequencies=1e6 * np.arange(32)).response(Paths(0.3, 0, 1, delays=300e-9))
    np.save("h.npy", data * (np.arange(32) % 4 == 1))
    ((path,),), err = found("h.npy", "--subcarriers 2 --subcarrier-spacing 1e6")
    assert path["delay_ns"] == pytest.approx(300 - 250) and "range of delays is 1/4" in err
