# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Fig. 3: what happens when there are more paths?
#
# With the pilots fixed, each new path adds four unknowns and takes a share of the power. How fast does each scheme get
# worse? The command `mmwave-esprit reproduce fig3` runs this notebook at full size.

# %% tags=["parameters"]
trials = 3
seed = 0
jobs = 1
out = None
scheduler = None

# %% tags=["hide-input"]
from functools import partial

from mmwave_lib.study.lesson import say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.paper import paper_cases
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.trial import Case

run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## The sweep
#
# We could not read this figure's axis, so 2 to 10 paths is our choice. ESPRIT sends 243 slots and OMP 256, whatever $L$
# is. ACS cannot hold to the paper's 375, because one of its stages costs about $L^3$ slots. It gets the best
# branching $K$ and number of stages $S$ that fit by the paper's formula, and always at least one stage. We found them in a
# pilot run on other channels. From four paths on, nothing beats $K = 2$.

# %%
snrs, path_counts, schemes, cases = [0, 10, 20], range(2, 11), ("esprit", "omp", "acs"), paper_cases("fig3")
print("ACS's (K, S):", {c.n_paths: (c.options["branching"], c.options["n_stages"]) for c in cases if c.scheme == "acs"})

results = run.simulate(cases, name="fig3")
full = publish(
    run,
    "fig3",
    "Fig. 3: NMSE against the number of paths",
    results,
    partial(draw_curves, x="n_paths"),
    x="n_paths",
    split="snr_db",
)

# %% [markdown]
# **What to see.** ESPRIT and OMP rise gently with the number of paths. ACS climbs a cliff between three paths and five, where the
# budget stops paying for stages.
#
# ## Reading the result

# %% tags=["hide-input"]
loss = {s: full.one(s, n_paths=10, snr_db=10).mean - full.one(s, n_paths=2, snr_db=10).mean for s in schemes}
points = [(n, snr) for n in path_counts for snr in snrs]
best = [min(schemes, key=lambda s: full.one(s, n_paths=n, snr_db=snr).mean) for n, snr in points]
say(f"""
From 2 to 10 paths at 10 dB, ESPRIT loses {loss["esprit"]:.1f} dB, OMP {loss["omp"]:.1f} dB and ACS {loss["acs"]:.1f} dB.
ESPRIT has the lowest mean at {best.count("esprit")} of the {len(points)} points, OMP at {best.count("omp")} and ACS at
{best.count("acs")}.
""")

# %% [markdown]
# ## What we learnt
#
# ESPRIT's error grows with the number of paths, since each adds unknowns. ACS is a real rival with two or three
# paths, where it can afford fine sectors and many stages. With more it runs out of slots: after one or two stages its sectors
# are still wider than the array's beam, and no SNR makes up for that.
#
# **Try this**
#
# 1. Give ACS five stages with ten paths. How good is it at 20 dB, and how many slots does it send?
# 2. Go on to 30 paths at 10 dB. Has OMP caught up with ESPRIT?

# %% tags=["answer", "hide-cell"]
# Answer 1
(row,) = Run(5).simulate([Case("acs", 20, 10, options={"branching": 2, "n_stages": 5})]).rows
assert row.pilots == 5000 and row.mean < -10
say(f"""About {row.mean:.0f} dB, for {row.pilots:,} slots. ACS is not a bad estimator, only an expensive one: all 4,096
entries of the channel could be measured in 1,024.""")

# %% tags=["answer", "hide-cell"]
# Answer 2
crowded = [Case("esprit", 10, 30, options={"n_blocks": 9}), Case("omp", 10, 30, options={"n_beams": 32})]
ours, theirs = (row.mean for row in Run(8).simulate(crowded).rows)
assert theirs - ours < full.one("omp", n_paths=5, snr_db=10).mean - full.one("esprit", n_paths=5, snr_db=10).mean
say(f"""Over 8 trials ESPRIT gives {ours:.0f} dB and OMP {theirs:.0f} dB, so the lead has shrunk.""")
