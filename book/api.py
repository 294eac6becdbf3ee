"""The API reference: the names that keep working in later releases, and no others."""

import inspect
import re
import shutil
from importlib import import_module
from typing import Any

from docutils import nodes
from numpy.typing import ArrayLike
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.typing import stringify_annotation

from book.contents import supported_names
from mmwave_lib import Estimate


def _heading(text: str, rule: str) -> str:
    return f"{text}\n{rule * len(text)}\n\n"


def _entries(module: str, names: list[str]) -> str:
    text = f".. py:currentmodule:: {module}\n\n"
    for name in names:
        thing = getattr(import_module(module), name)
        if inspect.isclass(thing) or inspect.isfunction(inspect.unwrap(thing)):
            text += f".. auto{'class' if inspect.isclass(thing) else 'function'}:: {name}\n\n"
        else:
            text += f".. py:data:: {name}\n\n   See :doc:`../library`.\n\n"
    return text


def _write_pages(app: Sphinx) -> None:
    folder = app.srcdir / "docs/api"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    modules = supported_names()
    package = _heading("mmwave_lib", "=")
    package += "Import these names from the package itself. :doc:`../library` gives their limits.\n\n"
    package += _entries("mmwave_lib", modules.pop("mmwave_lib"))
    studies = _heading("Running studies", "=")
    studies += "Import each of these names from its module. :doc:`../adding-an-estimator` shows them at work.\n\n"
    for module, names in modules.items():
        studies += _heading(module, "-") + _entries(module, names)
    (folder / "mmwave_lib.rst").write_text(package, encoding="utf-8")
    (folder / "studies.rst").write_text(studies, encoding="utf-8")


def _escaped(text: str) -> str:
    """Docstrings are plain text with `code` and *stress*. Keep Sphinx from seeing markup in |h|² or Q*."""

    def escape(match: re.Match[str]) -> str:
        return rf"\ {match[0]}\ " if len(match[0]) > 1 else f"\\{match[0]}"

    return re.sub(r"`[^`]+`|\B\*\w[\w ]*\w\*\B|[\\*|_`]", escape, text)


def as_markup(paragraph: str) -> str:
    """An "Args:" section becomes a list of parameters, an indented formula a code box, and the rest running text."""
    if paragraph.startswith("Args:\n"):
        arguments = re.findall(r"^ {4}(\S[^:]*): (.*(?:\n {5}.*)*)", paragraph, re.MULTILINE)
        return "\n".join(f"* ``{names}``: {_escaped(' '.join(text.split()))}" for names, text in arguments)
    if paragraph.startswith(" "):
        return "::\n\n" + re.sub("(?m)^", "    ", paragraph)
    return _escaped(re.sub("(?m)^ +", "", paragraph))


def _convert_docstring(app: Sphinx, kind: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    lines[:] = "\n\n".join(map(as_markup, "\n".join(lines).split("\n\n"))).split("\n")


def _short_types(text: str) -> str:
    """Restore the names ArrayLike and NDArray, which Python expands into their definitions."""
    text = text.replace(stringify_annotation(ArrayLike, "smart"), "ArrayLike")
    return re.sub(r"[~\w.]*ndarray\[tuple\[[^]]*\], [~\w.]*dtype\[([^]]*)\]\]", r"NDArray[\1]", text)


def _shorten_signature(app: Sphinx, kind: str, name: str, thing: Any, *details: Any) -> tuple[str | None, ...]:
    if thing is Estimate:  # only `estimate` makes one, so its constructor is no part of the interface
        return "", None
    return tuple(text and _short_types(text) for text in details[-2:])


def _shorten_attributes(app: Sphinx, doctree: nodes.document) -> None:
    """The type of an attribute or a property does not pass through `_shorten_signature`."""
    for annotation in list(doctree.findall(addnodes.desc_annotation)):
        if (short := _short_types(annotation.astext())) != annotation.astext():
            annotation[:] = [nodes.Text(short)]


def _skip(app: Sphinx, kind: str, name: str, thing: Any, skip: bool, options: Any) -> bool | None:
    """Hide a tuple's fields, which its signature has."""
    return True if type(thing).__name__ == "_tuplegetter" else None


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _write_pages)
    app.connect("autodoc-process-docstring", _convert_docstring)
    app.connect("autodoc-process-signature", _shorten_signature)
    app.connect("doctree-read", _shorten_attributes)
    app.connect("autodoc-skip-member", _skip)
