"""How a noisy run shares out its budget: the search, the refinement, the race, the measurement."""

from pyde.engine.noise._race import LEAST_DRAWS

MOST_REFINED = 20  # variables; beyond, a quadratic takes over a millisecond for each evaluation
LEAST_REFINED = 10  # evaluations for each variable, and for two more, below which it cannot pay
# The share of the race, and again that of the measurement. Without a refinement they have more to
# do: the race has only lucky draws to go by, and the measurement sets the margins from the limits.
LAST_SHARE, UNREFINED_LAST_SHARE = 0.05, 0.1
ENOUGH_DRAWS = 10  # below so many, they keep the larger share
# Before a refinement, the search finds the basin. A DE method gets DE_SHARE. `auto` is only a first
# sample up to SHORT evaluations for each variable, and gets AUTO_SHARE of any beyond that.
DE_SHARE, SAMPLE_SHARE, SHORT, AUTO_SHARE = 0.5, 0.03, 300, 0.6


class Stages:
    """Counts of trials. `refinable` says that the variables are real, and have only bounds.

    The search gets `least` trials if it can, and `concurrency` is 0 for a run in batches.
    """

    def __init__(
        self, budget: int, dim: int, auto: bool, refinable: bool, least: int, concurrency: int
    ) -> None:
        self.budget, self.concurrency = budget, concurrency
        self.end = budget  # or the count that a time limit is expected to allow
        refined = refinable and dim <= MOST_REFINED and budget >= LEAST_REFINED * (dim + 2)
        self._last = UNREFINED_LAST_SHARE
        if refined:
            self._last = min(max(LAST_SHARE, ENOUGH_DRAWS / budget), self._last)
        self.refinement_end = max(
            min(round((1 - 2 * self._last) * budget), budget - LEAST_DRAWS), 1
        )
        self.search_end = self.refinement_end
        if refined:
            wanted = DE_SHARE * budget
            if auto:
                wanted = max(
                    SAMPLE_SHARE * budget, AUTO_SHARE * (budget - SHORT * dim), 2 * dim, 10
                )
            self.search_end = min(max(int(wanted), least, concurrency), self.refinement_end)
        self._search_share = self.search_end / budget
        self.late = False  # the time for the race is over

    def keep_up(self, share: float, proposed: int) -> None:
        """So much of the time limit has passed, and the stages get the same shares of that."""
        if share < self._search_share or proposed == 0:
            return
        self.end = min(self.budget, max(int(proposed / share), proposed))
        refined = self.search_end < self.refinement_end
        self.search_end = min(self.search_end, proposed)
        if proposed < self.refinement_end:
            due = int((1 - 2 * self._last) * self.end) if refined else 0
            self.refinement_end = max(min(due, self.budget - LEAST_DRAWS), proposed)
        self.late = share >= 1 - self._last

    def search_room(self, proposed: int) -> int:
        """A search that has to go on for want of any value leaves half of the rest to measure."""
        if proposed < self.search_end:
            return self.search_end - proposed
        return max((self.budget - proposed) // 2, 1)

    def race_length(self, proposed: int) -> int:
        """Half of what is left, unless the measurement needs more."""
        left = self.end - proposed
        return 0 if self.late else max(min(left // 2, left - LEAST_DRAWS), 0)
