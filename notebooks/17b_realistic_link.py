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
# We have met faulty phase shifters in [notebook 17](17_real_hardware.ipynb), and drifting oscillators in
# [17a](17a_oscillators.ipynb). Now we let the MS move, and then put all three together. How much of the lead of our
# schemes is left, and what is it worth in data? This is our own work, beyond the paper.
#
# As in 17a, every scheme has at most 300 slots and an energy of 1,200, and each point shows a scheme in its best
# form. The plots of many trials are stored runs, which `mmwave-esprit reproduce hardware` makes afresh.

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
    FORMS,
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
FIVE = ("esprit", "omp", "spread", "scan", "adaptive")


def best_curves(table: Results) -> Results:
    """Each scheme's best forms, as one curve."""
    rows = [row._replace(variant="") for row in best_forms(table).rows]
    return Results(rows, table.parameters)


def one_after_another(table: Results, metrics: list[str]) -> Results:
    """The rows of these metrics, as one panel."""
    first, *others = (table.select(metric=metric) for metric in metrics)
    return sum(others, first)


# %% [markdown]
# ## Which channel should an estimate match?
#
# A moving MS gives each path its own frequency offset, its **Doppler shift**: positive for a path ahead of it, and
# negative for one behind. At walking pace, at 28 GHz and with slots of 1 µs, that is up to 0.03° a slot. One phase for
# each slot cannot undo it, so the channel itself changes while we train.

# %% tags=["lesson"]
truth = Paths([0.3, -0.5], [0.1, 0.8], [1, 1])
moving = MovingPaths(truth, doppler_deg=[0.03, -0.03], n_bs=64, n_ms=64)
# The worst case, two opposite shifts, and an estimate that averages all slots
average = np.mean([moving.channel(slot) for slot in range(300)], axis=0)
stale = np.array([nmse(moving.channel(slot), average) for slot in range(300)])

# %% tags=["lesson", "hide-input"]
# Draw that estimate's error against the channel of each slot
_, axes = plt.subplots(figsize=(7, 2.7), layout="constrained")
axes.plot(10 * np.log10(stale))
axes.axvspan(299, 360, color="0.9")
axes.text(330, -40, "Data", ha="center")
axes.set(xlabel="Slot", ylabel="NMSE (dB)", xlim=(0, 360), ylim=(-55, -15))
plt.show()
turned = np.radians(0.03 * 149.5)  # from the middle to the end
agree(
    "the average's NMSE at the end is the square of the turn since the middle",
    stale[-1],
    turned**2,
    0.01,
)
differ("the average is as good at the end as in the middle", stale[150], stale[-1], 0.9)

# %% [markdown]
# **What to see.** An average over the training matches the channel at its middle. But the data is sent afterwards, when
# that estimate has gone stale. So we score against the **last slot**. Here, once, are both scores.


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
    place = {"loc": "outside lower center", "ncols": 5, "frameon": False}
    figure.legend(plot.get_lines(), [SCHEMES[s].label for s in FIVE], **place)


def both_as_text(table: Results) -> str:
    parts = (best_curves(table.select(metric=metric)) for metric in instants)
    return "\n\n".join(part.table("doppler_deg") for part in parts)


# %% tags=["hide-input"]
# Simulate motion alone
shifts = [0.003, 0.01, 0.03, 0.1, 0.3]
cases = [case for shift in shifts for case in contenders(10, FIVE, doppler_deg=shift)]
results = shorter.simulate(cases, list(instants), name="hardware, motion")
results = one_after_another(results, list(instants))
title = "Motion alone, each scheme at its best, SNR 10 dB, L = 5"
_ = publish(run, "hardware_motion", title, results, middle_and_end, text=both_as_text)

# %% [markdown]
# **What to see.** The instant decides the winner. On the left the scan seems hardly to mind motion, and overtakes
# adaptive beam training. On the right, where it counts, adaptive beam training is ahead at every speed. Its most telling
# slots, the aimed ones, come last.
#
# ## How much of the lead is left?
#
# The **real oscillators** have a jitter of 2°, a random walk of 0.5° a slot and an offset of 0.3° a slot. The
# **realistic link** adds shifters that are off by 2° and 0.3 dB, motion at walking pace, and feedback of 7 bits for each
# angle. These sizes are our choice, and were not measured on a radio. OMP stops at 25 atoms, except on the
# ideal link, where it runs as in notebook 15.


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
        for k, scheme in enumerate(FORMS):
            row, height = best.one(scheme), place + 0.1 * (k - 2.5)
            dots.append(dot(axes, scheme, height, (row.mean, row.ci_low, row.ci_high)))
        shade = "0.94" if place % 2 else "w"
        axes.axhspan(place - 0.5, place + 0.5, color=shade, zorder=0)
    axes.set_yticks(range(len(links)), links)
    axes.set(xlabel="NMSE at the end (dB)", ylim=(len(links) - 0.5, -0.5))
    axes.grid(axis="x", alpha=0.3)
    place = {"loc": "outside lower center", "ncols": 3, "frameon": False}
    axes.figure.legend(dots, [SCHEMES[scheme].label for scheme in FORMS], **place)


def every_form(table: Results) -> str:
    return "\n\n".join(f"{link}: {on(table, link).table()}" for link in links)


# %% tags=["hide-input"]
# Simulate the seven links
links = {
    "Ideal": {},
    "Jitter of 2°": {"jitter_deg": 2},
    "Jitter of 5°": {"jitter_deg": 5},
    "Jitter of 10°": {"jitter_deg": 10},
    "Offset, 90° in all": {"offset_deg": 0.3},
    "Real oscillators": REAL_OSCILLATORS,
    "Realistic link": REALISTIC_LINK,
}


def realistic(snr_db: float, schemes: tuple[str, ...] = tuple(FORMS)) -> list[Case]:
    """The contenders on the realistic link, whose feedback is rounded."""
    rounded = {"adaptive": {"feedback_bits": 7}}
    return [
        replace(case, options=case.options | rounded.get(case.scheme, {}))
        for case in contenders(snr_db, schemes, **REALISTIC_LINK)
    ]


# On the ideal link, OMP and spread training run as in notebook 15.
cases = contenders(10, ("esprit", "acs", "scan", "adaptive"))
cases.append(Case("omp", 10, options={"n_beams": (40, 30), "energy": 4}))
cases.append(Case("spread", 10, options={"counted": True}))
for name in list(links)[1:-1]:
    cases += contenders(10, **links[name])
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


say(f"""
**What to see.** Left is better. With their cures, the schemes hardly move until the last line. There the shifters'
errors put ESPRIT behind OMP. Adaptive beam training leads ESPRIT by {lead("esprit", "Ideal")} on the ideal link. **On the
realistic link it leads ESPRIT by {lead("esprit", "Realistic link")}, OMP by {lead("omp", "Realistic link")} and the scan by
{lead("scan", "Realistic link")}.**
""")

# %% [markdown]
# ## What is that lead worth in data?
#
# We train in order to send data. So we form beams from each estimate, and take their rate on the channel of the last
# slot, by eq. (27) of [notebook 04](04_gains_and_metrics.ipynb). The yardstick is the rate with perfect knowledge of the
# channel.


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
    figure.set_size_inches(9, 3.4)
    axes.remove()
    parts = {
        "NMSE at the end (dB)": table.select(metric="nmse_end_db"),
        SHARE: in_percent(table),
    }
    for plot, label in zip(figure.subplots(1, 2, sharey=True), parts, strict=True):
        for place, row in enumerate(best_forms(parts[label]).rows):
            dot(plot, row.scheme, place, (row.mean, row.ci_low, row.ci_high))
            plot.annotate(f"{row.mean:.1f}", (row.mean, place - 0.2), ha="center")
        plot.set_yticks(range(len(FORMS)), [SCHEMES[s].label for s in FORMS])
        plot.set(xlabel=label, ylim=(len(FORMS) - 0.6, -0.7))
        plot.margins(x=0.1)
        plot.grid(alpha=0.3)


def each_metric(table: Results) -> str:
    return "\n\n".join(table.select(metric=metric).table() for metric in metrics)


SHARE = "Rate (% of that with perfect CSI)"

# %% tags=["hide-input"]
# Set the rate beside the NMSE
perfect = [Case("perfect", 10, **REALISTIC_LINK)]
results = one_after_another(on_realistic, metrics)
results += run.simulate(perfect, ["ase_end"], name="hardware, perfect CSI")
name, title = "hardware_realistic", "The realistic link, SNR 10 dB, L = 5"
table = publish(run, name, title, results, error_and_rate, text=each_metric)
middle = best_forms(table.select(metric="nmse_db"))
ahead = {s: middle.one(s).mean - middle.one("adaptive").mean for s in FORMS}
rate = {row.scheme: row.mean for row in best_forms(table.select(metric="ase_end")).rows}
say(f"""
**What to see.** Adaptive beam training carries {rate["adaptive"]:.1f} bit/s/Hz, which is **only
{rate["adaptive"] / rate["esprit"] - 1:.1%} more than ESPRIT and {rate["adaptive"] / rate["omp"] - 1:.1%} more than OMP**. A beam that is slightly off
loses little power, and the rate goes with the logarithm of the power. Only ACS, which misses whole paths, falls far short.

Scored at the middle, its leads in NMSE would be {ahead["esprit"]:.0f} dB over ESPRIT, {ahead["omp"]:.0f} dB over OMP and {ahead["scan"]:z.0f} dB over the scan.
""")

# %% [markdown]
# ## Where does better training pay?
#
# By that reasoning, it should pay where the other schemes start to miss paths: in stronger noise, or with fewer slots.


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
snrs = range(-20, 11, 5)
cases = [case for snr in snrs for case in realistic(snr, FIVE)]
cases += [Case("perfect", snr, **REALISTIC_LINK) for snr in snrs]
by_snr = publish(
    run,
    "hardware_rate",
    "The realistic link with 300 slots, each scheme at its best, L = 5",
    shorter.simulate(cases, ["ase_end"], name="hardware, rate"),
    against_snr,
    text=lambda table: best_curves(in_percent(table)).table(),
)

# %% [markdown]
# **What to see.** From an SNR of -5 dB up, every scheme shown is within a few per cent of perfect. Below that they part. At
# -20 dB adaptive beam training keeps about four fifths of the rate, OMP half, and ESPRIT a quarter.
# The scan falls to little above ESPRIT there, and we do not know why it trails OMP.

# %% tags=["hide-input"]
# Simulate shorter trainings on the realistic link
# Slots: the settings at each end of the paper's training, and OMP's beams
budgets = {27: (3, (12, 9)), 48: (4, (16, 12)), 108: (6, (24, 18)), 300: (10, (40, 30))}
cases = list(perfect)
for slots, (n_blocks, n_beams) in budgets.items():
    sizes = dict.fromkeys(("esprit", "spread"), {"n_blocks": n_blocks})
    sizes |= dict.fromkeys(("scan", "adaptive"), {"slots": slots})
    sizes["omp"] = {"n_beams": n_beams}
    for case in realistic(10, FIVE):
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
# **What to see.** With 27 slots, the scan and adaptive beam training carry more than ESPRIT does with 300, and ESPRIT has
# lost a fifth. But OMP loses only 2%. So in slots, better training pays against the paper's scheme, and hardly against OMP.
#
# ## What if the channel is more than a few paths?
#
# **Diffuse scattering** is the sum of countless weak reflections. We add it to an ideal link, as independent Gaussian
# entries of the channel. No list of paths can describe those, so we expect their share of the power to be a floor.


# %% tags=["hide-input"]
# Simulate diffuse scattering
def with_floor(axes: Axes, table: Results) -> None:
    floor = 10 * np.log10(np.divide(shares, np.add(shares, 1)))
    axes.plot(shares, floor, "k:", label="The diffuse share of the power", zorder=3)
    draw_curves(axes, best_curves(table), "diffuse_power")
    axes.set_xscale("log")


shares = [1e-5, 1e-4, 1e-3, 1e-2]
cases = [case for share in shares for case in contenders(10, FIVE, diffuse_power=share)]
_ = publish(
    run,
    "hardware_diffuse",
    "Diffuse scattering alone, each scheme at its best, SNR 10 dB, L = 5",
    shorter.simulate(cases, name="hardware, diffuse"),
    with_floor,
    text=lambda table: best_curves(table).table("diffuse_power"),
)

# %% [markdown]
# **What to see.** Adaptive beam training meets the floor first. With 1% of diffuse power, its lead over ESPRIT is about
# 1 dB.
#
# ## What we learnt
#
# On a realistic link, with every scheme in its best form, adaptive beam training keeps a large lead in NMSE, as long as the channel
# is a few paths. At the paper's budget and an SNR of 10 dB, almost none of that lead becomes rate. Better training pays
# in strong noise, and against the paper's scheme it also pays in far fewer slots.
#
# **Try this**
#
# 1. On an ideal link, round the feedback with `feedback_bits`. Are 7 bits enough? Are 3?
# 2. A car is ten times as fast as a walker. What does that do to `stale`?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
cases = [Case("adaptive", 10, options={"feedback_bits": n}) for n in (None, 7, 3)]
exact, seven, three = (row.mean for row in Run(6).simulate(cases).rows)
assert abs(seven - exact) < 2 and three > exact + 5
say(f"""
**Answer 1.** Over six trials, unrounded angles give {exact:.0f} dB, 7 bits {seven:.0f} dB and 3 bits {three:.0f} dB. Seven bits
name a direction to a quarter of a beamwidth, and with three the MS's beam misses most paths.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
fast = MovingPaths(truth, doppler_deg=[0.3, -0.3], n_bs=64, n_ms=64)
average = np.mean([fast.channel(slot) for slot in range(300)], axis=0)
rise = 10 * np.log10(nmse(fast.channel(299), average) / stale[-1])
assert 19 < rise < 20
say(f"""
**Answer 2.** At the last slot it rises by {rise:.0f} dB, as the square of the speed. A faster MS needs a shorter training.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Estimating paths from your own files](18_your_own_data.ipynb).
