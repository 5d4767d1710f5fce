"""Tells whether a function still gives a value that it gave before, allowing for noise."""

import math
import statistics
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_MOST_CALLS = 8
# In standard deviations of the new values. A saved best is the luckiest of many draws, some 4
# below their mean, and eight draws understate a deviation threefold once in 1,000 times.
_FAR = 13.0
_NEAR = 3.0  # so near that no more calls are needed
# A value this many times further off than the nearest is a penalty or a failure, and not noise.
_OUTLIER = 1e3


class Tolerance(NamedTuple):
    """Of rounding: a share of the value, at most `most`, but at least `least`."""

    share: float = 1e-9
    most: float = math.inf
    least: float = 0.0

    def allows(self, saved: float, new: float) -> bool:
        if not (math.isfinite(saved) and math.isfinite(new)):
            return saved == new or (math.isnan(saved) and math.isnan(new))
        size = abs(saved)
        return abs(new - saved) <= max(min(self.share * size, self.most), 1e-13 * size, self.least)


class Verdict(NamedTuple):
    agrees: bool
    gap: float = 0.0  # from the saved value to the mean of the new ones
    noise: float = 0.0  # their standard deviation


def blend(numbers: ArrayLike) -> float:
    """One number that changes with any of a value and its outputs. The value has weight 1."""
    row = np.ravel(numbers).tolist()
    return float(sum(x / math.sqrt(k + 1) for k, x in enumerate(row) if k == 0 or math.isfinite(x)))


def could_be(
    saved: float, draw: Callable[[], float], tolerance: Tolerance, noise: float = 0.0
) -> Verdict:
    """`noise` is a standard deviation that was seen elsewhere."""
    gaps: list[float] = []
    verdict = Verdict(False, math.inf)
    for _ in range(_MOST_CALLS):
        new = draw()
        if tolerance.allows(saved, new):
            return Verdict(True)
        if math.isfinite(new - saved):
            gaps.append(new - saved)
            nearest = min(map(abs, gaps))
            usual = [gap for gap in gaps if abs(gap) <= _OUTLIER * nearest]
            deviation = statistics.stdev(usual) if len(usual) > 1 else 0.0
            verdict = Verdict(False, statistics.mean(usual), deviation)
            if abs(verdict.gap) <= _NEAR * max(deviation, noise):
                return verdict._replace(agrees=True)
    return verdict._replace(agrees=abs(verdict.gap) <= _FAR * verdict.noise)
