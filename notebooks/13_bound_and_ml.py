# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # How good could any estimator be?
#
# The paper's training hands us a $30 \times 30$ corner of the channel in white noise. ESPRIT is one way to read it. Is
# there a better one, and how would we know that we had the best? We derive the Cramér-Rao bound, then an estimator that
# reaches it and needs no one to tell it $L$.
#
# The command `mmwave-esprit reproduce bound` runs this notebook at full size.

# %% tags=["parameters"]
trials = 4
seed = 0
jobs = 1
out = None
scheduler = None

# %% tags=["hide-input"]
import numpy as np
from scipy.optimize import least_squares

from mmwave_lib import Paths, estimate
from mmwave_lib.analysis.bounds import cramer_rao
from mmwave_lib.estimators.detection import FALSE_ALARM, threshold
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.study.lesson import agree, differ, say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.plots import publish
from mmwave_lib.study.trial import Case

run = Run(trials, seed, jobs, out, scheduler)
rng = np.random.default_rng(0)

# %% [markdown]
# ## The bound
#
# Think of the fit as a valley, with the unknowns across it and the misfit as its height. Noise shifts the bottom. In a steep
# valley it can shift it only a little, and in a flat one a long way. The *Fisher matrix* measures that steepness, and the
# *Cramér-Rao bound* says that no estimator which is right on average can scatter less than the steepness allows.
#
# Put the $4L$ real unknowns in one vector $\boldsymbol\eta$: each path's two angles, and the two parts of its gain. The
# measured entries, stacked, are $\mathbf{x} = \mathbf{h}(\boldsymbol\eta) + \mathbf{n}$, with noise of variance
# $v = \sigma^2 / N_\mathrm{RF}$ on each. Up to a constant, the log-likelihood is
# $-\lVert \mathbf{x} - \mathbf{h}(\boldsymbol\eta) \rVert^2 / v$.
#
# Write $\mathbf{D} = \partial \mathbf{h} / \partial \boldsymbol\eta^T$. At the true $\boldsymbol\eta$, the gradient of
# the log-likelihood is $\mathbf{s} = (2/v) \mathrm{Re}(\mathbf{D}^H \mathbf{n})$. Its covariance is the Fisher matrix:
#
# $$\mathbf{F} = \mathbb{E}[\mathbf{s} \mathbf{s}^T] = \frac{2}{v} \mathrm{Re}(\mathbf{D}^H \mathbf{D}).$$
#
# Now take any unbiased estimator, with error $\mathbf{e}$. Differentiating
# $\mathbb{E}[\hat{\boldsymbol\eta}] = \boldsymbol\eta$ gives $\mathbb{E}[\mathbf{e} \mathbf{s}^T] = \mathbf{I}$. The
# covariance of $\mathbf{e} - \mathbf{F}^{-1} \mathbf{s}$ is then
# $\mathbb{E}[\mathbf{e} \mathbf{e}^T] - \mathbf{F}^{-1}$, and no covariance is negative. So the error's covariance is
# at least $\mathbf{F}^{-1}$.
#
# We care about the whole $64 \times 64$ channel. To first order its error is $\mathbf{D}_\mathrm{all} \mathbf{e}$, with
# the same derivative taken on all the antennas, and so
#
# $$\mathrm{NMSE} \ge \frac{\mathrm{tr}\left(\mathbf{F}^{-1} \mathrm{Re}(\mathbf{D}_\mathrm{all}^H \mathbf{D}_\mathrm{all})\right)}{\lVert \mathbf{H} \rVert_F^2}.$$
#
# The library has $\mathbf{D}$ in closed form. Here we take it by finite differences, and expect the same numbers.

# %%
truth = Paths(np.radians([-20, 35]), np.radians([10, -45]), [0.9, 0.4j])
unknowns = np.concatenate([truth.aoa, truth.aod, truth.gains.real, truth.gains.imag])
corner, noise_var = np.arange(30), 0.1 / 4


def entries(eta: np.ndarray, side: int) -> np.ndarray:
    aoa, aod, real, imaginary = eta.reshape(4, -1)
    return Paths(aoa, aod, real + 1j * imaginary).channel(side, side).ravel()


def gram(side: int) -> np.ndarray:
    rows = np.array([entries(unknowns + d, side) - entries(unknowns - d, side) for d in 1e-6 * np.eye(8)]) / 2e-6
    return (rows.conj() @ rows.T).real


least = np.linalg.inv(2 / noise_var * gram(30))
bound = cramer_rao(truth, corner, corner, noise_var)
power = np.linalg.norm(truth.channel(64, 64)) ** 2
agree("the bound on each AoA", least.diagonal()[:2], bound.aoa_var, 1e-6)
agree("the bound on the NMSE", np.trace(least @ gram(64)) / power, bound.nmse, 1e-6)
differ("the same, forgetting the antennas not measured", np.trace(least @ gram(30)) / power, bound.nmse)

# %% [markdown]
# ## Maximum likelihood
#
# The likelihood is highest where $\lVert \mathbf{x} - \mathbf{h}(\boldsymbol\eta) \rVert^2$ is least. That surface has
# many valleys, so the work is to start in the right one.
#
# 1. **One path.** For fixed angles, the best gain is a projection, and the energy that it explains is
#    $\lvert \mathbf{a}^H \mathbf{X} \mathbf{b} \rvert^2 / N$. Here $\mathbf{a}$ and $\mathbf{b}$ are the two responses,
#    with entries of modulus 1, and the block $\mathbf{X}$ has $N$ entries. Over all angles, that is a 2-D Fourier
#    transform. An oversampled FFT finds its peak.
# 2. **Leave the grid.** Near a guess, $\mathbf{h}$ is nearly linear, and least squares gives the step
#    $\mathrm{Re}(\mathbf{D}^H \mathbf{D})^{-1} \mathrm{Re}(\mathbf{D}^H \mathbf{r})$ for the residual $\mathbf{r}$.
#    Levenberg and Marquardt's damping shortens a step that overshoots.
# 3. **Repeat** on the residual, and after each new path move *all* the paths together.
#
# Step 2 also shows why this reaches the bound. From the truth, the residual is the noise and the step is exactly
# $\mathbf{F}^{-1} \mathbf{s}$, whose covariance is $\mathbf{F}^{-1}$. The recipe follows Mamandipoor, Ramasamy and
# Madhow, *Newtonized Orthogonal Matching Pursuit* (IEEE Trans. Signal Process., 2016).
#
# A general-purpose solver that is started at the truth should end where the library does with no hint.

# %%
block = truth.channel(30, 30) + complex_normal(rng, (30, 30), noise_var)
solved = least_squares(lambda eta: (entries(eta, 30) - block.ravel()).view(float), unknowns, xtol=1e-14).x
by_ml, by_esprit = estimate(block, method="ml"), estimate(block, 2)
agree("ML's errors are those of the least-squares fit", by_ml.aoa - truth.aoa, solved[:2] - truth.aoa, 0.02)
differ("the same for ESPRIT", by_esprit.aoa - truth.aoa, solved[:2] - truth.aoa, 0.05)

# %% [markdown]
# ## When to stop
#
# In pure noise, the energy explained at one pair of angles is $v$ times an exponential variable. The search tries every
# pair, so it finds the highest of many. A smooth random surface like this one has on average
# $2\pi s_1 s_2 (2t - 1) e^{-t}$ peaks above the level $tv$, where $s_1$ and $s_2$ are the standard deviations of the
# antenna indices at the two ends. We set that to one in a thousand, and accept a path only above that level. If $v$ is
# unknown, the residual stands in for it. ESPRIT uses the same count when it is given no $L$.

# %%
level = threshold(corner, corner)


def share_found(strength: float, count: int) -> float:
    """How often a path is counted when its energy is `strength` times the threshold. The noise has variance 1."""
    path = Paths([0.3], [-0.5], [np.sqrt(strength * level / 900)]).channel(30, 30)
    return np.mean([len(estimate(path + complex_normal(rng, (30, 30)), method="ml")) > 0 for _ in range(count)])


false_alarms, at_level, above_it = share_found(0, 1000), share_found(1, 200), share_found(3, 50)
print(f"threshold: {level:.1f} noise variances, for a false-alarm chance of {FALSE_ALARM}")
print(
    f"a path is counted in {false_alarms:.1%} of blocks of pure noise, {at_level:.0%} at the threshold, {above_it:.0%} at three times it"
)
# A counter that never finds anything would pass the first test alone.
assert false_alarms <= 0.005 and 0.4 < at_level < 0.75 and above_it > 0.95

# %% [markdown]
# ## The sweep
#
# All the estimators see the same block, from the paper's 300 slots. "L unknown" is told neither the number of paths nor
# the noise level. The bound is computed for each channel and then averaged, as the errors are.

# %%
snrs = range(-10, 21, 5)
full = {}
for n_paths in (5, 10):
    cases = [Case(scheme, snr, n_paths) for scheme in ("esprit", "ml", "crb") for snr in snrs]
    cases += [Case("ml", snr, n_paths, options={"counted": True}, variant="L unknown") for snr in snrs]
    results = run.simulate(cases, ["nmse_db", "angle_rmse_deg"], name=f"bound, L = {n_paths}")
    errors = results.select(metric="nmse_db")
    full[n_paths] = publish(run, f"bound_l{n_paths}", f"NMSE and its bound, L = {n_paths}", errors)
    if n_paths == 5:
        angle_errors = results.select(metric="angle_rmse_deg")

# %% [markdown]
# **What to see.** The curves of maximum likelihood lie on the black bound, told $L$ or not. ESPRIT runs parallel to it, a little
# above.
#
# For the angles we follow each channel's strongest path. The weakest can be arbitrarily weak, and the mean of its bound
# is infinite.

# %%
angles = publish(run, "bound_angle", "Angle error and its bound, L = 5", angle_errors)

# %%
cases = [Case("ml", snr, n_paths, options={"counted": True}) for n_paths in (5, 10) for snr in snrs]
results = run.simulate(cases, ["count_right"], name="bound, count")
counts = publish(run, "bound_count", "Counting the paths", results)

# %% [markdown]
# ## Reading the result


# %% tags=["hide-input"]
def worst_gap(n_paths: int, scheme: str, variant: str, reference: str) -> float:
    table = full[n_paths]
    return max(
        table.one(scheme, snr_db=snr, variant=variant).mean - table.one(reference, snr_db=snr, variant="").mean
        for snr in snrs
        if snr >= 0
    )


rms = {scheme: angles.one(scheme, snr_db=10, variant="").mean for scheme in ("esprit", "ml", "crb")}
say(f"""
From 0 to 20 dB, ESPRIT is up to {worst_gap(5, "esprit", "", "crb"):.1f} dB above the bound with five paths and
{worst_gap(10, "esprit", "", "crb"):.1f} dB with ten. Maximum likelihood is at most {worst_gap(5, "ml", "", "crb"):z.2f}
and {worst_gap(10, "ml", "", "crb"):z.2f} dB above it. Not knowing L costs it at most
{worst_gap(5, "ml", "L unknown", "ml"):z.2f} and {worst_gap(10, "ml", "L unknown", "ml"):z.2f} dB. With five paths at
10 dB, the count is right in {counts.one("ml", n_paths=5, snr_db=10).mean:.1%} of the trials, and the strongest path's
angles are off by {rms["ml"]:.4f}° against ESPRIT's {rms["esprit"]:.4f}° and a bound of {rms["crb"]:.4f}°.
""")

# %% [markdown]
# At low SNR an estimator can fall below the bound, and nothing is wrong. The bound speaks of unbiased estimators.
# Dropping a path that is too weak to locate is a bias, and a useful one. For the same reason a wrong count costs
# little: the paths that are missed carry almost no power. The angle plot is less forgiving. In a channel so weak that
# no path is counted, we score broadside as the guess, and a few such trials lift the dashed curve at the lowest SNR.
#
# ## What we learnt
#
# Maximum likelihood takes all that the paper's training offers. To do better we must measure something else, and the
# bound can tell us what. That is the [next notebook](14_spread_training.ipynb).
#
# **Try this**
#
# 1. Bring the two paths of `truth` within a tenth of a degree of each other. What happens to the bound on the angles, and to that on the NMSE?
# 2. Pass `np.arange(17, 47)` to `cramer_rao` in place of the corner. Why are the middle 30 antennas better than the first 30?

# %% tags=["answer", "hide-cell"]
# Answer 1
near = Paths(truth.aoa[0] + np.radians([0, 0.1]), truth.aod[0] + np.radians([0, 0.1]), truth.gains)
close = cramer_rao(near, corner, corner, noise_var)
angle, whole = 10 * np.log10([close.aoa_var[0] / bound.aoa_var[0], close.nmse / bound.nmse])
assert angle > whole + 10
say(f"""The bound on the angle rises by {angle:.0f} dB, and that on the NMSE by only {whole:.0f} dB. The two paths are hard to
tell apart precisely because trading one against the other hardly changes the channel.""")

# %% tags=["answer", "hide-cell"]
# Answer 2
middle = np.arange(17, 47)
gain = 10 * np.log10(bound.nmse / cramer_rao(truth, middle, middle, noise_var).nmse)
assert 2 < gain < 3
say(f"""The bound falls by {gain:.1f} dB. An error in a path's slope grows with the distance from the measured antennas, and from
the middle no antenna is far. [Notebook 14](14_spread_training.ipynb) builds on this.""")
