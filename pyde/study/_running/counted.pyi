import numpy as np
from numpy.typing import NDArray

from pyde._base.types import Floats
from pyde.cec2005._problem import Problem

class RunOver(BaseException): ...

class CountedProblem(Problem):
    @property
    def evals(self) -> int: ...
    @property
    def max_evals(self) -> int: ...

def counted(
    number: int,
    dim: int,
    noise_key: int,
    grid: NDArray[np.int64],
    stop_error: float,
    limits: tuple[float, float] | None,
    cancelled: bytes | bytearray,
) -> CountedProblem: ...
def close(problem: CountedProblem) -> tuple[Floats, int | None, bool]: ...
