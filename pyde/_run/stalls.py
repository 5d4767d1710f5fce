"""Tells the user of an Optimizer when it waits for values that will probably never come."""

import time

from pyde._base.warn import warn

# A loop that asks so often within a second, in vain, is not waiting for anything.
_SPINNING, _SPIN_SECONDS = 1000, 1.0
_ENDLESS = 10_000  # asks in vain at any pace: three hours of asking once a second

_ADVICE = (
    "`pending` lists them: tell their values with those very points, or NaN for any that is lost"
)


class StallWatch:
    """It says nothing to a loop that polls while its jobs run."""

    def __init__(self) -> None:
        # Told points that matched none while some were out, and those of them that nearly did.
        self.unmatched = self.near = 0
        self._in_vain, self._since, self._warned = 0, 0.0, False

    def progress(self, waiting: int = 1) -> None:
        """A point has gone out or come back, which leaves so many waiting."""
        self._in_vain = 0
        if waiting == 0:
            self.unmatched = self.near = 0

    def told_unmatched(self, count: int, near: int) -> None:
        self.unmatched += count
        self.near += near

    def nothing_new(self, waiting: int) -> None:
        """`ask` has nothing to give but the points that are out."""
        if waiting == 0:
            return
        if waiting == self.unmatched or waiting <= self.near:
            told, self.unmatched, self.near = self.unmatched, 0, 0
            warn(
                f"ask has no new points until {waiting:,} that are out get values, and {told:,} "
                "told points were taken as earlier results because they matched none of those. If "
                f"they were meant to, they have changed by more than rounding. {_ADVICE}"
            )
        self._in_vain += 1
        if self._in_vain == 1:
            self._since = time.monotonic()
        spinning = self._in_vain == _SPINNING and time.monotonic() - self._since < _SPIN_SECONDS
        if (spinning or self._in_vain == _ENDLESS) and not self._warned:
            self._warned = True
            warn(
                f"ask has had no new points {self._in_vain:,} times in a row, and will have none "
                f"until {waiting:,} that are out get values. {_ADVICE}"
            )
