# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Pilot overhead and complexity
#
# Accuracy is only half of a comparison. What does each scheme cost? A channel estimate is paid for twice: in time on
# the air, while known signals are sent in place of data, and in arithmetic at the receiver afterwards. Both bills come
# round again whenever the channel changes, and a user who walks changes it many times a second.
#
# The paper claims the fewest pilots, and a thousandth of the baselines' arithmetic or less. We first recompute its
# counts from its own formulas. Then we hold them against two things that no formula can argue with: the slots that a
# simulated link really carries, and a clock. [Notebook 05](05_baselines.ipynb) introduces the two baselines, OMP and
# ACS.

# %% tags=["hide-input"]
# Imports
import time

import matplotlib.pyplot as plt
import numpy as np
from threadpoolctl import threadpool_limits

from mmwave_lib import estimate
from mmwave_lib.analysis import costs
from mmwave_lib.model.channel import complex_normal, random_paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.study.lesson import agree, differ, find_drawings, say
from mmwave_lib.study.schemes import SCHEMES

find_drawings()
rng = np.random.default_rng(0)

# %% [markdown]
# ## How many slots does the training take?
#
# In each slot the mobile (MS) sends one pilot, and the base station (BS) gets one number from each of its
# $N_\mathrm{RF}$ RF chains. The number $T$ of slots that a scheme needs is its **pilot overhead**. As a yardstick,
# reading all $64 \times 64$ entries of the channel four at a time would take 1,024 slots. Each scheme's overhead
# follows from counting what it measures.
#
# - **The paper's scheme** tries $N_b$ settings of the phase shifters at each end, in every combination, and holds each
#   pair for a block of $N_\mathrm{RF} - 1$ slots. So $T = (N_\mathrm{RF} - 1) N_b^2$.
# - **OMP** measures every pair of its $B_\mathrm{BS}$ listening beams and $B_\mathrm{MS}$ sending beams, and the BS
#   hears $N_\mathrm{RF}$ pairs at a time. So $T = B_\mathrm{BS} B_\mathrm{MS} / N_\mathrm{RF}$.
# - **ACS** runs one search for each of the $L$ paths. A search has $S$ stages, each of which splits a sector $K$ ways
#   and measures $(KL)^2$ pairs of beams. So $T = L S (KL)^2 / N_\mathrm{RF}$.
#
# We need not take any of this on trust, because the simulated link counts every slot that passes through it. Here are
# the three schemes as the paper's Fig. 1a sets them, and ACS with the ten paths of Fig. 1b. We expect the paper's own
# numbers: 300, 576, 1,500 and 3,000.


# %%
def trained(scheme: str, n_paths: int, n_rf: int, **options: object) -> Link:
    link = Link(
        random_paths(rng, n_paths).channel(64, 64),
        Hardware(64, 64, n_rf, n_rf),
        0.1,
        rng,
    )
    # The scheme reaches the channel only through the link
    SCHEMES[scheme].run(link, n_paths, **options)
    return link  # which has been counting


fig1a = {
    "esprit": trained("esprit", 5, 4, n_blocks=10),  # 10 settings: 3 x 10 x 10
    "omp": trained("omp", 5, 4, n_beams=48),  # 48 x 48 / 4
    "acs": trained("acs", 5, 4, branching=4, n_stages=3),  # 5 x 3 x 20 x 20 / 4
}

# %% tags=["hide-input"]
# Check the slots against the paper and its formulas
sent = [
    link.slots
    for link in (*fig1a.values(), trained("acs", 10, 4, branching=2, n_stages=3))
]
formulas = [
    costs.esprit_slots(10, 4),
    costs.omp_slots(48, 4),
    costs.acs_slots(5, 4, 3, 4),
    costs.acs_slots(10, 2, 3, 4),
]
agree("Fig. 1 sends the stated slots", sent, [300, 576, 1500, 3000])
agree("the formulas give the slots that were sent", formulas, sent)

# %% tags=["hide-input"]
# Plot the slots
_, axes = plt.subplots(figsize=(8.5, 2.8), layout="constrained")
for row, (scheme, link) in enumerate(fig1a.items()):
    look = SCHEMES[scheme]
    axes.barh(row, link.slots, color=look.colour)
    axes.text(
        link.slots - 25,
        row,
        f"{link.slots:,}",
        ha="right",
        va="center",
        color="w",
        weight="bold",
    )
    if link.waived_slots:
        axes.barh(
            row,
            link.waived_slots,
            left=link.slots,
            fill=False,
            hatch="//",
            ec=look.colour,
            label="Extra slots that real hardware would need",
        )
    print(
        f"{look.label:<7}{link.slots:>5} slots counted, {link.waived_slots:>5} extra on real hardware"
    )
axes.axvline(1024, color="k", ls=":", label="Reading all of H")
axes.set_yticks(range(3), [SCHEMES[scheme].label for scheme in fig1a])
axes.set(xlabel="Pilot slots, T", ylim=(2.6, -0.6))
axes.legend(loc="upper right")
plt.show()

# %% [markdown]
# **What to see.** The paper's scheme has the shortest bar, and ACS's runs past the dotted line: it takes longer than
# reading the whole matrix would. The hatched part is missing from the count of the paper and of the ACS literature.
# They let the BS listen on four sector beams at once, though each of those beams takes four RF chains to form.
# Listening on one at a time would add three times as many slots again. The bar adds a little less, because some
# neighbouring beams are built from the same four steering vectors, and can be heard together. We count as the paper
# does.
#
# ## Can the later figures keep one count?
#
# > **Erratum.** Figs. 2 to 5 each state one pilot count for a scheme, while the number of RF chains or of paths
# > changes. OMP's count can hold throughout. ESPRIT's can hold to within 5% across Fig. 2's numbers of RF chains, but
# > not exactly. ACS's cannot hold across those, or across the numbers of paths. Our figures give the slots that were
# > really sent.
#
# <details><summary>The counts, figure by figure</summary>
#
# Fig. 2 changes the number of RF chains from 4 to 8 to 16, and yet states a single overhead for each scheme: 243 for
# its own, 256 for OMP and 312 for ACS. Since $N_\mathrm{RF}$ is in every formula, some other setting must change with
# it, and the paper does not say which. Can we find settings that work?
#
# For OMP we can. Double the chains, double the beams at one end, and the overhead stays where it was. For the paper's
# own scheme we cannot: its slots come in blocks of $N_\mathrm{RF} - 1$, and 243 is a multiple of neither 7 nor 15.
# ACS's formula gives 312.5 with 8 and with 16 chains, but with 4 it would need two and a half stages. It also counts
# fractions of a slot when the chains do not divide $KL$, and there we expect a real link to carry more.
#
# In the table of the next cell, the ACS rows take $K = 2$ and as many stages as the formula fits into the stated count.
# With ten paths, even a single stage does not fit.
#
# </details>

# %% tags=["hide-cell"]
# Check the counts of the later figures
# RF chains: (beams at the BS, beams at the MS)
beams = {4: (32, 32), 8: (64, 32), 16: (64, 64)}
by_omp = [trained("omp", 5, n_rf, n_beams=pair).slots for n_rf, pair in beams.items()]
agree("OMP sends 256 slots with 4, 8 and 16 chains", by_omp, [256, 256, 256])

# RF chains: the settings at each end that come nearest to 243 slots
blocks = {4: 9, 8: 6, 16: 4}
by_esprit = [trained("esprit", 5, n_rf, n_blocks=n).slots for n_rf, n in blocks.items()]
differ("ESPRIT sends 243 slots with 4, 8 and 16 chains", by_esprit, [243, 243, 243])
assert max(abs(slots / 243 - 1) for slots in by_esprit) < 0.05

print("Fig.  scheme   L  RF   stated  formula   sent")
rows = [
    ("2", "esprit", 5, n, 243, costs.esprit_slots(blocks[n], n), t)
    for n, t in zip(blocks, by_esprit, strict=True)
]
rows += [
    ("2", "omp", 5, n, 256, np.prod(beams[n]) / n, t)
    for n, t in zip(beams, by_omp, strict=True)
]
for figure, n_paths, n_rf, stated in (
    ("2", 5, 4, 312),
    ("2", 5, 8, 312),
    ("2", 5, 16, 312),
    ("4a", 5, 4, 375),
    ("4b", 10, 4, 375),
):
    n_stages = costs.acs_stages(stated + 0.5, n_paths, 2, n_rf)
    slots = trained("acs", n_paths, n_rf, branching=2, n_stages=n_stages).slots
    rows.append(
        (
            figure,
            "acs",
            n_paths,
            n_rf,
            stated,
            costs.acs_slots(n_paths, 2, n_stages, n_rf),
            slots,
        )
    )
for figure, scheme, *counts in rows:
    print(
        "{:<6}{:<7}{:>3}{:>4}{:>9}{:>9g}{:>7}".format(
            figure, SCHEMES[scheme].label, *counts
        )
    )

# %% [markdown]
# ## How much arithmetic does the receiver do?
#
# The usual way to compare algorithms without running them is to count multiplications, and to keep only the term that
# grows fastest. The paper's Section III-D does so. For ESPRIT it keeps a partial singular value decomposition, which it
# puts at $m_1 (N_\mathrm{R} - m_2 + 1) L^2$ operations. Here $N_\mathrm{R} = 30$ is the side of the measured corner,
# and $m_1 = m_2 = 13$ set the size of the sliding window of [notebook 03](03_esprit.ipynb). For ACS it has
# $2 L N_\mathrm{BS}^3 S$. For OMP it has $B^2 G^2 + I^4$, with $B = 48$ beams and $G = 150$ grid directions at each
# end, and $I = 50$ passes of the search. The $I^4$ is for its matrix inversions.
#
# Two questions are worth asking of any such count. Does the number follow from the formula? And could a real
# program be so cheap? For the second we count the multiplications of our own three receivers
# ([`operations.py`](claims/operations.py)).

# %%
operations = {  # scheme: (as the paper states it, as its formula gives it)
    "esprit": (5850, costs.esprit_operations(30, (13, 13), 5)),
    "acs": (7.8e6, costs.acs_operations(5, 64, 3)),
    "omp": (5.28e7, costs.omp_operations(48, 150, 50)),
}

# %% tags=["hide-input"]
# Check each count against its formula
agree("ESPRIT's count follows from its formula", *operations["esprit"])
agree(
    "ACS's count follows from its formula, to the two digits stated",
    *operations["acs"],
    tolerance=0.01,
)
differ("OMP's count follows from its formula", *operations["omp"])

# %% tags=["hide-input"]
# Count our receivers, and state the errata
from claims.operations import by_acs, by_esprit, by_omp

ours = {"esprit": by_esprit(), "acs": by_acs(), "omp": by_omp()}
print(f"{'':<9}{'by the formula':>16}{'ours, at 10 dB':>16}")
for scheme, count in ours.items():
    print(f"{SCHEMES[scheme].label:<9}{operations[scheme][1]:>16.1e}{count:>16.1e}")
say(f"""
> **Errata.** OMP's formula gives {operations["omp"][1]:.3g}, not 5.28e+07. More
> seriously, ESPRIT's formula leaves out the products of its matrix with vectors, which
> are most of a partial SVD. Done by fast Fourier transforms (FFTs), the cheapest way
> that we know, they bring it to about {ours["esprit"] / operations["esprit"][1]:.0f} times the stated count.
""")

# %% [markdown]
# The baselines' counts err the other way. OMP never needs to store its $B^2 \times G^2$ table of candidate patterns,
# since comparing the data with all of them splits into two small matrix products. And the cubic term of ACS belongs to
# designing its beams, which is done once, at the factory, and not for each new channel.
#
# ## What does the clock say?
#
# We time each receiver in the setting of Fig. 1a, on one thread, and subtract the time spent simulating the air. All
# three are written to be fast. If the paper's counts were a guide, ESPRIT would take less than a thousandth of the time
# of either rival. The last two columns divide ESPRIT's cost by that of the row's scheme. Times depend on the machine,
# so this is the one kind of output that our tests do not compare.


# %% tags=["hide-input", "nbval-ignore-output"]
# Time the three receivers
class TimedLink(Link):
    on_air = 0.0

    def measure(self, *arguments: object, **options: object) -> np.ndarray:
        start = time.perf_counter()
        measured = super().measure(*arguments, **options)
        self.on_air += time.perf_counter() - start
        return measured


def milliseconds(scheme: str, snr_db: float) -> float:
    link = TimedLink(
        random_paths(rng, 5).channel(64, 64), Hardware(), 10 ** (-snr_db / 10), rng
    )
    start = time.perf_counter()
    SCHEMES[scheme].run(link, 5)
    return 1e3 * (time.perf_counter() - start - link.on_air)


with threadpool_limits(1):
    times = {
        s: [np.median([milliseconds(s, snr) for _ in range(25)]) for snr in (0, 10, 20)]
        for s in operations
    }
print(f"{'':<9}{'Median time (ms) at':>27}{'ESPRIT / this scheme':>36}")
print(
    f"{'':<9}{'0 dB':>9}{'10 dB':>9}{'20 dB':>9}{'claimed':>15}{'measured at 10 dB':>21}"
)
for scheme, (low, middle, high) in times.items():
    claimed, measured = (
        operations["esprit"][0] / operations[scheme][0],
        times["esprit"][1] / middle,
    )
    print(
        f"{SCHEMES[scheme].label:<9}{low:>9.2f}{middle:>9.2f}{high:>9.2f}{claimed:>15.2g}{measured:>21.2g}"
    )

# %% [markdown]
# Run time includes the interpreter's overhead, and depends on the care taken over each program. So the clock need not
# rank two close counts as they stand. But neither it nor our counts come near the paper's ratios.
#
# ## What we learnt
#
# The pilot counts of Fig. 1 are right, and the saving is real. In the later figures only OMP can keep exactly to the
# one count that is stated for it. The paper's operation counts are not a guide. ESPRIT and ACS cost about the same.
# OMP costs more, and its cost grows with the SNR, as more of the channel stands out of the noise for it to fit.
#
# **Try this**
#
# 1. The library never forms the $234 \times 468$ matrix that Algorithm 1 factors. Time `np.linalg.svd` on a matrix of
#    that size. How does the algorithm as printed compare with the library's?
# 2. With 4 RF chains and $K = 4$, at how many paths does ACS with a single stage cost more than reading all of
#    $\mathbf{H}$?


# %% [markdown] tags=["answer"]
# ### Answer 1


# %% tags=["answer", "hide-cell", "nbval-ignore-output"]
# Answer 1
def fastest(task: object, *arguments: object) -> float:
    """Milliseconds for the best of seven runs: the one least disturbed."""
    runs = []
    for _ in range(7):
        start = time.perf_counter()
        task(*arguments)
        runs.append(1e3 * (time.perf_counter() - start))
    return min(runs)


corner = random_paths(rng, 5).channel(30, 30) + complex_normal(rng, (30, 30), 0.025)
with threadpool_limits(1):
    printed, library = (
        fastest(np.linalg.svd, rng.standard_normal((234, 468)), False),
        fastest(estimate, corner, 5),
    )
assert printed > 2 * library
say(f"""
**Answer 1.** At its best of seven runs, the SVD alone takes {printed:.1f} ms, which is
{printed / library:.0f} times the {library:.2f} ms of the library's whole estimate.
A full SVD finds all 234 singular vectors, and
ESPRIT keeps 5 of them. The library finds only those, by iteration.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
one_stage = {
    n_paths: trained("acs", n_paths, 4, branching=4, n_stages=1).slots
    for n_paths in range(1, 9)
}
agree(
    "one stage costs 4 L³ slots",
    list(one_stage.values()),
    [4 * n_paths**3 for n_paths in one_stage],
)
first = min(n_paths for n_paths, slots in one_stage.items() if slots > 64 * 64 / 4)
assert first == 7
say(f"""
**Answer 2.** At {first} paths. There are L searches, and each measures (4L)² pairs,
four at a time, which makes 4L³ slots. That is {one_stage[first - 1]:,} for {first - 1}
paths and {one_stage[first]:,} for {first}, against 1,024 for the whole matrix. The
overhead of the other two schemes does not depend on L at all.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Fig. 1: accuracy against SNR](07_fig1_nmse.ipynb).
