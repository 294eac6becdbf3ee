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
# The paper models the channel as five or ten paths, each of which is one plane wave, and it estimates the channel by
# finding those paths. A real wall or tree, however, reflects a *cluster* of rays that arrive from nearly the same
# direction. The channel models of 3GPP, the body that writes the 5G standard, therefore contain hundreds of rays.
#
# This notebook derives our estimator for such channels, `estimate_channel`. Instead of locating each ray, it estimates
# how the channel's power is distributed over the directions, and it learns that distribution from the one measurement
# that it is given. [The manual](../docs/channel-estimation.md) compares it with published neural estimators, on
# channels that we also used while developing the estimator, which may favour it.
#
# The plot of many trials is a stored run, which `mmwave-esprit reproduce clustered` simulates again.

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

import numpy as np
from scipy.ndimage import gaussian_filter

from mmwave_lib import Array, Paths, Sounding, estimate, estimate_channel
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.estimators.channel.covariance import Covariance
from mmwave_lib.model.arrays import grid_angles, steering_matrix
from mmwave_lib.model.channel import complex_normal, random_paths
from mmwave_lib.model.clusters import clustered_paths
from mmwave_lib.model.link import Link
from mmwave_lib.schemes.omp import sounding_beams
from mmwave_lib.study import Case, Run, Scheme
from mmwave_lib.study.lesson import agree, differ, find_drawings, say
from mmwave_lib.study.plots import publish

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)
rng = np.random.default_rng(0)

# %% [markdown]
# ## Why do paths fail on a clustered channel?
#
# Our channel is a simplified version of the one in 3GPP's technical report TR 38.901. Each cluster has 20 equally strong
# rays with random phases. The angle of a ray differs from the centre of its cluster by a random offset $\delta$, which
# has a Laplace distribution: its density is proportional to $e^{-\sqrt{2} \lvert \delta \rvert / \sigma_\delta}$, where
# $\sigma_\delta$ is the RMS *angular spread*. This density has a sharper peak and longer tails than a Gaussian. We leave out
# elevation, polarisation, delay and the radiation patterns of the antennas.
#
# Our first example has four clusters, and so 80 rays. The BS reads all of its 16 antennas. The MS has 32 antennas, but
# it sends pilots on only 10 beams, the columns of $\mathbf{F}$. The data
# $\mathbf{Y} = \mathbf{H} \mathbf{F} + \mathbf{N}$ therefore has 160 entries, while the channel $\mathbf{H}$ has 512.
# We begin by fitting paths to this data.


# %% tags=["lesson"]
def decibels(channel: np.ndarray, guess: np.ndarray) -> float:
    return 10 * np.log10(nmse(channel, guess))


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
# Alt text: Rays and fitted paths by their angles of arrival and departure. The rays form
#   tight clusters, and some fitted paths lie far from every cluster.
from drawings import clusters

clusters.rays_and_paths(rays, found)

# %% [markdown]
# **What to see.** Each marker is a ray or a fitted path, and its area is proportional to its power. The rays lie in tight
# clusters. The fit puts paths on the clusters, but it also puts paths where there is no ray at all.
#
# The reason is that a path has four real unknowns: two angles, and the two parts of its gain. The 80 rays therefore
# have 320 unknowns, which is as many real numbers as the 160 complex entries of the data hold. Many different lists of
# paths then explain the data equally well, although they disagree about the beams that were not sent. That is why the
# error on what was measured is so much lower than the error on the whole channel. The data cannot tell us where each
# ray is, so we will estimate only how much *power* comes from each direction.
#
# ## How can we estimate what we did not measure?
#
# Rays that come from nearly the same direction make neighbouring entries of the channel correlated. To see how that
# helps, take a channel of only two entries, and measure only the first.

# %% tags=["lesson", "hide-input"]
# Draw two correlated entries
# Alt text: A narrow, tilted cloud of points. The LMMSE estimate follows its long axis, and
#   the least-squares estimate is a horizontal line at zero.
first, fresh = np.random.default_rng(0).standard_normal((2, 300))
clusters.two_entries(first, 0.9 * first + np.sqrt(1 - 0.9**2) * fresh, slope=0.9)

# %% [markdown]
# **What to see.** Each dot is one randomly drawn channel. Least squares has no equation for the second entry, so it
# estimates that entry as zero. If we know the shape of the cloud, which is described by its covariance, we can predict
# the second entry from the first by following the blue line. That prediction is the **linear minimum mean squared error**
# (LMMSE) estimate.
#
# To derive it for the whole channel, stack the rows of $\mathbf{H}$ into a vector $\mathbf{h}$, and the rows of
# $\mathbf{Y}$ into a vector $\mathbf{y}$. Then $\mathbf{y} = \mathbf{M} \mathbf{h} + \mathbf{n}$, where each entry of
# the noise $\mathbf{n}$ has the variance $\sigma^2$. The matrix $\mathbf{M} = \mathbf{I} \otimes \mathbf{F}^T$ is a
# Kronecker product, which repeats $\mathbf{F}^T$ down its diagonal, once for each row of $\mathbf{H}$.
#
# Suppose that we know the channel's covariance, $\mathbf{R} = \mathbb{E}[\mathbf{h} \mathbf{h}^H]$. A linear estimate
# $\mathbf{G} \mathbf{y}$ is best when its error is uncorrelated with the data, because otherwise we could use the data to
# predict a part of that error and remove it. This condition reads
#
# $$\mathbb{E}[(\mathbf{h} - \mathbf{G} \mathbf{y}) \mathbf{y}^H] = \mathbf{R} \mathbf{M}^H - \mathbf{G} \mathbf{C} = \mathbf{0}, \qquad \mathbf{C} = \mathbf{M} \mathbf{R} \mathbf{M}^H + \sigma^2 \mathbf{I},$$
#
# where $\mathbf{C}$ is the covariance of the data, and we have used that the noise is uncorrelated with the channel.
# The solution $\mathbf{G} = \mathbf{R} \mathbf{M}^H \mathbf{C}^{-1}$ gives the LMMSE estimate. Because its error is
# uncorrelated with the estimate, the covariance $\mathbf{E}$ of the error is that of the channel minus that of the
# estimate:
#
# $$\hat{\mathbf{h}} = \mathbf{R} \mathbf{M}^H \mathbf{C}^{-1} \mathbf{y}, \qquad \mathbf{E} = \mathbf{R} - \mathbf{R} \mathbf{M}^H \mathbf{C}^{-1} \mathbf{M} \mathbf{R}.$$
#
# The diagonal of $\mathbf{E}$ holds the **error variance** of each entry. It remains to find $\mathbf{R}$. The rays have
# independent phases, so their covariances add. If column $i$ of $\mathbf{B}$ is the channel that ray $i$ alone would give
# with a gain of 1, and $\gamma_i$ is the power of that ray, then
#
# $$\mathbf{R} = \mathbf{B} \mathrm{diag}(\boldsymbol{\gamma}) \mathbf{B}^H.$$
#
# We check on 300 channels that the mean squared error of LMMSE equals the trace of $\mathbf{E}$. The same check must
# fail for least squares, because least squares sets to zero every part of the channel that the beams did not measure.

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
agree("the error of LMMSE is the trace of E", lmmse_error, predicted, tolerance=0.1)
differ("the error of least squares is the trace of E", ls_error, predicted, at_least=1)
print(f"NMSE of least squares: {decibels(H, Y @ np.linalg.pinv(F)):.0f} dB")
print(f"NMSE of LMMSE: {decibels(H.ravel(), G @ y):.0f} dB")

# %% [markdown]
# LMMSE is far more accurate, but we gave it the direction and the power of every ray. No receiver knows those, so this
# estimate is an *oracle*: a limit to compare with, and not a method that could be used.
#
# ## Can one measurement teach us the covariance?
#
# Replace the unknown rays by a fixed grid of directions, with two grid points in each beamwidth at each end. Then
# $\mathbf{B}$ is known, and only the powers $\boldsymbol{\gamma}$ are unknown. These powers are called the channel's
# **angular power spectrum**. Write $\mathbf{a}_i$ for what the beams measure of grid point $i$, which is column $i$ of
# $\mathbf{M} \mathbf{B}$.
#
# We choose the spectrum under which the data is most probable. If the channel is Gaussian, then the data is Gaussian with
# the covariance $\mathbf{C}$, and its density is proportional to
# $e^{-\mathbf{y}^H \mathbf{C}^{-1} \mathbf{y}} / \det \mathbf{C}$. The logarithm of that density is called the
# log **evidence**. Apart from a constant, it is
#
# $$\mathcal{L} = -\log\det \mathbf{C} - \mathbf{y}^H \mathbf{C}^{-1} \mathbf{y}, \qquad \mathbf{C} = \sum_i \gamma_i \mathbf{a}_i \mathbf{a}_i^H + \sigma^2 \mathbf{I}.$$
#
# To maximise $\mathcal{L}$ we need its derivative with respect to each $\gamma_i$. A small change $d\mathbf{C}$ changes
# the log determinant by $\mathrm{tr}(\mathbf{C}^{-1} d\mathbf{C})$, and it changes the inverse by
# $-\mathbf{C}^{-1} (d\mathbf{C}) \mathbf{C}^{-1}$. Raising $\gamma_i$ by $d\gamma_i$ gives
# $d\mathbf{C} = \mathbf{a}_i \mathbf{a}_i^H d\gamma_i$. The first term of $\mathcal{L}$ then contributes $-s_i$ to the
# derivative, and the second term contributes $\lvert q_i \rvert^2$:
#
# $$\frac{\partial \mathcal{L}}{\partial \gamma_i} = \lvert q_i \rvert^2 - s_i, \qquad q_i = \mathbf{a}_i^H \mathbf{C}^{-1} \mathbf{y}, \qquad s_i = \mathbf{a}_i^H \mathbf{C}^{-1} \mathbf{a}_i.$$
#
# If $\mathbf{C}$ is the true covariance of the data, then the mean of $\lvert q_i \rvert^2$ is
# $\mathbf{a}_i^H \mathbf{C}^{-1} \mathbf{C} \mathbf{C}^{-1} \mathbf{a}_i = s_i$. The derivative is therefore the power
# *observed* in a direction minus the power *expected* there. Multiplying $\gamma_i$ by the ratio of the two raises it
# where the derivative is positive and lowers it where the derivative is negative. Repeating that update is called
# **sparse Bayesian learning** (Tipping, 2001). We start from a flat spectrum.
#
# The same $q_i$ also give the channel. Substituting
# $\mathbf{R} = \mathbf{B} \mathrm{diag}(\boldsymbol{\gamma}) \mathbf{B}^H$ into the LMMSE estimate gives
# $\hat{\mathbf{h}} = \mathbf{B} \mathrm{diag}(\boldsymbol{\gamma}) \mathbf{q}$, so the estimate has the gain
# $\gamma_i q_i$ at grid point $i$.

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
    spiky.append(spiky[-1] * np.abs(q) ** 2 / s)  # observed over expected


# %% tags=["lesson", "hide-input"]
# Score and draw the spectra
# Alt text: The spectrum after 2 and after 12 updates. It breaks up into isolated spikes,
#   some of which are far from the true rays.
def show(history: list[np.ndarray]) -> None:
    pictures = {f"After {n} updates": history[n] for n in (2, 12)}
    for name, spectrum in pictures.items():
        print(f"{name}: NMSE {decibels(H, lmmse(spectrum)):.1f} dB")
    clusters.spectra(rays, pictures)


show(spiky)

# %% [markdown]
# **What to see.** The orange dots are the true rays. The spectrum breaks up into spikes, and some of the spikes are far
# from any ray. A spectrum of spikes is equivalent to a list of paths, so its NMSE is about as high as that of the paths
# that we fitted first.
#
# ## How do we keep a cluster whole?
#
# The neighbours of a strong grid point probably belong to the same cluster, so their powers should rise and fall
# together. Let $w_{ik}$ be a Gaussian *window*: a weight that is largest at $k = i$, and falls with the distance
# between the grid points $i$ and $k$. Instead of changing $\gamma_i$ alone, multiply every $\gamma_k$ by
# $1 + \epsilon w_{ik}$, which scales the whole neighbourhood. By the chain rule, the derivative of the log evidence at
# $\epsilon = 0$ is
#
# $$\frac{\partial \mathcal{L}}{\partial \epsilon} = \sum_k w_{ik} \gamma_k \frac{\partial \mathcal{L}}{\partial \gamma_k} = \sum_k w_{ik} \gamma_k \lvert q_k \rvert^2 - \sum_k w_{ik} \gamma_k s_k.$$
#
# This is again an observed power minus an expected power, but now both are summed over the neighbourhood. As before, we
# multiply by their ratio, which exceeds 1 exactly when the derivative is positive:
#
# $$\gamma_i^{\mathrm{new}} = \gamma_i \frac{\sum_k w_{ik} \gamma_k \lvert q_k \rvert^2}{\sum_k w_{ik} \gamma_k s_k}.$$


# %% tags=["lesson"]
def update(spectrum: np.ndarray, q: np.ndarray, s: np.ndarray) -> np.ndarray:
    # The window has a standard deviation of two grid points
    observed = gaussian_filter(spectrum * np.abs(q) ** 2, 2, mode="wrap")
    expected = gaussian_filter(spectrum * s, 2, mode="wrap")
    return spectrum * observed / expected


smooth = [flat]
for _ in range(12):
    smooth.append(update(smooth[-1], *matched(covariance(smooth[-1]))))

# %% tags=["lesson", "hide-input"]
# Score and draw the smoothed spectra
# Alt text: The smoothed spectrum after 2 and after 12 updates. It starts broad, and ends
#   as a few patches that cover the clusters of true rays.
show(smooth)

# %% [markdown]
# **What to see.** The spectrum now starts broad and narrows onto the clusters, and the error is several decibels lower.
#
# ## How does it scale?
#
# Our $\mathbf{C}$ has a row and a column for each of the 160 entries of the data. A planar array of 160 antennas that
# is measured at 156 frequencies, or *subcarriers*, gives 24,960 entries, and its $\mathbf{C}$ would fill 10 GB. We must
# therefore find $q$ and $s$ without ever forming $\mathbf{C}$.
#
# ### Can we solve without the matrix?
#
# We can *multiply* a vector $\mathbf{x}$ by $\mathbf{C}$ without forming the matrix, because
#
# $$\mathbf{C} \mathbf{x} = \sum_i \mathbf{a}_i \gamma_i (\mathbf{a}_i^H \mathbf{x}) + \sigma^2 \mathbf{x}.$$
#
# Each $\mathbf{a}_i$ is an outer product of what the BS and the MS measure of a direction. All the inner products
# $\mathbf{a}_i^H \mathbf{x}$ therefore take only one small matrix product for each axis, as in
# [notebook 19](19_any_sounding.ipynb), and so does the sum over $i$.
#
# The method of **conjugate gradients** solves $\mathbf{C} \mathbf{x} = \mathbf{y}$ from such products alone. The
# solution is the minimum of $f(\mathbf{x}) = \mathbf{x}^H \mathbf{C} \mathbf{x} - 2 \mathrm{Re}(\mathbf{x}^H \mathbf{y})$,
# and the direction in which $f$ falls fastest is the residual $\mathbf{r} = \mathbf{y} - \mathbf{C} \mathbf{x}$. Each
# step moves $\mathbf{x}$ to $\mathbf{x} + \alpha \mathbf{d}$ along some direction $\mathbf{d}$. Along that line $f$ is a
# parabola in $\alpha$, whose minimum is at $\alpha = \mathbf{d}^H \mathbf{r} / \mathbf{d}^H \mathbf{C} \mathbf{d}$. At
# the minimum, the new residual $\mathbf{r}' = \mathbf{r} - \alpha \mathbf{C} \mathbf{d}$ is orthogonal to $\mathbf{d}$.
#
# The next direction is $\mathbf{d}' = \mathbf{r}' + \beta \mathbf{d}$. We choose $\beta$ so that
# $\mathbf{d}^H \mathbf{C} \mathbf{d}' = 0$, because a step along $\mathbf{d}'$ then keeps the residual orthogonal to
# $\mathbf{d}$, and so does not undo the last step. That condition gives
# $\beta = -\mathbf{d}^H \mathbf{C} \mathbf{r}' / \mathbf{d}^H \mathbf{C} \mathbf{d}$.
#
# Both coefficients can be simplified. Each direction is the residual plus a multiple of the previous direction, to
# which that residual is orthogonal, so $\mathbf{d}^H \mathbf{r} = \mathbf{r}^H \mathbf{r}$. One can also show that
# successive residuals are orthogonal. Substituting $\mathbf{C} \mathbf{d} = (\mathbf{r} - \mathbf{r}') / \alpha$ into
# the numerator of $\beta$ then gives
#
# $$\alpha = \frac{\mathbf{r}^H \mathbf{r}}{\mathbf{d}^H \mathbf{C} \mathbf{d}}, \qquad \beta = \frac{\mathbf{r}'^H \mathbf{r}'}{\mathbf{r}^H \mathbf{r}}.$$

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
# Alt text: The residual of conjugate gradients against the number of products. It
#   crosses the noise level after about twenty, and keeps falling.
C = covariance(spectrum)
q, s = matched(C)
agree("the small products multiply by C", times_C(Y).ravel(), C @ y)
agree("conjugate gradients give q", match(X), q, 0.01)
clusters.convergence(np.array(powers))

# %% [markdown]
# **What to see.** The residual reaches the level of the noise after about twenty products with $\mathbf{C}$. It keeps
# falling after that, but a more exact solution gains little, because the data itself contains that much noise. One
# solution $\mathbf{x}$ serves the whole grid, because $q_i = \mathbf{a}_i^H \mathbf{x}$.
#
# ### What about the expected power?
#
# Each $s_i$ would need its own solution of $\mathbf{C} \mathbf{x} = \mathbf{a}_i$, so we accept an approximation. We
# keep only some blocks on the diagonal of $\mathbf{C}$, because small blocks are quick to invert. If the blocks were
# groups of antennas, we would discard the strong correlation between neighbouring antennas of different groups. We
# therefore first transform the BS's antennas into beams whose outputs are uncorrelated. Those beams are the
# eigenvectors of the antennas' covariance.

# %% tags=["lesson"]
at_bs_alone = (at_bs * spectrum.sum(axis=1)) @ at_bs.conj().T  # only 16 x 16
V = np.kron(np.linalg.eigh(at_bs_alone)[1], np.eye(10))
transformed = V.conj().T @ C @ V
blocks = np.kron(np.eye(4), np.ones((40, 40)))  # keeps four blocks of 40 x 40
rough_s = matched(V @ (blocks * transformed) @ V.conj().T)[1]

# %% tags=["lesson", "hide-input"]
# Draw the blocks, score them, and check the library
# Alt text: The correlations in C, by antenna and by eigenvector, with four blocks
#   outlined on the diagonal. By eigenvector, less correlation lies outside the blocks.
clusters.correlations({"C, by antenna": C, "C, by eigenvector": transformed}, side=40)
by_antenna, by_eigenvector = (
    np.median(abs(guess / s - 1)) for guess in (matched(blocks * C)[1], rough_s)
)
assert by_eigenvector < by_antenna / 2
library = Covariance([at_bs, seen], spectrum, noise_var)
agree("the library's q is ours", library.match(library.solve(Y[None]))[0], q, 1e-8)
agree("with one block, the library's s is exact", library.expected_match(), s, 1e-8)
say(f"""
**What to see.** On the right, less of the correlation lies outside the orange blocks.
The median error of $s$ is {by_antenna:.0%} when the blocks are groups of antennas, and
{by_eigenvector:.0%} when they are groups of eigenvectors. The library builds only the
blocks, and it also uses them to make the conjugate gradients converge faster. An example
as small as ours fits into one block, so the library's $s$ is exact here.
""")

# %% [markdown]
# ### What if the band is long?
#
# Subcarriers add a third axis to the data, and that axis can have thousands of entries. The library therefore divides a
# long band into overlapping parts, and estimates the channel in one part at a time.

# %% tags=["lesson", "hide-input"]
# Draw the library's parts of a long band
# Alt text: A band of 1,560 subcarriers in three parts. Each part reads a few more
#   subcarriers than it estimates, so neighbouring parts overlap.
from mmwave_lib.estimators.channel.parts import groups_of

band = Sounding(Array(4), frequencies=15e3 * np.arange(1560)).atoms
(alike,) = groups_of(band, band, snapshots=1)
clusters.band_in_parts(alike.parts)

# %% [markdown]
# **What to see.** Each part uses a few more subcarriers than it estimates, because an estimate is least accurate at the
# edges of its data. The same rays produce the channel in every part, so all the parts share one spectrum.
#
# ## What if it is a few paths after all?
#
# We now send five paths through the same beams, and learn their spectrum in the same way.

# %% tags=["lesson"]
five = random_paths(rng, 5)
sparse = five.channel(16, 32)
sparse_data = sparse @ F + complex_normal(rng, Y.shape, noise_var)
blurred = flat
for _ in range(12):
    blurred = update(blurred, *matched(covariance(blurred), sparse_data.ravel()))

# %% tags=["lesson", "hide-input"]
# Draw the spectrum of five paths
# Alt text: The learnt spectrum of five paths. Each path is spread over several grid points.
clusters.spectra(five, {"Five paths, after 12 updates": blurred})

# %% [markdown]
# **What to see.** The window spreads each path over the neighbouring grid points, and every grid point that has some power
# lets noise into the estimate. On a channel of a few paths, fitting the paths is therefore better.
#
# For that reason `estimate_channel` fits two models. The **sparse** model is the list of paths that `estimate` finds, and
# the **dense** model is a spectrum. The estimator averages the channels of the two models, and gives more weight to the
# model that explains the data better. The average should then be as accurate as the sparse model on a channel of five
# paths, and more accurate than the sparse model on clusters.
#
# With few beams, a fitted path may lie in a *null*, a direction from which the beams receive almost nothing. It may also
# have an *alias*, another direction that fits the data equally well. In either case the paths would give a wrong channel,
# so the estimator then uses the dense model alone.
#
# <details><summary>How the library's spectrum differs from the one in this notebook</summary>
#
# If one path is dominant, as a line of sight often is, the library fits that path separately and learns a spectrum for the
# rest. The library starts with a wide window, and narrows it in later updates. The updates also raise the power of a
# direction only where the observed power clearly exceeds the expected power.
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
claim = "estimate_channel is as accurate as the paths"
agree(f"on five paths, {claim}", *scores["five paths"][:2], 0.03)
differ(f"on clusters, {claim}", *scores["clusters"][:2], 0.1)

# %% [markdown]
# On five paths the two estimates are equally accurate, and on clusters `estimate_channel` is clearly better. The last
# column is the NMSE that follows from the estimator's own error variances, which it computes without seeing the
# channel. That prediction can differ from the true NMSE by a few decibels.
#
# ## How do they compare over many channels?
#
# We return to the paper's hybrid hardware, with 64 antennas and 4 RF chains at each end. It measures every pair of 32
# beams at the BS and 32 at the MS, so the data has a quarter as many entries as the channel. The channel has 8 clusters,
# with angular spreads of 2° at the BS and 5° at the MS.
#
# We use the baselines of [notebook 15a](15a_compare_your_estimator.ipynb), which all see the same data and are told the
# noise variance. OMP may take up to 400 paths from its grid, and NOMP up to 64 paths off the grid. The scheme `"bayes"`
# is `estimate_channel`, which the legend calls Bayesian learning. The scheme `"lmmse"` learns one covariance from many
# other channels of the same model, so it knows nothing about the clusters of the channel at hand. For comparison we add
# the oracle from the start of this notebook, which is told the direction and the power of every ray.

# %% tags=["hide-input"]
# Run the estimators on the same channels
# Alt text: NMSE against SNR on the clustered channel. The oracle is lowest, followed by
#   Bayesian learning. OMP and NOMP level off, and the linear baselines stay above -2 dB.
beams = sounding_beams(64, 4, 32)  # those that OMP uses
W = beams.matrix


def lmmse_with_true_rays(link: Link, n_paths: int, paths: Paths) -> np.ndarray:
    """LMMSE, solved for the rays' gains, since they are fewer than the data."""
    data = link.measure(beams, beams, np.eye(32) + 0j)
    arriving, leaving = paths.steering(64, 64)
    A = np.einsum("mi,ni->mni", W.conj().T @ arriving, W.T @ leaving.conj())
    A = A.reshape(data.size, -1)
    system = A.conj().T @ A + np.diag(link.noise_var / np.abs(paths.gains) ** 2)
    gains = np.linalg.solve(system, A.conj().T @ data.ravel())
    return (arriving * gains) @ leaving.conj().T


oracle = Scheme(
    None, "Oracle LMMSE, true rays", "#000000", "", oracle=lmmse_with_true_rays
)
pilots = {"n_beams": 32}
curves = [(name, pilots) for name in ("ls", "lmmse", "nomp", "bayes")]
curves += [("omp", pilots | {"max_atoms": 400}), (oracle, {})]
cases = [
    Case(scheme, snr, 8, options=options, channel="clustered")  # 8 clusters
    for scheme, options in curves
    for snr in (-10, 0, 10, 20)
]
fewer = replace(run, trials=max(1, trials // 20))
results = fewer.simulate(cases, name="clustered")
full = publish(fewer, "clustered", "8 clusters of 20 rays, 32 x 32 beams", results)

# %% tags=["hide-input"]
# Put the plot into words
ours, limit = (
    np.array([row.mean for row in full.select(scheme=scheme).rows])
    for scheme in ("bayes", oracle)
)
say(f"""
**What to see.** Least squares gains little, because three quarters of the channel were not measured. LMMSE with one
covariance for all channels is better at low SNR, but hardly better at high SNR. The clusters may lie anywhere within ±60°,
so their average covariance says little about one channel. The errors of OMP and NOMP level off as the SNR rises, while that of Bayesian
learning keeps falling. It stays {min(ours - limit):.0f} to {max(ours - limit):.0f} dB above the oracle, which knows the
exact directions of all 160 rays. At an SNR of -10 dB, only the oracle is much better than an estimate of zero, whose NMSE
is 0 dB.
""")

# %% [markdown]
# ## What we learnt
#
# When a channel has more rays than the data can resolve, a list of paths fits the data but not the channel. LMMSE needs
# only the power in each direction, and it also gives the error variance of each entry. This angular power spectrum can be
# learnt from one measurement, by comparing the observed power with the expected power over neighbouring directions.
#
# **Try this**
#
# 1. Give LMMSE a flat spectrum. Show from its formula which estimator it becomes when the noise is weak.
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
noise vanishes, R Mᴴ (M R Mᴴ + σ² I)⁻¹ then tends to Mᴴ (M Mᴴ)⁻¹, the pseudo-inverse of M, which gives least squares. So
everything that LMMSE recovers of the beams that were not sent comes from the shape of the spectrum.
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
**Answer 2.** It gains about {gain:.0f} dB. The twenty channels have different phases but the same spectrum. The observed
power is now a mean over twenty measurements and fluctuates less, so a narrower window is enough, and the spectrum is sharper.
""")

# %% [markdown]
# ## Read on
#
# This is the last notebook. From here, go back to [the verdicts on the paper](12_claims.ipynb), or
# apply the library to your own data with [the manual](../docs/your-own-data.md).
#
# **Further reading for Part IV**
#
# - A. Richter, *Estimation of Radio Channel Parameters: Models and Algorithms*, doctoral thesis, Technische Universität
#   Ilmenau, 2005. Maximum-likelihood estimation of paths together with dense multipath.
# - 3GPP TR 38.901, *Study on channel model for frequencies from 0.5 to 100 GHz*. The clustered channel models that are
#   used to evaluate 5G.
# - D. Neumann, T. Wiese and W. Utschick, "Learning the MMSE channel estimator", *IEEE Transactions on Signal
#   Processing*, 2018. Channel estimation when the covariance is itself unknown.
