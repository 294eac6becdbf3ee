"""The layout's rules, the two descriptions of the environment, and the examples in the docs."""

import ast
import os
import re
import shutil
import subprocess
import sys
import tomllib
from itertools import chain

import jupytext
import pytest
import yaml

from mmwave_lib.reproduce import NOTEBOOKS, SEQUELS, SKIPPED_TAGS
from mmwave_lib.study import schemes
from tests.helpers import ROOT

FIGURE_NOTEBOOKS = [*NOTEBOOKS.values(), *chain(*SEQUELS.values())]
CORE = ["reference", "aliases", "model", "estimators", "schemes", "analysis"]
LAYERS = [*CORE, "files", "study", "reproduce", "commands", "cli", "__main__", "_public", "__init__"]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_conda_gets_what_pyproject_declares():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    groups = [*project["project"]["optional-dependencies"].values(), *project["dependency-groups"].values()]
    wanted = {f"python{project['project']['requires-python']}", *project["project"]["dependencies"], "pip", "-e ."}
    *from_conda, from_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert {*from_conda, *from_pip["pip"]} == wanted.union(*groups)


def test_the_lock_file_is_for_every_python_and_names_only_pypi():
    text = (ROOT / "uv.lock").read_text(encoding="utf-8")
    assert set(re.findall(r"\w+://([^/]*)", text)) == {"pypi.org", "files.pythonhosted.org"}
    assert re.search('requires-python = "(.*)"', text)[1] == ">=3.11"


def test_the_wheel_is_told_to_ship_the_notebooks_that_it_runs():
    include = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["include"]
    shipped = {pattern for pattern in include if not pattern.startswith("/mmwave_lib/")}
    assert shipped == {f"/notebooks/{name}.ipynb" for name in FIGURE_NOTEBOOKS} | {"/notebooks/drawings/*.py"}


@pytest.mark.parametrize("name", FIGURE_NOTEBOOKS)
def test_a_figure_needs_nothing_from_its_lessons_or_from_beside_it(name):
    cells = [cell for cell in jupytext.read(ROOT / "notebooks" / f"{name}.py").cells if cell.cell_type == "code"]
    code = "\n".join(cell.source for cell in cells if SKIPPED_TAGS.isdisjoint(cell.metadata.get("tags", ())))
    beside = {file.stem for file in (ROOT / "notebooks").iterdir()}
    assert not beside & set(re.findall(r"^\s*(?:from|import) (\w+)", code, re.MULTILINE)), "tag that cell `lesson`"
    ruff = [sys.executable, "-m", "ruff", "check", "--isolated", "--select", "F821", "-"]
    undefined = subprocess.run(ruff, input=code, capture_output=True, encoding="utf-8")
    assert undefined.returncode == 0, undefined.stdout + undefined.stderr


@pytest.mark.skipif(os.name != "posix" or not shutil.which("make"), reason="needs make and a shell")
def test_make_starts_clean_after_a_failed_set_up_and_rests_after_a_good_one(tmp_path):
    for name in ("Makefile", "pyproject.toml", "uv.lock"):
        shutil.copy(ROOT / name, tmp_path)
    # Each stands for a Python. Like venv, it keeps what is there unless told to clear it.
    for name, sync in {"bad": "false", "good": "mkdir -p .venv"}.items():
        (tmp_path / name).write_text(f"""#!/bin/sh
            case "$*" in *--clear*) rm -rf .uv ;; sync*) exec {sync} ;; esac
            mkdir -p .uv/bin
            for tool in python uv; do test -e .uv/bin/$tool || cp {name} .uv/bin/$tool; done""")
        (tmp_path / name).chmod(0o755)

    def make(python):
        words = ["make", ".venv/.ready", f"PYTHON=./{python}"]
        return subprocess.run(words, cwd=tmp_path, env={"PATH": os.environ["PATH"]}, capture_output=True).returncode

    assert [make("bad"), make("good"), make("bad")] == [2, 0, 0]
    (tmp_path / ".uv/bin/python").unlink()
    assert make("good") == 0 and (tmp_path / ".uv/bin/python").exists()


def test_imports_point_one_way_and_the_core_needs_only_numpy_and_scipy():
    for file in (ROOT / "mmwave_lib").rglob("*.py"):
        layer = LAYERS.index(file.relative_to(ROOT).parts[1].removesuffix(".py"))
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                package, *inside = (getattr(node, "module", None) or node.names[0].name).split(".")
                if package == "mmwave_lib":
                    assert LAYERS.index(inside[0] if inside else node.names[0].name) <= layer, file
                elif layer < len(CORE):
                    assert package in {"numpy", "scipy", *sys.stdlib_module_names}, file


def test_importing_the_library_loads_neither_matplotlib_nor_jupyter():
    loaded = subprocess.check_output([sys.executable, "-c", "import sys, mmwave_lib; print(*sys.modules)"], text=True)
    assert not {"matplotlib", "IPython", "papermill", "jupyter_client", "h5py", "joblib"} & set(loaded.split())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_in_the_docs_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    "name", ["README.md", "docs/reference.md", "docs/channel-estimation.md", "docs/adding-an-estimator.md"]
)
def test_the_examples_print_what_the_page_shows(name, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(schemes.SCHEMES, "fft", None)  # so that the example's entry is removed afterwards
    page = (ROOT / name).read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {"__name__": "__main__"})
    assert capsys.readouterr().out == re.search(r"```text\n(.*?)```", page, re.DOTALL)[1]
