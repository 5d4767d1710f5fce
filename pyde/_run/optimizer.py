"""The ask-and-tell front, for callers who evaluate the points themselves."""

import threading
import time
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyde._base.forms import tabulate
from pyde._base.seeds import Seed
from pyde._base.types import Floats
from pyde._base.values import as_values
from pyde._problem.problem import read_problem
from pyde._run.methods import Request
from pyde._run.result import Result
from pyde._run.search import Search
from pyde._run.stop import read_stop


class Optimizer:
    """A run that hands out its points and is told their values.

    >>> opt = pyde.Optimizer([(-5, 5)] * 3, seed=1)
    >>> while not opt.done:
    ...     opt.tell([x @ x for x in opt.ask()])
    >>> opt.result.fun < 1e-12
    True

    The options are those of `optimize`, and the same seed gives the same run. An Optimizer can
    be pickled at any time, between `ask` and `tell` too.
    """

    def __init__(
        self,
        bounds: Any = None,
        *,
        method: str = "classic",
        pop_size: int | None = None,
        F: float | tuple[float, float] | None = None,
        Cr: float | None = None,
        strategy: str | None = None,
        init_bounds: Any = None,
        x0: ArrayLike | None = None,
        max_evals: int | None = None,
        target: float | None = None,
        max_time: float | None = None,
        xtol: float = 1e-10,
        seed: Seed = None,
        constraints: Any = (),
        integrality: ArrayLike | None = None,
        equality_tol: float = 1e-8,
        residuals: bool = False,
        output_bounds: Any = None,
    ) -> None:
        problem = read_problem(
            bounds,
            init_bounds,
            integrality,
            x0,
            constraints,
            equality_tol,
            residuals,
            output_bounds,
        )
        stop = read_stop(max_evals, target, max_time, xtol, problem.dim)
        self._search = Search(problem, Request(method, pop_size, F, Cr, strategy), stop, seed)
        self._asked = False
        # The clock is read only after a batch, so that `done` cannot turn true just before `ask`.
        self._late = False
        self._resume(stop.max_time)

    def _resume(self, seconds_left: float) -> None:
        self._deadline = time.monotonic() + seconds_left
        self._search.end_by(self._deadline)
        self._lock = threading.RLock()

    def __getstate__(self) -> tuple[Search, bool, bool, float]:
        return self._search, self._asked, self._late, self._deadline - time.monotonic()

    def __setstate__(self, state: tuple[Search, bool, bool, float]) -> None:
        self._search, self._asked, self._late, seconds_left = state
        self._resume(seconds_left)

    def _next_points(self) -> Floats | None:
        """Passes over generations in which every trial is infeasible."""
        engine = self._search.engine
        with self._lock:
            while engine.status == "running" and not self._late:
                _, points = engine.ask()
                if len(points) > 0:
                    return points
                self._late = time.monotonic() >= self._deadline
        return None

    @property
    def done(self) -> bool:
        """Whether the run has stopped."""
        return self._next_points() is None

    @property
    def result(self) -> Result:
        """Where the run stands, at any time."""
        return self._search.result("max_time" if self._late else None)

    def ask(self) -> Floats:
        """The (n, D) points to evaluate next; the same ones again until `tell` is called."""
        points = self._next_points()
        if points is None:
            raise RuntimeError(f"the run has stopped ({self.result.status}): check `done` first")
        self._asked = True
        return points

    def _read(self, values: Any, count: int) -> Floats:
        form = self._search.problem.form
        if form is None:
            return as_values(values, count, "tell() needs")
        read = [form.read(returned) for returned in values]
        if len(read) != count:
            raise ValueError(f"tell() needs a result for each of {count} points, not {len(read)}")
        return tabulate(np.array([value for value, _ in read]), [row for _, row in read])

    def tell(self, values: ArrayLike | Iterable[Any]) -> None:
        """Takes the values of the points from `ask`, in their order. NaN marks a failure."""
        with self._lock:
            if not self._asked:
                raise RuntimeError("no points are waiting for values: call ask() before tell()")
            engine = self._search.engine
            rows, _ = engine.ask()
            engine.tell(rows, self._read(values, len(rows)))
            self._asked = False
            self._late = time.monotonic() >= self._deadline
