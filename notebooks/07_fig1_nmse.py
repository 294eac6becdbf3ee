# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Fig. 1: how accurate is each scheme?
#
# Does the proposed scheme estimate the channel better than OMP and ACS, though it sends fewer pilots? We simulate all
# three on the same random channels, with 5 paths and with 10, and lay the published points over ours.
#
# As it stands, this notebook runs a few trials, writes nothing, and shows the committed run beside its own. The command
# `mmwave-esprit reproduce fig1` runs it with the next cell's values replaced, and saves the panels.

# %% tags=["parameters"]
trials = 20
seed = 0
jobs = 1
out = None
scheduler = None

# %%
from functools import partial

from mmwave_lib.study.data import published_points
from mmwave_lib.study.lesson import say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.trial import Case

run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## The sweep
#
# Both ends have 64 antennas and 4 RF chains. The SNR is $1/\sigma^2$, where $\sigma^2$ is the noise power at one
# antenna.
#
# One thing is not equal. The paper's power constraint lets its own scheme send an energy of $N_\mathrm{RF} = 4$ in each
# slot, while its baseline curves match beams of energy 1. We reproduce the figure on those terms here, and level the
# field in [notebook 15](15_fair_comparison.ipynb).

# %%
snrs = [-5, 0, 5, 10, 15, 20]


def cases(n_paths: int, branching: int) -> list[Case]:
    options = {
        "esprit": {"n_blocks": 10},
        "omp": {"n_beams": 48, "grid_size": 150, "max_atoms": 50},
        "acs": {"branching": branching, "n_stages": 3},
    }
    return [Case(scheme, snr, n_paths, options=options[scheme]) for scheme in options for snr in snrs]


# %% [markdown]
# ## Fig. 1a: five paths

# %%
published = published_points("fig1a")
results = run.simulate(cases(n_paths=5, branching=4), name="fig1a")
print(results.table())
five = publish(run, "fig1a", "Fig. 1a: L = 5", results, partial(draw_curves, published=published))

# %% [markdown]
# ## Fig. 1b: ten paths
#
# The paper gives ACS 3,000 slots here. By its formula, that is three stages that each split a sector in two.

# %%
results = run.simulate(cases(n_paths=10, branching=2), name="fig1b")
print(results.table())
ten = publish(run, "fig1b", "Fig. 1b: L = 10", results)

# %% [markdown]
# ## Reading the result
#
# These sentences come from the full-size tables.

# %%
gap = max(abs(five.one("esprit", snr_db=snr).mean - value) for snr, value in published["esprit", 4].items())
esprit, omp, acs = (five.one(scheme, snr_db=20).mean for scheme in ("esprit", "omp", "acs"))
say(f"""
Our ESPRIT curve is never more than {gap:.1f} dB from the published one. It gains
{(five.one("esprit", snr_db=-5).mean - esprit) / 25:.2f} dB for each dB of SNR: with no grid, only the noise limits it.
Doubling the paths costs it {ten.one("esprit", snr_db=10).mean - five.one("esprit", snr_db=10).mean:.1f} dB at 10 dB,
about what twice the unknowns should cost.

At 20 dB, OMP reaches {omp:.1f} dB where the paper has {published["omp", 4][20]} dB, and ACS reaches {acs:.1f} dB where
the paper has {published["acs", 4][20]} dB. ESPRIT's lead there is {omp - esprit:.1f} dB over OMP and
{acs - esprit:.1f} dB over ACS. At -5 dB its lead over OMP is
{five.one("omp", snr_db=-5).mean - five.one("esprit", snr_db=-5).mean:.1f} dB.
""")

# %% [markdown]
# ## What we learnt
#
# The paper's own curve reproduces, and so, at high SNR, does the order of the three schemes. Our baselines are better than the
# published ones at high SNR, so the margins are smaller. [Notebook 05](05_baselines.ipynb) shows why.
#
# **Try this**
#
# 1. Set OMP's `max_atoms` to 20. Does the published floor come back?
# 2. Add `"energy": 4` to the options of both baselines. Who wins at -5 dB?
