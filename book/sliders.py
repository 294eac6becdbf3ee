"""Replaces each slider's still picture by frames drawn ahead, among which `static/book.js` switches."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from html import escape
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.errors import ExtensionError

from book.descriptions import PNG
from book.frames import STILL, is_slider


def _draw(app: Sphinx, notebook: Path) -> None:
    """A process for each notebook, so that none inherits another's settings."""
    words = [sys.executable, "-m", "book.frames", notebook, app.outdir / "_frames" / notebook.stem]
    settings = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONUTF8": "1"}
    done = subprocess.run(words, cwd=app.srcdir, env=settings, capture_output=True, encoding="utf-8")
    if done.returncode:
        raise ExtensionError(f"cannot draw the sliders of {notebook.name}:\n{done.stderr}")


def _draw_all(app: Sphinx) -> None:
    notebooks = sorted(Path(app.srcdir).glob("notebooks/[0-9]*.ipynb"))
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(partial(_draw, app), [file for file in notebooks if STILL.encode() in file.read_bytes()]))


def _markup(folder: str, name: str, frames: dict[str, str], start: int, description: str) -> str:
    name, value = escape(name), list(frames.values())[start]
    handle = f'<input type="range" min="0" max="{len(frames) - 1}" value="{start}" autocomplete="off">'
    pictures = "".join(
        f'<img src="{folder}/{file}" alt="{escape(description)} ({name}: {label})" data-value="{label}"'
        f"{'' if k == start else ' hidden'}>"
        for k, (file, label) in enumerate(frames.items())
    )
    return f'<div class="slider"><label>{name} {handle} <output>{value}</output></label>{pictures}</div>'


def _insert(app: Sphinx, page: str, source: list[str]) -> None:
    if not page.startswith("notebooks/") or STILL not in source[0]:
        return
    notebook, folder = json.loads(source[0]), f"_frames/{Path(page).name}"
    stills = [output for cell in notebook["cells"] for output in cell.get("outputs", []) if is_slider(output)]
    sliders = json.loads((app.outdir / folder / "sliders.json").read_bytes())
    for still, slider in zip(stills, sliders, strict=True):
        description = still["metadata"][PNG]["alt"]
        still["data"] = {"text/html": _markup(f"../{folder}", **slider, description=description)}
    source[0] = json.dumps(notebook)


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _draw_all)
    app.connect("source-read", _insert)
