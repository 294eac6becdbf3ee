# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 2D Unitary ESPRIT
#
# The training of [notebook 02](02_training.ipynb) has left us a corner $\bar{\mathbf{H}}$ of the channel, with
# $N_\mathrm{R}$ rows and $N_\mathrm{T}$ columns. (The code calls it `block`.) Each path advances the phase by an
# increment $\mu_l$ from row to row, which gives its angle of arrival (AoA) $\theta_l$, and by an increment $\nu_l$ from
# column to column, which gives its angle of departure (AoD) $\varphi_l$. Counting rows and columns from 0, and writing
# $g_l$ for the gains,
#
# $$\bar H_{m,n} = \sum_{l=1}^{L} g_l e^{j m \mu_l} e^{j n \nu_l}, \qquad \mu_l = 2\pi\Delta\sin\theta_l, \qquad \nu_l = -2\pi\Delta\sin\varphi_l.$$
#
# How do we get the angles out, with no search? The ESPRIT of [notebook 01](01_channel_model.ipynb) finds the $\mu_l$
# from the columns, and could find the $\nu_l$ from the rows. It has two faults. It would not say which AoA goes with
# which AoD, and it breaks when two paths share an angle. The paper's Algorithm 1 fixes both, and does its heavy work in
# real numbers. It has five steps, which are [`unitary_esprit`](../mmwave_lib/reference.py) in
# [the paper in one file](../docs/reference.md):
#
# 1. **Slide** a window over the corner, to get many views of the paths.
# 2. **Reverse** each view, to get as many again.
# 3. **Make** them all real.
# 4. **Keep** the $L$ strongest directions among them.
# 5. **Shift**, along both axes, and read the pairs of angles from one set of eigenvalues.
#
# The method is older than the paper, whose own contribution is the training that lets it run behind hybrid hardware.
# **Unitary ESPRIT**, the form in real numbers, is due to Haardt and Nossek (IEEE Trans. Signal Processing 43(5), 1995,
# [doi 10.1109/78.382406](https://doi.org/10.1109/78.382406)). Its two-dimensional form, with the pairing of step 5, is
# due to Zoltowski, Haardt and Mathews (IEEE Trans. Signal Processing 44(2), 1996,
# [doi 10.1109/78.485927](https://doi.org/10.1109/78.485927)).
#
# This is the steepest of the notebooks, so take it a step at a time. We build eqs. (14) to (23) on a case that is small
# enough to draw, and awkward on purpose: a $6 \times 7$ corner with three paths, of which two share an AoD.

# %% tags=["hide-input"]
# Imports
import matplotlib.pyplot as plt
import numpy as np

from mmwave_lib import Paths, estimate
from mmwave_lib.estimators.esprit.hankel import Hankel
from mmwave_lib.model.channel import complex_normal, random_paths
from mmwave_lib.study.lesson import agree, differ, find_drawings, say

find_drawings()
from drawings import shifts
from drawings.style import BLUE, GREY

rng = np.random.default_rng(0)
np.set_printoptions(precision=3, suppress=True, linewidth=110)

# %%
truth = Paths(
    aoa=np.radians([-30, 10, 40]),
    aod=np.radians([20, -45, 20]),
    gains=[1, 0.8j, -0.6 + 0.2j],
)
mu, nu = np.pi * np.sin(truth.aoa), -np.pi * np.sin(truth.aod)  # phase increments
block, L = truth.channel(6, 7), 3


def rank(matrix: np.ndarray) -> int:
    # The number of independent columns
    return int(np.linalg.matrix_rank(matrix, tol=1e-9))


print(f"{L} paths, but the corner has rank {rank(block)}")

# %% [markdown]
# ## Step 1. How does smoothing restore the rank?
#
# A path has gone missing. The two with one AoD appear in the same proportion in every column, so the columns cannot
# tell them apart: such paths are called **coherent**. We need other views, in which the proportion differs.
#
# Sliding gives them for free. Look at the corner through a window, and then move the window down by one row. Each path
# is multiplied by its own $e^{j\mu_l}$, and the two coherent paths have different AoAs, so their proportion changes.
# Collecting the views from every position of the window is called **spatial smoothing**.

# %% tags=["hide-input"]
# Draw the sliding window
# Alt text: A window of 4 x 3 entries slides over a 6 x 7 corner. Each of its 15
#   positions is unrolled into one column of a 12 x 15 Hankel matrix.
shifts.sliding_window(block.shape, m1=3, m2=3)

# %% [markdown]
# **What to see.** Each entry is labelled with its row and column. The window has 15 positions, of which three are
# outlined. At each position it is unrolled, column after column, into one column of the $12 \times 15$ matrix on the
# right, outlined in the same colour. Nothing new has been measured: the entry 22, shaded pale orange, has
# simply been used nine times. The result is called a **Hankel matrix**. Strictly, that name is for a window that slides
# along one axis, which makes each rising diagonal constant. Our window slides along two axes, so the picture has no
# such diagonals, but the paper keeps the name.
#
# The paper's two **stacking parameters** fix the sizes, and they are not alike: $m_1$ is the window's *width*, but
# $m_2$ is its number of vertical *positions*. So the window is $P = N_\mathrm{R} - m_2 + 1$ rows high, and has
# $K = N_\mathrm{T} - m_1 + 1$ horizontal positions. In the picture $m_1 = m_2 = 3$, $P = 4$ and $K = 5$.
#
# The paper writes the same matrix in another way. Look at the entries shaded blue: a $P \times K$ submatrix of the
# corner turns up whole in the Hankel matrix. So does every other. Name each by the row $i$ and the column $q$ at which
# it starts, so that the blue one is $(1, 2)$. (The paper counts from 1, and writes $j$ for $q$.)
#
# $$\bar{\mathbf{H}}^{(i,q)} = \bar{\mathbf{H}}_{i:i+P-1, q:q+K-1}, \qquad 0 \le i < m_2, \quad 0 \le q < m_1. \tag{14}$$
#
# In the Hankel matrix, $i$ grows from left to right and $q$ from top to bottom:
#
# $$\mathcal{H} = \begin{bmatrix} \bar{\mathbf{H}}^{(0,0)} & \cdots & \bar{\mathbf{H}}^{(m_2-1,0)} \\ \vdots & \ddots & \vdots \\ \bar{\mathbf{H}}^{(0,m_1-1)} & \cdots & \bar{\mathbf{H}}^{(m_2-1,m_1-1)} \end{bmatrix}. \tag{15}$$
#
# Why should this matrix be any better? Put the sum over paths into one of its entries. Entry $(p, q)$ of the window,
# when the window has moved $i$ down and $k$ across, is
#
# $$\bar H_{p+i, q+k} = \sum_l \left(e^{j p \mu_l} e^{j q \nu_l}\right) g_l \left(e^{j i \mu_l} e^{j k \nu_l}\right).$$
#
# The first bracket depends only on where we are *in* the window, which is the row of $\mathcal{H}$. The last depends
# only on where the window *is*, which is the column. So each path is again one column times one row.
#
# To write that column we need a sign for "a table of products, unrolled". It is the **Kronecker product** $\otimes$,
# which replaces each entry of its first factor by that entry times the whole of the second:
# $[1, b] \otimes [1, a, a^2] = [1, a, a^2, b, ba, ba^2]$. With
# $\mathbf{v}_n(\mu) = [1, e^{j\mu}, \ldots, e^{j(n-1)\mu}]^T$ for a geometric sequence of length $n$,
#
# $$\mathcal{H} = \mathbf{A} \mathrm{diag}(\mathbf{g}) \mathbf{B}^T, \qquad \mathbf{a}_l = \mathbf{v}_{m_1}(\nu_l) \otimes \mathbf{v}_P(\mu_l), \qquad \mathbf{b}_l = \mathbf{v}_{m_2}(\mu_l) \otimes \mathbf{v}_K(\nu_l).$$
#
# Every column of $\mathbf{A}$ and of $\mathbf{B}$ now carries *both* angles. Two paths give different columns if they
# differ in either. So we expect rank 3, and a column space that knows which AoA goes with which AoD.


# %%
def hankel_matrix(block: np.ndarray, m1: int, m2: int) -> np.ndarray:
    P, K = block.shape[0] - m2 + 1, block.shape[1] - m1 + 1
    # Eq. (14), arranged as in (15)
    return np.block(
        [[block[i : i + P, q : q + K] for i in range(m2)] for q in range(m1)]
    )


def v(n: int, increment: float) -> np.ndarray:
    return np.exp(1j * increment * np.arange(n))  # a geometric sequence


m1, m2, P, K = 3, 3, 4, 5  # as in the picture
hankel = hankel_matrix(block, m1, m2)
# Each path inside the window: 12 x 3
A = np.column_stack([np.kron(v(m1, nu[k]), v(P, mu[k])) for k in range(L)])
# Each path as the window moves: 15 x 3
B = np.column_stack([np.kron(v(m2, mu[k]), v(K, nu[k])) for k in range(L)])
print(f"the Hankel matrix has shape {hankel.shape} and rank {rank(hankel)}")

# %% tags=["hide-input"]
# Check eqs. (14) and (15)
# The blue submatrix, 1 down and 2 across, has the same paths, rotated by μ + 2ν
slid = Paths(truth.aoa, truth.aod, truth.gains * np.exp(1j * (mu + 2 * nu))).channel(
    P, K
)
agree(
    "eq. (14): sliding only rotates each path's gain", hankel[2 * P :, K : 2 * K], slid
)
agree("eq. (15) factors as A diag(g) Bᵀ", hankel, A * truth.gains @ B.T)
# The library reads each window row by row
by_rows = np.arange(m1 * P).reshape(m1, P).T.ravel()
agree(
    "eq. (15) is the library's matrix", hankel[by_rows], Hankel(block, (m1, m2)).dense()
)
differ(
    "the Hankel matrix has rank L with no slides downwards, m2 = 1",
    rank(hankel_matrix(block, m1, 1)),
    L,
)

# %% [markdown]
# The third path is back. It was the slide *downwards* that restored it: with $m_2 = 1$ the rank stays too low. Sliding
# across rotates the two coherent paths by the same phase, and so cannot separate them.
#
# ## Step 2. Why read the data backwards?
#
# There is a second source of free views. It comes from the fact that a wave neither grows nor fades along the array.

# %% tags=["hide-input"]
# Draw a sequence backwards
# Alt text: Four phasors of one path, then the same reversed, then also conjugated. The
#   last set is the first one rotated as a whole.
shifts.backwards(0.7, length=4)

# %% [markdown]
# **What to see.** The numbered arrows are one path on four antennas. Reversing their order makes them rotate the wrong
# way. Conjugating, which mirrors them in the real axis, makes them rotate the right way again. The last fan is the
# first one, rotated as a whole: it is the same direction with another gain.
#
# In symbols, with $\mathbf{J}$ the matrix that reverses the order of rows,
#
# $$\mathbf{J} \mathbf{v}_n^\ast(\mu) = e^{-j(n-1)\mu} \mathbf{v}_n(\mu).$$
#
# Reversing a Kronecker product reverses both factors, so the same holds for each $\mathbf{a}_l$. Then
# $\mathbf{J}\mathcal{H}^\ast$ is a mixture of the *same* columns $\mathbf{a}_l$, with conjugated and rotated weights.
# It is a second set of views, and we append it:
#
# $$\mathcal{H}_e = [\mathcal{H}, \mathbf{J} \mathcal{H}^\ast]. \tag{16}$$
#
# This is **forward-backward averaging**. Each path is rotated by a different amount, so the new weights are in general
# not proportional to the old, and this restores rank too. It should rescue even the case $m_2 = 1$ that has just
# failed. We also check that the new columns add nothing foreign. They should lie in the **span** of $\mathbf{A}$, the
# set of all mixtures of its columns, and then projecting them onto that span will leave them as they are. Without the
# conjugate they rotate the wrong way, and should not.


# %%
def extend(hankel: np.ndarray) -> np.ndarray:
    return np.hstack([hankel, hankel[::-1].conj()])  # eq. (16): [::-1] is J


extended = extend(hankel)

# %% tags=["hide-input"]
# Check the span and the rank
onto_paths = A @ np.linalg.pinv(A)  # keeps only what the three paths can explain
agree("eq. (16) stays in the span of A", onto_paths @ extended, extended)
agree(
    "the backward half restores the rank with m2 = 1",
    rank(extend(hankel_matrix(block, m1, 1))),
    L,
)
differ(
    "columns reversed without the conjugate stay in the span of A",
    onto_paths @ hankel[::-1],
    hankel[::-1],
)

# %% [markdown]
# ## Step 3. Why can the matrix be made real?
#
# Real arithmetic is cheaper than complex, since one complex product takes four real ones. There will be a greater
# reward in step 5. But how can arrows that point in all directions become real numbers, with nothing lost?
#
# Measure phase from the middle of the array, and not from its first antenna. Three antennas then see
# $[e^{-j\mu}, 1, e^{j\mu}]$. This vector is **conjugate symmetric**: its second half is its first half, reversed and
# conjugated. So half of it is redundant, and it has only as many free real numbers as it has entries. The sum of two
# mirrored entries is $2\cos\mu$, which is real, and their difference is $2j\sin\mu$, which is real once divided by $j$.
# Let $\mathbf{Q}^H$ take those sums and differences, and pass a middle entry through:
#
# $$\mathbf{Q}_{2n} = \frac{1}{\sqrt{2}} \begin{bmatrix} \mathbf{I} & j\mathbf{I} \\ \mathbf{J} & -j\mathbf{J} \end{bmatrix}, \qquad \mathbf{Q}_{2n+1} = \frac{1}{\sqrt{2}} \begin{bmatrix} \mathbf{I} & \mathbf{0} & j\mathbf{I} \\ \mathbf{0}^T & \sqrt{2} & \mathbf{0}^T \\ \mathbf{J} & \mathbf{0} & -j\mathbf{J} \end{bmatrix}. \tag{18}$$
#
# Here is $\mathbf{Q}_3$, and what it does to those three antennas. We expect a cosine, a 1 and a sine.


# %%
def Q(size: int) -> np.ndarray:
    n = size // 2
    # I, J, and the zeros of an odd size
    eye, flip, gap = np.eye(n), np.eye(n)[::-1], np.zeros((n, size % 2))
    # This row is empty when the size is even
    middle = [gap.T, np.sqrt(2) * np.eye(size % 2), gap.T]
    return np.block([[eye, gap, 1j * eye], middle, [flip, gap, -1j * flip]]) / np.sqrt(
        2
    )


print("√2 Q₃ =", np.sqrt(2) * Q(3) + 0, sep="\n")

# %% tags=["hide-input"]
# Check eq. (18)
# μ = 0.7, with phase counted from the middle
centred = np.exp(0.7j * np.array([-1, 0, 1]))
agree(
    "Q₃ᴴ turns the three antennas into a cosine, a 1 and a sine",
    Q(3).conj().T @ centred,
    [np.sqrt(2) * np.cos(0.7), 1, -np.sqrt(2) * np.sin(0.7)],
)
for size in (4, 5):
    agree(
        f"eq. (18), size {size}: Q is unitary", Q(size).conj().T @ Q(size), np.eye(size)
    )
    agree(f"eq. (18), size {size}: J Q* = Q", Q(size)[::-1].conj(), Q(size))

# %% [markdown]
# We shall use only two properties of $\mathbf{Q}$. $\mathbf{Q}$ is **unitary**, $\mathbf{Q}^H \mathbf{Q} = \mathbf{I}$:
# it changes no lengths, loses nothing, and leaves white noise white. That is the word in the method's name. And
# reversing it is the same as conjugating it: $\mathbf{J}\mathbf{Q}^\ast = \mathbf{Q}$, or equally
# $\mathbf{Q}^H \mathbf{J} = \mathbf{Q}^T$.
#
# Our data is not conjugate symmetric, because each path comes with a complex gain. This is where the backward half
# earns its keep a second time. Take one $\mathbf{Q}$ for each axis of the window. Their Kronecker product has both
# properties too, and we call its conjugate transpose $\mathbf{T}_\mathrm{L}$, since it multiplies on the left. If the
# forward half becomes $\mathcal{X} = \mathbf{T}_\mathrm{L}\mathcal{H}$, then the backward half becomes
# $\mathbf{T}_\mathrm{L}\mathbf{J}\mathcal{H}^\ast = \mathbf{T}_\mathrm{L}^\ast\mathcal{H}^\ast = \mathcal{X}^\ast$.
#
# So $\mathbf{T}_\mathrm{L}\mathcal{H}_e = [\mathcal{X}, \mathcal{X}^\ast]$, and one more sum and difference, on the
# right, leaves no imaginary part:
#
# $$\mathbf{T}_\mathrm{L} = \mathbf{Q}_{m_1}^H \otimes \mathbf{Q}_P^H, \qquad \mathbf{T}_\mathrm{R} = \begin{bmatrix} \mathbf{I} & j\mathbf{I} \\ \mathbf{I} & -j\mathbf{I} \end{bmatrix}, \qquad \mathbf{T}_\mathrm{L} \mathcal{H}_e \mathbf{T}_\mathrm{R} = 2 [\mathrm{Re} \mathcal{X}, -\mathrm{Im} \mathcal{X}]. \tag{17}$$
#
# Nothing here used the channel model. The result should be real for pure noise as well, but not without the backward
# half, which cancels the imaginary parts.


# %%
def make_real(extended: np.ndarray, m1: int) -> np.ndarray:
    # Sums and differences inside the window
    T_left = np.kron(Q(m1), Q(len(extended) // m1)).conj().T
    # And between forward and backward
    T_right = np.kron([[1, 1j], [1, -1j]], np.eye(extended.shape[1] // 2))
    return T_left @ extended @ T_right


# %% tags=["hide-input"]
# Check eq. (17)
X = np.kron(Q(m1), Q(P)).conj().T @ hankel
agree(
    "eq. (17) is 2 [Re X, -Im X]",
    make_real(extended, m1),
    2 * np.hstack([X.real, -X.imag]),
)
noise = hankel_matrix(complex_normal(rng, (6, 7)), m1, m2)  # no paths at all
agree(
    "eq. (17) is real for pure noise",
    make_real(extend(noise), m1).real,
    make_real(extend(noise), m1),
)
unextended = make_real(np.hstack([noise, noise]), m1)
differ("eq. (17) is real without the backward half", unextended.real, unextended)

# %% [markdown]
# ## Step 4. Which part is signal?
#
# We now have 30 real columns, and every one is a mixture of just three patterns, one for each path. As in the
# [primer](00a_primer.ipynb), the singular value decomposition (SVD) finds them.

# %% tags=["hide-input"]
# Plot the singular values
# Alt text: Twelve singular values as bars. Without noise only three are above zero.
#   With noise, those three stand above nine small ones.
_, panels = plt.subplots(1, 2, figsize=(9, 2.8), sharey=True, layout="constrained")
for axes, variance in zip(panels, (0, 0.05), strict=True):
    views = extend(hankel_matrix(block + complex_normal(rng, (6, 7), variance), m1, m2))
    values = np.linalg.svd(make_real(views, m1).real, compute_uv=False)
    print(f"noise variance {variance:<4}: singular values {values[:6].round(1)} ...")
    axes.bar(range(1, 13), values, color=[BLUE] * L + [GREY] * 9)
    axes.set(
        title=f"Noise of variance {variance}" if variance else "No noise",
        xlabel="Largest to smallest",
        xticks=range(1, 13),
    )
panels[0].set_ylabel("Singular value")
plt.show()

# %% [markdown]
# **What to see.** Without noise there are exactly three singular values, and then nothing. Noise adds a little in every
# one of the 12 directions. By keeping only the three blue ones we keep nearly all of the signal, and throw the grey
# noise away.
#
# What are the three patterns? Count the phase of $\mathbf{a}_l$ from the middle of the window, and it is conjugate
# symmetric. So this is real:
#
# $$\mathbf{r}_l = e^{-j((P-1)\mu_l + (m_1-1)\nu_l)/2} \mathbf{T}_\mathrm{L}\mathbf{a}_l.$$
#
# We call $\mathbf{r}_l$ a **real steering vector**. Why is every column of the real matrix a mixture of these? By step
# 1, a column of $\mathcal{H}$ is a mixture of the $\mathbf{a}_l$. So a column $\mathbf{x}$ of
# $\mathcal{X} = \mathbf{T}_\mathrm{L}\mathcal{H}$ is a mixture of the $\mathbf{r}_l$, with complex weights $c_l$ that
# take in the phase above. The $\mathbf{r}_l$ are real, so taking a real part touches only the weights:
#
# $$\mathbf{x} = \sum_l c_l \mathbf{r}_l, \qquad \mathrm{Re}(\mathbf{x}) = \sum_l \mathrm{Re}(c_l) \mathbf{r}_l.$$
#
# The same goes for the imaginary part, and by eq. (17) the real matrix has no other columns. It has rank $L$, so its
# columns and the $\mathbf{r}_l$ have the same span.
#
# The SVD does not return the $\mathbf{r}_l$. It returns the first $L$ left singular vectors, $\hat{\mathbf{U}}$, which
# are some other basis of the same *signal subspace*. So without noise, for some real and invertible $\mathbf{T}$ that
# we do not know (no relation to $\mathbf{T}_\mathrm{L}$ and $\mathbf{T}_\mathrm{R}$),
#
# $$[\mathbf{r}_1, \ldots, \mathbf{r}_L] = \hat{\mathbf{U}} \mathbf{T}.$$
#
# We check both claims. Two singular vectors should not do, for they span only a plane.


# %%
def signal_subspace(
    block: np.ndarray, m1: int, m2: int, n_paths: int = L
) -> np.ndarray:
    real = make_real(extend(hankel_matrix(block, m1, m2)), m1).real  # steps 1, 2 and 3
    return np.linalg.svd(real, full_matrices=False)[0][:, :n_paths]  # step 4


U = signal_subspace(block, m1, m2)  # 12 x 3, from the data alone
# We know the true paths, so we can build the centred steering vectors and the T that an
# estimator never sees
r = np.kron(Q(m1), Q(P)).conj().T @ A * np.exp(-0.5j * ((P - 1) * mu + (m1 - 1) * nu))
T = U.T @ r.real

# %% tags=["hide-input"]
# Check the span of the real steering vectors
real = make_real(extended, m1).real
weights = np.linalg.pinv(r.real) @ real
agree("each column of the real matrix is a real mixture of the r_l", r @ weights, real)
agree("the real steering vectors are real, and equal U T", U @ T, r)
differ("two singular vectors span all three real steering vectors", U[:, :2] @ T[:2], r)

# %% [markdown]
# ## Step 5. Where does the tangent come from?
#
# Now for ESPRIT's own move, the shift. Each column of $\hat{\mathbf{U}}$ stands for a window, and a window can be cut
# into two overlapping subarrays in two ways.

# %% tags=["hide-input"]
# Draw the subarrays of a window
# Alt text: A window of 4 x 3 entries is cut into two overlapping subarrays in two ways:
#   shifted down by one row, and shifted along by one column.
shifts.window_shifts(P, m1)

# %% [markdown]
# **What to see.** Each dot is an entry of the window. On the left, the dashed subarray is the solid one moved down by a
# row, so it sees each path times $e^{j\mu}$. On the right it has moved along by a column, and sees each path times
# $e^{j\nu}$. One subspace holds both shifts.
#
# There is a snag. A shift multiplies by a complex factor, and a real subspace has no room for one. What becomes of it?
# Take just two neighbouring entries, with phase counted from halfway between them.

# %% tags=["hide-input"]
# Draw the half angle
# Alt text: Two phasors at plus and minus half the phase increment. Their sum and their
#   difference are at right angles, and the ratio of the two lengths is the tangent of
#   that half angle.
shifts.half_angle(1.0)

# %% [markdown]
# **What to see.** The sum of the two neighbours lies along the real axis, and their difference stands at right angles
# to it. The orange side over the blue side is $\tan(\mu/2)$. So "the next entry is $e^{j\mu}$ times this one" can be
# said with a real factor: *the difference, over $j$, is $\tan(\mu/2)$ times the sum*.
#
# The algebra says the same for a whole axis at once. We set the 12 entries of $\mathbf{r}_l$ aside for now, and take
# just *one column* of the window, with its $P = 4$ entries. A path leaves the sequence $\mathbf{v}$ there, with phase
# counted from the middle. By step 3, $\boldsymbol\rho = \mathbf{Q}_P^H \mathbf{v}$ is real, and
# $\mathbf{v} = \mathbf{Q}_P \boldsymbol\rho$. As in notebook 01, let $\mathbf{J}_1$ drop the last entry and
# $\mathbf{J}_2$ the first (with no subscript, $\mathbf{J}$ still reverses), so that
# $\mathbf{J}_2 \mathbf{v} = e^{j\mu} \mathbf{J}_1 \mathbf{v}$. Share the factor evenly between the two sides, and
# multiply by $\mathbf{Q}_{P-1}^H$:
#
# $$e^{-j\mu/2} \mathbf{Q}_{P-1}^H \mathbf{J}_2 \mathbf{Q}_P \boldsymbol\rho = e^{j\mu/2} \mathbf{Q}_{P-1}^H \mathbf{J}_1 \mathbf{Q}_P \boldsymbol\rho.$$
#
# Call the matrix on the left $\mathbf{E} = \mathbf{Q}_{P-1}^H \mathbf{J}_2 \mathbf{Q}_P$. Dropping the last entry is
# the same as reversing, dropping the first, and reversing again: $\mathbf{J}_1 = \mathbf{J}\mathbf{J}_2\mathbf{J}$. A
# reversal conjugates $\mathbf{Q}$, so the matrix on the right is
#
# $$(\mathbf{Q}_{P-1}^H \mathbf{J}) \mathbf{J}_2 (\mathbf{J} \mathbf{Q}_P) = \mathbf{Q}_{P-1}^T \mathbf{J}_2 \mathbf{Q}_P^\ast = \mathbf{E}^\ast.$$
#
# The two sides are thus conjugates of each other, and being equal they are real. Set the left side's imaginary part to
# zero:
#
# $$\cos(\mu/2) \mathrm{Im}(\mathbf{E}) \boldsymbol\rho - \sin(\mu/2) \mathrm{Re}(\mathbf{E}) \boldsymbol\rho = \mathbf{0}, \qquad \text{so} \qquad \tan(\mu/2) \mathrm{Re}(\mathbf{E}) \boldsymbol\rho = \mathrm{Im}(\mathbf{E}) \boldsymbol\rho.$$
#
# So $\mathrm{Re}(\mathbf{E})$ plays the part of the sum, and $\mathrm{Im}(\mathbf{E})$ that of the difference. Both are
# fixed matrices, which depend on the size of the window and not on the data.
#
# Now back to the whole window. Both $\mathbf{a}_l$ and $\mathbf{T}_\mathrm{L}$ are Kronecker products, with one factor
# for each axis, so $\mathbf{r}_l$ is one too. Its 12 entries are the products of 3 along a row and our 4 down a column:
#
# $$\mathbf{r}_l = \boldsymbol\rho_{m_1}(\nu_l) \otimes \boldsymbol\rho_P(\mu_l).$$
#
# A shift along one axis acts on its own factor and leaves the other alone. So
# $\mathbf{E}_\theta = \mathbf{I}_{m_1} \otimes \mathbf{E}$, and $\mathbf{E}_\varphi = \mathbf{E} \otimes \mathbf{I}_P$
# with $\mathbf{E}$ built for the length $m_1$. Half of each phase increment gives the two tangents of a path:
#
# $$\tilde\theta_l = \tan(\mu_l / 2) = \tan(\pi\Delta\sin\theta_l), \qquad \tilde\varphi_l = \tan(\nu_l / 2) = -\tan(\pi\Delta\sin\varphi_l). \tag{21}$$
#
# > **Erratum.** The paper prints (21) without the minus sign. The sign follows from the conjugate in the paper's own
# > channel model, [eq. (4)](01_channel_model.ipynb#eq-4). We run both versions below, and the printed one should fail.
#
# To treat all the paths at once, scale each column $\mathbf{r}_l$ by its own tangent. That is a product with a diagonal
# matrix:
#
# $$\tilde{\boldsymbol\Theta} = \mathrm{diag}(\tilde\theta_1, \ldots, \tilde\theta_L), \qquad \tilde{\boldsymbol\Phi} = \mathrm{diag}(\tilde\varphi_1, \ldots, \tilde\varphi_L). \tag{20}$$
#
# With $\hat{\mathbf{U}}\mathbf{T}$ for the columns, shift invariance in real numbers reads
#
# $$\mathrm{Re}(\mathbf{E}_\theta) \hat{\mathbf{U}} \mathbf{T} \tilde{\boldsymbol\Theta} = \mathrm{Im}(\mathbf{E}_\theta) \hat{\mathbf{U}} \mathbf{T}, \qquad \mathrm{Re}(\mathbf{E}_\varphi) \hat{\mathbf{U}} \mathbf{T} \tilde{\boldsymbol\Phi} = \mathrm{Im}(\mathbf{E}_\varphi) \hat{\mathbf{U}} \mathbf{T}. \tag{19}$$


# %%
def shift_matrices(m1: int, P: int) -> tuple[np.ndarray, np.ndarray]:
    # For one axis; eye(n)[1:] is J₂
    E = {n: Q(n - 1).conj().T @ np.eye(n)[1:] @ Q(n) for n in (m1, P)}
    # Down the window, and along it
    return np.kron(np.eye(m1), E[P]), np.kron(E[m1], np.eye(P))


# 9 x 12 and 8 x 12: a row for each dot of a subarray
E_theta, E_phi = shift_matrices(m1, P)
Theta = np.diag(np.tan(np.pi / 2 * np.sin(truth.aoa)))
# With the minus sign that the paper lacks
Phi = np.diag(-np.tan(np.pi / 2 * np.sin(truth.aod)))


# %% tags=["hide-input"]
# Check the two factors of a real steering vector, and eqs. (19) to (21)
def rho(n: int, increment: float) -> np.ndarray:
    return Q(n).conj().T @ np.exp(1j * increment * (np.arange(n) - (n - 1) / 2))


agree(
    "the 12 entries of r are the products of 3 and 4",
    np.column_stack([np.kron(rho(m1, nu[k]), rho(P, mu[k])) for k in range(L)]),
    r,
)
agree(
    "eq. (19), eq. (20) and eq. (21) fit the AoAs",
    E_theta.real @ U @ T @ Theta,
    E_theta.imag @ U @ T,
)
agree("the same equations fit the AoDs", E_phi.real @ U @ T @ Phi, E_phi.imag @ U @ T)
differ(
    "eq. (21) fits the AoDs with the printed sign",
    E_phi.real @ U @ T @ -Phi,
    E_phi.imag @ U @ T,
)

# %% [markdown]
# ## Why does one eigendecomposition pair the angles?
#
# Eq. (19) still holds the unknown $\mathbf{T}$, and we get rid of it as we did in the primer. Multiply by
# $\mathbf{T}^{-1}$ on the right. Each half is then a tall linear system for an $L \times L$ matrix. The
# **pseudo-inverse**, written $\dagger$ and called `pinv` in NumPy, solves it by least squares:
#
# $$\mathbf{T} \tilde{\boldsymbol\Theta} \mathbf{T}^{-1} = (\mathrm{Re}(\mathbf{E}_\theta) \hat{\mathbf{U}})^\dagger \mathrm{Im}(\mathbf{E}_\theta) \hat{\mathbf{U}}, \qquad \mathbf{T} \tilde{\boldsymbol\Phi} \mathbf{T}^{-1} = (\mathrm{Re}(\mathbf{E}_\varphi) \hat{\mathbf{U}})^\dagger \mathrm{Im}(\mathbf{E}_\varphi) \hat{\mathbf{U}}. \tag{22}$$
#
# We can compute both right-hand sides, and their eigenvalues are the tangents. But eigenvalues come in no particular
# order, so we would have a list of AoAs and a list of AoDs, and no way to match them. This is the **pairing** problem.

# %% tags=["hide-input"]
# Draw the pairing
# Alt text: Left: separate eigenvalues give horizontal and vertical lines, with more
#   crossings than there are paths. Right: complex eigenvalues mark exactly one point
#   for each path.
shifts.paired_eigenvalues(np.diag(Phi) + 1j * np.diag(Theta))

# %% [markdown]
# **What to see.** On the left, each eigenvalue of one matrix is a horizontal line, and each of the other a vertical
# line (two of those coincide, for the shared AoD). A path could be at any crossing. On the right is what we want: a
# single complex number for each path, which carries one tangent in its real part and the other in its imaginary part.
#
# Here is the reward for going real. Both matrices have the *same* eigenvectors $\mathbf{T}$, and *real* eigenvalues. So
# they can ride in one complex matrix without mixing:
#
# $$\begin{aligned} \boldsymbol\Psi &= \mathbf{T} \tilde{\boldsymbol\Phi} \mathbf{T}^{-1} + j \mathbf{T} \tilde{\boldsymbol\Theta} \mathbf{T}^{-1} \\ &= \mathbf{T} (\tilde{\boldsymbol\Phi} + j \tilde{\boldsymbol\Theta}) \mathbf{T}^{-1}. \end{aligned} \tag{23}$$
#
# Each eigenvalue of $\boldsymbol\Psi$ is one path, with its AoD in the real part and its AoA in the imaginary part. The
# eigenvalues stay distinct even when two paths share one angle.
#
# All that remains is to undo (21): an arctangent gives the phase increment, and an arcsine the angle. These few lines
# complete Algorithm 1.


# %%
def small_matrices(U: np.ndarray, m1: int) -> list[np.ndarray]:
    # Eq. (22)
    return [
        np.linalg.pinv(E.real @ U) @ E.imag @ U
        for E in shift_matrices(m1, len(U) // m1)
    ]


def algorithm_1(
    block: np.ndarray, m1: int, m2: int, n_paths: int = L, sign: int = -1
) -> np.ndarray:
    for_theta, for_phi = small_matrices(signal_subspace(block, m1, m2, n_paths), m1)
    # Eq. (23): one eigenvalue for each path
    tangents = np.linalg.eigvals(for_phi + 1j * for_theta)
    # Any order will do, since each pair moves as one
    tangents = tangents[np.argsort(tangents.imag)]
    # Eq. (21) backwards: AoAs, AoDs
    return np.arcsin(2 / np.pi * np.arctan([tangents.imag, sign * tangents.real]))


# %% tags=["hide-input"]
# Check eqs. (22) and (23), and run both signs of eq. (21)
for_theta, for_phi = small_matrices(U, m1)
agree("eq. (22) gives T Θ T⁻¹", for_theta, T @ Theta @ np.linalg.inv(T))
agree("eq. (22) gives T Φ T⁻¹", for_phi, T @ Phi @ np.linalg.inv(T))
agree(
    "eq. (23) gives the angles, paired",
    algorithm_1(block, m1, m2),
    [truth.aoa, truth.aod],
)
differ(
    "sorting the two lists pairs the angles",
    np.sort(np.linalg.eigvals(for_phi).real),
    np.diag(Phi),
)

corrected, (aoa, aod) = (algorithm_1(block, m1, m2, sign=sign) for sign in (-1, +1))
for name, angles in (
    ("AoD, true", truth.aod),
    ("AoD, (21) corrected", corrected[1]),
    ("AoD, (21) as printed", aod),
    ("AoA, true", truth.aoa),
    ("AoA, either version", aoa),
):
    print(f"{name:<20}" + "".join(f"{angle:>5.0f}°" for angle in np.degrees(angles)))
differ(
    "eq. (21) as printed rebuilds the channel",
    Paths(aoa, aod, truth.gains).channel(6, 7),
    block,
)

# %% [markdown]
# All three paths are found and rightly paired, the two coherent ones included. As printed, eq. (21) mirrors every AoD,
# and the rebuilt channel is useless.
#
# ## Is this what the library does?
#
# The library never forms the Hankel matrix, and it finds the subspace by iteration. It also uses a simpler
# $\mathbf{Q}$, since we only ever needed $\mathbf{Q}$ to be unitary with $\mathbf{J}\mathbf{Q}^\ast = \mathbf{Q}$. None
# of that may change the answer. Noise makes this a sharp test, because the two must then make the very same errors.
# Another window weighs the noise differently, and should not.

# %%
clean = truth.channel(30, 30)  # now at the paper's size, with its m1 = m2 = 13
# What the training gives at an SNR of 0 dB
noisy = clean + complex_normal(rng, (30, 30), 0.25)
found = estimate(noisy, L, stacking=(13, 13))

# %% tags=["hide-input"]
# Compare the two
by_library = np.array([found.aoa, found.aod])[:, np.argsort(found.aoa)]
agree(
    "the library is Algorithm 1, noise and all",
    by_library,
    algorithm_1(noisy, 13, 13),
    tolerance=1e-8,
)
differ(
    "Algorithm 1 makes the same errors with another window",
    by_library,
    algorithm_1(noisy, 5, 5),
    at_least=1e-4,
)

# %% [markdown]
# ## Does shift invariance survive noise?
#
# With noise, no small matrix takes one subarray exactly to the other. What the best one leaves unexplained is the
# **residual**, and we measure it as a fraction of what was to be explained. We do so at the paper's size, for both
# shifts, and in two places: in the column space of the Hankel matrix, and in the real subspace by eq. (19).
#
# Without noise all four should vanish. With noise the subspace tilts in proportion to the noise's amplitude, so the
# residuals should fall tenfold for every 20 dB.


# %% tags=["hide-input"]
# Measure and plot the residuals
# Alt text: Four residuals of the shift equation against SNR, on a logarithmic scale.
#   All fall tenfold for every 20 dB, except at the lowest SNR.
def residual(left: np.ndarray, right: np.ndarray) -> float:
    return np.linalg.norm(left @ np.linalg.pinv(left) @ right - right) / np.linalg.norm(
        right
    )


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
agree(
    "from 20 to 40 dB they fall tenfold",
    table[-3] / table[-1],
    np.full(4, 10),
    tolerance=0.02,
)

_, axes = plt.subplots(figsize=(6.5, 4), layout="constrained")
print(f"{'SNR (dB)':<20}" + "".join(f"{snr:>9}" for snr in snrs))
labels = ("Hankel, AoA", "Hankel, AoD", "Real subspace, AoA", "Real subspace, AoD")
for label, curve, style in zip(
    labels, table.T, ("o-", "s-", "^--", "v--"), strict=True
):
    print(f"{label:<20}" + "".join(f"{value:>9.1e}" for value in curve))
    axes.semilogy(snrs, curve, style, label=label)
axes.set(xlabel="SNR (dB)", ylabel="Relative residual of the shift")
axes.grid(alpha=0.3)
axes.legend()
plt.show()

# %% [markdown]
# **What to see.** Over most of the range the curves are straight and parallel, at the slope that we predicted: shift
# invariance fades gracefully. The prediction is only for weak noise, and at -30 dB three of the four curves have bent
# away from it.
#
# ## How do MUSIC and MDL relate to this?
#
# You will meet these two names wherever subspaces are used. The paper's method needs neither, so you can skip them.
#
# <details><summary>Where MUSIC and MDL branch off</summary>
#
# **MUSIC** (multiple signal classification; Schmidt, 1986) shares our steps up to the signal subspace, and then does
# something else with it. A true steering vector lies in that subspace. So MUSIC tries one direction after another,
# measures how much of each steering vector sticks out, and reports those for which nothing does. It needs no shift
# invariance, and works on any array whose steering vectors are known. The price is the search, which here would be over
# all pairs of angles. ESPRIT asks for an evenly spaced array, and in return it solves for the angles directly. The next
# cell runs MUSIC's test on our own $\hat{\mathbf{U}}$. A wrong pairing of angles is no path, and should stick out.
#
# **MDL** (minimum description length; Wax and Kailath, 1985) answers the question that both methods skip: what is $L$?
# Deciding that from the data is **model-order selection**. MDL looks at singular values like those of step 4, and asks
# where the level tail of noise begins, with a penalty for each path that it admits. Its formula assumes that the
# columns are independent snapshots, which our overlapping windows are not. The paper simply takes $L$ as known. When
# our library has to select the order, it does not use MDL. It fits one path after another to the corner itself, and
# stops when the next is no stronger than noise alone could make it ([notebook 13a](13a_errors_and_order.ipynb)).
#
# </details>


# %% tags=["hide-cell"]
# MUSIC's test
def sticks_out(aoa: float, aod: float) -> float:
    # A candidate path, inside the window
    a = np.kron(v(m1, -np.pi * np.sin(aod)), v(P, np.pi * np.sin(aoa)))
    d = np.kron(Q(m1), Q(P)).conj().T @ a  # in the coordinates of U
    # The share that lies outside the subspace
    return np.linalg.norm(d - U @ U.T @ d) / np.linalg.norm(d)


agree(
    "MUSIC accepts the three true paths",
    list(map(sticks_out, truth.aoa, truth.aod)),
    np.zeros(3),
)
differ(
    "MUSIC accepts one path's AoA with another's AoD",
    sticks_out(truth.aoa[0], truth.aod[1]),
    0,
)

# %% [markdown]
# ## What we learnt
#
# Algorithm 1 is five steps: slide, reverse, make real, truncate, and take eigenvalues. Sliding and reversing restore
# the rank and put both angles in one subspace. Going real turns each shift into a tangent, and two real tangents fit in
# one complex eigenvalue. We still need the gains, and then we can push the method until it breaks.
#
# **Try this**
#
# 1. Give all three paths the same AoD. What is the smallest $m_2$ that works with the backward half, and without it?
# 2. Replace `Q` by `(np.eye(size) + 1j * np.eye(size)[::-1]) * (1 - 1j) / 2`, the library's choice. Do the angles
#    change, with noise or without?
# 3. How many paths can the $6 \times 7$ corner resolve? Count the rows of the two systems in (22).
# 4. On paper: suppose that $x_2 = e^{j\mu} x_1$. Show that $(x_2 - x_1) / j = \tan(\mu/2) (x_2 + x_1)$. For which $\mu$
#    does this relation fail?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
coherent = Paths(truth.aoa, np.radians([20, 20, 20]), truth.gains).channel(6, 7)
forward = [hankel_matrix(coherent, m1, slides) for slides in (1, 2, 3)]
agree(
    "m2 = 1, 2, 3 give the ranks 1, 2, 3",
    [rank(matrix) for matrix in forward],
    [1, 2, 3],
)
agree(
    "with the backward half they give 2, 3, 3",
    [rank(extend(matrix)) for matrix in forward],
    [2, 3, 3],
)
agree(
    "m2 = 2 finds all three paths",
    algorithm_1(coherent, m1, 2),
    [truth.aoa, np.radians([20, 20, 20])],
)
say("""
**Answer 1.** Two with the backward half, and three without. Sliding across rotates all
three paths alike, so only the slides downwards give new mixtures, one each. The
backward half doubles their number. Three paths need three independent mixtures.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
with_the_papers, papers_Q = algorithm_1(noisy, 5, 5), Q


def Q(size: int) -> np.ndarray:
    return (np.eye(size) + 1j * np.eye(size)[::-1]) * (1 - 1j) / 2


differ("the library's Q is the same matrix as the paper's", Q(5), papers_Q(5))
agree(
    "without noise, the angles are the true ones",
    algorithm_1(block, m1, m2),
    [truth.aoa, truth.aod],
)
agree(
    "with noise, they have the same errors as before",
    algorithm_1(noisy, 5, 5),
    with_the_papers,
)
Q = papers_Q
say("""
**Answer 2.** Not at all, though it is another matrix. The derivation used only that Q
is unitary and that reversing it conjugates it. Any two such matrices differ by a real
orthogonal one, a mere change of coordinates, which the SVD and least squares both carry
along unharmed.
""")


# %% [markdown] tags=["answer"]
# ### Answer 3


# %% tags=["answer", "hide-cell"]
# Answer 3
def found_and_true(n_paths: int) -> tuple[np.ndarray, np.ndarray]:
    paths = random_paths(rng, n_paths)
    return algorithm_1(paths.channel(6, 7), m1, m2, n_paths), np.array(
        [paths.aoa, paths.aod]
    )[:, np.argsort(paths.aoa)]


assert (len(E_theta), len(E_phi)) == (9, 8)
agree("eight paths are resolved", *found_and_true(8), tolerance=1e-6)
assert not np.allclose(*found_and_true(9), atol=1e-3)
say("""
**Answer 3.** Eight, with this window. The subarrays of a 4 x 3 window have 3 x 3 = 9
and 4 x 2 = 8 entries, and those are the rows of the two systems. Each needs at least as
many rows as there are paths, so nine paths fail. Eight is more than the corner has
rows or columns: a window has room for more paths than a single column has.
""")

# %% [markdown] tags=["answer"]
# ### Answer 4

# %% tags=["answer", "hide-cell"]
# Answer 4
x_1 = 0.3 - 0.4j
x_2 = np.exp(1j * mu) * x_1
agree(
    "the difference over j is tan(μ/2) times the sum",
    (x_2 - x_1) / 1j,
    np.tan(mu / 2) * (x_2 + x_1),
)
say(r"""
**Answer 4.** Take the factor $c = e^{j\mu/2} x_1$ out of both entries, so that $x_1 = c e^{-j\mu/2}$ and
$x_2 = c e^{j\mu/2}$. Their difference is then $2jc \sin(\mu/2)$, and their sum is $2c \cos(\mu/2)$. Dividing one by the
other cancels $c$ and leaves $j \tan(\mu/2)$. The relation fails at $\mu = \pm\pi$, where the sum is zero and the tangent
is infinite. Notebook 04 shows what this does to a path that arrives along the array.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Path gains, scores and failures](04_gains_and_metrics.ipynb).
