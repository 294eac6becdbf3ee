# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Real hardware: the phase shifters
#
# So far the link has been ideal: every phase shifter gave the phase that it was asked for, the two ends kept perfect
# time, and nothing moved. The paper stops there. In three chapters of our own we take these away, one at a time.
# First, how exact must a phase shifter be?
#
# The schemes are those of [notebook 15](15_fair_comparison.ipynb). The plots of many trials are stored runs, which
# `mmwave-esprit reproduce hardware` makes afresh.

# %% tags=["parameters", "hide-input"]
# The size of the run
trials = 1
seed = 0
jobs = 1
out = None
scheduler = None

# %% tags=["hide-input"]
# Imports
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from mmwave_lib import estimate
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.model.channel import complex_normal, random_paths
from mmwave_lib.model.link import Hardware, Link, shifter_errors
from mmwave_lib.model.training import selection_beams, sound_block
from mmwave_lib.reproduce import write_sequels
from mmwave_lib.schemes.omp import sounding_beams
from mmwave_lib.study.contenders import FORMS
from mmwave_lib.study.lesson import agree, differ, find_drawings, say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.results import Results
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## What does an error do to a beam?
#
# The paper's training listens to one antenna by making the four RF chains cancel on all the others
# ([notebook 02](02_training.ipynb)). Each chain weights each antenna by a phasor of fixed size. Where the antenna is
# wanted, the four phasors line up. Everywhere else they form a closed square, and add up to nothing. Now turn each
# phasor by a few degrees.

# %% tags=["lesson", "hide-input"]
# Draw four phasors that cancel and four that add
from drawings import training

training.failing_to_close(np.array([12, 10, -8, 9]))

# %% [markdown]
# **What to see.** The dashed lines are the exact phasors, and the orange gap is the error. It is about as large in both
# pictures. On the right it is a small part of a long sum. On the left it is all that there is: an antenna that should
# be silent now speaks. We call that a **leak**, and there are 63 such antennas for each one that we want.
#
# Each of the $64 \times 4$ shifters at an end gets its own Gaussian errors of phase and of amplitude. They stay fixed
# through a trial, and no estimator knows them: they are what remains after the factory's **calibration**. A shifter then
# multiplies by about $1 + \epsilon$, with $\epsilon$ of variance $e^2$. For a phase error, $e$ is in radians. An
# amplitude error of 1 dB is a change of about 12%, and so does the harm of about 7° of phase.
#
# In a **selection beam**, which picks out one antenna, each weight is a sum of $N_\mathrm{RF}$ terms of size
# $1 / N_\mathrm{RF}$. Their errors leave a variance of $e^2 / N_\mathrm{RF}$ on each of the 64 antennas, while the
# wanted beam has energy 1. So
#
# $$\frac{\text{error energy}}{\text{beam energy}} = \frac{N_\mathrm{BS}}{N_\mathrm{RF}} e^2 = 16 e^2.$$
#
# In OMP's beams the terms do not cancel in the first place, and the ratio is just $e^2$.

# %% tags=["lesson"]
rng, degrees = np.random.default_rng(0), 3
radios = np.array([shifter_errors(rng, Hardware(), degrees, 0)[0] for _ in range(200)])
asked = {"selection": selection_beams(range(30), 64, 4)}
asked["OMP"] = sounding_beams(64, 4, 48)
wrong, leak, e = {}, {}, np.radians(degrees)
for name, beams in asked.items():
    analog, digital = beams.analog[0], beams.digital[0]
    ideal = analog @ digital
    wrong[name] = (analog * radios) @ digital - ideal  # each shifter times its error
    leak[name] = np.sum(abs(wrong[name]) ** 2) / len(radios) / np.sum(abs(ideal) ** 2)

# %% tags=["lesson", "hide-input"]
# Check both ratios, and draw the errors of one radio
agree("a selection beam leaks 16 e²", leak["selection"], 16 * e**2, 0.05)
agree("an OMP beam is off by e²", leak["OMP"], e**2, 0.05)
differ("a selection beam is off by only e²", leak["selection"], e**2)

_, axes = plt.subplots(figsize=(8, 3), layout="constrained")
for (name, error), marker in zip(wrong.items(), "os", strict=True):
    axes.plot(20 * np.log10(abs(error[0, :, 0])), marker, ms=4, label=f"{name} beam")
axes.set(
    xlabel="Antenna",
    ylabel="Error of the weight (dB)",
    title=f"Unit-norm beams with {degrees}° of phase error",
)
axes.legend()
plt.show()

# %% [markdown]
# **What to see.** The selection beam's errors lie about 12 dB above those of OMP's beam, on average, though the
# shifters are the same.
#
# ## Is a leak just more noise?
#
# That would be convenient, for the estimator averages noise away over 900 entries. We switch the real noise off, measure
# the corner with 2° of phase error, and ask from which directions the error seems to come.


# %% tags=["lesson"]
def spoilt(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A channel, the leak in its measured corner, and noise that is just as strong."""
    H = random_paths(rng, 5).channel(64, 64)
    errors = shifter_errors(rng, Hardware(), phase_deg=2, gain_db=0)
    corner, _ = sound_block(Link(H, Hardware(), 0, rng, errors), range(30), range(30))
    leaked = corner - H[:30, :30]
    return H, leaked, complex_normal(rng, (30, 30), np.mean(abs(leaked) ** 2))


def harm(H: np.ndarray, error: np.ndarray) -> float:
    return nmse(H, estimate(H[:30, :30] + error, 5).channel(64, 64))


examples = [spoilt(rng) for _ in range(60)]
harms = [[harm(H, error) for error in both] for H, *both in examples]
of_leak, of_noise = 10 * np.log10(np.median(harms, axis=0))

# %% tags=["lesson", "hide-input"]
# Draw a leak beside noise
assert of_leak > of_noise + 3
_, plots = plt.subplots(
    1, 2, figsize=(7.5, 3.5), dpi=85, sharey=True, layout="constrained"
)
for axes, error, title in zip(
    plots, examples[0][1:], ("The leak", "Noise of the same energy"), strict=True
):
    seen = np.fft.fftshift(abs(np.fft.fft2(error, (120, 120)))) / np.linalg.norm(error)
    axes.imshow(
        seen,
        "Blues",
        vmin=0,
        vmax=8,
        origin="lower",
        extent=(1, -1, -1, 1),
        interpolation="nearest",
    )
    axes.set(title=title, xlabel="Sine of the AoD", xlim=(-1, 1))
plots[0].set_ylabel("Sine of the AoA")
plt.show()
# take away what repeats from setting to setting, down and then across
tiles = examples[0][1].reshape(10, 3, 10, 3)
rest = tiles - tiles.mean(axis=0)
repeating = 1 - np.sum(abs(rest - rest.mean(axis=2, keepdims=True)) ** 2) / np.sum(
    abs(tiles) ** 2
)
assert repeating > 0.8
say(f"""
**What to see.** Darker is a larger error. Noise is spread over all directions. The leak gathers in streaks, because it
is the channel itself, heard through the faulty shifters. A setting has three beams, and the silenced antennas keep their
wrong phases from one setting to the next. So most of the leak, here {repeating:.0%}, repeats every three entries. That is a
phase increment of 0 or ±2π/3, and so a sine of 0 or ±2/3.

So a leak looks like paths. In the median of 60 channels ESPRIT's NMSE is {of_leak:.0f} dB with it, and {of_noise:.0f} dB with the noise.
""")

# %% [markdown]
# ## How large an error can each scheme bear?
#
# Each curve should be level while noise is the larger error, and climb once the shifters are. By the formula, the
# schemes that train by cancellation should start to climb four times sooner.
#
# We give each baseline its best chance. ACS keeps the 1,500 slots of Fig. 1a. OMP would go on to fit the errors, so we
# stop it after the number of atoms that did best at each error, on other channels.


# %% tags=["hide-input"]
# Define how the plots are drawn
def draw(axes: Axes, table: Results, x: str) -> None:
    """The usual curves, on an axis that is logarithmic and still has a zero."""
    draw_curves(axes, table, x)
    axes.set_xscale("symlog", linthresh=tried[x][1], linscale=0.3)
    axes.set_xticks(tried[x], [f"{error:g}" for error in tried[x]])
    axes.set_xlim(0, 1.1 * tried[x][-1])
    axes.minorticks_off()


# %% tags=["hide-input"]
# Simulate errors of phase
tried = {
    "phase_error_deg": [0, 0.25, 0.5, 1, 2, 4, 8, 16, 32],
    "gain_error_db": [0, 0.04, 0.08, 0.15, 0.3, 0.6, 1.2, 2.5, 5],
}
omp = FORMS["omp"]["uncorrected"]
most_atoms = [25, 25, 25, 25, 25, 20, 15, 10, 5]
# Scan and adaptive are slower, and get fewer points.
fewer = {"phase_error_deg": [0, 1, 5, 16], "gain_error_db": [0, 0.15, 0.75, 2.5]}
counted = {"counted": True}  # the scheme is not told L
sides = {
    "Beams that cancel": ("esprit", "ml", "spread"),
    "Beams that do not": ("omp", "acs", "scan", "adaptive"),
}


def against(x: str, kind: str, title: str) -> Results:
    cases = [
        Case(scheme, 10, **{x: error})
        for scheme in ("esprit", "ml", "spread", "acs")
        for error in tried[x]
    ]
    for error, atoms in zip(tried[x], most_atoms, strict=True):
        cases.append(Case("omp", 10, options=omp | {"max_atoms": atoms}, **{x: error}))
    for scheme in ("scan", "adaptive"):
        cases += [Case(scheme, 10, options=counted, **{x: e}) for e in fewer[x]]
    results, drawn = run.simulate(cases, name=f"hardware, {kind}"), partial(draw, x=x)
    return publish(run, f"hardware_{kind}", title, results, drawn, x=x, split=sides)


by_phase = against("phase_error_deg", "phase", "Random phase errors, SNR 10 dB, L = 5")

# %% [markdown]
# **What to see.** On the left, all three schemes are climbing by 1°, and spread training's lead over ESPRIT shrinks as
# they go. On the right, OMP and the scan hold on to several degrees, and ACS longer still. Adaptive beam training feels
# the errors early, because it starts so low. By 16° it has fallen back to the scan.
#
# Errors of amplitude should give the same picture, with 0.15 dB for each degree.

# %% tags=["hide-input"]
# Simulate errors of amplitude
_ = against("gain_error_db", "gain", "Random amplitude errors, SNR 10 dB, L = 5")


# %% tags=["hide-input"]
# Read off the phase error that costs each scheme 3 dB
def bearable(scheme: str) -> str:
    curve = np.maximum.accumulate([r.mean for r in by_phase.select(scheme=scheme).rows])
    return f"{np.interp(curve[0] + 3, curve, tried['phase_error_deg']):.2g}°"


say(f"""
**What to see.** The curves are nearly those of the phase errors. There, a loss of 3 dB takes **{bearable("esprit")} for ESPRIT** and {bearable("spread")} for
spread training, against {bearable("omp")} for OMP and {bearable("acs")} for ACS.
""")

# %% [markdown]
# <details><summary>How the scan and adaptive beam training keep errors from passing for paths</summary>
#
# An error bends each path's beam a little, and the part that no longer fits looks like a faint new path. So the two
# schemes measure the errors. In one slot of fifty the BS gives all four chains the *same* phases. Perfect shifters would
# return the same number four times, so any difference is theirs. We take the MS's shifters to be no worse. A new path
# must then stand out of those errors, as well as of the noise.
#
# Part of the errors no estimator can remove. At each end, their mean looks like a change in the paths' gains, and their
# slope along the array like a change in direction. Each of those four costs $e^2 / 256$, for a floor of $e^2 / 64$,
# which is -39 dB at 5°.
#
# </details>
#
# ## Are 2 or 3 bits enough?
#
# A real shifter is a row of switches. With $b$ switches, or **bits**, it offers only $2^b$ phases.

# %% tags=["lesson", "hide-input"]
# Draw the phases that 2 and 3 bits offer
training.coarse_phases(55)

# %% [markdown]
# **What to see.** The grey arrow is the phase that we want, and the blue one is the nearest on offer. With two bits it
# can be 45° away. Yet the estimator *knows* the rounded beams, and can use them exactly. So we set rounding beside an
# unknown error of only 5°.


# %% tags=["hide-input"]
# Define how the plot is drawn
shifters = {
    "3 bits": ({"phase_bits": 3}, "s", "w"),
    "2 bits": ({"phase_bits": 2}, "o", "k"),
    "5° of error": ({"phase_error_deg": 5}, "x", "k"),
}
six = ("esprit", "omp", "acs", "spread", "scan", "adaptive")


def as_dots(axes: Axes, table: Results) -> None:
    """One line for each scheme, and one mark for each kind of shifter."""
    axes.figure.set_figheight(3.8)
    for kind, (_, marker, fill) in shifters.items():
        rows = [table.one(scheme, variant=kind) for scheme in six]
        mean, low, high = np.transpose([(r.mean, r.ci_low, r.ci_high) for r in rows])
        look = {"fmt": marker, "c": "k", "mfc": fill, "ms": 10 if fill == "w" else 5}
        spread = np.abs([mean - low, high - mean])
        axes.errorbar(mean, range(len(six)), xerr=spread, label=kind, lw=0.8, **look)
    axes.set_yticks(range(len(six)), [SCHEMES[scheme].label for scheme in six])
    axes.set(xlabel="NMSE (dB)", ylim=(len(six) - 0.5, -0.5))
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left")


# %% tags=["hide-input"]
# Simulate shifters of 2 and 3 bits
cases = [
    Case(
        scheme,
        10,
        options=omp if scheme == "omp" else {},
        variant=kind,
        **shifters[kind][0],
    )
    for scheme in six
    for kind in ("2 bits", "3 bits", "5° of error")
]
results = run.simulate(cases, name="hardware, bits")
title = "Coarse shifters, SNR 10 dB, told L = 5"
_ = publish(run, "hardware_bits", title, results, as_dots)

# %% [markdown]
# **What to see.** Left is better. On every line the dot lies at or near the square, so two bits are nearly enough. For
# all but ACS the cross lies well to the right: a small error that we do not know costs more than a large one that we do.

# %% tags=["hide-input"]
# When saving the panels, save those of the next two chapters too
if run.out:
    write_sequels("hardware", run)

# %% [markdown]
# ## What we learnt
#
# Training by cancellation is fragile, and spread training inherits that. Coarse shifters do not hurt it, for it uses
# only multiples of 90°, but the errors left after calibration do. Beams that keep every antenna on bear several degrees.
#
# **Try this**
#
# 1. Set both errors at once, 2° and 0.3 dB. Do their effects on ESPRIT add in power?
# 2. At what SNR does 1° of phase error matter more, 0 dB or 20 dB?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
errors = [
    {},
    {"phase_error_deg": 2},
    {"gain_error_db": 0.3},
    {"phase_error_deg": 2, "gain_error_db": 0.3},
]
none, one, other, both = (
    10 ** (row.mean / 10)
    for row in Run(60).simulate([Case("esprit", 10, **e) for e in errors]).rows
)
ratio = (both - none) / (one + other - 2 * none)
assert 0.7 < ratio < 1.3
say(f"""
**Answer 1.** Roughly. Over 60 trials, the error that both add is {ratio:.1f} times the sum of what each adds.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
a, b, c, d = (
    r.mean
    for r in Run(30)
    .simulate([Case("esprit", s, phase_error_deg=e) for s in (0, 20) for e in (0, 1)])
    .rows
)
assert d - c > b - a + 5
say(f"""
**Answer 2.** At 20 dB, where it costs {d - c:.0f} dB against {b - a:.0f} dB. The leak grows with the signal, so more
power cannot overcome it.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Oscillators](17a_oscillators.ipynb).
