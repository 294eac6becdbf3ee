"""Lays out each displayed equation in parts, which stand in one line on a laptop and wrap on a phone."""

import re

from docutils import nodes
from sphinx.application import Sphinx

TAG = r"\\tag\{(\d+)\}"
OPENING, CLOSING = ("{", r"\begin", r"\left"), ("}", r"\end", r"\right")


def parts(tex: str) -> list[str]:
    r"""The formulas that `\qquad` sets side by side. One inside a group, a matrix or a bracket parts nothing."""
    found, depth = [""], 0
    for token in re.findall(r"\\[A-Za-z]+|\\?.", tex, re.DOTALL):
        if token in OPENING:
            depth += 1
        elif token in CLOSING:
            depth -= 1
        if token == r"\qquad" and depth == 0:
            found.append("")
        else:
            found[-1] += token
    return [part.strip() for part in found]


def _block(tex: str) -> nodes.math_block:
    # Sphinx would otherwise put an environment of its own round the formula.
    return nodes.math_block("", rf"\[{tex}\]", **{"no-wrap": True, "nowrap": True, "number": None, "label": None})


def _lay_out(app: Sphinx, doctree: nodes.document) -> None:
    r"""The number of an equation with \tag{9} stands apart, so that it stays in view, and is the target `#eq-9`."""
    for equation in list(doctree.findall(nodes.math_block)):
        tex = equation.astext()
        formulas = nodes.container("", *map(_block, parts(re.sub(TAG, "", tex))), classes=["formulas"])
        laid_out = nodes.container("", formulas, classes=["equation"])
        for number in re.findall(TAG, tex):
            laid_out["ids"].append(f"eq-{number}")
            laid_out += nodes.inline("", f"({number})", classes=["number"])
        equation.replace_self(laid_out)


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _lay_out)
