"""Puts a study's report together and writes it in every format."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from pyde._base.files import write_atomically
from pyde.study._analysis import published
from pyde.study._analysis.samples import Section
from pyde.study._problems import suites
from pyde.study._records import Case, StudyError
from pyde.study._report import comparison, latex, layout, pictures, render, summary
from pyde.study._report.document import Block, Heading, Paragraph
from pyde.study._report.findings import Findings, Row

RANKED_RUNS = 25  # of which the quantiles are whole ranks


def write(
    findings: Findings, sources: tuple[Path, ...], out: Path, against: str, paper: bool
) -> Path:
    """The findings were read from `sources`."""
    tables = findings.tables
    for name in tables:
        path = out / f"{name}.csv"
        if path.exists() and any(file.exists() and path.samefile(file) for file in sources):
            raise StudyError(f"the report would write over its source {path}; use another folder")
    if paper:
        check_paper_applies(findings.results.suite, (c for s in findings.sections for c in s.cases))
        if published.NAME in findings.results.settings:
            raise StudyError(f"the name {published.NAME!r} is needed for the paper's figures")
        tables["errors"] = _beside(tables["errors"], published.errors())
        tables["success"] = _beside(tables["success"], published.success())
    out.mkdir(parents=True, exist_ok=True)
    # An empty table is written only over one that an earlier report, on other solvers, left.
    write_tables(out, {n: t for n, t in tables.items() if len(t) or (out / f"{n}.csv").exists()})

    title, blocks = summary.title(findings), list(_blocks(findings, out, against, paper))
    for name, text in (
        ("report.md", render.markdown([Heading(title, 1), *blocks])),
        ("report.tex", latex.document(title, blocks)),
        ("report.html", render.page(title, blocks)),
    ):
        write_atomically(out / name, text.encode())
    return out / "report.html"


def check_paper_applies(suite: str, cases: Iterable[Case]) -> None:
    theirs = suites.SUITES[published.SUITE]
    if suite != theirs.name or any(case.budget != theirs.budget(case.dim) for case in cases):
        raise StudyError(
            f"the paper's figures are for {theirs.title} at its contest's budget, and cannot stand "
            "beside these results"
        )


def write_tables(out: Path, tables: dict[str, pd.DataFrame]) -> None:
    for name, table in tables.items():
        # In runs.csv a failed run's error is spelt out, so that the file can be read back.
        text = render.csv(table, "NaN" if name == "runs" else "")
        write_atomically(out / f"{name}.csv", text.encode())


def _beside(ours: pd.DataFrame, paper: pd.DataFrame) -> pd.DataFrame:
    """With the paper's rows for the same problems."""
    rows = paper.merge(ours[["dim", "function"]].drop_duplicates())
    usual = {name: value for name, value in (("failed", 0), ("official", True)) if name in ours}
    return pd.concat([ours, rows.assign(**usual)], ignore_index=True) if len(rows) else ours


def _blocks(findings: Findings, out: Path, against: str, paper: bool) -> Iterator[Block]:
    yield Heading("Summary")
    yield from summary.rules(findings)
    if paper:
        yield Paragraph(
            f"The figures of {published.CITATION}, for D = 10 and 30, are shown under the name "
            f"{published.NAME}. They take no part in the tests. That paper's f13 appears to have "
            "been run on [-5, 5], its f25 errors are shown less the 520 by which they are too "
            "high, and its success performance is shown as ERT, which it is."
        )
    yield from summary.outcome(findings)

    for section in findings.sections:
        yield Heading("Comparison" if section.dim is None else layout.dimension(section.cases[0]))
        reference = against if against in section.solvers else next(iter(section.solvers))
        yield comparison.means(findings, section, reference)
        yield comparison.medians(findings, section)
        yield from comparison.win_counts(findings, section)
        yield from comparison.friedman(findings, section)
        yield from pictures.of_ranks(findings, section, out)
        yield from comparison.ert_ratios(findings, section)
        yield from pictures.of_runs(findings, section, out, reference, paper)
        yield from comparison.p_values(findings, section, reference)

    yield Heading("Each solver's tables")
    for solver in findings.tables["errors"]["solver"].unique():
        yield Heading(f"Solver {solver}", 3)
        for section in findings.sections:
            yield from _own_tables(findings, section, solver)
    yield from summary.provenance(findings.results)


def _own_tables(findings: Findings, section: Section, solver: str) -> Iterator[Block]:
    def rows(name: str) -> list[Row]:
        return [row for row in findings.rows(name, section) if row["solver"] == solver]

    if not (errors := rows("errors")):
        return
    samples = section.solvers.get(solver, {}).values()
    ranked = all(len(sample.runs) == RANKED_RUNS for sample in samples)
    labels, where = layout.RANKS if ranked else layout.QUANTILES, layout.at(section)
    if groups := findings.suite.table_groups:
        yield from (table for _, table in layout.checkpoint_tables(errors, labels, groups, where))
    else:
        yield layout.final_table(errors, labels, findings.results.cases, where)
    # A problem that was never solved, or not timed, would have a row of dashes.
    if timed := [row for row in rows("success") if row["ert"] > 0]:
        yield layout.success_table(timed, labels, where)
