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
# Which of the paper's claims hold? This chapter first gives seven main findings. It then lists every claim in the
# paper's Sections III-D and IV, each with a test that runs on the results stored in `figures/`.
#
# **ESPRIT** is the paper's scheme. The paper compares it with two baselines, orthogonal matching pursuit (**OMP**) and
# adaptive compressed sensing (**ACS**). We have two versions of each baseline. **Our** version is the one that
# [notebook 05](05_baselines.ipynb) describes. The **fitted** version has settings that we chose so that it matches the
# authors' published points, and it is usually the weaker of the two.
#
# Accuracy is measured by the normalised mean squared error (**NMSE**) of the estimated channel, and lower is better.
# ESPRIT's **lead** over a baseline is the number of decibels by which its NMSE is lower. The plots of the main findings
# are for five paths, and their bands are 95% intervals over 1,000 channels.
#
# Two appendices give further evidence, but this chapter can be read without them.
# [Notebook 21](21_published_baselines.ipynb) fits the baselines, and [notebook 22](22_more_evidence.ipynb) runs the
# experiments that the paper's figures do not cover.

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
# Alt text: Our ESPRIT's NMSE against the SNR is a straight line that passes through all six of the authors' points.
plots.accuracy()
as_drawn = sections["Fig. 1: NMSE"][0].as_published
assert as_drawn.verdict == "holds"
our_points = table("fig1a").select(scheme="esprit").rows
widest = max((row.ci_high - row.ci_low) / 2 for row in our_points)
say(f"""
**What to see.** The rings are the points of the authors' Fig. 1a, which we read from their conference slides. Our curve
passes through them. {as_drawn.measured} That interval is up to ±{widest:.1f} dB wide, so a run with another random seed
would give different gaps.
""")

# %% [markdown]
# ## 2. ESPRIT saves pilot slots, but seems to send twice OMP's energy

# %% tags=["hide-input"]
# Draw what each scheme sends in Fig. 1a
# Alt text: Bars of pilot slots and total energy. ESPRIT has 300 slots and an energy of 1,200, OMP has 576 of each,
#   and ACS 1,500 of each.
plots.budgets()
assert sections["Pilots"][1].as_published.verdict == "holds"
energy = {c["scheme"]: c["energy_sent"] for c in table("fig1a").parameters["cases"]}
assert round(energy["esprit"] / energy["omp"]) == 2
level = nmse_lead("fair_snr", "omp", "", range(-15, 31, 5))
crossing = min(snr for snr, span in level.items() if side(span, 0))
assert all(side(span, 0, 1 if snr >= crossing else -1) for snr, span in level.items())
say(f"""
**What to see.** ESPRIT sends 80% fewer slots than ACS and 48% fewer than OMP, as the paper claims. However,
[we infer](07_fig1_nmse.ipynb#What-does-each-scheme-spend?) that each of ESPRIT's slots carries four times the energy of
one of OMP's, so that ESPRIT sends twice OMP's energy in total, although still less than ACS's. With
[equal slots and energy](15_fair_comparison.ipynb#Accuracy-against-the-SNR), ESPRIT is more accurate than our OMP at
SNRs of {crossing} dB and above, and less accurate below that.
""")

# %% [markdown]
# ## 3. The claimed margins over the baselines need a high SNR

# %% tags=["hide-input"]
# Draw ESPRIT's lead over each baseline
# Alt text: ESPRIT's leads over ACS and OMP grow with the SNR. They are below the claimed margins at a low SNR and
#   above them at a high SNR.
claimed = {"acs": 10, "omp": 5}
leads = {
    (s, v): nmse_lead("published_fig1a", s, v, SNRS) for s in claimed for v in VARIANTS
}
plots.margins(leads, claimed)
for (rival, _), lead in leads.items():
    assert side(lead[20], claimed[rival]) and side(lead[-5], claimed[rival], -1)
say(f"""
**What to see.** The paper claims that ESPRIT leads ACS by more than 10 dB and OMP by more than 5 dB. In Fig. 1a, its
lead over our ACS clearly exceeds that margin only {where(leads["acs", ""], 10)}, and its lead over our OMP only
{where(leads["omp", ""], 5)}. The dashed curves are ESPRIT's leads over the fitted baselines. Those leads are mostly
larger, but at a low SNR they too fall short of the claim.
""")

# %% [markdown]
# ## 4. ESPRIT has the highest data rate of the three, but OMP is close

# %% tags=["hide-input"]
# Draw the rates, and ESPRIT's lead over OMP
# Alt text: Left, the rates of ESPRIT and OMP are close to that of perfect knowledge, and ACS is lower. Right,
#   ESPRIT's lead over OMP is small and shrinks with the SNR.
gaps = {
    v: {snr: compare(*against("evidence_fig4", "omp", v, snr)) for snr in WIDE}
    for v in VARIANTS
}
plots.rate(gaps)
for claim in sections["Fig. 4: rate"][:2]:
    assert claim.as_published.verdict == claim.at_best.verdict == "holds"
say(f"""
**What to see.** The rate is the amount of data that the link can carry when its beams are formed from the estimate. At
SNRs of -10 dB and above, ESPRIT has a higher rate than both baselines, and a much higher rate than ACS. Its lead over
our OMP falls from {gaps[""][-10].mean:.1f} bit/s/Hz at an SNR of -10 dB to {gaps[""][20].mean:.2f} bit/s/Hz at 20 dB.
""")

# %% [markdown]
# ## 5. Whether ESPRIT makes fewer bit errors than OMP depends on the detector

# %% tags=["hide-input"]
# Draw who makes fewer bit errors, with each detector
# Alt text: The ratio of ESPRIT's bit errors to OMP's. With the first detector it lies on both sides of 1. With
#   zero-forcing it is always below 1.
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
**What to see.** The paper does not say how its receiver detects the bits, so we try two detectors. The first divides
each stream by its estimated gain. With that detector, our OMP makes fewer errors {where(dividing, 1)}, and ESPRIT makes
fewer {where(dividing, 1, -1)}. The second detector is given the true channel between the four pairs of beams and
inverts it, which is called **zero-forcing**. With that detector, ESPRIT makes fewer errors at all three SNRs that we
tried. These results are for five paths. With ten paths, OMP does better relative to ESPRIT, as the rows for Fig. 5
below show.
""")

# %% [markdown]
# ## 6. The paper's count of ESPRIT's operations leaves out most of the work

# %% tags=["hide-input"]
# Draw the operations of each scheme
# Alt text: Operations on a logarithmic scale. Our count for ESPRIT is far above the paper's formula, and our counts
#   for ACS and OMP are below their formulas.
work = costs.operation_counts()
plots.operations(work)
formula, by_esprit, by_acs, _, by_omp, _ = work.values()
assert sections["Operations"][0].at_best.verdict == "does not hold"
assert by_acs < by_esprit < 2 * by_acs < by_omp / 10
say(f"""
**What to see.** The paper's formula for ESPRIT gives {formula:,.0f} operations. It is an order-of-magnitude formula,
which keeps one term and drops constant factors. The bars labelled "ours"
[count the multiplications](06_pilots_and_complexity.ipynb#How-much-arithmetic-does-the-receiver-do?) of working
programs. For the cheapest ESPRIT that we know, this count is about {by_esprit / formula:.0f} times the formula, whereas
for the baselines it is below their formulas.

When we count the multiplications of all three programs, ESPRIT is still far cheaper than OMP, by a factor of about
{by_omp / by_esprit:.0f}. It is slightly more expensive than ACS.
""")

# %% [markdown]
# ## 7. An off-grid baseline from the same period is more accurate than ESPRIT
#
# Both of the paper's baselines choose their angles from a grid, and the paper's main argument for ESPRIT is that it
# needs no grid. But OMP can also be freed from its grid. **Newtonised OMP (NOMP)**, published in 2016, detects each
# path on a grid as OMP does, and then refines its angles by Newton's method. The paper does not compare ESPRIT with
# NOMP, so this finding is ours, and it contradicts none of the paper's comparisons.

# %% tags=["hide-input"]
# Draw ESPRIT, OMP and NOMP on equal budgets
# Alt text: NMSE against SNR with equal slots and energy. NOMP lies about 10 dB below ESPRIT, and OMP mostly above it.
plots.off_grid()
on_equal, on_fig1a = (
    decibels(*(scores(panel, s, snr_db=10) for s in ("esprit", "nomp")))
    for panel in ("fair_snr", "fair_fig1a")
)
assert on_equal.low > on_fig1a.high > on_fig1a.low > 0
say(f"""
**What to see.** All three schemes have 300 slots and the same energy, and NOMP uses the same pilots as OMP. At an SNR
of 10 dB, NOMP's NMSE is {on_equal.mean:.1f} dB lower than ESPRIT's (95% interval: {on_equal.low:.1f} to
{on_equal.high:.1f} dB). If NOMP gets the slots and the energy that OMP has in Fig. 1a instead, its NMSE is still
{on_fig1a.mean:.1f} dB lower than ESPRIT's. ESPRIT is the faster of the two, since our NOMP takes two to three times as
long to compute. [Notebook 15](15_fair_comparison.ipynb#What-if-OMP-leaves-its-grid?) explains NOMP and gives the full
comparison.
""")

# %% [markdown]
# ## How is a claim judged?
#
# A simulation gives an interval, and not an exact number
# ([notebook 07](07_fig1_nmse.ipynb#How-many-trials-are-enough?)). A test of a claim therefore has three possible
# outcomes.

# %% tags=["hide-input"]
# Draw the three outcomes
# Alt text: Three intervals beside a claimed value: one wholly on the claimed side, one that contains the value, and
#   one wholly on the other side.
experiment.three_points()

# %% [markdown]
# **What to see.** These intervals are invented examples. The claim is *true* at a point if the whole 95% interval lies
# on the claimed side of the line, and *false* if the whole interval lies on the other side. If the interval contains
# the line, the point is *undecided*, even when its mean is on the claimed side. Most claims cover several points, such
# as six SNRs. We combine their outcomes into one verdict:
#
# | Verdict | Condition |
# | --- | --- |
# | **holds** | Every point is true |
# | **undecided** | No point is false, and some are undecided |
# | **holds in part** | Some points are false, and at least a quarter are true |
# | **does not hold** | Some points are false, and fewer than a quarter are true |
#
# ## Every claim
#
# The outcome of a comparison depends on how the baseline is run, so we judge each claim twice.
#
# - **With the paper's setup** (the column *Paper*), we use the paper's formulas, its published points and the fitted
#   baselines. This verdict says whether we can reproduce what the authors report.
# - **With our implementations** (the column *Ours*), we use our versions of OMP and ACS, and we count the slots that
#   they send and the multiplications that they perform. This verdict says whether the claim still holds when the
#   schemes are implemented independently.
#
# The paper makes no claim about NOMP, so NOMP appears only in the last group of rows. Click a row to see its test, the
# measurement, and the outcome at each point.

# %% tags=["hide-input"]
# Write the grid of each topic
notes = {
    "Pilots": """The paper gives few of the settings behind its numbers of slots. The column *Paper* says whether
any settings give those numbers. The column *Ours* uses the slots that our runs sent, as counted by the simulated link.""",
    "Operations": """The paper estimates the arithmetic of each scheme by a formula. The column *Paper* says whether
the stated numbers follow from the formulas. The column *Ours* counts the multiplications of our three receivers, using
the cheapest ESPRIT that we know.""",
    "Fig. 1: NMSE": """A *floor* is an error that a higher SNR does not reduce. A range, such as "2 to 9 dB", covers the
points that were tested. Two close paths are *resolved* if each has an estimate that is nearer to it than half the
distance between the two paths.""",
    "Fig. 2: RF chains": """Where the paper's text quotes a gain, we first compare it with the plot on the authors' slides.
That plot may differ from the one in the journal.""",
    "Fig. 3: paths": "The paper says that every scheme gets worse as paths are added, and that ESPRIT remains the best.",
    "Fig. 4: rate": "A lead can be statistically certain and still be very small, so look at its size as well as its verdict.",
    "Fig. 5: bit errors": """The paper does not say what its detector knows, so we try two detectors. The first divides by
the estimated gains. The second, *zero-forcing*, is given the true channel between the chosen beams, which ideal extra
pilots would provide. With zero-forcing, the estimate is used only to point the beams.""",
}
shares = (0.3, 0.4, 0.5, 0.6, 0.7, 0.9)
by_share = {
    terms: [results.resolves_under(variant, share) for share in shares]
    for terms, variant in zip(("Paper", "Ours"), VARIANTS, strict=True)
}
thresholds = grids.grid(
    "ACS resolves less than",
    [f"{share:.0%}" for share in shares],
    {terms: [f.verdict for f in findings] for terms, findings in by_share.items()},
)
after = {
    "Fig. 1: NMSE": [
        """The paper does not define "effectively" in the last row. Our test compares ACS with ESPRIT, so that it needs no
threshold. Another test would be that ACS resolves less than a given share of the pairs, at SNRs of 0, 10 and 20 dB. The
grid below shows the verdict for several such shares.""",
        thresholds,
        *(f"*{terms}:* {row[0].measured}" for terms, row in by_share.items()),
    ],
    "Fig. 3: paths": [
        """The paper does not claim that each single extra path raises the error. We test this stricter statement too, but
leave it out of the totals. It is hard to confirm, because the effect of one more path is often smaller than the interval,
and because ACS's error is already near its worst with five paths.""",
        grids.claims_grid("A stricter reading", stricter),
    ],
}
parts = [grids.legend()]
for topic, rows in sections.items():
    parts.append(grids.claims_grid(topic, rows))
    parts.append(grids.notes(notes[topic], *after.get(topic, [])))
parts.append(grids.claims_grid("Our own comparisons", results.level_terms()))
parts.append(
    grids.notes("""In the paper, the schemes differ in slots and in energy. In these rows both are equal. The rows are
not claims of the paper, so they are not in the totals. The last row concerns a scheme of our own, which
[notebook 14](14_spread_training.ipynb) introduces.""")
)
say("\n\n".join(parts))

# %% tags=["hide-input"]
# Count the verdicts
every = [claim for rows in sections.values() for claim in rows]
own = Counter(claim.as_published.verdict for claim in every)
best = Counter((claim.at_best or claim.as_published).verdict for claim in every)
say(f"""
**What to see.** The paper makes {own.total()} claims. With the paper's setup, {own["holds"]} hold in full and
{own["does not hold"]} do not hold. With our implementations, {best["holds"]} hold in full and {best["does not hold"]}
do not hold. The additional failures concern the count of operations and the behaviour of the baselines. The claims
differ greatly in importance, so these totals are no substitute for reading the rows.
""")

# %% [markdown]
# ## How far can the verdicts be trusted?
#
# - A **stated number** holds if it lies within our interval, after we widen the interval to allow for the paper's
#   rounding. The allowance is 0.5 dB, or 5% for a count. It is 2 dB where the paper says "around", and 0.7 dB for a
#   point that we read from a plot.
# - Where the paper gives **words instead of a number**, we chose the threshold, and the row states it. We also require
#   each claim to hold at every SNR, although the authors may have meant only the high ones. The grid in each row shows
#   where the claim fails.
# - We have published points only for Figs. 1a and 2. In the other figures, the settings of the fitted baselines are our
#   guesses, so a failure there may be our fault. We also chose the ranges of $L$ and of the SNR.
# - We fitted the baselines to Figs. 1a and 2, so the paper's statements about those curves hold largely by
#   construction. The agreement shows that baselines with such curves exist, and not that the authors used our settings.
# - Our OMP is not always better than the fitted one. It is better at a high SNR, but at a low SNR in Figs. 2 to 5 it is
#   often worse. Read both columns for those figures.
#
# The tests are in the folder [`claims/`](claims/results.py).
#
# ## Why compare in pairs?
#
# We call some leads certain although the bands of the two curves overlap. How is that possible?
#
# Some channels are easy for every scheme, and others are hard. This variation between channels causes most of the width
# of each band. But all schemes are run on the *same* channels, so the variation is common to them and cancels in their
# difference. The stored tables keep the mean of each **batch** of ten trials, which lets us see this. The plot shows
# the rate of Fig. 4a at an SNR of 10 dB.

# %% tags=["hide-input"]
# Draw the hundred batches
# Alt text: Left, the rates of ESPRIT and OMP vary together from batch to batch. Right, the histogram of their
#   difference is narrow and lies above zero.
ours, theirs = (scores("fig4a", scheme, snr_db=10) for scheme in ("esprit", "omp"))
_, (both, gap) = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")
both.plot(ours[:30], "o-", color=BLUE, ms=4, lw=0.8, label="ESPRIT")
both.plot(theirs[:30], "s--", color=ORANGE, ms=4, lw=0.8, label="OMP")
both.set(title="The first 30 batches", xlabel="Batch", ylabel="Rate (bit/s/Hz)")
both.legend()
gap.hist(ours - theirs, 25, color="#8DBFDF")
gap.axvline(0, color="k")
gap.set(
    title="ESPRIT minus OMP, in all 100 batches",
    xlabel="Difference (bit/s/Hz)",
    ylabel="Batches",
)
plt.show()

# %% [markdown]
# **What to see.** On the left, both rates vary by several bit/s/Hz from batch to batch, and they vary together. On the
# right, this common variation has cancelled, and the remaining difference is small and consistent. Computing the
# interval of the difference, instead of one interval for each scheme, is called a **paired** comparison. To see how
# much pairing helps, the next cell also breaks the pairs, by matching each batch of ESPRIT with a different batch of
# OMP.

# %%
from mmwave_lib.study.montecarlo import paired
from mmwave_lib.study.plots import committed

fig4a = committed("fig4a")  # the stored table
ours, theirs = (fig4a.batches(fig4a.one(s, snr_db=10)) for s in ("esprit", "omp"))
# `paired` resamples the 100 pairs, and returns the mean difference and its interval
in_pairs = paired(ours, theirs, np.subtract)
mismatched = paired(ours, np.roll(theirs, 1), np.subtract)

# %% tags=["hide-input"]
# Compare the two intervals
in_pairs, mismatched = Span(*in_pairs), Span(*mismatched)
print(f"in pairs:   a lead of {in_pairs:.2f} bit/s/Hz")
print(f"mismatched: a lead of {mismatched:.2f} bit/s/Hz")
assert mismatched.low < 0 < in_pairs.low

# %% [markdown]
# The two means are equal, but only the paired interval excludes zero. Every comparison in this chapter is paired
# whenever both schemes were run on the same channels.
#
# ## What we learnt
#
# The paper's statements about ESPRIT's own accuracy and number of pilots are correct, and most of its comparisons hold
# against the fitted baselines. In Fig. 1a, ESPRIT's leads over our versions of OMP and ACS are mostly smaller than its
# leads over the fitted versions. One reason is that the level at which OMP's error stops falling depends on OMP's
# stopping rule, and not only on its grid. NOMP, an off-grid baseline that the paper does not include, is more accurate
# than ESPRIT.
#
# The paper's count of ESPRIT's operations follows from its formula, but the formula omits most of the work. By our
# count, ESPRIT is much cheaper than OMP and slightly more expensive than ACS. Whether ESPRIT makes fewer bit errors
# than OMP depends on the detector.
#
# **This is the end of Part I, which covers the paper, and you may stop here.** Appendices
# [21](21_published_baselines.ipynb) and [22](22_more_evidence.ipynb) can be read now, if you want the evidence. The
# later parts are our own work. They begin by asking how much more accurate an estimator can be.
#
# **Try this**
#
# 1. What is the largest lead over the fitted OMP that the paper could have claimed at *every* SNR of Fig. 1a?
# 2. Suppose that a lead of more than 5 dB is claimed. What is the verdict if we measure 5.1 ± 0.3 dB? What is it if we
#    measure 4.0 ± 0.3 dB?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
over_omp = {("", snr): span for snr, span in leads["omp", "fitted"].items()}
(_, snr), weakest = min(over_omp.items(), key=lambda point: point[1].low)
verdicts = [above(over_omp, weakest.low + step).verdict for step in (-0.01, 0.01)]
assert verdicts == ["holds", "undecided"]
say(f"""
**Answer 1.** A claimed lead holds if all six intervals lie above it, so the lowest of their lower ends decides. That
end belongs to an SNR of {snr} dB, where the interval is {weakest.low:.1f} to {weakest.high:.1f} dB. Any claim below
{weakest.low:.1f} dB would therefore hold at every SNR. The paper's claim of 5 dB is not much larger.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
straddling, short = Span(5.1, 4.8, 5.4), Span(4, 3.7, 4.3)  # mean, low, high
verdicts = [above({"only": span}, 5).verdict for span in (straddling, short)]
assert verdicts == ["undecided", "does not hold"]
say(f"""
**Answer 2.** The interval from 4.8 to 5.4 dB contains the claimed 5 dB, so the verdict is *{verdicts[0]}*, although the
mean is above 5 dB. More trials could settle it either way. The interval from 3.7 to 4.3 dB lies entirely below 5 dB, so
in that case the claim *{verdicts[1]}*.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [The Cramér-Rao bound and maximum likelihood](13_bound_and_ml.ipynb).
#
# **Further reading for Part I**
#
# - R. W. Heath, N. González-Prelcic, S. Rangan, W. Roh and A. M. Sayeed, "An overview of signal processing techniques
#   for millimeter wave MIMO systems", *IEEE Journal of Selected Topics in Signal Processing*, 2016. A survey of channel
#   models, hybrid beamforming and channel estimation.
# - H. L. Van Trees, *Optimum Array Processing*, Wiley, 2002. The standard reference on beam patterns and on estimating
#   directions, including ESPRIT.
# - D. Tse and P. Viswanath, *Fundamentals of Wireless Communication*, Cambridge University Press, 2005. Chapter 2
#   derives the complex baseband model, and chapter 7 the MIMO channel in terms of angles.
