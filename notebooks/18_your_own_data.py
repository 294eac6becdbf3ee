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
# This part is our own work, and takes the estimator beyond the paper's measurements. Which paths are in your own file?
#
# A colleague sends you a file called `H_final2.mat` and goes on holiday. It holds complex numbers, and
# nothing in it says which axis is antennas, which is frequency, or which way the phase turns. Guess wrongly and nothing
# crashes: you get neat, confident, false paths.
#
# This notebook takes one plain matrix from the file to a picture, and shows three mix-ups that fit perfectly. Then
# comes a recipe for each common kind of file. We make each file here, so we know the right answer and can check.
#
# Set `file` in the next cell. As it stands, the notebook makes a small MATLAB file of its own.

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
truth = Paths(
    aoa=np.radians([25, -40, 5]), aod=np.radians([50, 15, -20]), gains=[1, 0.5j, -0.25]
)
# From papermill's -p, a name made of digits comes as a number, and a pair as text.
file, var = (None if name is None else str(name) for name in (file, var))
if isinstance(axes, str):
    axes = [int(axis) for axis in axes.strip("()[] ").replace(",", " ").split()]
scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)  # where the files that we make go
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
from drawings import soundings

soundings.stack((32, 16, 8))

# %% [markdown]
# **What to see.** This is the file that the notebook makes for itself. Its shape is all that it says. Which two axes
# are antennas is something that you know and the file does not.
#
# `read_channels` opens `.npy`, `.npz`, any version of `.mat`, HDF5 and text. If the file holds several arrays, `var`
# names the one to read. If that is a stack, `axes` says which two axes are the BS and the MS antennas, counting from 0.
# It guesses neither. Leave them out, and its message lists what the file holds.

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
# A **`Sounding`** describes how the data was measured: here, by a line of antennas at each end, each an `Array`. With
# no number of paths given, `estimate` selects the model order: it keeps the paths that stand out of the noise. Printed,
# the result is a table, with one standard error after each ±. The *residual* is the share of the matrix's power that
# the paths leave unexplained, and should be near your noise level. If the scattering is rich, the arrays are
# uncalibrated or the axes are wrong, a warning follows the table.

# %%
bs, ms = (Array(side, spacing=spacing) for side in block.shape)  # two lines
paths = estimate(block, sounding=Sounding(bs, ms))  # strongest first
print(paths)

# %% tags=["hide-input"]
# Draw the spectrum
_, panel = plt.subplots(figsize=(6, 5), layout="constrained")
draw_spectrum(panel, block, paths, Path(file).name)
plt.show()

# %% [markdown]
# **What to see.** The power that a pair of beams collects in each pair of directions, with a ring at each estimated
# path. Each ring should sit on a peak. The streaks through a peak are its sidelobes, and not more paths. From a
# terminal, this does the same for every matrix of the stack:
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
# Other people use others. Each of these is still a sum of such terms, one for each plane wave, so
# **the residual cannot warn you**:
#
# - **Transposed**, with the MS as rows. Swapping $m$ and $n$ swaps the two angles, and since their signs differ, it
#   mirrors both.
# - **Conjugated**, from the opposite sign of phase. Both angles are mirrored.
# - **Built with no conjugate at the MS**, as $\mathbf{a}_\mathrm{BS}\mathbf{a}_\mathrm{MS}^T$. Only the AoD is mirrored.
#
# You need one fact from outside the file, such as the direction of the line of sight. Say you know that the strongest
# path arrives at +25° and leaves at +50°. Here is what each mix-up reports.

# %%
H = truth.channel(16, 16)
mixed_up = {
    "as we define it": H,
    "transposed": H.T,  # the MS as rows
    "conjugated": H.conj(),  # the phase turns the other way
    "no conjugate at the MS": Paths(truth.aoa, -truth.aod, truth.gains).channel(16, 16),
}

# %% tags=["hide-input"]
# Draw what each mix-up reports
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
# **What to see.** One channel, stored in four ways. Only in the first does the largest ring land on the star.
#
# ## Mend it
#
# | You expect (AoA, AoD) and see | The matrix is | Mend |
# | --- | --- | --- |
# | (-AoD, -AoA) | transposed | `block.T`, or swap the two numbers of `--axes` |
# | (-AoA, -AoD) | conjugated | `block.conj()`, or `--mirror aoa,aod` |
# | (AoA, -AoD) | built with no conjugate at the MS | negate the AoDs of the answer, or `--mirror aod` |
# | (AoD, AoA) | both transposed and conjugated | `block.conj().T`, or both of the first two mends |
#
# If the two ends have different numbers of antennas, the shape alone gives a transpose away. Reversing the columns also
# mends the third, but it moves the phase reference to the last antenna, and so turns the gains. Merely swapping the
# answer's two angles does not mend a transpose, for it leaves them mirrored.


# %%
mended = {
    "transposed": estimate(mixed_up["transposed"].T),
    "conjugated": estimate(mixed_up["conjugated"].conj()),
}
mirrored = estimate(mixed_up["no conjugate at the MS"])
mended["no conjugate at the MS"] = Paths(mirrored.aoa, -mirrored.aod, mirrored.gains)

# %% tags=["hide-input"]
# Check each mend
for name, each in mended.items():
    agree(
        f"{name}: the mend gives the true paths",
        [each.aoa, each.aod, each.gains],
        [truth.aoa, truth.aod, truth.gains],
    )
differ(
    "swapping the answer's AoAs and AoDs mends a transposed matrix",
    estimate(H.T).aod,
    truth.aoa,
)

# %% [markdown]
# ## A recipe for each kind of file
#
# From here on we use the command, as you would in a terminal. The helper `run` prints what you would see there, shows
# the picture if one was asked for, and hands back the paths so that `check` can hold them against the truth.
#
# Get into one habit: **read the lines that start with `read:` and `assumed:`**. They say what each axis was taken for,
# and they are the only defence against a mistake that fits well.


# %% tags=["hide-input"]
# Define `run`, `check` and `noisy`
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


rng = np.random.default_rng(1)


def noisy(data: np.ndarray) -> np.ndarray:
    """Add noise 30 dB below the data."""
    return data + complex_normal(rng, data.shape, 1e-3 * np.mean(np.abs(data) ** 2))


# %% [markdown]
# ### MATLAB: a struct, with the two parts apart
#
# Instruments often save the real and the imaginary part separately, as I and Q, and MATLAB users like to keep things in
# a *struct*, a variable with named fields. A dot reaches into it. What if we forget Q? A cosine is the sum of two
# opposite complex waves, so every path should come back as twins, at plus and minus its angles.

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
check(run("lab.mat --var data.I --imag data.Q --plot lab.png"), truth)

# %% [markdown]
# **What to see.** With both parts the twins are gone: three rings on three peaks.
#
# ### DeepMIMO: panels and subcarriers
#
# DeepMIMO is a public set of ray-traced channels, and Sionna is a simulator with a ray tracer. Both go beyond our lines
# of antennas and our one frequency.
#
# A **panel**, or planar array, has rows and columns of antennas. It tells up from down as well as left from right, so a
# direction takes two angles: the **azimuth** sideways, and the **elevation** upwards. **Subcarriers** are many evenly
# spaced frequencies that are sent at once, a method called OFDM. A path's **delay**, the time that it takes, turns its
# phase by a fixed increment from each subcarrier to the next, so it can be found as an angle is.
#
# [Notebook 19](19_any_sounding.ipynb) derives both. A file brings a question of its own. A panel is a grid, but a file
# lists its elements in one line, and tools do not agree on the order.

# %% tags=["hide-input"]
# Draw the two orders of a panel's elements
soundings.numbering(8, 4)

# %% [markdown]
# **What to see.** The same 32 antennas, numbered in two ways. Element 1 lies beside element 0 in one, and below it in
# the other. Read one as the other, and the phase increment along a row is taken for that down a column.
#
# We build one link by hand in DeepMIMO's layout: (link, MS, BS, subcarrier), elements numbered along each row from the
# bottom, and the same sign of phase at both ends.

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
# First the newcomer's mistake: we say nothing about the panels. Read as one long line, a panel's phase jumps at the
# start of each row, and it takes many false paths to draw those jumps. The command notices that a panel needs fewer.

# %%
found = run(
    "deepmimo.npy --axes 2,1 --subcarriers 3 --subcarrier-spacing 480e3 --paths 4"
)

# %%
panels = "--bs 8x4 --ms 3x2 --subcarrier-spacing 480e3"
check(
    run(
        f"deepmimo.npy --convention deepmimo --axes 2,1 --subcarriers 3 "
        f"{panels} --plot deepmimo.png"
    ),
    rays,
)

# %% [markdown]
# **What to see.** Above, each end's azimuth against delay. Below, what each panel sees, as a camera would. The small MS
# panel has a very wide beam. Its rings are still right, because the delays and the BS have already told the paths
# apart.
#
# ### Sionna: the same rays, stored differently
#
# Sionna's `paths.cfr()` has six axes: (receiver, its antennas, transmitter, its antennas, time, subcarrier). It numbers
# elements down each column from the top, and counts frequency from the middle subcarrier. Like DeepMIMO, it has the
# same sign of phase at both ends. `--convention sionna` allows for all three. By default Sionna also shifts the delays so that the first ray has 0. Nothing can undo that,
# so expect delays of 0, 270 and 650 ns.

# %% tags=["hide-input"]
# Store the rays as Sionna would
shifted = rays.delays - rays.delays.min()
# The column and the row of each element, at the BS and at the MS
places = (m // 4, -(m % 4)), (n // 2, -(n % 2))
sionna = tool_channel(*places, shifted, hertz - hertz[24])
np.save(folder / "sionna.npy", sionna[None, :, None, :, None])

# %%
found = run(
    f"sionna.npy --convention sionna --axes 3,1 --subcarriers 5 "
    f"{panels} --plot sionna.png"
)
check(found, Paths(**vars(rays) | {"delays": shifted}))

# %% [markdown]
# **What to see.** The same picture as DeepMIMO's, moved 150 ns to the left.
#
# ### Wi-Fi: packets with holes in them
#
# A Wi-Fi card can report its *channel state information* (CSI) for every packet. Some OFDM subcarriers carry nothing:
# those at the band's edges and at its centre. Tools store these *null* subcarriers as NaN or as zero. A zero is not a
# measurement of zero, so the command leaves them out, and says so.

# %%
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
check(
    run(
        "wifi.mat --axes 2,3 --subcarriers 1 --subcarrier-spacing 312.5e3 "
        "--plot wifi.png"
    ),
    room,
)

# %% [markdown]
# **What to see.** Angle against delay at each end, for the first packet. A real card is less kind. Its clock adds an
# unknown delay to each packet, so trust only differences of delays. Each of its radios adds a phase of its own, which
# you must calibrate away before the angles mean anything: [notebook 23](23_measured_data.ipynb) shows how.
#
# ### A beam sweep
#
# Millimetre-wave hardware rarely lets you see single antennas. It points a *beam* at each end, a list of weights for
# the antennas, and records one number for each pair of beams. With the BS's beams as the columns of a *combiner*
# $\mathbf{W}$ and the MS's as those of a *precoder* $\mathbf{F}$, the file holds
# $\mathbf{Y} = \mathbf{W}^H\mathbf{H}\mathbf{F}$. Save the beams in the same file, and name them.

# %%
# random phase shifts
W, F = (
    np.exp(2j * np.pi * rng.random((32, 16))),
    np.exp(2j * np.pi * rng.random((16, 12))),
)
np.savez(
    folder / "sweep.npz", Y=noisy(W.conj().T @ truth.channel(32, 16) @ F), W=W, F=F
)
check(run("sweep.npz --var Y --combiner W --precoder F --plot sweep.png"), truth)

# %% [markdown]
# **What to see.** The same map of power, for the sweep. Random beams have high sidelobes, and the weakest path is hard to tell from
# them by eye. The fit finds it once the stronger two have been subtracted.
#
# ### Two polarisations
#
# Many panels have two antennas at each place, one for each *polarisation*, the direction in which the field swings.
# Both see the same angles, with different gains. Each antenna has a connection of its own, a *port*, and so a row of
# its own in the file.

# %% tags=["hide-input"]
# Draw eight places with two ports each
soundings.polarisations(8)

# %% [markdown]
# **What to see.** Ports 0 and 1 are neighbours in the file, but no distance apart on the panel.
#
# Sixteen such ports are eight places, and reading them as sixteen places splits each path in two, both with a wrong
# AoA. The cure is one line of NumPy: keep one polarisation.

# %%
# the other polarisation's gains
crossed = Paths(truth.aoa, truth.aod, [0.7j, -0.4, 0.2])
ports = noisy(
    np.stack([truth.channel(8, 8), crossed.channel(8, 8)], axis=1).reshape(16, 8)
)
np.save(folder / "both.npy", ports)
found = run("both.npy --method ml")

# %%
# ports[:8] if the file has all of one polarisation first
np.save(folder / "one.npy", ports[::2])
check(run("one.npy --plot one.png"), truth)

# %% [markdown]
# **What to see.** One polarisation, and the three true paths.
#
# ### A list of paths
#
# Sometimes the file is already the answer: a table of angles, delays and powers from a ray tracer. There is nothing to
# estimate, and the command says so. But you can go the other way, and ask what an array of your choice would make of
# those paths. A `Sounding` can hold subcarriers and beams too, and its `response` is the data that some paths would
# give.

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
check(run("made.npy --subcarriers 2 --subcarrier-spacing 1e6 --plot made.png"), listed)

# %% [markdown]
# **What to see.** The table's three rows, as 16 antennas and 32 subcarriers see them.
#
# ## What we learnt
#
# A file does not say what its axes mean, so you must, and the command repeats it back to you. Some misreadings leave a
# trace, such as twins or a crowd of false paths, and get a warning. A mirror leaves none. A small residual says that
# the data is a few plane waves. It does not say that your convention is ours, so check one path that you know.
# [The manual](../docs/your-own-data.md) lists every flag and warning, and [the recipes](../docs/recipes.md) cover more
# kinds of file.
#
# **Try this**
#
# 1. Set `spacing` to 0.4. The fit stays as good, so what happens to the angles?
# 2. Estimate every matrix of the stack, and plot the strongest AoA against its index. How steady is it?
# 3. Read `sionna.npy` with `--order columns` in place of `--convention sionna`. Which of the four angles change sign,
#    and does the residual notice?
# 4. Read `made.npy` with `--axes 0,2` and no subcarriers. Can you work out the "AoDs" from the delays?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
closer = estimate(truth.channel(16, 16), spacing=0.4)
agree("the sines grow by 0.5 / 0.4", np.sin(closer.aoa), 1.25 * np.sin(truth.aoa))
say(f"""
**Answer 1.** The data fixes only the phase increment, 2π times the spacing times the sine of the angle. If we assume 0.4
where the truth is 0.5, every sine must grow by 0.5 / 0.4 to keep that product. So 25° becomes
{np.degrees(closer.aoa[0]):.1f}°. The fitted waves are the same, so nothing warns you.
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
error, which is {np.degrees(estimate(repeats[0], method="ml").aoa_std[0]):.4f}°. It scatters by {strongest.std(ddof=1):.4f}°. In a real
stack, a drift well beyond the standard error is motion, or the radios' phases drifting apart.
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
**Answer 3.** The BS's elevation changes sign, because Sionna counts rows from the top. So does the MS's azimuth, because its
phase has the other sign. The MS's elevation suffers both, and so comes out right. The residual stays at the noise.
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
**Answer 4.** From one subcarrier to the next, a delay τ turns the phase by -2π Δf τ. From one MS antenna to the next,
an AoD φ turns it by -π sin φ. The estimator cannot tell which axis it was given, so it reports sin φ = 2 Δf τ. With
Δf = 1 MHz, the path at 100 ns has a sine of 0.2, and appears at {np.degrees(as_angles.aod[0]):.1f}°.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Beams, planar arrays and OFDM](19_any_sounding.ipynb).
