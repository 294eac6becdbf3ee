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
# In the paper's figures, the proposed scheme sends fewer slots than its baselines. It also seems to send four times their
# energy in each. The paper does not say so: we infer it, because those are the levels at which its curves come out. The
# first difference handicaps the scheme and the second flatters it. What is left when we remove both?
#
# The command `mmwave-esprit reproduce fair` runs this notebook at full size.

# %% tags=["parameters"]
trials = 2
seed = 0
jobs = 1
out = None
scheduler = None

# %% tags=["hide-input"]
from functools import partial

import numpy as np

from mmwave_lib.model.channel import random_paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.study.lesson import agree, differ, say
from mmwave_lib.study.montecarlo import Run, paired
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.results import Results
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import Case

run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## Level terms
#
# Every scheme gets at most 300 slots and an energy of 1,200, which leaves the paper's own scheme as it was. OMP spends them
# on 40 combiner beams, four at a time, and 30 precoder beams. The link counts what is really sent, so we can check.
#
# ACS is the hard one to treat fairly, because its cost grows as the cube of the number of paths that it seeks. For each
# budget we tried every branching $K$ with the most stages that fit, and also seeking only the strongest few of the five
# paths. We keep what did best in that pilot run, on other channels. With 300 slots it seeks three paths.
#
# What the schemes are told still differs. ESPRIT and ACS are given $L$, and OMP is given the noise level. The four that use
# maximum likelihood are given neither.

# %%
acs_best = {  # slots: (paths sought, K, stages)
    128: (2, 4, 4),
    288: (3, 2, 8),
    448: (4, 2, 7),
    576: (4, 3, 4),
    720: (4, 3, 5),
}
acs = {slots: dict(zip(("most_paths", "branching", "n_stages"), best, strict=True)) for slots, best in acs_best.items()}
equal = {
    "esprit": {"n_blocks": 10},
    "omp": {"n_beams": (40, 30), "energy": 4},
    "acs": acs[288] | {"energy": 1200 / 288},
    "ml": {"n_blocks": 10, "counted": True},
    "spread": {"n_blocks": 10, "counted": True},
    "scan": {"counted": True},
    "adaptive": {"counted": True},
}


def spent(scheme: str, options: dict) -> Link:
    rng = np.random.default_rng(0)
    link = Link(random_paths(rng, 5).channel(64, 64), Hardware(), 0.1, rng)
    SCHEMES[scheme].run(link, 5, **options)
    return link


links = {scheme: spent(scheme, options) for scheme, options in equal.items()}
print("scheme     slots   waived   peak power at one antenna")
for scheme, link in links.items():
    print(f"{scheme:<9}{link.slots:>7}{link.waived_slots:>9}{10 * np.log10(link.peak_power / (4 / 64)):>+z12.1f} dB")
assert all(link.slots <= 300 for link in links.values())
agree("every scheme sends an energy of 1,200", [link.energy for link in links.values()], [1200] * 7)
differ("so does the OMP of Fig. 1", spent("omp", {"n_beams": 48}).energy, 1200)

# %% [markdown]
# Two things are still not equal. The *waived* slots are a favour to ACS: as in the paper, its BS may listen on four sector
# beams at once, though each takes all four RF chains to form. And the *peak power* is what one antenna's amplifier must be
# able to give, here relative to an even share of the slot's energy. The paper's training puts everything on three antennas.
# Scan and adaptive only turn phases, so they ask the least that is possible.
#
# ## Against the SNR

# %%
snrs = range(-15, 31, 5)
cases = [Case(s, snr, options=equal[s]) for s in equal for snr in (snrs[1:-1:2] if s == "adaptive" else snrs)]
by_snr = publish(run, "fair_snr", "Equal slots and energy, L = 5", run.simulate(cases, name="fair, SNR"))

# %% [markdown]
# **What to see.** At the far left OMP is ahead of ESPRIT, and at the right it has met its floor. Spread training and the scan
# run together, well below both, and adaptive far below them.
#
# ## Against the number of slots
#
# Now the SNR stays at 10 dB, the energy of a slot stays at 4, and the budget varies. For each number of blocks, OMP has a
# pair of beam counts that costs exactly the same. ACS has points of its own.

# %%
omp_beams = {4: (16, 12), 6: (24, 18), 8: (32, 24), 10: (40, 30), 12: (48, 36), 14: (48, 49), 16: (64, 48)}
budgets = {scheme: [{"n_blocks": n_blocks} for n_blocks in omp_beams] for scheme in equal}
budgets["omp"] = [{"n_beams": beams} for beams in omp_beams.values()]
budgets["acs"] = [options | {"energy": 4} for options in acs.values()]
budgets["scan"] = [{"slots": slots} for slots in (48, 108, 300, 768)]
budgets["adaptive"] = [{"slots": slots} for slots in (48, 108, 300)]

cases = [Case(s, 10, options=equal[s] | budget) for s in equal for budget in budgets[s]]
results = run.simulate(cases, name="fair, slots")
draw = partial(draw_curves, x="pilots")
by_slots = publish(run, "fair_slots", "Equal energy a slot, 10 dB, L = 5", results, draw, x="pilots")

# %% [markdown]
# ## Who wins where
#
# The schemes met the same channels, so we compare them in pairs. One is "ahead" when the whole 95% interval of its lead is
# above zero.


# %% tags=["hide-input"]
def leads(table: Results, first: str, second: str, **where: int) -> bool:
    ours, theirs = (table.batches(table.one(scheme, **where)) for scheme in (first, second))
    return paired(theirs, ours, np.subtract)[1] > 0


def ahead(first: str, second: str) -> str:
    clear = [snr for snr in snrs if leads(by_snr, first, second, snr_db=snr)]
    return "everywhere" if len(clear) == len(snrs) else f"at {', '.join(map(str, clear))} dB" if clear else "nowhere"


omp_wins = [r.pilots for r in by_slots.select(scheme="omp").rows if leads(by_slots, "omp", "esprit", pilots=r.pilots)]
at_10 = {scheme: by_snr.one(scheme, snr_db=10).mean for scheme in equal}
say(f"""
With 300 slots each, **OMP is ahead of the paper's scheme {ahead("omp", "esprit")}**, and the paper's scheme is ahead of
OMP {ahead("esprit", "omp")}. At 10 dB, OMP is ahead of it with these budgets: {", ".join(map(str, omp_wins)) or "none"}.
Spread training is ahead of OMP {ahead("spread", "omp")}. At 10 dB it gives {at_10["spread"]:.1f} dB, scan
{at_10["scan"]:.1f} dB and adaptive {at_10["adaptive"]:.1f} dB. ACS reaches {at_10["acs"]:.1f} dB with 288 slots and
{by_slots.one("acs", pilots=720).mean:.1f} dB with 720.
""")

# %% [markdown]
# ## What we learnt
#
# OMP's beams span the whole array, so it never extrapolates, and that is worth more than leaving the grid while noise
# dominates. At high SNR the grid tells, and ESPRIT wins. Spread training and the scan have both advantages. Aiming, which
# [notebook 20](20_scan_then_aim.ipynb) explains, is in another class. ACS aims too, but it cannot afford all five paths on
# this budget.
#
# **Try this**
#
# 1. Give OMP a grid of 300. What does that buy at 0 dB, and at 25 dB?
# 2. Repeat the point at 10 dB with ten paths, for ESPRIT, OMP and the scan. Does the order change?

# %% tags=["answer", "hide-cell"]
# Answer 1
grids = [Case("omp", snr, options=equal["omp"] | {"grid_size": size}) for snr in (0, 25) for size in (150, 300)]
a, b, c, d = (row.mean for row in Run(8).simulate(grids).rows)
assert c - d > a - b > 0
say(
    f"Over 8 trials, {a - b:.0f} dB at 0 dB and {c - d:.0f} dB at 25 dB. The finer grid helps most where the noise is not the limit."
)

# %% tags=["answer", "hide-cell"]
# Answer 2
from mmwave_lib.study.plots import committed

rows = [committed("adaptive_l10").one(scheme, snr_db=10) for scheme in ("scan", "esprit", "omp")]
assert rows[0].ci_high < rows[1].ci_low and rows[1].ci_high < rows[2].ci_low
say(
    "No. Those very cases are in a panel of [notebook 20](20_scan_then_aim.ipynb): "
    + ", ".join(f"`{row.scheme}` {row.mean:.1f} dB" for row in rows)
    + ". ESPRIT's lead over OMP shrinks, and a dozen trials are too few to show it."
)
