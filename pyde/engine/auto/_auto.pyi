from pyde._base.types import Floats
from pyde.engine._archive import Archive
from pyde.engine._method import Method
from pyde.engine._outputs import Outputs
from pyde.engine._space import Space
from pyde.engine._state import State
from pyde.engine.auto.schedule._repertoire import Repertoire
from pyde.engine.auto.schedule._schedule import Schedule
from pyde.engine.local._feasible import Cheap

class Auto(Method):
    schedule: Schedule
    def __init__(
        self,
        space: Space,
        budget: int,
        starts: int = 0,
        constraints: Cheap | None = None,
        repertoire: Repertoire = ...,
        archive: Archive | None = None,
    ) -> None: ...
    def join(self, owner: Method, outputs: Outputs | None) -> None: ...
    def ask(self) -> Floats: ...
    def tell(self, trials: Floats, scores: Floats, spent: int) -> None: ...
    def persist_whole(self, state: State) -> int: ...
