"""The ask-and-tell front, for callers who evaluate the points themselves."""

import math
import os
import threading
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyde._base import checks
from pyde._base.forms import tabulate
from pyde._base.seeds import Seed
from pyde._base.types import Floats, Numbers
from pyde._base.values import as_values
from pyde._problem.problem import read_problem
from pyde._problem.variables import check_points, read_points
from pyde._run.failures import Failures
from pyde._run.matching import match, warn_if_rounded
from pyde._run.methods import MAX_CONCURRENCY, read_request
from pyde._run.result import Result
from pyde._run.search import Search
from pyde._run.stop import read_stop


class Optimizer:
    """A run that hands out its points and is told their values.

    The options are those of `optimize`, and the same seed gives the same run. With `checkpoint`
    it saves at each `ask` and `tell`, and a new process goes on with the points that are still out.
    It can also be pickled at any time, for the same release of pyde, if its constraints can.

    Examples:
        >>> opt = pyde.Optimizer([(-5, 5)] * 3, seed=1)
        >>> while not opt.done:
        ...     opt.tell([x @ x for x in opt.ask()])
        >>> opt.result.fun < 1e-12
        True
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
        x0: Any = None,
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
        concurrency: int | None = None,
        noisy: bool = False,
        record: bool = False,
        vectorized_constraints: bool = False,
        checkpoint: str | os.PathLike[str] | None = None,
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
            vectorized_constraints,
        )
        stop = read_stop(max_evals, target, max_time, xtol, problem.dim)
        request = read_request(method, pop_size, F, Cr, strategy, concurrency, noisy)
        self._search = Search(problem, request, stop, seed, record)
        self._asked: Numbers | None = None  # by the last `ask`, until any are told
        # The clock is read only after a batch, so that `done` cannot turn true just before `ask`.
        self._late = False
        self._file = None
        if checkpoint is not None:
            from pyde._run.checkpoint import Checkpoint

            self._file = Checkpoint(checkpoint, self._search, None, Failures(self._search))
            self._file.save()
        self._resume(stop.max_time)

    def _resume(self, seconds_left: float) -> None:
        self._deadline = time.monotonic() + seconds_left
        self._search.end_by(self._deadline)
        self._lock = threading.RLock()
        search = self._search
        self._engine = search.engine
        # With none of these, a whole generation goes out and comes back by a shorter way.
        extras = self._file, search.record, search.problem.naming, search.request.concurrency
        self._is_plain = not (any(extras) or search.request.noisy)
        self._asked_all = False

    def __getstate__(self) -> tuple[Any, ...]:
        left = self._deadline - time.monotonic()
        return self._search, self._asked, self._late, self._file, left

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._search, self._asked, self._late, self._file, seconds_left = state
        self._resume(seconds_left)

    def _take(self, n: int) -> tuple[Numbers, Floats] | None:
        """Passes over trials that are infeasible. Gives None once the run has stopped."""
        engine = self._engine
        while engine.status == "running" and not self._late:
            spent = engine.spent
            numbers, points = engine.ask(n)
            if len(numbers) > 0 or (engine.spent == spent and engine.status == "running"):
                return numbers, points
            self._late = time.monotonic() >= self._deadline
        return None

    def _for_user(self, points: Floats) -> Any:
        naming = self._search.problem.naming
        return points if naming is None else [naming(x) for x in points]

    @property
    def done(self) -> bool:
        """Whether the run has stopped. Until the last values are told, it has not."""
        with self._lock:
            while not self._late and (running := self._engine.is_running()) is None:
                self._late = time.monotonic() >= self._deadline
            return self._late or not running

    @property
    def result(self) -> Result:
        """Where the run stands, at any time."""
        with self._lock:
            return self._search.result("max_time" if self._late else None)

    @property
    def pending(self) -> Any:
        """The points that have been asked for, and not yet told. Tell NaN for one that is lost."""
        with self._lock:
            return self._for_user(self._engine.pending()[1])

    def ask(self, n: int | None = None) -> Any:
        """Points to evaluate, as an (n, D) array, or as a list of dicts if the bounds are a dict.

        Args:
            n: Give at most so many, which were not handed out before. There are none only if the
                search must wait for values: without `concurrency`, for those of its generation.
                Without `n`, give all that wait for values, and the same again until `tell`.

        Raises:
            RuntimeError: If the run is `done`.
        """
        if n is None and self._is_plain:
            with self._lock:
                if not self._late:
                    numbers, points = self._engine.ask()
                    if len(points) > 0:
                        self._asked, self._asked_all = numbers, True
                        return points
        count = -1 if n is None else min(checks.integer("n", n, 0), MAX_CONCURRENCY)
        with self._lock:
            before = self._engine.spent
            taken = self._take(count)
            if taken is None:
                if self._engine.spent == before or self._search.request.concurrency is None:
                    status = self.result.status
                    raise RuntimeError(f"the run has stopped ({status}): check `done` first")
                taken = self._engine.ask(0)  # its last trials were infeasible
            (self._asked, points), self._asked_all = taken, False
            if (record := self._search.record) is not None:
                for number in self._asked.tolist():
                    record.asked.setdefault(number, time.time())
            if self._file is not None and len(points) > 0:
                self._file.save_or_warn()
            return self._for_user(points)

    def tell(self, values: Any, points: Any = None) -> None:
        """Takes what the objective returned for each point. NaN marks a failure.

        Args:
            values: One for each point. After an error, `tell` can be called again.
            points: Any that were asked for, in any order, however late; by default those of the
                last `ask`. They may have been through a text file at full precision. A point that
                was never asked for is taken as an earlier result, and costs none of the budget.
        """
        with self._lock:
            if points is not None:
                self._tell_points(values, points)
            elif self._asked is None:
                raise RuntimeError(
                    "no points are waiting for values: call ask() before tell(), or give points="
                )
            elif self._asked_all and self._engine.tell_all(values):
                self._asked = None
                self._late = self._deadline < math.inf and time.monotonic() >= self._deadline
                return
            else:
                self._tell_numbers(self._asked, self._read(values, len(self._asked)))
            self._asked = None
            if self._file is not None:
                self._file.save_or_warn()
            elif self._search.request.noisy:
                self._search.mind_the_time(self._deadline)
            self._late = time.monotonic() >= self._deadline

    def _read(self, values: Any, count: int) -> Floats:
        form = self._search.problem.form
        if form is None:
            return as_values(values, count, "tell() needs")
        read = [form.read(returned) for returned in values]
        if len(read) != count:
            raise ValueError(f"tell() needs a result for each of {count} points, not {len(read)}")
        return tabulate(np.array([value for value, _ in read]), [row for _, row in read])

    def _tell_numbers(self, numbers: Numbers, table: Floats) -> None:
        times = None
        if (record := self._search.record) is not None:
            asked = np.array([record.asked.pop(number, np.nan) for number in numbers.tolist()])
            times = np.column_stack([asked, time.time() - asked])
        self._engine.tell(numbers, table, times)

    def _tell_points(self, values: Any, given: Any) -> None:
        problem, engine = self._search.problem, self._engine
        if problem.dim == 1 and problem.naming is None and np.ndim(given) == 1:
            given = np.reshape(given, (-1, 1))
        points = read_points("points", given, problem.ranges, problem.naming)
        alone = len(points) == 1 and (
            isinstance(given, Mapping) or (np.ndim(given) == 1 and np.isscalar(next(iter(given))))
        )
        table = self._read([values] if alone and problem.form else values, len(points))
        numbers, out = engine.pending()
        rows = match(points, out)
        asked, strangers = rows >= 0, points[rows < 0]
        if len(strangers) > 0:
            check_points("points", strangers, problem.ranges, problem.naming)
            warn_if_rounded(strangers, np.delete(out, rows[asked], axis=0), problem)
            violations = np.zeros(len(strangers))
            for excess in problem.constraints.excesses(strangers) if problem.constraints else ():
                violations += excess.sum(axis=1)
            engine.tell_earlier(strangers, table[~asked], violations)
        if asked.any():
            self._tell_numbers(numbers[rows[asked]], table[asked])
