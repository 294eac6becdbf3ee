# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # What does each scheme cost?
#
# The paper claims the fewest pilots, and a thousandth of the baselines' arithmetic or less. We recompute its counts
# from its own formulas. Then we hold them against the slots that a simulated link really carries, and against a clock.

# %%
import time

import numpy as np
from threadpoolctl import threadpool_limits

from mmwave_lib.analysis import costs
from mmwave_lib.estimators.hankel import Hankel
from mmwave_lib.model.channel import random_paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.study.lesson import agree, differ, say
from mmwave_lib.study.schemes import SCHEMES

rng = np.random.default_rng(0)

# %% [markdown]
# ## Pilots
#
# In one slot the MS sends one vector, and the BS gets one number from each RF chain.
#
# - **The proposed scheme** sends a block of $N_\mathrm{RF} - 1$ slots for each pair of settings:
#   $T = (N_\mathrm{RF} - 1) N_b^2$.
# - **OMP** measures every pair of its $B$ beams a side, $N_\mathrm{RF}$ pairs at a time: $T = B^2 / N_\mathrm{RF}$.
# - **ACS** runs $L$ searches of $S$ stages, and a stage measures $(KL)^2$ pairs: $T = L S (KL)^2 / N_\mathrm{RF}$.
#
# The last formula is exact only when the RF chains divide $KL$. Otherwise it counts fractions of a slot, and we expect
# the link to carry more.


# %%
def slots_sent(scheme: str, n_paths: int, n_rf: int, options: dict) -> int:
    link = Link(random_paths(rng, n_paths).channel(64, 64), Hardware(64, 64, n_rf, n_rf), 0.1, rng)
    SCHEMES[scheme].run(link, n_paths, **options)
    return link.slots


settings = [
    ("1a", "esprit", 5, 4, {"n_blocks": 10}, 300, costs.esprit_slots(10, 4)),
    ("1a", "omp", 5, 4, {"n_beams": 48}, 576, costs.omp_slots(48, 4)),
    ("1a", "acs", 5, 4, {"branching": 4, "n_stages": 3}, 1500, costs.acs_slots(5, 4, 3, 4)),
    ("1b", "acs", 10, 4, {"branching": 2, "n_stages": 3}, 3000, costs.acs_slots(10, 2, 3, 4)),
    ("2", "esprit", 5, 8, {"n_blocks": 6}, 243, costs.esprit_slots(6, 8)),
    ("2", "omp", 5, 8, {"n_beams": 48}, 256, costs.omp_slots(48, 8)),
    ("2", "acs", 5, 8, {"branching": 2, "n_stages": 5}, 312, costs.acs_slots(5, 2, 5, 8)),
    ("4a", "acs", 5, 4, {"branching": 2, "n_stages": 3}, 375, costs.acs_slots(5, 2, 3, 4)),
    ("4b", "acs", 10, 4, {"branching": 2, "n_stages": 1}, 375, costs.acs_slots(10, 2, 1, 4)),
]
print("Fig.  scheme   L  RF   stated  formula   sent")
counts = []
for figure, scheme, n_paths, n_rf, options, stated, formula in settings:
    counts.append((stated, slots_sent(scheme, n_paths, n_rf, options)))
    print(f"{figure:<6}{scheme:<7}{n_paths:>3}{n_rf:>4}{stated:>9}{formula:>9g}{counts[-1][1]:>7}")
stated, sent = np.transpose(counts)
agree("Fig. 1 sends the stated slots", sent[:4], stated[:4])
differ("the later figures send the stated slots", sent[4:], stated[4:])

# %% [markdown]
# > **Erratum.** Figs. 2 to 5 each state one pilot count for a scheme, but no one count can hold across their numbers of
# RF chains and of paths. Our tables give the slots that were really sent.
#
# ## Operations
#
# Section III-D keeps what it takes to be each scheme's leading term. For ESPRIT that is a partial SVD, put at
# $m_1 (N_\mathrm{R} - m_2 + 1) L^2$. For ACS it is $2 L N_\mathrm{BS}^3 S$. For OMP it is $B^2 G^2 + I^4$, with
# $I = 50$ atoms.

# %%
operations = {
    "esprit": (5850, costs.esprit_operations(30, (13, 13), 5)),
    "acs": (7.8e6, costs.acs_operations(5, 64, 3)),
    "omp": (5.28e7, costs.omp_operations(48, 150, 50)),
}
print("scheme     stated    formula")
for scheme, (stated, formula) in operations.items():
    print(f"{scheme:<7}{stated:>10.3g}{formula:>11.3g}")
agree("ESPRIT's count follows from its formula", *operations["esprit"])
agree("so does ACS's", *operations["acs"], tolerance=0.01)
differ("so does OMP's", *operations["omp"])

n_rows, n_columns = Hankel(np.zeros((30, 30)), (13, 13)).shape
say(f"""
> **Errata.** OMP's formula gives {operations["omp"][1]:.3g}, not 5.28e+07. More seriously, ESPRIT's
> {operations["esprit"][1]:,} operations are supposed to factor a {n_rows} x {2 * n_columns} matrix, which has
> {2 * n_rows * n_columns:,} entries. Reading it once costs {2 * n_rows * n_columns / operations["esprit"][1]:.0f} times
> as much. The formula has lost the number of columns.
""")

# %% [markdown]
# The baselines' counts err the other way. OMP never needs its $B^2 \times G^2$ dictionary, since the correlation splits
# into two small matrix products. The cubic term of ACS belongs to designing the codebook, which is done once.
#
# ## The clock
#
# We time each receiver in the setting of Fig. 1a, on one thread, and subtract the time spent simulating the air. All
# three are written to be fast. Times depend on the machine, so this is the one kind of output that our tests do not
# compare.


# %% tags=["nbval-ignore-output"]
class TimedLink(Link):
    on_air = 0.0

    def measure(self, *arguments: object, **options: object) -> np.ndarray:
        start = time.perf_counter()
        measured = super().measure(*arguments, **options)
        self.on_air += time.perf_counter() - start
        return measured


def milliseconds(scheme: str, snr_db: float) -> float:
    link = TimedLink(random_paths(rng, 5).channel(64, 64), Hardware(), 10 ** (-snr_db / 10), rng)
    start = time.perf_counter()
    SCHEMES[scheme].run(link, 5)
    return 1e3 * (time.perf_counter() - start - link.on_air)


with threadpool_limits(1):
    times = {s: [np.median([milliseconds(s, snr) for _ in range(25)]) for snr in (0, 10, 20)] for s in operations}
print("         median ms at 0 / 10 / 20 dB    ESPRIT's share: by the paper    measured at 10 dB")
for scheme, (low, middle, high) in times.items():
    claimed, measured = operations["esprit"][0] / operations[scheme][0], times["esprit"][1] / middle
    print(f"{scheme:<9}{low:>9.2f}{middle:>9.2f}{high:>9.2f}{claimed:>32.2g}{measured:>21.2g}")

# %% [markdown]
# Run time is not an operation count. At these sizes much of it is the interpreter's overhead, which narrows any gap.
# But the paper's ratios would need ESPRIT to finish before it had read its matrix.
#
# ## What we learnt
#
# The pilot counts of Fig. 1 are right, and the saving is real. The operation counts are not a guide. The three
# receivers cost about the same to within a small factor, and OMP's cost grows with the SNR, as it takes more atoms.
#
# **Try this**
#
# 1. Time `np.linalg.svd` on a $234 \times 468$ matrix. How does Algorithm 1 as printed compare with the baselines?
# 2. With 4 RF chains, at how many paths does one stage of ACS cost more than measuring all of $\mathbf{H}$?
