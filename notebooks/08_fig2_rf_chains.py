# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Fig. 2: the number of RF chains
#
# An RF chain is the costly part of the radio, the reason why we have 4 of them for 64 antennas. Suppose that we could
# afford 8, or 16, while the training stays as short as it was, at about 250 slots. Four times the chains bring four
# times the measurements, so we might hope for a quarter of the error: 6 dB. The paper reports 22 dB for its own scheme.
# Where could the other 16 come from?
#
# We predict the gain first, and then draw the figure. The figure is a stored run of 1,000 trials, as in
# [notebook 07](07_fig1_nmse.ipynb), and `mmwave-esprit reproduce fig2` makes it afresh.

# %% tags=["parameters", "hide-input"]
# The size of the run
trials = 3
seed = 0
jobs = 1
out = None
scheduler = None

# %% tags=["hide-input"]
# Imports
from functools import partial

import numpy as np

from mmwave_lib import estimate
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.model.channel import random_paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.model.training import sound_block
from mmwave_lib.study.data import published_points
from mmwave_lib.study.lesson import agree, differ, find_drawings, say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.paper import paper_cases
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## How large a corner do the slots buy?
#
# In the training of [notebook 02](02_training.ipynb), one setting of the phase shifters exposes $N_\mathrm{RF} - 1$
# antennas. A block of that many slots measures a square tile of $\mathbf{H}$ with that side. With more chains a tile
# takes more slots, but it is much larger.

# %% tags=["lesson", "hide-input"]
# Draw the three corners
# Alt text: The part of the channel that is measured in about 250 slots: 27 x 27 entries
#   with 4 RF chains, 42 x 42 with 8, and 60 x 60 with 16.
from drawings import training

training.corners({4: 9, 8: 6, 16: 4})

# %% [markdown]
# **What to see.** The orange square is the tile that one block of slots measures, and grey is never measured. The three
# trainings take nearly the same time. With 4 chains, most of the channel has to be guessed from a small corner. With
# 16, nearly all of it is measured.
#
# That suggests three separate gains from 4 chains to 16.
#
# 1. **More entries.** The same few paths are fitted to $60^2$ noisy numbers in place of $27^2$. The error of an average
#    falls in proportion to the number of things averaged, so this should be worth $10 \log_{10}(60^2 / 27^2)$, or 7 dB.
# 2. **More energy.** The paper's power constraint lets the mobile send an energy of $N_\mathrm{RF}$ in each slot, so
#    each entry has a noise variance of $\sigma^2 / N_\mathrm{RF}$. Four times the chains are four times the power:
#    6 dB.
# 3. **Less guessing.** To **extrapolate** is to continue a fit beyond the data. A small error in a path's phase
#    increment does little harm inside the corner, and grows with every antenna past its edge. We have no formula for
#    this yet, so we measure it.
#
# We can take the third apart from the other two by scoring each estimate twice: on the corner alone, and on the whole
# array. On the corner we expect a gain of 7 + 6 dB. Whatever the whole array adds to that is the third gain.


# %% tags=["lesson"]
def two_scores(n_rf: int, side: int) -> np.ndarray:
    """ESPRIT's NMSE at an SNR of 10 dB: on the corner, and on the whole channel."""
    rng, ratios = np.random.default_rng(0), []
    # The same 60 channels on every call
    for truth in [random_paths(rng, 5) for _ in range(60)]:
        link = Link(
            truth.channel(64, 64), Hardware(n_rf_bs=n_rf, n_rf_ms=n_rf), 0.1, rng
        )
        found = estimate(sound_block(link, range(side), range(side))[0], 5)
        ratios.append(
            [nmse(truth.channel(n, n), found.channel(n, n)) for n in (side, 64)]
        )
    return 10 * np.log10(np.mean(ratios, axis=0))


few, many = two_scores(n_rf=4, side=27), two_scores(n_rf=16, side=60)
entries, energy = 10 * np.log10([60**2 / 27**2, 16 / 4])
on_corner, on_whole = few - many  # the gain from 4 chains to 16, by each score

# %% tags=["lesson", "hide-input"]
# Check the prediction
agree(
    "on the corner, entries and energy explain the gain",
    on_corner,
    entries + energy,
    tolerance=0.05,
)
differ(
    "on the whole array, entries and energy explain the gain",
    on_whole,
    entries + energy,
    at_least=0.3,
)

# %% tags=["lesson", "hide-input"]
# Add up the three gains
say(f"""
| From 4 chains to 16 | Gain |
| --- | --: |
| More entries and more energy, as predicted | {entries + energy:.1f} dB |
| The same, as measured on the corner | {on_corner:.1f} dB |
| Less extrapolation: it costs {few[1] - few[0]:.1f} dB from 27 antennas, and {many[1] - many[0]:.1f} dB from 60 | {on_whole - on_corner:.1f} dB |
| **In all**, over these 60 channels | **{on_whole:.1f} dB** |
""")

# %% [markdown]
# So the paper's 22 dB is no mystery. But note that 6 dB of it is a stronger transmitter, and, as far as we can infer,
# the baselines were not given one.
#
# What should they gain? OMP listens on more beams at once, so its slots pay for 64 beams at each end in place of 32.
# Its beams already span the whole array, and it has only the first of the three gains: 6 dB. ACS spends its extra
# chains on more stages, each of which halves the spacing of its grid.
#
# ## The figure
#
# The paper states one pilot count for each scheme: 243, 256 and 312. Blocks and stages come in whole numbers, so we
# take the nearest settings, and the legend gives the slots that were really sent.
#
# | Chains | ESPRIT: settings at each end | OMP: beams at each end | ACS: stages |
# | --- | --- | --- | --- |
# | 4 | 9 | 32 | 2 |
# | 8 | 6 | 48 | 5 |
# | 16 | 4 | 64 | 10 |
#
# We keep OMP's two ends alike, which gives it 288 slots with 8 chains; 64 beams at the BS and 32 at the MS would give
# exactly 256. ACS gets the most stages that fit 312.5 slots by the paper's formula. Each splits a sector in $K = 2$,
# which beat every larger $K$ in a trial run on other channels. That formula allows fractions of a slot, so the real
# count can be far higher ([notebook 06](06_pilots_and_complexity.ipynb)).

# %% tags=["hide-input"]
# Run and draw Fig. 2
# Alt text: Fig. 2, NMSE against SNR with 4, 8 and 16 RF chains. ESPRIT follows its
#   published points, and improves much more with the chains than OMP does. ACS stays
#   near 0 dB with 4 chains.
published = published_points("fig2")
results = run.simulate(paper_cases("fig2"), name="fig2")
draw = partial(draw_curves, published=published)  # lay the paper's points over ours
full = publish(
    run, "fig2", "Fig. 2: 4, 8 and 16 RF chains, L = 5", results, draw, split="n_rf"
)

# %% [markdown]
# **What to see.** Read from left to right. ESPRIT's line drops far with each doubling of the chains, and stays on its
# published markers. OMP's drops by much less. Our OMP is mostly worse than the published one at low SNR, but it keeps
# falling where the published curve goes flat ([notebook 21](21_published_baselines.ipynb)). ACS is useless with 4
# chains: two stages make a grid of only 20 directions, far coarser than the array's beam, so its estimate is little
# better than zero.
#
# ## Reading the result

# %% tags=["hide-input"]
# Compare the gains with the paper's
schemes = ("esprit", "omp", "acs")
gain = {
    s: full.one(s, n_rf=4, snr_db=10).mean - full.one(s, n_rf=16, snr_db=10).mean
    for s in schemes
}
omp_gaps = np.array(
    [
        full.one("omp", n_rf=n_rf, snr_db=snr).mean - value
        for n_rf in (4, 8, 16)
        for snr, value in published["omp", n_rf].items()
    ]
)
say(f"""
At 10 dB, going from 4 to 16 RF chains gains ESPRIT {gain["esprit"]:.1f} dB, OMP
{gain["omp"]:.1f} dB and ACS {gain["acs"]:.1f} dB. The paper reports 22, 5 and 15 dB.

Our OMP is worse than the published one at {np.sum(omp_gaps > 0)} of the {len(omp_gaps)}
points, by up to {omp_gaps.max():.1f} dB. At the other points it is better, by up to
{-omp_gaps.min():.1f} dB.
""")

# %% [markdown]
# ## What we learnt
#
# The paper's curves for its own scheme reproduce. More chains help it in three ways at once: more entries, more energy,
# and less extrapolation. The last is a warning about the 4-chain design, which loses many decibels by guessing most of
# the array from one corner. [Notebook 14](14_spread_training.ipynb) recovers most of that loss with no new hardware.
#
# **Try this**
#
# 1. Give ESPRIT an `"energy"` of 1 at every number of RF chains. How much of its gain from 4 to 16 is left?
# 2. With 16 RF chains, use the `"stacking"` (13, 13) of Fig. 1, which now is a small window on a large corner. Does
#    that choice matter?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
level = [
    Case("esprit", 10, 5, n_rf, {"n_blocks": blocks, "energy": 1})
    for n_rf, blocks in ((4, 9), (16, 4))
]
free = [
    Case("esprit", 10, 5, n_rf, {"n_blocks": blocks})
    for n_rf, blocks in ((4, 9), (16, 4))
]
a, b, c, d = (row.mean for row in Run(20).simulate(level + free).rows)
assert abs((c - d) - (a - b) - 6) < 1
say(f"""
**Answer 1.** Over 20 trials, {a - b:.0f} dB of {c - d:.0f}. The rest was the fourfold
energy, worth the 6 dB that we predicted. Even with it taken away, ESPRIT gains far more
from the chains than OMP does.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
options = [{"n_blocks": 4}, {"n_blocks": 4, "stacking": (13, 13)}]
scaled, fixed = (
    row.mean
    for row in Run(15)
    .simulate([Case("esprit", 10, 5, 16, each) for each in options])
    .rows
)
assert abs(fixed - scaled) < 1
say(f"""
**Answer 2.** Hardly: over 15 trials it gives {fixed:.1f} dB, against {scaled:.1f} dB
for the default of (26, 26). A smaller window is a shorter array, but it has more
positions to slide to, and the two effects nearly cancel. The optimum is broad, as
[notebook 04](04_gains_and_metrics.ipynb) found.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Fig. 3: the number of paths](09_fig3_paths.ipynb).
