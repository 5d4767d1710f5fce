from collections.abc import Collection

from pyde.engine._method import Method
from pyde.engine._space import Space

class Auto(Method):
    def __init__(
        self,
        space: Space,
        budget: int,
        starts: int = 0,
        constraints: object = None,
        without: Collection[str] = (),
    ) -> None: ...
