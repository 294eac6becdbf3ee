# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A fair comparison: equal slots and energy
#
# The paper's comparison leaves two questions open. First, both of its baselines choose their angles from a grid, while
# ESPRIT does not. Would ESPRIT also beat a baseline that has no grid? Second, the schemes have different budgets.
# ESPRIT sends fewer pilot slots than its baselines, which is a handicap, but it seems to send four times their energy
# in each slot ([notebook 07](07_fig1_nmse.ipynb#What-does-each-scheme-spend?)), which is an advantage. Which scheme
# wins when the budgets are equal?
#
# This chapter is our own work. It introduces a stronger baseline and two more schemes of ours, and then compares all
# the schemes with the same number of slots and the same total energy. The plots that average many trials show stored
# results, which `mmwave-esprit reproduce fair` simulates again.

# %% tags=["parameters", "hide-input"]
# The size of the run
trials = 2
seed = 0
jobs = 1
out = None
scheduler = None

# %% tags=["hide-input"]
# Imports
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from mmwave_lib import Paths
from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.model.channel import random_paths
from mmwave_lib.model.link import Beams, Hardware, Link
from mmwave_lib.schemes.omp import sounding_beams
from mmwave_lib.study.data import published_points
from mmwave_lib.study.lesson import agree, differ, find_drawings, say
from mmwave_lib.study.montecarlo import Run, paired
from mmwave_lib.study.paper import paper_cases
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.results import Results
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## What if OMP leaves its grid?
#
# Orthogonal matching pursuit (OMP) can place a path only at a point of its grid. A true path lies between the points,
# so OMP needs several grid points to approximate it, and each of them also picks up noise
# ([notebook 05](05_baselines.ipynb#Where-are-the-floors?)). **Newtonised OMP (NOMP)** removes this limit. Mamandipoor,
# Ramasamy and Madhow published it in 2016, a year before the paper. It repeats four steps:
#
# 1. **Detect.** Find the grid point that explains the most energy in the residual, as OMP does.
# 2. **Refine the new path.** Move its angles off the grid by Newton's method, to where it explains the most energy.
# 3. **Refine all paths.** Do the same for each path in turn, while the others are held fixed.
# 4. **Fit the gains** of all the paths by least squares.
#
# NOMP stops when the highest peak in the residual is below a threshold that noise alone rarely reaches. It therefore
# does not need to be told the number of paths.
#
# Our scheme `"nomp"` sends exactly the pilots of OMP, and estimates with the maximum-likelihood (ML) search of
# [notebook 13](13_bound_and_ml.ipynb#How-do-we-leave-the-grid?). That search has the same structure as the published
# NOMP and minimises the same squared error, but it differs in three details. It replaces steps 2 to 4 by Gauss-Newton
# steps that move all the paths at once. It removes a path that later paths have made redundant. And it uses the
# threshold of [notebook 13a](13a_errors_and_order.ipynb#Where-should-the-threshold-lie?). To see whether these details
# matter, the folded cell below implements the four steps as listed, and gives both programs the same measurements.

# %% tags=["lesson", "hide-input"]
# Implement the four steps, and compare them with the library
combiner, precoder = sounding_beams(64, 4, 40), sounding_beams(64, 2, 30)
m = np.arange(64) - 31.5  # antennas, numbered from the middle
grid = np.linspace(-np.pi, np.pi, 4 * 64, endpoint=False)  # of phase increments
waves = np.exp(1j * np.outer(m, grid))
at_bs, at_ms = combiner.matrix.conj().T @ waves, precoder.matrix.T @ waves
energies = np.outer(*(np.sum(abs(end) ** 2, axis=0) for end in (at_bs, at_ms)))


def atom(path: np.ndarray, orders: np.ndarray | tuple = (0, 0)) -> np.ndarray:
    """What a path with these two phase increments gives, or a derivative of that."""
    a, b = ((1j * m) ** orders[end] * np.exp(1j * m * path[end]) for end in (0, 1))
    return np.outer(combiner.matrix.conj().T @ a, precoder.matrix.T @ b).ravel()


def gain(path: np.ndarray, data: np.ndarray) -> complex:
    x = atom(path)
    return np.vdot(x, data) / np.vdot(x, x)


def newton(path: np.ndarray, data: np.ndarray) -> np.ndarray:
    """One Newton step on the squared error of one path. It is kept only if it helps."""
    g, unit = gain(path, data), np.eye(2, dtype=int)
    error = data - g * atom(path)
    first = np.array([g * atom(path, i) for i in unit])
    second = np.array([[g * atom(path, i + k) for k in unit] for i in unit])
    curvature = (first.conj() @ first.T - second @ error.conj()).real
    moved = path + np.linalg.solve(curvature, (first @ error.conj()).real)
    new_error = data - gain(moved, data) * atom(moved)
    return moved if np.linalg.norm(new_error) < np.linalg.norm(error) else path


def four_steps(Y: np.ndarray, noise_var: float) -> np.ndarray:
    """The channel that NOMP estimates from the measurements Y."""
    paths, gains, residual = [], [], Y.ravel()
    # On 64 x 64 independent grid points, noise passes this once in a hundred times.
    threshold = noise_var * np.log(64**2 / 0.01)
    while True:
        matched = at_bs.conj().T @ residual.reshape(Y.shape) @ at_ms.conj()
        explained = abs(matched) ** 2 / energies
        if explained[::4, ::4].max() < threshold:
            break
        paths.append(grid[list(np.unravel_index(explained.argmax(), explained.shape))])
        gains = [*gains, 0]
        for k in [-1, *3 * list(range(len(paths)))]:  # the new path, then three cycles
            data = residual + gains[k] * atom(paths[k])
            paths[k] = newton(paths[k], data)
            gains[k] = gain(paths[k], data)
            residual = data - gains[k] * atom(paths[k])
        atoms = np.transpose([atom(path) for path in paths])
        gains = np.linalg.lstsq(atoms, Y.ravel(), rcond=None)[0]
        residual = Y.ravel() - atoms @ gains
    a, b = (np.exp(1j * np.outer(m, end)) for end in np.transpose(paths))
    return (a * gains) @ b.T


errors = []
for k in range(20):
    H = random_paths(np.random.default_rng(k), 5).channel(64, 64)
    one, twin = (Link(H, Hardware(), 0.1, np.random.default_rng(k)) for _ in range(2))
    Y = one.measure(combiner, precoder, 2 * np.eye(30, dtype=complex)) / 2
    found = SCHEMES["nomp"].run(twin, 0, n_beams=(40, 30), energy=4)
    errors.append([nmse(H, four_steps(Y, 0.1 / 4)), nmse(H, found.channel(64, 64))])
as_listed, by_library = 10 * np.log10(np.mean(errors, axis=0))
assert abs(as_listed - by_library) < 0.3
say(f"""
Over 20 channels of five paths, with 300 slots at an SNR of 10 dB, the four steps give an NMSE of {as_listed:.1f} dB and
the library gives {by_library:.1f} dB. The three details make no measurable difference here, so we use the library's
search as our NOMP.
""")

# %% [markdown]
# ## Does ESPRIT still win in Fig. 1a?
#
# We repeat the paper's Fig. 1a with two more curves. One is NOMP on OMP's budget, which is 576 slots with a total
# energy of 576. The other is OMP with 512 grid points at each end in place of 150, which shows whether a finer grid is
# enough.


# %% tags=["hide-input"]
# Simulate Fig. 1a with NOMP, and with a finer grid
# Alt text: NMSE against SNR for the schemes of Fig. 1a, for OMP on a finer grid and for NOMP. NOMP has the lowest error
#   at every SNR, and runs parallel to ESPRIT.
def lead(
    table: Results, first: str, second: str, **where: object
) -> tuple[float, float, float]:
    """By how many dB `first` is ahead of `second`, and the 95% interval of that."""
    batches = (table.batches(table.one(scheme, **where)) for scheme in (first, second))
    return paired(*batches, lambda ours, theirs: 10 * np.log10(theirs / ours))


def with_published(axes: Axes, table: Results) -> None:
    draw_curves(axes, table, published=published_points("fig1a"))


snrs, fine = range(-5, 21, 5), "grid of 512"
cases = paper_cases("fig1a")
cases += [
    Case("omp", snr, options={"n_beams": 48, "grid_size": 512}, variant=fine)
    for snr in snrs
]
cases += [Case("nomp", snr, options={"n_beams": 48}) for snr in snrs]
results = run.simulate(cases, name="fair, Fig. 1a")
title = "Fig. 1a with an off-grid baseline, on the paper's budgets, L = 5"
again = publish(run, "fair_fig1a", title, results, with_published)
over_esprit = [lead(again, "nomp", "esprit", snr_db=snr)[0] for snr in snrs]
coarse, finer = (again.one("omp", snr_db=10, variant=v).mean for v in ("", fine))
say(f"""
**What to see.** NOMP has the lowest error at every SNR. It is {min(over_esprit):.1f} to {max(over_esprit):.1f} dB below
ESPRIT, although it sends only half of ESPRIT's energy, in about twice as many slots. A finer grid is no substitute for
refinement. At an SNR of 10 dB, the finer grid lowers OMP's error by {coarse - finer:.1f} dB, and NOMP lowers it by
{coarse - again.one("nomp", snr_db=10).mean:.1f} dB.
""")

# %% [markdown]
# This result does not contradict the paper, which compares ESPRIT only with OMP on its coarser grid and with ACS.
# ESPRIT is also cheaper to compute than NOMP, since it needs no search. In our programs, NOMP takes two to three times
# as long as ESPRIT to estimate five paths, and less time than OMP (`python -m benchmarks receivers` measures this).

# %% [markdown]
# ## What if both ends use random beams?
#
# The paper's training and the spread training of [notebook 14](14_spread_training.ipynb) both use beams that select
# single antennas. NOMP shows that ML estimation does not need such beams. The estimator can compute the measurements
# that a candidate path would produce through *any* known beams, and keep the paths that fit the real measurements. So
# let both ends set all their phase shifters at random in each slot, following a list that they share. We call this
# scheme the **scan**. In the literature it is known as *compressive training*.

# %% tags=["lesson", "hide-input"]
# Run a scan on three paths, and draw the MS's beams
# Alt text: One random beam pattern of the MS, and the patterns of all 300 slots side by side. The power is spread
#   over all directions.
from drawings import beams


class Watched(Link):
    def measure(
        self, combiner: Beams, precoder: Beams, *arguments: object, **options: bool
    ) -> np.ndarray:
        self.rounds.append(precoder.matrix)
        return super().measure(combiner, precoder, *arguments, **options)


def rounds_of(scheme: str) -> list[np.ndarray]:
    """The MS's beams in each round of one training at 10 dB: antennas x slots."""
    link = Watched(three.channel(64, 64), Hardware(), 0.1, np.random.default_rng(0))
    link.rounds = []
    SCHEMES[scheme].run(link, 0, counted=True)
    return link.rounds


three = Paths(np.radians([-41, 8, 27]), np.radians([16, -33, 48]), [0.8, 0.5j, -0.3])
beams.in_time(np.hstack(rounds_of("scan")), three.aod, 50, {"Scan": 0})

# %% [markdown]
# **What to see.** The left plot is the MS's beam pattern in one slot. In the right plot, each column is the pattern of
# one slot. The orange marks are the three paths of this example. A random beam sends a little power in every direction,
# and each slot weights the paths differently, which lets the estimator tell them apart. The scan uses the whole array,
# but most of its power goes in directions where there is no path.
#
# ## What if we aim at the paths that we have found?
#
# In **adaptive beam training**, the link first runs a short scan, and the BS fits paths to those measurements. The BS
# then tells the MS where to steer its beam, in a message called **feedback**. We assume that feedback takes no slots
# and arrives without errors. Some of the later slots *probe* directions in which a weak path may have been missed. The
# scan and the probes together are called the **search**. In the last slots, both ends *aim* narrow beams at the paths
# that the search has found.

# %% tags=["lesson", "hide-input"]
# Draw the MS's beams in adaptive beam training
# Alt text: The MS's beam patterns over 300 slots. They are random in the scan, point in scattered directions in the
#   probes, and point at the three paths in the last slots.
rounds = rounds_of("adaptive")
ends = np.cumsum([sent.shape[1] for sent in rounds])
# It ends on three rounds of probes, and two of aimed beams
stages = {"Scan": 0, "Probe": ends[-6], "Aim": ends[-3]}
beams.in_time(np.hstack(rounds), three.aod, 280, stages)

# %% [markdown]
# **What to see.** The last slots concentrate their power on the paths. A steered beam has a beamforming gain of up to
# 64 at *each* end, whereas a random beam has a mean gain of 1. An aimed slot therefore receives its path with up to 64²
# = 4,096 times the mean power of a random slot. Notebooks [20](20_scan_then_aim.ipynb) and [20a](20a_weak_paths.ipynb)
# derive the scan and adaptive beam training.
#
# We now have eight schemes. Each combines a choice of pilots with an estimator. The scheme called ML is the ML
# estimator applied to the paper's pilots, and the plots label spread training "Spread + ML".
#
# | Scheme | Pilots | Estimator |
# | --- | --- | --- |
# | ESPRIT | Beams that select the first 30 antennas | Closed form |
# | OMP | Broad beams, chosen in advance | Greedy search on a grid |
# | NOMP | The same as OMP | ML |
# | ACS | Sectors that narrow from stage to stage | The strongest sector |
# | ML | The same as ESPRIT | ML |
# | Spread training | Beams that select 30 scattered antennas | ML |
# | Scan | Random beams | ML |
# | Adaptive beam training | Random beams, then steered beams | ML |
#
# ## Equal budgets
#
# Training has two costs. A slot that carries pilots cannot carry data, and the energy of the pilots drains the battery.
# A fair comparison must fix both costs. We fix them at the values of the paper's own scheme: 300 slots and a total
# energy of 1,200.

# %% tags=["lesson", "hide-input"]
# Draw the two sets of budgets
# Alt text: Each scheme's budget as a rectangle of slots by energy per slot. In Fig. 1 the three rectangles differ,
#   and with equal budgets they are almost the same.
from drawings import experiment
from drawings.style import BLUE

experiment.budgets(
    {
        "The budgets of Fig. 1": {
            "ESPRIT": (300, 4),
            "OMP": (576, 1),
            "ACS": (1500, 1),
        },
        "Equal budgets": {
            "ESPRIT": (300, 4),
            "OMP": (300, 4),
            "ACS": (288, 1200 / 288),
        },
    }
)

# %% [markdown]
# **What to see.** The width of a rectangle is the number of slots, and its area is the total energy. In the upper row
# all three rectangles differ, so a scheme could win because of its method or because of its budget. In the lower row
# the budgets are equal. Compared with Fig. 1, OMP has about half as many slots and twice the energy, and ACS has a
# fifth of the slots.
#
# OMP and NOMP use 40 combiner beams, measured four at a time, and 30 precoder beams. ACS is harder to treat fairly,
# because its number of slots grows as the cube of the number of paths that it seeks. For each budget we therefore ran a
# separate experiment on other channels. We tried every number $K$ of sectors per stage, with as many stages as the
# budget allows, and we also let ACS seek only the strongest few of the five paths. We kept the best setting. With 300
# slots, that setting seeks three paths.
#
# The schemes still differ in what they are told. ESPRIT and ACS are given the number of paths $L$. OMP and NOMP are
# given the noise level. ML, spread training, the scan and adaptive beam training are given neither, so they estimate
# both from the data ([notebook 13a](13a_errors_and_order.ipynb)).

# %% tags=["hide-input"]
# Set each scheme's options for that budget
acs_best = {  # slots: (paths sought, K, stages)
    128: (2, 4, 4),
    288: (3, 2, 8),
    448: (4, 2, 7),
    576: (4, 3, 4),
    720: (4, 3, 5),
}
acs = {
    slots: dict(zip(("most_paths", "branching", "n_stages"), best, strict=True))
    for slots, best in acs_best.items()
}
equal = {
    "esprit": {"n_blocks": 10},  # 10 x 10 settings, of 3 slots each
    "omp": {"n_beams": (40, 30), "energy": 4},  # 40 / 4 x 30 slots
    "nomp": {"n_beams": (40, 30), "energy": 4},
    "acs": acs[288] | {"energy": 1200 / 288},
    "ml": {"n_blocks": 10, "counted": True},
    "spread": {"n_blocks": 10, "counted": True},
    "scan": {"counted": True},
    "adaptive": {"counted": True},
}

# %% [markdown]
# The simulated link counts the slots and the energy that each scheme really sends, so we can verify the budgets. As a
# control, the same check must fail for OMP with the settings of Fig. 1.


# %% tags=["lesson", "hide-input"]
# Train once with each scheme
def spent(scheme: str, options: dict) -> Link:
    """A link on which the scheme has trained once."""
    rng = np.random.default_rng(0)
    link = Link(random_paths(rng, 5).channel(64, 64), Hardware(), 0.1, rng)
    SCHEMES[scheme].run(link, 5, **options)
    return link


links = {scheme: spent(scheme, options) for scheme, options in equal.items()}

# %% tags=["lesson", "hide-input"]
# Print and check what each scheme has spent
print(f"{'scheme':<24}slots   waived   peak power at one antenna")
for scheme, link in links.items():
    peak = 10 * np.log10(link.peak_power / (4 / 64))  # over an even share of a slot
    name = SCHEMES[scheme].label
    print(f"{name:<22}{link.slots:>7}{link.waived_slots:>9}{peak:>+z12.1f} dB")
assert all(link.slots <= 300 for link in links.values())
agree(
    "every scheme sends an energy of 1,200",
    [link.energy for link in links.values()],
    [1200] * len(links),
)
differ(
    "the OMP of Fig. 1 sends an energy of 1,200",
    spent("omp", {"n_beams": 48}).energy,
    1200,
)

# %% [markdown]
# The table shows two costs that are still unequal. The *waived* slots are extra slots that ACS would need on real
# hardware, because one sector beam occupies all four RF chains. Neither we nor the paper count them
# ([notebook 06](06_pilots_and_complexity.ipynb)). The **peak power** is the highest power that the amplifier of any one
# antenna must deliver. The table gives it in dB relative to the power that each antenna would deliver if all 64 shared
# the energy of a slot equally.

# %% tags=["lesson", "hide-input"]
# Draw the power at each antenna in one slot
# Alt text: Energy sent by each of 64 antennas in one slot. The paper's training uses three antennas, and a beam of
#   equal amplitudes uses all of them.
from mmwave_lib.model.training import dft_matrix, selection_beams

slot = selection_beams(range(30), 64, 4).matrix[:, 12:15] @ dft_matrix(3)[:, 0]
_, plots = plt.subplots(1, 2, figsize=(9.5, 2.6), sharey=True, layout="constrained")
for axes, sent, title in zip(
    plots,
    (slot, np.ones(64)),
    ("The paper's training", "Equal amplitudes, as in the scan"),
    strict=True,
):
    axes.bar(np.arange(64), 4 * abs(sent) ** 2 / np.sum(abs(sent) ** 2), color=BLUE)
    axes.set(title=title, xlabel="Antenna of the MS")
plots[0].set_ylabel("Energy sent in the slot")
plt.show()

# %% [markdown]
# **What to see.** The bars add up to an energy of 4 in both plots. The paper's training sends all of it from three
# antennas, whose amplifiers must therefore deliver 64/3 times the equal share. That is the 13.3 dB in the table. The
# scan and adaptive beam training change only the phases of the antennas, so their peak power is the lowest possible. We
# report this cost, but do not penalise any scheme for it.
#
# ## Accuracy against the SNR
#
# What should we expect? ESPRIT measures only a 30 × 30 corner of the channel matrix, and must extrapolate to the other
# antennas ([notebook 14](14_spread_training.ipynb#Why-is-a-corner-a-poor-place-to-measure?)). Extrapolation multiplies
# the error that the noise causes by a roughly constant factor, so ESPRIT's error is raised at every SNR but keeps
# falling as the SNR rises. OMP's beams use the whole array, but its grid causes an error that remains when the noise is
# weak. OMP may therefore be better at a low SNR, and ESPRIT at a high SNR. NOMP has neither weakness.

# %% tags=["hide-input"]
# Simulate the eight schemes against the SNR
# Alt text: NMSE against SNR on equal budgets. OMP and ACS level off. NOMP, spread training and the scan almost
#   coincide, about 10 dB below ESPRIT, and adaptive beam training is lowest.
snrs = range(-15, 31, 5)
sides = {
    "ESPRIT and the baselines": ("esprit", "omp", "nomp", "acs"),
    "ESPRIT and our schemes": ("esprit", "ml", "spread", "scan", "adaptive"),
}
cases = [
    Case(s, snr, options=equal[s])
    for s in equal
    for snr in (snrs[1:-1:2] if s == "adaptive" else snrs)
]
by_snr = publish(
    run,
    "fair_snr",
    "Equal slots and energy, L = 5",
    run.simulate(cases, name="fair, SNR"),
    split=sides,
)

# %% [markdown]
# **What to see.** ESPRIT appears in both plots, for reference. On the left, ESPRIT and OMP do cross: OMP is ahead at a
# low SNR, and levels off at a high SNR. NOMP is below both at every SNR. ACS hardly improves with the SNR, because it
# never seeks two of the five paths, and its search for the other three sometimes fails.
#
# On the right, three successive changes each lower the error. ML applies a better estimator to ESPRIT's pilots, and
# gains about 2 dB. Spread training and the scan apply that estimator to pilots that cover the whole array. Adaptive
# beam training also steers its beams at the paths, which adds beamforming gain.
#
# Small differences are easier to read when we plot them directly. All schemes were run on the same channels, so we can
# use the paired comparison of [notebook 12](12_claims.ipynb#Why-compare-in-pairs?). The **lead** of one scheme over
# another is the number of decibels by which its NMSE is lower.

# %% tags=["lesson", "hide-input"]
# Draw the paired leads
# Alt text: Left, the leads of OMP and NOMP over ESPRIT against the SNR. OMP's turns negative, and NOMP's stays near 10 dB.
#   Right, the leads of spread training and the scan over NOMP, which are close to zero.
_, plots = plt.subplots(1, 2, figsize=(9.5, 3), dpi=85, layout="constrained")
pairs = {"esprit": ("omp", "nomp"), "nomp": ("spread", "scan")}
for axes, (reference, schemes) in zip(plots, pairs.items(), strict=True):
    for scheme in schemes:
        spans = [lead(by_snr, scheme, reference, snr_db=snr) for snr in snrs]
        (mean, low, high), look = np.transpose(spans), SCHEMES[scheme]
        axes.fill_between(snrs, low, high, color=look.colour, alpha=0.2, lw=0)
        axes.plot(snrs, mean, color=look.colour, marker=look.marker, label=look.label)
    axes.axhline(0, color="k", lw=0.8)
    axes.set(xlabel="SNR (dB)", ylabel=f"Lead over {SCHEMES[reference].label} (dB)")
    axes.legend()
plt.show()

# %% [markdown]
# **What to see.** The left plot shows that the better of ESPRIT and OMP depends on the SNR, whereas NOMP leads ESPRIT
# everywhere. The bands widen at 30 dB because a few unusually bad trials dominate ESPRIT's mean there.
#
# The right plot has a much finer scale. From an SNR of 0 dB upwards, spread training and the scan are within about half
# a decibel of NOMP. At lower SNRs, spread training falls up to 1.6 dB behind NOMP. NOMP uses the same pilots as OMP, so
# on this ideal link the lead of those two schemes over OMP comes from their estimator, and not from their pilots.
#
# ## Accuracy against the number of slots
#
# We now fix the SNR at 10 dB and the energy of a slot at 4, and vary the number of slots. For each length of the
# paper's training, we choose the numbers of beams of OMP and NOMP so that they take exactly as many slots. ACS can take
# only certain numbers of slots, so its points lie at other positions.
#
# Doubling the slots doubles the total energy, which by itself lowers the error by 3 dB. If a scheme gains more than 3
# dB, the extra energy alone does not explain it.

# %% tags=["hide-input"]
# Simulate the eight schemes against the slots
# Alt text: NMSE against the number of pilot slots. ESPRIT falls steeply from a high start. NOMP, spread training
#   and the scan fall by about 3 dB for each doubling.
# For each number of settings, the beams of the BS and of the MS that cost OMP as much.
omp_beams = {
    4: (16, 12),
    6: (24, 18),
    8: (32, 24),
    10: (40, 30),
    12: (48, 36),
    14: (48, 49),
    16: (64, 48),
}
budgets = {
    scheme: [{"n_blocks": n_blocks} for n_blocks in omp_beams] for scheme in equal
}
budgets["omp"] = budgets["nomp"] = [{"n_beams": beams} for beams in omp_beams.values()]
budgets["acs"] = [options | {"energy": 4} for options in acs.values()]
budgets["scan"] = [{"slots": slots} for slots in (48, 108, 300, 768)]
budgets["adaptive"] = [{"slots": slots} for slots in (48, 108, 300)]

cases = [Case(s, 10, options=equal[s] | budget) for s in equal for budget in budgets[s]]
results = run.simulate(cases, name="fair, slots")


def draw(axes: Axes, table: Results) -> None:
    """Each tick is a doubling of the slots."""
    draw_curves(axes, table, x="pilots")
    ticks = [48, 96, 192, 384, 768]
    axes.set_xscale("log")
    axes.set_xticks(ticks, map(str, ticks))
    axes.minorticks_off()


by_slots = publish(
    run,
    "fair_slots",
    "Equal energy per slot, SNR 10 dB, L = 5",
    results,
    draw,
    x="pilots",
    split=sides,
)

# %% [markdown]
# **What to see.** Each tick on the horizontal axis doubles the slots. ESPRIT gains far more than 3 dB per doubling,
# because more slots also let it measure a larger corner. On a small budget the corner is small, and OMP beats ESPRIT.
# NOMP, spread training and the scan cover the whole array on any budget, so they gain about 3 dB per doubling. Their
# lead over ESPRIT is therefore largest when the slots are few.
#
# ## Which scheme wins where?
#
# We call a scheme *ahead* of another when the whole 95% interval of its lead is above zero.


# %% tags=["hide-input"]
# Read off who is ahead
def leads(table: Results, first: str, second: str, **where: int) -> bool:
    return lead(table, first, second, **where)[1] > 0


def ahead(first: str, second: str) -> str:
    clear = [snr for snr in snrs if leads(by_snr, first, second, snr_db=snr)]
    if not clear or len(clear) == len(snrs):
        return "at every SNR" if clear else "nowhere"
    if clear == [snr for snr in snrs if clear[0] <= snr <= clear[-1]]:
        return f"at SNRs from {clear[0]} to {clear[-1]} dB"
    return f"at SNRs of {', '.join(map(str, clear))} dB"


mean, low, high = lead(by_snr, "nomp", "esprit", snr_db=10)
omp_wins = [
    r.pilots
    for r in by_slots.select(scheme="omp").rows
    if leads(by_slots, "omp", "esprit", pilots=r.pilots)
]
say(f"""
With 300 slots each, OMP is ahead of ESPRIT {ahead("omp", "esprit")}, and ESPRIT is ahead of OMP
{ahead("esprit", "omp")}. At an SNR of 10 dB, OMP is also ahead when each scheme has only
{" or ".join(map(str, omp_wins)) or "no number of"} slots.

**NOMP is ahead of ESPRIT {ahead("nomp", "esprit")}.** At 10 dB its lead is {mean:.1f} dB (95% interval: {low:.1f} to
{high:.1f} dB). At that SNR, the scan leads NOMP by {lead(by_snr, "scan", "nomp", snr_db=10)[0]:.1f} dB, and adaptive
beam training leads NOMP by {lead(by_snr, "adaptive", "nomp", snr_db=10)[0]:.1f} dB.
""")

# %% [markdown]
# ## What we learnt
#
# An accurate scheme needs pilots that cover the whole array, and an estimator that is not tied to a grid. OMP has only
# the first property and ESPRIT only the second, so OMP wins at a low SNR and ESPRIT at a high SNR. NOMP has both, and
# beats ESPRIT at every SNR and on every budget that we tried.
#
# Spread training and the scan have both properties too. On the ideal link they are about as accurate as NOMP. Only
# adaptive beam training is much more accurate than NOMP. It gains by steering its beams at the paths, which requires
# feedback. ACS also steers its beams, but 300 slots are too few for it to seek all five paths.
#
# **Try this**
#
# 1. Give OMP a grid of 300 points. How much does its error fall at an SNR of 0 dB, and at 25 dB?
# 2. Repeat the comparison at 10 dB with ten paths, for ESPRIT, OMP, NOMP and the scan. Does the ranking change?
# 3. In Fig. 1a, NOMP sends a total energy of 576. On the equal budget it sends 1,200, in fewer slots. Assume that its
#    error is inversely proportional to the total energy, and derive the difference between the two in dB. Compare with
#    the simulations.

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
grids = [
    Case("omp", snr, options=equal["omp"] | {"grid_size": size})
    for snr in (0, 25)
    for size in (150, 300)
]
a, b, c, d = (row.mean for row in Run(8).simulate(grids).rows)
assert c - d > a - b > 0
say(f"""
**Answer 1.** Over 8 trials, the error falls by {a - b:.0f} dB at an SNR of 0 dB, and by {c - d:.0f} dB at 25 dB. OMP's
error comes partly from noise and partly from the distance between each path and the grid. A finer grid reduces only the
second part, so it helps most when the noise is weak.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
crowded = [
    Case(scheme, 10, n_paths=10, options=equal[scheme])
    for scheme in ("scan", "nomp", "esprit", "omp")
]
scan, nomp, esprit, omp = (row.mean for row in Run(12).simulate(crowded).rows)
assert max(scan, nomp) < min(esprit, omp) - 5
say(f"""
**Answer 2.** No. Twice as many paths have twice as many unknowns, which raises the error of every scheme. Over 12
trials, the scan gives {scan:.0f} dB and NOMP {nomp:.0f} dB. Both stay far ahead of ESPRIT, at {esprit:.0f} dB, and of
OMP, at {omp:.0f} dB. Twelve trials are too few to rank the schemes within each pair.
""")

# %% [markdown] tags=["answer"]
# ### Answer 3

# %% tags=["answer", "hide-cell"]
# Answer 3
predicted = 10 * np.log10(1200 / 576)
budgets = [Case("nomp", 10, options=o) for o in ({"n_beams": 48}, equal["nomp"])]
less_energy, more_energy = (row.mean for row in Run(60).simulate(budgets).rows)
assert abs(less_energy - more_energy - predicted) < 0.7
say(f"""
**Answer 3.** The errors are in the ratio 1,200 / 576, which is 10 log₁₀(1,200 / 576) = {predicted:.1f} dB. Over 60
trials at an SNR of 10 dB, the simulations differ by {less_energy - more_energy:.1f} dB. Once the pilots cover the whole
array, their total energy matters and their number hardly does.
[Notebook 20](20_scan_then_aim.ipynb#How-accurate-is-the-scan?) derives this law.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Compare your estimator](15a_compare_your_estimator.ipynb).
