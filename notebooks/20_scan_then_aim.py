# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Compressive and adaptive beam training
#
# The purpose of an array is to concentrate power. A beam steered with 64 antennas delivers 64 times the power of a
# single antenna, and this **beamforming gain** is available at each end of the link. The paper's training does not use
# it, because each slot transmits from three antennas and receives on three. We cannot steer a beam before we know where
# the paths are, but halfway through the training we already know most of them. How much can we gain by aiming the
# remaining slots at those paths?
#
# This chapter and the next derive two schemes of our own, which [notebook 15](15_fair_comparison.ipynb) introduced.
# They use the paper's hardware, slots and energy. The **scan** uses random beams on the whole array, which is known as
# *compressive training*. **Adaptive beam training** begins with a scan, and then steers its beams at the paths that it
# has found. Both use the maximum-likelihood estimator of [notebook 19](19_any_sounding.ipynb). Here we derive the
# accuracy of random beams and of aimed beams. [Notebook 20a](20a_weak_paths.ipynb) explains how adaptive beam training
# finds the weak paths. In both chapters the hardware is perfect and nothing moves.
#
# The plots that average many trials show stored results, which `mmwave-esprit reproduce adaptive` simulates again.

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

from mmwave_lib import Array, Paths, Sounding, estimate
from mmwave_lib.analysis.bounds import cramer_rao
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.model.arrays import steering_matrix
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.model.link import Beams, Hardware, Link
from mmwave_lib.reproduce import write_sequels
from mmwave_lib.schemes.adaptive import adaptive, scan
from mmwave_lib.study.data import published_points
from mmwave_lib.study.lesson import agree, differ, find_drawings, say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.results import Results
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## Does aiming help, with one path and 16 antennas?
#
# Let one path of gain $g$ arrive at a linear array of 16 antennas, with the phase increment $\mu$ and the steering
# vector $\mathbf{a}(\mu)$. The receiver has one RF chain. In slot $t$ it sets its phase shifters to a beam
# $\mathbf{w}_t$ of norm 1, and measures one number:
#
# $$y_t = g \mathbf{w}_t^H \mathbf{a}(\mu) + n_t.$$
#
# The maximum-likelihood estimator computes the measurements that each candidate $\mu$ would give, and keeps the
# candidate that matches $\mathbf{y}$ best. It must know the beams, but it does not matter how they were chosen. We may
# therefore choose later beams from earlier measurements. We compare three ways to spend 24 slots. The first uses only
# random beams. The other two use 12 random beams to estimate $\mu$, and then steer 12 beams either straight at the
# estimate or slightly to either side of it. The angle between such a beam and the estimate is called its **squint**.


# %% tags=["lesson"]
def steering(mu: np.ndarray) -> np.ndarray:
    return np.exp(1j * np.outer(np.arange(16), mu))  # antennas x directions


def fit(W: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray]:
    """The likeliest phase increment, and the channel that it gives."""
    patterns = W.conj().T @ candidates  # slots x directions
    matched, energy = patterns.conj().T @ y, np.sum(abs(patterns) ** 2, axis=0)
    best = np.argmax(abs(matched) ** 2 / energy)
    return increments[best], candidates[:, best] * matched[best] / energy[best]


def train(squint: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Beams and measurements. The last 12 beams point `squint` beamwidths aside."""
    W = 1j ** rng.integers(4, size=(16, 24)) / 4  # random multiples of 90°
    noise = complex_normal(rng, (24,), 0.1)
    if squint is not None:
        mu, _ = fit(W[:, :12], W[:, :12].conj().T @ h + noise[:12])
        sides = np.tile([1, -1], 6) * 2 * np.pi / 16  # a beamwidth is 2π / 16
        W[:, 12:] = steering(mu + squint * sides) / 4
    return W, W.conj().T @ h + noise


increments = np.linspace(-np.pi, np.pi, 2048, endpoint=False)
candidates, h = steering(increments), steering(0.7)[:, 0]
rng, error = np.random.default_rng(1), {}
trainings = {"all random": None, "aimed straight": 0, "aimed to either side": 0.35}
for name, squint in trainings.items():
    ratios = [nmse(h, fit(*train(squint))[1]) for _ in range(150)]
    error[name] = 10 * np.log10(np.mean(ratios))
    print(f"{name:<21} NMSE {error[name]:.0f} dB")

# %% tags=["lesson", "hide-input"]
# Check our fit against the library's
assert error["aimed to either side"] < error["aimed straight"] - 3

W, y = train(0.35)
library = estimate(y[:, None], 1, sounding=Sounding(Array(16), combiner=W))
ours, theirs = fit(W, y)[1], library.channel(16, 1)[:, 0]
agree("the library finds the same channel as our fit", ours, theirs, tolerance=0.01)
differ("a fit told the wrong beams finds that channel", fit(W[:, ::-1], y)[1], theirs)

# %% tags=["lesson", "hide-input"]
# Draw the beams of that last training
# Alt text: The gain of two random beams, which is low in all directions, and of two aimed beams, which peak at 16
#   on either side of the path.
_, plots = plt.subplots(
    1, 2, figsize=(9.5, 2.7), dpi=85, sharey=True, layout="constrained"
)
for axes, title, chosen in zip(
    plots,
    ("Two random beams", "The two aimed beams"),
    (W[:, :2], W[:, -2:]),
    strict=True,
):
    axes.plot(increments, np.abs(candidates.T @ chosen.conj()) ** 2)
    axes.axvline(0.7, color="k", ls=":", label="The path")
    axes.set(title=title, xlabel="Phase increment (radians)")
plots[0].set_ylabel("Beamforming gain")
plots[1].legend()
plt.show()

# %% [markdown]
# **What to see.** A random beam spreads its gain over all directions, with a mean of 1, whereas an aimed beam has a
# peak gain of 16. The printed errors show that aiming to either side of the path lowers the error by several decibels,
# with the same slots and the same noise level. Aiming *straight at* the path hardly helps. We explain this below.
#
# ## What does a whole training look like?
#
# With arrays at both ends, the MS must also know where to steer. The MS sends a group of pilots, which we call a
# **round**. The BS fits paths to all its measurements so far, and tells the MS over a separate control link which beams
# to use in the next round. This message is called **feedback**. We assume that it takes no slots and arrives without
# errors.
#
# We run one training at an SNR of 0 dB. The channel has four strong paths, and a fifth that carries a three-hundredth
# of the power.


# %% tags=["lesson"]
class Recorded(Link):
    """A link that keeps the BS's beams and the MS's beams of every round."""

    rounds: tuple = ()

    def measure(self, bs: Beams, ms: Beams, *pilots: object, **how: bool) -> np.ndarray:
        self.rounds += ((bs.matrix, ms.matrix),)
        return super().measure(bs, ms, *pilots, **how)


# %% tags=["lesson"]
aoa, aod = np.radians([[-41, 8, 27, -12, 45], [16, -33, 48, 5, -10]])
truth = Paths(aoa, aod, [0.7, 0.5j, -0.4, 0.3, 0.055])
channel = truth.channel(64, 64)

link = Recorded(channel, Hardware(), noise_var=1, rng=np.random.default_rng(0))
# With `counted`, the scheme estimates the number of paths and ignores `n_paths`
found = adaptive(link, n_paths=0, counted=True)
decibels = 10 * np.log10(nmse(channel, found.channel(64, 64)))
print(f"{len(found)} paths found, NMSE {decibels:.0f} dB")

# %% tags=["lesson", "hide-input"]
# Check that run, and draw its rounds in time
# Alt text: A timeline of 300 slots: a scan, three rounds of probes and two aimed rounds, with a feedback message
#   before each steered round.
from drawings import beams, training
from drawings.style import BLUE, GREY, RED

agree("it spends the paper's slots and energy", (link.slots, link.energy), (300, 1200))
agree("it finds all five paths", found.aoa, truth.aoa, tolerance=0.01)
lengths = [sent.shape[1] for _, sent in link.rounds]
names = ("Scan", "Probe 1", "Probe 2", "Probe 3", "Aim 1", "Aim 2")
training.rounds(dict(zip(names, [sum(lengths[:-5]), *lengths[-5:]], strict=True)))

# %% [markdown]
# **What to see.** Each orange arrow is a feedback message, and there are three kinds of round. The **scan** covers all
# directions and finds the strong paths. The **probes** steer beams in directions where the scan gave weak evidence of a
# further path. The scan and the probes together are the **search**. Only the last two rounds **aim** at the paths that
# have been found, in order to measure them accurately.
#
# Where does the power go in each round? Suppose that the BS receives with the beam $\mathbf{w}$ while the MS transmits
# $\mathbf{f}$. A path of gain 1, with the steering vectors $\mathbf{a}$ at the BS and $\mathbf{b}$ at the MS, then
# delivers the power $\lvert \mathbf{w}^H \mathbf{a} \rvert^2 \lvert \mathbf{b}^H \mathbf{f} \rvert^2$. We call the sum
# of this power over all the measurements of a round the **illumination** of that pair of directions.

# %% tags=["lesson", "hide-input"]
# Draw the illumination of each round
# Alt text: Six maps over the angles of arrival and departure. The scan is uniform, the probes are scattered spots,
#   and the aimed rounds are spots on the five paths.
grid = steering_matrix(np.arcsin(np.linspace(-1, 1, 257)), range(64))
figure, plots = plt.subplots(
    2, 3, figsize=(9, 5.5), dpi=75, sharex=True, sharey=True, layout="constrained"
)
for axes, title, (listening, sent) in zip(
    plots.ravel(), names, link.rounds[-6:], strict=True
):
    at_bs = (np.abs(grid.T @ listening.conj()) ** 2).reshape(257, -1, 4).sum(axis=2)
    total = at_bs @ (np.abs(grid.conj().T @ sent) ** 2).T
    image = axes.imshow(
        10 * np.log10(total + 1),
        origin="lower",
        extent=(-1, 1, -1, 1),
        vmin=25,
        vmax=50,
        cmap="Blues",
    )
    axes.scatter(
        np.sin(truth.aod),
        np.sin(truth.aoa),
        [260] * 4 + [110],
        c="none",
        ec="#D55E00",
        lw=1.5,
    )
    axes.set_title(f"{title}: {sent.shape[1]} slots")
figure.colorbar(image, ax=plots, label="Illumination (dB)", shrink=0.7)
figure.supxlabel("Sine of the AoD")
figure.supylabel("Sine of the AoA")
plt.show()

# %% [markdown]
# **What to see.** The rings mark the true paths, and the small ring marks the weak one. The scan illuminates all
# directions weakly. The probes illuminate scattered candidates. The aimed rounds concentrate their energy on the paths.
#
# ## How accurate is the scan?
#
# We derive the Cramér-Rao bound for one path, $\mathbf{H} = g \mathbf{a} \mathbf{b}^H$, between two arrays of $N = 64$
# antennas. We number the antennas from the middle of the array, so that their indices $m$ sum to zero. The derivative
# of $\mathbf{a}$ with respect to its phase increment has the entries $j m a_m$, and with this numbering it is
# orthogonal to $\mathbf{a}$. The reason is that their inner product is $j \sum_m m = 0$. Let $\tilde{\mathbf{a}}$ be
# this derivative, scaled to have the same norm as $\mathbf{a}$, and define $\tilde{\mathbf{b}}$ in the same way.
#
# The path has four real unknowns: the magnitude and the phase of its gain, and its two angles. A small error in each of
# them changes the channel matrix by a characteristic pattern.

# %% tags=["lesson", "hide-input"]
# Draw the four patterns
# Alt text: Four striped 64 by 64 matrices. The two for the gain are equally strong everywhere. The two for the
#   angles fade towards the middle of one array.
one = steering_matrix([0.06], np.arange(64) - 31.5)
slope = 1j * (np.arange(64)[:, None] - 31.5) * one / np.arange(64).std()
ways = {
    "The gain's magnitude": one @ one.conj().T,
    "The gain's phase": 1j * one @ one.conj().T,
    "The AoA": slope @ one.conj().T,
    "The AoD": one @ slope.conj().T,
}
_, plots = plt.subplots(1, 4, figsize=(10, 2.8), sharey=True, layout="constrained")
for axes, (title, change) in zip(plots, ways.items(), strict=True):
    axes.imshow(change.real, "RdBu", vmin=-1.7, vmax=1.7)
    axes.set(title=title, xlabel="MS antenna")
plots[0].set_ylabel("BS antenna")
plt.show()

# %% [markdown]
# **What to see.** The plots show the real parts of $\mathbf{a} \mathbf{b}^H$, $j \mathbf{a} \mathbf{b}^H$,
# $\tilde{\mathbf{a}} \mathbf{b}^H$ and $\mathbf{a} \tilde{\mathbf{b}}^H$. An error in the gain affects all entries
# equally. An error in an angle mainly affects the antennas at the ends of that array.
#
# Call these four patterns $\mathbf{P}_1$ to $\mathbf{P}_4$. The error of the estimated channel is a combination
# $\sum_k c_k \mathbf{P}_k$, with real coefficients $c_k$. The patterns are orthogonal when regarded as real vectors,
# and each has the squared norm $N^2$ of a channel of power 1. The NMSE is therefore $\sum_k c_k^2$, and it remains to
# find the variance of each $c_k$.
#
# Measurement $i$ uses the beams $\mathbf{w}_i$ and $\mathbf{f}_i$, so its derivative with respect to $c_k$ is
# $d_{ik} = \mathbf{w}_i^H \mathbf{P}_k \mathbf{f}_i$. In noise of variance $\sigma^2$, the Fisher matrix of
# [notebook 13](13_bound_and_ml.ipynb#What-limits-many-unknowns?) has the entries
#
# $$\frac{2}{\sigma^2} \mathrm{Re} \sum_i d_{ik}^\ast d_{il}.$$
#
# For the beams in this chapter, the terms with $k$ different from $l$ nearly cancel in the sum. The Fisher matrix is
# then diagonal, and we invert it entry by entry to get the Cramér-Rao bound:
#
# $$\mathbb{E} c_k^2 = \frac{\sigma^2}{2 I_k}, \qquad I_k = \sum_i \lvert \mathbf{w}_i^H \mathbf{P}_k \mathbf{f}_i \rvert^2.$$
#
# For $\mathbf{P}_1$ and $\mathbf{P}_2$, the sum $I_k$ is the illumination of the path, added over all the rounds.
#
# The scan sets every phase shifter to a random multiple of 90°. Each entry of $\mathbf{w}_i$ has the power $1 / N$, and
# each entry of $\mathbf{f}_i$ has the power $E / N$, where $E$ is the energy of a slot. Because the phases are random,
# the $N^2$ terms of $d_{ik}$ add in power, so $\lvert d_{ik} \rvert^2$ has the mean
# $N^2 \cdot (1 / N) \cdot (E / N) = E$. The four RF chains of the BS make $4T$ measurements in $T$ slots, so every
# $I_k$ is $4 T E$. If the paths are well separated, their errors add. A channel of $L$ paths with a total power of 1
# has $4 L$ such coefficients, each with the variance $\sigma^2 / (2 I_k)$, which gives
#
# $$\mathrm{NMSE} \approx 4 L \cdot \frac{\sigma^2}{2 \cdot 4 T E} = \frac{L \sigma^2}{2 T E}.$$
#
# The error depends only on the total energy $T E$. We compare this formula with the exact bound for the scan's beams,
# which the library computes.


# %% tags=["lesson"]
def bound(W: np.ndarray, F: np.ndarray) -> float:
    """The exact bound on the NMSE at σ² = 1, for the BS's beams and the MS's."""
    F = np.repeat(F, W.shape[1] // F.shape[1], axis=1)  # a slot's outputs share f
    sounding = Sounding(Array(64), Array(64), combiner=W, precoder=F, paired=True)
    return cramer_rao(truth, noise_var=1, sounding=sounding).nmse


scanned = Recorded(channel, Hardware(), 1, np.random.default_rng(0))
scan(scanned, 5)
power = np.sum(np.abs(truth.gains) ** 2)  # of our channel, which is not exactly 1
of_scan, formula = bound(*scanned.rounds[0]), 5 / (2 * 1200) / power
print(f"exact {10 * np.log10(of_scan):.1f} dB, formula {10 * np.log10(formula):.1f} dB")

# %% tags=["lesson", "hide-input"]
# Check the scan's formula
agree("the scan's bound is L σ² / 2TE", of_scan, formula, 0.1)
differ("the scan's bound is that of the gains alone", of_scan, formula / 2, 0.5)

# %% [markdown]
# ## How much could aiming gain?
#
# To see how much aiming could gain, imagine a scheme that is told roughly where the paths are, so that it spends no
# slots on searching. Such an idealised scheme is called **genie-aided**. It aims at each path in turn. A **steered
# beam**, $\mathbf{a} / \sqrt{N}$, has a beamforming gain of $N$. With $\mathbf{w} = \mathbf{a} / \sqrt{N}$ and
# $\mathbf{f} = \sqrt{E / N} \mathbf{b}$, the derivative $\mathbf{w}^H \mathbf{a} \mathbf{b}^H \mathbf{f}$ is
# $N \sqrt{E}$. A measurement then contributes $N^2 E$ to $I_k$ instead of $E$. But should the beams point straight at
# the path?

# %% tags=["lesson", "hide-input"]
# Draw a beam steered at a path, and two steered beside it
# Alt text: Left, a small change of direction hardly changes the amplitude at the peak of one beam. Right, it raises
#   the amplitude of one offset beam and lowers that of the other.
_, plots = plt.subplots(1, 2, figsize=(9.5, 3), sharey=True, layout="constrained")
for axes, title, aims in zip(
    plots, ("Straight at it", "To either side"), ([0], [-0.35, 0.35]), strict=True
):
    heard = (
        np.sqrt(
            beams.pattern(steering_matrix(np.arcsin(np.array(aims) / 32), range(64)))
        )
        / 64
    )
    axes.plot(32 * beams.SINES, heard, color=BLUE)
    axes.plot([0] * len(aims), heard[500], "o", color=GREY, label="Estimated direction")
    axes.plot(
        [32 * beams.SINES[502]] * len(aims),
        heard[502],
        "o",
        color=RED,
        label="True direction",
    )
    axes.set(title=title, xlim=(-1.3, 1.3), xlabel="Direction (beamwidths)")
plots[0].set_ylabel("Received amplitude")
plots[0].legend(loc="lower center")
plt.show()

# %% [markdown]
# **What to see.** The grey dot is the estimated direction of the path, and the orange dot is its true direction. On the
# left, the two give almost the same amplitude, because a beam is flat at its peak. This beam measures the gain well,
# but is insensitive to a small error in the direction. On the right, the error in direction raises the amplitude in one
# beam and lowers it in the other. Radar systems measure angles in this way, under the name **monopulse**.
#
# The formula for $I_k$ says the same. If the MS transmits along $\mathbf{b}$, then $I_4 = 0$, because
# $\tilde{\mathbf{b}}$ is orthogonal to $\mathbf{b}$. To measure the angle of departure, the MS must also transmit along
# $\tilde{\mathbf{b}}$. This vector is called the **difference beam**, because it is approximately the difference
# between the two beams on the right.
#
# The BS has four RF chains, so it can receive along $\mathbf{a}$ and $\tilde{\mathbf{a}}$ at the same time. The MS,
# however, must divide its energy. It gives a share $x$ to the steered beam and the rest to the difference beam. It
# alternates the sign between them from slot to slot, so that the BS can separate the two:
#
# $$\mathbf{f} = \sqrt{E / N} \left( \sqrt{x} \mathbf{b} \pm \sqrt{1 - x} \tilde{\mathbf{b}} \right).$$
#
# Each path gets $T / L$ slots. The patterns $\mathbf{P}_1$ to $\mathbf{P}_3$ contain $\mathbf{b}$, so they have
# $I_k = x N^2 T E / L$. The pattern $\mathbf{P}_4$ contains $\tilde{\mathbf{b}}$, so it has
# $I_4 = (1 - x) N^2 T E / L$. Adding $\sigma^2 / (2 I_k)$ over the four patterns and the $L$ paths gives
#
# $$\mathrm{NMSE} \approx \left( \frac{3}{2 x} + \frac{1}{2 (1 - x)} \right) \frac{L^2 \sigma^2}{N^2 T E}.$$
#
# The term in brackets is smallest at $x = 0.63$, where it equals 3.73 (exercise 2). The scan's NMSE divided by this one
# is $N^2 / (2 \cdot 3.73 L) = 549 / L$. For five paths, aiming can therefore gain up to 20 dB.


# %% tags=["lesson"]
def steered_and_difference(angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    steered, m = steering_matrix(angles, range(64)) / 8, np.arange(64)[:, None] - 31.5
    return steered, 1j * m * steered / m.std()


both = np.stack(steered_and_difference(truth.aoa), axis=2).reshape(64, 10)
at_bs = np.tile(both, 2)  # the BS hears both beams of a path, for each sign


def genie(x: float) -> float:
    """The exact Cramér-Rao bound of these beams, at σ² = 1."""
    b, difference = steered_and_difference(truth.aod)
    sides = [x**0.5 * b + sign * (1 - x) ** 0.5 * difference for sign in (1, -1)]
    return bound(at_bs, np.hstack(sides) * np.sqrt(1200 / 10))  # ten beams share T E


# %% tags=["lesson", "hide-input"]
# Check the genie's formula
of_genie, formula = genie(0.63), 3.73 * 5**2 / (64**2 * 1200) / power
agree("the genie's bound is 3.73 L² σ² / N²TE", of_genie, formula, 0.05)
differ("aiming almost straight at each path reaches it", genie(0.98), formula, 1)

# %% [markdown]
# ## Can the MS do this with equal amplitudes?
#
# The entries of the vector $\mathbf{f}$ above have different amplitudes, so some of the MS's amplifiers would have to
# deliver more power than others. To avoid this, the MS uses ordinary steered beams, and points them slightly to the
# left and to the right of the path in alternate slots. Two such beams are called an **auxiliary beam pair**. We choose
# their squint, the angle between each beam and the path, to minimise the bound.


# %% tags=["lesson"]
def beam_pair(squint: float) -> float:
    """The bound with this squint at the MS. A beamwidth is 1/32 in sine."""
    sines = np.sin(truth.aod) + np.array([[1], [-1]]) * squint / 32
    F = steering_matrix(np.arcsin(sines.ravel()), range(64)) / 8
    return bound(at_bs, F * np.sqrt(1200 / 10))


# %% tags=["lesson", "hide-input"]
# Draw what the pair loses to the genie
# Alt text: The loss of a beam pair against its squint is a U-shaped curve, with a minimum close to zero at 0.35
#   beamwidths.
squints = np.arange(0.1, 0.71, 0.05)
loss = 10 * np.log10([beam_pair(squint) / of_genie for squint in squints])
_, axes = plt.subplots(figsize=(6, 2.6), layout="constrained")
axes.plot(squints, loss, "o-", color=BLUE, ms=4)
axes.set(xlabel="Squint (beamwidths)", ylabel="Loss to the genie (dB)", ylim=(0, None))
plt.show()
assert np.isclose(squints[loss.argmin()], 0.35) and loss.min() < 0.5

# %% [markdown]
# **What to see.** With too little squint, the beams cannot measure the direction. With too much, little power reaches
# the path. At 0.35 beamwidths, the beam pair is within half a decibel of the genie-aided scheme, so the MS uses that
# squint. The BS points its four beams at closely spaced angles on both sides of the path.

# %% [markdown]
# ## What do the schemes achieve with 300 slots?
#
# Every scheme has the equal budget of [notebook 15](15_fair_comparison.ipynb#Equal-budgets). According to the two
# formulas, the genie-aided bound lies about 20 dB below the scan for five paths, and 17 dB below it for ten. Adaptive
# beam training should lie between the two, because it has to spend most of its slots on searching for the paths.

# %% tags=["hide-input"]
# Define how the plots are drawn
legend = {
    "esprit": "ESPRIT, the paper's scheme",
    "omp": "OMP, a baseline of the paper",
    "nomp": "NOMP, an off-grid baseline",
    "spread": "Spread training (scattered antennas)",
    "scan": "Scan (random beams)",
    "adaptive": "Adaptive beam training",
}


def with_genie(axes: Axes, table: Results) -> None:
    draw_curves(axes, table)
    curves = zip(table.curves().values(), axes.get_lines(), strict=True)
    entries = [(legend[rows[0].scheme], line) for rows, line in curves]
    if table.rows[0].n_paths == 5:  # ESPRIT runs as in the paper's Fig. 1a
        drawn = published_points("fig1a")["esprit", 4]
        look = {"ms": 11, "mfc": "none", "mec": "k", "zorder": 3}
        (rings,) = axes.plot(list(drawn), list(drawn.values()), "o", **look)
        entries.insert(1, ("ESPRIT, the authors' own points", rings))
    (genie,) = axes.plot(
        snrs, genie_db(table.rows[0].n_paths, np.array(snrs)), "k:", lw=1
    )
    entries.append(("Genie-aided bound", genie))
    labels, handles = zip(*entries, strict=True)
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.13), "ncols": 2}
    axes.legend(handles, labels, fontsize=8.5, frameon=False, handlelength=3, **place)


# %% tags=["hide-input"]
# Simulate six schemes on equal budgets
# Alt text: NMSE against SNR with five paths. NOMP, spread training and the scan coincide below ESPRIT and OMP. Adaptive
#   beam training lies between them and the genie-aided bound.
# Alt text: The same plot with ten paths. The ranking is the same, and every error is higher.
snrs = range(-10, 21, 5)
counted = {"counted": True}
options = {
    "esprit": {},
    "omp": {"n_beams": (40, 30), "energy": 4},
    "nomp": {"n_beams": (40, 30), "energy": 4},
    "spread": counted,
    "scan": counted,
    "adaptive": counted,
}


def genie_db(L: int, snr_db: np.ndarray) -> np.ndarray:
    """The formula above. A random channel's power has a mean inverse of L / (L - 1)."""
    return 10 * np.log10(3.73 * L**2 / (64**2 * 1200) * L / (L - 1)) - snr_db


full = {}
for L in (5, 10):
    cases = [Case(s, snr, L, options=options[s]) for s in options for snr in snrs]
    results = run.simulate(cases, name=f"adaptive, L = {L}")
    title = f"300 pilot slots of equal energy for every scheme, {L} paths, ideal link"
    full[L] = publish(run, f"adaptive_l{L}", title, results, with_genie)

# %% [markdown]
# **What to see.** The dotted line is the formula for the genie-aided scheme, multiplied by $L / (L - 1)$. The formula
# assumes a channel of power 1, but the NMSE divides by the power of each random channel, and the inverse of that power
# has the mean $L / (L - 1)$. From an SNR of about 10 dB, adaptive beam training runs parallel to the line. At lower
# SNRs the gap widens, as we should expect if the search misses more of the weak paths
# ([notebook 20a](20a_weak_paths.ipynb)). The scan, spread training and NOMP nearly coincide, so NOMP's curve is hidden
# behind the scan's. All three spread the same energy evenly over all directions, and from an SNR of 5 dB upwards the
# scan's formula, with the same factor, describes them all to about 1 dB.

# %% tags=["hide-input"]
# Read off the leads, and save the panel of the next chapter too
at_10 = {row.scheme: row.mean for row in full[5].select(snr_db=10).rows}
say(f"""
With five paths at an SNR of 10 dB, **the NMSE of adaptive beam training is {at_10["nomp"] - at_10["adaptive"]:.0f} dB
below that of NOMP**, the best baseline, and {at_10["esprit"] - at_10["adaptive"]:.0f} dB below that of ESPRIT. It is
{at_10["adaptive"] - genie_db(5, 10):.0f} dB above the genie-aided bound.
""")
if run.out:
    write_sequels("adaptive", run)

# %% [markdown]
# ## Whose ideas are these?
#
# Training with random phases, followed by a Newton refinement of the paths, is due to Marzi, Ramasamy and Madhow
# ("Compressive Channel Estimation and Tracking for Large Arrays in mm-Wave Picocells", 2016). Zhu, Choi and Heath
# applied monopulse to hybrid arrays in the form of auxiliary beam pairs ("Auxiliary Beam Pair Enabled AoD and AoA
# Estimation in Closed-Loop Large-Scale Millimeter-Wave MIMO Systems", 2017), and the paper cites their work. They
# compute each angle from the ratio of two received powers. ACS also chooses later beams from earlier measurements
# ([notebook 05](05_baselines.ipynb#ACS's-search)).
#
# Our own contributions are the probes, the rule that divides the slots, the joint fit of all the rounds, and the
# comparison with the paper's hardware and budget. We have not searched the literature thoroughly enough to claim that
# any of these is new.
#
# ## What we learnt
#
# With random beams, the NMSE is about $L \sigma^2 / (2 T E)$. On ideal hardware and at a high enough SNR, the scan,
# NOMP and spread training all come close to this value. Aimed beams can do far better, because they apply the
# beamforming gain to the few directions that matter. They should point slightly to either side of a path, so that they
# measure its direction as well as its gain.
#
# Adaptive beam training needs a feedback link, and it trains only one MS at a time. Its lead over NOMP is smaller on
# [channels with many paths](16_city_links.ipynb) and on
# [a realistic link](17b_realistic_link.ipynb#How-much-of-the-lead-is-left?).
#
# **Try this**
#
# 1. According to the two formulas, at how many paths does the genie-aided scheme stop being better than the scan?
# 2. Derive the share $x$ that minimises the NMSE of the genie-aided scheme, and the value of the bracket at that share.

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
even = (1 / 2) / (3.73 / 64**2)  # the L at which the two formulas are equal
assert round(even) == 549
say(f"""
**Answer 1.** The scan's error is proportional to L / 2. The error of the genie-aided scheme is proportional to 3.73 L²
/ 64², because the paths must share the slots. The two are equal at L = {even:.0f}, which is more paths than there are
slots. In practice, finding the paths becomes the limit at a much smaller L.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
best = 3**0.5 / (1 + 3**0.5)
shares = np.linspace(0.3, 0.9, 13)
assert abs(shares[np.argmin([genie(x) for x in shares])] - best) < 0.05
say(f"""
**Answer 2.** The derivative of the bracket is -3 / (2x²) + 1 / (2(1 - x)²). It is zero when x / (1 - x) = √3, which
gives x = √3 / (1 + √3) = {best:.2f}. The bracket is then (1 + √3)² / 2 = 2 + √3 =
{3 / (2 * best) + 1 / (2 * (1 - best)):.2f}. The exact bound, `genie(x)`, has its minimum at the same share.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Adaptive training: finding the weak paths](20a_weak_paths.ipynb).
