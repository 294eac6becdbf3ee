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
trials = 10
seed = 0
jobs = 1
out = None
scheduler = None

# %%
from mmwave_lib.analysis.costs import acs_stages
from mmwave_lib.study.lesson import say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.plots import publish
from mmwave_lib.study.trial import Case

run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## The sweep
#
# The pilots are those of Fig. 3, and training and data see the same SNR. Four streams share the power equally. We could
# not read this figure's axis, so the range is our choice.

# %%
snrs = range(-20, 21, 5)


def cases(n_paths: int) -> list[Case]:
    acs = {"branching": 2, "n_stages": acs_stages(375, n_paths, 2, n_rf=4)}
    options = {"perfect": {}, "esprit": {"n_blocks": 9}, "omp": {"n_beams": 32}, "acs": acs}
    return [Case(scheme, snr, n_paths, options=options[scheme]) for scheme in options for snr in snrs]


full = {}
for panel, n_paths in (("4a", 5), ("4b", 10)):
    results = run.simulate(cases(n_paths), ["ase"], name=f"fig{panel}")
    print(f"L = {n_paths}:", results.table())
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
