"""Runs any method on most of the budget, and then a race among what it has found."""

import contextlib

import numpy as np

cimport cython
from libc.string cimport memcpy

from pyde.engine._archive cimport Archive
from pyde.engine._memory cimport Arena, from_array, to_array, to_pairs
from pyde.engine._method cimport Method
from pyde.engine._scores cimport Score
from pyde.engine._state cimport MOST, State

from pyde._base.signals import undisturbed
from pyde.engine._state import StateError
from pyde.engine.auto.schedule._repertoire import NOISY_POINTS
from pyde.engine.noise._candidates import Candidates
from pyde.engine.noise._race import LEAST_DRAWS, Race
from pyde.engine.noise._steering import Steering

SEARCH_SHARE = 0.8
RACE_SHARE = 0.5  # of the rest. What is left then measures the winner.

cdef enum:
    # The end of a note: the first trial of its race or 0, and its entry in that race.
    RACE, ENTRY, EXTRA


def search_budget(budget):
    return max(min(int(SEARCH_SHARE * budget), budget - LEAST_DRAWS), 1)


def race_budget(left):
    return max(min(int(RACE_SHARE * left), left - LEAST_DRAWS), 0)


@cython.final
cdef class Noisy(Method):
    """Its members are those of the search."""

    cdef Method search
    cdef object constraints, race
    cdef Py_ssize_t budget, search_end, race_length
    cdef Py_ssize_t end       # the budget, or the count that a time limit is expected to allow
    cdef Py_ssize_t spent     # trials that have their results
    cdef Py_ssize_t proposed  # trials, in the whole run
    cdef bint outdated        # the search has gone on since the race, on a longer budget

    # The batch in progress: its size, whether the search is to learn from it, and in a race, the
    # entry of each trial. A race's batch is taken in at the next chance, since that needs Python.
    cdef Py_ssize_t count
    cdef bint whole
    cdef object entries
    cdef Py_ssize_t unread
    cdef double* trials
    cdef Score* trial_scores

    def __init__(self, Method search not None, Py_ssize_t budget, constraints=None):
        super().__init__(search.space, search.capacity, 0)
        self.search = search
        self.members, self.scores = search.members, search.scores
        self.note_size = search.note_size + EXTRA
        self.archive = search.archive or Archive(search.space, None, NOISY_POINTS)
        self.constraints = constraints
        self.trials = self.arena.reals(self.capacity * self.space.stride)
        self.trial_scores = <Score*>self.arena.take(self.capacity, sizeof(Score))
        self.budget, self.end, self.search_end = budget, budget, search_budget(budget)
        self.race_length = race_budget(budget - self.search_end)

    def keep_up(self, double share):
        """So much of the time limit has passed, and the stages get the same shares of that."""
        if share >= SEARCH_SHARE:
            self.end = min(self.budget, int(self.proposed / share))
        if share >= SEARCH_SHARE and 0 < self.proposed < self.search_end:
            self.race_length = int(self.race_length * (self.proposed / <double>self.search_end))
            self.search_end = self.proposed
        if share >= SEARCH_SHARE + RACE_SHARE * (1 - SEARCH_SHARE):
            self.race_length = 0
            if self.race is not None:
                self.race.cut_short()

    cpdef int reset(self) except -1:
        self.search.random = self.random
        self.search.outputs, self.search.concurrent = self.outputs, self.concurrent
        self.race = self.entries = None
        self.size = self.count = self.unread = 0
        return self.search.reset()

    def limits(self):
        outputs = self.outputs
        return np.empty((2, 0)) if outputs is None else np.array([outputs.low, outputs.high])

    cdef Py_ssize_t width(self) noexcept:
        return 0 if self.outputs is None else self.outputs.width

    def points(self, members):
        cdef Arena scratch = Arena()
        return self.space.points(scratch.batch(members), len(members))

    def candidates(self):
        limits = self.limits()
        members, values, violations, _ = self.archive.rows()
        outputs = np.full((len(values), limits.shape[1]), np.nan)
        if limits.size and (known := self.archive.rows(outputs=True).outputs) is not None:
            outputs[len(values) - len(known):] = known[:, :limits.shape[1]]
        if len(values) == 0:  # a search that was restarted from an older format has its population
            members = to_array(self.members, self.size, self.space.dim)
            violations, values = to_pairs(self.scores, self.size).T
            outputs = np.full((self.size, limits.shape[1]), np.nan)
        steering = Steering(self.space, self.points, self.constraints, limits)
        return Candidates(steering, members, values, violations, outputs)

    cdef Py_ssize_t batch_size(self) noexcept nogil:
        return self.count or self.search.batch_size()

    cdef bint is_racing(self) except -1:
        if self.proposed < self.search_end:
            self.outdated = True
            return False
        if self.race is None or self.outdated:
            left = self.end - self.proposed
            length = min(self.race_length, race_budget(left))
            places, last = Race.places(length), self.race and self.race.verdict()
            entrants = self.candidates().best(places, left - length, last and last.member)
            if len(entrants) == 0:  # nothing has had a value yet
                return False
            self.race = Race(entrants, places, self.limits(), self.width(), self.proposed, length)
            self.outdated = False
        return True

    def hand_out(self, most):
        return self.race.hand_out(most, self.end - self.proposed, self.spent < self.proposed,
                                  self.candidates)

    cdef Py_ssize_t search_room(self) noexcept nogil:
        """A search that has to go on for want of any value leaves half of the rest to measure."""
        if self.proposed < self.search_end:
            return self.search_end - self.proposed
        return max((self.budget - self.proposed) // 2, 1)

    cdef Py_ssize_t propose(self, double* trials) except -1 nogil:
        with gil:
            undisturbed(self.get_ready)
            self.wants_outputs = self.entries is not None
            if self.entries is not None:
                self.count = len(self.entries)
                for i in range(self.count):
                    self.fetch(trials + <Py_ssize_t>i * self.space.stride, self.entries[i])
        if not self.wants_outputs:
            self.count = self.search.propose(trials)
            self.wants_outputs = self.search.wants_outputs
            self.whole = self.count <= self.search_room()
            self.count = min(self.count, self.search_room())
        self.proposed += self.count
        return self.count

    def get_ready(self):
        self.read()
        if self.is_racing():
            self.entries = self.hand_out(min(self.capacity, self.budget - self.proposed))

    cdef int fetch(self, double* trial, entry) except -1:
        return from_array(trial, self.race.member(entry), 1, self.space.dim)

    cdef bint learn(self, const double* trials, const Score* scores, Py_ssize_t n,
                    Py_ssize_t spent) noexcept nogil:
        memcpy(self.trials, trials, n * self.space.stride * sizeof(double))
        memcpy(self.trial_scores, scores, n * sizeof(Score))
        self.unread, self.count, self.proposed, self.spent = n, 0, spent, spent
        if not self.whole or self.entries is not None:
            return self.size > 0
        cdef bint ended = self.search.learn(trials, scores, n, spent)
        self.size = self.search.size
        return ended

    def read(self):
        cdef Py_ssize_t i
        if self.unread == 0:
            return
        table = None if self.outputs is None else self.outputs.rows.table
        members = to_array(self.trials, self.unread, self.space.dim)
        for i, entry in enumerate(self.entries or ()):
            self.race.take(entry, members[i], self.trial_scores[i].value,
                           None if table is None else table[i])
        self.unread, self.entries = 0, None

    cpdef int learn_earlier(self, member, score) except -1:
        return self.search.learn_earlier(member, score)

    cpdef tuple propose_one(self):
        cdef Py_ssize_t own = self.search.note_size
        note = np.zeros(self.note_size)
        if (self.proposed >= self.search_end and 2 * self.spent < self.proposed
                and (self.race is None or self.outdated)):
            return None  # most of the search is still out
        if self.is_racing():
            if not (entries := self.hand_out(1)):
                return None
            note[own + RACE], note[own + ENTRY] = self.race.start, entries[0]
            trial = self.race.member(entries[0])
        elif (proposal := self.search.propose_one()) is None:
            return None
        else:
            trial, note[:own] = proposal
        self.proposed += 1
        return trial, note

    cpdef bint learn_one(self, trial, score, note, Py_ssize_t spent) except -1:
        cdef Py_ssize_t own = self.search.note_size
        cdef bint ended = False
        self.proposed, self.spent = max(self.proposed, spent), spent
        if note is None or note[own + RACE] == 0:
            ended = self.search.learn_one(trial, score, None if note is None else note[:own], spent)
            self.size = self.search.size
        elif self.race is not None and note[own + RACE] == self.race.start:
            row = None if self.outputs is None else self.outputs.rows.row_of(0)
            self.race.take(note[own + ENTRY], trial, score[1], row)
            ended = spent % self.capacity == 0
        return ended

    def verdict(self):
        """The winning point and its Verdict, or None if no race has measured a point yet."""
        undisturbed(self.read)
        found = None if self.race is None else self.race.verdict()
        return found and (self.points(found.member[None])[0], found)

    def salvage(self, arrays):
        """Keeps the last measurement of a run whose search has been restarted."""
        state = State(arrays, True).section("method.noisy.race")
        with contextlib.suppress(StateError):
            try:
                self.race = Race.saved(None, state, self.space, self.limits(), self.width())
            except StateError:
                self.race = Race.released(state, self.space, self.limits(), self.width())
        self.outdated = True

    cdef int persist_population(self, State state) except -1:
        self.search.persist_population(state)
        self.size = self.search.size
        return 0

    cpdef int persist(self, State state) except -1:
        self.read()
        self.search.persist(state)
        cdef State own = state.section("noisy")
        own.count("proposed", &self.proposed, 0, MOST)
        own.count("spent", &self.spent, 0, self.proposed)
        own.count("count", &self.count, 0, self.capacity)
        own.flag("outdated", &self.outdated)
        own.flag("whole", &self.whole)
        if own.integer("racing", self.race is not None, 0, 1):
            self.race = Race.saved(self.race, own.section("race"), self.space, self.limits(),
                                   self.width())
        if own.integer("entered", self.entries is not None, 0, self.race is not None):
            entries = own.array("entries", self.entries or np.zeros(self.count))
            self.entries = entries if not state.loading else entries.tolist()
        elif self.whole and self.count not in (0, self.search.batch_size()):
            raise StateError("the batch does not fit the search")
        self.wants_outputs = self.entries is not None or self.search.wants_outputs
        return 0
