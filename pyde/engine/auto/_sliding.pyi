from typing import Self

from pyde.engine.auto._episode import Episode, Point

class Sliding(Episode):
    def begin(self, start: Point, span: int, least_travel: float = 0.0) -> Self: ...
