# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Fig. 5: bit error rate
#
# The rate of the [last notebook](10_fig4_spectral_efficiency.ipynb) is what an ideal receiver could achieve. Now we use
# a plain one. We send actual symbols down four streams, on beams formed from each scheme's estimate, and count the
# mistakes. Their share is the **bit error rate** (BER). Does the scheme with the best NMSE make the fewest?
#
# The paper says so. With our plain receiver it does not, and the reason teaches something about the NMSE itself.
# The figure is a stored run of 1,000 trials, as in [notebook 07](07_fig1_nmse.ipynb), and
# `mmwave-esprit reproduce fig5` makes it afresh.

# %% tags=["parameters", "hide-input"]
# The size of the run
trials = 3
seed = 0
jobs = 1
out = None
scheduler = None

# %% tags=["hide-input"]
# Imports
import matplotlib.pyplot as plt
import numpy as np
from scipy.special import erfc

from mmwave_lib import Paths, estimate
from mmwave_lib.analysis.metrics import bit_error_rate, eigenbeams
from mmwave_lib.model.channel import random_paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.model.training import sound_block
from mmwave_lib.schemes.omp import omp
from mmwave_lib.study.lesson import agree, differ, find_drawings, say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.paper import paper_cases
from mmwave_lib.study.plots import publish
from mmwave_lib.study.trial import Case

find_drawings()
run = Run(trials, seed, jobs, out, scheduler)

# %% [markdown]
# ## How does a wrong estimate break a bit?
#
# In **16-QAM**, four bits choose one of sixteen complex numbers, a **symbol**. The sixteen together are the
# **constellation**. The channel scales and rotates each symbol on its way. The receiver's **detector** has to undo
# that, and then pick the nearest of the sixteen. Ours knows only the estimate, so it divides each stream by the gain
# that the estimate predicts for it. If that gain has the wrong phase, the whole constellation comes out rotated.

# %% tags=["lesson", "hide-input"]
# Draw the constellation
# Alt text: The sixteen symbols of 16-QAM with their bits, and the same symbols rotated
#   by 20°. Eight of them have crossed a border of the detector.
from drawings import symbols
from drawings.style import BLUE, RED

symbols.gray_grid(20)

# %% [markdown]
# **What to see.** The grey lines are the detector's borders. On the left, neighbours differ in just one bit, which is
# called **Gray coding**: a near miss costs only one bit. On the right, a rotation of 20° has carried eight symbols
# across a border, the orange crosses, with no noise at all. The outer ones go first, since they swing furthest.
#
# An outermost symbol lies at $3 + 3j$, and the nearest border at 2. It crosses when its real part has shrunk to 2, that
# is after a rotation of $\arccos(2 / \sqrt{18}) - 45°$, or 16.9°. So an estimate whose phase is off by 16° should make
# no mistakes, and one that is off by 18° should lose one bit of four on four symbols of sixteen. The rate of notebook
# 10 did not notice phase at all.

# %% tags=["lesson"]
rng = np.random.default_rng(0)
one_path = Paths([0], [0], [1]).channel(64, 64)

wrong = {}
for degrees in (16, 18):
    # The right angles, and the wrong phase
    rotated = Paths([0], [0], [np.exp(1j * np.radians(degrees))])
    wrong[degrees] = bit_error_rate(
        one_path, rotated, n_streams=1, noise_var=0, rng=rng, n_symbols=100_000
    )
    print(f"off by {degrees}°: {wrong[degrees]:.3f} of the bits are wrong")

# %% [markdown]
# Noise breaks bits too. With perfect CSI each stream is a plain channel in Gaussian noise, for which textbooks give the
# BER in closed form, so we can check our count against that. Given twice the noise, it should predict too many.


# %% tags=["lesson", "hide-input"]
# Compare the counted errors with the closed form
def textbook(snr: np.ndarray) -> float:
    x = np.sqrt(snr / 10)  # half the distance between neighbours, in units of the noise
    # erfc: the tail of a Gaussian
    return np.mean(3 * erfc(x) + 2 * erfc(3 * x) - erfc(5 * x)) / 8


assert wrong[16] == 0 and abs(wrong[18] - 1 / 16) < 0.002
draws = np.random.default_rng(0)
truth = random_paths(draws, 5)
H = truth.channel(64, 64)
# Heavy noise, so that errors are many
counted = bit_error_rate(H, truth, 4, noise_var=30, rng=draws, n_symbols=100_000)
snrs = np.linalg.svd(H, compute_uv=False)[:4] ** 2 / (4 * 30)
agree("the counted errors match the formula", counted, textbook(snrs), tolerance=0.02)
differ(
    "the counted errors match the formula for twice the noise",
    counted,
    textbook(snrs / 2),
    at_least=0.1,
)

# %% [markdown]
# ## The figure
#
# The settings are those of Fig. 4. Each trial sends 1,000 symbols on each of four streams, from the BS to the MS, as in
# the paper. That is the **downlink**: its channel is $\mathbf{H}^T$, so the same beams serve with their roles
# exchanged. If an estimate has fewer than four directions, the spare streams send nothing and their bits are guessed,
# so half of those are wrong. The paper does not say what its detector knows. Ours knows only the estimate.

# %% tags=["hide-input"]
# Run and draw Figs. 5a and 5b
# Alt text: Fig. 5a, bit error rate against SNR with five paths. ESPRIT and OMP fall
#   together, above perfect CSI, and ACS levels off near 0.1.
# Alt text: Fig. 5b, bit error rate against SNR with ten paths. From -5 dB up, OMP makes
#   fewer errors than ESPRIT, and ACS levels off.
full = {}
for part, n_paths in (("a", 5), ("b", 10)):
    results = run.simulate(
        paper_cases(f"fig4{part}"), ["ase", "ber"], name=f"fig5{part}"
    ).select(metric="ber")
    full[n_paths] = publish(
        run, f"fig5{part}", f"Fig. 5{part}: 16-QAM, L = {n_paths}", results
    )

# %% [markdown]
# **What to see.** The scale is logarithmic, and guessing would give 0.5. A curve stops where no error was seen, since
# zero has no place on such an axis, and the bands widen downwards, where a point rests on a few bad channels. There are
# two surprises. OMP is level with ESPRIT in Fig. 5a and well below it in Fig. 5b, though its NMSE is the
# worse in both. And ten paths end up *better* than five, which the paper reports too.
#
# ## How can a better NMSE give more errors?
#
# The NMSE counts all of the error, in all 4,096 entries. The detector meets only the part that falls between the four
# beams in use, the small matrix $\mathbf{W}_\mathrm{opt}^H (\mathbf{H} - \hat{\mathbf{H}}) \mathbf{F}_\mathrm{opt}$.
# Error that points anywhere else is harmless.
#
# We have a suspect. ESPRIT fixes each path's phase on the corner, around antenna 13. A beam uses the whole array, and
# so feels the phase at its middle, around antenna 32. Any error in the phase increment is multiplied by that distance,
# and rotates the path's phase, which is just what a constellation cannot bear. OMP measures with the whole array, and
# has no such lever.
#
# That can be tested. If we are right, ESPRIT should put a much larger share of its error on the beams than OMP does,
# and the share should drop when we move its 27 antennas to the middle of the array.


# %% tags=["lesson"]
def by_esprit(link: Link, antennas: range) -> Paths:
    return estimate(
        sound_block(link, antennas, antennas)[0],
        10,
        bs_antennas=antennas,
        ms_antennas=antennas,
    )


schemes = {
    "ESPRIT, on the corner": lambda link: by_esprit(link, range(27)),
    "ESPRIT, in the middle": lambda link: by_esprit(link, range(18, 45)),
    "OMP": lambda link: omp(link, n_beams=32),
}
channels, on_beams = [random_paths(rng, 10).channel(64, 64) for _ in range(40)], {}
for name, scheme in schemes.items():
    parts = []
    for H in channels:
        found = scheme(Link(H, Hardware(), 1, rng))  # ten paths at 0 dB
        error = (H - found.channel(64, 64)) / np.linalg.norm(H)
        # The four beams that the data will use
        W, _, F = eigenbeams(found, (64, 64), 4)
        parts.append(
            [np.sum(abs(error) ** 2), np.sum(abs(W.conj().T @ error @ F) ** 2)]
        )
    whole, on_beams[name] = 10 * np.log10(np.mean(parts, axis=0))
    print(
        f"{name:<22} whole error {whole:5.1f} dB, on the beams {on_beams[name]:5.1f} dB"
    )

# %% tags=["lesson", "hide-input"]
# Check the suspicion
corner, *others = on_beams.values()
assert corner > 3 + max(others)

# %% [markdown]
# On the corner, ESPRIT beats OMP by the first column and loses by the second, which is the one that the detector feels.
# Moved to the middle antennas, the same algorithm with the same pilots keeps its lead in the first, and draws level in
# the second.
#
# ## Why are ten paths better than five?
#
# Ten paths are estimated worse, so this cannot be about the estimate, and indeed the black curve shows it too. The four
# streams ride on roughly the four strongest paths, and most errors happen on the weakest of those.

# %% tags=["lesson", "hide-input"]
# Draw the strength of the fourth stream
# Alt text: Histograms of the fourth stream's gain. With five paths there is a long tail
#   of weak streams, which is absent with ten.
_, axes = plt.subplots(figsize=(8, 3), layout="constrained")
weakest = {}
for n_paths, colour, dashes in ((5, RED, "-"), (10, BLUE, "--")):
    fourth = [
        eigenbeams(random_paths(rng, n_paths), (64, 64), 4)[1][3] for _ in range(1000)
    ]
    gains = 20 * np.log10(fourth)
    weakest[n_paths] = np.quantile(gains, [0.5, 0.01])
    axes.hist(
        gains,
        np.arange(0, 34),
        histtype="step",
        color=colour,
        ls=dashes,
        lw=1.5,
        label=f"L = {n_paths}",
    )
axes.set(
    xlabel="Power gain of the fourth stream, with perfect beams (dB)",
    ylabel="Channels, of 1,000",
)
axes.legend(loc="upper left")
plt.show()
typical, rare = weakest[10] - weakest[5]
assert rare > typical + 4
say(f"""
**What to see.** In a typical channel the fourth stream is only {typical:.0f} dB
stronger with ten paths than with five. But the errors come from the left tail, and in
the worst channel of a hundred the difference is {rare:.0f} dB. The fourth strongest of
five is the second *weakest*, and is sometimes tiny. Two paths may also share a
direction at one end, and then carry only one stream. Ten paths leave spares for both
mishaps. Having spares is called **diversity**, and it is the reason that the paper
gives.
""")

# %% [markdown]
# ## What we learnt
#
# A lower NMSE does not promise fewer errors: it matters where the error points. With our OMP and this detector, the
# paper's order does not come out. A receiver that measures the phase again on its chosen beams would not mind a rotated
# constellation, and the next notebook tries that too. That completes the paper's figures. It is time to judge its
# claims.
#
# **Try this**
#
# 1. Look at a row's `median` in place of its `mean`. What does a typical channel see with ESPRIT at 10 dB?
# 2. Give ACS the branching of 4 and the three stages of Fig. 1a, which are its defaults. Is it then good enough for
#    16-QAM at 20 dB?

# %% [markdown] tags=["answer"]
# ### Answer 1

# %% tags=["answer", "hide-cell"]
# Answer 1
(row,) = Run(200).simulate([Case("esprit", 10, options={"n_blocks": 9})], ["ber"]).rows
assert row.median == 0 < row.mean
say(f"""
**Answer 1.** No errors at all. Over 200 trials the mean is {row.mean:.0e}, and the
median is 0. An error rate of one in a thousand does not mean that every link loses one
bit in a thousand. Most lose none, and a few lose many.
""")

# %% [markdown] tags=["answer"]
# ### Answer 2

# %% tags=["answer", "hide-cell"]
# Answer 2
# The second is that of Fig. 5a
both = [Case("acs", 20), Case("acs", 20, options={"branching": 2, "n_stages": 3})]
rich, poor = Run(20).simulate(both, ["ber"]).rows
assert rich.mean < poor.mean / 3
say(f"""
**Answer 2.** It is far better: over 20 trials, it gets {rich.mean * 16_000:.0f} of a
trial's 16,000 bits wrong on average, against {poor.mean * 16_000:,.0f}. Its grid now
has 320 directions in place of 40, so its beams point at the paths. But it sends
{rich.pilots:,} slots in place of {poor.pilots}.
""")

# %% [markdown]
# ## Read on
#
# **Next:** [The paper's claims, judged](12_claims.ipynb).
