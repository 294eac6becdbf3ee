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
# Every claim of the paper's Sections III-D and IV, judged twice. **On its own terms** means by its formulas, and against
# baselines [fitted to its published points](21_published_baselines.ipynb). **Against our best** means against our stronger
# baselines, and by what is really sent or computed. "It" is the paper's scheme. [The rules](#the-rules) follow the table.

# %% tags=["hide-input"]
from collections import Counter

from claims import costs, results
from claims.rules import Span, above, as_markdown, decibels, scores

from mmwave_lib.study.lesson import say

sections = {
    "Pilots": costs.pilot_claims(),
    "Operations": costs.operation_claims(),
    "Fig. 1: NMSE": results.fig1(),
    "Fig. 2: RF chains": results.fig2(),
    "Fig. 3: paths": results.fig3(),
    "Fig. 4: rate": results.fig4(),
    "Fig. 5: bit errors": results.fig5(),
}
claims = [claim for section in sections.values() for claim in section]
own, best = (
    Counter(c.as_published.verdict for c in claims),
    Counter((c.at_best or c.as_published).verdict for c in claims),
)
summary = [f"| Of {len(claims)} claims | On the paper's own terms | Against our best |", "| :-- | --: | --: |"]
summary += [
    f"| {verdict} | {own[verdict]} | {best[verdict]} |"
    for verdict in ("holds", "holds in part", "undecided", "does not hold")
]
sections["Our own comparisons"] = results.level_terms()
say("\n".join(summary) + "".join(f"\n\n**{title}**\n\n{as_markdown(rows)}" for title, rows in sections.items()))

# %% [markdown]
# ## The rules
#
# No verdict is typed in. The tests in [`claims/`](claims/results.py) read the tables in `figures/`, so if those change, the
# verdicts change with them.
#
# - An **ordering or a bound** is tested at each point that it covers. A point is *true* if its whole 95% interval is on the
#   claimed side, *false* if it is all on the other, and *open* if it straddles the threshold.
# - A claim **holds** if all its points are true. It is **undecided** if none is false and some are open. With a false point it
#   **holds in part** if at least a quarter are true, and otherwise **does not hold**.
# - A **stated number** holds if it lies in our interval, widened by its rounding: 0.5 dB, or 5% for a count. The paper's
#   "around" gets 2 dB.
# - Where the paper gives **words and no number**, the threshold is ours, and the row states it. We also ask each claim to hold
#   at every SNR, where a reader of the paper might take it to speak of the high ones. The row names the points.
# - We have published points only for Figs. 1a and 2. Elsewhere the fitted baselines are carried over from those, and the
#   ranges of $L$ and of the SNR are our choice.
# - Our OMP is the stronger at high SNR. At low SNR in Figs. 2 to 5 the fitted one is, so read both columns there.
#
# ## Why compare in pairs?
#
# Some channels are easy for every scheme, and some hard. That luck is most of the width of each curve's band, and it is the
# *same* luck, since all the schemes meet the same channels. So we take the difference channel by channel, where the luck
# cancels, and put the interval on that. (The tables keep the means of 100 batches of ten trials, and we resample those.)
#
# Here is what it changes. The two rates below have intervals that overlap, and yet one is clearly the larger.

# %%
from claims.rules import compare, table

rows = [table("fig4a").one(scheme, snr_db=10) for scheme in ("esprit", "omp")]
for row in rows:
    print(f"{row.scheme:<7} {Span(row.mean, row.ci_low, row.ci_high):.2f} bit/s/Hz")
lead = compare(scores("fig4a", "esprit", snr_db=10), scores("fig4a", "omp", snr_db=10))
print(f"paired lead: {lead:.3f} bit/s/Hz")
assert rows[0].ci_low < rows[1].ci_high and lead.low > 0

# %% [markdown]
# ## What we learnt
#
# What the paper says of its own accuracy and its own pilots is sound, and most of its comparisons hold against the baselines
# that it ran. Its margins shrink against baselines that are run better, and the floor that it finds in OMP belongs to a rule
# for stopping. Its count of operations follows from its formula, but the formula leaves out most of the work. Its lead over
# OMP in bit errors turns on the OMP and on the detector.
#
# **Try this**
#
# 1. By how many decibels could the paper have claimed to beat the fitted OMP at *every* SNR of Fig. 1a?
# 2. Make up an interval that straddles a threshold, and one on its wrong side. What verdicts do they get?

# %% tags=["answer", "hide-cell"]
# Answer 1
leads = [
    decibels(*(scores("published_fig1a", s, "fitted", snr_db=snr) for s in ("omp", "esprit")))
    for snr in range(-5, 21, 5)
]
least = min(span.low for span in leads)
assert above(dict(enumerate(leads)), least - 0.01).verdict == "holds"
say(f"The lowest end of the six paired intervals is {least:z.1f} dB, so any margin below that holds everywhere.")

# %% tags=["answer", "hide-cell"]
# Answer 2
verdicts = [above({"only": span}, 5).verdict for span in (Span(5.1, 4.8, 5.4), Span(4, 3.7, 4.3))]
assert verdicts == ["undecided", "does not hold"]
say(f"The first is *{verdicts[0]}*, though its mean is above the threshold, and the second *{verdicts[1]}*.")
