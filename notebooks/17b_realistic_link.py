# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Motion, and a realistic link
#
# [Notebook 17](17_real_hardware.ipynb) studied imperfect phase shifters, and [notebook 17a](17a_oscillators.ipynb)
# studied drifting oscillators. We now let the MS move, and then combine all three impairments in one link. How much of
# the lead of our schemes remains on that link, and how much more data can they carry? This chapter is our own work.
#
# Every scheme has at most 300 slots and a total energy of 1,200. As in notebook 17a, ESPRIT, OMP, NOMP and spread
# training run in several *forms*, with and without phase correction, and each plot shows the form that did best. ACS
# gets no phase correction. The plots that average many trials show stored results, which `mmwave-esprit reproduce
# hardware` simulates again.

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
from matplotlib.lines import Line2D

from mmwave_lib import Paths
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.model.drift import MovingPaths
from mmwave_lib.study.contenders import (
    REAL_OSCILLATORS,
    REALISTIC_LINK,
    best_forms,
    contenders,
)
from mmwave_lib.study.lesson import agree, differ, find_drawings, say
from mmwave_lib.study.montecarlo import Run, paired
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.results import IMPAIRMENTS, Results
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)
shorter = replace(run, trials=max(1, trials // 5))  # for the panels of many points
ALL = ("esprit", "omp", "nomp", "acs", "spread", "scan", "adaptive")
ALL_BUT_ACS = tuple(scheme for scheme in ALL if scheme != "acs")


def best_curves(table: Results) -> Results:
    """Each scheme's best forms, as one curve."""
    rows = [row._replace(variant="") for row in best_forms(table).rows]
    return Results(rows, table.parameters)


def one_after_another(table: Results, metrics: list[str]) -> Results:
    """The rows of these metrics, as one panel."""
    first, *others = (table.select(metric=metric) for metric in metrics)
    return sum(others, first)


# %% [markdown]
# ## How fast does motion change the channel?
#
# Let the MS move at the speed $v$, and let a path leave it at the angle $\psi$ to its direction of motion. During one
# slot of duration $T_\mathrm{s}$, the path becomes shorter by $v T_\mathrm{s} \cos \psi$. The phase of a wave changes
# by $2 \pi$ over each wavelength $\lambda$, so in every slot the phase of the path's gain advances by
#
# $$\omega_\mathrm{D} = 2 \pi \frac{v T_\mathrm{s}}{\lambda} \cos \psi.$$
#
# This is a frequency offset of $(v / \lambda) \cos \psi$, which is called the **Doppler shift**. It is positive for a
# path ahead of the MS and negative for a path behind it.

# %% tags=["lesson"]
speed, slot_length = 0.9, 1e-6  # a slow walk in m/s, and a slot in seconds
wavelength = 3e8 / 28e9  # in metres
largest = 360 * speed * slot_length / wavelength  # for a path straight ahead
print(f"{speed / wavelength:.0f} Hz, or {largest:.3f}° per slot")

# %% [markdown]
# The offset between the oscillators is the same for all paths, but each path has its own Doppler shift. Phase tracking
# estimates only one phase per slot, so it cannot remove these shifts. The channel itself changes during the training.
#
# ## Which channel should an estimate match?
#
# If the channel changes, we must choose the instant at which to compare it with the estimate. Consider the worst case
# for a walking user: two equally strong paths with opposite shifts of 0.03° per slot. Take an ideal estimator that
# returns the average of the channel over the 300 slots, and compare this average with the channel in each slot.

# %% tags=["lesson"]
truth = Paths([0.3, -0.5], [0.1, 0.8], [1, 1])
moving = MovingPaths(truth, doppler_deg=[0.03, -0.03], n_bs=64, n_ms=64)
average = np.mean([moving.channel(slot) for slot in range(300)], axis=0)
mismatch = np.array([nmse(moving.channel(slot), average) for slot in range(300)])

# %% tags=["lesson", "hide-input"]
# Draw that estimate's error against the channel of each slot
# Alt text: The NMSE of the averaged channel is lowest in the middle of the training and rises towards both ends.
#   The data follows the end.
_, axes = plt.subplots(figsize=(7, 2.7), layout="constrained")
axes.plot(10 * np.log10(mismatch))
axes.axvspan(299, 360, color="0.9")
axes.text(330, -40, "Data", ha="center")
axes.set(xlabel="Slot", ylabel="NMSE (dB)", xlim=(0, 360), ylim=(-55, -15))
plt.show()
rotation = np.radians(0.03 * 149.5)  # from the middle to the end
agree(
    "the average's NMSE at the end is the square of the phase rotation since the middle",
    mismatch[-1],
    rotation**2,
    0.01,
)
differ(
    "the average is as good at the end as in the middle",
    mismatch[150],
    mismatch[-1],
    0.9,
)

# %% [markdown]
# **What to see.** The average matches the channel in the middle of the training. The data is sent after the training,
# however, and by then the estimate is out of date. We therefore score every scheme against the channel of the **last
# slot**. The next plot shows both choices, to illustrate how much the choice matters.

# %% tags=["hide-input"]
# Define how the plots are drawn and printed
instants = {"nmse_db": "Scored at the middle", "nmse_end_db": "Scored at the end"}


def middle_and_end(axes: Axes, table: Results) -> None:
    figure = axes.figure
    figure.set_size_inches(8.6, 4.8)
    axes.remove()
    for plot, metric in zip(figure.subplots(1, 2, sharey=True), instants, strict=True):
        draw_curves(plot, best_curves(table.select(metric=metric)), "doppler_deg")
        plot.get_legend().remove()
        plot.set(title=instants[metric], xscale="log", ylabel="NMSE (dB)")
        plot.set_xticks(shifts, [f"{shift:g}" for shift in shifts])
        plot.minorticks_off()
        plot.label_outer()
    place = {"loc": "outside lower center", "ncols": 6, "frameon": False}
    figure.legend(plot.get_lines(), [SCHEMES[s].label for s in ALL_BUT_ACS], **place)


def both_as_text(table: Results) -> str:
    parts = (best_curves(table.select(metric=metric)) for metric in instants)
    return "\n\n".join(part.table("doppler_deg") for part in parts)


# %% tags=["hide-input"]
# Simulate motion alone
# Alt text: NMSE against the Doppler shift, scored in the middle and at the end of the training. The scan is best at
#   high speeds in the first plot, and adaptive beam training at all speeds in the second.
shifts = [0.003, 0.01, 0.03, 0.1, 0.3]
cases = [
    case for shift in shifts for case in contenders(10, ALL_BUT_ACS, doppler_deg=shift)
]
results = shorter.simulate(cases, list(instants), name="hardware, motion")
results = one_after_another(results, list(instants))
title = "Motion alone, each scheme at its best, SNR 10 dB, L = 5"
_ = publish(run, "hardware_motion", title, results, middle_and_end, text=both_as_text)

# %% [markdown]
# **What to see.** The ranking depends on the instant of scoring. On the left, the scan is the least affected by motion,
# because it measures every path evenly throughout the training and so estimates the average. At higher speeds the scan,
# spread training and NOMP all overtake adaptive beam training. On the right, which is the score that matters for the
# data, adaptive beam training is ahead at every speed. Its most informative slots are the aimed ones, and they come at
# the end of the training.
#
# ## How much of the lead is left?
#
# We now compare seven links. The first is ideal, and the next four have one impairment of the oscillators each. The
# last two combine several impairments:
#
# - The link with **real oscillators** has a jitter of 2°, a random walk of 0.5° per slot and an offset of 0.3° per
#   slot.
# - The **realistic link** has those oscillators, phase shifters with errors of 2° and 0.3 dB, and a walking user. Each
#   angle in the feedback of adaptive beam training is rounded to 7 bits. The feedback still takes no time and has no
#   errors.
#
# We chose these values ourselves, and did not measure them on a radio. On the ideal link, the schemes run as in
# [notebook 15](15_fair_comparison.ipynb#Equal-budgets). On the other links, OMP and NOMP return at most 25 paths.


# %% tags=["hide-input"]
# Define how the plot is drawn and printed
def on(table: Results, link: str) -> Results:
    """The rows of one link."""
    return table.select(**dict.fromkeys(IMPAIRMENTS, 0) | links[link])


def dot(axes: Axes, scheme: str, height: float, span: tuple[float, ...]) -> Line2D:
    """A mean with its interval, in the scheme's colour and marker."""
    mean, low, high = span
    look = SCHEMES[scheme]
    axes.plot([low, high], [height, height], color=look.colour, lw=1)
    return axes.plot(mean, height, look.marker, color=look.colour)[0]


def by_link(axes: Axes, table: Results) -> None:
    for place, link in enumerate(links):
        best, dots = best_forms(on(table, link)), []
        for k, scheme in enumerate(ALL):
            row, height = best.one(scheme), place + 0.11 * (k - 3)
            dots.append(dot(axes, scheme, height, (row.mean, row.ci_low, row.ci_high)))
        shade = "0.94" if place % 2 else "w"
        axes.axhspan(place - 0.5, place + 0.5, color=shade, zorder=0)
    axes.set_yticks(range(len(links)), links)
    axes.set(xlabel="NMSE at the end (dB)", ylim=(len(links) - 0.5, -0.5))
    axes.grid(axis="x", alpha=0.3)
    place = {"loc": "outside lower center", "ncols": 4, "frameon": False}
    axes.figure.legend(dots, [SCHEMES[scheme].label for scheme in ALL], **place)


def every_form(table: Results) -> str:
    return "\n\n".join(f"{link}: {on(table, link).table()}" for link in links)


# %% tags=["hide-input"]
# Simulate the seven links
# Alt text: The NMSE of seven schemes on seven links. It changes little on the first six links. On the realistic link
#   every scheme is worse, with adaptive beam training best and NOMP and the scan next.
links = {
    "Ideal": {},
    "Jitter of 2°": {"jitter_deg": 2},
    "Jitter of 5°": {"jitter_deg": 5},
    "Jitter of 10°": {"jitter_deg": 10},
    "Offset, 90° in all": {"offset_deg": 0.3},
    "Real oscillators": REAL_OSCILLATORS,
    "Realistic link": REALISTIC_LINK,
}


def realistic(
    snr_db: float, schemes: tuple[str, ...] = ALL, **changes: float
) -> list[Case]:
    """The contenders on the realistic link, whose feedback is rounded."""
    rounded = {"adaptive": {"feedback_bits": 7}}
    return [
        replace(case, options=case.options | rounded.get(case.scheme, {}))
        for case in contenders(snr_db, schemes, **REALISTIC_LINK | changes)
    ]


# On the ideal link, OMP, NOMP and spread training run as in notebook 15.
cases = contenders(10, ("esprit", "acs", "scan", "adaptive"))
for scheme in ("omp", "nomp"):
    cases.append(Case(scheme, 10, options={"n_beams": (40, 30), "energy": 4}))
cases.append(Case("spread", 10, options={"counted": True}))
for name in list(links)[1:-1]:
    cases += contenders(10, ALL, **links[name])
metrics = ["nmse_db", "nmse_end_db", "ase_end"]
results = run.simulate(cases, ["nmse_end_db"], name="hardware, links")
on_realistic = run.simulate(realistic(10), metrics, name="hardware, realistic link")
results += on_realistic.select(metric="nmse_end_db")
title = "Seven links, each scheme at its best, SNR 10 dB, L = 5"
by_links = publish(run, "hardware_links", title, results, by_link, text=every_form)


# %% tags=["hide-input"]
# Read off the leads
def best(scheme: str, link: str) -> float:
    return best_forms(on(by_links, link)).one(scheme).mean


def lead(scheme: str, link: str) -> str:
    return f"{best(scheme, link) - best('adaptive', link):.0f} dB"


esprit = {
    r.variant: r.mean
    for r in on(by_links, "Realistic link").select(scheme="esprit").rows
}
say(f"""
**What to see.** Further left is better. With phase correction, the oscillators alone raise the error of a typical trial
by at most a few decibels. The realistic link raises it much more. ESPRIT falls behind OMP, and spread training far
behind NOMP, as the errors of the phase shifters alone caused them to do in [notebook 17](17_real_hardware.ipynb).

On the ideal link, adaptive beam training leads NOMP, the best baseline, by {lead("nomp", "Ideal")}. **On the realistic
link it leads NOMP by {lead("nomp", "Realistic link")}**, the scan by {lead("scan", "Realistic link")}, OMP by
{lead("omp", "Realistic link")} and ESPRIT by {lead("esprit", "Realistic link")}.

On the realistic link, ESPRIT reaches {esprit["repeated setting"]:.1f} dB only with our modified training, which repeats
one setting of the combiner. With the paper's own pilots, ESPRIT reaches {esprit["phases corrected"]:.1f} dB with phase
tracking and {esprit["uncorrected"]:.1f} dB without.
""")

# %% [markdown]
# NOMP's interval is very wide on the link with real oscillators. In one of the 1,000 trials, our phase tracking settled
# on a wrong frequency offset, and this single failure raises the mean from about -35 dB to -28 dB. The failure is a
# weakness of our tracking, and not of NOMP itself. On the realistic link, no trial failed with the limit of 25 paths
# that we use. However, two trials failed there with a limit of five paths, and one with a limit of eight. With another
# seed, NOMP's mean on the realistic link could therefore be several decibels worse than the value shown.

# %% [markdown]
# ## What is that lead worth in data?
#
# The purpose of training is to send data. We therefore form beams from each estimate, and compute the rate that they
# achieve on the channel of the last slot, by [eq. (27)](04_gains_and_metrics.ipynb#eq-27). We express it as a
# percentage of the **ideal rate**, which is the rate with perfect knowledge of the channel.


# %% tags=["hide-input"]
# Define how the plots are drawn and printed
def in_percent(table: Results) -> Results:
    """Each rate as a share of the perfect one, with a paired interval."""
    rows = []
    for row in table.select(metric="ase_end").rows:
        perfect = table.batches(table.one("perfect", snr_db=row.snr_db))
        mean, low, high = paired(table.batches(row), perfect, lambda a, b: 100 * a / b)
        if row.scheme != "perfect":
            rows.append(row._replace(mean=mean, ci_low=low, ci_high=high))
    return Results(rows, table.parameters)


def error_and_rate(axes: Axes, table: Results) -> None:
    figure = axes.figure
    figure.set_size_inches(9, 3.8)
    axes.remove()
    parts = {
        "NMSE at the end (dB)": table.select(metric="nmse_end_db"),
        SHARE: in_percent(table),
    }
    for plot, label in zip(figure.subplots(1, 2, sharey=True), parts, strict=True):
        for place, row in enumerate(best_forms(parts[label]).rows):
            dot(plot, row.scheme, place, (row.mean, row.ci_low, row.ci_high))
            plot.annotate(f"{row.mean:.1f}", (row.mean, place - 0.2), ha="center")
        plot.set_yticks(range(len(ALL)), [SCHEMES[s].label for s in ALL])
        plot.set(xlabel=label, ylim=(len(ALL) - 0.6, -0.7))
        plot.margins(x=0.1)
        plot.grid(alpha=0.3)


def each_metric(table: Results) -> str:
    return "\n\n".join(table.select(metric=metric).table() for metric in metrics)


SHARE = "Rate (% of ideal)"

# %% tags=["hide-input"]
# Set the rate beside the NMSE
# Alt text: The NMSE and the rate of seven schemes on the realistic link. The NMSEs span over 30 dB, but all rates
#   except that of ACS are at least 99% of the ideal rate.
perfect = [Case("perfect", 10, **REALISTIC_LINK)]
results = one_after_another(on_realistic, metrics)
results += run.simulate(perfect, ["ase_end"], name="hardware, perfect CSI")
name, title = "hardware_realistic", "The realistic link, SNR 10 dB, L = 5"
table = publish(run, name, title, results, error_and_rate, text=each_metric)
middle = best_forms(table.select(metric="nmse_db"))
ahead = {s: middle.one(s).mean - middle.one("adaptive").mean for s in ALL}
rate = {row.scheme: row.mean for row in best_forms(table.select(metric="ase_end")).rows}
say(f"""
**What to see.** Adaptive beam training carries {rate["adaptive"]:.1f} bit/s/Hz, which is **only
{rate["adaptive"] / rate["esprit"] - 1:.1%} more than ESPRIT**, {rate["adaptive"] / rate["omp"] - 1:.1%} more than OMP
and {rate["adaptive"] / rate["nomp"] - 1:.2%} more than NOMP. A beam that points slightly wrong loses little power, and
the rate grows only with the logarithm of the power. Only ACS falls far short. On this budget it seeks only three paths,
while the link sends four streams, and it has no phase correction.

The leads in NMSE depend on scoring at the end of the training. Scored in the middle, adaptive beam training would lead
NOMP by {ahead["nomp"]:z.0f} dB and the scan by {ahead["scan"]:z.0f} dB.
""")

# %% [markdown]
# ## When does better training raise the rate?
#
# A small error in a path's direction costs little rate, whereas a missed path can cost a whole data stream. Better
# training should therefore matter when paths are hard to detect, which means at a low SNR or with few slots.
#
# A fair comparison at a low SNR needs one more form of some schemes. The link sends four data streams, and each stream
# needs a path along which to point its beams. OMP, NOMP, the scan and adaptive beam training return only the paths that
# are clearly stronger than the noise. At a low SNR they may return fewer than four paths, or none, and a stream without
# a path carries no data. A real receiver would rather use its best guess. At SNRs below 0 dB, we therefore also run
# these four schemes in forms that return at least four paths. ESPRIT and spread training always return five.


# %% tags=["hide-input"]
# Define how the plots are drawn and printed
def against_snr(axes: Axes, table: Results) -> None:
    draw_curves(axes, best_curves(in_percent(table)))
    axes.set_ylabel(SHARE)


def by_budget(table: Results) -> Results:
    """The best form within each budget. A repeated setting leaves three slots unused."""
    shares, rows = in_percent(table), []
    for slots in budgets:
        within = [row for row in shares.rows if slots - 3 <= row.pilots <= slots]
        chosen = best_curves(Results(within, table.parameters))
        rows += [row._replace(pilots=slots) for row in chosen.rows]
    return Results(rows, table.parameters)


def against_slots(axes: Axes, table: Results) -> None:
    draw_curves(axes, by_budget(table), "pilots")
    axes.set(xscale="log", ylabel=SHARE)
    axes.set_xticks(list(budgets), map(str, budgets))
    axes.minorticks_off()


# %% tags=["hide-input"]
# Simulate the realistic link in stronger noise
# Alt text: Rate as a percentage of the ideal rate against the SNR. All schemes are near 100% from -5 dB up. At -20
#   dB adaptive beam training is highest and ESPRIT lowest.
snrs = range(-20, 11, 5)
cases = []
for snr in snrs:
    cases += realistic(snr, ALL_BUT_ACS, min_paths=4 if snr < 0 else 0)
cases += [Case("perfect", snr, **REALISTIC_LINK) for snr in snrs]
by_snr = publish(
    run,
    "hardware_rate",
    "The realistic link with 300 slots, each scheme at its best, L = 5",
    shorter.simulate(cases, ["ase_end"], name="hardware, rate"),
    against_snr,
    text=lambda table: best_curves(in_percent(table)).table(),
)

# %% tags=["hide-input"]
# Read off the rates at the lowest SNR
lowest = in_percent(by_snr).select(snr_db=-20)
share = {row.scheme: f"{row.mean:.0f}%" for row in best_forms(lowest).rows}
say(f"""
**What to see.** From an SNR of -5 dB upwards, every scheme shown is within a few per cent of the ideal rate. At lower
SNRs the schemes separate. At -20 dB, adaptive beam training keeps {share["adaptive"]} of the ideal rate. NOMP keeps
{share["nomp"]}, the scan {share["scan"]}, OMP {share["omp"]}, spread training {share["spread"]} and ESPRIT
{share["esprit"]}. The minimum of four paths matters here: without it, the scan keeps only
{lowest.one("scan", variant="").mean:.0f}%.
""")

# %% [markdown]
# Next we return to an SNR of 10 dB, and shorten the training. The energy of each slot stays the same.

# %% tags=["hide-input"]
# Simulate shorter trainings on the realistic link
# Alt text: Rate against the number of pilot slots. ESPRIT loses a fifth of the ideal rate at 27 slots, and the
#   other schemes lose at most about 2%.
# Slots: the settings at each end of the paper's training, and OMP's beams
budgets = {27: (3, (12, 9)), 48: (4, (16, 12)), 108: (6, (24, 18)), 300: (10, (40, 30))}
cases = list(perfect)
for slots, (n_blocks, n_beams) in budgets.items():
    sizes = dict.fromkeys(("esprit", "spread"), {"n_blocks": n_blocks})
    sizes |= dict.fromkeys(("scan", "adaptive"), {"slots": slots})
    sizes["omp"] = sizes["nomp"] = {"n_beams": n_beams}
    for case in realistic(10, ALL_BUT_ACS):
        cases.append(replace(case, options=case.options | sizes[case.scheme]))
by_slots = publish(
    run,
    "hardware_slots",
    "The realistic link at an SNR of 10 dB, each scheme at its best, L = 5",
    shorter.simulate(cases, ["ase_end"], name="hardware, slots"),
    against_slots,
    text=lambda table: by_budget(table).table("pilots"),
)

# %% [markdown]
# **What to see.** With only 27 slots, ESPRIT loses a fifth of the ideal rate. With the same 27 slots, the scan,
# adaptive beam training and NOMP all keep over 99% of the ideal rate, as ESPRIT does with 300 slots, and OMP loses only
# 2%. Our schemes therefore save many slots compared with the paper's scheme, and few compared with a good baseline.
#
# ## What if the channel is more than a few paths?
#
# **Diffuse scattering** is the sum of very many weak reflections. We model it by adding an independent Gaussian term to
# each entry of the channel matrix. No short list of paths can describe these terms, so the NMSE of every scheme should
# have a floor at their share of the total power. We first add diffuse scattering to the ideal link.


# %% tags=["hide-input"]
# Simulate diffuse scattering
# Alt text: NMSE against the diffuse power. Every curve approaches the dotted line that marks the diffuse share of
#   the power, and adaptive beam training reaches it first.
def with_floor(axes: Axes, table: Results) -> None:
    floor = 10 * np.log10(np.divide(shares, np.add(shares, 1)))
    axes.plot(shares, floor, "k:", label="The diffuse share of the power", zorder=3)
    draw_curves(axes, best_curves(table), "diffuse_power")
    axes.set_xscale("log")


shares = [1e-5, 1e-4, 1e-3, 1e-2]
cases = [
    case
    for share in shares
    for case in contenders(10, ALL_BUT_ACS, diffuse_power=share)
]
by_diffuse = publish(
    run,
    "hardware_diffuse",
    "Diffuse scattering alone, each scheme at its best, SNR 10 dB, L = 5",
    shorter.simulate(cases, name="hardware, diffuse"),
    with_floor,
    text=lambda table: best_curves(table).table("diffuse_power"),
)

# %% [markdown]
# **What to see.** Adaptive beam training reaches the floor first, because it has the lowest error to begin with. When
# 1% of the power is diffuse, the floor is -20 dB, and all the schemes lie within 3 dB of it.
#
# On the realistic link, some schemes have errors above this floor even without diffuse scattering, so the schemes
# should differ more there. We add the same 1% to that link. The MS stands still in this experiment, because our model
# of motion does not cover diffuse scattering.


# %% tags=["hide-input"]
# Simulate the realistic link with diffuse scattering
# Alt text: The NMSE of six schemes on the realistic link with 1% of diffuse power. NOMP, the scan and adaptive beam
#   training are at the floor of -20 dB, and ESPRIT is furthest from it.
def as_dots(axes: Axes, table: Results) -> None:
    axes.figure.set_figheight(3.4)
    for place, row in enumerate(best_forms(table).rows):
        dot(axes, row.scheme, place, (row.mean, row.ci_low, row.ci_high))
        axes.annotate(f"{row.mean:.1f}", (row.mean, place - 0.25), ha="center")
    names = [SCHEMES[scheme].label for scheme in ALL_BUT_ACS]
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="NMSE (dB)", ylim=(len(names) - 0.6, -0.8))
    axes.margins(x=0.1)
    axes.grid(alpha=0.3)


cases = realistic(10, ALL_BUT_ACS, doppler_deg=0, diffuse_power=0.01)
with_both = publish(
    run,
    "hardware_diffuse_realistic",
    "The realistic link without motion, 1% diffuse power, SNR 10 dB, L = 5",
    shorter.simulate(cases, name="hardware, diffuse and realistic"),
    as_dots,
)
ideal, impaired = (
    {row.scheme: row.mean - table.one("adaptive").mean for row in table.rows}
    for table in map(best_forms, (by_diffuse.select(diffuse_power=0.01), with_both))
)
say(f"""
**What to see.** Adaptive beam training now leads ESPRIT by {impaired["esprit"]:.1f} dB, compared with
{ideal["esprit"]:.1f} dB on the ideal link with the same diffuse power. Its lead over NOMP has almost vanished on both
links: it is {impaired["nomp"]:.1f} dB here and {ideal["nomp"]:.1f} dB on the ideal link.
""")

# %% [markdown]
# ## What we learnt
#
# On the realistic link, adaptive beam training keeps a clear lead in NMSE over NOMP, the best baseline, provided that
# the channel consists of a few paths and that feedback is free. Most of that lead disappears if the estimates are
# scored in the middle of the training instead of at its end. The scan is slightly more accurate than NOMP. ESPRIT and
# spread training fall far behind, because their selection beams are sensitive to the errors of the phase shifters.
#
# With 300 slots and an SNR of 10 dB, a lower NMSE hardly raises the rate. Adaptive beam training carries clearly more
# data than NOMP only at a very low SNR.
#
# **Try this**
#
# 1. On an ideal link, round the angles in the feedback with the option `feedback_bits`. Are 7 bits enough? Are 3?
# 2. Derive the NMSE of the averaged channel in the last slot, for paths with Doppler shifts of $\pm \omega_\mathrm{D}$
#    and a training of $T$ slots. How does it change for a car that is ten times as fast as the walking user?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
cases = [Case("adaptive", 10, options={"feedback_bits": n}) for n in (None, 7, 3)]
exact, seven, three = (row.mean for row in Run(6).simulate(cases).rows)
assert abs(seven - exact) < 2 and three > exact + 5
say(f"""
**Answer 1.** Over six trials, the NMSE is {exact:.0f} dB with unrounded angles, {seven:.0f} dB with 7 bits and
{three:.0f} dB with 3 bits. Seven bits are enough, because they specify a direction to within a quarter of a beamwidth.
With three bits the available directions are eight beamwidths apart, so the MS's beam misses most paths.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
fast = MovingPaths(truth, doppler_deg=[0.3, -0.3], n_bs=64, n_ms=64)
average = np.mean([fast.channel(slot) for slot in range(300)], axis=0)
rise = 10 * np.log10(nmse(fast.channel(299), average) / mismatch[-1])
assert 19 < rise < 20
say(f"""
**Answer 2.** The average has the phases of the middle slot. By the last slot, each path has rotated by a further angle
φ = ωT / 2, where ω is its Doppler shift per slot. Its relative error is then |exp(jφ) - 1|² ≈ φ², so the NMSE is about
(ωT / 2)². For the walking user this is {20 * np.log10(np.radians(0.03) * 150):.0f} dB. The NMSE grows with the square
of the speed, so the formula predicts 20 dB more for the car, and the exact calculation gives {rise:.1f} dB. A faster MS
needs a shorter training.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Estimating paths from your own files](18_your_own_data.ipynb).
#
# **Further reading for Part II**
#
# - S. M. Kay, *Fundamentals of Statistical Signal Processing: Estimation Theory*, Prentice Hall, 1993. The Cramér-Rao
#   bound and maximum likelihood, with many worked examples.
# - B. Mamandipoor, D. Ramasamy and U. Madhow, "Newtonized orthogonal matching pursuit: frequency estimation over the
#   continuum", *IEEE Transactions on Signal Processing*, 2016. The off-grid baseline NOMP.
# - U. Mengali and A. N. D'Andrea, *Synchronization Techniques for Digital Receivers*, Plenum Press, 1997. How a
#   receiver estimates and tracks the frequency and the phase of the carrier.
