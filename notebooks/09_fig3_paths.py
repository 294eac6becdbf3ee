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
trials = 10
seed = 0
jobs = 1
out = None
scheduler = None

# %%
from functools import partial

from mmwave_lib.analysis.costs import acs_stages
from mmwave_lib.study.lesson import say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.trial import Case

run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## The sweep
#
# We could not read this figure's axis, so 2 to 10 paths is our choice. ESPRIT sends 243 slots and OMP 256, whatever $L$
# is. ACS cannot hold to the paper's 375, because one of its stages costs about $L^3$ slots. It gets the most stages
# that fit: at least one, and at most ten, beyond which its grid is far finer than it can use.

# %%
snrs, path_counts = [0, 10, 20], range(2, 11)


def options(n_paths: int) -> dict[str, dict]:
    return {
        "esprit": {"n_blocks": 9},
        "omp": {"n_beams": 32},
        "acs": {"branching": 2, "n_stages": acs_stages(375, n_paths, 2, n_rf=4)},
    }


cases = [Case(s, snr, n, options=chosen) for n in path_counts for s, chosen in options(n).items() for snr in snrs]
results = run.simulate(cases, name="fig3")
print(results.table(x="n_paths"))
full = publish(run, "fig3", "Fig. 3: NMSE against the number of paths", results, partial(draw_curves, x="n_paths"))

# %% [markdown]
# ## Reading the result

# %%
loss = {s: full.one(s, n_paths=10, snr_db=10).mean - full.one(s, n_paths=2, snr_db=10).mean for s in options(2)}
points = [(n, snr) for n in path_counts for snr in snrs]
best = [min(options(2), key=lambda s: full.one(s, n_paths=n, snr_db=snr).mean) for n, snr in points]
stages = ", ".join(str(options(n)["acs"]["n_stages"]) for n in path_counts)
say(f"""
From 2 to 10 paths at 10 dB, ESPRIT loses {loss["esprit"]:.1f} dB, OMP {loss["omp"]:.1f} dB and ACS {loss["acs"]:.1f} dB.
ESPRIT has the lowest mean at {best.count("esprit")} of the {len(points)} points, OMP at {best.count("omp")} and ACS at
{best.count("acs")}. The budget leaves ACS {stages} stages as the paths go from 2 to 10.
""")

# %% [markdown]
# ## What we learnt
#
# ESPRIT's error grows with the number of paths, since each adds unknowns. ACS is squeezed from both sides. With many
# paths it runs out of slots: after one or two stages its sectors are still wider than the array's beam. With two or
# three, its first sectors are so wide that four RF chains cannot fill them, and it loses the paths that fall in the
# holes. No SNR makes up for either.
#
# **Try this**
#
# 1. Give ACS five stages at every $L$. How good is it, and how many slots does it send?
# 2. Go on to 30 paths. Where does OMP catch up with ESPRIT?
