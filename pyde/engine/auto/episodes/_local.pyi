from typing import Self

from pyde.engine.auto._run_state import Point, RunState
from pyde.engine.auto.episodes._episode import Episode

COORDINATE_BATCH: int
COORDINATE_COST: int

class LbfgsSearch(Episode):
    def begin(self, start: Point, span: int, least_travel: float = 0.0) -> Self: ...

class CoordinatePasses(Episode):
    def begin(self, start: Point, passes: int) -> Self: ...

class IntegerSearch(Episode):
    def __init__(self, run: RunState, capacity: int = 2, transform: int = 0) -> None: ...
    def begin(self, start: Point) -> Self: ...
