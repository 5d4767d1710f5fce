from typing import Self

from pyde.engine.auto._episode import Episode, Point, Standing

BATCH: int
COST: int

class Sweeping(Episode):
    def __init__(self, run: Standing, capacity: int = ..., chart: int = 0) -> None: ...
    def begin(self, start: Point, passes: int) -> Self: ...
