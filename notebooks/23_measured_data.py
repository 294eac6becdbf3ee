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
# This last part of the book is our own work. What happens when the radio or the room does not follow the paper's model?
#
# All the data in this notebook is simulated, so that we know the truth. The manual gives our
# [results on real measurements](../docs/measured-data.md#results-on-public-measurements).
#
# The files of [notebook 18](18_your_own_data.ipynb) followed our model once we had read them correctly. That model is a
# few paths in white noise $N_{m,k}$. Let $m$ number the antennas of a line, which are $\Delta$ wavelengths apart. Let
# $k$ number the *subcarriers*, the evenly spaced frequencies $f_k$ on which an OFDM system transmits
# ([notebook 19](19_any_sounding.ipynb)). Path $l$ is a plane wave with gain $g_l$, angle $\theta_l$ and delay $\tau_l$:
#
# $$Y_{m,k} = \sum_{l=1}^{L} g_l e^{j m \mu_l} e^{-j 2\pi f_k \tau_l} + N_{m,k}, \qquad \mu_l = 2\pi\Delta\sin\theta_l.$$
#
# A real measurement can violate every assumption of this model. The estimator can explain data only by paths, so it
# responds to most faults by adding paths, and those paths are false.
#
# | The model assumes | A real measurement has | The correction |
# | --- | --- | --- |
# | Identical radios | A different gain and phase behind each antenna | Calibration |
# | White noise | Dense multipath, or coloured noise | Whitening |
# | A valid number in every entry | Unused subcarriers, invalid values and dead antennas | Describe exactly what was measured |
# | Known antenna positions | Rows that are further apart than columns | Give both spacings |
# | Fixed gains | Different gains in every snapshot | Fit the angles to all snapshots at once |
#
# We add one fault at a time to a channel that we know: two paths, on 16 antennas and 64 subcarriers with Wi-Fi's
# spacing of 312.5 kHz, at an SNR of 20 dB. Two small functions report the results: `warnings_of` prints an estimate's
# warning, and `check` confirms that an estimate holds the true paths and no others.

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


# %%
def warnings_of(found: Estimate, case: str = "Before the correction") -> None:
    """Print the estimate's first warning."""
    message = f"a warning: {found.warnings[0]}" if found.warnings else "no warning"
    print(fill(f"{case}, {message}", 88, subsequent_indent="  "))


def check(what: str, found: Paths, paths: Paths) -> None:
    """Assert that these are the true paths and no others."""
    assert len(found) == len(paths), f"{what}: {len(found)} paths"
    assert np.degrees(np.abs(found.aoa - paths.aoa)).max() < 1
    assert np.abs(found.delays - paths.delays).max() < 5e-9
    print(f"With {what}, we find the {len(paths)} true paths (to 1° and 5 ns)")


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
# The estimator finds an angle from the phase increment between antennas. But each antenna is followed by a cable and by
# electronics, which multiply the received signal by an unknown complex factor $c_{m,k}$:
#
# $$Y_{m,k} = c_{m,k} H_{m,k} + N_{m,k}.$$
#
# Why does this create false paths? Suppose that the factor is the same on all subcarriers, so that there is one $c_m$
# for each of the $M = 16$ antennas. Any $M$ numbers can be written as a sum of $M$ complex exponentials, whose weights
# $b_q$ are the discrete Fourier transform of those numbers, divided by $M$:
#
# $$c_m = \sum_{q=0}^{M-1} b_q e^{j 2\pi q m / M}, \qquad b_q = \frac{1}{M} \sum_{m=0}^{M-1} c_m e^{-j 2\pi q m / M}.$$
#
# Multiplied by these factors, one path becomes
#
# $$c_m e^{j m \mu} = \sum_{q=0}^{M-1} b_q e^{j m (\mu + 2\pi q / M)}.$$
#
# The right side is a sum of $M$ valid plane waves, all with the delay of the true path. They fit the data exactly, so a
# small residual does not prove that the paths are real.
#
# The correction uses a **reference**, which is a measurement of a known channel with the same radios. A source at
# broadside, or one cable that is split to all the inputs, has $H_{m,k} = 1$. Such a measurement gives $c_{m,k}$ itself,
# and we divide the data by it.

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
# Alt text: Power over angle and delay. Uncalibrated, each of the two paths is spread
#   over all angles and fitted by a column of false paths. Calibrated, each is one peak
#   with one estimated path.
agree("calibrating by one packet is a division", divided, raw / reference)
cases = {"Uncalibrated": (raw, line, before), "Calibrated": (divided, line, after)}
measured.spectra(cases, truth)

# %% [markdown]
# **What to see.** Each plot is a **spectrum**: the squared magnitude of the data's correlation with a path at each
# angle and delay. On the right each path is one peak, with a cross of sidelobes. On the left the delays are still right,
# but each path is spread over all angles, and the estimator fits that spread with a column of false paths.
#
# A real reference consists of many *packets*, which are short transmissions that each give one measurement of the
# channel. Each packet has its own phase and its own **timing offset**, which is an error of the receiver's clock that
# adds to every delay. `calibrate` aligns the packets and takes their median, which reduces the noise of the reference.
# The estimated delays and gains are then relative to those of the reference.
#
# ### Gain steps
#
# A reference is valid only as long as the radios do not change. However, a receiver's *automatic gain control* adjusts
# the amplification behind each antenna for every packet, in steps such as 6 dB. The factors $c_m$ are then real and
# positive, so the terms of $b_0$ all add in phase, while those of the other weights partly cancel. Because $b_0$ is the
# largest weight, each true path is still the strongest, but it is accompanied by weaker copies.
#
# This fault can be corrected without a reference. A single plane wave has the same power on every antenna. The same is
# true of several waves, on average over the band, if their delays are well separated. `equal_power=True` therefore
# scales all the antennas to the same power.

# %%
steps_db = rng.choice([-6, 0, 6], (16, 1, 1))
stepped = 10 ** (steps_db / 20) * noisy(H)  # the amplifier scales the noise too

levelled = calibrate(stepped, line, equal_power=True)
before, after = estimate(stepped, sounding=line), estimate(levelled, sounding=line)
warnings_of(before)
check("equal power", after, truth)

# %% tags=["hide-input"]
# Draw the spectra
# Alt text: Power over angle and delay. With gain steps, false paths appear at other
#   angles at both true delays. With equal power, only the two true paths remain.
cases = {"Gain steps": (stepped, line, before), "Equal power": (levelled, line, after)}
measured.spectra(cases, truth)

# %% [markdown]
# **What to see.** On the left the peaks are in the right places, but their sidelobes in angle are higher than a plane
# wave's, and the estimator fits the excess with false paths. On the right, equalising the powers has removed the false
# paths. Exercise 1 shows a channel on which that correction does harm.
#
# ## Dense multipath: what if the remainder is not white?
#
# A smooth wall reflects like a mirror, and gives one **specular** path. Furniture, people and rough surfaces scatter
# very many weak rays, which are too close together to be resolved. Their sum is called **dense multipath**, or diffuse
# scattering. We cannot estimate each ray, so we treat the sum as Gaussian noise and describe it by its covariance.
#
# [Notebook 17b](17b_realistic_link.ipynb) used a single frequency, and modelled dense multipath as white. Across
# subcarriers, however, it is correlated. If we allow for that correlation, the estimator no longer mistakes it for
# paths. The result then describes only the specular part of the channel.
#
# The dense multipath has a total power $P_d$. It typically begins at the delay $\tau_0$ of the first path, and decays
# exponentially with a time constant $\tau_d$. Rays with different delays are independent, so their covariances add. Let
# two subcarriers be $f = f_k - f_i$ apart, and let the receiver's own noise have variance $\sigma^2$. The covariance
# between those subcarriers is the integral, over all delays, of the power at each delay times the phase rotation that
# this delay causes between them:
#
# $$\begin{aligned} R_{k,i} &= \int_{\tau_0}^{\infty} \frac{P_d}{\tau_d} e^{-(\tau - \tau_0)/\tau_d} e^{-j 2\pi f \tau} d\tau + \sigma^2 \delta_{k,i} \\ &= \frac{P_d e^{-j 2\pi f \tau_0}}{1 + j 2\pi f \tau_d} + \sigma^2 \delta_{k,i}. \end{aligned}$$
#
# The second line follows by substituting $u = \tau - \tau_0$, because the integral of $e^{-au}$ over $u \ge 0$ is
# $1/a$, with $a = 1/\tau_d + j 2\pi f$. The symbol $\delta_{k,i}$ is 1 for $k = i$, and otherwise 0. Noise whose
# $\mathbf{R}$ is not a multiple of the identity is called **coloured**. A receiver's filter or an interferer also
# colours the noise, and the same correction applies.
#
# Model-order selection keeps a path if it stands out of the *average* noise power. Just after $\tau_0$, the dense
# multipath is far stronger than that average, so its random peaks pass the test and are reported as paths.
#
# ### Whitening
#
# Write one antenna's data as $\mathbf{y} = \mathbf{A}\mathbf{g} + \mathbf{n}$, where the columns of $\mathbf{A}$ are
# the paths' *atoms*, the patterns that they leave across the subcarriers. If $\mathbf{n}$ is Gaussian with covariance $\mathbf{R}$, its density is proportional to
# $e^{-\mathbf{n}^H \mathbf{R}^{-1} \mathbf{n}}$. Maximum likelihood ([notebook 13](13_bound_and_ml.ipynb)) chooses the
# paths under which the data is most probable, so it minimises
#
# $$J = (\mathbf{y} - \mathbf{A}\mathbf{g})^H \mathbf{R}^{-1} (\mathbf{y} - \mathbf{A}\mathbf{g}).$$
#
# A covariance has a triangular square root, its **Cholesky factor**: $\mathbf{R} = \mathbf{C}\mathbf{C}^H$. Then
# $\mathbf{R}^{-1} = \mathbf{C}^{-H}\mathbf{C}^{-1}$, and one factor goes into each bracket:
#
# $$J = \lVert \mathbf{C}^{-1}\mathbf{y} - \mathbf{C}^{-1}\mathbf{A}\mathbf{g} \rVert^2, \qquad \mathrm{cov}(\mathbf{C}^{-1}\mathbf{n}) = \mathbf{C}^{-1}\mathbf{R}\mathbf{C}^{-H} = \mathbf{I}.$$
#
# This is again a least-squares problem in white noise. The **whitening** matrix $\mathbf{C}^{-1}$ multiplies both the
# data and the atoms, just as a combiner does in [notebook 19](19_any_sounding.ipynb). The search of that notebook
# therefore needs no change.
#
# We test this on a case that is small enough to print: four entries of noise, each with a correlation of 0.8 with the
# previous one. The cell prints the whitening matrix.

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
# Each row of the whitening matrix after the first subtracts 0.8 times the previous entry, which is the predictable part
# of the noise. It then divides by $\sqrt{1 - 0.8^2} = 0.6$, the standard deviation of the unpredictable part. Noise
# that can be partly predicted from its last few entries in this way is called **autoregressive**.
#
# We now simulate a room. Each antenna receives 400 scattered rays, whose total power is a tenth of the first path's.
# Whitening with the $\mathbf{R}$ that we derived above should spread their power evenly over all delays.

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
# Alt text: Power against delay. As measured, it rises by over 20 dB at 100 ns and
#   decays to the noise level. After whitening it is flat, apart from small ripples.
assert 1 / 3 < white.min() < white.max() < 3 and coloured.max() > 100 * noise_var
profiles = {"As measured": coloured / noise_var, "Whitened": white}
measured.delay_profiles(delays, profiles)

# %% [markdown]
# **What to see.** Each curve is a **power delay profile**, which is the power at each delay, averaged over the
# antennas. Only the dense multipath and the noise are shown. As measured, the profile jumps by over 20 dB at 100 ns, and
# then decays to the noise level. After whitening it is flat apart from random ripples, so a single detection threshold
# is right for all delays.
#
# In practice $\mathbf{R}$ is unknown. With `diffuse=True`, the estimator alternates between the paths and the
# covariance, as the RIMAX algorithm does (A. Richter, *Estimation of Radio Channel Parameters*, dissertation, TU
# Ilmenau, 2005). It fits a few paths, fits an autoregressive model to the residual along each axis, whitens the data,
# and searches for paths again.
#
# To test it, we add a third specular path, which is faint and arrives at 900 ns. We also search for that path by hand:
# we subtract the two strong paths, steer a beam at the faint one, and whiten with the true $\mathbf{R}$. The highest
# peak over the delays is then at the faint path. Without whitening, the highest peak belongs to the dense multipath.

# %%
aoa, gains = np.radians([20, -35, 50]), [1, 0.5j, 0.03]
room = Paths(aoa, [0, 0, 0], gains, delays=[100e-9, 350e-9, 900e-9])
echoing = line.response(room) + dense

before = estimate(echoing, sounding=line)
after = estimate(echoing, sounding=line, diffuse=True)
warnings_of(before)
print(f"With diffuse=True:\n{after}")

# By hand, with the true R: steer a beam at the faint path, whiten, and try each delay
beam = np.exp(-1j * np.pi * np.arange(16) * np.sin(aoa[2]))
y = (beam @ (echoing - H)[:, 0])[:, None]  # less the two strong paths
by_hand = delays[profile(whitener @ y, whitener @ atoms).argmax()]

# %% tags=["hide-input"]
# Check the faint path's delay, and draw the spectra
# Alt text: Power over angle and delay, with dense multipath. If white noise is assumed,
#   dozens of false paths appear after 100 ns. With diffuse=True only the three true
#   paths remain.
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
# **What to see.** Both plots show the same data. The dense multipath is the speckled band that starts at 100 ns. On the
# left its speckles are reported as paths, and on the right they are not. Both fits find the path at 900 ns, but on the
# left it is one among dozens of false paths. On the right it is kept although it is fainter than many of the rejected
# speckles, because it stands out of the noise *at its own delay*.
#
# Each antenna supplies only one sample of the residual across the subcarriers. With few antennas, the covariance that
# is estimated from those samples is therefore inaccurate, and the number of paths is often wrong. The result then
# carries a warning.
#
# ## Gaps: what if some entries were not measured?
#
# OFDM leaves some subcarriers unused. Of our 64, Wi-Fi (802.11a) uses those numbered -26 to 26, except 0. A file
# treats the unused subcarriers in one of two ways, and each can mislead the estimator.
#
# - The file **keeps** them, filled with meaningless values from the chip, which we call *junk*. A large value on one
#   subcarrier correlates equally with every delay, so it raises the spectrum at all delays.
# - The file **drops** them. If we then treat the remaining 52 as evenly spaced, we place the upper half of the band one
#   subcarrier spacing $\Delta f$ too low. Each path then has a phase step of $2\pi \Delta f \tau$ in the middle of the
#   band, which no single delay can fit.
#
# Maximum likelihood does not need evenly spaced subcarriers. It needs only the true frequency $f_k$ of each entry, so
# the correction is to drop the unused subcarriers and list the frequencies of the others.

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
# Alt text: Power over angle and delay in three cases. Junk raises the whole map and
#   hides the weaker path. Closing the gap splits each path in delay. The true
#   frequencies give the two true paths.
measured.spectra({name: (*readings[name], fits[name]) for name in readings}, truth)

# %% [markdown]
# **What to see.** Junk raises the whole spectrum, and hides the weaker path. Closing the gap hardly changes the spectrum,
# but the estimator splits each path into several at the same angle. The mechanism is the same as for uncalibrated radios:
# an error along the antennas creates copies in angle, and an error along the subcarriers creates copies in delay.
#
# ### Missing antennas
#
# A dead antenna is a gap in the array. It is tempting to fill its row with zeros, but the estimator treats a zero as a
# measurement, which says that the waves cancel at that antenna. This is a calibration error with $c_m = 0$, so it
# creates false paths. Instead, leave the row out and say which antennas remain. A selection of antennas is a combiner
# that consists of the corresponding columns of the identity matrix.

# %%
alive = ~np.isin(np.arange(16), [2, 5, 11])
zeroed = Y * alive[:, None, None]
selection = Sounding(Array(16), frequencies=hertz, combiner=np.eye(16)[:, alive])

before, after = estimate(zeroed, sounding=line), estimate(Y[alive], sounding=selection)
warnings_of(before)
check("the dead antennas left out", after, truth)

# %% tags=["hide-input"]
# Draw the spectra
# Alt text: Two identical maps of power over angle and delay. With zeros for the dead
#   antennas, false paths appear at many angles. With those antennas left out, only the
#   two true paths remain.
cases = {"Zeros": (zeroed, line, before), "Left out": (Y[alive], selection, after)}
measured.spectra(cases, truth)

# %% [markdown]
# **What to see.** The two spectra are identical, with the higher sidelobes of an array that has holes. Only the model
# differs. On the right the atoms have the same holes as the data, so two paths explain all those sidelobes.
#
# ## Row spacing: what if the geometry is wrong?
#
# The rows of a base station's panel are often further apart than its columns, such as 0.7 wavelengths against 0.5. A
# path at elevation $\epsilon$ has a phase increment of $2\pi \Delta_\mathrm{row} \sin\epsilon$ from row to row. Here
# $\Delta_\mathrm{row}$ is the row spacing in wavelengths, and the *elevation* is the angle above the horizontal. The
# data determines only the product $\Delta_\mathrm{row} \sin\epsilon$. If we assume a spacing of 0.5, the estimate
# $\hat\epsilon$ therefore satisfies $0.5 \sin\hat\epsilon = 0.7 \sin\epsilon$, or
#
# $$\sin\hat\epsilon = \frac{0.7}{0.5} \sin\epsilon.$$
#
# The increment along a row is $2\pi\Delta\cos\epsilon\sin\theta$, so a wrong elevation also gives a wrong *azimuth*
# $\theta$, the horizontal angle.

# %%
tilted = Paths(truth.aoa, [0, 0], truth.gains, aoa_elevation=np.radians([-20, 10]))
tall, square = Sounding(Array(8, 4, row_spacing=0.7)), Sounding(Array(8, 4))
seen = noisy(tall.response(tilted))

before, after = estimate(seen, sounding=square), estimate(seen, sounding=tall)
warnings_of(before, "With the wrong spacing")

# %% tags=["hide-input"]
# Check the elevations, and draw the spectra
# Alt text: Power over azimuth and elevation. With an assumed row spacing of 0.5, both
#   estimates lie too far from zero elevation. With the true spacing of 0.7, they lie on
#   the true paths.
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
# **What to see.** On the left the rings lie on clean peaks, but the peaks are not at the true directions. Unlike the
# other faults in this notebook, a wrong spacing leaves no trace in the data, so there can be no warning. Take the
# spacings from the panel's data sheet.
#
# ## Snapshots: what if the gains keep changing?
#
# Let the sources send signals that we do not know, and record the array at $T$ instants. Each **snapshot** has the same
# steering vectors $\mathbf{A}$, but different gains:
#
# $$\mathbf{y}_t = \mathbf{A}(\boldsymbol\theta)\mathbf{g}_t + \mathbf{n}_t, \qquad t = 1, \ldots, T.$$
#
# This is the classic problem of **direction finding**. We cannot average the snapshots, because their random gains would
# average to zero. Instead we solve for each $\mathbf{g}_t$ by least squares, which gives
# $\mathbf{A}^\dagger \mathbf{y}_t$, where $\mathbf{A}^\dagger$ is the pseudo-inverse. The residual is
# $\mathbf{P}\mathbf{y}_t$, the part of $\mathbf{y}_t$ outside the span of $\mathbf{A}$, and the cost is the total
# energy of these residuals:
#
# $$J(\boldsymbol\theta) = \sum_t \lVert \mathbf{P}\mathbf{y}_t \rVert^2 = T \mathrm{tr}(\mathbf{P}\hat{\mathbf{R}}), \qquad \mathbf{P} = \mathbf{I} - \mathbf{A}\mathbf{A}^\dagger, \qquad \hat{\mathbf{R}} = \frac{1}{T}\sum_t \mathbf{y}_t\mathbf{y}_t^H.$$
#
# Here $\hat{\mathbf{R}}$ is the *sample covariance* of the snapshots, and exercise 4 derives the second form of $J$.
# `snapshots=True` minimises $J$ over all the angles together. The method is called *deterministic* maximum likelihood,
# because it treats the gains as unknown numbers and assumes nothing about their statistics.
#
# We compare it with the textbook method, **root-MUSIC**, which finds the angles from the eigenvectors of
# $\hat{\mathbf{R}}$. Root-MUSIC fails if the sources are **coherent**, which means that their gains keep a fixed ratio, as
# when one is an echo of the other. The usual remedy is the spatial smoothing and forward-backward averaging of
# [notebook 03](03_esprit.ipynb), so we also run root-MUSIC with those steps.
#
# Eight antennas record 50 snapshots of two sources, in 60 trials at each SNR. Every method sees the same data, and is told
# that there are two sources. We compare the errors with the Cramér-Rao bound (CRB) of
# [notebook 13](13_bound_and_ml.ipynb), the least variance that an unbiased estimator can have.
#
# <details><summary>How root-MUSIC works</summary>
#
# If the gains have the covariance $\mathbf{S}$, the snapshots have the covariance
# $\mathbf{A}\mathbf{S}\mathbf{A}^H + \sigma^2\mathbf{I}$. When $\mathbf{S}$ has rank $L$, the $L$ strongest
# eigenvectors span the same space as $\mathbf{A}$. The other eigenvectors $\mathbf{E}$, the *noise subspace*, are then
# orthogonal to every true steering vector. On a line a steering vector is $[1, z, z^2, \ldots]^T$ with $z = e^{j\mu}$,
# and $z^\ast = 1/z$, so the condition of orthogonality is a polynomial equation in $z$:
#
# $$\mathbf{a}^H\mathbf{E}\mathbf{E}^H\mathbf{a} = \sum_{m,n} (\mathbf{E}\mathbf{E}^H)_{m,n} z^{n-m} = 0.$$
#
# Root-MUSIC takes the $L$ roots that lie nearest to the unit circle, from inside. The gains of coherent sources are in
# a fixed ratio, so $\mathbf{S}$ has rank 1 and the argument fails.
#
# </details>


# %%
def signals(coherent: bool, count: int = 50) -> np.ndarray:
    """Two sources of power 1. An echo is the first source, at a random phase."""
    G = complex_normal(rng, (2, count))
    return np.outer([1, np.exp(2j * np.pi * rng.random())], G[0]) if coherent else G


angles, m = np.radians([5, 20]), np.arange(8)[:, None]
A = np.exp(1j * np.pi * m * np.sin(angles))  # 8 antennas x 2 sources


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
# We use the **deterministic** (or conditional) one, in which every gain of every snapshot is an unknown. To derive it,
# find each snapshot's Fisher information about the angles as in [notebook 13](13_bound_and_ml.ipynb), add those
# matrices, and invert the sum (P. Stoica and A. Nehorai, IEEE Trans. ASSP 37(5), 1989). Let the columns of $\mathbf{D}$
# be the derivatives of the steering vectors with respect to their angles, and let $\circ$ be the entrywise product.
# Then
#
# $$\mathrm{CRB} = \frac{\sigma^2}{2} \left[ \mathrm{Re} \left( (\mathbf{D}^H\mathbf{P}\mathbf{D}) \circ \sum_t \mathbf{g}_t^\ast \mathbf{g}_t^T \right) \right]^{-1}.$$
#
# The *stochastic* bound instead assumes Gaussian gains. It lies higher at low SNR, and the two meet at high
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
# Alt text: RMS error of the AoA against SNR, for uncorrelated and for coherent sources.
#   Maximum likelihood follows the bound for both, except at low SNR. Root-MUSIC fails
#   for coherent sources unless it is smoothed.
curves = {
    kind: dict(zip(names, np.moveaxis(values, 2, 0), strict=True))
    for kind, values in squares.items()
}
measured.errors_against_snr(snrs, curves)

# %% [markdown]
# **What to see.** The bands are 95% intervals. For uncorrelated sources, root-MUSIC is as good as maximum likelihood.
# Both follow the bound except at the lowest SNR, where occasional gross errors set in (the *threshold effect*).
#
# For coherent sources, plain root-MUSIC fails at every SNR. Smoothing makes it work again, but shortens the array from 8
# antennas to 6. Its error therefore stays a little above the bound, and its threshold effect begins at a higher SNR.
# Maximum likelihood handles both kinds of source without any change.
#
# ### What if the array has small errors?
#
# No calibration is perfect. More snapshots average out the noise, but not an antenna's error, which is the same in all
# of them. With many snapshots, even a small error therefore stands out of the noise, and would be fitted as further
# sources.
#
# The eigenvalues of $\hat{\mathbf{R}}$ help to tell an error of the array from a further source. A further independent
# source adds a strong eigenvalue, whereas an error of the array only distorts the steering vectors of the existing
# sources. `estimate` tests which explanation is better. If it finds errors, it treats them as a noise that is common to
# all snapshots, and widens the standard errors accordingly. In this example the sources are at 5° and 20°, and the
# antennas have random phase errors of 8° RMS. The estimator reports just the two sources, and warns about the array.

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
# A fault along the antennas creates copies of a path at other angles, and a fault along the subcarriers creates copies
# at other delays. Dense multipath fills a range of delays with false paths. Each correction makes the data follow the
# model again: calibration divides out the radios' responses, whitening decorrelates the noise, and the sounding
# describes exactly which entries were measured.
#
# Read the warnings before the paths, but remember that some faults, such as a wrong spacing, give no warning. The manual
# lists [the faults that can go unnoticed](../docs/accuracy.md#faults-that-can-go-unnoticed). The command has
# [a flag for each correction](../docs/measured-data.md), and [the recipes](../docs/recipes.md) show them in use.
#
# **Try this**
#
# 1. Give both paths the same delay, and apply `equal_power=True` to data from perfect radios. What happens, and why?
# 2. The source of the reference stood at 10°, and not at broadside. Where do the two paths appear?
# 3. Ten Wi-Fi packets see our channel, each with its own timing offset of up to 200 ns. Pool them with
#    `snapshots=True`. Why does it fail, and how can you still get the angles?
# 4. Derive $\sum_t \lVert \mathbf{P}\mathbf{y}_t \rVert^2 = T \mathrm{tr}(\mathbf{P}\hat{\mathbf{R}})$. What does this
#    tell you about two sets of snapshots with the same sample covariance?
# 5. One antenna of $M$ is dead, and is stored as zeros. Use the weights $b_q$ to derive the amplitude of the true path,
#    and that of each false copy.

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
{np.ptp(spread):.1f} dB. That pattern belongs to the channel. Flattening it introduces a gain error, and the estimator
then finds {len(forced)} paths in place of {len(plain)}.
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
The paths at 20° and -35° appear at {np.degrees(shifted.aoa[0]):.1f}° and {np.degrees(shifted.aoa[1]):.1f}°, so they
do not simply move by 10°. They are still plane waves, so there is no warning.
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
so the fit needs {len(pooled)} paths to cover them. The angles do stay the same, so we can ignore the delays and treat each
subcarrier of each packet as a snapshot of the array. The {columns.shape[1]} snapshots give {directions[1]:.1f}° and
{directions[0]:.1f}°. The price is that paths can no longer be told apart by delay.
""")

# %% [markdown] tags=["answer"]
# ### Answer 4

# %% tags=["answer", "hide-cell"]
# Answer 4
agree(
    "the residual energy is T tr(P R)",
    np.linalg.norm(P @ samples) ** 2,
    samples.shape[1] * np.trace(P @ covariance(samples)).real,
)
say("""
**Answer 4.** P is an orthogonal projection, so PᴴP = P and ‖P y‖² = yᴴ P y. A number equals its own trace, and a trace
does not change if its factors are shifted cyclically, so yᴴ P y = tr(P y yᴴ). Summing over the snapshots gives T tr(P R̂).
The cost depends on the data only through R̂, so two sets of snapshots with the same sample covariance give the same angles.
""")

# %% [markdown] tags=["answer"]
# ### Answer 5

# %% tags=["answer", "hide-cell"]
# Answer 5
weights = np.abs(np.fft.fft(np.arange(16) != 5)) / 16  # antenna 5 of 16 is dead
agree("the weights are 15/16, and then 1/16", weights, np.r_[15, np.ones(15)] / 16)
say(f"""
**Answer 5.** If antenna d is dead, every factor is 1 except that of antenna d, which is 0. The all-ones part contributes
1 to b₀ and nothing to the other weights. The missing antenna subtracts exp(-j 2π q d / M) / M from every weight. So the
true path keeps 1 - 1/M of its amplitude, and each of the M - 1 copies has 1/M. With M = 16 the copies are
{20 * np.log10(weights[0] / weights[1]):.1f} dB below the true path, so they are detected whenever the noise is low.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [What if the channel is not a few paths?](24_channel_estimation.ipynb)
