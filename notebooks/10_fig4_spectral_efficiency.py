# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Fig. 4: spectral efficiency
#
# Here is a more practical contest than the NMSE. Each scheme forms its beams from its own estimate, and the
# *true* channel decides what gets through. Do several decibels of NMSE buy any data?
#
# The score is the spectral efficiency of [notebook 04](04_gains_and_metrics.ipynb), eq. (27), which we call the *rate*
# for short. The yardstick is perfect CSI: a link that is handed the true channel.
#
# The figure is a stored run of 1,000 trials, as in [notebook 07](07_fig1_nmse.ipynb), and
# `mmwave-esprit reproduce fig4` makes it afresh.

# %% tags=["parameters", "hide-input"]
# The size of the run
trials = 3
seed = 0
jobs = 1
out = None
scheduler = None

# %% tags=["hide-input"]
# Imports
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from mmwave_lib import Paths
from mmwave_lib.analysis.metrics import nmse, spectral_efficiency
from mmwave_lib.study.lesson import agree, differ, find_drawings, say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.paper import paper_cases
from mmwave_lib.study.plots import publish
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## What does a wrong beam cost?
#
# Take the simplest link: one path, one stream of data, and an SNR of 0 dB. Each end points a pencil beam, with all 64
# antennas in phase, at where it believes the path to be. Each has a beamforming gain of 64, so the two of them lift the
# SNR by 36 dB, and Shannon's formula gives $\log_2(1 + 4096)$, or 12 bit/s/Hz.
#
# Now let the BS be wrong about the angle. We measure the miss in **beamwidths**, where one beamwidth, $2/64$ in sine,
# is the distance from the top of the beam to its first zero.

# %% tags=["lesson", "hide-input"]
# Slider: how far the beam misses
# Alt text: Left: a pencil beam that points to one side of the path. Right: rate against
#   NMSE as the miss grows. The rate stays near 12 bit/s/Hz until the NMSE passes about
#   -10 dB.
from drawings.beams import SINES, pattern
from drawings.slider import slider
from drawings.style import BLUE, GREY, RED

one_path = Paths([0], [0], [1]).channel(64, 64)


def missing_by(beamwidths: float) -> tuple[float, float]:
    """The NMSE in dB and the rate of an estimate that is right but for its AoA."""
    wrong = Paths([np.arcsin(beamwidths / 32)], [0], [1])
    return 10 * np.log10(nmse(one_path, wrong.channel(64, 64))), spectral_efficiency(
        one_path, wrong, 1, 1
    )


def draw_miss(figure: Figure, miss: float) -> None:
    beam, trade = figure.subplots(1, 2)
    gains = pattern(np.exp(1j * np.pi * np.arange(64)[:, None] * miss / 32) / 8)[:, 0]
    beam.fill_between(32 * SINES, gains, color=BLUE, alpha=0.4, label="The beam")
    beam.plot(
        [0, 0],
        [0, gains[len(gains) // 2]],
        "o-",
        color=RED,
        markevery=[1],
        label="The path",
    )
    beam.set(
        xlim=(-2.5, 2.5),
        ylim=(0, 70),
        xlabel="Direction (beamwidths)",
        ylabel="Power gain",
    )
    beam.set_title(f"A miss of {miss:g} of a beamwidth")
    beam.legend(loc="upper left")
    trade.plot(
        *np.transpose([missing_by(x) for x in np.geomspace(0.005, 0.95, 40)]),
        color=GREY,
    )
    trade.plot(*missing_by(miss), "o", color=RED)
    trade.set(xlabel="NMSE (dB)", ylabel="Rate (bit/s/Hz)", ylim=(0, 13))
    trade.set_title(
        "An NMSE of {:z.0f} dB, and {:.1f} bit/s/Hz".format(*missing_by(miss))
    )


slider(
    draw_miss,
    "Miss (beamwidths)",
    [0.01, 0.03, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9],
    start=0.2,
)
for miss in (0.01, 0.2, 0.5):
    print(
        "a miss of {:<4} beamwidths: NMSE {:z3.0f} dB, {:.2f} bit/s/Hz".format(
            miss, *missing_by(miss)
        )
    )

# %% [markdown]
# **What to see.** A beam is flat on top, so a small miss loses almost no power, and the rate then takes only the
# logarithm of what is lost. On the right, the grey curve is level all the way from -35 dB to about -10 dB. Slide
# outwards: the rate does not collapse until the path falls off the side of the beam. There the curve hooks back,
# because the NMSE of a complete miss settles at 3 dB: the error is then the true path plus a false one. (We keep the
# gain as it was. Fitting it again, as notebook 05 does, would lower this NMSE and keep it below 0 dB.)
#
# There is a second way to be wrong for free. Suppose that the angles are right and the gain has the wrong *phase*. The
# beams are the same as before, and eq. (27) credits the receiver with sorting out whatever arrives through them. The
# NMSE, though, should be ruined. With the sign reversed, the error is twice the channel, and its energy four times. A
# beam that misses, by contrast, must cost rate.

# %% tags=["lesson"]
one_path = Paths([0], [0], [1]).channel(64, 64)  # the true channel
right, reversed_sign = Paths([0], [0], [1]), Paths([0], [0], [-1])
misaimed = Paths([np.arcsin(0.9 / 32)], [0], [1])  # 0.9 of a beamwidth off


def rate(estimate: Paths) -> float:
    # Beams from the estimate, on the truth
    return spectral_efficiency(one_path, estimate, n_streams=1, noise_var=1)


# %% tags=["lesson", "hide-input"]
# Check what each mistake costs
agree("perfect CSI gives Shannon's rate", rate(right), np.log2(1 + 64 * 64))
agree(
    "the wrong sign has an NMSE of 4, worse than guessing zero",
    nmse(one_path, reversed_sign.channel(64, 64)),
    4,
)
agree("the wrong sign loses no rate", rate(reversed_sign), rate(right))
differ("a beam that misses loses no rate", rate(misaimed), rate(right))

# %% [markdown]
# ## The figure
#
# The real contest has five or ten paths, and four streams that share the power equally. The pilots are those of Fig. 3,
# and the legend gives the slots really sent. Training and data see the same SNR. We had only the paper's text for this
# figure, and it does not give the axis, so the range is our choice.
#
# We expect two things. Each stream gains $\log_2 10 = 3.3$ bits from 10 dB, so four should climb by 13.3. And any
# scheme whose NMSE is below about -10 dB should be hard to tell from perfect.

# %% tags=["hide-input"]
# Run and draw Figs. 4a and 4b
# Alt text: Fig. 4a, rate against SNR with five paths. From 0 dB up, ESPRIT and OMP lie
#   on the curve of perfect CSI, and ACS stays well below it.
# Alt text: Fig. 4b, rate against SNR with ten paths. ESPRIT and OMP again join the
#   curve of perfect CSI, and ACS lies further below it.
full = {}
for panel, n_paths in (("4a", 5), ("4b", 10)):
    # Fig. 5 scores the same estimates, so both scores are taken at once and the
    # finished trials serve both figures.
    results = run.simulate(
        paper_cases(f"fig{panel}"), ["ase", "ber"], name=f"fig{panel}"
    ).select(metric="ase")
    full[n_paths] = publish(run, f"fig{panel}", f"Fig. {panel}: L = {n_paths}", results)

# %% [markdown]
# **What to see.** Higher is better now. From about
# 0 dB the curves of ESPRIT and OMP lie on the black one, though the two are many decibels apart in NMSE. ACS climbs
# nearly as steeply, but never closes its gap: on this budget its grid is too coarse to point a beam
# ([notebook 09](09_fig3_paths.ipynb)).
#
# Where curves coincide, it is their gap that should be drawn.

# %% tags=["lesson", "hide-input"]
# Draw the rate that each scheme loses
# Alt text: The rate lost against perfect CSI, on a logarithmic scale. At high SNR,
#   ESPRIT and OMP lose a small fraction of a bit, and ACS more than ten bits.
_, panels = plt.subplots(1, 2, figsize=(10, 3.5), sharey=True, layout="constrained")
for axes, (n_paths, table) in zip(panels, full.items(), strict=True):
    perfect = table.select(scheme="perfect").rows
    for name in ("esprit", "omp", "acs"):
        look = SCHEMES[name]
        lost = [
            best.mean - table.one(name, snr_db=best.snr_db).mean for best in perfect
        ]
        axes.semilogy(
            [row.snr_db for row in perfect],
            lost,
            marker=look.marker,
            color=look.colour,
            label=look.label,
        )
    axes.set(title=f"L = {n_paths}", xlabel="SNR (dB)")
    axes.grid(alpha=0.3)
panels[0].set_ylabel("Rate lost (bit/s/Hz)")
panels[0].legend()
plt.show()

# %% [markdown]
# **What to see.** This is the black curve less each of the others, on a logarithmic scale, so lower is better again.
# ESPRIT does stay ahead of OMP, as the paper says, though its training has four times the energy in each slot. But from
# 5 dB on, the contest is over a fraction of a bit, out of more than thirty.
#
# ## Reading the result


# %% tags=["hide-input"]
# Put the figures into words
def share(scheme: str, n_paths: int, snr: int) -> str:
    return f"{full[n_paths].one(scheme, snr_db=snr).mean / full[n_paths].one('perfect', snr_db=snr).mean:.0%}"


climb = full[5].one("perfect", snr_db=20).mean - full[5].one("perfect", snr_db=10).mean
say(f"""
From 10 to 20 dB the perfect rate climbs by {climb:.1f} bit/s/Hz, as predicted. With five
paths, ESPRIT already delivers {share("esprit", 5, 0)} of it at 0 dB, while ACS has only
{share("acs", 5, 20)} at 20 dB.

The interesting end is the left. At -20 dB a link that knew its channel could still
carry {full[5].one("perfect", snr_db=-20).mean:.1f} bit/s/Hz, thanks to its beamforming
gain. But the training has no such gain, and drowns: ESPRIT keeps only
{share("esprit", 5, -20)}.
""")

# %% [markdown]
# ## What we learnt
#
# The rate forgives much more than the NMSE does. It needs only beams that point roughly the right way. Many decibels of
# NMSE between ESPRIT and OMP therefore shrink to a few per cent of rate, and the quality of the estimate matters most
# at low SNR. The bit error rate is less kind.
#
# **Try this**
#
# 1. At -15 dB, give ESPRIT's training an `"energy"` of 16 in place of 4, and leave the data's power as it is. What
#    share of the perfect rate does it reach?
# 2. Set the number of paths to 2. What do the third and fourth streams carry? The slope of the curve will tell you.

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
cases = [Case("esprit", -15, options={"n_blocks": 9, "energy": e}) for e in (4, 16)]
rows = Run(30).simulate([Case("perfect", -15), *cases], ["ase"]).rows
best, usual, louder = (row.mean for row in rows)
assert usual < louder < best
say(f"""
**Answer 1.** Over 30 trials it reaches {louder / best:.0%}, up from {usual / best:.0%}.
The data's SNR is the same in both runs, so the whole difference comes from beams that
are better aimed. At so low an SNR, a better estimate does become data.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
low, high = (
    row.mean
    for row in Run(10)
    .simulate([Case("perfect", snr, 2) for snr in (20, 30)], ["ase"])
    .rows
)
streams = (high - low) / np.log2(10)  # each live stream gains log2(10) bits from 10 dB
assert abs(streams - 2) < 0.05
say(f"""
**Answer 2.** Nothing: the rate grows as that of {streams:.1f} streams. Two paths make a
channel of rank two, and no number of antennas or RF chains can send more streams than
there are paths.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Fig. 5: bit error rate](11_fig5_bit_errors.ipynb).
