"""The alternative text of a notebook's figures: the author's, or else one made from its labels or its caption.

`make notebooks` loads this module into the kernel, so that each stored figure carries the text made from its labels.
"""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PNG = "image/png"
# A diagram can hold hundreds of labels, and a screen reader would read out every one.
_MAX_LABELS = 12
# Anything shorter is no description.
MIN_WORDS = 4
# How many sentences of a caption are taken, and in how many cells, from the picture's own, the caption is sought.
_CAPTION_SENTENCES, _CAPTION_REACH = 2, 3
# The comment `# Alt text: ...`, which continues on the comment lines that are indented under it.
COMMENT = re.compile(r"^ *# Alt text: (.*(?:\n *#  +.*)*)\n?", re.MULTILINE)


def _distinct(texts: Iterable[str]) -> list[str]:
    """Each text once, on one line, without the markup of mathematics."""
    plain = (re.sub(r"\\math\w+|[$\\{}]", "", text).replace("\n", " ") for text in texts)
    return list(dict.fromkeys(" ".join(text.split()) for text in plain if text.strip()))


def _describe_axes(axes: "Axes") -> str:
    # Panels that share a vertical axis label only the first.
    vertical = next(filter(None, (other.get_ylabel() for other in axes.get_shared_y_axes().get_siblings(axes))), "")
    quantities = _distinct([axes.get_ylabel() or vertical, axes.get_xlabel()])
    parts = [*_distinct([axes.get_title()]), " against ".join(quantities)]
    if not quantities:  # it is a diagram, so its labels are all that it says
        labels = [text for text in _distinct(text.get_text() for text in axes.texts) if len(text) > 2]
        parts.append("labels: " + ", ".join(labels[:_MAX_LABELS]) if labels else "")
    return ": ".join(filter(None, parts))


def from_labels(figure: "Figure") -> str:
    """The figure's title, then each panel's title and axis labels, then the entries of the legends."""
    legends = [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]
    entries = _distinct(text.get_text() for legend in legends for text in legend.get_texts())
    sentences = _distinct([figure.get_suptitle().replace("\n", ", "), *map(_describe_axes, figure.axes)])
    sentences += ["Legend: " + "; ".join(entries)] if entries else []
    return " ".join(f"{sentence[0].upper()}{sentence[1:].rstrip('.')}." for sentence in sentences)


def _caption(cells: list[dict]) -> str:
    """The opening of the first "What to see" paragraph in these cells, whether it is written or computed."""
    for cell in cells:
        said = ("".join(output.get("data", {}).get("text/markdown", "")) for output in cell.get("outputs", []))
        prose = "".join(cell["source"]) if cell["cell_type"] == "markdown" else "\n\n".join(said)
        if caption := re.search(r"\*\*What to see\.\*\*(.+?)(?:\n\n|\Z)", prose, re.DOTALL):
            (plain,) = _distinct([re.sub(r"\]\([^)]*\)|[][*`]", "", caption[1])])
            return " ".join(re.split(r"(?<=[.?!]) ", plain)[:_CAPTION_SENTENCES])
    return ""


def describe(cells: list[dict]) -> None:
    """Give each picture its `alt`. One with no comment and hardly any labels takes the opening of its caption."""
    for number, cell in enumerate(cells):
        source = "".join(cell["source"])
        pictures = [output for output in cell.get("outputs", []) if PNG in output.get("data", {})]
        texts = [re.sub(r"\n *# +", " ", comment) for comment in COMMENT.findall(source)]
        if len(texts) > len(pictures):
            raise ValueError(f"a cell shows {len(pictures)} pictures, but has {len(texts)} 'Alt text':\n{source}")
        for position, picture in enumerate(pictures):
            stored = picture["metadata"].setdefault(PNG, {})
            if position < len(texts):
                stored["alt"] = texts[position]
            elif len(stored.get("alt", "").split()) < MIN_WORDS:
                stored["alt"] = _caption(cells[number : number + _CAPTION_REACH]) or stored.get("alt", "")


def load_ipython_extension(shell: "InteractiveShell") -> None:
    shell.display_formatter.mimebundle_formatter.for_type_by_name(
        "matplotlib.figure", "Figure", lambda figure: ({}, {PNG: {"alt": from_labels(figure)}})
    )
