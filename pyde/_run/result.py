"""What a run returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pyde._base.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """The best feasible value `fun[i]` after `nfev[i]` evaluations.

    It has an entry for each generation that improved on it, thinned to be 1% of the
    evaluations apart, and one for the end. A billion evaluations leave under 2,000 entries.
    """

    nfev: NDArray[np.int64]
    fun: Floats

    def __len__(self) -> int:
        return len(self.nfev)

    def __repr__(self) -> str:
        return f"<History of {len(self)} entries>"

    def plot(self, ax: "Axes | None" = None, *, label: str | None = None) -> "Axes":
        """Draws the convergence curve, on a log scale if the values suit one."""
        if ax is None:
            from matplotlib import pyplot

            _, ax = pyplot.subplots()
        ax.step(self.nfev, self.fun, where="post", label=label)
        finite = self.fun[np.isfinite(self.fun)]
        positive = finite[finite > 0]
        if len(positive) > 0 and finite.min() >= 0 and positive.max() / 100 > positive.min():
            ax.set_yscale("log")
        ax.set(xlabel="Evaluations", ylabel="Best value")
        return ax


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """Where a run stands. It is a copy, which the run never changes.

    Attributes:
        x, fun: The best point seen and its value (infinite if it was not evaluated).
        nfev, nit: Evaluations of the objective, and whole generations after the first.
        success: The best point is finite and feasible, and reached the target if there is one.
        status: Why the run stopped: "target", "converged", "max_evals", "max_time", "callback",
            "all_nan" or "interrupted". Until then it is "running".
        message: The same in words, with the reason for a failure.
        violation: By how much `x` misses the constraints, summed; 0 if it is feasible.
        seed: An integer seed that repeats the run.
        population, values: The members and their values, of which the least is `fun`.
        history: The best value against evaluations.
        residuals, outputs: What the objective gave at `x`, if it gives those.
    """

    x: Floats
    fun: float
    nfev: int
    nit: int
    success: bool
    status: str
    message: str
    violation: float
    seed: int
    population: Floats
    values: Floats
    history: History
    residuals: Floats | None = None
    outputs: Floats | None = None

    def __repr__(self) -> str:
        fields = {
            "message": self.message,
            "success": self.success,
            "status": self.status,
            "fun": self.fun,
            "x": np.array2string(self.x, threshold=12, prefix=" " * 11),
            **({"violation": self.violation} if self.violation else {}),
            "nfev": self.nfev,
            "nit": self.nit,
            "seed": self.seed,
        }
        return "\n".join(f"{name:>9}: {value}" for name, value in fields.items())


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `optimize`. `result` holds the best point so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return f"the best value after {self.result.nfev:,} evaluations was {self.result.fun}"


# Pickles then hold the public names, which do not move.
History.__module__ = Result.__module__ = Interrupted.__module__ = "pyde"
