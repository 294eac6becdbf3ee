"""Tells the sentences of printed output, which may wrap on a narrow screen, from its tables, which must not."""

import re
from html import escape
from itertools import groupby


def is_aligned(line: str) -> bool:
    """Whether a line is padded into columns, is a row of an array, or is a row of a CSV file."""
    return bool(re.search(r"^\s+\S|\S {2,}\S|\t|^\[|^(?:[^,\s]*,){3}", line))


def printout(text: str) -> str:
    """A `pre` in which only the lines that are no part of a table can wrap.

    A row whose entries fill their columns has no padding. So a line between two aligned lines counts as a row, and so
    does a line next to an aligned one, unless it has two plain words in succession.
    """
    lines = text.rstrip("\n").split("\n")
    aligned = [False, *map(is_aligned, lines), False]

    def is_row(position: int) -> bool:
        above, own, below = aligned[position : position + 3]
        return own or (above and below) or ((above or below) and not re.search(r"[a-z]{2} [a-z]{2}", lines[position]))

    blocks = []
    for table, positions in groupby(range(len(lines)), is_row):
        block = escape("".join(f"{lines[position]}\n" for position in positions))
        blocks.append(f'<span class="{"rows" if table else "sentences"}">{block}</span>')
    return f'<pre class="printout">{"".join(blocks)}</pre>'
