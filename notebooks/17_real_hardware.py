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
# So far the link has been ideal, as it is in the paper. Every phase shifter applied exactly the phase that it was
# given, the oscillators at the two ends agreed perfectly, and nothing moved. This chapter and the next two, which are
# our own work, drop these assumptions one at a time. We begin with the phase shifters. How accurate must they be?
#
# The schemes are those of [notebook 15](15_fair_comparison.ipynb). The plots that average many trials show stored
# results, which `mmwave-esprit reproduce hardware` simulates again.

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
from mmwave_lib.study.contenders import FORMS, contenders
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
# The paper's training selects one antenna by making the four RF chains cancel on all the other antennas
# ([notebook 02](02_training.ipynb)). Each chain weights each antenna by a phasor of fixed magnitude. On the selected
# antenna, the four phasors point the same way and add up. On every other antenna they form a closed square, and their
# sum is zero. What happens if each phasor is rotated by a few degrees?

# %% tags=["lesson", "hide-input"]
# Draw four phasors that cancel and four that add
# Alt text: Four phasors with small phase errors. Those that should cancel leave a gap in their square. Those that
#   add are off by a similar gap, which is small beside their sum.
from drawings import training

training.failing_to_close(np.array([12, 10, -8, 9]))

# %% [markdown]
# **What to see.** The dashed lines are the exact phasors, and the orange gap is the error of their sum. The gap is
# about equally large in both pictures. On the right, it is a small fraction of a large sum. On the left, the sum should
# be zero, so an antenna that should be silent now contributes to the measurement. We call this contribution
# **leakage**. For each selected antenna, 63 others leak.
#
# We give each of the $64 \times 4$ phase shifters at each end its own Gaussian errors of phase and of amplitude. The
# errors stay fixed during a trial, and no estimator knows them. They represent what remains after the array has been
# **calibrated**, that is, measured and corrected by its manufacturer. A phase shifter then multiplies its signal by an
# extra factor of about $1 + \epsilon$, where $\epsilon$ has the variance $e^2$. For a phase error, $e$ is its RMS value
# in radians. For an amplitude error, $e$ is the relative change in amplitude. An amplitude error of 1 dB is a change of
# about 12%, so it does as much harm as a phase error of 0.12 radians, or 7°.
#
# A **selection beam** is a beam that selects one antenna. Its weight on each antenna is a sum of $N_\mathrm{RF}$
# phasors of magnitude $1 / N_\mathrm{RF}$. Their errors are independent, so the weight has an error of variance
# $N_\mathrm{RF} \cdot e^2 / N_\mathrm{RF}^2 = e^2 / N_\mathrm{RF}$. All 64 antennas have this error, while the intended
# beam has an energy of 1. Therefore
#
# $$\frac{\text{error energy}}{\text{beam energy}} = \frac{N_\mathrm{BS}}{N_\mathrm{RF}} e^2 = 16 e^2.$$
#
# OMP's beams do not rely on cancellation: their energy equals the sum of the energies of their phasors. Each phasor
# adds an error of $e^2$ times its own energy, so for these beams the ratio is only $e^2$. The next cell measures both
# ratios on 200 simulated radios, each with its own random errors.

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
# Alt text: The error of each antenna's weight for a selection beam and for an OMP beam. The selection beam's errors
#   are about 12 dB larger.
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
# **What to see.** Both beams use the same phase shifters, but the errors of the selection beam are on average about
# 12 dB larger. This is the factor of 16 in the formula.
#
# ## Does leakage act like more noise?
#
# If it did, it would do little harm, because the estimator averages noise over the 900 entries of the corner. To find
# out, we switch the noise off and measure the corner with a phase error of 2°. We then compare the leakage with white
# noise of the same energy.


# %% tags=["lesson"]
def example(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A channel, the leakage in its measured corner, and noise of equal energy."""
    H = random_paths(rng, 5).channel(64, 64)
    errors = shifter_errors(rng, Hardware(), phase_deg=2, gain_db=0)
    corner, _ = sound_block(Link(H, Hardware(), 0, rng, errors), range(30), range(30))
    leaked = corner - H[:30, :30]
    return H, leaked, complex_normal(rng, (30, 30), np.mean(abs(leaked) ** 2))


def harm(H: np.ndarray, error: np.ndarray) -> float:
    return nmse(H, estimate(H[:30, :30] + error, 5).channel(64, 64))


examples = [example(rng) for _ in range(60)]
harms = [[harm(H, error) for error in both] for H, *both in examples]
of_leak, of_noise = 10 * np.log10(np.median(harms, axis=0))

# %% tags=["lesson", "hide-input"]
# Draw the leakage beside noise
# Alt text: Two angular spectra. That of the leakage is concentrated in a few spots. That of noise is spread evenly.
assert of_leak > of_noise + 3
_, plots = plt.subplots(
    1, 2, figsize=(7.5, 3.5), dpi=85, sharey=True, layout="constrained"
)
for axes, error, title in zip(
    plots, examples[0][1:], ("The leakage", "Noise of the same energy"), strict=True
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
**What to see.** Each plot shows the directions from which the error seems to come, and darker means stronger. Noise is
spread over all directions, but the leakage is concentrated in a few of them. The reason is that leakage is the channel
itself, received through the antennas that should be cancelled. Each setting of the phase shifters gives three beams,
and a cancelled antenna has the same phases in every setting. Most of the leakage, here {repeating:.0%}, therefore
repeats every three rows or columns of the corner. A pattern with a period of three has the phase increments 0 and
±2π/3, which are those of paths with a sine of 0 or ±2/3.

Because leakage resembles paths, the estimator cannot average it away. Over 60 channels, ESPRIT's median NMSE is
{of_leak:.0f} dB with leakage, and {of_noise:.0f} dB with noise of the same energy.
""")

# %% [markdown]
# ## How large an error can each scheme tolerate?
#
# We plot the NMSE against the size of the phase error. Each curve should be flat while noise is the main source of
# error, and rise once the errors of the phase shifters dominate. A selection beam has the error energy
# $16 e^2 = (4e)^2$, so the schemes that use such beams should degrade at a quarter of the phase error that affects the
# others.
#
# We give each baseline favourable settings. ACS keeps the 1,500 slots of Fig. 1a. OMP and NOMP would fit the hardware's
# errors as extra paths, so we limit the number of paths that they may return. The limits are those that did best on
# other channels. OMP's limit falls from 25 to 5 as the error grows, and NOMP's is 5 throughout, which is the true
# number of paths. NOMP also estimates the noise level from its residual, so that the level includes the hardware's
# errors. ESPRIT, ML, spread training and ACS are told that there are five paths, while the scan and adaptive beam
# training are not.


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
# Alt text: NMSE against the RMS phase error. The schemes with selection beams degrade from half a degree on. The
#   others hold to a few degrees.
tried = {
    "phase_error_deg": [0, 0.25, 0.5, 1, 2, 4, 8, 16, 32],
    "gain_error_db": [0, 0.04, 0.08, 0.15, 0.3, 0.6, 1.2, 2.5, 5],
}
omp = FORMS["omp"]["uncorrected"]
nomp = contenders(10, ["nomp"])[0].options | {"max_paths": 5}
atom_limits = [25, 25, 25, 25, 25, 20, 15, 10, 5]
# Scan and adaptive are slower, and get fewer points.
fewer = {"phase_error_deg": [0, 1, 5, 16], "gain_error_db": [0, 0.15, 0.75, 2.5]}
counted = {"counted": True}  # the scheme is not told L
sides = {
    "Selection beams": ("esprit", "ml", "spread"),
    "Beams that use every antenna": ("omp", "nomp", "acs", "scan", "adaptive"),
}


def against(x: str, kind: str, title: str) -> Results:
    cases = [
        Case(scheme, 10, **{x: error})
        for scheme in ("esprit", "ml", "spread", "acs")
        for error in tried[x]
    ]
    for error, atoms in zip(tried[x], atom_limits, strict=True):
        cases.append(Case("omp", 10, options=omp | {"max_atoms": atoms}, **{x: error}))
    cases += [Case("nomp", 10, options=nomp, **{x: error}) for error in tried[x]]
    for scheme in ("scan", "adaptive"):
        cases += [Case(scheme, 10, options=counted, **{x: e}) for e in fewer[x]]
    results, drawn = run.simulate(cases, name=f"hardware, {kind}"), partial(draw, x=x)
    return publish(run, f"hardware_{kind}", title, results, drawn, x=x, split=sides)


by_phase = against("phase_error_deg", "phase", "Random phase errors, SNR 10 dB, L = 5")

# %% [markdown]
# **What to see.** On the left, all three schemes have lost several decibels at 1°, and the lead of spread training over
# ESPRIT shrinks as the error grows. On the right, NOMP, the scan and OMP tolerate a few degrees, and ACS changes least,
# partly because its error is high to begin with. Here the choice of pilots does matter: spread training and NOMP are
# equally accurate on ideal hardware, but NOMP is far better with phase errors. At 5° and 16°, the scan is about 3 dB
# better than NOMP. That gap need not come from the beams, because the scan also measures the size of the hardware's
# errors, as described below, and NOMP does not. Adaptive beam training is affected early, because its error is so low
# to begin with. At 16° it leads the scan by less than 1 dB.
#
# Amplitude errors should give the same picture, with 0.15 dB corresponding to one degree.

# %% tags=["hide-input"]
# Simulate errors of amplitude
# Alt text: NMSE against the RMS amplitude error. The curves have almost the same shapes as those for phase errors.
_ = against("gain_error_db", "gain", "Random amplitude errors, SNR 10 dB, L = 5")


# %% tags=["hide-input"]
# Read off the phase error that costs each scheme 3 dB
def tolerated(scheme: str) -> str:
    curve = np.maximum.accumulate([r.mean for r in by_phase.select(scheme=scheme).rows])
    return f"{np.interp(curve[0] + 3, curve, tried['phase_error_deg']):.2g}°"


say(f"""
**What to see.** The curves are indeed almost the same as for phase errors. To summarise both plots, we read off the
phase error that raises each scheme's NMSE by 3 dB. It is **{tolerated("esprit")} for ESPRIT** and {tolerated("spread")}
for spread training, against {tolerated("nomp")} for NOMP, {tolerated("omp")} for OMP and {tolerated("acs")} for ACS.
These tolerances do not rank the schemes by accuracy, because a scheme that starts with a larger error needs a larger
disturbance to double it.
""")

# %% [markdown]
# <details><summary>How the scan and adaptive beam training avoid fitting the errors as paths</summary>
#
# The errors distort what each path contributes to the measurements, and the distortion looks like a weak extra path.
# The two schemes therefore measure how large the errors are. In one slot out of fifty, the BS gives all four RF chains
# the *same* phases. Perfect phase shifters would return the same output four times, so any difference between the
# outputs is due to their errors. We assume that the errors at the MS are no larger. A new path is then accepted only if
# it is too strong to be explained by the errors and the noise together.
#
# </details>
#
# ## Which errors can no estimator remove?
#
# Two components of the errors look exactly like a change in the channel. Consider the BS, and suppose that its 256
# phase shifters are all used equally, as in the scan.
#
# The first component is the *mean* of the 256 errors. It multiplies every measurement by the same factor, just as a
# change in the gains of all the paths would. A mean of 256 independent errors has the variance $e^2 / 256$, and that is
# what it adds to the NMSE.
#
# The second component is the *slope* of the phase errors along the array. A phase that grows linearly from antenna to
# antenna is what a change of angle produces. To find its size, expand the vector of 256 errors in an orthonormal basis
# that contains the constant vector and the linear slope. The errors are independent and have a mean square of $e^2$, so
# on average each basis vector accounts for $e^2 / 256$ of it. The slope therefore adds as much to the NMSE as the mean
# does.
#
# The MS contributes the same two terms. With two terms at each of two ends, phase errors cause a floor of
#
# $$\mathrm{NMSE} \approx 2 \cdot 2 \cdot \frac{e^2}{256} = \frac{e^2}{64}.$$
#
# For 5°, or $e = 0.087$, this floor is -39 dB. In the plot of phase errors, adaptive beam training comes within about
# 2 dB of it.
#
# ## Are 2 or 3 bits enough?
#
# A real phase shifter is a chain of switches. With $b$ switches, or **bits**, it offers only $2^b$ different phases.

# %% tags=["lesson", "hide-input"]
# Draw the phases that 2 and 3 bits offer
# Alt text: Two unit circles with 4 and 8 available phases. A wanted phase of 55 degrees is rounded to 90 and to 45
#   degrees.
training.coarse_phases(55)

# %% [markdown]
# **What to see.** The grey arrow is the phase that we want, and the blue arrow is the nearest available phase. With two
# bits, they can differ by 45°. However, the estimator *knows* the rounded phases, and can compute with the beams that
# were really used. We compare this large but known rounding with an unknown phase error of only 5°. In this experiment
# OMP may return up to 25 paths, and every other scheme at most five.

# %% tags=["hide-input"]
# Define how the plot is drawn
shifters = {
    "3 bits": ({"phase_bits": 3}, "s", "w"),
    "2 bits": ({"phase_bits": 2}, "o", "k"),
    "5° of error": ({"phase_error_deg": 5}, "x", "k"),
}
compared = ("esprit", "omp", "nomp", "acs", "spread", "scan", "adaptive")


def as_dots(axes: Axes, table: Results) -> None:
    """One line for each scheme, and one mark for each kind of shifter."""
    axes.figure.set_figheight(3.8)
    for kind, (_, marker, fill) in shifters.items():
        rows = [table.one(scheme, variant=kind) for scheme in compared]
        mean, low, high = np.transpose([(r.mean, r.ci_low, r.ci_high) for r in rows])
        look = {"fmt": marker, "c": "k", "mfc": fill, "ms": 10 if fill == "w" else 5}
        spread = np.abs([mean - low, high - mean])
        axes.errorbar(
            mean, range(len(compared)), xerr=spread, label=kind, lw=0.8, **look
        )
    axes.set_yticks(
        range(len(compared)), [SCHEMES[scheme].label for scheme in compared]
    )
    axes.set(xlabel="NMSE (dB)", ylim=(len(compared) - 0.5, -0.5))
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left")


# %% tags=["hide-input"]
# Simulate shifters of 2 and 3 bits
# Alt text: The NMSE of each scheme with 2 bits, with 3 bits and with an unknown error of 5 degrees. The first two
#   nearly coincide, and the third is worse for all but ACS.
cases = [
    Case(
        scheme,
        10,
        options={"omp": omp, "nomp": nomp}.get(scheme, {}),
        variant=kind,
        **shifters[kind][0],
    )
    for scheme in compared
    for kind in ("2 bits", "3 bits", "5° of error")
]
results = run.simulate(cases, name="hardware, bits")
title = "Coarse shifters, SNR 10 dB, L = 5"
_ = publish(run, "hardware_bits", title, results, as_dots)

# %% [markdown]
# **What to see.** Further left is better. For every scheme, the dot for two bits lies at or near the square for three
# bits, so two bits are nearly enough. For every scheme but ACS, the cross lies to their right. A small unknown error
# does more harm than a large known one.

# %% tags=["hide-input"]
# When saving the panels, save those of the next two chapters too
if run.out:
    write_sequels("hardware", run)

# %% [markdown]
# ## What we learnt
#
# The paper's training and spread training rely on cancellation, which makes them sensitive to unknown errors of the
# phase shifters. Less than one degree doubles their NMSE. Phase shifters with only two bits do no harm to these two
# schemes, because selection beams need only phases that are multiples of 90°. Schemes whose beams use every antenna,
# such as NOMP and the scan, tolerate errors of a few degrees.
#
# **Try this**
#
# 1. Apply a phase error of 2° and an amplitude error of 0.3 dB together. Is the rise in ESPRIT's NMSE the sum of the
#    rises that each error causes alone?
# 2. Does a phase error of 1° matter more at an SNR of 0 dB or at 20 dB?
# 3. Derive the amplitude error, in dB, that gives the same variance $e^2$ as a phase error of 1°. Use
#    $10^{x/20} \approx 1 + x \log(10) / 20$, where $\log$ is the natural logarithm.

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
**Answer 1.** Only roughly. Over 60 trials, the two errors together add {ratio:.1f} times the sum of what each adds
alone.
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
**Answer 2.** It matters more at 20 dB, where it raises the NMSE by {d - c:.0f} dB. At 0 dB it raises it by
{b - a:.0f} dB. Leakage is proportional to the signal, so more transmit power does not reduce its effect.
""")

# %% [markdown] tags=["answer"]
# ### Answer 3

# %% tags=["answer", "hide-cell"]
# Answer 3
equivalent = np.radians(1) * 20 / np.log(10)
drawn = shifter_errors(np.random.default_rng(0), Hardware(), 0, equivalent)
assert abs(np.mean(abs(np.array(drawn) - 1) ** 2) / np.radians(1) ** 2 - 1) < 0.2
say(f"""
**Answer 3.** A small phase error φ multiplies the signal by about 1 + jφ, and an amplitude error of x dB multiplies it
by about 1 + x log(10) / 20. The two have the same variance if x = 20 φ / log(10). For φ = 1° = {np.radians(1):.4f}
radians, this gives {equivalent:.2f} dB.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Oscillators](17a_oscillators.ipynb).
