# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Ray-traced city links
#
# Every figure so far drew its channel from the very model that the estimators assume. What if it has a hundred paths,
# and not five? For this test of our own, the channels come from **ray tracing**: a program takes a 3-D map of a city,
# follows radio waves through it along straight lines, and lists every route from the transmitter to the receiver. Each
# route, or **ray**, is a path in our sense, and no estimator is told how many there are.
#
# The sixty 28 GHz links were traced with Sionna RT 2.2.0 in its models of Munich, Paris (Étoile) and Florence, with up
# to four reflections and with diffraction. Map data © OpenStreetMap contributors, under the ODbL. Half of the links
# have a line of sight. `scripts/trace_city_links.py` traces such a set again (the tracer finds slightly different weak
# rays on each run). The plots of many trials are stored runs, which `mmwave-esprit reproduce city` makes afresh.

# %% tags=["parameters", "hide-input"]
# The size of the run
trials = 2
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

from mmwave_lib import Paths, estimate
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.commands.spectrum import draw_spectrum
from mmwave_lib.estimators.esprit.hankel import Hankel
from mmwave_lib.estimators.gains import fit_gains
from mmwave_lib.model.arrays import steering_matrix
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.study.data import city_links
from mmwave_lib.study.lesson import find_drawings, say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.plots import publish
from mmwave_lib.study.results import Row
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)
links = city_links()

# %% [markdown]
# ## What does a street do to a wave?

# %% tags=["lesson", "hide-input"]
# Draw a street from above
from drawings import radio
from drawings.style import BLUE, PALE_GREY, RED

radio.street()

# %% [markdown]
# **What to see.** This is a sketch, and not one of the traced links. The **line of sight** is the direct ray, where
# nothing blocks it. Others bounce off walls, or bend round edges, which is called **diffraction**. Look at the green
# ones: a wall and its ledge send several rays along almost the same route. Such a bundle is a **cluster**, and the
# paper's model has none.
#
# ## How sparse is a street?
#
# Do a few rays carry nearly all the power? Each link is scaled to unit mean power, so the SNR means what it did before.
# We take the link with the most rays, and let maximum likelihood search its whole noisy channel. Then, for every link,
# we ask how much power remains once its strongest rays are taken away.

# %% tags=["lesson", "hide-input"]
# Draw the richest link, and the weak rays of all sixty
richest = max(links, key=len)
noisy = richest.channel(64, 64) + complex_normal(
    np.random.default_rng(0), (64, 64), 0.1
)
found = estimate(noisy, method="ml")
ranks = np.arange(1, 41)
left_over = np.array(
    [
        [np.sum(abs(link.gains[k:]) ** 2) / np.sum(abs(link.gains) ** 2) for k in ranks]
        for link in links
    ]
)
left_over = 10 * np.log10(left_over + 1e-9)

_, (spectrum, tail) = plt.subplots(1, 2, figsize=(11, 4.4), layout="constrained")
spectrum.plot(
    *np.degrees([richest.aod, richest.aoa]), "k.", ms=2.5, label="Traced rays"
)
draw_spectrum(spectrum, noisy, found, f"{len(richest)} rays, {len(found)} paths found")
tail.plot(ranks, left_over.T, color="0.8", linewidth=0.7)
tail.plot(
    ranks,
    np.median(left_over, axis=0),
    color="#0072B2",
    linewidth=2.5,
    label="Median link",
)
tail.set(
    xlabel="Strongest rays taken away",
    ylabel="Power of the other rays (dB)",
    ylim=(-60, 0),
)
tail.legend()
plt.show()
say(f"""
**What to see.** On the left, the shading is the power that the conventional beamformer of
[notebook 04](04_gains_and_metrics.ipynb) finds. Black dots are traced rays, and rings are the paths found. One ring often stands for
several dots, and most dots are too weak to have one. On the right, each grey line is a link. A five-path channel would
drop off the picture at 5. Most of these trail on.

The links have {min(map(len, links))} to {max(map(len, links))} rays. Those after the strongest five hold
{10 ** (np.median(left_over[:, 4]) / 10):.1%} of the power in the median link, and {10 ** (left_over[:, 4].max() / 10):.0%} in the worst.
""")

# %% [markdown]
# So there is no true $L$ to tell an estimator. There are only paths that stand above the noise, and paths that do not.
#
# ## The experiment
#
# Each trial draws one of the sixty links, and fresh noise. The intervals therefore describe the mean over these links,
# and say less about other streets. Every scheme sends an energy of 4 in each slot, for 300 slots, or ACS for 1,500.
# ESPRIT runs twice: told that there are five paths, as in the paper, and left to select the model order ("L unknown").
#
# What should we expect? A scheme that stops at five paths leaves the rest out at any SNR, and must meet a floor. One
# that selects the order should keep improving, though by less than 1 dB for each dB, because every fall in the noise
# uncovers more paths to fit.

# %% tags=["hide-input"]
# Simulate every scheme on the sixty links
snrs = range(-5, 26, 5)
contenders = [  # scheme, the L that it is told, its label, its options
    ("esprit", 5, "told L = 5", {}),
    ("esprit", 0, "L unknown", {"counted": True}),
    ("omp", 0, "", {"n_beams": (40, 30), "energy": 4}),
    ("acs", 5, "told L = 5", {"branching": 4, "n_stages": 3, "energy": 4}),
    ("ml", 0, "L unknown", {"counted": True}),
    ("spread", 0, "L unknown", {"counted": True}),
    ("scan", 0, "L unknown", {"counted": True}),
    ("adaptive", 0, "L unknown", {"counted": True}),
]
cases = [
    Case(scheme, snr, told, options=options, variant=variant, channel="city")
    for scheme, told, variant, options in contenders
    for snr in ((0, 10, 20) if scheme in ("scan", "adaptive") else snrs)
]
results = run.simulate(cases, name="city")
sides = {
    "The paper's three": ("esprit", "omp", "acs"),
    "With maximum likelihood": ("ml", "spread", "scan", "adaptive"),
}
full = publish(run, "city", "Sixty ray-traced city links", results, split=sides)

# %% [markdown]
# **What to see.** On the left, the two schemes that are told five paths level off, as expected. The surprise is the
# dashed curve: ESPRIT levels off even with $L$ unknown, and OMP, which lost to it in Fig. 1, is ahead of it at every
# SNR. On the right every curve keeps falling. That includes ML, which reads the very same corner as ESPRIT.


# %% tags=["hide-input"]
# Compare the mean with the median
def at_10(scheme: str) -> Row:
    return full.one(scheme, variant="L unknown", snr_db=10)


say(f"""
The damage comes from a few links. At an SNR of 10 dB and with $L$ unknown, ESPRIT's mean NMSE is
{at_10("esprit").mean:.1f} dB, but its median is {at_10("esprit").median:.1f} dB. ML on the same corner
has a mean of {at_10("ml").mean:.1f} dB.
""")

# %% [markdown]
# ## Was adaptive beam training tuned to these links?
#
# In part. Its [search](15_fair_comparison.ipynb) gets at least about 70% of its slots, a share that we
# raised after an early run on these sixty links. The value was then chosen
# on sixty other links, which were not kept. So the plot above is not a clean test.
#
# A third set of sixty was **held out**: traced later, it played no part in any choice. It has the same
# three cities and BS positions, with the MSs in new places. We run it with a fifth of the trials.

# %% tags=["hide-input"]
# Simulate four schemes on the held-out links
rivals = [contenders[k] for k in (0, 2, 6, 7)]  # ESPRIT, OMP, scan and adaptive
cases = [
    Case(scheme, snr, told, options=options, variant=variant, channel="held_out_city")
    for scheme, told, variant, options in rivals
    for snr in (0, 10, 20)
]
shorter = replace(run, trials=max(1, trials // 5))
results = shorter.simulate(cases, name="held-out links")
held_out = publish(run, "city_held_out", "Sixty held-out city links", results)

# %% tags=["hide-input"]
# Compare the two sets of links
tuned, fresh = (
    t.one("scan", snr_db=10).mean - t.one("adaptive", snr_db=10).mean
    for t in (full, held_out)
)
say(f"""
**What to see.** The schemes keep their order. At an SNR of 10 dB, adaptive beam training leads the scan by {fresh:.1f} dB
on the held-out links, and by {tuned:.1f} dB on the first sixty. Other cities remain untested.
""")

# %% [markdown]
# ## Why does ESPRIT stall?
#
# It may fit the measured corner badly, or fit it well and go wrong beyond it. To tell which, we score each estimate
# twice, on the corner and on the whole array. Maximum likelihood reads the same corners, with the same number of paths.

# %% tags=["lesson"]
rng = np.random.default_rng(0)
# each link twice, with fresh noise
channels = 2 * [link.channel(64, 64) for link in links]
# as trained at 20 dB
corners = [H[:30, :30] + complex_normal(rng, (30, 30), 0.01 / 4) for H in channels]
error = {}
for method in ("esprit", "ml"):
    fits = [estimate(corner, method=method) for corner in corners]
    for n in (30, 64):  # score on the corner, then on the whole array
        ratios = [
            nmse(H[:n, :n], fit.channel(n, n))
            for H, fit in zip(channels, fits, strict=True)
        ]
        error[method, n] = 10 * np.log10(np.mean(ratios))

# %% tags=["lesson", "hide-input"]
# Put the four scores into words
assert (
    error["ml", 30] < error["esprit", 30] - 3
    and error["esprit", 64] > error["esprit", 30] + 3
)
say(f"""
On the corner itself, ESPRIT's NMSE is {error["esprit", 30]:.0f} dB and that of maximum likelihood is
{error["ml", 30]:.0f} dB. Going to the whole array then costs them {error["esprit", 64] - error["esprit", 30]:.0f} and
{error["ml", 64] - error["ml", 30]:.0f} dB. So extrapolating hurts both alike. What sets ESPRIT apart is its poor fit on
the corner.
""")

# %% [markdown]
# Is that poor fit the fault of ESPRIT, or of its *unitary* form? That form has a pole at endfire
# ([notebook 04](04_gains_and_metrics.ipynb)), and a street's angles do not stop at the paper's 60°. So we try a plain
# complex ESPRIT, as in the primer but in two dimensions, with no tangent. It runs on the same corners and with the same
# numbers of paths.


# %% tags=["lesson", "hide-input"]
# Define the complex ESPRIT
def complex_esprit(block: np.ndarray, n_paths: int) -> Paths:
    hankel = Hankel(block, (13, 13)).dense()
    # The signal subspace, each vector as an 18 x 13 window of the corner
    windows = np.linalg.eigh(hankel @ hankel.conj().T)[1][:, -n_paths:].reshape(
        18, 13, n_paths
    )
    shifts = ((windows[:-1], windows[1:]), (windows[:, :-1], windows[:, 1:]))
    down, along = (
        np.linalg.lstsq(*(part.reshape(-1, n_paths) for part in pair), rcond=None)[0]
        for pair in shifts
    )
    # They share their eigenvectors, which pairs the angles. Almost any mixture of the two
    # has those eigenvectors, so the 0.7 is arbitrary.
    vectors = np.linalg.eig(down + 0.7 * along)[1]
    mu, nu = (
        np.angle(np.diag(np.linalg.solve(vectors, shift @ vectors)))
        for shift in (down, along)
    )
    aoa, aod = np.arcsin(mu / np.pi), np.arcsin(-nu / np.pi)
    return Paths(
        aoa,
        aod,
        fit_gains(
            block, steering_matrix(aoa, range(30)), steering_matrix(aod, range(30))
        ),
    )


# %% tags=["lesson", "hide-input"]
# Score the three estimators on the sixty links
wide = np.array(
    [np.maximum(abs(link.aoa), abs(link.aod)) > np.pi / 3 for link in links], object
)
beyond = np.array(
    [
        np.sum(abs(link.gains[far]) ** 2) / np.sum(abs(link.gains) ** 2)
        for link, far in zip(links, wide, strict=True)
    ]
)
counts, once = (
    [len(fit) for fit in fits],
    list(zip(channels, corners, strict=True))[: len(links)],
)
plain, unitary, best = (
    10
    * np.log10(
        np.mean(
            [
                nmse(H, method(corner, n).channel(64, 64))
                for (H, corner), n in zip(once, counts, strict=False)
            ]
        )
    )
    for method in (complex_esprit, estimate, partial(estimate, method="ml"))
)
assert best < plain < unitary
say(f"""
On average {beyond.mean():.0%} of a link's power lies beyond 60° at one end or both. Over the sixty links, the unitary
ESPRIT gives {unitary:.0f} dB, the complex one {plain:.0f} dB, and maximum likelihood {best:.0f} dB. So part of the
stall belongs to the unitary form, and part to ESPRIT as such. (These scores rest on one draw of the noise for each
link. ESPRIT's is heavy-tailed, and can differ from the first experiment's by a few decibels.)
""")

# %% [markdown]
# ## Why does extrapolation hurt both?
#
# Take a cluster of three rays within two degrees, and measure its corner, with a little noise. How well do the paths
# that we find there serve the other 34 antennas?

# %% tags=["lesson"]
cluster = Paths(np.radians([10, 10.8, 11.7]), [0, 0, 0], [1, 0.8j, -0.6])
truly = cluster.channel(64, 64)
mimic = estimate(
    truly[:30, :30] + complex_normal(np.random.default_rng(0), (30, 30), 0.1 / 4),
    method="ml",
)
rebuilt = mimic.channel(64, 64)
inside, outside = (
    10 * np.log10(nmse(truly[rows], rebuilt[rows]))
    for rows in (slice(30), slice(30, 64))
)
print(f"NMSE on the measured rows {inside:.0f} dB, and on the others {outside:.0f} dB")

# %% tags=["lesson", "hide-input"]
# Draw the cluster and its mimic along the array
assert outside > inside + 10
_, (size, miss) = plt.subplots(1, 2, figsize=(10, 3), layout="constrained")
size.plot(abs(truly[:, 0]), "k", label="The cluster")
size.plot(abs(rebuilt[:, 0]), "--", color=BLUE, label="The paths found")
miss.plot(abs(truly - rebuilt)[:, 0], color=RED)
for axes, name in (
    (size, "Magnitude of the channel"),
    (miss, "Magnitude of the error"),
):
    axes.axvspan(0, 29, color=PALE_GREY, label="Measured")
    axes.set(xlabel="Antenna of the BS", ylabel=name, xlim=(0, 63))
size.legend()
plt.show()

# %% [markdown]
# **What to see.** In the grey, slightly wrong paths mimic the cluster so well that no estimator has a reason to move
# them. Beyond it the two drift apart. The only cure is to measure out there.

# %% [markdown]
# ## What we learnt
#
# ESPRIT trusts that the corner holds exactly $L$ paths, and never checks how well its angles fit. Here no small $L$ is
# exact. Maximum likelihood moves its paths until they fit, whether or not they are the true rays.
#
# That alone is not enough, for a few paths can mimic a cluster on the corner and go wrong beyond it. Schemes that see
# the whole aperture only have to interpolate.
#
# Adaptive beam training still wins, by less than it does on five paths.
#
# **Try this**
#
# 1. Tell ESPRIT that there are 2 paths, then 12. Is there one $L$ that suits both -15 dB and 25 dB?
# 2. Estimate the paths of the richest link at three levels of noise. Is their number a property of the street?
# 3. Are the weak rays what holds adaptive beam training back? Keep only the five strongest rays of each link, and
#    compare its lead over the scan.

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
told = [
    Case("esprit", snr, n_paths, channel="city")
    for snr in (-15, 25)
    for n_paths in (2, 12)
]
a, b, c, d = (row.median for row in Run(30).simulate(told).rows)
assert a < b - 1 and d < c - 1
say(f"""
**Answer 1.** No. In the median of 30 trials, at an SNR of -15 dB, 2 paths give an NMSE of {a:.0f} dB and 12 give {b:.0f} dB.
At an SNR of 25 dB they
give {c:.0f} and {d:.0f} dB. Spare paths fit noise when there is much of it, and real rays when there is little.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
block = richest.channel(30, 30)
found = [
    len(
        estimate(
            block + complex_normal(np.random.default_rng(0), (30, 30), v), method="ml"
        )
    )
    for v in (1, 0.03, 0.001)
]
assert found[0] < found[1] < found[2]
say(f"""
**Answer 2.** No. With 15 dB less noise each time, the number of paths found goes {found[0]}, {found[1]}, {found[2]}. Weaker rays keep rising
out of the noise.
""")


# %% [markdown] tags=["answer"]
# ### Answer 3


# %% tags=["answer", "hide-cell"]
# Answer 3
def lead(most: int | None) -> float:
    """The median lead of adaptive beam training over the scan at 10 dB, on twelve links cut to their strongest rays."""
    rng, ratios = np.random.default_rng(0), []
    for link in links[::5]:
        H = Paths(link.aoa[:most], link.aod[:most], link.gains[:most]).channel(64, 64)
        fits = [
            SCHEMES[name].run(Link(H, Hardware(), 0.1, rng), 0, counted=True)
            for name in ("scan", "adaptive")
        ]
        ratios.append(
            nmse(H, fits[0].channel(64, 64)) / nmse(H, fits[1].channel(64, 64))
        )
    return 10 * np.log10(np.median(ratios))


whole, cut = lead(None), lead(5)
assert cut > whole + 3
say(f"""
**Answer 3.** Yes. On twelve of the links, its median lead is {whole:.0f} dB with all the rays and {cut:.0f} dB with
five. It can steer only at paths that it has found.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Real hardware: the phase shifters](17_real_hardware.ipynb).
