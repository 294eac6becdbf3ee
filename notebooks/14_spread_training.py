# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Which 30 antennas should we measure?
#
# The paper measures the first 30 antennas of 64, because ESPRIT needs them evenly spaced. Maximum likelihood does not,
# and the same training can expose any antennas at the same cost. How much does a better choice gain, and when does it
# backfire?
#
# The command `mmwave-esprit reproduce spread` runs this notebook at full size.

# %% tags=["parameters"]
trials = 3
seed = 0
jobs = 1
out = None
scheduler = None

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from mmwave_lib import Paths, estimate, spread_antennas
from mmwave_lib.analysis.bounds import cramer_rao
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.model.channel import complex_normal, random_paths
from mmwave_lib.model.training import selection_beams
from mmwave_lib.study.lesson import agree, differ, say
from mmwave_lib.study.montecarlo import Run, paired
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.results import Results
from mmwave_lib.study.trial import Case

run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## The same hardware, other antennas
#
# In eq. (11), an antenna is switched on by giving it one of the first columns of $\mathbf{U}$, and off by giving it the
# last. Nothing there asks the chosen antennas to be neighbours. `spread_antennas` picks a set that includes both ends
# and repeats each separation as seldom as it can.

# %%
spread = spread_antennas(64, 30)
beams = selection_beams(spread, n_antennas=64, n_rf=4)
print(spread)
agree("every phase shifter has modulus 1/8", np.abs(beams.analog), np.full((10, 64, 4), 1 / 8))
agree("the beams pick out the spread antennas", beams.matrix, np.eye(64)[:, spread])
differ("the beams pick out the first 30", beams.matrix, np.eye(64)[:, :30])

# %% [markdown]
# ## Why aperture wins
#
# Across an array, a path's phase is a straight line, so estimating a path is fitting a line. A line fitted to points at
# one end is a poor guide to the other, because a small error in the slope grows with the distance.
#
# Let the measured indices have mean $c$ and variance $s^2$. As in any regression, the slope adds a variance at antenna
# $m$ that is proportional to $(m - c)^2 / s^2$. Call its mean over all 64 antennas the leverage $\lambda$. A path has
# four real unknowns. The gain's two parts each cost $v / 2N$, for $N$ entries with noise $v$, and each end's slope
# costs $\lambda$ times as much. For one path of unit gain,
#
# $$\mathrm{NMSE} \ge \frac{v}{N} \left(1 + \frac{\lambda_\mathrm{BS} + \lambda_\mathrm{MS}}{2}\right).$$
#
# We expect this to equal the bound of [notebook 13](13_bound_and_ml.ipynb), and to be far lower for a wide set.

# %%
sets = {
    "first 30": np.arange(30),
    "middle 30": np.arange(17, 47),
    "spread": spread,
    "two end blocks": np.r_[:15, 49:64],
}
for name, antennas in sets.items():
    leverage = np.mean((np.arange(64) - antennas.mean()) ** 2) / antennas.var()
    bound = cramer_rao(Paths([0.3], [-0.2], [1]), antennas, antennas, noise_var=1).nmse
    agree(f"{name}: leverage {leverage:.2f}, bound {10 * np.log10(bound):.1f} dB", (1 + leverage) / 900, bound)

# %% [markdown]
# ## A gain that the paper could have had
#
# The middle 30 antennas are as evenly spaced as the first 30, so the paper's own estimator can read them, at no cost. Let us
# measure what that is worth, on the same channels and the same noise.

# %% tags=["lesson"]
rng, errors = np.random.default_rng(0), []
for _ in range(200):
    channel, noise = random_paths(rng, 5).channel(64, 64), complex_normal(rng, (30, 30), 0.1 / 4)  # as trained at 10 dB
    ends = (sets["first 30"], sets["middle 30"])
    fits = [estimate(channel[np.ix_(a, a)] + noise, 5, bs_antennas=a, ms_antennas=a) for a in ends]
    errors.append([nmse(channel, fit.channel(64, 64)) for fit in fits])
moved = paired(*np.transpose(errors), lambda first, middle: 10 * np.log10(first / middle))
assert moved[1] > 1
say(
    "Over 200 channels, ESPRIT gains **{:.1f} dB** from the middle antennas (95% interval {:.1f} to {:.1f}).".format(
        *moved
    )
)

# %% [markdown]
# ## Where sidelobes come in
#
# By that formula the two end blocks are best of all. But the bound is local: it assumes that we have found the right
# peak. The beam patterns show what could go wrong.

# %% tags=["hide-input"]
offsets = np.linspace(0, 0.5, 2001)
sets["spread, only 12"] = spread_antennas(64, 12)
_, rows = plt.subplots(5, 2, figsize=(10, 6.6), width_ratios=[1, 1.6], sharex="col", layout="constrained")
for (name, antennas), (layout, beam) in zip(sets.items(), rows, strict=True):
    pattern = 20 * np.log10(np.abs(np.exp(1j * np.pi * np.outer(offsets, antennas)).mean(axis=1)) + 1e-6)
    first_null = np.argmax(np.diff(pattern) > 0)
    sidelobes = pattern[first_null:]
    print(f"{name:<16} sidelobes in view: highest {sidelobes.max():.1f} dB, median {np.median(sidelobes):.1f} dB")
    layout.plot(np.arange(64), np.zeros(64), ".", color="0.8")
    layout.plot(antennas, 0 * antennas, "|", color="#D55E00", ms=18, mew=2)
    layout.set(yticks=[], title=name)
    beam.plot(offsets, pattern, color="#0072B2")
    beam.set(ylim=(-30, 2), ylabel="Power (dB)")
layout.set_xlabel("Antenna")
beam.set_xlabel("Distance from the true direction, in sine")
plt.show()

# %% [markdown]
# **What to see.** A *sidelobe* is a false peak of the beam, away from the true direction. The end blocks have sidelobes almost as high as the main lobe, so a little noise or a second path makes the search
# pick the wrong fringe. The irregular set keeps most of the aperture and pushes the sidelobes well down. With few
# antennas they rise again, all over the sky.
#
# ## At the paper's 300 slots

# %%
snrs = range(-10, 21, 5)
options = {"esprit": {}, "spread": {}, "crb": {"spread": True}}
cases = [
    Case(scheme, snr, n_paths, options=options[scheme], variant="spread" if scheme == "crb" else "")
    for scheme in options
    for n_paths in (5, 10)
    for snr in snrs
]
results = run.simulate(cases, name="spread, SNR")
by_snr = publish(run, "spread_snr", "Spread training against the paper's", results)

# %% [markdown]
# ## With fewer slots
#
# With $N_b$ blocks at each end, the training exposes $3 N_b$ antennas a side in $3 N_b^2$ slots. We shrink $N_b$ until
# spread training is no better than the paper's scheme with all its 300 slots, which the level lines mark. The energy in
# a slot stays the same, so fewer slots also means less energy.

# %%
levels = [0, 10, 20]
cases = [Case("esprit", snr) for snr in levels]
for n_blocks in range(3, 11):
    cases += [Case("spread", snr, options={"n_blocks": n_blocks}) for snr in levels]
    cases += [Case("crb", snr, options={"n_blocks": n_blocks, "spread": True}, variant="spread") for snr in levels]


def draw(axes: Axes, table: Results) -> None:
    draw_curves(axes, table, x="pilots")
    for row, dashes in zip(table.select(scheme="esprit").rows, ("-", "--", ":"), strict=True):
        axes.axhline(row.mean, color="#0072B2", linestyle=dashes, linewidth=1)


results = run.simulate(cases, name="spread, slots")
by_slots = publish(run, "spread_slots", "How few slots will do? L = 5", results, draw, x="pilots")

# %% [markdown]
# ## Reading the result


# %% tags=["hide-input"]
def lead(n_paths: int) -> str:
    gains = [
        by_snr.one("esprit", n_paths=n_paths, snr_db=snr).mean - by_snr.one("spread", n_paths=n_paths, snr_db=snr).mean
        for snr in snrs
        if snr >= 0
    ]
    return f"{min(gains):.1f} to {max(gains):.1f} dB"


def fewest_slots(snr: int) -> int | None:
    """The fewest slots whose whole interval lies below the paper's mean."""
    paper = by_slots.one("esprit", snr_db=snr).mean
    return min((r.pilots for r in by_slots.select(scheme="spread", snr_db=snr).rows if r.ci_high < paper), default=None)


def above_bound(table: Results, **where: int) -> str:
    return f"{table.one('spread', **where).mean - table.one('crb', **where).mean:z.1f} dB"


say(f"""
From 0 to 20 dB, spread training beats the paper's scheme by {lead(5)} with five paths and by {lead(10)} with ten. About 2 dB of that
is the step from ESPRIT to maximum likelihood, which [notebook 13](13_bound_and_ml.ipynb) measures; the rest is the antennas.
**It matches the paper's 300 slots with {fewest_slots(0)} slots at 0 dB, {fewest_slots(10)} at 10 dB and
{fewest_slots(20)} at 20 dB.**

The distance to the bound is the price of picking wrong peaks, whether sidelobes or noise. With 30 antennas and ten paths
it is {above_bound(by_snr, n_paths=10, snr_db=10)} at 10 dB and {above_bound(by_snr, n_paths=10, snr_db=-5)} at -5 dB.
With five paths at 20 dB, where noise hides almost no path, it is {above_bound(by_slots, pilots=108, snr_db=20)} with 18
antennas, {above_bound(by_slots, pilots=48, snr_db=20)} with 12 and {above_bound(by_slots, pilots=27, snr_db=20)} with 9.
""")

# %% [markdown]
# ## What we learnt
#
# Most of the paper's error comes from extrapolating a corner to the whole array. Spreading the same 30 antennas removes
# it, with the same hardware, slots and energy. The gain lasts until the antennas are so few, or the SNR so low, that a
# wrong peak can outgrow the right one.
#
# **Try this**
#
# 1. Estimate five paths from the two end blocks, at -10 dB and at 10 dB. Do they beat the spread set, as the bound promises?
# 2. Take every second antenna. The aperture is wide and ESPRIT accepts it. What does `estimate` warn of?


# %% tags=["answer", "hide-cell"]
# Answer 1
def median_db(antennas: np.ndarray, snr_db: float) -> float:
    rng, errors = np.random.default_rng(0), []
    for _ in range(60):
        channel = random_paths(rng, 5).channel(64, 64)
        block = channel[np.ix_(antennas, antennas)] + complex_normal(rng, (30, 30), 10 ** (-snr_db / 10) / 4)
        errors.append(
            nmse(channel, estimate(block, method="ml", bs_antennas=antennas, ms_antennas=antennas).channel(64, 64))
        )
    return 10 * np.log10(np.median(errors))


low, high = (median_db(sets["two end blocks"], snr) - median_db(spread, snr) for snr in (-10, 10))
assert abs(high) < 1
say(f"""Hardly. In the median of 60 channels they differ from the spread set by {low:+.1f} dB at -10 dB and {high:+.1f} dB at
10 dB. The formula promised only a few tenths of a decibel, since the gain's own error does not fall with aperture.""")

# %% tags=["answer", "hide-cell"]
# Answer 2
import warnings

even = np.arange(0, 60, 2)
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    found = estimate(
        Paths([np.radians(50)], [0], [1]).channel(64, 64)[np.ix_(even, even)], 1, bs_antennas=even, ms_antennas=even
    )
assert "ambiguous" in str(caught[0].message) and abs(np.sin(found.aoa[0]) - (np.sin(np.radians(50)) - 1)) < 1e-9
say(f"""That angles are ambiguous. A whole wavelength apart, sines that differ by 1 give the same phases, and a path at 50° comes
back at {np.degrees(found.aoa[0]):.1f}°.""")
