"""Picks the point with the best mean by successive halving, and then measures it afresh.

The draws that chose the winner were lucky ones, so its value comes from later draws alone. If those
show that it fails or breaks a limit, it is moved or replaced, and the measurement starts again.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyde._base.types import Floats
from pyde.engine._space import Space
from pyde.engine._state import State, StateError
from pyde.engine.noise import _margins
from pyde.engine.noise._candidates import Candidates
from pyde.engine.noise._margins import Sample

MOST_PLACES = 16
LEAST_DRAWS = 3  # for each entrant in the first heat, and for the measurement
# In standard errors. The first entrant rests on all that the search saw, which is more than a race
# can add, so another must beat it by FAVOUR. An output that is SUSPECT outside its limits loses a
# heat. One that is PLAINLY outside them ends a measurement at once.
FAVOUR, SUSPECT, PLAINLY = 2.0, 2.0, 3.0
TRIAL_SHARE = 1 / 3  # of a measurement, after which it ends if it is on course to be refused
MOST_MOVES = 8  # of one entrant; an exact equality gains a digit or two with each


class Verdict(NamedTuple):
    member: Floats
    means: Floats  # of the value, the outputs and the residuals
    error: float  # the value's standard error
    violation: float
    sure: bool  # that error is known, and the limits are met
    remark: str


class Race:
    """Trials are handed out ahead of their results, and a heat is judged once half are in.

    An entry is the row of an entrant. The row after theirs is the measured point's, and each
    attempt to measure one has the next entry from there on. Entrants beyond `places` are reserves.
    """

    def __init__(
        self, entrants: Floats, places: int, limits: Floats, width: int, start: int, length: int
    ) -> None:
        self.start, self.length, self.limits = start, length, limits
        self.members = np.vstack([entrants, entrants[:1]])
        self.final = len(entrants)
        self.handed = 0
        self.running = 1.0 * (np.arange(self.final) < places)  # 1 for each entrant that is still in
        self.heats = max(math.ceil(math.log2(self.running.sum())), 1)
        self.draws, self.failures = np.zeros(self.final + 1), np.zeros(self.final + 1)
        # Of the value and the outputs; and the sums of squared deviations, without the residuals'.
        self.means = np.zeros((self.final + 1, 1 + width))
        self.squares = np.zeros((self.final + 1, 1 + limits.shape[1]))
        # The measurement: attempts so far, moves of this entrant, and trials of this attempt.
        self.attempts = self.moves = self.sent = 0
        self.tried = np.zeros(self.final)  # 1 for each entrant that has had an attempt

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

    def hand_out(
        self, most: int, left: int, waiting: bool, candidates: Callable[[], Candidates]
    ) -> list[int]:
        """The entries of the next trials, of about `left` that the run still has.

        If it is `waiting` for results, there may be none until more of those are in.
        """
        while self.attempts == 0 and (rows := np.flatnonzero(self.running)).size > 1:
            done = self.heats - math.ceil(math.log2(len(rows)))
            due = self.length * (done + 1) // self.heats - self.handed
            if due > 0:
                entries = rows[(self.handed + np.arange(max(min(most, due), 1))) % len(rows)]
                self.handed += len(entries)
                return [int(entry) for entry in entries]
            if waiting and 2 * (self.draws + self.failures).sum() < self.handed:
                return []
            self.running[self._ranked(rows)[(len(rows) + 1) // 2 :]] = 0
        if self.attempts == 0:
            self._attempt(int(self.running.argmax()), left, candidates)
        elif waiting and self.sent >= left and 2 * (self.draws + self.failures)[-1] < self.sent:
            return []
        elif left >= LEAST_DRAWS - 1 and self._is_lost(left):
            self._retreat(left, candidates)
        # Batches grow, so that most of the trials are left when a point turns out to be lost.
        count = max(min(most, max(self.sent // 2, 2 if self.limits.size else left // 3)), 1)
        self.sent += count
        return [self.final + self.attempts - 1] * count

    def cut_short(self) -> None:
        """The remaining heats are judged by the results that are in."""
        self.length = min(self.length, self.handed)

    def _ranked(self, rows: np.ndarray) -> np.ndarray:
        """By failing mostly, then by the violation of the mean outputs, then by the mean value."""
        draws = self.draws[rows]
        with np.errstate(all="ignore"):
            variances = self.squares[rows].sum(axis=0) / max(np.maximum(draws - 1, 0).sum(), 1)
            errors = np.sqrt(variances / np.maximum(draws, 1)[:, None])
            missed = _margins.excess(self.means[rows, 1 : len(variances)], self.limits)
            violations = np.maximum(missed - SUSPECT * errors[:, 1:], 0.0).sum(axis=1) * (draws > 0)
            means = self.means[rows, 0] - FAVOUR * math.sqrt(2) * errors[:, 0] * (rows == 0)
        return np.asarray(
            rows[np.lexsort((means, draws == 0, violations, self.failures[rows] > draws))]
        )

    def _sample(self, row: int) -> Sample:
        """The noise is pooled over the measured point and the entrant that it came from."""
        rows = list({row, int(self.running.argmax())})
        freedom = int(np.maximum(self.draws[rows] - 1, 0).sum())
        noise = np.sqrt(self.squares[rows, 1:].sum(axis=0) / max(freedom, 1))
        return Sample(self.means[row, 1 : 1 + len(noise)], int(self.draws[row]), noise, freedom)

    def _attempt(self, row: int, left: int, candidates: Callable[[], Candidates]) -> None:
        """Starts to measure an entrant, at a safe distance from the limits."""
        self.running[:] = np.arange(self.final) == row
        member = None
        if self.limits.size and self.draws[row] > 0:
            member = candidates().corrected(self.members[row], self._sample(row), left, False)
        self.tried[row], self.moves = 1, 0
        self._measure(self.members[row] if member is None else member)

    def _measure(self, member: Floats) -> None:
        self.members[-1], self.attempts, self.sent = member, self.attempts + 1, 0
        self.draws[-1] = self.failures[-1] = self.means[-1] = self.squares[-1] = 0

    def _fails(self) -> bool:
        return bool(self.failures[-1] > 2 * self.draws[-1] + 1)

    def _is_lost(self, left: int) -> bool:
        if self._fails() or self.draws[-1] < 2 or not self.limits.size:
            return self._fails()
        seen, planned = self._sample(self.final), self.sent + left
        with np.errstate(all="ignore"):
            errors = seen.noise / math.sqrt(planned)
            window = _margins.accepted(self.limits, errors, seen.freedom + left)
            missed = _margins.excess(seen.means, window)
            if min(seen.draws, left) < TRIAL_SHARE * planned:
                missed -= _margins.student(PLAINLY, seen.freedom) * seen.errors
        return bool((missed > 0).any())

    def _retreat(self, left: int, candidates: Callable[[], Candidates]) -> None:
        member = None
        # The last chance goes to an entrant whose own draws met the limits for certain.
        rows = self._ranked(np.flatnonzero(self.tried == 0))
        exact = not self.squares[:, 1:].any()
        last = exact and left < 2 * LEAST_DRAWS and len(rows) > 0
        if not (self._fails() or last) and self.moves < MOST_MOVES:
            member = candidates().corrected(self.members[-1], self._sample(self.final), left, True)
        if member is not None:
            self.moves += 1
            self._measure(member)
        elif len(rows):
            self._attempt(int(rows[0]), left, candidates)

    def take(self, entry: float, member: Floats, value: float, outputs: Floats | None) -> None:
        row = self._row(entry)
        if row == self.final and entry != self.final + self.attempts - 1:
            return  # it is from an attempt that was given up
        self.members[row] = member  # a constraint may have moved it
        draw = np.array([value] if outputs is None else [value, *outputs])
        if len(draw) != self.means.shape[1] or not np.isfinite(draw).all():
            self.failures[row] += 1
            return
        self.draws[row] += 1
        with np.errstate(all="ignore"):  # Welford's update
            gap = draw - self.means[row]
            self.means[row] += gap / self.draws[row]
            self.squares[row] += abs(gap * (draw - self.means[row]))[: self.squares.shape[1]]

    def verdict(self) -> Verdict | None:
        """None until the winner has a value."""
        draws = int(self.draws[-1])
        if draws == 0:
            return None
        violation, met, doubt = 0.0, True, ""
        if self.limits.size:
            with np.errstate(all="ignore"):
                violation, met, doubt = _margins.judge(self.limits, self._sample(self.final))
        error, remark = (
            math.nan,
            "The value is that of one fresh evaluation, so its error is unknown.",
        )
        if draws > 1:
            error = math.sqrt(self.squares[-1, 0] / (draws - 1) / draws)
            remark = f"The value is the mean of {draws:,} fresh evaluations."
        member, means = self.members[-1].copy(), self.means[-1].copy()
        return Verdict(
            member, means, error, violation, met and draws > 1, f"{remark} {doubt}".strip()
        )

    @staticmethod
    def saved(
        race: "Race | None", state: State, space: Space, limits: Floats, width: int
    ) -> "Race":
        """Saves it, or gives the one that was saved."""
        count = state.integer("entrants", race.final if race else 1, 1, MOST_PLACES)
        if race is None or state.loading:
            race = Race(np.zeros((count, space.dim)), count, limits, width, 0, 0)
        race.heats = state.integer("heats", race.heats, 1, MOST_PLACES)
        for name in ("start", "length", "handed", "attempts", "moves", "sent"):
            setattr(race, name, state.integer(name, getattr(race, name)))
        for name in ("members", "running", "tried", "draws", "failures"):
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

    @staticmethod
    def released(state: State, space: Space, limits: Floats, width: int) -> "Race":
        """The measurement alone, from a format that kept no variances of the outputs."""
        rows = state.integer("entrants", 1, 1, MOST_PLACES) + 1
        members = state.array("members", np.zeros((rows, space.dim)))
        race = Race(np.clip(members[-1:], *space.ranges()[:2]), 1, limits, width, 0, 0)
        race.attempts, race.draws[-1] = 1, abs(state.array("draws", np.zeros(rows))[-1])
        race.means[-1] = state.array("means", np.zeros((rows, 1 + width)))[-1]
        race.squares[-1, 0] = abs(state.array("squares", np.zeros(rows))[-1])
        return race
