"""What becomes of a run when a call of the objective fails."""

import math
import time
import warnings
from collections.abc import Callable

import numpy as np

from pyde._base.signals import undisturbed
from pyde._base.types import Floats, Numbers
from pyde._run.search import Search

_MOST_SHOWN = 3  # points in a message
_MOST_TEXT = 2000  # characters of a reason


class Failures:
    def __init__(self, search: Search) -> None:
        self._search = search
        self.suspects: list[int] = []  # the trials that the run ended on
        self._warned = False

    def blame(self, error: BaseException, numbers: Numbers, points: Floats) -> None:
        """The run is ending on an error, which one of these trials caused."""
        self.suspects = numbers.tolist()
        shown = "; ".join(map(self._search.problem.show, points[:_MOST_SHOWN]))
        if len(points) > 1:
            shown = f"one of {len(points):,} points: {shown}{'; ...' * (len(points) > _MOST_SHOWN)}"
        if len(points) > 0:
            error.add_note(f"The objective failed at {shown}")

    def skip(self, error: BaseException, numbers: Numbers, points: Floats, times: Floats) -> None:
        """Scores one trial, whose call failed."""
        search, reason = self._search, _reason(error)

        def score() -> None:
            search.engine.tell(numbers, np.array([math.nan]), times)
            search.first_failure = search.first_failure or reason
            if search.record is not None:
                search.record.reasons[search.record.table.count - 1] = reason

        undisturbed(score)
        if not self._warned:
            self._warned = True
            warnings.warn(
                f"the objective failed at {search.problem.show(points[0])} with {reason}. It "
                "scores NaN and the run goes on; result.failures counts this and later failures",
                RuntimeWarning,
                stacklevel=1,
            )

    def retry(self, value: Callable[[Floats], Floats]) -> None:
        """A resumed run tries again what it ended on, and passes over a point that fails twice.

        It passes over one alone, since an objective that fails everywhere has to be mended.
        """
        engine, skipped = self._search.engine, False
        if not self.suspects:
            return
        numbers, points = engine.ask()
        for k in np.flatnonzero(np.isin(numbers, self.suspects)):
            trial, start = (numbers[k : k + 1], points[k : k + 1]), time.time()
            try:
                row = value(points[k])
            except Exception as error:
                if skipped:
                    self.blame(error, *trial)
                    raise
                skipped = True
                self.skip(error, *trial, np.array([[start, time.time() - start]]))
            else:
                engine.tell(trial[0], row[None], np.array([[start, time.time() - start]]))
        self.suspects = []


def _reason(error: BaseException) -> str:
    try:
        text = str(error)
    except Exception:
        text = ""
    return f"{type(error).__name__}: {text}"[:_MOST_TEXT].removesuffix(": ")
