from typing import Any

from pyde._base.types import Floats
from pyde.engine._method import Method
from pyde.engine.auto.schedule._repertoire import Repertoire
from pyde.engine.noise._race import Verdict
from pyde.engine.noise._stages import Stages
from pyde.engine.noise._steering import Cheap

class Noisy(Method):
    stages: Stages
    def __init__(
        self, search: Method, stages: Stages, constraints: Cheap | None, repertoire: Repertoire
    ) -> None: ...
    def salvage(self, arrays: dict[str, Any]) -> None: ...
    def keep_up(self, share: float) -> None: ...
    def verdict(self) -> tuple[Floats, Verdict] | None: ...
