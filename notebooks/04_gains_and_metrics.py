# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Path gains, scores and failures
#
# ESPRIT has told us where each path leaves and where it arrives. But how strong is it? This notebook finds
# the gains, eqs. (24) and (25), which completes the method. It then derives the paper's two scores, eqs. (26) and (27):
# one for how wrong the estimate is, and one for how much that matters.
#
# In the second half we take the finished method out for a drive. We see how close two paths can be, how much the size
# of the sliding window matters, and three ways to break it.
#
# In [the paper in one file](../docs/reference.md), the gains are in [`esprit`](../mmwave_lib/reference.py), and the
# scores start at [`nmse`](../mmwave_lib/reference.py).

# %% tags=["hide-input"]
# Imports
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from scipy.linalg import khatri_rao

from mmwave_lib import Paths, estimate
from mmwave_lib.analysis.metrics import nmse, spectral_efficiency
from mmwave_lib.model.arrays import steering_matrix
from mmwave_lib.model.channel import complex_normal, random_paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.model.training import sound_block
from mmwave_lib.study.lesson import agree, differ, find_drawings, say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.trial import Case

find_drawings()
from drawings.slider import slider
from drawings.style import BLUE, GREY, PALE_BLUE, RED, box, outline

rng = np.random.default_rng(0)
np.set_printoptions(precision=2, suppress=True, linewidth=110)

# %% [markdown]
# ## What are the gains?
#
# Finding the angles was hard because they sit inside exponentials. The gains only multiply, and that makes them easy.
# Once the angles are known, so is the pattern that each path leaves in the corner, and we have only to ask how much of
# each pattern is there.

# %% tags=["hide-input"]
# Draw the corner as a weighted sum
# Alt text: An equation in images: the measured corner equals a gain times the stripes
#   of path 1, plus a gain times the stripes of path 2, plus noise.
patterns = [
    Paths(np.radians([a]), np.radians([d]), [1]).channel(30, 30).real
    for a, d in ((8, 3), (-4, 14))
]
speckle = 0.25 * np.random.default_rng(0).standard_normal((30, 30))
terms = {
    "The measured corner": patterns[0] + 0.5 * patterns[1] + speckle,
    "Path 1: known": patterns[0],
}
terms |= {"Path 2: known": patterns[1], "Noise": speckle}
_, panels = plt.subplots(1, 4, figsize=(10, 2.3), layout="constrained")
for axes, (title, term), sign in zip(
    panels,
    terms.items(),
    ("", r"$=\ d_1\ \times$", r"$+\ d_2\ \times$", "$+$"),
    strict=True,
):
    axes.imshow(term, cmap="RdBu", vmin=-1.7, vmax=1.7)
    axes.set(title=title, xticks=[], yticks=[])
    axes.set_ylabel(sign, rotation=0, fontsize=15, ha="right", va="center")
plt.show()

# %% [markdown]
# **What to see.** These are real parts. The stripes of each path are fixed by its two angles, so the only unknowns left
# are the weights $d_1$ and $d_2$. Every one of the 900 pixels is an equation for them.
#
# To solve such equations we want a matrix times a vector, so we unroll each picture. Let $\mathrm{vec}$ stack a
# matrix's columns into one long column. Column $n$ of an outer product $\mathbf{x}\mathbf{y}^T$ is $y_n \mathbf{x}$, so
# $\mathrm{vec}(\mathbf{x}\mathbf{y}^T) = \mathbf{y} \otimes \mathbf{x}$, the Kronecker product of
# [notebook 03](03_esprit.ipynb). One such column for each path makes the **Khatri-Rao product** $\odot$, a Kronecker
# product taken column by column.
#
# By eqs. (4) and (9) the corner is
# $(\tilde{\mathbf{W}}^H \mathbf{A}_\mathrm{BS}) \mathrm{diag}(\mathbf{d}) (\mathbf{A}_\mathrm{MS}^H \tilde{\mathbf{F}})$,
# where $\mathbf{d}$ is the diagonal of $\mathbf{D}$. That is a sum of outer products: each path's $\mathbf{x}$ is a
# column of the first bracket, and its $\mathbf{y}^T$ a row of the last. With a hat to mark an estimate,
#
# $$\begin{aligned} \bar{\mathbf{h}} &= \mathrm{vec}(\bar{\mathbf{H}}) \\ &= \left[ (\hat{\mathbf{A}}_\mathrm{MS}^H \tilde{\mathbf{F}})^T \odot (\tilde{\mathbf{W}}^H \hat{\mathbf{A}}_\mathrm{BS}) \right] \mathbf{d} \\ &= \mathbf{Z} \mathbf{d}. \end{aligned} \tag{24}$$
#
# That is 900 equations in $L$ unknowns, and with noise no $\mathbf{d}$ meets them all. Least squares takes the nearest
# miss. If what is left over still resembled some column of $\mathbf{Z}$, we could add more of that column and do
# better. So the best fit leaves a residual orthogonal to every column,
# $\mathbf{Z}^H(\bar{\mathbf{h}} - \mathbf{Z}\hat{\mathbf{d}}) = \mathbf{0}$, and
#
# $$\hat{\mathbf{d}} = (\mathbf{Z}^H \mathbf{Z})^{-1} \mathbf{Z}^H \bar{\mathbf{h}}. \tag{25}$$
#
# Now comes the step that the whole method exists for. A path is the same path on all 64 antennas, measured or not. So
# we put the estimates into eq. (4) with the *full-length* steering vectors, and get the whole channel:
# $\hat{\mathbf{H}} = \hat{\mathbf{A}}_\mathrm{BS} \mathrm{diag}(\hat{\mathbf{d}}) \hat{\mathbf{A}}_\mathrm{MS}^H$. The
# paper's steering vectors have unit length, so its $\mathbf{d}$ is 64 times the library's gains. Mind that NumPy stacks
# rows unless told otherwise, and eq. (24) then fails.


# %%
def sound(paths: Paths, snr_db: float, rng: np.random.Generator = rng) -> np.ndarray:
    link = Link(paths.channel(64, 64), Hardware(), 10 ** (-snr_db / 10), rng)
    # The paper's training: 300 slots for a 30 x 30 corner
    return sound_block(link, range(30), range(30))[0]


def matrices(paths: Paths) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    A_bs = steering_matrix(paths.aoa, range(64)) / 8
    A_ms = steering_matrix(paths.aod, range(64)) / 8
    W = F = np.eye(64, 30)  # the training picks the first 30 antennas
    # Z: 900 x L, a column for each path
    return A_bs, A_ms, khatri_rao((A_ms.conj().T @ F).T, W.T @ A_bs)


truth = random_paths(rng, 5)
H, corner = truth.channel(64, 64), sound(truth, snr_db=0)
found = estimate(corner, 5)  # we use only its angles, and fit the gains ourselves
A_bs, A_ms, Z = matrices(found)
h = corner.ravel(order="F")  # order="F" stacks columns
d = np.linalg.inv(Z.conj().T @ Z) @ Z.conj().T @ h  # eq. (25)
H_hat = A_bs @ np.diag(d) @ A_ms.conj().T  # eq. (4): all 64 x 64 entries

# %% tags=["hide-input"]
# Check eqs. (24) and (25)
exact, clean = matrices(truth)[2] @ (64 * truth.gains), H[:30, :30]
agree("eq. (24) is the corner, with its columns stacked", exact, clean.ravel(order="F"))
differ("eq. (24) is the corner, with its rows stacked", exact, clean.ravel())
agree("eq. (25) gives the library's gains", d, 64 * found.gains)
agree("the rebuilt channel is the library's", H_hat, found.channel(64, 64))
differ(
    "the inverse in eq. (25) can be skipped",
    Z.conj().T @ h * 64**2 / 900,
    d,
    1e-3,
)

# %% [markdown]
# It is tempting to match each pattern against the data alone, and to skip the inverse. That gives the wrong gains,
# because the patterns overlap a little, so that each match picks up some of the other paths. The inverse is what takes
# that back out.
#
# ## How wrong is it?
#
# The natural error is the energy of $\mathbf{H} - \hat{\mathbf{H}}$. Divide it by the channel's own energy, so that
# strong and weak channels count alike and the lazy guess $\hat{\mathbf{H}} = \mathbf{0}$ scores exactly 1. One random
# channel with one draw of the noise is a **trial**. Average over many trials, which is what $\mathbb{E}$ stands for,
# and only then go to decibels. That is the **normalised mean squared error**:
#
# $$\mathrm{NMSE} = 10 \log_{10} \mathbb{E}\left[ \frac{\lVert \mathbf{H} - \hat{\mathbf{H}} \rVert_F^2}{\lVert \mathbf{H} \rVert_F^2} \right]. \tag{26}$$
#
# Lower is better: -20 dB means that the error has a hundredth of the channel's energy. We check the ratio first, on an
# estimate whose score we can work out by hand. Then we compute all of (26) over 20 trials, and hold it against the code
# that makes our figures, on the same channels and the same noise. So few trials serve for a check;
# [notebook 07](07_fig1_nmse.ipynb) has the figure itself.
#
# The order of mean and logarithm matters. Now and then a channel is weak or a path is missed, and such a trial has a
# ratio many times the usual one. It counts in full in the mean of the ratios, while averaging decibels would hide it.


# %%
def ratio(
    paths: Paths, block: np.ndarray, n_paths: int | None = None, **options: object
) -> float:
    H = paths.channel(64, 64)
    H_hat = estimate(block, n_paths or len(paths), **options).channel(64, 64)
    return np.sum(abs(H - H_hat) ** 2) / np.sum(abs(H) ** 2)  # one trial of eq. (26)


def decibels(ratios: list[float]) -> float:
    return 10 * np.log10(np.mean(ratios))  # the mean first, and then the logarithm


# %% tags=["hide-input"]
# Score 20 trials, and compare with the code that makes the figures
def seeded(trial: int, purpose: int) -> np.random.Generator:
    # As the figures do
    return np.random.default_rng(np.random.SeedSequence(0, spawn_key=(trial, purpose)))


agree("an estimate that is 10% too small scores 0.01", nmse(H, 0.9 * H), 0.01)
channels = [random_paths(seeded(trial, 0), 5) for trial in range(20)]
# Truth and corner
trials = [
    (paths, sound(paths, 10, seeded(trial, 1))) for trial, paths in enumerate(channels)
]
ratios = [ratio(*trial) for trial in trials]
# What a figure would plot
reported = Run(trials=20).simulate([Case("esprit", snr_db=10)]).one("esprit").mean
worst = decibels([max(ratios)])
print(f"20 trials at 10 dB: NMSE {decibels(ratios):.1f} dB, worst trial {worst:.1f} dB")
agree("eq. (26) is what the figures report", decibels(ratios), reported, tolerance=1e-5)
differ(
    "the figures report the mean of the decibels",
    np.mean(10 * np.log10(ratios)),
    reported,
)

# %% [markdown]
# ## How much data can the link carry?
#
# Nobody wants a channel estimate for its own sake. It is wanted in order to aim beams, so a fairer score is how much
# data gets through beams that were aimed by it. The measure is **spectral efficiency**, in bits a second for each hertz
# of bandwidth. For one stream, Shannon's formula gives it as $\log_2(1 + \mathrm{SNR})$: at high SNR, each doubling of
# the signal's power buys one more bit.
#
# A matrix channel can carry several streams at once, and the SVD says how. It pairs each sending direction with a
# listening direction, in such a way that the pairs do not disturb one another. Take the SVD of the estimate,
# $\hat{\mathbf{H}} = \hat{\mathbf{U}} \hat{\boldsymbol\Sigma} \hat{\mathbf{V}}^H$. Send $N_\mathrm{RF}$ streams, each
# of power $1/N_\mathrm{RF}$, along the first columns $\mathbf{F}_\mathrm{opt}$ of $\hat{\mathbf{V}}$, and listen along
# the first columns $\mathbf{W}_\mathrm{opt}$ of $\hat{\mathbf{U}}$. As in the paper, these data beams are ideal: unlike
# the training's, they are not held to what phase shifters can form.
#
# By eq. (1) the output is $\mathbf{G}\mathbf{s}$ plus noise, where
# $\mathbf{G} = \mathbf{W}_\mathrm{opt}^H \mathbf{H} \mathbf{F}_\mathrm{opt}$ holds the *true* channel. The noise has
# covariance $\mathbf{R}_n = \sigma^2 \mathbf{W}_\mathrm{opt}^H \mathbf{W}_\mathrm{opt}$, and the output
# $\mathbf{R}_n + \mathbf{G}\mathbf{G}^H / N_\mathrm{RF}$. Picture each as a cloud of points. The determinant of a
# covariance measures the volume of its cloud, and the number of messages that we can tell apart is the number of noise
# clouds that fit into the output's. The rate in bits is the logarithm of that ratio of volumes. (Formally, it is the
# output's entropy less the noise's.) So
#
# $$\mathrm{ASE} = \log_2 \det\left( \mathbf{I} + \frac{\mathbf{R}_n^{-1} \mathbf{G} \mathbf{G}^H}{N_\mathrm{RF}} \right), \qquad \mathbf{G} = \mathbf{W}_\mathrm{opt}^H \mathbf{H} \mathbf{F}_\mathrm{opt}. \tag{27}$$
#
# Its mean over channels is the average spectral efficiency (ASE). Knowledge of the channel is called **channel state
# information** (CSI), and *perfect CSI* is the yardstick. With it $\mathbf{G}$ is diagonal, and (27) should become a
# sum of Shannon's formula over the streams. The factor $\mathbf{R}_n^{-1}$ has a job too: remixing the outputs after
# they are received should change nothing.
#
# > **Erratum.** After (27) the paper calls $\hat{\mathbf{V}}$ the left singular vectors and $\hat{\mathbf{U}}$ the
# > right. It is the other way round, and swapping them gives each end the other's beams.


# %%
def rate(W: np.ndarray, F: np.ndarray, noise_var: float = 0.5) -> float:
    G = W.conj().T @ H @ F  # the true channel, between the chosen beams
    R_n = noise_var * W.conj().T @ W
    # Eq. (27)
    return np.log2(
        np.linalg.det(np.eye(4) + np.linalg.inv(R_n) @ G @ G.conj().T / 4).real
    )


U, _, Vh = np.linalg.svd(H_hat)
# Four beams at each end, aimed by the estimate
W_opt, F_opt = U[:, :4], Vh[:4].conj().T

# %% tags=["hide-input"]
# Check eq. (27)
# The amplitude gains that perfect aim would give
values = np.linalg.svd(H, compute_uv=False)[:4]
perfect = spectral_efficiency(H, truth, 4, noise_var=0.5)
agree(
    "eq. (27) is the library's rate",
    rate(W_opt, F_opt),
    spectral_efficiency(H, found, 4, noise_var=0.5),
)
agree(
    "with perfect CSI, eq. (27) is Shannon's sum",
    np.log2(1 + values**2 / (4 * 0.5)).sum(),
    perfect,
)
agree(
    "remixing the outputs changes nothing",
    rate(W_opt @ complex_normal(rng, (4, 4)), F_opt),
    rate(W_opt, F_opt),
)
differ(
    "left and right singular vectors can be swapped",
    rate(F_opt, W_opt),
    rate(W_opt, F_opt),
)
print(f"bit/s/Hz: {rate(W_opt, F_opt):.2f} as estimated, {perfect:.2f} if perfect")

# %% [markdown]
# An estimate made at an SNR of only 0 dB loses very little. This score is much more forgiving than the NMSE. The
# paper's third score, the share of bits that arrive wrong, waits for [notebook 11](11_fig5_bit_errors.ipynb).
#
# ## What is super-resolution?
#
# The obvious way to find paths is the **conventional beamformer**: match the corner against the pattern of every pair
# of angles, and look for peaks. But a path shows there as a blob, not a point. How wide is the blob?
#
# Take one end, with $N$ antennas half a wavelength apart, and try a direction whose sine differs from the path's by
# $\delta$. At antenna $m$, the path and the steering vector that we try differ in phase by $\pi m \delta$. The match is
# their inner product, which is a geometric series. Relative to a perfect match, its size is
#
# $$\begin{aligned} \frac{1}{N} \left\lvert \sum_{m=0}^{N-1} e^{j\pi m\delta} \right\rvert &= \frac{1}{N} \left\lvert \frac{e^{j\pi N\delta} - 1}{e^{j\pi\delta} - 1} \right\rvert \\ &= \left\lvert \frac{\sin(\pi N\delta/2)}{N \sin(\pi\delta/2)} \right\rvert, \end{aligned}$$
#
# where the last step uses $\lvert e^{jx} - 1 \rvert = 2 \lvert \sin(x/2) \rvert$. The match is 1 at $\delta = 0$, and
# first falls to zero when the numerator does, at $\delta = 2/N$. There the $N$ phasors are spread evenly round the
# circle, and cancel. We call this distance from the peak to its first zero the **beamwidth**: it is $2/N$ in sine. A
# small change of angle changes the sine by $\cos\theta$ times as much, so the beamwidth in radians is about
# $2 / (N \cos\theta)$. It is narrowest at broadside.


# %%
def match(delta: float, n: int = 30) -> float:
    return abs(np.exp(1j * np.pi * np.arange(n) * delta).mean())


beamwidth = 2 / 30  # in sine, for the 30 antennas of the corner
print(f"the beamwidth at broadside is {np.degrees(np.arcsin(beamwidth)):.1f}°")
for offset in (0, 0.25, 0.5, 0.75, 1):
    print(f"match at {offset:.2f} beamwidths: {match(offset * beamwidth):.2f}")

# %% tags=["hide-input"]
# Check the closed form
deltas = np.linspace(0.01, 0.3, 30)
closed_form = abs(np.sin(np.pi * 30 * deltas / 2) / (30 * np.sin(np.pi * deltas / 2)))
agree("the match is a ratio of sines", [match(delta) for delta in deltas], closed_form)
agree("the match is zero one beamwidth from the path", match(beamwidth), 0)
differ("the match is zero half a beamwidth from the path", match(beamwidth / 2), 0)

# %% [markdown]
# Two paths that are much closer than a beamwidth merge into one blob, however weak the noise is.
#
# ESPRIT does not look for peaks. It is told that there are two paths, and asks which two explain the data. To separate
# paths inside one beamwidth like this is called **super-resolution**. Below, both methods get the very same corner,
# measured at 20 dB. The slider moves the second path towards the first, at both ends at once.


# %% tags=["hide-input"]
# Slider: two paths closing in
# Alt text: Two close paths, as a map over AoA and AoD and as a cut through both. The
#   conventional beamformer shows one broad peak unless they are about 4° apart, while
#   ESPRIT separates them at much smaller gaps.
def close_pair(gap: float) -> Paths:
    return Paths(
        np.radians([10.2, 10.2 + gap]), np.radians([-19.8, -19.8 + gap]), [0.8, 0.7j]
    )


def beamformer(corner: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    at_bs, at_ms = (
        steering_matrix(np.radians(first + offsets), range(30))
        for first in (10.2, -19.8)
    )
    height = abs(at_bs.conj().T @ corner @ at_ms)
    return height / height.max()


def draw_pair(figure: Figure, gap: float) -> None:
    pair, offsets = close_pair(gap), np.linspace(-5, 11, 161)
    corner = sound(pair, 20, np.random.default_rng(0))
    height, found = beamformer(corner, offsets), estimate(corner, 2)
    left, right = figure.subplots(1, 2, width_ratios=(1, 1.4))
    left.contourf(offsets - 19.8, offsets + 10.2, height, 10, cmap="Greys", vmax=2)
    left.plot(
        *np.degrees([pair.aod, pair.aoa]),
        "o",
        ms=11,
        mfc="none",
        mec=RED,
        mew=1.5,
        label="True paths",
    )
    left.plot(
        *np.degrees([found.aod, found.aoa]),
        "+",
        ms=8,
        color=BLUE,
        mew=2,
        label="ESPRIT",
    )
    left.set(
        title=f"Two paths {gap:g}° apart",
        xlabel="AoD (degrees)",
        ylabel="AoA (degrees)",
        aspect="equal",
    )
    left.set(xlim=(-24.8, -8.8), ylim=(5.2, 21.2), xticks=[-24, -20, -16, -12])
    left.legend(loc="upper left", fontsize=9)
    right.fill_between(
        offsets + 10.2, np.diag(height), color="0.8", label="Conventional beamformer"
    )
    right.vlines(
        np.degrees(found.aoa),
        0,
        abs(found.gains),
        color=BLUE,
        lw=2,
        label="ESPRIT: angle and gain",
    )
    right.plot(
        np.degrees(pair.aoa),
        abs(pair.gains),
        "o",
        ms=11,
        mfc="none",
        mec=RED,
        mew=1.5,
        label="True paths",
    )
    right.set(
        title="Along the line through both",
        xlabel="AoA (degrees)",
        ylabel="Amplitude",
        xlim=(5.2, 21.2),
        ylim=(0, 1.3),
    )
    right.legend(loc="upper right", fontsize=9)


slider(draw_pair, "Gap (degrees)", [0.1, 0.2, 0.4, 0.7, 1, 1.5, 2, 3, 4, 6], start=1.5)

# %% [markdown]
# **What to see.** Grey is the conventional beamformer. At a gap of 1.5° it has a single peak, which lies between the
# paths, where there is nothing. ESPRIT's marks sit inside the two orange circles, with the right gains. Open the gap to
# 4° and the grey peak splits as well. Close it far enough and ESPRIT fails too: its limit is set by the noise, and not
# by the beamwidth.
#
# Do not conclude that only ESPRIT can do this. Other methods that fit paths to the data can part them inside a
# beamwidth too.

# %% tags=["hide-cell"]
# Check the picture at a gap of 1.5°
pair = close_pair(1.5)
corner = sound(pair, snr_db=20)
by_esprit = estimate(corner, 2)

cut = np.diag(
    beamformer(corner, np.linspace(-5, 11, 161))
)  # the grey curve of the picture
peaks = (cut[1:-1] > np.maximum(cut[:-2], cut[2:])) & (cut[1:-1] > 0.5)
agree("the beamformer has one peak above half its height", peaks.sum(), 1)
for name, paths in (("truth", pair), ("ESPRIT", by_esprit)):
    print(f"{name:<8} AoA {np.degrees(paths.aoa)}  AoD {np.degrees(paths.aod)}")
miss = np.degrees([by_esprit.aoa - pair.aoa, by_esprit.aod - pair.aod])
# Each of ESPRIT's four angles is within a tenth of the gap
assert abs(miss).max() < 0.15

# %% [markdown]
# ## How much do $m_1$ and $m_2$ matter?
#
# The stacking parameters of notebook 03 shape the sliding window: it has $m_1$ columns and $31 - m_2$ rows. Along each
# axis they set a trade. A long window is a long array, which tells paths apart well, but it has few positions to slide
# to, and so few views over which to average the noise. A short one has many views of very little. The slider sets both
# at once, which takes the window from tall and thin to low and wide, and it scores the 20 trials from above. We expect
# a broad optimum in the middle, and trouble at the ends.


# %% tags=["hide-input"]
# Slider: the stacking
# Alt text: Left: the shape of the sliding window in the corner. Right: NMSE against the
#   stacking parameter, which is flat in the middle and rises only at the two extremes.
@cache
def scores(m: int) -> np.ndarray:
    return np.array([ratio(*trial, stacking=(m, m)) for trial in trials])


sizes = [2, 3, 5, 9, 13, 18, 22, 26, 28, 29]


def draw_stacking(figure: Figure, m: int) -> None:
    left, right = figure.subplots(1, 2, width_ratios=(1, 1.5))
    box(left, (0, 0), m, 31 - m, fill=PALE_BLUE)
    outline(left, (30 - m, m - 1), m, 31 - m, GREY, ":")
    left.set(
        xlim=(0, 30),
        ylim=(30, 0),
        aspect="equal",
        xlabel="Column of the corner",
        ylabel="Row",
    )
    left.set_title(f"Window of {31 - m} x {m}, in {m * (31 - m)} positions")
    right.plot(
        sizes,
        [decibels(scores(size)) for size in sizes],
        "o-",
        color=GREY,
        ms=4,
        label="NMSE of the 20 trials",
    )
    right.plot(
        [m] * len(trials),
        10 * np.log10(scores(m)),
        "_",
        color=BLUE,
        ms=12,
        label="Each trial, with this window",
    )
    right.set(
        xlabel="Stacking, m₁ = m₂",
        ylabel="NMSE (dB)",
        title=f"{decibels(scores(m)):.1f} dB, at an SNR of 10 dB",
    )
    right.legend(loc="upper center")


slider(draw_stacking, "Stacking", sizes, start=13)
by_size = {size: decibels(scores(size)) for size in sizes}
print(
    "m1 = m2  "
    + "".join(f"{size:>7}" for size in sizes)
    + "\nNMSE (dB)"
    + "".join(f"{value:>7.1f}" for value in by_size.values())
)
assert by_size[13] < min(by_size.values()) + 1 < min(by_size[2], by_size[29])

# %% [markdown]
# **What to see.** The blue rectangle is the window in its first position, and the dotted one in its last. The curve is
# a bathtub, and the paper's 13 lies on its flat floor: there is nothing to tune. Only at the ends, where the window is
# a sliver two or three antennas thick, does the error climb. Notice also how much more the trials differ from each
# other than the middle sizes do.
#
# ## How does it fail?
#
# You do not know a method until you have broken it. Here are three ways, each with what we expect.
#
# **A wrong $L$.** ESPRIT must be told how many paths there are. Too few leave real power out, and bend the estimates
# that remain. Too many add paths that fit only noise, and those get small gains. We expect guessing high to be much the
# safer mistake.
#
# **Low SNR.** As the primer's slider showed, a path's singular value can sink among those of the noise. The subspace
# then swaps the path for a noise direction, and its angle is anywhere at all. So the error should not grow gently: it
# should jump. This is the **threshold effect**.
#
# **Endfire.** That is the name for the direction along the array, 90° from broadside. Any estimator measures
# $\sin\theta$, which hardly moves there, so the error in the angle grows as $1/\cos\theta$. At half a wavelength the
# phase increments $+\pi$ and $-\pi$ are also the same, and noise can flip a path from one end to the other. *Unitary*
# ESPRIT has a trouble of its own: the tangent of eq. (21) goes to infinity there, at what is called its *pole*.


# %% tags=["hide-input"]
# Break it in three ways
# Alt text: Three plots of failure. The NMSE is far worse when L is too small than when
#   it is too large. Angle errors jump to tens of degrees at very low SNR. They also
#   grow steeply as a path nears endfire.
def aoa_errors(degrees: float, snr_db: float, spacing: float = 0.5) -> np.ndarray:
    clean = Paths([np.radians(degrees)], [0.3], [1], spacing).channel(30, 30)
    # The noise that the training leaves
    blocks = clean + complex_normal(rng, (20, 30, 30), 10 ** (-snr_db / 10) / 4)
    return np.abs(
        [
            np.degrees(estimate(block, 1, spacing=spacing).aoa[0]) - degrees
            for block in blocks
        ]
    )


told, snrs, angles = (
    [1, 3, 4, 5, 6, 8, 12],
    [-30, -27, -24, -21, -18, -10, 0],
    [0, 30, 60, 75, 85, 88, 89],
)
by_count = [decibels([ratio(*trial, n_paths) for trial in trials]) for n_paths in told]
by_snr, by_angle = (
    [aoa_errors(20, snr) for snr in snrs],
    [aoa_errors(angle, 0) for angle in angles],
)
for label, values in (
    ("L told (it is 5)", told),
    ("  NMSE (dB)", np.round(by_count, 1)),
    ("SNR (dB)", snrs),
    ("  over 3° off, of 20", np.sum(np.array(by_snr) > 3, axis=1)),
    ("AoA (degrees)", angles),
    ("  flipped, of 20", np.sum(np.array(by_angle) > 90, axis=1)),
    (
        "  median error of the rest (°)",
        [np.median(errors[errors < 90]).round(2) for errors in by_angle],
    ),
):
    print(f"{label:<30}" + "".join(f"{value:>8g}" for value in values))

_, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
left.plot(told, by_count, "o-", color="#0072B2")
left.set(
    title="A wrong L (5 paths, 10 dB)", xlabel="L told to ESPRIT", ylabel="NMSE (dB)"
)
middle.semilogy(snrs, by_snr, ".", color="#0072B2", alpha=0.4)
middle.set(
    title="Low SNR (one path)",
    xlabel="SNR (dB)",
    ylabel="AoA error of each trial (degrees)",
)
right.semilogy(range(7), by_angle, ".", color="#0072B2", alpha=0.4)
right.set_xticks(range(7), map(str, angles))
right.set(
    title="Endfire (one path, 0 dB)",
    xlabel="True AoA (degrees, not to scale)",
    ylabel="AoA error of each trial (degrees)",
)
plt.show()

# %% [markdown]
# **What to see.** On the left, a cliff below the true five paths and a gentle slope above: when in doubt, guess high.
# In the middle, each dot is a trial, and as the SNR falls they do not drift up together. They leap, one by one, from
# under a degree to tens of degrees. On the right, the error is small as far as 75°, and then soars. The dots at the
# very top are the flips.
#
# A flip alone is harmless to the channel, since the two ends have nearly the same steering vector. Is the pole harmless
# too? We can test that by moving the pole and nothing else. Changing the sign of every second row adds $\pi$ to the
# phase increment, which carries a path from endfire to broadside, and leaves the noise as white as it was. If the
# tangent is to blame, the very same data should then give a good estimate.

# %%
grazing = Paths([np.radians(89)], [0.3], [1])
blocks = [sound(grazing, snr_db=0) for _ in range(20)]
signs = (-1) ** np.arange(64)[:, None]  # +1, -1, +1, ... down the rows

plain = decibels([ratio(grazing, block) for block in blocks])
# Change the signs, estimate, and change them back
rebuilt = [signs * estimate(signs[:30] * block, 1).channel(64, 64) for block in blocks]
moved = decibels([nmse(grazing.channel(64, 64), each) for each in rebuilt])

# %% tags=["hide-input"]
# Compare the two
print(f"NMSE of one path at 89°: {round(plain)} dB as it is")
print(f"and {round(moved)} dB when moved away from the pole")
assert moved < plain - 10

# %% [markdown]
# So the information was in the data all along, and it is the tangent that loses it. The trick is not a general
# solution, because it moves the pole to broadside. The paper's angles stop at 60°, and never meet the trouble. Those of
# a city do ([notebook 16](16_city_links.ipynb)).
#
# ## What we learnt
#
# You now have the whole method: train (13), find the angles (23), fit the gains (25), rebuild (4). It separates paths
# well inside a beamwidth, and is not fussy about its stacking. It does need an $L$ that is not too small, and paths
# that stand clear of the noise. Now it can meet its rivals.
#
# **Try this**
#
# 1. Move the two close paths together until ESPRIT merges them. How does that distance change with 20 dB more SNR?
# 2. Score only the measured $30 \times 30$ corner. How much of the NMSE comes from extrapolating to 64?
# 3. Repeat the endfire test with a spacing of 0.4. Do paths still flip?
# 4. On paper: suppose that there is one path, whose angles are known exactly. Use eq. (25) to show that the variance of
#    its estimated gain is $v / M$, for $M$ entries in white noise of variance $v$. Take the steering vectors to have
#    entries of modulus 1.

# %% [markdown] tags=["answer"]
# ### Answer 1


# %% tags=["answer", "hide-cell"]
# Answer 1
def resolves(gap: float, snr_db: float) -> bool:
    """Whether, in most of nine trials, each AoA errs by less than half the gap."""
    pair = close_pair(gap)
    blocks = pair.channel(30, 30) + complex_normal(
        rng, (9, 30, 30), 10 ** (-snr_db / 10) / 4
    )
    return np.median(
        [abs(np.sort(estimate(block, 2).aoa) - pair.aoa).max() for block in blocks]
    ) < np.radians(gap / 2)


def smallest_gap(snr_db: float) -> float:
    gap = 1.5
    while resolves(gap / 2**0.5, snr_db):
        gap /= 2**0.5
    return gap


at_20, at_40 = smallest_gap(20), smallest_gap(40)
assert 2 < at_20 / at_40 < 5
say(f"""
**Answer 1.** Closing the gap by factors of √2, the last that ESPRIT resolves is
{at_20:.2f}° at 20 dB and {at_40:.2f}° at 40 dB. Ten times less noise, in amplitude,
buys a factor of only {at_20 / at_40:.1f}. That is near √10, and here is why one might
expect it. To first order, two close paths can be mimicked by one path and its
derivative, whatever the gap. The gap itself shows only at second order, so it is its
*square* that must stand above the noise. Super-resolution is real, but it needs a very high SNR.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
inside = decibels(
    [
        nmse(paths.channel(30, 30), estimate(block, 5).channel(30, 30))
        for paths, block in trials
    ]
)
raw = decibels([nmse(paths.channel(30, 30), block) for paths, block in trials])
assert inside + 5 < decibels(ratios) < raw - 5
say(f"""
**Answer 2.** Most of it. The rebuilt corner scores {inside:.1f} dB, and the whole
channel {decibels(ratios):.1f} dB. A small error in a phase increment adds up from
antenna to antenna, so the phase is worst far from where it was measured. Both still
beat the raw measurements, at {raw:.1f} dB, because five paths have too few unknowns to
follow the noise. Later, notebook 14 spreads the 30 antennas over the array, so that
nothing is extrapolated.
""")

# %% [markdown] tags=["answer"]
# ### Answer 3

# %% tags=["answer", "hide-cell"]
# Answer 3
at_half, closer = by_angle[-1], aoa_errors(89, 0, spacing=0.4)
assert (at_half > 90).any() and not (closer > 90).any()
say(f"""
**Answer 3.** No. At 89°, {np.sum(at_half > 90)} of 20 trials flip with a spacing of
0.5, and none with 0.4. The phase increments now run only from -0.8π to 0.8π, so the two
ends no longer meet, and the tangent's pole at π is out of reach. Even leaving out the
flips, the median error falls from {np.median(at_half[at_half < 90]):.1f}° to
{np.median(closer):.1f}°. The price is a shorter array, with wider beams.
""")

# %% [markdown] tags=["answer"]
# ### Answer 4

# %% tags=["answer", "hide-cell"]
# Answer 4
z = Paths([0.3], [-0.2], [1]).channel(30, 30).ravel()
noisy = 0.7j * z + complex_normal(rng, (2000, 900), 0.25)
variance = np.var(noisy @ z.conj() / 900)
agree("the gain's variance is v / M", variance, 0.25 / 900, tolerance=0.1)
say(r"""
**Answer 4.** With one path, $\mathbf{Z}$ is a single column $\mathbf{z}$, and $\mathbf{z}^H \mathbf{z} = M$. Putting
$\bar{\mathbf{h}} = \mathbf{z} d + \mathbf{n}$ into eq. (25) gives $\hat d = d + \mathbf{z}^H \mathbf{n} / M$. The error is
a sum of $M$ independent terms of variance $v$, divided by $M$, so its variance is $M v / M^2 = v / M$. For the 900
entries of the corner, that is nearly 30 dB less than the noise on one entry.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [The baselines: OMP and ACS](05_baselines.ipynb).
