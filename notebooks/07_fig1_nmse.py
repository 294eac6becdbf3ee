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
# As it stands, this notebook rehearses a few trials, writes nothing, and shows the committed run of 1,000. Change a case,
# or ask for more than 20 trials, and it shows your own run. The command `mmwave-esprit reproduce fig1` runs it with the next
# cell's values replaced, and saves the panels.

# %% tags=["parameters"]
trials = 5
seed = 0
jobs = 1
out = None
scheduler = None

# %% tags=["hide-input"]
from functools import partial

from mmwave_lib.study.data import published_points
from mmwave_lib.study.lesson import say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.paper import paper_cases
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.trial import Case

run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## The sweep
#
# A *trial* draws one random channel, lets each scheme train on it through the simulated hardware, and scores the estimate.
# The score is the NMSE of [notebook 04](04_gains_and_metrics.ipynb): the energy of the error over the energy of the channel,
# in decibels. Lower is better. Guessing zero scores 0 dB, and -20 dB means that one part in a hundred is wrong. Any other
# term is in the [glossary](../docs/notation.md).
#
# Both ends have 64 antennas and 4 RF chains. The SNR is $1/\sigma^2$, where $\sigma^2$ is the noise power at one
# antenna.
#
# One thing seems not to be equal. The paper's power constraint lets its own scheme send an energy of $N_\mathrm{RF} = 4$ in
# each slot. It does not state its baselines' energy, but its OMP curve matches beams of energy 1. We reproduce the figure on
# those terms here, and level the field in [notebook 15](15_fair_comparison.ipynb).
#
# A *case* is one point of one curve. Here are the settings of the three curves.

# %%
for case in paper_cases("fig1a")[::6]:
    print(f"{case.scheme:<7}", case.options)

# %% [markdown]
# ## Fig. 1a: five paths

# %%
published = published_points("fig1a")
results = run.simulate(paper_cases("fig1a"), name="fig1a")
five = publish(run, "fig1a", "Fig. 1a: L = 5", results, partial(draw_curves, published=published))

# %% [markdown]
# **What to see.** The blue line runs through its hollow markers: the paper's own curve reproduces. It is also straight, since
# only noise limits it. The baselines fall more slowly, because their paths must lie on a grid. The shaded bands are 95%
# intervals of the mean, and T is the number of slots that each scheme spends.
#
# ## Fig. 1b: ten paths
#
# The paper gives ACS 3,000 slots here. By its formula, that is three stages that each split a sector in two.

# %%
results = run.simulate(paper_cases("fig1b"), name="fig1b")
ten = publish(run, "fig1b", "Fig. 1b: L = 10", results)

# %% [markdown]
# **What to see.** With twice the paths every curve moves up. ACS moves most, since it has to split each sector in two where it
# split it in four.
#
# ## Reading the result
#
# These sentences come from the full-size tables.

# %% tags=["hide-input"]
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
# published ones at high SNR, so the margins are smaller. [Notebook 21](21_published_baselines.ipynb) reproduces theirs.
#
# **Try this**
#
# 1. Let OMP take only 20 atoms. Does the published floor come back at 20 dB?
# 2. Give OMP an energy of 4, as ESPRIT has. Who wins at -5 dB?

# %% tags=["answer", "hide-cell"]
# Answer 1
few, many = (row.mean for row in Run(20).simulate([Case("omp", 20, options={"max_atoms": n}) for n in (20, 50)]).rows)
assert few > many + 2 and abs(few - published["omp", 4][20]) < 2
say(f"""Yes. Over 20 trials, 20 atoms give {few:.1f} dB and 50 give {many:.1f} dB. The published point is
{published["omp", 4][20]} dB. An off-grid path needs several atoms, and the search runs out of them.""")

# %% tags=["answer", "hide-cell"]
# Answer 2
ours, theirs = (row.mean for row in Run(20).simulate([Case("esprit", -5), Case("omp", -5, options={"energy": 4})]).rows)
assert theirs < ours
say(f"""OMP does, with {theirs:.1f} dB against {ours:.1f} dB. It also has nearly twice the slots here, so
[notebook 15](15_fair_comparison.ipynb) levels those too.""")
