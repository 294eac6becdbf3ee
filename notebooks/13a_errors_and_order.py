# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Standard errors, and the number of paths
#
# In [notebook 13](13_bound_and_ml.ipynb) we knew the truth, and told maximum likelihood (ML) how many paths to find.
# With real data we know neither. How far off is this one estimate? And how many of its paths are real? The paper asks
# neither question, so this chapter too is our own work.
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

from mmwave_lib import Paths, estimate
from mmwave_lib.estimators.ml.detection import threshold
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.study.lesson import agree, differ, find_drawings, say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.plots import publish
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)
rng = np.random.default_rng(0)

# %% [markdown]
# ## How far off is this one estimate?
#
# ML's errors have about the covariance $\mathcal{F}^{-1}$, and the fit gives us both ingredients of the Fisher matrix
# $\mathcal{F}$. We take the Jacobian $\mathcal{J}$ at the estimate, and the noise variance from the residual
# $\mathbf{r}$. Each of the $4L$ real unknowns has absorbed half an entry's worth of noise, so of the $M$ entries,
# $M - 2L$ are left:
#
# $$\hat v = \frac{\lVert \mathbf{r} \rVert^2}{M - 2L},$$
#
# $$\hat{\mathbf{C}} = \frac{\hat v}{2} \left[\mathrm{Re}(\mathcal{J}^H \mathcal{J})\right]^{-1}.$$
#
# The root of a diagonal entry of $\hat{\mathbf{C}}$ is that unknown's **standard error**: the scatter that we would see
# if we measured again and again. Since $\mu = \pi\sin\theta$, we divide that of a phase increment by $\pi\cos\theta$ to
# get that of an angle. For a gain, the variances of its two parts add. These are the ± of a printed estimate.

# %% tags=["lesson"]
truth = Paths(np.radians([-20, 35]), np.radians([10, -45]), [0.9, 0.4j])


def measured() -> np.ndarray:
    """The paper's corner, as trained at an SNR of 10 dB."""
    return truth.channel(30, 30) + complex_normal(rng, (30, 30), 0.1 / 4)


block = measured()
found = estimate(block, 2, method="ml")

m, n = np.indices((30, 30)).reshape(2, 900, 1)  # the row and column of each entry
atoms = np.exp(1j * np.pi * (m * np.sin(found.aoa) - n * np.sin(found.aod)))
terms = atoms * found.gains  # entries x paths
J = np.hstack([1j * m * terms, 1j * n * terms, atoms, 1j * atoms])
r = block.ravel() - terms.sum(axis=1)

v_hat = np.sum(abs(r) ** 2) / (900 - 2 * 2)
C = v_hat / 2 * np.linalg.inv((J.conj().T @ J).real)
var_mu, _, var_real, var_imaginary = C.diagonal().reshape(4, 2)
aoa_std = np.sqrt(var_mu) / (np.pi * np.cos(found.aoa))
gain_std = np.sqrt(var_real + var_imaginary)

# %% tags=["lesson", "hide-input"]
# Check them against the library's
agree("the library's aoa_std is ours", found.aoa_std, aoa_std, 1e-3)
agree("the library's gain_std is ours", found.gain_std, gain_std, 1e-3)
claim = "an angle's standard error needs no cosine"
differ(claim, found.aoa_std, np.sqrt(var_mu) / np.pi)

# %% [markdown]
# ## Can we trust the ±?
#
# A Gaussian error lies within 1.96 standard errors 95% of the time, so $\hat\theta \pm 1.96$ `aoa_std` is a **95%
# confidence interval**. That is a promise, and we can test it by measuring again.

# %% tags=["lesson", "hide-input"]
# Draw the intervals of sixty measurements
# Alt text: Sixty confidence intervals for one AoA, as error bars about the truth. All
#   but a few contain it.
from drawings.style import BLUE, GREY, RED

fits = [estimate(measured(), 2, method="ml") for _ in range(500)]
errors = np.array([fit.aoa - truth.aoa for fit in fits])
radii = 1.96 * np.array([fit.aoa_std for fit in fits])
_, axes = plt.subplots(figsize=(8.5, 2.8), layout="constrained")
for trial in range(60):
    error, radius = np.degrees([errors[trial, 0], radii[trial, 0]])
    colour = SCHEMES["ml"].colour if abs(error) < radius else "k"
    axes.errorbar(trial, error, radius, fmt="o", ms=3, color=colour)
axes.axhline(0, color=GREY, lw=1)
axes.set(xlabel="Measurement", ylabel="Error of the AoA (degrees)")
plt.show()

# %% [markdown]
# **What to see.** Each bar is ML's interval for the stronger path, worked out without the truth. The black ones miss
# the truth, as one in twenty should. The share that hold it is the interval's **coverage**.
#
# A gain is complex, so its interval is a disc. An error that favours no direction leaves a disc of $k$ standard errors
# with probability $e^{-k^2}$, which is 5% for $k = 1.73$.

# %% tags=["lesson", "hide-input"]
# Check the coverage over 500 measurements
of_angles = np.mean(abs(errors) < radii)
of_gains = np.mean([abs(fit.gains - truth.gains) < 1.73 * fit.gain_std for fit in fits])
print(
    f"ML's intervals hold {of_angles:.1%} of the AoAs and {of_gains:.1%} of the gains"
)
agree("the AoAs' intervals cover about 95%", of_angles, 0.95, 0.025)
agree("the gains' intervals cover about 95%", of_gains, 0.95, 0.025)
narrower = np.mean(abs(errors) < 0.7 * radii)
differ("intervals that are 30% narrower cover 95% too", narrower, 0.95, 0.05)

# %% [markdown]
# ESPRIT scatters more than ML, so $\hat{\mathbf{C}}$ alone would flatter it. The library adds the square of ESPRIT's
# distance from ML to each variance.
#
# All this assumes paths that stand clear of each other, in white noise. Where the library sees that the data does not
# fit, it says so in the estimate's `warnings`.
#
# ## How high can noise reach?
#
# Deciding the number of paths from the data is called **model-order selection**. ML adds the highest peak of the
# residual, again and again. But even pure noise has a highest peak, and to take it for a path is a **false alarm**. Let
# us look at corners that hold nothing else.

# %% tags=["lesson"]
at_one_place, highest = [], []
for noise in complex_normal(np.random.default_rng(0), (2000, 30, 30)):  # v is 1
    explained = abs(np.fft.fft2(noise, (180, 180))) ** 2 / 900
    at_one_place.append(explained[0, 0])  # a direction chosen beforehand
    highest.append(explained.max())  # the direction that a search would choose

# %% tags=["lesson", "hide-input"]
# Draw how high noise reaches
# Alt text: Two histograms of the energy that a path explains in pure noise. In a fixed
#   direction it is about one noise variance, and in the best of all directions it is
#   many times more.
_, axes = plt.subplots(figsize=(8, 2.9), layout="constrained")
bins = np.arange(0, 18, 0.4)
axes.hist(at_one_place, bins, color=GREY, alpha=0.6, label="In one fixed direction")
axes.hist(highest, bins, color=BLUE, alpha=0.8, label="In the best of all directions")
axes.set(xlabel="Energy that a path explains, in noise variances", ylabel="Corners")
axes.legend()
plt.show()

# %% [markdown]
# **What to see.** A search tries every direction, and keeps the luckiest. A threshold that was set by the grey heap
# would find a path in every corner. It has to clear the blue one.
#
# ## Where should the threshold lie?
#
# In one direction, noise passes $t$ noise variances with probability $e^{-t}$. Over all directions, a smooth random
# surface like this one has on average
#
# $$2\pi s_1 s_2 (2t - 1) e^{-t}$$
#
# peaks above that level, where $s_1$ and $s_2$ are the standard deviations of the antenna indices at the two ends. This
# is a standard result on random fields, which we test and do not derive. We accept one false alarm in a thousand.


# %% tags=["lesson"]
def peaks_above(t: np.ndarray) -> np.ndarray:
    return 2 * np.pi * np.arange(30).std() ** 2 * (2 * t - 1) * np.exp(-t)


levels = np.linspace(8, 19, 1101)
level = levels[np.argmin(abs(peaks_above(levels) - 1e-3))]  # the threshold

# %% tags=["lesson", "hide-input"]
# Draw the chance of a false alarm against the threshold
# Alt text: The probability of a false alarm against the level, on a logarithmic scale.
#   The counted share follows the formula, and a vertical line marks the threshold for
#   one in a thousand.
passing = np.mean(np.array(highest)[:, None] > levels, axis=0)
_, axes = plt.subplots(figsize=(7, 3), layout="constrained")
axes.semilogy(levels, peaks_above(levels), "k", label="The formula")
axes.semilogy(levels[passing > 0], passing[passing > 0], color=BLUE, label="Counted")
axes.axvline(level, color=RED, label=f"The threshold, {level:.1f}")
axes.set(xlabel="Level, in noise variances", ylabel="Share of corners that pass")
axes.legend()
plt.show()

# %% [markdown]
# **What to see.** The count follows the formula once peaks are rare, until our 2,000 corners run out.
#
# A threshold can be wrong in two ways, so we test the library's from both sides. It should ignore noise. And it should
# detect a path that lies just at the threshold a little more than half the time, since the search also gathers some noise.


# %% tags=["lesson", "hide-input", "show-checks"]
# Check the formula, and the library's threshold from both sides
def share_found(energy: float, count: int, told: float | None = None) -> float:
    """How often a path of this energy is detected in noise of variance 1."""
    path = Paths([0.3], [-0.5], [np.sqrt(energy / 900)]).channel(30, 30)
    blocks = path + complex_normal(rng, (count, 30, 30))
    return np.mean([len(estimate(b, method="ml", noise_var=told)) > 0 for b in blocks])


counted = np.mean(np.array(highest) > 12)
agree("noise passes the level 12 as the formula says", counted, peaks_above(12), 0.25)
indices = np.arange(30)
agree("the library's threshold is ours", threshold(indices, indices), level, 1e-3)
false_alarms = share_found(0, 600)
print(f"it finds a path in {false_alarms:.1%} of corners of pure noise")
assert false_alarms <= 0.005
claim = "detects a path at the threshold about 60% of the time"
agree(f"it {claim}", share_found(level, 200), 0.6, 0.2)
# To be told a wrong noise variance is to have a threshold that is wrong by that factor.
differ(f"twice the threshold {claim}", share_found(level, 60, told=2), 0.6, 0.2)
differ(f"half the threshold {claim}", share_found(level, 60, told=0.5), 0.6, 0.2)

# %% [markdown]
# ## How often is the number right?
#
# If $v$ is unknown, the residual stands in for it. ESPRIT selects its order in the same way when it is given no $L$.
# Rayleigh gains make some path very weak now and then, so we expect to count too few, and more often with more paths.

# %% tags=["hide-input"]
# Simulate model-order selection
# Alt text: The share of trials with the right number of paths, against SNR. It rises
#   towards 1, sooner for five paths than for ten.
snrs = range(-10, 21, 5)
cases = [
    Case("ml", snr, n_paths, options={"counted": True})
    for n_paths in (5, 10)
    for snr in snrs
]
results = run.simulate(cases, ["count_right"], name="bound, count")
_ = publish(run, "bound_count", "Model-order selection", results)

# %% [markdown]
# **What to see.** At -10 dB the order is right in about a third of the trials with five paths (solid), and almost never
# with ten (dashed). Yet in notebook 13 the NMSE hardly depended on knowing $L$. A path under the threshold is so weak
# that fitting it would add about as much error as leaving it out.
#
# ## What we learnt
#
# The residual measures the noise. With the curvature of the fit, that gives each estimate its standard errors. With the
# height that noise can reach, it tells us when to stop adding paths.
#
# **Try this**
#
# 1. Ask for only one of the two paths in `block`. What happens to its standard error?
# 2. How much higher is the threshold for one false alarm in a million?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
growth = estimate(block, 1, method="ml").aoa_std[0] / found.aoa_std[0]
agree("the other path counts as noise", growth, np.sqrt(1 + 0.4**2 / 0.025), 0.05)
say(f"""
**Answer 1.** It grows {growth:.1f} times. The other path stays in the residual, and is taken for noise.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
strict = threshold(indices, indices, false_alarm=1e-6)
agree("that threshold solves the formula", peaks_above(strict), 1e-6, 1e-3)
say(f"""
**Answer 2.** It is {strict:.1f} noise variances, only {10 * np.log10(strict / level):.1f} dB higher. False alarms fall
exponentially, so caution is cheap.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Spread training](14_spread_training.ipynb).
