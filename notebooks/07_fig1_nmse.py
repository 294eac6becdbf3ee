# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Fig. 1: accuracy against SNR
#
# We now have three ways to learn a channel: the paper's training with ESPRIT, and the two baselines of
# [notebook 05](05_baselines.ipynb), OMP and ACS. The paper says that its own is the most accurate, though it sends the
# fewest pilots. Is it?
#
# No formula settles that, so we do what the authors did: invent many channels, let each scheme loose on them, and
# average the errors. Measuring by random experiment is called the **Monte Carlo** method. This notebook does one trial
# by hand, shows why a few hundred may not be enough, and only then draws the figure. Every later figure is made the
# same way.
#
# The figures shown are stored runs of 1,000 trials, which the command `mmwave-esprit reproduce fig1` makes afresh. The
# few trials set in the folded cell below only check that the code still runs as it did. Set `trials` above 20, or
# change a setting, and the notebook shows your own run.

# %% tags=["parameters", "hide-input"]
# The size of the run
trials = 5
seed = 0
jobs = 1
out = None
scheduler = None

# %% tags=["hide-input"]
# Imports
from functools import partial

import matplotlib.pyplot as plt
import numpy as np

from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.model.channel import random_paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.study.data import published_points
from mmwave_lib.study.lesson import agree, differ, find_drawings, say
from mmwave_lib.study.montecarlo import Run, interval
from mmwave_lib.study.paper import paper_cases
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## What happens in one trial?

# %% tags=["lesson", "hide-input"]
# Draw one trial
# Alt text: Flow chart of one trial. One random channel goes to three schemes, each of
#   which trains and estimates. Their estimates are scored against the true channel.
from drawings import experiment
from drawings.style import BLUE, RED

experiment.one_trial()

# %% [markdown]
# **What to see.** Two rules keep the contest honest. All three schemes meet the *same* channel, so none can be luckier
# than another. Such trials are called **paired**. And no estimator sees $\mathbf{H}$: it gets only what its own beams
# bring through the hardware. (ESPRIT and ACS are also told the number of paths, and OMP the noise power.) The truth
# goes round by the grey road, to the judge.
#
# The random channel is the paper's. Each path's two angles are drawn evenly from -60° to 60°. Its gain is a complex
# Gaussian number, called a **Rayleigh gain**: any phase is as likely as any other, and now and then the path is very
# weak. On average the paths share a power of 1. Both ends have 64 antennas and 4 RF chains, and the SNR is
# $1/\sigma^2$, where $\sigma^2$ is the noise power at one antenna.
#
# The score is the NMSE of [notebook 04](04_gains_and_metrics.ipynb): the energy of the error over the energy of the
# channel, in decibels. Guessing zero scores 0 dB, and -20 dB is one part in a hundred. Here is the picture in code, at
# an SNR of 10 dB.

# %% tags=["lesson"]
rng = np.random.default_rng(1)
truth = random_paths(rng, 5)
channel = truth.channel(64, 64)

links, answers = {}, {}
for name in ("esprit", "omp", "acs"):
    # Hides H, and counts what is sent
    links[name] = Link(channel, Hardware(), noise_var=0.1, rng=rng)
    # Train and estimate, with the paper's settings
    answers[name] = SCHEMES[name].run(links[name], 5)
    score = 10 * np.log10(nmse(channel, answers[name].channel(64, 64)))
    slots, n_found = links[name].slots, len(answers[name])
    label = SCHEMES[name].label
    print(f"{label:<7}{slots:>5} slots {n_found:>3} paths {score:>7.1f} dB")

# %% tags=["lesson", "hide-input"]
# Draw the three answers near the strongest path
# Alt text: A magnified view of one path. ESPRIT's estimate lies on it, OMP uses several
#   grid points around it, and ACS takes the nearest grid point.
_, panels = plt.subplots(
    1, 3, figsize=(10, 3.7), sharex=True, sharey=True, layout="constrained"
)
centre = np.sin([truth.aod[0], truth.aoa[0]])
for axes, (name, found), grid in zip(
    panels, answers.items(), (0, 150, 320), strict=True
):
    look, points = SCHEMES[name], (2 * np.arange(grid) + 1) / max(grid, 1) - 1
    axes.plot(
        *np.meshgrid(*(points[abs(points - c) < 0.04] for c in centre)),
        ".",
        color="0.7",
        ms=3,
    )
    size = 20 + 250 * abs(found.gains / truth.gains[0])
    axes.scatter(
        np.sin(found.aod),
        np.sin(found.aoa),
        size,
        look.colour,
        marker=look.marker,
        alpha=0.7,
        lw=0,
    )
    axes.plot(*centre, "k+", ms=15)
    axes.set(title=look.label, xlabel="Sine of the AoD", aspect="equal")
    axes.set(xlim=centre[0] + [-0.03, 0.03], ylim=centre[1] + [-0.03, 0.03])
    axes.locator_params(nbins=4)
panels[0].set_ylabel("Sine of the AoA")
plt.show()

# %% [markdown]
# **What to see.** We have zoomed in on the strongest path, the black cross. Grey dots are the directions that a
# baseline may choose from, its *grid*, and a larger marker is a stronger estimated path. ESPRIT has no grid, and lands
# on the cross. ACS takes the one grid point nearest to it, and keeps the rounding error. OMP has a coarser grid, and
# makes up for it by mixing neighbours from either side. That is why it reports many more paths than there are.
#
# ## How many trials are enough?
#
# One trial proves little, for another channel would give other scores. Let us run ESPRIT on 300 channels, and look at
# all of them before we average.

# %% tags=["lesson"]
ratios = []
for _ in range(300):
    H = random_paths(rng, 5).channel(64, 64)
    found = SCHEMES["esprit"].run(Link(H, Hardware(), 0.1, rng), 5)
    ratios.append(nmse(H, found.channel(64, 64)))  # a ratio of energies, not yet in dB
ratios = np.array(ratios)

# %% tags=["lesson", "hide-input"]
# Draw the scores, and their mean as it settles
# Alt text: Left: a histogram of 300 scores, with a tail of bad trials that puts the
#   mean above the median. Right: the running mean, which jumps at each bad trial.
scores, running = 10 * np.log10([ratios, np.cumsum(ratios) / np.arange(1, 301)])
_, (spread, settling) = plt.subplots(1, 2, figsize=(10, 3.3), layout="constrained")
spread.hist(scores, 30, color="#8DBFDF")
spread.axvline(np.median(scores), color="k", ls=":", label="Median")
spread.axvline(running[-1], color=RED, label="Mean of the ratios")
spread.set(xlabel="Score of one trial (dB)", ylabel="Trials")
spread.legend()
settling.plot(np.arange(1, 301), running, color=BLUE)
settling.set(xlabel="Trials so far", ylabel="Their NMSE (dB)")
plt.show()
say(f"""
**What to see.** On the left, the luckiest and the unluckiest trial are
{np.ptp(scores):.0f} dB apart. On the right, the mean sinks slowly and then jumps
whenever a bad trial comes in, because eq. (26) averages the ratios and not their
decibels. The single worst makes {ratios.max() / ratios.sum():.0%} of the whole sum.
Scores that behave like this are called **heavy-tailed**. Their mean lies above their
**median**, the middle score.
""")

# %% [markdown]
# So how far can we trust the mean of 300? We could repeat the whole experiment many times and watch it scatter, but
# that is costly. The **bootstrap** fakes the repeats. It draws 300 scores from those that we have, allowing the same
# one to come up twice, and takes their mean. After a few thousand such draws, the range that holds the middle 95% of
# the means is the **95% interval**. It is the shaded band of every figure here.
#
# We compute it twice: for all the trials, and as it would have been had the worst one not come up.


# %% tags=["lesson"]
def bootstrap(ratios: np.ndarray) -> np.ndarray:
    # Each row is one pretended experiment
    repeats = rng.choice(ratios, (10_000, len(ratios)))
    return np.quantile(repeats.mean(axis=1), [0.025, 0.975])


for what, kept in (
    ("all 300 trials", ratios),
    ("without the worst", np.sort(ratios)[:-1]),
):
    low, high = 10 * np.log10(bootstrap(kept))
    print(f"{what:<18} from {low:.1f} to {high:.1f} dB")

# %% tags=["lesson", "hide-input"]
# Check the figures' bands against it
agree(
    "the figures' bands reach as far from the mean as this interval",
    bootstrap(ratios) - ratios.mean(),
    interval(ratios, seed=0) - ratios.mean(),
    tolerance=0.1,
)
differ(
    "a figure's band holds 95% of the single trials",
    np.quantile(ratios, [0.025, 0.975]),
    interval(ratios, seed=0),
    0.2,
)

# %% [markdown]
# One trial in 300 decides whether the band is wide or narrow. So never drop a trial for looking odd, and distrust a
# short run: if it happens to miss the rare disasters, it is both too good and too sure of itself. Our figures use 1,000
# trials and keep them all. Where one of their bands suddenly widens, think of this picture.
#
# Remember too that a band says how well we know the *mean*. It does not say what one channel will do, which varies far
# more.
#
# ## What does each scheme spend?
#
# Accuracy can be bought, with time or with power, so we should look at the bill before the result. The link kept it for
# us.

# %% tags=["lesson", "hide-input"]
# Draw the slots and the energy of each scheme
# Alt text: Three rectangles whose width is the number of slots and whose height is the
#   energy of a slot. ESPRIT's is the narrowest, and four times as tall as those of OMP
#   and ACS.
spent = {
    SCHEMES[name].label: (link.slots, link.energy / link.slots)
    for name, link in links.items()
}
experiment.budgets({"The terms of Fig. 1": spent})

# %% [markdown]
# **What to see.** Each rectangle is as wide as the training is long, and its area is the energy sent. The paper's
# scheme is much the shortest, as the paper says. It is also four times as tall. Its power constraint allows it an
# energy of $N_\mathrm{RF} = 4$ in each slot. The paper does not state its baselines' energy. We infer 1, at which
# an OMP of 20 atoms matches its curve ([notebook 21](21_published_baselines.ipynb)). We give ACS 1 too, though 1/4 fits
# its curve better. We reproduce the figure on those terms here, and level the field in
# [notebook 15](15_fair_comparison.ipynb).
#
# ## Fig. 1a: five paths
#
# A **case** is one point of one curve: a scheme, an SNR and any options, such as
# `Case("omp", 20, options={"energy": 4})`. `Run(30).simulate(cases)` would put each case through 30 paired trials.
# Below, `paper_cases` lists the cases of a figure, and `publish` draws the means.
#
# We had the paper's text but not its figures. The **published points** are read off the plots on the authors'
# conference slides, which cover only Figs. 1a and 2.
#
# What should we expect? If noise is an estimator's only enemy, then 10 dB less noise should give 10 dB less error: a
# straight line. If something else limits it too, such as a grid, the line must bend and level off at a floor.

# %%
# Alt text: Fig. 1a, NMSE against SNR. ESPRIT falls in a straight line through its
#   published points. OMP falls more slowly, and ACS levels off.
published = published_points("fig1a")
results = run.simulate(paper_cases("fig1a"), name="fig1a")
five = publish(
    run, "fig1a", "Fig. 1a: L = 5", results, partial(draw_curves, published=published)
)

# %% [markdown]
# **What to see.** Lower is better, and T is the number of slots. The blue line is straight, and runs through its hollow
# markers: the paper's own curve reproduces. ACS levels off at the floor of its grid, and OMP falls more slowly than
# ESPRIT. In this figure both of our baselines lie below their hollow markers, by several decibels at the highest SNR.
# [Notebook 21](21_published_baselines.ipynb) finds settings that would explain the difference.
#
# ## Fig. 1b: ten paths
#
# Twice the paths are twice the unknowns, to be found from the same measurements, so ESPRIT should lose about 3 dB. ACS
# has a worse problem, since each of its stages costs more with every path. The paper gives it 3,000 slots here. By its
# formula, that buys three stages that split a sector in two, where before they split it in four.

# %% tags=["hide-input"]
# Run and draw Fig. 1b
# Alt text: Fig. 1b, NMSE against SNR with ten paths. ESPRIT falls in a straight line,
#   OMP bends at the highest SNR, and ACS is flat.
results = run.simulate(paper_cases("fig1b"), name="fig1b")
ten = publish(run, "fig1b", "Fig. 1b: L = 10", results)

# %% [markdown]
# **What to see.** Every curve has moved up. ACS has moved most, and is now flat: its grid has shrunk from 320
# directions to 80, and that floor lies above the noise. OMP bends at the far right, where it has used up its 50 atoms.
#
# ## Reading the result

# %% tags=["hide-input"]
# Put the figures into words
pairs = [
    (five.one("esprit", snr_db=snr), value)
    for snr, value in published["esprit", 4].items()
]
gap = max(abs(row.mean - value) for row, value in pairs)
reach = max(max(row.ci_high - row.mean, row.mean - row.ci_low) for row, _ in pairs)
inside = sum(row.ci_low <= value <= row.ci_high for row, value in pairs)
lead = {
    snr: five.one("omp", snr_db=snr).mean - five.one("esprit", snr_db=snr).mean
    for snr in (-5, 20)
}
say(f"""
In Fig. 1a our ESPRIT curve is within {gap:.1f} dB of every published point. That is as
close as 1,000 trials can tell, because our 95% intervals reach up to {reach:.1f} dB from
the mean, and they contain {"all" if inside == len(pairs) else f"{inside} of the"} {len(pairs)}
published points. Another seed would move our points by a similar amount.

Doubling the paths costs ESPRIT
{ten.one("esprit", snr_db=10).mean - five.one("esprit", snr_db=10).mean:.1f} dB at an SNR
of 10 dB, where counting unknowns led us to expect 3. With five paths, its lead over OMP
grows from {lead[-5]:.1f} dB at an SNR of -5 dB to {lead[20]:.1f} dB at 20 dB. This is a
lead over two baselines that are tied to a grid. At high SNR, the off-grid estimator NOMP
is more accurate than ESPRIT, using only OMP's measurements
([notebook 15](15_fair_comparison.ipynb)).
""")

# %% [markdown]
# ## What we learnt
#
# A point on a curve is the mean of many trials, and its band says how well that mean is known. The paper's own curve
# reproduces, and so, at high SNR, does the order of the three schemes. At high SNR our baselines are better than the
# published ones, so ESPRIT's margins are smaller than the paper's. What if everyone had more hardware?
#
# **Try this**
#
# 1. Give OMP an `"energy"` of 4, as ESPRIT has. Who wins at -5 dB?
# 2. Average the 300 scores in decibels, and not as ratios. Does ESPRIT look better or worse? Could it ever go the other
#    way?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
ours, theirs = (
    row.mean
    for row in Run(20)
    .simulate([Case("esprit", -5), Case("omp", -5, options={"energy": 4})])
    .rows
)
assert theirs < ours
say(f"""
**Answer 1.** OMP does, with {theirs:.1f} dB against {ours:.1f} dB over 20 trials. But
now we have been unfair the other way, for it also has nearly twice the slots.
[Notebook 15](15_fair_comparison.ipynb) levels both.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
of_decibels, of_ratios = np.mean(10 * np.log10(ratios)), 10 * np.log10(np.mean(ratios))
assert of_decibels < of_ratios - 0.5
say(f"""
**Answer 2.** Better: {of_decibels:.1f} dB in place of {of_ratios:.1f}. It can never go
the other way. The mean of the logarithms is the logarithm of the geometric mean, and
that is never above the ordinary mean. Before you compare curves from two papers, find
out which mean each took.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Fig. 2: the number of RF chains](08_fig2_rf_chains.ipynb).
