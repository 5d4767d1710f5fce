"""The paper's experiment: a study with its settings, reported in its layout and judged."""

import importlib
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyde.study._problems import cec2005
from pyde.study._problems.problem import Problem
from pyde.study._problems.selection import from_suite
from pyde.study._records import Results
from pyde.study._report.document import Picture
from pyde.study._running.plan import Plan

if TYPE_CHECKING:
    from pyde.study._paper.report import PaperReport

DIMS = (10, 30)
SETTINGS: dict[str, Any] = {"pop_size": 30, "F": 0.9, "Cr": 0.9}


def _make(function: int, dim: int, run: int) -> Problem:
    return cec2005.make(function, dim, run, (-5.0, 5.0) if function == 13 else None)


# The paper has another range for f13 than the contest, and lets solved runs go on.
SUITE = replace(cec2005.CEC2005, make=_make, protocol="paper", stops=False)


def plan(
    functions: Iterable[int] | None,
    dims: Iterable[int] | None,
    runs: int | None,
    seed: int,
    workers: int | Executor,
    settings: Mapping[str, Any] = SETTINGS,
) -> Plan:
    checked = Plan({"DE": settings}, from_suite(SUITE, functions, dims), runs, seed, workers)
    if others := [dim for dim, _ in checked.entries if dim not in DIMS]:
        raise ValueError(f"the paper has dims 10 and 30, not {others[0]}; `pyde study` runs any")
    return checked


def reproduce(plan: Plan, out: Path, progress: bool) -> "PaperReport":
    wanted, largest = set(plan.keys), plan.keys[0].dim
    # The figures show the largest dimension, which runs first. They are drawn, and their libraries
    # loaded, while the rest runs, so that little is left for one core to do alone at the end.
    awaited = [key for key in reversed(plan.keys) if key.dim == largest]
    pictures: list[Future[list[Picture]]] = []

    def draw(results: Results) -> list[Picture]:
        return module.result().draw(results, largest, out)  # type: ignore[no-any-return]

    def watch(results: Results) -> None:
        while awaited and awaited[-1] in results.runs:
            awaited.pop()
        if not awaited and not pictures:
            pictures.append(aside.submit(draw, results.where(wanted.__contains__)))

    with ThreadPoolExecutor(1) as aside:
        module = aside.submit(importlib.import_module, "pyde.study._paper.report")
        results = plan.carry_out(out, progress, watch).where(wanted.__contains__)
        watch(results)
        drawn = pictures[0].result()

    from pyde.study._paper.report import PaperReport

    report = PaperReport(results, plan.runs)
    report.write(out, drawn)
    return report
