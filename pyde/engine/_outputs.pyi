from pyde._base.types import Floats

class Outputs:
    bounded: int
    width: int
    residuals: bool
    low: Floats
    high: Floats
    def __init__(self, low: Floats, high: Floats, residuals: bool) -> None: ...
