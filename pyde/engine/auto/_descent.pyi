from typing import Self

from pyde.engine.auto._episode import Episode, Point

def smallest_batch(dim: int) -> int: ...

class Descent(Episode):
    def begin(self, start: Point, sigma: float, span: int, hasty: bool) -> Self: ...
