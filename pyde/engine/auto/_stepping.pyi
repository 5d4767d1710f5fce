from typing import Self

from pyde.engine.auto._episode import Episode, Point, Standing

class Stepping(Episode):
    def __init__(self, run: Standing, capacity: int = 2, chart: int = 0) -> None: ...
    def begin(self, start: Point) -> Self: ...
