from typing import Self

from pyde.engine.auto._descent import Descent
from pyde.engine.auto._episode import Point, Standing

class Streaming(Descent):
    def __init__(self, run: Standing, capacity: int, chart: int, guided: bool) -> None: ...
    def start(self, start: Point, sigma: float) -> Self: ...
