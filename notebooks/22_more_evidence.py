# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Appendix: more evidence
#
# This second appendix to part I holds the other experiments behind [the verdicts](12_claims.ipynb). What do the fitted
# baselines of [notebook 21](21_published_baselines.ipynb) do where we have no published points? Their settings here are
# a guess, carried over from Figs. 1a and 2. In all but the last plot, solid lines are our own schemes and dashed ones
# are fitted.
#
# <details><summary>The settings of the fitted baselines</summary>
#
# - Fig. 1b takes those of Fig. 1a. Only the number $K$ of parts into which ACS splits a sector changes, as its budget
#   demands.
# - Figs. 3 to 5 share their pilots with Fig. 2, and take its settings. The fitted OMP takes nine atoms there, so we
#   give it ten when there are ten paths.
# - In Figs. 3 to 5 the fitted ACS always has $K = 2$, and ours the best $K$ within the budget. The fitted one stops at
#   ten stages, so with few paths it leaves slots unspent.
# - The close angles have the budgets of Fig. 3. There both versions of ACS get our $K$, so that the fitted one is not
#   held back by wider sectors.
#
# </details>
#
# The plots of many trials are stored runs, which `mmwave-esprit reproduce evidence` makes afresh.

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
from functools import partial

import matplotlib.pyplot as plt
import numpy as np

from mmwave_lib import Paths
from mmwave_lib.analysis.metrics import eigenbeams, resolved
from mmwave_lib.model.channel import complex_normal, random_paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.study.lesson import find_drawings, say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.paper import paper_cases
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.results import Results
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)
NOTE = "dashed: fitted to the published points"


def both(panel: str, metrics: tuple[str, ...] = ("nmse_db",)) -> Results:
    """A figure's own cases, and the fitted baselines on the same channels."""
    return run.simulate(paper_cases(panel), metrics, panel) + run.simulate(
        paper_cases(panel, True), metrics, "fitted"
    )


# %% [markdown]
# ## Ten paths
#
# Does OMP meet a floor, and ACS stay around -5 dB, as the paper says of Fig. 1b?

# %% tags=["hide-input"]
# Run Fig. 1b with both versions of each baseline
_ = publish(run, "evidence_fig1b", f"Fig. 1b: L = 10; {NOTE}", both("fig1b"))

# %% [markdown]
# **What to see.** The fitted baselines do both. It is a weak check of the fit, for our own ACS comes close too. Our own OMP only
# begins to bend at 15 dB.
#
# ## More and more paths
#
# Does ESPRIT stay the best throughout Fig. 3?

# %% tags=["hide-input"]
# Run Fig. 3
draw = partial(draw_curves, x="n_paths")
_ = publish(
    run,
    "evidence_fig3",
    f"Fig. 3; {NOTE}",
    both("fig3"),
    draw,
    x="n_paths",
    split="snr_db",
)

# %% [markdown]
# **What to see.** At 0 dB the fitted OMP is often better than ours, and with many paths it overtakes
# ESPRIT. With two or three paths, our ACS is many decibels ahead of the fitted one. That one keeps $K = 2$, whose first
# sectors are too wide for four RF chains (notebook 05, exercise 2). From five paths on they meet, because both fail.
#
# ## Rate
#
# Does the fitted OMP's floor cost it any rate?

# %% tags=["hide-input"]
# Run Figs. 4 and 5, and draw the rates
scores = both("fig4a", ("ase", "ber")) + both("fig4b", ("ase", "ber"))
_ = publish(
    run,
    "evidence_fig4",
    f"Fig. 4; {NOTE}",
    scores.select(metric="ase"),
    split="n_paths",
)

# %% [markdown]
# **What to see.** From 0 dB up, only ACS falls clearly short of the black line, which is perfect knowledge.
#
# ## Bit errors
#
# First, the detector of [notebook 11](11_fig5_bit_errors.ipynb), which divides by the estimated gains.

# %% tags=["hide-input"]
# Draw the bit errors
_ = publish(
    run,
    "evidence_fig5",
    f"Fig. 5, dividing by the estimate; {NOTE}",
    scores.select(metric="ber"),
    split="n_paths",
)

# %% [markdown]
# **What to see.** The fitted OMP has the floor that the paper describes, and with five paths ESPRIT passes it at the
# highest SNRs. Around 0 dB both OMPs make fewer errors than ESPRIT. A curve ends where no error was seen.
#
# ## Another detector
#
# A real link would send a few more pilots down the four chosen beams, and learn the 4 x 4 effective channel between
# them. We take those pilots to be perfect. **Zero-forcing** multiplies by that channel's inverse, which undoes every
# turn and what each stream leaks into the others.

# %% tags=["lesson"]
from drawings import symbols

rng = np.random.default_rng(0)
H = random_paths(rng, 10).channel(64, 64)
found = SCHEMES["esprit"].run(Link(H, Hardware(), 1, rng), 10)  # trained at 0 dB
# four beams a side, and the gain that each stream should have
W, expected, F = eigenbeams(found, (64, 64), 4)
# the true 4 x 4 channel from the BS's beams to the MS's
between = (W.conj().T @ H @ F).T

sent = rng.choice(symbols.GRID, (4, 300))
# 0 dB again, shared among four streams
heard = between @ sent + complex_normal(rng, sent.shape, 4)
detected = {
    "Dividing by the estimate": heard / expected[:, None],
    "Zero-forcing": np.linalg.solve(between, heard),
}

# %% tags=["lesson", "hide-input"]
# Draw what each detector sees
dividing, forcing = (np.linalg.norm(each - sent) for each in detected.values())
assert forcing < dividing
_, panels = plt.subplots(1, 2, figsize=(7.6, 3.9), dpi=85, layout="constrained")
for axes, (title, received) in zip(panels, detected.items(), strict=True):
    symbols.constellation(axes, sent.ravel(), received.ravel(), title)
plt.show()

# %% [markdown]
# **What to see.** Both detectors get the same samples, and an orange cross is a symbol that is read wrongly. On the
# left the estimate's errors widen the clouds a little. On the right only the noise is left, and the estimate has only
# to point the beams.

# %% tags=["hide-input"]
# Run ESPRIT and OMP with zero-forcing
cases = [
    case
    for panel in ("fig4a", "fig4b")
    for fitted in (False, True)
    for case in paper_cases(panel, fitted)
]
cases = [
    case
    for case in cases
    if case.scheme in ("esprit", "omp") and case.snr_db in (-10, 0, 10)
]
results = run.simulate(cases, ["ber_zf"], name="zero-forcing")
title = f"Fig. 5, zero-forcing with the true effective channel; {NOTE}"
_ = publish(run, "evidence_zero_forcing", title, results, split="n_paths")

# %% [markdown]
# **What to see.** With five paths ESPRIT now leads at all three SNRs. With ten it leads at -10 dB, the bands overlap at
# 0 dB, and at 10 dB no error was seen.
#
# At -10 dB, OMP makes more errors with this detector than by dividing. Zero-forcing has a price: where badly pointed
# beams leave the effective channel nearly singular, its inverse amplifies the noise.
#
# ## Close angles
#
# Can ACS tell close angles apart? We place two equal paths 1/64 apart in sine at both ends, which is half the beamwidth
# of all 64 antennas. A trial is **resolved** if each has an estimate nearer to it than half their distance.

# %% tags=["lesson", "hide-input"]
# Draw a pair that is resolved, and one that is not
from drawings.style import BLUE, PALE_BLUE

# in beamwidths, which are 1/32 in sine
two, radius = np.array([[0, 0.5], [0, 0.5]]), np.hypot(0.5, 0.5) / 2
_, panels = plt.subplots(
    1, 2, figsize=(7, 3.4), dpi=85, sharey=True, layout="constrained"
)
for axes, guess in zip(
    panels,
    np.array([[[0.1, 0.4], [-0.1, 0.65]], [[0.17, 0.9], [0.2, -0.3]]]),
    strict=True,
):
    verdict = resolved(
        *(Paths(*np.arcsin(points[::-1] / 32), [1, 1]) for points in (two, guess))
    )
    for centre in two.T:
        axes.add_patch(plt.Circle(centre, radius, color=PALE_BLUE))
    axes.plot(*two, "k+", ms=13)
    axes.plot(*guess, "o", color=BLUE)
    axes.set(
        title="Resolved" if verdict else "Not resolved",
        xlabel="AoD (beamwidths)",
        aspect="equal",
    )
    axes.set(xlim=(-0.5, 1.05), ylim=(-0.5, 1.05))
panels[0].set_ylabel("AoA (beamwidths)")
plt.show()

# %% [markdown]
# **What to see.** Crosses are the true paths, and the dots are made-up estimates. Each disc must hold a dot. On the
# right, one estimate stands for both paths, and the other has strayed.

# %% tags=["hide-input"]
# Run the close pairs
ours = [
    case for case in paper_cases("fig3") if case.n_paths == 2 and case.scheme != "omp"
]
original = next(
    case.options for case in paper_cases("fig3", fitted=True) if case.scheme == "acs"
)
cases = ours + [
    replace(case, options=original | case.options, variant="fitted")
    for case in ours
    if case.scheme == "acs"
]
results = run.simulate(
    [replace(case, channel="close") for case in cases],
    ["resolved"],
    name="close angles",
)
_ = publish(run, "evidence_close", f"Two paths half a beamwidth apart; {NOTE}", results)

# %% [markdown]
# **What to see.** More SNR lets ESPRIT resolve the pair nearly every time. ACS stays at about half or less, so noise is
# not what limits it. At 0 dB our ACS does nearly as well as ESPRIT.
#
# ## The grid of OMP
#
# Does OMP's accuracy depend on its grid, and not on the RF chains? We take the 16 chains of Fig. 2, and halve the grid
# of $G$ directions.

# %% tags=["hide-input"]
# Run OMP on its full grid, and on half of it
cases = []
for fitted in (False, True):
    for case in paper_cases("fig2", fitted):
        if (case.scheme, case.n_rf) == ("omp", 16) and case.snr_db in (10, 20):
            size = case.options.get("grid_size", 150)
            name = "fitted, " if fitted else ""
            cases += [
                Case(
                    "omp",
                    case.snr_db,
                    5,
                    16,
                    case.options | {"grid_size": g},
                    f"{name}G = {g}",
                )
                for g in (size, size // 2)
            ]
_ = publish(
    run,
    "evidence_grid",
    "OMP with 16 chains, and with half its grid",
    run.simulate(cases, name="grid"),
)

# %% [markdown]
# **What to see.** Halving the grid costs both OMPs several decibels. The two fitted curves, dotted and dash-dotted, are
# flat: the grid limits them, as the paper says, and not the noise. Our own OMP on its full grid, the solid line, still
# gains from SNR.
#
# ## What we learnt
#
# Several of the paper's comparisons turn on choices that it leaves open: when OMP stops, how ACS is coded, and what the
# detector knows.
#
# **Try this**
#
# 1. With zero-forcing and perfect CSI, is the error rate any different from that of the dividing detector?
# 2. If you have read [notebook 13](13_bound_and_ml.ipynb): does `"ml"` resolve the close pair at 0 dB more often than
#    ESPRIT?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
dividing, forcing = (
    row.mean for row in Run(5).simulate([Case("perfect", -10)], ["ber", "ber_zf"]).rows
)
assert dividing > 0 and abs(forcing / dividing - 1) < 1e-3
say(f"""
**Answer 1.** No: at an SNR of -10 dB both give a bit error rate of {dividing:.3f}. Perfect beams are singular vectors
of the channel, so the effective channel is diagonal, and to invert it is to divide by the gains.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
pair = [
    Case(scheme, 0, 2, options={"n_blocks": 9}, channel="close")
    for scheme in ("esprit", "ml")
]
by_esprit, by_ml = (row.mean for row in Run(60).simulate(pair, ["resolved"]).rows)
assert by_ml > by_esprit + 0.1
say(f"""
**Answer 2.** Yes: over 60 trials ESPRIT resolves {by_esprit:.0%} of the pairs, and maximum likelihood {by_ml:.0%}. Both
read the same measurements, so the data hold more than ESPRIT takes from them. It stops at its closed-form answer, while
maximum likelihood moves the two paths until they fit.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Measured data](23_measured_data.ipynb).
