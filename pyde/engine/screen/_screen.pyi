from collections.abc import Callable, Sequence

from pyde._base.types import Floats
from pyde.engine.screen._limits import Limit

class Screen:
    def __init__(
        self,
        limits: Sequence[Limit],
        mover: Callable[[Floats], Floats] | None = None,
        implied: Sequence[Limit] = (),
    ) -> None: ...
