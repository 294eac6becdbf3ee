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
# Every figure so far drew its channels from the model that the estimators assume, with a small number of separate
# paths. What happens when a channel has a hundred paths instead of five? In this test of our own, the channels come
# from **ray tracing**. A ray tracer takes a 3-D map of a city, follows radio waves through it along straight lines, and
# lists every route from the transmitter to the receiver. Each route, or **ray**, is a path in our sense. No estimator
# is told the true number of rays.
#
# We traced sixty 28 GHz links with Sionna RT 2.2.0, in its models of Munich, Paris (Étoile) and Florence, with up to
# four reflections and with diffraction. Map data © OpenStreetMap contributors, under the ODbL. In half of the links,
# nothing blocks the direct ray. `scripts/trace_city_links.py` traces such a set again, although the tracer finds
# slightly different weak rays on each run. The plots that average many trials show stored results, which
# `mmwave-esprit reproduce city` simulates again.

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
from mmwave_lib.study.lesson import find_drawings, say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.plots import publish
from mmwave_lib.study.results import Row
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## What does a street do to a wave?

# %% tags=["lesson", "hide-input"]
# Draw a street from above
# Alt text: A street seen from above, with a direct ray, rays that reflect off walls, a ray that bends round a
#   corner, and a cluster of nearly parallel rays.
from drawings import radio
from drawings.style import BLUE, PALE_GREY, RED

radio.street()

# %% [markdown]
# **What to see.** This is a sketch, and not one of the traced links. The direct ray is called the **line of sight**.
# Other rays reflect off walls, or bend round edges, which is called **diffraction**. The green rays show that a wall
# and its ledge can send several rays along almost the same route. Such a group of rays is a **cluster**. The paper's
# model has no clusters.
#
# ## How sparse is a street?
#
# A channel is *sparse* if a few paths carry nearly all of its power. We examine the links in two ways. First we take
# the link with the most rays, add noise to its whole channel matrix, and estimate its paths by maximum likelihood (ML).
# Then, for every link, we compute how much power remains after its strongest rays are removed. Each link is scaled to
# unit mean power, so that the SNR has the same meaning as in earlier chapters.

# %%
from mmwave_lib.study.data import city_links

links = city_links()  # one `Paths` for each link, with the strongest ray first

# %% tags=["lesson", "hide-input"]
# Draw the richest link, and the weak rays of all sixty
# Alt text: Left, the traced rays of one link and the fewer paths that the estimator finds. Right, the power that
#   remains after the strongest rays are removed, which falls slowly for most links.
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
[notebook 04](04_gains_and_metrics.ipynb#What-is-super-resolution?) receives from each pair of directions. The black
dots are the traced rays, and the rings are the estimated paths. One estimated path often represents several rays, and
most rays are too weak to be detected. On the right, each grey line is one link. For a channel of five paths, the line
would drop out of the plot at 5. Most of these lines fall only gradually.

The links have {min(map(len, links))} to {max(map(len, links))} rays. The rays other than the strongest five hold
{10 ** (np.median(left_over[:, 4]) / 10):.1%} of the power in the median link, and
{10 ** (left_over[:, 4].max() / 10):.0%} in the worst link.
""")

# %% [markdown]
# A street therefore has no single correct number of paths $L$ that we could give to an estimator. The useful number
# depends on how many rays are stronger than the noise.
#
# ## The experiment
#
# Each trial draws one of the sixty links and new noise. The intervals therefore describe the mean over these links, and
# say less about other streets. The schemes are those of [notebook 15](15_fair_comparison.ipynb). Each sends an energy
# of 4 per slot for 300 slots, except that ACS gets 1,500 slots, and so five times the energy. ESPRIT runs twice. In one
# run it is told that there are five paths, as in the paper. In the other it estimates the number of paths from the
# data, which the legend calls "L unknown".
#
# What should we expect? A scheme that fits only five paths omits the other rays at any SNR, so its error must reach a
# floor. A scheme that estimates the number of paths should keep improving. It should gain less than 1 dB for each dB of
# SNR, because weaker noise reveals more paths, and each new path adds unknowns.

# %% tags=["hide-input"]
# Simulate every scheme on the sixty links
# Alt text: NMSE against SNR on the city links. ESPRIT and ACS level off, OMP improves slowly, and NOMP and the
#   other maximum-likelihood schemes keep improving.
snrs = range(-5, 26, 5)
contenders = [  # scheme, the L that it is told, its label, its options
    ("esprit", 5, "told L = 5", {}),
    ("esprit", 0, "L unknown", {"counted": True}),
    ("omp", 0, "", {"n_beams": (40, 30), "energy": 4}),
    ("nomp", 0, "", {"n_beams": (40, 30), "energy": 4}),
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
    "ESPRIT and the baselines": ("esprit", "omp", "nomp", "acs"),
    "Our schemes": ("ml", "spread", "scan", "adaptive"),
}
full = publish(run, "city", "Sixty ray-traced city links", results, split=sides)

# %% [markdown]
# **What to see.** On the left, ESPRIT and ACS level off when they are told that there are five paths, but the omitted
# rays are not the only cause. ACS has a similar floor on channels of exactly five paths, and the dashed curve shows
# that ESPRIT also levels off when it estimates the number of paths. OMP has a lower mean error than ESPRIT at every
# SNR, whereas with five paths and the same budget it was ahead only below 0 dB. NOMP is far ahead of both. On the
# right, every curve keeps falling. That includes ML, which uses exactly the same measurements as ESPRIT.


# %% tags=["hide-input"]
# Read off the results at 10 dB
def at_10(scheme: str) -> Row:
    return full.one(scheme, variant="" if scheme == "nomp" else "L unknown", snr_db=10)


say(f"""
At an SNR of 10 dB, NOMP has an NMSE of {at_10("nomp").mean:.1f} dB. Spread training, at {at_10("spread").mean:.1f} dB,
and the scan, at {at_10("scan").mean:.1f} dB, are about as accurate. Adaptive beam training reaches
{at_10("adaptive").mean:.1f} dB.

ESPRIT's mean is dominated by a few very bad trials. At the same SNR and with $L$ unknown, its mean NMSE is
{at_10("esprit").mean:.1f} dB but its median is {at_10("esprit").median:.1f} dB. ML has a mean of
{at_10("ml").mean:.1f} dB from the same measurements.
""")

# %% [markdown]
# ## Was adaptive beam training tuned to these links?
#
# Partly, yes. Adaptive beam training spends at least about 70% of its slots on searching for paths, and the rest on
# measuring them. We raised that share after an early run on these sixty links, and then chose its value on a second set
# of sixty links, which we did not keep. The plot above is therefore not an independent test.
#
# For an independent test we use a third set of sixty links, which was **held out**: it was traced later and played no
# part in any design choice. It has the same three cities and BS positions, with the MSs in new places. We simulate it
# with a fifth as many trials. ESPRIT runs only with $L = 5$, which was the less accurate of its two versions above.

# %% tags=["hide-input"]
# Simulate five schemes on the held-out links
# Alt text: NMSE against SNR on the held-out links. From worst to best: ESPRIT, OMP, NOMP and the scan together, and
#   adaptive beam training.
rivals = [contenders[k] for k in (0, 2, 3, 7, 8)]  # ESPRIT, OMP, NOMP, scan, adaptive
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
    t.one("nomp", snr_db=10).mean - t.one("adaptive", snr_db=10).mean
    for t in (full, held_out)
)
say(f"""
**What to see.** The ranking is the same as before. At an SNR of 10 dB, adaptive beam training leads NOMP, the best
baseline, by {fresh:.1f} dB on the held-out links and by {tuned:.1f} dB on the first sixty. We have not tested other
cities.
""")

# %% [markdown]
# ## Why does ESPRIT's error level off?
#
# ESPRIT measures a 30 × 30 corner of the channel matrix, and extrapolates to the rest. So there are two possible
# causes. Its paths may fit the measured corner badly, or they may fit the corner well and extrapolate badly. To tell
# these apart, we score each estimate twice, once on the corner and once on the whole matrix. For comparison, ML
# estimates the same number of paths from the same corners.

# %% tags=["lesson"]
rng = np.random.default_rng(0)
# each link twice, with fresh noise
channels = 2 * [link.channel(64, 64) for link in links]
# the noise that the paper's training leaves on the corner at an SNR of 20 dB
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
On the corner itself, the NMSE is {error["esprit", 30]:.0f} dB for ESPRIT and {error["ml", 30]:.0f} dB for ML.
Extrapolating to the whole matrix raises these errors by {error["esprit", 64] - error["esprit", 30]:.0f} dB and
{error["ml", 64] - error["ml", 30]:.0f} dB. Extrapolation thus harms both estimators about equally, and ESPRIT is worse
because it fits the corner badly.
""")

# %% [markdown]
# The poor fit could be a property of ESPRIT in general, or only of the *unitary* form that the paper uses. Unitary
# ESPRIT estimates the tangent of half the phase increment, which becomes infinite for a path along the axis of the
# array ([notebook 04](04_gains_and_metrics.ipynb#How-does-it-fail?)). The paper's angles stay within 60° of broadside,
# but the angles in a street do not. We therefore also try the complex ESPRIT of the [primer](00a_primer.ipynb),
# extended to two dimensions, which uses no tangent. It gets the same corners and the same numbers of paths.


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
On average, {beyond.mean():.0%} of a link's power lies more than 60° from broadside at one end or both. Over the sixty
links, the NMSE is {unitary:.0f} dB for unitary ESPRIT, {plain:.0f} dB for complex ESPRIT and {best:.0f} dB for ML. This
suggests that the unitary form causes part of ESPRIT's excess error, and that the rest is common to both forms. The
evidence is weak, however. These scores use one draw of the noise for each link, and a few bad trials dominate ESPRIT's
mean, so another draw can change its score by a few decibels.
""")

# %% [markdown]
# ## Why does extrapolation harm both estimators?
#
# Take a cluster of three rays within two degrees of each other, and measure the corner of its channel matrix with a
# little noise. How well do the paths that we estimate from those 30 antennas predict the other 34?

# %% tags=["lesson"]
cluster = Paths(np.radians([10, 10.8, 11.7]), [0, 0, 0], [1, 0.8j, -0.6])
H_cluster = cluster.channel(64, 64)
fitted = estimate(
    H_cluster[:30, :30] + complex_normal(np.random.default_rng(0), (30, 30), 0.1 / 4),
    method="ml",
)
rebuilt = fitted.channel(64, 64)
inside, outside = (
    10 * np.log10(nmse(H_cluster[rows], rebuilt[rows]))
    for rows in (slice(30), slice(30, 64))
)
print(f"NMSE on the measured rows {inside:.0f} dB, and on the others {outside:.0f} dB")

# %% tags=["lesson", "hide-input"]
# Draw the cluster and its estimate along the array
# Alt text: The true and the estimated channel along the array. They agree on the 30 measured antennas, and the
#   error grows steadily beyond them.
assert outside > inside + 10
_, (size, miss) = plt.subplots(1, 2, figsize=(10, 3), layout="constrained")
size.plot(abs(H_cluster[:, 0]), "k", label="The cluster")
size.plot(abs(rebuilt[:, 0]), "--", color=BLUE, label="The paths found")
miss.plot(abs(H_cluster - rebuilt)[:, 0], color=RED)
for axes, name in (
    (size, "Magnitude of the channel"),
    (miss, "Magnitude of the error"),
):
    axes.axvspan(0, 29, color=PALE_GREY, label="Measured")
    axes.set(xlabel="Antenna of the BS", ylabel=name, xlim=(0, 63))
size.legend()
plt.show()

# %% [markdown]
# **What to see.** On the measured antennas, shaded grey, slightly wrong paths reproduce the cluster almost exactly. The
# difference is smaller than the noise, so an estimator cannot tell these paths from the true rays. Beyond those
# antennas, the estimate and the true channel diverge. At a given SNR, the remedy is to use pilots that also measure the
# rest of the array.

# %% [markdown]
# ## What we learnt
#
# ESPRIT assumes that the corner contains exactly $L$ paths, and never checks how well its angles fit the measurements.
# In a street, no small $L$ is exact, and in a few trials ESPRIT fits so badly that these trials dominate its mean
# error. ML moves its paths until they fit, whether or not they are the true rays.
#
# A good fit is not enough, because a few paths can reproduce a cluster on the corner and still be wrong beyond it.
# NOMP, spread training and the scan avoid this problem, since their pilots cover the whole array. These three schemes
# are again about equally accurate. Adaptive beam training is still the best, but its lead is much smaller than on a
# channel of five paths.
#
# **Try this**
#
# 1. Tell ESPRIT that there are 2 paths, and then 12. Is either number good at both SNRs of -15 dB and 25 dB?
# 2. Estimate the paths of the link with the most rays at three noise levels. Is their number a property of the street?
# 3. Do the weak rays explain the smaller lead of adaptive beam training? Keep only the five strongest rays of each
#    link, and measure its lead over the scan again.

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
**Answer 1.** No. At an SNR of -15 dB, the median NMSE of 30 trials is {a:.0f} dB with 2 paths and {b:.0f} dB with 12.
At an SNR of 25 dB, it is {c:.0f} dB with 2 paths and {d:.0f} dB with 12. The extra paths fit noise when the noise is
strong, and real rays when it is weak.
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
**Answer 2.** No. As the noise falls in steps of 15 dB, the estimator finds {found[0]}, {found[1]} and {found[2]} paths,
because weaker and weaker rays become detectable.
""")


# %% [markdown] tags=["answer"]
# ### Answer 3


# %% tags=["answer", "hide-cell"]
# Answer 3
def lead(kept: int | None) -> float:
    """The median lead of adaptive beam training over the scan at 10 dB, on twelve links cut to their strongest rays."""
    rng, ratios = np.random.default_rng(0), []
    for link in links[::5]:
        H = Paths(link.aoa[:kept], link.aod[:kept], link.gains[:kept]).channel(64, 64)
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
**Answer 3.** Yes. On twelve of the links, the median lead of adaptive beam training is {whole:.0f} dB with all the rays
and {cut:.0f} dB with only five. Aiming reduces the error of the paths that have been found, but not the error from the
weak rays that have been missed.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Real hardware: the phase shifters](17_real_hardware.ipynb).
