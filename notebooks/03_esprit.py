# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # How do angles come out of the corner, with no search?
#
# We hold a corner $\bar{\mathbf{H}}$ of the channel, with $N_\mathrm{R}$ rows and $N_\mathrm{T}$ columns. Counting rows
# and columns from 0, its entries are
#
# $$\bar H_{m,n} = \sum_{l=1}^{L} g_l e^{j m \mu_l} e^{j n \nu_l}, \qquad \mu_l = 2\pi\Delta\sin\theta_l, \qquad \nu_l = -2\pi\Delta\sin\varphi_l.$$
#
# The ESPRIT of [notebook 01](01_channel_model.ipynb) finds the $\mu_l$ from the columns, and could find the $\nu_l$
# from the rows. It would not say which goes with which, and it breaks when two paths share an angle. The paper's
# Algorithm 1 mends both, and does its heavy work in real numbers. We build it here, eqs. (14) to (23), on an awkward
# little case: three paths, of which two share an AoD.

# %%
import matplotlib.pyplot as plt
import numpy as np

from mmwave_lib import Paths, estimate
from mmwave_lib.estimators.hankel import Hankel
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.study.lesson import agree, differ

rng = np.random.default_rng(0)
np.set_printoptions(precision=3, suppress=True, linewidth=110)

truth = Paths(aoa=np.radians([-30, 10, 40]), aod=np.radians([20, -45, 20]), gains=[1, 0.8j, -0.6 + 0.2j])
mu, nu = np.pi * np.sin(truth.aoa), -np.pi * np.sin(truth.aod)
block, L = truth.channel(6, 7), 3
m1, m2 = 3, 3


def rank(matrix: np.ndarray) -> int:
    return int(np.linalg.matrix_rank(matrix, tol=1e-9))


print(f"{L} paths, but the block has rank {rank(block)}")

# %% [markdown]
# ## Step 1. How does smoothing restore the rank?
#
# The two paths with one AoD appear in the same proportion in every column, so the columns cannot tell them apart. We
# need other views, in which the proportion differs. Sliding gives them for free: one row down, each path is multiplied
# by its own $e^{j\mu_l}$.
#
# Choose two *stacking* numbers $m_1$ and $m_2$, and write $P = N_\mathrm{R} - m_2 + 1$ and
# $K = N_\mathrm{T} - m_1 + 1$. Cut out every $P \times K$ submatrix. With the paper's indices, which count from 1,
#
# $$\bar{\mathbf{H}}^{(i,j)} = \bar{\mathbf{H}}_{i:i+P-1, j:j+K-1}, \qquad 1 \le i \le m_2, \quad 1 \le j \le m_1. \tag{14}$$
#
# Set the slides downwards side by side, and stack the slides to the right one above another:
#
# $$\mathcal{H} = \begin{bmatrix} \bar{\mathbf{H}}^{(1,1)} & \cdots & \bar{\mathbf{H}}^{(m_2,1)} \\ \vdots & \ddots & \vdots \\ \bar{\mathbf{H}}^{(1,m_1)} & \cdots & \bar{\mathbf{H}}^{(m_2,m_1)} \end{bmatrix}. \tag{15}$$
#
# Each column of this *Hankel* matrix is a $P \times m_1$ window of the block, read column by column. To see its
# structure, count from 0 again. Row $p$ of block row $q$, at column $k$ of block column $i$, holds
#
# $$\bar H_{p+i, q+k} = \sum_l \left(e^{j p \mu_l} e^{j q \nu_l}\right) g_l \left(e^{j i \mu_l} e^{j k \nu_l}\right).$$
#
# The first bracket depends only on the row and the last only on the column. Write
# $\mathbf{v}_n(\mu) = [1, e^{j\mu}, \ldots, e^{j(n-1)\mu}]^T$, and $\otimes$ for the Kronecker product. Then
#
# $$\mathcal{H} = \mathbf{A} \mathrm{diag}(\mathbf{g}) \mathbf{B}^T, \qquad \mathbf{a}_l = \mathbf{v}_{m_1}(\nu_l) \otimes \mathbf{v}_P(\mu_l), \qquad \mathbf{b}_l = \mathbf{v}_{m_2}(\mu_l) \otimes \mathbf{v}_K(\nu_l).$$
#
# Every column of $\mathbf{A}$ and of $\mathbf{B}$ now carries *both* angles. Two paths give different columns if they
# differ in either. So we expect rank 3, and a column space that knows which AoA goes with which AoD.


# %%
def hankel_matrix(block: np.ndarray, m1: int, m2: int) -> np.ndarray:
    P, K = block.shape[0] - m2 + 1, block.shape[1] - m1 + 1
    return np.block([[block[i : i + P, j : j + K] for i in range(m2)] for j in range(m1)])


def v(n: int, step: float) -> np.ndarray:
    return np.exp(1j * step * np.arange(n))


P, K = 6 - m2 + 1, 7 - m1 + 1
hankel = hankel_matrix(block, m1, m2)
A = np.column_stack([np.kron(v(m1, nu[k]), v(P, mu[k])) for k in range(L)])
B = np.column_stack([np.kron(v(m2, mu[k]), v(K, nu[k])) for k in range(L)])
print(f"the Hankel matrix is {hankel.shape[0]} x {hankel.shape[1]}, of rank {rank(hankel)}")

slid = Paths(truth.aoa, truth.aod, truth.gains * np.exp(1j * (mu + 2 * nu))).channel(P, K)
agree("eq. (14): sliding only turns each path's gain", hankel[2 * P :, K : 2 * K], slid)
agree("eq. (15) factors as A diag(g) Bᵀ", hankel, A * truth.gains @ B.T)
by_rows = np.arange(m1 * P).reshape(m1, P).T.ravel()  # the library reads each window row by row
agree("eq. (15) is the library's matrix", hankel[by_rows], Hankel(block, (m1, m2)).dense())
differ("the rank is L with no slides downwards, m2 = 1", rank(hankel_matrix(block, m1, 1)), L)

# %% [markdown]
# ## Step 2. Why read the data backwards?
#
# Reverse a geometric sequence on the unit circle and conjugate it, and you get the same sequence back, times a
# constant. With $\mathbf{J}$ the matrix that reverses the order of rows,
#
# $$\mathbf{J} \mathbf{v}_n^\ast(\mu) = e^{-j(n-1)\mu} \mathbf{v}_n(\mu).$$
#
# Reversing a Kronecker product reverses both factors, so the same holds for each $\mathbf{a}_l$. Then
# $\mathbf{J}\mathcal{H}^\ast$ is a mixture of the *same* columns $\mathbf{a}_l$, with conjugated and turned weights. It
# is a second set of views, and we append it:
#
# $$\mathcal{H}_e = [\mathcal{H}, \mathbf{J} \mathcal{H}^\ast]. \tag{16}$$
#
# This is *forward-backward averaging*. The new weights are in general not proportional to the old, so it restores rank
# too. It should rescue even the case $m_2 = 1$ that has just failed.


# %%
def extend(hankel: np.ndarray) -> np.ndarray:
    return np.hstack([hankel, hankel[::-1].conj()])


extended = extend(hankel)
onto_paths = A @ np.linalg.pinv(A)
agree("eq. (16) stays in the span of A", onto_paths @ extended, extended)
agree("it restores the rank with m2 = 1", rank(extend(hankel_matrix(block, m1, 1))), L)
differ("reversing without the conjugate stays in the span", onto_paths @ hankel[::-1], hankel[::-1])

# %% [markdown]
# ## Step 3. Why can the matrix be made real?
#
# Measure phase from the middle of the array and a steering vector becomes conjugate symmetric: its second half is its
# first half, reversed and conjugated. Such a vector has only as many free real numbers as it has entries. The sum of
# two mirrored entries is real, and so is their difference over $j$. Let $\mathbf{Q}^H$ take those sums and differences,
# and pass a middle entry through:
#
# $$\mathbf{Q}_{2n} = \frac{1}{\sqrt{2}} \begin{bmatrix} \mathbf{I} & j\mathbf{I} \\ \mathbf{J} & -j\mathbf{J} \end{bmatrix}, \qquad \mathbf{Q}_{2n+1} = \frac{1}{\sqrt{2}} \begin{bmatrix} \mathbf{I} & \mathbf{0} & j\mathbf{I} \\ \mathbf{0}^T & \sqrt{2} & \mathbf{0}^T \\ \mathbf{J} & \mathbf{0} & -j\mathbf{J} \end{bmatrix}. \tag{18}$$
#
# $\mathbf{Q}$ is unitary, so it leaves white noise white. Its one other property is
# $\mathbf{J}\mathbf{Q}^\ast = \mathbf{Q}$, or equally $\mathbf{Q}^H \mathbf{J} = \mathbf{Q}^T$. A Kronecker product of
# two such matrices has it too. Take one for each axis of the window, and call the conjugate transpose of their product
# $\mathbf{T}_\mathrm{L}$. If $\mathbf{Z} = \mathbf{T}_\mathrm{L}\mathcal{H}$, then
# $\mathbf{T}_\mathrm{L}\mathbf{J}\mathcal{H}^\ast = \mathbf{T}_\mathrm{L}^\ast\mathcal{H}^\ast = \mathbf{Z}^\ast$.
#
# So $\mathbf{T}_\mathrm{L}\mathcal{H}_e = [\mathbf{Z}, \mathbf{Z}^\ast]$, and one more sum and difference, on the
# right, leaves no imaginary part:
#
# $$\mathbf{T}_\mathrm{L} = \mathbf{Q}_{m_1}^H \otimes \mathbf{Q}_P^H, \qquad \mathbf{T}_\mathrm{R} = \begin{bmatrix} \mathbf{I} & j\mathbf{I} \\ \mathbf{I} & -j\mathbf{I} \end{bmatrix}, \qquad \mathbf{T}_\mathrm{L} \mathcal{H}_e \mathbf{T}_\mathrm{R} = 2 [\mathrm{Re} \mathbf{Z}, -\mathrm{Im} \mathbf{Z}]. \tag{17}$$
#
# Nothing here used the channel model. The result should be real for pure noise as well.


# %%
def Q(size: int) -> np.ndarray:
    n = size // 2
    eye, flip, gap = np.eye(n), np.eye(n)[::-1], np.zeros((n, size % 2))
    middle = [gap.T, np.sqrt(2) * np.eye(size % 2), gap.T]
    return np.block([[eye, gap, 1j * eye], middle, [flip, gap, -1j * flip]]) / np.sqrt(2)


def make_real(extended: np.ndarray, m1: int) -> np.ndarray:
    T_left = np.kron(Q(m1), Q(len(extended) // m1)).conj().T
    T_right = np.kron([[1, 1j], [1, -1j]], np.eye(extended.shape[1] // 2))
    return T_left @ extended @ T_right


for size in (4, 5):
    agree(f"eq. (18), size {size}: Q is unitary", Q(size).conj().T @ Q(size), np.eye(size))
    agree(f"eq. (18), size {size}: J Q* = Q", Q(size)[::-1].conj(), Q(size))
noise = hankel_matrix(complex_normal(rng, (6, 7)), m1, m2)
for name, matrix in (("the channel", extended), ("pure noise", extend(noise))):
    agree(f"eq. (17) is real for {name}", make_real(matrix, m1).real, make_real(matrix, m1))
unextended = make_real(np.hstack([noise, noise]), m1)
differ("it is real without the backward half", unextended.real, unextended)

# %% [markdown]
# ## Step 4. Which part is signal?
#
# Centre the phase of $\mathbf{a}_l$ and it is conjugate symmetric, so
# $\mathbf{d}_l = \mathbf{T}_\mathrm{L}\mathbf{a}_l$ is real. These $L$ *real steering vectors* span the columns of the
# real matrix. Noise adds a little in every direction, and the best rank-$L$ approximation throws most of it away. So we
# keep the first $L$ left singular vectors, $\hat{\mathbf{U}}$. Without noise they span the same space as the
# $\mathbf{d}_l$, so for some real and invertible $\mathbf{T}$,
#
# $$[\mathbf{d}_1, \ldots, \mathbf{d}_L] = \hat{\mathbf{U}} \mathbf{T}.$$


# %%
def signal_subspace(block: np.ndarray, m1: int, m2: int) -> np.ndarray:
    real = make_real(extend(hankel_matrix(block, m1, m2)), m1).real
    return np.linalg.svd(real, full_matrices=False)[0][:, :L]


U = signal_subspace(block, m1, m2)
d = np.kron(Q(m1), Q(P)).conj().T @ A * np.exp(-0.5j * ((P - 1) * mu + (m1 - 1) * nu))
T = U.T @ d.real
print("singular values:", np.linalg.svd(make_real(extended, m1).real, compute_uv=False)[:5])
agree("the real steering vectors are real, and equal U T", U @ T, d)
differ("two singular vectors are enough", U[:, :2] @ T[:2], d)

# %% [markdown]
# ## Step 5. Where does the tangent come from?
#
# The shift multiplies by $e^{j\mu}$, and a real subspace has no room for a complex factor. Let us see what becomes of
# it, on one axis. Take a centred steering vector $\mathbf{v} = \mathbf{Q}_P \mathbf{d}$. Let $\mathbf{J}_1$ drop the
# last entry and $\mathbf{J}_2$ the first, so that $\mathbf{J}_2 \mathbf{v} = e^{j\mu} \mathbf{J}_1 \mathbf{v}$. Share
# the factor evenly between the two sides, and multiply by $\mathbf{Q}_{P-1}^H$:
#
# $$e^{-j\mu/2} \mathbf{Q}_{P-1}^H \mathbf{J}_2 \mathbf{Q}_P \mathbf{d} = e^{j\mu/2} \mathbf{Q}_{P-1}^H \mathbf{J}_1 \mathbf{Q}_P \mathbf{d}.$$
#
# Call the matrix on the left $\mathbf{E} = \mathbf{Q}_{P-1}^H \mathbf{J}_2 \mathbf{Q}_P$. Dropping the last entry is
# the same as reversing, dropping the first, and reversing again. Since a reversal conjugates $\mathbf{Q}$, the matrix
# on the right is $\mathbf{E}^\ast$. The two sides are thus conjugates of each other, and being equal they are real.
# Write $\mathbf{E} = \mathbf{E}_\mathrm{R} + j\mathbf{E}_\mathrm{I}$, and set the left side's imaginary part to zero:
#
# $$\cos(\mu/2) \mathbf{E}_\mathrm{I} \mathbf{d} - \sin(\mu/2) \mathbf{E}_\mathrm{R} \mathbf{d} = \mathbf{0}, \qquad \text{so} \qquad \tan(\mu/2) \mathbf{E}_\mathrm{R} \mathbf{d} = \mathbf{E}_\mathrm{I} \mathbf{d}.$$
#
# A window has two axes. A shift along one leaves the other alone, so
# $\mathbf{E}_\theta = \mathbf{I}_{m_1} \otimes \mathbf{E}$, and $\mathbf{E}_\varphi = \mathbf{E} \otimes \mathbf{I}_P$
# with $\mathbf{E}$ built for the length $m_1$. Half of each phase step gives the two tangents of a path:
#
# $$\tilde\theta_l = \tan(\mu_l / 2) = \tan(\pi\Delta\sin\theta_l), \qquad \tilde\varphi_l = \tan(\nu_l / 2) = -\tan(\pi\Delta\sin\varphi_l). \tag{21}$$
#
# > **Erratum.** The paper prints (21) without the minus sign. We run both versions below.
#
# To treat all the paths at once, scale each column $\mathbf{d}_l$ by its own tangent. That is a product with a diagonal
# matrix:
#
# $$\tilde{\boldsymbol\Theta} = \mathrm{diag}(\tilde\theta_1, \ldots, \tilde\theta_L), \qquad \tilde{\boldsymbol\Phi} = \mathrm{diag}(\tilde\varphi_1, \ldots, \tilde\varphi_L). \tag{20}$$
#
# With $\hat{\mathbf{U}}\mathbf{T}$ for the columns, shift invariance in real numbers reads
#
# $$\mathbf{E}_{\theta,\mathrm{R}} \hat{\mathbf{U}} \mathbf{T} \tilde{\boldsymbol\Theta} = \mathbf{E}_{\theta,\mathrm{I}} \hat{\mathbf{U}} \mathbf{T}, \qquad \mathbf{E}_{\varphi,\mathrm{R}} \hat{\mathbf{U}} \mathbf{T} \tilde{\boldsymbol\Phi} = \mathbf{E}_{\varphi,\mathrm{I}} \hat{\mathbf{U}} \mathbf{T}. \tag{19}$$


# %%
def shift_matrices(m1: int, P: int) -> tuple[np.ndarray, np.ndarray]:
    E = {n: Q(n - 1).conj().T @ np.eye(n)[1:] @ Q(n) for n in (m1, P)}
    return np.kron(np.eye(m1), E[P]), np.kron(E[m1], np.eye(P))


E_theta, E_phi = shift_matrices(m1, P)
Theta, Phi = np.diag(np.tan(np.pi / 2 * np.sin(truth.aoa))), np.diag(-np.tan(np.pi / 2 * np.sin(truth.aod)))
agree("eq. (19), eq. (20) and eq. (21) for the AoAs", E_theta.real @ U @ T @ Theta, E_theta.imag @ U @ T)
agree("the same for the AoDs", E_phi.real @ U @ T @ Phi, E_phi.imag @ U @ T)
differ("the AoDs with the printed sign", E_phi.real @ U @ T @ -Phi, E_phi.imag @ U @ T)

# %% [markdown]
# ## Why does one eigendecomposition pair the angles?
#
# Multiply (19) by $\mathbf{T}^{-1}$ on the right. Each half is then a tall linear system for an $L \times L$ matrix,
# and the pseudo-inverse $\dagger$ solves it by least squares:
#
# $$\mathbf{T} \tilde{\boldsymbol\Theta} \mathbf{T}^{-1} = (\mathbf{E}_{\theta,\mathrm{R}} \hat{\mathbf{U}})^\dagger \mathbf{E}_{\theta,\mathrm{I}} \hat{\mathbf{U}}, \qquad \mathbf{T} \tilde{\boldsymbol\Phi} \mathbf{T}^{-1} = (\mathbf{E}_{\varphi,\mathrm{R}} \hat{\mathbf{U}})^\dagger \mathbf{E}_{\varphi,\mathrm{I}} \hat{\mathbf{U}}. \tag{22}$$
#
# We can compute both right-hand sides. Their eigenvalues are the tangents, but in two lists with no common order. Now
# the reward for going real: both matrices have the *same* eigenvectors $\mathbf{T}$, and *real* eigenvalues. So they
# can ride in one complex matrix without mixing:
#
# $$\boldsymbol\Psi = \mathbf{T} \tilde{\boldsymbol\Phi} \mathbf{T}^{-1} + j \mathbf{T} \tilde{\boldsymbol\Theta} \mathbf{T}^{-1} = \mathbf{T} (\tilde{\boldsymbol\Phi} + j \tilde{\boldsymbol\Theta}) \mathbf{T}^{-1}. \tag{23}$$
#
# Each eigenvalue of $\boldsymbol\Psi$ is one path, with its AoD in the real part and its AoA in the imaginary part. The
# eigenvalues stay distinct even when two paths share one angle.


# %%
def small_matrices(U: np.ndarray, m1: int) -> list[np.ndarray]:
    return [np.linalg.pinv(E.real @ U) @ E.imag @ U for E in shift_matrices(m1, len(U) // m1)]


def algorithm_1(block: np.ndarray, m1: int, m2: int, sign: int = -1) -> np.ndarray:
    for_theta, for_phi = small_matrices(signal_subspace(block, m1, m2), m1)
    tangents = np.linalg.eigvals(for_phi + 1j * for_theta)
    tangents = tangents[np.argsort(tangents.imag)]
    return np.arcsin(2 / np.pi * np.arctan([tangents.imag, sign * tangents.real]))


for_theta, for_phi = small_matrices(U, m1)
agree("eq. (22) for the AoAs", for_theta, T @ Theta @ np.linalg.inv(T))
agree("eq. (22) for the AoDs", for_phi, T @ Phi @ np.linalg.inv(T))
agree("eq. (23) gives the angles, paired", algorithm_1(block, m1, m2), [truth.aoa, truth.aod])
differ("pairing two sorted lists", np.sort(np.linalg.eigvals(for_phi).real), np.diag(Phi))

for name, sign in (("with the minus sign", -1), ("as printed", +1)):
    aoa, aod = algorithm_1(block, m1, m2, sign)
    print(f"(21) {name:<20} AoA {np.degrees(aoa)}  AoD {np.degrees(aod)}")
differ("the channel from (21) as printed", Paths(aoa, aod, truth.gains).channel(6, 7), block)

# %% [markdown]
# As printed, eq. (21) mirrors every AoD, and the rebuilt channel is useless.
#
# ## Is this what the library does?
#
# The library never forms the Hankel matrix, and it finds the subspace by iteration. It also uses a simpler
# $\mathbf{Q}$, since we only ever needed $\mathbf{Q}$ to be unitary with $\mathbf{J}\mathbf{Q}^\ast = \mathbf{Q}$. None
# of that may change the answer. Noise makes this a sharp test, because the two must then make the very same errors.

# %%
clean = truth.channel(30, 30)
noisy = clean + complex_normal(rng, (30, 30), 0.25)
found = estimate(noisy, L, stacking=(13, 13))
by_library = np.array([found.aoa, found.aod])[:, np.argsort(found.aoa)]
agree("the library is Algorithm 1, noise and all", by_library, algorithm_1(noisy, 13, 13), tolerance=1e-8)
differ("the same with other stacking", by_library, algorithm_1(noisy, 5, 5), at_least=1e-4)

# %% [markdown]
# ## Does shift invariance survive noise?
#
# We measure it at the paper's size, as the relative residual of the least-squares shift: in the column space of the
# Hankel matrix, and in the real subspace by eq. (19). Without noise both should vanish. With noise the subspace tilts
# in proportion to the noise's amplitude, so the residuals should fall tenfold for every 20 dB.


# %%
def residual(left: np.ndarray, right: np.ndarray) -> float:
    return np.linalg.norm(left @ np.linalg.pinv(left) @ right - right) / np.linalg.norm(right)


def residuals(block: np.ndarray) -> list[float]:
    windows = np.linalg.svd(hankel_matrix(block, 13, 13))[0][:, :L].reshape(13, 18, L)
    U = signal_subspace(block, 13, 13)
    return [
        residual(windows[:, :-1].reshape(-1, L), windows[:, 1:].reshape(-1, L)),
        residual(windows[:-1].reshape(-1, L), windows[1:].reshape(-1, L)),
        *(residual(E.real @ U, E.imag @ U) for E in shift_matrices(13, 18)),
    ]


agree("without noise, all four residuals vanish", residuals(clean), np.zeros(4))
snrs, unit_noise = np.arange(-30, 41, 10), complex_normal(rng, (30, 30), 1 / 4)
table = np.array([residuals(clean + 10 ** (-snr / 20) * unit_noise) for snr in snrs])
agree("from 20 to 40 dB they fall tenfold", table[-3] / table[-1], np.full(4, 10), tolerance=0.02)

_, axes = plt.subplots(figsize=(6.5, 4), layout="constrained")
print(f"{'SNR (dB)':<20}" + "".join(f"{snr:>9}" for snr in snrs))
labels = ("Hankel, AoA", "Hankel, AoD", "Real subspace, AoA", "Real subspace, AoD")
for label, curve, style in zip(labels, table.T, ("o-", "s-", "^--", "v--"), strict=True):
    print(f"{label:<20}" + "".join(f"{value:>9.1e}" for value in curve))
    axes.semilogy(snrs, curve, style, label=label)
axes.set(xlabel="SNR (dB)", ylabel="Relative residual of the shift")
axes.grid(alpha=0.3)
axes.legend()
plt.show()

# %% [markdown]
# ## What we learnt
#
# Algorithm 1 is five steps: slide, reverse, make real, truncate, and take eigenvalues. Sliding and reversing restore
# the rank and put both angles in one subspace. Going real turns each shift into a tangent, and two real tangents fit in
# one complex eigenvalue. The [next notebook](04_gains_and_metrics.ipynb) finds the gains, and then pushes the method
# until it breaks.
#
# **Try this**
#
# 1. Give all three paths the same AoD. What is the smallest $m_2$ that works with the backward half, and without it?
# 2. Replace `Q` by `(np.eye(size) + 1j * np.eye(size)[::-1]) * (1 - 1j) / 2`, the library's choice. Does any check
#    notice?
# 3. How many paths can the $6 \times 7$ block resolve? Count the rows of the two systems in (22).
