"""Sets a study's DataFrames out as the contest's tables."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from pyde.study._analysis.tables import STATISTICS
from pyde.study._protocol import official
from pyde.study._report.document import Table

FUNCTION_GROUPS = (range(1, 9), range(9, 18), range(18, 26))
RANKS = ["1st (best)", "7th", "13th (median)", "19th", "25th (worst)", "Mean", "Std"]
QUANTILES = ["Best", "Lower quartile", "Median", "Upper quartile", "Worst", "Mean", "Std"]

Row = dict[Any, Any]


def records(table: pd.DataFrame, **equal: Any) -> list[Row]:
    rows = table.to_dict("records")
    return [row for row in rows if all(row[name] == value for name, value in equal.items())]


def dimension(dim: int) -> str:
    return f"D = {dim}" if official(dim) else f"D = {dim} (unofficial instances)"


def span(functions: list[int]) -> str:
    """As in f1-f5, f9."""
    starts = [n for n in functions if n - 1 not in functions]
    ends = [n for n in functions if n + 1 not in functions]
    return ", ".join(f"f{a}" + f"-f{b}" * (b > a) for a, b in zip(starts, ends, strict=True))


def number(value: float, missing: str = "-") -> str:
    return missing if math.isnan(value) else f"{value:.2e}"


def whole(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:,.0f}"


def error_cell(row: Row, statistic: str) -> str:
    return number(row[statistic], "failed" if row.get("failed", 0) > 0 else "-")


def error_tables(rows: list[Row], labels: list[str]) -> Iterator[tuple[int, Table]]:
    """Of one solver at one dimension, for each of the three groups of functions that has rows."""
    cells = {(row["evals"], row["function"]): row for row in rows}
    for index, group in enumerate(FUNCTION_GROUPS):
        functions = sorted({function for _, function in cells if function in group})
        if not functions:
            continue
        caption = (
            f"Errors of {rows[0]['solver']} on {span(functions)} at {dimension(rows[0]['dim'])}"
        )
        table = Table(caption, ["Evaluations", "", *(f"f{n}" for n in functions)], labels=2)
        for evals in sorted({evals for evals, _ in cells}):
            section = [
                ["", label, *(error_cell(cells[evals, n], statistic) for n in functions)]
                for statistic, label in zip(STATISTICS, labels, strict=True)
            ]
            section[0][0] = whole(evals)
            table.sections.append(section)
        yield index, table


def success_table(rows: list[Row], labels: list[str]) -> Table:
    """Of one solver at one dimension."""
    body = [
        [
            f"f{row['function']}",
            *(number(row[statistic]) for statistic in STATISTICS),
            f"{row['success_rate']:.2f}",
            whole(row.get("success_performance", math.nan)),
            whole(row["ert"]),
        ]
        for row in rows
    ]
    return Table(
        f"Evaluations for {rows[0]['solver']} to reach the accuracy at {dimension(rows[0]['dim'])},"
        " with the success rate, success performance (SP) and expected running time (ERT)",
        ["", *labels, "Rate", "SP", "ERT"],
        [body],
    )
