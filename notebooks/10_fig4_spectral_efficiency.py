# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Fig. 4: how much data does a better estimate carry?
#
# The link forms its beams from the estimate, and the true channel decides what gets through. How close does each scheme
# come to the rate of perfect channel knowledge? [Notebook 04](04_gains_and_metrics.ipynb) derives the rate, eq. (27).
# The command `mmwave-esprit reproduce fig4` runs this notebook at full size.

# %% tags=["parameters"]
trials = 3
seed = 0
jobs = 1
out = None
scheduler = None

# %% tags=["hide-input"]
from mmwave_lib.study.lesson import say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.paper import paper_cases
from mmwave_lib.study.plots import publish
from mmwave_lib.study.trial import Case

run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## The sweep
#
# *Spectral efficiency* is the data rate for each hertz of bandwidth. *Perfect CSI* means that the link is handed the true
# channel, which no training can beat.
#
# The pilots are those of Fig. 3, and training and data see the same SNR. Four streams share the power equally. We could
# not read this figure's axis, so the range is our choice.

# %%
full = {}
for panel, n_paths in (("4a", 5), ("4b", 10)):
    # Fig. 5 scores the same estimates, so both scores are taken at once and the finished trials serve both figures.
    results = run.simulate(paper_cases(f"fig{panel}"), ["ase", "ber"], name=f"fig{panel}").select(metric="ase")
    full[n_paths] = publish(run, f"fig{panel}", f"Fig. {panel}: L = {n_paths}", results)

# %% [markdown]
# **What to see.** From about 0 dB the curves of ESPRIT and OMP lie almost on the black one. The same two schemes are many decibels
# apart in NMSE.
#
# ## Reading the result


# %% tags=["hide-input"]
def share(scheme: str, n_paths: int, snr: int) -> str:
    return f"{full[n_paths].one(scheme, snr_db=snr).mean / full[n_paths].one('perfect', snr_db=snr).mean:.0%}"


say(f"""
With five paths, ESPRIT delivers {share("esprit", 5, -5)} of the perfect-CSI rate at -5 dB and {share("esprit", 5, 0)}
at 0 dB, where OMP delivers {share("omp", 5, -5)} and {share("omp", 5, 0)}. By 20 dB the two stand at
{share("esprit", 5, 20)} and {share("omp", 5, 20)}. At -20 dB the training itself drowns, and ESPRIT keeps
{share("esprit", 5, -20)}. ACS reaches {share("acs", 5, 20)} at 20 dB with five paths, and {share("acs", 10, 20)} with ten.
""")

# %% [markdown]
# ## What we learnt
#
# The rate forgives much more than the NMSE does. It needs only beams that point roughly the right way, and eq. (27)
# credits the receiver with undoing any leakage between the streams. Many dB of NMSE between ESPRIT and OMP therefore
# shrink to a few per cent of rate. The bit error rate of the [next notebook](11_fig5_bit_errors.ipynb) is less kind.
#
# **Try this**
#
# 1. Add the scheme `"spread"` with 9 blocks. What share of the perfect rate does it reach at -15 dB?
# 2. Set the number of paths to 2. What do the third and fourth streams carry?

# %% tags=["answer", "hide-cell"]
# Answer 1
rivals = [Case("perfect", -15), *(Case(scheme, -15, options={"n_blocks": 9}) for scheme in ("spread", "esprit"))]
best, spread, corner = (row.mean for row in Run(30).simulate(rivals, ["ase"]).rows)
assert corner < spread < best
say(f"Over 30 trials it reaches {spread / best:.0%}, where ESPRIT reaches {corner / best:.0%}.")

# %% tags=["answer", "hide-cell"]
# Answer 2
import math

low, high = (row.mean for row in Run(10).simulate([Case("perfect", snr, 2) for snr in (20, 30)], ["ase"]).rows)
streams = (high - low) / math.log2(10)  # each live stream gains log2(10) bits from 10 dB
assert abs(streams - 2) < 0.05
say(f"Nothing: the rate grows as that of {streams:.1f} streams. Two paths make a channel of rank two.")
