import numpy as np
import pytest

from mmwave_lib import Array, Paths, Sounding, spread_antennas
from mmwave_lib.analysis.bounds import cramer_rao
from mmwave_lib.model.channel import complex_normal


@pytest.mark.parametrize(("rows", "columns"), [(range(12), range(9)), (spread_antennas(20, 7), [15, 0, 3, 4])])
def test_the_bound_matches_a_numerical_fisher_matrix(rows, columns):
    paths = Paths([0.3, -0.6, 0.38], [0.1, 0.9, 0.2], [1, 0.6j, 0.2 - 0.3j], spacing=0.4)
    unknowns = np.r_[paths.aoa, paths.aod, paths.gains.real, paths.gains.imag]

    def channel(x):
        return Paths(x[:3], x[3:6], x[6:9] + 1j * x[9:], 0.4).channel(20, 16)

    slopes = np.array([channel(unknowns + step) - channel(unknowns - step) for step in 1e-6 * np.eye(12)]) / 2e-6
    seen, everything = slopes[:, rows][:, :, columns].reshape(12, -1), slopes.reshape(12, -1)
    covariance = np.linalg.inv(2 / 0.3 * (seen.conj() @ seen.T).real)
    bound = cramer_rao(paths, rows, columns, 0.3, shape=(20, 16))
    np.testing.assert_allclose(np.r_[bound.aoa_var, bound.aod_var], covariance.diagonal()[:6], rtol=1e-6)
    error = np.trace(everything.T @ covariance @ everything.conj()).real
    assert bound.nmse == pytest.approx(error / np.linalg.norm(channel(unknowns)) ** 2, rel=1e-6)


def test_one_path_has_the_closed_form_bound():
    bound = cramer_rao(Paths([0.5], [0], [2]), range(10), range(6), 0.1, shape=(10, 6))
    assert bound.aoa_var[0] == pytest.approx(6 * 0.1 / (4 * 6 * 10 * 99 * (np.pi * np.cos(0.5)) ** 2), rel=1e-12)
    assert bound.nmse == pytest.approx(2 * 0.1 / (4 * 60), rel=1e-12)


@pytest.mark.parametrize("paths", [Paths([0, 0], [0, 0], [1, 2]), Paths([0], [0], [0]), Paths([], [], [])])
def test_paths_that_cannot_be_told_apart_have_no_bound(paths):
    with pytest.raises(ValueError, match="told apart"):
        cramer_rao(paths, range(8), range(8), 1)


@pytest.mark.parametrize("paired", [False, True])
def test_the_bound_matches_a_numerical_fisher_matrix_with_beams_elevations_and_delays(rng, paired):
    whole = Sounding(
        Array(4, 3, spacing=0.4), Array(2, 3, order="columns"), frequencies=1e6 * np.array([-3, -2, 0, 1, 4])
    )
    beams = {"combiner": complex_normal(rng, (12, 7)), "precoder": complex_normal(rng, (6, 7)), "paired": paired}
    sounding = Sounding(whole.bs, whole.ms, frequencies=whole.frequencies, **beams)
    unknowns = np.array([[0.3, -0.6], [0.1, 0.9], [-0.4, 0.2], [0.5, 0.3], [0.1, 0.35], [1, 0.2], [0.4, -0.5]])

    def paths(x):
        return Paths(x[0], x[1], x[5] + 1j * x[6], aoa_elevation=x[2], aod_elevation=x[3], delays=1e-6 * x[4])

    def gram(seen_by):
        moves = 1e-6 * np.eye(14).reshape(14, 7, 2)
        slopes = np.array(
            [(seen_by.response(paths(unknowns + m)) - seen_by.response(paths(unknowns - m))).ravel() for m in moves]
        )
        return (slopes.conj() @ slopes.T).real / 2e-6**2

    covariance = np.linalg.inv(2 / 0.3 * gram(sounding))
    bound = cramer_rao(paths(unknowns), noise_var=0.3, sounding=sounding)
    ours = np.r_[bound.aoa_var, bound.aod_var, bound.aoa_elevation_var, bound.aod_elevation_var, 1e12 * bound.delay_var]
    np.testing.assert_allclose(ours, covariance.diagonal()[:10], rtol=1e-6)
    energy = np.linalg.norm(whole.response(paths(unknowns))) ** 2
    assert bound.nmse == pytest.approx(np.trace(covariance @ gram(whole)) / energy, rel=1e-6)


def test_what_is_unseen_has_no_finite_bound():
    _, aod_var, error = cramer_rao(Paths([0.5], [0], [1]), noise_var=0.1, sounding=Sounding(Array(10)))
    assert aod_var.tolist() == [np.inf] and error == pytest.approx(1.5 * 0.1 / 10)
