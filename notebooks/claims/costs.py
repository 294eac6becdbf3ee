"""Claims about pilots and operations, judged by the paper's formulas and by what our programs send and compute."""

from claims.operations import by_acs, by_esprit, by_omp
from claims.rules import Claim, counts, matches, table, tally
from claims.wording import listed
from mmwave_lib.analysis import costs
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.trial import Case

SLOTS = "06_pilots_and_complexity", "How many slots does the training take?"
LATER_FIGURES = "06_pilots_and_complexity", "Can the later figures keep one count?"
ARITHMETIC = "06_pilots_and_complexity", "How much arithmetic does the receiver do?"
OMP_BEAMS = {4: (32, 32), 8: (64, 32), 16: (64, 64)}  # RF chains: (at the BS, at the MS), as notebook 06 sends them


def _sent(panel: str, scheme: str) -> list[int]:
    """The slots of each curve or number of paths. They are the same at every SNR."""
    return [row.pilots for row in table(panel).select(scheme=scheme, snr_db=10).rows]


def _acs_by_formula(panel: str) -> list[float]:
    cases = table(panel).parameters["cases"]
    return [
        costs.acs_slots(c["n_paths"], c["options"]["branching"], c["options"]["n_stages"], c["n_rf"])
        for c in cases
        if c["scheme"] == "acs" and c["variant"] and c["snr_db"] == 10
    ]


def _omp_with_unequal_ends(chains: set[int]) -> list[int]:
    """The slots that a link counts when OMP sounds it with `OMP_BEAMS`, for each of these numbers of RF chains."""
    cases = [Case("omp", 10, n_rf=n_rf, options={"n_beams": OMP_BEAMS[n_rf]}) for n_rf in sorted(chains)]
    return [row.pilots for row in Run(1).simulate(cases).rows]


def _throughout(slots: dict[str, list[float]], stated: dict[str, int]) -> tuple[dict[str, bool], str]:
    """Whether each scheme keeps to its stated count at all of a figure's points, and the range of its counts."""
    kept = {name: all(matches(count, stated[name]) for count in slots[name]) for name in stated}
    ranges = {name: dict.fromkeys(f"{end(slots[name]):,g}" for end in (min, max)) for name in stated}
    return kept, listed([f"{' to '.join(ends)} slots for {name}" for name, ends in ranges.items()])


def _one_count(figure: int, varied: str, fitted: str, acs: int, why_acs: str) -> Claim:
    """The claim that each scheme has one count throughout a figure: first by the formulas, and then as we sent it."""
    panel, stated = f"fig{figure}", {"ESPRIT": 243, "OMP": 256, "ACS": acs}
    sent = {name: _sent(panel, name.lower()) for name in stated}
    ours = [case for case in table(panel).parameters["cases"] if case["scheme"] == "esprit"]
    nearest = {
        "ESPRIT": [costs.esprit_slots(case["options"]["n_blocks"], case["n_rf"]) for case in ours],
        "OMP": _omp_with_unequal_ends({case["n_rf"] for case in ours}),
        "ACS": _acs_by_formula(fitted),
    }

    possible, ranges = _throughout(nearest, stated)
    reasons = [f"The formulas give {ranges}"]
    if not possible["ACS"]:
        reasons.append(why_acs)
    if possible["ESPRIT"] and set(nearest["ESPRIT"]) != {243}:
        reasons.append("ESPRIT needs the 5% tolerance, because with 8 or 16 chains it cannot take exactly 243 slots")

    met, ranges = _throughout(sent, stated)
    measured = [f"Our runs sent {ranges}"]
    if missed := [name for name in met if not met[name]]:
        measured.append(f"They miss the stated count for {listed(missed)}")
    if possible["OMP"] and not met["OMP"]:
        measured.append(
            f"OMP's {max(sent['OMP'])}, with 8 chains, results from our own choice and is not an error in the paper."
            " We give both ends the same number of beams, whereas unequal numbers would take 256 slots"
        )
    return Claim(
        f"Throughout Fig. {figure}, ESPRIT takes 243 pilot slots, OMP 256 and ACS {acs}",
        f"with {varied}, each count is within 5% of the stated one",
        tally(possible, ". ".join(reasons)),
        tally(met, ". ".join(measured)),
        section=LATER_FIGURES,
    )


def pilot_claims() -> list[Claim]:
    esprit, omp, acs = (_sent("fig1a", scheme)[0] for scheme in ("esprit", "omp", "acs"))
    slots = {
        "ESPRIT": (esprit, 300),
        "OMP": (omp, 576),
        "ACS": (acs, 1500),
        "ACS with ten paths": (_sent("fig1b", "acs")[0], 3000),
    }
    saved = {"ACS": (1 - esprit / acs, 0.8), "OMP": (1 - esprit / omp, 0.48)}
    return [
        Claim(
            "In Fig. 1 ESPRIT takes 300 pilot slots, OMP 576, and ACS 1,500, or 3,000 with ten paths",
            "each count of slots sent is within 5% of the stated one",
            counts(slots, "The slots sent are {}"),
            None,
            section=SLOTS,
        ),
        Claim(
            "ESPRIT saves 80% of ACS's pilots and 48% of OMP's",
            "each saving, in slots and not in energy, is within 5% of the stated one",
            counts(saved, "The share of a baseline's slots that ESPRIT saves is {}", ".0%"),
            None,
            section=SLOTS,
        ),
        _one_count(2, "4, 8 and 16 RF chains", "published_fig2", 312, "With 4 chains ACS would need 2.5 stages"),
        _one_count(3, "2 to 10 paths", "evidence_fig3", 375, "With ten paths, one stage of ACS already takes 1,000"),
    ]


def _rounded(count: float) -> int:
    """To two figures, which is all that a count of the main terms can claim."""
    return int(float(f"{count:.2g}"))


def operation_counts() -> dict[str, float]:
    """In the setting of Fig. 1a, at an SNR of 10 dB."""
    return {
        "ESPRIT, by the paper's formula": costs.esprit_operations(30, (13, 13), 5),
        "ESPRIT, ours": _rounded(by_esprit()),
        "ACS, ours": _rounded(by_acs()),
        "ACS, by the paper's formula": costs.acs_operations(5, 64, 3),
        "OMP, ours": _rounded(by_omp()),
        "OMP, by the paper's formula": costs.omp_operations(48, 150, 50),
    }


def operation_claims() -> list[Claim]:
    esprit, our_esprit, our_acs, acs, our_omp, omp = operation_counts().values()
    by_formula = costs.esprit_operations(60, (13, 13), 5) / esprit
    by_count, square = (by_esprit(rows=60, columns=columns) / by_esprit() for columns in (30, 60))
    inversions = 1 - costs.omp_operations(48, 150, 0) / costs.omp_operations(48, 150, 200)
    cheaper = {
        (f"against {name}", snr): bool(by_esprit(snr) < rival)
        for snr in (0, 10, 20)
        for name, rival in (("ACS", by_acs()), ("OMP", by_omp(snr)))
    }

    def shares(of_esprit: float, of_acs: float, of_omp: float) -> dict[str, tuple[float, float]]:
        return {"ACS": (of_esprit / of_acs, 7.5e-4), "OMP": (of_esprit / of_omp, 1.1e-4)}

    return [
        Claim(
            "ESPRIT takes of the order of 5,850 operations",
            "its formula gives that number. For our implementation, we require that the cheapest ESPRIT that we know "
            "takes at most ten times as many multiplications",
            counts({"ESPRIT": (esprit, 5850)}, "The paper's formula gives {}"),
            tally(
                {"": our_esprit <= 10 * esprit},
                f"Using FFTs, and without forming the Hankel matrix, ESPRIT takes about {our_esprit:,} "
                f"multiplications, or {our_esprit / esprit:.0f} times the stated count",
            ),
            section=ARITHMETIC,
        ),
        Claim(
            "ESPRIT's cost is proportional to the rows of the corner",
            "the paper means an order of growth, so we require that doubling the rows from 30 to 60 multiplies the cost "
            "by less than 3, which is midway between proportional (2) and quadratic (4). Notebook 06 gives the formula "
            "and the count for 30 rows, and this test also evaluates them for 60",
            tally(
                {"": by_formula < 3},
                f"The paper's formula grows by a factor of {by_formula:.1f} when the rows double. It is proportional to the "
                "number of rows minus 12, so it is linear but not strictly proportional",
            ),
            tally(
                {"": by_count < 3},
                f"Our count grows by a factor of {by_count:.1f} when the rows double, "
                f"and by a factor of {square:.1f} when the columns double too",
            ),
            section=ARITHMETIC,
        ),
        Claim(
            "The baselines' formulas come to 7.8 million operations for ACS, and 52.8 million for OMP",
            "each result is within 5% of the stated one. This checks the arithmetic of the formulas, and not what a receiver really computes",
            counts(
                {"ACS": (acs / 1e6, 7.8), "OMP": (omp / 1e6, 52.8)},
                "In millions of operations, the paper's formulas give {}",
                ".2f",
            ),
            None,
            section=ARITHMETIC,
        ),
        Claim(
            "ESPRIT needs 0.075% of ACS's operations, and 0.011% of OMP's",
            "each share is within 5% of the stated one",
            counts(shares(esprit, acs, omp), "By the formulas, ESPRIT's share is {}", ".3%"),
            counts(shares(our_esprit, our_acs, our_omp), "By our counts of all three, ESPRIT's share is {}", ".0%"),
            section=ARITHMETIC,
        ),
        Claim(
            "ESPRIT is the cheapest of the three schemes",
            "it takes fewer operations than each baseline. For the column *Ours*, we count the multiplications of our "
            "three receivers at SNRs of 0, 10 and 20 dB",
            tally(
                {"against ACS": esprit < acs, "against OMP": esprit < omp},
                f"The formulas give {esprit:,} operations for ESPRIT, {acs:,} for ACS and {omp:,} for OMP",
            ),
            tally(
                cheaper,
                f"At 10 dB we count about {our_esprit:,} for ESPRIT, {our_acs:,} for ACS and {our_omp:,} for OMP. "
                "ESPRIT and ACS are so close that their run times can rank them the other way",
            ),
            section=ARITHMETIC,
        ),
        Claim(
            "OMP's matrix inversions dominate its formula once it takes hundreds of atoms",
            "the inversions are more than half of the formula at 200 atoms. Notebook 06 gives the formula for 50 atoms. "
            "This test evaluates it for 200, without running such an OMP",
            tally({"": inversions > 0.5}, f"At 200 atoms the inversions are {inversions:.0%} of OMP's formula"),
            None,
            section=ARITHMETIC,
        ),
    ]
