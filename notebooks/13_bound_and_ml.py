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
# The paper's training hands us a $30 \times 30$ corner of the channel, in noise. ESPRIT is one way to read it. Is there
# a better one? And if we had the best, how would we know?
#
# Statistics has an answer to both questions. The **Cramér-Rao bound** is a limit on accuracy that depends on the
# measurements alone, and not on what we do with them. **Maximum likelihood** (ML) is a way to estimate that often
# reaches it. We start with one unknown, and go on to many. At the end we have an estimator that lies on the bound,
# finds the number of paths by itself, and says how far off it may be.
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
from mmwave_lib.estimators.ml.detection import FALSE_ALARM, threshold
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.study.lesson import agree, differ, find_drawings, say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.plots import publish
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)
rng = np.random.default_rng(0)

# %% [markdown]
# ## The bound, with one unknown
#
# Go back to one path on one line of antennas, and suppose that we know its gain to be 1. The only unknown is the phase
# increment $\mu$. Antenna $m$ measures $x_m = e^{j m \mu} + n_m$, where the noise $n_m$ has variance $v$.
#
# Here is a way to estimate that needs no theory. Try every $\mu$, work out what the antennas would have seen, and add
# up the squared differences from what they did see. Keep the $\mu$ that makes this **squared error** least.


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
# **What to see.** Each curve is the same experiment with fresh noise, and each is a valley near the truth. Noise tilts
# the ground, and so moves the bottom. The shallow valley on the left lets it wander. The steep one on the right holds
# it in place. So accuracy is a matter of *curvature*, and that is all that the bound will say.
#
# We can put numbers to it. A guess that is wrong by $\delta$ turns antenna $m$ by $m \delta$. Let $w_m$ be the part of
# $n_m$ that lies along that turn. It is one of the noise's two real parts, so it has variance $v / 2$. Up to a
# constant, the squared error is then a parabola in $\delta$:
#
# $$\sum_m (w_m - m \delta)^2 = \delta^2 \sum_m m^2 - 2 \delta \sum_m m w_m + \text{constant}.$$
#
# Its bottom is at $\delta = \sum m w_m / \sum m^2$. The $w_m$ are independent, so their variances add, and
#
# $$\mathrm{var}(\hat\mu) = \frac{v}{2 \sum m^2}.$$
#
# The sum grows as the *cube* of the number of antennas. More antennas average more noise, and the far ones are also a
# longer lever. Let us see whether 1,000 estimates scatter as the formula says.

# %% tags=["lesson"]
for size in (4, 10):
    # The bottom of each valley
    estimates = tried[squared_errors(size, tried, 1000).argmin(axis=1)]
    predicted = np.sqrt(0.3 / (2 * np.sum(np.arange(size) ** 2)))
    agree(
        f"{size} antennas scatter by {predicted:.3f} radians",
        estimates.std(),
        predicted,
        tolerance=0.1,
    )
differ(
    "they gain only by averaging, as 1/√N",
    estimates.std(),
    np.sqrt(0.3 / 28) * np.sqrt(4 / 10),
    0.3,
)

# %% [markdown]
# ## The bound, with many unknowns
#
# That was the scatter of one estimator. The surprise is that none can do better, provided that it is **unbiased**:
# right on average, whatever the truth may be. (Without that condition, "always answer 1" would be unbeatable whenever
# the truth happened to be 1.) We now show this for the whole problem.
#
# Put the $4L$ real unknowns in one vector $\boldsymbol\eta$: each path's two angles, and the two parts of its gain. The
# measured entries, stacked, are $\mathbf{x} = \mathbf{h}(\boldsymbol\eta) + \mathbf{n}$, with noise of variance
# $v = \sigma^2 / N_\mathrm{RF}$ on each. The proof takes four steps.
#
# **1. The likelihood.** The **likelihood** $p$ of a guess is the probability density of what we measured, had the guess
# been true. In white Gaussian noise,
#
# $$\log p(\mathbf{x}; \boldsymbol\eta) = -\frac{\lVert \mathbf{x} - \mathbf{h}(\boldsymbol\eta) \rVert^2}{v} + \text{constant}.$$
#
# That is our valley upside down, so the least squared error is the maximum likelihood.
#
# **2. Its slope.** Write $\mathcal{J} = \partial \mathbf{h} / \partial \boldsymbol\eta^T$, the **Jacobian**. Each of
# its columns says how the measurements move when one unknown does, as $m$ did above. At the truth,
# $\mathbf{x} - \mathbf{h}$ is the noise, and the slope of the log-likelihood (statisticians call it the *score*) is
#
# $$\boldsymbol\psi = \frac{\partial \log p}{\partial \boldsymbol\eta} = \frac{2}{v} \mathrm{Re}(\mathcal{J}^H \mathbf{n}) = \frac{\mathcal{J}^H \mathbf{n} + \mathcal{J}^T \mathbf{n}^\ast}{v}.$$
#
# Each noise entry has real and imaginary parts that are independent and equally strong, so
# $\mathbb{E}[n^2] = \mathbb{E}[\mathrm{Re}(n)^2] - \mathbb{E}[\mathrm{Im}(n)^2] = 0$. The entries are independent too,
# so $\mathbb{E}[\mathbf{n}\mathbf{n}^T] = \mathbf{0}$, while $\mathbb{E}[\mathbf{n}\mathbf{n}^H] = v\mathbf{I}$. Two of
# the four terms of $\boldsymbol\psi\boldsymbol\psi^T$ therefore average to zero. The other two make the **Fisher
# information matrix**, which is also the curvature of the log-likelihood:
#
# $$\mathcal{F} = \mathbb{E}[\boldsymbol\psi \boldsymbol\psi^T] = \frac{\mathcal{J}^H \mathcal{J} + \mathcal{J}^T \mathcal{J}^\ast}{v} = \frac{2}{v} \mathrm{Re}(\mathcal{J}^H \mathcal{J}).$$
#
# **3. An unbiased error is tied to that slope.** Take any estimator $\hat{\boldsymbol\eta}(\mathbf{x})$, with error
# $\mathbf{e} = \hat{\boldsymbol\eta} - \boldsymbol\eta$. To be unbiased is to have, for every $\boldsymbol\eta$,
#
# $$\mathbb{E}[\mathbf{e}] = \int \left(\hat{\boldsymbol\eta}(\mathbf{x}) - \boldsymbol\eta\right) p(\mathbf{x}; \boldsymbol\eta) d\mathbf{x} = \mathbf{0}.$$
#
# Differentiate by $\boldsymbol\eta^T$ with the product rule. The bracket gives $-\mathbf{I}$, and the density gives
# $p \boldsymbol\psi^T$, since $\boldsymbol\psi$ is the derivative of $\log p$. A density integrates to 1, so
#
# $$-\mathbf{I} + \int \mathbf{e} \boldsymbol\psi^T p d\mathbf{x} = \mathbf{0}, \qquad \text{that is} \qquad \mathbb{E}[\mathbf{e} \boldsymbol\psi^T] = \mathbf{I}.$$
#
# **4. A square is never negative.** Write $\mathbf{C} = \mathbb{E}[\mathbf{e} \mathbf{e}^T]$ for the covariance of the
# error. Take any real vector $\mathbf{c}$, multiply out, and use steps 2 and 3:
#
# $$0 \le \mathbb{E}\left[\left(\mathbf{c}^T \mathbf{e} - \mathbf{c}^T \mathcal{F}^{-1} \boldsymbol\psi\right)^2\right] = \mathbf{c}^T \left(\mathbf{C} - 2\mathcal{F}^{-1} + \mathcal{F}^{-1} \mathcal{F} \mathcal{F}^{-1}\right) \mathbf{c} = \mathbf{c}^T \mathbf{C} \mathbf{c} - \mathbf{c}^T \mathcal{F}^{-1} \mathbf{c}.$$
#
# This is the Cramér-Rao bound: every combination of the errors has at least the variance that $\mathcal{F}^{-1}$ gives
# it. Let $\mathbf{c}$ pick out one unknown, and it says
#
# $$\mathrm{var}(\hat\eta_k) \ge \left[\mathcal{F}^{-1}\right]_{kk}.$$
#
# With only one unknown, $\mathcal{F} = 2 \sum m^2 / v$, and we have the formula of the last section again.
#
# We care about the whole $64 \times 64$ channel. To first order its error is $\mathcal{J}_\mathrm{all} \mathbf{e}$,
# where $\mathcal{J}_\mathrm{all}$ is the Jacobian of all its entries. The real and the imaginary part of each entry is
# a combination of the errors, so we add up their bounds. With $\mathrm{tr}$ for the trace, the sum of a diagonal,
#
# $$\mathrm{NMSE} \ge \frac{\mathrm{tr}\left(\mathcal{F}^{-1} \mathrm{Re}(\mathcal{J}_\mathrm{all}^H \mathcal{J}_\mathrm{all})\right)}{\lVert \mathbf{H} \rVert_F^2}.$$
#
# The library has $\mathcal{J}$ in closed form. Here we find it by nudging each unknown in turn, and expect the same
# numbers.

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


least = np.linalg.inv(2 / noise_var * gram(30))  # the inverse of the Fisher information
bound = cramer_rao(truth, corner, corner, noise_var)
power = np.linalg.norm(truth.channel(64, 64)) ** 2
agree("the bound on each AoA", least.diagonal()[:2], bound.aoa_var, 1e-6)
agree("the bound on the NMSE", np.trace(least @ gram(64)) / power, bound.nmse, 1e-6)
differ(
    "the same, forgetting the antennas not measured",
    np.trace(least @ gram(30)) / power,
    bound.nmse,
)

# %% [markdown]
# ## Maximum likelihood: find a path, take it away, look again
#
# With one unknown we tried every value. Five paths have twenty unknowns, and even ten values of each would be $10^{20}$
# tries. Nor can we just walk downhill, for the squared error has many valleys. The work is to start in the right one.
#
# For *one* path that is easy. Given its angles, the best gain is a projection, and the energy that the path then
# explains is $\lvert \mathbf{a}^H \mathbf{X} \mathbf{b} \rvert^2 / M$. Here $\mathbf{a}$ and $\mathbf{b}$ are the
# steering vectors of the two ends, with entries of modulus 1, and $\mathbf{X}$ is the measured corner, of $M$ entries.
# Over all angles, that is a 2-D Fourier transform, which the fast Fourier transform (FFT) computes at once. So we find
# the highest peak, subtract that path, and look at what is left, the **residual**.


# %% tags=["lesson"]
def explained(block: np.ndarray) -> np.ndarray:
    """The energy that one path would explain, at 128 x 128 pairs of directions."""
    return abs(np.fft.fft2(block, (128, 128))) ** 2 / block.size


# %% tags=["lesson", "hide-input"]
# Draw the residual after each path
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
# Make that move, work out $\mathbf{r}$ and $\mathcal{J}$ again, and repeat. This is the **Gauss-Newton** method. It
# also shows why ML reaches the bound. At the truth the residual is the noise, so the move is exactly
# $\mathcal{F}^{-1} \boldsymbol\psi$, whose covariance is $\mathcal{F}^{-1}$.
#
# The derivatives are simplest if the unknowns are the phase increments, in place of the angles. Entry $(m, n)$ of the
# model is $h_{m,n} = \sum_l g_l e^{j(m\mu_l + n\nu_l)}$, so
#
# $$\frac{\partial h_{m,n}}{\partial \mu_l} = j m g_l e^{j(m\mu_l + n\nu_l)}, \qquad \frac{\partial h_{m,n}}{\partial \mathrm{Re} g_l} = e^{j(m\mu_l + n\nu_l)}.$$
#
# For $\nu_l$ the factor is $jn$, and for the imaginary part of the gain it is $j$. Here is the whole method, on the
# $6 \times 7$ corner of [notebook 03](03_esprit.ipynb) with a little noise. Find the highest peak of the residual, add
# a path there, refine *all* the paths together, and repeat.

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


for iterations in (0, 1, 5):
    eta = maximum_likelihood(3, iterations)
    aoa, left = np.arcsin(eta[0] / np.pi), np.sum(abs(linearise(eta)[0]) ** 2)
    print(f"{iterations} iterations: AoAs {np.degrees(aoa).round(2)}, ‖r‖² {left:.3f}")

# %% [markdown]
# The true AoAs are -30°, 10° and 40°. On the grid alone, two of them are about a degree off. Gauss-Newton brings them
# close, and takes the squared error down to about that of the noise, $42 \times 0.01$.
#
# The library does the same, with safeguards: for one, it shortens a move that overshoots (Levenberg-Marquardt damping).
# It also puts a small penalty on paths that cancel each other, which [notebook 19](19_any_sounding.ipynb) derives.
# The recipe follows Mamandipoor, Ramasamy and Madhow, *Newtonized Orthogonal Matching Pursuit* (IEEE Trans. Signal
# Process., 2016). As in notebook 03, noise makes a sharp test, since the two programs must make the same errors.

# %% tags=["lesson"]
by_ml, by_esprit = estimate(block, 3, method="ml"), estimate(block, 3, method="esprit")
missed = aoa - small.aoa
agree("the library's ML makes the same errors", by_ml.aoa - small.aoa, missed, 0.02)
differ("so does ESPRIT", by_esprit.aoa - small.aoa, missed, 0.05)

# %% [markdown]
# ## How far off is this one estimate?
#
# With real data there is no truth to compare with. But ML's errors have about the covariance $\mathcal{F}^{-1}$, and
# the fit gives us both ingredients of $\mathcal{F}$. We take $\mathcal{J}$ at the estimate, and the noise variance from
# the residual. Each of the $4L$ real unknowns has absorbed half an entry's worth of noise, so of the $M$ entries,
# $M - 2L$ are left:
#
# $$\hat v = \frac{\lVert \mathbf{r} \rVert^2}{M - 2L}, \qquad \hat{\mathbf{C}} = \frac{\hat v}{2} \left[\mathrm{Re}(\mathcal{J}^H \mathcal{J})\right]^{-1}.$$
#
# The root of a diagonal entry of $\hat{\mathbf{C}}$ is that unknown's **standard error**: the scatter that we would see
# if we measured again and again. Since $\mu = \pi\sin\theta$, a small error in $\theta$ makes one $\pi\cos\theta$ times
# as large in $\mu$. The squared errors of a gain's two parts add. So
#
# $$\mathrm{std}(\hat\theta) = \frac{\mathrm{std}(\hat\mu)}{\pi\cos\hat\theta}, \qquad \mathrm{std}(\hat g) = \sqrt{\mathrm{var}(\mathrm{Re} \hat g) + \mathrm{var}(\mathrm{Im} \hat g)}.$$
#
# These are the ± of a printed estimate, and its attributes `aoa_std` and `gain_std`.

# %% tags=["lesson"]
r, J = linearise(eta)
v_hat = np.sum(abs(r) ** 2) / (42 - 2 * 3)
C = v_hat / 2 * np.linalg.inv((J.conj().T @ J).real)
var_mu, _, var_real, var_imaginary = C.diagonal().reshape(4, 3)

print(by_ml)
agree("aoa_std", by_ml.aoa_std, np.sqrt(var_mu) / (np.pi * np.cos(aoa)), 1e-3)
agree("gain_std", by_ml.gain_std, np.sqrt(var_real + var_imaginary), 1e-3)
differ("aoa_std without the cosine", by_ml.aoa_std, np.sqrt(var_mu) / np.pi)

# %% [markdown]
# A standard error is a promise that we can test. A Gaussian error lies within 1.96 standard errors 95% of the time, so
# $\hat\theta \pm 1.96$ `aoa_std` is a **95% confidence interval**. A gain is complex, and its interval is a disc. If
# its error favours no direction, it falls outside a disc of radius $k \times$ `gain_std` with probability $e^{-k^2}$,
# which is 5% for $k = 1.73$.
#
# The share of trials in which the interval really holds the truth is its **coverage**. We measure it on the two paths
# of `truth`, in the paper's corner at 10 dB. ESPRIT's standard errors come from the same formula, but ESPRIT does not
# reach the bound, so we expect its intervals to be too narrow.

# %% tags=["lesson"]
misses = {"ml": [], "esprit": []}  # each error, in units of its own standard error
for _ in range(500):
    noisy = truth.channel(30, 30) + complex_normal(rng, (30, 30), noise_var)
    for method, kept in misses.items():
        found = estimate(noisy, 2, method=method)
        of_aoa = abs(found.aoa - truth.aoa) / found.aoa_std
        kept.append([of_aoa, abs(found.gains - truth.gains) / found.gain_std])

coverage = {}
for method, kept in misses.items():
    coverage[method] = np.mean(np.less(kept, [[1.96], [1.73]]), axis=(0, 2))
    angles, gains = coverage[method]
    name = method.upper()
    print(f"{name:<7} covers {angles:.1%} of the AoAs and {gains:.1%} of the gains")
agree("ML's intervals cover about 95%", coverage["ml"], [0.95, 0.95], 0.03)
differ("so do ESPRIT's", coverage["esprit"], [0.95, 0.95], 0.03)

# %% tags=["lesson", "hide-input"]
# Draw the coverage against the width of the interval
from scipy.special import erf

from mmwave_lib.study.schemes import SCHEMES

widths = np.linspace(0, 3, 61)
promises = {
    "AoA": (erf(widths / np.sqrt(2)), 1.96),
    "Complex gain": (1 - np.exp(-(widths**2)), 1.73),
}
_, plots = plt.subplots(1, 2, figsize=(9, 3.4), sharey=True, layout="constrained")
for row, (title, (promised, width)) in enumerate(promises.items()):
    axes = plots[row]
    axes.plot(widths, 100 * promised, "k", label="Promised")
    for method, kept in misses.items():
        look, within = SCHEMES[method], np.array(kept)[:, row].reshape(-1, 1) < widths
        axes.plot(
            widths,
            100 * within.mean(axis=0),
            color=look.colour,
            marker=look.marker,
            markevery=5,
            label=look.label,
        )
    axes.plot([0, width, width], [95, 95, 0], ":", color=GREY, label="The 95% interval")
    axes.set(
        title=title,
        xlabel="Radius of the interval (standard errors)",
        xlim=(0, 3),
        ylim=(0, 102),
    )
plots[0].set_ylabel("Coverage (%)")
plots[0].legend(loc="lower right")
plt.show()

# %% [markdown]
# **What to see.** For the angles, ML follows the black promise at every width. For the gains it strays a little to
# either side. An error in a phase increment turns the fitted gain, so the gain's errors fill an ellipse, and the disc
# is only an approximation. ESPRIT's 95% intervals fall short in both plots, so read its ± as a lower limit.
#
# All this assumes paths that stand clear of each other, in white noise. Where the library sees that the data does not
# fit those assumptions, it says so in the estimate's `warnings`.
#
# ## How many paths are there?
#
# So far we have told the loop when to stop. Deciding the number of paths from the data is called **model-order
# selection**. Even a residual of pure noise has a highest peak, and the loop would happily call it a path. So we must
# know how high noise alone can reach. Let us look at many corners that hold nothing else.

# %% tags=["lesson"]
noise = complex_normal(np.random.default_rng(0), (500, 30, 30))  # of variance 1
at_one_place, highest = [], []
for empty in noise:
    energy = explained(empty)
    at_one_place.append(energy[0, 0])  # a direction chosen beforehand
    highest.append(energy.max())  # the direction that a search would choose
level = threshold(corner, corner)

# %% tags=["lesson", "hide-input"]
# Draw how high noise reaches
_, axes = plt.subplots(figsize=(8, 2.9), layout="constrained")
axes.hist(
    at_one_place,
    np.arange(0, 18, 0.4),
    color=GREY,
    alpha=0.6,
    label="In one fixed direction",
)
axes.hist(
    highest,
    np.arange(0, 18, 0.4),
    color=BLUE,
    alpha=0.8,
    label="In the best of all directions",
)
axes.axvline(level, color=RED, label="The threshold")
axes.set(
    xlabel="Energy that a path explains in pure noise, in units of v", ylabel="Corners"
)
axes.legend(loc="upper center")
plt.show()
say(f"""
**What to see.** In a fixed direction, noise explains {np.mean(at_one_place):.1f} noise
variances on average. A search tries every direction and keeps the luckiest, which
explains {np.mean(highest):.1f}. A threshold that was set by the grey heap would find a
path in every corner. It has to clear the blue one.
""")

# %% [markdown]
# Taking noise for a path is a **false alarm**, and we can say how often it will happen. In one direction the energy is
# $v$ times an exponential variable, which passes the level $tv$ with probability $e^{-t}$. Over all directions, a
# smooth random surface like this one has on average $2\pi s_1 s_2 (2t - 1) e^{-t}$ peaks above that level, where $s_1$
# and $s_2$ are the standard deviations of the antenna indices at the two ends. (This is a standard result on random
# fields. We do not derive it, but we test it below.) We set it to one in a thousand, and accept a path only above that
# level. If $v$ is unknown, the residual stands in for it. ESPRIT selects its order in the same way when it is given no
# $L$.
#
# A good rule must pass two tests: it should ignore noise, and it should notice a path that clears the threshold. One
# that lies exactly on it should be seen a little more than half the time, since the search also gathers some noise.


# %% tags=["lesson"]
def share_found(strength: float, count: int) -> float:
    """How often a path with `strength` times the threshold's energy is detected."""
    path = Paths([0.3], [-0.5], [np.sqrt(strength * level / 900)]).channel(30, 30)
    blocks = path + complex_normal(rng, (count, 30, 30))  # noise of variance 1
    return np.mean([len(estimate(each, method="ml")) > 0 for each in blocks])


false_alarms = share_found(0, 1000)
at_level, above_it = share_found(1, 200), share_found(3, 50)
print(f"threshold: {level:.1f} noise variances, for false alarms at {FALSE_ALARM:.1%}")
print(f"a path is detected in {false_alarms:.1%} of corners of pure noise,")
print(f"in {at_level:.0%} with one at the threshold, {above_it:.0%} at three times it")
# A rule that never finds anything would pass the first test alone.
assert false_alarms <= 0.005 and 0.4 < at_level < 0.75 and above_it > 0.95

# %% [markdown]
# ## Does maximum likelihood reach the bound?
#
# Now we take random channels, as in the paper's Fig. 1. All the estimators see the same corner, from the paper's 300
# slots. "L unknown" is told neither the number of paths nor the noise level. (The code calls that option `counted`: the
# estimator counts the paths itself.) The bound is computed for each channel and then averaged, as the errors are.
#
# What should we expect? The bound is proportional to the noise, so it is a straight line that falls by 1 dB for each dB
# of SNR. ML should lie near it for as long as it finds the right valley. It may even dip a little below, because the
# bound speaks only of unbiased estimators, and ML is sure to be one only as the noise vanishes.

# %% tags=["hide-input"]
# Simulate ESPRIT, ML and the bound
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
# **What to see.** The curves of maximum likelihood lie close to the black bound, told $L$ or not. ESPRIT runs a few
# decibels above it. On this scale the curves hide one another, so we subtract the bound from each.

# %% tags=["lesson", "hide-input"]
# Draw each estimator's distance from the bound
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
# **What to see.** ESPRIT's gap does not close as the noise falls, and with ten paths it widens. ML's gap goes to zero.
# It does so from *below*, so in strong noise ML must be biased. When $L$ is unknown (dashed), one bias is plain: it
# leaves out weak paths. We do not know what biases ML when it is told $L$. The dip stays when the library's penalty on
# paths that cancel is switched off.
#
# ## Are the angles and the number of paths right too?
#
# A good channel estimate need not mean good angles, so we check those too. We follow each channel's strongest path. The
# weakest can be arbitrarily weak, and the mean of its bound is infinite.

# %% tags=["hide-input"]
# Draw the error of the strongest path's angles
_ = publish(run, "bound_angle", "Angle error and its bound, L = 5", angle_errors)
# %% [markdown]
# **What to see.** The error is the root of the mean square, on a logarithmic scale. ML lies on the bound here too. The
# exception is the dashed curve at the far left. In a channel so weak that no path is detected, we score broadside as
# the guess, and a few such trials outweigh all the others.
#
# Last, how often is the selected order exactly right? Rayleigh gains make some path very weak now and then, and the
# more paths there are, the likelier that is.

# %% tags=["hide-input"]
# Simulate model-order selection
cases = [
    Case("ml", snr, n_paths, options={"counted": True})
    for n_paths in (5, 10)
    for snr in snrs
]
results = run.simulate(cases, ["count_right"], name="bound, count")
_ = publish(run, "bound_count", "Model-order selection", results)
# %% [markdown]
# **What to see.** At -10 dB the order is right in about a third of the trials with five paths (solid), and almost never
# with ten (dashed). Both curves climb towards 1 as the weak paths rise out of the noise. Yet above, the NMSE hardly
# depended on knowing $L$. A path under the threshold is so weak that fitting it would add about as much error as
# leaving it out.
#
# ## What we learnt
#
# The bound is the curvature of the squared error, turned into a variance. Maximum likelihood reaches it with an FFT and
# Gauss-Newton, and selects the model order on the way. The same curvature gives each estimate its standard errors. So
# ML takes all that the paper's training offers, and gains 2 to 4 dB over ESPRIT. To do better we must measure something
# else, and the bound can tell us what.
#
# **Next:** [Spread training](14_spread_training.ipynb).
#
# **Try this**
#
# 1. Bring the two paths of `truth` within a tenth of a degree of each other. What happens to the bound on the angles,
#    and to that on the NMSE?
# 2. Pass `np.arange(17, 47)` to `cramer_rao` in place of the corner. Why are the middle 30 antennas better than the
#    first 30?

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
**Answer 1.** The bound on the angle rises by {angle:.0f} dB, and that on the NMSE by
only {whole:.0f} dB. The two paths are hard to tell apart precisely because trading one
against the other hardly changes the channel.
""")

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
