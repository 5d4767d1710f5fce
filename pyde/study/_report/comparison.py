"""The tables that set solvers side by side, for one section."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pyde.study._analysis import statistics, tables
from pyde.study._analysis.samples import Section
from pyde.study._records import Case, Place
from pyde.study._report import layout
from pyde.study._report.document import Block, Paragraph, Strong, Table
from pyde.study._report.findings import Findings, Row
from pyde.study._report.layout import at, place_of, short

MINUS, PLUS_MINUS = "\N{MINUS SIGN}", "\N{PLUS-MINUS SIGN}"
MARKS = {"win": "+", "tie": "=", "loss": MINUS}
MOST_IN_A_SQUARE = 16  # solvers, in the table of each against each

Columns = dict[str, dict[Place, str]]


class _Cell(NamedTuple):
    value: float
    rest: str  # what follows the value
    missing: str


def _p(value: float) -> str:
    return f"{value:.1e}" if value < 0.001 else f"{value:.3f}"


def _side_by_side(caption: str, cases: list[Case], columns: Columns) -> Table:
    rows = [
        [layout.label(case), *(column.get(case.place, "-") for column in columns.values())]
        for case in cases
        if any(case.place in column for column in columns.values())
    ]
    return Table(caption, ["", *columns], [rows])


def _with_the_lowest_bold(cases: list[Case], cells: Mapping[str, dict[Place, _Cell]]) -> Columns:
    columns: Columns = {name: {} for name in cells}
    for case in cases:
        own = {name: column[case.place] for name, column in cells.items() if case.place in column}
        values = {name: 0.0 if c.value <= case.floor else c.value for name, c in own.items()}
        shown = {name: layout.figure(values[name], case, c.missing) for name, c in own.items()}
        # Judged as shown, so that what looks the same is marked the same.
        judged = {name: float(shown[name]) for name in own if not math.isnan(values[name])}
        limit = min(judged.values(), default=0.0) + max(case.floor, 0.0)
        lowest = {name for name, value in judged.items() if value <= limit}
        for name, cell in own.items():
            text = ("0" if values[name] == 0 else shown[name]) + cell.rest
            strong = name in lowest and len(lowest) < len(own)
            columns[name][case.place] = Strong(text) if strong else text
    return columns


def _finals(findings: Findings, section: Section) -> Iterator[tuple[Row, Case]]:
    cases = findings.results.cases
    for row in findings.rows("errors", section):
        if row["evals"] == cases[place_of(row)].budget:
            yield row, cases[place_of(row)]


def _reading_guide(section: Section, several: bool) -> str:
    floors = {case.floor for case in section.cases if case.accuracy is not None}
    floor = short(min(floors)) if len(floors) == 1 else "1e-8 (or a finer accuracy)"
    zero = f" Errors of {floor} or less count as 0, and so do such differences." * bool(floors)
    return zero + " The lowest is bold, unless all are equal." * several


def _outcomes(findings: Findings, section: Section, against: str) -> dict[str, dict[Place, Row]]:
    """Of each other solver."""
    found: dict[str, dict[Place, Row]] = {}
    for row in findings.rows("rank_sum", section):
        if row["other"] == against:
            found.setdefault(row["solver"], {})[place_of(row)] = row
        elif row["solver"] == against:
            opposite = statistics.OUTCOMES[~statistics.OUTCOMES.index(row["outcome"])]
            found.setdefault(row["other"], {})[place_of(row)] = {**row, "outcome": opposite}
    return found


def means(findings: Findings, section: Section, against: str) -> Table:
    tests = _outcomes(findings, section, against)
    cells: dict[str, dict[Place, _Cell]] = {against: {}} if tests else {}
    for row, case in _finals(findings, section):
        solver, mean, std = row["solver"], row["mean"], row["std"]
        if sample := section.solvers.get(solver, {}).get(case.place):
            zeroed = np.where(sample.errors <= case.floor, 0.0, sample.errors)
            mean, std = tables.statistics(zeroed)[-2:].tolist()
        spread = "0" if std <= max(case.floor, 0) else f"{std:.2e}"
        rest = "" if math.isnan(std) else f" {PLUS_MINUS} {spread}"
        if test := tests.get(solver, {}).get(case.place):
            rest += f" {MARKS[test['outcome']]}"
        cells.setdefault(solver, {})[case.place] = _Cell(mean, rest, layout.missing(row))
    table = _side_by_side(
        f"Mean {PLUS_MINUS} standard deviation of the final {layout.measured(section.cases)}"
        f"{at(section)}.{_reading_guide(section, len(cells) > 1)}"
        + (
            f" A solver is better than {against} (+), worse ({MINUS}) or not shown to differ (=), "
            "by two-sided rank-sum tests at the 5% level, with Holm's correction over the problems."
        )
        * bool(tests),
        section.cases,
        _with_the_lowest_bold(section.cases, cells),
    )
    if tests:
        counts = {name: Counter(r["outcome"] for r in own.values()) for name, own in tests.items()}
        totals = {name: "/".join(str(own[k]) for k in MARKS) for name, own in counts.items()}
        table.sections.append([["/".join(MARKS.values()), *(totals.get(n, "") for n in cells)]])
    return table


def medians(findings: Findings, section: Section) -> Table:
    rates = {
        (r["solver"], place_of(r)): r["success_rate"] for r in findings.rows("success", section)
    }
    cells: dict[str, dict[Place, _Cell]] = {}
    for row, case in _finals(findings, section):
        rest = "" if case.accuracy is None else f" ({rates[row['solver'], case.place]:.2f})"
        cell = _Cell(row["rank13"], rest, layout.missing(row))
        cells.setdefault(row["solver"], {})[case.place] = cell
    what = layout.measured(section.cases)
    return _side_by_side(
        f"Median final {what}{' (and success rate)' * (what != 'value')}{at(section)}."
        + _reading_guide(section, len(cells) > 1),
        section.cases,
        _with_the_lowest_bold(section.cases, cells),
    )


def win_counts(findings: Findings, section: Section) -> Iterator[Block]:
    wins = findings.rows("wins", section)
    counts = {(r["solver"], r["other"]): f"{r['wins']}/{r['ties']}/{r['losses']}" for r in wins}
    names = findings.standing(section)[:MOST_IN_A_SQUARE]
    if len(names) > 2 and counts:
        yield Table(
            f"Wins/ties/losses of each row's solver against each column's{at(section)}, by the "
            "same tests."
            + f" These are the best {len(names)}; wins.csv has all."
            * (len(names) < len(section.solvers)),
            ["", *names],
            [[[name, *(counts.get((name, other), "-") for other in names)] for name in names]],
        )


def friedman(findings: Findings, section: Section) -> Iterator[Block]:
    rows = findings.rows("friedman", section)
    if len(rows) > 2:
        test = rows[0]
        yield Paragraph(
            f"Friedman's test of the medians of {len(rows)} solvers on "
            f"{layout.counted(test['functions'], 'problem')}{at(section)}: chi-squared = "
            f"{test['statistic']:.2f}, p = {_p(test['p'])}."
            + " With so few problems it cannot reach significance."
            * (not statistics.friedman_can_tell(len(rows), test["functions"]))
        )


def ert_ratios(findings: Findings, section: Section) -> Iterator[Table]:
    reached: dict[Place, dict[float, list[Row]]] = {}
    for row in findings.rows("ert", section):
        reached.setdefault(place_of(row), {}).setdefault(row["target"], []).append(row)
    columns: Columns = {name: {} for name in section.solvers}
    fronts: dict[Place, list[str]] = {}
    for case in section.cases:
        targets = reached.get(case.place, {})
        usable = [
            target
            for target, rows in targets.items()
            if any(row["success_rate"] >= 0.5 and math.isfinite(row["ert"]) for row in rows)
        ]
        if not usable:
            continue
        target = min(usable)
        lowest = min(row["ert"] for row in targets[target] if not math.isnan(row["ert"]))
        words = short(target) if case.accuracy is not None else layout.figure(target, case)
        fronts[case.place] = [layout.label(case), words, layout.whole(lowest)]
        for row in targets[target]:
            ratio = {"nan": "?", "inf": "never"}.get(str(row["ratio"]), f"{row['ratio']:,.2f}")
            text = ratio + f" ({row['success_rate']:.2f})" * (ratio != "never")
            columns[row["solver"]][case.place] = Strong(text) if row["ratio"] == 1 else text
    if fronts and len(columns) > 1:
        body = [[*row, *(own.get(p, "-") for own in columns.values())] for p, row in fronts.items()]
        unknown = any(cell.startswith("?") for row in body for cell in row[3:])
        yield Table(
            f"Expected running time (ERT) as a ratio to the lowest{at(section)}, and the share of "
            "runs that reach the target. That is the hardest one in ert.csv that some solver "
            "reaches in half its runs; a problem without one is left out. Where a run's exact "
            "count is not known, the next recorded one is used."
            + " A solver marked ? has no counts."
            * unknown,
            ["", "Target", "Lowest ERT", *columns],
            [body],
            labels=3,
        )


def p_values(findings: Findings, section: Section, against: str) -> Iterator[Table]:
    columns: Columns = {}
    for name, tests in _outcomes(findings, section, against).items():
        for place, row in tests.items():
            cell = f"{row['outcome']} ({_p(row['p_holm'])})"
            columns.setdefault(name, {})[place] = cell if row["outcome"] == "tie" else Strong(cell)
    if columns:
        yield _side_by_side(
            f"Outcome for each column's solver against {against} (and Holm's adjusted p)"
            f"{at(section)}. rank_sum.csv has every pair.",
            section.cases,
            columns,
        )
