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
# This second appendix holds the remaining experiments behind [the verdicts](12_claims.ipynb) of Part I. For Figs. 1b
# and 3 to 5 we have the paper's description of the curves, but no published points. Do the paper's statements about
# those figures hold for our own baselines, or for the fitted baselines of [notebook 21](21_published_baselines.ipynb)?
#
# The fitted baselines were fitted to Figs. 1a and 2 only. Here we reuse those settings, so they are a guess at what the
# authors ran. In every plot, solid lines are our own schemes and dashed lines are the fitted baselines.
#
# <details><summary>The settings of the fitted baselines</summary>
#
# - Fig. 1b uses the settings fitted to Fig. 1a. Only the branching factor $K$ of ACS changes, so that ACS keeps to the
#   paper's number of slots.
# - Figs. 3 to 5 have the same pilots as Fig. 2, so they use the settings of Fig. 2. The fitted OMP takes nine atoms
#   there. When there are ten paths we give it ten atoms, so that it has one for each path.
# - In Figs. 3 to 5 the fitted ACS always has $K = 2$, while our ACS has the best $K$ within the budget of slots. The
#   fitted ACS has at most ten stages, so with few paths it does not use its whole budget.
# - The experiment on close angles uses the budgets of Fig. 3. In that experiment the fitted ACS gets the same $K$ as
#   our ACS, so that it is not handicapped by wider sectors.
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
from matplotlib.axes import Axes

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
NOTE = "Dashed: baselines with the settings that were fitted to Figs. 1a and 2"


def both(panel: str, metrics: tuple[str, ...] = ("nmse_db",)) -> Results:
    """A figure's own cases, and the fitted baselines on the same channels."""
    return run.simulate(paper_cases(panel), metrics, panel) + run.simulate(
        paper_cases(panel, True), metrics, "fitted"
    )


# %% [markdown]
# ## Ten paths
#
# The paper says that in Fig. 1b, with ten paths, the error of OMP reaches a floor and that of ACS stays at about -5 dB.
# Do the two versions of each baseline behave in that way?

# %% tags=["hide-input"]
# Run Fig. 1b with both versions of each baseline
# Alt text: NMSE against SNR with ten paths. The fitted OMP levels off near -16 dB,
#   while ours keeps falling. Both versions of ACS level off between -5 and -7 dB.
_ = publish(run, "evidence_fig1b", f"Fig. 1b: L = 10\n{NOTE}", both("fig1b"))

# %% [markdown]
# **What to see.** The fitted OMP reaches a floor and the fitted ACS levels off near -5 dB, as the paper describes. For
# ACS this is only weak support for the fitted settings, because our own ACS levels off at nearly the same error. Our
# own OMP does not begin to level off until an SNR of 15 dB.
#
# ## More and more paths
#
# The paper says that ESPRIT is the most accurate of its three schemes for every number of paths in Fig. 3.
# [Notebook 09](09_fig3_paths.ipynb) confirmed this for our own OMP and ACS. Does it also hold for the fitted ones?

# %% tags=["hide-input"]
# Run Fig. 3
# Alt text: NMSE against the number of paths, at three SNRs. ESPRIT is the lowest,
#   except at 0 dB with nine or ten paths, where the fitted OMP is slightly lower.
draw = partial(draw_curves, x="n_paths")
_ = publish(
    run,
    "evidence_fig3",
    f"Fig. 3\n{NOTE}",
    both("fig3"),
    draw,
    x="n_paths",
    split="snr_db",
)

# %% [markdown]
# **What to see.** At SNRs of 10 and 20 dB, ESPRIT has the lowest error for every number of paths. At 0 dB the fitted
# OMP is often better than our own OMP, and with nine or ten paths it is slightly better than ESPRIT too.
#
# With two or three paths, our ACS is many decibels better than the fitted ACS. The fitted ACS keeps $K = 2$, which
# makes its first sectors too wide for four RF chains to cover evenly ([notebook 05](05_baselines.ipynb), exercise 2).
# With five or more paths, both versions of ACS have an NMSE near 0 dB, because the budget of slots allows too few
# stages for a fine grid.
#
# ## Rate
#
# The fitted OMP has a floor in its NMSE. Does that floor also reduce the spectral efficiency in Fig. 4?

# %% tags=["hide-input"]
# Run Figs. 4 and 5, and draw the rates
# Alt text: Rate against SNR, for five and ten paths. From 0 dB up, ESPRIT and both
#   versions of OMP lie on the curve of perfect CSI, and both versions of ACS lie well
#   below it.
scores = both("fig4a", ("ase", "ber")) + both("fig4b", ("ase", "ber"))
_ = publish(
    run,
    "evidence_fig4",
    f"Fig. 4\n{NOTE}",
    scores.select(metric="ase"),
    split="n_paths",
)

# %% [markdown]
# **What to see.** The black line is the rate with perfect channel state information (CSI), which means that the link is
# given the true channel. From an SNR of 0 dB up, ESPRIT and both versions of OMP lie almost on that line, so the floor
# costs hardly any rate. Only the two versions of ACS fall clearly short.
#
# ## Bit errors
#
# For the bit error rate of Fig. 5, we first use the detector of [notebook 11](11_fig5_bit_errors.ipynb). It divides
# each stream by the gain that the channel estimate predicts for that stream.

# %% tags=["hide-input"]
# Draw the bit errors
# Alt text: Bit error rate against SNR, for five and ten paths. The fitted OMP levels
#   off at high SNR, while ESPRIT and our OMP keep falling. Both versions of ACS level
#   off at a few per cent or more.
_ = publish(
    run,
    "evidence_fig5",
    f"Fig. 5, dividing by the estimate\n{NOTE}",
    scores.select(metric="ber"),
    split="n_paths",
)

# %% [markdown]
# **What to see.** The fitted OMP has the error floor that the paper describes. With five paths, ESPRIT makes fewer
# errors than the fitted OMP at the highest SNRs. Around 0 dB, however, both versions of OMP make fewer errors than
# ESPRIT. With ten paths, they do so at every SNR from -5 to 15 dB. A curve ends where the simulation saw no bit errors,
# because zero cannot be drawn on a logarithmic axis.
#
# ## Another detector
#
# The paper does not say which detector it used, so we try a second one. After choosing its four beams at each end, a
# real link would send a few more pilots through those beams, to measure the $4 \times 4$ effective channel between
# them. We assume that this measurement is exact. A **zero-forcing** detector multiplies the received samples by the
# inverse of the effective channel. That removes both the phase error of each stream and the interference between the
# streams. The next cell applies both detectors to one channel, with beams from ESPRIT's estimate. As in notebook 11,
# the BS sends the data to the MS, so the effective channel is transposed.

# %% tags=["lesson"]
from drawings import symbols

rng = np.random.default_rng(0)
H = random_paths(rng, 10).channel(64, 64)
found = SCHEMES["esprit"].run(Link(H, Hardware(), 1, rng), 10)  # trained at 0 dB
# Four beams at each end, and the gain that the estimate predicts for each stream
W, expected, F = eigenbeams(found, (64, 64), 4)
# The true 4 x 4 channel from the BS's beams to the MS's
between = (W.conj().T @ H @ F).T

sent = rng.choice(symbols.GRID, (4, 300))
# An SNR of 0 dB, with the power shared among the four streams
heard = between @ sent + complex_normal(rng, sent.shape, 4)
detected = {
    "Dividing by the estimate": heard / expected[:, None],
    "Zero-forcing": np.linalg.solve(between, heard),
}

# %% tags=["lesson", "hide-input"]
# Draw what each detector sees
# Alt text: Received 16-QAM symbols after each of the two detectors. The clouds are a
#   little tighter with zero-forcing than when dividing by the estimate.
dividing, forcing = (np.linalg.norm(each - sent) for each in detected.values())
assert forcing < dividing
_, panels = plt.subplots(1, 2, figsize=(7.6, 3.9), dpi=85, layout="constrained")
for axes, (title, received) in zip(panels, detected.items(), strict=True):
    symbols.constellation(axes, sent.ravel(), received.ravel(), title)
plt.show()

# %% [markdown]
# **What to see.** Both detectors get the same received samples, and an orange cross is a symbol that is detected
# wrongly. On the left, the errors of the channel estimate slightly widen the cloud of samples around each symbol. On
# the right, only the noise is left. With zero-forcing, the estimate affects the result only through the choice of
# beams.
#
# We now repeat Fig. 5 with zero-forcing, for ESPRIT and both versions of OMP.

# %% tags=["hide-input"]
# Run ESPRIT and OMP with zero-forcing
# Alt text: Bit error rate with zero-forcing at three SNRs. With five paths ESPRIT is
#   below both versions of OMP. With ten paths it is lower at -10 dB, and level with
#   them at 0 dB.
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
title = f"Fig. 5, zero-forcing with the true effective channel\n{NOTE}"
_ = publish(run, "evidence_zero_forcing", title, results, split="n_paths")

# %% [markdown]
# **What to see.** With five paths, ESPRIT now makes the fewest errors at all three SNRs. With ten paths it makes the
# fewest only at -10 dB. The three schemes then have overlapping 95% intervals at 0 dB, and none of them made an error
# at 10 dB.
#
# Zero-forcing is not always the better detector: at -10 dB, OMP makes more errors with zero-forcing than when it
# divides by the estimate. A known weakness of zero-forcing could explain this. If badly aimed beams make the effective
# channel nearly singular, its inverse amplifies the noise.
#
# ## Close angles
#
# The paper says that ACS cannot separate paths with close angles. To test this, we place two equally strong paths 1/64
# apart in sine at both ends, which is half the beamwidth of the full array of 64 antennas. We count the pair as
# **resolved** if each true path has an estimated path close to it. Close means within half the distance that separates
# the two true paths.

# %% tags=["lesson", "hide-input"]
# Draw a pair that is resolved, and one that is not
# Alt text: Two true paths, each at the centre of a disc. On the left each disc contains
#   an estimate, so the pair is resolved. On the right only one does.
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
# **What to see.** The crosses are the true paths, and the dots are example estimates. The pair is resolved if each disc
# contains a dot. On the right it is not, because one estimate lies between the two paths and the other is far from
# both.
#
# The next plot gives the share of trials in which each scheme resolves the pair.

# %% tags=["hide-input"]
# Run the close pairs
# Alt text: The share of close pairs that are resolved, against SNR. ESPRIT rises from
#   under 60% to 100%. Our ACS stays near 50%, and the fitted ACS below 40%.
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
_ = publish(run, "evidence_close", f"Two paths half a beamwidth apart\n{NOTE}", results)

# %% [markdown]
# **What to see.** At an SNR of 0 dB, our ACS resolves the pair nearly as often as ESPRIT does. As the SNR rises, ESPRIT
# resolves it in almost every trial. Both versions of ACS resolve it in about half of the trials or fewer, even at 20
# dB, so noise is not what limits them.
#
# ## The grid of OMP
#
# The paper says that the accuracy of OMP is limited by its grid, so that more RF chains help it little. To test this,
# we take the case of Fig. 2 with 16 RF chains, and halve the number $G$ of grid directions at each end.


# %% tags=["hide-input"]
# Run OMP on its full grid, and on half of it
# Alt text: NMSE at SNRs of 10 and 20 dB, for our OMP and the fitted one, each on its full
#   grid and on half of it. Halving the grid raises both. Only our OMP on its full grid
#   improves much with the SNR.
def draw_grids(axes: Axes, table: Results) -> None:
    """Dashes mark the fitted OMP, as in the other plots. Colour and marker give the grid."""
    grids = [("full", SCHEMES["omp"].colour, "s"), ("half", "0.25", "v")] * 2
    curves = table.curves("snr_db").values()
    for rows, (grid, colour, marker) in zip(curves, grids, strict=True):
        is_fitted, size = "fitted" in rows[0].variant, rows[0].variant.split()[-1]
        label = f"{'Fitted' if is_fitted else 'Our'} OMP, {grid} grid (G = {size})"
        snrs, mean, low, high = np.transpose(
            [(r.snr_db, r.mean, r.ci_low, r.ci_high) for r in rows]
        )
        axes.plot(
            snrs,
            mean,
            "--" if is_fitted else "-",
            color=colour,
            marker=marker,
            label=label,
        )
        axes.fill_between(snrs, low, high, color=colour, alpha=0.18, lw=0)
    axes.set(xlabel="SNR (dB)", ylabel="NMSE (dB)", xticks=snrs)
    axes.grid(alpha=0.3)
    axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, -0.13),
        ncols=2,
        fontsize=8.5,
        frameon=False,
        handlelength=4,
    )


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
    "OMP with 16 RF chains, on its full grid and on half of it",
    run.simulate(cases, name="grid"),
    draw_grids,
)

# %% [markdown]
# **What to see.** Halving the grid (from orange squares to grey triangles) raises the error of both versions of OMP by
# several decibels. The two dashed curves of the fitted OMP are flat, so its error is set by the grid and not by the
# noise, as the paper says. Our own OMP on its full grid still improves with the SNR, because it can add more atoms to
# represent a path between grid points.
#
# ## What we learnt
#
# Several of the paper's comparisons depend on choices that the paper does not state: when OMP stops, how ACS is
# implemented, and what the detector knows about the channel. Like the paper, this appendix compares ESPRIT only with
# baselines that are tied to a grid. [Notebook 15](15_fair_comparison.ipynb) has the comparison with the off-grid
# baseline NOMP.
#
# **Try this**
#
# 1. With perfect CSI, does zero-forcing give a different bit error rate from dividing each stream by its gain?
# 2. If you have read [notebook 13](13_bound_and_ml.ipynb): does maximum likelihood, the scheme `"ml"`, resolve the
#    close pair at 0 dB more often than ESPRIT does?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
dividing, forcing = (
    row.mean for row in Run(5).simulate([Case("perfect", -10)], ["ber", "ber_zf"]).rows
)
assert dividing > 0 and abs(forcing / dividing - 1) < 1e-3
say(f"""
**Answer 1.** No. At an SNR of -10 dB both detectors give a bit error rate of {dividing:.3f}. With perfect CSI the beams
are singular vectors of the channel, so the effective channel is diagonal. Inverting a diagonal matrix is the same as
dividing each stream by its gain.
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
**Answer 2.** Yes. Over 60 trials ESPRIT resolves {by_esprit:.0%} of the pairs, and maximum likelihood resolves {by_ml:.0%}.
Both use the same measurements, so the measurements contain information that ESPRIT does not extract. ESPRIT stops at its
closed-form solution, while maximum likelihood adjusts the two paths until they fit the data best.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Measured data](23_measured_data.ipynb).
#
# **Further reading for the appendices**
#
# - J. Lee, G.-T. Gil and Y. H. Lee, "Channel estimation via orthogonal matching pursuit for hybrid MIMO systems in
#   millimeter wave communications", *IEEE Transactions on Communications*, 2016. The source of the OMP baseline.
# - A. Alkhateeb, O. El Ayach, G. Leus and R. W. Heath, "Channel estimation and hybrid precoding for millimeter wave
#   cellular systems", *IEEE Journal of Selected Topics in Signal Processing*, 2014. The source of the ACS baseline.
# - Y. Chi, L. L. Scharf, A. Pezeshki and A. R. Calderbank, "Sensitivity to basis mismatch in compressed sensing", *IEEE
#   Transactions on Signal Processing*, 2011. An analysis of the error that arises when the true directions lie off the
#   grid.
