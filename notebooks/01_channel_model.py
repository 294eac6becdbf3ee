# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # What does the channel look like?
#
# Before we estimate anything we need to know what we can observe, and what structure there is to lean on. This notebook
# derives eqs. (1) to (4). It ends on the one property that the whole method rests on.
#
# Bold capitals are matrices and bold small letters are column vectors. The superscripts $T$, $\ast$ and $H$ mean
# transpose, conjugate, and both.

# %%
import matplotlib.pyplot as plt
import numpy as np

from mmwave_lib import Paths
from mmwave_lib.model.arrays import steering_matrix
from mmwave_lib.model.channel import complex_normal, random_paths
from mmwave_lib.model.link import Beams, Hardware, Link
from mmwave_lib.study.lesson import agree, differ

rng = np.random.default_rng(0)
np.set_printoptions(precision=2, suppress=True, linewidth=110)

# %% [markdown]
# ## What does the receiver see?
#
# An RF chain holds a converter and a mixer, and it is too costly to give one to each antenna. A *hybrid* transmitter
# therefore works in two stages. It mixes $N_\mathrm{S}$ symbols $\mathbf{s}$ onto its $N_\mathrm{RF}$ chains with a
# digital matrix $\mathbf{F}_\mathrm{BB}$, which can be anything. Then it feeds every chain to every antenna through a
# phase shifter. That is a matrix $\mathbf{F}_\mathrm{RF}$ whose entries all have modulus $1/\sqrt{N_\mathrm{MS}}$. The
# antennas send $\mathbf{F}\mathbf{s}$, with $\mathbf{F} = \mathbf{F}_\mathrm{RF}\mathbf{F}_\mathrm{BB}$, and the power
# is limited by $\lVert \mathbf{F} \rVert_F^2 = N_\mathrm{RF}$.
#
# Propagation is linear, and in a narrow band it is one complex factor for each pair of antennas. So the BS antennas
# pick up $\mathbf{H}\mathbf{F}\mathbf{s} + \mathbf{n}$, where the noise has variance $\sigma^2$ on each. The BS runs
# the two stages backwards, with $\mathbf{W} = \mathbf{W}_\mathrm{RF}\mathbf{W}_\mathrm{BB}$, and is left with
#
# $$\mathbf{y} = \mathbf{W}^H \mathbf{H} \mathbf{F} \mathbf{s} + \mathbf{W}^H \mathbf{n}. \tag{1}$$
#
# The noise enters before the combiner, so we expect its covariance to be $\sigma^2 \mathbf{W}^H \mathbf{W}$, and not
# white. We check both terms on 6 and 4 antennas with two chains.


# %%
def random_beams(n_antennas: int) -> Beams:
    shifters = np.exp(2j * np.pi * rng.random((1, n_antennas, 2))) / np.sqrt(n_antennas)
    mixer = complex_normal(rng, (1, 2, 2))
    return Beams(shifters, mixer * np.sqrt(2) / np.linalg.norm(shifters @ mixer))


combiner, precoder, hardware = random_beams(6), random_beams(4), Hardware(6, 4, 2, 2)
W, F = combiner.analog[0] @ combiner.digital[0], precoder.analog[0] @ precoder.digital[0]
H, s = complex_normal(rng, (6, 4)), np.array([[1], [1j]])

y = Link(H, hardware, 0, rng).measure(combiner, precoder, s)
agree("eq. (1), the signal", y, W.conj().T @ H @ F @ s)
differ("the same with Wᵀ", y, W.T @ H @ F @ s)

silence = Link(H, hardware, 0.5, rng).measure(combiner, precoder, np.zeros((2, 50_000)))
covariance = silence @ silence.conj().T / 50_000
agree("eq. (1), the noise has covariance σ² WᴴW", covariance, 0.5 * W.conj().T @ W, tolerance=0.03)
differ("the noise is white", covariance, 0.5 * np.eye(2), at_least=0.1)

# %% [markdown]
# ## What does one path do to an array?
#
# Put antennas on a line, $\Delta$ wavelengths apart. A distant source at an angle $\theta$ from broadside is nearer to
# each antenna than to the one before, by $\Delta \sin\theta$ wavelengths. One wavelength is $2\pi$ of phase. So the
# wave's phase advances by the same *step* from each antenna to the next:
#
# $$\mu = 2\pi\Delta\sin\theta.$$
#
# List the phases and scale them to unit length. The result is the *steering vector*, and the MS has one of the same
# form for its angle $\varphi$:
#
# $$\mathbf{a}_\mathrm{BS}(\theta) = \frac{1}{\sqrt{N_\mathrm{BS}}} \left[1, e^{j 2\pi\Delta\sin\theta}, \ldots, e^{j 2\pi (N_\mathrm{BS} - 1) \Delta\sin\theta}\right]^T. \tag{3}$$
#
# To check this we use geometry alone: exact distances to a point source. A source far away should agree, and one close
# by should not. The library's steering vectors leave out the $1/\sqrt{N}$.


# %%
def steering(angle: float, n: int) -> np.ndarray:
    return np.exp(2j * np.pi * 0.5 * np.arange(n) * np.sin(angle)) / np.sqrt(n)


def from_distances(angle: float, wavelengths: float) -> np.ndarray:
    distance = np.hypot(wavelengths * np.sin(angle) - 0.5 * np.arange(6), wavelengths * np.cos(angle))
    return np.exp(-2j * np.pi * (distance - distance[0])) / np.sqrt(6)


theta = np.radians(10)
print("phases in degrees:", np.angle(steering(theta, 6), deg=True))
agree("eq. (3) is the library's", steering_matrix([theta], range(6))[:, 0] / np.sqrt(6), steering(theta, 6))
agree("eq. (3) is a source a million wavelengths away", from_distances(theta, 1e6), steering(theta, 6), 1e-4)
differ("a source ten wavelengths away", from_distances(theta, 10), steering(theta, 6))

# %% [markdown]
# ## What do $L$ paths do?
#
# A path leaves the MS at its angle of departure (AoD) $\varphi$. From the sent vector $\mathbf{x}$ it takes the amount
# $\mathbf{a}_\mathrm{MS}^H(\varphi)\mathbf{x}$, which is largest when the MS steers along it. It scales that by a
# complex gain $\alpha$, and lays it on the BS array from its angle of arrival (AoA) $\theta$. One path is thus the
# rank-one matrix $\alpha \mathbf{a}_\mathrm{BS} \mathbf{a}_\mathrm{MS}^H$, and paths add.
#
# With independent gains of variance 1, that sum has a mean energy of $L$. To give each of its
# $N_\mathrm{BS} N_\mathrm{MS}$ entries a mean power of 1, we scale it:
#
# $$\mathbf{H} = \sqrt{\frac{N_\mathrm{BS} N_\mathrm{MS}}{L}} \sum_{l=1}^{L} \alpha_l \mathbf{a}_\mathrm{BS}(\theta_l) \mathbf{a}_\mathrm{MS}^H(\varphi_l). \tag{2}$$
#
# A sum of outer products is a matrix product. Make the steering vectors the columns of $\mathbf{A}_\mathrm{BS}$ and
# $\mathbf{A}_\mathrm{MS}$, and put the scaled gains on the diagonal of $\mathbf{D}$:
#
# $$\mathbf{H} = \mathbf{A}_\mathrm{BS} \mathbf{D} \mathbf{A}_\mathrm{MS}^H. \tag{4}$$
#
# Mind the conjugate on the MS side. It makes the phase step *along a row* $\nu = -2\pi\Delta\sin\varphi$, with a minus
# sign that will matter in eq. (21). The library's `gains` are $\alpha_l / \sqrt{L}$.

# %%
aoa, aod, alpha = np.radians([10, -35]), np.radians([25, 50]), np.array([1.2, 0.7j])
scale = np.sqrt(6 * 4 / 2)
H_sum = scale * sum(alpha[k] * np.outer(steering(aoa[k], 6), steering(aod[k], 4).conj()) for k in range(2))
A_bs, A_ms = np.column_stack([steering(a, 6) for a in aoa]), np.column_stack([steering(a, 4) for a in aod])
D = scale * np.diag(alpha)

H = Paths(aoa, aod, alpha / np.sqrt(2)).channel(6, 4)
print("singular values:", np.linalg.svd(H, compute_uv=False))
agree("eq. (2)", H_sum, H)
agree("eq. (4)", A_bs @ D @ A_ms.conj().T, H)
differ("eq. (4) without the conjugate", A_bs @ D @ A_ms.T, H)
power = np.mean([np.abs(random_paths(rng, 5).channel(8, 8)) ** 2 for _ in range(2000)])
agree("a random channel's entries have mean power 1", power, 1, tolerance=0.05)

# %% [markdown]
# ## Shift invariance
#
# A steering vector is a geometric sequence. Drop its first entry, or drop its last: the two results differ only by the
# factor $e^{j\mu}$. Write $\mathbf{J}_1$ for the matrix that drops the last row, and $\mathbf{J}_2$ for the one that
# drops the first. For all the paths at once,
#
# $$\mathbf{J}_2 \mathbf{A}_\mathrm{BS} = \mathbf{J}_1 \mathbf{A}_\mathrm{BS} \mathrm{diag}(e^{j\mu_1}, \ldots, e^{j\mu_L}).$$
#
# We do not know $\mathbf{A}_\mathrm{BS}$. But by eq. (4), $\mathbf{H}$ has the same column space, and the SVD gives a
# basis $\mathbf{U}$ of it. So $\mathbf{A}_\mathrm{BS} = \mathbf{U}\mathbf{T}$ for some invertible $\mathbf{T}$, and
#
# $$\mathbf{J}_2 \mathbf{U} = \mathbf{J}_1 \mathbf{U} \mathbf{T} \mathrm{diag}(e^{j\mu_l}) \mathbf{T}^{-1}.$$
#
# Solve this for the small matrix on the right of $\mathbf{J}_1\mathbf{U}$, and take its eigenvalues. They are the
# $e^{j\mu_l}$, whatever $\mathbf{T}$ was. **That is ESPRIT**, the estimation of signal parameters via rotational
# invariance techniques (Roy and Kailath, 1989). It needs no search and no grid.


# %%
def shift_test(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    basis = np.linalg.svd(matrix)[0][:, :2]
    rotation = np.linalg.pinv(basis[:-1]) @ basis[1:]
    return basis[:-1] @ rotation, basis[1:], np.linalg.eigvals(rotation)


predicted, shifted, eigenvalues = shift_test(H)
found = np.sort(np.arcsin(np.angle(eigenvalues) / np.pi))
print("AoAs in degrees:", np.degrees(found))
agree("H is shift invariant", predicted, shifted)
agree("the eigenvalues give the AoAs", found, np.sort(aoa))
*unstructured, stray = shift_test(complex_normal(rng, (6, 2)) @ complex_normal(rng, (2, 4)))
differ("a random matrix of rank 2 is shift invariant", *unstructured)

_, axes = plt.subplots(figsize=(5.8, 3.6), layout="constrained")
axes.add_patch(plt.Circle((0, 0), 1, fill=False, color="0.7"))
axes.plot(np.cos(np.pi * np.sin(aoa)), np.sin(np.pi * np.sin(aoa)), "ko", ms=13, mfc="none", label="True steps")
axes.plot(eigenvalues.real, eigenvalues.imag, "o", color="#0072B2", label="From H")
axes.plot(stray.real, stray.imag, "x", color="#D55E00", label="From the random matrix")
axes.set(aspect="equal", xlabel="Real part", ylabel="Imaginary part", title="Eigenvalues of the shift")
axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
plt.show()

# %% [markdown]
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
