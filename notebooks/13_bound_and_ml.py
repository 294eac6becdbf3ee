# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The Cramér-Rao bound and maximum likelihood
#
# From here on we go beyond the paper, with our own work. Its training hands us a $30 \times 30$ corner of the channel,
# in noise. ESPRIT is one way to read it. Is there a better one? And if we had the best, how would we know?
#
# Statistics answers both questions. The **Cramér-Rao bound** is a limit on accuracy that depends on the measurements
# alone. **Maximum likelihood** (ML) is a way to estimate that often reaches it.
#
# The plots of many trials are stored runs, which `mmwave-esprit reproduce bound` makes afresh.

# %% tags=["parameters", "hide-input"]
# The size of the run
trials = 4
seed = 0
jobs = 1
out = None
scheduler = None

# %% tags=["hide-input"]
# Imports
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from mmwave_lib import Paths, estimate
from mmwave_lib.analysis.bounds import cramer_rao
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.model.channel import complex_normal, random_paths
from mmwave_lib.reproduce import write_sequels
from mmwave_lib.study.lesson import agree, differ, find_drawings, say
from mmwave_lib.study.montecarlo import Run, paired
from mmwave_lib.study.plots import publish
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)
rng = np.random.default_rng(0)

# %% [markdown]
# ## What limits the accuracy of one unknown?
#
# Take one path on one line of antennas, with a known gain of 1. The only unknown is the phase increment $\mu$. Antenna
# $m$ measures $x_m = e^{j m \mu} + n_m$, where the noise $n_m$ has variance $v$.
#
# Try every $\mu$, work out what the antennas would have seen, and add up the squared differences from what they did
# see. Keep the $\mu$ that makes this **squared error** least.


# %% tags=["lesson"]
def squared_errors(n_antennas: int, tried: np.ndarray, repeats: int) -> np.ndarray:
    """A row for each draw of the noise, and a column for each μ tried."""
    m = np.arange(n_antennas)
    noise = complex_normal(np.random.default_rng(0), (repeats, 1, n_antennas), 0.3)
    measured = np.exp(1j * m) + noise  # the true μ is 1, and v is 0.3
    # What each guess would have put on the antennas
    expected = np.exp(1j * np.outer(tried, m))
    return np.sum(abs(measured - expected) ** 2, axis=-1)


tried = np.linspace(0.6, 1.4, 801)

# %% tags=["lesson", "hide-input"]
# Draw the valley, for a few draws of the noise
# Alt text: Squared error against the phase increment tried, for eight draws of the
#   noise. With four antennas the minima are shallow and scattered. With more antennas
#   they are steep and close to the truth.
from drawings.slider import slider
from drawings.style import BLUE, GREY, RED


def valleys(figure: Figure, n_antennas: float) -> None:
    plots = figure.subplots(1, 2, sharey=True)
    for axes, size in zip(plots, (4, int(n_antennas)), strict=True):
        heights = squared_errors(size, tried, 8)
        axes.plot(tried, heights.T, color=BLUE, lw=1, alpha=0.7)
        axes.plot(
            tried[heights.argmin(axis=1)],
            heights.min(axis=1),
            "o",
            color=RED,
            label="The estimate",
        )
        axes.axvline(1, color="k", ls=":", label="The truth")
        axes.set(
            title=f"{size} antennas",
            xlabel="Phase increment tried (radians)",
            ylim=(0, 12),
        )
    plots[0].set_ylabel("Squared error")
    plots[0].legend(loc="upper right")


slider(valleys, "Antennas on the right", range(5, 17), 10)

# %% [markdown]
# **What to see.** Each curve is the same experiment with fresh noise. Noise tilts the ground, and so moves the bottom
# of the valley. The shallow valley on the left lets it wander, and the steep one on the right holds it in place. So
# accuracy is a matter of *curvature*.
#
# A guess that is wrong by $\delta$ rotates the phasor of antenna $m$ by $m \delta$. Let $w_m$ be the part of $n_m$ that
# lies in the direction of that rotation. It is one of the noise's two real parts, so it has variance $v / 2$. Up to a
# constant, the squared error is then the parabola $\sum_m (w_m - m \delta)^2$, whose bottom is at
# $\delta = \sum m w_m / \sum m^2$. The $w_m$ are independent, so their variances add, and
#
# $$\mathrm{var}(\hat\mu) = \frac{v}{2 \sum m^2}.$$
#
# The sum grows as the *cube* of the number of antennas: more antennas average more noise, and the far ones are a longer
# lever.

# %% tags=["lesson", "hide-input", "show-checks"]
# Check the formula against 1,000 estimates
scatter = {}
for size in (4, 10):
    scatter[size] = tried[squared_errors(size, tried, 1000).argmin(axis=1)].std()
    predicted = np.sqrt(0.3 / (2 * np.sum(np.arange(size) ** 2)))
    claim = f"with {size} antennas, estimates scatter by {predicted:.3f} radians"
    agree(claim, scatter[size], predicted, tolerance=0.1)
claim = "the scatter falls only as 1/√N with the number of antennas"
differ(claim, scatter[10], scatter[4] * np.sqrt(4 / 10), at_least=0.3)

# %% [markdown]
# ## What limits many unknowns?
#
# Put the $4L$ real unknowns in one vector $\boldsymbol\eta$: each path's two angles, and the two parts of its gain. The
# measured entries, stacked, are $\mathbf{x} = \mathbf{h}(\boldsymbol\eta) + \mathbf{n}$, with noise of variance
# $v = \sigma^2 / N_\mathrm{RF}$ on each.
#
# The **Jacobian** $\mathcal{J} = \partial \mathbf{h} / \partial \boldsymbol\eta^T$ takes the place of $m$. Each of its
# columns says how the measurements move when one unknown does. The valley's curvature, over the noise, is now the
# **Fisher information matrix**
#
# $$\mathcal{F} = \frac{2}{v} \mathrm{Re}(\mathcal{J}^H \mathcal{J}).$$
#
# With one unknown that is $2 \sum m^2 / v$, the inverse of our variance. So we expect the errors to have the covariance
# $\mathcal{F}^{-1}$. Here it is for two paths, with $\mathcal{J}$ found by nudging each unknown in turn.

# %% tags=["lesson"]
truth = Paths(np.radians([-20, 35]), np.radians([10, -45]), [0.9, 0.4j])
# η: eight numbers
unknowns = np.concatenate([truth.aoa, truth.aod, truth.gains.real, truth.gains.imag])
corner, noise_var = np.arange(30), 0.1 / 4  # as trained at 10 dB


def entries(eta: np.ndarray, side: int) -> np.ndarray:
    """h(η): the first `side` rows and columns of the channel, in one vector."""
    aoa, aod, real, imaginary = eta.reshape(4, -1)
    return Paths(aoa, aod, real + 1j * imaginary).channel(side, side).ravel()


def gram(side: int) -> np.ndarray:
    """Re(JᴴJ), from a small nudge of each unknown to either side."""
    nudges = 1e-6 * np.eye(8)
    rows = [entries(unknowns + d, side) - entries(unknowns - d, side) for d in nudges]
    rows = np.array(rows) / 2e-6  # Jᵀ
    return (rows.conj() @ rows.T).real


least = np.linalg.inv(2 / noise_var * gram(30))  # the inverse of the Fisher matrix

# %% tags=["lesson", "hide-input"]
# Draw two of the eight errors, and the ellipse that the bound gives them
# Alt text: Errors of angle and gain from 300 trials, with the 95% ellipse of the bound.
#   Those of maximum likelihood fill the ellipse, and those of ESPRIT spread beyond it.
around = np.linspace(0, 2 * np.pi, 200)
units = np.array([[180 / np.pi], [1]])
root = np.linalg.cholesky(least[np.ix_([0, 6], [0, 6])])
ellipse = units * root @ [np.cos(around), np.sin(around)] * np.sqrt(-2 * np.log(0.05))
draws = complex_normal(np.random.default_rng(0), (300, 30, 30), noise_var)
_, plots = plt.subplots(
    1, 2, figsize=(8.5, 3.3), sharex=True, sharey=True, layout="constrained"
)
titles = {"ml": "The least squared error", "esprit": "ESPRIT"}
for axes, (method, title) in zip(plots, titles.items(), strict=True):
    fits = [estimate(truth.channel(30, 30) + n, 2, method=method) for n in draws]
    errors = np.transpose([(f.aoa[0] - truth.aoa[0], f.gains[0].imag) for f in fits])
    inside = np.sum(np.linalg.solve(root, errors) ** 2, axis=0) < -2 * np.log(0.05)
    axes.plot(*units * errors, ".", ms=4, color=SCHEMES[method].colour)
    axes.plot(*ellipse, "k")
    axes.set_title(f"{title}: {inside.mean():.0%} inside")
    axes.set_xlabel("Error of the AoA (degrees)")
plots[0].set_ylabel("Error of the gain's imaginary part")
plt.show()

# %% [markdown]
# **What to see.** Each dot is one estimate of the stronger path. The ellipse holds 95% of errors whose covariance is
# $\mathcal{F}^{-1}$. It is tilted, because a wrong angle can be partly made up by a wrong phase. The least squared
# error fills it, and ESPRIT spills over.
#
# No estimator can make a smaller cloud, provided that it is **unbiased**: right on average, whatever the truth may be.
# (Without that condition, a fixed answer would be unbeatable whenever it happened to be true.) This is the Cramér-Rao
# bound:
#
# $$\mathrm{var}(\hat\eta_k) \ge \left[\mathcal{F}^{-1}\right]_{kk}.$$
#
# <details><summary>The proof, in three steps</summary>
#
# **1.** The **likelihood** $p$ of a guess is the probability density of what we measured, had the guess been true. In
# white Gaussian noise, $\log p$ is a constant less the squared error over $v$. Its slope at the truth is
#
# $$\boldsymbol\psi = \frac{2}{v} \mathrm{Re}(\mathcal{J}^H \mathbf{n}).$$
#
# The noise's real and imaginary parts are independent, each of variance $v / 2$, so
# $\mathbb{E}[\boldsymbol\psi \boldsymbol\psi^T] = \mathcal{F}$.
#
# **2.** An unbiased estimator's error $\mathbf{e} = \hat{\boldsymbol\eta} - \boldsymbol\eta$ has
# $\int \mathbf{e} p d\mathbf{x} = \mathbf{0}$ for every $\boldsymbol\eta$. Differentiate by $\boldsymbol\eta^T$. The
# error gives $-\mathbf{I}$ and the density gives $p \boldsymbol\psi^T$, so
# $\mathbb{E}[\mathbf{e} \boldsymbol\psi^T] = \mathbf{I}$.
#
# **3.** Let $\mathbf{C}$ be the covariance of $\mathbf{e}$. Multiply out, and the first two steps give
#
# $$\mathrm{cov}(\mathbf{e} - \mathcal{F}^{-1} \boldsymbol\psi) = \mathbf{C} - \mathcal{F}^{-1}.$$
#
# No variance is negative. So every combination of the errors has at least the variance that $\mathcal{F}^{-1}$ gives it.
#
# </details>
#
# We care about the whole $64 \times 64$ channel. To first order its error is $\mathcal{J}_\mathrm{all}$ times that of
# the unknowns, where $\mathcal{J}_\mathrm{all}$ is the Jacobian of all its entries. We add up their bounds with the
# trace, the sum of a diagonal:
#
# $$\mathrm{NMSE} \ge \frac{\mathrm{tr}\left(\mathcal{F}^{-1} \mathrm{Re}(\mathcal{J}_\mathrm{all}^H \mathcal{J}_\mathrm{all})\right)}{\lVert \mathbf{H} \rVert_F^2}.$$

# %% tags=["lesson"]
power = np.linalg.norm(truth.channel(64, 64)) ** 2
least_nmse = np.trace(least @ gram(64)) / power

# %% tags=["lesson", "hide-input"]
# Check both bounds against the library, which has the Jacobian in closed form
bound = cramer_rao(truth, corner, corner, noise_var)
agree("the library bounds each AoA alike", least.diagonal()[:2], bound.aoa_var, 1e-6)
agree("the library bounds the NMSE alike", least_nmse, bound.nmse, 1e-6)
claim = "the measured corner alone holds all of the channel's error"
differ(claim, np.trace(least @ gram(30)) / power, bound.nmse)

# %% [markdown]
# ## How do we find the right valley?
#
# In white Gaussian noise, the guess with the least squared error is the one under which the data is most probable: the
# maximum-likelihood estimate. But five paths have twenty unknowns, so we cannot try every value. Nor can we just walk
# downhill, for there are many valleys.
#
# For *one* path the search is easy. Given its angles, the best gain is a projection, and the path then explains the
# energy $\lvert \mathbf{a}^H \mathbf{X} \mathbf{b} \rvert^2 / M$. Here $\mathbf{X}$ is the corner, of $M$ entries, and
# $\mathbf{a}$ and $\mathbf{b}$ are steering vectors with entries of modulus 1. Over all angles, that is a 2-D fast
# Fourier transform (FFT). So we find the highest peak, subtract that path, and look at what is left, the **residual**.


# %% tags=["lesson"]
def explained(block: np.ndarray) -> np.ndarray:
    """The energy that one path would explain, at 128 x 128 pairs of directions."""
    return abs(np.fft.fft2(block, (128, 128))) ** 2 / block.size


# %% tags=["lesson", "hide-input"]
# Draw the residual after each path
# Alt text: Four maps over AoA and AoD, as three paths are subtracted one by one. The
#   faint path appears once its neighbour's sidelobes are gone, and the last map holds
#   only noise.
# A strong, a middling and a faint path
three = Paths(np.radians([-20, 35, -8]), np.radians([10, -45, 12]), [0.9, 0.2j, 0.03])
X = three.channel(30, 30) + complex_normal(
    np.random.default_rng(0), (30, 30), noise_var
)

maps = []
for taken in range(4):
    residual = X - estimate(X, taken, method="ml").channel(30, 30) if taken else X
    maps.append(explained(residual) / noise_var)  # in units of v

_, plots = plt.subplots(1, 4, figsize=(10.5, 3), sharey=True, layout="constrained")
for axes, energy, title in zip(
    plots, maps, ("The corner", "Less one path", "Less two", "Less three"), strict=True
):
    decibels = 10 * np.log10(np.fft.fftshift(energy))
    image = axes.imshow(
        decibels, "Blues", vmin=6, vmax=22, origin="lower", extent=(1, -1, -1, 1)
    )
    axes.plot(np.sin(three.aod), np.sin(three.aoa), "o", mfc="none", mec=RED, ms=13)
    axes.set(
        title=f"{title}: peak {decibels.max():.0f} dB",
        xlabel="Sine of the AoD",
        xlim=(-1, 1),
    )
    axes.title.set_fontsize(10)
plots[0].set_ylabel("Sine of the AoA")
plt.colorbar(image, ax=plots, label="dB above the noise", shrink=0.8)
plt.show()

# %% [markdown]
# **What to see.** Orange rings mark the true paths. At first the faint one, just above the strongest, cannot be told
# from its neighbour's **sidelobes**, the ripples that form a cross around it. Subtracting a path removes its sidelobes
# with it, and by the third picture the faint path is the highest thing left. The fourth holds only noise.
#
# This is OMP's loop from [notebook 05](05_baselines.ipynb), with one difference, and it matters. A path subtracted at a
# slightly wrong angle leaves a remnant that may be stronger than the next path. So each path must leave the FFT's grid.
#
# ## How do we leave the grid?
#
# Near a guess $\boldsymbol\eta$, the model is nearly linear. Write
# $\mathbf{r} = \mathbf{x} - \mathbf{h}(\boldsymbol\eta)$ for the residual. A small move $\boldsymbol\delta$ changes it
# to about $\mathbf{r} - \mathcal{J}\boldsymbol\delta$, and the real $\boldsymbol\delta$ that makes this shortest is a
# linear least-squares problem, like eq. (25):
#
# $$\boldsymbol\delta = \left[\mathrm{Re}(\mathcal{J}^H \mathcal{J})\right]^{-1} \mathrm{Re}(\mathcal{J}^H \mathbf{r}).$$
#
# Make that move, work out $\mathbf{r}$ and $\mathcal{J}$ again, and repeat. This is the **Gauss-Newton** method.
#
# We take the phase increments as the unknowns, in place of the angles. A path adds $g e^{j(m\mu + n\nu)}$ to entry
# $(m, n)$, so a derivative by $\mu$ multiplies that by $jm$, and one by $\nu$ by $jn$. Here is the whole method, on the
# $6 \times 7$ corner of [notebook 03](03_esprit.ipynb) with a little noise.

# %% tags=["lesson"]
small = Paths(np.radians([-30, 10, 40]), np.radians([20, -45, 20]), [1, 0.8j, -0.6])
block = small.channel(6, 7) + complex_normal(rng, (6, 7), 0.01)
m, n = np.indices((6, 7)).reshape(2, 42, 1)  # the row and column of each entry


def linearise(eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The residual r and the Jacobian J. `eta` has a column for each path."""
    mu, nu, real, imaginary = eta
    atoms = np.exp(1j * (m * mu + n * nu))  # 42 entries x paths
    terms = atoms * (real + 1j * imaginary)
    J = np.hstack([1j * m * terms, 1j * n * terms, atoms, 1j * atoms])
    return block.ravel() - terms.sum(axis=1), J


def maximum_likelihood(n_paths: int, iterations: int) -> np.ndarray:
    eta = np.empty((4, 0))  # no paths yet
    for _ in range(n_paths):
        r, _ = linearise(eta)
        gains = np.fft.fft2(r.reshape(6, 7), (32, 32)) / 42  # at each grid point
        peak = np.unravel_index(abs(gains).argmax(), gains.shape)
        mu, nu = 2 * np.pi * np.fft.fftfreq(32)[list(peak)]
        eta = np.column_stack([eta, [mu, nu, gains[peak].real, gains[peak].imag]])
        for _ in range(iterations):  # Gauss-Newton
            r, J = linearise(eta)
            move = np.linalg.solve((J.conj().T @ J).real, (J.conj().T @ r).real)
            eta += move.reshape(4, -1)
    return eta


# %% tags=["lesson", "hide-input"]
# Draw the squared error after each number of moves
# Alt text: Squared error against the number of Gauss-Newton moves. One move brings it
#   down to the level of the noise.
left = [np.sum(abs(linearise(maximum_likelihood(3, k))[0]) ** 2) for k in range(6)]
_, axes = plt.subplots(figsize=(6, 2.6), layout="constrained")
axes.semilogy(left, "o-", color=BLUE, label="What three paths leave")
axes.axhline((42 - 2 * 3) * 0.01, color=GREY, ls=":", label="What noise should leave")
axes.set(xlabel="Moves after each new path", ylabel="Squared error", ylim=(0.2, 5))
axes.set_yticks([0.2, 0.5, 1, 2, 5], ["0.2", "0.5", "1", "2", "5"])
axes.minorticks_off()
axes.legend()
plt.show()

# %% [markdown]
# **What to see.** On the grid alone, the paths leave about ten times the noise. A single move takes the squared error
# down to it.
#
# The library does the same, with safeguards: it shortens a move that overshoots, and puts a small penalty on paths that
# cancel each other. The recipe follows Mamandipoor, Ramasamy and Madhow, *Newtonized Orthogonal Matching Pursuit* (IEEE
# Trans. Signal Process., 2016). Applied to OMP's pilots, the same search is the baseline NOMP of
# [notebook 15](15_fair_comparison.ipynb). We compare our loop with the library on noisy data, which is a sharp test
# because the two programs must then make the same errors.

# %% tags=["lesson", "hide-input"]
# Check our errors in the AoAs against the library's
ours = np.arcsin(maximum_likelihood(3, 5)[0] / np.pi) - small.aoa
by_ml, by_esprit = (
    estimate(block, 3, method=name).aoa - small.aoa for name in ("ml", "esprit")
)
agree("the library's ML makes the same errors as our loop", by_ml, ours, 0.02)
differ("ESPRIT makes the same errors as our loop", by_esprit, ours, 0.05)

# %% [markdown]
# ## Does maximum likelihood reach the bound?
#
# Now we take random channels, as in the paper's Fig. 1, and give every estimator the same corner. "L unknown" is told
# neither the number of paths nor the noise level: [the next chapter](13a_errors_and_order.ipynb) shows how it manages.
# The bound is proportional to the noise, so it should fall by 1 dB for each dB of SNR.

# %% tags=["hide-input"]
# Simulate ESPRIT, ML and the bound
# Alt text: NMSE against SNR with five paths. Maximum likelihood lies on the bound,
#   whether or not it is told L, and ESPRIT lies a few decibels above.
# Alt text: NMSE against SNR with ten paths. Maximum likelihood again follows the bound,
#   and ESPRIT lies further above it.
snrs = range(-10, 21, 5)
full = {}
for n_paths in (5, 10):
    cases = [
        Case(scheme, snr, n_paths) for scheme in ("esprit", "ml", "crb") for snr in snrs
    ]
    cases += [
        Case("ml", snr, n_paths, options={"counted": True}, variant="L unknown")
        for snr in snrs
    ]
    results = run.simulate(
        cases, ["nmse_db", "angle_rmse_deg"], name=f"bound, L = {n_paths}"
    )
    errors = results.select(metric="nmse_db")
    full[n_paths] = publish(
        run, f"bound_l{n_paths}", f"NMSE and its bound, L = {n_paths}", errors
    )
    if n_paths == 5:
        angle_errors = results.select(metric="angle_rmse_deg")

# %% [markdown]
# **What to see.** Maximum likelihood lies on the black bound, told $L$ or not. ESPRIT runs a few decibels above it. The
# curves hide one another, so we subtract the bound from each.

# %% tags=["lesson", "hide-input"]
# Draw each estimator's distance from the bound
# Alt text: NMSE minus the bound, against SNR. ESPRIT stays a few decibels above zero.
#   Maximum likelihood starts slightly below zero and approaches it.
_, plots = plt.subplots(1, 2, figsize=(9, 3.2), sharey=True, layout="constrained")
for axes, (n_paths, table) in zip(plots, full.items(), strict=True):
    for scheme, variant, dashes in (
        ("esprit", "", "-"),
        ("ml", "", "-"),
        ("ml", "L unknown", "--"),
    ):
        gaps = [
            table.one(scheme, snr_db=s, variant=variant).mean
            - table.one("crb", snr_db=s).mean
            for s in snrs
        ]
        look = SCHEMES[scheme]
        axes.plot(
            snrs,
            gaps,
            dashes,
            color=look.colour,
            marker=look.marker,
            label=f"{look.label}, {variant}" if variant else look.label,
        )
    axes.axhline(0, color="k", lw=1)
    axes.set(title=f"L = {n_paths}", xlabel="SNR (dB)")
plots[0].set_ylabel("NMSE above the bound (dB)")
plots[0].legend()
plt.show()

# %% [markdown]
# **What to see.** ESPRIT's gap does not close as the noise falls, and with ten paths it widens. ML's gap goes to zero,
# but from *below*.
#
# ## How can anything lie below the bound?
#
# Only by being biased. We suspect the rare channels in which two paths are **unresolved**: much closer than a beamwidth
# at both ends. Their columns of $\mathcal{J}$ are almost alike, so $\mathcal{F}$ is almost singular, and the bound is
# large. ML cannot tell such paths apart either, so its angles are biased. But one path in place of two still gives
# nearly the right channel.
#
# If that is the cause, ML must not lie below the bound in the other channels. We sort 600 channels of ten paths, at -10 dB, by
# their closest pair.


# %% tags=["lesson"]
def closest_pair(paths: Paths) -> float:
    """In beamwidths of 30 antennas, at the end where the pair is further apart."""
    sines = np.sin([paths.aoa, paths.aod])
    apart = abs(sines[:, :, None] - sines[:, None]).max(axis=0) / (2 / 30)
    return apart[np.triu_indices(len(paths), 1)].min()


draws, rows = np.random.default_rng(0), []
for _ in range(600):
    paths = random_paths(draws, 10)
    H = paths.channel(64, 64)
    noisy = H[:30, :30] + complex_normal(draws, (30, 30), 10 / 4)
    error = nmse(H, estimate(noisy, 10, method="ml").channel(64, 64))
    limit = cramer_rao(paths, corner, corner, 10 / 4).nmse
    rows.append((closest_pair(paths), error, limit))
distance, of_ml, of_bound = np.transpose(rows)

# %% tags=["lesson", "hide-input"]
# Draw ML's distance from the bound in each group of channels
# Alt text: NMSE minus the bound, for channels grouped by their closest pair of paths.
#   It is clearly negative only where two paths are much less than a beamwidth apart.
from itertools import pairwise


def gap(chosen: np.ndarray) -> tuple[float, float, float]:
    """In dB, with its 95% interval."""
    return paired(of_ml[chosen], of_bound[chosen], lambda a, b: 10 * np.log10(a / b))


edges = (0, 0.25, 0.5, 1, 2, np.inf)
groups = [(distance >= low) & (distance < high) for low, high in pairwise(edges)]
names = ("Under 0.25", "0.25 to 0.5", "0.5 to 1", "1 to 2", "Over 2")
mean, low, high = np.transpose([gap(group) for group in groups])
_, axes = plt.subplots(figsize=(7.5, 3), layout="constrained")
axes.errorbar(
    [f"{name}\n{sum(g)} channels" for name, g in zip(names, groups, strict=True)],
    mean,
    [mean - low, high - mean],
    fmt=SCHEMES["ml"].marker,
    color=SCHEMES["ml"].colour,
)
axes.axhline(0, color="k", lw=1)
axes.set(xlabel="The closest pair (beamwidths)", ylabel="NMSE above the bound (dB)")
plt.show()
everywhere, close, apart = gap(distance >= 0), gap(distance < 0.5), gap(distance >= 0.5)
assert everywhere[2] < 0 and close[2] < -1 and abs(apart[0]) < 0.2
say(f"""
**What to see.** Only on the left is ML below the bound. Over all the channels, ML lies {-everywhere[0]:.1f} dB below the bound. In the
{np.mean(distance < 0.5):.0%} that have a pair within half a beamwidth it lies {-close[0]:.0f} dB below, and in the rest the gap is
{apart[0]:+.1f} dB.
""")

# %% [markdown]
# ## Are the angles right too?
#
# As that shows, a good channel need not mean good angles. We follow each channel's strongest path, for the weakest can
# be arbitrarily weak.

# %% tags=["hide-input"]
# Draw the error of the strongest path's angles
# Alt text: RMS angle error against SNR. Maximum likelihood follows the bound, except at
#   the lowest SNR when L is unknown, and ESPRIT lies above it.
_ = publish(run, "bound_angle", "Angle error and its bound, L = 5", angle_errors)

# %% [markdown]
# **What to see.** The error is the root of the mean square. ML lies on the bound here too, but for the dashed curve at
# the far left. Where no path is detected we score broadside as the guess, and a few such trials outweigh all the others.

# %% tags=["hide-input"]
# When saving the panels, save that of the next chapter too
if run.out:
    write_sequels("bound", run)

# %% [markdown]
# ## What we learnt
#
# The bound is the curvature of the squared error, turned into a variance. Maximum likelihood reaches it with an FFT and
# Gauss-Newton, and gains 2 to 4 dB over ESPRIT. So ML takes all that the paper's training offers. To do better we must
# measure something else.
#
# **Try this**
#
# 1. Bring the two paths of `truth` within a tenth of a degree of each other. What happens to the bound on the angles,
#    and to that on the NMSE?
# 2. Pass `np.arange(17, 47)` to `cramer_rao` in place of the corner. Why are the middle 30 antennas better than the
#    first 30?
# 3. On paper: the first section took the gain as known. Now let its phase $\phi$ be unknown too, so that
#    $x_m = e^{j(\phi + m\mu)} + n_m$ on $N$ antennas. Write down the $2 \times 2$ Fisher matrix, and show that
#    $\mathrm{var}(\hat\mu) \ge 6v / (N(N^2 - 1))$.

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
near = Paths(
    truth.aoa[0] + np.radians([0, 0.1]),
    truth.aod[0] + np.radians([0, 0.1]),
    truth.gains,
)
close = cramer_rao(near, corner, corner, noise_var)
angle, whole = 10 * np.log10(
    [close.aoa_var[0] / bound.aoa_var[0], close.nmse / bound.nmse]
)
assert angle > whole + 10
say(f"""
**Answer 1.** The bound on the angle's variance rises by {angle:.0f} dB, and that on the NMSE by
only {whole:.0f} dB. The two paths are hard to tell apart precisely because trading one
against the other hardly changes the channel.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
middle = np.arange(17, 47)
gain = 10 * np.log10(bound.nmse / cramer_rao(truth, middle, middle, noise_var).nmse)
assert 2 < gain < 3
say(f"""
**Answer 2.** The bound falls by {gain:.1f} dB. An error in a path's phase increment
adds up with the distance from the measured antennas, and from the middle no antenna is
far. [Notebook 14](14_spread_training.ipynb) builds on this.
""")

# %% [markdown] tags=["answer"]
# ### Answer 3

# %% tags=["answer", "hide-cell"]
# Answer 3
one_path = cramer_rao(Paths([0], [0], [1]), corner, corner, noise_var)
# The corner has 30 columns, each a line of N = 30 antennas. At broadside, μ = π θ.
agree(
    "the formula is the library's bound for one path",
    6 * noise_var / (30 * (30**2 - 1)) / 30,
    np.pi**2 * one_path.aoa_var[0],
    tolerance=1e-6,
)
say(r"""
**Answer 3.** The derivatives of entry $m$ by $\phi$ and by $\mu$ are $j$ and $jm$ times that entry, which has modulus 1.
So the Fisher matrix is $2/v$ times a matrix with $N$ and $\sum m^2$ on its diagonal, and $\sum m$ off it. The entry of
its inverse for $\mu$ is $v / (2 \sum (m - c)^2)$, where $c = (N-1)/2$ is the middle of the array. That sum is
$N(N^2 - 1)/12$, which gives the formula. For large $N$ the bound is four times that for a known gain, because only the
distance from the middle of the array now helps to measure the slope of the phase.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Standard errors, and the number of paths](13a_errors_and_order.ipynb).
