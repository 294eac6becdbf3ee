# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Fig. 2: what do more RF chains buy?
#
# Every scheme gets about 250 to 300 slots, and the hardware grows from 4 RF chains to 8 and 16. Which scheme makes the
# most of them? The command `mmwave-esprit reproduce fig2` runs this notebook at full size.

# %% tags=["parameters"]
trials = 3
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
# The paper states one pilot count for each scheme: 243, 256 and 312. OMP could keep to its 256 exactly, with 64 beams at the
# BS and 32 at the MS for 8 chains. We keep its two ends alike, which gives it 288 there. The other two schemes cannot keep
# to theirs, since blocks and stages come in whole numbers. We take the nearest settings, and the legend gives the slots that
# were really sent. ACS gets the most stages that fit 312.5
# slots by the paper's formula, with $K = 2$, which beat every larger $K$ in a pilot run. That formula allows fractions of a
# slot, so its real count can be far higher.

# %%
snrs, schemes, cases = range(-5, 21, 5), ("esprit", "omp", "acs"), paper_cases("fig2")
for case in cases[::6]:
    print(f"{case.n_rf:>2} chains, {case.scheme:<7}", case.options)

published = published_points("fig2")
results = run.simulate(cases, name="fig2")
full = publish(
    run,
    "fig2",
    "Fig. 2: 4, 8 and 16 RF chains, L = 5",
    results,
    partial(draw_curves, published=published),
    split="n_rf",
)

# %% [markdown]
# **What to see.** Read from left to right. ESPRIT's line drops by far the most as the chains double, and stays on its published
# markers. Our OMP keeps falling where the published one goes flat.
#
# ## Reading the result
#
# The first table sets the full-size run against the paper. A negative number means that our NMSE is the lower.

# %% tags=["hide-input"]
print(f"{'ours - published, dB':<20}" + "".join(f"{snr:>7}" for snr in snrs))
for (scheme, n_rf), points in published.items():
    gaps = (full.one(scheme, n_rf=n_rf, snr_db=snr).mean - points[snr] for snr in snrs)
    print(f"{f'{scheme}, {n_rf} RF':<20}" + "".join(f"{gap:>z7.1f}" for gap in gaps))

gain = {s: full.one(s, n_rf=4, snr_db=10).mean - full.one(s, n_rf=16, snr_db=10).mean for s in schemes}
say(f"""
At 10 dB, going from 4 to 16 RF chains gains ESPRIT {gain["esprit"]:.1f} dB, ACS {gain["acs"]:.1f} dB and OMP
{gain["omp"]:.1f} dB. The paper reports 22, 15 and 5 dB.
""")

# %% [markdown]
# ESPRIT gains in three ways at once. It measures 60 antennas a side in place of 27, so it has more entries to average.
# It hardly has to extrapolate to reach 64. And the paper's power constraint gives it four times the energy in each
# slot, which alone is 6 dB that, as far as we can infer, the baselines did not get.
#
# With 4 RF chains, the budget buys ACS two stages and a grid of only 20 directions, coarser than the array's beam. Its
# estimate is then little better than zero.
#
# ## What we learnt
#
# The proposed scheme's curves reproduce, and more RF chains help it most, partly through energy. Our OMP does not stall
# where the published one does, so it is far better at high SNR. At low SNR it is somewhat worse. Both differences come from
# its rule for stopping: ours stops when the residual is as small as the noise, and the published one behaves as if it took
# about nine atoms whatever the SNR. With that rule, [notebook 21](21_published_baselines.ipynb) meets the published points.
#
# **Try this**
#
# 1. Give ESPRIT an energy of 1 at every number of RF chains. How much of its gain from 4 to 16 is left?
# 2. With 16 RF chains, use the stacking (13, 13) of Fig. 1. Does that choice matter?

# %% tags=["answer", "hide-cell"]
# Answer 1
level = [Case("esprit", 10, 5, n_rf, {"n_blocks": blocks, "energy": 1}) for n_rf, blocks in ((4, 9), (16, 4))]
free = [Case("esprit", 10, 5, n_rf, {"n_blocks": blocks}) for n_rf, blocks in ((4, 9), (16, 4))]
a, b, c, d = (row.mean for row in Run(20).simulate(level + free).rows)
assert abs((c - d) - (a - b) - 6) < 1
say(f"Over 20 trials, {a - b:.0f} dB of {c - d:.0f}. The rest was the fourfold energy, which is worth 6 dB.")

# %% tags=["answer", "hide-cell"]
# Answer 2
options = [{"n_blocks": 4}, {"n_blocks": 4, "stacking": (13, 13)}]
scaled, fixed = (row.mean for row in Run(15).simulate([Case("esprit", 10, 5, 16, each) for each in options]).rows)
assert abs(fixed - scaled) < 2
say(f"""Little: {fixed:.1f} dB, against {scaled:.1f} dB for the default of (26, 26). The optimum is broad, as
[notebook 04](04_gains_and_metrics.ipynb) found.""")
