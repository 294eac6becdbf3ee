# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Which of the paper's claims hold?
#
# This notebook takes every number and every ordering that the paper states in its Sections III-D and IV, and tests it
# against the committed tables in `figures/`. No verdict is typed in. If the tables change, the verdicts change with
# them. The code comes first, so for the result **go straight to [the table](#The-table)**.
#
# ## The rules
#
# - An **ordering or a bound** is tested at each point that it covers. A point counts for the claim only if the whole
#   95% interval is on the right side. The claim *holds* if all the points count, *holds in part* if at least a quarter
#   do, and otherwise *does not hold*. A point whose whole interval is on the wrong side is reported as false.
# - A **stated number** holds if it lies in our interval, widened by the rounding of the statement: 0.5 dB for a whole
#   number of dB, and 5% for a count. The paper's "around" gets 2 dB.
# - Where the paper uses **words and no number**, the table gives the test that we chose for them.
#
# The interval of a difference is taken from the ends of its two intervals. That is cautious, since the schemes share
# their channels and so err together. We judge the paper against *our* baselines, which are mostly stronger than its own
# ([notebook 05](05_baselines.ipynb)).

# %%
from collections import Counter
from typing import NamedTuple

import numpy as np

from mmwave_lib.analysis import costs
from mmwave_lib.estimators.hankel import Hankel
from mmwave_lib.study.data import published_points
from mmwave_lib.study.lesson import say
from mmwave_lib.study.plots import committed
from mmwave_lib.study.results import Row

claims = []


class Span(NamedTuple):
    mean: float
    low: float
    high: float

    def __format__(self, pattern: str) -> str:
        return f"{self.mean:{pattern}} [{self.low:{pattern}}, {self.high:{pattern}}]"


def span(row: Row) -> Span:
    return Span(row.mean, row.ci_low, row.ci_high)


def minus(a: Row, b: Row) -> Span:
    return Span(a.mean - b.mean, a.ci_low - b.ci_high, a.ci_high - b.ci_low)


def over(a: Row, b: Row) -> Span:
    return Span(a.mean / b.mean, a.ci_low / b.ci_high, a.ci_high / b.ci_low)


def judge(where: str, claim: str, ours: str, points: dict[object, bool], rule: str, refuted: int | None = None) -> None:
    """Record a claim. `points` says where it is true, and `refuted` at how many points it is clearly false."""
    misses = [str(point) for point, true in points.items() if not true]
    met = len(points) - len(misses)
    verdict = "holds" if not misses else "holds in part" if met >= len(points) / 4 else "does not hold"
    outcome = f"Met in {met} of {len(points)} cases" if len(points) > 1 else "Met" if met else "Not met"
    outcome += f"; not for {', '.join(misses)}." if met and 0 < len(misses) <= 6 else "."
    if misses and refuted is not None:
        outcome += f" Of the rest, {refuted} false and {len(misses) - refuted} too close to call."
    claims.append((where, claim, ours, verdict, f"*Test:* {rule} {outcome}"))


def exceeds(where: str, claim: str, spans: dict[object, Span], limit: float, rule: str, unit: str = " dB") -> None:
    """A claim that every span lies above `limit`."""
    least, most = min(spans.values()), max(spans.values())
    pattern = "z.1f" if unit == " dB" else "z.2f"
    ours = f"from {least:{pattern}} to {most:{pattern}}{unit}"
    judge(
        where,
        claim,
        ours,
        {point: value.low > limit for point, value in spans.items()},
        rule,
        sum(value.high < limit for value in spans.values()),
    )


def equals(where: str, claim: str, value: Span, stated: float, slack: float, rule: str) -> None:
    judge(where, claim, f"{value:.1f} dB", {0: value.low - slack <= stated <= value.high + slack}, rule)


# %% [markdown]
# ## Costs
#
# These are exact counts, so they have no interval. [Notebook 06](06_pilots_and_complexity.ipynb) derives them, and adds
# run times.

# %%
fig1a, fig1b, fig2, fig3 = map(committed, ("fig1a", "fig1b", "fig2", "fig3"))
rate = {5: committed("fig4a"), 10: committed("fig4b")}
errors = {5: committed("fig5a"), 10: committed("fig5b")}
NAME = {"esprit": "ESPRIT", "omp": "OMP", "acs": "ACS"}


def counts(where: str, claim: str, pairs: dict[str, tuple[float, float]], rule: str = "within 5%.") -> None:
    ours = "; ".join(
        f"{name} {value:,.0f}" if 10 < value < 1e5 else f"{name} {value:.2e}" for name, (value, _) in pairs.items()
    )
    judge(where, claim, ours, {name: abs(value / stated - 1) < 0.05 for name, (value, stated) in pairs.items()}, rule)


slots = {scheme: fig1a.one(scheme, snr_db=0).pilots for scheme in NAME}
pairs = {NAME[s]: (slots[s], stated) for s, stated in zip(NAME, (300, 576, 1500), strict=True)}
pairs["ACS (L = 10)"] = (fig1b.one("acs", snr_db=0).pilots, 3000)
counts(
    "IV",
    "Fig. 1 takes 300, 576, 1,500 and 3,000 slots: fewest for the proposed scheme",
    pairs,
    "slots sent, within 5%.",
)
saved = {NAME[s]: (100 * (1 - slots["esprit"] / slots[s]), stated) for s, stated in (("acs", 80), ("omp", 48))}
counts("IV", "It saves 80% of ACS's pilots and 48% of OMP's", saved, "per cent of the slots, not of the energy.")
for where, tables, stated in (
    ("Fig. 2", [fig2], (243, 256, 312)),
    ("Figs. 3-5", [fig3, *rate.values()], (243, 256, 375)),
):
    sent = {NAME[s]: [row.pilots for table in tables for row in table.select(scheme=s).rows] for s in NAME}
    ours = "; ".join(f"{name} " + " to ".join(map(str, sorted({min(t), max(t)}))) for name, t in sent.items())
    near = {name: all(abs(t / goal - 1) < 0.05 for t in sent[name]) for name, goal in zip(sent, stated, strict=True)}
    judge(where, "The pilots stay fixed at {}, {} and {}".format(*stated), ours, near, "slots sent, within 5%.")

esprit_work, omp_work = costs.esprit_operations(30, (13, 13), 5), costs.omp_operations(48, 150, 50)
acs_work = costs.acs_operations(5, 64, 3)


def entries(side: int) -> int:
    """The size of the real matrix that Algorithm 1 factors, with m1 = m2 = 13."""
    n_rows, n_columns = Hankel(np.zeros((side, side)), (13, 13)).shape
    return 2 * n_rows * n_columns


judge(
    "III-D, IV",
    "Algorithm 1 takes about 5,850 operations",
    f"its matrix has {entries(30):,} entries",
    {0: entries(30) <= esprit_work},
    "that is enough to read each entry once.",
)
growth, linear = (entries(60) / entries(30), costs.esprit_operations(60, (13, 13), 5) / esprit_work)
judge(
    "III-D",
    "Its cost grows linearly with the side of the block",
    f"from 30 to 60, the matrix grows {growth:.1f} times",
    {0: growth <= 1.05 * linear},
    f"no more than the formula, which grows {linear:.1f} times.",
)
counts(
    "III-D, IV",
    "ACS's formula gives 7.8e6 operations, and OMP's 5.28e7",
    {"ACS": (acs_work, 7.8e6), "OMP": (omp_work, 5.28e7)},
)
ratios = {"ACS": (entries(30) / acs_work, 7.5e-4), "OMP": (entries(30) / omp_work, 1.1e-4)}
counts("IV", "It costs 7.5e-4 of ACS and 1.1e-4 of OMP", ratios, "within 5%, counting only one reading of its matrix.")
whole_svd = entries(30) * 13 * 18
cheaper = {
    f"{name} ({how})": work < theirs
    for how, work in (("partial SVD", 4 * 5 * entries(30)), ("full SVD", whole_svd))
    for name, theirs in (("ACS", acs_work), ("OMP", omp_work))
}
judge(
    "III-D, IV",
    "It is the cheapest of the three",
    f"about {4 * 5 * entries(30):.1e} with 4L matrix-vector products; {whole_svd:.1e} with a full SVD",
    cheaper,
    "below the paper's own formulas for the others.",
)
many = costs.omp_operations(48, 150, 200)
judge(
    "III-D",
    "OMP's matrix inversions dominate once it takes hundreds of atoms",
    f"{200**4 / many:.0%} of its formula at 200 atoms",
    {0: many / 2 < 200**4},
    "over half, by the formula. (Updating a factorisation avoids that cost.)",
)

# %% [markdown]
# ## NMSE, Figs. 1 to 3

# %%
snrs = [-5, 0, 5, 10, 15, 20]
for name, table in (("fig1a", fig1a), ("fig2", fig2)):
    gaps, near = [], {}
    for (scheme, n_rf), points in published_points(name).items():
        for snr, value in points.items() if scheme == "esprit" else ():
            row = table.one(scheme, n_rf=n_rf, snr_db=snr)
            gaps.append(Span(row.mean - value, row.ci_low - value, row.ci_high - value))
            near[f"{snr:g} dB ({n_rf} RF)"] = row.ci_low - 0.7 <= value <= row.ci_high + 0.7
    ours = f"ours less theirs: from {min(gaps):z.1f} to {max(gaps):z.1f} dB"
    judge(f"Fig. {name[3:]}", "The proposed scheme's curves are as drawn", ours, near, "within 0.7 dB of our interval.")

lead = {
    s: {f"{snr} dB": minus(fig1a.one(s, snr_db=snr), fig1a.one("esprit", snr_db=snr)) for snr in snrs}
    for s in ("omp", "acs")
}
both = {f"{point} ({NAME[s]})": value for s in lead for point, value in lead[s].items()}
exceeds("Fig. 1a", "It has a lower NMSE than both baselines", both, 0, "a lead above zero.")
exceeds("Fig. 1a", "It is more than 10 dB better than ACS", lead["acs"], 10, "a lead above 10 dB.")
exceeds("Fig. 1a", "It is more than 5 dB better than OMP", lead["omp"], 5, "a lead above 5 dB.")
ours = "; ".join(f"over {NAME[s]}, {lead[s]['-5 dB']:z.1f} then {lead[s]['20 dB']:.1f} dB" for s in lead)
judge(
    "Fig. 1a",
    "Its lead grows with the SNR",
    ours,
    {NAME[s]: lead[s]["20 dB"].low > lead[s]["-5 dB"].high for s in lead},
    "larger at 20 dB than at -5 dB.",
)
for s in ("acs", "omp"):
    fall = minus(fig1a.one(s, snr_db=15), fig1a.one(s, snr_db=20))
    judge(
        "Fig. 1a",
        f"{NAME[s]} hits a floor at high SNR",
        f"it gains {fall:.1f} dB from 15 to 20 dB",
        {0: fall.high < 2},
        "a gain under 2 dB. (Notebook 05 follows it to higher SNRs.)",
    )
worse = {f"{snr} dB": minus(fig1b.one("acs", snr_db=snr), fig1a.one("acs", snr_db=snr)) for snr in snrs}
exceeds("Fig. 1b", "ACS does poorly with many paths", worse, 3, "a loss above 3 dB from L = 5 to 10.")
equals(
    "Fig. 1b", "With ten paths at 20 dB, ACS is around -5 dB", span(fig1b.one("acs", snr_db=20)), -5, 2, "within 2 dB."
)


def gain(scheme: str, start: int, end: int, snr: int = 10) -> Span:
    return minus(fig2.one(scheme, n_rf=start, snr_db=snr), fig2.one(scheme, n_rf=end, snr_db=snr))


exceeds(
    "Fig. 2",
    "More RF chains improve it considerably",
    {f"{snr} dB": gain("esprit", 4, 16, snr) for snr in snrs},
    10,
    "over 10 dB from 4 to 16 chains. (Energy alone gives 6 dB.)",
)
for s, stated in (("esprit", 22), ("acs", 15), ("omp", 5)):
    equals(
        "Fig. 2",
        f"At 10 dB, 16 chains in place of 4 gain {NAME[s]} {stated} dB",
        gain(s, 4, 16),
        stated,
        0.5,
        "within 0.5 dB of our interval.",
    )
ours = "; ".join(f"{NAME[s]} gains {gain(s, 4, 16):.1f} dB" for s in lead)
judge(
    "Fig. 2",
    "The baselines improve only slightly",
    ours,
    {NAME[s]: gain(s, 4, 16).high < 10 for s in lead},
    "a gain under 10 dB at an SNR of 10 dB.",
)
judge(
    "Fig. 2",
    "OMP gains next to nothing once the chains are many",
    f"{gain('omp', 8, 16):.1f} dB from 8 to 16",
    {0: gain("omp", 8, 16).high < 1},
    "a gain under 1 dB at an SNR of 10 dB.",
)

levels = (0, 10, 20)
loss = {
    f"{snr} dB ({NAME[s]})": minus(fig3.one(s, n_paths=10, snr_db=snr), fig3.one(s, n_paths=2, snr_db=snr))
    for s in NAME
    for snr in levels
}
exceeds("Fig. 3", "Every scheme gets worse with more paths", loss, 0, "a loss from L = 2 to 10.")
ahead = {
    f"L = {n} ({NAME[s]}, {snr} dB)": minus(
        fig3.one(s, n_paths=n, snr_db=snr), fig3.one("esprit", n_paths=n, snr_db=snr)
    )
    for s in lead
    for n in range(2, 11)
    for snr in levels
}
exceeds("Fig. 3", "It beats both baselines at every L and SNR", ahead, 0, "a lead above zero.")

# %% [markdown]
# ## Rate and bit errors, Figs. 4 and 5
#
# We do not know the range of SNRs that the paper drew. Ours reaches down to -20 dB, where all the schemes fail alike,
# so we test the orderings from -10 dB up.

# %%
snrs = range(-10, 21, 5)


def rate_lead(scheme: str, n_paths: int, snr: int) -> Span:
    return minus(rate[n_paths].one("esprit", snr_db=snr), rate[n_paths].one(scheme, snr_db=snr))


def share(scheme: str, n_paths: int, snr: int) -> Span:
    return over(rate[n_paths].one(scheme, snr_db=snr), rate[n_paths].one("perfect", snr_db=snr))


for s in lead:
    exceeds(
        "Fig. 4a",
        f"Its rate is above {NAME[s]}'s",
        {f"{snr} dB": rate_lead(s, 5, snr) for snr in snrs},
        0,
        "a lead above zero.",
        " bit/s/Hz",
    )
exceeds(
    "Fig. 4a",
    "Above -5 dB it nears the perfect-CSI rate",
    {f"{snr} dB": share("esprit", 5, snr) for snr in snrs if snr > -5},
    0.9,
    "over 0.9 of it.",
    " of it",
)
judge(
    "Fig. 4b",
    "With ten paths, ACS's rate is poor",
    f"{share('acs', 10, 20):.2f} of perfect CSI at 20 dB",
    {f"{snr} dB": share("acs", 10, snr).high < 0.75 for snr in snrs},
    "under 0.75 of it.",
)
ours = "; ".join(f"L = {n}: {rate_lead('omp', n, -5):z.2f} then {rate_lead('omp', n, 20):z.2f} bit/s/Hz" for n in rate)
judge(
    "Fig. 4",
    "Its lead over OMP shrinks as the SNR grows",
    ours,
    {f"L = {n}": rate_lead("omp", n, 20).high < rate_lead("omp", n, -5).low for n in rate},
    "smaller at 20 dB than at -5 dB.",
)


def ber(scheme: str, n_paths: int, snr: int) -> Row:
    return errors[n_paths].one(scheme, snr_db=snr)


for s in lead:
    fewer = {
        f"{snr} dB (L = {n})": ber("esprit", n, snr).ci_high < ber(s, n, snr).ci_low for n in errors for snr in snrs
    }
    more = sum(ber("esprit", n, snr).ci_low > ber(s, n, snr).ci_high for n in errors for snr in snrs)
    ours = f"L = 10, 0 dB: {span(ber('esprit', 10, 0)):.1e} against {span(ber(s, 10, 0)):.1e}"
    judge("Fig. 5", f"Its bit error rate is below {NAME[s]}'s", ours, fewer, "its whole interval is the lower.", more)
floors = {f"L = {n}": ber("omp", n, 20).ci_low > ber("omp", n, 10).ci_high / 10 for n in errors}
falls = sum(ber("omp", n, 20).ci_high < ber("omp", n, 10).ci_low / 10 for n in errors)
ours = "; ".join(f"L = {n}: {span(ber('omp', n, 10)):.1e} then {span(ber('omp', n, 20)):.1e}" for n in errors)
judge(
    "Fig. 5",
    "OMP's bit error rate has a floor above 10 dB",
    ours,
    floors,
    "a fall of less than tenfold from 10 to 20 dB.",
    falls,
)
judge(
    "Fig. 5b",
    "With ten paths, ACS does not work",
    f"{span(ber('acs', 10, 20)):.2f} at 20 dB",
    {f"{snr} dB": ber("acs", 10, snr).ci_low > 0.1 for snr in snrs},
    "over one bit in ten is wrong.",
)
loss = {
    f"{snr} dB ({NAME[s]})": minus(fig3.one(s, n_paths=10, snr_db=snr), fig3.one(s, n_paths=5, snr_db=snr))
    for s in ("esprit", "omp")
    for snr in levels
}
exceeds("Fig. 5", "Ten paths give it and OMP a worse NMSE than five", loss, 0, "a loss in Fig. 3.")
better = {
    f"{snr} dB ({NAME[s]})": ber(s, 10, snr).ci_high < ber(s, 5, snr).ci_low
    for s in ("esprit", "omp")
    for snr in (0, 5, 10)
}
ours = f"ESPRIT at 5 dB: {span(ber('esprit', 10, 5)):.1e} against {span(ber('esprit', 5, 5)):.1e}"
judge(
    "Fig. 5",
    "Yet ten paths give both a lower bit error rate",
    ours,
    better,
    "the lower interval at 0, 5 and 10 dB. (Beyond, errors are too rare.)",
)

# %% [markdown]
# ## On level terms
#
# The paper's comparison gives its own scheme four times the energy in each slot. The last rows test its central claim
# again with equal slots and equal energy, from [notebook 15](15_fair_comparison.ipynb).

# %%
fair, snrs = committed("fair_snr"), range(-5, 21, 5)
for winner, loser, claim in (
    ("esprit", "acs", "With equal slots and energy, it still beats ACS"),
    ("esprit", "omp", "With equal slots and energy, it still beats OMP"),
    ("spread", "esprit", "Our own claim: spread training with ML beats it on the same terms"),
):
    exceeds(
        "Fair",
        claim,
        {f"{snr} dB": minus(fair.one(loser, snr_db=snr), fair.one(winner, snr_db=snr)) for snr in snrs},
        0,
        "a lead above zero.",
    )

# %% [markdown]
# ## The table
#
# "It" is the paper's scheme, and brackets hold 95% intervals.

# %%
lines = ["| Where | The claim | What we find | Verdict | Reason |", "| :-- | :-- | :-- | :-- | :-- |"]
lines += [f"| {where} | {claim} | {ours} | **{verdict}** | {rule} |" for where, claim, ours, verdict, rule in claims]
tally = Counter(verdict for *_, verdict, _ in claims)
say("\n".join(lines))
say(f"Of {len(claims)} rows: " + "; ".join(f"*{verdict}*, {count}" for verdict, count in tally.most_common()) + ".")

# %% [markdown]
# ## What we learnt
#
# What the paper says of its own accuracy and its own pilots is sound. What it says of its cost is not. What it says of
# its lead in NMSE is true at high SNR, and owes a good deal at low SNR to unequal energy and to baselines that can be
# run better. The same stronger baselines explain the missing floors of OMP, and ACS's larger gain from more RF
# chains. The paper's lead over OMP in bit errors did not reproduce: [notebook 11](11_fig5_bit_errors.ipynb) shows why.
#
# A missed point may be one where the claim is false, or one where 1,000 trials cannot tell. The last column and the
# intervals show which.
#
# **Try this**
#
# 1. Change a threshold that you think unfair. Which verdicts move?
# 2. Run `mmwave-esprit reproduce --trials 4000`, and this notebook again. Which open points are settled?
