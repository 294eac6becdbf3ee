# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Appendix: the published baselines
#
# This appendix to part I holds evidence for [the verdicts](12_claims.ipynb), and needs nothing later than them. At high
# SNR, our OMP and ACS are several decibels better than the published ones ([notebook 07](07_fig1_nmse.ipynb)). Under
# which settings do the published curves come out?
#
# The **fitted** variants that we find are guesses, and not the authors' settings. We chose their constants to match,
# which we do nowhere else, and they never replace our own baselines.
#
# The figures are stored runs of 1,000 trials, which `mmwave-esprit reproduce published` makes afresh.

# %% tags=["parameters", "hide-input"]
# The size of the run
trials = 2
seed = 0
jobs = 1
out = None
scheduler = None

# %% tags=["hide-input"]
# Imports
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from mmwave_lib.schemes.acs import ORIGINAL_STEPS
from mmwave_lib.schemes.codebook import codebook
from mmwave_lib.study.data import published_points
from mmwave_lib.study.lesson import find_drawings, say
from mmwave_lib.study.montecarlo import Run, paired
from mmwave_lib.study.paper import paper_cases
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## Why does the published OMP go flat?
#
# The paper gives OMP no rule for stopping, only the figure of 50 atoms in its estimate of the cost. So let us make it
# take a fixed number, and try several.

# %% tags=["lesson", "hide-input"]
# Score OMP with a fixed number of atoms
counts = (3, 5, 9, 14, 20, 30, 50)


def error_by_count(snr_db: float) -> np.ndarray:
    """OMP's NMSE in dB for each number of atoms, over the same eight channels."""
    cases = [
        Case("omp", snr_db, options={"max_atoms": count, "fixed": True})
        for count in counts
    ]
    return np.array([row.mean for row in Run(8).simulate(cases).rows])


noisy, clean = error_by_count(-5), error_by_count(20)
print("best number of atoms at -5 dB:", counts[noisy.argmin()])
print("best number of atoms at 20 dB:", counts[clean.argmin()])
assert counts[noisy.argmin()] < 10 and counts[clean.argmin()] > 20

# %% tags=["lesson", "hide-input"]
# Draw the error against the number of atoms
from drawings.slider import slider
from drawings.style import GREY, ORANGE, RED


def by_count(figure: Figure, snr_db: float) -> None:
    axes = figure.subplots()
    for level, curve, colour in (
        (-5, noisy, GREY),
        (20, clean, GREY),
        (snr_db, error_by_count(snr_db), ORANGE),
    ):
        axes.plot(counts, curve, "s-", color=colour)
        axes.plot(counts[curve.argmin()], curve.min(), "o", ms=14, mfc="none", mec=RED)
        axes.text(51.5, curve[-1], f"SNR {level:g} dB", color=colour, va="center")
    axes.axvline(20, color="k", ls=":")
    axes.set(xlabel="Atoms taken", ylabel="NMSE (dB)", xticks=counts, xlim=(0, 58))


slider(by_count, "SNR (dB)", (0, 5, 10, 15), 5)

# %% [markdown]
# **What to see.** Too few atoms leave part of the channel out, and too many fit the noise. The ring marks the best
# number. On the dotted line OMP always takes 20: too many in strong noise, and too few in weak. That gives a steep fall
# and then a floor, the published shape.
#
# So we fit that number, and the size of the grid. Fig. 1a takes 20 atoms on a grid of 150, and Fig. 2 takes 9 on a grid
# of 220. The paper's own 50 atoms on a grid of 150 match neither figure.
#
# ## Why does the published ACS stall?
#
# A footnote of the paper says that it ran the public code of Alkhateeb and colleagues. That code differs from our ACS
# in six details. We wrote each anew, as an option of ours.
#
# | Our name for the option | The original code | Our ACS |
# | --- | --- | --- |
# | `first antenna` | Designs a sector's beam with phase counted from the first antenna | Counts it from the middle of the array |
# | `plain inverse` | Designs the beam by plain least squares | Drops the small singular values from that least-squares problem |
# | `amplitude power` | Makes a stage's power inverse to the amplitude gain of the BS's beams | Makes it inverse to the power gains at both ends |
# | `one by one` | Projects out the earlier paths in turn | Projects them out together |
# | `no runners-up` | Leaves the spare beams with their old sector numbers, which point elsewhere in the finer stage | Points them at the next-best sectors |
# | `summed gains` | Fits the gains to the sum of the searches' last measurements | Fits them to all those measurements, kept apart |
#
# Which of them matter? We switch them on one at a time, and then together, on 30 paired trials at an SNR of 20 dB. We
# also try one pair, which we found by leaving out each of the six in turn.

# %% tags=["lesson", "hide-input"]
# Measure what each detail costs
from drawings.beams import wrong_sector_share

two = ["first antenna", "no runners-up"]
choices = {"none: our ACS": []} | {step: [step] for step in ORIGINAL_STEPS}
choices |= {" + ".join(two): two, "all six": ORIGINAL_STEPS}
ablation = Run(30).simulate(
    [
        Case("acs", 20, options={"original": chosen}, variant=name)
        for name, chosen in choices.items()
    ]
)
ours, six = ablation.rows[0], ablation.rows[-1]
# The loss in dB against our ACS on the same trials, and the ends of its 95% interval
costs = {
    row.variant: paired(
        ablation.batches(row), ablation.batches(ours), lambda a, b: 10 * np.log10(a / b)
    )
    for row in ablation.rows[1:]
}
print(f"{'Original details':<32}{'NMSE lost (dB)':>14}   95% interval")
for name, (loss, low, high) in costs.items():
    print(f"{name:<32}{loss:>z14.1f}   {low:z4.1f} to {high:z.1f}")
alone = sum(costs[step][0] for step in ORIGINAL_STEPS)
# Even the low end of the interval is above the sum of the parts
assert costs["all six"][1] > alone


def misled(centred: bool) -> float:
    first_stage = codebook(64, 4, 0.5, 5, 4, 3, None, centred)[0]
    return wrong_sector_share(first_stage.beams.matrix)


assert misled(centred=False) > 3 * misled(centred=True)
say(f"""
The six single losses sum to {alone:.1f} dB, far less than the six lose together, and
two of them are enough. With `first antenna`, the first stage favours a wrong sector for
{misled(centred=False):.0%} of the directions, against {misled(centred=True):.1%} with
our beams. That costs little as long as the runners-up give the search a second chance.
The damage is uneven, for the median trial loses only {six.median - ours.median:.1f} dB
under all six. Had we tested the details only one at a time, we would have cleared every
one of them.
""")

# %% [markdown]
# The fitted ACS takes all six. That leaves one constant to fit, the energy of a slot, for which we take a quarter of
# ours.

# %% tags=["hide-cell"]
# List the fitted settings
lines = ["| Figure | RF chains | Scheme | Options |", "| --- | --: | --- | --- |"]
for panel in ("fig1a", "fig2"):
    for case in paper_cases(panel, fitted=True)[::6]:
        options = [f"`{k}={v}`" for k, v in case.options.items() if k != "original"]
        lines.append(
            f"| {panel[3:]} | {case.n_rf} | {case.scheme.upper()} | {', '.join(options)} |"
        )
say("\n".join(lines))

# %% [markdown]
# ## How close do they come?
#
# One setting serves a whole curve, so a match at all six points is some evidence.

# %% tags=["hide-input"]
# Run and draw Figs. 1a and 2
full = {}
for panel, split in (("fig1a", None), ("fig2", "n_rf")):
    results = run.simulate(paper_cases(panel), name=panel)  # our own schemes
    # On the same channels
    results += run.simulate(paper_cases(panel, fitted=True), name="fitted")
    draw = partial(draw_curves, published=published_points(panel))
    title = f"Fig. {panel[3:]}, with baselines fitted to the published points"
    full[panel] = publish(run, f"published_{panel}", title, results, draw, split=split)

# %% [markdown]
# **What to see.** The fitted variants, dashed, follow the published markers, except for ACS with 16 RF chains at low
# SNR. Our own are solid. Our OMP is the better at high SNR, but in Fig. 2 the fitted one beats it around 0 and 5 dB.
#
# The table gives the fitted variant's NMSE less the published one, in dB.

# %% tags=["hide-input"]
# Tabulate the distance to each published point
worst = {}
print(f"{'SNR (dB)':<24}" + "".join(f"{snr:>7}" for snr in range(-5, 21, 5)))
for panel, table in full.items():
    for (scheme, n_rf), points in published_points(panel).items():
        if scheme != "esprit":
            gaps = [
                table.one(scheme, n_rf=n_rf, snr_db=snr, variant="fitted").mean - y
                for snr, y in points.items()
            ]
            worst[panel, scheme] = max(worst.get((panel, scheme), 0), *map(abs, gaps))
            print(
                f"{f'Fig. {panel[3:]}, {scheme.upper()}, {n_rf} RF':<24}"
                + "".join(f"{gap:>z7.1f}" for gap in gaps)
            )
say(f"""
The fitted OMP is within {worst["fig1a", "omp"]:.1f} dB of every point of Fig. 1a and
{worst["fig2", "omp"]:.1f} dB of Fig. 2. The fitted ACS is within
{worst["fig1a", "acs"]:.1f} dB of Fig. 1a. We did not fit it to Fig. 2, so that figure
is a test, and there it is up to {worst["fig2", "acs"]:.1f} dB off. That is with 16
chains at -5 dB, where a few wild estimates carry the mean: the median is
{full["fig2"].one("acs", n_rf=16, snr_db=-5, variant="fitted").median:.1f} dB. Exercise
2 traces them.
""")

# %% [markdown]
# ## What we learnt
#
# Stopping early would explain OMP's floor, and two details of the original code that of ACS. A match is not a proof,
# for other settings may fit as well.
#
# **Try this**
#
# 1. Give the fitted ACS an energy of 1. Which end of its curve moves?
# 2. At the wild point, with 16 chains at -5 dB, drop `"no runners-up"` from the fitted ACS. Does its mean come back to
#    the median?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
cases = [
    Case("acs", snr, options={"original": ORIGINAL_STEPS, "energy": e})
    for snr in (-5, 20)
    for e in (0.25, 1)
]
a, b, c, d = (row.mean for row in Run(15).simulate(cases).rows)
assert a - b > 1.5 > abs(c - d)
say(f"""
**Answer 1.** The noisy end. Four times the energy is worth the same as 6 dB more SNR,
so it can help only where the curve still slopes. The NMSE improves by {a - b:.0f} dB at
an SNR of -5 dB, and by {c - d:z.0f} dB at an SNR of 20 dB. The floor is set by the
original code's details, and not by noise.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
from dataclasses import replace

(wild,) = [
    c
    for c in paper_cases("fig2", fitted=True)
    if (c.scheme, c.n_rf, c.snr_db) == ("acs", 16, -5)
]
steps = [step for step in ORIGINAL_STEPS if step != "no runners-up"]
before, after = (
    Run(300)
    .simulate(
        [wild, replace(wild, options=wild.options | {"original": steps}, variant="")]
    )
    .rows
)
assert before.mean > before.median + 4 and after.mean < after.median + 2
say(f"""
**Answer 2.** Yes. Over 300 trials the mean lies {before.mean - before.median:.0f} dB
above the median with that option, and {after.mean - after.median:.0f} dB above it
without. So the wild estimates need that option. A mean so heavy-tailed changes greatly
from run to run, and we cannot say whether the authors' run met them.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Appendix: more evidence](22_more_evidence.ipynb).
