"""Work that the cases of a trial share changes no result."""

from dataclasses import replace

import numpy as np
import pytest

from mmwave_lib.analysis.metrics import spectral_efficiency
from mmwave_lib.model.channel import Paths, complex_normal, random_paths
from mmwave_lib.model.link import Hardware, LenientPick, Link
from mmwave_lib.schemes.acs import ORIGINAL_STEPS
from mmwave_lib.schemes.omp import sounding_beams
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.sharing import batches
from mmwave_lib.study.trial import Case, run_trial


@pytest.mark.parametrize(
    ("scheme", "settings"),
    [
        ("esprit", {}),
        ("spread", {"options": {"counted": True}}),
        ("omp", {"n_rf": 8}),
        ("acs", {"options": {"branching": 2}}),
        ("acs", {"options": {"branching": 2, "original": ORIGINAL_STEPS}}),
        ("acs", {"options": {"branching": 2}, "gain_error_db": 1}),
        ("esprit", {"jitter_deg": 5}),
    ],
)
def test_snrs_side_by_side_score_as_each_does_alone(scheme, settings):
    cases, metrics = [Case(scheme, snr, 3, **settings) for snr in (-10, 5, 20)], ["nmse_db", "ase", "ber"]
    alone = [run_trial([case], metrics, SCHEMES, 0, 0)[0] for case in cases]
    np.testing.assert_allclose(run_trial(cases, metrics, SCHEMES, 0, 0), alone, rtol=1e-9)


@pytest.mark.parametrize("how", ["plain", "paired", "a pick for each"])
def test_a_link_with_several_noise_levels_is_several_links(rng, how):
    channel, beams, levels = complex_normal(rng, (16, 16)), sounding_beams(16, 4, 8), [0.0, 0.1, 3.0]
    picks = np.array([rng.permutation(8)[:6] for _ in levels])

    def heard(noise_var, pick):
        link = Link(channel, Hardware(16, 16), noise_var, np.random.default_rng(1))
        if how == "a pick for each":
            data = link.measure(beams, beams, np.eye(6), LenientPick(pick, pick))
        else:
            data = link.measure(beams, beams, np.eye(8)[:, :2], paired=how == "paired")
        return data, (link.slots, link.energy)

    together, cost = heard(levels, picks)
    for data, (alone, its_cost) in zip(together, map(heard, levels, picks), strict=True):
        np.testing.assert_allclose(data, alone, rtol=1e-12)
        assert cost == pytest.approx(its_cost)


def test_only_an_ideal_link_takes_several_noise_levels(rng):
    with pytest.raises(ValueError, match="unless the link is ideal"):
        Link(np.eye(64), Hardware(), [0.1, 1], rng, jitter_deg=1)


def test_only_a_scheme_that_says_so_is_given_several_noise_levels():
    cases = [Case("omp", snr) for snr in (0, 10)] + [Case("omp", 20, options={"max_atoms": 5})]
    assert [snrs for _, snrs in batches(cases, SCHEMES)] == [[0, 10], [20]]
    mine = {"omp": replace(SCHEMES["omp"], run=lambda link, n_paths: None)}
    assert [snrs for _, snrs in batches(cases, mine)] == [[0], [10], [20]]


def test_options_that_are_arrays_are_compared_by_value():
    cases = [Case("esprit", snr, options={"stacking": np.array([13, m2])}) for snr, m2 in ((0, 13), (5, 13), (9, 12))]
    assert [snrs for _, snrs in batches(cases, SCHEMES)] == [[0, 5], [9]]


def test_paths_that_were_changed_in_place_are_scored_afresh(rng):
    paths = random_paths(rng, 3)
    channel = paths.channel(16, 16)
    before = spectral_efficiency(channel, paths, 2, 0.1)
    paths.aoa[:] *= -1
    fresh = Paths(paths.aoa, paths.aod, paths.gains)
    assert spectral_efficiency(channel, paths, 2, 0.1) == spectral_efficiency(channel, fresh, 2, 0.1) < before
