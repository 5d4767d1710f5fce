from typing import Self

from pyde.engine.auto._episode import Episode, Point
from pyde.engine.local._script import Script

class Scripted(Episode):
    script: Script
    def begin(self, start: Point, span: int) -> Self: ...
