"""What `estimate` promises with either method."""

import numpy as np
import pytest

from mmwave_lib import Paths, estimate
from mmwave_lib.model.channel import complex_normal, random_paths
from tests.helpers import by_aoa, channel_error, noisy_block

both = pytest.mark.parametrize("method", ["esprit", "ml"])


def three_paths(aoa=(-30, 10, 40), aod=(25, -50, 5), scale=1, spacing=0.5):
    return Paths(np.radians(aoa), np.radians(aod), scale * np.array([1, 0.7j, -0.4 + 0.1j]), spacing)


@both
@pytest.mark.parametrize("n_paths", [3, None])
@pytest.mark.parametrize(
    ("truth", "shape"),
    [
        pytest.param(three_paths(aoa=(10, 10, 40)), (30, 30), id="shared AoA"),
        pytest.param(three_paths(aod=(5, -50, 5)), (30, 30), id="shared AoD"),
        pytest.param(three_paths(aoa=(85, -85, 0), aod=(-85, 20, 85)), (30, 30), id="85 degrees"),
        pytest.param(three_paths(aoa=(10, 10.1, 40), aod=(20, 20.1, 5)), (30, 30), id="a tenth of a degree"),
        pytest.param(three_paths(), (12, 27), id="wide"),
        pytest.param(three_paths(), (70, 5), id="tall"),
        pytest.param(three_paths(), (4, 4), id="tiny"),
        pytest.param(three_paths(aoa=(85, -90, 3), spacing=0.4), (30, 30), id="spacing 0.4"),
        *(pytest.param(three_paths(scale=s), (30, 30), id=f"gains {s}") for s in (1e-9, 1e9, 1e-200, 1e200)),
        pytest.param(three_paths(scale=np.array([1, 1e-3, 1e-7])), (30, 30), id="140 dB apart"),
    ],
)
def test_without_noise_the_channel_comes_back(method, n_paths, truth, shape):
    found = estimate(truth.channel(*shape), n_paths, method=method, spacing=truth.spacing)
    assert len(found) == 3 and channel_error(found, truth) < 1e-8
    assert np.all(np.diff(np.abs(found.gains)) <= 0)


@both
@pytest.mark.parametrize("noise_var", [None, 0])
def test_without_noise_the_count_is_exact(rng, method, noise_var):
    for n_paths in [*range(1, 13)] * 2:
        assert len(estimate(random_paths(rng, n_paths).channel(30, 30), method=method, noise_var=noise_var)) == n_paths


@both
@pytest.mark.parametrize("noise_var", [None, 3])
@pytest.mark.parametrize("shape", [(30, 30), (4, 4)])
def test_noise_alone_gives_no_paths(rng, method, noise_var, shape):
    counts = [len(estimate(complex_normal(rng, shape, 3), method=method, noise_var=noise_var)) for _ in range(150)]
    assert np.count_nonzero(counts) <= 2


def test_a_stated_noise_level_hides_the_paths_below_it():
    block = three_paths(scale=np.array([1, 1, 1e-2])).channel(30, 30)
    assert [len(estimate(block, noise_var=noise_var)) for noise_var in (1e-6, 0.1, 1e3)] == [3, 2, 0]


@both
@pytest.mark.parametrize("n_paths", [2, None])
@pytest.mark.parametrize("dtype", [np.int8, np.int64, np.float32, float, np.complex64])
def test_any_number_type_works(method, n_paths, dtype):
    block = (100 * np.cos(np.pi / 2 * np.subtract.outer(np.arange(12), np.arange(9)))).round().astype(dtype)
    aoa, aod, gains = by_aoa(estimate(block, n_paths, method=method))
    np.testing.assert_allclose([np.degrees(aoa), np.degrees(aod), gains], [[-30, 30], [-30, 30], [50, 50]], atol=1e-8)


@both
def test_rounding_to_single_precision_adds_no_path(method):
    assert len(estimate(three_paths().channel(30, 30).astype(np.complex64), method=method, noise_var=0)) == 3


@both
@pytest.mark.parametrize("spacing", [0.5, 0.4, 0.1])
def test_noise_never_makes_a_nan(rng, method, spacing):
    for _ in range(15):
        block = Paths([1.55], [-1.55], [0.1], spacing).channel(10, 12) + complex_normal(rng, (10, 12))
        found = estimate(block, 6, method=method, spacing=spacing)
        assert len(found) == 6 and np.all(np.abs([found.aoa, found.aod]) <= np.pi / 2)
        assert np.linalg.norm(block - found.channel(10, 12)) < np.linalg.norm(block)


@both
def test_too_many_paths_do_no_harm_without_noise(method):
    for truth in (three_paths(), Paths([0], [0], [1])):
        assert channel_error(estimate(truth.channel(30, 30), 7, method=method), truth) < 1e-8


@both
def test_conjugating_mirrors_both_angles_and_leaves_the_input_alone(rng, method):
    _, block = noisy_block(rng, 4, 10)
    kept = block.copy()
    plain, mirrored = estimate(block, 4, method=method), estimate(block.conj(), 4, method=method)
    np.testing.assert_allclose(
        [mirrored.aoa, mirrored.aod, mirrored.gains], [-plain.aoa, -plain.aod, plain.gains.conj()], atol=1e-5
    )
    assert np.array_equal(block, kept)


@both
def test_antennas_may_be_offset_shuffled_and_evenly_strided(rng, method):
    truth, rows, columns = three_paths(spacing=0.25), rng.permutation(np.arange(7, 40, 2)), np.arange(50, 30, -1)
    block = truth.channel(64, 64)[np.ix_(rows, columns)]
    found = estimate(block, 3, method=method, spacing=0.25, bs_antennas=rows, ms_antennas=columns)
    assert channel_error(found, truth) < 1e-10


@both
@pytest.mark.parametrize("options", [{"spacing": 1.0}, {"bs_antennas": range(0, 24, 2)}])
def test_ambiguous_angles_are_announced(method, options):
    with pytest.warns(UserWarning, match="ambiguous.*±30.0°"):
        estimate(three_paths().channel(12, 12), 3, method=method, **options)


@pytest.mark.parametrize(
    ("block", "options", "message"),
    [
        (np.full((8, 8), np.nan), {}, r"block\[0, 0\] is NaN"),
        ([[1, 2], [np.inf, 1]], {}, r"block\[1, 0\]"),
        (np.zeros((8, 8)), {}, "all zeros"),
        (np.ones(8), {}, r"shape \(8,\)"),
        (np.ones((1, 8)), {}, "2 to 2048"),
        (np.ones((2, 2049)), {}, "2 to 2048"),
        ([[1, 2], [3]], {}, "different lengths"),
        ([["a", "b"], ["c", "d"]], {}, "dtype"),
        (np.ma.masked_equal(np.eye(3), 0), {}, "masked"),
        (np.ones((4, 4)), {"n_paths": 4}, "at most 3 paths"),
        (np.ones((4, 4)), {"n_paths": 8, "method": "ml"}, "at most 7 paths"),
        *((np.ones((8, 8)), {"n_paths": bad}, "n_paths=.*at least 1") for bad in (0, -1, 2.5, True, "2")),
        *(
            (np.ones((8, 6)), {"stacking": bad}, "m1 <= 6 and 1 <= m2 <= 7")
            for bad in ((1, 3), (7, 3), (3, 8), (3, 0), 3, (2.5, 3))
        ),
        (np.ones((8, 8)), {"stacking": (3, 3), "method": "ml"}, "belongs to ESPRIT"),
        (np.ones((8, 8)), {"method": "music"}, "'esprit' or 'ml'"),
        *((np.ones((8, 8)), {"spacing": bad}, "spacing=") for bad in (0, -1, np.nan, "x")),
        *((np.ones((8, 8)), {"noise_var": bad}, "noise_var=") for bad in (-1, np.inf)),
        (np.ones((3, 3)), {"bs_antennas": [0, 1, 3]}, "bs_antennas are not evenly spaced.*method='ml'"),
        (np.ones((3, 3)), {"ms_antennas": [0, 1]}, "ms_antennas has 2 entries: give 3"),
        (np.ones((3, 3)), {"ms_antennas": [0, 1, 1]}, "twice"),
        (np.ones((3, 3)), {"ms_antennas": [-1, 0, 1]}, "from 0 to 2047"),
        (np.ones((3, 3)), {"ms_antennas": [0, 0.5, 1]}, "whole antenna indices"),
    ],
)
def test_a_bad_argument_is_named_with_what_would_do(block, options, message):
    with pytest.raises(ValueError, match=message):
        estimate(block, **options)
