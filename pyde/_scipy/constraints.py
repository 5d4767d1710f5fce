"""The engine's constraints, with SciPy's vectorised convention and its errors."""

from typing import Any

import numpy as np

from pyde._base.types import Floats
from pyde._base.values import WrongShapeError, as_reals, describe
from pyde._problem.constraint import Constraint
from pyde._problem.constraints import Constraints
from pyde._problem.equalities import DEFAULT_TOLERANCE
from pyde._problem.ranges import Ranges
from pyde.engine.de._scipy_variant import SciPyVariant
from pyde.engine.screen._screen import ByBatch, Screen

_WRONG_SHAPE = (
    "An array returned from a Constraint has the wrong shape. If `vectorized is False` the "
    "Constraint should return an array of shape (M,). If `vectorized is True` then the Constraint "
    "must return an array of shape (M, S), where S is the number of solution vectors and M is the "
    "number of constraint components in a given Constraint object."
)


class _PointConstraint(Constraint):
    def __init__(self, given: Any, name: str, dim: int, tolerance: float) -> None:
        super().__init__(given, name, dim, tolerance)
        # Only equalities are projected onto. A narrow band is searched as SciPy searches it.
        self.thin &= self.equal

    def __call__(self, points: Floats) -> Floats:
        try:
            return self.values(points)
        except WrongShapeError as error:
            raise RuntimeError(_WRONG_SHAPE) from error

    def values(self, points: Floats) -> Floats:
        return super().__call__(points)


class VectorizedConstraint(_PointConstraint):
    def values(self, points: Floats) -> Floats:
        if self.fun is None:
            return super().values(points)
        returned = self.fun(points.copy().T)
        columns = np.array(as_reals(returned, f"{self.name} must return"), ndmin=2)
        if len(points) == 1:  # whatever a squeeze has left of (M, 1)
            columns = columns.reshape(-1, 1)
        if columns.shape[1:] != (len(points),):
            raise WrongShapeError(f"{self.name} gave {describe(returned)} for {len(points)} points")
        self._set_width(len(columns))
        return columns.T


def listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if hasattr(given, "__len__") and not isinstance(given, dict) else [given]


def read_constraints(given: Any, ranges: Ranges, vectorized: bool) -> Constraints | None:
    parts = listed(given)
    if not all(hasattr(part, "lb") and hasattr(part, "ub") for part in parts):
        raise ValueError("`constraint` of an unknown type is passed.")
    kind = VectorizedConstraint if vectorized else _PointConstraint
    return Constraints(parts, ranges, DEFAULT_TOLERANCE, kind) if parts else None


class _Lampinen:
    """All the constraints as one, which shows the method each excess, for Lampinen's rule."""

    width = 1

    def __init__(self, method: SciPyVariant, constraints: Constraints) -> None:
        self.method, self.constraints = method, constraints
        self.dim = len(constraints.ranges.bounds)

    def __call__(self, points: Floats) -> Floats:
        return self.method.screen(self.constraints.excesses(points))

    def limits(self) -> Floats:
        return np.array([[-np.inf], [0.0], [-1.0]])


def screen_for(method: SciPyVariant, constraints: Constraints) -> Screen:
    summed = _Lampinen(method, constraints)
    return constraints.screen([ByBatch(summed, summed)])
