"""Plans a study, carries out the runs that its store lacks, and stores each as it ends."""

import contextlib
import itertools
import numbers
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pyde._base import checks
from pyde.study._protocol import CONTEST, DIMS, FUNCTIONS, Protocol, run_seed
from pyde.study._records import Key, Results
from pyde.study._running import machine
from pyde.study._running.replay import refuse_if_edited
from pyde.study._running.solvers import Solver, check_solvers, settings_of
from pyde.study._running.task import Task
from pyde.study._running.workers import check_workers, packed, performing
from pyde.study._storage.store import writing

MOST_RUNS = 10_000


class Plan:
    """The checked arguments of a study."""

    def __init__(
        self,
        solvers: Mapping[str, Solver],
        functions: int | Iterable[int],
        dims: int | Iterable[int],
        runs: int,
        seed: int,
        workers: int | Executor,
        protocol: Protocol = CONTEST,
        verify: bool = True,
    ) -> None:
        self.functions = check_numbers("functions", functions, FUNCTIONS)
        self.dims = check_numbers("dims", dims, DIMS)
        self.runs = checks.integer("runs", runs, 1, MOST_RUNS)
        self.seed = checks.integer("seed", seed, 0, 2**128)
        self.solvers = check_solvers(solvers, self.dims)
        self.use(workers)
        self.protocol = protocol
        self.verify = checks.flag("verify", verify)
        every = itertools.product(self.solvers, self.dims, self.functions, range(1, self.runs + 1))
        # Long runs go first, so that the cores finish together.
        self.keys = sorted(map(Key._make, every), key=lambda key: (-key.dim, -_cost(key)))

    def use(self, workers: int | Executor) -> None:
        self.workers = check_workers(workers)
        self.packed = {n: packed(n, s, self.workers) for n, s in self.solvers.items()}

    def carry_out(
        self,
        out: Path | None,
        progress: bool,
        watch: Callable[[Results], None] = lambda results: None,
    ) -> Results:
        """`watch` is shown the results so far whenever there are more."""
        with writing(out) as store, performing(self.workers) as perform:
            settings = self._settings()
            store.refuse_other_settings(settings, self.verify)
            if self.verify:
                for name, solver in self.solvers.items():
                    if callable(solver):
                        refuse_if_edited(store, name, settings[name], self._task, perform)
            store.register(settings)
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
                        _progress_bar(tasks, progress) as advance,
                        contextlib.closing(perform(tasks)) as finished,
                    ):
                        for runs in finished:
                            store.add_runs(runs)
                            advance([run.key for run in runs])
                            watch(store.results)
            finally:
                # A solver that keeps a log or a count in this process is still the same solver.
                store.register(self._settings())
            return store.results

    def _task(self, key: Key) -> Task:
        seed = run_seed(self.seed, key.dim, key.run)
        return Task(key, self.packed[key.solver], seed, self.protocol, machine.build())

    def _settings(self) -> dict[str, dict[str, Any]]:
        return {n: settings_of(s, self.seed, self.protocol.name) for n, s in self.solvers.items()}


def check_numbers(name: str, values: Any, allowed: range) -> list[int]:
    if isinstance(values, numbers.Number | str | bytes) or not isinstance(values, Iterable):
        values = [values]
    checked = {checks.integer(f"each of {name}", v, allowed[0], allowed[-1]) for v in values}
    if not checked:
        raise ValueError(f"{name} is empty; give numbers from {allowed[0]} to {allowed[-1]:,}")
    return sorted(checked)


def _cost(key: Key) -> int:
    """A run's rough share of the time. A composition has ten components."""
    return key.dim**2 * (10 if key.function >= 15 else 1)


@contextlib.contextmanager
def _progress_bar(tasks: list[Task], shown: bool) -> Iterator[Callable[[list[Key]], None]]:
    if not shown:
        yield lambda keys: None
        return
    from tqdm import tqdm

    done = 0
    with tqdm(
        total=sum(_cost(task.key) for task in tasks),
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
            bar.update(sum(map(_cost, keys)))

        yield advance
