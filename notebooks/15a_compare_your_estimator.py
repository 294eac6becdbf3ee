# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Compare your estimator
#
# Suppose that you have designed a channel estimator. Is it better than the standard ones, on the arrays and channels
# of your own paper? [Notebook 15](15_fair_comparison.ipynb) showed how easily such a comparison
# becomes unfair: one scheme sends more pilots than another, or more energy, or a baseline has too coarse a grid.
#
# This notebook does the whole job on a small example. We write an estimator, put it beside the baselines on the same
# budget, test whether the differences are real, and save a figure and a table for a paper.
#
# The next cell sets the size of the example. You can edit it, or set it from the command line with papermill, a tool
# that runs a notebook with other parameters:
#
# ```sh
# papermill notebooks/15a_compare_your_estimator.ipynb mine.ipynb \
#     -p n_bs 64 -p slots 128 -p snrs_db "[-5, 5, 15]" -p out results
# ```

# %% tags=["parameters"]
n_bs = 32  # antennas at the BS
n_ms = 16  # antennas at the MS
n_rf = 4  # RF chains at the BS
n_rf_ms = 2  # RF chains at the MS
n_paths = 3
slots = 64  # the budget of pilot slots
snrs_db = [0, 10, 20]
channel_file = None  # a file of your own channels, which then sets the antennas
channel_axes = [1, 2]  # the BS's axis and the MS's axis in that file
trials = 40
seed = 0
jobs = 1
out = None  # a folder for the figure, the table and the finished trials

# %% tags=["hide-input"]
# Imports, and parameters that papermill passed as text
import re
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from IPython.display import Image, display

from mmwave_lib import Array, Sounding, read_channels
from mmwave_lib.study import Case, Metric, Results, Run, Scenario, Scheme, paired, score
from mmwave_lib.study.lesson import agree, differ, say
from mmwave_lib.study.plots import draw_curves
from mmwave_lib.study.wideband import random_wideband_paths


def numbers(value: object) -> list[float]:
    words = re.split(r"[\s,]+", str(value).strip("[]() "))
    return [float(word) for word in words if word]


def show(table: Results, x: str = "snr_db") -> None:
    _, axes = plt.subplots(figsize=(6.4, 5.2), dpi=85, layout="constrained")
    draw_curves(axes, table, x)
    plt.show()
    print(table.table(x))


snrs_db, channel_axes = numbers(snrs_db), [int(axis) for axis in numbers(channel_axes)]
n_rf_ms = n_rf_ms if channel_file else min(n_rf_ms, n_ms)

# %% [markdown]
# ## What does an estimator get?
#
# The MS sends pilots on the beams in the columns of $\mathbf{F}$, and the BS receives them on the beams in the columns
# of $\mathbf{W}$. These are the beams of the OMP baseline of [notebook 05](05_baselines.ipynb). The measurement is
#
# $$\mathbf{Y} = \mathbf{W}^H \mathbf{H} \mathbf{F} + \mathbf{N},$$
#
# where the entries of the noise $\mathbf{N}$ are independent and have the variance $\sigma^2$. An estimator is a Python
# function that takes $\mathbf{Y}$, $\mathbf{W}$, $\mathbf{F}$ and $\sigma^2$, and returns its estimate of $\mathbf{H}$.
#
# Our example is a standard method of compressed sensing. Write the channel as
# $\mathbf{H} = \mathbf{A} \mathbf{X} \mathbf{D}^H$, where the columns of $\mathbf{A}$ and $\mathbf{D}$ are steering
# vectors on a grid of directions, and $\mathbf{X}$ holds one gain for each pair of directions. Then
# $\mathbf{Y} = \mathbf{P} \mathbf{X} \mathbf{Q}^H + \mathbf{N}$, with $\mathbf{P} = \mathbf{W}^H \mathbf{A}$ and
# $\mathbf{Q} = \mathbf{F}^H \mathbf{D}$. Because there are few paths, most gains are nearly zero. The **LASSO** (least
# absolute shrinkage and selection operator) expresses that knowledge by adding a penalty on the magnitudes of the gains
# to the squared error:
#
# $$\min_{\mathbf{X}} \frac{1}{2} \lVert \mathbf{Y} - \mathbf{P} \mathbf{X} \mathbf{Q}^H \rVert_F^2 + \lambda \sum_{i,j} \lvert \mathbf{X}_{i,j} \rvert.$$
#
# We minimise this cost by repeating two steps. The first step reduces the quadratic term, whose gradient is
# $-\mathbf{P}^H (\mathbf{Y} - \mathbf{P} \mathbf{X} \mathbf{Q}^H) \mathbf{Q}$, by subtracting $\eta$ times that
# gradient from $\mathbf{X}$. The step size $\eta$ is one over the squared product of the largest singular values of
# $\mathbf{P}$ and $\mathbf{Q}$, which is small enough that the squared error cannot rise. The second step accounts for
# the penalty. It reduces the magnitude of each gain by $\eta \lambda$, but not below zero, which is called **soft
# thresholding**.
#
# The penalty's weight $\lambda$ should be near the standard deviation $\sigma$ of the noise, so we make the ratio
# $\lambda / \sigma$ an option, `weight`. The iteration converges much faster when $\lambda$ is large, so we start with
# a large $\lambda$ and lower it to its final value over 60 iterations.


# %%
def lasso(
    Y: np.ndarray, W: np.ndarray, F: np.ndarray, noise_var: float, weight: float = 1.0
) -> np.ndarray:
    # Steering vectors of unit norm, with two grid points for each antenna
    A, D = (np.fft.fft(np.eye(n), 2 * n) / np.sqrt(n) for n in (len(W), len(F)))
    P, Q = W.conj().T @ A, F.conj().T @ D
    step = 1 / (np.linalg.norm(P, 2) * np.linalg.norm(Q, 2)) ** 2
    largest = np.abs(P.conj().T @ Y @ Q).max()
    X = np.zeros((A.shape[1], D.shape[1]), complex)
    for penalty in np.geomspace(largest, weight * np.sqrt(noise_var), 60):
        X = X + step * P.conj().T @ (Y - P @ X @ Q.conj().T) @ Q
        X = X * np.maximum(1 - step * penalty / (np.abs(X) + 1e-30), 0)
    return A @ X @ D.conj().T


mine = Scheme.from_estimator(lasso, "LASSO")

# %% [markdown]
# ## Which channels, and which budget?
#
# A `Case` describes one point of one curve: a scheme, an SNR, the channels and the hardware. By default it draws the
# paper's random channel. To use your own channels, wrap an array of them in a `Scenario`. The library scales the whole
# set so that an entry of $\mathbf{H}$ has a mean power of 1, because the SNR refers to that power. If you give a
# `channel_file`, check the sizes that the next cell prints. The parameter `channel_axes` names the two axes of the file
# that run over antennas. Every other axis is treated as a list of separate channels, even if it really runs over
# frequencies.
#
# The argument `slots` is the budget. Each scheme may send at most that many pilot slots, and all schemes send the same
# total energy, which is `slots` times the number of RF chains at the MS. Within that budget each baseline chooses its
# own settings: ESPRIT chooses the size of the corner that it measures, and OMP chooses its beams and its grid.

# %%
if channel_file:
    stack = read_channels(str(channel_file), axes=channel_axes)
    channels = stack.reshape(-1, *stack.shape[-2:])  # draws x BS x MS
    print("read {} channels of {} BS x {} MS antennas".format(*channels.shape))
    setting = {"channel": Scenario(Path(str(channel_file)).stem, channels)}
    n_rf_ms = min(n_rf_ms, channels.shape[2])
else:
    setting = {"n_bs": n_bs, "n_ms": n_ms}
setting |= {"n_paths": n_paths, "n_rf": n_rf, "n_rf_ms": n_rf_ms, "slots": slots}

# %% [markdown]
# ## How does it compare?
#
# The table lists four baselines and a bound. The baselines receive exactly the same $\mathbf{Y}$ as our estimator,
# noise included.
#
# | Name | Baseline |
# | --- | --- |
# | `"ls"` | Least squares. It sets to zero whatever the beams did not measure |
# | `"lmmse"` | The linear minimum mean squared error (LMMSE) estimator. It learns the channel's covariance from other channels of the scenario |
# | `"omp"` | Orthogonal matching pursuit, which picks paths from a grid |
# | `"nomp"` | Newtonised OMP, which also refines the paths off the grid |
# | `"crb_beams"` | The Cramér-Rao bound ([notebook 13](13_bound_and_ml.ipynb)): the least error that an unbiased estimator can have with these pilots. It needs the true paths, which a file of matrices lacks |
#
# The paper's scheme, `"esprit"`, sends its own pilots within the same budget. Those pilots need at least two RF chains
# at each end that has more than one antenna, so the next cell leaves ESPRIT out if there are fewer.

# %%
schemes = [mine, "ls", "lmmse", "omp", "nomp"]
example = Case(mine, 0, **setting)
if n_rf > 1 and (n_rf_ms > 1 or example.n_ms == 1):
    schemes.append("esprit")
if not channel_file:
    schemes.append("crb_beams")

run = Run(trials, seed, jobs, out)
cases = [Case(scheme, snr, **setting) for scheme in schemes for snr in snrs_db]
results = run.simulate(cases)
middle_snr = snrs_db[len(snrs_db) // 2]  # where we will look more closely

# %% tags=["hide-input"]
# Plot the results, and check that the budget was kept
# Alt text: NMSE against SNR for the LASSO and the baselines. With the default parameters,
#   NOMP is near the Cramér-Rao bound, and the linear baselines are far above the others.
show(results)
energies = [case["energy_sent"] for case in results.parameters["cases"]]
assert max(row.pilots for row in results.rows) <= slots
agree(
    "every scheme sends the same energy", energies, [slots * n_rf_ms] * len(cases), 1e-5
)
rivals = [
    row for row in results.select(snr_db=middle_snr).rows if row.scheme in schemes
]
best = min((row for row in rivals if row.scheme != "crb_beams"), key=lambda r: r.mean)
say(f"""
**What to see.** Each line is a mean over {trials} trials, and each band is its 95% interval. The legend gives the slots T
that a scheme really sent. At an SNR of {middle_snr:g} dB the LASSO has an NMSE of
{results.one(mine, snr_db=middle_snr).mean:.1f} dB, and least squares has {results.one("ls", snr_db=middle_snr).mean:.1f} dB.
The best baseline is `"{best.scheme}"`, with {best.mean:.1f} dB. Which baseline is best depends on the channels and on the
budget, so a new estimator should be shown beside several kinds of baseline.
""")

# %% [markdown]
# ## Is a difference real?
#
# Much of the width of a band comes from the channels: some draws are hard for every estimator. All schemes met the same
# channels, so that part of the variation cancels when we compare two schemes trial by trial. The function `paired`
# makes that comparison. It draws many random samples of the trials, with replacement, and uses the same sample for both
# schemes. It returns the difference between the schemes, with a 95% interval from the scatter of those samples. If the
# interval does not contain zero, chance is an unlikely explanation of the difference.


# %%
def gap_db(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return 10 * np.log10(first / second)


ours = results.batches(results.one(mine, snr_db=middle_snr))
for name in ("lmmse", "omp", "nomp"):
    theirs = results.batches(results.one(name, snr_db=middle_snr))
    gap, low, high = paired(ours, theirs, gap_db)
    print(f"LASSO minus {name:<6}{gap:6.1f} dB  [{low:.1f}, {high:.1f}]")

# %% [markdown]
# A negative difference means that the LASSO has the lower error.
#
# ## What happens along another axis?
#
# The horizontal axis can be any field of `Case`, such as `n_bs`, `n_rf` or `slots`, or any option of a scheme. Here we
# vary the budget. Each baseline chooses its settings again at every point.

# %%
budgets = [slots // 2, slots, 2 * slots]
cases = [
    Case(scheme, middle_snr, **setting | {"slots": budget})
    for scheme in (mine, "omp", "nomp")
    for budget in budgets
]
along_slots = run.simulate(cases)

# %% tags=["hide-input"]
# Plot the error against the budget
# Alt text: NMSE against the budget of pilot slots for the LASSO, OMP and NOMP. All three
#   improve as the budget grows.
show(along_slots, "slots")

# %% [markdown]
# **What to see.** Doubling the budget doubles the pilot energy, which lowers the NMSE by 3 dB if the error is
# proportional to the noise. The NMSE falls by more than that if the estimator had too few measurements, and by less if
# its error is set by something other than the noise, such as its grid.
#
# ## What else can we measure?
#
# The NMSE is one metric among several. `"ase"` is the spectral efficiency of the paper's eq. (27), `"ber"` is the bit error rate, and
# `"seconds"` is the time of one estimate. You can add a metric of your own as a function of the true and the estimated
# channel. Our example is the correlation between the two channels, which ignores an error in scale.


# %%
def correlation(H: np.ndarray, H_hat: np.ndarray) -> float:
    return abs(np.vdot(H, H_hat)) / (np.linalg.norm(H) * np.linalg.norm(H_hat) + 1e-30)


metric = Metric.from_function(correlation, "Correlation", higher_is_better=True)
cases = [Case(s, snr, **setting) for s in (mine, "ls", "nomp") for snr in snrs_db]
scores = run.simulate(cases, ["ase", metric])
for name in ("ase", "Correlation"):
    print(scores.select(metric=name).table(), end="\n\n")

# %% [markdown]
# Several decibels of NMSE can make little difference to the rate, because the estimate affects the rate only through
# the beams that are chosen from it, and nearly correct beams lose little. It is therefore worth reporting both the NMSE
# and the rate.
#
# ## What about panels and subcarriers?
#
# A *panel* is a planar array, with rows and columns of antennas. *Subcarriers* are the evenly spaced frequencies on
# which orthogonal frequency-division multiplexing (OFDM) transmits at the same time.
# [Notebook 19](19_any_sounding.ipynb) explains both, and a `Sounding` describes them to the library. Give the
# `Sounding` to the `Scenario`, together with an array of channels or a function that draws a random channel. The
# subcarriers are then the last axis of $\mathbf{Y}$ and of $\mathbf{H}$, and OMP uses one set of directions for all of
# them.

# %%
panels = Sounding(Array(8, 4), Array(4, 2), frequencies=1e6 * np.arange(12))
ofdm = Scenario("OFDM", random_wideband_paths, panels)
names = ("ls", "lmmse", "omp", "nomp", "crb_beams")
cases = [Case(name, 0, n_paths=3, channel=ofdm, slots=32) for name in names]
print(Run(10, seed).simulate(cases).table())

# %% [markdown]
# NOMP is close to the bound here, and far ahead of OMP. NOMP is not confined to a grid. It also fits only one gain and
# one delay for each path, whereas OMP fits a separate gain on every subcarrier.
#
# ## What if the estimator is not written in Python?
#
# A `Run` can write its measurements and channels to a file, for use in MATLAB or for training a neural network. Your
# program reads that file and saves its estimates, and `score` then runs the baselines on the same stored measurements.
# Here NumPy plays the part of the outside program, and computes the least-squares estimate. That estimate must have the
# same NMSE as `"ls"`.

# %%
temporary = tempfile.TemporaryDirectory()
path = Path(temporary.name, "test.npz")  # or .mat, or .h5
run.write_dataset(path, [Case("omp", snr, **setting) for snr in snrs_db])

data = dict(np.load(path))  # the outside program begins here
H_hat = np.linalg.pinv(data["W"].conj().T) @ data["Y"] @ np.linalg.pinv(data["F"])

# %% tags=["hide-input"]
# Score the outside estimates, and compare them with the baselines of the first run
outside = score(path, {"Outside": H_hat}, schemes=[])
theirs, ls, omp = (
    [row.mean for row in (results + outside).select(scheme=name).rows]
    for name in ("Outside", "ls", "omp")
)
agree("the outside estimate scores as least squares does", theirs, ls, 1e-4)
differ("the outside estimate scores as OMP does", theirs, omp, 1e-4)
print((results.select(scheme="ls") + outside).table())

# %% [markdown]
# The commands `mmwave-esprit dataset` and `mmwave-esprit score` do the same from a shell.
# [The manual](../docs/data-sets.md) has complete examples for MATLAB and PyTorch.
#
# ## How do the results get into a paper?
#
# `save_figure` draws a figure that is one IEEE column wide, with embedded fonts and with curves that can be told apart in
# grey. `latex` returns a table with the intervals, in which the best value of each column is bold.

# %%
folder = Path(str(out or temporary.name))
results.save_figure(folder / "comparison.pdf")
results.save_figure(folder / "comparison.png")
(folder / "comparison.tex").write_text(results.latex(), encoding="utf-8")
print(*results.latex().splitlines()[3:9], sep="\n")

# %% tags=["hide-input"]
# Show the saved figure
# Alt text: The first comparison of this notebook, drawn one column wide, with its legend
#   under the axes.
display(Image((folder / "comparison.png").read_bytes(), width=380))

# %% [markdown]
# ## What we learnt
#
# An estimator is one function of $\mathbf{Y}$, $\mathbf{W}$, $\mathbf{F}$ and the noise variance. A budget of slots gives
# every scheme the same energy, and lets each baseline choose settings that suit the arrays. Because all schemes meet the
# same channels, a paired interval shows whether a difference is more than chance.
#
# **Try this**
#
# 1. Vary the LASSO's option `weight`, and print the NMSE for each value. Why must you not choose the best value on the
#    trials that you report?
# 2. Derive the NMSE of least squares without noise, if the beams are orthonormal and the entries of the channel are
#    uncorrelated. Check it with a `Scenario` of independent Gaussian entries.

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
cases = [
    Case(mine, middle_snr, options={"weight": weight}, **setting)
    for weight in (0.1, 0.3, 1, 3, 10)
]
tuning = Run(10, seed + 1).simulate(cases)
print(tuning.table("weight"))
assert len({row.mean for row in tuning.rows}) == len(cases)
say("""
**Answer 1.** A large weight shrinks the true gains, and a small one leaves more noise in the estimate. If you chose the
best weight on the trials that you report, its score would include the luck of those trials, which no baseline was allowed
to use. Tune on other channels. Here another seed draws them, but a file of channels must be split into two parts.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
white = Scenario("white", lambda rng: rng.standard_normal((16, 8, 2)) @ [1, 1j])
case = Case("ls", 200, channel=white, options={"n_beams": (8, 6)})
ratio = 10 ** (Run(100).simulate([case]).rows[0].mean / 10)
agree("the NMSE is the share that was not measured", ratio, 1 - 8 * 6 / (16 * 8), 0.03)
say(f"""
**Answer 2.** Least squares returns W Wᴴ H F Fᴴ, the projection of the channel onto the measured subspace. Uncorrelated
entries put equal power into every dimension, so the NMSE is the share of the dimensions that were not measured. With 8 x 6
beams on 16 x 8 antennas, that share is 1 - 48/128 = 0.625, and the simulation gives {ratio:.2f}.
""")

# %% [markdown]
# ## Read on
#
# [The manual](../docs/adding-an-estimator.md) lists every baseline and the rules by which it chooses its settings.
#
# **Next:** [Ray-traced city links](16_city_links.ipynb).
