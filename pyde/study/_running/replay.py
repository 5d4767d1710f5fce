"""Makes a stored run again, to see whether a solver function is still the one that made it."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from pyde._base.fingerprint import far_difference
from pyde.study._records import Key, Run
from pyde.study._running import machine
from pyde.study._running.task import Task
from pyde.study._storage.store import Store

_AFTER_AN_EDIT = 5  # runs, on different problems, once the fingerprint shows an edit
# With any of these changed, the same solver may give other runs.
_SOFTWARE = ("pyde", "NumPy", "SciPy", "system", "vector path")


def refuse_if_edited(
    store: Store,
    name: str,
    settings: dict[str, Any],
    task_of: Callable[[Key], Task],
    perform: Callable[[list[Task]], Iterable[list[Run]]],
) -> None:
    def again(runs: list[Run]) -> dict[Key, Run]:
        return {run.key: run for some in perform([task_of(r.key) for r in runs]) for run in some}

    edit = min(
        (far_difference(known, settings) for known in store.matching(name, settings)), default=""
    )
    # The longest of a problem's runs meets most of the solver. The quickest problems go first.
    longest = {
        r.key[1:3]: r
        for r in sorted(store.results.good_runs(name), key=lambda r: (r.evals, -r.key.run))
    }
    stored = [longest[problem] for problem in sorted(longest)][: _AFTER_AN_EDIT if edit else 1]
    fresh = again(stored)
    for run in stored:
        if _same(run, fresh[run.key]):
            continue
        repeatable = _same(fresh[run.key], again([run])[run.key])
        reason = f"run {run.key.run} on f{run.key.function} at D = {run.key.dim} now ends otherwise"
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


def _same(a: Run, b: Run) -> bool:
    if a.trace is None or b.trace is None:
        return a.failure == b.failure
    return a.evals == b.evals and np.array_equal(a.trace, b.trace)
