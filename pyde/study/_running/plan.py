"""Plans a study, carries out the runs that its store lacks, and stores each as it ends."""

import contextlib
import json
import math
import sys
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from pyde._base import checks
from pyde.engine._adapters import Compiled
from pyde.study._problems.problem import Problem
from pyde.study._problems.selection import Selection
from pyde.study._protocol import run_seed
from pyde.study._records import OWN, Case, Key, Place, Results, Run, name_of
from pyde.study._running import machine
from pyde.study._running.replay import refuse_if_edited, refuse_if_problem_differs
from pyde.study._running.solvers import Solver, check_solvers, settings_of
from pyde.study._running.task import Task
from pyde.study._running.workers import check_workers, packed, performing
from pyde.study._storage.store import Store, writing

MOST_RUNS = 10_000


class Plan:
    """The checked arguments of a study."""

    def __init__(
        self,
        solvers: Mapping[str, Solver],
        selection: Selection,
        runs: int | None,
        seed: int,
        workers: int | Executor,
        verify: bool = True,
    ) -> None:
        self.suite, self.entries = selection
        self.runs = checks.integer("runs", self.suite.runs if runs is None else runs, 1, MOST_RUNS)
        self.seed = checks.integer("seed", seed, 0, 2**128)
        # A suite's problems are of one kind, so one of each dimension stands for all.
        kinds = {p: p if self.suite.name == OWN else p[0] for p in self.entries}
        examples = {kind: place for place, kind in kinds.items()}
        problems = {kind: self.entries[place].problem() for kind, place in examples.items()}
        self.solvers = check_solvers(solvers, list(problems.values()))
        self._compiled = {p for p in self.entries if _is_compiled(problems[kinds[p]])}
        self._tied = {p for p in self.entries if _is_tied(problems[kinds[p]])}
        self.use(workers)
        self.verify = checks.flag("verify", verify)
        every = (
            Key(solver, *place, run)
            for solver in self.solvers
            for place in self.entries
            for run in range(1, self.runs + 1)
        )
        # Long runs go first, so that the cores finish together.
        self.keys = sorted(every, key=lambda key: (-key.dim, -self._cost(key)))

    def use(self, workers: int | Executor) -> None:
        self.workers = workers = check_workers(workers)
        elsewhere = isinstance(workers, Executor) and not isinstance(workers, ThreadPoolExecutor)
        if self._tied and elsewhere:
            raise TypeError(
                f"{name_of(min(self._tied))} cannot leave this process; use a count of workers"
            )
        self._packed: dict[str | Place, Any] = {}
        for name, solver in self.solvers.items():
            if callable(solver) and self._tied != self.entries.keys():
                self._packed[name] = packed(f"solver {name!r}", solver, workers)
        for place, entry in self.entries.items():
            if isinstance(entry.source, Problem) and place not in self._tied:
                self._packed[place] = packed(name_of(place), entry.source, workers)

    def carry_out(
        self,
        out: Path | None,
        progress: bool,
        watch: Callable[[Results], None] = lambda results: None,
    ) -> Results:
        """`watch` is shown the results so far whenever there are more."""
        with writing(out) as store, performing(self.workers) as perform:
            settings, cases = self._settings(), self._cases()
            store.refuse_other_problems(self.suite.name, cases, self.verify)
            store.refuse_other_settings(settings, self.verify)
            if self.verify:
                self._repeat_some(store, settings, perform)
            store.register(settings)
            store.register_problems(self.suite.name, cases)
            stored = store.results.runs
            tasks = [self._task(k) for k in self.keys if k not in stored or stored[k].failure]
            if progress and len(tasks) < len(self.keys):
                found = len(self.keys) - len(tasks)
                print(f"{found:,} of {len(self.keys):,} runs are already in {out}", file=sys.stderr)
            try:
                if tasks:
                    started = datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")
                    store.add_sitting({"started": started, **machine.describe()})
                    with (
                        _progress_bar(tasks, self._cost, progress) as advance,
                        contextlib.closing(perform(tasks)) as finished,
                    ):
                        for runs in finished:
                            store.add_runs(runs)
                            advance([run.key for run in runs])
                            watch(store.results)
            finally:
                # A function that keeps a log or a count in this process is still the same one.
                store.register(self._settings())
                store.register_problems(self.suite.name, self._cases())
            return store.results

    def _repeat_some(
        self,
        store: Store,
        settings: dict[str, dict[str, Any]],
        perform: Callable[[list[Task]], Iterator[list[Run]]],
    ) -> None:
        for place in self.entries:
            if place in store.witnesses:
                task = self._task(Key(next(iter(self.solvers)), *place, 1))
                refuse_if_problem_differs(store, task, perform)
        # Any problem of a suite can be made, but of the others only those that were given.
        places = self.entries if self.suite.name == OWN else store.results.cases
        task_of = partial(self._task, cases=store.results.cases)
        for name, solver in self.solvers.items():
            if callable(solver):
                refuse_if_edited(store, name, settings[name], places, task_of, perform)

    def _task(self, key: Key, cases: Mapping[Place, Case] | None = None) -> Task:
        """`cases` must hold the key's problem if that is not among those selected."""
        place, solver = key.place, self.solvers[key.solver]
        if place in self.entries:
            case, problem, _ = self.entries[place]
        else:
            assert cases
            assert self.suite.make
            case, problem = cases[place], partial(self.suite.make, int(key.function), key.dim)
        # A compiled run releases the GIL, so it needs no process.
        here = place in self._tied or (place in self._compiled and not callable(solver))
        if not here or isinstance(self.workers, Executor):
            solver, problem = self._packed.get(key.solver, solver), self._packed.get(place, problem)
        seed = run_seed(self.seed, key.dim, key.run)
        stop_error = case.floor if self.suite.stops else -math.inf
        return Task(key, solver, problem, case, seed, stop_error, machine.build(), here)

    def _cost(self, key: Key) -> int:
        return self.entries[key.place].cost

    def _settings(self) -> dict[str, dict[str, Any]]:
        return {n: settings_of(s, self.seed, self.suite.protocol) for n, s in self.solvers.items()}

    def _cases(self) -> dict[Case, dict[str, Any]]:
        """Each with the settings of its problem, as they read back from JSON."""
        return {
            case: json.loads(json.dumps(source._describe())) if isinstance(source, Problem) else {}
            for case, source, _ in self.entries.values()
        }


def _is_compiled(problem: Problem) -> bool:
    read, objective = problem._open()
    return not objective.needs_gil and read.constraints is None


def _is_tied(problem: Problem) -> bool:
    """Whether it exists in this process alone."""
    library = problem._library
    return isinstance(problem._open()[1], Compiled) or bool(library and not library.portable)


@contextlib.contextmanager
def _progress_bar(
    tasks: list[Task], cost: Callable[[Key], int], shown: bool
) -> Iterator[Callable[[list[Key]], None]]:
    if not shown:
        yield lambda keys: None
        return
    from tqdm import tqdm

    done = 0
    with tqdm(
        total=sum(cost(task.key) for task in tasks),
        desc=f"0/{len(tasks)} runs",
        bar_format="{percentage:3.0f}%|{bar}| {desc} [{elapsed}<{remaining}]",
        mininterval=0.2 if sys.stderr.isatty() else 10,
        miniters=1,
        smoothing=0,
    ) as bar:

        def advance(keys: list[Key]) -> None:
            nonlocal done
            done += len(keys)
            bar.set_description_str(f"{done}/{len(tasks)} runs", refresh=False)
            bar.update(sum(map(cost, keys)))

        yield advance
