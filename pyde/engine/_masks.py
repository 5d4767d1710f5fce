"""Judges residuals whose masks differ from point to point.

A masked residual is left out of the sum, so a point that masks more has less to pay. That is right
for a gap in the data, and for an outlier that is masked on purpose. But NumPy also masks what a
model fails to compute. A point has therefore failed if

- a residual that has counted at another point is masked here, over a NaN or an infinity; or
- it has fewer than half as many residuals left as another point had. No rule for outliers can
  reject more than half of the data.

In a row from the objective, NaN marks a mask over what is not finite, and infinity any other.
"""

import numpy as np

from pyde._base.types import Floats
from pyde.engine._state import State, StateError


class Masks:
    def __init__(self, count: int, unmasked_before: bool) -> None:
        self.counted = np.full(count, unmasked_before)  # at some point
        self.most = count * unmasked_before  # that have counted at one point

    def note(self, residuals: Floats) -> bool:
        """Returns whether a point that has passed so far may now fail."""
        if self.most == len(residuals):
            return False
        counting = np.isfinite(residuals)
        more = bool((counting & ~self.counted).any() or counting.sum() > self.most)
        self.counted |= counting
        self.most = max(self.most, int(counting.sum()))
        return more

    def reject(self, residuals: Floats) -> bool:
        too_few = 2 * np.isfinite(residuals).sum() < self.most
        return bool(too_few or (np.isnan(residuals) & self.counted).any())

    def extra(self, residuals: Floats) -> int:
        """How many are masked here that have counted elsewhere."""
        return int((~np.isfinite(residuals) & self.counted).sum())

    def persist(self, state: State) -> None:
        self.most = state.integer("most", self.most, 0, len(self.counted))
        counted = state.array("counted", self.counted.astype(float))
        if not np.isin(counted, (0, 1)).all():
            raise StateError("the residuals that have counted are not flags")
        self.counted = counted == 1
