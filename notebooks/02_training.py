# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Training with hybrid beamforming
#
# ESPRIT compares each antenna with its neighbour, so it needs rows that belong to neighbouring antennas. But
# [notebook 01](01_channel_model.ipynb) showed that a hybrid combiner gives rows that each mix *all* the antennas. It is
# as if we wanted to hear one singer, and every microphone picked up the whole choir. How can 4 RF chains expose single
# antennas?
#
# This notebook shows the damage, and then derives the paper's solution, eqs. (5) to (13): a setting of the phase
# shifters under which the mixture collapses to one antenna. (The equations keep the paper's numbers, so here and in the
# next notebook some come out of order.) The stretch of time in which the mobile (MS) sends known signals, so that the
# base station (BS) can learn the channel, is called **training**.
#
# In [the paper in one file](../docs/reference.md), this notebook is [`selecting_beams`](../mmwave_lib/reference.py)
# and [`train`](../mmwave_lib/reference.py).

# %% tags=["hide-input"]
# Imports
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from scipy.linalg import block_diag, dft, hadamard

from mmwave_lib import Paths, estimate
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.model.link import Beams, Hardware, Link, shifter_errors
from mmwave_lib.model.training import selection_beams, sound_block
from mmwave_lib.study.lesson import agree, differ, find_drawings, say

find_drawings()
from drawings import training
from drawings.slider import slider
from drawings.style import BLUE, GREY, RED

rng = np.random.default_rng(0)
np.set_printoptions(precision=2, suppress=True, linewidth=110)

# %% [markdown]
# ## What do many slots give us?
#
# One slot gives the BS only a few numbers, one for each stream. To learn more we must send more, and there are two
# things to vary: the pilot vector, and the **setting** of the shifters and the digital stage. The paper varies them at
# different speeds. A run of slots during which both ends hold their settings is a **block**.

# %% tags=["hide-input"]
# Draw the training in time
# Alt text: A timeline of the training. The pilot changes in every slot, the precoder in
#   every block and the combiner most slowly. Beside it, the blocks form the tiles of
#   one matrix.
training.slots_and_blocks()

# %% [markdown]
# **What to see.** The pilot changes in every slot, the MS's precoder in every block, and the BS's combiner slowest of
# all, like the digits of a counter. Every combiner meets every precoder once. On the right, the blocks are filed as
# tiles of one large matrix: the combiner chooses the row of tiles, and the precoder the column.
#
# Start with one tile. Hold $\mathbf{W}$ and $\mathbf{F}$ still and send $T_\mathrm{MS}$ known vectors, the columns of a
# pilot matrix $\mathbf{S}$. Eq. (1) holds for each. Set the received vectors side by side in $\mathbf{Y}$, and the
# noise vectors in $\mathbf{N}$:
#
# $$\mathbf{Y} = \mathbf{W}^H \mathbf{H} \mathbf{F} \mathbf{S} + \mathbf{W}^H \mathbf{N}. \tag{5}$$
#
# However long we listen, one block reveals only the $N_\mathrm{S} \times N_\mathrm{S}$ matrix
# $\mathbf{W}^H \mathbf{H} \mathbf{F}$, so $T_\mathrm{MS} = N_\mathrm{S}$ slots are enough. We take $N_\mathrm{S} = 3$
# streams, one fewer than the RF chains, for a reason given at eq. (10). To learn more, we must change the beams. Take
# $N_b^R$ combiners and $N_b^T$ precoders, and line each kind up:
#
# $$\tilde{\mathbf{W}} = [\mathbf{W}_1, \ldots, \mathbf{W}_{N_b^R}], \qquad \tilde{\mathbf{F}} = [\mathbf{F}_1, \ldots, \mathbf{F}_{N_b^T}]. \tag{7}$$
#
# Send one block for every pair $(i, j)$, and tile the results. Tile $(i, j)$ has $\mathbf{W}_i^H$ on its left and
# $\mathbf{F}_j \mathbf{S}$ on its right, so the signal part factors. The noise is fresh in every tile and does not:
#
# $$\tilde{\mathbf{Y}} = \tilde{\mathbf{W}}^H \mathbf{H} \tilde{\mathbf{F}} \bar{\mathbf{S}} + \bar{\mathbf{W}}^H \tilde{\mathbf{N}}. \tag{6}$$
#
# The marks are the paper's. $\bar{\mathbf{S}}$ is **block diagonal**: it repeats $\mathbf{S}$ down its diagonal and is
# zero elsewhere, which says that only one precoder is in use at a time. $\bar{\mathbf{W}}$ has the $\mathbf{W}_i$ down
# its diagonal in the same way, so that each combiner meets only the noise of its own slots, and $\tilde{\mathbf{N}}$
# tiles that noise. The cost is $T = T_\mathrm{MS} N_b^R N_b^T$ slots.
#
# Let us run the picture's case, with 8 antennas and two settings at each end. We send the four blocks one by one
# through the simulated link, tile what comes back, and expect the one product of eq. (6), in 12 slots. Combiners in the
# other order should fail, for that swaps the tiles. For pilots we take a **DFT matrix**, that of the discrete Fourier
# transform: at size $n$, its entry $(m, k)$ is $e^{-j 2\pi m k / n}$.


# %%
def ordinary(n_antennas: int, n_settings: int) -> Beams:
    """Random phase shifters, and three of the four chains passed straight through."""
    shifters = np.exp(2j * np.pi * rng.random((n_settings, n_antennas, 4))) / np.sqrt(
        n_antennas
    )
    return Beams(shifters, np.tile(np.eye(4, 3), (n_settings, 1, 1)))


def setting(beams: Beams, k: int) -> Beams:
    return Beams(beams.analog[[k]], beams.digital[[k]])  # the k-th setting alone


# The three paths that we train on throughout this notebook
truth = Paths(np.radians([-40, 5, 30]), np.radians([20, -25, 45]), [0.8, 0.5j, -0.4])
H, small, S = truth.channel(8, 8), Hardware(8, 8), dft(3)
combiner, precoder = ordinary(8, 2), ordinary(8, 2)
Ws, Fs = combiner.analog @ combiner.digital, precoder.analog @ precoder.digital
link = Link(H, small, 0, rng)  # no noise yet
tiles = [
    [link.measure(setting(combiner, i), setting(precoder, j), S) for j in range(2)]
    for i in range(2)
]

# Eq. (7): 8 x 6, 8 x 6, and 6 x 6 of pilots
W_all, F_all, S_bar = np.hstack(Ws), np.hstack(Fs), block_diag(S, S)
Y_all = W_all.conj().T @ H @ F_all @ S_bar  # eq. (6)

# %% tags=["hide-input"]
# Check the equations against the tiles
agree(
    "eq. (5) gives the tile of the second combiner and the first precoder",
    tiles[1][0],
    Ws[1].conj().T @ H @ Fs[0] @ S,
)
agree("eq. (6) and eq. (7): the tiles are one product", np.block(tiles), Y_all)
agree("the training took 3 x 2 x 2 slots", link.slots, 12)
differ(
    "the combiners can be lined up in either order",
    np.block(tiles),
    np.hstack(Ws[::-1]).conj().T @ H @ F_all @ S_bar,
)

# %% [markdown]
# Why does the noise in (6) get $\bar{\mathbf{W}}$, when the signal gets $\tilde{\mathbf{W}}$? The two combiners listen
# at different times. The channel is the same at both, but the noise is not. So rows that come from different combiners
# must have uncorrelated noise, and the covariance must be $\sigma^2 \bar{\mathbf{W}}^H \bar{\mathbf{W}}$, which is
# block diagonal.

# %%
# σ² = 0.1, nothing sent
silence = Link(H, small, 0.1, rng).measure(combiner, precoder, np.zeros((6, 20_000)))
covariance, W_bar = silence @ silence.conj().T / 20_000, block_diag(*Ws)

# %% tags=["hide-input"]
# Check the covariance
agree(
    "eq. (6) gives the noise's covariance",
    covariance,
    0.1 * W_bar.conj().T @ W_bar,
    tolerance=0.04,
)
differ(
    "both combiners meet the same noise",
    covariance,
    0.1 * W_all.conj().T @ W_all,
    at_least=0.2,
)

# %% [markdown]
# ## Why does a hybrid combiner stop ESPRIT?
#
# Once the known pilots are divided out, training leaves us $\tilde{\mathbf{W}}^H \mathbf{H} \tilde{\mathbf{F}}$: the
# channel as it looks through the beams, called the **effective channel**. Could we simply run ESPRIT on that?
#
# It still has rank $L$. But its columns are now mixtures of the vectors $\tilde{\mathbf{W}}^H \mathbf{a}(\theta_l)$,
# and those are not geometric sequences. The next row is no longer the next antenna, only another beam, with no fixed
# relation to the last. We expect the shift test of notebook 01 to fail at full size and with no noise at all, and
# ESPRIT to return nonsense.


# %%
def shift_test(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The signal subspace moved by one row: as best predicted, and as it is."""
    basis = np.linalg.svd(matrix)[0][:, :3]
    return basis[:-1] @ np.linalg.pinv(basis[:-1]) @ basis[1:], basis[1:]


H_full = truth.channel(64, 64)
# Ten ordinary settings at each end give a 30 x 30 effective channel
mixed = Link(H_full, Hardware(), 0, rng).measure(
    ordinary(64, 10), ordinary(64, 10), np.eye(30)
)

# %% tags=["hide-input", "show-checks"]
# Run the shift test and ESPRIT on it
agree("H is shift invariant", *shift_test(H_full))
differ("an ordinary combiner keeps shift invariance", *shift_test(mixed))
wrong = np.sort(estimate(mixed, 3).aoa)
print(
    "true AoAs:",
    np.degrees(np.sort(truth.aoa)),
    "  ESPRIT's:",
    np.degrees(wrong).round(1),
)
differ("ESPRIT finds the AoAs behind an ordinary combiner", wrong, np.sort(truth.aoa))

# %% [markdown]
# ## What would we like instead?
#
# Consecutive entries of a geometric sequence are still a geometric sequence. So we do not need all of $\mathbf{H}$. Any
# neighbouring rows and columns have the same phase increments in them. The paper takes those at the top left, which we
# call the **corner**.

# %% tags=["hide-input"]
# Draw the corner
# Alt text: The 64 x 64 channel matrix, with its top left 30 x 30 corner divided into
#   100 tiles of 3 x 3.
training.corner()

# %% [markdown]
# **What to see.** This is the tiled matrix of the first picture as we wish it to be, at the paper's size of ten
# settings at each end. Each block should deliver a $3 \times 3$ tile of $\mathbf{H}$ itself, unmixed, and 100 blocks
# the whole corner.
#
# For that, each beam must pick one antenna and ignore the others: it must be a column of the identity matrix
# $\mathbf{I}$. With scale factors $\alpha_f$ and $\alpha_w$ that meet the power limit, the wish is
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
# Eq. (8) is nearly all zeros, and a phase shifter cannot be switched off. It can only rotate an arrow, never shorten
# it. But each antenna is fed by four chains through four shifters, and it radiates their *sum*. Four arrows of equal
# length can add up to nothing.

# %% tags=["hide-input"]
# Draw the arrows that meet at each antenna
# Alt text: Four phasors are added head to tail at each of four antennas. At antenna 0
#   they line up, and at the other three they return to their start and cancel.
training.cancelling(shifters=dft(4)[:, [0, 1, 2, 3]].conj().T, stream=dft(4)[:, 0])

# %% [markdown]
# **What to see.** All four chains carry the same signal here, and each antenna's shifters rotate it by the phases
# written above. Follow the arrows head to tail from the orange dot. At antenna 0 they line up. At the others they walk
# round a square, or to and fro, and end where they began. One antenna is on and the rest are silent, though no shifter
# is off.
#
# In symbols, an antenna's weight is its row of $\mathbf{F}_\mathrm{RF}$ times a column of $\mathbf{F}_\mathrm{BB}$.
# That is an inner product, and it vanishes when the two vectors are **orthogonal**, the complex word for perpendicular.
#
# So we want orthogonal vectors whose entries have modulus 1. The columns
# $\mathbf{u}_1, \ldots, \mathbf{u}_{N_\mathrm{RF}}$ of the DFT matrix $\mathbf{U}$ are such a set:
# $\mathbf{u}_m^H \mathbf{u}_n$ is $N_\mathrm{RF}$ if $m = n$, and 0 otherwise. Give the digital stage all of them but
# the last, so that $N_\mathrm{S} = N_\mathrm{RF} - 1$:
#
# $$\mathbf{F}_{\mathrm{BB},j} = [\mathbf{u}_1, \ldots, \mathbf{u}_{N_\mathrm{S}}]. \tag{10}$$
#
# An antenna whose row is $\mathbf{u}_k^H$ now sends stream $k$ and no other. An antenna whose row is the spare vector
# $\mathbf{u}_{N_\mathrm{RF}}^H$ sends nothing. In setting $j$, give the live rows to the $j$-th group of $N_\mathrm{S}$
# antennas, and the spare to everyone before and after:
#
# $$\begin{aligned} \mathbf{F}_{\mathrm{RF},j} = [ & \underbrace{\mathbf{u}_{N_\mathrm{RF}}, \ldots, \mathbf{u}_{N_\mathrm{RF}}}_{(j-1) N_\mathrm{S}}, \\ & \mathbf{u}_1, \ldots, \mathbf{u}_{N_\mathrm{S}}, \\ & \underbrace{\mathbf{u}_{N_\mathrm{RF}}, \ldots, \mathbf{u}_{N_\mathrm{RF}}}_{N_\mathrm{MS} - j N_\mathrm{S}}]^H. \end{aligned} \tag{11}$$
#
# Each product $\mathbf{F}_{\mathrm{RF},j} \mathbf{F}_{\mathrm{BB},j}$ is then a multiple of $N_\mathrm{S}$ consecutive
# columns of the identity. The BS does the same. Lined up as in (7), the settings give what we wished for:
#
# $$[\mathbf{F}_1, \ldots, \mathbf{F}_{N_b^T}] = \alpha_f \begin{bmatrix} \mathbf{I} \\ \mathbf{0} \end{bmatrix}, \qquad [\mathbf{W}_1, \ldots, \mathbf{W}_{N_b^R}] = \alpha_w \begin{bmatrix} \mathbf{I} \\ \mathbf{0} \end{bmatrix}. \tag{12}$$
#
# The limit $\lVert \mathbf{F}_j \rVert_F^2 = N_\mathrm{RF}$ sets $\alpha_f^2 = N_\mathrm{RF} / N_\mathrm{S}$. The
# factor $\alpha_w$ scales signal and noise alike, so we take it as 1. The price of the trick is one RF chain, spent on
# being orthogonal.
#
# > **Errata.** The paper calls $\mathbf{U}$ and $\mathbf{S}$ unitary. With entries of modulus 1 they are only multiples
# > of unitary matrices. And where it spells out the combiner, one spare vector carries the MS's number of RF chains,
# > which must be the BS's.
#
# The picture showed stream 1 in the first setting, with antenna 3 holding the spare. Now we build both settings for 8
# antennas, and print the second. Look for the spare vector, repeated on antennas 0 to 2 and 6 to 7, and then for the
# zeros that it makes.

# %%
U = dft(4)  # four orthogonal columns, with entries of modulus 1
digital = U[:, :3]  # eq. (10): all but the last


def analog(j: int, spare: int = 3, U: np.ndarray = U) -> np.ndarray:
    # Eq. (11), counting settings from 0: spare rows, then the three live ones, then
    # spare rows again
    return U[:, [spare] * (3 * j) + [0, 1, 2] + [spare] * (8 - 3 * (j + 1))].conj().T


# Eq. (12): 8 antennas x 6 beams
designed = np.hstack([analog(j) @ digital / 4 for j in range(2)])
print("second setting's analog phases, in steps of 90°, one column for each antenna:")
print(np.rint(np.angle(analog(1)).T / (np.pi / 2)).astype(int) % 4)
print("the weights that result, one row for each of its three beams:")
print(abs(designed[:, 3:]).T.round(2))

# %% [markdown]
# Antennas 3, 4 and 5 each carry one stream, and the other five are silent. The checks below compare this with the
# library, and then try two claims that should be false. One has a spare vector that is not orthogonal to the digital
# stage. The other is the paper's word *unitary*, which means that $\mathbf{U}^H \mathbf{U} = \mathbf{I}$, where ours is
# $4 \mathbf{I}$.

# %% tags=["hide-input"]
# Check eqs. (8) to (12)
library = selection_beams(range(6), 8, 4)  # the first 6 of 8 antennas, with 4 chains
agree(
    "eq. (10) is the library's, up to scale",
    digital * np.sqrt(8) / 4,
    library.digital[1],
)
agree(
    "eq. (11) is the library's, with shifters of modulus 1/√8",
    analog(1) / np.sqrt(8),
    library.analog[1],
)
agree("eq. (12) meets eq. (8)", designed, np.eye(8, 6))
agree("eq. (9) is the corner of H", designed.conj().T @ H @ designed, H[:6, :6])
differ(
    "the spare can be a vector that the digital stage also uses",
    np.hstack([analog(j, 0) @ digital / 4 for j in range(2)]),
    np.eye(8, 6),
)
differ("U is unitary", U.conj().T @ U, np.eye(4))

# The second erratum matters only here
unequal = Link(H, Hardware(8, 8, n_rf_bs=3, n_rf_ms=4), 0, rng)
agree(
    "each end uses its own number of RF chains",
    sound_block(unequal, range(6), range(6))[0],
    H[:6, :6],
)

# %% [markdown]
# ## How do we get the corner out of the pilots?
#
# The beams are now right, but what the BS holds is still mixed with the pilots. Put (12) into (6), and use (9):
#
# $$\begin{aligned} \tilde{\mathbf{Y}} &= \alpha_w \alpha_f [\mathbf{I}, \mathbf{0}] \mathbf{H} \begin{bmatrix} \mathbf{I} \\ \mathbf{0} \end{bmatrix} \bar{\mathbf{S}} + \bar{\mathbf{W}}^H \tilde{\mathbf{N}} \\ &= \bar{\mathbf{H}} \bar{\mathbf{S}} + \bar{\mathbf{W}}^H \tilde{\mathbf{N}}. \end{aligned} \tag{13}$$
#
# > **Erratum.** The zero matrix on the left must be $N_\mathrm{R} \times (N_\mathrm{BS} - N_\mathrm{R})$ to stand
# > beside the identity. The paper prints those two sizes the other way round.
#
# To undo $\bar{\mathbf{S}}$ we want pilots that are easy to invert and do not amplify the noise. That is why
# $\mathbf{S}$ is a DFT matrix too: $\mathbf{S}\mathbf{S}^H = N_\mathrm{S}\mathbf{I}$, so least squares is one product,
# $\tilde{\mathbf{Y}} \bar{\mathbf{S}}^H / N_\mathrm{S}$.
#
# How noisy is the result? Each row of $\tilde{\mathbf{Y}}$ holds one antenna's own noise, of variance $\sigma^2$. The
# product averages $N_\mathrm{S}$ slots, which divides the variance by $N_\mathrm{S}$. Removing $\alpha_f$ divides it by
# $N_\mathrm{RF} / N_\mathrm{S}$ more. We therefore expect the corner in white noise of variance
# $\sigma^2 / N_\mathrm{RF}$. (Forget $\alpha_f$, and you would expect $\sigma^2 / N_\mathrm{S}$.) With four chains,
# each entry is 6 dB cleaner than the SNR says.

# %%
alpha_f = np.sqrt(4 / 3)  # three streams share the power of four chains
combiner = selection_beams(range(6), 8, 4)
precoder = Beams(combiner.analog, alpha_f * combiner.digital)
Y = Link(H, small, 0, rng).measure(combiner, precoder, S_bar)
recovered = Y @ S_bar.conj().T / 3 / alpha_f  # least squares

# %% tags=["hide-input"]
# Check the corner, and its noise
agree("eq. (13) is what the link delivers", Y, alpha_f * H[:6, :6] @ S_bar)
agree("least squares returns the corner", recovered, H[:6, :6])

# Measure one tile many times, and keep its nine errors
noisy = Link(H, small, 0.1, rng)
errors = np.array(
    [
        (sound_block(noisy, range(3), range(3))[0] - H[:3, :3]).ravel()
        for _ in range(2000)
    ]
)
covariance = errors.T @ errors.conj() / len(errors)
agree(
    "the corner's noise is white, of variance σ² / N_RF",
    covariance,
    0.1 / 4 * np.eye(9),
    tolerance=0.1,
)
differ(
    "the corner's noise has variance σ² / N_S",
    covariance,
    0.1 / 3 * np.eye(9),
    at_least=0.2,
)

# %% [markdown]
# ## Is shift invariance back?
#
# We repeat the test that failed, now with the designed training. The library's `sound_block` does all of the above: to
# **sound** a channel is to probe it with known signals, as one sounds the depth of water.

# %%
# 300 slots, no noise
corner, _ = sound_block(Link(H_full, Hardware(), 0, rng), range(30), range(30))

# %% tags=["hide-input", "show-checks"]
# Run the shift test and ESPRIT on it
agree("the corner is shift invariant from row to row", *shift_test(corner))
agree("the corner is shift invariant from column to column", *shift_test(corner.T))
agree(
    "ESPRIT finds the AoAs behind the designed combiner",
    estimate(corner, 3).aoa,
    truth.aoa,
)

# %% tags=["hide-input"]
# Follow one path through each combiner
# Alt text: The weights of three combiners, above the phase increments between their
#   outputs. The increment is constant with no combiner and with the designed one, and
#   random with an ordinary hybrid combiner.
one_path = Paths([np.radians(15)], [0], [1]).channel(64, 1)[:, 0]
combiners = {
    "No combiner: H itself": np.eye(64),
    "Ordinary hybrid combiner": ordinary(64, 10).matrix,
    "Designed combiner": selection_beams(range(30), 64, 4).matrix,
}
_, (weights, increments) = plt.subplots(
    2, 3, figsize=(11, 5), sharey="row", layout="constrained"
)
for top, bottom, (title, W) in zip(weights, increments, combiners.items(), strict=True):
    seen = W.conj().T @ one_path
    top.imshow(np.abs(W), cmap="Blues", vmin=0, vmax=1, aspect="auto")
    top.set(title=title, xlabel="Output row")
    bottom.plot(np.angle(seen[1:] / seen[:-1], deg=True), "o", ms=4, color="#0072B2")
    bottom.set(xlabel="Output row", ylim=(-185, 185))
weights[0].set_ylabel("Antenna (shade: weight)")
increments[0].set_ylabel("Phase increment (degrees)")
plt.show()

# %% [markdown]
# **What to see.** The top row shows how much each output takes from each antenna, and the bottom row the phase
# increment between neighbouring outputs, for one path from 15°. With no combiner the increment is constant, as it is in
# any geometric sequence. The ordinary combiner takes a little of every antenna, and scrambles it. The designed one is a
# piece of the identity, and the constant increment is back.
#
# ## What if the shifters are a little off?
#
# Our zeros are cancellations, and a cancellation is only as good as the arrows that make it. Let every shifter miss its
# phase by a small random angle. The squares of the picture above then fail to close, and each silent antenna leaks. One
# leak is tiny, but there are 63 of them against a single antenna that is on. The slider sets the root mean square (RMS)
# of the errors, at both ends. There is no noise at all.


# %% tags=["hide-input"]
# Slider: the phase error
# Alt text: Left: the weights of one beam, with one antenna on and 63 that leak more as
#   the phase error grows. Right: the measured against the true entries of the corner,
#   which scatter more about the diagonal.
def with_errors(degrees: float) -> tuple[np.ndarray, np.ndarray]:
    """The MS's first beam as it is really formed, and the corner as it is measured."""
    errors = shifter_errors(np.random.default_rng(0), Hardware(), degrees, 0)
    beams = selection_beams(range(30), 64, 4)
    measured, _ = sound_block(
        Link(H_full, Hardware(), 0, rng, errors), range(30), range(30)
    )
    return (beams.analog[0] * errors[1]) @ beams.digital[0, :, 0], measured


def draw_leaks(figure: Figure, degrees: float) -> None:
    beam, measured = with_errors(degrees)
    left, right = figure.subplots(1, 2)
    left.bar(range(64), abs(beam), color=[BLUE] + [RED] * 63)
    leaked = np.sum(abs(beam[1:]) ** 2) / np.sum(abs(beam) ** 2)
    left.set(
        title=f"Errors of {degrees:g}°: {leaked:.0%} of the power leaks", ylim=(0, 1.05)
    )
    left.set(xlabel="MS antenna", ylabel="Weight in the first beam")
    right.plot([-2, 2], [-2, 2], color=GREY, lw=1)
    right.plot(corner.real.ravel(), measured.real.ravel(), ".", color=BLUE, ms=3)
    right.set(
        title=f"The corner is off by {np.sqrt(nmse(corner, measured)):.0%}",
        xlim=(-2.5, 2.5),
        ylim=(-2.5, 2.5),
    )
    right.set(xlabel="True entry, real part", ylabel="Measured entry, real part")


slider(draw_leaks, "RMS phase error (degrees)", [0, 0.5, 1, 2, 3, 5, 10, 20], start=5)
print(
    "the corner is off by "
    + ", ".join(
        f"{np.sqrt(nmse(corner, with_errors(d)[1])):.0%} at {d}°" for d in (1, 2, 5, 10)
    )
)

# %% [markdown]
# **What to see.** On the left, the blue antenna is the one that we asked for, and the orange stubble should not be
# there. On the right, each dot is one entry of the corner, and it would lie on the line if the shifters were exact.
# Slide to 0 and it does. A stronger signal would not help, because the leaks grow with it.
# [Notebook 17](17_real_hardware.ipynb) measures what this does to the estimate.
#
# ## What we learnt
#
# Orthogonality lets phase shifters act as switches. With 4 RF chains and 300 slots we read a $30 \times 30$ corner of
# $\mathbf{H}$, shift invariant along both axes, in white noise. It remains to turn that corner into angles.
#
# **Try this**
#
# 1. Replace `dft(4)` by a $4 \times 4$ Hadamard matrix. How many bits do the phase shifters then need?
# 2. Add a degree of random error to the phases in `analog`. How large do the zeros become?
# 3. Pass antennas that are not neighbours to `selection_beams`. Does the trick still work? Does the shift test?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
signs = hadamard(4)
assert set(signs.ravel()) == {1, -1}
agree(
    "Hadamard's matrix selects too",
    np.hstack([analog(j, U=signs) @ signs[:, :3] / 4 for j in range(2)]),
    np.eye(8, 6),
)
say("""
**Answer 1.** One bit. We needed only orthogonal columns with entries of modulus 1, and
a Hadamard matrix makes them out of +1 and -1. Each shifter then chooses between 0° and
180°. The DFT matrix of size 4 uses steps of 90°, which take two bits.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
error = np.radians(1)
# 2,000 sets of shifters
weights = (
    (analog(0) * np.exp(1j * error * rng.standard_normal((2000, 8, 4)))) @ digital / 4
)
leak = np.sqrt(np.mean(abs(weights[:, np.eye(8, 3) == 0]) ** 2))
agree("a zero becomes half the error in radians", leak, error / 2, tolerance=0.02)
say(f"""
**Answer 2.** About {leak:.4f}, in RMS. An error of ε radians moves the tip of an arrow
sideways by ε. The four moves are independent, so together they make 2ε, against the 4
of an antenna that is on: a weight of ε/2. That is {20 * np.log10(leak):.0f} dB for one
antenna, but the 63 silent ones of the full array add up to
{10 * np.log10(63 * leak**2):.0f} dB.
""")

# %% [markdown] tags=["answer"]
# ### Answer 3

# %% tags=["answer", "hide-cell"]
# Answer 3
uneven, even = [0, 1, 4, 9, 15, 22, 32, 34, 50], list(range(0, 18, 2))
seen = [
    selection_beams(antennas, 64, 4).matrix.conj().T @ H_full
    for antennas in (uneven, even)
]
agree("any antennas can be selected", seen[0], H_full[uneven])
differ("unevenly spaced antennas are shift invariant", *shift_test(seen[0]))
agree("every second antenna is shift invariant", *shift_test(seen[1]))
say("""
**Answer 3.** The trick works for any antennas, since it only hands out rows of U. The
shift test needs more: each chosen antenna must be the same distance from the next.
Every second antenna passes, though the doubled spacing lets two directions look alike.
An uneven set fails. Notebook 14 gives up ESPRIT in order to use such a set, and gains
by it.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [2D Unitary ESPRIT](03_esprit.ipynb).
