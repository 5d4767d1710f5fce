from typing import Self

from pyde.engine.auto._episode import Episode

MEMBERS: int

class Breeding(Episode):
    def begin(self, kind: int, span: int) -> Self: ...
