# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Which paths are in my own file?
#
# You have a channel matrix from a sounder, a ray tracer or a colleague. This notebook takes it from the file to a
# picture of its paths. Then it shows the three mix-ups that give a perfect fit and the wrong angles.
#
# Set `file` in the next cell. As it stands, the notebook makes a small MATLAB file of its own.

# %% tags=["parameters"]
file = None  # such as "../my_channels.mat"
var = None  # such as "H"
axes = None  # such as (0, 1)
spacing = 0.5

# %%
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.io import savemat

from mmwave_lib import Paths, estimate, read_channels
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.files.spectrum import draw_spectrum
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.study.lesson import agree, differ

np.set_printoptions(precision=1, suppress=True)
truth = Paths(aoa=np.radians([25, -40, 5]), aod=np.radians([50, 15, -20]), gains=[1, 0.5j, -0.25])
if file is None:
    scratch = tempfile.TemporaryDirectory()
    file, var, axes = Path(scratch.name, "sounding.mat"), "H", (0, 1)
    snapshots = truth.channel(32, 16)[:, :, None] + complex_normal(np.random.default_rng(0), (32, 16, 8), 0.01)
    savemat(file, {"H": snapshots, "calibration": np.eye(4), "carrier_hz": 28e9})

# %% [markdown]
# ## Read it
#
# `read_channels` opens `.npy`, `.npz`, any version of `.mat`, and text. If the file holds several matrices, `var` names
# the one to read. If that is a stack, `axes` says which two axes are the BS and the MS antennas, counting from 0. The
# reader guesses neither. Leave them out, and its message lists what the file holds.

# %%
stack = read_channels(file, var=var, axes=axes)
usable = (index for index in np.ndindex(stack.shape[:-2]) if np.isfinite(stack[index]).all() and stack[index].any())
block = stack[next(usable)]
print(f"shape {stack.shape}: we take the first usable matrix, {block.shape[0]} BS x {block.shape[1]} MS antennas")

# %% [markdown]
# ## Estimate, and look
#
# With no number of paths given, `estimate` counts those that stand out of the noise. The *residual* is the share of the
# matrix's power that they leave unexplained. It should be near your noise level. Above about -10 dB, a few plane waves
# do not describe the matrix. The scattering may be rich, the arrays uncalibrated, or the axes wrong.

# %%
paths = estimate(block, method="ml", spacing=spacing)
print("AoA (deg) ", np.degrees(paths.aoa))
print("AoD (deg) ", np.degrees(paths.aod))
print("power (dB)", 20 * np.log10(np.abs(paths.gains)))
print(f"residual: {10 * np.log10(nmse(block.astype(complex), paths.channel(*block.shape)) + 1e-30):.1f} dB")

_, panel = plt.subplots(figsize=(6, 5), layout="constrained")
draw_spectrum(panel, block, paths, Path(file).name)
plt.show()

# %% [markdown]
# Each ring should sit on a peak. The streaks through a peak are its sidelobes, and not more paths. From a terminal,
# this does the same for every matrix of the stack:
#
# ```
# mmwave-esprit estimate sounding.mat --var H --axes 0,1 --method ml --plot paths.png --out paths.csv
# ```
#
# ## Are the angles the right way round?
#
# Our convention has BS antennas as rows and MS antennas as columns, with angles from broadside:
#
# $$H_{m,n} = \sum_l g_l e^{j 2\pi\Delta (m \sin\theta_l - n \sin\varphi_l)}.$$
#
# Other people use others. Each of these is still a sum of plane waves, so **the residual cannot warn you**:
#
# - **Transposed**, with the MS as rows. Swapping $m$ and $n$ swaps the two angles, and since their signs differ, it
#   mirrors both.
# - **Conjugated**, from the opposite sign of phase. Both angles are mirrored.
# - **Built as $\mathbf{a}\mathbf{a}^T$**, with no conjugate on the MS side. Only the AoD is mirrored.
#
# You need one fact from outside the file, such as the direction of the line of sight. Say you know that the strongest
# path arrives at +25° and leaves at +50°. Here is what each mix-up reports.

# %%
H = truth.channel(16, 16)
mixed_up = {
    "as we define it": H,
    "transposed": H.T,
    "conjugated": H.conj(),
    "a aᵀ": Paths(truth.aoa, -truth.aod, truth.gains).channel(16, 16),
}
_, panels = plt.subplots(2, 2, figsize=(9, 7.2), dpi=80, layout="constrained")
for panel, (name, matrix) in zip(panels.ravel(), mixed_up.items(), strict=True):
    found = estimate(matrix)
    agree(
        f"{name}: AoA {np.degrees(found.aoa[0]):+.0f}°, AoD {np.degrees(found.aod[0]):+.0f}°, and a perfect fit",
        found.channel(16, 16),
        matrix,
    )
    panel.plot(50, 25, "k*", ms=11, label="Where the strongest should be")
    draw_spectrum(panel, matrix, found, name)
plt.show()

# %% [markdown]
# ## Mend it
#
# | You expect (AoA, AoD) and see | The matrix is | Mend |
# | --- | --- | --- |
# | (-AoD, -AoA) | transposed | `block.T`, or swap the two numbers of `--axes` |
# | (-AoA, -AoD) | conjugated | `block.conj()` |
# | (AoA, -AoD) | $\mathbf{a}\mathbf{a}^T$ | negate the AoDs of the answer |
# | (AoD, AoA) | both transposed and conjugated | `block.conj().T` |
#
# If the two ends have different numbers of antennas, the shape alone gives a transpose away. Reversing the columns also
# mends $\mathbf{a}\mathbf{a}^T$, but it moves the phase reference to the last antenna, and so turns the gains.


# %%
def numbers(paths: Paths, aod_sign: int = 1) -> list[np.ndarray]:
    return [paths.aoa, aod_sign * paths.aod, paths.gains]


agree("transposed, mended", numbers(estimate(mixed_up["transposed"].T)), numbers(truth))
agree("conjugated, mended", numbers(estimate(mixed_up["conjugated"].conj())), numbers(truth))
agree("a aᵀ, mended", numbers(estimate(mixed_up["a aᵀ"]), aod_sign=-1), numbers(truth))
differ("transposed, mended by only swapping the answer's columns", estimate(H.T).aod, truth.aoa)

# %% [markdown]
# ## What we learnt
#
# Reading and estimating take two calls. A small residual says that the matrix is a few plane waves. It does not say
# that your convention is ours, so check one path that you know.
#
# **Try this**
#
# 1. Set `spacing` to 0.4. The fit stays as good, so what happens to the angles?
# 2. Estimate every matrix of the stack, and plot the strongest AoA against its index. How steady is it?
