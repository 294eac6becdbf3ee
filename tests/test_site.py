"""The index of equations, and the check that `make site` runs on what it has built."""

import inspect
import re
from importlib import import_module
from operator import attrgetter

import pytest

from book.check import faults, order_faults
from book.contents import reading_order, supported_names
from mmwave_lib import reference
from tests.helpers import ROOT

INDEX = re.findall(
    r"^\| \((\d+)\) \|.*\(\.\./(notebooks/\w+)\.ipynb#eq-(\d+)\) \| \[`(\w+)`\]\(\.\./mmwave_lib/reference\.py\) "
    r"\| \[`(.+)`\]\(\.\./(.+)\.py\) \|$",
    (ROOT / "docs/equations.md").read_text(encoding="utf-8"),
    re.MULTILINE,
)


def extension(name):
    """One of the site's. Only `make site` installs Sphinx, so `make test` alone skips their tests."""
    pytest.importorskip("sphinx")
    return import_module(f"book.{name}")


def cited(source):
    """The numbers in "eq. (3)", "eqs. (1) and (5)-(7)" and the like."""
    citations = " ".join(re.findall(r"[Ee]qs?\.((?:(?:[\s,-]|and)*\(\d+\))+)", source))
    spans = re.findall(r"\((\d+)\)(?:-\((\d+)\))?", citations)
    return {number for first, last in spans for number in range(int(first), int(last or first) + 1)}


def test_the_index_leads_from_each_equation_to_its_derivation_and_to_a_function_of_a_module_that_cites_it():
    assert [int(row[0]) for row in INDEX] == list(range(1, 28))
    for number, notebook, anchor, as_printed, function, module in INDEX:
        assert int(number) in cited(inspect.getsource(getattr(reference, as_printed))), (number, as_printed)
        assert anchor == number and rf"\tag{{{number}}}" in (ROOT / f"{notebook}.py").read_text(encoding="utf-8")
        attrgetter(function)(import_module(module.replace("/", ".")))
        assert int(number) in cited((ROOT / f"{module}.py").read_text(encoding="utf-8")), (number, module)


@pytest.mark.parametrize(
    ("markup", "fault"),
    [
        ('<a href="b%20c.html#there"></a> <a href="https://example.org"></a> <img src="data:,">', None),
        ('<a class="x" href="b%20c.html#elsewhere">', "leads nowhere"),
        ('<a href="#there">', "leads nowhere"),
        ('<img src="missing.png">', "leads nowhere"),
        ('<script defer src="https://example.org/math.js">', "needs a network"),
        ('<link href="//example.org/font.css">', "needs a network"),
    ],
)
def test_the_check_of_a_built_site(tmp_path, markup, fault):
    (tmp_path / "a.html").write_text(markup)
    (tmp_path / "b c.html").write_text('<p id="there">')
    assert [line.split(" ", 2)[2] for line in faults(tmp_path)] == ([fault] if fault else [])


def test_the_check_of_the_contents_wants_the_order_of_the_readme():
    names = [name for part in reading_order().values() for name in part]
    entries = [f'<li class="toctree-l1"><a class="reference" href="notebooks/{name}.html">' for name in names]
    assert not order_faults("".join(entries))
    assert order_faults("".join(reversed(entries))) and order_faults("".join(entries[1:]))


@pytest.mark.parametrize(
    ("tex", "wanted"),
    [
        (r"a = b, \qquad c = \frac{1}{2}", ["a = b,", r"c = \frac{1}{2}"]),
        (r"\left[ a \qquad b \right] \quad c", None),
        (r"\begin{aligned} a \qquad b \\ c \end{aligned}", None),
        (r"\underbrace{a \qquad b} \qquad \{ c", [r"\underbrace{a \qquad b}", r"\{ c"]),
    ],
)
def test_an_equation_is_parted_only_between_whole_formulas(tex, wanted):
    assert extension("equations").parts(tex) == (wanted or [tex])


def test_an_answer_opens_on_its_reasoning():
    printed, said = {"text": "holds"}, {"data": {"text/markdown": ["**Answer 1.** ", "Because."]}}
    heading = {"cell_type": "markdown", "metadata": {"tags": ["answer"]}, "source": "### Answer 1"}
    answer = heading | {"cell_type": "code", "id": "a", "source": ["# Answer 1\n", "x"], "outputs": [printed, said]}
    other = heading | {"metadata": {}}
    opening, code, closing, last = extension("answers").fold_answers([heading, answer, other])
    assert opening["source"].endswith("<summary>Answer 1</summary>\n\nBecause.") and closing["source"] == "</details>"
    assert code["outputs"] == [printed] and code["metadata"]["tags"] == ["hide-input"] and last == other


def test_the_reference_takes_its_names_from_the_package_and_the_manual():
    names = supported_names()
    assert "Estimate" in names["mmwave_lib"] and {"Hardware", "Link"} <= set(names["mmwave_lib.model.link"])
    assert "mmwave_lib.estimators.esprit.hankel" not in names
