from collections.abc import Collection

from pyde.engine._method import Method
from pyde.engine._space import Space

class Team(Method):
    def __init__(
        self,
        space: Space,
        budget: int,
        starts: int,
        constraints: object,
        concurrency: int,
        without: Collection[str] = (),
    ) -> None: ...
