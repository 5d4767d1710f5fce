"""The engine's constraints, with SciPy's vectorised convention and its errors."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pyde._base.types import Floats
from pyde._base.values import WrongShapeError, describe
from pyde._problem.constraints import Constraint, Constraints
from pyde._problem.ranges import Ranges
from pyde.engine.de._scipy_variant import SciPyVariant

_EQUALITY_TOL = 1e-8  # the default of `optimize`
_WRONG_SHAPE = (
    "An array returned from a Constraint has the wrong shape. If `vectorized is False` the "
    "Constraint should return an array of shape (M,). If `vectorized is True` then the Constraint "
    "must return an array of shape (M, S), where S is the number of solution vectors and M is the "
    "number of constraint components in a given Constraint object."
)


class _PointConstraint(Constraint):
    def __init__(self, given: Any, name: str, dim: int) -> None:
        super().__init__(given, name, dim)
        # Only equalities are projected onto. A narrow band is searched as SciPy searches it.
        self.thin &= self.low == self.high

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
        columns = np.array(returned := self.fun(points.copy().T), ndmin=2)
        if columns.dtype.kind not in "fiub":
            raise TypeError(f"{self.name} must return real numbers, not {describe(returned)}")
        if len(points) == 1:  # whatever a squeeze has left of (M, 1)
            columns = columns.reshape(-1, 1)
        if columns.shape[1:] != (len(points),):
            raise WrongShapeError(f"{self.name} gave {describe(returned)} for {len(points)} points")
        self._set_width(len(columns))
        return columns.T.astype(np.float64)


def listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if hasattr(given, "__len__") and not isinstance(given, dict) else [given]


def read_constraints(given: Any, ranges: Ranges, vectorized: bool) -> Constraints | None:
    parts = listed(given)
    if not all(hasattr(part, "lb") and hasattr(part, "ub") for part in parts):
        raise ValueError("`constraint` of an unknown type is passed.")
    kind = VectorizedConstraint if vectorized else _PointConstraint
    return Constraints(parts, ranges, _EQUALITY_TOL, kind) if parts else None


def screen_for(
    method: SciPyVariant, constraints: Constraints
) -> Callable[[Floats], tuple[Floats | None, Floats]]:
    """The engine's screen. It shows the method each excess, for Lampinen's rule."""

    def screen(points: Floats) -> tuple[Floats | None, Floats]:
        moved = constraints.move(points)
        return moved, method.screen(constraints.excesses(points if moved is None else moved))

    return screen
