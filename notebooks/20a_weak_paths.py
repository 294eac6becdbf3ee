# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Adaptive training: finding the weak paths
#
# [Notebook 20](20_scan_then_aim.ipynb) showed that aimed beams measure a path far more accurately than random beams do.
# But a scheme can aim only at the paths that it has found, and a weak path may be hidden in the noise of the first
# scan. How much does a missed path cost, and how should adaptive beam training search for it?
#
# This chapter is our own work. The hardware is perfect and nothing moves. The last plot shows stored results, which
# `mmwave-esprit reproduce adaptive` simulates again.

# %% tags=["parameters", "hide-input"]
# The size of the run
trials = 1
seed = 0
jobs = 1
out = None
scheduler = None

# %% tags=["hide-input"]
# Imports
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from mmwave_lib import Paths
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.model.arrays import steering_matrix
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.model.link import Beams, Hardware, Link
from mmwave_lib.schemes.adaptive import adaptive, scan
from mmwave_lib.study.lesson import differ, find_drawings, say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.results import Results
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## What does a missed path cost?
#
# We use the channel of notebook 20, which has four strong paths and a weak fifth one, at an SNR of 0 dB. We vary the
# power of the fifth path, and run adaptive beam training eight times at each power.

# %% tags=["lesson"]
aoa, aod = np.radians([[-41, 8, 27, -12, 45], [16, -33, 48, 5, -10]])
truth = Paths(aoa, aod, [0.7, 0.5j, -0.4, 0.3, 0.055])
channel = truth.channel(64, 64)

# %% tags=["lesson", "hide-input"]
# Draw the NMSE against the fifth path's power
# Alt text: NMSE against the power of the fifth path. Runs that miss the path lie near the line of its power, and
#   runs that find it lie lower.
from drawings.style import BLUE, RED

levels, by_level = np.array([-40, -34, -30, -27, -24, -20]), []
_, axes = plt.subplots(figsize=(7, 3), layout="constrained")
for level in levels:
    H = Paths(aoa, aod, [*truth.gains[:4], 10 ** (level / 20)]).channel(64, 64)
    links = [Link(H, Hardware(), 1, np.random.default_rng(k)) for k in range(8)]
    fits = [adaptive(link, n_paths=0, counted=True) for link in links]
    errors = 10 * np.log10([nmse(H, each.channel(64, 64)) for each in fits])
    complete = np.array([len(each) == 5 for each in fits])
    by_level.append(int(complete.sum()))
    for chosen, marker, colour in ((complete, "o", BLUE), (~complete, "x", RED)):
        axes.plot(np.full(chosen.sum(), level), errors[chosen], marker, color=colour)
axes.plot([], [], "o", color=BLUE, label="The path is found")
axes.plot([], [], "x", color=RED, label="It is missed")
axes.plot(levels, levels, "k:", lw=1, label="Its power")
axes.set(xlabel="Power of the fifth path (dB)", ylabel="NMSE (dB)")
axes.legend()
plt.show()
assert by_level[0] == 0 and by_level[-1] == 8

# %% [markdown]
# **What to see.** When the path is missed, all of its power becomes error, so the NMSE rises to about that power. The
# harm is greatest at intermediate powers, because a strong path is always found and a very weak path contributes
# little.
#
# ## How many slots should the search get?
#
# Recall that the *search* is the scan and the probes together. Its *illumination* $I$ is the total energy that it would
# receive from a path of gain 1. A path of power $p$ therefore contributes the energy $p I$ to the measurements. It is
# detected if $p I / \sigma^2$ exceeds a threshold $q_0$, which is set so that noise alone rarely reaches it
# ([notebook 13a](13a_errors_and_order.ipynb#Where-should-the-threshold-lie?)). The search thus misses the paths whose
# power is below
#
# $$p_0 = \frac{q_0 \sigma^2}{I}.$$
#
# In the paper's channel model, the gains are complex Gaussian. The power of each path is then exponentially distributed
# with the mean $1 / L$, so its probability density is $L e^{-L p}$. For the small powers that are missed, this density
# is approximately $L$. To find the expected power that is lost, we integrate $p$ times this density up to $p_0$, and
# multiply by the number of paths:
#
# $$L \int_0^{p_0} p \cdot L dp = \frac{L^2 p_0^2}{2} = \frac{L^2 q_0^2 \sigma^4}{2 I^2}.$$
#
# The illumination is proportional to the length of the search, so doubling that length divides this error by *four*.
# Doubling the number of aimed slots only halves the error of the paths that have been found. The error from missed
# paths also grows as $\sigma^4$, whereas the error of the found paths grows as $\sigma^2$, so a lower SNR calls for a
# longer search.
#
# Adaptive beam training estimates the SNR from its first scan, and then divides the slots so that the sum of the two
# errors is smallest. It gives the search at least about 70% of the slots. We tuned this minimum on the
# [city links](16_city_links.ipynb#Was-adaptive-beam-training-tuned-to-these-links?), which have more weak paths than
# this model predicts.
#
# ## Where should a probe look?
#
# After the scan, we subtract the detected paths from the measurements. The residual has many peaks that are below the
# threshold. Most are noise, but one of them may be a weak path. A **probe** is a slot that steers beams at a few of
# these candidates. We want to probe the directions in which we expect the most power to be missing.
#
# Take one pair of directions, and fit the gain of a path there to the residual by least squares. The estimate $\hat{g}$
# equals the true gain plus Gaussian noise of variance $\sigma^2 / I$, where $I$ is now the illumination of this pair.
# The height of the peak, measured in noise variances, is
#
# $$q = \frac{\lvert \hat{g} \rvert^2 I}{\sigma^2}.$$
#
# **How probable is a path?** The squared magnitude of a complex Gaussian variable with zero mean is exponentially
# distributed. If there is no path, $\lvert \hat{g} \rvert^2$ has the mean $\sigma^2 / I$, so $q$ is exponentially
# distributed with the mean 1. If there is a path, its Gaussian gain adds the variance $1 / L$ to $\hat{g}$. Then $q$ is
# exponentially distributed with the mean $1 + s$, where $s = I / (L \sigma^2)$. The probability density of $q$ with a
# path, divided by that without a path, is
#
# $$\frac{e^{-q / (1 + s)} / (1 + s)}{e^{-q}} \approx \frac{e^q}{s} \propto \frac{e^q}{I}.$$
#
# The approximation holds because a typical path is far stronger than the noise, so that $s$ is much larger than both 1
# and $q$. The *odds* of a path are the probability that there is one, divided by the probability that there is none. By
# Bayes' rule, the odds after the scan are this ratio times the odds before it, which were the same in all directions.
# The odds are small, so they are nearly equal to the probability of a path, which is therefore proportional to
# $e^q / I$.
#
# **How strong would the path be?** If there is a path, its true gain is $\hat{g}$ with an uncertainty of variance
# $\sigma^2 / I$. Its expected power is therefore $\lvert \hat{g} \rvert^2 + \sigma^2 / I = (1 + q) \sigma^2 / I$.
#
# The expected missing power is the product of the probability and the power. We call it the **priority** of the pair of
# directions:
#
# $$\text{priority} \propto \frac{e^q}{I} \cdot \frac{1 + q}{I}.$$
#
# A high peak has a high priority, and so does a direction that has received little illumination so far. The next cells
# compute the priority after a scan of 117 slots, which is the length of the first scan in a training of 300.


# %% tags=["lesson"]
class Recorded(Link):
    """A link that keeps the beams at both ends and the outputs of each round."""

    rounds: tuple = ()

    def measure(self, bs: Beams, ms: Beams, *pilots: object, **how: bool) -> np.ndarray:
        outputs = super().measure(bs, ms, *pilots, **how)
        self.rounds += ((bs.matrix, ms.matrix, outputs.T.ravel()),)
        return outputs


# %% tags=["lesson"]
sines = np.arange(-64, 64) / 64
responses = steering_matrix(np.arcsin(sines), range(64))


def after_scan(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """q and the priority of every pair of directions, after a scan of 117 slots."""
    link = Recorded(channel, Hardware(), 1, np.random.default_rng(seed))
    strong = scan(link, 4, slots=117).channel(64, 64)  # the four strong paths
    W, F, y = link.rounds[0]
    F = F.repeat(4, axis=1)  # the four outputs of a slot share the MS's beam
    residual = y - np.sum(W.conj() * (strong @ F), axis=0)
    at_bs, at_ms = W.conj().T @ responses, F.T @ responses.conj()  # outputs x sines
    illumination = abs(at_bs.T) ** 2 @ abs(at_ms) ** 2
    q = abs((at_bs.T * residual.conj()) @ at_ms) ** 2 / illumination  # σ² is 1
    return q, np.exp(q) * (1 + q) / illumination**2


# %% tags=["lesson", "hide-input"]
# Draw the residual's peaks, and the pairs of highest priority
# Alt text: Left, a map of the residual with many similar peaks. Right, the few pairs of directions with the highest
#   priority, which include the weak path.
q, priority = after_scan(seed=0)
_, (peaks, best) = plt.subplots(
    1, 2, figsize=(9, 3.8), sharex=True, sharey=True, layout="constrained"
)
image = peaks.pcolormesh(sines, sines, q, cmap="Blues", vmin=2, vmax=10)
plt.colorbar(image, ax=peaks, label="q")
rows, columns = np.nonzero(priority > np.quantile(priority, 0.99))
best.plot(sines[columns], sines[rows], "s", color=BLUE, ms=2)
titles = ("The residual of the four strong paths", "The 1% of highest priority")
for axes, title in zip((peaks, best), titles, strict=True):
    axes.plot(np.sin(aod[-1]), np.sin(aoa[-1]), "o", mfc="none", mec=RED, ms=14, mew=2)
    axes.set(title=title, xlabel="Sine of the AoD", aspect="equal")
peaks.set_ylabel("Sine of the AoA")
plt.show()

# %% [markdown]
# **What to see.** The ring marks the weak path. On the left, its peak is one among many. The right plot shows the 1% of
# the pairs of directions that have the highest priority, and the weak path is among them. These candidates are few
# enough to test with steered beams.
#
# In a probe slot, the BS steers its four RF chains at four angles of arrival. The MS adds the steering vectors of four
# angles of departure. It keeps only the phase of each entry of the sum, so that all its antennas transmit the same
# power, and the resulting beam still sends most of that power towards the four angles. One slot thus tests 16 pairs of
# directions. The BS chooses the pairs with the highest priority. It then lowers their priority, because they will now
# be illuminated, and plans the next slot.

# %% tags=["lesson", "hide-input"]
# Check that the candidates include the weak path, and that the library probes them
weak = tuple(abs(sines - np.sin(angle)).argmin() for angle in (aoa[-1], aod[-1]))
priorities = [after_scan(seed)[1] for seed in range(30)]
listed = np.mean([each[weak] > np.quantile(each, 0.99) for each in priorities])
assert listed > 0.3
differ("the candidates include it only by chance, once in 100", 0.01, listed, 0.5)

# The library's run, on the noise of the picture. It ends on three rounds of probes and two aimed rounds.
link = Recorded(channel, Hardware(), 1, np.random.default_rng(0))
found = adaptive(link, 5)
W, F, _ = link.rounds[-5]
at_bs, at_ms = abs(responses.T @ W.conj()) ** 2, abs(responses.conj().T @ F) ** 2
illumination = at_bs.reshape(128, -1, 4).sum(axis=2) @ at_ms.T
favour = illumination[rows, columns].mean() / illumination.mean()
assert favour > 3
probes = sum(F.shape[1] for _, F, _ in link.rounds[-5:-2])
bits = 7 * (4 * probes + 2 * len(found))
say(f"""
Over 30 scans with different noise, the weak path is among the candidates in {listed:.0%}, where chance would give 1%.
The library's first round of probes illuminates the candidates {favour:.0f} times as strongly as the average pair of
directions.

The feedback must tell the MS four angles for each probe slot, and one angle per path for each aimed round. With seven
bits per angle, this run needs **about {round(bits, -2):,} bits of feedback**. We count no slots and no delay for them,
just as the paper counts none for the feedback of ACS.
""")

# %% [markdown]
# ## How few slots are enough?
#
# Better training can also be used to save slots. How many slots does adaptive beam training need to match ESPRIT and
# NOMP, when each of those has 300? The energy of each slot stays the same, so a shorter training also sends less
# energy.


# %% tags=["hide-input"]
# Simulate shorter trainings
# Alt text: The NMSE of adaptive beam training against its number of slots at three SNRs. It crosses the level of ESPRIT
#   near 30 slots, and that of NOMP later.
def against_slots(axes: Axes, table: Results) -> None:
    for scheme, dashes in (("esprit", "-"), ("nomp", "--")):
        look = SCHEMES[scheme]
        line = {"color": look.colour, "ls": dashes, "lw": 1}
        axes.axhline(table.one(scheme).mean, label=f"{look.label}, 300 slots", **line)
    draw_curves(axes, table.select(scheme="adaptive"), x="pilots")


budgets = {
    0: (28, 32, 36, 44, 64, 96),
    10: (20, 24, 28, 32, 40, 48),
    20: (16, 20, 24, 28),
}
cases = [Case("esprit", snr) for snr in budgets]
cases += [Case("nomp", s, options={"n_beams": (40, 30), "energy": 4}) for s in budgets]
for snr in budgets:
    for slots in budgets[snr]:
        cases.append(Case("adaptive", snr, options={"counted": True, "slots": slots}))
results = run.simulate(cases, name="adaptive, slots")
name, title = "adaptive_slots", "How few slots are enough? L = 5"
by_slots = publish(run, name, title, results, against_slots, x="pilots", split="snr_db")


def fewest(rival: str) -> str:
    """At each SNR, the fewest slots tried whose whole interval is below the rival's mean."""
    counts = []
    for snr in budgets:
        level = by_slots.one(rival, snr_db=snr).mean
        rows = by_slots.select(scheme="adaptive", snr_db=snr).rows
        enough = (row.pilots for row in rows if row.ci_high < level)
        counts.append(min(enough, default=f"over {rows[-1].pilots}"))
    return "{}, {} and {}".format(*counts)


say(f"""
**What to see.** The horizontal lines are ESPRIT and NOMP with 300 slots. At SNRs of 0, 10 and 20 dB, adaptive beam
training beats ESPRIT with {fewest("esprit")} slots, and NOMP with {fewest("nomp")} slots. These are the smallest
budgets tried for which its whole interval lies below the line.

At an SNR of 20 dB the curve drops abruptly, and its interval is very wide just before the drop. Most trials are already
very accurate there, and the mean is dominated by the few trials that fail completely.
""")

# %% [markdown]
# ## What we learnt
#
# A missed path adds its whole power to the error, so adaptive beam training spends about 70% or more of its slots on
# searching, and the rest on aiming. Its probes steer beams at the directions in which the most power is expected to be
# missing. On an ideal link with free feedback, it matches the accuracy of ESPRIT with about a tenth of the slots, and
# that of NOMP with a third of the slots or fewer.
#
# **Try this**
#
# 1. Run `adaptive` on the channel above with `slots=60`. How often is the weak path missed? Compare its power with the
#    NMSE of those runs.
# 2. Derive the expected power that the search misses without approximating the density $L e^{-L p}$ by $L$. How large
#    is the error of the approximation for $L = 5$ and $p_0 = 0.01$?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
short = [
    adaptive(
        Link(channel, Hardware(), 1, np.random.default_rng(k)),
        n_paths=0,
        slots=60,
        counted=True,
    )
    for k in range(12)
]
errors = [nmse(channel, each.channel(64, 64)) for each in short if len(each) == 4]
power = np.sum(abs(truth.gains) ** 2)
error, lost = 10 * np.log10([np.mean(errors), abs(truth.gains[-1]) ** 2 / power])
assert len(errors) >= 4 and 0 < error - lost < 2
say(f"""
**Answer 1.** The weak path is missed in {len(errors)} of 12 runs. Its power relative to the channel's is {lost:.1f} dB,
which accounts for most of the NMSE of those runs, {error:.1f} dB.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
L, p0 = 5, 0.01
exact, approximate = 1 - np.exp(-L * p0) * (1 + L * p0), L**2 * p0**2 / 2
powers = abs(complex_normal(np.random.default_rng(0), (100_000, L), 1 / L)) ** 2
simulated = np.mean(np.sum(powers * (powers < p0), axis=1))
assert abs(simulated / exact - 1) < 0.02
say(f"""
**Answer 2.** Integrating L · p · L exp(-Lp) by parts from 0 to p₀ gives 1 - (1 + Lp₀) exp(-Lp₀). The first term of its
Taylor series is L²p₀² / 2, as in the text. Here the exact value is {exact:.5f}, and 100,000 random channels give
{simulated:.5f}. The approximation is {approximate / exact - 1:.0%} too high.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Appendix: the published baselines](21_published_baselines.ipynb).
#
# **Further reading for Part III**
#
# - M. Haardt and J. A. Nossek, "Simultaneous Schur decomposition of several nonsymmetric matrices to achieve automatic
#   pairing in multidimensional harmonic retrieval problems", *IEEE Transactions on Signal Processing*, 1998. ESPRIT in
#   more than two dimensions.
# - M. Giordani, M. Polese, A. Roy, D. Castor and M. Zorzi, "A tutorial on beam management for 3GPP NR at mmWave
#   frequencies", *IEEE Communications Surveys & Tutorials*, 2019. How 5G sweeps beams and reports on them.
# - S.-E. Chiu, N. Ronquillo and T. Javidi, "Active learning and CSI acquisition for mmWave initial alignment", *IEEE
#   Journal on Selected Areas in Communications*, 2019. Choosing each beam from the measurements made so far.
