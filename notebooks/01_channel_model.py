# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The channel model
#
# Before we estimate anything, we need to know two things. What does the hardware let us observe? And what structure is
# there to lean on? This notebook answers both, and derives the paper's eqs. (1) to (4) on the way. It ends on the one
# property that the whole method rests on, which you met in small in the [primer](00a_primer.ipynb).
#
# A mobile station (MS) with $N_\mathrm{MS}$ antennas sends, and a base station (BS) with $N_\mathrm{BS}$ antennas
# listens. That direction is called the **uplink**. Bold capitals are matrices and bold small letters are column
# vectors. The superscripts $T$, $\ast$ and $H$ mean transpose, conjugate, and both. The
# [table of notation](../docs/notation.md) gives every symbol's shape, and its name in the code.
#
# In [the paper in one file](../docs/reference.md), this notebook is [`random_channel`](../mmwave_lib/reference.py).

# %% tags=["hide-input"]
# Imports
import matplotlib.pyplot as plt
import numpy as np

from mmwave_lib import Paths
from mmwave_lib.model.arrays import steering_matrix
from mmwave_lib.model.channel import complex_normal, random_paths
from mmwave_lib.model.link import Beams, Hardware, Link
from mmwave_lib.study.lesson import agree, differ, find_drawings, say

find_drawings()
from drawings import radio, shifts
from drawings.style import BLUE, RED, unit_circle

rng = np.random.default_rng(0)
np.set_printoptions(precision=2, suppress=True, linewidth=110)

# %% [markdown]
# ## What does the receiver see?
#
# A computer handles numbers, and an antenna handles radio waves. Between the two stands an **RF chain** (RF for radio
# frequency): the electronics that shift a signal down from radio frequency and turn it into numbers, or the reverse. At
# millimetre waves a chain is expensive and hungry for power, too much so to give one to each antenna. A **phase
# shifter** is cheap, but it can do only one thing, which is to shift the phase of what passes through it. **Hybrid
# beamforming** uses a few chains and many shifters.

# %% tags=["hide-input"]
# Draw the two ends
# Alt text: Block diagram of a hybrid link. Streams pass through a digital precoder, two
#   RF chains and phase shifters to the MS's antennas, and then through the channel and
#   the same stages in reverse at the BS.
radio.transceiver()

# %% [markdown]
# **What to see.** Follow the signal from left to right. It is narrow where it is digital, with two RF chains here and
# four in the paper, and wide only at the antennas. Every chain reaches every antenna through a shifter of its own,
# drawn as a circle. So each number that the BS gets is a sum over *all* its antennas: no wire leads from one antenna
# alone to the computer.
#
# Let us write the picture down. The MS has $N_\mathrm{S}$ numbers to send at once, one for each **stream**, in a vector
# $\mathbf{s}$. It mixes them onto its $N_\mathrm{RF}$ chains with a matrix $\mathbf{F}_\mathrm{BB}$. This happens at
# **baseband**, that is, on the numbers and not on the radio wave, so the matrix can be anything. The shifters then
# apply a matrix $\mathbf{F}_\mathrm{RF}$, in which we may choose only the phases: every entry has modulus
# $1/\sqrt{N_\mathrm{MS}}$. The product $\mathbf{F} = \mathbf{F}_\mathrm{RF}\mathbf{F}_\mathrm{BB}$ is the **precoder**,
# and the antennas send $\mathbf{F}\mathbf{s}$. Each of its columns is a **beam**: one complex weight for each antenna.
# Choosing those weights is *beamforming*. The power is limited by $\lVert \mathbf{F} \rVert_F^2 = N_\mathrm{RF}$, where
# this *Frobenius norm* squared is the sum of the squared moduli of all the entries.
#
# Next comes the air. Propagation is linear, and we assume a **narrowband** signal, one that changes so slowly that all
# its echoes overlap. Then the air does no more than multiply by one complex factor for each pair of antennas. Those
# factors are the **channel matrix** $\mathbf{H}$. The BS antennas pick up
# $\mathbf{H}\mathbf{F}\mathbf{s} + \mathbf{n}$, where the noise $\mathbf{n}$ is **white**: independent from antenna to
# antenna, with the same variance $\sigma^2$ on each.
#
# The BS runs the two stages backwards, shifters first and software second. Their product
# $\mathbf{W} = \mathbf{W}_\mathrm{RF}\mathbf{W}_\mathrm{BB}$ is the **combiner**, and the BS is left with
#
# $$\mathbf{y} = \mathbf{W}^H \mathbf{H} \mathbf{F} \mathbf{s} + \mathbf{W}^H \mathbf{n}. \tag{1}$$
#
# We build this on 6 and 4 antennas with two chains, set the shifters at random, and compare it with what the library's
# simulated `Link` delivers. To be sure that the check can fail, we also forget the conjugate, which gives the BS's
# phases the wrong sign.


# %%
def random_beams(n_antennas: int) -> Beams:
    # Axis 0 counts settings of the hardware, and here there is just one.
    # The analog stage, F_RF or W_RF: only the phases are free
    analog = np.exp(2j * np.pi * rng.random((1, n_antennas, 2))) / np.sqrt(n_antennas)
    # The digital stage, F_BB or W_BB: any numbers, scaled to the power limit
    digital = complex_normal(rng, (1, 2, 2))
    return Beams(analog, digital * np.sqrt(2) / np.linalg.norm(analog @ digital))


hardware = Hardware(n_bs=6, n_ms=4, n_rf_bs=2, n_rf_ms=2)
combiner, precoder = random_beams(6), random_beams(4)
W = combiner.analog[0] @ combiner.digital[0]  # 6 antennas x 2 streams
F = precoder.analog[0] @ precoder.digital[0]  # 4 antennas x 2 streams
# Any channel, and any two numbers to send
H, s = complex_normal(rng, (6, 4)), np.array([[1], [1j]])

y = W.conj().T @ H @ F @ s  # eq. (1), without noise

# %% tags=["hide-input"]
# Check it against one slot of the simulated link
heard = Link(H, hardware, noise_var=0, rng=rng).measure(combiner, precoder, s)
agree("eq. (1) gives the signal", heard, y)
differ("eq. (1) gives the signal with Wᵀ in place of Wᴴ", heard, W.T @ H @ F @ s)

# %% [markdown]
# The second term of (1) has a lesson too. The noise enters *before* the combiner, so the outputs are different mixtures
# of the same six noises, and they are correlated. Their **covariance**, the mean of $\mathbf{y}\mathbf{y}^H$ when
# nothing is sent, should be $\sigma^2 \mathbf{W}^H \mathbf{W}$ and not a multiple of the identity. We listen to silence
# to find out.

# %%
# σ² = 0.5, nothing sent
silence = Link(H, hardware, 0.5, rng).measure(combiner, precoder, np.zeros((2, 50_000)))
covariance = silence @ silence.conj().T / 50_000  # the mean of y yᴴ over the slots

# %% tags=["hide-input"]
# Check the covariance
agree(
    "the noise of eq. (1) has covariance σ² WᴴW",
    covariance,
    0.5 * W.conj().T @ W,
    tolerance=0.03,
)
differ(
    "the noise after the combiner is white", covariance, 0.5 * np.eye(2), at_least=0.1
)

# %% [markdown]
# ## What does one path do to an array?
#
# So far $\mathbf{H}$ could be any matrix. Its structure comes from geometry. Both ends have a **uniform linear array**:
# antennas on a line, $\Delta$ wavelengths apart. Here is the primer's picture again, for a wave from 20°.

# %% tags=["hide-input"]
# Draw the wave
# Alt text: A plane wave from 20° reaches a row of antennas. Each antenna's phasor is
#   ahead of the one before by the same angle.
radio.wavefront(20)

# %% [markdown]
# **What to see.** The source is nearer to each antenna than to the one before, by $\Delta \sin\theta$ wavelengths. The
# orange stretch is shorter than it was at 30°, and neighbouring phasors differ by less than 90°. At broadside they
# would all be equal.
#
# One wavelength is $2\pi$ of phase. So the wave's phase advances by the same *phase increment* from each antenna to the
# next:
#
# $$\mu = 2\pi\Delta\sin\theta.$$
#
# List the phases and scale them to unit length. The result is the *steering vector*, and the MS has one of the same
# form for its angle $\varphi$:
#
# $$\mathbf{a}_\mathrm{BS}(\theta) = \frac{1}{\sqrt{N_\mathrm{BS}}} \left[1, e^{j\mu}, \ldots, e^{j (N_\mathrm{BS} - 1) \mu}\right]^T. \tag{3}$$
#
# This rests on the wavefronts being straight, which is true only far from the source, in its **far field**. We can test
# that with geometry alone, by taking the exact distance from each antenna to a point. A source far away should agree
# with (3), and one close by should not. Note that the library's steering vectors leave out the $1/\sqrt{N}$.


# %%
def steering(angle: float, n: int) -> np.ndarray:
    # Eq. (3), with Δ = 0.5
    return np.exp(2j * np.pi * 0.5 * np.arange(n) * np.sin(angle)) / np.sqrt(n)


def from_distances(angle: float, wavelengths: float) -> np.ndarray:
    # Pythagoras, from a point source to each of six antennas
    distance = np.hypot(
        wavelengths * np.sin(angle) - 0.5 * np.arange(6), wavelengths * np.cos(angle)
    )
    # A longer way means a later phase
    return np.exp(-2j * np.pi * (distance - distance[0])) / np.sqrt(6)


theta = np.radians(10)
print("phases in degrees:", np.angle(steering(theta, 6), deg=True))

# %% tags=["hide-input"]
# Check eq. (3) against the library, and against the distances
agree(
    "eq. (3) is the library's",
    steering_matrix([theta], range(6))[:, 0] / np.sqrt(6),
    steering(theta, 6),
)
agree(
    "eq. (3) fits a source a million wavelengths away",
    from_distances(theta, 1e6),
    steering(theta, 6),
    1e-4,
)
differ(
    "eq. (3) fits a source ten wavelengths away",
    from_distances(theta, 10),
    steering(theta, 6),
)

# %% [markdown]
# ## What do $L$ paths do?
#
# A path has two ends. It leaves the MS at its angle of departure (AoD) $\varphi$, and it reaches the BS at its angle of
# arrival (AoA) $\theta$. Moving down a column of $\mathbf{H}$ means moving along the BS's array, and moving along a row
# means moving along the MS's. So one path should advance the phase steadily in *both* directions of the matrix.

# %% tags=["hide-input"]
# Draw the channels of single paths, and their sum
# Alt text: Three images of the real part of H. Each single path gives straight stripes,
#   and the two paths together give a woven pattern.
one, other = (
    Paths(np.radians([a]), np.radians([d]), [1]).channel(32, 32)
    for a, d in ((8, 3), (-4, 14))
)
pictures = {"AoA 8°, AoD 3°": one, "AoA -4°, AoD 14°": other, "Both paths": one + other}
figure, panels = plt.subplots(
    1, 3, figsize=(10, 3.2), sharey=True, layout="constrained"
)
for axes, (title, matrix) in zip(panels, pictures.items(), strict=True):
    image = axes.imshow(matrix.real, cmap="RdBu", vmin=-2, vmax=2)
    axes.set(title=title, xlabel="MS antenna")
panels[0].set_ylabel("BS antenna")
figure.colorbar(image, label="Real part of H")
plt.show()

# %% [markdown]
# **What to see.** One path is a set of straight stripes. The AoA sets how fast they alternate as you go down, and the
# AoD how fast as you go across. Two paths already make a weave. We chose small angles so that the stripes are wide; at
# larger ones the matrix looks like static to the eye, though it is just as orderly. To estimate the channel is to take
# the weave apart into its stripes.
#
# Now the algebra. Of the vector $\mathbf{x}$ that the MS's antennas send, a path takes the amount
# $\mathbf{a}_\mathrm{MS}^H(\varphi)\mathbf{x}$, which is largest when the MS steers along it. (The conjugate is a
# convention, which we explain after eq. (4).) It scales that by a complex gain $\alpha$, and lays it on the BS array as
# $\mathbf{a}_\mathrm{BS}(\theta)$. One path is thus the matrix
# $\alpha \mathbf{a}_\mathrm{BS} \mathbf{a}_\mathrm{MS}^H$, a column times a row, which is called an **outer product**.
# All its columns are multiples of one vector. We say that its **rank**, the number of independent columns, is 1.
#
# Paths add. With $L$ of them, and independent gains of variance 1, the sum has a mean energy of $L$. To give each of
# its $N_\mathrm{BS} N_\mathrm{MS}$ entries a mean power of 1, we scale it:
#
# $$\mathbf{H} = \sqrt{\frac{N_\mathrm{BS} N_\mathrm{MS}}{L}} \sum_{l=1}^{L} \alpha_l \mathbf{a}_\mathrm{BS}(\theta_l) \mathbf{a}_\mathrm{MS}^H(\varphi_l). \tag{2}$$
#
# That scale is what lets us call $1/\sigma^2$ the signal-to-noise ratio (SNR).
#
# A sum of outer products is a matrix product. Make the steering vectors the columns of $\mathbf{A}_\mathrm{BS}$ and
# $\mathbf{A}_\mathrm{MS}$, and put the scaled gains on the diagonal of $\mathbf{D}$:
#
# $$\mathbf{H} = \mathbf{A}_\mathrm{BS} \mathbf{D} \mathbf{A}_\mathrm{MS}^H. \tag{4}$$
#
# The conjugate on the MS side is a convention, and not a law of physics. Suppose that we measured the AoD just as we
# measure the AoA. A path would then be shorter from each MS antenna than from the one before, its phase would advance
# along both arrays, and eq. (2) would have a plain transpose, $\mathbf{a}_\mathrm{MS}^T$. Conjugating a steering vector
# is the same as negating its angle: $\mathbf{a}_\mathrm{MS}^H(\varphi) = \mathbf{a}_\mathrm{MS}^T(-\varphi)$. So the
# two forms describe the same channels, and differ only in which side of broadside counts as a positive AoD. The
# conjugate is the usual choice, because the precoder that steers along a path is then simply
# $\mathbf{a}_\mathrm{MS}(\varphi)$.
#
# Either convention works, provided that the estimator uses the same one as the model. With the paper's conjugate, the
# phase increment *along a row* is $\nu = -2\pi\Delta\sin\varphi$, with a minus sign. The paper's eq. (21) omits that
# sign, as if the model had a plain transpose, and so it mirrors every AoD ([notebook 03](03_esprit.ipynb#eq-21)).
#
# We build a $6 \times 4$ channel of two paths by both eq. (2) and eq. (4). (The library's `gains` are
# $\alpha_l / \sqrt{L}$.) A matrix of that size can have rank 4. Ours should have only two singular values that are not
# zero, one for each path. A channel with far fewer paths than antennas is called **sparse**.

# %%
aoa, aod, alpha = np.radians([10, -35]), np.radians([25, 50]), np.array([1.2, 0.7j])
scale = np.sqrt(6 * 4 / 2)  # √(N_BS N_MS / L)
# Eq. (2): one outer product for each path
H_sum = scale * sum(
    alpha[k] * np.outer(steering(aoa[k], 6), steering(aod[k], 4).conj())
    for k in range(2)
)
# Eq. (4): the same as three matrices, 6 x 2, 2 x 2 and 2 x 4
A_bs = np.column_stack([steering(a, 6) for a in aoa])
A_ms = np.column_stack([steering(a, 4) for a in aod])
D = scale * np.diag(alpha)
H = A_bs @ D @ A_ms.conj().T
print("singular values:", np.linalg.svd(H, compute_uv=False))

# %% tags=["hide-input"]
# Check both forms against the library
library = Paths(aoa, aod, alpha / np.sqrt(2)).channel(6, 4)
agree("eq. (2) is the library's channel", H_sum, library)
agree("eq. (4) is the same matrix", H, library)
differ("eq. (4) gives the channel without its conjugate", A_bs @ D @ A_ms.T, library)
# The paper's random channels: Gaussian gains, and angles anywhere within ±60°
power = np.mean([np.abs(random_paths(rng, 5).channel(8, 8)) ** 2 for _ in range(2000)])
agree("a random channel's entries have mean power 1", power, 1, tolerance=0.05)

# %% [markdown]
# ## Why is the channel shift invariant?
#
# In the primer, ESPRIT needed several snapshots, each a different mixture of the same steering vectors. Eq. (4) says
# that the columns of $\mathbf{H}$ are just that: each MS antenna gives the BS one snapshot, with the paths mixed by
# that antenna's own phases. So the primer's trick should work on $\mathbf{H}$ as it stands.

# %% tags=["hide-input"]
# Draw the two subarrays
# Alt text: Six antennas form two overlapping subarrays of five, whose values differ
#   only by the factor z.
shifts.subarrays(6)

# %% [markdown]
# **What to see.** These are the six rows of one column of $\mathbf{A}_\mathrm{BS}$, with $z = e^{j\mu}$. Drop the last
# entry, or drop the first: the two results differ only by the factor $z$. Each path has its own $z$.
#
# Write $\mathbf{J}_1$ for the matrix that drops the last row, and $\mathbf{J}_2$ for the one that drops the first. In
# NumPy they are `[:-1]` and `[1:]`. With $\mathrm{diag}$ for a diagonal matrix, the picture says, for all the paths at
# once,
#
# $$\mathbf{J}_2 \mathbf{A}_\mathrm{BS} = \mathbf{J}_1 \mathbf{A}_\mathrm{BS} \mathrm{diag}(e^{j\mu_1}, \ldots, e^{j\mu_L}).$$
#
# We do not know $\mathbf{A}_\mathrm{BS}$. But by eq. (4), the columns of $\mathbf{H}$ are mixtures of its columns. The
# two matrices span the same *signal subspace*, and the SVD of $\mathbf{H}$ gives a basis $\mathbf{U}$ of it: $L$
# vectors of which all the others are mixtures. So $\mathbf{A}_\mathrm{BS} = \mathbf{U}\mathbf{T}$ for some invertible
# $\mathbf{T}$. Put that in on both sides, and multiply by $\mathbf{T}^{-1}$:
#
# $$\mathbf{J}_2 \mathbf{U} = \mathbf{J}_1 \mathbf{U} \mathbf{T} \mathrm{diag}(e^{j\mu_l}) \mathbf{T}^{-1}.$$
#
# Solve this for the small matrix on the right of $\mathbf{J}_1\mathbf{U}$, and take its eigenvalues. They are the
# $e^{j\mu_l}$, whatever $\mathbf{T}$ was. That is ESPRIT (Roy and Kailath, 1989), and it needs no search.
#
# It also gives us a test that we shall use again. There are more equations here than unknowns, so the best small matrix
# will predict the shifted basis exactly only if the structure is really there. Low rank alone should not be enough.


# %%
def shift_test(
    matrix: np.ndarray, n_paths: int = 2
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    basis = np.linalg.svd(matrix)[0][:, :n_paths]  # U, the signal subspace
    # The best small matrix from J₁U to J₂U
    rotation = np.linalg.pinv(basis[:-1]) @ basis[1:]
    # Its prediction, the truth, its eigenvalues
    return basis[:-1] @ rotation, basis[1:], np.linalg.eigvals(rotation)


def angles(eigenvalues: np.ndarray) -> np.ndarray:
    return np.sort(np.arcsin(np.angle(eigenvalues) / np.pi))  # undo μ = π sin θ


predicted, shifted, eigenvalues = shift_test(H)
print("AoAs in degrees:", np.degrees(angles(eigenvalues)))

# %% tags=["hide-input"]
# Check the shift, on H and on a random matrix
agree("H is shift invariant", predicted, shifted)
agree("the eigenvalues give the AoAs", angles(eigenvalues), np.sort(aoa))
# Rank 2, but no paths
*unstructured, stray = shift_test(
    complex_normal(rng, (6, 2)) @ complex_normal(rng, (2, 4))
)
differ("a random matrix of rank 2 is shift invariant", *unstructured)

# %% tags=["hide-input"]
# Plot the eigenvalues
# Alt text: The complex plane. The two eigenvalues from H lie on the unit circle at the
#   true paths, and those from a random matrix lie off the circle.
_, axes = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
unit_circle(axes, "Eigenvalues of the shift")
axes.plot(
    np.cos(np.pi * np.sin(aoa)),
    np.sin(np.pi * np.sin(aoa)),
    "ko",
    ms=13,
    mfc="none",
    label="The true paths",
)
axes.plot(eigenvalues.real, eigenvalues.imag, "o", color=BLUE, label="From H")
axes.plot(stray.real, stray.imag, "x", color=RED, label="From the random matrix")
axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
plt.show()

# %% [markdown]
# **What to see.** The eigenvalues from $\mathbf{H}$ sit on the unit circle, exactly at the two true values of
# $e^{j\mu}$. The random matrix has eigenvalues too, for ESPRIT always answers. But they lie off the circle, where no
# wave could have put them.
#
# ## What we learnt
#
# The channel has thousands of entries but only $4L$ real unknowns. Its columns are mixtures of geometric sequences, and
# one shift reveals their ratios. Two obstacles remain. Eq. (1) never shows us $\mathbf{H}$, only
# $\mathbf{W}^H \mathbf{H} \mathbf{F}$: that is [notebook 02](02_training.ipynb). And we have AoAs with no AoDs to go
# with them: that is [notebook 03](03_esprit.ipynb).
#
# **Try this**
#
# 1. Run `shift_test` on `H.conj().T`. Which angles come out?
# 2. Give both paths the same AoD. What is the rank of $\mathbf{H}$, and what becomes of the AoAs?
# 3. With a spacing of one wavelength, find two angles that have the same steering vector.
# 4. On paper: an array is $D$ wavelengths long, and a source lies on the broadside of its centre, $R$ wavelengths away.
#    How large must $R$ be for eq. (3) to be right to within a phase of $\pi/8$ at the ends of the array?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
agree("Hᴴ gives the AoDs", angles(shift_test(H.conj().T)[2]), np.sort(aod))
agree("Hᵀ gives their mirror images", angles(shift_test(H.T)[2]), np.sort(-aod))
say("""
**Answer 1.** The AoDs. The conjugate transpose of eq. (4) has the MS's steering vectors
on the left, so the two ends have changed places. With a plain transpose they stay
conjugated, and every angle comes out mirrored. Notice that we now hold two sorted
lists, and nothing in them says which AoD goes with which AoA.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
shared = Paths(aoa, np.radians([25, 25]), alpha).channel(6, 4)
assert np.linalg.matrix_rank(shared, tol=1e-9) == 1
*one_vector, lone = shift_test(shared, n_paths=1)
differ("the one vector left is shift invariant", *one_vector)
assert abs(angles(lone) - aoa).min() > np.radians(0.5)
say(f"""
**Answer 2.** The rank falls to 1. Every MS antenna now mixes the two paths in the same
proportion, so all the columns are multiples of one vector. That vector is a sum of two
geometric sequences, and is not one itself. ESPRIT reads a single AoA of
{np.degrees(angles(lone)[0]):.1f}° from it, where the truth is 10° and -35°. A second
singular vector would hold only round-off. Notebook 03 restores the rank by sliding a
window over the matrix.
""")

# %% [markdown] tags=["answer"]
# ### Answer 3

# %% tags=["answer", "hide-cell"]
# Answer 3
twins = np.radians([30, -30])
agree(
    "one wavelength apart, 30° and -30° look alike",
    *steering_matrix(twins, range(6), spacing=1).T,
)
differ(
    "half a wavelength apart, 30° and -30° look alike",
    *steering_matrix(twins, range(6), spacing=0.5).T,
)
say("""
**Answer 3.** Take 30° and -30°, or any two angles whose sines differ by 1. The phase
increments are then +π and -π, which differ by 2π, and a phase of 2π cannot be
seen. This is *aliasing*, as when a signal is sampled too slowly. Half a wavelength is
the widest spacing at which the sines from -1 to 1 fit into one range of 2π.
""")

# %% [markdown] tags=["answer"]
# ### Answer 4

# %% tags=["answer", "hide-cell"]
# Answer 4
length = 63 * 0.5  # of 64 antennas, in wavelengths
far = 2 * length**2
phase_error = 2 * np.pi * (np.hypot(far, length / 2) - far)
agree("at R = 2 D², the phase error is π/8", phase_error, np.pi / 8, tolerance=1e-4)
say(rf"""
**Answer 4.** By Pythagoras, an end of the array is further from the source than the centre is by
$\sqrt{{R^2 + D^2/4}} - R \approx D^2 / 8R$ wavelengths. Eq. (3) ignores this distance, so its phase is wrong by
$2\pi D^2 / 8R$, which is below $\pi/8$ if $R > 2 D^2$. This is the usual definition of the far field. For 64 antennas
it begins at {far:,.0f} wavelengths, or {far * 3e8 / 28e9:.0f} m at 28 GHz.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Training with hybrid beamforming](02_training.ipynb).
