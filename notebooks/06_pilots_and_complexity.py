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
# Accuracy is only half of a comparison. What does each scheme cost? A channel estimate has two costs. The first is the
# time spent sending pilots, during which the link carries no data. The second is the arithmetic that the receiver does
# afterwards. Both costs recur whenever the channel changes, which for a walking user happens many times a second.
#
# The paper claims that its scheme needs the fewest pilots, and less than a thousandth of the arithmetic of either
# baseline. We first recompute the paper's counts from its own formulas. We then compare those counts with the slots
# that our simulated link carries, with the multiplications that our receivers perform, and with their run time.
# [Notebook 05](05_baselines.ipynb) introduces the two baselines, OMP and ACS.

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
# $N_\mathrm{RF}$ RF chains. The number $T$ of slots that a scheme needs is its **pilot overhead**. For comparison,
# measuring all $64 \times 64$ entries of the channel with four RF chains would take 1,024 slots. We find each scheme's
# overhead by counting its measurements.
#
# - **The paper's scheme** uses $N_b$ settings of the phase shifters at each end. It tries all $N_b^2$ pairs of
#   settings, and holds each pair for a block of $N_\mathrm{RF} - 1$ slots. So $T = (N_\mathrm{RF} - 1) N_b^2$.
# - **OMP** has $B_\mathrm{BS}$ receiving beams and $B_\mathrm{MS}$ transmitting beams, and measures every pair of them.
#   The BS measures $N_\mathrm{RF}$ pairs in each slot, so $T = B_\mathrm{BS} B_\mathrm{MS} / N_\mathrm{RF}$.
# - **ACS** runs one search for each of the $L$ paths, and each search has $S$ stages. At each end, a stage splits each
#   of $L$ sectors into $K$ parts, which gives $KL$ beams. It measures all $(KL)^2$ pairs of beams, $N_\mathrm{RF}$ of
#   them in each slot. So $T = L S (KL)^2 / N_\mathrm{RF}$.
#
# We can test these formulas, because the simulated link counts every slot that a scheme sends. The next cell runs the
# three schemes with the settings of the paper's Fig. 1a, for which the paper states 300, 576 and 1,500 slots. The
# folded check also runs ACS with the ten paths of Fig. 1b, for which the paper states 3,000.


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
    return link  # it has counted the slots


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
# Alt text: Bars of the pilot slots: 300 for ESPRIT, 576 for OMP and 1,500 for ACS. A
#   hatched extension shows the further slots that ACS would need on real hardware, and
#   a line marks the 1,024 slots that would measure all of H.
_, axes = plt.subplots(figsize=(8.5, 2.8), layout="constrained")
print(f"{'Slots':<7}{'counted':>8}{'extra on real hardware':>24}")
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
    print(f"{look.label:<7}{link.slots:>8}{link.waived_slots:>24}")
axes.axvline(1024, color="k", ls=":", label="Reading all of H")
axes.set_yticks(range(3), [SCHEMES[scheme].label for scheme in fig1a])
axes.set(xlabel="Pilot slots, T", ylim=(2.6, -0.6))
axes.legend(loc="upper right")
plt.show()

# %% [markdown]
# **What to see.** The paper's scheme needs the fewest slots. The bar of ACS passes the dotted line, which means that
# ACS takes longer than measuring the whole matrix would.
#
# The hatched bar shows slots that neither the paper nor the literature on ACS counts. The formula for ACS assumes that
# the BS receives on four sector beams at once. But forming one sector beam takes all four RF chains, so a real BS can
# generally use only one at a time, and would need up to four times as many slots. (The total is a little less than four
# times, because some neighbouring beams are built from the same four steering vectors, and can share a slot.)
# Throughout the book we count the slots of ACS as the paper does, which favours ACS.
#
# ## Can the later figures keep one count?
#
# > **Erratum.** For each of Figs. 2 to 5, the paper states one pilot overhead for each scheme, although the number of
# > RF chains or of paths varies within the figure. Only OMP can keep exactly the stated overhead. The overhead of
# > ESPRIT changes by up to 5% with the number of RF chains. The overhead of ACS changes greatly with both the number of
# > RF chains and the number of paths. Our figures therefore give the number of slots that each scheme really sent.
#
# <details><summary>The counts, figure by figure</summary>
#
# Fig. 2 uses 4, 8 and 16 RF chains, but states a single overhead for each scheme: 243 slots for ESPRIT, 256 for OMP and
# 312 for ACS. Because $N_\mathrm{RF}$ appears in all three formulas, some other setting must change to keep the
# overhead constant, and the paper does not say which. Do such settings exist?
#
# For OMP they do: whenever the number of RF chains doubles, we can double the number of beams at one end.
# ([Notebook 08](08_fig2_rf_chains.ipynb) instead keeps the two ends alike, and so sends 288 slots with 8 chains.) For
# ESPRIT no such settings exist, because its slots come in blocks of $N_\mathrm{RF} - 1$, and 243 is a multiple of
# neither 7 nor 15. For ACS with $L = 5$ and $K = 2$, the formula gives $500 S / N_\mathrm{RF}$ slots. That is 312.5
# slots for 5 stages with 8 chains, and for 10 stages with 16 chains. With 4 chains, the same overhead would need two
# and a half stages. The formula also counts fractions of a slot when $KL$ is not a multiple of $N_\mathrm{RF}$. A real
# link must round those fractions up, so it sends more slots than the formula says.
#
# The next folded cell compares the stated overhead, the formula and the slots really sent. Its rows for ACS use
# $K = 2$, and the largest number of stages that the formula allows within the stated overhead. With ten paths even a
# single stage exceeds that overhead, and we use one stage.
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
# The usual way to compare algorithms without running them is to count their multiplications, and to keep only the term
# that grows fastest with the size of the problem. Such a formula gives only an order of magnitude, because it omits
# constant factors. The paper's Section III-D gives one for each scheme.
#
# - **ESPRIT:** $m_1 (N_\mathrm{R} - m_2 + 1) L^2$, for a partial singular value decomposition (SVD), which finds only
#   the first $L$ singular vectors. Here $N_\mathrm{R} = 30$ is the side of the measured corner, and $m_1 = m_2 = 13$
#   set the size of the sliding window of [notebook 03](03_esprit.ipynb).
# - **ACS:** $2 L N_\mathrm{BS}^3 S$, with $N_\mathrm{BS} = 64$ antennas and $S = 3$ stages.
# - **OMP:** $B^2 G^2 + I^4$, with $B = 48$ beams and $G = 150$ grid directions at each end, and $I = 50$ iterations.
#   The first term is for matching the data against the dictionary, and the second is for the matrix inversions.
#
# We ask two questions. Do the numbers that the paper states follow from these formulas? And how do they compare with
# the work of a real program? To answer the second question, we count the complex multiplications of our own three
# receivers, at an SNR of 10 dB ([`operations.py`](claims/operations.py)).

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
assert ours["omp"] > 10 * ours["esprit"] and 0.5 < ours["esprit"] / ours["acs"] < 2
print(f"{'':<9}{'Formula':>12}{'Our count':>12}")
for scheme, count in ours.items():
    print(f"{SCHEMES[scheme].label:<9}{operations[scheme][1]:>12.1e}{count:>12.1e}")
say(f"""
Our count for ESPRIT is about {ours["esprit"] / operations["esprit"][1]:.0f} times the value of the paper's formula.
These two numbers are not of the same kind, because the formula gives only an order of
magnitude, while our count includes the constant factors. The formula also omits the
products of the Hankel matrix with vectors, which are most of the work of a partial SVD.
We count those products as done by fast Fourier transforms, the cheapest way that we know.

When all three receivers are counted in the same way, ESPRIT is still far cheaper than OMP,
by a factor of about {ours["omp"] / ours["esprit"]:.0f}. ESPRIT needs {ours["esprit"] / ours["acs"]:.1f} times as many multiplications as ACS.

> **Erratum.** The paper's formula for OMP gives {operations["omp"][1] / 1e7:.2f} x 10⁷ operations, and not the
> 5.28 x 10⁷ that it states.
""")

# %% [markdown]
# For the baselines, the paper's formulas overstate the work. OMP never needs to multiply by its whole $B^2 \times G^2$
# dictionary, because matching the data against all the atoms separates into two small matrix products, one for each
# end. The cubic term of ACS is the cost of designing its codebook. The codebook is designed once, in advance, and not
# for each new channel.
#
# ## What does the clock say?
#
# We time each receiver in the setting of Fig. 1a, on one thread, and subtract the time spent simulating the link. All
# three programs are written to be fast. If the paper's operation counts predicted run time, ESPRIT would take less than
# a thousandth of the time of either baseline. The last two columns divide ESPRIT's cost by that of the scheme in the
# row: first by the paper's operation counts, and then by our measured times. Times depend on the machine, so yours will
# differ.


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
# Run time includes the overhead of the Python interpreter, and depends on how each program is written. It is therefore
# not proportional to the number of multiplications, and two schemes with similar counts can be ranked either way.
# Still, neither the times nor our counts come near the paper's ratio of a thousand.
#
# ## What we learnt
#
# The pilot overheads that the paper states for Fig. 1 are right, and its scheme does send the fewest slots there. In
# the later figures, only OMP can keep exactly the stated overhead.
#
# The paper's operation counts exaggerate ESPRIT's advantage. By our own count, ESPRIT and ACS need similar amounts of
# arithmetic, and OMP needs far more than either. The cost of OMP also grows with the SNR, because it keeps adding atoms
# until the residual is as small as the noise. [Notebook 15](15_fair_comparison.ipynb) adds the off-grid baseline NOMP
# to the comparison.
#
# **Try this**
#
# 1. The paper's Algorithm 1 takes the SVD of a $234 \times 468$ matrix, which the library never forms. Time
#    `np.linalg.svd` on a matrix of that size. How does it compare with the library's whole estimate?
# 2. Take 4 RF chains, $K = 4$ and a single stage. What is the smallest number of paths for which ACS needs more slots
#    than measuring all of $\mathbf{H}$ would?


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
**Answer 1.** In the fastest of seven runs, the SVD alone takes {printed:.1f} ms. That is
{printed / library:.0f} times as long as the library's whole estimate, which takes {library:.2f} ms.
A full SVD computes all 234 singular vectors, although ESPRIT needs only 5 of them. The
library computes only those 5, by an iterative method.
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
**Answer 2.** It is {first}. There are L searches, and each measures (4L)² pairs
of beams, four pairs in each slot, which makes 4L³ slots. That is {one_stage[first - 1]:,} slots for
{first - 1} paths and {one_stage[first]:,} for {first}, against 1,024 for the whole matrix. The
overheads of ESPRIT and OMP do not depend on L.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [Fig. 1: accuracy against SNR](07_fig1_nmse.ipynb).
