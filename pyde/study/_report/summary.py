"""The parts of a report that set solvers side by side."""

import math
from collections import Counter
from collections.abc import Iterator

import pandas as pd

from pyde.study._analysis.tables import succeeded
from pyde.study._protocol import SOLVED, budget, official
from pyde.study._records import Results, one_line
from pyde.study._report.document import Block, Bullets, Heading, Paragraph, Strong, Table
from pyde.study._report.layout import Row, dimension, error_cell, records
from pyde.study._settings import summary

MOST_FAILURES = 20


def _p(value: float) -> str:
    return f"{value:.1e}" if value < 0.001 else f"{value:.3f}"


def overview(results: Results, friedman: pd.DataFrame) -> Table:
    ranks = {(row["solver"], row["dim"]): f"{row['mean_rank']:.2f}" for row in records(friedman)}
    sections: dict[int, dict[str, list[int]]] = {}
    for (solver, dim, _), group in results.groups().items():
        counts = 1, len(group), sum(map(succeeded, group)), sum(bool(run.failure) for run in group)
        totals = sections.setdefault(dim, {}).setdefault(solver, [0] * len(counts))
        totals[:] = map(sum, zip(totals, counts, strict=True))
    table = Table(
        "A run is successful if it reaches the contest's accuracy, and failed if the solver "
        "crashed." + " The rank is Friedman's mean rank; 1 is best." * bool(ranks),
        ["Dimension", "Solver", "Functions", "Runs", "Successful", "Failed"]
        + ["Rank"] * bool(ranks),
        labels=2,
    )
    for dim, solvers in sorted(sections.items()):
        label = f"{dim}" if official(dim) else f"{dim} (unofficial)"
        table.sections.append(
            [
                [label, name, *map(str, totals)] + [ranks.get((name, dim), "-")] * bool(ranks)
                for name, totals in solvers.items()
            ]
        )
    return table


def failures(results: Results) -> Iterator[Block]:
    runs = [run for group in results.groups().values() for run in group if run.failure]
    if not runs:
        return
    causes = Counter((run.key.solver, run.failure) for run in runs)
    first = {(run.key.solver, run.failure): run.key for run in reversed(runs)}
    yield Heading("Failed runs")
    yield Paragraph(
        "A failed run ranks last, and is not successful. A statistic that depends on one is shown "
        "as failed. runs.csv lists them all."
    )
    yield Bullets(
        [
            f"Solver {solver} failed in {count} run{'s' * (count > 1)}, first in run {key.run} of "
            f"f{key.function} at {dimension(key.dim)}: {cause}"
            for (solver, cause), count in causes.most_common(MOST_FAILURES)
            for key in [first[solver, cause]]
        ]
    )


def _side_by_side(caption: str, cells: dict[str, dict[int, str]]) -> Table:
    functions = sorted({function for column in cells.values() for function in column})
    rows = [[f"f{n}", *(column.get(n, "-") for column in cells.values())] for n in functions]
    return Table(caption, ["", *cells], [rows])


def final_errors(dim: int, errors: list[Row], success: list[Row]) -> Table:
    rates = {(row["solver"], row["function"]): row["success_rate"] for row in success}
    rows = [row for row in errors if row["evals"] == budget(dim)]
    # Rounded as they are shown, so that medians which look the same are marked the same.
    shown = [max(float(f"{row['rank13']:.2e}"), SOLVED) for row in rows]
    best: dict[int, float] = {}
    for row, median in zip(rows, shown, strict=True):
        best[row["function"]] = min(best.get(row["function"], math.inf), median)
    several = len({row["solver"] for row in rows}) > 1
    cells: dict[str, dict[int, str]] = {}
    for row, median in zip(rows, shown, strict=True):
        solver, function = row["solver"], row["function"]
        cell = f"{error_cell(row, 'rank13')} ({rates[solver, function]:.2f})"
        strong = several and median == best[function]
        cells.setdefault(solver, {})[function] = Strong(cell) if strong else cell
    return _side_by_side(
        f"Median final error (and success rate) at {dimension(dim)}."
        + " The lowest is bold; errors below 1e-8 count as equal." * several,
        cells,
    )


def win_counts(dim: int, wins: list[Row], friedman: list[Row]) -> Iterator[Block]:
    counts = {(r["solver"], r["other"]): f"{r['wins']}/{r['ties']}/{r['losses']}" for r in wins}
    names = list(dict.fromkeys(solver for solver, _ in counts))
    if names:
        yield Table(
            f"Wins/ties/losses of each row's solver against each column's at {dimension(dim)}, by "
            "two-sided rank-sum tests of the final errors at the 5% level, with Holm's correction "
            "over the functions.",
            ["", *names],
            [[[name, *(counts.get((name, other), "-") for other in names)] for name in names]],
        )
    if len(friedman) > 2:
        test = friedman[0]
        yield Paragraph(
            f"Friedman's test of the median errors of {len(friedman)} solvers on the "
            f"{test['functions']} functions that all ran at {dimension(dim)}: chi-squared = "
            f"{test['statistic']:.2f}, p = {_p(test['p'])}."
        )


def test_tables(dim: int, tests: list[Row]) -> Iterator[Table]:
    cells: dict[str, dict[str, dict[int, str]]] = {}
    for row in tests:
        cell = f"{row['outcome']} ({_p(row['p_holm'])})"
        column = cells.setdefault(row["solver"], {}).setdefault(row["other"], {})
        column[row["function"]] = cell if row["outcome"] == "tie" else Strong(cell)
    for solver, columns in cells.items():
        yield _side_by_side(
            f"Outcome for {solver} against each column's solver (and Holm's adjusted p) at "
            f"{dimension(dim)}.",
            columns,
        )


def provenance(results: Results) -> Iterator[Block]:
    yield Heading("Settings")
    solvers = []
    for name, settings in results.settings.items():
        words = summary(settings) + (
            f", study seed {settings['seed']}" if "seed" in settings else ""
        )
        if settings.get("protocol") == "paper":
            words += ", under the paper's conditions: f13 on [-5, 5], and no stop at 1e-8"
        solvers.append(f"Solver {name}: {one_line(words, 600)}")
    machines = (
        ", ".join(f"{name} {value}" for name, value in facts.items() if name != "started")
        for facts in results.sittings
    )
    yield Bullets([*solvers, *(f"Runs made with {words}" for words in dict.fromkeys(machines))])
