"""Rebuild each `.ipynb` from its `.py`, and execute it. The `.py` is never written, so no edit of it can be lost."""

import sys
from pathlib import Path

import jupytext
import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

from book.checks import only_checks
from book.descriptions import describe
from mmwave_lib.study.storage import write_whole

WIDGET = "application/vnd.jupyter.widget-view+json"


def fold(cell: nbformat.NotebookNode) -> None:
    """The site folds a cell by its tags, and JupyterLab by this metadata.

    Running a cell unfolds its output, but not the heading above it. So an answer is folded by its heading.
    """
    tags = cell.metadata.get("tags", [])
    if "hide-input" in tags or "hide-cell" in tags:
        cell.metadata.jupyter = {"source_hidden": True}
    if ("hide-cell" in tags or only_checks(cell)) and "answer" not in tags:
        cell.metadata.setdefault("jupyter", {})["outputs_hidden"] = cell.metadata.collapsed = True
    if "answer" in tags and cell.cell_type == "markdown":
        cell.metadata["jp-MarkdownHeadingCollapsed"] = True


for script in map(Path, sys.argv[1:]):
    notebook = jupytext.read(script)
    kernel = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    arguments = ["--IPKernelApp.extra_extensions=book.descriptions"]
    client = NotebookClient(notebook, kernel, record_timing=False, coalesce_streams=True, extra_arguments=arguments)
    client.execute(cwd=str(script.parent), cleanup_kc=True)
    notebook.metadata = {"kernelspec": notebook.metadata.kernelspec, "language_info": {"name": "python"}}
    describe(notebook.cells)
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"  # random ids would change on every run
        fold(cell)
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(WIDGET, None)  # a widget dies with its kernel, and would hide its still picture
    write_whole({script.with_suffix(".ipynb"): (nbformat.writes(notebook) + "\n").encode()})
    print(script.with_suffix(".ipynb"))
