"""Phase noise, frequency offset, Doppler and diffuse scattering, against the equations written out slot by slot."""

import numpy as np
import pytest

from mmwave_lib import Paths
from mmwave_lib.model.channel import complex_normal, random_paths
from mmwave_lib.model.link import Beams, Hardware, Link
from mmwave_lib.model.training import sound_block
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.results import load_results
from mmwave_lib.study.schemes import SCHEMES, Scheme
from mmwave_lib.study.trial import Case, run_trial

SMALL = Hardware(8, 8, 2, 2)
PATHS = Paths([0.1, -0.6], [0.4, 0.9], [1, 0.5j])


def beams(rng, count):
    return Beams(np.exp(2j * np.pi * rng.random((count, 8, 2))) / 8**0.5, complex_normal(rng, (count, 2, 1)))


@pytest.mark.parametrize("paired", [False, True])
def test_offset_and_doppler_turn_each_path_slot_by_slot(rng, paired):
    link, slot = Link(PATHS, SMALL, 0, rng, offset_deg=-7, doppler_deg=[2, 30]), 0
    for _ in range(2):  # time goes on from one measurement to the next
        combiner, precoder = beams(rng, 3), beams(rng, 3)
        heard = link.measure(combiner, precoder, np.eye(3), paired=paired)
        for row, column in zip(range(3), range(3), strict=True) if paired else np.ndindex(3, 3):
            now = Paths(PATHS.aoa, PATHS.aod, PATHS.gains * np.exp(1j * np.radians([2 - 7, 30 - 7]) * slot))
            expected = combiner.matrix[:, row].conj() @ now.channel(8, 8) @ precoder.matrix[:, column]
            assert heard[0 if paired else row, column] == pytest.approx(expected, abs=1e-12)
            slot += 1


@pytest.mark.parametrize("kind", ["jitter_deg", "walk_deg"])
def test_phase_noise_has_its_size_and_is_common_to_a_slots_outputs_and_subcarriers(rng, kind):
    channel, combiner = complex_normal(rng, (8, 8, 3)), Beams.orthonormal(beams(rng, 1).analog)
    arguments = (combiner, beams(rng, 1), np.ones((1, 10)))
    link, clean = Link(channel, SMALL, 0, rng, **{kind: 2}), Link(channel, SMALL, 0, rng).measure(*arguments)
    turns = np.concatenate([link.measure(*arguments) / clean for _ in range(200)], axis=1)
    np.testing.assert_allclose(turns, np.broadcast_to(turns[:1, :, :1] / abs(turns[:1, :, :1]), turns.shape))
    phases = np.degrees(np.unwrap(np.angle(turns[0, :, 0])))
    fresh = phases if kind == "jitter_deg" else np.diff(phases)
    assert fresh.std() == pytest.approx(2, rel=0.06) and abs(np.corrcoef(fresh[1:], fresh[:-1])[0, 1]) < 0.08


def test_a_link_without_impairments_draws_the_same_noise_and_nothing_else(rng):
    arguments = (beams(rng, 2), beams(rng, 2), np.eye(2))
    noise = complex_normal(np.random.default_rng(1), (2, 8, 2), 0.1)
    at_antennas = PATHS.channel(8, 8) @ arguments[1].matrix + noise
    heard = Link(PATHS, SMALL, 0.1, np.random.default_rng(1), jitter_deg=0).measure(*arguments)
    np.testing.assert_allclose(heard, np.einsum("mr,rmt->rt", arguments[0].matrix.conj(), at_antennas), atol=1e-13)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Link(PATHS, SMALL, 0, None, jitter_deg=-1), "jitter_deg"),
        (lambda: Link(PATHS, SMALL, 0, None, walk_deg=np.nan), "walk_deg"),
        (lambda: Link(PATHS, SMALL, 0, None, offset_deg=200), "-180 to 180"),
        (lambda: Link(PATHS, SMALL, 0, None, doppler_deg=1), "each of the 2 paths"),
        (lambda: Link(np.ones((8, 8)), SMALL, 0, None, doppler_deg=[1]), "as a Paths"),
        (lambda: Case("scan", 10, offset_deg="1"), "offset_deg"),
        (lambda: Case("scan", 10, diffuse_power=-20), "diffuse_power"),
        (lambda: Case("scan", 10, doppler_deg=1, diffuse_power=0.1), "without diffuse_power"),
        (lambda: Case("crb", 10, jitter_deg=1), "ideal link"),
    ],
)
def test_bad_impairments_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_common_phase_is_removed_only_on_a_link_whose_phase_moves():
    def turned(link, n_paths):
        found = SCHEMES["esprit"].run(Link(link._channel, link.hardware, 0, np.random.default_rng(0)), n_paths)
        return Paths(found.aoa, found.aod, 1j * found.gains)

    cases = [Case("esprit", 10), Case("esprit", 10, offset_deg=1)]
    scores = run_trial(cases, ["nmse_db"], {"esprit": Scheme(turned, "")}, 0, 0)[:, 2]
    np.testing.assert_allclose(scores, [2, 0], atol=1e-12)


def test_diffuse_power_is_a_floor_and_one_moving_path_is_an_offset():
    true_paths = Scheme(None, "True paths", oracle=lambda link, n_paths, paths: paths)
    floor, perfect = (
        row.mean for row in Run(5).simulate([Case(s, 10, diffuse_power=0.01) for s in (true_paths, "perfect")]).rows
    )
    assert perfect == -300 and floor == pytest.approx(10 * np.log10(0.01 / 1.01), abs=0.15)
    # The paper's training takes an offset of ω a slot for a phase increment of 10 ω across the BS's antennas.
    moving, offset = (
        Run(200).simulate([Case("esprit", 100, 1, **{k: 0.01}) for k in ("doppler_deg", "offset_deg")]).rows
    )
    assert offset.mean == pytest.approx(10 * np.log10(101 * np.radians(0.01) ** 2 * 64**2 / 12), abs=0.2)
    assert moving.mean == pytest.approx(offset.mean - 3, abs=0.6)  # the mean of cos² is a half


def test_a_moving_channel_is_scored_halfway_or_in_the_last_slot():
    def knowing(slot):
        def scheme(link, n_paths):
            sound_block(link, range(30), range(30))
            return Paths(truth.aoa, truth.aod, truth.gains * np.exp(1j * link._moving._doppler * slot))

        return run_trial([case], metrics, {"esprit": Scheme(scheme, "")}, 0, 0)[0, 2:]

    case, metrics = Case("esprit", 10, doppler_deg=1), ["nmse_db", "nmse_end_db", "ase", "ase_end"]
    truth = random_paths(np.random.default_rng(np.random.SeedSequence(0, spawn_key=(0, 0))), 5)
    halfway, last = knowing(149.5), knowing(299)
    assert max(halfway[0], last[1]) < 1e-20 and min(halfway[1], last[0]) > 0.01
    assert halfway[2] > last[2] and last[3] > halfway[3]


@pytest.mark.parametrize(
    "case", [Case("esprit", 10, offset_deg=0.1), Case("crb", 10), Case("crb", 10, channel="wideband")]
)
def test_where_nothing_moves_the_end_scores_as_the_middle(case):
    _, _, middle, end = run_trial([case], ["nmse_db", "nmse_end_db"], SCHEMES, 0, 0)[0]
    assert middle == end > 0


def test_a_table_keeps_its_impairments_apart_on_disk(tmp_path):
    results = Run(2).simulate([Case("esprit", 10, walk_deg=step) for step in (0, 1)])
    for name, content in results.files("walk").items():
        (tmp_path / name).write_bytes(content)
    stored = load_results("walk", tmp_path)
    assert stored.rows == results.rows and len(stored.parameters["batch_means"]) == 2
    assert [row.walk_deg for row in stored.curves("walk_deg")["ESPRIT"]] == [0, 1]
