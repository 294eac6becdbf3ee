# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # How is the channel rebuilt and scored, and when does it all fail?
#
# ESPRIT has given us angles. This notebook finds the gains, eqs. (24) and (25), and derives the paper's two scores,
# eqs. (26) and (27). Then it takes the finished method out for a drive: how finely it resolves, how much the stacking
# matters, and three ways to break it.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy.linalg import khatri_rao
from scipy.special import erfc

from mmwave_lib import Paths, estimate
from mmwave_lib.analysis.metrics import bit_error_rate, nmse, spectral_efficiency
from mmwave_lib.estimators.omp import omp
from mmwave_lib.model.arrays import grid_angles, steering_matrix
from mmwave_lib.model.channel import random_paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.model.training import sound_block
from mmwave_lib.study.lesson import agree, differ, say

rng = np.random.default_rng(0)
np.set_printoptions(precision=2, suppress=True, linewidth=110)


def sound(paths: Paths, snr_db: float) -> np.ndarray:
    """The paper's training, 300 slots of it."""
    link = Link(paths.channel(64, 64), Hardware(), 10 ** (-snr_db / 10), rng)
    return sound_block(link, range(30), range(30))[0]


# %% [markdown]
# ## What are the gains?
#
# With the angles known, eq. (4) is linear in the diagonal $\mathbf{d}$ of $\mathbf{D}$. The corner is a sum of $L$
# known rank-one matrices with unknown weights. Let $\mathrm{vec}$ stack a matrix's columns. Column $n$ of
# $\mathbf{x}\mathbf{y}^T$ is $y_n \mathbf{x}$, so
# $\mathrm{vec}(\mathbf{x}\mathbf{y}^T) = \mathbf{y} \otimes \mathbf{x}$. One such column for each path makes the
# Khatri-Rao product $\odot$, a Kronecker product taken column by column:
#
# $$\bar{\mathbf{h}} = \mathrm{vec}(\bar{\mathbf{H}}) = \left[ (\hat{\mathbf{A}}_\mathrm{MS}^H \tilde{\mathbf{F}})^T \odot (\tilde{\mathbf{W}}^H \hat{\mathbf{A}}_\mathrm{BS}) \right] \mathbf{d} = \mathbf{Z} \mathbf{d}. \tag{24}$$
#
# That is 900 equations in $L$ unknowns. The best fit leaves a residual orthogonal to every column of $\mathbf{Z}$, so
# $\mathbf{Z}^H(\bar{\mathbf{h}} - \mathbf{Z}\hat{\mathbf{d}}) = \mathbf{0}$, and
#
# $$\hat{\mathbf{d}} = (\mathbf{Z}^H \mathbf{Z})^{-1} \mathbf{Z}^H \bar{\mathbf{h}}. \tag{25}$$
#
# Eq. (4) with the full-length steering vectors then gives
# $\hat{\mathbf{H}} = \hat{\mathbf{A}}_\mathrm{BS} \mathrm{diag}(\hat{\mathbf{d}}) \hat{\mathbf{A}}_\mathrm{MS}^H$. The
# paper's steering vectors have unit length, so its $\mathbf{d}$ is 64 times the library's gains.


# %%
def matrices(paths: Paths) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    A_bs, A_ms = steering_matrix(paths.aoa, range(64)) / 8, steering_matrix(paths.aod, range(64)) / 8
    W = F = np.eye(64, 30)
    return A_bs, A_ms, khatri_rao((A_ms.conj().T @ F).T, W.T @ A_bs)


truth = random_paths(rng, 5)
H, Z = truth.channel(64, 64), matrices(truth)[2]
agree("eq. (24)", Z @ (64 * truth.gains), H[:30, :30].ravel(order="F"))
differ("the same, stacking rows", Z @ (64 * truth.gains), H[:30, :30].ravel())

corner = sound(truth, snr_db=0)
found = estimate(corner, 5)
A_bs, A_ms, Z = matrices(found)
d = np.linalg.inv(Z.conj().T @ Z) @ Z.conj().T @ corner.ravel(order="F")
H_hat = A_bs @ np.diag(d) @ A_ms.conj().T
agree("eq. (25)", d, 64 * found.gains)
agree("the rebuilt channel", H_hat, found.channel(64, 64))
differ("eq. (25) with the paths taken as orthogonal", Z.conj().T @ corner.ravel(order="F") * 64**2 / 900, d, 1e-3)

# %% [markdown]
# ## How wrong is it?
#
# The natural error is the energy of $\mathbf{H} - \hat{\mathbf{H}}$. Divide it by the channel's own energy, so that
# strong and weak channels count alike and the lazy guess $\hat{\mathbf{H}} = \mathbf{0}$ scores exactly 1. Average over
# channels and noise, and only then go to decibels. That is the normalised mean squared error:
#
# $$\mathrm{NMSE} = 10 \log_{10} \mathbb{E}\left[ \frac{\lVert \mathbf{H} - \hat{\mathbf{H}} \rVert_F^2}{\lVert \mathbf{H} \rVert_F^2} \right]. \tag{26}$$
#
# The order matters. The ratio has a heavy tail, since now and then a channel is weak or a path is missed. We expect the
# mean of the ratios to lie above the mean of their decibels.


# %%
def ratio(paths: Paths, block: np.ndarray, n_paths: int | None = None, **options: object) -> float:
    return nmse(paths.channel(64, 64), estimate(block, n_paths or len(paths), **options).channel(64, 64))


def decibels(ratios: list[float]) -> float:
    return 10 * np.log10(np.mean(ratios))


agree("eq. (26), one trial", np.sum(abs(H - H_hat) ** 2) / np.sum(abs(H) ** 2), nmse(H, H_hat))
agree("guessing zero scores 1", nmse(H, 0 * H), 1)
channels = [random_paths(rng, 5) for _ in range(100)]
corners = [sound(paths, snr_db=10) for paths in channels]
ratios = [ratio(paths, block) for paths, block in zip(channels, corners, strict=True)]
print(f"100 trials at 10 dB: NMSE {decibels(ratios):.1f} dB, worst trial {decibels([max(ratios)]):.1f} dB")
differ("averaging the decibels gives the same", np.mean(10 * np.log10(ratios)), decibels(ratios))

# %% [markdown]
# ## How much data can the link carry?
#
# Take the SVD $\hat{\mathbf{H}} = \hat{\mathbf{U}} \hat{\boldsymbol\Sigma} \hat{\mathbf{V}}^H$. Send $N_\mathrm{RF}$
# streams, each of power $1/N_\mathrm{RF}$, along the first columns $\mathbf{F}_\mathrm{opt}$ of $\hat{\mathbf{V}}$, and
# listen along the first columns $\mathbf{W}_\mathrm{opt}$ of $\hat{\mathbf{U}}$.
#
# By eq. (1) the output is $\mathbf{G}\mathbf{s}$ plus noise, where
# $\mathbf{G} = \mathbf{W}_\mathrm{opt}^H \mathbf{H} \mathbf{F}_\mathrm{opt}$ holds the *true* channel. The noise has
# covariance $\mathbf{R}_n = \sigma^2 \mathbf{W}_\mathrm{opt}^H \mathbf{W}_\mathrm{opt}$, and the output
# $\mathbf{R}_n + \mathbf{G}\mathbf{G}^H / N_\mathrm{RF}$. A Gaussian vector's entropy is the log of its covariance's
# determinant, plus a constant. The rate is the output's entropy less the noise's, and a difference of logs is the log
# of a ratio:
#
# $$\mathrm{ASE} = \log_2 \det\left( \mathbf{I} + \frac{1}{N_\mathrm{RF}} \mathbf{R}_n^{-1} \mathbf{W}_\mathrm{opt}^H \mathbf{H} \mathbf{F}_\mathrm{opt} \mathbf{F}_\mathrm{opt}^H \mathbf{H}^H \mathbf{W}_\mathrm{opt} \right). \tag{27}$$
#
# Its mean over channels is the average spectral efficiency. With a perfect estimate $\mathbf{G}$ is diagonal, and (27)
# should become a sum of Shannon's formula over the streams.
#
# > **Erratum.** After (27) the paper calls $\hat{\mathbf{V}}$ the left singular vectors and $\hat{\mathbf{U}}$ the
# right. It is the other way round.


# %%
def rate(W: np.ndarray, F: np.ndarray, noise_var: float = 1.0) -> float:
    G = W.conj().T @ H @ F
    return np.log2(np.linalg.det(np.eye(4) + np.linalg.inv(noise_var * W.conj().T @ W) @ G @ G.conj().T / 4).real)


U, _, Vh = np.linalg.svd(H_hat)
W_opt, F_opt = U[:, :4], Vh[:4].conj().T
values = np.linalg.svd(H, compute_uv=False)[:4]
agree("eq. (27)", rate(W_opt, F_opt), spectral_efficiency(H, found, 4, noise_var=1))
agree("with perfect CSI it is Shannon's sum", np.log2(1 + values**2 / 4).sum(), spectral_efficiency(H, truth, 4, 1))
differ("left and right swapped", rate(F_opt, W_opt), rate(W_opt, F_opt))
print(f"at 0 dB: {rate(W_opt, F_opt):.1f} bit/s/Hz, against {spectral_efficiency(H, truth, 4, 1):.1f} with perfect CSI")

# %% [markdown]
# The paper's third score is the bit error rate of 16-QAM on those same beams, for which we send real symbols. With
# perfect CSI each stream is a plain Gaussian channel, so we can hold the simulation to the textbook formula for Gray
# coding.


# %%
def textbook(snr: np.ndarray) -> float:
    x = np.sqrt(snr / 10)
    return np.mean(3 * erfc(x) + 2 * erfc(3 * x) - erfc(5 * x)) / 8


counted = bit_error_rate(H, truth, 4, noise_var=30, rng=rng, n_symbols=100_000)
agree("counted bit errors match the formula", counted, textbook(values**2 / (4 * 30)), tolerance=0.02)
differ("the formula with twice the noise", counted, textbook(values**2 / (4 * 60)), at_least=0.1)

# %% [markdown]
# ## What is super-resolution?
#
# An array of $N$ antennas at half a wavelength has a beam about $2/N$ wide in sine. For the 30 measured antennas that
# is nearly 4° at broadside. We put two paths 1.5° apart at both ends, and train at 20 dB. The FFT of the corner should
# show one blob. OMP can only answer with points of its grid, which are about 0.8° apart. ESPRIT is tied to neither.

# %%
pair = Paths(np.radians([10.2, 11.7]), np.radians([-19.8, -18.3]), [0.8, 0.7j])
corner = sound(pair, snr_db=20)
by_esprit = estimate(corner, 2)
by_omp = omp(Link(pair.channel(64, 64), Hardware(), 0.01, rng))

aoas, aods = np.linspace(6, 16, 101), np.linspace(-24, -14, 101)
spectrum = abs(
    steering_matrix(np.radians(aoas), range(30)).conj().T @ corner @ steering_matrix(np.radians(aods), range(30))
)
inner = spectrum[1:-1, 1:-1]
neighbours = np.max([spectrum[i : i + 99, j : j + 99] for i in range(3) for j in range(3)], axis=0)
print("peaks of the FFT above half its height:", np.sum((inner == neighbours) & (inner > spectrum.max() / 2)))
for name, paths in (("truth", pair), ("ESPRIT", by_esprit), (f"OMP's best 2 of {len(by_omp)}", by_omp)):
    print(f"{name:<20} AoA {np.degrees(paths.aoa[:2])}  AoD {np.degrees(paths.aod[:2])}")
agree("ESPRIT resolves the pair", np.sort(by_esprit.aoa), pair.aoa, tolerance=0.005)

_, axes = plt.subplots(figsize=(7.5, 4.6), layout="constrained")
image = axes.contourf(aods, aoas, spectrum / spectrum.max(), 10, cmap="Blues")
plt.colorbar(image, label="FFT of the corner, relative amplitude")
grid = np.degrees(grid_angles(150))
axes.plot(*(points.ravel() for points in np.meshgrid(grid, grid)), ".", ms=2, color="0.4", label="OMP's grid")
axes.plot(*np.degrees([by_omp.aod, by_omp.aoa]), "s", ms=5, color="#E69F00", label="OMP's atoms")
axes.plot(*np.degrees([pair.aod, pair.aoa]), "o", ms=13, mfc="none", mec="w", mew=2, label="True paths")
axes.plot(*np.degrees([by_esprit.aod, by_esprit.aoa]), "+", ms=9, color="w", mew=2, label="ESPRIT")
axes.set(xlim=(-24, -14), ylim=(6, 16), xlabel="AoD (degrees)", ylabel="AoA (degrees)")
axes.legend(loc="lower right", facecolor="0.7", fontsize=9)
plt.show()

# %% [markdown]
# ## How much do $m_1$ and $m_2$ matter?
#
# They trade the size of the window against the number of windows. A large window resolves well, and many windows
# average the noise. The window has $m_1$ columns and $31 - m_2$ rows. We expect a broad optimum in the middle, and
# trouble at the edges.

# %%
sizes, cases = [2, 6, 13, 18, 22, 26], list(zip(channels, corners, strict=True))[:25]
table = np.array([[decibels([ratio(*case, stacking=(m1, m2)) for case in cases]) for m2 in sizes] for m1 in sizes])
print("NMSE (dB) at 10 dB, 25 trials\nm1 \\ m2" + "".join(f"{m2:>7}" for m2 in sizes))
for m1, row in zip(sizes, table, strict=True):
    print(f"{m1:>7}" + "".join(f"{value:>7.1f}" for value in row))
say(f"""
The paper's (13, 13) is {table[2, 2] - table.min():.1f} dB from the best entry, and the worst entry is
{table.max() - table.min():.1f} dB from it.
""")

# %% [markdown]
# ## How does it fail?
#
# **A wrong $L$.** Too few paths leave real power out, and bend the estimates that remain. Too many add paths that fit
# only noise, and get small gains. We expect guessing high to be much the safer mistake.
#
# **Low SNR.** When a path's singular value sinks among those of the noise, the subspace swaps it for a noise direction.
# Its angle is then anywhere at all, so the error does not grow gently: it jumps.
#
# **Endfire.** Any estimator measures $\sin\theta$, which hardly moves near 90°, so the error in the angle grows as
# $1/\cos\theta$. At half a wavelength the steps $+\pi$ and $-\pi$ are also the same, and noise can flip a path from one
# end to the other. *Unitary* ESPRIT has a trouble of its own: the tangent of eq. (21) has a pole there. The left side
# of (19) shrinks into the noise, and least squares then answers with a tangent that is much too small.


# %%
def aoa_errors(degrees: float, snr_db: float) -> np.ndarray:
    path = Paths([np.radians(degrees)], [0.3], [1])
    return np.abs([np.degrees(estimate(sound(path, snr_db), 1).aoa[0]) - degrees for _ in range(40)])


told, snrs, angles = (
    [1, 2, 3, 4, 5, 6, 8, 12],
    [-30, -27, -24, -21, -18, -15, -10, 0],
    [0, 30, 60, 75, 85, 88, 89, 89.5],
)
by_count = [decibels([ratio(*case, n_paths) for case in cases]) for n_paths in told]
by_snr, by_angle = [aoa_errors(20, snr) for snr in snrs], [aoa_errors(angle, 0) for angle in angles]
for label, values in (
    ("L told (it is 5)", told),
    ("  NMSE (dB)", np.round(by_count, 1)),
    ("SNR (dB)", snrs),
    ("  lost, of 40", np.sum(np.array(by_snr) > 3, axis=1)),
    ("AoA (degrees)", angles),
    ("  median error", np.median(by_angle, axis=1).round(2)),
    ("  flipped, of 40", np.sum(np.array(by_angle) > 90, axis=1)),
):
    print(f"{label:<18}" + "".join(f"{value:>8g}" for value in values))

_, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
left.plot(told, by_count, "o-", color="#0072B2")
left.set(title="A wrong L (5 paths, 10 dB)", xlabel="L told to ESPRIT", ylabel="NMSE (dB)")
middle.semilogy(snrs, by_snr, ".", color="#0072B2", alpha=0.4)
middle.set(title="Low SNR (one path)", xlabel="SNR (dB)", ylabel="AoA error of each trial (degrees)")
right.semilogy(range(8), by_angle, ".", color="#0072B2", alpha=0.4)
right.set_xticks(range(8), map(str, angles))
right.set(title="Endfire (one path, 0 dB)", xlabel="True AoA (degrees)", ylabel="AoA error of each trial (degrees)")
plt.show()

# %% [markdown]
# A flip alone is harmless to the channel, since the two ends have nearly the same steering vector. The pole is not.
# Here is the NMSE of one path at 89°, beside that of maximum likelihood ([notebook 13](13_bound_and_ml.ipynb)), which
# has no tangent. The paper's angles stop at 60°, and never meet this.

# %%
grazing = Paths([np.radians(89)], [0.3], [1])
blocks = [sound(grazing, snr_db=0) for _ in range(40)]
for method in ("esprit", "ml"):
    print(f"{method}: {decibels([ratio(grazing, block, method=method) for block in blocks]):.1f} dB")

# %% [markdown]
# ## What we learnt
#
# You now have the whole method: train (13), find the angles (23), fit the gains (25), rebuild (4). It separates paths
# well inside a beamwidth, and is not fussy about its stacking. It does need an $L$ that is not too small, and paths
# that stand clear of the noise. The [next notebook](05_baselines.ipynb) meets its rivals.
#
# **Try this**
#
# 1. Move the two close paths together until ESPRIT merges them. How does that distance change with 20 dB more SNR?
# 2. Score only the measured $30 \times 30$ corner. How much of the NMSE comes from extrapolating to 64?
# 3. Repeat the endfire test with a spacing of 0.4. Do paths still flip?
