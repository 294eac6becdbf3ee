"""Verdicts as small coloured grids, in Markdown with HTML. The styles are inline, since Jupyter loads no style sheet."""

from collections.abc import Mapping, Sequence
from html import escape

from drawings.style import ORANGE, PALE_BLUE

from claims.rules import FAILS, HOLDS, IN_PART, NOT_CLAIMED, SECTIONS, UNDECIDED, Claim, Finding

# Each verdict's sign, its colour and the colour behind it. The worse is the darker, so that they differ in grey too.
LOOKS = {
    HOLDS: ("✓", "#000", PALE_BLUE),
    UNDECIDED: ("?", "#000", "#FFF"),
    IN_PART: ("½", "#000", ORANGE),
    FAILS: ("✗", "#FFF", "#8C2D04"),
    NOT_CLAIMED: ("–", "#777", "#FFF"),
}
POINTS = {True: HOLDS, None: UNDECIDED, False: FAILS}
TERMS = "With the paper's setup", "With our implementations"
COLUMN, SQUARE = 44, 26  # in pixels: a column of verdicts, and a cell of a claim's own grid


def cell(verdict: str, width: int = SQUARE) -> str:
    sign, colour, behind = LOOKS[verdict]
    look = f"color:{colour};background-color:{behind};border:1px solid #BBB"
    return f'<span title="{verdict}" style="{_box(width)};{look}">{sign}</span>'


def _box(width: int) -> str:
    return f"display:inline-block;box-sizing:border-box;width:{width}px;text-align:center"


def legend() -> str:
    keys = [f'<span style="white-space:nowrap">{cell(v)} {v}</span>' for v in LOOKS]
    return f"<p>{'&emsp; '.join(keys)}</p>"


def grid(corner: str, columns: Sequence[object], rows: Mapping[str, Sequence[str]]) -> str:
    """A table with a verdict in each cell. With no `columns` it has no head."""

    def line(label: str, entries: Sequence[object]) -> str:
        boxes = "".join(f'<td style="padding:1px;text-align:center">{entry}</td>' for entry in entries)
        return f'<tr><td style="padding:0 6px 0 0;text-align:right">{escape(label)}</td>{boxes}</tr>'

    lines = [line(corner, columns)] if columns else []
    lines += [line(label, [cell(verdict) for verdict in verdicts]) for label, verdicts in rows.items()]
    return f'<table style="font-size:13px;margin:0 0 12px 0">{"".join(lines)}</table>'


def points_grid(finding: Finding) -> str:
    """The points that a verdict sums up: a row for each condition, and a column for each SNR."""
    if len(finding.points) < 2:
        return ""
    if all(isinstance(point, str) for point in finding.points):
        return grid("", [], {name: [POINTS[value]] for name, value in finding.points.items()})
    conditions, snrs = (list(dict.fromkeys(part)) for part in zip(*finding.points, strict=True))
    return grid("SNR (dB)", snrs, {name: [POINTS[finding.points[name, snr]] for snr in snrs] for name in conditions})


def _row(beside: str, text: str, tag: str) -> str:
    """Two columns at the left, and text that wraps clear of them."""
    indent = 2 * COLUMN + 8
    columns = f'<span style="float:left;margin-left:-{indent}px">{beside}</span>'
    return f'<{tag} style="margin-left:{indent}px">{columns}{text}</{tag}>'


def _evidence(claim: Claim) -> list[str]:
    notebook, heading = claim.section or SECTIONS[claim.panel]
    links = f"[notebook {notebook[:2]}]({notebook}.ipynb#{heading.replace(' ', '-')})"
    if claim.panel:
        links += f" and [the plot](../figures/{claim.panel}.png)"
    findings = {"In both columns": claim.as_published}
    if claim.at_best:
        findings = dict(zip(TERMS, (claim.as_published, claim.at_best), strict=True))
    parts = [f"**Test:** {claim.test}. See {links}."]
    for terms, finding in findings.items():
        parts += [f"**{terms}: {finding.verdict}.** {finding.measured}", points_grid(finding)]
    return parts


def claims_grid(title: str, claims: Sequence[Claim]) -> str:
    """A row for each claim, with its two verdicts. A row opens on its test, what was measured, and at which points."""
    heads = "".join(f'<small style="{_box(COLUMN)}">{word}</small>' for word in ("Paper", "Ours"))
    parts = [f'<div style="margin-top:20px">{_row(heads, f"<b>{escape(title)}</b>", "div")}</div>']
    for claim in claims:
        verdicts = claim.as_published.verdict, (claim.at_best or claim.as_published).verdict
        summary = _row("".join(cell(verdict, COLUMN) for verdict in verdicts), escape(claim.text), "summary")
        parts += [f'<details style="clear:both">{summary}', *_evidence(claim), "</details>"]
    return "\n\n".join(filter(None, parts))


def notes(*parts: str) -> str:
    """A last row, which opens on what the claims above it share."""
    return "\n\n".join([f'<details style="clear:both">{_row("", "<i>Notes</i>", "summary")}', *parts, "</details>"])
