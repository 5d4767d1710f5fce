"""What a run does about calls that hang, crash or raise."""

import math
from typing import Any, NamedTuple

from pyde._base import checks
from pyde.engine._adapters import Compiled
from pyde.engine._objective import Objective


class Guard(NamedTuple):
    timeout: float = math.inf
    skip: bool = False

    @property
    def active(self) -> bool:
        """Then each call is a task of its own, outside the caller's process if that can be."""
        return self.skip or self.timeout < math.inf


def read_guard(timeout: Any, on_error: Any, objective: Objective) -> Guard:
    guard = Guard(
        math.inf if timeout is None else checks.real("timeout", timeout, 0.0, above=True),
        checks.choice("on_error", on_error, ("raise", "skip")) == "skip",
    )
    if guard.active and isinstance(objective, Compiled):
        raise ValueError(
            "timeout and on_error='skip' need a Python function: a compiled one runs in this "
            "process, where it can be neither ended nor survived"
        )
    return guard if objective.needs_gil else Guard()  # a suite problem never fails
