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
trials = 3
seed = 0
jobs = 1
out = None
scheduler = None

# %% tags=["hide-input"]
import numpy as np

from mmwave_lib.analysis.metrics import eigenbeams
from mmwave_lib.model.channel import random_paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.study.lesson import say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.paper import paper_cases
from mmwave_lib.study.plots import publish
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import Case

run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## The sweep
#
# *16-QAM* sends four bits as one of sixteen points on a square grid in the complex plane. *Gray coding* labels them so that
# neighbours differ in one bit. A wrong estimate turns and scales the grid, and pushes points across its borders.
#
# The settings are those of Fig. 4. Each trial sends 1,000 Gray-coded symbols on each stream. The detector knows only
# the estimate: it divides each stream by its estimated singular value, and takes the nearest symbol. If the estimate
# has fewer than four directions, the spare streams send nothing and their bits are guessed, so half of them are wrong.
#
# Perfect CSI is drawn for reference. A curve stops where no error was seen, since zero has no place on a log axis.

# %%
full = {}
for part, n_paths in (("a", 5), ("b", 10)):
    results = run.simulate(paper_cases(f"fig4{part}"), ["ase", "ber"], name=f"fig5{part}").select(metric="ber")
    full[n_paths] = publish(run, f"fig5{part}", f"Fig. 5{part}: 16-QAM, L = {n_paths}", results)

# %% [markdown]
# **What to see.** OMP lies below ESPRIT over much of the range, though its NMSE is the worse. The bands widen downwards, where a
# point rests on a few bad channels.
#
# ## Reading the result


# %% tags=["hide-input"]
def ber(scheme: str, n_paths: int, snr: int) -> str:
    return f"{full[n_paths].one(scheme, snr_db=snr).mean:.1e}"


say(f"""
With five paths at 10 dB, the error rate is {ber("esprit", 5, 10)} for ESPRIT, {ber("omp", 5, 10)} for OMP and
{ber("perfect", 5, 10)} with perfect CSI. From there to 20 dB, OMP goes on to {ber("omp", 5, 20)}. With ten paths at
10 dB, ESPRIT has {ber("esprit", 10, 10)} and OMP {ber("omp", 10, 10)}. ACS is at {ber("acs", 10, 20)} even at 20 dB,
where guessing gives 0.5.
""")

# %% [markdown]
# The paper has ESPRIT ahead. Whether it is depends on the OMP and on the detector, and
# [notebook 22](22_more_evidence.ipynb) tries two of each. With these two, OMP is often ahead. How can the better NMSE give more errors? The detector meets
# only the part of the error that falls on the four beams in use,
# $\mathbf{W}_\mathrm{opt}^H (\mathbf{H} - \hat{\mathbf{H}}) \mathbf{F}_\mathrm{opt}$. ESPRIT's error comes from
# extrapolating a corner, which turns each path's phase and so lands right on those beams. OMP's is mostly stray atoms,
# which point elsewhere. We measure both parts.

# %%
options = {case.scheme: case.options for case in paper_cases("fig4b")}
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
# 1. Look at `median` in place of `mean`. What does a typical channel see at 10 dB?
# 2. Give ACS the branching of 4 and the three stages of Fig. 1a. Is it then good enough for 16-QAM at 20 dB?

# %% tags=["answer", "hide-cell"]
# Answer 1
row = full[5].one("esprit", snr_db=10)
assert row.median == 0 < row.mean
say(
    f"No errors at all. The mean of {row.mean:.1e} comes from the few channels whose fourth stream is weak or badly estimated."
)

# %% tags=["answer", "hide-cell"]
# Answer 2
(row,) = Run(10).simulate([Case("acs", 20)], ["ber"]).rows
budgeted = full[5].one("acs", snr_db=20)
assert row.mean < budgeted.mean / 3
say(f"""It is far better: {row.mean:.1%} of the bits are wrong over 10 trials, against {budgeted.mean:.1%}. But it sends {row.pilots:,} slots in
place of {budgeted.pilots}.""")
