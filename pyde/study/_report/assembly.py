"""Puts a study's report together and writes it in every format."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from pyde._base.files import write_atomically
from pyde.study._analysis import published
from pyde.study._analysis.tables import traced
from pyde.study._protocol import RUNS, official
from pyde.study._records import Results, Run, StudyError
from pyde.study._report import figures, latex, layout, render, summary
from pyde.study._report.document import Block, Heading, Paragraph, Picture
from pyde.study._report.layout import dimension, records

TITLE = "Results on the CEC 2005 suite"
TABLES = ("runs", "errors", "success", "rank_sum", "wins", "friedman")


def write(
    results: Results,
    tables: dict[str, pd.DataFrame],
    sources: tuple[Path, ...],
    out: Path,
    paper: bool,
) -> Path:
    """`tables` holds the TABLES of the results, which were read from `sources`."""
    for name in tables:
        path = out / f"{name}.csv"
        if path.exists() and any(file.exists() and path.samefile(file) for file in sources):
            raise StudyError(f"the report would write over its source {path}; use another folder")
    if paper:
        if published.NAME in results.settings:
            raise StudyError(f"the name {published.NAME!r} is needed for the paper's figures")
        tables["errors"] = _beside(tables["errors"], published.errors())
        tables["success"] = _beside(tables["success"], published.success())
    out.mkdir(parents=True, exist_ok=True)
    # An empty table is written only over one that an earlier report, on other solvers, left.
    write_tables(out, {n: t for n, t in tables.items() if len(t) or (out / f"{n}.csv").exists()})

    blocks = list(_blocks(results, tables, out, paper))
    for name, text in (
        ("report.md", render.markdown([Heading(TITLE, 1), *blocks])),
        ("report.tex", latex.document(TITLE, blocks)),
        ("report.html", render.page(TITLE, blocks)),
    ):
        write_atomically(out / name, text.encode())
    return out / "report.html"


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


def _blocks(
    results: Results, tables: dict[str, pd.DataFrame], out: Path, paper: bool
) -> Iterator[Block]:
    dims = sorted({key.dim for key in results.runs})
    yield Heading("Summary")
    yield Paragraph(
        "Each run has 10,000 evaluations for each dimension. Its error is the lowest value found "
        "less the value at the optimum. The accuracy is 1e-6 for f1-f5, 1e-2 for f6-f16 and 1e-1 "
        "for f17-f25."
    )
    if not all(map(official, dims)):
        yield Paragraph(
            "The organisers defined instances for D = 2, 10, 30 and 50. Those marked unofficial "
            "are pyde's own, made by their recipe, and cannot be compared with published results."
        )
    if paper:
        yield Paragraph(
            f"The figures of {published.CITATION}, for D = 10 and 30, are shown under the name "
            f"{published.NAME}. They take no part in the tests. That paper's f13 appears to have "
            "been run on [-5, 5], its f25 errors are shown less the 520 by which they are too "
            "high, and its success performance is shown as ERT, which it is."
        )
    yield summary.overview(results, tables["friedman"])
    yield from summary.failures(results)

    at = {dim: {name: records(t, dim=dim) for name, t in tables.items()} for dim in dims}
    for dim, rows in at.items():
        yield Heading(dimension(dim))
        yield summary.final_errors(dim, rows["errors"], rows["success"])
        yield from summary.win_counts(dim, rows["wins"], rows["friedman"])
        yield from _pictures(results, dim, out, paper)
        yield from summary.test_tables(dim, rows["rank_sum"])

    yield Heading("The contest's tables")
    sizes = {key: len(group) for key, group in results.groups().items()}
    for solver in tables["errors"]["solver"].unique():
        yield Heading(f"Solver {solver}", 3)
        ranked = all(size == RUNS for key, size in sizes.items() if key[0] == solver)
        labels = layout.RANKS if ranked else layout.QUANTILES
        for rows in at.values():
            errors, success = (
                [row for row in rows[name] if row["solver"] == solver]
                for name in ("errors", "success")
            )
            yield from (table for _, table in layout.error_tables(errors, labels))
            if success and "file" not in results.settings.get(solver, {}):
                yield layout.success_table(success, labels)
    yield from summary.provenance(results)


def _pictures(results: Results, dim: int, out: Path, paper: bool) -> Iterator[Picture]:
    solvers: dict[str, dict[int, list[Run]]] = {}
    for (solver, _, function), group in results.where(lambda key: key.dim == dim).groups().items():
        solvers.setdefault(solver, {})[function] = group
    own = {name: groups for name, groups in solvers.items() if all(map(traced, groups.values()))}
    if not own:
        return
    places = {name: place for place, name in enumerate(results.settings)}
    suffix = f"d{dim}" if official(dim) else f"d{dim}-unofficial"
    yield figures.save(
        figures.convergence(dim, solvers, places, published.medians(dim) if paper else {}),
        out,
        f"convergence-{suffix}",
        f"Median error at {dimension(dim)}, in a band from the lower to the upper quartile. "
        "Errors below 1e-8 are drawn at 1e-8.",
    )
    if shared := sorted(set.intersection(*map(set, own.values()))):
        common = {name: {n: groups[n] for n in shared} for name, groups in own.items()}
        yield figures.save(
            figures.run_lengths(dim, common, places),
            out,
            f"run-lengths-{suffix}",
            f"Run-length distributions over {layout.span(shared)} at {dimension(dim)}. Left: the "
            "share of runs that have reached the contest's accuracy. Right: the share reached of "
            "51 target errors for each run, evenly spaced in the logarithm from 1e2 to 1e-8.",
        )
