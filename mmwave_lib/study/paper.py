"""The settings of the paper's figures, with our baselines or with those fitted to the published points."""

from collections.abc import Iterable
from typing import Any

from mmwave_lib.analysis.costs import acs_stages
from mmwave_lib.schemes.acs import ORIGINAL_STEPS
from mmwave_lib.study.case import Case

Options = dict[str, dict[str, Any]]

_SNRS = range(-5, 21, 5)
# Of all (K, stages) within 375 slots, these did best in a pilot run. From four paths on, none beats K = 2.
_BEST_ACS = {2: (6, 5), 3: (3, 6)}
_BY_CHAINS = {4: (9, 32), 8: (6, 48), 16: (4, 64)}  # ESPRIT's blocks and OMP's beams, the same at both ends


def paper_cases(panel: str, fitted: bool = False) -> list[Case]:
    """The cases of "fig1a", "fig1b", "fig2", "fig3", "fig4a" or "fig4b". Fig. 5 scores the estimates of Fig. 4.

    With `fitted`, only the two baselines, as the published points suggest that they were run.
    """
    if panel in ("fig1a", "fig1b"):
        n_paths, branching = (5, 4) if panel == "fig1a" else (10, 2)
        options: Options = {
            "esprit": {"n_blocks": 10},
            "omp": {"n_beams": 48},
            "acs": {"branching": branching, "n_stages": 3},
        }
        return _cases(_fitted(options, grid_size=150, max_atoms=20) if fitted else options, _SNRS, n_paths)
    if panel == "fig2":
        return [case for n_rf in _BY_CHAINS for case in _cases(_budgeted(312.5, 5, n_rf, fitted), _SNRS, 5, n_rf)]
    if panel == "fig3":
        return [case for n in range(2, 11) for case in _cases(_budgeted(375, n, 4, fitted), (0, 10, 20), n)]
    if panel in ("fig4a", "fig4b"):
        n_paths = 5 if panel == "fig4a" else 10
        perfect: Options = {} if fitted else {"perfect": {}}
        return _cases(perfect | _budgeted(375, n_paths, 4, fitted), range(-10 if fitted else -20, 21, 5), n_paths)
    raise ValueError(f"panel={panel!r}: give fig1a, fig1b, fig2, fig3, fig4a or fig4b")


def _budgeted(acs_slots: float, n_paths: int, n_rf: int, fitted: bool) -> Options:
    """243 slots for ESPRIT and 256 for OMP, as nearly as they can, and these for ACS by the paper's formula."""
    n_blocks, n_beams = _BY_CHAINS[n_rf]
    halving = 2, acs_stages(acs_slots, n_paths, 2, n_rf)
    branching, n_stages = halving if fitted else _BEST_ACS.get(n_paths, halving)
    options: Options = {
        "esprit": {"n_blocks": n_blocks},
        "omp": {"n_beams": n_beams},
        "acs": {"branching": branching, "n_stages": n_stages},
    }
    return _fitted(options, grid_size=220, max_atoms=max(9, n_paths)) if fitted else options


def _fitted(options: Options, **omp: int) -> Options:
    return {
        "omp": options["omp"] | omp | {"fixed": True},
        "acs": options["acs"] | {"original": ORIGINAL_STEPS, "energy": 0.25},
    }


def _cases(options: Options, snrs: Iterable[int], n_paths: int, n_rf: int = 4) -> list[Case]:
    variant = "" if "esprit" in options else "fitted"
    return [Case(scheme, snr, n_paths, n_rf, options[scheme], variant) for scheme in options for snr in snrs]
