# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Measured data: calibration, dense multipath, gaps and snapshots
#
# This last part, our own work, leaves the paper's clean paths behind. What if the radio and the room break the model?
#
# All the data of this notebook is simulated, so that we know the truth. The manual has our
# [results on real measurements](../docs/measured-data.md#results-on-public-measurements).
#
# The files of [notebook 18](18_your_own_data.ipynb) obeyed our model once we had read them correctly. For a line of
# antennas $m$ and OFDM subcarriers at frequencies $f_k$, that model is a few paths, each one plane wave, in white noise:
#
# $$Y_{m,k} = \sum_{l=1}^{L} g_l e^{j m \mu_l} e^{-j 2\pi f_k \tau_l} + N_{m,k}, \qquad \mu_l = 2\pi\Delta\sin\theta_l.$$
#
# A measurement can break every part of this. The estimator has only one way to explain what it sees, so it answers most
# faults with more paths, and those are false.
#
# | The model assumes | A measurement has | The cure |
# | --- | --- | --- |
# | Identical radios | A gain and a phase of its own behind each antenna | Calibration |
# | White noise | Dense multipath, or coloured noise | Whitening |
# | A valid number in every entry | Gaps, junk subcarriers and dead antennas | Describe what was measured |
# | Known positions | Rows further apart than columns | Give both spacings |
# | Fixed gains | Fresh gains in every snapshot | Fit the angles to all snapshots at once |
#
# We add one fault at a time to a channel that we know: two paths, on 16 antennas and 64 subcarriers with Wi-Fi's
# spacing, at an SNR of 20 dB.

# %% tags=["hide-input"]
# Imports
from textwrap import fill

import numpy as np

from mmwave_lib import Array, Estimate, Paths, Sounding, calibrate, estimate
from mmwave_lib.analysis.bounds import cramer_rao
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.study.lesson import agree, differ, find_drawings, say

find_drawings()
from drawings import measured

rng = np.random.default_rng(0)
np.set_printoptions(precision=2, suppress=True)


def warnings_of(found: Estimate, case: str = "Before the cure") -> None:
    """Print the estimate's first reason to distrust it."""
    message = f"a warning: {found.warnings[0]}" if found.warnings else "no warning"
    print(fill(f"{case}, {message}", 88, subsequent_indent="  "))


def check(what: str, found: Paths, paths: Paths) -> None:
    """Assert that these are the true paths and no others."""
    assert len(found) == len(paths), f"{what}: {len(found)} paths"
    assert np.degrees(np.abs(found.aoa - paths.aoa)).max() < 1
    assert np.abs(found.delays - paths.delays).max() < 5e-9
    print(f"After the cure, {what} gives the {len(paths)} true paths (to 1° and 5 ns)")


# %%
truth = Paths(np.radians([20, -35]), [0, 0], [1, 0.5j], delays=[100e-9, 350e-9])
hertz = 312.5e3 * np.arange(-32, 32)  # each subcarrier's distance from the carrier
line = Sounding(Array(16), frequencies=hertz)
H = line.response(truth)  # 16 BS antennas x 1 MS antenna x 64 subcarriers
noise_var = 0.01


def noisy(data: np.ndarray) -> np.ndarray:
    return data + complex_normal(rng, data.shape, noise_var)


Y = noisy(H)
print(estimate(Y, sounding=line))

# %% [markdown]
# ## Calibration: what if each radio has a phase of its own?
#
# An angle is read from the phase increment between antennas. But behind each antenna are a cable and
# electronics, which multiply what it receives by an unknown $c_{m,k}$:
#
# $$Y_{m,k} = c_{m,k} H_{m,k} + N_{m,k}.$$
#
# Why does this make false paths? Suppose that $c_m$ is the same on all subcarriers. There is one for each of the
# $M = 16$ antennas. Any $M$ numbers are a sum of $M$ complex exponentials, with their discrete Fourier transform as the
# weights $b_q$. So one path becomes
#
# $$c_m e^{j m \mu} = \sum_{q=0}^{M-1} b_q e^{j m (\mu + 2\pi q / M)}.$$
#
# That is $M$ perfectly good plane waves, all at the delay of the true one. They fit the data, so a small residual
# proves nothing.
#
# The cure is a **reference**: the same radios' measurement of a channel that we know. A source at broadside, or one
# cable split to all the inputs, has $H_{m,k} = 1$. It therefore measures $c_{m,k}$ itself, and we divide by it.

# %%
phases, cables = rng.uniform(0, 2 * np.pi, (16, 1, 1)), rng.uniform(0, 2e-9, (16, 1, 1))
radios = np.exp(1j * phases - 2j * np.pi * hertz * cables)  # each cable has its delay
raw = noisy(radios * H)
reference = radios + complex_normal(rng, radios.shape, noise_var / 100)  # a strong one

divided = calibrate(raw, line, reference)
before, after = estimate(raw, sounding=line), estimate(divided, sounding=line)
warnings_of(before)
check("the reference", after, truth)

# %% tags=["hide-input"]
# Draw the spectra
agree("calibrating by one packet is a division", divided, raw / reference)
cases = {"Uncalibrated": (raw, line, before), "Calibrated": (divided, line, after)}
measured.spectra(cases, truth)

# %% [markdown]
# **What to see.** This is the **spectrum**: the power of the data's correlation with a path at each angle and delay. On
# the right each path is one peak, with a cross of sidelobes. On the left the delays are still right, but each path is
# smeared over all angles, and the estimator covers the smear with a column of false paths.
#
# A real reference has many packets, each with its own phase and its own **timing offset**: an error of the receiver's
# clock, which adds to every delay. `calibrate` aligns them and takes their
# median, which lowers the reference's noise. Delays and gains are then relative to the reference.
#
# ### Gain steps
#
# A reference helps only while the radios stay as they were. *Automatic gain control* sets each amplifier anew for each
# packet, in steps such as 6 dB. Then $c_m$ is real and positive. Its mean $b_0$ is the largest weight, so the true
# paths survive among weaker copies.
#
# Here the data can be its own reference. A plane wave has the same power on every antenna. So do several, averaged over
# the band, if their delays are well apart. `equal_power=True` scales the antennas to make that so.

# %%
steps_db = rng.choice([-6, 0, 6], (16, 1, 1))
stepped = 10 ** (steps_db / 20) * noisy(H)  # the amplifier scales the noise too

levelled = calibrate(stepped, line, equal_power=True)
before, after = estimate(stepped, sounding=line), estimate(levelled, sounding=line)
warnings_of(before)
check("equal power", after, truth)

# %% tags=["hide-input"]
# Draw the spectra
cases = {"Gain steps": (stepped, line, before), "Equal power": (levelled, line, after)}
measured.spectra(cases, truth)

# %% [markdown]
# **What to see.** On the left the peaks are in the right places, but their sidelobes in angle are higher than a plane
# wave's, and the excess is fitted as paths. Exercise 1 shows a channel on which equal powers do harm.
#
# ## Dense multipath: what if the remainder is not white?
#
# A smooth wall reflects like a mirror, and gives one **specular** path. Furniture, people and rough surfaces scatter
# countless weak rays, too close together to resolve. Their sum is **dense multipath**, also called diffuse scattering.
# We cannot estimate each ray, so we treat the sum as Gaussian noise and describe it by its covariance. At the one
# frequency of [notebook 17b](17b_realistic_link.ipynb) it looked white. Across subcarriers it does not, and we can use
# that to keep it from being taken for paths. It is still missing from the estimated channel.
#
# Its power $P_d$ typically starts with the first path, at $\tau_0$, and decays exponentially with a time constant
# $\tau_d$. Rays of different delays are independent, so their covariances add. Between two subcarriers that are
# $f = f_k - f_i$ apart, and with the receiver's own noise of variance $\sigma^2$,
#
# $$\begin{aligned} R_{k,i} &= \int_{\tau_0}^{\infty} \frac{P_d}{\tau_d} e^{-(\tau - \tau_0)/\tau_d} e^{-j 2\pi f \tau} d\tau + \sigma^2 \delta_{k,i} \\ &= \frac{P_d e^{-j 2\pi f \tau_0}}{1 + j 2\pi f \tau_d} + \sigma^2 \delta_{k,i}. \end{aligned}$$
#
# Here $\delta_{k,i}$ is 1 for $k = i$, and otherwise 0. Noise whose $\mathbf{R}$ is not a multiple of the identity is
# called **coloured**. A receiver's filter or an interferer colours noise too, and has the same cure.
#
# Model-order selection keeps a path if it stands out of the *average* noise. Just after $\tau_0$ this noise is far
# above its average, so every chance peak there passes the test.
#
# ### Whitening
#
# Write one antenna's data as $\mathbf{y} = \mathbf{A}\mathbf{g} + \mathbf{n}$, where the columns of $\mathbf{A}$ are
# the paths' atoms. If $\mathbf{n}$ is Gaussian with covariance $\mathbf{R}$, its density is proportional to
# $e^{-\mathbf{n}^H \mathbf{R}^{-1} \mathbf{n}}$. So maximum likelihood minimises
#
# $$J = (\mathbf{y} - \mathbf{A}\mathbf{g})^H \mathbf{R}^{-1} (\mathbf{y} - \mathbf{A}\mathbf{g}).$$
#
# A covariance has a triangular square root, its **Cholesky factor**: $\mathbf{R} = \mathbf{C}\mathbf{C}^H$. Then
# $\mathbf{R}^{-1} = \mathbf{C}^{-H}\mathbf{C}^{-1}$, and one factor goes into each bracket:
#
# $$J = \lVert \mathbf{C}^{-1}\mathbf{y} - \mathbf{C}^{-1}\mathbf{A}\mathbf{g} \rVert^2, \qquad \mathrm{cov}(\mathbf{C}^{-1}\mathbf{n}) = \mathbf{C}^{-1}\mathbf{R}\mathbf{C}^{-H} = \mathbf{I}.$$
#
# This is least squares in white noise again. The **whitening** matrix $\mathbf{C}^{-1}$ multiplies the data and the
# atoms alike, as a combiner does in [notebook 19](19_any_sounding.ipynb), so the search of that notebook serves as it
# is. Take a case small enough to print: four entries of noise, each correlated by 0.8 with the one before. It should be
# white only after whitening.

# %%
R = 0.8 ** np.abs(np.subtract.outer(range(4), range(4)))
whitener = np.linalg.inv(np.linalg.cholesky(R))
print(whitener.round(2) + 0)  # adding 0 turns -0 into 0

n = complex_normal(rng, (4, 20_000))  # many draws, made with no use of R
for k in range(1, 4):
    n[k] = 0.8 * n[k - 1] + 0.6 * n[k]


def covariance(columns: np.ndarray) -> np.ndarray:
    return columns @ columns.conj().T / columns.shape[1]


# %% tags=["hide-input"]
# Check the covariance, after whitening and before
agree("whitened noise has covariance I", covariance(whitener @ n), np.eye(4), 0.03)
differ("the noise has covariance I before whitening", covariance(n), np.eye(4))

# %% [markdown]
# Each row after the first subtracts 0.8 times the entry before, which is the part that could be predicted, and divides
# by the size of what is left, 0.6. Noise that is predicted from its last few entries is called **autoregressive**.
#
# Now the room. We scatter 400 rays onto each antenna, with a tenth of the first path's power in all, and add a third
# specular path that is faint and late. Whitening by the $\mathbf{R}$ that we derived should spread the rays' power evenly
# over the delays.

# %%
power, start, decay = 0.1, 100e-9, 100e-9
ray_delays = start + rng.exponential(decay, 400)
ray_gains = complex_normal(rng, (16, 1, 400), power / 400)
dense = noisy(ray_gains @ np.exp(-2j * np.pi * np.outer(ray_delays, hertz)))

gap = np.subtract.outer(hertz, hertz)
R = power * np.exp(-2j * np.pi * gap * start) / (1 + 2j * np.pi * gap * decay)
whitener = np.linalg.inv(np.linalg.cholesky(R + noise_var * np.eye(64)))

delays = np.arange(-300e-9, 2000e-9, 1e-9)
atoms = np.exp(-2j * np.pi * np.outer(hertz, delays))  # subcarriers x delays


def profile(columns: np.ndarray, atoms: np.ndarray) -> np.ndarray:
    """The power that each atom, scaled to length 1, collects from a mean column."""
    unit = atoms / np.linalg.norm(atoms, axis=0)
    return np.mean(np.abs(unit.conj().T @ columns) ** 2, axis=1)


coloured = profile(dense[:, 0].T, atoms)
white = profile(whitener @ dense[:, 0].T, whitener @ atoms)

# %% tags=["hide-input"]
# Draw both profiles
assert 1 / 3 < white.min() < white.max() < 3 and coloured.max() > 100 * noise_var
profiles = {"As measured": coloured / noise_var, "Whitened": white}
measured.delay_profiles(delays, profiles)

# %% [markdown]
# **What to see.** This is a **power delay profile**, the power at each delay, averaged over the antennas. It is that of
# the dense multipath and noise alone. As measured, it jumps by over 20 dB at 100 ns, and then decays into the noise.
# Whitened, it is level but for chance ripples, so one threshold suits all delays.
#
# Nobody tells us $\mathbf{R}$ in practice. `diffuse=True` alternates, as the RIMAX algorithm does (A. Richter,
# *Estimation of Radio Channel Parameters*, dissertation, TU Ilmenau, 2005). It fits a few paths, fits an autoregressive
# model to their residual along each axis, whitens, and searches again. We also seek the faint path by hand. Without
# whitening, the dense multipath should outshine it.

# %%
aoa, gains = np.radians([20, -35, 50]), [1, 0.5j, 0.03]
room = Paths(aoa, [0, 0, 0], gains, delays=[100e-9, 350e-9, 900e-9])
echoing = line.response(room) + dense

before = estimate(echoing, sounding=line)
after = estimate(echoing, sounding=line, diffuse=True)
warnings_of(before)
print(f"After the cure:\n{after}")

# By hand, with the true R: steer a beam at the faint path, whiten, and try each delay
beam = np.exp(-1j * np.pi * np.arange(16) * np.sin(aoa[2]))
y = (beam @ (echoing - H)[:, 0])[:, None]  # less the two strong paths
by_hand = delays[profile(whitener @ y, whitener @ atoms).argmax()]
# %% tags=["hide-input"]
# Check the faint path's delay, and draw the spectra
agree(
    "whitening by hand finds the delay that estimate finds",
    by_hand,
    after.delays[2],
    0.005,
)
differ(
    "without whitening, the highest peak is at the faint path's delay",
    delays[profile(y, atoms).argmax()],
    900e-9,
)
assert len(after) == 3 and np.all(np.abs(after.aoa - room.aoa) < 3 * after.aoa_std)
cases = {"White noise assumed": before, "diffuse=True": after}
measured.spectra({name: (echoing, line, found) for name, found in cases.items()}, room)

# %% [markdown]
# **What to see.** The same data twice. The dense multipath is the speckled band that starts at 100 ns. On the left its
# speckles are reported as paths. On the right they are not, and yet the path at 900 ns is kept, though it is fainter
# than many of them. It stands out of the noise *at its own delay*.
#
# The covariance along the subcarriers is learnt from one series for each antenna. With few antennas it is rough, the
# number of paths is often wrong, and `warnings` says so.
#
# ## Gaps: what if some entries were not measured?
#
# OFDM leaves subcarriers unused. Of our 64, Wi-Fi (802.11a) uses the numbers -26 to 26, without 0. A file deals with
# the others in one of two ways, and each sets a trap.
#
# - It **keeps** them, filled with whatever the chip had there. A spike on one subcarrier matches every delay equally
#   well, so it spreads evenly over all of them.
# - It **drops** them. If we take the 52 that are left for neighbours, the upper half of the band sits one subcarrier
#   spacing $\Delta f$ too low. Each path then has a phase step of $2\pi \Delta f \tau$ in the middle of the band, which
#   no single delay can fit.
#
# Maximum likelihood never needed a full grid. It needs only the true $f_k$ of the entries that it is given.

# %%
numbers = np.arange(-32, 32)
used = (numbers != 0) & (np.abs(numbers) <= 26)
junk = np.where(used, Y, complex_normal(rng, Y.shape, 100))
kept = Y[:, :, used]

closed_up = Sounding(Array(16), frequencies=312.5e3 * np.arange(-26, 26))  # wrong
with_gap = Sounding(Array(16), frequencies=312.5e3 * numbers[used])  # right
readings = {
    "Junk kept": (junk, line),
    "Gap closed up": (kept, closed_up),
    "True frequencies": (kept, with_gap),
}
fits = {name: estimate(data, sounding=how) for name, (data, how) in readings.items()}
warnings_of(fits["Junk kept"], "With the junk kept")
warnings_of(fits["Gap closed up"], "With the gap closed up")
check("a list of the true frequencies", fits["True frequencies"], truth)

# %% tags=["hide-input"]
# Draw the spectra
measured.spectra({name: (*readings[name], fits[name]) for name in readings}, truth)

# %% [markdown]
# **What to see.** Junk raises the whole floor, and the weaker path is lost in it. The closed gap hardly changes the picture,
# but it splits each path into several at the same angle. That is the calibration fault turned on its side: an error
# along the subcarriers makes copies in delay.
#
# ### Missing antennas
#
# A dead antenna is a gap in the array. It is tempting to write zeros there, but a zero is a measurement: it says that
# the waves cancel at that place. In effect $c_m = 0$, and we know what that does. Leave the rows out, and say which
# are left. Selecting antennas is a combiner whose columns are columns of the identity.

# %%
alive = ~np.isin(np.arange(16), [2, 5, 11])
zeroed = Y * alive[:, None, None]
selection = Sounding(Array(16), frequencies=hertz, combiner=np.eye(16)[:, alive])

before, after = estimate(zeroed, sounding=line), estimate(Y[alive], sounding=selection)
warnings_of(before)
check("a combiner that selects", after, truth)

# %% tags=["hide-input"]
# Draw the spectra
cases = {"Zeros": (zeroed, line, before), "Left out": (Y[alive], selection, after)}
measured.spectra(cases, truth)

# %% [markdown]
# **What to see.** The two spectra are identical, with the higher sidelobes of an array that has holes. Only the model
# differs. On the right the atoms have the same holes, so two of them explain those sidelobes.
#
# ## Row spacing: what if the geometry is wrong?
#
# The rows of a base station's panel are often further apart than its columns, such as 0.7 wavelengths against 0.5. A
# path at elevation $\epsilon$ has a phase increment of $2\pi \Delta_\mathrm{row} \sin\epsilon$ from row to row. The data fixes
# only that product, so assuming a spacing of 0.5 gives
#
# $$\sin\hat\epsilon = \frac{0.7}{0.5} \sin\epsilon.$$
#
# The increment along a row is $2\pi\Delta\cos\epsilon\sin\theta$, so the wrong elevation then spoils the azimuth too.

# %%
tilted = Paths(truth.aoa, [0, 0], truth.gains, aoa_elevation=np.radians([-20, 10]))
tall, square = Sounding(Array(8, 4, row_spacing=0.7)), Sounding(Array(8, 4))
seen = noisy(tall.response(tilted))

before, after = estimate(seen, sounding=square), estimate(seen, sounding=tall)
warnings_of(before, "With the wrong spacing")

# %% tags=["hide-input"]
# Check the elevations, and draw the spectra
sines = np.sin([before.aoa_elevation, after.aoa_elevation])
agree(
    "the sine of each elevation is 1.4 times too large", sines[0], 1.4 * sines[1], 1e-4
)
agree(
    "both spacings leave the same residual", before.residual_db, after.residual_db, 1e-4
)
agree(
    "the true spacing gives the elevations",
    sines[1],
    np.sin(tilted.aoa_elevation),
    0.05,
)
cases = {"Rows at 0.5": (seen, square, before), "Rows at 0.7": (seen, tall, after)}
measured.spectra(cases, tilted)

# %% [markdown]
# **What to see.** On the left the rings sit on clean peaks, and the peaks are in the wrong places. Alone among our
# faults, this one leaves no trace in the data, so there can be no warning. Read the panel's data sheet.
#
# ## Snapshots: what if the gains keep changing?
#
# Let the sources send signals that we do not know, and record the array at $T$ instants. Each **snapshot** has the same
# steering vectors $\mathbf{A}$, and fresh gains:
#
# $$\mathbf{y}_t = \mathbf{A}(\boldsymbol\theta)\mathbf{g}_t + \mathbf{n}_t, \qquad t = 1, \ldots, T.$$
#
# This is classic **direction finding**. Averaging the snapshots would average the gains away. Instead, solve for each
# $\mathbf{g}_t$ by least squares, which leaves the part of $\mathbf{y}_t$ outside the span of $\mathbf{A}$, and add up:
#
# $$J(\boldsymbol\theta) = \sum_t \lVert \mathbf{P}\mathbf{y}_t \rVert^2 = T \mathrm{tr}(\mathbf{P}\hat{\mathbf{R}}), \qquad \mathbf{P} = \mathbf{I} - \mathbf{A}\mathbf{A}^\dagger, \qquad \hat{\mathbf{R}} = \frac{1}{T}\sum_t \mathbf{y}_t\mathbf{y}_t^H.$$
#
# `snapshots=True` minimises this over all the angles together. It is called *deterministic* maximum likelihood, since
# it takes the gains for unknown numbers and assumes nothing about their statistics.
#
# We compare it with the textbook method, **root-MUSIC**, which finds the angles from the eigenvectors of
# $\hat{\mathbf{R}}$. It fails if one source is an echo of the other, which makes them **coherent**. The
# usual remedy is the spatial smoothing and forward-backward averaging of [notebook 03](03_esprit.ipynb), so we run that
# too. Two sources send 50 snapshots to 8 antennas, in 60 trials at each SNR. Every method sees the same data, and is
# told that there are two. The yardstick is the Cramér-Rao bound (CRB) of [notebook 13](13_bound_and_ml.ipynb).
#
# <details><summary>How root-MUSIC works</summary>
#
# If the gains have covariance $\mathbf{S}$, the snapshots have
# $\mathbf{A}\mathbf{S}\mathbf{A}^H + \sigma^2\mathbf{I}$. When $\mathbf{S}$ has rank $L$, the $L$ strongest
# eigenvectors span the same space as $\mathbf{A}$. The other eigenvectors $\mathbf{E}$, the *noise subspace*, are then
# orthogonal to every true steering vector. On a line a steering vector is $[1, z, z^2, \ldots]^T$ with $z = e^{j\mu}$,
# so that condition is a polynomial in $z$:
#
# $$\mathbf{a}^H\mathbf{E}\mathbf{E}^H\mathbf{a} = \sum_{m,n} (\mathbf{E}\mathbf{E}^H)_{m,n} z^{n-m} = 0.$$
#
# Root-MUSIC takes the $L$ roots that lie nearest to the unit circle, from inside. The gains of coherent sources are in
# a fixed ratio, so $\mathbf{S}$ has rank 1 and the argument fails.
#
# </details>


# %% tags=["hide-cell"]
# Write root-MUSIC, and check each method almost without noise
def root_music(snapshots: np.ndarray, n_sources: int) -> np.ndarray:
    """The AoAs in rising order, from antennas x snapshots at half a wavelength."""
    size = len(snapshots)
    E = np.linalg.eigh(covariance(snapshots))[1][:, : size - n_sources]  # the weakest
    projector = E @ E.conj().T
    roots = np.roots([np.trace(projector, k) for k in range(size - 1, -size, -1)])
    inside = roots[np.argsort(np.abs(roots))][: size - 1]  # roots pair as z and 1/z*
    return np.sort(np.arcsin(np.angle(inside[-n_sources:]) / np.pi))


def smoothed(snapshots: np.ndarray, size: int = 6) -> np.ndarray:
    """Every subarray's snapshots side by side, forwards and backwards."""
    views = np.hstack(
        [snapshots[i : i + size] for i in range(len(snapshots) - size + 1)]
    )
    return np.hstack([views, views[::-1].conj()])


def by_ml(snapshots: np.ndarray, n_sources: int | None) -> np.ndarray:
    data, array = snapshots.T[:, :, None], Sounding(Array(len(snapshots)))
    return np.sort(estimate(data, n_sources, sounding=array, snapshots=True).aoa)


def signals(coherent: bool, count: int = 50) -> np.ndarray:
    """Two sources of power 1. An echo is the first source, at a random phase."""
    G = complex_normal(rng, (2, count))
    return np.outer([1, np.exp(2j * np.pi * rng.random())], G[0]) if coherent else G


angles, m = np.radians([5, 20]), np.arange(8)[:, None]
A = np.exp(1j * np.pi * m * np.sin(angles))  # 8 antennas x 2 sources
apart, echoed = (A @ signals(c) + complex_normal(rng, (8, 50), 1e-8) for c in (0, 1))
agree("root-MUSIC finds uncorrelated sources", root_music(apart, 2), angles, 1e-3)
differ("root-MUSIC finds coherent sources", root_music(echoed, 2), angles)
agree(
    "root-MUSIC finds coherent sources after smoothing",
    root_music(smoothed(echoed), 2),
    angles,
    1e-3,
)
agree(
    "snapshots=True finds them, not told their number",
    by_ml(echoed, None),
    angles,
    1e-3,
)

# %% [markdown]
# <details><summary>The bound for snapshots</summary>
#
# There are two Cramér-Rao bounds for this problem.
# Ours is the **deterministic** (or conditional) one, in which every gain of every snapshot is an unknown. It is the
# bound of [notebook 13](13_bound_and_ml.ipynb), with the Fisher information matrices of the snapshots added (P. Stoica and
# A. Nehorai, IEEE Trans. ASSP 37(5), 1989). With $\mathbf{D}$ the derivatives of the steering vectors by their angles,
# and $\circ$ the product entry by entry,
#
# $$\mathrm{CRB} = \frac{\sigma^2}{2} \left[ \mathrm{Re} \left( (\mathbf{D}^H\mathbf{P}\mathbf{D}) \circ \sum_t \mathbf{g}_t^\ast \mathbf{g}_t^T \right) \right]^{-1}.$$
#
# The other, the *stochastic* bound, takes the gains for Gaussian. It lies higher at low SNR, and the two meet at high
# SNR.
#
# </details>

# %% tags=["hide-cell"]
# Check the bound, run the trials, and print the errors
D = 1j * np.pi * m * np.cos(angles) * A
P = np.eye(8) - A @ np.linalg.pinv(A)


def bound(G: np.ndarray, noise_var: float) -> np.ndarray:
    """The least variance of each AoA, for these gains: sources x snapshots."""
    fisher = 2 / noise_var * np.real((D.conj().T @ P @ D) * (G.conj() @ G.T))
    return np.diag(np.linalg.inv(fisher))


library = cramer_rao(
    Paths(angles, [0, 0], [1, 1j]), None, None, 0.1, sounding=Sounding(Array(8))
)
agree(
    "for one snapshot, this is the library's bound",
    bound(np.array([[1], [1j]]), 0.1),
    library.aoa_var,
)


def trial(coherent: bool, noise_var: float) -> list[float]:
    """The mean squared error of each method, and then the bound."""
    G = signals(coherent)
    data = A @ G + complex_normal(rng, (8, 50), noise_var)
    answers = by_ml(data, 2), root_music(data, 2), root_music(smoothed(data), 2)
    errors = [np.mean((answer - angles) ** 2) for answer in answers]
    return [*errors, bound(G, noise_var).mean()]


snrs = np.arange(-10, 21, 6)
squares = {
    kind: np.array([[trial(c, 10 ** (-snr / 10)) for _ in range(60)] for snr in snrs])
    for c, kind in enumerate(["Uncorrelated sources", "Coherent sources"])
}
names = ["Maximum likelihood", "Root-MUSIC", "Root-MUSIC, smoothed", "CRB"]
print(f"RMS error over the bound's, at SNRs of {', '.join(map(str, snrs))} dB")
for kind, values in squares.items():
    ratios = np.sqrt(values.mean(axis=1) / values.mean(axis=1)[:, 3:]).T
    print(kind)
    assert ratios[0, 2:].max() < 1.25, "maximum likelihood leaves the bound"
    for name, row in zip(names[:3], ratios[:3], strict=True):
        print(f"  {name:22}", *(f"{ratio:6.1f}" for ratio in row))

# %% tags=["hide-input"]
# Draw the errors against the SNR
curves = {
    kind: dict(zip(names, np.moveaxis(values, 2, 0), strict=True))
    for kind, values in squares.items()
}
measured.errors_against_snr(snrs, curves)

# %% [markdown]
# **What to see.** The bands are 95% intervals. For uncorrelated
# sources, root-MUSIC is as good as maximum likelihood, and both follow the bound until the threshold effect at the
# lowest SNR. For coherent sources plain root-MUSIC fails at every SNR. Smoothing mends it, but shortens the array from
# 8 antennas to 6. It stays a little above the bound, and its threshold effect comes sooner.
# Maximum likelihood needs no such choice.
#
# ### What if the array has small errors?
#
# No calibration is perfect. More snapshots average the noise away, but an antenna's error is the same in all of them.
# It ends up far above the noise, where it would pass for more sources. What gives it away is that it bends a source's
# pattern and adds no new signal, so the rank of the snapshots stays the same. `estimate` looks for that, and then
# counts the errors as noise that does not average away. Here the sources are at 5° and 20°.

# %%
errors = np.exp(1j * np.radians(8) * rng.standard_normal((8, 1)))  # 8° on each antenna
samples = noisy(errors * A @ signals(coherent=False, count=300))
found = estimate(samples.T, snapshots=True)
print(found)

# %% tags=["hide-input"]
# Check their number
assert len(found) == 2  # the sources are at 5° and 20°

# %% [markdown]
# ## What we learnt
#
# A fault along the antennas copies a path in angle, and a fault along the subcarriers copies it in delay. Dense
# multipath fills a band of delays with false paths. Each cure makes the model true again, by dividing out the radios,
# whitening the noise, or describing exactly what was measured. Read `warnings` before the paths, and remember that a
# wrong spacing gives none. The command has [a flag for each cure](../docs/your-own-data.md), and
# [the recipes](../docs/recipes.md) put them to work.
#
# **Try this**
#
# 1. Give both paths the same delay, and apply `equal_power=True` to data from perfect radios. What happens, and why?
# 2. The source of the reference stood at 10°, and not at broadside. Where do the two paths appear?
# 3. Ten Wi-Fi packets see our channel, each with its own timing offset of up to 200 ns. Pool them with
#    `snapshots=True`. Why does it fail, and how can you still get the angles?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
together = noisy(line.response(Paths(truth.aoa, [0, 0], truth.gains)))
plain = estimate(together, sounding=line)
forced = estimate(calibrate(together, line, equal_power=True), sounding=line)
spread = 10 * np.log10(np.mean(np.abs(together) ** 2, axis=(1, 2)))
assert len(plain) == 2 and len(forced) > 2
say(f"""
**Answer 1.** With equal delays the paths interfere in the same way on every subcarrier, so averaging over the band
does not remove their cross term. An antenna's amplitude lies anywhere from 1 - 0.5 to 1 + 0.5, and here the powers span
{np.ptp(spread):.1f} dB. That pattern is the channel's own. Flattening it *is* a gain error, and turns {len(plain)}
paths into {len(forced)}.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
aside = radios * line.response(Paths([np.radians(10)], [0], [1]))
shifted = estimate(calibrate(raw, line, aside), sounding=line)
expected = np.sin(truth.aoa) - np.sin(np.radians(10))
assert not shifted.warnings and np.abs(np.sin(shifted.aoa) - expected).max() < 0.005
say(f"""
**Answer 2.** Dividing by the reference subtracts its phase increment from every path's, so each sine falls by sin 10°.
The paths at 20° and -35° appear at {np.degrees(shifted.aoa[0]):.1f}° and {np.degrees(shifted.aoa[1]):.1f}°: not a plain
turn by 10°. They are still plane waves, so nothing warns you.
""")

# %% [markdown] tags=["answer"]
# ### Answer 3

# %% tags=["answer", "hide-cell"]
# Answer 3
offsets = rng.uniform(0, 200e-9, (10, 1, 1, 1))
packets = noisy(H * np.exp(-2j * np.pi * hertz * offsets))
pooled = estimate(packets, sounding=line, snapshots=True)
columns = np.hstack(packets[:, :, 0])  # antennas x (packets · subcarriers)
directions = np.degrees(by_ml(columns, None))
assert len(pooled) > 2 and np.abs(directions - [-35, 20]).max() < 0.1
say(f"""
**Answer 3.** Snapshots may differ only in their gains, one number for each path. A timing offset changes the *delays*,
so the fit needs {len(pooled)} paths to cover them. The angles do stay the same. So give up the delays, and take each
subcarrier of each packet for a snapshot of the array: the {columns.shape[1]} snapshots give {directions[1]:.1f}° and
{directions[0]:.1f}°. The price is that paths can no longer be told apart by delay.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [What if the channel is not a few paths?](24_channel_estimation.ipynb)
