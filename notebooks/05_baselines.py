# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The baselines: OMP and ACS
#
# A **baseline** is an existing method against which a new one is measured. The paper has two, and describes neither.
# Both come from **compressed sensing**, the art of recovering something sparse from few measurements, and both treat
# the channel as a few points on a **grid** of possible directions.
#
# **OMP**, orthogonal matching pursuit, asks a fixed set of broad questions and works out the answer afterwards.
# **ACS**, adaptive compressed sensing, plays twenty questions, and chooses each beam from the answers so far. What do
# their beams look like, how do they search, and why do they level off?
#
# To take them into your own code, copy [`omp`](../mmwave_lib/reference.py) and [`acs`](../mmwave_lib/reference.py)
# from [the paper in one file](../docs/reference.md).

# %% tags=["hide-input"]
# Imports
import matplotlib.pyplot as plt
import numpy as np

from mmwave_lib import Paths
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.estimators.gains import fit_gains
from mmwave_lib.model.arrays import grid_angles, steering_matrix
from mmwave_lib.model.channel import random_paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.model.training import dft_matrix
from mmwave_lib.schemes.acs import acs
from mmwave_lib.schemes.codebook import codebook
from mmwave_lib.schemes.omp import omp, sounding_beams
from mmwave_lib.study.lesson import agree, differ, find_drawings, say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.trial import Case

find_drawings()
from drawings.beams import SINES, coverage, fans, pattern, wrong_sector_share

rng = np.random.default_rng(0)

# %% [markdown]
# ## What does a beam look like?
#
# A beam is a list of weights $\mathbf{w}$, one for each antenna. A wave from the angle $\theta$ comes through it with
# the power $\lvert \sum_m w_m^\ast e^{jm\pi\sin\theta} \rvert^2$, its **beamforming gain** in that direction. Drawn
# against the angle, this is the **beam pattern**. For weights of unit length, the gain averages to 1 over all sines. So
# a beam cannot create power, only choose where to put it: a **pencil beam**, with all 64 antennas in phase for one
# direction, has a gain of 64 (18 dB) there and very little elsewhere.

# %% tags=["hide-input"]
# Draw one beam of each scheme
# Alt text: Three beam patterns. One antenna has the same gain in all directions, a beam
#   of OMP has broad lobes of low gain, and ACS has a wide sector beam and a narrow one
#   of higher gain.
sounding = sounding_beams(64, n_rf=4, n_beams=48)
stages = codebook(64, 4, 0.5, n_paths=3, branching=4, n_stages=4)
fans(
    np.eye(64)[0],
    sounding.matrix[:, 10],
    [stages[0].beams.matrix[:, 8], stages[1].beams.matrix[:, 33]],
)

# %% [markdown]
# **What to see.** In the first two plots we look down on the array, with broadside at the top. The paper's training
# uses one antenna at a time, which hears all directions equally. OMP's beam has a broad lobe and little gain, and each
# of its 48 beams has its lobes somewhere else. The last plot magnifies a few directions. ACS points: first at a wide
# sector (grey), and then at a narrow one inside it (green), where it has more gain.
#
# ## OMP's beams
#
# This is the scheme of Lee, Gil and Lee (IEEE Trans. Commun., 2016). The mobile (MS) sends 48 beams in turn, and the
# base station (BS) listens on 48, four at a time. That takes $48 \cdot 48 / 4 = 576$ slots and gives
# $\mathbf{Y} = \mathbf{W}^H \mathbf{H} \mathbf{F}$ plus noise.
#
# Which 48? They should be **orthonormal**, that is orthogonal and of unit length, to keep the noise white. And they
# must cover every direction, since a path could be anywhere. The columns of the DFT matrix are orthonormal, but each is
# a pencil beam, and 48 of the 64 leave a quarter of the directions uncovered.
#
# The solution is a **chirp**: a phase that grows as the square of the antenna's index. Its increment from one antenna
# to the next keeps changing, so each stretch of the array points somewhere else, and a pencil beam is smeared over all
# directions. Multiplying every column by the same chirp leaves them orthonormal. We take an irregular set of columns,
# which keeps nearby directions from looking alike. The library's digital stage then mixes them four at a time. That
# changes how each beam looks but not what OMP finds, since the mixing is unitary and so keeps every inner product.

# %%
# OMP's beams, from the library: 64 antennas x 48 beams. Both ends use the same.
W = sounding_beams(64, n_rf=4, n_beams=48).matrix
plain = dft_matrix(64)[:, :48] / 8  # the tempting choice: 48 pencil beams
waves = steering_matrix(grid_angles(1000), range(64))  # a column for each direction

for name, beams in (("plain DFT columns", plain), ("OMP's beams", W)):
    # The gain of all 48 beams together, in each direction
    total = np.sum(abs(beams.conj().T @ waves) ** 2, axis=0)
    print(f"{name}: least gain is {total.min() / total.max():.0%} of the greatest")

# %% tags=["hide-input"]
# Check and draw all 48 beams
# Alt text: The patterns of three sets of 48 beams, above their summed gain. Plain DFT
#   columns leave a hole in a quarter of the directions. Chirped columns and OMP's mixed
#   beams cover all directions.
agree("OMP's beams are orthonormal", W.conj().T @ W, np.eye(48))
coverage(
    {
        "Plain DFT columns": plain,
        "Irregular columns, chirped": np.hstack(sounding.analog),
        "Then mixed in fours: OMP's beams": W,
    }
)

# %% [markdown]
# **What to see.** Each row of the upper plots is one beam, dark where its gain is high. On the left, each is a single
# spot, and the sum below has a hole: a path there would go unheard. In the middle, the chirp has smeared every beam
# thinly over nearly all directions. On the right, mixing gathers each beam into broad lobes, like the one in the first
# picture, but leaves the sum just as it was, level and with no hole.
#
# ## OMP's search
#
# Lay 150 directions at each end, evenly in sine. A path at any of the $150^2$ pairs would leave its own pattern in
# $\mathbf{Y}$, called an **atom**, and the collection of all atoms is the **dictionary**. We want the few atoms that
# add up to $\mathbf{Y}$. Trying every combination is hopeless, so OMP is greedy. It keeps a **residual**, the part of
# $\mathbf{Y}$ not yet explained, and repeats three moves:
#
# 1. **Match.** Find the atom that is most like the residual.
# 2. **Refit** the gains of all the atoms chosen so far, by least squares. This leaves the residual orthogonal to them,
#    hence the name.
# 3. **Subtract** the fit from $\mathbf{Y}$, to get the new residual.
#
# It stops when the residual is no larger than the noise, or at 50 atoms. Here are four passes on three paths, without
# noise. Three passes would leave nothing if the paths were on the grid, but they are not.

# %%
truth = Paths(np.radians([-38, 12, 33]), np.radians([21, -44, 5]), [0.8, 0.5j, -0.3])
H = truth.channel(64, 64)

grid = grid_angles(150)
# 48 x 150: what one end's beams hear of each direction
seen = W.conj().T @ steering_matrix(grid, range(64))
unit = seen / np.linalg.norm(seen, axis=0)  # at equal length, so that the match is fair
Y = W.conj().T @ H @ W

residual, rows, columns, history = Y, [], [], []
for atom in range(1, 5):
    # 1. match all 150 x 150 atoms at once
    likeness = np.abs(unit.conj().T @ residual @ unit)
    row, column = np.unravel_index(likeness.argmax(), likeness.shape)
    rows, columns, history = [*rows, row], [*columns, column], [*history, likeness]
    gains = fit_gains(Y, seen[:, rows], seen[:, columns])  # 2. refit
    residual = Y - seen[:, rows] * gains @ seen[:, columns].conj().T  # 3. subtract
    aoa, aod = np.degrees(grid[[row, column]])
    left = 10 * np.log10(nmse(Y, Y - residual))
    print(f"atom {atom}: AoA {aoa:6.2f}°, AoD {aod:6.2f}°, left {left:.1f} dB")

# %% tags=["hide-input"]
# Check the loop against the library
by_hand = Paths(grid[rows], grid[columns], gains).channel(64, 64)
agree(
    "this loop is the library's OMP",
    omp(Link(H, Hardware(), 0, rng), max_atoms=4).channel(64, 64),
    by_hand,
)
differ(
    "one atom for each path gives the channel",
    omp(Link(H, Hardware(), 0, rng), max_atoms=3).channel(64, 64),
    H,
)

# %% tags=["hide-input"]
# Draw the four passes
# Alt text: Four maps of OMP's match over AoA and AoD. The first three peaks are the
#   three paths, and the fourth lies beside the first path again.
_, panels = plt.subplots(1, 4, figsize=(12, 3.3), sharey=True, layout="constrained")
for atom, (axes, likeness, row, column) in enumerate(
    zip(panels, history, rows, columns, strict=True), start=1
):
    axes.imshow(likeness, origin="lower", extent=(-1, 1, -1, 1), cmap="Blues")
    axes.plot(
        np.sin(grid[column]),
        np.sin(grid[row]),
        "s",
        ms=14,
        mfc="none",
        mec="#E69F00",
        mew=2,
    )
    axes.set(title=f"Atom {atom}: peak {likeness.max():.1f}", xlabel="Sine of the AoD")
panels[0].set_ylabel("Sine of the AoA")
plt.show()

# %% [markdown]
# **What to see.** Each plot shows how like the residual every atom is, on its own scale, and the square marks the
# winner. The first three passes take the three paths, strongest first. The fourth goes back to the first path. That
# path lies between grid points, so its atom did not cancel it, and the remnant needs an atom of its own. A path that is
# **off the grid** costs several atoms.
#
# ## ACS's beams
#
# This is the scheme of Alkhateeb, El Ayach, Leus and Heath (IEEE JSTSP, 2014). It finds a direction as you would find a
# word in a printed dictionary, by narrowing down. Choose a **branching factor** $K$ (`branching` in the code). The
# first **stage** cuts the directions into $K \times L$ **sectors**, $K$ for each of the $L$ paths to be found. Each
# later stage cuts a sector into $K$, so $S$ stages end on a grid of $G = L K^S$ points. The set of beams, one for every
# sector of every stage, is its **codebook**.
#
# A sector's ideal beam is the least-squares answer to "gain 1 inside, 0 outside". The hardware has to build it from 4
# steering vectors with 7-bit phases, one for each RF chain, so wide sectors come out rough. Wide beams also have less
# gain, and the early stages get more power to make up for it. We draw $L = 3$ and $K = 4$.

# %% tags=["hide-input"]
# Draw two neighbouring sectors of each stage
# Alt text: The beams of two neighbouring sectors in three stages of ACS. They are
#   separate in stages 1 and 2, and overlap almost wholly in stage 3.
_, panels = plt.subplots(1, 3, figsize=(12, 3), layout="constrained")
for axes, number in zip(panels, (1, 2, 3), strict=True):
    beams = stages[number - 1].beams.matrix
    n_sectors = beams.shape[1]
    print(
        f"stage {number}: {n_sectors} sectors, mean gain inside a sector {stages[number - 1].gain:.1f}"
    )
    for sector, colour in ((n_sectors // 2, "#009E73"), (n_sectors // 2 + 1, "0.3")):
        axes.plot(SINES, pattern(beams[:, [sector]]), color=colour)
        axes.axvspan(
            2 * sector / n_sectors - 1,
            2 * (sector + 1) / n_sectors - 1,
            color=colour,
            alpha=0.15,
            lw=0,
        )
    axes.set(
        title=f"Stage {number}: two of {n_sectors} sectors",
        xlabel="Sine of the angle",
        xlim=(-0.15, 0.5),
    )
panels[0].set_ylabel("Power gain")
plt.show()

# %% [markdown]
# **What to see.** The shaded bands are two neighbouring sectors, and the curves are their beams. In stage 1 each beam
# covers its band roughly. In stage 2 they are pencil beams. By stage 3 the sectors are narrower than any beam that 64
# antennas can form, so neighbours overlap almost wholly, and the search must choose between nearly equal measurements.
#
# ## ACS's search
#
# Let us code the search for the simplest case: one path, 16 antennas at each end, $K = 2$, and no noise. Four stages
# end on a grid of $2^4 = 16$ directions. The steering vectors of that grid are orthogonal, so the least-squares beam of
# a sector is simply the sum of the steering vectors inside it. We use these ideal beams, without the hardware's
# approximation. Each stage halves the current sector at both ends, measures the four pairs of halves, and keeps the
# strongest pair.

# %%
single = Paths(np.radians([-38]), np.radians([21]), [0.8])
H_small = single.channel(16, 16)
points = grid_angles(16)
# A pencil beam for each grid point, with phase counted from the middle of the array
pencils = steering_matrix(points, np.arange(16) - 7.5)


def sector_beams(sectors: np.ndarray) -> np.ndarray:
    """A beam of unit length for each row of grid indices: 16 antennas x K."""
    beams = pencils[:, sectors].sum(axis=2)
    return beams / np.linalg.norm(beams, axis=0)


at_bs = at_ms = np.arange(16)  # the grid points that are still candidates
for stage in range(1, 5):
    bs_halves, ms_halves = at_bs.reshape(2, -1), at_ms.reshape(2, -1)
    # Eq. (1) for the 2 x 2 pairs of beams
    power = (
        abs(sector_beams(bs_halves).conj().T @ H_small @ sector_beams(ms_halves)) ** 2
    )
    row, column = np.unravel_index(power.argmax(), power.shape)
    at_bs, at_ms = bs_halves[row], ms_halves[column]
    print(f"stage {stage}: power {power.max():.0f}, BS {at_bs}, MS {at_ms}")

aoa, aod = np.degrees(points[[at_bs[0], at_ms[0]]])
print(f"found AoA {aoa:.1f}° and AoD {aod:.1f}°")

# %% tags=["hide-input"]
# Check the search against the nearest grid points, and against the library
nearest = [abs(np.sin(points) - np.sin(a)).argmin() for a in (single.aoa, single.aod)]
agree("the search ends on the nearest grid points", [at_bs[0], at_ms[0]], nearest)
by_library = acs(Link(H_small, Hardware(16, 16), 0, rng), 1, branching=2, n_stages=4)
agree(
    "the library's ACS ends on the same points",
    np.degrees([by_library.aoa[0], by_library.aod[0]]),
    [aoa, aod],
)
differ("the search finds the exact angles", [aoa, aod], [-38, 21])

# %% [markdown]
# The search took 16 measurements, where trying every pair of grid points would take 256. The received power grows over
# the first three stages, because narrower beams have more gain. The search ends on the grid points nearest to the path,
# but on so coarse a grid these are still some degrees from the true -38° and 21°. The path therefore lies on the side
# of the last stage's pencil beams, and not at their peak, which is why the power drops in that stage.
#
# With several paths, ACS runs one such search for each path, strongest first. Every stage then uses $KL$ beams at each
# end, and measures every pair of them. It **projects out** the paths that earlier searches found (it fits and subtracts
# them, as OMP does), because they would otherwise win again. The strongest pair that is left names the winning sector
# at each end.
#
# For the next stage, each end chooses $L$ sectors and splits each into $K$, which makes $KL$ beams again:
#
# 1. The winning sector.
# 2. The sectors of the paths found earlier, so that their gains can be fitted for the subtraction.
# 3. As many of the next-best sectors, the **runners-up**, as there is room for, in case the winner was wrong.
#
# At the end, the gains are fitted to the last stage of every search.
#
# We now run the library's ACS on our three paths. With no noise, a perfect search would end on the grid point nearest
# to each path, at most half a cell away. That is a sharp test. A search that stops one stage early should fail it even
# for the strongest path.


# %%
def cells_off(found: Paths) -> np.ndarray:
    # The grid is even in sine
    miss = np.sin([found.aoa, found.aod]) - np.sin([truth.aoa, truth.aod])
    # Each path's worse angle, in cells of the grid of 3 x 4⁴ points
    return abs(miss).max(axis=0) / (2 / 768)


full, short = (
    acs(Link(H, Hardware(), 0, rng), n_paths=3, branching=4, n_stages=n) for n in (4, 3)
)

# %% tags=["hide-input"]
# Check how far off each search ends
print(f"cells off after four stages: {cells_off(full).round(2)}")
print(f"the strongest path, after three: {cells_off(short)[0]:.2f}")
assert cells_off(full).max() <= 0.5 < cells_off(short)[0]


# %% tags=["hide-input"]
# Eavesdrop on a search at 10 dB, and draw it
# Alt text: The measurements of four stages of ACS, over AoA and AoD. The first stage
#   covers all directions coarsely, and later stages close in on the strongest path.
class Eavesdropper(Link):
    def measure(
        self, *arguments: object, pick: tuple[np.ndarray, np.ndarray]
    ) -> np.ndarray:
        heard.append((pick, super().measure(*arguments, pick=pick)))
        return heard[-1][1]


heard = []
link = Eavesdropper(H, Hardware(), 0.1, rng)
found = acs(link, n_paths=3, branching=4, n_stages=4)
print(f"the three searches take {link.slots} slots")

_, panels = plt.subplots(1, 4, figsize=(12, 3.3), layout="constrained")
for stage, (axes, (pick, measured)) in enumerate(
    zip(panels, heard, strict=False), start=1
):
    picture = np.full((3 * 4**stage,) * 2, np.nan)
    picture[np.ix_(*pick)], peak = np.abs(measured), np.abs(measured).max()
    axes.imshow(
        picture,
        origin="lower",
        extent=(-1, 1, -1, 1),
        cmap="Greens",
        vmin=-0.25 * peak,
        vmax=1.3 * peak,
    )
    axes.plot(np.sin(truth.aod), np.sin(truth.aoa), "ko", ms=12, mfc="none")
    axes.set(title=f"Stage {stage}", xlabel="Sine of the AoD")
    axes.locator_params(nbins=4)
    if stage > 2:
        around = np.array([-1, 1]) * 4 / 4**stage
        axes.set(
            title=f"Stage {stage}, magnified",
            xlim=np.sin(truth.aod[0]) + around,
            ylim=np.sin(truth.aoa[0]) + around,
        )
panels[0].set_ylabel("Sine of the AoA")
plt.show()

# %% [markdown]
# **What to see.** This is the search for the first path, at an SNR of 10 dB. Each green square is one measurement,
# darker when stronger, and the circles are the true paths. Stage 1 looks everywhere, coarsely. Stage 2 looks only at
# the rows and columns that were promising, and white was never measured. The last two plots zoom in on the strongest
# path, as the squares close in on it.
#
# ## Where are the floors?
#
# Raise the SNR and an estimator's error should fall. If it stops falling, it has met a **floor**: an error that does
# not come from noise. ACS answers with one grid point for each path, so it keeps the rounding error however strong the
# signal is. We can predict that floor in three moves.
#
# A path that is off by $\delta$ in sine has a phase error that grows along the array, by $\pi\delta$ at each antenna.
# The fitted gain takes up the error at the middle, and over $N$ antennas what remains has a mean square of
# $\pi^2 \delta^2 N^2 / 12$. Next, rounding to a grid of $G$ points leaves $\delta$ anywhere within $1/G$ of zero, with
# a mean square of $1 / (3G^2)$. Last, a small phase error is a relative error of the same size, and both ends round.
# So, as a ratio,
#
# $$\mathrm{NMSE} \approx \frac{\pi^2 N^2}{18 G^2}.$$
#
# To test this apart from any search, we round the true angles ourselves, to the paper's grid of 320 points.


# %%
def floor(grid_size: int) -> float:
    return np.pi**2 * 64**2 / (18 * grid_size**2)


def rounding_error(paths: Paths, grid_size: int) -> float:
    grid, channel = grid_angles(grid_size), paths.channel(64, 64)
    # Move each angle to the centre of its cell, and then give it the best possible gain
    aoa, aod = (
        grid[((np.sin(angles) + 1) / 2 * grid_size).astype(int)]
        for angles in (paths.aoa, paths.aod)
    )
    gains = fit_gains(
        channel, steering_matrix(aoa, range(64)), steering_matrix(aod, range(64))
    )
    return nmse(channel, Paths(aoa, aod, gains).channel(64, 64))


rounded = np.mean([rounding_error(random_paths(rng, 5), 320) for _ in range(300)])

# %% tags=["hide-input", "show-checks"]
# Check the formula
agree(
    f"rounding to 320 points costs {10 * np.log10(floor(320)):.1f} dB",
    rounded,
    floor(320),
    tolerance=0.1,
)
differ(
    "the floor is half as high, as if only one end were rounded",
    rounded,
    floor(320) / 2,
    at_least=0.5,
)

# %% [markdown]
# OMP is not held to that formula. It can spend several atoms on one path, and their mixture can stand for a direction
# between grid points. Its floor should therefore depend on how many atoms it may use. We keep the grid as it is, and go
# to 40 dB, where noise hardly matters. Each score is eq. (26) over the same 30 random channels of five paths.

# %% tags=["hide-input"]
# Score OMP with three limits on its atoms
limits = [
    Case("omp", 40, options={"max_atoms": n}, variant=f"{n} atoms") for n in (5, 20, 50)
]
floors = Run(trials=30).simulate(limits)  # five paths, as in the paper's Fig. 1a
for row in floors.rows:
    print(f"at most {row.variant:>8}: NMSE {row.mean:.1f} dB")
assert (
    floors.rows[0].ci_low > floors.rows[1].ci_high
    and floors.rows[1].ci_low > floors.rows[2].ci_high
)

# %% [markdown]
# With one atom for each path, OMP is stuck with its grid as ACS is. Each larger allowance takes it further down.
#
# At high SNR, both of our baselines have a lower error than the paper's curves for them.
# [Notebook 21](21_published_baselines.ipynb) finds settings that bring them to the published points.
#
# ## Must a baseline stay on a grid?
#
# No. **Newtonised OMP** (NOMP; Mamandipoor, Ramasamy and Madhow, IEEE Trans. Signal Processing, 2016) uses the grid
# only to detect each path. It then adjusts the angles continuously until the paths fit the measurements best, so it has
# no rounding error and needs only one atom for each path. NOMP was published a year before the paper, which does not
# compare with it. Part I keeps to the paper's two baselines, so its figures rank ESPRIT only against methods that are
# tied to a grid. [Notebook 15](15_fair_comparison.ipynb) adds NOMP, on OMP's pilots, and finds that it is more accurate
# than ESPRIT with the same slots and energy.
#
# ## What we learnt
#
# Both baselines see the whole array, and both are tied to a grid. Our ACS stops at its rounding error, and spends many
# slots to get there. OMP can work round its grid by spending more atoms. The grid is a limit of these two estimators,
# and not of their measurements.
#
# **Try this**
#
# 1. With five paths, give ACS a fourth stage. Does its floor fall by the 12 dB that the formula promises?
# 2. With three paths, set `branching` to 2, and look at the first stage's beams. In what share of the directions does
#    the wrong sector's beam hear a path best?
# 3. Use plain DFT columns for `W`, and put a path in the hole that they leave. How much of it reaches $\mathbf{Y}$?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
deeper = Run(trials=12).simulate(
    [Case("acs", 40, options={"n_stages": n}, variant=str(n)) for n in (3, 4)]
)
three, four = deeper.rows
assert abs(three.median - four.median - 10 * np.log10(floor(320) / floor(1280))) < 2
say(f"""
**Answer 1.** Nearly. A fourth stage makes the grid four times finer, and the formula
goes as its square: a factor of 16, or 12 dB. Over 12 trials at 40 dB the median falls
from {three.median:.1f} to {four.median:.1f} dB, and the mean from {three.mean:.1f} to
{four.mean:.1f} dB. It takes {four.pilots:,} slots in place of {three.pilots:,}.
""")


# %% [markdown] tags=["answer"]
# ### Answer 2


# %% tags=["answer", "hide-cell"]
# Answer 2
def misled(branching: int, n_stages: int) -> float:
    first_stage = codebook(64, 4, 0.5, 3, branching, n_stages)[0]
    return wrong_sector_share(first_stage.beams.matrix)


wide, narrow = misled(2, 6), misled(4, 3)  # both end on a grid of 192 points
assert wide > 0.05 > narrow
say(f"""
**Answer 2.** In {wide:.0%} of them, against {narrow:.0%} with `branching=4`. There are
now only six sectors, each about eleven beamwidths wide, and four RF chains can form
only four pencil beams. So each beam has gaps inside its own sector. A path that falls
in a gap can come through another beam more strongly, and the search then sets off the
wrong way, even with no noise.
""")

# %% [markdown] tags=["answer"]
# ### Answer 3

# %% tags=["answer", "hide-cell"]
# Answer 3
# Both sines are between 0 and 0.5
hidden = Paths(np.radians([12]), np.radians([16]), [1]).channel(64, 64)
in_the_hole, chirped = (
    np.linalg.norm(w.conj().T @ hidden @ w) ** 2 / np.linalg.norm(hidden) ** 2
    for w in (plain, W)
)
assert in_the_hole < chirped / 100
agree(
    "OMP's beams catch their share, (48/64)²", chirped, (48 / 64) ** 2, tolerance=0.15
)
say(f"""
**Answer 3.** With both ends in the hole, {in_the_hole:.2%} of its energy, against
{chirped:.0%} with the chirped beams. That is like losing
{10 * np.log10(chirped / in_the_hole):.0f} dB of SNR for this path. The little that
arrives comes through the pencil beams' sidelobes, the small ripples beside their main
peaks. No search can make up for a measurement that was never made.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Pilot overhead and complexity](06_pilots_and_complexity.ipynb).
