# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Fig. 5: how many bits arrive wrong?
#
# We send real 16-QAM symbols down four streams, with beams formed from each scheme's estimate, and count the wrong
# bits. Does a better NMSE show? The command `mmwave-esprit reproduce fig5` runs this notebook at full size.

# %% tags=["parameters"]
trials = 10
seed = 0
jobs = 1
out = None
scheduler = None

# %%
import numpy as np

from mmwave_lib.analysis.costs import acs_stages
from mmwave_lib.analysis.metrics import eigenbeams
from mmwave_lib.model.channel import random_paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.study.lesson import say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.plots import publish
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import Case

run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## The sweep
#
# The settings are those of Fig. 4. Each trial sends 1,000 Gray-coded symbols on each stream. The detector knows only
# the estimate: it divides each stream by its estimated singular value, and takes the nearest symbol. If the estimate
# has fewer than four directions, the spare streams send nothing and their bits are guessed, so half of them are wrong.
#
# Perfect CSI is drawn for reference. A curve stops where no error was seen, since zero has no place on a log axis.

# %%
snrs = range(-20, 21, 5)
full = {}
for panel, n_paths in (("5a", 5), ("5b", 10)):
    options = {
        "perfect": {},
        "esprit": {"n_blocks": 9},
        "omp": {"n_beams": 32},
        "acs": {"branching": 2, "n_stages": acs_stages(375, n_paths, 2, n_rf=4)},
    }
    cases = [Case(scheme, snr, n_paths, options=options[scheme]) for scheme in options for snr in snrs]
    results = run.simulate(cases, ["ber"], name=f"fig{panel}")
    print(f"L = {n_paths}:", results.table())
    full[n_paths] = publish(run, f"fig{panel}", f"Fig. {panel}: 16-QAM, L = {n_paths}", results)

# %% [markdown]
# ## Reading the result


# %%
def ber(scheme: str, n_paths: int, snr: int) -> str:
    return f"{full[n_paths].one(scheme, snr_db=snr).mean:.1e}"


say(f"""
With five paths at 10 dB, the error rate is {ber("esprit", 5, 10)} for ESPRIT, {ber("omp", 5, 10)} for OMP and
{ber("perfect", 5, 10)} with perfect CSI. From there to 20 dB, OMP goes on to {ber("omp", 5, 20)}. With ten paths at
10 dB, ESPRIT has {ber("esprit", 10, 10)} and OMP {ber("omp", 10, 10)}. ACS is at {ber("acs", 10, 20)} even at 20 dB,
where guessing gives 0.5.
""")

# %% [markdown]
# Here we disagree with the paper, which has ESPRIT ahead. How can the better NMSE give more errors? The detector meets
# only the part of the error that falls on the four beams in use,
# $\mathbf{W}_\mathrm{opt}^H (\mathbf{H} - \hat{\mathbf{H}}) \mathbf{F}_\mathrm{opt}$. ESPRIT's error comes from
# extrapolating a corner, which turns each path's phase and so lands right on those beams. OMP's is mostly stray atoms,
# which point elsewhere. We measure both parts.

# %%
for scheme in ("esprit", "omp"):
    rng, parts = np.random.default_rng(0), []
    for truth in [random_paths(rng, 10) for _ in range(40)]:
        channel = truth.channel(64, 64)
        found = SCHEMES[scheme].run(Link(channel, Hardware(), 1, rng), 10, **options[scheme])
        error = (channel - found.channel(64, 64)) / np.linalg.norm(channel)
        combiner, _, precoder = eigenbeams(found, (64, 64), 4)
        parts.append([np.linalg.norm(error) ** 2, np.linalg.norm(combiner.conj().T @ error @ precoder) ** 2])
    whole, on_beams = 10 * np.log10(np.mean(parts, axis=0))
    print(f"{scheme:<7} L = 10, 0 dB: whole error {whole:.1f} dB, error on the beams {on_beams:.1f} dB")

# %% [markdown]
# ## What we learnt
#
# A lower NMSE does not promise fewer errors: it matters where the error points. Ten paths can also do better than five
# though they are estimated worse, because the fourth strongest of ten is seldom weak. At high SNR a point rests on a
# handful of bad channels, so trust its band more than its mean.
#
# **Try this**
#
# 1. Print `median` in place of `mean`. What does a typical channel see at 10 dB?
# 2. Give ACS `"branching": 4` and three stages, as in Fig. 1a. Is its NMSE then good enough for 16-QAM?
