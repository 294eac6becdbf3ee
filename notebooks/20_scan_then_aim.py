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
# An array is built to concentrate power. A beam steered with 64 antennas delivers 64 times what one antenna does, and
# this **beamforming gain** is there at each end of the link. The paper's training gives it up: it sends from three
# antennas, and listens to three. You cannot steer a beam until you know where to, but halfway through the training we
# *do* know. What if the training aims at what it has found?
#
# This notebook derives two schemes of our own, beyond the paper, on its hardware, slots and energy. The **scan** sends
# random beams on the whole array, which the field calls *compressive training*. **Adaptive beam training** scans for a
# while, and then steers its beams at the paths. Both use the maximum-likelihood estimator of
# [notebook 19](19_any_sounding.ipynb). The hardware is perfect here, and nothing moves.
#
# The plots of many trials are stored runs, which `mmwave-esprit reproduce adaptive` makes afresh.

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
from mmwave_lib.schemes.adaptive import adaptive, scan
from mmwave_lib.study.data import published_points
from mmwave_lib.study.lesson import agree, differ, find_drawings, say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.results import Results
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)
rng = np.random.default_rng(0)

# %% [markdown]
# ## Does aiming pay, with one path and 16 antennas?
#
# Let one path of gain $g$ reach a line of 16 antennas, with the phase increment $\mu$ and the steering vector
# $\mathbf{a}(\mu)$. The receiver has one RF chain. In slot $t$ it sets its phase shifters to a beam $\mathbf{w}_t$ of
# norm 1, and hears one number:
#
# $$y_t = g \mathbf{w}_t^H \mathbf{a}(\mu) + n_t.$$
#
# Maximum likelihood tries each $\mu$, and keeps the one whose pattern across the slots is most like $\mathbf{y}$. It
# needs to know the beams, and does not care how they were chosen. So we may choose them as we go. We spend 24 slots in
# two ways: all on random beams, or half on random beams and half on beams steered at what those found.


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
    W = 1j ** small.integers(4, size=(16, 24)) / 4  # random multiples of 90°
    noise = complex_normal(small, (24,), 0.1)
    if squint is not None:
        mu, _ = fit(W[:, :12], W[:, :12].conj().T @ h + noise[:12])
        sides = np.tile([1, -1], 6) * 2 * np.pi / 16  # a beamwidth is 2π / 16
        W[:, 12:] = steering(mu + squint * sides) / 4
    return W, W.conj().T @ h + noise


increments = np.linspace(-np.pi, np.pi, 2048, endpoint=False)
candidates, h = steering(increments), steering(0.7)[:, 0]
small, error = np.random.default_rng(1), {}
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
# **What to see.** A random beam spreads its gain over all directions, with a mean of 1. An aimed beam peaks at 16. So
# aiming pays, in the same slots and at the same noise. But aiming *straight at* the path pays far less than aiming to
# either side of it. We shall see why.
#
# ## What does a whole training look like?
#
# With arrays at both ends, the training is a conversation. The MS sends some pilots, and the BS fits paths to all that
# it has heard. Then it tells the MS where to steer next, over a side channel. Such a message is called **feedback**.
#
# Let us watch one run at an SNR of 0 dB. The channel has four clear paths, and a fifth that holds a three-hundredth of
# the power.

# %% tags=["lesson", "hide-input"]
# Define a link that notes each round's beams, and what they heard
rounds = []


class Watched(Link):
    def measure(
        self, combiner: Beams, precoder: Beams, *arguments: object, **options: bool
    ) -> np.ndarray:
        heard = super().measure(combiner, precoder, *arguments, **options)
        rounds.append((combiner.matrix, precoder.matrix))
        self.heard = heard.T.ravel()  # the last round's outputs, slot after slot
        return heard


# %% tags=["lesson"]
aoa, aod = np.radians([[-41, 8, 27, -12, 45], [16, -33, 48, 5, -10]])
truth = Paths(aoa, aod, [0.7, 0.5j, -0.4, 0.3, 0.055])
channel = truth.channel(64, 64)

link = Watched(channel, Hardware(), noise_var=1, rng=rng)
# With `counted` it counts the paths itself, and ignores `n_paths`
found = adaptive(link, n_paths=0, counted=True)
decibels = 10 * np.log10(nmse(channel, found.channel(64, 64)))
print(f"{len(found)} paths found, NMSE {decibels:.0f} dB")

# %% tags=["lesson", "hide-input"]
# Check that run, and draw its rounds in time
from drawings import beams, training
from drawings.style import BLUE, GREY, RED

agree("it spends the paper's slots and energy", (link.slots, link.energy), (300, 1200))
agree("it finds all five paths", found.aoa, truth.aoa, tolerance=0.01)
lengths = [sent.shape[1] for _, sent in rounds]
names = ("Scan", "Probe 1", "Probe 2", "Probe 3", "Aim 1", "Aim 2")
training.rounds(dict(zip(names, [sum(lengths[:-5]), *lengths[-5:]], strict=True)))

# %% [markdown]
# **What to see.** There are three kinds of round, and each orange arrow is feedback. The **scan** looks everywhere, and
# finds the strong paths. The **probes** follow up faint hints, in case a weak path is hiding. We call those two
# together the **search**. Only the last rounds **aim**, to measure what has been found.
#
# Where does the power go in each? Let the BS listen with the beam $\mathbf{w}$ while the MS sends $\mathbf{f}$. A path
# of gain 1, whose steering vectors at the two ends are $\mathbf{a}$ and $\mathbf{b}$, then delivers the power
# $\lvert \mathbf{w}^H \mathbf{a} \rvert^2 \lvert \mathbf{b}^H \mathbf{f} \rvert^2$. Summed over a round's measurements,
# that is the **illumination** of its pair of directions.

# %% tags=["lesson", "hide-input"]
# Draw the illumination of each round
grid = steering_matrix(np.arcsin(np.linspace(-1, 1, 257)), range(64))
figure, plots = plt.subplots(
    2, 3, figsize=(9, 5.5), dpi=75, sharex=True, sharey=True, layout="constrained"
)
for axes, title, (listening, sent) in zip(
    plots.ravel(), names, rounds[-6:], strict=True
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
# **What to see.** Rings mark the true paths, and the small ring the weak one. The scan illuminates all directions
# weakly. The probes try scattered guesses. The aimed rounds put their energy on the paths alone.
#
# ## How accurate is the scan?
#
# Take one path, $\mathbf{H} = g \mathbf{a} \mathbf{b}^H$, between arrays of $N = 64$ antennas that are numbered from the
# middle. The derivative of $\mathbf{a}$ by its phase increment has the entries $j m a_m$. Scale it to the norm of
# $\mathbf{a}$, and call it $\tilde{\mathbf{a}}$. Do the same for $\mathbf{b}$. A small error in the path can then
# change the channel in four ways.

# %% tags=["lesson", "hide-input"]
# Draw the four ways
one = steering_matrix([0.06], np.arange(64) - 31.5)
slope = 1j * (np.arange(64)[:, None] - 31.5) * one / np.arange(64).std()
ways = {
    "The gain's size": one @ one.conj().T,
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
# **What to see.** These are the real parts of $\mathbf{a} \mathbf{b}^H$, $j \mathbf{a} \mathbf{b}^H$,
# $\tilde{\mathbf{a}} \mathbf{b}^H$ and $\mathbf{a} \tilde{\mathbf{b}}^H$. A wrong gain shows everywhere alike, and a
# wrong angle most at the edges of its array. Call the four $\mathbf{P}_k$. They are orthogonal as real vectors, and each
# is as large as a channel of power 1. So an error of $\sum c_k \mathbf{P}_k$ adds $\sum c_k^2$ to the NMSE.
#
# Measurement $i$ sees $c_k$ multiplied by $\mathbf{w}_i^H \mathbf{P}_k \mathbf{f}_i$, in noise of variance $\sigma^2$.
# If those four patterns are orthogonal too, the Cramér-Rao bound of [notebook 13](13_bound_and_ml.ipynb) is
#
# $$\mathbb{E} c_k^2 = \frac{\sigma^2}{2 I_k}, \qquad I_k = \sum_i \lvert \mathbf{w}_i^H \mathbf{P}_k \mathbf{f}_i \rvert^2.$$
#
# The scan gives every phase shifter a random multiple of 90°, from a list that both ends know. With random phases the
# entries of $\mathbf{P}_k$ add in power, so on average a measurement contributes $E$, the energy of a slot. The BS's
# four chains make $4T$ measurements in $T$ slots, so every $I_k$ is $4 T E$. For $L$ paths of total power 1,
#
# $$\mathrm{NMSE} \approx 4 L \cdot \frac{\sigma^2}{2 \cdot 4 T E} = \frac{L \sigma^2}{2 T E}.$$

# %% tags=["lesson", "hide-input"]
# Check the formula against the exact bound of the scan's beams
power = np.sum(np.abs(truth.gains) ** 2)


def bound(W: np.ndarray, F: np.ndarray) -> float:
    """The Cramér-Rao bound on the NMSE at σ² = 1, with the BS's beams and the MS's."""
    F = np.repeat(F, W.shape[1] // F.shape[1], axis=1)  # a slot's outputs share f
    sounding = Sounding(Array(64), Array(64), combiner=W, precoder=F, paired=True)
    return cramer_rao(truth, noise_var=1, sounding=sounding).nmse


scan(Watched(channel, Hardware(), 1, rng), 5)  # this leaves its beams in rounds[-1]
of_scan, formula = bound(*rounds[-1]), 5 / (2 * 1200) / power
agree("the scan's bound is L σ² / 2TE", of_scan, formula, 0.1)
differ("the scan's bound is that of the gains alone", of_scan, formula / 2, 0.5)

# %% [markdown]
# ## How much could aiming gain?
#
# Imagine a **genie-aided** scheme: one that is told roughly where the paths are, and so wastes no slot on searching. It
# aims at each in turn. A **steered beam**, $\mathbf{a} / \sqrt{N}$, has a beamforming gain of $N$, so one at each end
# gives $N^2 E$ in place of $E$. But should it point straight at the path?

# %% tags=["lesson", "hide-input"]
# Draw a beam steered at a path, and two steered beside it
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
    axes.plot(
        [0] * len(aims), heard[500], "o", color=GREY, label="Where we think the path is"
    )
    axes.plot(
        [32 * beams.SINES[502]] * len(aims),
        heard[502],
        "o",
        color=RED,
        label="Where it is",
    )
    axes.set(title=title, xlim=(-1.3, 1.3), xlabel="Direction (beamwidths)")
plots[0].set_ylabel("Amplitude heard")
plots[0].legend(loc="lower center")
plt.show()

# %% [markdown]
# **What to see.** The path has moved from the grey dot to the orange one. On the left the reading hardly changes, for a
# peak is flat on top: this beam is strong, and blind to direction. On the right one reading rises and the other falls.
# Radar has long measured angles this way, and calls it **monopulse**.
#
# The algebra says the same: a beam along $\mathbf{b}$ gives $I_4 = 0$, because $\tilde{\mathbf{b}}$ is orthogonal to
# it. Some energy must go into the **difference beam** $\tilde{\mathbf{b}}$, which is roughly the difference of the two
# beams on the right. The BS has RF chains to spare, and listens along $\mathbf{a}$ and $\tilde{\mathbf{a}}$ at once.
# The MS must divide its energy. It gives the steered beam a share $x$, and sends, with each sign in turn,
#
# $$\mathbf{f} = \sqrt{E / N} \left( \sqrt{x} \mathbf{b} \pm \sqrt{1 - x} \tilde{\mathbf{b}} \right).$$
#
# Each path gets $T / L$ slots. Three of its unknowns are seen through $\mathbf{b}$, with $I_k = x N^2 T E / L$, and the
# fourth through $\tilde{\mathbf{b}}$, with $1 - x$ in place of $x$. Adding over all the paths,
#
# $$\mathrm{NMSE} \approx \left( \frac{3}{2 x} + \frac{1}{2 (1 - x)} \right) \frac{L^2 \sigma^2}{N^2 T E}.$$
#
# The bracket's derivative vanishes where $x / (1 - x) = \sqrt{3}$, at $x = 0.63$. There the bracket is
# $2 + \sqrt{3} = 3.73$. Dividing the scan's formula by this one, aiming is worth up to $549 / L$: 20 dB for five paths.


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
# ## Can phases alone do that?
#
# The entries of that mixture differ in amplitude, so some amplifiers would have to give more power than others. We keep
# to phases alone, and steer a little to each side in turn. Two such beams are an **auxiliary beam pair**, and the angle
# by which each misses the path is its **squint**.


# %% tags=["lesson"]
def beam_pair(squint: float) -> float:
    """The bound with this squint at the MS. A beamwidth is 1/32 in sine."""
    sines = np.sin(truth.aod) + np.array([[1], [-1]]) * squint / 32
    F = steering_matrix(np.arcsin(sines.ravel()), range(64)) / 8
    return bound(at_bs, F * np.sqrt(1200 / 10))


# %% tags=["lesson", "hide-input"]
# Draw what the pair loses to the genie
squints = np.arange(0.1, 0.71, 0.05)
loss = 10 * np.log10([beam_pair(squint) / of_genie for squint in squints])
_, axes = plt.subplots(figsize=(6, 2.6), layout="constrained")
axes.plot(squints, loss, "o-", color=BLUE, ms=4)
axes.set(xlabel="Squint (beamwidths)", ylabel="Loss to the genie (dB)", ylim=(0, None))
plt.show()
assert np.isclose(squints[loss.argmin()], 0.35) and loss.min() < 0.5

# %% [markdown]
# **What to see.** Too little squint is blind to direction, and too much misses the path. At 0.35 beamwidths almost
# nothing is lost, so that is what the MS uses. The BS lays its four beams across the path.
#
# ## What does a missed path cost?
#
# A real scheme has no genie. A path that it never finds is never aimed at, and all its power becomes error. Let us fade
# the fifth path, and run the training eight times at each power.

# %% tags=["lesson", "hide-input"]
# Draw the NMSE against the fifth path's power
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
# **What to see.** A miss lifts the NMSE to the path's own power. The harm is greatest in the middle: a strong path is
# always found, and a very weak one hardly matters.
#
# A path of power $p$ is found if $p I / \sigma^2$ passes some threshold $q_0$, where $I$ is the search's illumination.
# So the paths below $p_0 = q_0 \sigma^2 / I$ are missed. A Rayleigh path's power is exponential with mean $1/L$, so its
# density near zero is $L$. The $L$ paths lose, on average,
#
# $$L \int_0^{p_0} p L dp = \frac{L^2 q_0^2 \sigma^4}{2 I^2}.$$
#
# Doubling the search cuts this error to a *quarter*, while doubling the aimed slots only halves theirs. So the scheme
# measures the SNR in its scan, and divides the slots to make the sum of the two errors least. The search gets at least
# about 70%, a share that we tuned on the [city links](16_city_links.ipynb).
#
# ## Where should a probe look?
#
# After the scan, the residual has bumps that are too low to accept as paths. Most are noise, but one may be a weak path.
# For each pair of directions, let $q$ be the energy that a path there would explain, in noise variances. We give the
# pair a **priority**, the power that we expect to be missing there:
#
# $$\text{priority} \propto \underbrace{\frac{e^q}{I}}_{\text{odds of a path}} \cdot \underbrace{\frac{1 + q}{I}}_{\text{its power}}.$$
#
# Noise alone reaches $q$ with probability $e^{-q}$ ([notebook 13a](13a_errors_and_order.ipynb)), so the odds grow as
# $e^q$. They fall with $I$, since in a well-lit direction most paths would have left far more than a bump. If there is a
# path, its fitted power is $q \sigma^2 / I$, and the variance of that fit adds $\sigma^2 / I$.

# %% tags=["lesson"]
sines = np.arange(-64, 64) / 64
responses = steering_matrix(np.arcsin(sines), range(64))


def after_scan(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """q and the priority of every pair of directions, after a scan of 117 slots."""
    link = Watched(channel, Hardware(), 1, np.random.default_rng(seed))
    strong = scan(link, 4, slots=117).channel(64, 64)
    W, F = rounds[-1][0], rounds[-1][1].repeat(4, axis=1)  # behind each output
    residual = link.heard - np.sum(W.conj() * (strong @ F), axis=0)
    at_bs, at_ms = W.conj().T @ responses, F.T @ responses.conj()  # outputs x sines
    illumination = abs(at_bs.T) ** 2 @ abs(at_ms) ** 2
    q = abs((at_bs.T * residual.conj()) @ at_ms) ** 2 / illumination  # σ² is 1
    return q, np.exp(q) * (1 + q) / illumination**2


# %% tags=["lesson", "hide-input"]
# Draw the residual's bumps, and the pairs of highest priority
q, priority = after_scan(seed=0)
_, (bumps, best) = plt.subplots(
    1, 2, figsize=(9, 3.8), sharex=True, sharey=True, layout="constrained"
)
image = bumps.pcolormesh(sines, sines, q, cmap="Blues", vmin=2, vmax=10)
plt.colorbar(image, ax=bumps, label="q")
rows, columns = np.nonzero(priority > np.quantile(priority, 0.99))
best.plot(sines[columns], sines[rows], "s", color=BLUE, ms=2)
titles = ("What the four strong paths leave", "The 1% of highest priority")
for axes, title in zip((bumps, best), titles, strict=True):
    axes.plot(np.sin(aod[-1]), np.sin(aoa[-1]), "o", mfc="none", mec=RED, ms=14, mew=2)
    axes.set(title=title, xlabel="Sine of the AoD", aspect="equal")
bumps.set_ylabel("Sine of the AoA")
plt.show()

# %% [markdown]
# **What to see.** The ring is the weak path. On the left it is one bump among many. On the right it is on a short list,
# and a short list can be tested. In a probe slot the BS steers its four chains at four AoAs, and the MS sends the phases
# of the sum of four steered beams. That tests 16 pairs at once. The BS tests the pairs of highest priority, and marks
# them down before it plans the next slot.

# %% tags=["lesson", "hide-input"]
# Check that the short list holds the weak path, and that the library probes it
weak = tuple(abs(sines - np.sin(angle)).argmin() for angle in (aoa[-1], aod[-1]))
priorities = [after_scan(seed)[1] for seed in range(30)]
listed = np.mean([each[weak] > np.quantile(each, 0.99) for each in priorities])
print(f"the weak path is on the short list after {listed:.0%} of 30 scans")
assert listed > 0.3
differ("the short list holds it only by chance, once in 100", 0.01, listed, 0.5)

# The library's run, on the noise of the picture. Its last five rounds are steered.
rounds.clear()
adaptive(Watched(channel, Hardware(), 1, np.random.default_rng(0)), 5)
at_bs = abs(responses.T @ rounds[-5][0].conj()) ** 2
at_ms = abs(responses.conj().T @ rounds[-5][1]) ** 2
lit = at_bs.reshape(128, -1, 4).sum(axis=2) @ at_ms.T
favour = lit[rows, columns].mean() / lit.mean()
print(
    f"the library's first probes give the short list {favour:.0f} times the mean power"
)
assert favour > 3
probing, aiming = 4 * 7 * sum(lengths[-5:-2]), 2 * 7 * len(found)
say(f"""
The feedback names each AoD of each probe and path in seven bits, which makes **about {round(probing + aiming, -2):,} bits** in our run. We charge no
slots or delay for them, as the paper charges none for those of ACS.
""")

# %% [markdown]
# ## What does it gain, with the paper's 300 slots?
#
# Every scheme has the equal budget of [notebook 15](15_fair_comparison.ipynb). By the two formulas, the genie should lie
# some 20 dB below the scan. Adaptive beam training must fall between them, for it spends most
# of its slots on searching.


# %% tags=["hide-input"]
# Define how the plots are drawn
legend = {
    "esprit": "ESPRIT, the paper's scheme",
    "omp": "OMP, a baseline of the paper",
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
    entries.append(("Bound, if told roughly where the paths are", genie))
    labels, handles = zip(*entries, strict=True)
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.13), "ncols": 2}
    axes.legend(handles, labels, fontsize=8.5, frameon=False, handlelength=3, **place)


# %% tags=["hide-input"]
# Simulate five schemes on equal budgets
snrs = range(-10, 21, 5)
counted = {"counted": True}
options = {
    "esprit": {},
    "omp": {"n_beams": (40, 30), "energy": 4},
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
# **What to see.** The dotted bound is the genie's formula. From an SNR of about 10 dB, adaptive beam training runs
# parallel to it. Below that, a few channels with a missed path pull the mean away, and widen its band. The scan and
# spread training nearly coincide.
#
# ## How few slots will do?
#
# A level line marks the paper's scheme with its 300 slots. The energy in a slot stays the same, so fewer slots also
# means less energy.


# %% tags=["hide-input"]
# Define how the plots are drawn
def against_slots(axes: Axes, table: Results) -> None:
    axes.axhline(
        table.one("esprit").mean,
        color="#0072B2",
        linewidth=1,
        label="ESPRIT, 300 slots",
    )
    draw_curves(axes, table.select(scheme="adaptive"), x="pilots")


# %% tags=["hide-input"]
# Simulate shorter trainings
budgets = {0: (28, 32, 36, 44), 10: (20, 24, 28, 32), 20: (16, 20, 24, 28)}
cases = [Case("esprit", snr) for snr in budgets]
for snr in budgets:
    for slots in budgets[snr]:
        cases.append(Case("adaptive", snr, options=counted | {"slots": slots}))
results = run.simulate(cases, name="adaptive, slots")
name, title = "adaptive_slots", "How few slots will do? L = 5"
by_slots = publish(run, name, title, results, against_slots, x="pilots", split="snr_db")

# %% [markdown]
# **What to see.** Each curve crosses its line at about a tenth of the paper's slots. In strong noise it does so gently.
# At 20 dB it falls off a cliff, and the band before the cliff is very wide: most trials are already excellent there,
# and the mean is set by the few that fail outright.


# %% tags=["hide-input"]
# Read off the lead, and the fewest slots
def at_10(scheme: str) -> float:
    return full[5].one(scheme, snr_db=10).mean


def fewest(snr: int) -> int | str:
    paper = by_slots.one("esprit", snr_db=snr).mean
    rows = by_slots.select(scheme="adaptive", snr_db=snr).rows
    return min(
        (row.pilots for row in rows if row.ci_high < paper),
        default=f"over {rows[-1].pilots}",
    )


say(f"""
With five paths at an SNR of 10 dB, **adaptive beam training has {at_10("esprit") - at_10("adaptive"):.0f} dB less error
than the paper's scheme**, and {at_10("adaptive") - genie_db(5, 10):.0f} dB more than the genie. Or it can save slots: of
the budgets tried, {fewest(10)} slots is the least whose whole interval beats the paper's 300.
""")

# %% [markdown]
# ## Whose ideas are these?
#
# Training with random phases, followed by a Newton refinement of the paths, is due to Marzi, Ramasamy and Madhow
# ("Compressive Channel Estimation and Tracking for Large Arrays in mm-Wave Picocells", 2016). Zhu, Choi and Heath
# brought monopulse to hybrid arrays as auxiliary beam pairs ("Auxiliary Beam Pair Enabled AoD and AoA Estimation in
# Closed-Loop Large-Scale Millimeter-Wave MIMO Systems", 2017), which the paper itself cites. They read the angle off a
# ratio of two powers. Choosing later beams from earlier measurements is also the idea of ACS
# ([notebook 05](05_baselines.ipynb)).
#
# Ours are the probes, the division of the slots, the one fit of all the rounds, and the comparison on the paper's
# terms. We have not searched the literature far enough to claim that any of them is new.
#
# ## What we learnt
#
# Using the whole aperture is worth as much as spreading the antennas was, and no antenna has to be silenced. Aiming is
# worth far more, because it turns the beamforming gain on the few directions that matter. Its price is a search for the
# weak paths, and a feedback link, and it serves one MS at a time. Its lead over the scan shrinks with
# [many paths](16_city_links.ipynb), and on [a realistic link](17b_realistic_link.ipynb).
#
# **Try this**
#
# 1. By the two formulas, at how many paths does the genie's aiming stop paying?
# 2. Run `adaptive` on the channel above with `slots=60`. How often is the weak path found, and what NMSE does its power
#    alone imply?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
even = (1 / 2) / (3.73 / 64**2)  # the L at which the two formulas are equal
assert round(even) == 549
say(f"""
**Answer 1.** The scan's error grows as L / 2, and the genie's as 3.73 L² / 64², because its paths must share the slots.
They meet at L = {even:.0f}, which is more paths than there are slots. Long before that, finding them is the harder job.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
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
error, lost = 10 * np.log10([np.mean(errors), abs(truth.gains[-1]) ** 2 / power])
assert len(errors) >= 4 and 0 < error - lost < 2
say(f"""
**Answer 2.** It is missed in {len(errors)} of 12 runs. Its power alone is {lost:.1f} dB of the channel's, and that is
most of the NMSE of those runs, {error:.1f} dB.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Appendix: the published baselines](21_published_baselines.ipynb).
