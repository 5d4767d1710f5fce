from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyde._base.types import Flags, Floats
from pyde.engine._objective import Objective

class RunOver(BaseException): ...

class CountedProblem(Objective):
    def __init__(
        self,
        inner: Objective,
        *,
        facts: dict[str, Any],
        limits: Floats,
        integer: Flags,
        feasible: Callable[[Floats], bool] | None,
        bias: float,
        accuracy: float,
        stop_error: float,
        grid: NDArray[np.int64],
        targets: Floats,
        noise_key: int,
        cancelled: bytes | bytearray,
    ) -> None: ...
    def __call__(self, x: ArrayLike) -> Any: ...
    def __getattr__(self, name: str) -> Any: ...
    @property
    def evals(self) -> int: ...
    @property
    def max_evals(self) -> int: ...

def close(
    problem: CountedProblem,
) -> tuple[Floats, int | None, tuple[float, ...] | None, bool]: ...
