"""A study as users hold it: its tables, and the ways to run, load, narrow and report it."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyde._base import checks
from pyde.study._protocol import FUNCTIONS, RUNS
from pyde.study._records import Results, StudyError
from pyde.study._running.plan import Plan
from pyde.study._running.solvers import Solver
from pyde.study._settings import difference
from pyde.study._storage import csv_reader, store

if TYPE_CHECKING:
    from pandas import DataFrame


class Study:
    """The runs of one or more solvers, from `pyde.study.run` or `pyde.study.load`."""

    def __init__(self, results: Results, files: Iterable[Path] = ()) -> None:
        self._results = results
        self._files = tuple(files)  # read from, and so never to be written over

    def __repr__(self) -> str:
        runs = self._results.runs
        failed = sum(bool(run.failure) for run in runs.values())
        names = ", ".join(map(repr, self._results.settings))
        return f"<Study of {names}: {len(runs):,} runs{f', {failed:,} failed' if failed else ''}>"

    @property
    def settings(self) -> dict[str, dict[str, Any]]:
        """For each solver, the study's seed and the options or the function that made its runs."""
        settings = copy.deepcopy(self._results.settings)
        for each in settings.values():
            each.pop("far", None)
        return settings

    @property
    def machines(self) -> list[dict[str, str]]:
        """The time, the versions and the machine, for each call that added runs."""
        return copy.deepcopy(self._results.sittings)

    @cached_property
    def runs(self) -> DataFrame:
        """A row for each run."""
        from pyde.study._analysis import tables

        return tables.runs(self._results)

    @cached_property
    def errors(self) -> DataFrame:
        """The contest's seven statistics of the error at each checkpoint."""
        from pyde.study._analysis import tables

        return tables.errors(self._results)

    @cached_property
    def success(self) -> DataFrame:
        """The evaluations needed to reach the accuracy, the success rate and the expected cost."""
        from pyde.study._analysis import tables

        return tables.success(self._results)

    @cached_property
    def convergence(self) -> DataFrame:
        """The quartiles of the error and the share of successful runs, against evaluations."""
        from pyde.study._analysis import tables

        return tables.convergence(self._results)

    @cached_property
    def rank_sum(self) -> DataFrame:
        """A rank-sum test of the final errors for each pair of solvers on each problem."""
        from pyde.study._analysis import statistics

        return statistics.rank_sum(self._results)

    @cached_property
    def wins(self) -> DataFrame:
        """The wins, ties and losses of each solver against each other in those tests."""
        from pyde.study._analysis import statistics

        return statistics.wins(self.rank_sum)

    @cached_property
    def friedman(self) -> DataFrame:
        """Each solver's mean rank over the functions, and Friedman's test."""
        from pyde.study._analysis import statistics

        return statistics.friedman(self._results)

    def select(self, *solvers: str) -> Study:
        """The study of these solvers alone, in this order."""
        known = self._results.settings
        order = {checks.choice("a solver", name, list(known)): known[name] for name in solvers}
        results = self._results.where(lambda key: key.solver in order)
        results.settings = order
        return Study(results, self._files)

    def report(self, out: str | os.PathLike[str], *, paper: bool = False) -> Path:
        """Writes CSV, Markdown, LaTeX, HTML and figures to a folder. Gives the HTML page's path.

        With `paper`, the published figures of the paper's DE stand beside the solvers'.
        """
        from pyde.study._report import assembly

        paper = checks.flag("paper", paper)
        if not self._results.runs:
            raise StudyError("the study has no runs to report")
        tables = {name: getattr(self, name) for name in assembly.TABLES}
        return assembly.write(self._results, tables, self._files, Path(out), paper)


def run(
    solvers: Mapping[str, Solver],
    *,
    functions: int | Iterable[int] = FUNCTIONS,
    dims: int | Iterable[int] = (10, 30),
    runs: int = RUNS,
    seed: int = 0,
    workers: int | Executor = -1,
    out: str | os.PathLike[str] | None = "results",
    progress: bool = False,
    verify: bool = True,
) -> Study:
    """Runs each solver `runs` times on each function and dimension, by the contest's protocol.

    `solvers` maps a name to options of `pyde.optimize`, or to a function
    `solver(problem, max_evals, seed)`. `workers` is a count, -1 for all cores, or an Executor.

    Every run is stored in the folder `out` as it ends (None: nowhere). Runs that are already there
    are not made again, unless they failed, and the study returned holds all that is in the folder.
    A solver function that has been edited since is refused, unless `verify` is false.
    """
    plan = Plan(solvers, functions, dims, runs, seed, workers, verify=verify)
    return Study(plan.carry_out(None if out is None else Path(out), progress))


def load(source: str | os.PathLike[str], *more: str | os.PathLike[str]) -> Study:
    """One study from folders that `run` wrote and from CSV files of final errors.

    A CSV file has the columns solver, dim, function, run and error.
    """
    merged = Results()
    paths = [Path(path) for path in (source, *more)]
    for path in paths:
        if not path.exists():
            raise FileNotFoundError(f"there is no folder or file {path}")
        try:
            _merge(merged, store.read(path) if path.is_dir() else csv_reader.read(path), path)
        except MemoryError:
            raise StudyError(f"{path} is too large for the memory available") from None
    return Study(merged, paths)


def _merge(merged: Results, part: Results, path: Path) -> None:
    for name, settings in part.settings.items():
        earlier = merged.settings.setdefault(name, settings)
        if ("file" in earlier) != ("file" in settings) or difference(earlier, settings):
            raise StudyError(f"{path} and an earlier source have different solvers named {name!r}")
    if shared := merged.runs.keys() & part.runs.keys():
        solver, dim, function, run = min(shared)
        raise StudyError(
            f"{path} and an earlier source both hold run {run} of {solver!r} on f{function} at "
            f"D = {dim}"
        )
    merged.runs.update(part.runs)
    merged.sittings += part.sittings
