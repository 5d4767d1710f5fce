from pyde.engine._outputs import Outputs
from pyde.engine._space import Space
from pyde.engine._state import State
from pyde.engine.auto._chart import Chart
from pyde.engine.local._feasible import Cheap

class Point:
    known: bool
    tiny: bool
    def __init__(self, space: Space) -> None: ...
    def beats(self, other: Point) -> bool: ...
    def margin_over(self, other: Point) -> float: ...
    def distance(self, other: Point) -> float: ...
    def saved(self, state: State, outputs: Outputs | None) -> Point: ...

class Standing:
    space: Space
    charts: tuple[Chart, ...]
    outputs: Outputs | None
    constraints: Cheap | None
    budget: int
    spent: int
    best: Point
    has_gained: bool
    def mark(self) -> None: ...
    def anywhere(self, chart: int = 0) -> Point: ...
    def near(self, centre: Point, size: float, share: float, chart: int = 0) -> Point: ...
    def uniform(self) -> float: ...

class Episode:
    capacity: int
    chart: Chart
    found: Point
    converged: bool
    def __init__(self, run: Standing, capacity: int, chart: int = 0) -> None: ...
