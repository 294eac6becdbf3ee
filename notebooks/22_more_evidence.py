# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # What do the claims look like on the paper's own terms?
#
# [Notebook 12](12_claims.ipynb) judges each of the paper's claims twice: against our best baselines, and against variants
# **fitted to the published points** ([notebook 21](21_published_baselines.ipynb)). This notebook runs the fitted variants
# through the figures for which we have no published points. It also tests three things that no figure of the paper shows.
#
# Fig. 1b takes the fitted settings of Fig. 1a. Figs. 3 to 5 share their pilots with Fig. 2, and take its settings, with one
# atom more for ten paths. That is an extrapolation, and no published point checks it.
#
# The command `mmwave-esprit reproduce evidence` runs this notebook at full size.

# %% tags=["parameters"]
trials = 1
seed = 0
jobs = 1
out = None
scheduler = None

# %% tags=["hide-input"]
from dataclasses import replace
from functools import partial

from mmwave_lib.study.lesson import say
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.paper import paper_cases
from mmwave_lib.study.plots import draw_curves, publish
from mmwave_lib.study.results import Results
from mmwave_lib.study.trial import Case

run = Run(trials, seed, jobs, out, scheduler)
NOTE = "dashed: fitted to the published points"


def both(panel: str, metrics: tuple[str, ...] = ("nmse_db",)) -> Results:
    """A figure's own cases, and the fitted baselines on the same channels."""
    return run.simulate(paper_cases(panel), metrics, panel) + run.simulate(paper_cases(panel, True), metrics, "fitted")


# %% [markdown]
# ## Ten paths
#
# It is of Fig. 1b that the paper says that OMP meets a floor, and that ACS stays around -5 dB.

# %%
_ = publish(run, "evidence_fig1b", f"Fig. 1b: L = 10; {NOTE}", both("fig1b"))

# %% [markdown]
# **What to see.** The dashed lines show both, as the paper says. Our own OMP only begins to bend at 15 dB.
#
# ## More and more paths
#
# The fitted ACS always halves its sectors, $K = 2$. Ours takes the best $K$ within the budget.

# %%
draw = partial(draw_curves, x="n_paths")
_ = publish(run, "evidence_fig3", f"Fig. 3; {NOTE}", both("fig3"), draw, x="n_paths", split="snr_db")

# %% [markdown]
# **What to see.** With two or three paths the choice of $K$ is worth many decibels to ACS. At 0 dB the fitted OMP is often
# better than ours, and with many paths it overtakes ESPRIT.
#
# ## Rate

# %%
scores = both("fig4a", ("ase", "ber")) + both("fig4b", ("ase", "ber"))
_ = publish(run, "evidence_fig4", f"Fig. 4; {NOTE}", scores.select(metric="ase"), split="n_paths")

# %% [markdown]
# **What to see.** ESPRIT and both OMPs lie almost on the black line. The gaps are too small to see here, and it takes
# paired intervals to measure them.
#
# ## Bit errors
#
# The paper does not say what its detector knows. Our Fig. 5 lets it know only the estimate, so it divides each stream by its
# estimated gain, and any error of the estimate's phase turns the constellation.

# %%
_ = publish(
    run, "evidence_fig5", f"Fig. 5, dividing by the estimate; {NOTE}", scores.select(metric="ber"), split="n_paths"
)

# %% [markdown]
# **What to see.** The fitted OMP has the floor that the paper describes, and at the highest SNRs ESPRIT passes it. Around
# 0 dB both OMPs make fewer errors than ESPRIT.
#
# ## Another detector
#
# A real link would send a few more pilots down the four chosen beams, and learn the small channel between them. Inverting
# that is called *zero-forcing*. The estimate then only has to point the beams well.

# %%
cases = [case for panel in ("fig4a", "fig4b") for fitted in (False, True) for case in paper_cases(panel, fitted)]
cases = [case for case in cases if case.scheme in ("esprit", "omp") and case.snr_db in (-10, 0, 10)]
results = run.simulate(cases, ["ber_zf"], name="zero-forcing")
_ = publish(run, "evidence_zero_forcing", f"Fig. 5, zero-forcing; {NOTE}", results, split="n_paths")

# %% [markdown]
# **What to see.** With five paths the order has turned: ESPRIT now makes fewer errors at every SNR. With ten, errors soon
# become too rare to tell the schemes apart.
#
# ## Close angles
#
# The paper says that ACS cannot tell close angles apart. We place two equal paths half a beamwidth apart at both ends. A
# trial is *resolved* if each has an estimate nearer to it than half their distance. The budgets are those of Fig. 3, but the
# fitted ACS gets our $K$ as well, so that its wide first sectors are not the cause.

# %%
ours = [case for case in paper_cases("fig3") if case.n_paths == 2 and case.scheme != "omp"]
original = next(case.options for case in paper_cases("fig3", fitted=True) if case.scheme == "acs")
cases = ours + [
    replace(case, options=original | case.options, variant="fitted") for case in ours if case.scheme == "acs"
]
results = run.simulate([replace(case, channel="close") for case in cases], ["resolved"], name="close angles")
_ = publish(run, "evidence_close", f"Two paths half a beamwidth apart; {NOTE}", results)

# %% [markdown]
# **What to see.** More SNR lets ESPRIT resolve the pair, and does nothing for ACS.
#
# ## The grid of OMP
#
# The paper says that OMP's accuracy hangs on its grid, and not on the RF chains. We take the 16 chains of Fig. 2, and halve
# the grid.

# %%
cases = []
for fitted in (False, True):
    for case in paper_cases("fig2", fitted):
        if (case.scheme, case.n_rf) == ("omp", 16) and case.snr_db in (10, 20):
            size = case.options.get("grid_size", 150)
            name = "fitted, " * fitted
            cases += [
                Case("omp", case.snr_db, 5, 16, case.options | {"grid_size": g}, f"{name}G = {g}")
                for g in (size, size // 2)
            ]
_ = publish(run, "evidence_grid", "OMP with 16 chains, and with half its grid", run.simulate(cases, name="grid"))

# %% [markdown]
# **What to see.** Halving the grid costs both OMPs several decibels. With a fixed number of atoms, more SNR buys nothing back.
#
# ## What we learnt
#
# Several of the paper's comparisons turn on choices that it leaves open: when OMP stops, how ACS is coded, and what the
# detector knows. [Notebook 12](12_claims.ipynb) turns these panels into verdicts.
#
# **Try this**
#
# 1. With zero-forcing and perfect CSI, is the error rate any different from that of the dividing detector?
# 2. Does the scheme `"ml"` resolve the close pair at 0 dB more often than ESPRIT?

# %% tags=["answer", "hide-cell"]
# Answer 1
dividing, forcing = (row.mean for row in Run(5).simulate([Case("perfect", -10)], ["ber", "ber_zf"]).rows)
assert dividing > 0 and abs(forcing / dividing - 1) < 1e-3
say(
    f"No: both give {dividing:.3f}. With perfect beams the channel between them is diagonal, and inverting it is dividing."
)

# %% tags=["answer", "hide-cell"]
# Answer 2
pair = [Case(scheme, 0, 2, options={"n_blocks": 9}, channel="close") for scheme in ("esprit", "ml")]
by_esprit, by_ml = (row.mean for row in Run(60).simulate(pair, ["resolved"]).rows)
assert by_ml > by_esprit + 0.1
say(f"Yes: over 60 trials ESPRIT resolves {by_esprit:.0%} and maximum likelihood {by_ml:.0%}.")
