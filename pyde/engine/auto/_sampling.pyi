from typing import Self

from pyde.engine.auto._episode import Episode, Point

class Sampling(Episode):
    def at(self, point: Point) -> Self: ...
