"""Lays out the notebooks' outputs: described pictures, folded checks, and printed text that wraps or scrolls."""

import base64
import json
from html import escape
from itertools import count
from pathlib import Path

from sphinx.application import Sphinx

from book.checks import fold_checks
from book.descriptions import COMMENT, PNG, describe
from book.printouts import printout


def _markup(text: str) -> dict:
    return {"output_type": "display_data", "metadata": {}, "data": {"text/html": text}}


def _picture(output: dict, site: Path, file: str) -> dict:
    """Save the picture into the site. The parser of notebooks would give it a hash as its name and description."""
    (site / file).parent.mkdir(exist_ok=True)
    (site / file).write_bytes(base64.b64decode("".join(output["data"][PNG])))
    return _markup(f'<img src="../{file}" alt="{escape(output["metadata"][PNG]["alt"])}">')


def _lay_out(app: Sphinx, page: str, source: list[str]) -> None:
    if not page.startswith("notebooks/"):
        return
    notebook, numbers = json.loads(source[0]), count(1)
    for cell in notebook["cells"]:
        if cell["cell_type"] != "code":
            continue
        cell["outputs"] = outputs = fold_checks(cell)
        for position, output in enumerate(outputs):
            if "text" in output:
                outputs[position] = _markup(printout("".join(output["text"])))
            elif PNG in output["data"]:
                outputs[position] = _picture(output, app.outdir, f"_figures/{Path(page).name}-{next(numbers)}.png")
    source[0] = json.dumps(notebook)


def _describe(app: Sphinx, page: str, source: list[str]) -> None:
    """Move each description from the code to its picture. Only `make notebooks` has stored it there already."""
    if page.startswith("notebooks/"):
        notebook = json.loads(source[0])
        describe(notebook["cells"])
        for cell in notebook["cells"]:
            cell["source"] = COMMENT.sub("", "".join(cell["source"]))
        source[0] = json.dumps(notebook)


def setup(app: Sphinx) -> None:
    app.connect("source-read", _describe, priority=300)
    app.connect("source-read", _lay_out, priority=600)  # after `book.sliders` has replaced its still pictures
