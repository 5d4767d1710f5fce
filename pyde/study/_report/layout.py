"""Words and numbers as a report sets them, and the contests' tables of one solver."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from pyde.study._analysis.samples import Section
from pyde.study._analysis.tables import STATISTICS, measure
from pyde.study._records import Case, Place
from pyde.study._report.document import Table
from pyde.study._report.findings import Row

RANKS = ["1st (best)", "7th", "13th (median)", "19th", "25th (worst)", "Mean", "Std"]
QUANTILES = ["Best", "Lower quartile", "Median", "Upper quartile", "Worst", "Mean", "Std"]


def records(table: pd.DataFrame, **equal: Any) -> list[Row]:
    rows = table.to_dict("records")
    return [row for row in rows if all(row[name] == value for name, value in equal.items())]


def place_of(row: Row) -> Place:
    return row["dim"], row["function"]


def dimension(case: Case) -> str:
    return f"D = {case.dim}" + " (unofficial instances)" * (not case.official)


def at(section: Section) -> str:
    """The end of a caption."""
    return "" if section.dim is None else f" at {dimension(section.cases[0])}"


def label(case: Case) -> str:
    if isinstance(case.function, int):
        return f"f{case.function} {case.title}".strip() + " (withdrawn)" * case.withdrawn
    return f"{case.function} (D = {case.dim}{', value' * (case.accuracy is None)})"


def measured(cases: Iterable[Case]) -> str:
    """ "error", "value" or "error or value"."""
    return " or ".join(sorted(set(map(measure, cases))))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def span(functions: Sequence[Any]) -> str:
    """As in f1-f5, f9."""
    if isinstance(functions[0], str):
        return counted(len(functions), "problem")
    starts = [n for n in functions if n - 1 not in functions]
    ends = [n for n in functions if n + 1 not in functions]
    return ", ".join(f"f{a}" + f"-f{b}" * (b > a) for a, b in zip(starts, ends, strict=True))


def short(value: float) -> str:
    """As in 1e-8 and 0.25."""
    mantissa, _, exponent = f"{value:e}".partition("e")
    return f"{value:g}" if 0.01 <= value < 1e5 else f"{float(mantissa):g}e{int(exponent)}"


def number(value: float, missing: str = "-") -> str:
    return missing if math.isnan(value) else f"{value:.2e}"


def figure(value: float, case: Case, missing: str = "-") -> str:
    """Values need more digits than errors, since they may differ only far from the first."""
    if case.accuracy is None and math.isfinite(value):
        return f"{value:.7g}"
    return number(value, missing)


def whole(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:,.0f}"


def missing(row: Row) -> str:
    return "failed" if row.get("failed", 0) > 0 else "-"


def checkpoint_tables(
    rows: list[Row], labels: list[str], groups: Sequence[range], where: str
) -> Iterator[tuple[int, Table]]:
    """Of one solver at one dimension, for each of the groups of functions that has rows."""
    cells = {(row["evals"], row["function"]): row for row in rows}
    for index, group in enumerate(groups):
        functions = sorted({function for _, function in cells if function in group})
        if not functions:
            continue
        caption = f"Errors of {rows[0]['solver']} on {span(functions)}{where}"
        table = Table(caption, ["Evaluations", "", *(f"f{n}" for n in functions)], labels=2)
        for evals in sorted({evals for evals, _ in cells}):
            own = [cells.get((evals, n), {}) for n in functions]
            section = [
                ["", words, *(number(row.get(statistic, math.nan), missing(row)) for row in own)]
                for statistic, words in zip(STATISTICS, labels, strict=True)
            ]
            section[0][0] = whole(evals)
            table.sections.append(section)
        yield index, table


def final_table(
    rows: list[Row], labels: list[str], cases: Mapping[Place, Case], where: str
) -> Table:
    """Of one solver in one section."""
    finals = [(row, cases[place_of(row)]) for row in rows]
    finals = [(row, case) for row, case in finals if row["evals"] == case.budget]
    body = [
        [label(case), *(figure(row[statistic], case, missing(row)) for statistic in STATISTICS)]
        for row, case in finals
    ]
    what = measured(case for _, case in finals)
    return Table(f"Final {what} of {rows[0]['solver']}{where}", ["", *labels], [body])


def success_table(rows: list[Row], labels: list[str], where: str) -> Table:
    """Of one solver in one section."""
    body = [
        [
            f"f{row['function']}" if isinstance(row["function"], int) else row["function"],
            *(number(row[statistic]) for statistic in STATISTICS),
            f"{row['success_rate']:.2f}",
            whole(row.get("success_performance", math.nan)),
            whole(row["ert"]),
        ]
        for row in rows
    ]
    return Table(
        f"Evaluations for {rows[0]['solver']} to reach the accuracy{where}, with the success rate, "
        "success performance (SP) and expected running time (ERT)",
        ["", *labels, "Rate", "SP", "ERT"],
        [body],
    )
