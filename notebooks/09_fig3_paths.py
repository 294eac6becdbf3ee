# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Fig. 3: the number of paths
#
# All three schemes live on the channel being *sparse*: a handful of paths stand for 4,096 entries. The more paths there
# are, the less of a bargain that is. With the training fixed at about 250 slots, how fast does each scheme get worse?
#
# We can work out most of the answer beforehand, for ESPRIT by counting unknowns, and for ACS by counting slots. The
# figure is a stored run of 1,000 trials, as in [notebook 07](07_fig1_nmse.ipynb), and `mmwave-esprit reproduce fig3`
# makes it afresh.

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

import matplotlib.pyplot as plt
import numpy as np

from mmwave_lib.analysis.costs import acs_slots
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.study.lesson import agree, differ, find_drawings, say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.paper import paper_cases
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## What should a path cost ESPRIT?
#
# A path brings four real unknowns: two angles, and the two parts of its gain. Each unknown that we fit soaks up a
# little noise, and, as long as the path is found at all, the amount does not depend on how strong it is. So the energy
# of the error should grow in proportion to $L$. From 2 paths to 10, that is a factor of 5, or 7 dB.
#
# But the NMSE is that error *divided by the channel's power*, and the power is random too. It is the sum of $L$ squared
# gains, and its mean is 1 for every $L$. Its spread is another matter.

# %% tags=["lesson"]
rng = np.random.default_rng(0)
# The power of 200,000 random channels, for each number of paths
powers = {
    L: np.sum(abs(complex_normal(rng, (200_000, L), 1 / L)) ** 2, axis=1)
    for L in (2, 5, 10)
}

# %% tags=["lesson", "hide-input"]
# Draw the power of many random channels
# Alt text: The distribution of the channel's power for 2, 5 and 10 paths. With two
#   paths it has a long tail of weak channels, and with ten it stays near 0 dB.
from drawings.style import BLUE, GREEN, GREY, RED

_, axes = plt.subplots(figsize=(8, 3), layout="constrained")
for (L, power), colour, dashes in zip(
    powers.items(), (RED, GREY, BLUE), ("-", "--", "-."), strict=True
):
    axes.hist(
        10 * np.log10(power),
        np.arange(-16, 8, 0.25),
        density=True,
        histtype="step",
        color=colour,
        ls=dashes,
    )
    axes.plot([], [], dashes, color=colour, label=f"L = {L}")
axes.set(xlabel="Power of the channel (dB)", ylabel="Share of channels in each dB")
axes.legend()
plt.show()

# %% [markdown]
# **What to see.** Ten paths are hardly ever all weak at once, so their power stays near 0 dB. Two often are, and the
# orange curve has a long tail to the left. Such a channel is said to be in a **fade**. The same error is a much larger
# share of it, and so fades weigh heavily in the mean.
#
# What enters the NMSE is the mean of one over the power. For a sum of $L$ squared Rayleigh gains, that is
# $L / (L - 1)$, which exercise 4 derives. With the factor $L$ for the unknowns, we predict
#
# $$\mathrm{NMSE} \propto \frac{L^2}{L - 1}.$$
#
# The fades give back some of what few paths had gained: from 2 paths to 10 this grows from 4 to 11.1, only 4.4 dB. Let
# us check the new ingredient on the channels of the picture. Only without fades would that mean be 1.

# %% tags=["lesson"]
L = np.array(list(powers))  # 2, 5 and 10 paths
inverse = [np.mean(1 / power) for power in powers.values()]

# %% tags=["lesson", "hide-input"]
# Check the formula
agree("the mean of 1 / power is L / (L - 1)", inverse, L / (L - 1), tolerance=0.02)
differ(
    "the mean of 1 / power is 1, as the mean power is",
    inverse,
    np.ones(3),
    at_least=0.3,
)

# %% [markdown]
# ## What does a path cost ACS?
#
# ACS narrows down on each path in stages ([notebook 05](05_baselines.ipynb)). A stage splits a sector into $K$ parts,
# and measures $KL$ sectors at one end against $KL$ at the other. Then the whole search is repeated for each of the $L$
# paths. So the cost of a stage grows as $L^3$, and a fixed budget soon pays for very few. After $S$ stages the grid has
# $L K^S$ directions.
#
# The paper's budget is 375 slots. We give ACS the $K$ and $S$ that did best within it, in a trial run on other
# channels, and always at least one stage.

# %% tags=["lesson", "hide-input"]
# Draw what ACS can afford
# Alt text: Left: the slots of one stage of ACS grow with the number of paths, and pass
#   the budget at eight. Right: the grid that the budget allows shrinks from thousands
#   of directions to fewer than 64.
chosen = {
    c.n_paths: (c.options["branching"], c.options["n_stages"])
    for c in paper_cases("fig3")
    if c.scheme == "acs"
}
_, (cost, grid) = plt.subplots(1, 2, figsize=(10, 3.5), layout="constrained")
cost.bar(list(chosen), [acs_slots(n, 2, 1, 4) for n in chosen], color=GREEN)
cost.axhline(375, color="k", ls="--", label="The whole budget")
cost.set(
    title="The price of one stage, with K = 2", ylabel="Slots, by the paper's formula"
)
bars = grid.bar(
    list(chosen), [n * K**S for n, (K, S) in chosen.items()], color=GREEN, log=True
)
grid.bar_label(
    bars,
    [f"K = {K}\nS = {S}" for K, S in chosen.values()],
    fontsize=8,
    padding=2,
    bbox={"color": "w", "pad": 0},
)
grid.axhline(64, color="k", ls="--", label="One direction to a beamwidth", zorder=0)
grid.set(
    title="The grid that the budget buys",
    ylabel="Directions at each end",
    ylim=(5, 1e5),
)
for axes in (cost, grid):
    axes.set(xlabel="Number of paths, L", xticks=list(chosen))
    axes.legend()
plt.show()

# %% [markdown]
# **What to see.** On the left, from eight paths on a single stage costs more than the whole budget. On the right, note
# the logarithmic scale. With two or three paths ACS can afford thousands of directions. From five on it has fewer than
# the 64 that the array can tell apart. A path is then often far down the side of the nearest grid point's beam, or
# outside it altogether, and no gain can make that point stand for it. We expect a cliff, with four paths halfway up.
#
# ## The figure
#
# We had only the paper's text for this figure, and it does not give the axis, so 2 to 10 paths is our choice. ESPRIT
# sends 243 slots and OMP 256, whatever $L$ is.

# %% tags=["hide-input"]
# Run and draw Fig. 3
# Alt text: Fig. 3, NMSE against the number of paths at three SNRs. ESPRIT and OMP rise
#   gently, with ESPRIT lower. ACS rises steeply to about 0 dB between three and five
#   paths.
results = run.simulate(paper_cases("fig3"), name="fig3")
# Paths along the axis, and a plot for each SNR
draw = partial(draw_curves, x="n_paths")
full = publish(
    run,
    "fig3",
    "Fig. 3: NMSE against the number of paths",
    results,
    draw,
    x="n_paths",
    split="snr_db",
)

# %% [markdown]
# **What to see.** ESPRIT and OMP rise gently, and ACS climbs its cliff between three paths and five. Past the cliff it
# is the same in all three plots, since noise is not its trouble. ESPRIT's band is widest at two paths, where the fades
# are deepest. The small dips in its curve are within the bands.
#
# ## Reading the result

# %% tags=["hide-input"]
# Put the figure into words
schemes = ("esprit", "omp", "acs")
loss = {
    s: full.one(s, n_paths=10, snr_db=10).mean - full.one(s, n_paths=2, snr_db=10).mean
    for s in schemes
}
points = [(n, snr) for n in range(2, 11) for snr in (0, 10, 20)]
best = [
    min(schemes, key=lambda s: full.one(s, n_paths=n, snr_db=snr).mean)
    for n, snr in points
]
assert set(best) == {"esprit"}
pair = full.one("esprit", n_paths=2, snr_db=10)
say(f"""
From 2 to 10 paths at 10 dB, ESPRIT loses {loss["esprit"]:.1f} dB, where we predicted
4.4. Do not make too much of so close a match: its point at two paths is only known to
lie between {pair.ci_low:.1f} and {pair.ci_high:.1f} dB. OMP loses {loss["omp"]:.1f} dB
and ACS {loss["acs"]:.1f} dB. Of these three schemes, ESPRIT has the lowest mean at every
point of the figure. Remember that it sends four times the baselines' energy in each slot,
and that both baselines are tied to a grid. [Notebook 15](15_fair_comparison.ipynb) gives the
schemes equal energy, and adds an off-grid baseline.
""")

# %% [markdown]
# ## What we learnt
#
# For a scheme that fits the paths, each one costs a fixed amount of error, and the loss is gentle. ACS is a real rival
# with two or three paths. With more it runs out of slots while its sectors are still wider than the array's beam, and
# no SNR makes up for that. Its curve shows the budget, more than the method.
#
# **Try this**
#
# 1. Give ACS five stages with ten paths. How good is it at 20 dB, and how many slots does it send?
# 2. Go on to 30 paths at 10 dB. Has OMP caught up with ESPRIT?
# 3. What does the formula predict for a single path? What would you see if you simulated it?
# 4. On paper: the sum $x$ of $L$ squared Rayleigh gains, each of mean power 1, has the probability density
#    $x^{L-1} e^{-x} / (L-1)!$. The channel's power is $x / L$. Derive the mean of one over that power.

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
(row,) = (
    Run(5).simulate([Case("acs", 20, 10, options={"branching": 2, "n_stages": 5})]).rows
)
assert row.pilots == 5000 and row.mean < -10
say(f"""
**Answer 1.** About {row.mean:.0f} dB, for {row.pilots:,} slots. ACS is not a bad
estimator, only an expensive one: four chains could measure all 4,096 entries of the
channel in 1,024 slots.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
settings = {"esprit": {"n_blocks": 9}, "omp": {"n_beams": 32}}
a, b, c, d = (
    r.mean
    for r in Run(8)
    .simulate([Case(s, 10, n, 4, settings[s]) for n in (5, 30) for s in settings])
    .rows
)
assert b - a > 4 and abs(d - c) < 1.5
say(f"""
**Answer 2.** Yes, as nearly as a short run can tell. Over 8 trials, ESPRIT gives
{c:.0f} dB and OMP {d:.0f} dB. With five paths, ESPRIT led by {b - a:.0f} dB.
""")

# %% [markdown] tags=["answer"]
# ### Answer 3

# %% tags=["answer", "hide-cell"]
# Answer 3
# One path in each channel
inverse = 1 / abs(complex_normal(np.random.default_rng(0), (1_000_000,))) ** 2
typical = [
    np.median(inverse.reshape(-1, count).mean(axis=1))
    for count in (10, 100, 1000, 10_000)
]
assert min(np.diff(typical)) > 1.5
say(f"""
**Answer 3.** Infinity. A lone path fades so often that the mean of one over its power
does not exist. A simulation still prints a number, but it creeps up with the number of
trials: with 10, 100, 1,000 and 10,000, the mean is typically {
    ", ".join(f"{value:.1f}" for value in typical)
}. A mean NMSE for one Rayleigh path says as much about the length
of the run as about the estimator.
""")

# %% [markdown] tags=["answer"]
# ### Answer 4

# %% tags=["answer", "hide-cell"]
# Answer 4
from math import factorial

from scipy.integrate import quad

integral, _ = quad(lambda x: 5 / x * x**4 * np.exp(-x) / factorial(4), 0, np.inf)
agree("for five paths the integral is 5/4", integral, 5 / 4, tolerance=1e-6)
say(r"""
**Answer 4.** Multiply the density by $L / x$, and use $\int_0^\infty x^n e^{-x} dx = n!$. The mean is then
$L (L-2)! / (L-1)! = L / (L - 1)$. For $L = 1$ the integrand behaves as $1/x$ near zero, so the integral diverges, as
exercise 3 found.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Fig. 4: spectral efficiency](10_fig4_spectral_efficiency.ipynb).
