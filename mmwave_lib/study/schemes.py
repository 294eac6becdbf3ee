"""The schemes under comparison. Each sounds a link through its own beams and returns paths."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mmwave_lib.estimators.acs import acs
from mmwave_lib.estimators.adaptive import adaptive, scan
from mmwave_lib.estimators.estimate import estimate
from mmwave_lib.estimators.omp import omp
from mmwave_lib.model.arrays import Indices, spread_antennas
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.checks import whole_number
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.model.training import sound_block
from mmwave_lib.study.wideband import sound_panels, sweep


@dataclass(frozen=True)
class Scheme:
    """`run(link, n_paths, **options)` and the look of its curves. The two bounds know the truth and have no `run`."""

    run: Callable[..., Any] | None
    label: str
    colour: str = "#999999"
    marker: str = "X"


def trained_antennas(hardware: Hardware, n_blocks: int = 10, spread: bool = False) -> tuple[Indices, Indices]:
    """The BS and MS antennas that `n_blocks` settings at each end expose: the first ones, or a spread set."""

    def choose(n_antennas: int, n_rf: int) -> Indices:
        per_block = whole_number("n_rf", n_rf, 2) - 1
        if whole_number("n_blocks", n_blocks, 1) * per_block > n_antennas:
            raise ValueError(
                f"n_blocks={n_blocks} would train {n_blocks * per_block} antennas of {n_antennas}: "
                f"with {n_rf} RF chains, use at most {n_antennas // per_block} blocks"
            )
        return spread_antennas(n_antennas, n_blocks * per_block) if spread else np.arange(n_blocks * per_block)

    return choose(hardware.n_bs, hardware.n_rf_bs), choose(hardware.n_ms, hardware.n_rf_ms)


def _select_and_estimate(
    method: str,
    spread: bool,
    link: Link,
    n_paths: int,
    n_blocks: int = 10,
    counted: bool = False,
    energy: float | None = None,
    stacking: tuple[int, int] | None = None,
) -> Paths:
    """The paper's training, then `estimate`. When `counted`, the estimator is told neither L nor the noise level."""
    rows, columns = trained_antennas(link.hardware, n_blocks, spread)
    block, _ = sound_block(link, rows, columns, energy)
    return estimate(
        block,
        None if counted else n_paths,
        method=method,
        stacking=stacking,
        spacing=link.hardware.spacing,
        bs_antennas=rows,
        ms_antennas=columns,
    )


def _omp(link: Link, n_paths: int, **options: Any) -> Paths:
    """OMP stops by the noise level, and has no use for L."""
    return omp(link, **options)


# The colours are Okabe and Ito's and one of Paul Tol's, which colour-blind readers can tell apart.
SCHEMES = {
    "esprit": Scheme(partial(_select_and_estimate, "esprit", False), "ESPRIT", "#0072B2", "o"),
    "omp": Scheme(_omp, "OMP", "#E69F00", "s"),
    "acs": Scheme(acs, "ACS", "#009E73", "^"),
    "ml": Scheme(partial(_select_and_estimate, "ml", False), "ML", "#CC79A7", "D"),
    "spread": Scheme(partial(_select_and_estimate, "ml", True), "Spread + ML", "#D55E00", "v"),
    "scan": Scheme(scan, "Scan", "#56B4E9", "P"),
    "adaptive": Scheme(adaptive, "Adaptive", "#332288", "*"),
    "sweep": Scheme(sweep, "Beam sweep + ML", "#CC79A7", "D"),
    "perfect": Scheme(None, "Perfect CSI", "#000000", ""),
    "crb": Scheme(None, "Cramér-Rao bound", "#000000", ""),
}


def settings(scheme: str, options: Mapping[str, Any], channel: str = "paper") -> dict[str, Any]:
    """A scheme's options with its defaults filled in, for the record of a run."""
    run = SCHEMES[scheme].run
    source: Callable | None = omp if run is _omp else run
    if scheme == "crb":
        source = sound_panels if channel == "wideband" else trained_antennas
    parameters = inspect.signature(source).parameters.values() if source else ()
    return {each.name: each.default for each in parameters if each.default is not each.empty} | dict(options)
