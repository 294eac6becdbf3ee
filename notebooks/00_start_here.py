# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Start here
#
# A base station (BS) and a mobile station (MS) have 64 antennas each, so the channel between them is 4,096 complex
# numbers. Each end has only 4 radios, called RF chains. How do you learn 4,096 numbers through so narrow a window, in a
# few hundred time slots?
#
# Liao, Gao, Wu, Wang and Alouini answer in *2D Unitary ESPRIT Based Super-Resolution Channel Estimation for
# Millimeter-Wave Massive MIMO With Hybrid Precoding* (IEEE Access, vol. 5, pp. 24747-24757, 2017). At millimetre waves
# a signal gets through by only a few paths. So measure one corner of the channel, find the paths in it, and let the
# paths fill in the rest.
#
# ## A channel in ten lines

# %%
import numpy as np

from mmwave_lib import Paths, estimate
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.model.training import sound_block

truth = Paths(aoa=np.radians([-41.3, 8.6, 27.2]), aod=np.radians([15.8, -33.1, 48.4]), gains=[0.8, 0.5j, -0.3])
channel = truth.channel(64, 64)
link = Link(channel, Hardware(), noise_var=0.1, rng=np.random.default_rng(0))
corner, _ = sound_block(link, bs_antennas=range(30), ms_antennas=range(30))
found = estimate(corner, n_paths=3)
rebuilt = found.channel(64, 64)

# %% [markdown]
# The link let us see the channel only through hybrid beams, and at an SNR of 10 dB. We hope to get back the three pairs
# of angles, and from them the whole matrix.

# %%
import matplotlib.pyplot as plt

from mmwave_lib.analysis.metrics import nmse
from mmwave_lib.study.lesson import agree

print(f"{link.slots} slots measured {corner.size} of {channel.size} entries")
for path in range(3):
    aoa, aod = np.degrees([(truth.aoa[path], found.aoa[path]), (truth.aod[path], found.aod[path])])
    print(f"AoA {aoa[0]:6.1f}° found at {aoa[1]:7.3f}°   AoD {aod[0]:6.1f}° found at {aod[1]:7.3f}°")
print(f"error of the whole channel: {10 * np.log10(nmse(channel, rebuilt)):.1f} dB")
agree("the rebuilt channel is the true one", rebuilt, channel, tolerance=0.1)

_, panels = plt.subplots(1, 3, figsize=(10, 3.5), sharex=True, sharey=True, layout="constrained")
for axes, matrix, title in zip(panels, (corner, rebuilt, channel), ("Measured", "Rebuilt", "True"), strict=True):
    axes.imshow(matrix.real, cmap="RdBu", vmin=-1.6, vmax=1.6)
    axes.set(title=f"{title} (real part)", xlabel="MS antenna")
panels[0].set_ylabel("BS antenna")
plt.show()

# %% [markdown]
# ## The map
#
# You need linear algebra up to eigenvalues and the SVD, and nothing else. Each notebook runs alone. The first four
# derive the paper's 27 equations under the paper's own numbers, build each one in a few lines of NumPy, and check it. A
# line that starts with `holds` is an assertion that passed. Most are followed by a case that must fail, so that you can
# see the check has teeth.
#
# | Notebook | Its question |
# | --- | --- |
# | [01](01_channel_model.ipynb) | What does the channel look like? Eqs. (1)-(4) |
# | [02](02_training.ipynb) | How can 4 RF chains expose a corner of it? Eqs. (5)-(13) |
# | [03](03_esprit.ipynb) | How do angles come out of that corner, with no search? Eqs. (14)-(23) |
# | [04](04_gains_and_metrics.ipynb) | How is the channel rebuilt and scored, and when does it all fail? Eqs. (24)-(27) |
# | [05](05_baselines.ipynb) | How do the two baselines, OMP and ACS, work? |
# | [06](06_pilots_and_complexity.ipynb) | What does each scheme cost? |
# | [07](07_fig1_nmse.ipynb), [08](08_fig2_rf_chains.ipynb), [09](09_fig3_paths.ipynb), [10](10_fig4_spectral_efficiency.ipynb), [11](11_fig5_bit_errors.ipynb) | Do the paper's Figs. 1 to 5 reproduce? |
# | [12](12_claims.ipynb) | Which of its claims hold? |
# | [13](13_bound_and_ml.ipynb) | How good could any estimator be? |
# | [14](14_spread_training.ipynb) | Which 30 antennas should we measure? |
# | [15](15_fair_comparison.ipynb) | Who wins when slots and energy are equal? |
# | [16](16_city_links.ipynb) | What if the channel has a hundred rays? |
# | [17](17_real_hardware.ipynb) | How exact must the phase shifters be? |
# | [18](18_your_own_data.ipynb) | Which paths are in my own file? |
# | [19](19_any_sounding.ipynb) | What if the data comes from beams, a panel and many subcarriers? |
#
# ## What we learnt
#
# A few paths describe the whole channel, and a noisy corner is enough to find them to a small fraction of a degree.
#
# **Try this**
#
# 1. Raise `noise_var` tenfold, and again. Which path is lost first?
# 2. Leave out `n_paths`, so that `estimate` has to count the paths.
