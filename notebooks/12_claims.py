# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The paper's claims, judged
#
# Which of the paper's claims hold? Here are six verdicts, and below them a grid of every claim in its Sections III-D
# and IV. Each claim is a test, which runs on the results that are stored in `figures/`.
#
# **ESPRIT** is the paper's scheme. Its two baselines are orthogonal matching pursuit (**OMP**) and adaptive compressed
# sensing (**ACS**). We have two versions of each. **Our** own is that of notebook 05. The **fitted** one, mostly
# weaker, has settings that we chose to bring it onto the authors' published points. The score is the normalised mean
# squared error (**NMSE**) of the estimated channel, and lower is better. The six plots are for five paths, and their
# bands are 95% intervals over 1,000 channels.
#
# Two appendices hold the evidence, and you need neither to read on: [21](21_published_baselines.ipynb) fits the
# baselines, and [22](22_more_evidence.ipynb) runs the further experiments.

# %% tags=["hide-input"]
# Judge every claim
from collections import Counter

import matplotlib.pyplot as plt
import numpy as np

from mmwave_lib.study.lesson import find_drawings, say

find_drawings()
from claims import costs, grids, paths, plots, results, throughput
from claims.rules import (
    Span,
    above,
    compare,
    decibels,
    scores,
    side,
    table,
)
from claims.wording import at_snrs
from drawings import experiment
from drawings.style import BLUE, ORANGE

on_paths, stricter = paths.fig3()
sections = {
    "Pilots": costs.pilot_claims(),
    "Operations": costs.operation_claims(),
    "Fig. 1: NMSE": results.fig1(),
    "Fig. 2: RF chains": results.fig2(),
    "Fig. 3: paths": on_paths,
    "Fig. 4: rate": throughput.fig4(),
    "Fig. 5: bit errors": throughput.fig5(),
}
SNRS, WIDE, VARIANTS = range(-5, 21, 5), range(-10, 21, 5), ("fitted", "")


def against(panel: str, rival: str, variant: str, snr: int) -> list[np.ndarray]:
    """The scores of ESPRIT and of a rival, on the same five-path channels."""
    return [scores(panel, s, variant, n_paths=5, snr_db=snr) for s in ("esprit", rival)]


def nmse_lead(panel: str, rival: str, variant: str, snrs: range) -> dict[int, Span]:
    return {snr: decibels(*against(panel, rival, variant, snr)[::-1]) for snr in snrs}


def where(spans: dict[int, Span], limit: float = 0, sign: int = 1) -> str:
    """The SNRs at which the whole interval is above the limit, or below it."""
    return at_snrs([snr for snr, span in spans.items() if side(span, limit, sign)])


# %% [markdown]
# ## 1. ESPRIT is as accurate as the paper reports

# %% tags=["hide-input"]
# Draw our curve through the published points
plots.accuracy()
as_drawn = sections["Fig. 1: NMSE"][0].as_published
assert as_drawn.verdict == "holds"
say(f"""
**What to see.** The rings are the authors' Fig. 1a, read off their conference slides, and our curve runs through them.
{as_drawn.measured}
""")

# %% [markdown]
# ## 2. It saves pilot slots, but seems to send twice OMP's energy

# %% tags=["hide-input"]
# Draw what each scheme sends in Fig. 1a
plots.budgets()
assert sections["Pilots"][1].as_published.verdict == "holds"
energy = {c["scheme"]: c["energy_sent"] for c in table("fig1a").parameters["cases"]}
assert round(energy["esprit"] / energy["omp"]) == 2
level = nmse_lead("fair_snr", "omp", "", range(-15, 31, 5))
turning = min(snr for snr, span in level.items() if side(span, 0))
assert all(side(span, 0, 1 if snr >= turning else -1) for snr, span in level.items())
say(f"""
**What to see.** ESPRIT sends 80% fewer slots than ACS and 48% fewer than OMP, as claimed. But [we infer](07_fig1_nmse.ipynb) that
each of its slots carries four times OMP's energy, so in all it sends twice as much. With
[equal slots and energy](15_fair_comparison.ipynb), ESPRIT is the more accurate from an SNR of {turning} dB up, and our OMP below that.
""")

# %% [markdown]
# ## 3. The claimed margins over the baselines need a high SNR

# %% tags=["hide-input"]
# Draw ESPRIT's lead over each baseline
claimed = {"acs": 10, "omp": 5}
leads = {
    (s, v): nmse_lead("published_fig1a", s, v, SNRS) for s in claimed for v in VARIANTS
}
plots.margins(leads, claimed)
for (rival, _), lead in leads.items():
    assert side(lead[20], claimed[rival]) and side(lead[-5], claimed[rival], -1)
say(f"""
**What to see.** The paper claims a lead of over 10 dB on ACS and over 5 dB on OMP. In Fig. 1a, our ACS clearly trails
by that much only {where(leads["acs", ""], 10)}, and our OMP only {where(leads["omp", ""], 5)}. The fitted baselines,
dashed, mostly trail by more, but in strong noise the lead over them falls short of the claim too.
""")

# %% [markdown]
# ## 4. Its data rate is the highest, though OMP's is close

# %% tags=["hide-input"]
# Draw the rates, and ESPRIT's lead over OMP
gaps = {
    v: {snr: compare(*against("evidence_fig4", "omp", v, snr)) for snr in WIDE}
    for v in VARIANTS
}
plots.rate(gaps)
for claim in sections["Fig. 4: rate"][:2]:
    assert claim.as_published.verdict == claim.at_best.verdict == "holds"
say(f"""
**What to see.** The rate is what the link can carry once its beams are formed from the estimate. ESPRIT is ahead of both
baselines from an SNR of -10 dB up, and far ahead of ACS. Its lead over our OMP falls from {gaps[""][-10].mean:.1f} bit/s/Hz at an SNR
of -10 dB to {gaps[""][20].mean:.2f} at 20 dB.
""")

# %% [markdown]
# ## 5. Whether it makes fewer bit errors than OMP depends on the detector

# %% tags=["hide-input"]
# Draw who makes fewer bit errors, with each detector
dividing, forcing = (
    {snr: compare(*against(panel, "omp", "", snr), np.divide) for snr in snrs}
    for panel, snrs in (
        ("evidence_fig5", WIDE),
        ("evidence_zero_forcing", (-10, 0, 10)),
    )
)
plots.bit_errors(dividing, forcing)
assert any(side(span, 1) for span in dividing.values())
assert all(side(span, 1, -1) for span in forcing.values())
say(f"""
**What to see.** The paper does not say how its receiver decides the bits, so we try two ways.
If it divides by the estimated gains, our OMP makes fewer errors {where(dividing, 1)}, and ESPRIT
{where(dividing, 1, -1)}. If it is given the true channel between the four beams, and inverts that, which is called
**zero-forcing**, ESPRIT makes fewer at all three SNRs tried. With ten paths, OMP gains on ESPRIT.
""")

# %% [markdown]
# ## 6. Its count of operations leaves out most of the work

# %% tags=["hide-input"]
# Draw the operations of each scheme
work = costs.operation_counts()
plots.operations(work)
formula, by_esprit, by_acs, _, by_omp, _ = work.values()
assert sections["Operations"][0].at_best.verdict == "does not hold"
assert by_acs < by_esprit < 2 * by_acs < by_omp / 10
say(f"""
**What to see.** The paper's formula gives {formula:,.0f} operations. The cheapest ESPRIT that we know takes about
{by_esprit / formula:.0f} times as many, while its formulas for the baselines are too high. [Counted alike](06_pilots_and_complexity.ipynb),
ESPRIT is far cheaper than OMP, and a little dearer than ACS.
""")

# %% [markdown]
# ## How is a claim judged?
#
# A simulation never gives a number exactly, only an interval ([notebook 07](07_fig1_nmse.ipynb)). So a test has three
# outcomes, and not two.

# %% tags=["hide-input"]
# Draw the three outcomes
experiment.three_points()

# %% [markdown]
# **What to see.** These intervals are made up. A point is *true* if its whole 95% interval is on the claimed side, and
# *false* if it is all on the other. If it straddles the line it is *undecided*, even when its mean is on the claimed
# side. Most claims cover many points, such as six SNRs, and those are summed up as follows.
#
# | Verdict | When |
# | --- | --- |
# | **holds** | Every point is true |
# | **undecided** | None is false, and some are undecided |
# | **holds in part** | Some are false, and at least a quarter are true |
# | **does not hold** | Some are false, and fewer than a quarter are true |
#
# ## Every claim
#
# A comparison depends on the rival, so each claim is judged twice.
#
# - **On the paper's own terms** (the column *Paper*) means by its formulas, its published points and the fitted
#   baselines. That asks whether we can reproduce what the authors report.
# - **Against our best** (*Ours*) means against our own baselines, and by what is really sent or computed. That asks
#   whether you should rely on the claim today.
#
# Click a row for its test, its measurement, and a grid of its points.

# %% tags=["hide-input"]
# Write the grid of each topic
notes = {
    "Pilots": """The paper gives few of the settings behind its counts, so we chose settings that come near them. On the
paper's own terms we ask whether such settings exist. Against our best, the simulated link counts the slots that our
runs really sent.""",
    "Operations": """The paper counts arithmetic by formulas. We check its sums, and then count the multiplications of
our own three receivers, with ESPRIT's done in the cheapest way that we know.""",
    "Fig. 1: NMSE": """A *lead* is the rival's NMSE less ESPRIT's, and a *floor* is an error that more SNR does not
lower. A range, such as "2 to 9 dB", runs over the points that were tested. Two close paths are *resolved* if each has
an estimate nearer to it than half their distance.""",
    "Fig. 2: RF chains": """Where the paper's text quotes a gain, we first hold it against the plot on the authors'
slides, which may differ from the journal's.""",
    "Fig. 3: paths": "The paper says that every scheme gets worse as paths are added, and that its own stays the best.",
    "Fig. 4: rate": "A lead can be certain and still be tiny. Look at its size as well as its verdict.",
    "Fig. 5: bit errors": """The paper does not say what its detector knows, so we try two. One divides by the estimated
gains. The other, *zero-forcing*, is given the true channel between the chosen beams, as ideal extra pilots would give
it. The estimate then only points the beams.""",
}
shares = (0.3, 0.4, 0.5, 0.6, 0.7, 0.9)
by_share = {
    terms: [results.resolves_under(variant, share) for share in shares]
    for terms, variant in zip(("Paper", "Ours"), VARIANTS, strict=True)
}
thresholds = grids.grid(
    "ACS resolves under",
    [f"{share:.0%}" for share in shares],
    {terms: [f.verdict for f in findings] for terms, findings in by_share.items()},
)
after = {
    "Fig. 1: NMSE": [
        """The paper does not say what "effectively" means in the last row. We compare ACS with ESPRIT, which needs no
threshold. If you prefer one, here is how the verdict moves with it, at SNRs of 0, 10 and 20 dB.""",
        thresholds,
        *(f"*{terms}:* {row[0].measured}" for terms, row in by_share.items()),
    ],
    "Fig. 3: paths": [
        """It does not say that every single step is a loss. We test that too, and leave it out of the totals. One more
path often costs less than the width of an interval, and beyond five paths ACS has nothing left to lose.""",
        grids.claims_grid("A stricter reading", stricter),
    ],
}
parts = [grids.legend()]
for topic, rows in sections.items():
    parts.append(grids.claims_grid(topic, rows))
    parts.append(grids.notes(notes[topic], *after.get(topic, [])))
parts.append(grids.claims_grid("Our own comparisons", results.level_terms()))
parts.append(
    grids.notes("""The paper's schemes differ in slots and in energy. These rows make both equal, and are not in the
totals. The last looks ahead to a scheme of our own, in [notebook 14](14_spread_training.ipynb).""")
)
say("\n\n".join(parts))

# %% tags=["hide-input"]
# Count the verdicts
every = [claim for rows in sections.values() for claim in rows]
own = Counter(claim.as_published.verdict for claim in every)
best = Counter((claim.at_best or claim.as_published).verdict for claim in every)
say(f"""
**What to see.** Of the paper's {own.total()} claims, {own["holds"]} hold in full on its own terms and {own["does not hold"]}
fail. Against our best, {best["holds"]} hold in full and {best["does not hold"]} fail. The new failures are in the count
of operations, and in what is said of the baselines. The claims differ greatly in weight, so read the rows too.
""")

# %% [markdown]
# ## How far can the verdicts be trusted?
#
# - A **stated number** holds if it lies in our interval, widened by its rounding: 0.5 dB, or 5% for a count. The
#   paper's "around" gets 2 dB, and we allow a point that was read off a plot 0.7 dB.
# - Where the paper gives **words and no number**, the threshold is ours, and the row states it. We also ask each claim
#   to hold at every SNR, where a reader of the paper might take it to speak of the high ones. Its grid shows where it
#   fails.
# - We have published points only for Figs. 1a and 2. Elsewhere the fitted baselines are our guesses, so a failure there
#   may be ours. The ranges of $L$ and of the SNR are our choice too.
# - In Figs. 1a and 2, what the paper says of its baselines' curves largely holds for the fitted ones by construction.
#   That shows that such baselines exist, and no more.
# - Our OMP is the stronger at high SNR. At low SNR in Figs. 2 to 5 the fitted one often is, so read both columns there.
#
# The tests are in [`claims/`](claims/results.py).
#
# ## Why compare in pairs?
#
# We call some leads certain where the bands of the two curves overlap. How can that be?
#
# Some channels are easy for every scheme, and some hard. That luck is most of the width of each band, and it is the
# *same* luck, since all the schemes meet the same channels. The stored tables keep the mean of each batch of ten
# trials, so we can look. Here is the rate of Fig. 4a at 10 dB.

# %% tags=["hide-input"]
# Draw the hundred batches
ours, theirs = (scores("fig4a", scheme, snr_db=10) for scheme in ("esprit", "omp"))
_, (both, gap) = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")
both.plot(ours[:30], "o-", color=BLUE, ms=4, lw=0.8, label="ESPRIT")
both.plot(theirs[:30], "s--", color=ORANGE, ms=4, lw=0.8, label="OMP")
both.set(title="The first 30 batches", xlabel="Batch", ylabel="Rate (bit/s/Hz)")
both.legend()
gap.hist(ours - theirs, 25, color="#8DBFDF")
gap.axvline(0, color="k")
gap.set(
    title="ESPRIT less OMP, in all 100",
    xlabel="Difference (bit/s/Hz)",
    ylabel="Batches",
)
plt.show()

# %% [markdown]
# **What to see.** On the left, both rates jump about by several bits, and they jump together. On the right, the luck
# has cancelled, and what remains is small and steady. Taking the difference first and the interval afterwards is a
# **paired** comparison. To see what it is worth, we also spoil the pairing, by matching each batch of one scheme with
# the wrong batch of the other.

# %%
# 100 batch means each
ours, theirs = (scores("fig4a", scheme, snr_db=10) for scheme in ("esprit", "omp"))
in_pairs = compare(ours, theirs)  # bootstrap the two together
# the same numbers, on different channels
mismatched = compare(ours, np.roll(theirs, 1))

# %% tags=["hide-input"]
# Compare the two intervals
print(f"in pairs:   a lead of {in_pairs:.2f} bit/s/Hz")
print(f"mismatched: a lead of {mismatched:.2f} bit/s/Hz")
assert mismatched.low < 0 < in_pairs.low

# %% [markdown]
# The mean is the same, but only the paired interval is clear of zero. Every lead above is paired, where the channels
# are the same.
#
# ## What we learnt
#
# What the paper says of its own accuracy and its own pilots is sound, and most of its comparisons hold against the
# fitted baselines. Its margins shrink against baselines that are run better, and OMP's floor depends on when it stops,
# as well as on its grid. Its count of operations follows from its formula, but the formula leaves out most of the work,
# and ACS takes slightly fewer. Its lead over OMP in bit errors turns on the detector.
#
# **That ends part I, the paper, and you may stop here.** Appendices [21](21_published_baselines.ipynb) and
# [22](22_more_evidence.ipynb) can be read now, if you want the evidence. The later parts are our own work, and begin by
# asking whether we can do better.
#
# **Try this**
#
# 1. By how many decibels could the paper have claimed to beat the fitted OMP at *every* SNR of Fig. 1a?
# 2. A lead of over 5 dB is claimed. What is the verdict if we measure 5.1 ± 0.3 dB? And if we measure 4.0 ± 0.3 dB?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
over_omp = {("", snr): span for snr, span in leads["omp", "fitted"].items()}
(_, snr), weakest = min(over_omp.items(), key=lambda point: point[1].low)
verdicts = [above(over_omp, weakest.low + step).verdict for step in (-0.01, 0.01)]
assert verdicts == ["holds", "undecided"]
say(f"""
**Answer 1.** A margin holds if all six intervals lie above it, so the lowest end decides. That is at an SNR of {snr} dB,
where the lead is between {weakest.low:.1f} and {weakest.high:.1f} dB. So any margin below {weakest.low:.1f} dB holds
everywhere. The paper claims 5, which is not far off.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
straddling, short = Span(5.1, 4.8, 5.4), Span(4, 3.7, 4.3)  # mean, low, high
verdicts = [above({"only": span}, 5).verdict for span in (straddling, short)]
assert verdicts == ["undecided", "does not hold"]
say(f"""
**Answer 2.** The interval from 4.8 to 5.4 dB contains the claimed 5, so the verdict is *{verdicts[0]}*, though
the mean is above it. More trials could settle that either way. The interval from 3.7 to 4.3 lies wholly below,
so there the claim *{verdicts[1]}*.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [The Cramér-Rao bound and maximum likelihood](13_bound_and_ml.ipynb).
