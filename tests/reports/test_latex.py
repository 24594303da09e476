"""The LaTeX tables, compiled by pdflatex in a plain `article`."""

import os
import random
import re
import shutil
import subprocess

import pytest
from pypdf import PdfReader

from railbench.reports.document.blocks import ReportTable, TableColumn, TableRow
from railbench.reports.document.text import hundredths
from railbench.reports.output.latex import as_latex

pytestmark = pytest.mark.skipif(
    not shutil.which("pdflatex") and not os.environ.get("RAILBENCH_REQUIRE_LATEX"),
    reason="there is no pdflatex on PATH",
)


@pytest.fixture
def typeset(tmp_path):
    """Compiles tables, fails on any fault in the log, and returns the text of each page."""

    def compile_tables(*sources):
        preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}\section{Results}"
        document = "\n".join([preamble, *sources, r"\end{document}"])
        (tmp_path / "paper.tex").write_text(document, encoding="utf-8")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
        finished = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
        log = (tmp_path / "paper.log").read_text(encoding="latin-1")
        assert not re.findall(r"^(?:!|Overfull|Missing character|.*too large).*", log, re.MULTILINE)
        assert finished.returncode == 0
        return [page.extract_text() for page in PdfReader(tmp_path / "paper.pdf").pages]

    return compile_tables


def table_of(columns, rows, grouped=False):
    return as_latex(ReportTable("t", "A caption", columns, list(map(TableRow, rows)), grouped))


def test_every_exported_table_compiles_and_fits(typeset, paper_report, awkward_report):
    paths = [*paper_report.glob("tables/*.tex"), *awkward_report.glob("tables/*.tex")]
    text = "".join("".join(typeset(*(p.read_text(encoding="utf-8") for p in paths))).split())
    for expected in ("123.23", "1381.71", "ZeroDivisionError", "<b>A&B</b>", "[U+5B8B]"):
        assert expected in text


def test_a_short_table_goes_into_a_float(typeset):
    table = table_of([TableColumn("Solver")], [["Δt ≤ 2 s in Zürich 🚆"]])
    (page,) = typeset(r"\begin{table}\centering\caption{Mine}", table, r"\end{table}")
    assert re.search(r"[Δ∆]t≤2sinZ.{1,2}rich\[U\+1F686\]", "".join(page.split()))


def test_a_long_table_breaks_over_pages_and_repeats_its_titles(typeset):
    columns = [TableColumn("Problem"), TableColumn("Solver"), TableColumn("Energy", hundredths)]
    rows = [["line", "many words " * (n % 30), 1000 + n] for n in range(120)]
    pages = typeset(table_of(columns, rows, grouped=True))
    assert len(pages) > 3
    assert all("Energy" in page and "line" in page for page in pages)
    assert re.findall(r"1\d{3}\.00", "".join(pages)) == [f"{1000 + n}.00" for n in range(120)]


def test_a_wide_table_is_split_and_each_part_names_the_rows(typeset):
    figures = [TableColumn(f"Run {n}", hundredths, f"Case {n // 3}") for n in range(30)]
    text = "".join(typeset(table_of([TableColumn("Solver"), *figures], [["mine", *range(30)]])))
    assert re.findall(r"\d+\.00", text.replace(".00", ".00 ")) == [f"{n}.00" for n in range(30)]
    assert text.count("mine") == text.count("Solver") > 1
    assert text.count("Case") == 10


def test_any_text_in_a_table_of_any_shape_fits(typeset):
    draw = random.Random(0)
    ranges = [(32, 127), (0, 0x250), (0x300, 0x460), (0x2000, 0x2270), (0x1F680, 0x1F690)]
    alphabets = [[chr(code) for code in range(*ends)] for ends in ranges]
    alphabets += ["W", "m ", "-", "宋家庄", "‰…—", "[*", "a. ", "ÆŒ"]

    def text():
        return "".join(draw.choices(draw.choice(alphabets), k=draw.choice([0, 1, 4, 12, 40, 600])))

    def number():
        return draw.choice([None, 0.5, -1234.5, -1e12, 1e300])

    tables = [table_of([TableColumn("All")], [[c * 90] for c in alphabets[0]])]
    for alphabet in alphabets:
        lines = ["".join(alphabet[k : k + 20]) for k in range(0, len(alphabet), 20)]
        tables.append(table_of([TableColumn("Each")], [[line] for line in lines]))
    for _ in range(25):
        columns = [
            TableColumn(
                text()[:40], draw.choice([None, hundredths]), draw.choice(["", text()[:40]])
            )
            for _ in range(draw.choice([1, 2, 5, 12]))
        ]
        rows = [[number() if c.show else text() for c in columns] for _ in range(3)]
        tables.append(table_of(columns, rows, grouped=draw.random() < 0.5))
    assert len(typeset(*tables)) > 10
