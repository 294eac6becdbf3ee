# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Beams, planar arrays and OFDM
#
# The paper's estimator needs a particular measurement: a corner of the channel matrix, between neighbouring antennas on
# two straight lines, at one frequency. Few real systems provide that. A real base station has a **planar array**, or
# *panel*, which often can be read only through its beams. It also transmits on hundreds of **subcarriers** at once, by
# **OFDM**, orthogonal frequency-division multiplexing. [Notebook 18](18_your_own_data.ipynb) found the paths in such
# data, and [notebook 15](15_fair_comparison.ipynb) found them in measurements through random beams. How does our
# estimator do that?
#
# We call the whole arrangement of arrays, beams and subcarriers a **sounding**. We start from the paper's corner and
# change one thing at a time. After every change, the data of one path is still a product of a few short vectors.
# Because of that property, a single search can handle every sounding.
#
# The plot of many trials is a stored run, which `mmwave-esprit reproduce wideband` simulates again.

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

from mmwave_lib import Array, Paths, Sounding, estimate
from mmwave_lib.analysis.bounds import cramer_rao
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.model.arrays import steering_matrix
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.study import Case, Run
from mmwave_lib.study.lesson import agree, differ, find_drawings, say
from mmwave_lib.study.plots import publish

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)
rng = np.random.default_rng(0)
np.set_printoptions(precision=2, suppress=True, linewidth=110)

# %% [markdown]
# ## Step 1. What does one path leave in the paper's corner?
#
# A path advances the phase by a fixed increment $\mu$ from one BS antenna to the next, and by $\nu$ from one MS antenna
# to the next ([notebook 01](01_channel_model.ipynb)). Write $\mathbf{v}(\mu) = [1, e^{j\mu}, e^{2j\mu}, \ldots]^T$. The
# pattern that a path of gain 1 produces in the data is called its **atom**. In the paper's corner, the atom is a matrix
# $\mathbf{X}$ that holds the product of every entry of $\mathbf{v}(\mu)$ with every entry of $\mathbf{v}(\nu)$.

# %% tags=["lesson", "hide-input"]
# Draw an atom as a table of products
# Alt text: A table of phasors with 4 rows and 6 columns. Each is the product of the
#   phasor at the left of its row and the phasor above its column.
from drawings import soundings

soundings.outer_product(np.exp(0.5j * np.arange(4)), np.exp(-0.9j * np.arange(6)))

# %% [markdown]
# **What to see.** Multiplying two phasors adds their angles, so each black arrow is the blue arrow of its row, rotated by
# the angle of the orange arrow of its column. The 24 entries of the table therefore hold no more information than the 10
# at its edges. In symbols,
#
# $$\mathbf{X}_{m,n} = \mathbf{v}(\mu)_m \mathbf{v}(\nu)_n.$$
#
# The atom is thus the *outer product* of two short vectors: the path's response at the BS, and its response at the MS.
# This is the property that will survive every change. The data is a sum of $L$ atoms, each multiplied by its path's gain.
# We build that sum by hand, and check that it equals the `response` of a `Sounding`.

# %%
aoa, aod, gains = np.radians([20, -35]), np.radians([10, -50]), np.array([1, 0.5j])
flat = Paths(aoa, aod, gains)
mu, nu = np.pi * np.sin(aoa), -np.pi * np.sin(aod)  # phase increments


def v(increment: float, length: int) -> np.ndarray:
    return np.exp(1j * increment * np.arange(length))


# Two lines of 30 antennas, each antenna read by itself
block = Sounding(Array(30), Array(30))
by_hand = sum(gains[k] * np.outer(v(mu[k], 30), v(nu[k], 30)) for k in range(2))

# %% tags=["hide-input"]
# Check it against the library
agree("the corner is a sum of outer products", block.response(flat), by_hand)

# %% [markdown]
# ## Step 2. What does beamforming change?
#
# Put the BS's beams in the columns of $\mathbf{W}$ and the MS's beams in the columns of $\mathbf{F}$. The data is then
# $\mathbf{W}^H \mathbf{H} \mathbf{F}$, in which each of the two matrices acts only on its own end. The atom is therefore
# still an outer product, now of $\mathbf{W}^H \mathbf{v}(\mu)$ and $\mathbf{F}^T \mathbf{v}(\nu)$. These two vectors are
# no longer geometric sequences, which is why ESPRIT failed on such data in [notebook 02](02_training.ipynb). We can still
# compute them for any angle, however, and a search needs nothing more. The same holds if only some pairs of beams are
# measured, as in one of the schemes of notebook 15. The atom is then a list of selected entries of the outer product.
#
# To find a path, we try every direction and ask how much of the data's energy its atom explains. Write the atom as one
# long vector $\mathbf{x}$, and the data as a vector $\mathbf{y}$. The gain that fits the data best is the least-squares
# solution $g = \mathbf{x}^H \mathbf{y} / \lVert \mathbf{x} \rVert^2$, and the energy of the fitted path $g \mathbf{x}$
# is
#
# $$\frac{\lvert \mathbf{x}^H \mathbf{y} \rvert^2}{\lVert \mathbf{x} \rVert^2}.$$
#
# Comparing the data with each candidate atom in this way is called a **matched filter**. Without beams, every atom has
# the same norm, so the division by $\lVert \mathbf{x} \rVert^2$ does not move the peak. With beams, some directions have
# more beamforming gain than others, and without the division the search would favour those directions. The next example
# has 12 random beams and one strong beam, which points at 40° and has a sidelobe at -35°. The only path is at -35°.

# %%
strong = steering_matrix(np.radians([40, -35.0]), range(32)) @ [0.5, 0.1]
# 13 beams for 32 antennas
W = np.column_stack([complex_normal(rng, (32, 12), 1 / 32), strong])
one_path = Paths(np.radians([-35]), [0], [1])
heard = Sounding(Array(32), combiner=W).response(one_path)[:, 0]

degrees = np.linspace(-90, 90, 1801)
# One column for each direction tried
atoms = W.conj().T @ steering_matrix(np.radians(degrees), range(32))
plain = np.abs(atoms.conj().T @ heard) ** 2  # |xᴴy|²
divided = plain / np.sum(np.abs(atoms) ** 2, axis=0)  # over ‖x‖²

# %% tags=["hide-input"]
# Check and draw the response, with and without the division
agree("with the division, the peak is at the path", degrees[divided.argmax()], -35)
differ("without the division, the peak is at the path", degrees[plain.argmax()], -35)
_, plots = plt.subplots(1, 2, figsize=(10, 2.8), sharey=True, layout="constrained")
for axes, curve, title in zip(
    plots,
    (plain, divided),
    ("Not divided", "Divided by the atom's energy"),
    strict=True,
):
    axes.plot(degrees, curve / curve.max(), color="#0072B2")
    axes.axvline(-35, color="k", linestyle=":", label="The path")
    axes.set(title=title, xlabel="Direction tried (degrees)")
plots[0].set_ylabel("Relative response")
plots[0].legend()
plt.show()

# %% [markdown]
# **What to see.** Without the division, on the left, the highest peak is in the direction of the strong beam, although no
# path comes from there. With the division, on the right, the highest peak is at the true path. The lower peaks appear
# because 13 beams cannot fully separate the directions that 32 antennas can resolve.
#
# ## Step 3. What does a panel change?
#
# A horizontal line of antennas can tell left from right, but not up from down. A panel can do both, so a direction now
# has two angles. The **azimuth** $\theta$ is measured sideways from straight ahead, and the **elevation** $\epsilon$ is
# measured upwards.

# %% tags=["lesson", "hide-input"]
# Draw a wave reaching a panel
# Alt text: A wave reaches a panel at some azimuth and elevation. The phasors of the
#   antennas advance by one increment along the rows and by another up the columns.
soundings.panel_and_wave(35, 25)

# %% [markdown]
# **What to see.** Along any row, the phase advances by one fixed increment, and up any column it advances by another.
#
# The increments follow from the unit vector that points towards the source. Its upward component is $\sin\epsilon$. Its
# horizontal part has the length $\cos\epsilon$, so its sideways component is $\cos\epsilon \sin\theta$. Moving an
# antenna by one wavelength along an axis advances its phase by $2\pi$ times the component along that axis. With
# antennas $\Delta$ wavelengths apart, the element in column $c$ and row $r$ therefore has the phase
#
# $$2\pi\Delta (c \cos\epsilon \sin\theta + r \sin\epsilon).$$
#
# A line is a panel with one row. It measures only the product $\cos\epsilon \sin\theta$, so it cannot determine the
# elevation, and the library reports 0 for it. Nothing else changes: the response at the BS is still one vector with an
# entry for each element, but it now depends on two increments instead of one.
#
# ## Step 4. What does OFDM change?
#
# Each subcarrier is a signal at a single frequency, with a channel matrix of its own. All the subcarriers have the same
# paths. But a path that takes $\tau$ seconds, its **delay**, changes $e^{j 2\pi f t}$ into $e^{j 2\pi f (t - \tau)}$,
# so it rotates the phase of the frequency $f$ by $-2\pi f \tau$. Because the subcarriers are evenly spaced, this phase
# changes by a fixed increment from one subcarrier to the next.

# %% tags=["lesson", "hide-input"]
# Draw the phases that four delays leave on the band
# Alt text: Rows of phasors across the subcarriers, for delays of 0, 100, 300 and 1,100 ns.
#   The rows for 100 and 1,100 ns are identical.
soundings.delay_as_step((0, 100, 300, 1100))

# %% [markdown]
# **What to see.** These are the rotating phasors of the primer, with subcarriers in place of antennas. A longer delay
# gives a larger phase increment. The last row is identical to the second, because an increment of -396° cannot be told
# from one of -36°.
#
# The *band*, which is the set of all the subcarriers, therefore behaves like one more array, in which the delay plays
# the part of the angle. The atom gains a third short vector, and the data becomes an array with three axes. With the
# two vectors of step 2, $\mathbf{a} = \mathbf{W}^H \mathbf{v}(\mu)$ and $\mathbf{b} = \mathbf{F}^T \mathbf{v}(\nu)$,
# the atom is
#
# $$\mathbf{X}_{m,n,k} = \mathbf{a}_m \mathbf{b}_n \mathbf{c}_k, \qquad \mathbf{c}_k = e^{-j 2\pi f_k \tau}.$$
#
# Here $f_k$ is the frequency of subcarrier $k$. Adding the inverse of the subcarrier spacing to a delay changes its
# phase increment by one whole cycle, so delays that differ by that period cannot be told apart. With subcarriers 1 MHz
# apart, that period is 1,000 ns. The library reports delays from -0.1 to 0.9 of the period, so that a little noise
# cannot move a path at delay 0 to the far end of the range. We now build the data of two paths by hand.

# %%
truth = Paths(
    aoa,
    aod,
    gains,
    aoa_elevation=np.radians([-12, 25]),
    aod_elevation=np.radians([8, 0]),
    delays=[100e-9, 300e-9],
)
frequencies = 1e6 * np.arange(-16, 16)  # 32 subcarriers, in Hz from the band's centre
W, F = complex_normal(rng, (2, 64, 16), 1 / 64)  # 16 random beams at each end
sounding = Sounding(
    Array(8, 8), Array(8, 8), frequencies=frequencies, combiner=W, precoder=F
)


def panel(azimuth: float, elevation: float) -> np.ndarray:
    across, up = np.pi * np.cos(elevation) * np.sin(azimuth), np.pi * np.sin(elevation)
    return np.kron(v(up, 8), v(across, 8))  # row after row


def short_vectors(k: int) -> list[np.ndarray]:
    """a, b and c of path k: what the BS, the MS and the band see of it."""
    at_bs = panel(truth.aoa[k], truth.aoa_elevation[k])
    at_ms = panel(truth.aod[k], truth.aod_elevation[k])
    return [
        W.conj().T @ at_bs,
        F.T @ at_ms.conj(),
        np.exp(-2j * np.pi * frequencies * truth.delays[k]),
    ]


boxes = [np.einsum("m,n,k->mnk", *short_vectors(k)) for k in range(2)]  # the two atoms
by_hand = gains[0] * boxes[0] + gains[1] * boxes[1]

# %% tags=["hide-input"]
# Check the data against the library
agree(
    "the data is a sum of outer products of three vectors",
    sounding.response(truth),
    by_hand,
)

# %% [markdown]
# Now we add noise, and give `estimate` only the data and the description of the sounding.

# %%
data = sounding.response(truth) + complex_normal(rng, sounding.shape, 0.25)
found = estimate(data, sounding=sounding)  # it selects the model order

# %% tags=["hide-input"]
# Compare the estimate with the truth
print("data:", data.shape, "  paths found:", len(found))
for name in ("aoa", "aoa_elevation", "aod", "aod_elevation"):
    true, estimated = np.degrees([getattr(truth, name), getattr(found, name)])
    print(f"{name:<14} true {true}  found {estimated} degrees")
print(f"{'delays':<14} true {1e9 * truth.delays}  found {1e9 * found.delays} ns")
agree("the delays come back", found.delays, truth.delays, tolerance=0.01)

# %% [markdown]
# ## Step 5. How do we search five dimensions?
#
# A path now has four angles and a delay. Eight antennas in a row resolve 8 directions, and 32 subcarriers resolve 32
# delays. A grid that is three times as fine has 24 values for each angle and 96 for the delay, which makes
# $24^4 \cdot 96$ atoms, or about 32 million. We do not need to try them all. Each atom is an outer product of three
# vectors, so the matched filter can be applied to one axis of the data at a time:
#
# 1. Match the subcarriers to each delay. This leaves a matrix of beam pairs for each delay. Add up the energy of each
#    matrix, and keep the dozen best delays.
# 2. For those delays, match the BS's beams to each direction. Add up the energy over the MS's beams, and keep the best
#    few hundred pairs of a delay and a direction.
# 3. For those pairs, match the MS's beams to each direction, and take the highest peak.
#
# Adding energies ignores the phases along the remaining axes, so the first two rankings are less reliable than the last.
# That is acceptable, because they only have to keep the right candidate on the list that they pass to the next ranking.
# For the paper's corner every candidate can be kept, and the search is then the two-dimensional Fourier transform of
# [notebook 13](13_bound_and_ml.ipynb).

# %%
# 1. Undo the phase rotation of each delay tried, and sum over the band.
delays = np.linspace(-100e-9, 900e-9, 201)
by_delay = data @ np.exp(2j * np.pi * np.outer(frequencies, delays)) / np.sqrt(32)
energy = np.sum(np.abs(by_delay) ** 2, axis=(0, 1))
best = by_delay[:, :, energy.argmax()]  # the beam pairs at the best delay

# 2. The matched filter of step 2, for each direction of the BS.
azimuths, elevations = np.arange(-60, 61), np.arange(-45, 46)
tried = np.array([[panel(*np.radians([a, e])) for a in azimuths] for e in elevations])
seen = tried @ W.conj()  # each direction, through the BS's beams
matched = np.sum(np.abs(seen.conj() @ best) ** 2, axis=2)
by_direction = matched / np.sum(np.abs(seen) ** 2, axis=2)
row, column = np.unravel_index(by_direction.argmax(), by_direction.shape)

# %% tags=["hide-input"]
# Check and draw the two rankings
agree(
    "the two rankings lead to the strongest path",
    [1e9 * delays[energy.argmax()], azimuths[column], elevations[row]],
    [100, 20, -12],
    0.02,
)
_, (left, right) = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")
left.plot(1e9 * delays, energy, color="#0072B2")
left.set(
    title="1. Energy at each delay",
    xlabel="Delay (ns)",
    ylabel="Energy",
    ylim=(0, None),
)
right.pcolormesh(azimuths, elevations, by_direction, cmap="Blues")
right.plot(20, -12, "o", ms=14, mfc="none", mec="#D55E00", mew=2)
right.set(
    title="2. Energy in each BS direction, at the best delay",
    xlabel="Azimuth (degrees)",
    ylabel="Elevation (degrees)",
)
plt.show()

# %% [markdown]
# **What to see.** Both paths appear as peaks among the delays. At the delay of the stronger path, only that path remains
# in the map of directions, and the ring marks its true direction.
#
# ## Step 6. How do we leave the grid?
#
# We refine the paths with **Gauss-Newton** steps, as in notebook 13. Each step approximates the model as linear in
# small changes of the unknowns, and finds the best changes by least squares. The matrix of that linear model is the
# **Jacobian** $\mathcal{J}$, whose columns are the derivatives of the model with respect to the unknowns. The
# derivative with respect to a gain is the path's atom. The derivative with respect to a phase increment is the atom's
# derivative, multiplied by the gain.
#
# Least squares needs $\mathcal{J}^H \mathcal{J}$, so we need the inner products between all the atoms and their
# derivatives. The outer products save work here too, because a sum over all three axes of the data splits into three
# short sums:
#
# $$\mathbf{x}_1^H \mathbf{x}_2 = (\mathbf{a}_1^H \mathbf{a}_2)(\mathbf{b}_1^H \mathbf{b}_2)(\mathbf{c}_1^H \mathbf{c}_2).$$
#
# The derivatives are outer products as well, because each phase increment enters only one of the three vectors. Take the
# increment $\mu$ across the BS's panel, and write $\mathbf{v}$ for the path's response on the 64 antennas, so that
# $\mathbf{a} = \mathbf{W}^H \mathbf{v}$. The response of an antenna in column $c$ has the factor $e^{jc\mu}$, whose
# derivative is $jc e^{jc\mu}$. If $\mathbf{P}$ is the diagonal matrix of the antennas' column numbers, then
#
# $$\frac{\partial \mathbf{a}}{\partial \mu} = \mathbf{W}^H (j \mathbf{P} \mathbf{v}), \qquad \frac{\partial \mathbf{X}_{m,n,k}}{\partial \mu} = \frac{\partial \mathbf{a}_m}{\partial \mu} \mathbf{b}_n \mathbf{c}_k.$$
#
# The order of the two matrices matters: the positions multiply the responses of the *antennas*, before the beams combine
# them. An entry of $\mathbf{a}$ belongs to a beam, which has no position, so it would be wrong to multiply $\mathbf{a}$
# itself by its indices. We check the inner product and the derivative numerically, and confirm that the wrong order fails.

# %% tags=["lesson"]
first, second = short_vectors(0), short_vectors(1)
products = [np.vdot(one, other) for one, other in zip(first, second, strict=True)]
inner = np.prod(products)  # x₁ᴴ x₂, from 16 + 16 + 32 terms


def phases(across: float) -> np.ndarray:
    return np.kron(v(0.4, 8), v(across, 8))  # on the panel's antennas, row after row


positions = np.tile(np.arange(8), 8)  # each antenna's column
derivative = W.conj().T @ (1j * positions * phases(1))  # ∂a/∂μ at μ = 1

# %% tags=["lesson", "hide-input"]
# Check both rules
agree("64 terms give the inner product of 8,192", inner, np.vdot(boxes[0], boxes[1]))
nudged = W.conj().T @ (phases(1 + 1e-6) - phases(1 - 1e-6)) / 2e-6
agree(
    "multiplying the antennas by their positions gives ∂a/∂μ", derivative, nudged, 1e-6
)
differ(
    "multiplying the beams by their indices gives ∂a/∂μ",
    1j * np.arange(16) * (W.conj().T @ phases(1)),
    nudged,
)

# %% [markdown]
# The same matrix $\mathcal{J}^H \mathcal{J}$ gives the *Fisher information* of notebook 13, which measures how strongly
# the data depends on the unknowns, relative to the noise. Its inverse is the **Cramér-Rao bound**, the least variance
# that an unbiased estimator can have, from which the library also computes its standard errors. To test the bound, we
# estimate the delays from 100 noisy measurements and compare their standard deviation with it. As a control, the bound
# for twice the noise variance should be too large.

# %% tags=["lesson"]
bound = cramer_rao(truth, noise_var=0.25, sounding=sounding)
draws = sounding.response(truth) + complex_normal(rng, (100, *sounding.shape), 0.25)
repeats = [estimate(draw, 2, sounding=sounding) for draw in draws]
scatter = np.std([paths.delays for paths in repeats], axis=0)
least = np.sqrt(bound.delay_var)

# %% tags=["lesson", "hide-input"]
# Compare the scatter with the bound
print(f"scatter of the two delays: {1e9 * scatter} ns;  bound: {1e9 * least} ns")
agree("the delays scatter as the bound says", scatter, least, tolerance=0.2)
differ(
    "the delays scatter as the bound for twice the noise says",
    scatter,
    np.sqrt(2) * least,
    at_least=0.2,
)

# %% [markdown]
# ## Step 7. Why not plain least squares?
#
# A real reflector produces a cluster of nearly parallel rays. Suppose that two such rays have opposite gains, so that they
# almost cancel. The array then measures only their small difference, and many other pairs of rays have almost the same
# difference.

# %% tags=["lesson", "hide-input"]
# Draw a modest pair and a giant one, with their sums
# Alt text: Two pairs of nearly cancelling paths along 16 antennas, with gains of ±1 and
#   of ±10. A third plot shows that the sums of the two pairs coincide.
from drawings.style import BLUE, RED

_, (modest, giant, sums) = plt.subplots(
    1, 3, figsize=(10.5, 2.9), sharex=True, layout="constrained"
)
place = np.arange(16) - 7.5
for axes, gain, apart, stroke in (
    (modest, 1, 0.04, {"c": "0.75", "lw": 5}),
    (giant, 10, 0.004, {"c": "k", "ls": "--"}),
):
    first, second = (
        sign * gain * np.exp(1j * (0.9 + sign * apart / 2) * place) for sign in (1, -1)
    )
    axes.plot(first.real, ".-", color=BLUE)
    axes.plot(second.real, ".-", color=RED)
    axes.set(
        title=f"Gains ±{gain}, μ differs by {apart}", xlabel="Antenna", ylim=(-11, 11)
    )
    sums.plot((first + second).real, **stroke)
modest.set_ylabel("Real part")
sums.set(title="The sum of each pair", xlabel="Antenna", xticks=[0, 5, 10, 15])
plt.show()

# %% [markdown]
# **What to see.** The paths of the second pair are ten times as strong as those of the first, and ten times as close
# together. The array measures only the sum of each pair, and the two sums, in grey and in dashed black, coincide.
#
# To see why, let the two paths have the gains $\pm g$, and phase increments that differ by a small $\delta$. Their sum
# is
#
# $$g \mathbf{v}(\mu + \delta / 2) - g \mathbf{v}(\mu - \delta / 2) \approx g \delta \frac{\partial \mathbf{v}}{\partial \mu},$$
#
# which depends only on the product $g \delta$. That product is 0.04 for both pairs. Least squares therefore cannot tell
# the two pairs apart, and with noise the best fit is often an extreme one: two very close paths whose gains are far
# larger than any real gain. We call this a **ghost pair**.
#
# We know something that least squares does not use, namely that huge gains rarely cancel by chance. We express that
# knowledge by adding a penalty to the squared error, which is called **regularisation**. The penalty is proportional to
# the energy that the paths cancel among themselves:
#
# $$\lVert \mathbf{y} - \sum_l g_l \mathbf{x}_l \rVert^2 + \lambda \left( \sum_l \lVert g_l \mathbf{x}_l \rVert^2 - \lVert \sum_l g_l \mathbf{x}_l \rVert^2 \right), \qquad \lambda = \frac{\kappa \sigma^2}{\lVert \mathbf{y} \rVert^2}.$$
#
# The bracket is the sum of the paths' separate energies minus the energy of their sum. It is zero for orthogonal atoms,
# so the penalty does not reduce the gains of well separated paths. It is large and positive when paths cancel, and
# negative when they reinforce each other. Here $\sigma^2$ is the noise variance of one entry. The library estimates it
# from the residual, so the penalty vanishes when there is no noise.
#
# The number $\kappa$ sets the strength of the penalty, and the library uses 4. This value is our choice, and no theorem
# gives it. By fitting noise, a ghost pair lowers the squared error by only about one noise variance, and the penalty
# should outweigh that. But too strong a penalty also distorts real pairs that happen to cancel. We measure this trade-off
# on one strong path and a weak pair, whose paths are one degree apart and have gains of ±0.3.


# %% tags=["lesson", "hide-input"]
# Fit the pair with five strengths of the penalty
# We slide two paths apart about the pair's centre, and keep the gap that costs least.
# At each gap the cost is quadratic in the gains, so one linear system gives them.
def atoms_at(gap: float) -> np.ndarray:
    aoa = np.radians([20, -34.5 - gap / 2, -34.5 + gap / 2])
    aod = np.radians([10, -49.5 - gap / 2, -49.5 + gap / 2])
    alone = [Paths(aoa, aod, gains).channel(16, 8).ravel() for gains in np.eye(3)]
    return np.column_stack(alone)  # a column for each path


A = np.array([atoms_at(gap) for gap in np.geomspace(0.01, 4, 60)])  # 60 x 128 x 3
A_H = A.conj().transpose(0, 2, 1)
G = A_H @ A  # at each gap, the inner products of the three atoms
clean = atoms_at(1) @ [1, 0.3, -0.3]
draws = clean + complex_normal(rng, (200, 128), 1e-3)


def penalised_fit(y: np.ndarray, kappa: float) -> tuple[float, float]:
    """The pair's larger gain, and the fit's error as a ratio."""
    penalty = kappa * 1e-3 / np.vdot(y, y).real * (G * np.eye(3) - G)
    matched = A_H @ y[:, None]
    g = np.linalg.solve(G + penalty, matched)  # the best gains at each gap
    best = np.sum(matched.conj() * g, axis=(1, 2)).real.argmax()  # ‖y‖² less the cost
    return abs(g[best, 1:]).max(), nmse(clean, A[best] @ g[best, :, 0])


print("    κ   pair's gain: median   largest   NMSE (dB)")
largest, error = {}, {}
for kappa in (0, 0.4, 4, 40, 400):
    pair, ratios = np.transpose([penalised_fit(y, kappa) for y in draws])
    largest[kappa], error[kappa] = pair.max(), 10 * np.log10(ratios.mean())
    print(f"{kappa:>5}{np.median(pair):>22.2f}{pair.max():>10.2f}{error[kappa]:>12.1f}")
assert largest[0] > 10 and largest[4] < 1 and error[400] > error[4] + 1

ours = estimate(draws[0].reshape(16, 8), method="ml")
print("the library's gains, on the first draw:", abs(ours.gains))
agree("the real strongest path comes first", np.degrees(ours.aoa[0]), 20, 0.01)

# %% [markdown]
# With no penalty, some of the 200 fits replace the weak pair by a ghost pair that is far stronger than the strongest real
# path. Every nonzero $\kappa$ in the table prevents that. The price is a bias: the median of the pair's estimated gain
# falls below its true value of 0.3, and a large $\kappa$ also raises the error of the channel. At $\kappa = 4$ the
# error of the channel is almost the same as without a penalty, although in this example $\kappa = 0.4$ would do at
# least as well. Whatever the penalty, the separate gains of two paths that are this close are unreliable.
#
# ## Can ESPRIT do this too?
#
# It can, provided that every antenna is read directly and not through beams. Reshape the data of a panel into an array
# whose axes are the rows, the columns and the subcarriers. Along each of these axes a path is a geometric sequence, so
# each axis has the shift invariance of [notebook 03](03_esprit.ipynb). Slide a small three-dimensional window over the
# data, as we slid a two-dimensional one there, and let $\mathbf{U}$ span the signal subspace of the windowed data. If
# $\mathbf{J}_1^{(r)}$ drops the last slice of the window along axis $r$, and $\mathbf{J}_2^{(r)}$ drops the first, then
#
# $$\mathbf{J}_1^{(r)} \mathbf{U} \boldsymbol\Psi_r = \mathbf{J}_2^{(r)} \mathbf{U}.$$
#
# The eigenvalues of $\boldsymbol\Psi_r$ give the paths' phase increments along that axis. All the $\boldsymbol\Psi_r$
# have the same eigenvectors, one for each path, which tells us which increments belong to the same path (Haardt and
# Nossek, IEEE Trans. Signal Processing 46(1), 1998). A gap in the band breaks the invariance, because the phase increment
# across the gap is larger than the others. We check the invariance along each axis, and its failure with gaps.


# %% tags=["lesson"]
def shift(box: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """J₁U, J₂U and Ψ along one axis, for two paths."""
    views = np.lib.stride_tricks.sliding_window_view(box, (3, 4, 8))
    U = np.linalg.svd(views.reshape(-1, 96).T)[0][:, :2].reshape(3, 4, 8, 2)
    first, second = (np.delete(U, end, axis).reshape(-1, 2) for end in (-1, 0))
    return first, second, np.linalg.pinv(first) @ second


bare = Sounding(Array(6, 4), frequencies=frequencies)
box = bare.response(truth).reshape(4, 6, 32)  # rows x columns x subcarriers
T = np.linalg.eig(shift(box, 0)[2])[1]  # the eigenvectors of one axis serve all
rotations = np.diag(np.linalg.inv(T) @ shift(box, 2)[2] @ T)
by_hand = np.sort(-np.angle(rotations) / (2 * np.pi * 1e6))  # the delays

# %% tags=["lesson", "hide-input"]
# Check the invariance along each axis, and the delays
for axis, name in enumerate(("row to row", "column to column", "along the band")):
    first, second, Psi = shift(box, axis)
    agree(f"the subspace is shift invariant, {name}", first @ Psi, second)
agree("the rows' eigenvectors give the delays", by_hand, truth.delays)
ours = estimate(box.reshape(24, 32), sounding=bare, method="esprit")
agree("the library's ESPRIT finds the same delays", ours.delays, by_hand)

first, second, Psi = shift(np.delete(box, [4, 5, 6, 20], axis=2), 2)
differ("a band with gaps is shift invariant", first @ Psi, second)

# %% [markdown]
# The library performs these steps in real arithmetic, as in notebook 03, and it also accepts several snapshots. ESPRIT
# needs no search, but its errors are [a little larger](../docs/accuracy.md#esprit-beside-maximum-likelihood) than those
# of the search and refinement of steps 5 to 7, which the library calls maximum likelihood (ML). Because beams and gaps
# break the invariance, maximum likelihood is the default for a sounding.
#
# ## What is gained by fitting delays?
#
# We could ignore the delays, and run the same search on each subcarrier separately. How much accuracy would that lose?
# At the Cramér-Rao bound, each real unknown lets the fit absorb the noise of one real dimension of the data, so the
# error of the fitted data is proportional to the number of unknowns. When the subcarriers are fitted jointly, a path
# has 7 real unknowns: four angles, a delay, and the two parts of its gain. When they are fitted separately, a path has
# no delay, but it has the other 6 unknowns on each of the 32 subcarriers. We therefore expect the joint fit to be
# better by a factor of $32 \cdot 6 / 7$, or 14.4 dB. The improvement should be larger still when a single subcarrier is
# too noisy to reveal the weak paths.
#
# In the simulation both ends are $8 \times 8$ panels with 16 beams each. The beams have random phases and unit norm, and
# the hybrid hardware measures every pair of them, which is called a **beam sweep**. The five paths have azimuths within
# ±60°, elevations within ±30° and delays of up to 500 ns. The estimator is not told their number. These panels and
# subcarriers are the built-in scenario `"wideband"`. [Notebook 15a](15a_compare_your_estimator.ipynb) shows how to compare
# estimators on any others.

# %% tags=["hide-input"]
# Simulate the beam sweep, with and without delays
snrs = range(-20, 11, 5)
# "sweep" measures every pair of beams, and "crb" is the Cramér-Rao bound
curves = [
    ("sweep", "with delays", {}),
    ("sweep", "each subcarrier alone", {"joint": False}),
    ("crb", "", {}),
]
cases = [
    Case(scheme, snr, options=options, variant=variant, channel="wideband")
    for scheme, variant, options in curves
    for snr in snrs
]
results = run.simulate(cases, name="wideband")
full = publish(
    run,
    "wideband",
    "8 x 8 panels, 16 x 16 beams, 32 subcarriers, L = 5, unknown",
    results,
)

# %% [markdown]
# **What to see.** The error of the joint fit approaches the bound, in black, as the SNR rises. At a low SNR it stays above
# the bound, which assumes that every path has been found. The dashed curve is the same search on the same data, but
# without the knowledge that all the subcarriers have the same paths.

# %% tags=["hide-input"]
# Read off the gain
joint, alone = (full.one("sweep", snr_db=10, variant=v).mean for _, v, _ in curves[:2])
say(f"""
At an SNR of 10 dB, fitting delays gains {alone - joint:.1f} dB, a little more than the 14.4 dB that we expected.
""")

# %% [markdown]
# ## What we learnt
#
# A path's atom is the outer product of its responses at the BS, at the MS and across the band, or a selection of the
# entries of that product. Beams change the first two vectors, a panel makes a vector depend on a second phase increment,
# and OFDM adds the third vector. The search, the refinement and the bound need only inner products of these short
# vectors, so they work with any beams. The next notebook asks which beams are best.
#
# **Try this**
#
# 1. Give both paths the same four angles, and keep their delays. Does `estimate` still find two paths? Would it find two
#    on a single subcarrier?
# 2. Keep only every second subcarrier. Derive the delay at which a path of 600 ns is then reported.

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
twins = Paths([0.3, 0.3], [0.1, 0.1], gains, delays=truth.delays)
one = Sounding(sounding.bs, sounding.ms, combiner=W, precoder=F)
counts = [
    len(estimate(each.response(twins), sounding=each)) for each in (sounding, one)
]
assert counts == [2, 1]
say(f"""
**Answer 1.** With 32 subcarriers it finds {counts[0]} paths, and with one subcarrier
only {counts[1]}. The two atoms have the same responses a and b at the BS and the MS, so only c,
the response across the band, tells them apart. On one subcarrier c is a single number, and the two paths merge into one
with the sum of their gains.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
comb = Sounding(Array(8), frequencies=frequencies[::2])
(delay,) = estimate(
    comb.response(Paths([0.3], [0], [1], delays=[600e-9])), sounding=comb
).delays
agree("it comes back at 100 ns", delay, 100e-9)
say(f"""
**Answer 2.** It is reported at {1e9 * delay:.0f} ns. Between subcarriers 2 MHz apart, a
delay of 600 ns rotates the phase by 1.2 cycles, and a delay of 100 ns by 0.2 cycles. A whole
cycle cannot be observed, so delays repeat every 500 ns. This is the same aliasing that occurs
with antennas that are a wavelength apart.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Compressive and adaptive beam training](20_scan_then_aim.ipynb).
