"""The parts of a report that speak of the whole study: its rules, its outcome and its limits."""

import math
from collections import Counter
from collections.abc import Iterator

from pyde.study._analysis import statistics
from pyde.study._analysis.samples import VALUE_DIGITS, Sample, Section
from pyde.study._protocol import NEARLY_ALL
from pyde.study._records import OWN, Results, name_of, one_line
from pyde.study._report import layout
from pyde.study._report.document import Block, Bullets, Heading, Paragraph, Table
from pyde.study._report.findings import Findings
from pyde.study._report.layout import counted, listed, short
from pyde.study._settings import summary

MOST_FAILURES = 20


def title(findings: Findings) -> str:
    if findings.results.suite == OWN:
        return f"Results on {counted(len(findings.sections[0].cases), 'problem')}"
    return f"Results on the {findings.suite.title} suite"


def rules(findings: Findings) -> Iterator[Block]:
    suite, sections = findings.suite, findings.sections
    if suite.name == OWN:
        yield from _problems(sections[0])
        return
    cases = [section.cases[0] for section in sections]
    spent = f"{cases[0].budget:,} evaluations"
    if len({case.budget for case in cases}) > 1:
        spent = listed(
            [f"{case.budget:,} evaluations at {layout.dimension(case)}" for case in cases]
        )
    unusual = any(suite.budget(case.dim) not in (None, case.budget) for case in cases)
    yield Paragraph(
        f"Each run has {spent}"
        + ", which is not the contest's budget" * (unusual and suite.has_contest_budget)
        + f". Its error is the lowest value found less the value at the optimum. {suite.rules}"
    )
    if not all(section.official for section in sections):
        yield Paragraph(suite.unofficial)


def _problems(section: Section) -> Iterator[Block]:
    rows = [
        [
            str(case.function),
            *(f"{count:,}" for count in (case.dim, case.budget)),
            "unknown" if case.best is None else f"{case.best:.10g}",
            "-" if case.accuracy is None else short(case.accuracy),
            layout.measured([case]),
        ]
        for case in section.cases
    ]
    kinds = {case.accuracy is None for case in section.cases}
    yield Table(
        "The problems."
        + " A run's error is the lowest value found less the best value." * (False in kinds)
        + (
            " Where no best value is known, runs are compared by the lowest value found, to "
            f"{VALUE_DIGITS} digits, and the tables mark the problem with the word value."
        )
        * (True in kinds),
        ["Problem", "D", "Budget", "Best value", "Accuracy", "Compared by"],
        [rows],
    )


def overview(findings: Findings) -> Table:
    sections = findings.sections
    judged = any(case.accuracy is not None for section in sections for case in section.cases)
    ranked = any(section.ranked[0] for section in sections)
    columns = {
        "Dimension": sections[0].dim is not None,
        "Solver": True,
        "Problems": True,
        "Runs": True,
        "Successful": judged,
        "Failed": True,
        "Rank": ranked,
        "Score": ranked,
    }
    parts = [_standings(findings, section) for section in sections]
    # The contest adds the scores of its dimensions.
    if len(sections) > 1 and ranked and len({tuple(s.ranked[0]) for s in sections}) == 1:
        scores = [findings.by_solver("scores", "score", section) for section in sections]
        totals = {name: sum(each[name] for each in scores) for name in scores[0]}
        order = sorted(totals, key=lambda name: -totals[name])
        parts.append([["All", name, *[""] * 5, _points(totals[name])] for name in order])
    return Table(
        "The solvers, from the best. " * ranked
        + "A run is successful if it reaches the accuracy, and failed if it crashed. " * judged
        + "A run has failed if it crashed. " * (not judged)
        + (
            "The rank is Friedman's mean rank; 1 is best. The score is that of CEC 2022: a point "
            "for each run of another solver that a run beats, in speed if both solve the problem."
        )
        * ranked,
        [name for name, shown in columns.items() if shown],
        [
            [[c for c, shown in zip(row, columns.values(), strict=True) if shown] for row in part]
            for part in parts
        ],
        labels=1 + columns["Dimension"],
    )


def _points(score: float) -> str:
    return f"{score:,.1f}"


def _standings(findings: Findings, section: Section) -> list[list[str]]:
    ranks = findings.by_solver("friedman", "mean_rank", section)
    scores = findings.by_solver("scores", "score", section)
    rows = []
    for name in findings.standing(section):
        samples = section.solvers[name].values()
        counts = ((1, len(s.runs), s.successes, s.failures) for s in samples)
        rows.append(
            [
                f"{section.dim}" + " (unofficial)" * (not section.official),
                name,
                *(f"{sum(column):,}" for column in zip(*counts, strict=True)),
                *((f"{ranks[name]:.2f}", _points(scores[name])) if name in ranks else "--"),
            ]
        )
    return rows


def caveats(findings: Findings) -> Iterator[Block]:
    items = [words for section in findings.sections for words in _limits(section)]
    if items := [*items, *findings.results.notes]:
        yield Bullets(items)


def _limits(section: Section) -> Iterator[str]:
    where = layout.at(section)
    yield from _gaps(section, where)
    yield from _blindness(section, where)
    yield from _oddities(section, where)


def _gaps(section: Section, where: str) -> Iterator[str]:
    names, cases = section.ranked
    if names and (left := [name for name in section.solvers if name not in names]):
        yield (
            f"Not ranked{where}, for lack of runs on some of "
            f"{layout.span([case.function for case in cases])}: {listed(left)}. The tests of "
            "pairs use the problems that both solvers ran."
        )
    elif names and len(cases) < sum(not case.withdrawn for case in section.cases):
        yield (
            f"Ranks and scores{where} are over {layout.span([case.function for case in cases])} "
            "alone, which is all that the solvers share."
        )


def _blindness(section: Section, where: str) -> Iterator[str]:
    families = list(statistics.families(section))
    blind = [(family, n) for family in families if (n := statistics.runs_needed(family))]
    if blind:
        pairs = [f"{family[0][0].solver} against {family[0][1].solver}" for family, _ in blind]
        some = listed([*pairs[:3], f"{len(pairs) - 3} more pairs"] if len(pairs) > 4 else pairs)
        yield (
            f"With so few runs, the rank-sum test cannot reach significance{where}"
            + f" for {some}" * (len(blind) < len(families))
            + f", so a tie there says nothing. It needs {max(n for _, n in blind)} runs of each "
            "solver."
        )


def _stops_early(sample: Sample) -> bool:
    spent = [run.evals or 0 for run in sample.runs if run.error > sample.case.floor]
    return sample.made_here and bool(spent) and max(spent) < NEARLY_ALL * sample.case.budget


def _oddities(section: Section, where: str) -> Iterator[str]:
    early: dict[str, list[str]] = {}
    for name, samples in section.solvers.items():
        if cases := [sample.case for sample in samples.values() if _stops_early(sample)]:
            functions = [case.function for case in cases]
            which = layout.label(cases[0]) if len(cases) == 1 else layout.span(functions)
            early.setdefault(which, []).append(name)
    for which, names in early.items():
        yield (
            f"On {which}{where}, every unsolved run of {listed(names)} left part of the budget "
            "unspent. A solver may stop by a rule of its own, or count infeasible trials."
        )
    for case in section.cases:
        errors = [r.error for s in section.on(case) for r in s.runs if not r.failure]
        beaten = [error for error in errors if error < -case.floor]
        if case.best is not None and beaten:
            yield (
                f"On {case.function}, {counted(len(beaten), 'run')} went below the best value, to "
                f"{case.best + min(beaten):.10g}, and ended there. "
                "Give a lower best value, or none."
            )
        elif errors and min(errors) == math.inf:
            yield f"On {layout.label(case)}{where}, no run found a feasible point with a value."


def failures(samples: list[Sample]) -> Iterator[Block]:
    runs = [run for sample in samples for run in sample.runs if run.failure]
    if not runs:
        return
    cases = {sample.case.place: sample.case for sample in samples}
    causes = Counter((run.key.solver, run.failure) for run in runs)
    first = {(run.key.solver, run.failure): run.key for run in reversed(runs)}
    yield Heading("Failed runs")
    yield Paragraph(
        "A failed run ranks last, and is not successful. A statistic that depends on one is shown "
        "as failed. runs.csv lists them all."
    )
    yield Bullets(
        [
            f"Solver {solver} failed in {counted(count, 'run')}, first in run {key.run} of "
            f"{name_of(key.place)}{' (unofficial)' * (not cases[key.place].official)}: {cause}"
            for (solver, cause), count in causes.most_common(MOST_FAILURES)
            for key in [first[solver, cause]]
        ]
    )


def outcome(findings: Findings) -> Iterator[Block]:
    yield overview(findings)
    yield from caveats(findings)
    own = (samples for section in findings.sections for samples in section.solvers.values())
    yield from failures([sample for samples in own for sample in samples.values()])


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
