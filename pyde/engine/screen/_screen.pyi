from collections.abc import Callable, Sequence
from typing import Any

from pyde._base.types import Floats
from pyde.engine._calls import Naming
from pyde.engine._objective import Objective

class Limit:
    def __init__(self, owner: object) -> None: ...

class Linear(Limit):
    def __init__(self, owner: object, matrix: Floats) -> None: ...
    def __call__(self, points: Floats) -> Floats: ...

class ByPoint(Limit):
    def __init__(self, owner: object, func: Callable[..., Any], naming: Naming | None) -> None: ...

class ByBatch(Limit):
    def __init__(self, owner: object, func: Callable[[Floats], Any]) -> None: ...

class ByObjective(Limit):
    def __init__(self, owner: object, func: Objective) -> None: ...

class Screen:
    def __init__(
        self,
        limits: Sequence[Limit],
        mover: Callable[[Floats], Floats] | None = None,
        implied: Sequence[Limit] = (),
    ) -> None: ...
