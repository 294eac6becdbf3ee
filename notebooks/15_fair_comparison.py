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
# In the paper's figures, ESPRIT sends fewer slots than its baselines. It also seems to send four times
# their energy in each ([notebook 07](07_fig1_nmse.ipynb)). The first difference handicaps the scheme and the second
# flatters it. What is left when we remove both? This comparison is our own, and two more schemes of ours join it.
#
# The plots of many trials are stored runs, which `mmwave-esprit reproduce fair` makes afresh.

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
from mmwave_lib.model.channel import random_paths
from mmwave_lib.model.link import Beams, Hardware, Link
from mmwave_lib.study.lesson import agree, differ, find_drawings, say
from mmwave_lib.study.montecarlo import Run, paired
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.results import Results
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## What if no antenna is silenced?
#
# Spread training still picks out single antennas. But maximum likelihood (ML) does not need that: it can work out what
# any path would give through *any* known beams, and keep the paths that fit. So in each slot, let both ends set all
# their phase shifters at random, from a list that they share. We call this the **scan**, and the field calls it
# *compressive training*.


# %% tags=["lesson", "hide-input"]
# Run a scan on three paths, and draw the MS's beams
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
# **What to see.** On the left is the MS's beam pattern in one slot, and on the right each column is such a pattern.
# Orange marks are this example's three paths. A random beam sends a little everywhere, and each slot mixes the paths differently,
# which lets ML tell them apart. The scan uses the whole aperture, but most of its power goes where no path is.
#
# ## What if we aim at what we have found?
#
# **Adaptive beam training** scans for a while, and the BS fits paths to what it has heard. It then tells the MS where
# to steer, in a message called **feedback**. Some slots *probe* directions where a weak path may hide. The scan and the
# probes together are its **search**. In the last slots, both ends *aim* pencil beams at the paths found.

# %% tags=["lesson", "hide-input"]
# Draw the MS's beams in adaptive beam training
rounds = rounds_of("adaptive")
ends = np.cumsum([sent.shape[1] for sent in rounds])
# It ends on three rounds of probes, and two of aimed beams
stages = {"Scan": 0, "Probe": ends[-6], "Aim": ends[-3]}
beams.in_time(np.hstack(rounds), three.aod, 280, stages)

# %% [markdown]
# **What to see.** The last slots put their power on the paths alone. A pencil beam has a beamforming gain of up to 64
# at *each* end, so such a slot hears its path thousands of times as strongly as a random one does. Later, notebooks
# [19](19_any_sounding.ipynb) and [20](20_scan_then_aim.ipynb) derive both schemes.
#
# That makes seven schemes. Each is a way to train and a way to estimate:
#
# | Scheme | What it sends | How it estimates |
# | --- | --- | --- |
# | ESPRIT | Beams that pick out the first 30 antennas | In closed form |
# | OMP | Broad beams, chosen beforehand | Greedily, on a grid |
# | ACS | Sectors that narrow, stage by stage | By the strongest sector |
# | ML | The same as ESPRIT | ML |
# | Spread training | Beams that pick out 30 scattered antennas | ML |
# | Scan | Random beams | ML |
# | Adaptive beam training | Random beams, then steered ones | ML |
#
# ## Equal budgets
#
# Training costs two things. A slot spent on pilots is a slot without data, and the energy sent in it drains a battery.
# To be fair we must fix both, and we fix them at what the paper's own scheme spends.

# %% tags=["lesson", "hide-input"]
# Draw the two sets of budgets
from drawings import experiment
from drawings.style import BLUE, ORANGE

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
# **What to see.** Width is the number of slots and area is energy. Above, no two rectangles are alike, so a win could
# come from the method or from the budget. Below, every scheme gets at most 300 slots and an energy of 1,200. OMP loses
# half its slots and gains energy. ACS loses most of its slots.
#
# OMP spends its share on 40 combiner beams, four at a time, and 30 precoder beams. ACS is the hard one to treat fairly,
# because its cost grows as the cube of the number of paths that it seeks. For each budget we tried every branching $K$
# with the most stages that fit, and also seeking only the strongest few of the five paths. We keep what did best in
# that trial run, on other channels. With 300 slots it seeks three paths.
#
# What the schemes are told still differs. ESPRIT and ACS are given $L$, and OMP is given the noise level. The four that
# use maximum likelihood are given neither, and must select the model order ([notebook 13a](13a_errors_and_order.ipynb)).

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
    "acs": acs[288] | {"energy": 1200 / 288},
    "ml": {"n_blocks": 10, "counted": True},
    "spread": {"n_blocks": 10, "counted": True},
    "scan": {"counted": True},
    "adaptive": {"counted": True},
}

# %% [markdown]
# The link counts what is really sent, so we check its totals. The OMP of Fig. 1 should fail, for it keeps its old
# budget.


# %% tags=["lesson"]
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
    [1200] * 7,
)
differ(
    "the OMP of Fig. 1 sends an energy of 1,200",
    spent("omp", {"n_beams": 48}).energy,
    1200,
)

# %% [markdown]
# Two things are still not equal. The *waived* slots are those that ACS would need on real hardware
# ([notebook 06](06_pilots_and_complexity.ipynb)). And the **peak power** is the most that one antenna's amplifier must
# give, here relative to an even share of the slot's energy. The same energy can be shared out very differently.

# %% tags=["lesson", "hide-input"]
# Draw the power at each antenna in one slot
from mmwave_lib.model.training import dft_matrix, selection_beams

slot = selection_beams(range(30), 64, 4).matrix[:, 12:15] @ dft_matrix(3)[:, 0]
_, plots = plt.subplots(1, 2, figsize=(9.5, 2.6), sharey=True, layout="constrained")
for axes, sent, title in zip(
    plots, (slot, np.ones(64)), ("The paper's training", "Phases alone"), strict=True
):
    axes.bar(np.arange(64), 4 * abs(sent) ** 2 / np.sum(abs(sent) ** 2), color=BLUE)
    axes.set(title=title, xlabel="Antenna of the MS")
plots[0].set_ylabel("Energy sent in the slot")
plt.show()

# %% [markdown]
# **What to see.** The bars add up to 4 in both pictures. The paper's training puts it all on three antennas, whose
# amplifiers must be 64/3 times as strong: the 13.3 dB of the table. The scan and adaptive beam training only turn
# phases, so they ask the least that is possible. We note this cost, and charge no one for it.
#
# ## Against the SNR
#
# What should we expect? OMP's beams use the whole array, so it never has to extrapolate, as ESPRIT does
# ([notebook 14](14_spread_training.ipynb)). But it has a grid, and ESPRIT has none. The first should matter most in
# strong noise and the second in weak noise, so the two curves may cross.

# %% tags=["hide-input"]
# Simulate the seven schemes against the SNR
snrs = range(-15, 31, 5)
sides = {
    "The paper's three": ("esprit", "omp", "acs"),
    "ESPRIT and the maximum-likelihood schemes": (
        "esprit",
        "ml",
        "spread",
        "scan",
        "adaptive",
    ),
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
# **What to see.** ESPRIT is in both plots, as a landmark. On the left, the curves do cross: OMP is ahead in strong
# noise, and then bends to its floor. ACS is flat. The two paths that it never seeks are missing at any SNR, and its
# search for the other three is not perfect either. On the right, each step down is one idea: a better estimator (ML),
# then the whole aperture (spread training and the scan, which run together), then beamforming gain (adaptive beam
# training).
#
# The crossing is easier to see as a gap. The schemes met the same channels, so we compare them in pairs, as in
# [notebook 12](12_claims.ipynb).


# %% tags=["hide-input"]
# Define the paired lead
def lead(
    table: Results, first: str, second: str, **where: int
) -> tuple[float, float, float]:
    """By how many dB `first` is ahead of `second`, and the 95% interval of that."""
    batches = (table.batches(table.one(scheme, **where)) for scheme in (first, second))
    return paired(*batches, lambda ours, theirs: 10 * np.log10(theirs / ours))


# %% tags=["lesson", "hide-input"]
# Draw ESPRIT's lead over OMP
mean, low, high = np.transpose(
    [lead(by_snr, "esprit", "omp", snr_db=snr) for snr in snrs]
)
_, axes = plt.subplots(figsize=(7, 3), layout="constrained")
axes.fill_between(snrs, low, high, color="0.85")
axes.plot(snrs, mean, "ko-")
axes.axhline(0, color="k", lw=0.8)
axes.text(30, 0.6, "ESPRIT is ahead", color=BLUE, ha="right")
axes.text(30, -1.6, "OMP is ahead", color=ORANGE, ha="right")
axes.set(xlabel="SNR (dB)", ylabel="ESPRIT's lead (dB)")
plt.show()

# %% [markdown]
# **What to see.** "Which is better?" has no answer until you name the SNR. The band swells at the far right, where the
# noise is so weak that ESPRIT's few worst trials decide its mean.
#
# ## Against the number of slots
#
# Now the SNR stays at 10 dB, the energy of a slot stays at 4, and the budget varies. For each number of settings in the
# paper's training, OMP gets a pair of beam counts that costs exactly the same. ACS has points of its own.
#
# What should we expect? Twice the slots bring twice the energy, which alone is worth 3 dB. A scheme that gains more
# than that must be using the extra slots to see something new.

# %% tags=["hide-input"]
# Simulate the seven schemes against the slots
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
budgets["omp"] = [{"n_beams": beams} for beams in omp_beams.values()]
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
# **What to see.** Each tick doubles the slots. ESPRIT gains far more than 3 dB from one to the next, because more slots
# also buy it a larger corner. The reverse holds too: on a small budget its corner is tiny, and at the far left OMP
# beats it. Spread training and the scan see the whole aperture from the start, and fall about as fast as the energy
# grows.
#
# ## Who wins where
#
# We call a scheme "ahead" when the whole 95% interval of its lead is above zero.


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


omp_wins = [
    r.pilots
    for r in by_slots.select(scheme="omp").rows
    if leads(by_slots, "omp", "esprit", pilots=r.pilots)
]
say(f"""
With 300 slots each, **OMP is ahead of ESPRIT {ahead("omp", "esprit")}**, and ESPRIT is ahead of OMP
{ahead("esprit", "omp")}. At an SNR of 10 dB, OMP is ahead when each has only
{" or ".join(map(str, omp_wins)) or "no number of"} slots. Spread training is ahead of OMP {ahead("spread", "omp")}.
""")

# %% [markdown]
# ## What we learnt
#
# OMP's beams span the whole array, so it never extrapolates, and that is worth more than leaving the grid while noise
# dominates. At high SNR the grid limits it, and ESPRIT wins. Spread training and the scan have both advantages.
# Adaptive beam training adds beamforming gain, and on this ideal link it is far ahead. ACS steers its beams too, but it
# cannot afford all five paths on this budget.
#
# **Try this**
#
# 1. Give OMP a grid of 300. What does that buy at 0 dB, and at 25 dB?
# 2. Repeat the point at 10 dB with ten paths, for ESPRIT, OMP and the scan. Does the order change?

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
**Answer 1.** Over 8 trials, it buys {a - b:.0f} dB at an SNR of 0 dB, and {c - d:.0f} dB at 25 dB. OMP's error is part
noise and part the paths' distance from the grid. A finer grid shrinks the second, so it helps most where noise is weak.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
crowded = [
    Case(scheme, 10, n_paths=10, options=equal[scheme])
    for scheme in ("scan", "esprit", "omp")
]
scan, esprit, omp = (row.mean for row in Run(12).simulate(crowded).rows)
assert scan < min(esprit, omp) - 5
say(f"""
**Answer 2.** No. Twice the paths are twice the unknowns, which costs every scheme. The scan stays far ahead:
{scan:.0f} dB over 12 trials, against {esprit:.0f} dB for ESPRIT and {omp:.0f}
dB for OMP. Those two are now too close for a dozen trials to rank.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Ray-traced city links](16_city_links.ipynb).
