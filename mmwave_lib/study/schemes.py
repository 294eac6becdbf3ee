"""`Scheme`, and the table of the schemes under comparison."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from mmwave_lib.estimators.channel import estimate_channel
from mmwave_lib.model.arrays import Complexes
from mmwave_lib.model.sounding import Sounding
from mmwave_lib.schemes._linear import least_squares, lmmse
from mmwave_lib.schemes._nomp import nomp
from mmwave_lib.schemes._pilots import Measurement
from mmwave_lib.schemes.acs import acs
from mmwave_lib.schemes.adaptive import adaptive, scan
from mmwave_lib.schemes.omp import _on_grid
from mmwave_lib.schemes.selection import select_and_estimate
from mmwave_lib.schemes.sweep import CHANNEL, sweep
from mmwave_lib.study import _budgets, _oracles
from mmwave_lib.study._method import REQUIRED, Method, from_function, on_pilots
from mmwave_lib.study._rows import check_label

if TYPE_CHECKING:
    from mmwave_lib.study.case import Case


class SideBySide(partial):
    """A `partial` of a scheme that also takes a link with a list of noise levels, and then returns a list of estimates.

    A trial runs it once for all the cases that differ in SNR alone.
    """


@dataclass(frozen=True)
class Scheme:
    """A way to train and estimate, and the look of its curves. For an estimator alone, use `from_estimator`.

    Args:
        run: `run(link, n_paths, **options)` sounds a `Link`, and returns `Paths` or an array of the channel's shape.
            It is also told a case's `slots` if it has a parameter of that name.
        version: any text that you change whenever the code changes. Trials are saved and reused only if it is given.
        oracle: in place of `run`, for a limit that knows the truth: `oracle(link, n_paths, paths, **options)`.
    """

    run: Callable[..., Any] | None
    label: str
    colour: str = "#999999"
    marker: str = "X"
    _: KW_ONLY
    version: str | None = None
    oracle: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        if not all(function is None or callable(function) for function in (self.run, self.oracle)):
            raise ValueError(f"the scheme {self.label!r} needs a function as its first argument, and then its label")

    @classmethod
    def from_estimator(cls, function: Callable[..., Any], label: str, *, version: str | None = None) -> "Scheme":
        """A scheme that sends OMP's pilots, and estimates with `function(Y, W, F, noise_var)`.

        Y = Wᴴ H F + N, where the noise N is white with `noise_var` on each entry. W and F are antennas x beams, and
        any subcarriers are the last axis of Y and H. The function returns an array of H's shape, or `Paths`. It gets a
        case's `options` as keywords, and also `n_paths` and `sounding` if it has parameters of those names.
        """
        if not callable(function):
            raise ValueError(f"function={function!r}: give a function of (Y, W, F, noise_var), and then its label")
        return cls(from_function(function), check_label("label", label), version=version)

    @property
    def takes_noise_levels(self) -> bool:
        """Whether one call can serve several SNRs."""
        return self.run.side_by_side if isinstance(self.run, Method) else isinstance(self.run, SideBySide)

    def _method(self, sounding: Sounding | None = None) -> Method:
        """The method for these arrays and subcarriers, or for two lines."""
        method = self._own_method
        return method if sounding is None or sounding.is_two_lines else method.for_panels or method

    @cached_property
    def _own_method(self) -> Method:
        if (function := self.run or self.oracle) is None:
            raise ValueError("it has no function to run: give Scheme one, or pass trial= to simulate")
        if isinstance(function, Method):
            return function
        return Method(function, knows=() if self.run else ("paths",), returns=None)


def _bayes(measured: Measurement) -> Complexes:
    return estimate_channel(measured.data, measured.sounding, noise_var=measured.noise_var).channel


def _two_lines(case: "Case") -> None:
    if not case.sounding.is_two_lines:
        raise ValueError(
            "it needs two lines of antennas with equal spacing, and no subcarriers. The schemes for panels and "
            "subcarriers are ls, lmmse, omp, nomp, bayes, crb_beams and sweep"
        )


def _selectable(case: "Case") -> None:
    """The paper's training sets its phase shifters to the entries of a DFT matrix with a row for each RF chain."""
    _two_lines(case)
    if case.phase_bits is not None and (2**case.phase_bits % case.n_rf or 2**case.phase_bits % case.n_rf_ms):
        raise ValueError(
            "its training needs phases that are multiples of 360° divided by the number of RF chains. With "
            f"phase_bits={case.phase_bits}, that number must be a power of two at each end, up to {2**case.phase_bits}"
        )


def _subcarriers(case: "Case") -> None:
    if case.sounding.frequencies is None:
        raise ValueError("'sweep' needs subcarriers, such as those of the channel 'wideband'")


def _selection(method: str, *, spread: bool) -> Method:
    return Method(partial(select_and_estimate, method, spread), _budgets.blocks, check=_selectable, side_by_side=True)


_OMP = on_pilots(_on_grid, "paths", _budgets.beams_and_grid)
_ACS = Method(acs, _budgets.stages, check=_two_lines, side_by_side=True)
_SCAN, _ADAPTIVE = (Method(function, _budgets.scan_slots, check=_two_lines) for function in (scan, adaptive))
_BOUND_ON_SWEEP = Method(_oracles.bound_on_sweep, _budgets.sweep_beams, ("paths",), returns="bound")
_BOUND_ON_BLOCK = Method(
    _oracles.bound_on_block, _budgets.blocks, ("paths",), check=_selectable, returns="bound", for_panels=_BOUND_ON_SWEEP
)
_PERFECT = Method(_oracles.perfect, knows=("exact",), returns=None)
_BOUND_ON_PILOTS = on_pilots(_oracles.bound_on_pilots, "bound", knows=("paths",))

# The colours are those of Okabe and Ito and of Paul Tol, which colour-blind readers can tell apart.
SCHEMES = {
    "esprit": Scheme(_selection("esprit", spread=False), "ESPRIT", "#0072B2", "o"),
    "omp": Scheme(_OMP, "OMP", "#E69F00", "s"),
    "nomp": Scheme(on_pilots(nomp, "paths"), "NOMP", "#882255", "<"),
    "acs": Scheme(_ACS, "ACS", "#009E73", "^"),
    "ml": Scheme(_selection("ml", spread=False), "ML", "#CC79A7", "D"),
    "spread": Scheme(_selection("ml", spread=True), "Spread + ML", "#D55E00", "v"),
    "scan": Scheme(_SCAN, "Scan", "#56B4E9", "P"),
    "adaptive": Scheme(_ADAPTIVE, "Adaptive beam training", "#332288", "*"),
    "sweep": Scheme(Method(sweep, _budgets.sweep_beams, check=_subcarriers), "Beam sweep + ML", "#CC79A7", "D"),
    "ls": Scheme(on_pilots(least_squares, "matrix"), "Least squares", "#777777", "x"),
    "lmmse": Scheme(on_pilots(lmmse, "matrix", knows=("covariances",)), "LMMSE", "#117733", "d"),
    "bayes": Scheme(on_pilots(_bayes, "matrix"), "Bayesian learning", "#999933", "h"),
    "perfect": Scheme(None, "Perfect CSI", "#000000", "", oracle=_PERFECT),
    "crb": Scheme(None, "Cramér-Rao bound", "#000000", "", oracle=_BOUND_ON_BLOCK),
    "crb_beams": Scheme(None, "Cramér-Rao bound, OMP's pilots", "#000000", "", oracle=_BOUND_ON_PILOTS),
}
# The library's fingerprint covers these. It cannot see a change in any other.
_OWN_METHODS = [scheme._method() for scheme in SCHEMES.values()] + [_BOUND_ON_SWEEP]


def settings(scheme: str, options: Mapping[str, Any], channel: str = "paper") -> dict[str, Any]:
    """A scheme's options with its defaults filled in, for the record of a run."""
    entry = SCHEMES.get(scheme)
    if entry is None or not (entry.run or entry.oracle):
        return dict(options)
    return _with_defaults(entry._method(CHANNEL if channel == "wideband" else None), options)


def _with_defaults(method: Method, options: Mapping[str, Any]) -> dict[str, Any]:
    defaults = {name: value for name, value in method.options.items() if value is not REQUIRED and name != "**"}
    return defaults | dict(options)
