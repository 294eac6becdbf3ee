# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # How do the two baselines work?
#
# The paper compares itself with two schemes from compressed sensing, and describes neither. Both treat the channel as a
# few points on a grid of directions. **OMP** asks a fixed set of broad questions and works out the answer afterwards.
# **ACS** plays twenty questions, choosing each beam from the answers so far. What do their beams look like, how do they
# search, and why do they level off?

# %%
import matplotlib.pyplot as plt
import numpy as np

from mmwave_lib import Paths
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.estimators.acs import acs
from mmwave_lib.estimators.codebook import codebook
from mmwave_lib.estimators.gains import fit_gains
from mmwave_lib.estimators.omp import omp, sounding_beams
from mmwave_lib.model.arrays import grid_angles, steering_matrix
from mmwave_lib.model.channel import random_paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.model.training import dft_matrix
from mmwave_lib.study.data import published_points
from mmwave_lib.study.lesson import agree, differ, say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.plots import draw_curves
from mmwave_lib.study.trial import Case

rng = np.random.default_rng(0)
truth = Paths(np.radians([-38, 12, 33]), np.radians([21, -44, 5]), [0.8, 0.5j, -0.3])
H = truth.channel(64, 64)
sines = np.linspace(-1, 1, 1001)


def pattern(beams: np.ndarray) -> np.ndarray:
    """The power gain of each beam in each direction."""
    return np.abs(steering_matrix(np.arcsin(sines), range(64)).T @ beams.conj()) ** 2


# %% [markdown]
# ## OMP's beams
#
# This is the scheme of Lee, Gil and Lee (IEEE Trans. Commun., 2016). The MS sends 48 beams in turn, and the BS listens
# on 48, four at a time. That takes $48 \cdot 48 / 4 = 576$ slots and gives
# $\mathbf{Y} = \mathbf{W}^H \mathbf{H} \mathbf{F}$ plus noise.
#
# The beams must be orthonormal, to keep the noise white, and must light every direction. DFT columns are orthonormal,
# but 48 of the 64 leave a quarter of the directions dark. Multiplying them by a chirp keeps them orthonormal and smears
# each across the whole sky. The baseband stage then mixes them four at a time. We take an irregular set of columns,
# which keeps nearby directions from looking alike.

# %%
W = sounding_beams(64, n_rf=4, n_beams=48).matrix
agree("the beams are orthonormal", W.conj().T @ W, np.eye(48))

_, panels = plt.subplots(1, 2, figsize=(11, 3.2), sharey=True, layout="constrained")
for axes, (title, beams) in zip(
    panels, (("Plain DFT columns", dft_matrix(64)[:, :48] / 8), ("Chirped", W)), strict=True
):
    total = pattern(beams).sum(axis=1)
    print(f"{title}: the darkest direction gets {total.min() / total.max():.0%} of the brightest's power")
    axes.plot(sines, total, color="#E69F00", label="All 48 together")
    axes.plot(sines, pattern(beams)[:, 10], color="0.3", linewidth=1, label="One beam")
    axes.set(title=title, xlabel="Sine of the angle")
panels[0].set_ylabel("Power gain")
panels[1].legend(loc="center right")
plt.show()

# %% [markdown]
# ## OMP's search
#
# Lay 150 directions at each end, evenly in sine. Each of the $150^2$ pairs would leave its own pattern in $\mathbf{Y}$,
# called an *atom*. Orthogonal matching pursuit repeats three moves: find the atom that is most like the residual, refit
# all the chosen atoms by least squares, and subtract the fit. It stops when the residual is no larger than the noise,
# or at 50 atoms.
#
# Here is that loop, without noise. Watch the scale: a path that lies between grid points leaves a remnant, which costs
# more atoms.

# %%
grid = grid_angles(150)
seen = W.conj().T @ steering_matrix(grid, range(64))
unit = seen / np.linalg.norm(seen, axis=0)
Y = W.conj().T @ H @ W

residual, rows, columns = Y, [], []
_, panels = plt.subplots(1, 4, figsize=(12, 3.3), sharey=True, layout="constrained")
for axes in panels:
    likeness = np.abs(unit.conj().T @ residual @ unit)
    row, column = np.unravel_index(likeness.argmax(), likeness.shape)
    axes.imshow(likeness, origin="lower", extent=(-1, 1, -1, 1), cmap="Blues")
    axes.plot(np.sin(grid[column]), np.sin(grid[row]), "s", ms=14, mfc="none", mec="#E69F00", mew=2)
    axes.set(title=f"Atom {len(rows) + 1}: peak {likeness.max():.1f}", xlabel="Sine of the AoD")
    rows.append(row)
    columns.append(column)
    gains = fit_gains(Y, seen[:, rows], seen[:, columns])
    residual = Y - seen[:, rows] * gains @ seen[:, columns].conj().T
    print(
        f"atom {len(rows)}: AoA {np.degrees(grid[row]):6.2f}°, AoD {np.degrees(grid[column]):6.2f}°, left {10 * np.log10(nmse(Y, Y - residual)):.1f} dB"
    )
panels[0].set_ylabel("Sine of the AoA")
plt.show()

by_hand = Paths(grid[rows], grid[columns], gains).channel(64, 64)
agree("this loop is the library's OMP", omp(Link(H, Hardware(), 0, rng), max_atoms=4).channel(64, 64), by_hand)
differ("one atom for each path gives the channel", omp(Link(H, Hardware(), 0, rng), max_atoms=3).channel(64, 64), H)

# %% [markdown]
# ## ACS's beams
#
# This is the adaptive compressed sensing of Alkhateeb, El Ayach, Leus and Heath (IEEE JSTSP, 2014). It cuts the
# directions into $KL$ sectors, then cuts a sector into $K$, and so on for $S$ stages, down to a grid of $G = L K^S$
# points.
#
# A sector's ideal beam is the least-squares answer to "gain 1 inside, 0 outside". The hardware has to build it from 4
# steering vectors with 7-bit phases, one for each RF chain, so wide sectors come out rough. Wide beams also have less
# gain, and the early stages get more power to make up for it. We draw $L = 3$ and $K = 4$.

# %%
stages = codebook(64, 4, 0.5, n_paths=3, branching=4, n_stages=4)
_, panels = plt.subplots(1, 3, figsize=(12, 3), layout="constrained")
for axes, number in zip(panels, (1, 2, 3), strict=True):
    beams = stages[number - 1].beams.matrix
    n_sectors = beams.shape[1]
    print(f"stage {number}: {n_sectors} sectors, mean gain inside a sector {stages[number - 1].gain:.1f}")
    for sector, colour in ((n_sectors // 2, "#009E73"), (n_sectors // 2 + 1, "0.3")):
        axes.plot(sines, pattern(beams)[:, sector], color=colour)
        axes.axvspan(2 * sector / n_sectors - 1, 2 * (sector + 1) / n_sectors - 1, color=colour, alpha=0.15, lw=0)
    axes.set(title=f"Stage {number}: two of {n_sectors} sectors", xlabel="Sine of the angle", xlim=(-0.15, 0.5))
panels[0].set_ylabel("Power gain")
plt.show()

# %% [markdown]
# ## ACS's search
#
# Each stage measures $KL \times KL$ pairs of sectors, and the next stage looks inside the strongest pair. The other
# places in the list go to the sectors of paths already found, which are projected out, and then to the runners-up.
# There is one whole search for each path. At the end, the gains are fitted to the last stage of every search.
#
# We eavesdrop on the link to draw the first search. Each square is one measurement, and the circles are the true paths.


# %%
class Eavesdropper(Link):
    def measure(self, *arguments: object, pick: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        heard.append((pick, super().measure(*arguments, pick=pick)))
        return heard[-1][1]


heard = []
link = Eavesdropper(H, Hardware(), 0.1, rng)
found = acs(link, n_paths=3, branching=4, n_stages=4)
print(f"{link.slots} slots; AoAs {np.degrees(found.aoa).round(1)}, AoDs {np.degrees(found.aod).round(1)}")
agree("ACS finds the paths to within its grid", [found.aoa, found.aod], [truth.aoa, truth.aod], tolerance=0.03)

_, panels = plt.subplots(1, 4, figsize=(12, 3.3), layout="constrained")
for stage, (axes, (pick, measured)) in enumerate(zip(panels, heard, strict=False), start=1):
    picture = np.full((3 * 4**stage,) * 2, np.nan)
    picture[np.ix_(*pick)] = np.abs(measured)
    axes.imshow(picture, origin="lower", extent=(-1, 1, -1, 1), cmap="Greens", vmin=-0.25 * np.abs(measured).max())
    axes.plot(np.sin(truth.aod), np.sin(truth.aoa), "ko", ms=12, mfc="none")
    axes.set(title=f"Stage {stage}", xlabel="Sine of the AoD")
    if stage > 2:
        around = np.array([-1, 1]) * 4 / 4**stage
        axes.set(
            title=f"Stage {stage}, magnified", xlim=np.sin(truth.aod[0]) + around, ylim=np.sin(truth.aoa[0]) + around
        )
panels[0].set_ylabel("Sine of the AoA")
plt.show()

# %% [markdown]
# We count ACS's slots as its authors and the paper do, with the BS listening on four sector beams at once. That is
# generous. Each beam is one that the hardware can form, but it takes all four RF chains to form it. A strict count
# would be up to four times higher.
#
# ## Where are the floors?
#
# ACS answers with one grid point for each path, so it keeps the rounding error however strong the signal is. A path
# that is off by $\delta$ in sine has a phase error that grows along the array, with a mean square of
# $\pi^2 \delta^2 N^2 / 12$ about the middle. Rounding to a grid of $G$ points gives $\delta$ a mean square of
# $1 / 3G^2$. Both ends round, and so
#
# $$\mathrm{NMSE} \approx \frac{\pi^2 N^2}{18 G^2}.$$
#
# OMP can spend several atoms on one path, and interpolate between grid points. Its floor should depend on how many
# atoms it may use.


# %%
def floor(grid_size: int) -> float:
    return np.pi**2 * 64**2 / (18 * grid_size**2)


def rounding_error(paths: Paths, grid_size: int) -> float:
    grid, channel = grid_angles(grid_size), paths.channel(64, 64)
    aoa, aod = (grid[((np.sin(angles) + 1) / 2 * grid_size).astype(int)] for angles in (paths.aoa, paths.aod))
    gains = fit_gains(channel, steering_matrix(aoa, range(64)), steering_matrix(aod, range(64)))
    return nmse(channel, Paths(aoa, aod, gains).channel(64, 64))


rounded = np.mean([rounding_error(random_paths(rng, 5), 320) for _ in range(300)])
agree(f"rounding to 320 points costs {10 * np.log10(floor(320)):.1f} dB", rounded, floor(320), tolerance=0.1)

snrs = [0, 10, 20, 30, 40]
cases = [Case("omp", snr, options={"max_atoms": n}, variant=f"{n} atoms") for n in (5, 20, 50) for snr in snrs]
results = Run(trials=30).simulate(cases + [Case(scheme, snr) for scheme in ("acs", "esprit") for snr in snrs])
print(results.table())

_, axes = plt.subplots(figsize=(6.5, 5.4), layout="constrained")
draw_curves(axes, results)
axes.axhline(10 * np.log10(floor(320)), color="0.3", linewidth=0.8)
axes.text(40, 10 * np.log10(floor(320)) + 0.6, "Rounding to ACS's grid", ha="right", fontsize=8)
plt.show()

published = published_points("fig1a")
at_20 = {n: results.one("omp", snr_db=20, variant=f"{n} atoms").mean for n in (20, 50)}
say(f"""
At 20 dB, the published OMP has stalled at {published["omp", 4][20]} dB. Ours gives {at_20[20]:.1f} dB with 20 atoms, and
{at_20[50]:.1f} dB with the 50 that the paper states. The published floor thus looks like that of a search that stops
early. Our ACS reaches {results.one("acs", snr_db=20).mean:.1f} dB, close to the rounding limit, against a published
{published["acs", 4][20]} dB. What separates a search from that limit is paths that it loses on the way down.
Ours centres its beams on the middle of the array, which keeps them flat across a sector. It also projects out all the
earlier paths jointly, and keeps the runners-up in view.
""")

# %% [markdown]
# We could not run the programs behind the published baseline curves, so these are likely explanations and not proofs.
#
# ## What we learnt
#
# Both baselines see the whole array, and both are tied to a grid. ACS stops at its rounding error, and spends many
# slots to get there. OMP's floor is set by its number of atoms more than by its grid. The
# [next notebook](06_pilots_and_complexity.ipynb) counts what each scheme costs.
#
# **Try this**
#
# 1. Give ACS a fourth stage. Does its floor fall by the 12 dB that the formula promises?
# 2. Set `branching` to 2. Look at the first stage's beams: which directions can the search no longer find?
# 3. Run the loop above with plain DFT columns for `W`, and put a path in the dark region.
