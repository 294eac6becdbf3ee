"""The forms of each scheme on a link that is not ideal, and the choice among them."""

from mmwave_lib.study.contenders import FORMS, best_forms, contenders
from mmwave_lib.study.montecarlo import Run


def test_every_form_keeps_to_the_budget_and_the_best_one_is_kept():
    table = Run(1).simulate(contenders(10, offset_deg=0.3), ["nmse_end_db", "ase_end"])
    assert max(row.pilots for row in table.rows) == 300
    assert all(1150 < case["energy_sent"] <= 1200 for case in table.parameters["cases"])
    best = best_forms(table)
    assert len(best.rows) == 2 * len(FORMS) < len(table.rows)
    for scheme in FORMS:
        for metric, choose in (("nmse_end_db", min), ("ase_end", max)):
            means = [row.mean for row in table.select(scheme=scheme, metric=metric).rows]
            assert best.one(scheme, metric=metric).mean == choose(means)


def test_rows_of_other_links_or_snrs_do_not_compete():
    cases = contenders(0, ["esprit"]) + contenders(10, ["esprit"]) + contenders(10, ["esprit"], phase_error_deg=1)
    assert len(best_forms(Run(1).simulate(cases)).rows) == 3
