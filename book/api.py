"""The API reference: one page for each part of the library, written from the modules that it has today."""

import re
import shutil
from importlib import import_module
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

import mmwave_lib

PARTS = ["model", "estimators", "analysis", "study", "files"]


def _heading(text: str, rule: str) -> str:
    return f"{text}\n{rule * len(text)}\n\n"


def _write_pages(app: Sphinx) -> None:
    folder = app.srcdir / "docs/api"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    names = "".join(f"- :py:obj:`~{getattr(mmwave_lib, name).__module__}.{name}`\n" for name in mmwave_lib.__all__)
    pages = {
        "0_mmwave_lib": _heading("mmwave_lib", "=")
        + f"The package itself exports these names.\n\n{names}\n"
        + ":doc:`../library` says which names keep working in later releases. The pages that follow show them all.\n"
    }
    for number, part in enumerate(PARTS, start=1):
        package = f"mmwave_lib.{part}"
        text = _heading(package, "=") + f"{import_module(package).__doc__}\n\n"
        for file in sorted((Path(mmwave_lib.__file__).parent / part).glob("[a-z]*.py")):
            text += _heading(f"{part}.{file.stem}", "-") + f".. automodule:: {package}.{file.stem}\n\n"
        pages[f"{number}_{part}"] = text
    for name, text in pages.items():
        (folder / f"{name}.rst").write_text(text, encoding="utf-8")


def _as_plain_text(app: Sphinx, kind: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """Docstrings are plain text with `code` and *stress*. Keep Sphinx from seeing markup in |h|², Q* or an indent."""

    def escape(match: re.Match[str]) -> str:
        return rf"\ {match[0]}\ " if len(match[0]) > 1 else f"\\{match[0]}"

    paragraphs = []
    for paragraph in "\n".join(lines).split("\n\n"):
        if re.search(r"^\s+\S", paragraph, re.MULTILINE):
            paragraphs.append("::\n\n" + re.sub("(?m)^", "    ", paragraph))
        else:
            paragraphs.append(re.sub(r"`[^`]+`|\B\*\w[\w ]*\w\*\B|[\\*|_`]", escape, paragraph))
    lines[:] = "\n\n".join(paragraphs).split("\n")


def _shorten_types(app: Sphinx, *details: Any) -> tuple[str | None, ...]:
    """Write NDArray[floating] for what Python spells out as ndarray[tuple[Any, ...], dtype[floating]]."""
    spelt_out = r"[~\w.]*ndarray\[tuple\[[^]]*\], [~\w.]*dtype\[([^]]*)\]\]"
    return tuple(text and re.sub(spelt_out, r"NDArray[\1]", text) for text in details[-2:])


def _skip(app: Sphinx, kind: str, name: str, thing: Any, skip: bool, options: Any) -> bool | None:
    """Show a private function that the index of equations names. Hide a tuple's fields, which its signature has."""
    if name.startswith("_") and f"[`{name}`]" in (app.srcdir / "docs/equations.md").read_text(encoding="utf-8"):
        return False
    return True if type(thing).__name__ == "_tuplegetter" else None


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _write_pages)
    app.connect("autodoc-process-docstring", _as_plain_text)
    app.connect("autodoc-process-signature", _shorten_types)
    app.connect("autodoc-skip-member", _skip)
