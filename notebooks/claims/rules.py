"""From intervals to verdicts, and from verdicts to a table."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from mmwave_lib.study.montecarlo import paired
from mmwave_lib.study.plots import committed

HOLDS, IN_PART, UNDECIDED, FAILS = "holds", "holds in part", "undecided", "does not hold"


class Span(NamedTuple):
    """A measured number and its 95% interval."""

    mean: float
    low: float
    high: float

    def __format__(self, pattern: str) -> str:
        return f"{self.mean:{pattern}} [{self.low:{pattern}}, {self.high:{pattern}}]"


class Finding(NamedTuple):
    verdict: str
    measured: str


class Claim(NamedTuple):
    """`as_published` is on the paper's own terms. `at_best` is on ours, or None if no baseline or count enters."""

    text: str
    test: str
    as_published: Finding
    at_best: Finding | None
    notebook: str
    panel: str = ""


table = cache(committed)


def scores(panel: str, scheme: str, variant: str = "", **where: object) -> np.ndarray:
    """A point's batch means. Only the baselines have variants."""
    variant = variant if scheme in ("omp", "acs") else ""
    return table(panel).batches(table(panel).one(scheme, variant=variant, **where))


def compare(first: np.ndarray, second: np.ndarray, how: Callable = np.subtract) -> Span:
    return Span(*paired(first, second, how))


def decibels(first: np.ndarray, second: np.ndarray) -> Span:
    return compare(first, second, lambda a, b: 10 * np.log10(a / b))


def tally(points: Mapping[str, bool | None], measured: str) -> Finding:
    """The verdict on a claim that is true, false or undecided (None) at each of its points."""
    true, false, unknown = ([name for name, value in points.items() if value is kind] for kind in (True, False, None))
    verdict = UNDECIDED if unknown else HOLDS
    if false:
        verdict = IN_PART if 4 * len(true) >= len(points) else FAILS
    if len(points) > 1 and verdict != HOLDS:
        groups = [(word, names) for word, names in (("true", true), ("false", false), ("open", unknown)) if names]
        parts = [
            f"{word} for {', '.join(names)}" if len(names) <= 3 else f"{word} at {len(names)} points"
            for word, names in groups
        ]
        measured += ". " + "; ".join(parts)[0].upper() + "; ".join(parts)[1:]
    return Finding(verdict, measured)


def above(spans: Mapping[str, Span], limit: float, unit: str = " dB", pattern: str = "z.1f", sign: int = 1) -> Finding:
    """The claim that every span lies above `limit`, or with sign=-1 below it."""

    def side(span: Span) -> bool | None:
        ends = sign * (span.low - limit), sign * (span.high - limit)
        return True if min(ends) > 0 else False if max(ends) < 0 else None

    least, most = min(spans.values()), max(spans.values())
    measured = f"{least:{pattern}}" if len(spans) == 1 else f"{least.mean:{pattern}} to {most.mean:{pattern}}"
    return tally({name: side(span) for name, span in spans.items()}, measured + unit)


def near(span: Span, stated: float, slack: float, note: str = "") -> Finding:
    """The claim that a stated number of dB lies in our interval, once that is widened by `slack`."""
    return tally({"": bool(span.low - slack <= stated <= span.high + slack)}, f"{span:z.1f} dB{note}")


def counts(pairs: Mapping[str, tuple[float, float]], pattern: str = ",.0f") -> Finding:
    """The claim that exact counts, each beside its stated value, are within 5% of it."""
    measured = "; ".join(f"{name} {value:{pattern}}" for name, (value, _) in pairs.items())
    return tally({name: bool(abs(value / stated - 1) < 0.05) for name, (value, stated) in pairs.items()}, measured)


def as_markdown(claims: list[Claim]) -> str:
    """One row for each claim, with links to its evidence."""
    lines = [
        "| The claim, and our test of it | On the paper's own terms | Against our best | Evidence |",
        "| :-- " * 4 + "|",
    ]
    for claim in claims:
        first, second = (
            f"**{f.verdict}**: {f.measured}" if f else "the same" for f in (claim.as_published, claim.at_best)
        )
        links = f"[notebook {claim.notebook[:2]}]({claim.notebook}.ipynb)"
        links += f", [panel](../figures/{claim.panel}.png)" if claim.panel else ""
        lines.append(f"| {claim.text}. *Test: {claim.test}.* | {first} | {second} | {links} |")
    return "\n".join(lines)
