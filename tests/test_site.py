"""The index of equations, and the check that `make site` runs on what it has built."""

import inspect
import re
from importlib import import_module
from operator import attrgetter

import numpy as np
import pytest
from matplotlib.figure import Figure

from book.check import faults, order_faults
from book.checks import fold_checks, only_checks
from book.contents import reading_order, supported_names
from book.descriptions import describe, from_labels
from book.layout import find_browser, wrapped_rows
from book.printouts import printout
from mmwave_lib import reference
from mmwave_lib.study.data import published_points
from mmwave_lib.study.lesson import agree, differ
from mmwave_lib.study.plots import committed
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
        ('<a href="b%20c.html#there"></a> <a href="https://example.org"></a> <img src="data:," alt="A plot">', None),
        ('<a class="x" href="b%20c.html#elsewhere">', "leads nowhere"),
        ('<a href="#there">', "leads nowhere"),
        ('<img src="missing.png" alt="A plot">', "leads nowhere"),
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


@pytest.mark.parametrize("alt", ["", 'alt=""', 'alt="../_images/5f3a9c.png"'])
def test_a_picture_without_a_description_is_a_fault(tmp_path, alt):
    (tmp_path / "a.html").write_text(f'<img src="data:," {alt}>')
    (fault,) = faults(tmp_path)
    assert fault.endswith("has no description")


def test_checks_are_folded_unless_the_cell_shows_them(capsys):
    agree("1 < 2", 1, 1)
    differ("one is two", 1, 2, at_least=0.25)
    checks = capsys.readouterr().out
    assert "(relative error 0.5, above 0.25)" in checks
    cell = {"metadata": {}, "outputs": [{"text": f"a result\n{checks}"}]}
    result, fold = fold_checks(cell)
    assert result["text"] == "a result\n" and not only_checks(cell)
    assert "<summary>2 checks passed</summary><ul><li>holds: 1 &lt; 2" in fold["data"]["text/html"]
    cell["outputs"] = [{"text": checks}]
    assert only_checks(cell) and fold_checks(cell) == [fold]
    cell["metadata"]["tags"] = ["show-checks"]
    assert not only_checks(cell) and fold_checks(cell) == cell["outputs"]


def test_a_figure_is_described_from_its_labels():
    figure = Figure()
    figure.suptitle("Fig. 1")
    left, right = figure.subplots(1, 2, sharey=True)
    left.set(title="$L$ = 5", xlabel="SNR", ylabel="NMSE")
    right.set(title="$L$ = 10", xlabel="SNR")
    right.plot([], label="OMP")
    right.legend()
    assert from_labels(figure) == "Fig. 1. L = 5: NMSE against SNR. L = 10: NMSE against SNR. Legend: OMP."


def test_the_authors_description_comes_first_then_the_labels_and_then_the_caption():
    stored = [{"alt": "NMSE (dB) against SNR."}, {"alt": "NMSE (dB) against SNR."}, {"alt": "Slots."}, {}]
    pictures = [{"data": {"image/png": ""}, "metadata": {"image/png": each}} for each in stored]
    source = "# Draw it\n# Alt text: Two\n#   lines.\n# Another comment\n"
    cell = {"cell_type": "code", "source": source, "outputs": pictures}
    caption = {"cell_type": "markdown", "source": "**What to see.** It [falls](a.md)\nby 0.5 dB. So *it* helps. More."}
    describe([cell, caption])
    opening = "It falls by 0.5 dB. So it helps."
    assert [each["alt"] for each in stored] == ["Two lines.", "NMSE (dB) against SNR.", opening, opening]
    with pytest.raises(ValueError, match="0 pictures"):
        describe([cell | {"outputs": []}])


def test_only_the_sentences_of_a_printout_may_wrap():
    rows = "path    AoA\n10 -41.291\n 2    8.583\n"
    assert printout(f"we found two paths\n{rows}and no more\n") == (
        '<pre class="printout"><span class="sentences">we found two paths\n</span>'
        f'<span class="rows">{rows}</span><span class="sentences">and no more\n</span></pre>'
    )


@pytest.mark.skipif(not find_browser(), reason="needs Chromium or Chrome")
def test_the_browser_finds_a_wrapped_table_even_inside_a_fold(tmp_path):
    row = "   ".join(["-25.4"] * 12)
    for style in ("pre", "pre-wrap"):
        table = f'<details><pre style="white-space: {style}">{row}\n{row}</pre></details>'
        (tmp_path / f"{style}.html").write_text(f'<div class="cell_output">{table}</div>')
    found = wrapped_rows(sorted(tmp_path.iterdir()), find_browser())
    assert found == [f"pre-wrap.html: a table wraps at 390 px: {row}"]


def test_the_style_sheet_lets_only_code_and_sentences_wrap():
    """This guards the tables where there is no browser to lay them out."""
    css = re.sub(r"/\*.*?\*/", "", (ROOT / "book/static/book.css").read_text(encoding="utf-8"), flags=re.DOTALL)
    wrapping = {selector.strip() for selector in re.findall(r"([^{}]+)\{[^{}]*white-space: (?!pre;)", css)}
    assert wrapping == {".source pre", "div.cell_input pre", "pre.printout > .sentences"}


def test_the_reference_lists_arguments_as_text_and_keeps_formulas_as_code():
    as_markup = extension("api").as_markup
    arguments = "Args:\n    block: the data,\n        of any shape.\n    bs, ms: the arrays."
    assert as_markup(arguments) == "* ``block``: the data, of any shape.\n* ``bs, ms``: the arrays."
    assert as_markup("    H = A B").startswith("::")


def test_an_unpacked_archive_is_packed_again_without_what_git_would_ignore(tmp_path):
    for name in ("a.py", "book/b.py", "book/__pycache__/b.pyc", "build/site/index.html"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / ".gitignore").write_text("__pycache__/\n/build/\n")
    files = extension("downloads").source_files(tmp_path)
    assert [file.relative_to(tmp_path).as_posix() for file in files] == [".gitignore", "a.py", "book/b.py"]


@pytest.mark.parametrize("panel", ["fig1a", "fig2"])
@pytest.mark.parametrize("scheme", ["omp", "acs"])
def test_the_conventions_count_the_points_at_which_our_baselines_are_better(panel, scheme):
    table, published = committed(panel), published_points(panel)
    curves = {n_rf: points for (name, n_rf), points in published.items() if name == scheme}
    gaps = np.array([table.one(scheme, n_rf=n, snr_db=snr).mean - y for n in curves for snr, y in curves[n].items()])
    spread = f"{min(gaps):+.1f} to {max(gaps):+.1f} dB"
    row = f"| {scheme.upper()} | {panel[3:]} | {sum(gaps < 0)} of {len(gaps)} | {spread} |"
    assert row in (ROOT / "docs/conventions.md").read_text(encoding="utf-8")
