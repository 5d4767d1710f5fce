from pyde._base.types import Floats
from pyde.engine._space import Space

class Chart:
    space: Space
    warped: bool
    def points(self, rows: Floats) -> Floats: ...
