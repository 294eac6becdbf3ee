"""What nbval cannot see: a stale or unexecuted notebook, a missing equation, math that GitHub will not show."""

import re
from dataclasses import fields
from itertools import chain, pairwise
from urllib.parse import unquote

import jupytext
import nbformat
import papermill
import pytest

from book.checks import SHOW, only_checks
from book.contents import reading_order
from book.descriptions import MIN_WORDS
from mmwave_lib.reproduce import NOTEBOOKS, SEQUELS, write_sequels
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.results import load_results
from tests.helpers import ROOT

FOLDER = ROOT / "notebooks"
FIGURE_NOTEBOOKS = [*NOTEBOOKS.values(), *chain(*SEQUELS.values())]
ORDER = [name for part in reading_order().values() for name in part]
each_notebook = pytest.mark.parametrize("name", sorted({file.stem for file in FOLDER.glob("[0-9]*")}))
EQUATIONS = {"01": range(1, 5), "02": range(5, 14), "03": range(14, 24), "04": range(24, 28)}
PORTABLE_MACROS = """
alpha approx arccos arcsin arg ast bar begin beta boldsymbol cdot cdots circ cos dagger ddots Delta delta det end
epsilon eta frac gamma ge hat in infty int kappa lambda ldots le left log lVert lvert mathbb mathbf mathcal mathrm max
min mu nu odot omega otimes partial Phi phi pi pm prod propto Psi psi qquad quad rho right rVert rvert Sigma sigma sin
sqrt sum tag tan tau text Theta theta tilde times to underbrace varphi vdots
"""


def cells(name, kind=None):
    return [cell for cell in nbformat.read(FOLDER / f"{name}.ipynb", 4).cells if kind in (None, cell.cell_type)]


def text(name, kind):
    return "\n".join(cell.source for cell in cells(name, kind))


def tags(cell):
    return set(cell.metadata.get("tags", []))


def ending(name):
    """The cell that sums up and sets the exercises, and the cells after it."""
    every = cells(name)
    (at,) = [k for k, cell in enumerate(every) if cell.cell_type == "markdown" and "## What we learnt" in cell.source]
    return every[at], every[at + 1 :]


@each_notebook
def test_the_script_and_the_notebook_have_the_same_cells(name):
    def content(cells):
        return [(cell.cell_type, cell.source, cell.metadata.get("tags", [])) for cell in cells]

    assert content(jupytext.read(FOLDER / f"{name}.py").cells) == content(cells(name)), "run `make notebooks`"


@each_notebook
def test_the_notebook_was_executed_in_order_and_cleanly(name):
    code = cells(name, "code")
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1)), "run `make notebooks`"
    outputs = [output for cell in code for output in cell.outputs]
    assert outputs and not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]
    assert (FOLDER / f"{name}.ipynb").stat().st_size < 1_000_000


@each_notebook
def test_only_timings_escape_the_comparison(name):
    for cell in cells(name, "code"):
        if "nbval" in (cell.source + str(cell.metadata)).lower():
            assert tags(cell) - {"hide-input", "hide-cell", "answer", "lesson", SHOW} == {"nbval-ignore-output"}
            assert "perf_counter" in cell.source


@each_notebook
def test_jupyterlab_folds_what_the_site_folds(name):
    for cell in cells(name, "code"):
        folded = cell.metadata.get("jupyter", {})
        assert folded.get("source_hidden", False) == bool(tags(cell) & {"hide-input", "hide-cell"})
        hidden = ("hide-cell" in tags(cell) or only_checks(cell)) and "answer" not in tags(cell)
        assert folded.get("outputs_hidden", False) == hidden, "run `make notebooks`"


@each_notebook
def test_every_picture_is_described(name):
    for cell in cells(name, "code"):
        for output in cell.outputs:
            if "image/png" in output.get("data", {}):
                description = output.metadata.get("image/png", {}).get("alt", "")
                assert len(description.split()) >= MIN_WORDS, f"add an Alt text to\n{cell.source}"


@each_notebook
def test_a_link_to_a_section_names_a_heading_as_jupyter_does(name):
    said = [output.get("data", {}).get("text/markdown", "") for cell in cells(name, "code") for output in cell.outputs]
    links = re.findall(r"\]\((?:(\w+)\.ipynb)?#(?!eq-\d)([^)\s]+)\)", "\n".join([text(name, "markdown"), *said]))
    for target, anchor in links:
        headings = re.findall(r"^#+ (.+)", text(target or name, "markdown"), re.MULTILINE)
        assert unquote(anchor) in [heading.replace(" ", "-") for heading in headings], f"{target}#{anchor}"


@each_notebook
def test_a_slider_is_stored_as_a_still_picture(name):
    for cell in cells(name, "code"):
        kinds = {kind for output in cell.outputs for kind in output.get("data", {})}
        assert not any("widget" in kind for kind in kinds)
        assert "image/png" in kinds or "slider(" not in cell.source


@each_notebook
def test_every_exercise_has_a_folded_answer_that_checks_itself(name):
    closing, after = ending(name)
    exercises = re.findall(r"^(\d+)\. ", closing.source.split("**Try this**")[1], re.MULTILINE)
    headings, answers = after[:-1:2], after[1::2]
    assert [re.match(r"# Answer (\d+)|", cell.source)[1] for cell in answers] == exercises
    for number, heading, cell in zip(exercises, headings, answers, strict=True):
        assert heading.source == f"### Answer {number}" and heading.metadata["jp-MarkdownHeadingCollapsed"]
        assert {"answer", "hide-cell"} <= tags(cell)
        assert re.search(r"^\s*(assert |agree\(|differ\()", cell.source, re.MULTILINE), "it checks nothing"
        assert "say(" in cell.source, "it explains nothing"
    # "Run All" ends on the last cell, and JupyterLab unfolds the heading that holds it.
    assert after[-1].source.startswith("## Read on")


@each_notebook
def test_the_prose_has_its_parts_and_portable_math(name):
    prose = text(name, "markdown")
    assert "?" in cells(name)[0].source
    closing, after = ending(name)
    assert "\n2. " in closing.source
    assert all("answer" in tags(cell) for cell in after[:-1])
    assert set(re.findall(r"\\([A-Za-z]+|[,;!{}|])", prose)) <= set(PORTABLE_MACROS.split())
    assert all(line.count("$") % 2 == 0 for line in prose.splitlines())
    assert all((FOLDER / target).exists() for target in re.findall(r"\]\((\S+?\.(?:ipynb|md|png))\)", prose))


@pytest.mark.parametrize("number", EQUATIONS)
def test_every_equation_is_tagged_and_checked(number):
    (script,) = FOLDER.glob(f"{number}_*.py")
    assert sorted(map(int, re.findall(r"\\tag\{(\d+)\}", text(script.stem, "markdown")))) == list(EQUATIONS[number])
    checks = " ".join(re.findall(r'agree\(\s*f?"([^"]*)"', text(script.stem, "code")))
    assert [n for n in EQUATIONS[number] if f"eq. ({n})" not in checks] == []


@pytest.mark.parametrize("name", FIGURE_NOTEBOOKS)
def test_papermill_sees_every_parameter(name):
    seen = papermill.inspect_notebook(str(FOLDER / f"{name}.ipynb"))
    assert list(seen) == [field.name for field in fields(Run)]
    assert seen["out"]["default"] == "None"


@pytest.mark.parametrize("name", FIGURE_NOTEBOOKS)
def test_a_figure_notebook_leaves_the_stored_run_to_publish(name):
    assert "committed(" not in text(name, "code")


@pytest.mark.parametrize("figure", SEQUELS)
def test_a_notebook_that_was_split_asks_for_the_panels_of_its_sequels(figure):
    (asking,) = [cell for cell in cells(NOTEBOOKS[figure], "code") if f'write_sequels("{figure}", run)' in cell.source]
    assert "lesson" not in tags(asking)


def test_a_sequel_saves_its_panel_with_the_parameters_of_the_run(tmp_path):
    write_sequels("bound", Run(2, seed=5, out=tmp_path))
    saved = load_results("bound_count", tmp_path).parameters
    assert (saved["trials"], saved["seed"]) == (2, 5)


@each_notebook
def test_the_drawings_are_found_before_they_are_imported(name):
    code = text(name, "code")
    assert "from drawings" not in code.split("find_drawings()")[0]


def test_papermill_runs_a_notebook_with_drawings_from_any_folder(tmp_path):
    done = papermill.execute_notebook(
        str(FOLDER / "19_any_sounding.ipynb"), None, {"out": "panels"}, cwd=str(tmp_path), progress_bar=False
    )
    assert any("image/png" in output.get("data", {}) for cell in done.cells for output in cell.get("outputs", []))
    assert (tmp_path / "panels" / "wideband.png").exists()


@each_notebook
def test_code_in_view_fits_the_page(name):
    shown = [cell for cell in cells(name, "code") if not tags(cell) & {"hide-input", "hide-cell"}]
    assert [line for cell in shown for line in cell.source.splitlines() if len(line) > 88] == []


@each_notebook
def test_checks_are_folded(name):
    shown = [cell for cell in cells(name, "code") if not tags(cell) & {"hide-input", "hide-cell"}]
    assert [cell.source for cell in shown if re.search(r"\b(agree|differ)\(", cell.source)] == []


def test_the_readme_lists_the_notebooks_in_the_order_of_their_numbers():
    assert sorted(file.stem for file in FOLDER.glob("[0-9]*.py")) == ORDER


def test_the_first_part_ends_on_the_verdicts_and_the_map_has_every_part():
    assert next(iter(reading_order().values()))[-1] == "12_claims"
    assert re.findall(r"^\| ([^|]+) \|", text(ORDER[0], "markdown"), re.MULTILINE)[2:] == list(reading_order())


@pytest.mark.parametrize(("name", "following"), list(pairwise(ORDER)))
def test_the_next_link_follows_the_readme(name, following):
    assert re.findall(r"\*\*Next:\*\*\s+\[[^]]+\]\((\w+)\.ipynb\)", text(name, "markdown")) == [following]
