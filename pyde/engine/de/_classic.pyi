from pyde.engine._method import Population
from pyde.engine._space import Space

STRATEGIES: dict[str, int]

class Classic(Population):
    def __init__(
        self,
        space: Space,
        size: int,
        strategy: str,
        F: tuple[float, float],
        Cr: float,
        *,
        immediate: bool = False,
        redraw: bool = False,
    ) -> None: ...
