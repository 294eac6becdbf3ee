# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Who wins when slots and energy are equal?
#
# In the paper's figures, the proposed scheme sends fewer slots than its baselines, but four times their energy in each.
# The first handicaps it and the second flatters it. What is left when we remove both?
#
# The command `mmwave-esprit reproduce fair` runs this notebook at full size.

# %% tags=["parameters"]
trials = 10
seed = 0
jobs = 1
out = None
scheduler = None

# %%
from functools import partial

import numpy as np

from mmwave_lib.model.channel import random_paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.study.lesson import agree, differ, say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import Case

run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## Level terms
#
# Every scheme gets 300 slots of energy 4, which leaves the paper's own scheme as it was. OMP spends them on 40 combiner
# beams, four at a time, and 30 precoder beams. ACS can afford two stages. The link counts what is really sent, so we
# can check.
#
# What they are told still differs. ESPRIT and ACS are given $L$, and OMP is given the noise level. Our two
# maximum-likelihood schemes are given neither.

# %%
equal = {
    "esprit": {"n_blocks": 10},
    "omp": {"n_beams": (40, 30), "energy": 4},
    "acs": {"branching": 2, "n_stages": 2, "energy": 4},
    "ml": {"n_blocks": 10, "counted": True},
    "spread": {"n_blocks": 10, "counted": True},
}


def spent(scheme: str, options: dict) -> tuple[int, float]:
    rng = np.random.default_rng(0)
    link = Link(random_paths(rng, 5).channel(64, 64), Hardware(), 0.1, rng)
    SCHEMES[scheme].run(link, 5, **options)
    return link.slots, link.energy


for scheme, options in equal.items():
    agree(f"{scheme} sends 300 slots and an energy of 1,200", spent(scheme, options), (300, 1200))
differ("so does the OMP of Fig. 1", spent("omp", {"n_beams": 48}), (300, 1200))

# %% [markdown]
# ## Against the SNR

# %%
snrs = range(-15, 31, 5)
results = run.simulate([Case(s, snr, options=equal[s]) for s in equal for snr in snrs], name="fair, SNR")
print(results.table())
by_snr = publish(run, "fair_snr", "Equal slots and energy, L = 5", results)

# %% [markdown]
# ## Against the number of slots
#
# Now the SNR stays at 10 dB and the budget varies. For each number of blocks, OMP has a pair of beam counts that costs
# exactly the same. ACS moves in steps of 150 slots, so it has points of its own.

# %%
omp_beams = {4: (16, 12), 6: (24, 18), 8: (32, 24), 10: (40, 30), 12: (48, 36), 14: (48, 49), 16: (64, 48)}
budgets = {scheme: [{"n_blocks": n_blocks} for n_blocks in omp_beams] for scheme in equal}
budgets["omp"] = [{"n_beams": beams} for beams in omp_beams.values()]
budgets["acs"] = [{"n_stages": n_stages} for n_stages in range(1, 6)]

cases = [Case(s, 10, options=equal[s] | budget) for s in equal for budget in budgets[s]]
results = run.simulate(cases, name="fair, slots")
print(results.table(x="pilots"))
by_slots = publish(run, "fair_slots", "Equal energy a slot, 10 dB, L = 5", results, partial(draw_curves, x="pilots"))

# %% [markdown]
# ## Who wins where
#
# A scheme is "ahead" when its whole 95% interval lies below the other's.


# %%
def ahead(first: str, second: str) -> str:
    clear = [snr for snr in snrs if by_snr.one(first, snr_db=snr).ci_high < by_snr.one(second, snr_db=snr).ci_low]
    return f"at {', '.join(map(str, clear))} dB" if clear else "nowhere"


print("SNR   best first (mean NMSE, dB)")
for snr in snrs:
    ranked = sorted(by_snr.select(snr_db=snr).rows, key=lambda row: row.mean)
    print(f"{snr:>3}   " + "   ".join(f"{row.scheme:>6} {row.mean:>5.1f}" for row in ranked))

shared = [row.pilots for row in by_slots.select(scheme="omp").rows]
omp_wins = [t for t in shared if by_slots.one("omp", pilots=t).ci_high < by_slots.one("esprit", pilots=t).ci_low]
say(f"""
With 300 slots each, **OMP is ahead of the paper's scheme {ahead("omp", "esprit")}**, and the paper's scheme is ahead of
OMP {ahead("esprit", "omp")}. Spread training is ahead of OMP {ahead("spread", "omp")}, and OMP of it
{ahead("omp", "spread")}. At 10 dB, OMP is ahead of the paper's scheme with these budgets:
{", ".join(map(str, omp_wins)) or "none"}. ACS reaches {by_snr.one("acs", snr_db=10).mean:.1f} dB with 300 slots and
{by_slots.one("acs", pilots=750).mean:.1f} dB with 750.
""")

# %% [markdown]
# ## What we learnt
#
# OMP's beams span the whole array, so it never extrapolates, and that is worth more than leaving the grid while noise
# dominates. At high SNR the grid tells, and ESPRIT wins. Spread training with maximum likelihood has both advantages.
# ACS needs several times this budget before it works at all.
#
# **Try this**
#
# 1. Give OMP a grid of 300. How far does the crossing move, and what happens to its run time?
# 2. Repeat the first sweep with ten paths. Does the order change?
