"""How far an equality may be missed, and a warning where that makes it meaningless."""

import numpy as np

from pyde._base.types import Floats
from pyde._base.warn import warn

DEFAULT_TOLERANCE = 1e-8
# The share of its goal by which the default may let an equality be missed without a word. A
# tolerance that the user chose is questioned only if it lets 0 pass for the goal.
_COARSE = 1e-3


def allowance(goals: Floats, tolerance: float) -> Floats:
    return tolerance * np.maximum(1.0, np.abs(goals))


def warn_if_lost(name: str, goals: Floats, tolerance: float) -> None:
    """Tightening it instead would fail a goal of 1e-17 that is a rounded 0."""
    least = tolerance / _COARSE if tolerance == DEFAULT_TOLERANCE else min(tolerance, 1.0)
    lost = goals[(goals != 0) & (np.abs(goals) < least)]
    if len(lost) > 0:
        goal = lost[np.argmin(np.abs(lost))]
        warn(
            f"{name} asks for a value of {goal:g}, but with equality_tol={tolerance:g} anything "
            f"within {tolerance:g} of that counts as equal. Scale that quantity to about 1, or "
            f"give optimize a smaller equality_tol, such as {abs(goal) * 1e-6:.0e}"
        )
