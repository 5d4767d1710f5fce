from pyde.engine._method import Method
from pyde.engine._space import Space

class LShade(Method):
    def __init__(self, space: Space, size: int, budget: int) -> None: ...

class Jso(LShade): ...
