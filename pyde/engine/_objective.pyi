from numpy.typing import ArrayLike

from pyde._base.types import Floats

class Objective:
    @property
    def dim(self) -> int: ...
    @property
    def needs_gil(self) -> bool: ...
    @property
    def whole_batch(self) -> bool: ...
    def evaluate_rows(
        self,
        points: Floats,
        rows: ArrayLike | None,
        first: int,
        noise_key: int,
        progress: list[int] | None = None,
    ) -> Floats: ...
