from collections.abc import Callable

from pyde._base.types import Floats
from pyde.engine._space import Space
from pyde.engine.de._classic import Classic

class SciPyVariant(Classic):
    def __init__(
        self,
        space: Space,
        size: int,
        strategy: str | Callable[[int, int, Floats], Floats],
        F: tuple[float, float],
        Cr: float,
        *,
        immediate: bool,
    ) -> None: ...
    def screen(self, excesses: list[Floats]) -> Floats: ...
    def spread(self) -> tuple[float, float]: ...
