"""Folds each answer to an exercise so that it opens on its reasoning, with its printout and its folded code below."""

import json
import re

from sphinx.application import Sphinx


def _markdown(text: str, name: str) -> dict:
    return {"cell_type": "markdown", "id": name, "metadata": {}, "source": text}


def _is_reasoning(output: dict) -> bool:
    return "text/markdown" in output.get("data", {})


def _folded(cell: dict) -> list[dict]:
    """The cells that stand for one answer's code. What it says through `say` comes first."""
    title = re.match(r"# (Answer \d+)", "".join(cell["source"]))[1]
    said = ["".join(output["data"]["text/markdown"]) for output in cell["outputs"] if _is_reasoning(output)]
    reasoning = "\n\n".join(said).replace(f"**{title}.** ", "")
    code = cell | {
        "metadata": {"tags": ["hide-input"]},
        "outputs": [output for output in cell["outputs"] if not _is_reasoning(output)],
    }
    opening = f'<details class="answer"><summary>{title}</summary>\n\n{reasoning}'
    return [_markdown(opening, f"{cell['id']}-opening"), code, _markdown("</details>", f"{cell['id']}-closing")]


def fold_answers(cells: list[dict]) -> list[dict]:
    """An answer's heading is dropped: it is there for JupyterLab, which folds the answer under it."""
    shown = []
    for cell in cells:
        if "answer" not in cell["metadata"].get("tags", []):
            shown.append(cell)
        elif cell["cell_type"] == "code":
            shown += _folded(cell)
    return shown


def _fold(app: Sphinx, page: str, source: list[str]) -> None:
    if page.startswith("notebooks/"):
        notebook = json.loads(source[0])
        source[0] = json.dumps(notebook | {"cells": fold_answers(notebook["cells"])})


def setup(app: Sphinx) -> None:
    app.connect("source-read", _fold, priority=400)  # before `book.pages` labels the folded code
