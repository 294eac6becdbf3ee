"""The layout's rules, the two descriptions of the environment, and the examples in the docs."""

import ast
import re
import subprocess
import sys
import tomllib

import pytest
import yaml

from mmwave_lib.study import schemes
from tests.helpers import ROOT

LAYERS = ["model", "estimators", "analysis", "study", "files", "reproduce", "commands", "cli", "__main__", "__init__"]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_conda_gets_what_pyproject_declares():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    groups = [*project["project"]["optional-dependencies"].values(), *project["dependency-groups"].values()]
    wanted = {f"python{project['project']['requires-python']}", *project["project"]["dependencies"], "pip", "-e ."}
    *from_conda, from_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert {*from_conda, *from_pip["pip"]} == wanted.union(*groups)


def test_imports_point_one_way_and_the_core_needs_only_numpy_and_scipy():
    for file in (ROOT / "mmwave_lib").rglob("*.py"):
        layer = LAYERS.index(file.relative_to(ROOT).parts[1].removesuffix(".py"))
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                package, *inside = (getattr(node, "module", None) or node.names[0].name).split(".")
                if package == "mmwave_lib":
                    assert LAYERS.index(inside[0]) <= layer, file
                elif layer <= LAYERS.index("analysis"):
                    assert package in {"numpy", "scipy", *sys.stdlib_module_names}, file


def test_importing_the_library_loads_neither_matplotlib_nor_jupyter():
    loaded = subprocess.check_output([sys.executable, "-c", "import sys, mmwave_lib; print(*sys.modules)"], text=True)
    assert not {"matplotlib", "IPython", "papermill", "jupyter_client", "h5py", "joblib"} & set(loaded.split())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_in_the_docs_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", ["README.md", "docs/adding-an-estimator.md"])
def test_the_examples_print_what_the_page_shows(name, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(schemes.SCHEMES, "fft", None)  # so that the example's entry is removed afterwards
    page = (ROOT / name).read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {"__name__": "__main__"})
    assert capsys.readouterr().out == re.search(r"```text\n(.*?)```", page, re.DOTALL)[1]
