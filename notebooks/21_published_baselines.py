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
# This appendix gives evidence for [the verdicts](12_claims.ipynb) of Part I, and needs only Part I as background. At
# high SNR, our OMP and ACS have a lower error than the paper's curves for them, often by several decibels
# ([notebook 07](07_fig1_nmse.ipynb)). The paper does not describe its baselines in enough detail to explain this
# difference. Which settings would reproduce the published curves?
#
# We look for such settings, and call the resulting schemes the **fitted** baselines. They are our guesses, and not the
# authors' programs. This is the only place in the book where we adjust constants to match a published result, and the
# fitted baselines never replace our own.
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
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mmwave_lib.schemes.acs import ORIGINAL_STEPS
from mmwave_lib.schemes.codebook import codebook
from mmwave_lib.study.data import published_points
from mmwave_lib.study.lesson import find_drawings, say
from mmwave_lib.study.montecarlo import Run, paired
from mmwave_lib.study.paper import paper_cases
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.results import Results
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## Why does the published OMP go flat?
#
# Our OMP stops adding atoms when the residual is as small as the noise. The paper gives no stopping rule, and mentions
# only that its estimate of the cost assumes 50 atoms. So let us make OMP take a fixed number of atoms, whatever the
# SNR, and see how the error depends on that number.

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
# Alt text: OMP's NMSE against a fixed number of atoms, at three SNRs. The best number
#   is about 5 at an SNR of -5 dB, and grows to 50 at 20 dB.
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
# **What to see.** With too few atoms, OMP leaves part of the channel out. With too many, it fits the noise. The ring on
# each curve marks the best of the numbers that we tried, which grows with the SNR. The dotted line marks an OMP that
# always takes 20 atoms. That is too many at low SNR and too few at high SNR. Plotted against the SNR, its error would
# therefore fall steeply at first and then level off. The published curves have this shape.
#
# We therefore fit two constants, the number of atoms and the size of the grid. The published OMP of Fig. 1a is matched
# by 20 atoms on a grid of 150 directions, and that of Fig. 2 by 9 atoms on a grid of 220. The values that the paper
# mentions, 50 atoms on a grid of 150, match neither figure.
#
# ## Why does the published ACS stall?
#
# A footnote of the paper says that its results for ACS come from the public code of Alkhateeb and colleagues. That code
# differs from our ACS in six details. We implemented each detail ourselves, as an option of our ACS, so that we can
# switch it on separately.
#
# | Option | The original code | Our ACS |
# | --- | --- | --- |
# | `first antenna` | Designs each sector's beam with the phase measured from the first antenna | Measures the phase from the middle of the array |
# | `plain inverse` | Designs the beam by plain least squares | Drops the small singular values from the least-squares problem |
# | `amplitude power` | Makes a stage's transmit power inversely proportional to the amplitude gain of the BS's beams | Makes it inversely proportional to the product of the power gains at both ends |
# | `one by one` | Projects out the paths already found one after another | Projects them out jointly |
# | `no runners-up` | Lets the spare beams (those not needed for the winning sector or for earlier paths) keep their sector numbers from the previous stage. The next stage has narrower sectors, so the same numbers there mean unrelated directions | Points the spare beams at the next-best sectors, the runners-up |
# | `summed gains` | Adds up the last stage's measurements of all the searches, and fits the gains to the sum | Fits the gains jointly to the separate measurements |
#
# Which details matter? We switch them on one at a time, and then all together, and measure how much the NMSE rises at
# an SNR of 20 dB. Every version of ACS gets the same 30 channels. We also try two of the details together. We
# identified those two by switching on all six details, and then leaving out one at a time.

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
No detail matters much alone. The six separate losses add up to {alone:.1f} dB, but all six
details together lose {costs["all six"][0]:.1f} dB, and the pair `first antenna` and `no runners-up`
is enough to cause that loss.

These two details interact. With `first antenna`, the first stage picks the wrong sector for
{misled(centred=False):.0%} of the directions, against {misled(centred=True):.1%} with our beams. Such a mistake costs
little if the next stage also searches the runners-up, because the search can then recover.
Without the runners-up the search cannot recover. Some trials lose much more than others:
with all six details, the median NMSE rises by only {six.median - ours.median:.1f} dB.
""")

# %% [markdown]
# The fitted ACS uses all six details of the original code. One constant then remains to be fitted, the energy sent in
# each slot. A quarter of the energy of our own ACS matches Fig. 1a. The folded cell lists all the fitted settings.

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
# We now run the fitted baselines in the settings of Figs. 1a and 2. The constants are the same at every SNR, so
# matching all six points of a curve is some evidence that the settings are close to the authors'. The plots leave out
# ESPRIT, whose curves are in notebooks 07 and 08.

# %% tags=["hide-input"]
# Run and draw Figs. 1a and 2
# Alt text: NMSE against SNR in Fig. 1a. The fitted OMP and ACS follow the published
#   points, and our own versions lie below them.
# Alt text: NMSE against SNR in Fig. 2, with 4, 8 and 16 RF chains. The fitted baselines
#   follow the published points, except for ACS with 16 chains at the lowest SNRs.
TOP_DB = (
    3  # a higher point would compress all the other curves, so a label gives its value
)


def draw_baselines(axes: Axes, table: Results, panel: str) -> None:
    rows = [row for row in table.rows if row.scheme != "esprit"]
    draw_curves(
        axes, Results(rows, table.parameters), published=published_points(panel)
    )
    if panel == "fig2":
        axes.set_ylim(-32, TOP_DB)
    for row in rows:
        if panel == "fig2" and row.mean > TOP_DB:
            note = f"↑ {row.mean:+.0f} dB at an SNR of {row.snr_db:g} dB"
            axes.text(row.snr_db + 4.5, TOP_DB - 0.7, note, va="top", fontsize=9)


full = {}
for panel, split in (("fig1a", None), ("fig2", "n_rf")):
    results = run.simulate(paper_cases(panel), name=panel)  # our own schemes
    # On the same channels
    results += run.simulate(paper_cases(panel, fitted=True), name="fitted")
    draw = partial(draw_baselines, panel=panel)
    title = f"Fig. {panel[3:]}: our baselines (solid) and the fitted ones (dashed)"
    full[panel] = publish(run, f"published_{panel}", title, results, draw, split=split)

# %% [markdown]
# **What to see.** The fitted baselines (dashed) follow the published points (hollow markers). The exception is ACS with
# 16 RF chains at low SNR, where one point lies far above the top of the plot. Our own OMP (solid) is better than the
# fitted one at high SNR, because it goes on adding atoms. In Fig. 2, however, the fitted OMP is better than ours at
# SNRs of 0 and 5 dB, for every number of RF chains.
#
# The table gives the NMSE of each fitted baseline minus the published NMSE, in dB. A positive number means that the
# fitted baseline is worse.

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
The fitted OMP is within {worst["fig1a", "omp"]:.1f} dB of every published point of Fig. 1a, and within
{worst["fig2", "omp"]:.1f} dB in Fig. 2. The fitted ACS is within {worst["fig1a", "acs"]:.1f} dB in Fig. 1a.

We did not fit ACS to Fig. 2, so that figure is an independent test of its settings. The
largest difference there is {worst["fig2", "acs"]:.1f} dB, with 16 RF chains at an SNR of -5 dB. At that point
a few trials with very large errors dominate the mean, and the median NMSE is only
{full["fig2"].one("acs", n_rf=16, snr_db=-5, variant="fitted").median:.1f} dB. Exercise 2 finds which detail these outliers depend on.
""")

# %% [markdown]
# ## What we learnt
#
# A fixed, small number of atoms would explain the floor of the published OMP. Two details of the original code would
# explain the floor of the published ACS. A match does not prove that the authors used these settings, because other
# settings may fit equally well.
#
# **Try this**
#
# 1. Give the fitted ACS an energy of 1 in each slot, in place of 0.25. Does its NMSE change more at low or at high SNR?
# 2. With 16 RF chains at an SNR of -5 dB, remove the option `"no runners-up"` from the fitted ACS. Does the mean NMSE
#    come back close to the median?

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
**Answer 1.** At low SNR. Four times the energy is equivalent to 6 dB more SNR, so it helps
only where the error is still limited by noise. The NMSE improves by {a - b:.0f} dB at an SNR of
-5 dB, and by {c - d:z.0f} dB at an SNR of 20 dB. At high SNR the error is set by the grid and by
the details of the original code.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
from dataclasses import replace

(with_outliers,) = [
    c
    for c in paper_cases("fig2", fitted=True)
    if (c.scheme, c.n_rf, c.snr_db) == ("acs", 16, -5)
]
steps = [step for step in ORIGINAL_STEPS if step != "no runners-up"]
before, after = (
    Run(300)
    .simulate(
        [
            with_outliers,
            replace(
                with_outliers,
                options=with_outliers.options | {"original": steps},
                variant="",
            ),
        ]
    )
    .rows
)
assert before.mean > before.median + 4 and after.mean < after.median + 2
say(f"""
**Answer 2.** Yes. Over 300 trials, the mean lies {before.mean - before.median:.0f} dB above the median with that
option, and only {after.mean - after.median:.0f} dB above the median without the option. So the outliers depend on `"no runners-up"`.
A mean that is dominated by rare outliers varies greatly from run to run, and we cannot tell
whether the authors' run contained any.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Appendix: more evidence](22_more_evidence.ipynb).
