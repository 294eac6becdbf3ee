"""Makes chapters of the README, the manual and the notebooks, which are written for GitHub and Jupyter."""

import json
import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

from book.contents import reading_order

REFERENCE = {"Manual": "docs/[^/]*|mmwave_lib/.*", "API reference": "docs/api/.*"}
DOWNLOAD = (
    '<p class="download"><a href="{0}.ipynb" download>Download this notebook</a>. To run it, put it into the '
    '<code>notebooks</code> folder of <a href="../_downloads/mmwave-esprit.zip" download>the source</a>, and '
    '<a href="../docs/development.html">install the project</a>.</p>'
)


def _add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    """Give the README a table of contents, with the notebooks and the manual in the order of its own tables."""
    if page != app.config.root_doc:
        return
    parts = {part: [f"notebooks/{name}" for name in names] for part, names in reading_order().items()}
    rows = "\n".join(line for line in source[0].partition("\n## The manual")[2].splitlines() if line.startswith("|"))
    place = {name: k for k, name in enumerate(re.findall(r"\]\(([^)#]+)\.md[)#]", rows))}
    pages = sorted(app.env.found_docs, key=lambda name: (place.get(name, len(place)), name))
    parts |= {part: [name for name in pages if re.fullmatch(pattern, name)] for part, pattern in REFERENCE.items()}
    for caption, names in parts.items():
        entries = "\n".join(names)
        source[0] += f"\n\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def _show_reference(app: Sphinx, page: str, source: list[str]) -> None:
    """End the page about the paper in one file with that file. GitHub has only the link."""
    if page == "docs/reference":
        source[0] += "\n## The file\n\n```{literalinclude} ../mmwave_lib/reference.py\n:class: source\n```\n"


def _prepare_notebook(app: Sphinx, page: str, source: list[str]) -> None:
    """Number the title as the prose does ("notebook 05"), offer the file under it, and say what each fold hides."""
    if not page.startswith("notebooks/"):
        return
    notebook = json.loads(source[0])
    name, opening = Path(page).name, notebook["cells"][0]
    title, _, rest = "".join(opening["source"]).removeprefix("# ").partition("\n")
    opening["source"] = f"# {name.split('_')[0]} · {title}\n\n{DOWNLOAD.format(name)}\n\n{rest}"
    for cell in notebook["cells"]:
        text = "".join(cell["source"])
        label = "Code" + "".join(f": {comment}" for comment in re.findall(r"\A# (.+)", text))
        if cell["cell_type"] == "code":
            prompt = label.replace("{", "{{").replace("}", "}}")
            cell["metadata"]["mystnb"] = {"code_prompt_show": prompt, "code_prompt_hide": prompt}
    source[0] = json.dumps(notebook)


def _copy_files(app: Sphinx, error: Exception | None) -> None:
    """The front page under the name that a server looks for, and each notebook beside its page."""
    if error is None:
        shutil.copy(app.outdir / f"{app.config.root_doc}.html", app.outdir / "index.html")
        for notebook in Path(app.srcdir).glob("notebooks/[0-9]*.ipynb"):
            shutil.copy(notebook, app.outdir / "notebooks")


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_contents)
    app.connect("source-read", _show_reference)
    app.connect("source-read", _prepare_notebook)
    app.connect("build-finished", _copy_files)
