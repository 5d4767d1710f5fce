"""The steps of forward differences."""

import numpy as np

from pyde._base.types import Floats

RELATIVE = 2e-8  # of a variable's size: about the square root of the rounding of its value
LEAST, MOST = 1e-9, 1e-2  # in initial ranges
WIDER = 1000.0  # suits a million times more noise


def difference_steps(
    x: Floats, low: Floats, high: Floats, width: Floats, widenings: float = 0.0
) -> Floats:
    """A step for each variable, in initial ranges, toward its further bound.

    It suits values that are exact to rounding, unless it has been widened.
    """
    size = np.abs(x) / width
    h = np.minimum(np.maximum(RELATIVE * size, LEAST) * WIDER**widenings, MOST + 1e-13 * size)
    return np.asarray(np.where(high - x >= x - low, h, -h))
