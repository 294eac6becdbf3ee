# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # What if the channel is not a few paths?
#
# The paper models the channel as five or ten paths, each one plane wave, and estimates it by finding them. A real wall or tree sends
# back a *cluster* of rays from nearly one direction, and the channel models of 3GPP, the body that writes the 5G
# standard, have hundreds of rays.
#
# This notebook derives our own answer, `estimate_channel`. It asks where the channel's power lies, and learns that from
# the one measurement in hand. [The manual](../docs/channel-estimation.md) compares it with published neural estimators,
# on channels that were also our development data.
#
# The plots of many trials are stored runs, which `mmwave-esprit reproduce clustered` makes afresh.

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

import numpy as np
from scipy.ndimage import gaussian_filter

from mmwave_lib import Array, Paths, Sounding, estimate, estimate_channel
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.estimators.channel.covariance import Covariance
from mmwave_lib.model.arrays import grid_angles, steering_matrix
from mmwave_lib.model.channel import complex_normal, random_paths
from mmwave_lib.model.clusters import clustered_paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.schemes.omp import omp, sounding_beams
from mmwave_lib.study.lesson import agree, differ, find_drawings, say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.plots import publish
from mmwave_lib.study.schemes import SCHEMES, Scheme
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)
rng = np.random.default_rng(0)


def decibels(channel: np.ndarray, guess: np.ndarray) -> float:
    return 10 * np.log10(nmse(channel, guess))


# %% [markdown]
# ## Why do paths fail on a clustered channel?
#
# Our channel simplifies that of 3GPP's technical report TR 38.901.
# Each cluster has 20 equally strong rays with random phases, whose angles
# scatter about the cluster's centre with a Laplace distribution. We leave out elevation, polarisation, delay and the
# antennas' own patterns.
#
# The BS reads all its 16 antennas. The MS has 32, but sends pilots on only 10 beams, the columns of $\mathbf{F}$. So
# the data $\mathbf{Y} = \mathbf{H} \mathbf{F} + \mathbf{N}$ has 160 entries, and the channel $\mathbf{H}$ has 512.

# %% tags=["lesson"]
rays = clustered_paths(rng, 4, spread_deg=(10, 3))  # RMS spread at the BS, at the MS
H = rays.channel(16, 32)
F = np.exp(2j * np.pi * rng.random((32, 10))) / np.sqrt(32)  # random phases
noise_var = 0.01
Y = H @ F + complex_normal(rng, (16, 10), noise_var)

sounding = Sounding(Array(16), Array(32), precoder=F)
found = estimate(Y, sounding=sounding, noise_var=noise_var)
print(f"NMSE on what was measured: {decibels(H @ F, sounding.response(found)):.0f} dB")
print(f"NMSE on the whole channel: {decibels(H, found.channel(16, 32)):.0f} dB")

# %% tags=["lesson", "hide-input"]
# Draw the rays and the fitted paths
from drawings import clusters

clusters.rays_and_paths(rays, found)

# %% [markdown]
# **What to see.** Each marker is a ray or a path, and its area is its power. The rays lie in tight clusters. The fit
# puts paths on those, but also where there is no ray at all.
#
# A path has four real unknowns, so 80 rays have 320: as many real numbers as the data holds. Many lists of paths then
# explain the data equally well, and disagree on the beams that were not sent. That is why the first number above is so
# much better than the second. We should stop asking where each ray is, and ask only where the *power* is.
#
# ## How can we guess what we did not measure?
#
# Rays from nearly one direction make neighbouring entries of the channel alike. Take just two entries, and measure only
# the first.

# %% tags=["lesson", "hide-input"]
# Draw two correlated entries
first, fresh = np.random.default_rng(0).standard_normal((2, 300))
clusters.two_entries(first, 0.9 * first + np.sqrt(1 - 0.9**2) * fresh, slope=0.9)

# %% [markdown]
# **What to see.** Each dot is a made-up channel. Least squares has no equation for the second entry, and guesses zero.
# If we know the shape of the cloud, its covariance, we can follow the blue line instead. That is the **linear minimum
# mean squared error** (LMMSE) estimate.
#
# Stack the rows of $\mathbf{H}$ into a vector $\mathbf{h}$, and those of $\mathbf{Y}$ into $\mathbf{y}$. Then
# $\mathbf{y} = \mathbf{M} \mathbf{h} + \mathbf{n}$ with $\mathbf{M} = \mathbf{I} \otimes \mathbf{F}^T$, and the noise
# has the variance $\sigma^2$.
#
# Suppose that we know the channel's covariance, $\mathbf{R} = \mathbb{E}[\mathbf{h} \mathbf{h}^H]$. A linear estimate
# $\mathbf{G} \mathbf{y}$ is best when its error is uncorrelated with the data, for otherwise the data could predict
# some of that error:
#
# $$\mathbb{E}[(\mathbf{h} - \mathbf{G} \mathbf{y}) \mathbf{y}^H] = \mathbf{R} \mathbf{M}^H - \mathbf{G} \mathbf{C} = \mathbf{0}, \qquad \mathbf{C} = \mathbf{M} \mathbf{R} \mathbf{M}^H + \sigma^2 \mathbf{I}.$$
#
# Here $\mathbf{C}$ is the covariance of the data. Solving for $\mathbf{G}$ gives LMMSE, and the covariance of its error:
#
# $$\hat{\mathbf{h}} = \mathbf{R} \mathbf{M}^H \mathbf{C}^{-1} \mathbf{y}, \qquad \mathbf{E} = \mathbf{R} - \mathbf{R} \mathbf{M}^H \mathbf{C}^{-1} \mathbf{M} \mathbf{R}.$$
#
# The diagonal of $\mathbf{E}$ is each entry's **error variance**. Rays with independent phases add their covariances.
# So if column $i$ of $\mathbf{B}$ is the channel of ray $i$ alone at a gain of 1, and $\gamma_i$ is that ray's power,
#
# $$\mathbf{R} = \mathbf{B} \mathrm{diag}(\boldsymbol{\gamma}) \mathbf{B}^H.$$
#
# LMMSE should err as much as $\mathbf{E}$ says. Least squares should err far more, for it zeroes all that the beams missed.

# %% tags=["lesson"]
M, y = np.kron(np.eye(16), F.T), Y.ravel()
arriving, leaving = rays.steering(16, 32)
B = np.einsum("mi,ni->mni", arriving, leaving.conj()).reshape(512, -1)
R = (B * np.abs(rays.gains) ** 2) @ B.conj().T
C = M @ R @ M.conj().T + noise_var * np.eye(160)
G = R @ M.conj().T @ np.linalg.inv(C)
predicted = np.trace(R - G @ M @ R).real  # the sum of the error variances

# %% tags=["lesson", "hide-input"]
# Check the error on many channels
# The same rays with 300 other sets of phases, and fresh noise.
h = B @ (rays.gains[:, None] * np.exp(2j * np.pi * rng.random((len(rays), 300))))
heard = M @ h + complex_normal(rng, (160, 300), noise_var)
lmmse_error = np.sum(np.abs(h - G @ heard) ** 2) / 300
ls_error = np.sum(np.abs(h - np.linalg.pinv(M) @ heard) ** 2) / 300
agree("LMMSE errs as much as E says", lmmse_error, predicted, tolerance=0.1)
differ("least squares errs as little as E says", ls_error, predicted, at_least=1)
print(f"NMSE of least squares: {decibels(H, Y @ np.linalg.pinv(F)):.0f} dB")
print(f"NMSE of LMMSE: {decibels(H.ravel(), G @ y):.0f} dB")

# %% [markdown]
# LMMSE is far ahead, but it was told every ray's direction and power. No receiver knows those, so this is a limit and not
# a method.
#
# ## Can one measurement teach us the covariance?
#
# Replace the unknown rays by a fixed grid of directions, two to a beamwidth at each end. Then $\mathbf{B}$ is known,
# and only the powers $\boldsymbol{\gamma}$ are not. They are the channel's **angular power spectrum**. Write
# $\mathbf{a}_i$ for what the beams see of grid point $i$, which is column $i$ of $\mathbf{M} \mathbf{B}$. For a
# Gaussian channel, the log of the data's probability, called the **evidence**, is a constant plus
#
# $$\mathcal{L} = -\log\det \mathbf{C} - \mathbf{y}^H \mathbf{C}^{-1} \mathbf{y}, \qquad \mathbf{C} = \sum_i \gamma_i \mathbf{a}_i \mathbf{a}_i^H + \sigma^2 \mathbf{I}.$$
#
# Raising $\gamma_i$ adds $\mathbf{a}_i \mathbf{a}_i^H$ to $\mathbf{C}$. For a small change $d\mathbf{C}$, the log
# determinant changes by $\mathrm{tr}(\mathbf{C}^{-1} d\mathbf{C})$, and the inverse by
# $-\mathbf{C}^{-1} (d\mathbf{C}) \mathbf{C}^{-1}$. Put in $d\mathbf{C} = \mathbf{a}_i \mathbf{a}_i^H d\gamma_i$, and the
# first term of $\mathcal{L}$ gives $-s_i$ and the second $\lvert q_i \rvert^2$:
#
# $$\frac{\partial \mathcal{L}}{\partial \gamma_i} = \lvert q_i \rvert^2 - s_i, \qquad q_i = \mathbf{a}_i^H \mathbf{C}^{-1} \mathbf{y}, \qquad s_i = \mathbf{a}_i^H \mathbf{C}^{-1} \mathbf{a}_i.$$
#
# If $\mathbf{C}$ is right, $s_i$ is the mean of $\lvert q_i \rvert^2$. So the slope is the power *found* in a
# direction, less the power *expected* there. Multiplying $\gamma_i$ by their ratio, again and again, is **sparse
# Bayesian learning** (Tipping, 2001). We start from a flat spectrum.

# %% tags=["lesson"]
at_bs = steering_matrix(grid_angles(32), range(16))  # antennas x grid points
at_ms = steering_matrix(grid_angles(64), range(32)).conj()
A = np.kron(at_bs, F.T @ at_ms)  # the columns a_i
flat = np.full((32, 64), 1 / 2048)


def covariance(spectrum: np.ndarray) -> np.ndarray:
    return (A * spectrum.ravel()) @ A.conj().T + noise_var * np.eye(160)


def matched(C: np.ndarray, y: np.ndarray = y) -> tuple[np.ndarray, np.ndarray]:
    """q and s, on the 32 x 64 grid."""
    filters = (np.linalg.inv(C) @ A).conj()
    return (y @ filters).reshape(32, 64), np.sum(filters * A, 0).real.reshape(32, 64)


def lmmse(spectrum: np.ndarray) -> np.ndarray:
    """R Mᴴ C⁻¹ y, which is the gain γ q at each grid point."""
    return at_bs @ (spectrum * matched(covariance(spectrum))[0]) @ at_ms.T


spiky = [flat]
for _ in range(12):
    q, s = matched(covariance(spiky[-1]))
    spiky.append(spiky[-1] * np.abs(q) ** 2 / s)  # found over expected


# %% tags=["lesson", "hide-input"]
# Score and draw the spectra
def show(history: list[np.ndarray]) -> None:
    pictures = {f"After {n} updates": history[n] for n in (2, 12)}
    for name, spectrum in pictures.items():
        print(f"{name}: NMSE {decibels(H, lmmse(spectrum)):.1f} dB")
    clusters.spectra(rays, pictures)


show(spiky)

# %% [markdown]
# **What to see.** The orange dots are the true rays. The spectrum breaks into spikes, some of them far from any ray.
# That is a list of paths again, and it scores about as badly.
#
# ## How do we keep a cluster whole?
#
# The neighbours of a strong grid point are in the same cluster, so they should grow together. We add up the
# power found and the power expected over a neighbourhood, before we divide:
#
# $$\gamma_i^{\mathrm{new}} = \gamma_i \frac{\sum_k w_{ik} \gamma_k \lvert q_k \rvert^2}{\sum_k w_{ik} \gamma_k s_k},$$
#
# where $w_{ik}$ is a Gaussian window about grid point $i$.


# %% tags=["lesson"]
def update(spectrum: np.ndarray, q: np.ndarray, s: np.ndarray) -> np.ndarray:
    # The window has a standard deviation of two grid points
    power_found = gaussian_filter(spectrum * np.abs(q) ** 2, 2, mode="wrap")
    expected = gaussian_filter(spectrum * s, 2, mode="wrap")
    return spectrum * power_found / expected


smooth = [flat]
for _ in range(12):
    smooth.append(update(smooth[-1], *matched(covariance(smooth[-1]))))
show(smooth)

# %% [markdown]
# **What to see.** Now the spectrum starts broad and closes in on the clusters, and the error is several decibels lower.
#
# ## How does it scale?
#
# Our $\mathbf{C}$ has a row and a column for each of the 160 entries. A panel of 160 antennas on 156 subcarriers has
# 24,960, and its $\mathbf{C}$ would fill 10 GB. We must find $q$ and $s$ without ever forming it.
#
# ### Can we solve without the matrix?
#
# We can still *multiply* by $\mathbf{C}$. Each $\mathbf{a}_i$ is an outer product of what the BS and the MS see, so
# matching all of them takes one small product for each axis, as in [notebook 19](19_any_sounding.ipynb). Scale the
# matches by the spectrum, go back in the same way, and add the noise's term:
#
# $$\mathbf{C} \mathbf{x} = \sum_i \mathbf{a}_i \gamma_i (\mathbf{a}_i^H \mathbf{x}) + \sigma^2 \mathbf{x}.$$
#
# The method of **conjugate gradients** solves $\mathbf{C} \mathbf{x} = \mathbf{y}$ from such products alone. Each step
# moves $\mathbf{x}$ along the residual $\mathbf{y} - \mathbf{C} \mathbf{x}$, bent so as not to undo the earlier steps.

# %% tags=["lesson"]
spectrum, seen = smooth[-1], F.T @ at_ms  # `seen`: the MS's grid, through its beams


def match(X: np.ndarray) -> np.ndarray:
    return at_bs.conj().T @ X @ seen.conj()  # every a_iᴴ x: 16 x 10 in, 32 x 64 out


def times_C(X: np.ndarray) -> np.ndarray:
    return at_bs @ (spectrum * match(X)) @ seen.T + noise_var * X


X, residual, direction, powers = 0, Y, Y, []  # X is x, in the shape of Y
for _ in range(80):
    image, before = times_C(direction), np.vdot(residual, residual)
    step = before / np.vdot(direction, image)
    X, residual = X + step * direction, residual - step * image
    direction = residual + np.vdot(residual, residual) / before * direction
    powers.append(np.mean(np.abs(residual) ** 2) / noise_var)

# %% tags=["lesson", "hide-input"]
# Check it against the full matrix, and draw the residual
C = covariance(spectrum)
q, s = matched(C)
agree("the small products multiply by C", times_C(Y).ravel(), C @ y)
agree("conjugate gradients give q", match(X), q, 0.01)
clusters.convergence(np.array(powers))

# %% [markdown]
# **What to see.** Some twenty products take the residual below the noise, and there is little point in going much
# further. One solution serves the whole grid, since $q_i = \mathbf{a}_i^H \mathbf{x}$.
#
# ### What about the expected power?
#
# Each $s_i$ would take a solution of its own, so we settle for an approximation. Keep only some blocks on the diagonal
# of $\mathbf{C}$, which are small and quick to invert. But neighbouring antennas are correlated, so much would be lost.
# So we first view the BS's antennas through beams whose outputs are uncorrelated: the eigenvectors of their covariance.

# %% tags=["lesson"]
at_bs_alone = (at_bs * spectrum.sum(axis=1)) @ at_bs.conj().T  # only 16 x 16
V = np.kron(np.linalg.eigh(at_bs_alone)[1], np.eye(10))
turned = V.conj().T @ C @ V
blocks = np.kron(np.eye(4), np.ones((40, 40)))  # keeps four blocks of 40 x 40
rough_s = matched(V @ (blocks * turned) @ V.conj().T)[1]

# %% tags=["lesson", "hide-input"]
# Draw the blocks, score them, and check the library
clusters.correlations({"C, by antenna": C, "C, by eigenvector": turned}, side=40)
by_antenna, by_eigenvector = (
    np.median(abs(guess / s - 1)) for guess in (matched(blocks * C)[1], rough_s)
)
assert by_eigenvector < by_antenna / 2
library = Covariance([at_bs, seen], spectrum, noise_var)
agree("the library's q is ours", library.match(library.solve(Y[None]))[0], q, 1e-8)
agree("with one block, the library's s is exact", library.expected_match(), s, 1e-8)
say(f"""
**What to see.** On the right, less of the correlation lies outside the orange blocks.
The median error of $s$ is {by_antenna:.0%} by antenna, and {by_eigenvector:.0%} by
eigenvector. The library builds only the blocks, and also uses them to speed up the
conjugate gradients. A case as small as ours fits into one block.
""")

# %% [markdown]
# ### What if the band is long?
#
# Subcarriers add a third axis, which can have thousands of entries. So the library takes a long band in overlapping
# parts.

# %% tags=["lesson", "hide-input"]
# Draw the library's parts of a long band
from mmwave_lib.estimators.channel.parts import groups_of

band = Sounding(Array(4), frequencies=15e3 * np.arange(1560)).atoms
(alike,) = groups_of(band, band, snapshots=1)
clusters.band_in_parts(alike.parts)

# %% [markdown]
# **What to see.** Each part reads a little more than it estimates, because an estimate is worst at its edges. The same
# rays make every part, so all the parts share one spectrum.
#
# ## What if it is a few paths after all?
#
# We put five paths through the same beams, and learn their spectrum.

# %% tags=["lesson", "hide-input"]
# Draw the spectrum of five paths
five = random_paths(rng, 5)
sparse = five.channel(16, 32)
sparse_data = sparse @ F + complex_normal(rng, Y.shape, noise_var)
blurred = flat
for _ in range(12):
    blurred = update(blurred, *matched(covariance(blurred), sparse_data.ravel()))
clusters.spectra(five, {"Five paths, after 12 updates": blurred})

# %% [markdown]
# **What to see.** The window blurs each path over its neighbours, and each of those lets in noise. So
# `estimate_channel` fits two models: the **sparse** one, which is the paths of `estimate`, and the **dense** one, a
# spectrum. It averages their channels, and leans towards the one that suits the data. It should be level with the paths
# on five paths, and better on clusters.
#
# Behind few beams, a fitted path may lie in a *null*, where the beams hear almost nothing. Or it may have an *alias*,
# another direction that fits as well. Either would rebuild a wrong channel, so then the dense model stands alone.
#
# <details><summary>How its spectrum differs from ours</summary>
#
# It fits any one dominant path, such as a line of sight, apart from the spectrum. Its updates start with a wide window
# and narrow it, and let power grow only where it clearly exceeds what is expected.
#
# </details>

# %% tags=["lesson"]
scores = {}
for name, truth, data in (("clusters", H, Y), ("five paths", sparse, sparse_data)):
    paths = estimate(data, sounding=sounding, noise_var=noise_var).channel(16, 32)
    result = estimate_channel(data, sounding, noise_var=noise_var)
    claimed = 10 * np.log10(result.error_var.sum() / np.sum(np.abs(truth) ** 2))
    scores[name] = decibels(truth, paths), decibels(truth, result.channel), claimed

# %% tags=["lesson", "hide-input"]
# Print and check the scores
print(f"{'NMSE (dB)':<12}{'paths':>8}{'estimate_channel':>18}{'its error_var':>15}")
for name, row in scores.items():
    print("{:<12}{:>8.0f}{:>18.0f}{:>15.0f}".format(name, *row))
claim = "estimate_channel is level with the paths"
agree(f"on five paths, {claim}", *scores["five paths"][:2], 0.03)
differ(f"on clusters, {claim}", *scores["clusters"][:2], 0.1)

# %% [markdown]
# The last column is the NMSE that the estimator expects of itself, without seeing the channel.
#
# ## How do they compare over many channels?
#
# We return to the paper's hybrid hardware: 64 antennas and 4 RF chains at each end. It measures every pair of 32 beams
# a side, which is a quarter of the channel's entries. The channel has 8 clusters, with spreads of 2° at the BS and 5°
# at the MS. OMP may take up to 400 paths from its grid, and maximum likelihood (ML) is `estimate`, which stops at 64.
# All estimators see the same data and are told the noise variance.

# %% tags=["hide-input"]
# Run the five estimators on the same channels
SCHEMES["ls"] = Scheme(None, "Least squares", "#777777", "x")
SCHEMES["channel"] = Scheme(None, "estimate_channel", "#882255", "h")
SCHEMES["lmmse"] = Scheme(None, "LMMSE, true covariance", "#000000", "")
beams = sounding_beams(64, 4, 32)  # those that OMP uses
W = beams.matrix
swept = Sounding(Array(64), Array(64), combiner=W, precoder=W)


def true_lmmse(rays: Paths, data: np.ndarray, noise_var: float) -> np.ndarray:
    """LMMSE, solved for the rays' gains, since they are fewer than the data."""
    arriving, leaving = rays.steering(64, 64)
    A = np.einsum("mi,ni->mni", W.conj().T @ arriving, W.T @ leaving.conj())
    A = A.reshape(data.size, -1)
    system = A.conj().T @ A + np.diag(noise_var / np.abs(rays.gains) ** 2)
    gains = np.linalg.solve(system, A.conj().T @ data.ravel())
    return (arriving * gains) @ leaving.conj().T


def guess(scheme: str, link: Link, rays: Paths) -> np.ndarray:
    if scheme == "omp":
        return omp(link, n_beams=32, max_atoms=400).channel(64, 64)
    data, noise_var = link.measure(beams, beams, np.eye(32) + 0j), link.noise_var
    if scheme == "ls":
        return W @ data @ W.conj().T  # the beams are orthonormal
    if scheme == "ml":
        return estimate(data, sounding=swept, noise_var=noise_var).channel(64, 64)
    if scheme == "channel":
        return estimate_channel(data, swept, noise_var=noise_var).channel
    return true_lmmse(rays, data, noise_var)


def one_trial(
    cases: list[Case],
    metrics: list[str],
    schemes: dict,
    seed: int,
    number: int,
) -> np.ndarray:
    """The slots, the energy and the NMSE of each case, on one channel and one noise."""
    rays = clustered_paths(np.random.default_rng([seed, number, 0]), cases[0].n_paths)
    channel, rows = rays.channel(64, 64), []
    for case in cases:
        noise = np.random.default_rng([seed, number, 1])
        link = Link(channel, Hardware(), 10 ** (-case.snr_db / 10), noise)
        error = nmse(channel, guess(case.scheme, link, rays))
        rows.append([link.slots, link.energy, error])
    return np.array(rows)


names, snrs = ("ls", "omp", "ml", "channel", "lmmse"), (-10, 0, 10, 20)
options = {"omp": {"n_beams": 32, "max_atoms": 400}}
case = partial(Case, n_paths=8, channel="clustered")  # n_paths counts the clusters
cases = [case(name, s, options=options.get(name, {})) for name in names for s in snrs]
fewer = replace(run, trials=max(1, trials // 20))
results = fewer.simulate(cases, name="clustered", trial=one_trial)
full = publish(fewer, "clustered", "8 clusters of 20 rays, 32 x 32 beams", results)

# %% tags=["hide-input"]
# Put the plot into words
ours, limit = (
    np.array([row.mean for row in full.select(scheme=name).rows])
    for name in ("channel", "lmmse")
)
say(f"""
**What to see.** Least squares gains little, since three quarters of the channel were not measured. OMP and ML level off
as the SNR rises, while `estimate_channel` keeps falling. It stays {min(ours - limit):.0f} to {max(ours - limit):.0f} dB
above the black limit, which knows the exact direction of all 160 rays. At -10 dB only that limit gains much on guessing
zero, which scores 0 dB.
""")

# %% [markdown]
# ## What we learnt
#
# When a channel has more rays than the data can resolve, a list of paths fits the data and misses the channel. LMMSE needs
# only the power in each direction, and gives an error variance too. That spectrum can be learnt from one measurement, by
# comparing the power found with the power expected over neighbouring directions.
#
# **Try this**
#
# 1. Give LMMSE a flat spectrum. Which estimator does it become when the noise is weak?
# 2. Measure our first rays twenty times, with fresh phases. What does `snapshots=True` gain over separate calls?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
agree(
    "with a flat spectrum, LMMSE is least squares",
    lmmse(flat),
    Y @ np.linalg.pinv(F),
    tolerance=0.05,
)
say("""
**Answer 1.** Equal power from every direction makes the antennas uncorrelated, so R is a multiple of the identity. As the
noise vanishes, R Mᴴ (M R Mᴴ)⁻¹ is then the pseudo-inverse of M. All that LMMSE gains on the unsent beams comes from the
shape of the spectrum.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
channels, stack = h.T[:20].reshape(20, 16, 32), heard.T[:20].reshape(20, 16, 10)
alone = [
    estimate_channel(each, sounding, noise_var=noise_var).channel for each in stack[:5]
]
pooled = estimate_channel(stack, sounding, noise_var=noise_var, snapshots=True).channel
gain = decibels(channels[:5], np.array(alone)) - decibels(channels[:5], pooled[:5])
assert gain > 1
say(f"""
**Answer 2.** About {gain:.0f} dB. The phases differ, but the spectrum is the same. The power found is now a mean over twenty
measurements, so a narrower window will do, and the spectrum comes out sharper.
""")

# %% [markdown]
# ## Read on
#
# This is the last notebook. From here, go back to [the verdicts on the paper](12_claims.ipynb), or take the library to
# your own data with [the manual](../docs/your-own-data.md).
