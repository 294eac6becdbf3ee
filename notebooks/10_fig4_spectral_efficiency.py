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

# %%
from mmwave_lib.study.lesson import say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.paper import paper_cases
from mmwave_lib.study.plots import publish

run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## The sweep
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
# ## Reading the result


# %%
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
# 1. Add the scheme `"spread"` with 9 blocks. How far to the left does it move the knee of the curve?
# 2. Set the number of paths to 2. What do the third and fourth streams carry?
