"""The table of the schemes under comparison."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from mmwave_lib.model.channel import Paths
from mmwave_lib.model.link import Link
from mmwave_lib.schemes._nomp import nomp
from mmwave_lib.schemes.acs import acs
from mmwave_lib.schemes.adaptive import adaptive, scan
from mmwave_lib.schemes.omp import omp
from mmwave_lib.schemes.selection import select_and_estimate, trained_antennas
from mmwave_lib.schemes.sweep import sound_panels, sweep


class SideBySide(partial):
    """A `partial` of a scheme that also takes a link with a list of noise levels, and then returns a list of estimates.

    A trial runs it once for all the cases that differ in SNR alone.
    """


@dataclass(frozen=True)
class Scheme:
    """`run(link, n_paths, **options)` and the look of its curves. The two bounds know the truth and have no `run`."""

    run: Callable[..., Any] | None
    label: str
    colour: str = "#999999"
    marker: str = "X"

    @property
    def takes_noise_levels(self) -> bool:
        """Whether one call can serve several SNRs."""
        return isinstance(self.run, SideBySide)


def _omp(link: Link, n_paths: int, **options: Any) -> Paths | list[Paths]:
    """OMP stops by the noise level, and has no use for L."""
    return omp(link, **options)


def _selection(method: str, *, spread: bool) -> SideBySide:
    return SideBySide(select_and_estimate, method, spread)


# The colours are Okabe and Ito's and one of Paul Tol's, which colour-blind readers can tell apart.
SCHEMES = {
    "esprit": Scheme(_selection("esprit", spread=False), "ESPRIT", "#0072B2", "o"),
    "omp": Scheme(SideBySide(_omp), "OMP", "#E69F00", "s"),
    "nomp": Scheme(SideBySide(nomp), "NOMP", "#882255", "<"),
    "acs": Scheme(SideBySide(acs), "ACS", "#009E73", "^"),
    "ml": Scheme(_selection("ml", spread=False), "ML", "#CC79A7", "D"),
    "spread": Scheme(_selection("ml", spread=True), "Spread + ML", "#D55E00", "v"),
    "scan": Scheme(scan, "Scan", "#56B4E9", "P"),
    "adaptive": Scheme(adaptive, "Adaptive beam training", "#332288", "*"),
    "sweep": Scheme(sweep, "Beam sweep + ML", "#CC79A7", "D"),
    "perfect": Scheme(None, "Perfect CSI", "#000000", ""),
    "crb": Scheme(None, "Cramér-Rao bound", "#000000", ""),
}


def settings(scheme: str, options: Mapping[str, Any], channel: str = "paper") -> dict[str, Any]:
    """A scheme's options with its defaults filled in, for the record of a run."""
    taker = _taker_of_options(scheme, channel)
    parameters = inspect.signature(taker).parameters.values() if taker else ()
    defaults = {each.name: each.default for each in parameters if each.default is not each.empty}
    return defaults | dict(options)


def _taker_of_options(scheme: str, channel: str) -> Callable[..., Any] | None:
    """The function whose keywords are this scheme's options."""
    if scheme == "crb":  # its options describe the training to be bounded
        return sound_panels if channel == "wideband" else trained_antennas
    run = SCHEMES[scheme].run
    return omp if isinstance(run, SideBySide) and run.func is _omp else run
