from typing import Self

from pyde.engine.auto._episode import Episode

class Evolving(Episode):
    def begin(self, span: int) -> Self: ...
