from collections.abc import Iterable
from typing import Any

from numpy.typing import NDArray

from pyde._base.types import Floats

class Naming:
    names: tuple[str, ...]
    kinds: tuple[Any, ...]
    def __init__(self, names: Iterable[str], kinds: Iterable[Any]) -> None: ...
    def __call__(self, point: Floats) -> dict[str, Any]: ...
    def columns(self, points: Floats) -> dict[str, NDArray[Any]]: ...
