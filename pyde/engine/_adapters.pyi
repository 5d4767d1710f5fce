from collections.abc import Callable
from typing import Any

from pyde._base.forms import Form
from pyde.engine._calls import Naming
from pyde.engine._objective import Objective

class PythonObjective(Objective):
    @property
    def func(self) -> Callable[..., Any]: ...
    @property
    def args(self) -> tuple[Any, ...]: ...
    def __init__(
        self,
        func: Callable[..., Any],
        args: tuple[Any, ...],
        dim: int,
        form: Form | None = None,
        naming: Naming | None = None,
    ) -> None: ...

class Scalar(PythonObjective): ...
class Vectorized(PythonObjective): ...

class Compiled(Objective):
    def __init__(self, owner: object, dim: int, address: int, data: int | None) -> None: ...

def capsule_addresses(capsule: object) -> tuple[int, int]: ...
