"""The episodes that model residuals, outputs or constraints."""

import numpy as np

from pyde.engine.auto._episode import Standing
from pyde.engine.auto._scripted import Scripted
from pyde.engine.local._feasible import Feasible
from pyde.engine.local._least_squares import LeastSquares
from pyde.engine.local._sqp import Sqp


class Fitting(Scripted):
    def __init__(self, run: Standing, capacity: int, chart: int = 0) -> None:
        super().__init__(run, capacity, chart)
        self.script = LeastSquares(self.chart.space, run.outputs.width if run.outputs else 0)


class Constrained(Scripted):
    def __init__(self, run: Standing, capacity: int, chart: int = 0) -> None:
        super().__init__(run, capacity, chart)
        low, high = (run.outputs.low, run.outputs.high) if run.outputs else np.empty((2, 0))
        cheap = Feasible(run.constraints, self.chart.points) if run.constraints else None
        self.script = Sqp(self.chart.space, low, high, cheap)
