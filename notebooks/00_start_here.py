# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Start here: channel estimation at millimetre waves
#
# A phone wants to talk to a base station at **millimetre waves**: radio of some tens of gigahertz, whose wavelength is
# a centimetre or less. An antenna for such waves is tiny and catches little power, so each end uses many of them, 64 in
# our case, which is called **massive MIMO**, for multiple input, multiple output. It sets their phases so that their
# waves add up in one direction. That is **beamforming**.
#
# To form their beams, the two ends must know the **channel**: what the air does to a signal on its way from each
# sending antenna to each receiving one. That is one complex number, a loss and a phase, for each of 64 x 64 = 4,096
# pairs, and we keep them in a matrix $\mathbf{H}$. The way to learn it is to send signals that the receiver already
# knows, called **pilots**, one in each time **slot**. But the electronics that turn a radio signal into numbers, an
# **RF chain**, are so costly that each end has only 4. How do you learn 4,096 numbers through so narrow a window, in a
# few hundred slots?
#
# Liao, Gao, Wu, Wang and Alouini answer in *2D Unitary ESPRIT Based Super-Resolution Channel Estimation for
# Millimeter-Wave Massive MIMO With Hybrid Precoding* (IEEE Access, vol. 5, pp. 24747-24757, 2017). These notebooks
# derive their method, run it, test what they claim for it, and then try to do better. The whole idea fits in two
# pictures.

# %% tags=["hide-input"]
# Draw the scene
# Alt text: A mobile station sends to a base station over three paths, which reflect off
#   a wall, a bus and a sign. One path's angles of departure and arrival are marked.
import matplotlib.pyplot as plt

from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.model.arrays import steering_matrix
from mmwave_lib.study.lesson import agree, differ, find_drawings, say

find_drawings()
from drawings import radio, training
from drawings.style import BLUE, PALE_BLUE, RED

radio.scene()

# %% [markdown]
# **What to see.** Millimetre waves are easily blocked, so the signal gets through by only a few routes, called
# **paths**. Each has an **angle of departure** (AoD) at the mobile station (MS), an **angle of arrival** (AoA) at the
# base station (BS), and a complex **gain** that says how much arrives and with what phase. Three paths are twelve real
# numbers, and those twelve decide all 4,096 entries.

# %% tags=["hide-input"]
# Draw the corner
# Alt text: The 64 x 64 channel matrix as a grey square. Only its top left corner of 30
#   x 30 entries is measured, in tiles of 3 x 3.
training.corner()

# %% [markdown]
# **What to see.** Since so few numbers are unknown, we need not measure everything. The paper measures one corner of
# $\mathbf{H}$, a small tile at a time. It finds the paths in that corner with an algorithm called **ESPRIT**, and lets
# the paths fill in the grey.
#
# ## A channel in ten lines
#
# Let us watch it work before we ask why it does. We invent three paths, and hide their channel inside a `Link`, which
# plays the part of the air and the hardware: it adds noise, and shows only what 4 RF chains could see. The noise has a
# tenth of the power of a typical entry. Engineers call that a **signal-to-noise ratio** (SNR) of 10 **decibels** (dB),
# where a ratio of powers $r$ is $10 \log_{10} r$ dB. The training divides that noise power by 4
# ([notebook 02](02_training.ipynb)), so a measured entry has an SNR of 16 dB.

# %%
import numpy as np

from mmwave_lib import Paths, estimate
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.model.training import sound_block

truth = Paths(
    aoa=np.radians([-41.3, 8.6, 27.2]),
    aod=np.radians([15.8, -33.1, 48.4]),
    gains=[0.8, 0.5j, -0.3],
)
# H: a row for each BS antenna, a column for each MS antenna
channel = truth.channel(64, 64)
link = Link(channel, Hardware(), noise_var=0.1, rng=np.random.default_rng(0))

# 1. send pilots, and read the corner
corner, _ = sound_block(link, bs_antennas=range(30), ms_antennas=range(30))
found = estimate(corner, n_paths=3)  # 2. find the paths in it
rebuilt = found.channel(64, 64)  # 3. let them fill in the rest

# %% [markdown]
# `estimate` was given the noisy corner and the number of paths, and nothing else. We hope that it returns our three
# pairs of angles. We also score the rebuilt matrix, by the energy of its error over the energy of the channel. On that
# scale 0 dB is no better than guessing zero, and -30 dB is an error of one part in a thousand.
#
# The output ends with two checks, of a kind that every notebook makes. `holds:` comes before a claim that the code has
# tested and found true. `false, as expected:` comes before a claim, in quotes, that is wrong on purpose, to show that
# the test can tell the difference. This one leaves three quarters of the channel at zero. A check's *relative error* is
# a ratio of lengths, and so the square root of a ratio of energies. In later chapters the checks are usually folded,
# under a line such as "2 checks passed" on the site, and you can click to read them.

# %% tags=["hide-input", "show-checks"]
# Compare the estimate with the truth
# Alt text: One column of the channel along the 64 BS antennas. Noisy measurements cover
#   the first 30 antennas, and the rebuilt values follow the true wave across all 64.
print(f"{link.slots} slots measured {corner.size} of {channel.size} entries")
for path in range(min(len(truth), len(found))):
    aoa, aod = np.degrees(
        [(truth.aoa[path], found.aoa[path]), (truth.aod[path], found.aod[path])]
    )
    print(
        f"AoA {aoa[0]:6.1f}° found at {aoa[1]:7.3f}°   AoD {aod[0]:6.1f}° found at {aod[1]:7.3f}°"
    )
print(f"error of the whole channel: {10 * np.log10(nmse(channel, rebuilt)):.1f} dB")
try:
    agree("all 4,096 entries are rebuilt to within 5%", rebuilt, channel, 0.05)
except AssertionError as failure:  # as it will with more noise, in the first exercise
    print(f"does not hold: {failure}")
differ(
    "the corner alone, with zeros around it, is the channel",
    np.pad(corner, (0, 34)),
    channel,
    at_least=0.5,
)

_, axes = plt.subplots(figsize=(10, 3.4), layout="constrained")
between = np.linspace(0, 63, 1000)
axes.axvspan(-1, 29.5, color=PALE_BLUE, alpha=0.6, lw=0)
axes.plot(
    between,
    (steering_matrix(truth.aoa, between) @ truth.gains).real,
    color="0.5",
    lw=1,
    label="True wave",
)
axes.plot(corner[:, 0].real, "x", color=RED, label="Measured")
axes.plot(rebuilt[:, 0].real, "o", color=BLUE, ms=4, label="Rebuilt from the paths")
axes.text(14.5, 1.8, "Inside the corner", ha="center")
axes.text(47, 1.8, "Never measured", ha="center")
axes.set(
    xlim=(-1, 64),
    ylim=(-1.8, 2.15),
    xlabel="BS antenna",
    ylabel="First column of H, real part",
)
axes.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
plt.show()

# %% [markdown]
# **What to see.** This is one column of $\mathbf{H}$: the three paths add up to the grey wave along the BS's antennas.
# On the left, the noisy measurements scatter about the wave, and the rebuilt dots lie closer to it than they do. On the
# right nothing was measured at all, and the dots still ride the wave. That is what knowing the paths buys.
#
# ## How sure is the estimate?
#
# With real data there is no truth to compare with, so an estimate has to say for itself how far off it may be. Print
# it, and each angle and gain comes with a ±, its **standard error**: the scatter to expect if we measured again. It is
# worked out from the **residual**, the part of the corner that the paths leave unexplained. That should be just the
# noise, at about -16 dB.

# %%
print(found)

# %% [markdown]
# The angles are known to a few hundredths of a degree. [Notebook 13a](13a_errors_and_order.ipynb) derives these ±, and
# tests them.
#
# ## How to read these notebooks
#
# You need complex numbers, and linear algebra up to eigenvalues. You need nothing about radio. If arrays of antennas
# are new to you, begin with the [primer](00a_primer.ipynb), which does ESPRIT by hand on four of them. Every term is in
# bold where it is first explained, and the [notation and glossary](../docs/notation.md) collects them all.
#
# Notebooks 01 to 04 derive the paper's 27 equations under the paper's own numbers. Each step goes the same way: a
# question, a picture, the algebra, a few lines of NumPy, and a check.
#
# Each notebook runs alone. Code that only draws, prints or checks is folded away, and so is the worked answer to each
# exercise: click to open them. Where a picture has a slider, move it.
#
# ## The map
#
# Read them in the order of their numbers. Part I is the paper: it stands alone, and ends on our verdict. The rest is
# our own work.
#
# | Part | Notebooks | Its question |
# | --- | --- | --- |
# | I. The paper | 00, [00a](00a_primer.ipynb) | How can four antennas tell where a wave comes from? |
# | | [01](01_channel_model.ipynb) to [04](04_gains_and_metrics.ipynb) | How do a few pilots give the whole channel? |
# | | [05](05_baselines.ipynb), [06](06_pilots_and_complexity.ipynb) | How do its rivals work, and at what cost? |
# | | [07](07_fig1_nmse.ipynb) to [11](11_fig5_bit_errors.ipynb) | Do its figures reproduce? |
# | | [12](12_claims.ipynb) | Which of its claims hold? |
# | II. Our schemes | [13](13_bound_and_ml.ipynb) to [17b](17b_realistic_link.ipynb) | Can we do better, even on real hardware? |
# | | [15a](15a_compare_your_estimator.ipynb) | How does your own estimator compare? |
# | III. Any data, any beams | [18](18_your_own_data.ipynb) to [20a](20a_weak_paths.ipynb) | What if we measure something else? |
# | Appendices to part I | [21](21_published_baselines.ipynb), [22](22_more_evidence.ipynb) | What is the verdict's evidence? |
# | IV. Harder channels | [23](23_measured_data.ipynb), [24](24_channel_estimation.ipynb) | What if the data is not a few clean paths? |
#
# ## What we learnt
#
# A few paths describe the whole channel, and a noisy corner is enough to find them to a small fraction of a degree. The
# rebuilt channel is better than the measurements, and reaches antennas that were never measured. Each angle and gain
# comes with its own ±.
#
# **Try this**
#
# 1. Raise `noise_var` to 1, 10, 30 and 100. Which path is lost first?
# 2. Leave out `n_paths`, so that `estimate` has to decide the number of paths, which is called **model-order
#    selection**. Does it get it right? What does it do when the noise is high?


# %% [markdown] tags=["answer"]
# ### Answer 1


# %% tags=["answer", "hide-cell"]
# Answer 1
def corners(noise_var: float) -> list[np.ndarray]:
    """Twenty trainings, since one draw of the noise can be lucky."""
    link = Link(channel, Hardware(), noise_var, np.random.default_rng(0))
    return [sound_block(link, range(30), range(30))[0] for _ in range(20)]


def recovered(found: Paths) -> np.ndarray:
    """For each true path, whether some estimate is within 3° at both ends."""
    miss = np.maximum(
        abs(truth.aoa[:, None] - found.aoa), abs(truth.aod[:, None] - found.aod)
    )
    return miss.min(axis=1) < np.radians(3)


measured = {noise_var: corners(noise_var) for noise_var in (0.1, 1, 10, 30, 100)}
kept = {
    level: np.sum([recovered(estimate(block, 3)) for block in measured[level]], axis=0)
    for level in measured
}
print("noise_var   times found in 20, for the gains 0.8, 0.5 and 0.3")
for level, counts in kept.items():
    print(f"{level:>9}   {counts}")
assert (
    kept[10].min() == 20 and kept[30][2] < kept[30][1] and kept[100][1] < kept[100][0]
)
say(f"""
**Answer 1.** The weakest, and then the next. With `noise_var=30` the weakest is found
{kept[30][2]} times in 20, and the strongest {kept[30][0]} times. The surprise is how
late this happens. With `noise_var=10` the noise on an entry is stronger than the entry,
and still no path is lost. A path is spread over all 900 entries of the corner, and they
all vote.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
counted = {
    level: np.array([len(estimate(block)) for block in measured[level]])
    for level in (0.1, 100)
}
assert (counted[0.1] == 3).all() and counted[100].max() < 3
say(f"""
**Answer 2.** With `noise_var=0.1` it finds 3 paths in all 20 trainings. With
`noise_var=100` it finds {counted[100].mean():.1f} on average, and never more than
{counted[100].max()}. It keeps a path only if noise alone would hardly ever make one so
strong, so in heavy noise it leaves paths out and does not invent them. The paper takes
the number of paths as known.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Primer: arrays and ESPRIT by hand](00a_primer.ipynb).
