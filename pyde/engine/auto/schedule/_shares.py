"""Shares evaluations among alternatives, by what each has achieved on this problem."""

from collections.abc import Mapping, Sequence

from pyde.engine._state import State
from pyde.engine.auto._run_state import Point, RunState

# An alternative's share is divided by this for each other one that has found a better point.
RANK = 3.0
# And by this for each turn without a gain, since a lucky start must not hold the budget for ever.
PATIENCE, MOST_MISSES = 1.1, 10
AHEAD = 0.5  # of its next turn is counted as spent, so that a long one has to be earned


class Shares:
    def __init__(self, run: RunState, weights: Sequence[float], by_rank: bool) -> None:
        """`weights` are the shares of alternatives that have done equally well."""
        self._run, self._weights = run, weights
        self._rank = RANK if by_rank else 1.0
        self._costs = [0] * len(weights)
        self._misses = [0] * len(weights)
        self._results = [Point(run.space)] * len(weights)

    def credit(self, k: int, cost: int, found: Point, gained: bool) -> None:
        self._costs[k] += cost
        self._misses[k] = 0 if gained else min(self._misses[k] + 1, MOST_MISSES)
        if found.beats(self._results[k]):
            self._results[k] = found

    def due(self, among: Mapping[int, float]) -> int:
        """The one that is furthest below its share. `among` gives what each would cost."""

        def used(k: int) -> float:
            own = self._results[k]
            rank = own.known * sum(self._results[other].margin_over(own) > 0 for other in among)
            handicap = self._rank**rank * PATIENCE ** self._misses[k]
            return (self._costs[k] + AHEAD * among[k]) * handicap / self._weights[k]

        return min(among, key=used)

    def persist(self, state: State) -> None:
        for k in range(len(self._weights)):
            own = state.section(str(k))
            self._costs[k] = own.integer("cost", self._costs[k])
            self._misses[k] = own.integer("misses", self._misses[k], 0, MOST_MISSES)
            self._results[k] = self._results[k].saved(own, None)
