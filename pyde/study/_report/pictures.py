"""Chooses the figures of one section, and gives them their captions and files."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pyde.study._analysis import published, statistics
from pyde.study._analysis.samples import Section, common_ground
from pyde.study._report import canvas, figures, layout
from pyde.study._report.document import Picture
from pyde.study._report.findings import Findings

MOST_SOLVERS = 10  # in a figure of curves or boxes
MOST_PANELS = 30  # on a page


def _stem(kind: str, section: Section, page: int = 0) -> str:
    """No name of the user's reaches a file's."""
    dim = "" if section.dim is None else f"-d{section.dim}"
    return kind + dim + "-unofficial" * (not section.official) + f"-{page + 1}" * (page > 0)


def of_ranks(findings: Findings, section: Section, out: Path) -> Iterator[Picture]:
    ranks = findings.by_solver("friedman", "mean_rank", section)
    if len(ranks) < 3:
        return
    difference = statistics.critical_difference(len(ranks), len(section.ranked[1]))
    ordered = {name: ranks[name] for name in findings.standing(section) if name in ranks}
    yield canvas.save(
        figures.critical_difference(ordered, difference),
        out,
        _stem("critical-difference", section),
        f"Mean ranks{layout.at(section)}; 1 is best. A bar joins solvers that Nemenyi's test does "
        "not separate at the 5% level.",
    )


def of_runs(
    findings: Findings, section: Section, out: Path, against: str, paper: bool
) -> Iterator[Picture]:
    others = [name for name in findings.standing(section) if name != against]
    chosen = {against, *others[: MOST_SOLVERS - 1]}
    # A solver keeps its colour from one section to the next, unless there are too many for that.
    order = list(findings.results.settings)
    order = order if len(order) <= MOST_SOLVERS else [name for name in order if name in chosen]
    styles = {name: canvas.line(place) for place, name in enumerate(order) if name in chosen}
    only = f" It shows {against} and the {len(chosen) - 1} best others." * (
        len(others) >= len(chosen)
    )
    where, what = layout.at(section), layout.measured(section.cases)
    floor = " Solved runs are drawn at the foot of the axis." * (what != "value")
    if {case.floor for case in section.cases} == {1e-8}:
        floor = " Errors below 1e-8 are drawn at 1e-8."
    # A problem on which no run scored would have an empty panel.
    scored = [c for c in section.cases if any(np.isfinite(s.errors).any() for s in section.on(c))]
    pages = [scored[k : k + MOST_PANELS] for k in range(0, len(scored), MOST_PANELS)]
    curved = {
        name: [place for place, sample in section.solvers[name].items() if sample.has_curves]
        for name in styles
    }
    curved = {name: places for name, places in curved.items() if places}

    medians = published.medians(section.dim) if paper and section.dim else {}
    band = ", in a band from the lower to the upper quartile" * (len(styles) <= figures.MOST_BANDS)
    for page, cases in enumerate(pages if curved else []):
        yield canvas.save(
            figures.convergence(section, cases, styles, medians),
            out,
            _stem("convergence", section, page),
            f"Median {what}{where}{band}.{floor}{only}",
        )
    for page, cases in enumerate(pages):
        yield canvas.save(
            figures.boxes(section, cases, styles),
            out,
            _stem("boxes", section, page),
            f"Final {what}{where}: the median, the quartiles, and whiskers to the best and the "
            f"worst run.{floor}{only}",
        )
    names, cases = common_ground(curved, scored) if curved else ([], [])
    if names:
        kinds = {case.accuracy is None for case in cases}
        yield canvas.save(
            figures.run_lengths(section, cases, {name: styles[name] for name in names}),
            out,
            _stem("run-lengths", section),
            f"Runtime distributions over {layout.span([case.function for case in cases])}{where}. "
            "Each run has 51 targets, evenly spaced in the logarithm"
            + ": errors from 1e2 to 1e-8" * (False in kinds)
            + ("; or without a best value," if len(kinds) == 2 else ":") * (True in kinds)
            + " from a typical first value to a millionth of its height above the lowest found"
            * (True in kinds)
            + f".{only}",
        )
