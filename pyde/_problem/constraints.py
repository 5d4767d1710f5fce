"""SciPy's constraint objects, as one measure of how far each point is from feasible."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pyde._base import checks
from pyde._base.types import Flags, Floats
from pyde._base.values import WrongShapeError, describe
from pyde._problem.projection import Projection, SparseProjection
from pyde._problem.ranges import Ranges
from pyde.engine._naming import Naming

MAX_EQUALITIES = 1000
_MOST_DENSE = 4_000_000  # entries of a matrix of equalities that was given sparse
_MOST_DIFFERENCED = 20_000_000  # entries of the Jacobian of nonlinear equalities
_GRACE = 0.2  # seconds past a run's time limit, after which no more points are moved
# Limits this close, relative to max(1, their size), are as hard to hit by chance as an equality.
_THIN = 1e-3


class Constraint:
    """low <= c(x) <= high, for a vector c. SciPy's classes are known by their attributes."""

    def __init__(self, given: Any, name: str, dim: int) -> None:
        if not (hasattr(given, "lb") and hasattr(given, "ub")):
            raise TypeError(
                f"{name} must be a LinearConstraint, a NonlinearConstraint or a Bounds from "
                f"scipy.optimize, not {describe(given)}"
            )
        self.name = name
        self.naming: Naming | None = None
        self.fun = getattr(given, "fun", None)
        self.matrix = getattr(given, "A", None)
        if hasattr(given, "fun") and not callable(self.fun):
            raise TypeError(f"{name}.fun must be callable, not {describe(self.fun)}")
        low = checks.real_array(f"{name}.lb", given.lb).ravel()
        high = checks.real_array(f"{name}.ub", given.ub).ravel()
        if len(low) != len(high) and 1 not in (len(low), len(high)):
            raise ValueError(f"{name} has {len(low)} lower limits and {len(high)} upper limits")
        self.low, self.high = np.broadcast_arrays(low, high)
        if not (self.low <= self.high).all():
            raise ValueError(f"{name} needs numbers with lb <= ub, not {low} and {high}")
        with np.errstate(all="ignore"):
            self.middle = np.where(self.low == self.high, self.low, self.low / 2 + self.high / 2)
            self.size = np.maximum(1.0, np.abs(self.middle))
            self.thin = np.isfinite(self.middle) & (self.high - self.low <= _THIN * self.size)
        self.width: int | None = None  # a function's is known from its first call
        if self.matrix is not None:
            if hasattr(self.matrix, "tocsr"):
                self.matrix = self.matrix.tocsr()
                entries = checks.real_array(f"{name}.A", self.matrix.data)
            else:
                entries = self.matrix = np.atleast_2d(checks.real_array(f"{name}.A", self.matrix))
            if not np.isfinite(entries).all():
                raise ValueError(f"{name}.A must hold finite numbers")
            if self.matrix.shape[1:] != (dim,):
                raise ValueError(f"{name}.A must have {dim} columns, not shape {self.matrix.shape}")
        if self.fun is None:
            self._set_width(dim if self.matrix is None else self.matrix.shape[0])

    def _set_width(self, width: int) -> None:
        if self.width not in (None, width) or len(self.low) not in (1, width):
            expected = self.width or len(self.low)
            raise WrongShapeError(f"{self.name} gives {width} values where {expected} are expected")
        self.width = width

    def __call__(self, points: Floats) -> Floats:
        """c for each point, as rows."""
        if self.fun is None:
            with np.errstate(all="ignore"):
                return points if self.matrix is None else np.asarray(self.matrix @ points.T).T
        rows = []
        for x in points:
            returned = self.fun(x.copy() if self.naming is None else self.naming(x))
            if self.width == 1 and isinstance(returned, float):
                rows.append([returned])
                continue
            row = _numbers(returned, self.name)
            if len(row) != self.width:
                self._set_width(len(row))
            rows.append(row)
        return np.array(rows, dtype=np.float64)

    def thin_rows(self) -> Flags:
        """Which values of c must meet an equality, or limits nearly as close."""
        return np.broadcast_to(self.thin, self.width or 1)

    def thin_matrix(self) -> Floats:
        """Those rows of a linear constraint, dense."""
        rows = np.flatnonzero(self.thin_rows())
        if self.matrix is None:
            return np.asarray(rows[:, None] == np.arange(self.width or 0), np.float64)
        matrix = self.matrix[rows]
        return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, np.float64)

    def thin_sparse_matrix(self) -> Any:
        from scipy import sparse

        whole = sparse.identity(self.width or 0) if self.matrix is None else self.matrix
        return sparse.csr_matrix(whole)[np.flatnonzero(self.thin_rows())]


def _numbers(returned: Any, name: str) -> list[float]:
    try:
        row = np.asarray(returned)
    except ValueError:  # ragged, as when some values are one-element arrays
        row = np.hstack(returned)
    if row.dtype.kind not in "fiub":
        raise TypeError(f"{name} must return real numbers, not {describe(returned)}")
    numbers: list[float] = row.ravel().tolist()
    return numbers


class Constraints:
    """The engine's screen: moves points onto the equalities, and sums what is still violated."""

    def __init__(
        self,
        given: list[Any],
        ranges: Ranges,
        equality_tol: float,
        kind: type[Constraint] = Constraint,
    ) -> None:
        dim = len(ranges.bounds)
        self.parts = [kind(part, f"constraints[{k}]", dim) for k, part in enumerate(given)]
        self.equalities = [part for part in self.parts if part.thin.any()]
        self.ranges = ranges
        self.tolerance = equality_tol
        self.deadline = math.inf
        self._projection: Projection | None = None

    def __call__(self, points: Floats) -> tuple[Floats | None, Floats]:
        moved = self.move(points)
        excesses = self.excesses(points if moved is None else moved)
        with np.errstate(all="ignore"):
            return moved, sum((part.sum(axis=1) for part in excesses), np.zeros(len(points)))

    def move(self, points: Floats) -> Floats | None:
        """The points moved onto the equalities; None if there are no equalities."""
        if not self.equalities:
            return None
        if self._projection is None:
            self._projection = self._prepare(points[:1])
        self._projection.deadline = self.deadline + _GRACE
        return self._projection(points)

    def _prepare(self, point: Floats) -> Projection:
        for part in self.equalities:
            if part.width is None:
                part(point)
        count = sum(int(part.thin_rows().sum()) for part in self.equalities)
        if count > MAX_EQUALITIES:
            raise ValueError(f"there are {count:,} equalities; the limit is {MAX_EQUALITIES:,}")

        def gathered(field: Callable[[Constraint], Any]) -> Any:
            return np.concatenate(
                [
                    np.broadcast_to(field(part), part.width or 1)[part.thin_rows()]
                    for part in self.equalities
                ]
            )

        linear = all(part.fun is None for part in self.equalities)
        entries = count * len(self.ranges.bounds)
        if not linear and entries > _MOST_DIFFERENCED:
            raise ValueError(
                f"the Jacobian of {count:,} equalities would have {entries:,} entries; the "
                f"limit is {_MOST_DIFFERENCED:,} unless each is a LinearConstraint"
            )
        limits = (
            gathered(lambda part: part.middle),
            gathered(self._slack),
            gathered(lambda part: part.low < part.high),
            self.ranges,
        )
        given_dense = all(isinstance(part.matrix, np.ndarray) for part in self.equalities)
        if linear and entries > _MOST_DENSE and not given_dense:
            from scipy import sparse

            matrix = sparse.vstack([part.thin_sparse_matrix() for part in self.equalities])
            return SparseProjection(self._thin_values, matrix, *limits)
        matrix = np.vstack([part.thin_matrix() for part in self.equalities]) if linear else None
        return Projection(self._thin_values, matrix, *limits)

    def _thin_values(self, points: Floats) -> Floats:
        columns = [
            part(points) if part.thin.all() else part(points)[:, part.thin]
            for part in self.equalities
        ]
        return columns[0] if len(columns) == 1 else np.hstack(columns)

    def _slack(self, part: Constraint) -> Floats:
        """How far c may be from the middle of its limits."""
        with np.errstate(all="ignore"):
            half = part.high / 2 - part.low / 2
            return np.where(part.low == part.high, self.tolerance * part.size, half)

    def values(self, points: Floats) -> Floats:
        """Those of all constraints, side by side."""
        return np.hstack([part(points) for part in self.parts])

    def limits(self) -> tuple[Floats, Floats]:
        """Of those values, once there have been any, with an equality's tolerance included."""
        low, high = [], []
        for part in self.parts:
            slack = np.where(part.low == part.high, self.tolerance * part.size, 0.0)
            low.append(np.broadcast_to(part.low - slack, part.width or 0))
            high.append(np.broadcast_to(part.high + slack, part.width or 0))
        return np.concatenate(low), np.concatenate(high)

    def excesses(self, points: Floats) -> list[Floats]:
        """For each constraint, how far each point (row) is outside each of its limits."""
        values = [part(points) for part in self.parts]
        with np.errstate(all="ignore"):
            return list(map(self._excess, self.parts, values))

    def _excess(self, part: Constraint, values: Floats) -> Floats:
        inside = (part.low <= values) & (values <= part.high)
        if part in self.equalities:
            near = np.abs(values - part.low) <= self.tolerance * part.size
            inside |= (part.low == part.high) & near
        return np.where(inside, 0.0, np.fmax(part.low - values, values - part.high))


def read_constraints(
    given: Any, ranges: Ranges, tolerance: float, naming: Naming | None = None
) -> Constraints | None:
    if given is None:
        return None
    parts = list(given) if isinstance(given, list | tuple | set) else [given]
    if not parts:
        return None
    constraints = Constraints(parts, ranges, tolerance)
    for part in constraints.parts:
        part.naming = naming
    return constraints
