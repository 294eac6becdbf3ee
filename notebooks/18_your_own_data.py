# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Estimating paths from your own files
#
# This part of the book is our own work, and applies the estimator to measurements that the paper does not consider. How
# do you find the paths in a file of your own?
#
# Suppose that a colleague sends you a file called `H_final2.mat` and goes on holiday. The file holds complex numbers,
# but it does not say which axis runs over antennas, which runs over frequency, or which sign convention the phase
# follows. A wrong guess produces no error message. The estimator simply returns false paths, often with small standard
# errors.
#
# This notebook first reads one matrix from a file, estimates its paths and draws them. It then shows three mistakes of
# convention that fit the data perfectly, and ends with a recipe for each common kind of file. We create every file
# here, so we know the true paths and can check the result.
#
# To use your own data, set `file` in the next cell. Otherwise the notebook creates a small MATLAB file, which holds
# eight noisy measurements of the three paths in `truth`.

# %% tags=["parameters"]
file = None  # such as "../my_channels.mat"
var = None  # such as "H"
axes = None  # such as "0,1"
spacing = 0.5

# %% tags=["hide-input"]
# Imports
import contextlib
import io
import json
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from IPython.display import display
from PIL import Image
from scipy.io import savemat

from mmwave_lib import Array, Paths, Sounding, estimate, read_channels
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.cli import main
from mmwave_lib.commands.spectrum import draw_spectrum
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.study.lesson import agree, differ, find_drawings, say

find_drawings()
np.set_printoptions(precision=1, suppress=True)

# %%
truth = Paths(
    aoa=np.radians([25, -40, 5]), aod=np.radians([50, 15, -20]), gains=[1, 0.5j, -0.25]
)
scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)  # where the files that we make go

# %% tags=["hide-input"]
# Read the parameters, and make a file if none is given
# From papermill's -p, a name made of digits comes as a number, and a pair as text.
file, var = (None if name is None else str(name) for name in (file, var))
if isinstance(axes, str):
    axes = [int(axis) for axis in axes.strip("()[] ").replace(",", " ").split()]
if file is None:  # with no file of yours, make one
    file, var, axes = folder / "sounding.mat", "H", (0, 1)
    snapshots = truth.channel(32, 16)[:, :, None] + complex_normal(
        np.random.default_rng(0), (32, 16, 8), 0.01
    )
    savemat(file, {"H": snapshots, "calibration": np.eye(4), "carrier_hz": 28e9})

# %% [markdown]
# ## Read it
#
# A file seldom holds just one matrix. More often it holds a **stack**: the same link measured many times, or many
# links, in one array with three or more axes.

# %% tags=["hide-input"]
# Draw a stack of matrices
# Alt text: A stack of matrices. Axis 0 runs over 32 BS antennas, axis 1 over 16 MS
#   antennas, and axis 2 over 8 repeated measurements.
from drawings import soundings

soundings.stack((32, 16, 8))

# %% [markdown]
# **What to see.** This is the array in the notebook's own file. The file records only its shape, so you have to know
# which two axes run over antennas.
#
# `read_channels` opens `.npy`, `.npz`, any version of `.mat`, HDF5 and text files. If the file holds several arrays,
# `var` names the one to read. If that array is a stack, `axes` says which two axes are the BS and the MS antennas,
# counting from 0. The function never guesses these arguments. If one is needed and missing, the error message lists
# what the file holds.

# %%
# the two axes of antennas now come last
stack = read_channels(file, var=var, axes=axes)
# Real files have gaps, so we skip any matrix that is empty or not finite.
usable = (
    index
    for index in np.ndindex(stack.shape[:-2])
    if np.isfinite(stack[index]).all() and stack[index].any()
)
block = stack[next(usable)]
print(
    f"shape {stack.shape}: we take the first usable matrix, "
    f"{block.shape[0]} BS x {block.shape[1]} MS antennas"
)

# %% [markdown]
# ## Estimate, and look
#
# A **`Sounding`** describes how the data was measured. Here there is a line of antennas at each end, and each line is
# an `Array`. Because we do not give the number of paths, `estimate` selects the model order itself, by keeping the paths
# that stand out of the noise.
#
# The result prints as a table, with one standard error after each ±. The *residual* is the data minus the fitted
# paths. Its power is given relative to that of the data, and should be close to your noise level. If the estimator
# finds signs of more paths than it can resolve, of antennas with unequal gains and phases, or of wrongly named axes, it
# prints a warning below the table.

# %%
bs, ms = (Array(side, spacing=spacing) for side in block.shape)  # two lines
paths = estimate(block, sounding=Sounding(bs, ms))  # strongest first
print(paths)

# %% tags=["hide-input"]
# Draw the spectrum
# Alt text: Power over AoA and AoD, with a ring at each estimated path. In the
#   notebook's own file, three rings lie on three peaks.
_, panel = plt.subplots(figsize=(6, 5), layout="constrained")
draw_spectrum(panel, block, paths, Path(file).name)
plt.show()

# %% [markdown]
# **What to see.** The colour shows the power that a pair of beams collects in each pair of directions, and a ring marks
# each estimated path. Each ring should sit on a peak. The streaks through a peak are its sidelobes, and not further
# paths. In a terminal, the following command estimates the paths of every matrix in the stack. Its option `--method ml`
# selects maximum likelihood ([notebook 13](13_bound_and_ml.ipynb)), which adjusts the paths until they fit the data
# best.
#
# ```
# mmwave-esprit estimate sounding.mat --var H --axes 0,1 --method ml --plot paths.png --out paths.csv
# ```
#
# ## Are the angles the right way round?
#
# In our convention, row $m$ belongs to a BS antenna and column $n$ to an MS antenna. Path $l$ has the gain $g_l$, the
# AoA $\theta_l$ and the AoD $\varphi_l$, with both angles measured from broadside. For antennas that are $\Delta$
# wavelengths apart,
#
# $$H_{m,n} = \sum_l g_l e^{j 2\pi\Delta (m \sin\theta_l - n \sin\varphi_l)}.$$
#
# Other authors and tools use other conventions. In each of the three conventions below, the matrix is still a sum of
# such terms, so the estimator fits it perfectly and **the residual cannot warn you**.
#
# - **The matrix is transposed**, with the MS antennas as rows. Exchanging $m$ and $n$ exchanges the two angles. Because
#   the two terms in the exponent have opposite signs, both angles are also mirrored, which means that they change sign.
# - **The matrix is conjugated**, because its author uses the opposite sign of phase. Both angles are mirrored.
# - **The matrix has no conjugate at the MS**, because it was built from the steering vectors as
#   $\mathbf{a}_\mathrm{BS}\mathbf{a}_\mathrm{MS}^T$, where we use $\mathbf{a}_\mathrm{BS}\mathbf{a}_\mathrm{MS}^H$.
#   Both terms in the exponent then have a plus sign, so only the AoD is mirrored.
#
# To detect these mistakes you need one fact from outside the file, such as the direction of the line of sight. Suppose
# that you know that the strongest path arrives at +25° and leaves at +50°. We estimate the paths in each convention.

# %%
H = truth.channel(16, 16)
mixed_up = {
    "as we define it": H,
    "transposed": H.T,  # the MS as rows
    "conjugated": H.conj(),  # the opposite sign of phase
    "no conjugate at the MS": Paths(truth.aoa, -truth.aod, truth.gains).channel(16, 16),
}

# %% tags=["hide-input"]
# Draw what each mix-up reports
# Alt text: Power over AoA and AoD for one channel in four conventions. The strongest
#   path lies on the star at its true angles only in our convention.
_, panels = plt.subplots(2, 2, figsize=(9, 7.2), dpi=75, layout="constrained")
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
# **What to see.** The four plots show one channel, stored in four ways. Only in the first plot does the largest ring,
# which is the strongest path, lie on the star.
#
# ## Correcting the convention
#
# | You expect (AoA, AoD) and see | The matrix is | Correction |
# | --- | --- | --- |
# | (-AoD, -AoA) | transposed | `block.T`, or swap the two numbers of `--axes` |
# | (-AoA, -AoD) | conjugated | `block.conj()`, or `--mirror aoa,aod` |
# | (AoA, -AoD) | built with no conjugate at the MS | negate the estimated AoDs, or `--mirror aod` |
# | (AoD, AoA) | both transposed and conjugated | `block.conj().T`, or both of the first two corrections |
#
# If the two ends have different numbers of antennas, the shape of the matrix already shows whether it is transposed.
# Exchanging the estimated AoAs and AoDs does not correct a transposed matrix, because the angles remain mirrored.
#
# Reversing the order of the columns also corrects the angles of a matrix that has no conjugate at the MS. However, it
# moves the phase reference to the last antenna, and so changes the phases of the gains. Exercise 5 derives that change.


# %%
corrected = {
    "transposed": estimate(mixed_up["transposed"].T),
    "conjugated": estimate(mixed_up["conjugated"].conj()),
}
mirrored = estimate(mixed_up["no conjugate at the MS"])
corrected["no conjugate at the MS"] = Paths(mirrored.aoa, -mirrored.aod, mirrored.gains)

# %% tags=["hide-input"]
# Check each correction
for name, each in corrected.items():
    agree(
        f"{name}: the correction gives the true paths",
        [each.aoa, each.aod, each.gains],
        [truth.aoa, truth.aod, truth.gains],
    )
differ(
    "swapping the answer's AoAs and AoDs corrects a transposed matrix",
    estimate(H.T).aod,
    truth.aoa,
)

# %% [markdown]
# ## A recipe for each kind of file
#
# From here on we use the command `mmwave-esprit estimate`, as you would in a terminal. The function `run`, in the
# folded cell below, takes the command's arguments as text. It runs the command, prints its output, shows any picture
# and returns the paths. After each correct run, a folded cell checks those paths against the true ones. The function
# `noisy` adds noise whose power is 30 dB below that of the data.
#
# **Always read the lines that start with `read:` and `assumed:`.** They say how each axis was interpreted, and they are
# your only protection against a mistake that fits the data well.


# %% tags=["hide-input"]
# Define `run` and `check`
def run(line: str, table: bool = True) -> list[dict]:
    """Run `mmwave-esprit estimate` on a file of ours, and return the paths of its first matrix."""
    screen = io.StringIO()
    results = screen if table else io.StringIO()
    with (
        contextlib.chdir(folder),
        contextlib.redirect_stdout(results),
        contextlib.redirect_stderr(screen),
    ):
        status = main(["estimate", *line.split(), "--out", "paths.json"])
    print(f"$ mmwave-esprit estimate {line}")
    print(
        *(
            text
            for text in screen.getvalue().splitlines()
            if text.strip() and "%|" not in text
        ),
        sep="\n",
    )
    if "--plot" in line:
        picture, small = (
            Image.open(folder / line.split()[-1]).convert("RGB"),
            io.BytesIO(),
        )
        # to keep this notebook light
        picture.reduce(2).quantize(64, Image.Quantize.MAXCOVERAGE).save(small, "png")
        display({"image/png": small.getvalue()}, raw=True)
    return (
        []
        if status
        else json.loads((folder / "paths.json").read_text())["estimates"][0]["paths"]
    )


def check(found: list[dict], paths: Paths) -> None:
    """Assert that every reported angle is within a degree of the truth, and every delay within a nanosecond."""
    assert len(found) == len(paths)
    for key in [key for key in found[0] if key != "gain" and "_std" not in key]:
        true = (
            1e9 * paths.delays
            if key == "delay_ns"
            else np.degrees(getattr(paths, key.removesuffix("_deg")))
        )
        assert np.abs([path[key] for path in found] - true).max() < 1, key
    print(f"holds: the {len(paths)} paths are where we put them")


# %%
rng = np.random.default_rng(1)


def noisy(data: np.ndarray) -> np.ndarray:
    """Add noise 30 dB below the data."""
    return data + complex_normal(rng, data.shape, 1e-3 * np.mean(np.abs(data) ** 2))


# %% [markdown]
# ### MATLAB: real and imaginary parts in a struct
#
# Instruments often save the real and the imaginary part separately, as I and Q. MATLAB users often keep them in a
# *struct*, which is a variable with named fields, and `--var data.I` selects the field `I` of the struct `data`.
#
# What happens if we forget Q? The real part of a wave is $\cos x = (e^{jx} + e^{-jx})/2$, a sum of two complex waves
# with opposite phases. Every path should therefore appear twice: at its true angles, and as a twin at the mirrored ones.

# %%
H = noisy(truth.channel(16, 8))
savemat(folder / "lab.mat", {"data": {"I": H.real, "Q": H.imag, "carrier_hz": 28e9}})
# The mistake: only the real part is read.
twins = np.sort([path["aoa_deg"] for path in run("lab.mat --var data.I", table=False)])
print("AoA (deg)", twins)

# %% tags=["hide-input"]
# Check the twins
agree(
    "every path has a twin", twins, np.sort(np.degrees([*truth.aoa, *-truth.aoa])), 0.01
)

# %%
# Alt text: Power over AoA and AoD, with three peaks. A ring marks the estimated path on
#   each peak, and there are no mirrored twins.
found = run("lab.mat --var data.I --imag data.Q --plot lab.png")

# %% tags=["hide-input"]
# Check the paths
check(found, truth)

# %% [markdown]
# **What to see.** When both parts are read, the twins disappear, and three rings lie on three peaks.
#
# ### DeepMIMO: panels and subcarriers
#
# A *ray tracer* computes the paths, which it calls rays, from a three-dimensional model of a scene. DeepMIMO is a
# public data set of ray-traced channels, and Sionna is a simulator with a ray tracer. Their channels have two features
# that we have not used so far: planar arrays, and many frequencies.
#
# A **panel**, or planar array, has rows and columns of antennas. It distinguishes up from down as well as left from
# right, so a direction needs two angles: the horizontal **azimuth** and the vertical **elevation**. **Subcarriers** are
# evenly spaced frequencies that are transmitted at the same time, in a method called orthogonal frequency-division
# multiplexing (OFDM). A path's **delay** is its travel time. The delay changes the path's phase by a fixed increment
# from each subcarrier to the next, just as an angle does from each antenna to the next, so it is estimated in the same way.
#
# [Notebook 19](19_any_sounding.ipynb) derives both models. Reading a file raises one more question. A panel is a grid,
# but a file lists its elements along a single axis, and different tools list them in different orders.

# %% tags=["hide-input"]
# Draw the two orders of a panel's elements
# Alt text: Two numberings of a panel of 8 columns and 4 rows. DeepMIMO counts along the
#   rows from the bottom, and Sionna down the columns from the top.
soundings.numbering(8, 4)

# %% [markdown]
# **What to see.** The same 32 antennas are numbered in two ways. Element 1 lies beside element 0 in one numbering, and
# below it in the other. If we assume the wrong numbering, we confuse the phase increments along rows and along columns.
#
# We now build one link in DeepMIMO's layout. Its axes are (link, MS, BS, subcarrier), its elements are numbered along
# each row starting from the bottom, and it has no conjugate at the MS. The BS is on axis 2 and the MS on axis 1, so the
# command needs `--axes 2,1`.

# %% tags=["hide-input"]
# Build three rays, with delays of 150, 420 and 800 ns, in that layout
rays = Paths(
    aoa=np.radians([25, -40, 5]),
    aod=np.radians([50, 15, -20]),
    gains=[1, 0.5j, -0.25],
    aoa_elevation=np.radians([-15, -5, 20]),
    aod_elevation=np.radians([15, 30, -10]),
    delays=[150e-9, 420e-9, 800e-9],
)
hertz = 480e3 * np.arange(48)  # each subcarrier's distance from the first


def tool_channel(
    bs_places: tuple, ms_places: tuple, delays: np.ndarray, hertz: np.ndarray = hertz
) -> np.ndarray:
    """(MS, BS, subcarrier). A place is (column, height), in half wavelengths."""

    def waves(places: tuple, azimuth: np.ndarray, up: np.ndarray) -> np.ndarray:
        return np.exp(
            1j
            * np.pi
            * np.transpose(places)
            @ [np.cos(up) * np.sin(azimuth), np.sin(up)]
        )

    bs, ms = (
        waves(bs_places, rays.aoa, rays.aoa_elevation),
        waves(ms_places, rays.aod, rays.aod_elevation),
    )
    return noisy(
        np.einsum(
            "nl,ml,kl,l->nmk",
            ms,
            bs,
            np.exp(-2j * np.pi * np.outer(hertz, delays)),
            rays.gains,
        )
    )


m, n = np.arange(32), np.arange(6)  # the elements of an 8 x 4 and a 3 x 2 panel
deepmimo = tool_channel((m % 8, m // 8), (n % 3, n // 3), rays.delays)
np.save(folder / "deepmimo.npy", deepmimo[None])

# %% [markdown]
# We first make a common mistake, and do not tell the command about the panels. It then reads each panel as one long
# line, whose phase jumps at the start of each row. Many false paths would be needed to reproduce those jumps. We ask
# for only four, which leave a large residual. The command notices that a panel would fit the data far better, and
# prints a warning. The second run describes the panels correctly.

# %%
found = run(
    "deepmimo.npy --axes 2,1 --subcarriers 3 --subcarrier-spacing 480e3 --paths 4"
)

# %%
# Alt text: Four maps of power: azimuth against delay, and elevation against azimuth, at
#   the BS and at the MS. Rings mark three paths, at 150, 420 and 800 ns.
panels = "--bs 8x4 --ms 3x2 --subcarrier-spacing 480e3"
found = run(
    f"deepmimo.npy --convention deepmimo --axes 2,1 --subcarriers 3 "
    f"{panels} --plot deepmimo.png"
)

# %% tags=["hide-input"]
# Check the paths
check(found, rays)

# %% [markdown]
# **What to see.** The upper plots show each end's azimuth against delay. The lower plots show elevation against
# azimuth, as a camera on each panel would see the paths. The label beside a ring gives its standard errors along the
# two axes. The MS panel is small, so its beam is very wide. Its angles are still accurate, because the paths are already
# separated by their delays and by their angles at the BS.
#
# ### Sionna: the same rays, stored differently
#
# The result of Sionna's `paths.cfr()` has six axes: (receiver, its antennas, transmitter, its antennas, time,
# subcarrier). Sionna differs from our convention in three ways. It numbers the elements down each column from the top,
# it measures frequency from the middle subcarrier, and, like DeepMIMO, it has no conjugate at the MS.
# `--convention sionna` allows for all three.
#
# By default Sionna also shifts the delays so that the first ray arrives at 0. The file does not record that shift, so
# we expect delays of 0, 270 and 650 ns in place of 150, 420 and 800 ns.

# %% tags=["hide-input"]
# Store the rays as Sionna would
shifted = rays.delays - rays.delays.min()
# The column and the row of each element, at the BS and at the MS
places = (m // 4, -(m % 4)), (n // 2, -(n % 2))
sionna = tool_channel(*places, shifted, hertz - hertz[24])
np.save(folder / "sionna.npy", sionna[None, :, None, :, None])

# %%
# Alt text: The same four maps of power as for DeepMIMO. The three paths have the same
#   angles, but their delays are now 0, 270 and 650 ns.
found = run(
    f"sionna.npy --convention sionna --axes 3,1 --subcarriers 5 "
    f"{panels} --plot sionna.png"
)

# %% tags=["hide-input"]
# Check the paths
check(found, Paths(**vars(rays) | {"delays": shifted}))

# %% [markdown]
# **What to see.** The angles are the same as in DeepMIMO's picture. In the upper plots, which have the same delay axis
# as before, every path has moved 150 ns to the left.
#
# ### Wi-Fi: packets with unused subcarriers
#
# A Wi-Fi card can report its estimate of the channel, called *channel state information* (CSI), for every packet. The
# subcarriers at the edges and at the centre of the band carry no signal, and tools store these *null* subcarriers as
# NaN or as zero. Such a zero does not mean that the channel is zero there. The command therefore leaves null
# subcarriers out of the fit, and prints a note.

# %%
# Alt text: Power over angle and delay, at the BS and at the MS. Rings mark two paths,
#   at 20 and 140 ns, on peaks that are broad in angle.
room = Paths(
    np.radians([10, -45]), np.radians([-20, 35]), [1, 0.6j], delays=[20e-9, 140e-9]
)
packet = Sounding(Array(4), Array(2), frequencies=312.5e3 * np.arange(64)).response(
    room
)
# packet, subcarrier, receiving and sending antenna
csi = noisy(np.stack([packet.transpose(2, 0, 1)] * 5))
csi[:, [0, 1, 2, 3, 32, 61, 62, 63]] = np.nan
savemat(folder / "wifi.mat", {"csi": csi})
found = run(
    "wifi.mat --axes 2,3 --subcarriers 1 --subcarrier-spacing 312.5e3 --plot wifi.png"
)

# %% tags=["hide-input"]
# Check the paths
check(found, room)

# %% [markdown]
# **What to see.** The plots show angle against delay at each end, for the first packet. A real card has two further
# faults. Its clock adds an unknown delay to each packet, so only differences between delays are meaningful. Each of its
# radios also adds its own phase, which has to be removed by calibration before the angles mean anything.
# [Notebook 23](23_measured_data.ipynb) shows how.
#
# ### A beam sweep
#
# Millimetre-wave hardware rarely gives access to single antennas. It forms a *beam* at each end, which is a vector of
# weights for the antennas, and records one number for each pair of beams. Let the BS's beams be the columns of a
# *combiner* $\mathbf{W}$, and the MS's beams the columns of a *precoder* $\mathbf{F}$. Measuring every pair is called a
# *beam sweep*, and gives $\mathbf{Y} = \mathbf{W}^H\mathbf{H}\mathbf{F}$. Save $\mathbf{W}$ and $\mathbf{F}$ in the
# same file as $\mathbf{Y}$, and give their names to the command.

# %%
# Alt text: Power over AoA and AoD from random beams. High sidelobes cover the whole
#   map, and rings mark the three estimated paths.
# random phase shifts
W, F = (
    np.exp(2j * np.pi * rng.random((32, 16))),
    np.exp(2j * np.pi * rng.random((16, 12))),
)
np.savez(
    folder / "sweep.npz", Y=noisy(W.conj().T @ truth.channel(32, 16) @ F), W=W, F=F
)
found = run("sweep.npz --var Y --combiner W --precoder F --plot sweep.png")

# %% tags=["hide-input"]
# Check the paths
check(found, truth)

# %% [markdown]
# **What to see.** The plot again shows the power in each pair of directions, now computed from the beam measurements.
# Random beams have high sidelobes, so the weakest path is hard to see among them. The estimator finds it after
# subtracting the two stronger paths.
#
# ### Two polarisations
#
# Many panels have two antennas at each position, one for each *polarisation*, which is the direction in which the
# electric field oscillates. Both antennas see the same angles, but with different gains. Each antenna has its own
# connection, called a *port*, and therefore its own row in the file.

# %% tags=["hide-input"]
# Draw eight places with two ports each
# Alt text: Eight positions in a line, each with two crossed antennas. Ports 0 and 1
#   share the first position, ports 2 and 3 the second, and so on.
soundings.polarisations(8)

# %% [markdown]
# **What to see.** Ports 0 and 1 are neighbours in the file, but they are at the same position on the panel.
#
# Sixteen such ports occupy only eight positions. If we read them as sixteen positions, each path splits into two, and
# both have a wrong AoA. The first run below makes that mistake. The second keeps only one polarisation.

# %%
# the other polarisation's gains
crossed = Paths(truth.aoa, truth.aod, [0.7j, -0.4, 0.2])
ports = noisy(
    np.stack([truth.channel(8, 8), crossed.channel(8, 8)], axis=1).reshape(16, 8)
)
np.save(folder / "both.npy", ports)
found = run("both.npy --method ml")

# %%
# Alt text: Power over AoA and AoD for one polarisation. Rings mark the three true
#   paths, each on a broad peak.
# ports[:8] if the file has all of one polarisation first
np.save(folder / "one.npy", ports[::2])
found = run("one.npy --plot one.png")

# %% tags=["hide-input"]
# Check the paths
check(found, truth)

# %% [markdown]
# **What to see.** With one polarisation, the estimator finds the three true paths.
#
# ### A list of paths
#
# Some files already hold the answer, as a table of angles, delays and powers from a ray tracer. There is then nothing
# to estimate, and the command says so. You can instead compute what an array of your choice would measure from those
# paths. Describe the array and any subcarriers or beams by a `Sounding`, and call its method `response`.

# %%
(folder / "rays.csv").write_text(
    "aoa_deg,delay_ns,power_db,phase_deg\n20,100,0,0\n-35,300,-6,90\n50,340,-12,45\n"
)
run("rays.csv")

table = np.genfromtxt(folder / "rays.csv", delimiter=",", names=True)
gains = 10 ** (table["power_db"] / 20) * np.exp(1j * np.radians(table["phase_deg"]))
listed = Paths(
    np.radians(table["aoa_deg"]),
    np.zeros(len(table)),
    gains,
    delays=1e-9 * table["delay_ns"],
)
np.save(
    folder / "made.npy",
    noisy(Sounding(Array(16), frequencies=1e6 * np.arange(32)).response(listed)),
)

# %%
# Alt text: Power over AoA and delay. Rings mark three peaks: 20° at 100 ns, -35° at 300
#   ns and 50° at 340 ns.
found = run("made.npy --subcarriers 2 --subcarrier-spacing 1e6 --plot made.png")

# %% tags=["hide-input"]
# Check the paths
check(found, listed)

# %% [markdown]
# **What to see.** The three peaks are the three rows of the table, as measured by 16 antennas on 32 subcarriers.
#
# ## What we learnt
#
# A file does not say what its axes mean, so you have to tell the command, which prints its interpretation for you to
# check. Some mistakes leave a trace in the fit, such as mirrored twins or many false paths, and these get a warning. A
# wrong sign convention leaves no trace. A small residual shows that the data is a sum of a few plane waves, but not that
# its convention is ours, so always check one path whose direction you know.
#
# [The manual](../docs/your-own-data.md) lists every flag and warning, and [the recipes](../docs/recipes.md) cover more
# kinds of file.
#
# **Try this**
#
# 1. Set `spacing` to 0.4. The fit stays as good, so what happens to the angles?
# 2. Estimate every matrix of the stack, and plot the strongest AoA against its index. How steady is it?
# 3. Read `sionna.npy` with `--order columns` in place of `--convention sionna`. Which of the four angles change sign,
#    and does the residual change?
# 4. Read `made.npy` with `--axes 0,2` and no subcarriers. Can you work out the "AoDs" from the delays?
# 5. A matrix with $N$ columns was built with no conjugate at the MS. Substitute $n \to N - 1 - n$ in its formula to show
#    that reversing the columns gives our convention. By what factor does each gain change?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
closer = estimate(truth.channel(16, 16), spacing=0.4)
agree("the sines grow by 0.5 / 0.4", np.sin(closer.aoa), 1.25 * np.sin(truth.aoa))
say(f"""
**Answer 1.** The data determines only the phase increment, which is 2π times the spacing times the sine of the angle.
If we assume a spacing of 0.4 where the truth is 0.5, every sine must grow by 0.5 / 0.4 to keep that product the same. So
25° becomes {np.degrees(closer.aoa[0]):.1f}°. The fitted waves are unchanged, so there is no warning.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
# as in our own file
repeats = truth.channel(32, 16) + complex_normal(
    np.random.default_rng(0), (8, 32, 16), 0.01
)
strongest = np.degrees([estimate(matrix, method="ml").aoa[0] for matrix in repeats])
assert np.abs(strongest - 25).max() < 0.05
say(f"""
**Answer 2.** Our eight matrices hold one channel with fresh noise, so the AoA should scatter by about its standard
error, which is {np.degrees(estimate(repeats[0], method="ml").aoa_std[0]):.4f}°. It scatters by {strongest.std(ddof=1):.4f}°, although
eight values give only a rough measure of the scatter. In a real
stack, a change well beyond the standard error means that something has moved, or that the radios' phases have drifted.
""")

# %% [markdown] tags=["answer"]
# ### Answer 3

# %% tags=["answer", "hide-cell"]
# Answer 3
plain = Sounding(
    Array(8, 4, order="columns"), Array(3, 2, order="columns"), frequencies=hertz
)
misread = estimate(sionna.swapaxes(0, 1), sounding=plain)
names = ("aoa", "aoa_elevation", "aod", "aod_elevation")
signs = [np.sign(getattr(misread, name)[0] * getattr(rays, name)[0]) for name in names]
assert (
    signs == [1, -1, -1, 1]
    and nmse(sionna.swapaxes(0, 1), plain.response(misread)) < 2e-3
)
say("""
**Answer 3.** The BS's elevation changes sign, because Sionna counts rows from the top. The MS's azimuth also changes
sign, because Sionna has no conjugate at the MS. Both effects apply to the MS's elevation, so they cancel and
it is correct. The residual stays at the noise level.
""")

# %% [markdown] tags=["answer"]
# ### Answer 4

# %% tags=["answer", "hide-cell"]
# Answer 4
as_angles = estimate(np.load(folder / "made.npy")[:, 0], method="ml")
agree(
    "the sine of each false AoD is 2 x spacing x delay",
    np.sin(as_angles.aod),
    2e6 * listed.delays,
    0.01,
)
say(f"""
**Answer 4.** From one subcarrier to the next, a delay τ changes the phase by -2π Δf τ. From one MS antenna to the next,
an AoD φ changes it by -π sin φ. The estimator cannot tell which axis it was given, so it reports sin φ = 2 Δf τ. With
Δf = 1 MHz, the path at 100 ns has a sine of 0.2, and appears at {np.degrees(as_angles.aod[0]):.1f}°.
""")

# %% [markdown] tags=["answer"]
# ### Answer 5

# %% tags=["answer", "hide-cell"]
# Answer 5
reversed_columns = estimate(mixed_up["no conjugate at the MS"][:, ::-1])
factors = np.exp(1j * np.pi * 15 * np.sin(truth.aod))  # N = 16 and Δ = 0.5
agree("reversing the columns gives the true AoDs", reversed_columns.aod, truth.aod)
agree(
    "each gain is multiplied by its factor",
    reversed_columns.gains,
    factors * truth.gains,
)
say("""
**Answer 5.** Without the conjugate, column n holds the factor exp(+j 2πΔ n sin φ). After the reversal it holds
exp(j 2πΔ (N - 1 - n) sin φ), which is exp(j 2πΔ (N - 1) sin φ) times exp(-j 2πΔ n sin φ). The second factor is our
convention. The first does not depend on n, so it becomes part of the gain, and changes its phase but not its magnitude.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Beams, planar arrays and OFDM](19_any_sounding.ipynb).
