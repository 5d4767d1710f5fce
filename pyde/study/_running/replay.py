"""Repeats stored work, to see whether a solver function or a problem is still the same."""

import itertools
import warnings
from collections.abc import Callable, Collection, Iterable
from functools import partial
from typing import Any

import numpy as np

from pyde._base import agreement
from pyde._base.fingerprint import far_difference
from pyde.study._protocol import grid
from pyde.study._records import Case, Key, Place, Run, name_of
from pyde.study._running import machine
from pyde.study._running.posing import evaluate_once
from pyde.study._running.task import Task
from pyde.study._storage.store import Store

_AFTER_AN_EDIT = 5  # runs, on different problems, once the fingerprint shows an edit
# With any of these changed, the same solver may give other runs.
_SOFTWARE = ("pyde", "NumPy", "SciPy", "system", "vector path")


def refuse_if_edited(
    store: Store,
    name: str,
    settings: dict[str, Any],
    places: Collection[Place],
    task_of: Callable[[Key], Task],
    perform: Callable[[list[Task]], Iterable[list[Run]]],
) -> None:
    """`places` are those of the problems that can be made."""

    def again(runs: list[Run]) -> dict[Key, Run]:
        return {run.key: run for some in perform([task_of(r.key) for r in runs]) for run in some}

    edit = min(
        (far_difference(known, settings) for known in store.matching(name, settings)), default=""
    )
    # The longest of a problem's runs meets most of the solver. The quickest problems go first.
    longest = {
        r.key.place: r
        for r in sorted(store.results.good_runs(name), key=lambda r: (r.evals, -r.key.run))
        if r.key.place in places
    }
    stored = [longest[problem] for problem in sorted(longest)][: _AFTER_AN_EDIT if edit else 1]
    fresh = again(stored)
    for run in stored:
        case = store.results.cases[run.key.place]
        if _same(run, fresh[run.key], case):
            continue
        repeatable = _same(fresh[run.key], again([run])[run.key], case)
        reason = f"run {run.key.run} on {name_of(run.key.place)} now ends otherwise"
        if edit:
            raise store.refusal(name, f"{edit} has changed, and {reason}", True)
        if not repeatable:
            return
        now = machine.describe()
        if all(then.get(k) == now[k] for then in store.results.sittings for k in _SOFTWARE):
            raise store.refusal(name, reason, True)
        warnings.warn(
            f"solver {name!r}: {reason}. Its stored runs were made with other software, which may "
            "be why; they are kept",
            RuntimeWarning,
            stacklevel=1,
        )


def _same(a: Run, b: Run, case: Case) -> bool:
    if a.trace is None or b.trace is None:
        return a.failure == b.failure
    # Not whole traces: the first release kept the counts of the grid alone.
    return a.evals == b.evals and np.array_equal(a.errors_at(grid(case)), b.errors_at(grid(case)))


def refuse_if_problem_differs(
    store: Store, task: Task, perform: Callable[[list[Task]], Iterable[list[Run]]]
) -> None:
    """Evaluates a stored point again, where `task` would run. Noise is allowed for."""
    stored, *x = store.witnesses[task.key.place]
    once = task._replace(solver=partial(evaluate_once, x))
    draws, runs = itertools.count(1), list[Run]()

    def draw() -> float:
        runs.extend(run for some in perform([once._replace(seed=next(draws))]) for run in some)
        return runs[-1].error

    best = task.case.best or 0.0
    if not agreement.could_be(stored + best, lambda: draw() + best, agreement.Tolerance()).agrees:
        now = runs[-1].failure or f"{runs[-1].error + best:.10g}"
        reason = f"a point that gave {stored + best:.10g} now gives {now}"
        raise store.problem_refusal(task.key.place, reason, True)
