"""From intervals to verdicts, and from verdicts to a table."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from claims.wording import Point, Wording, listed
from mmwave_lib.study.montecarlo import paired
from mmwave_lib.study.plots import committed

HOLDS, IN_PART, UNDECIDED, FAILS = "holds", "holds in part", "undecided", "does not hold"
NOT_CLAIMED = "not claimed"
NAME = {"esprit": "ESPRIT", "omp": "OMP", "acs": "ACS"}
# The notebook and the heading under which each panel is discussed.
SECTIONS = {
    "fig1a": ("07_fig1_nmse", "Fig. 1a: five paths"),
    "fig2": ("08_fig2_rf_chains", "The figure"),
    "fig3": ("09_fig3_paths", "The figure"),
    "fig4a": ("10_fig4_spectral_efficiency", "The figure"),
    "fair_snr": ("15_fair_comparison", "Accuracy against the SNR"),
    "published_fig1a": ("21_published_baselines", "How close do they come?"),
    "published_fig2": ("21_published_baselines", "How close do they come?"),
    "evidence_fig1b": ("22_more_evidence", "Ten paths"),
    "evidence_fig3": ("22_more_evidence", "More and more paths"),
    "evidence_fig4": ("22_more_evidence", "Rate"),
    "evidence_fig5": ("22_more_evidence", "Bit errors"),
    "evidence_zero_forcing": ("22_more_evidence", "Another detector"),
    "evidence_close": ("22_more_evidence", "Close angles"),
    "evidence_grid": ("22_more_evidence", "The grid of OMP"),
}


class Span(NamedTuple):
    """A measured number and its 95% interval."""

    mean: float
    low: float
    high: float

    def __format__(self, pattern: str) -> str:
        return f"{self.mean:{pattern}} [{self.low:{pattern}}, {self.high:{pattern}}]"


class Finding(NamedTuple):
    """A verdict, a sentence on what was measured, and whether the claim is true at each point that was tested."""

    verdict: str
    measured: str
    points: Mapping[Point, bool | None]


class Claim(NamedTuple):
    """`as_published` uses the paper's setup. `at_best` uses our implementations, or is None if the test is the same.

    The evidence is a `panel` of `SECTIONS`, or else a `section`: a notebook and one of its headings.
    """

    text: str
    test: str
    as_published: Finding
    at_best: Finding | None
    panel: str = ""
    section: tuple[str, str] | None = None


table = cache(committed)


def scores(panel: str, scheme: str, variant: str = "", **where: object) -> np.ndarray:
    """A point's batch means. Only the baselines have variants."""
    variant = variant if scheme in ("omp", "acs") else ""
    return table(panel).batches(table(panel).one(scheme, variant=variant, **where))


def compare(first: np.ndarray, second: np.ndarray, how: Callable = np.subtract) -> Span:
    return Span(*paired(first, second, how))


def decibels(first: np.ndarray, second: np.ndarray) -> Span:
    return compare(first, second, lambda a, b: 10 * np.log10(a / b))


def tally(points: Mapping[Point, bool | None], measured: str) -> Finding:
    """The verdict on a claim that is true, false or undecided (None) at each of its points."""
    outcomes = list(points.values())
    verdict = UNDECIDED if None in outcomes else HOLDS
    if False in outcomes:
        verdict = IN_PART if 4 * outcomes.count(True) >= len(outcomes) else FAILS
    return Finding(verdict, measured + ".", points)


def side(span: Span, limit: float, sign: int = 1) -> bool | None:
    """True if the whole interval is above `limit` (with sign=-1, below), False if on the other side, else None."""
    ends = sign * (span.low - limit), sign * (span.high - limit)
    return True if min(ends) > 0 else False if max(ends) < 0 else None


def above(spans: Mapping[Point, Span], limit: float, wording: Wording | str = "", sign: int = 1) -> Finding:
    """The claim that every span lies above `limit`, or with sign=-1 below it. `wording` may be a finished sentence."""
    measured = wording if isinstance(wording, str) else wording.tell(spans)
    return tally({name: side(span, limit, sign) for name, span in spans.items()}, measured)


def outside(span: Span, value: float) -> float:
    """How far the value is from the interval: 0 if it lies within."""
    return max(span.low - value, value - span.high, 0)


def near(span: Span, stated: float, slack: float, measured: str) -> Finding:
    """The claim that a stated number of dB lies in our interval, once that is widened by `slack`."""
    gap = outside(span, stated)
    where = f"{gap:.2f} dB outside" if gap else "within"
    return tally({"": bool(gap <= slack)}, f"{measured}. The stated {stated} dB lies {where} that interval")


def matches(count: float, stated: float) -> bool:
    return bool(abs(count / stated - 1) < 0.05)


def counts(pairs: Mapping[str, tuple[float, float]], sentence: str, pattern: str = ",.0f") -> Finding:
    """The claim that exact counts, each beside its stated value, are within 5% of it. They fill `sentence`'s {}."""
    measured = sentence.format(listed([f"{value:{pattern}} for {name}" for name, (value, _) in pairs.items()]))
    return tally({f"for {name}": matches(*pair) for name, pair in pairs.items()}, measured)


def twice(text: str, test: str, panel: str, judge: Callable[..., Finding], *arguments: object) -> Claim:
    return Claim(text, test, judge("fitted", *arguments), judge("", *arguments), panel)
