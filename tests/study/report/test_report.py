import csv
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pandas as pd
import pytest

from pyde.study import StudyError, load
from tests.study.support import from_errors, random_search, small

NAMES = [
    '=HYPERLINK("x")<script>alert(1)</script>',
    r"_$\bad{ 50% & #1 ~^|*[a](b)*`",
    "../(μ+λ)-ES é 差分",
]


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    def fails_on_f9(problem, max_evals, seed):
        if problem.number == 9:
            raise ValueError(r"<b>\end{document}")
        random_search(problem, max_evals, seed)

    out = tmp_path_factory.mktemp("report") / "out"
    study = small(dict(zip(NAMES, [{}, random_search, fails_on_f9], strict=True)), dims=[3], runs=6)
    assert study.report(out) == out / "report.html"
    return study, out


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.addresses = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_no_name_reaches_a_file_name(reported):
    _, out = reported
    tables = ["runs", "errors", "success", "ert", "rank_sum", "wins", "friedman", "scores"]
    figures = [
        f"{kind}-d3-unofficial"
        for kind in ("convergence", "run-lengths", "boxes", "critical-difference")
    ]
    assert {path.name for path in out.parent.rglob("*")} == {
        "out",
        *(f"report.{kind}" for kind in ("html", "md", "tex")),
        *(f"{name}.csv" for name in tables),
        *(f"{name}.{kind}" for name in figures for kind in ("png", "pdf")),
    }


def test_the_page_is_self_contained_and_names_are_text(reported):
    page = Page(reported[1] / "report.html")
    assert not page.tags & {"script", "link"}
    assert all(address.startswith(("data:image/png", "#")) for address in page.addresses)
    assert sum(address.startswith("data:") for address in page.addresses) == 4
    assert {*NAMES, "failed"} <= set(page.texts)
    assert any(r"ValueError: <b>\end{document}" in text for text in page.texts)


def test_markdown_rows_keep_their_columns(reported):
    text = (reported[1] / "report.md").read_text(encoding="utf-8")
    assert "<script" not in text
    assert "[a](b)" not in text
    tables = [part for part in text.split("\n\n") if part.startswith("|")]
    assert len(tables) > 10
    for table in tables:
        assert len({re.sub(r"\\.", "", row).count("|") for row in table.splitlines()}) == 1


def test_csv_has_no_formulas_and_runs_read_back(reported):
    study, out = reported
    for path in out.glob("*.csv"):
        rows = list(csv.reader(path.read_text(encoding="utf-8").splitlines()))
        assert not [cell for row in rows for cell in row if cell.startswith(tuple("=+-@"))]
    again = load(out / "runs.csv")
    for table in ("runs", "success", "rank_sum", "friedman", "scores"):
        pd.testing.assert_frame_equal(
            getattr(again, table), getattr(study, table), check_exact=True
        )
    assert again.success["ert"].notna().any()
    with pytest.raises(StudyError, match="write over its source"):
        load(out / "runs.csv").report(out)


def test_unofficial_instances_are_marked_everywhere(reported):
    study, out = reported
    assert not study.convergence["official"].any()
    for path in out.glob("*.csv"):
        assert not pd.read_csv(path)["official"].any()
    for kind in ("html", "md", "tex"):
        text = (out / f"report.{kind}").read_text(encoding="utf-8")
        assert (
            text.count("D = 3")
            == text.count("D = 3 {(}unofficial" if kind == "tex" else "D = 3 (unofficial")
            > 10
        )


def test_latex_escapes_names(reported):
    text = (reported[1] / "report.tex").read_text(encoding="utf-8")
    assert r"\_\$\textbackslash{}bad\{ 50\% \& \#1" in text
    assert r"$\mu$+$\lambda$)-ES \'{e} {[}U+5DEE{]}" in text
    assert text.count(r"\end{document}") == 1
    assert text.isascii()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(reported, tmp_path):
    folder = shutil.copytree(reported[1], tmp_path / "copy")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "report.tex"]
    finished = subprocess.run(command, cwd=folder, capture_output=True, errors="replace")
    assert finished.returncode == 0, finished.stdout[-2000:]


def test_the_paper_beside_imported_results(tmp_path):
    study = from_errors(tmp_path, {"theirs": {3: [1, 2, 3], 25: [400, 410, 420]}})
    page = Page(study.report(tmp_path / "out", paper=True))
    assert {"DE (paper)", "4.03e+02 (0.00)", "1.57e-07 (0.80)", "115,018"} <= set(page.texts)
    errors = pd.read_csv(tmp_path / "out" / "errors.csv").query("evals == 100_000")
    assert errors["rank13"].tolist() == pytest.approx([2, 410, 1.57e-7, 403])
    assert not (tmp_path / "out" / "wins.csv").exists()
