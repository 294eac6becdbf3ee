# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Spread training: choosing the antennas
#
# [Notebook 13](13_bound_and_ml.ipynb) showed that no unbiased estimator reads the paper's corner better than maximum
# likelihood (ML) does. But that limit belongs to the *measurements*, and we now choose our own. The paper measures the
# first 30 antennas of 64, because ESPRIT needs them evenly spaced. Maximum likelihood does not. How much does a better
# choice gain, and when does it backfire?
#
# The plots of many trials are stored runs, which `mmwave-esprit reproduce spread` makes afresh.

# %% tags=["parameters", "hide-input"]
# The size of the run
trials = 3
seed = 0
jobs = 1
out = None
scheduler = None

# %% tags=["hide-input"]
# Imports
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mmwave_lib import Paths, estimate, spread_antennas
from mmwave_lib.analysis.bounds import cramer_rao
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.model.channel import complex_normal, random_paths
from mmwave_lib.model.training import selection_beams
from mmwave_lib.study.lesson import agree, differ, find_drawings, say
from mmwave_lib.study.montecarlo import Run, paired
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.results import Results
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## Why is a corner a poor place to measure?
#
# Across an array, a path's phase is a straight line, whose slope gives the angle. So estimating a path is fitting a
# line to noisy points, and rebuilding the channel is reading that line at all 64 antennas. Let us do just that, forty
# times, with points from two different sets of antennas.


# %% tags=["lesson"]
def fitted_lines(antennas: np.ndarray) -> np.ndarray:
    """The error of forty fitted lines, at each of the 64 antennas."""
    # 5° on each measured phase
    noise = np.random.default_rng(0).normal(0, 5, (len(antennas), 40))
    # The true line is zero, so all that we fit is error
    slope, offset = np.polyfit(antennas, noise, 1)
    return offset + np.outer(np.arange(64), slope)


# %% tags=["lesson", "hide-input"]
# Draw the lines that each set of antennas gives
# Alt text: Forty lines fitted to noisy phases. Fitted to the first 30 antennas, they
#   fan out over the rest of the array. The wider the 30 antennas are spread, the closer
#   the lines stay to zero.
from drawings.slider import slider
from drawings.style import BLUE, RED


def fans(figure: Figure, last: float) -> None:
    choices = (np.arange(30), np.linspace(0, last, 30).round().astype(int))
    for axes, antennas in zip(figure.subplots(1, 2, sharey=True), choices, strict=True):
        lines = fitted_lines(antennas)
        axes.plot(lines, color=BLUE, lw=0.8, alpha=0.5)
        axes.plot(antennas, np.full(30, -12), "|", color=RED, ms=12, mew=2)
        axes.set(
            xlabel="Antenna",
            ylabel="Error of the fitted phase (degrees)",
            ylim=(-13, 13),
        )
        axes.set_title(
            f"30 antennas from 0 to {antennas[-1]}: RMS error {np.sqrt(np.mean(lines**2)):.1f}°"
        )
        axes.label_outer()


slider(fans, "Last antenna on the right", range(29, 64, 2), 63)

# %% [markdown]
# **What to see.** Orange ticks are the measured antennas, and each blue line is one fit. On the left the lines are
# pinched where we measured, and fan out beyond. A small error of slope has a long way to grow. This is the
# extrapolation of [notebook 08](08_fig2_rf_chains.ipynb). On the right, as many points with the same noise hold the
# line at both edges of the array. The distance from the first measured antenna to the last is the **aperture**, and it
# is what we should be buying.
#
# ## The same hardware, other antennas
#
# Can the training reach any antennas that we like? In eq. (11) of [notebook 02](02_training.ipynb), an antenna is
# switched on by giving it one of the first columns of $\mathbf{U}$, and off by giving it the last. Nothing there asks
# the chosen antennas to be neighbours. `spread_antennas` picks a set that includes both edges and repeats each
# separation as seldom as it can; we shall see why below. Such a set is a **sparse array**, and we call the training
# that uses it **spread training**. Its beams should pick out that set, and no longer the first 30.

# %%
spread = spread_antennas(64, 30)  # 30 of the 64
# Ten settings of the shifters, three beams in each
beams = selection_beams(spread, n_antennas=64, n_rf=4)
print(spread)

# %% tags=["hide-input"]
# Check the shifters and the beams
agree(
    "every phase shifter has modulus 1/8",
    np.abs(beams.analog),
    np.full((10, 64, 4), 1 / 8),
)
agree("the beams pick out the spread antennas", beams.matrix, np.eye(64)[:, spread])
differ(
    "the beams still pick out the first 30 antennas", beams.matrix, np.eye(64)[:, :30]
)

# %% [markdown]
# ## How much is aperture worth?
#
# The fan has a formula. Fit a line to $n$ points, each with noise of variance $w$, at antennas whose indices have mean
# $c$ and variance $s^2$. The fit has two independent errors. Its height at $c$ is a plain average, with variance
# $w / n$, and its slope has variance $w / (n s^2)$. At antenna $m$ the slope's error is multiplied by $m - c$, so the
# line's error there has the variance
#
# $$\frac{w}{n} \left(1 + \frac{(m - c)^2}{s^2}\right).$$
#
# Statisticians call such a factor the **leverage** of the point $m$. We need the mean of the slope's share over the
# whole array:
#
# $$\lambda = \frac{1}{64} \sum_{m=0}^{63} \frac{(m - c)^2}{s^2}.$$
#
# It is 1 if we measure every antenna, and large if we measure only near one edge.
#
# Now take one path of gain 1, measured in $M$ entries with noise of variance $v$. Half of the noise disturbs the phase
# and half the amplitude, so $w / n$ becomes $v / 2M$. The path has two such heights, its phase and its amplitude, and
# two slopes, one along the BS's array and one along the MS's. Adding the four errors gives
#
# $$\mathrm{NMSE} \ge \frac{v}{M} \left(1 + \frac{\lambda_\mathrm{BS} + \lambda_\mathrm{MS}}{2}\right).$$
#
# We expect this to equal the Cramér-Rao bound of [notebook 13](13_bound_and_ml.ipynb), and to be far lower for a wide
# set.

# %%
sets = {
    "first 30": np.arange(30),
    "middle 30": np.arange(17, 47),
    "spread": spread,
    "outer 30": np.r_[:15, 49:64],  # 15 at each edge
}
formula = {}
for name, antennas in sets.items():
    # λ, the same at the BS and the MS
    leverage = np.mean((np.arange(64) - antennas.mean()) ** 2) / antennas.var()
    formula[name] = (1 + leverage) / 900  # with v = 1
    print(f"{name:<10} λ = {leverage:5.2f}, NMSE {10 * np.log10(formula[name]):.1f} dB")

# %% tags=["hide-input"]
# Check the formula against the bound
one_path = Paths([0.3], [-0.2], [1])
agree(
    "for each set, the formula is the Cramér-Rao bound",
    list(formula.values()),
    [cramer_rao(one_path, a, a, noise_var=1).nmse for a in sets.values()],
)

# %% [markdown]
# ## A gain that the paper could have had
#
# The middle 30 antennas are as evenly spaced as the first 30, so the paper's own estimator can read them, at no cost.
# Let us measure what that is worth, on the same channels and the same noise.

# %% tags=["lesson"]
rng, errors = np.random.default_rng(0), []
for _ in range(200):
    channel = random_paths(rng, 5).channel(64, 64)
    noise = complex_normal(rng, (30, 30), 0.1 / 4)  # as trained at 10 dB
    choices = (sets["first 30"], sets["middle 30"])
    fits = [
        estimate(channel[np.ix_(a, a)] + noise, 5, bs_antennas=a, ms_antennas=a)
        for a in choices
    ]
    # Scored on all 64 antennas
    errors.append([nmse(channel, fit.channel(64, 64)) for fit in fits])

# %% tags=["lesson", "hide-input"]
# Compare the two, in pairs
gain, low, high = paired(*np.transpose(errors), lambda a, b: 10 * np.log10(a / b))
print(f"the middle gains ESPRIT {gain:.1f} dB (95% interval {low:.1f} to {high:.1f})")
assert low > 1

# %% [markdown]
# ## Why not take the two edges alone?
#
# By that formula the outer 30 antennas are best of all. But the bound is local: it assumes that we have found the right
# valley, and speaks only of how steep that one is. To see the others, ask how well a path from a *wrong* direction
# would match the measured antennas. That match, drawn against direction, is the beam pattern of
# [notebook 05](05_baselines.ipynb), for equal weights on the chosen antennas.

# %% tags=["lesson", "hide-input"]
# Draw each set of antennas beside its beam pattern
# Alt text: Five sets of antennas and their beam patterns. Wider sets have a narrower
#   main peak. The outer 30 antennas and the set of only nine have high sidelobes, while
#   the spread 30 do not.
offsets = np.linspace(0, 0.5, 2001)
sets["spread, only 9"] = spread_antennas(64, 9)
_, rows = plt.subplots(
    5, 2, figsize=(10, 6.6), width_ratios=[1, 1.6], sharex="col", layout="constrained"
)
for (name, antennas), (layout, beam) in zip(sets.items(), rows, strict=True):
    pattern = 20 * np.log10(
        np.abs(np.exp(1j * np.pi * np.outer(offsets, antennas)).mean(axis=1)) + 1e-6
    )
    first_null = np.argmax(np.diff(pattern) > 0)
    sidelobes = pattern[first_null:]
    print(
        f"{name:<16} sidelobes in view: highest {sidelobes.max():.1f} dB, median {np.median(sidelobes):.1f} dB"
    )
    layout.plot(np.arange(64), np.zeros(64), ".", color="0.8")
    layout.plot(antennas, 0 * antennas, "|", color="#D55E00", ms=18, mew=2)
    layout.set(yticks=[], title=name)
    beam.plot(offsets, pattern, color="#0072B2")
    beam.set(ylim=(-30, 2), ylabel="Power (dB)")
layout.set_xlabel("Antenna")
beam.set_xlabel("Distance from the true direction, in sine")
plt.show()

# %% [markdown]
# **What to see.** The peak at zero is the truth, and a wider aperture makes it narrower. The other peaks are its
# sidelobes, and a high one is a wrong direction that fits nearly as well. The outer 30 have one almost as high as the
# true peak, which leaves little margin for noise or for a second path. The irregular set keeps most of the aperture and
# has no sidelobe nearly so high. A *long* separation that occurs many times, as in the outer set, makes many pairs of
# antennas agree on the same wrong direction. Repeated short ones, as in the first 30, widen the main peak instead. So we
# avoid repeats of both kinds. With only nine antennas, high sidelobes come back in all directions.
#
# ## What does it gain, with the paper's 300 slots?
#
# Both schemes are told $L$. The bounds that we printed above promise several decibels over the corner, and ML adds what it
# gained over ESPRIT in notebook 13. The promise holds only while the search finds the right peaks, so it should fail
# first where the noise is strong.

# %% tags=["hide-input"]
# Simulate spread training, its bound and the paper's scheme
# Alt text: NMSE against SNR, for five and ten paths. Spread training lies far below
#   ESPRIT, and joins its own bound as the SNR rises.
snrs = range(-10, 21, 5)
options = {"esprit": {}, "spread": {}, "crb": {"spread": True}}
cases = [
    Case(
        scheme,
        snr,
        n_paths,
        options=options[scheme],
        variant="spread" if scheme == "crb" else "",
    )
    for scheme in options
    for n_paths in (5, 10)
    for snr in snrs
]
results = run.simulate(cases, name="spread, SNR")
_ = publish(
    run, "spread_snr", "Spread training against the paper's", results, split="n_paths"
)

# %% [markdown]
# **What to see.** Spread training, in orange, lies far below the paper's scheme, in blue, though the hardware, the
# slots and the energy are the same. From an SNR of 0 dB up, it leads by 9 dB or more. Of that, 2 to 4 dB is the change
# from ESPRIT to ML, and the rest is the antennas. On the right of each plot it has joined its own bound, in black. On
# the left it lifts off, and its lead shrinks: the bound assumes that every path is found, on its right peak.
#
# ## How few slots will do?
#
# Accuracy that we do not need can be traded for time. With $N_b$ settings at each end, the training exposes $3 N_b$
# antennas a side in $3 N_b^2$ slots. We shrink $N_b$ until spread training is no better than the paper's scheme with
# all its 300 slots, which a level line marks. The energy in a slot stays the same, so fewer slots also means less
# energy.


# %% tags=["hide-input"]
# Define how the plots are drawn
def draw(axes: Axes, table: Results) -> None:
    draw_curves(axes, table, x="pilots")
    # The paper's scheme, with all its slots
    axes.axhline(table.one("esprit").mean, color="#0072B2", linewidth=1)


# %% tags=["hide-input"]
# Simulate shorter trainings
# Alt text: NMSE against the number of slots, at three SNRs. Spread training reaches the
#   accuracy of the paper's 300 slots with far fewer, and leaves its bound at the
#   shortest trainings.
levels = [0, 10, 20]
cases = [Case("esprit", snr) for snr in levels]
for n_blocks in range(3, 11):
    cases += [Case("spread", snr, options={"n_blocks": n_blocks}) for snr in levels]
    cases += [
        Case(
            "crb", snr, options={"n_blocks": n_blocks, "spread": True}, variant="spread"
        )
        for snr in levels
    ]
results = run.simulate(cases, name="spread, slots")
by_slots = publish(
    run,
    "spread_slots",
    "How few slots will do? L = 5",
    results,
    draw,
    x="pilots",
    split="snr_db",
)

# %% [markdown]
# **What to see.** Follow the orange curve leftwards until it crosses the blue line: that is how few slots will do. At
# 20 dB it stays on its bound down to 48 slots, or 12 antennas. It leaves it at nine antennas, whose beam pattern we saw
# above.


# %% tags=["hide-input"]
# Read off the fewest slots
def fewest_slots(snr: int) -> int | None:
    """The fewest slots whose whole interval lies below the paper's mean."""
    paper = by_slots.one("esprit", snr_db=snr).mean
    return min(
        (
            r.pilots
            for r in by_slots.select(scheme="spread", snr_db=snr).rows
            if r.ci_high < paper
        ),
        default=None,
    )


say(f"""
**Spread training matches the paper's 300 slots with {fewest_slots(10)} slots** at an SNR
of 10 dB. It needs {fewest_slots(0)} at 0 dB, and {fewest_slots(20)} at 20 dB.
""")

# %% [markdown]
# ## What we learnt
#
# Most of the paper's error comes from extrapolating a corner to the whole array. Spreading the same 30 antennas removes
# it, with the same hardware, slots and energy. The gain lasts until the antennas are so few, or the SNR so low, that a
# sidelobe can outgrow the true peak.
#
# This chapter has compared spread training only with the paper's scheme. Selecting antennas is not the only way to use
# the whole aperture, because OMP's beams use it too. [Notebook 15](15_fair_comparison.ipynb) shows that Newtonised OMP
# (NOMP), which refines OMP's angles off the grid, matches the accuracy of spread training while sending OMP's pilots.
#
# **Try this**
#
# 1. Estimate five paths from the outer 30 antennas, at 10 dB. Do they beat the spread set, as the bound promises? Look
#    at the median and at the mean.
# 2. Take every second antenna. The aperture is wide and ESPRIT accepts it. What does `estimate` warn of?


# %% [markdown] tags=["answer"]
# ### Answer 1


# %% tags=["answer", "hide-cell"]
# Answer 1
def scores(antennas: np.ndarray) -> np.ndarray:
    rng, errors = np.random.default_rng(0), []
    for _ in range(200):
        channel = random_paths(rng, 5).channel(64, 64)
        block = channel[np.ix_(antennas, antennas)] + complex_normal(
            rng, (30, 30), 0.1 / 4
        )
        found = estimate(block, method="ml", bs_antennas=antennas, ms_antennas=antennas)
        errors.append(nmse(channel, found.channel(64, 64)))
    return np.array(errors)


outer, ours = scores(sets["outer 30"]), scores(spread)
middle, mean = (
    10 * np.log10(average(outer) / average(ours)) for average in (np.median, np.mean)
)
assert -1 < middle < 0 and mean > 5
say(f"""
**Answer 1.** No. In the median of 200 channels they beat the spread set by only
{-middle:.1f} dB: the formula promised a few tenths, since the gain's own error does not
fall with aperture. But their *mean* is {mean:.0f} dB worse. In
{np.mean(outer > 0.1):.0%} of the channels their NMSE is above -10 dB, against
{np.mean(ours > 0.1):.0%} for the spread set. A bound cannot warn of such failures, and
a median hides them.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
import warnings

even = np.arange(0, 60, 2)
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    found = estimate(
        Paths([np.radians(50)], [0], [1]).channel(64, 64)[np.ix_(even, even)],
        1,
        bs_antennas=even,
        ms_antennas=even,
    )
assert (
    "ambiguous" in str(caught[0].message)
    and abs(np.sin(found.aoa[0]) - (np.sin(np.radians(50)) - 1)) < 1e-9
)
say(f"""
**Answer 2.** It warns that the angles are ambiguous. The measured antennas are a whole
wavelength apart, so the phase increment is 2π sin θ, and sines that differ by 1 give
the same phases. The beam pattern has a second peak as high as the true one, called a
*grating lobe*. Here a path at 50° comes back at {np.degrees(found.aoa[0]):.1f}°.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [A fair comparison: equal slots and energy](15_fair_comparison.ipynb).
