"""When a run stops."""

import math
from typing import Any, NamedTuple

from pyde._base import checks

_MAX_BUDGET = 2**60


class Stop(NamedTuple):
    budget: int
    target: float | None
    max_time: float
    xtol: float


def read_stop(max_evals: Any, target: Any, max_time: Any, xtol: Any, dim: int) -> Stop:
    budget = checks.integer("max_evals", 10_000 * dim if max_evals is None else max_evals, 1)
    return Stop(
        min(budget, _MAX_BUDGET),
        None if target is None else checks.real("target", target),
        math.inf if max_time is None else checks.real("max_time", max_time, 0.0),
        checks.real("xtol", xtol, 0.0, 1.0),
    )
