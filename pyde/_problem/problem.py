"""All that a search knows of a problem, which is all but the objective."""

from typing import Any, NamedTuple

from pyde._base.types import Floats
from pyde._problem.constraints import Constraints, read_constraints
from pyde._problem.ranges import Ranges, read_ranges, read_start


class Problem(NamedTuple):
    ranges: Ranges
    start: Floats
    constraints: Constraints | None

    @property
    def dim(self) -> int:
        return len(self.ranges.bounds)


def read_problem(
    bounds: Any, init_bounds: Any, integrality: Any, x0: Any, constraints: Any, equality_tol: Any
) -> Problem:
    ranges = read_ranges(bounds, init_bounds, integrality)
    return Problem(
        ranges, read_start(x0, ranges), read_constraints(constraints, ranges, equality_tol)
    )
