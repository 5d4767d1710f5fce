from pyde.engine._space import Space

class Point:
    def beats(self, other: Point) -> bool: ...

class Standing:
    space: Space
    budget: int
    spent: int
    best: Point
    has_gained: bool
    def mark(self) -> None: ...
    def anywhere(self) -> Point: ...

class Episode:
    capacity: int
    found: Point
    def __init__(self, run: Standing, capacity: int) -> None: ...
