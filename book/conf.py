"""Sphinx's settings for `make site`. The source folder is the top of the checkout, so pages keep their paths."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

project = html_title = "mmwave-esprit"
root_doc = "README"
include_patterns = ["README.md", "docs/**.md", "docs/api/*.rst", "notebooks/[0-9]*.ipynb", "mmwave_lib/data/*.md"]
exclude_patterns = [".*", "**/.*", "build"]
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.linkcode",
    "sphinx-mathjax-offline",
    "book.pages",
    "book.answers",
    "book.equations",
    "book.sliders",
    "book.outputs",
    "book.downloads",
    "book.api",
    "book.sources",
    "book.links",
]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_dmath_double_inline = True
myst_dmath_allow_labels = False
myst_all_links_external = True  # book.links resolves them
smartquotes = False  # it would turn the two hyphens of a flag into a dash

nb_execution_mode = "off"
nb_merge_streams = True
nb_render_markdown_format = "myst"
nb_ipywidgets_js: dict[str, object] = {}
nb_mime_priority_overrides = [("html", "application/vnd.jupyter.widget-view+json", None)]

default_role = "code"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_default_options = {"members": True, "undoc-members": True, "show-inheritance": True}
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["book.css"]
html_js_files = ["book.js"]
html_copy_source = html_show_copyright = False
