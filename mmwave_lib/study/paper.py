"""The settings of the paper's figures, with our baselines or with those fitted to the published points."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

from mmwave_lib.analysis.costs import acs_stages
from mmwave_lib.schemes.acs import ORIGINAL_STEPS
from mmwave_lib.study.case import Case

Options = dict[str, dict[str, Any]]

_SNRS = range(-5, 21, 5)
# The slots that the paper gives ACS in Figs. 3 to 5, and in Fig. 2, where it rounds them to 312.
_ACS_SLOTS, _ACS_SLOTS_FIG2 = 375, 312.5
# For each number of paths, the (K, stages) within 375 slots that did best in a pilot run. From four on, K = 2 did.
_BEST_ACS = {2: (6, 5), 3: (3, 6)}
# For each number of RF chains, ESPRIT's blocks and OMP's beams, the same at both ends.
_BLOCKS_AND_BEAMS = {4: (9, 32), 8: (6, 48), 16: (4, 64)}


def paper_cases(panel: str, fitted: bool = False) -> list[Case]:
    """The cases of "fig1a", "fig1b", "fig2", "fig3", "fig4a" or "fig4b". Fig. 5 scores the estimates of Fig. 4.

    With `fitted`, only the two baselines, as the published points suggest that they were run.
    """
    variant = "fitted" if fitted else ""

    def cases(options: Options, snrs: Iterable[int], n_paths: int, n_rf: int = 4) -> list[Case]:
        return [Case(scheme, snr, n_paths, n_rf, options[scheme], variant) for scheme in options for snr in snrs]

    if panel == "fig1a":
        return cases(_fig1_options(branching=4, fitted=fitted), _SNRS, n_paths=5)
    if panel == "fig1b":
        return cases(_fig1_options(branching=2, fitted=fitted), _SNRS, n_paths=10)
    if panel == "fig2":
        by_chains = [cases(_budgeted(_ACS_SLOTS_FIG2, 5, n_rf, fitted), _SNRS, 5, n_rf) for n_rf in _BLOCKS_AND_BEAMS]
        return list(chain(*by_chains))
    if panel == "fig3":
        by_paths = [cases(_budgeted(_ACS_SLOTS, n_paths, 4, fitted), (0, 10, 20), n_paths) for n_paths in range(2, 11)]
        return list(chain(*by_paths))
    if panel in ("fig4a", "fig4b"):
        n_paths = 5 if panel == "fig4a" else 10
        options = _budgeted(_ACS_SLOTS, n_paths, 4, fitted)
        if fitted:
            return cases(options, range(-10, 21, 5), n_paths)
        return cases({"perfect": {}} | options, range(-20, 21, 5), n_paths)
    raise ValueError(f"panel={panel!r}: give fig1a, fig1b, fig2, fig3, fig4a or fig4b")


def _fig1_options(branching: int, fitted: bool) -> Options:
    options: Options = {
        "esprit": {"n_blocks": 10},
        "omp": {"n_beams": 48},
        "acs": {"branching": branching, "n_stages": 3},
    }
    return _fitted(options, grid_size=150, max_atoms=20) if fitted else options


def _budgeted(acs_slots: float, n_paths: int, n_rf: int, fitted: bool) -> Options:
    """243 slots for ESPRIT and 256 for OMP, as nearly as they can, and these for ACS by the paper's formula."""
    n_blocks, n_beams = _BLOCKS_AND_BEAMS[n_rf]
    if n_paths in _BEST_ACS and not fitted:
        branching, n_stages = _BEST_ACS[n_paths]
    else:
        branching, n_stages = 2, acs_stages(acs_slots, n_paths, 2, n_rf)
    options: Options = {
        "esprit": {"n_blocks": n_blocks},
        "omp": {"n_beams": n_beams},
        "acs": {"branching": branching, "n_stages": n_stages},
    }
    return _fitted(options, grid_size=220, max_atoms=max(9, n_paths)) if fitted else options


def _fitted(options: Options, grid_size: int, max_atoms: int) -> Options:
    """The two baselines, with the settings that notebook 21 fits to the published points."""
    return {
        "omp": options["omp"] | {"grid_size": grid_size, "max_atoms": max_atoms, "fixed": True},
        "acs": options["acs"] | {"original": ORIGINAL_STEPS, "energy": 0.25},
    }
