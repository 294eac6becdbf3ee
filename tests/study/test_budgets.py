"""The settings that the schemes choose for other arrays and for a budget."""

import re
from dataclasses import replace

import numpy as np
import pytest

from mmwave_lib.model.arrays import spread_antennas
from mmwave_lib.study import Case, Run, Scheme
from mmwave_lib.study._rows import options_of

TRAINED = ("esprit", "ml", "spread", "omp", "nomp", "acs", "scan", "adaptive", "ls", "lmmse", "crb", "crb_beams")
SMALL = {"n_paths": 3, "n_bs": 32, "n_ms": 16, "n_rf_ms": 2, "slots": 64}


@pytest.mark.parametrize(
    "hardware",
    [
        SMALL,
        {"n_paths": 2, "n_bs": 24, "n_ms": 1, "slots": 9},
        {"n_paths": 1, "n_bs": 10, "n_ms": 3, "slots": 1000},
        {"n_paths": 2, "n_bs": 8, "n_ms": 8, "n_rf": 2, "slots": 40, "phase_bits": 3},
    ],
)
def test_every_scheme_spends_the_whole_energy_within_the_slots(hardware):
    cases = [Case(scheme, 20, **hardware) for scheme in TRAINED if scheme != "adaptive" or hardware["slots"] < 100]
    results = Run(1).simulate(cases)
    for case, row, record in zip(cases, results.rows, results.parameters["cases"], strict=True):
        assert 0 < row.pilots <= case.slots == row.slots
        assert record["energy_sent"] == pytest.approx(case.slots * case.n_rf_ms)
        assert row.mean < (-1 if row.scheme in ("acs", "ls", "lmmse") else -10), row


def test_the_papers_budget_gives_the_papers_training():
    default, budgeted = Run(2).simulate([Case("esprit", 10), Case("esprit", 10, slots=300)]).rows
    assert options_of(budgeted.options)["n_blocks"] == (10, 10) and budgeted.mean == default.mean


@pytest.mark.parametrize("scheme", ["esprit", "omp", "acs", "scan", "crb"])
def test_the_error_names_the_smallest_budget_which_then_works(scheme):
    with pytest.raises(ValueError, match=f"'{scheme}'.*smallest budget") as error:
        Run(1).simulate([Case(scheme, 10, **SMALL | {"slots": 1})])
    least = int(re.search(r"is slots=(\d+)", str(error.value))[1])
    assert Run(1).simulate([Case(scheme, 10, **SMALL | {"slots": least})]).rows[0].pilots == least
    with pytest.raises(ValueError, match="smallest budget"):
        Run(1).simulate([Case(scheme, 10, **SMALL | {"slots": least - 1})])


def test_options_override_the_choice_but_not_the_budget():
    (row,) = Run(1).simulate([Case("omp", 10, options={"n_beams": (16, 8), "grid_size": 40}, **SMALL)]).rows
    assert row.pilots == 32 and options_of(row.options)["energy"] == 4 and options_of(row.options)["grid_size"] == 40
    for options, message in (({"n_beams": (32, 16)}, "slots=128"), ({"energy": 3}, "allows 64 with 128")):
        with pytest.raises(ValueError, match=message):
            Run(1).simulate([Case("omp", 10, options=options, **SMALL)])


@pytest.mark.parametrize(
    ("scheme", "options", "n_ms"),
    [
        ("esprit", {"repeat": True}, 1),
        ("esprit", {"repeat": True}, 16),
        ("nomp", {"track_phase": True, "max_paths": 3}, 16),
    ],
)
def test_a_correction_fits_the_budget_and_works(scheme, options, n_ms):
    setting = {"n_paths": 1, "n_bs": 32, "n_ms": n_ms, "slots": 64, "offset_deg": 0.5}
    plain, corrected = Run(3).simulate([Case(scheme, 30, options=each, **setting) for each in ({}, options)]).rows
    assert corrected.pilots <= 64 and corrected.mean < plain.mean + 1 and (n_ms == 1 or corrected.mean < -30)


def test_a_users_own_training_is_told_the_budget_and_held_to_it():
    from mmwave_lib.schemes.adaptive import scan

    told, deaf = Scheme(lambda link, n, slots=7: scan(link, n, slots), "A"), Scheme(lambda link, n: scan(link, n), "B")
    assert Run(1).simulate([Case(told, 10, **SMALL)]).rows[0].pilots == 64
    with pytest.raises(ValueError, match="'B'.*sent 300 slots"):
        Run(1).simulate([Case(deaf, 10, **SMALL)])


def test_without_a_budget_other_arrays_get_one_in_common_and_omp_a_grid_to_match():
    results = Run(3).simulate([Case(scheme, 10, 3, n_bs=128, n_ms=128) for scheme in ("esprit", "omp")])
    assert len({case["energy_sent"] for case in results.parameters["cases"]}) == 1
    assert options_of(results.one("omp").options)["grid_size"] == (1024, 1024) and results.one("omp").mean < -20


def test_what_was_left_out_is_worked_out_again_after_replace():
    assert (Case("omp", 0).n_bs, Case("omp", 0).n_rf_ms, Case("omp", 0, n_ms=2).n_rf_ms) == (64, 4, 2)
    assert replace(Case("omp", 0), n_rf=8).n_rf_ms == 8 and replace(Case("omp", 0, n_rf_ms=4), n_rf=8).n_rf_ms == 4


def test_angles_with_one_ms_antenna_reach_their_bound():
    cases = [Case(scheme, 20, 1, n_bs=16, n_ms=1, slots=4, channel="close") for scheme in ("nomp", "crb_beams")]
    nomp, bound = Run(200).simulate(cases, ["angle_rmse_deg"]).rows
    assert nomp.mean == pytest.approx(bound.mean, rel=0.15)


@pytest.mark.parametrize(("n_antennas", "n_chosen"), [(64, 30), (33, 7), (100, 61)])
def test_no_single_move_improves_a_spread_set(n_antennas, n_chosen):
    def cost(antennas):
        return np.sum(np.unique(np.subtract.outer(antennas, antennas), return_counts=True)[1] ** 2)

    chosen = spread_antennas(n_antennas, n_chosen)
    free = np.setdiff1d(range(n_antennas), chosen)
    moves = (np.r_[np.delete(chosen, k), new] for k in range(1, n_chosen - 1) for new in free)
    assert cost(chosen) <= min(map(cost, moves))


def test_a_small_budget_leaves_a_large_array_enough_beams():
    (row,) = Run(10).simulate([Case("nomp", 10, 3, n_bs=256, n_ms=16, slots=32)]).rows
    assert options_of(row.options)["n_beams"] == (16, 8) and row.median < -24


def test_acs_takes_sectors_that_its_rf_chains_can_fill():
    assert Run(20).simulate([Case("acs", 20, 1, n_bs=32, n_ms=16, slots=64)]).rows[0].median < -15


def test_the_papers_training_is_refused_where_the_shifters_lack_its_phases():
    with pytest.raises(ValueError, match="power of two at each end, up to 4"):
        Case("esprit", 20, n_rf=8, phase_bits=2)
