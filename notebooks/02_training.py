# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # How can 4 RF chains expose a corner of the channel?
#
# ESPRIT needs rows that belong to neighbouring antennas. A hybrid combiner gives rows that each mix *all* the antennas.
# This notebook shows the damage, and then derives the paper's cure, eqs. (5) to (13): a setting of the phase shifters
# under which the mixture collapses to one antenna.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy.linalg import block_diag, dft

from mmwave_lib import Paths, estimate
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.model.link import Beams, Hardware, Link
from mmwave_lib.model.training import selection_beams, sound_block
from mmwave_lib.study.lesson import agree, differ

rng = np.random.default_rng(0)
np.set_printoptions(precision=2, suppress=True, linewidth=110)
truth = Paths(np.radians([-40, 5, 30]), np.radians([20, -25, 45]), [0.8, 0.5j, -0.4])

# %% [markdown]
# ## What do many slots give us?
#
# Hold $\mathbf{W}$ and $\mathbf{F}$ still and send $T_\mathrm{MS}$ known vectors, the columns of a pilot matrix
# $\mathbf{S}$. Eq. (1) holds for each, and side by side they make one *block*:
#
# $$\mathbf{Y} = \mathbf{W}^H \mathbf{H} \mathbf{F} \mathbf{S} + \mathbf{W}^H \mathbf{N}. \tag{5}$$
#
# However long we listen, one block reveals only the $N_\mathrm{S} \times N_\mathrm{S}$ matrix
# $\mathbf{W}^H \mathbf{H} \mathbf{F}$. For more, we must change the beams. Take $N_b^R$ combiners and $N_b^T$
# precoders, and line each kind up:
#
# $$\tilde{\mathbf{W}} = [\mathbf{W}_1, \ldots, \mathbf{W}_{N_b^R}], \qquad \tilde{\mathbf{F}} = [\mathbf{F}_1, \ldots, \mathbf{F}_{N_b^T}]. \tag{7}$$
#
# Send one block for every pair $(i, j)$, and tile the results. Tile $(i, j)$ has $\mathbf{W}_i^H$ on its left and
# $\mathbf{F}_j \mathbf{S}$ on its right, so the signal part factors. The noise is fresh in every tile and does not:
#
# $$\tilde{\mathbf{Y}} = \tilde{\mathbf{W}}^H \mathbf{H} \tilde{\mathbf{F}} \bar{\mathbf{S}} + \bar{\mathbf{W}}^H \tilde{\mathbf{N}}. \tag{6}$$
#
# Here $\bar{\mathbf{S}}$ repeats $\mathbf{S}$ down a block diagonal, $\bar{\mathbf{W}}$ has the $\mathbf{W}_i$ down its
# block diagonal, and $\tilde{\mathbf{N}}$ tiles the noise. The cost is $T = T_\mathrm{MS} N_b^R N_b^T$ slots. Let us
# tile a case with 8 antennas and two settings at each end.


# %%
def ordinary(n_antennas: int, n_settings: int) -> Beams:
    """Random phase shifters, and three of the four chains passed straight through."""
    shifters = np.exp(2j * np.pi * rng.random((n_settings, n_antennas, 4))) / np.sqrt(n_antennas)
    return Beams(shifters, np.tile(np.eye(4, 3), (n_settings, 1, 1)))


H, small, S = truth.channel(8, 8), Hardware(8, 8), dft(3)
combiner, precoder = ordinary(8, 2), ordinary(8, 2)
Ws, Fs = combiner.analog @ combiner.digital, precoder.analog @ precoder.digital
noise = complex_normal(rng, (2, 2, 8, 3), 0.1)
tiles = [[Ws[i].conj().T @ (H @ Fs[j] @ S + noise[i, j]) for j in range(2)] for i in range(2)]

W_all, F_all, S_bar = np.hstack(Ws), np.hstack(Fs), block_diag(S, S)
signal = W_all.conj().T @ H @ F_all @ S_bar
link = Link(H, small, 0, rng)
agree("eq. (7)", W_all, combiner.matrix)
agree("eq. (6), the signal", link.measure(combiner, precoder, S_bar), signal)
agree(
    "eq. (5), tiled, is eq. (6)",
    np.block(tiles),
    signal + block_diag(*Ws).conj().T @ np.vstack([np.hstack(n) for n in noise]),
)
differ("the same noise under both combiners", np.block(tiles), signal + W_all.conj().T @ np.hstack(noise[0]))
print("slots sent:", link.slots)

# %% [markdown]
# ## Why does a hybrid combiner stop ESPRIT?
#
# The effective channel $\tilde{\mathbf{W}}^H \mathbf{H} \tilde{\mathbf{F}}$ still has rank $L$. But its columns are now
# mixtures of the vectors $\tilde{\mathbf{W}}^H \mathbf{a}(\theta_l)$, and those are not geometric sequences. We expect
# the shift test of [notebook 01](01_channel_model.ipynb) to fail at full size and with no noise at all, and ESPRIT to
# return nonsense.


# %%
def shift_test(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The signal subspace moved by one row: as the best rotation predicts it, and as it is."""
    basis = np.linalg.svd(matrix)[0][:, :3]
    return basis[:-1] @ np.linalg.pinv(basis[:-1]) @ basis[1:], basis[1:]


H_full = truth.channel(64, 64)
mixed = Link(H_full, Hardware(), 0, rng).measure(ordinary(64, 10), ordinary(64, 10), np.eye(30))
agree("H is shift invariant", *shift_test(H_full))
differ("shift invariance behind an ordinary combiner", *shift_test(mixed))
wrong = np.sort(estimate(mixed, 3).aoa)
print("true AoAs:", np.degrees(np.sort(truth.aoa)), "  ESPRIT's:", np.degrees(wrong).round(1))
differ("ESPRIT behind an ordinary combiner", wrong, np.sort(truth.aoa))

# %% [markdown]
# ## What would we like instead?
#
# Consecutive entries of a geometric sequence are still a geometric sequence. So the ideal beams would pick the first
# antennas and ignore the others, up to scale factors that meet the power limit:
#
# $$\tilde{\mathbf{F}} = \alpha_f \begin{bmatrix} \mathbf{I} \\ \mathbf{0} \end{bmatrix}, \qquad \tilde{\mathbf{W}} = \alpha_w \begin{bmatrix} \mathbf{I} \\ \mathbf{0} \end{bmatrix}. \tag{8}$$
#
# Multiplying by $[\mathbf{I}, \mathbf{0}]$ on the left keeps the first $N_\mathrm{R} = N_b^R N_\mathrm{S}$ rows, and
# its transpose on the right keeps the first $N_\mathrm{T} = N_b^T N_\mathrm{S}$ columns. The effective channel would be
# a corner of the true one:
#
# $$\bar{\mathbf{H}} = \tilde{\mathbf{W}}^H \mathbf{H} \tilde{\mathbf{F}} = \alpha_w \alpha_f \mathbf{H}_{1:N_\mathrm{R}, 1:N_\mathrm{T}}. \tag{9}$$
#
# > **Erratum.** The paper says that it reaches (9) by substituting (9). It means (8).
#
# ## How can phase shifters make a zero?
#
# Eq. (8) is nearly all zeros, and a phase shifter cannot be switched off. But an antenna's weight is a *sum* over the
# RF chains: its row of $\mathbf{F}_\mathrm{RF}$ times a column of $\mathbf{F}_\mathrm{BB}$. That is an inner product,
# and it vanishes when the two are orthogonal.
#
# So we want orthogonal vectors whose entries have modulus 1. The columns
# $\mathbf{u}_1, \ldots, \mathbf{u}_{N_\mathrm{RF}}$ of the DFT matrix $\mathbf{U}$ are such a set:
# $\mathbf{u}_m^H \mathbf{u}_n$ is $N_\mathrm{RF}$ if $m = n$, and 0 otherwise. Give the digital stage all of them but
# the last, so that $N_\mathrm{S} = N_\mathrm{RF} - 1$:
#
# $$\mathbf{F}_{\mathrm{BB},j} = [\mathbf{u}_1, \ldots, \mathbf{u}_{N_\mathrm{S}}]. \tag{10}$$
#
# An antenna whose row is $\mathbf{u}_k^H$ now sends stream $k$ and no other. An antenna whose row is the spare vector
# $\mathbf{u}_{N_\mathrm{RF}}^H$ sends nothing. In block $j$, give the live rows to the $j$-th group of $N_\mathrm{S}$
# antennas, and the spare to everyone before and after:
#
# $$\mathbf{F}_{\mathrm{RF},j} = [\underbrace{\mathbf{u}_{N_\mathrm{RF}}, \ldots, \mathbf{u}_{N_\mathrm{RF}}}_{(j-1) N_\mathrm{S}}, \mathbf{u}_1, \ldots, \mathbf{u}_{N_\mathrm{S}}, \underbrace{\mathbf{u}_{N_\mathrm{RF}}, \ldots, \mathbf{u}_{N_\mathrm{RF}}}_{N_\mathrm{MS} - j N_\mathrm{S}}]^H. \tag{11}$$
#
# Each product $\mathbf{F}_{\mathrm{RF},j} \mathbf{F}_{\mathrm{BB},j}$ is then a multiple of $N_\mathrm{S}$ consecutive
# columns of the identity. The BS does the same. Lined up as in (7), the blocks give what we wished for:
#
# $$[\mathbf{F}_1, \ldots, \mathbf{F}_{N_b^T}] = \alpha_f \begin{bmatrix} \mathbf{I} \\ \mathbf{0} \end{bmatrix}, \qquad [\mathbf{W}_1, \ldots, \mathbf{W}_{N_b^R}] = \alpha_w \begin{bmatrix} \mathbf{I} \\ \mathbf{0} \end{bmatrix}. \tag{12}$$
#
# The limit $\lVert \mathbf{F}_j \rVert_F^2 = N_\mathrm{RF}$ sets $\alpha_f^2 = N_\mathrm{RF} / N_\mathrm{S}$. The
# factor $\alpha_w$ scales signal and noise alike, so we take it as 1. The price of the trick is one RF chain, spent on
# being orthogonal.
#
# > **Errata.** The paper calls $\mathbf{U}$ and $\mathbf{S}$ unitary. With entries of modulus 1 they are only multiples
# of unitary matrices. And where it spells out the combiner, one spare vector carries the MS's number of RF chains,
# which must be the BS's.

# %%
U = dft(4)
digital = U[:, :3]


def analog(j: int, spare: int = 3) -> np.ndarray:
    return U[:, [spare] * (3 * j) + [0, 1, 2] + [spare] * (8 - 3 * (j + 1))].conj().T


designed, library = np.hstack([analog(j) @ digital / 4 for j in range(2)]), selection_beams(range(6), 8, 4)
print("second block's analog phases, in quarter turns, one column for each antenna:")
print(np.rint(np.angle(analog(1)).T / (np.pi / 2)).astype(int) % 4)
agree("eq. (10), up to scale", digital * np.sqrt(8) / 4, library.digital[1])
agree("eq. (11), with shifters of modulus 1/√8", analog(1) / np.sqrt(8), library.analog[1])
agree("eq. (12) meets eq. (8)", designed, np.eye(8, 6))
agree("eq. (9)", designed.conj().T @ H @ designed, H[:6, :6])
differ(
    "eq. (12) with a spare that the digital stage also uses",
    np.hstack([analog(j, 0) @ digital / 4 for j in range(2)]),
    np.eye(8, 6),
)
differ("U is unitary", U.conj().T @ U, np.eye(4))

unequal = Link(H, Hardware(8, 8, n_rf_bs=3, n_rf_ms=4), 0, rng)
agree("each end uses its own number of RF chains", sound_block(unequal, range(6), range(6))[0], H[:6, :6])

# %% [markdown]
# ## How do we get the corner out of the pilots?
#
# Put (12) into (6), and use (9):
#
# $$\tilde{\mathbf{Y}} = \alpha_w \alpha_f [\mathbf{I}, \mathbf{0}] \mathbf{H} \begin{bmatrix} \mathbf{I} \\ \mathbf{0} \end{bmatrix} \bar{\mathbf{S}} + \bar{\mathbf{W}}^H \tilde{\mathbf{N}} = \bar{\mathbf{H}} \bar{\mathbf{S}} + \bar{\mathbf{W}}^H \tilde{\mathbf{N}}. \tag{13}$$
#
# > **Erratum.** The zero block on the left must be $N_\mathrm{R} \times (N_\mathrm{BS} - N_\mathrm{R})$ to stand beside
# the identity. The paper prints those two sizes the other way round.
#
# Take a DFT matrix for $\mathbf{S}$ too, so that $\mathbf{S}\mathbf{S}^H = N_\mathrm{S}\mathbf{I}$. Least squares is
# then one product, $\tilde{\mathbf{Y}} \bar{\mathbf{S}}^H / N_\mathrm{S}$. Each row of $\tilde{\mathbf{Y}}$ holds one
# antenna's own noise, of variance $\sigma^2$. The product averages $N_\mathrm{S}$ slots, and removing $\alpha_f$
# divides the variance by $N_\mathrm{RF} / N_\mathrm{S}$ more. We therefore expect the corner in white noise of variance
# $\sigma^2 / N_\mathrm{RF}$.

# %%
alpha_f = np.sqrt(4 / 3)
Y = Link(H, small, 0, rng).measure(library, Beams(library.analog, alpha_f * library.digital), S_bar)
agree("eq. (13)", Y, alpha_f * H[:6, :6] @ S_bar)
agree("least squares returns the corner", Y @ S_bar.conj().T / 3 / alpha_f, H[:6, :6])

noisy = Link(H, small, 0.1, rng)
errors = np.array([(sound_block(noisy, range(3), range(3))[0] - H[:3, :3]).ravel() for _ in range(4000)])
covariance = errors.T @ errors.conj() / len(errors)
agree("its noise is white, of variance σ² / N_RF", covariance, 0.1 / 4 * np.eye(9), tolerance=0.08)
differ("its noise has variance σ²", covariance, 0.1 * np.eye(9), at_least=0.5)

# %% [markdown]
# ## Is shift invariance back?
#
# We repeat the test that failed, now with the designed training. The picture follows one path through each combiner. A
# geometric sequence has the same phase step at every row.

# %%
corner, _ = sound_block(Link(H_full, Hardware(), 0, rng), range(30), range(30))
agree("shift invariance down the corner's rows", *shift_test(corner))
agree("shift invariance along its columns", *shift_test(corner.T))
agree("ESPRIT behind the designed combiner", estimate(corner, 3).aoa, truth.aoa)

one_path = Paths([np.radians(15)], [0], [1]).channel(64, 1)[:, 0]
combiners = {
    "No combiner: H itself": np.eye(64),
    "Ordinary hybrid combiner": ordinary(64, 10).matrix,
    "Designed combiner": selection_beams(range(30), 64, 4).matrix,
}
_, (weights, steps) = plt.subplots(2, 3, figsize=(11, 5), sharey="row", layout="constrained")
for top, bottom, (title, W) in zip(weights, steps, combiners.items(), strict=True):
    seen = W.conj().T @ one_path
    top.imshow(np.abs(W), cmap="Blues", vmin=0, vmax=1, aspect="auto")
    top.set(title=title, xlabel="Output row")
    bottom.plot(np.angle(seen[1:] / seen[:-1], deg=True), "o", ms=4, color="#0072B2")
    bottom.set(xlabel="Output row", ylim=(-185, 185))
weights[0].set_ylabel("Antenna (shade: weight)")
steps[0].set_ylabel("Phase step (degrees)")
plt.show()

# %% [markdown]
# ## What we learnt
#
# Orthogonality lets phase shifters act as switches. With 4 RF chains and 300 slots we read a $30 \times 30$ corner of
# $\mathbf{H}$, shift invariant along both axes, in white noise. The [next notebook](03_esprit.ipynb) turns that corner
# into angles.
#
# **Try this**
#
# 1. Replace `dft(4)` by a $4 \times 4$ Hadamard matrix. How many bits do the phase shifters then need?
# 2. Add a degree of random error to the phases in `analog`. How large do the zeros become?
#    [Notebook 17](17_real_hardware.ipynb) follows this up.
# 3. Pass antennas that are not neighbours to `selection_beams`. Does the trick still work? Does the shift test?
