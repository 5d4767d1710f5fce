"""Poses a problem to a solver for one run: what the solver calls, and what it is told."""

import math
import threading
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pyde._base import seeds
from pyde._base.types import Flags, Floats
from pyde._problem import problem as search_problem
from pyde._problem.ranges import REACH
from pyde._problem.variables import read_points
from pyde.engine._adapters import Vectorized
from pyde.engine._masks import Masks
from pyde.engine._objective import Objective
from pyde.study._problems.problem import Problem
from pyde.study._protocol import DECADES, grid
from pyde.study._records import Case
from pyde.study._running.counted import CountedProblem
from pyde.study._running.solvers import Solver, takes


class Posed(NamedTuple):
    counted: CountedProblem
    func: Any  # what the solver calls
    keywords: dict[str, Any]


def pose(
    problem: Problem,
    case: Case,
    solver: Solver,
    seed: int,
    stop_error: float,
    cancelled: bytes | bytearray,
) -> Posed:
    read, objective = problem._open()
    by_pyde = isinstance(solver, Mapping) or getattr(solver, "func", None) is evaluate_once
    keywords = problem._told() if by_pyde else problem._as_arrays()
    if not isinstance(solver, Mapping) and not takes(solver, "residuals"):
        keywords.pop("residuals", None)
    shaped = _Shaped(objective, read, "residuals" in keywords, by_pyde) if read.form else None
    limits, start, integer = read.ranges.bounds, read.ranges.init_bounds, read.ranges.integer
    integer = integer & ~np.isin(np.arange(read.dim), list(read.ranges.choices or ()))
    bounds = _frozen(np.where(np.abs(limits) < REACH, limits, np.copysign(np.inf, limits)))
    facts = {
        "name": problem.name,
        "bounds": bounds if np.isfinite(bounds).any() else None,
        "init_bounds": _frozen(start),
        "bias": problem.best,
        "accuracy": problem.accuracy,
    }
    screen = read.constraints

    def feasible(x: Floats) -> bool:
        assert screen is not None
        return all((excess == 0).all() for excess in screen.excesses(x))

    counted = CountedProblem(
        Vectorized(shaped.scores, (), read.dim) if shaped else objective,
        facts=facts | ({"number": case.function} if isinstance(case.function, int) else {}),
        limits=limits,
        integer=integer,
        feasible=feasible if screen else None,
        bias=problem.best or 0.0,
        accuracy=-math.inf if case.accuracy is None else case.accuracy,
        stop_error=stop_error,
        grid=grid(case),
        targets=np.array(() if case.accuracy is None else DECADES),
        noise_key=seeds.key(seed)[-1],
        cancelled=cancelled,
    )
    func: Any = counted
    if shaped and keywords.keys() & {"residuals", "output_bounds"}:
        func, shaped.counted = shaped, counted
    if isinstance(solver, Mapping):
        keywords |= {
            "bounds": problem._bounds,
            "init_bounds": problem._init_bounds,
            "equality_tol": problem._equality_tol,
            "vectorized": func is shaped and objective.whole_batch and not read.naming,
        }
    return Posed(counted, func, keywords)


def evaluate_once(x: list[float], problem: Any, max_evals: int, seed: int, **terms: Any) -> None:
    """Given `x`, a solver that takes any problem."""
    problem(x)


def _frozen(array: Floats) -> Floats:
    copy = np.array(array)
    copy.flags.writeable = False
    return copy


class _Shaped:
    """A counted problem that returns residuals or outputs, as the user's function does."""

    counted: CountedProblem

    def __init__(
        self, objective: Objective, read: search_problem.Problem, residuals: bool, masked: bool
    ) -> None:
        """With `masked` the solver is shown the masks of residuals, and otherwise 0 for each."""
        self._objective, self._limits, self._residuals = objective, read.output_limits, residuals
        self._read, self._last, self._masked = read, threading.local(), masked
        self._masks: Masks | None = None

    def scores(self, points: Floats) -> Floats:
        """The values for the count, in which a point whose outputs are out of bounds has none."""
        table = self._objective.evaluate_rows(points, None, 0, 0)
        # Where every point failed, there are no outputs to tell their number.
        lacking = 1 + len(self._limits) + self._residuals - table.shape[1]
        if lacking > 0:
            table = np.pad(table, ((0, 0), (0, lacking)), constant_values=np.nan)
        self._last.table = table
        outputs, (low, high) = table[:, 1 : 1 + len(self._limits)], self._limits.T
        counts = ((low <= outputs) & (outputs <= high)).all(axis=1)
        if self._read.form and self._read.form.residuals:
            counts &= self._judge_masks(table)
        return np.where(counts, table[:, 0], np.nan)

    def _judge_masks(self, table: Floats) -> Flags:
        """Which points pass, by the rule of pyde's own runs, as far as the points so far tell."""
        passed, residuals = np.ones(len(table), bool), table[:, 1 + len(self._limits) :]
        valued = np.flatnonzero(np.isfinite(table[:, 0]))
        if len(valued) == 0:
            return passed
        if self._masks is None or len(self._masks.counted) != residuals.shape[1]:
            self._masks = Masks(residuals.shape[1], False)
        for i in valued:
            self._masks.note(residuals[i])
        for i in valued[~np.isfinite(residuals[valued]).all(axis=1)]:
            passed[i] = not self._masks.reject(residuals[i])
        if not self._masked:
            table[~passed] = np.nan
        return passed

    def _shown(self, table: Floats) -> Any:
        """The residuals, without the marks that a row has for masks."""
        residuals = table[..., 1 + len(self._limits) :]
        marks = ~np.isfinite(residuals) & np.isfinite(table[..., :1])
        if not marks.any():
            return residuals
        if not self._masked:
            return np.where(marks, 0.0, residuals)
        return np.ma.array(np.where(marks & np.isinf(residuals), 0.0, residuals), mask=marks)

    def __call__(self, x: Any) -> Any:
        if isinstance(x, Mapping):
            x = read_points("the point", x, self._read.ranges, self._read.naming)[0]
        values = self.counted(x)
        if np.size(values) == 0:
            return values
        table, width = self._last.table, len(self._limits)
        if np.ndim(values) == 0:
            table = table[0]
            if math.isnan(table[0]):
                return math.nan
        first = self._shown(table) if self._residuals else table[..., 0][()]
        return (first, table[..., 1 : 1 + width]) if width else first

    def __getattr__(self, name: str) -> Any:
        return getattr(self.counted, name)

    def __copy__(self) -> "_Shaped":
        return self

    def __deepcopy__(self, memo: object) -> "_Shaped":
        return self

    def __reduce__(self) -> Any:
        return self.counted.__reduce__()
