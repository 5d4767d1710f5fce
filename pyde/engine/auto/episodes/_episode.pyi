from typing import Self

from numpy.typing import ArrayLike

from pyde._base.types import Floats
from pyde.engine._space import Space
from pyde.engine._state import State
from pyde.engine.auto._run_state import Point, RunState, Transform

class Episode:
    run: RunState
    capacity: int
    transform: Transform
    transform_number: int
    space: Space
    found: Point
    wants_outputs: bool
    thinking: bool
    over: bool
    converged: bool
    def __init__(self, run: RunState, capacity: int, transform: int = 0) -> None: ...
    def think(self) -> None: ...
    def persist(self, state: State) -> int: ...

class Sampling(Episode):
    def at(self, point: Point) -> Self: ...

class ArrayEpisode(Episode):
    count: int
    trials: Floats
    scores: Floats
    def start_at(self, start: Point) -> Floats: ...
    def hold(self, trials: Floats, scores: ArrayLike | None = None) -> None: ...
