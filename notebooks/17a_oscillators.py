# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Oscillators: phase noise and frequency offset
#
# A radio signal rides on a sine wave, here of 28 GHz, called the **carrier**. A circuit called an **oscillator** makes
# it. The BS measures every phase against its own copy of that wave, and the two copies drift apart. The paper takes them
# to agree through all 300 slots. What if they do not, and can we mend it? This chapter is our own work.
#
# The plots of many trials are stored runs, which `mmwave-esprit reproduce hardware` makes afresh.

# %% tags=["parameters", "hide-input"]
# The size of the run
trials = 1
seed = 0
jobs = 1
out = None
scheduler = None

# %% tags=["hide-input"]
# Imports
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from mmwave_lib import Array, Paths, Sounding
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.model.drift import Oscillator
from mmwave_lib.model.link import Hardware, Link, shifter_errors
from mmwave_lib.model.training import sound_block
from mmwave_lib.schemes.phases import SlotPhases
from mmwave_lib.study.contenders import best_forms, contenders
from mmwave_lib.study.lesson import agree, differ, find_drawings, say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.results import Results
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)
rng = np.random.default_rng(0)

# %% [markdown]
# ## How does the phase drift?
#
# All that the BS hears in slot $t$ is turned by the phase $\beta_t$ between the two oscillators, which has three parts:
#
# $$\beta_t = \omega t + \sum_{s \le t} u_s + v_t.$$
#
# If the two frequencies differ, the phase advances by $\omega$ in each slot. That is the **carrier frequency offset**.
# The other two parts are **phase noise**: a slow **random walk** with Gaussian steps $u_s$, and a fast **jitter** $v_t$
# that is independent in each slot.

# %% tags=["lesson", "hide-input"]
# Draw the three parts over one training
_, plots = plt.subplots(1, 3, figsize=(10.5, 2.7), dpi=85, layout="constrained")
parts = {
    "Offset, 0.3° a slot": (0, 0, 0.3),
    "Random walk, steps of 0.5°": (0, 0.5, 0),
    "Jitter of 2°": (2, 0, 0),
}
for axes, (title, part) in zip(plots, parts.items(), strict=True):
    axes.plot(np.degrees(Oscillator(*part).phases(np.arange(300.0), rng)), lw=1)
    axes.set(title=title, xlabel="Slot")
plots[0].set_ylabel("Phase (degrees)")
plt.show()

# %% [markdown]
# **What to see.** The three scales differ. A small offset adds up to 90° over the training: with slots of 1 µs, this
# one is 830 Hz, or 0.03 parts in a million of 28 GHz.
#
# One part of $\beta_t$ can never be found. Add a constant to every $\beta_t$ and take it from the phase of every gain,
# and the data stay the same. No beam depends on that constant either. So we score each estimate after turning it by the
# one **common phase** that fits best.
#
# ## Can we estimate the phases with the paths?
#
# The BS's four RF chains share its oscillator. So the four outputs $\mathbf{y}_t$ of a slot share one phase, which
# spoils only one of their eight real numbers. Let $\mathbf{h}_t$ be what the paths found so far predict, and
# $\mathcal{J}_t$ its Jacobian. After a small change $\boldsymbol{\delta}$ of the paths, the residual is about
#
# $$\mathbf{r}_t = \mathbf{y}_t - \mathbf{h}_t - \mathcal{J}_t \boldsymbol{\delta} - j \mathbf{h}_t \beta_t.$$
#
# We take the phases to be Gaussian, with a covariance $\mathbf{C}$. The likeliest step then minimises
#
# $$\frac{2}{\sigma^2} \sum_t \lVert \mathbf{r}_t \rVert^2 + \boldsymbol{\beta}^T \mathbf{C}^{-1} \boldsymbol{\beta}.$$
#
# The first term is the squared error of [notebook 13](13_bound_and_ml.ipynb). The second is called the **prior**,
# because it holds what we know before we measure: large phases are unlikely. This is linear least squares, and so one
# move of Gauss-Newton. Here it is for one path between arrays of 16 antennas, with random beams and a jitter of 8°.

# %% tags=["lesson"]
T, noise_var, jitter = 100, 0.1, np.radians(8)
slot = np.arange(T).repeat(4)  # of each output
W = 1j ** rng.integers(4, size=(16, 4 * T)) / 4
F = 1j ** rng.integers(4, size=(16, T))[:, slot] / 4
m, guess = np.arange(16), Paths([0.3], [-0.5], [0.95])
a, b = (vector[:, 0] for vector in guess.steering(16, 16))


def heard(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (W.conj().T @ a) * (b.conj() @ F)


phases = jitter * rng.standard_normal(T)
y = np.exp(1j * phases)[slot] * heard(a, b) + complex_normal(rng, (4 * T,), noise_var)

h = 0.95 * heard(a, b)
by_path = [h, 1j * h, heard(1j * m * a, b), heard(a, 1j * m * b)]  # gain, AoA, AoD
by_phase = 1j * h * (slot == np.arange(T)[:, None])
J = np.vstack((by_path, by_phase))  # one row for each real unknown


def step(variance: float) -> np.ndarray:
    """The slots' phases, less their mean, if C is this variance times the identity."""
    prior = np.diag([0] * 4 + [noise_var / 2 / variance] * T)
    solved = np.linalg.solve((J.conj() @ J.T).real + prior, (J.conj() @ (y - h)).real)
    return solved[4:] - solved[4:].mean()


# %% tags=["lesson", "hide-input"]
# Draw the fitted phases against the true ones, and check them against the library's
_, plots = plt.subplots(
    1, 2, figsize=(8, 3.2), sharex=True, sharey=True, layout="constrained"
)
true = np.degrees(phases - phases.mean())
priors = {"No prior": 1e6, "With the prior": jitter**2}
for axes, (title, variance) in zip(plots, priors.items(), strict=True):
    fitted = np.degrees(step(variance))
    axes.plot(true, fitted, ".")
    axes.axline((0, 0), slope=1, color="k", lw=0.8)
    axes.set_title(f"{title}: off by {np.std(fitted - true):.0f}° RMS")
    axes.set_xlabel("True phase (degrees)")
plots[0].set(ylabel="Fitted phase (degrees)", ylim=(-45, 45))
plt.show()

atoms = Sounding(Array(16), Array(16), combiner=W, precoder=F, paired=True).atoms
library = SlotPhases()  # it is told neither the noise nor the jitter
library.extend(np.full(T, 4))
library.update(y, atoms, atoms.increments(guess), guess.gains)
learnt = library.variances[0]
print(f"the library finds a jitter of {np.degrees(learnt**0.5):.1f}°")
agree("its phases are those of our step", library.phases, step(learnt), 0.15)
differ("its phases are those of a step with no prior", library.phases, step(1e6), 0.3)

# %% [markdown]
# **What to see.** Each dot is a slot. With no prior, a slot whose beams happen to miss the path has its phase fitted to
# noise: the worst lies off the scale. The prior holds such slots near zero.
#
# The library learns $\mathbf{C}$ from the data, turns each slot back, and fits the paths again. We call that **phase
# tracking**. It runs only when the residual shows errors of phase.
#
# ## What if the offset is large?
#
# Tracking starts from paths that are roughly right. But we find a path by adding up what the slots read in its
# direction, and an offset of 25° a slot turns those readings round and round, so that they cancel. The cure is to
# multiply each reading by the conjugate of the one before. The product has the phase $\omega$ in every slot, and so the
# products add up.

# %% tags=["lesson"]
turning = np.exp(1j * np.radians(25) * slot) * heard(a, b)
turning += complex_normal(rng, (4 * T,), noise_var)
sines = np.linspace(-1, 1, 65)
grid = np.exp(1j * np.pi * np.outer(m, sines))  # antennas x directions
at_bs, at_ms = W.conj().T @ grid, F.T @ grid.conj()  # outputs x directions
matched = (at_bs[:, :, None] * at_ms[:, None]).conj() * turning[:, None, None]
readings = matched.reshape(T, 4, 65, 65).sum(axis=1)  # slots x AoAs x AoDs

plain = readings.sum(axis=0)
products = np.sum(readings[1:] * readings[:-1].conj(), axis=0)
offset = np.angle(products.ravel()[abs(products).argmax()])

# %% tags=["lesson", "hide-input"]
# Draw both sums, and check the offset
from drawings.style import RED

_, plots = plt.subplots(1, 2, figsize=(7.5, 3.5), sharey=True, layout="constrained")
# Each is drawn as a share of the peak that it has with no offset.
steady = np.sum(abs(heard(a, b).reshape(T, 4)) ** 2, axis=1)
sums = {
    "The sum of the readings": abs(plain) ** 2 / steady.sum() ** 2,
    "The sum of their products": abs(products) / (steady[1:] @ steady[:-1]),
}
for axes, (title, height) in zip(plots, sums.items(), strict=True):
    axes.pcolormesh(sines, sines, height, cmap="Blues", vmin=0, vmax=0.5)
    axes.plot(np.sin(guess.aod), np.sin(guess.aoa), "o", mfc="none", mec=RED, ms=18)
    axes.set(title=title, xlabel="Sine of the AoD", aspect="equal")
plots[0].set_ylabel("Sine of the AoA")
plt.show()
agree("the highest sum of products has the phase 25°", np.degrees(offset), 25, 0.15)

# %% [markdown]
# **What to see.** The ring is the path, and with no offset both plots would be dark there. On the left it is lost. On the
# right it stands alone, and the phase of that peak is the offset. The scan does this whenever its first fit is poor.
#
# ## What does an offset do to the paper's training?
#
# That training measures three BS antennas in each setting of the combiner, for 30 slots. So an offset puts the phase
# $30 \omega k$ on the antennas of setting $k$.

# %% tags=["lesson", "hide-input"]
# Draw what an offset does to the paper's corner
turning = Link(Paths([0], [0], [1]), Hardware(), 0, rng, offset_deg=0.3)
stairs = np.degrees(np.angle(sound_block(turning, range(30), range(30))[0][:, 0]))
_, axes = plt.subplots(figsize=(6.5, 2.8), dpi=85, layout="constrained")
axes.plot(stairs, "o", ms=4, label="A path from broadside, with the offset")
axes.plot(
    3 * (np.arange(30) - 1) + stairs[0], "k--", lw=1, label="A path 1° away, with none"
)
axes.set(xlabel="Antenna of the BS", ylabel="Phase (degrees)")
axes.legend()
plt.show()

# %% [markdown]
# **What to see.** The staircase is almost a straight line, and a straight line is a direction. ESPRIT takes it for one,
# and moves every path. Tracking has only the small steps to go by, and a leak can hide those.
#
# ## Can one repeated setting measure it?
#
# A simple cure is to send the combiner's first setting again at the end.

# %% tags=["lesson", "hide-input"]
# Draw the two trainings in time
from drawings import training

training.repeated_setting()

# %% [markdown]
# **What to see.** In the two orange boxes of the lower row, the same beams hear the same channel, leak and all. Only the
# phase has moved on, by $270 \omega$. To stay within 300 slots the MS gives up one of its ten settings, so each box is
# three slots shorter. We try it with faulty shifters.

# %% tags=["lesson"]
faults = shifter_errors(rng, Hardware(), phase_deg=2, gain_db=0.3)
link = Link(Paths([0.3], [-0.5], [1]), Hardware(), 0.1, rng, faults, offset_deg=0.3)
corner, _ = sound_block(link, range(30), range(27))  # 270 slots
again, _ = sound_block(link, range(3), range(27))  # 27 more
per_slot = np.angle(np.vdot(corner[:3], again), deg=True) / 270

# %% tags=["lesson", "hide-input"]
# Check the offset that the repeat measures
agree("the repeated setting shows an offset of 0.3° a slot", per_slot, 0.3, 0.05)
by_another = np.angle(np.vdot(corner[3:6], again), deg=True) / 243
differ("a different setting shows that offset too", by_another, 0.3, 0.2)

# %% [markdown]
# ## How much drift can each scheme bear?
#
# To be fair, the other schemes must get the scan's cures. ESPRIT and spread training can run in three **forms**: uncorrected, with
# tracking, and with the repeated setting too. OMP can run with tracking or without. All three find a large offset by
# trying many. A cure can cost more than it gains, so each point shows the form that
# did best there. OMP stops at 25 atoms, and all have the budget of [notebook 15](15_fair_comparison.ipynb).


# %% tags=["hide-input"]
# Define how the plots are drawn and printed
labels = {
    "jitter_deg": "Jitter (degrees RMS)",
    "walk_deg": "Random walk (degrees RMS a slot)",
    "offset_deg": "Frequency offset (degrees a slot)",
}


def along(table: Results, name: str) -> Results:
    """The rows that have this impairment."""
    return Results([row for row in table.rows if getattr(row, name)], table.parameters)


def three_plots(axes: Axes, table: Results) -> None:
    figure = axes.figure
    figure.set_size_inches(11, 4.8)
    axes.remove()
    for plot, name in zip(figure.subplots(1, 3, sharey=True), sizes, strict=True):
        rows = [row._replace(variant="") for row in best_forms(along(table, name)).rows]
        draw_curves(plot, Results(rows, table.parameters), name)
        plot.get_legend().remove()
        plot.set(xlabel=labels[name], xscale="log", ylim=(-54, 4))
        plot.set_xticks(sizes[name], [f"{size:g}" for size in sizes[name]])
        plot.minorticks_off()
        plot.label_outer()
    names = [SCHEMES[scheme].label for scheme in dict.fromkeys(r.scheme for r in rows)]
    place = {"loc": "outside lower center", "ncols": 6, "frameon": False}
    figure.legend(plot.get_lines(), names, **place)


def every_form(table: Results) -> str:
    return "\n\n".join(along(table, name).table(name) for name in sizes)


# %% tags=["hide-input"]
# Simulate each part of the drift alone
sizes = {
    "jitter_deg": [1, 3, 10, 30],
    "walk_deg": [0.1, 1, 3, 10],
    "offset_deg": [0.03, 0.3, 3, 10, 25],
}
cases = []
for name in sizes:
    for size in sizes[name]:
        cases += contenders(10, **{name: size})
shorter = replace(run, trials=max(1, trials // 5))
results = shorter.simulate(cases, name="hardware, oscillators")
title = "One part of the drift at a time, each scheme at its best, SNR 10 dB, L = 5"
full = publish(
    run, "hardware_impairments", title, results, three_plots, text=every_form
)

# %% [markdown]
# **What to see.** The scan, adaptive beam training and OMP are level through most of all three plots. ESPRIT and spread
# training lose some decibels to heavy phase noise. At large offsets they and OMP fail outright in about one trial in a
# hundred, which makes their curves ragged. In a random walk of 10° a slot, every scheme fails at times.
#
# ACS gets no cure, because none could make it a contender. It chooses its sectors by power, and it lies at -5 dB with no
# drift at all.
#
# ## What we learnt
#
# An oscillator's phase is common to all the outputs of a slot, so it can be estimated with the paths, at little cost.
# That works for OMP's pilots as for ours. The paper's pilots mistake an offset for a direction, and one repeated setting
# mends that.
#
# **Try this**
#
# 1. Switch the tracking off, with `track_phase=False`. With a jitter of 10°, is aiming still better than scanning?
# 2. Give the link of the repeated setting an offset of 1° a slot. What does `per_slot` show?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
blind = [
    Case(s, 10, options={"counted": True, "track_phase": False}, jitter_deg=10)
    for s in ("scan", "adaptive")
]
rows = Run(2).simulate(blind, ["nmse_db", "paths_found"]).rows
scanning, aiming, few, many = (row.mean for row in rows)
# The interval of two trials reaches from one to the other
margin = rows[1].ci_low - rows[0].ci_high
assert margin > 3 and many > few + 1
say(f"""
**Answer 1.** No. Over two trials the scan gives {scanning:.0f} dB, and adaptive beam training {aiming:.0f} dB. A phase error grows
with the signal, so in the aimed slots it stands far above the noise. It passes for more paths: {many:.0f} on average,
where the scan reports {few:.0f}.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
link = Link(Paths([0.3], [-0.5], [1]), Hardware(), 0.1, rng, offset_deg=1)
corner, again = (sound_block(link, range(rows), range(27))[0] for rows in (30, 3))
shown = np.angle(np.vdot(corner[:3], again), deg=True) / 270
agree("a whole turn goes unseen", shown, 1 - 360 / 270, 0.05)
say(f"""
**Answer 2.** It shows {shown:.2f}°, because a turn of 270° looks like one of -90°. So the library also tries the offsets
that differ by whole turns, and keeps one that fits clearly better.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Motion, and a realistic link](17b_realistic_link.ipynb).
