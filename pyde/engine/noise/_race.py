"""Picks the point with the best mean by successive halving, and then measures it afresh.

The draws that chose the winner were lucky ones, so its value comes from later draws alone.
"""

import math

import numpy as np

from pyde._base.types import Floats
from pyde.engine._outputs import Outputs
from pyde.engine._space import Space
from pyde.engine._state import State, StateError
from pyde.engine.local._feasible import excess

MOST_PLACES = 16
LEAST_DRAWS = 3  # for each entrant in the first heat
# The first entrant rests on all that the search saw, which is more than a race can add. Another
# must beat it by so many standard errors.
FAVOUR = 2.0


class Race:
    """Trials are handed out without waiting, and a heat is judged by the results that are in.

    An entry is the row of an entrant. The row after theirs is the winner's, after the last heat.
    """

    def __init__(self, entrants: Floats, outputs: Outputs | None, start: int, length: int) -> None:
        self.start, self.length, self.outputs = start, length, outputs
        self.members = np.vstack([entrants, entrants[:1]])
        self.final = len(entrants)
        self.handed = 0
        self.running = np.ones(self.final)  # 1 for each entrant that is still in
        self.draws, self.failures = np.zeros(self.final + 1), np.zeros(self.final + 1)
        # Of the value and the outputs; and for the value, the sum of squared deviations.
        self.means = np.zeros((self.final + 1, 1 + (outputs.width if outputs else 0)))
        self.squares = np.zeros(self.final + 1)

    @staticmethod
    def places(length: int) -> int:
        """How many entrants so many trials can tell apart."""
        places = MOST_PLACES
        while places > 1 and LEAST_DRAWS * places * math.log2(places) > length:
            places //= 2
        return places

    def member(self, entry: float) -> Floats:
        return np.asarray(self.members[self._row(entry)])

    def _row(self, entry: float) -> int:
        return int(entry) if 0 <= entry < self.final else self.final

    def hand_out(self, most: int) -> list[int]:
        """The entries of the next trials, up to the end of the heat."""
        heats = max(math.ceil(math.log2(self.final)), 1)
        while (left := np.flatnonzero(self.running)).size > 1:
            done = heats - math.ceil(math.log2(len(left)))
            due = self.length * (done + 1) // heats - self.handed
            if due > 0:
                entries = left[(self.handed + np.arange(max(min(most, due), 1))) % len(left)]
                self.handed += len(entries)
                return [int(entry) for entry in entries]
            self.running[self._ranked(left)[(len(left) + 1) // 2 :]] = 0
        if self.handed <= self.length:
            self.members[self.final], self.handed = self.members[left[0]], self.length + 1
        return [self.final] * max(most, 1)

    def cut_short(self) -> None:
        """The remaining heats are judged by the results that are in."""
        self.length = min(self.length, self.handed)

    def _ranked(self, rows: np.ndarray) -> np.ndarray:
        """By failing mostly, then by the violation of the mean outputs, then by the mean value."""
        unfit = (self.failures[rows] > self.draws[rows]) * 2 + (self.draws[rows] == 0)
        violations = [violation(self.means[row], self.outputs) for row in rows]
        means, spare = self.means[rows, 0], np.maximum(self.draws[rows] - 1, 0).sum()
        if rows[0] == 0 and spare > 0:
            variance = self.squares[rows].sum() / spare
            means[0] -= FAVOUR * math.sqrt(2 * variance / max(self.draws[0], 1))
        return np.asarray(rows[np.lexsort((means, violations, unfit))])

    def take(self, entry: float, member: Floats, value: float, outputs: Floats | None) -> None:
        row = self._row(entry)
        self.members[row] = member  # a constraint may have moved it
        draw = np.array([value] if outputs is None else [value, *outputs])
        if len(draw) != self.means.shape[1] or not np.isfinite(draw).all():
            self.failures[row] += 1
            return
        self.draws[row] += 1
        with np.errstate(all="ignore"):  # Welford's update
            gap = draw - self.means[row]
            self.means[row] += gap / self.draws[row]
            self.squares[row] += abs(gap[0] * (value - self.means[row, 0]))

    def verdict(self) -> tuple[Floats, Floats, float, int] | None:
        draws = int(self.draws[self.final])
        if draws == 0:
            return None
        error = math.sqrt(self.squares[-1] / (draws - 1) / draws) if draws > 1 else math.nan
        return self.members[-1].copy(), self.means[-1].copy(), error, draws

    @staticmethod
    def saved(race: "Race | None", state: State, space: Space, outputs: Outputs | None) -> "Race":
        """Saves it, or gives the one that was saved."""
        count = state.integer("entrants", race.final if race else 1, 1, MOST_PLACES)
        if race is None or state.loading:
            race = Race(np.zeros((count, space.dim)), outputs, 0, 0)
        for name in ("start", "length", "handed"):
            setattr(race, name, state.integer(name, getattr(race, name)))
        for name in ("members", "running", "draws", "failures"):
            setattr(race, name, state.array(name, getattr(race, name)))
        for name in ("means", "squares"):  # these may have overflowed
            value = getattr(race, name)
            setattr(race, name, state.optional(name, value, value.shape))
        low, high = space.ranges()[:2]
        inside = ((low <= race.members) & (race.members <= high)).all()
        if race.means is None or race.squares is None or not (inside and race.running.any()):
            raise StateError("the race is impossible")
        if (race.squares < 0).any() or (race.draws < 0).any():
            raise StateError("the race has a negative count or variance")
        return race


def violation(means: Floats, outputs: Outputs | None) -> float:
    """Of a value and its outputs."""
    if outputs is None:
        return 0.0
    row = means[1 : 1 + outputs.bounded]
    return float(excess(row, outputs.low, outputs.high).sum())
