# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Primer: arrays and ESPRIT by hand
#
# You can tell where a sound comes from with your eyes shut, because it reaches one ear a little before the other. A row
# of antennas, called an **array**, does the same with radio waves. How can four antennas tell where a wave comes from?
# This primer starts from that question and ends with ESPRIT, the algorithm at the heart of the paper. The numbers are
# chosen so that you can do every step on paper, and we suggest that you do. All that comes later is this same idea with
# more indices.

# %% tags=["hide-input"]
# Imports
import numpy as np
from matplotlib.figure import Figure

from mmwave_lib.model.arrays import steering_matrix
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.study.lesson import agree, differ, find_drawings, say

find_drawings()
from drawings import radio, shifts
from drawings.slider import slider
from drawings.style import BLUE, GREY, unit_circle

rng = np.random.default_rng(0)


# %% [markdown]
# ## What does one wave do to an array?
#
# A radio signal rides on a wave of one frequency $f_c$, its **carrier**. At an antenna it is a real voltage,
# $a \cos(2\pi f_c t + \phi)$. Every antenna sees the same frequency, so all that can differ between them is the
# amplitude $a$ and the **phase** $\phi$. Expanding the cosine gives
#
# $$a \cos(2\pi f_c t + \phi) = I \cos(2\pi f_c t) - Q \sin(2\pi f_c t), \qquad I = a \cos\phi, \qquad Q = a \sin\phi.$$
#
# The receiver measures the **in-phase** part $I$ by multiplying the voltage by $2\cos(2\pi f_c t)$ and averaging over
# many cycles. This works because the square of a cosine averages to 1/2, while a cosine times a sine averages to 0.
# Multiplying by $-2\sin(2\pi f_c t)$ gives the **quadrature** part $Q$ in the same way. Engineers write $j$ for
# $\sqrt{-1}$, and keep the two parts in one complex sample, $I + jQ = a e^{j\phi}$. That is why all the data in this
# book are complex. Here is such a receiver, for an amplitude of 2 and a phase of 60°.

# %%
carrier = 2 * np.pi * np.arange(1000) / 100  # 2π f t, over ten cycles
voltage = 2 * np.cos(carrier + np.radians(60))  # real, as at an antenna
in_phase = np.mean(voltage * 2 * np.cos(carrier))
quadrature = np.mean(voltage * -2 * np.sin(carrier))
sample = in_phase + 1j * quadrature
print(f"amplitude {abs(sample):.2f}, phase {np.angle(sample, deg=True):.0f}°")

# %% tags=["hide-input"]
# Check the sample
agree("I + jQ holds the amplitude and the phase", sample, 2 * np.exp(1j * np.pi / 3))

# %% [markdown]
# The complex sample is called a **phasor**, and we picture it as an arrow whose length is the amplitude and whose
# direction is the phase. Multiplying by $e^{j\mu}$ rotates the arrow by the angle $\mu$, and multiplying by $j$ rotates
# it by 90°.
#
# Far from its source, a wave's crests are straight lines, called **wavefronts**, and the wave is a **plane wave**. Let
# one come in at an angle $\theta$ from **broadside**, the direction that the array faces.

# %% tags=["hide-input"]
# Draw the wave
# Alt text: A plane wave from 30° reaches four antennas in a row. Below each antenna is
#   its phasor, which is rotated by 90° from the one before.
radio.wavefront(30)

# %% [markdown]
# **What to see.** A wavefront touches antenna 3 first and antenna 0 last. When it reaches antenna 1, it still has the
# orange stretch to go to antenna 0, and that stretch is the same between any two neighbours. So each phasor, in the
# circles below, is ahead of the one on its left by the same phase.
#
# How large is that phase? Measure the spacing $\Delta$ of the antennas in wavelengths. The orange stretch is the side
# opposite $\theta$ in a right triangle whose hypotenuse is $\Delta$, so it is $\Delta \sin\theta$ wavelengths long. One
# wavelength is one full cycle of phase, $2\pi$. The **phase increment** from one antenna to the next, also called the
# *spatial frequency*, is therefore
#
# $$\mu = 2\pi\Delta\sin\theta.$$
#
# We take $\Delta = 1/2$, as the paper does, and then $\mu = \pi\sin\theta$. For $\theta$ = 30° the sine is a half, and
# the increment is 90°. With $z = e^{j\mu}$, the four antennas see $[1, z, z^2, z^3]$, which here is $[1, j, -1, -j]$.
# This list is the **steering vector** of that direction. It is a *geometric sequence*: each entry is the one before,
# times the same $z$.


# %%
def show(name: str, values: np.ndarray) -> None:
    """Print to two decimals, with no minus sign on a zero."""
    print(f"{name} =\n{np.round(values, 2) + 0}")


def steering(degrees: float) -> np.ndarray:
    mu = np.pi * np.sin(np.radians(degrees))  # for antennas half a wavelength apart
    return np.exp(1j * mu * np.arange(4))  # antenna m is m μ ahead of antenna 0


show("a(30°)", steering(30))

# %% tags=["hide-input"]
# Check it against our answer by hand, and the library
agree("a(30°) is our answer by hand", steering(30), [1, 1j, -1, -1j])
agree(
    "a(30°) is the library's steering vector",
    steering_matrix([np.radians(30)], range(4))[:, 0],
    steering(30),
)

# %% [markdown]
# ## How do we get the angle back?
#
# Now turn the problem round. We read all four antennas at one instant, which is called a **snapshot**, and want
# $\theta$. The wave has come by some route, a **path**, that has weakened it and shifted its phase by amounts that we
# do not know. So the snapshot is the steering vector times an unknown complex **gain** $g$:
#
# $$\mathbf{x} = g [1, z, z^2, z^3]^T.$$
#
# The phase at any one antenna tells us nothing, because $g$ could be anything. But divide any entry by the one before
# it, and $g$ cancels. What is left is $z$. Its phase is the increment $\mu$, and then $\theta = \arcsin(\mu / \pi)$. We
# expect three equal ratios, whatever gain we choose.


# %%
def direction(z: np.ndarray) -> np.ndarray:
    # From the ratio to μ, and on to θ
    return np.degrees(np.arcsin(np.angle(z) / np.pi))


x = (0.3 - 0.4j) * steering(30)  # one snapshot: try any other gain
ratios = x[1:] / x[:-1]  # each antenna over the one before it
show("ratios", ratios)

# %% tags=["hide-input"]
# Check the angle
agree("every ratio gives 30°", direction(ratios), [30, 30, 30])

# %% [markdown]
# Look again at `x[1:] / x[:-1]`. It treats the array as two smaller ones, or **subarrays**, that overlap.

# %% tags=["hide-input"]
# Draw the two subarrays
# Alt text: Four antennas form two overlapping subarrays of three. The second sees the
#   same values as the first, multiplied by z.
shifts.subarrays(4)

# %% [markdown]
# **What to see.** The lower subarray is the upper one moved along by one antenna, and it sees the very same thing,
# times $z$. This is **shift invariance**. It holds because the antennas are evenly spaced, and it is the only property
# of the array that ESPRIT uses.
#
# ## What goes wrong with two paths?
#
# Let a second wave arrive from broadside. Its phase increment is zero, so its ratio is 1 and its steering vector is
# $[1, 1, 1, 1]$. Waves add. If both have gain 1, the snapshot is $[2, 1 + j, 0, 1 - j]$.
#
# That is no longer a geometric sequence. The first ratio is $(1 + j)/2$, the second is 0, and the third divides by
# zero. If we trust the first, we get a direction in between the two, where there is no wave at all.

# %%
first = steering(0) + steering(30)  # both paths at once
print(f"the first ratio points to {direction(first[1] / first[0]):.1f}°")

# %% tags=["hide-input"]
# Check whether the ratios agree
differ("two paths have one common ratio", first[2] / first[1], first[1] / first[0])

# %% [markdown]
# ## ESPRIT by hand
#
# One number cannot describe two different rotations. A $2 \times 2$ matrix can, for it has two eigenvalues. To find
# such a matrix we need a second snapshot, in which the two paths are mixed differently. Suppose that a moment later the
# wave from 30° has changed its sign. Put the two snapshots side by side as the columns of $\mathbf{X}$, and cut out the
# two subarrays: $\mathbf{X}_1$ is all the rows but the last, and $\mathbf{X}_2$ all but the first.
#
# $$\mathbf{X} = \begin{bmatrix} 2 & 0 \\ 1+j & 1-j \\ 0 & 2 \\ 1-j & 1+j \end{bmatrix}, \qquad \mathbf{X}_1 = \begin{bmatrix} 2 & 0 \\ 1+j & 1-j \\ 0 & 2 \end{bmatrix}, \qquad \mathbf{X}_2 = \begin{bmatrix} 1+j & 1-j \\ 0 & 2 \\ 1-j & 1+j \end{bmatrix}.$$
#
# With one path we asked which number takes the first subarray to the second. Now we ask which *matrix*
# $\boldsymbol\Psi$ does: $\mathbf{X}_1 \boldsymbol\Psi = \mathbf{X}_2$. The top row of $\mathbf{X}_1$ is $[2, 0]$, so
# twice the top row of $\boldsymbol\Psi$ must be $[1+j, 1-j]$. The bottom row, $[0, 2]$, gives the other in the same
# way:
#
# $$\boldsymbol\Psi = \frac{1}{2} \begin{bmatrix} 1+j & 1-j \\ 1-j & 1+j \end{bmatrix}.$$
#
# We have not used the middle row, so try it: $[1+j, 1-j] \boldsymbol\Psi = [0, 2]$, just as it should be. For data with
# no structure that would be a miracle.
#
# Last, the eigenvalues. A matrix with $a$ on its diagonal and $b$ off it has the eigenvalues $a + b$ and $a - b$. Here
# those are $1$ and $j$. **They are the ratios of the two paths**, and so the directions are 0° and 30°.

# %%
second = steering(0) - steering(30)  # the same paths, mixed differently
X = np.column_stack([first, second])  # 4 antennas x 2 snapshots
# Solves X₁ Ψ = X₂; pinv stands in for the inverse of a tall matrix
Psi = np.linalg.pinv(X[:-1]) @ X[1:]
z = np.linalg.eigvals(Psi)  # one ratio for each path

show("Ψ", Psi)

# %% tags=["hide-input"]
# Check Ψ, and try the same on random numbers
agree(
    "Ψ is our answer by hand", Psi, np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2
)
agree("Ψ fits all three rows", X[:-1] @ Psi, X[1:])
agree("Ψ's eigenvalues give 0° and 30°", np.sort(direction(z)), [0, 30])
junk = complex_normal(rng, (4, 2))  # random numbers, with no paths behind them
differ(
    "some Ψ fits all three rows of random numbers too",
    junk[:-1] @ np.linalg.pinv(junk[:-1]) @ junk[1:],
    junk[1:],
)

# %% [markdown]
# ## Why did that work?
#
# Make the two steering vectors the columns of a matrix $\mathbf{A}$, and put the gains in $\mathbf{G}$, with a row for
# each path and a column for each snapshot. Then $\mathbf{X} = \mathbf{A}\mathbf{G}$. We know neither factor.
#
# But we know what a shift does to $\mathbf{A}$: it multiplies each column by that path's own ratio. Scaling columns is
# a product with a diagonal matrix, so $\mathbf{A}_2 = \mathbf{A}_1 \mathbf{Z}$, where $\mathbf{Z}$ has the ratios on
# its diagonal. Therefore
#
# $$\begin{aligned} \mathbf{X}_2 &= \mathbf{A}_1 \mathbf{Z} \mathbf{G} \\ &= (\mathbf{A}_1 \mathbf{G}) (\mathbf{G}^{-1} \mathbf{Z} \mathbf{G}) \\ &= \mathbf{X}_1 (\mathbf{G}^{-1} \mathbf{Z} \mathbf{G}). \end{aligned}$$
#
# So the matrix that we found is $\boldsymbol\Psi = \mathbf{G}^{-1} \mathbf{Z} \mathbf{G}$. Read its three factors from
# left to right: unmix the paths, rotate each by its own increment, and mix them again. A change of basis like this
# never changes eigenvalues. The unknown gains have cancelled, exactly as $g$ did in the ratio.
#
# This is **ESPRIT**, the *estimation of signal parameters via rotational invariance techniques* (Roy and Kailath,
# 1989). Notice what we did not do. We never tried out directions to see which fitted best, so the answer is not
# confined to any list of candidates.
#
# ## Where do noise and path loss come from?
#
# So far our snapshots have been exact. In a real receiver, the thermal motion of electrons adds noise of power
# $k T_0 B$, where $k$ is Boltzmann's constant, $T_0$ = 290 K is the temperature, and $B$ is the bandwidth in hertz. The
# amplifiers raise this power by a further factor, called the **noise figure**. The noise is the sum of very many small
# contributions, so it is Gaussian, and half of its power $\sigma^2$ falls on each of $I$ and $Q$.
#
# The signal, meanwhile, weakens as it spreads. At a distance $d$, the transmitted power is spread over a sphere of area
# $4\pi d^2$. An antenna with no preferred direction collects the power that falls on an area of $\lambda^2 / 4\pi$,
# where $\lambda$ is the wavelength. The transmitted power divided by the received power is the **path loss**, which in
# free space is therefore $(4\pi d / \lambda)^2$. The received power divided by the noise power is the signal-to-noise
# ratio (SNR). Let us work it out for one pair of antennas at 28 GHz, with example values. Powers are in dBm, which
# means decibels relative to one milliwatt.

# %%
sent_dbm, distance, bandwidth, noise_figure_db = 23, 100, 100e6, 7  # metres and hertz
wavelength = 3e8 / 28e9
path_loss_db = 10 * np.log10((4 * np.pi * distance / wavelength) ** 2)
noise_dbm = 10 * np.log10(1.38e-23 * 290 * bandwidth / 1e-3) + noise_figure_db
print(f"path loss {path_loss_db:.0f} dB, noise {noise_dbm:.0f} dBm")
print(f"SNR {sent_dbm - path_loss_db - noise_dbm:.0f} dB")

# %% [markdown]
# A reflection or an obstacle adds further loss. Because only the ratio of signal to noise affects an estimate, the rest
# of the book leaves the path loss out. It scales the signal to a mean power of 1, and sets the noise power $\sigma^2$
# to one over the SNR.
#
# ## What about noise?
#
# Real snapshots are noisy, and the way to reduce the effect of noise is to take many. But 50 snapshots would make
# $\boldsymbol\Psi$ a $50 \times 50$ matrix, and we want only two eigenvalues. We need to boil 50 columns down to two
# good ones.
#
# Without noise, every snapshot is some mixture of the same two steering vectors. All such mixtures form a plane inside
# the four-dimensional space of possible snapshots, called the **signal subspace**. The argument above worked for any
# invertible $\mathbf{G}$, so *any* two independent vectors of that plane will do. Noise pushes each snapshot a little
# off the plane, and our task is to find the plane that fits the cloud best.
#
# That is what the **singular value decomposition** (SVD) does. It returns perpendicular directions, the *left singular
# vectors*, in order of how much of the data lies along each. The *singular values* say how much. With two paths we
# expect two large values and two small ones, and we keep the first two directions. The shift equation no longer holds
# exactly, so we take the $\boldsymbol\Psi$ that leaves the smallest squared error. That is **least squares**, and
# `pinv` was doing it all along.


# %%
def snapshots(snr_db: float, rng: np.random.Generator) -> np.ndarray:
    # Each path has power 1, and a new gain in every snapshot
    gains = complex_normal(rng, (2, 50))
    # 10 dB more SNR is a tenth of the noise power
    noise = complex_normal(rng, (4, 50), 10 ** (-snr_db / 10))
    return np.column_stack([steering(0), steering(30)]) @ gains + noise


def esprit(X: np.ndarray, n_paths: int) -> np.ndarray:
    U = np.linalg.svd(X, full_matrices=False)[0][:, :n_paths]  # 1. the signal subspace
    Psi = np.linalg.pinv(U[:-1]) @ U[1:]  # 2. the matrix that shifts it by one antenna
    return np.linalg.eigvals(Psi)  # 3. its eigenvalues: the ratio of each path


# %% tags=["hide-input"]
# Check it without noise
agree(
    "with almost no noise, ESPRIT is exact",
    np.sort(direction(esprit(snapshots(200, rng), 2))),
    [0, 30],
    1e-8,
)

# %% [markdown]
# Those three lines are the whole algorithm. To see how it bears noise, we repeat the experiment 100 times at each SNR.
# Before you move the slider, guess: what will the singular values look like when ESPRIT starts to fail?


# %% tags=["hide-input"]
# Slider: the SNR
# Alt text: Left: four singular values, of which the two that belong to the paths stand
#   further above the others as the SNR rises. Right: ESPRIT's eigenvalues from 100
#   experiments, in clouds about the true ratios 1 and j.
def experiments(snr_db: float) -> list[np.ndarray]:
    same_draws = np.random.default_rng(0)
    return [snapshots(snr_db, same_draws) for _ in range(100)]


def rms_error(snr_db: float) -> float:
    return np.sqrt(
        np.mean(
            [
                (np.sort(direction(esprit(X, 2))) - [0, 30]) ** 2
                for X in experiments(snr_db)
            ]
        )
    )


def draw_noise(figure: Figure, snr_db: float) -> None:
    left, right = figure.subplots(1, 2)
    trials = experiments(snr_db)
    values = np.mean([np.linalg.svd(X, compute_uv=False) for X in trials], axis=0)
    left.bar(["1st", "2nd", "3rd", "4th"], values, color=[BLUE, BLUE, GREY, GREY])
    left.set(
        title=f"Singular values at an SNR of {snr_db:g} dB",
        ylabel="Mean of 100 experiments",
    )
    z = np.concatenate([esprit(X, 2) for X in trials])
    unit_circle(right, f"Eigenvalues: the angles err by {rms_error(snr_db):.2f}° RMS")
    right.plot(z.real, z.imag, ".", color=BLUE, alpha=0.4, ms=4)
    right.plot([1, 0], [0, 1], "k+", ms=16, label="True ratios, 1 and j")
    right.legend(loc="lower center", fontsize=9)


slider(draw_noise, "SNR (dB)", range(-15, 31, 5), start=0)
errors = {snr_db: rms_error(snr_db) for snr_db in (-15, -5, 5, 15, 35)}
print(
    "RMS error of the angles: "
    + ", ".join(f"{error:.2f}° at {snr_db} dB" for snr_db, error in errors.items())
)
agree(
    "20 dB more SNR divides a small error by ten",
    errors[15] / errors[35],
    10,
    tolerance=0.1,
)

# %% [markdown]
# **What to see.** On the left, the two blue singular values belong to the paths, and stand above the two grey ones of
# the noise. On the right, each experiment leaves two eigenvalues, in clouds about the true ratios. Raise the SNR and
# the clouds shrink to points. Lower it until blue and grey are nearly level: the SVD can then no longer tell which
# directions are signal, and the eigenvalues stray all over the disc. (RMS is the root of the mean square.)
#
# ## What we learnt
#
# A wave leaves a geometric sequence on an evenly spaced array, and the ratio of that sequence is its direction. With
# several waves, the ratio becomes a small matrix between two shifted subarrays, and the directions are in its
# eigenvalues. With noise, the SVD first finds the subspace in which to do this.
#
# The paper's problem is harder in two ways. Each path has an angle at *both* ends of the link, and the hardware does
# not let us read the antennas one by one. The next notebook sets that scene.
#
# **Try this**
#
# 1. On paper: four antennas read $[2j, 2, -2j, -2]$. Where is the wave from, and what is its gain?
# 2. In the example by hand, make the second snapshot just twice the first. What does ESPRIT find, and which step of the
#    argument has broken?
# 3. Can four antennas find three paths? Can they find four?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
reading = np.array([2j, 2, -2j, -2])
agree("the wave is from -30°", direction(reading[1:] / reading[:-1]), [-30, -30, -30])
agree("its gain is 2j", 2j * steering(-30), reading)
say("""
**Answer 1.** Each entry is the one before times -j, a rotation by -90°. So the
phase increment is -π/2, the sine is -1/2, and the wave is from -30°, on the other side
of broadside. A steering vector starts with 1, so the gain is the first entry, 2j.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
alike = np.column_stack([first, 2 * first])
assert np.linalg.matrix_rank(alike, tol=1e-9) == 1
z = np.linalg.eigvals(np.linalg.pinv(alike[:-1], 1e-9) @ alike[1:])
agree(
    "one eigenvalue is 0, and the other is neither path's",
    z[np.argsort(abs(z))],
    [0, (1 + 1j) / 3],
)
say(f"""
**Answer 2.** It finds one path that is not there, at
{direction(z[abs(z).argmax()]):.1f}°, and an eigenvalue of zero. The second snapshot
says nothing new: the columns of G are proportional, so G has no inverse, and the data
spans a line where we needed a plane. Paths that always keep the same proportion are
called *coherent*. Notebook 03 meets them again, and shows how to separate them.
""")

# %% [markdown] tags=["answer"]
# ### Answer 3

# %% tags=["answer", "hide-cell"]
# Answer 3
angles = np.array([-50, -10, 20, 45])
three, four = (
    np.column_stack([steering(a) for a in angles[:n]]) @ complex_normal(rng, (n, 50))
    for n in (3, 4)
)
agree("three paths are found", np.sort(direction(esprit(three, 3))), angles[:3])
assert abs(esprit(four, 4)).min() < 0.01  # a true ratio has length 1
say("""
**Answer 3.** Three, but not four. A subarray has three antennas, so each column of Ψ is
fixed by three equations, and can have at most three unknowns. With four paths the
signal subspace is the whole space, whatever their directions, so it no longer says
anything about them. In this way N antennas can find up to N - 1 paths.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [The channel model](01_channel_model.ipynb).
