"""Runs any method on most of the budget, and then a race among what it has found."""

import numpy as np

cimport cython
from libc.string cimport memcpy

from pyde.engine._memory cimport Arena, from_array, to_array
from pyde.engine._method cimport Method
from pyde.engine._scores cimport Score
from pyde.engine._state cimport MOST, State

from pyde._base.signals import undisturbed
from pyde.engine._state import StateError
from pyde.engine.noise._candidates import Archive
from pyde.engine.noise._race import Race

SEARCH_SHARE = 0.8
RACE_SHARE = 0.5  # of the rest. What is left then measures the winner.

cdef enum:
    # The end of a note: the first trial of its race or 0, and its entry in that race.
    RACE, ENTRY, EXTRA


def search_budget(budget):
    return max(int(SEARCH_SHARE * budget), 1)


@cython.final
cdef class Noisy(Method):
    """Its members are those of the search."""

    cdef Method search
    cdef object draws, race
    cdef Py_ssize_t budget, search_end, race_length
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

    def __init__(self, Method search not None, Py_ssize_t budget):
        super().__init__(search.space, search.capacity, 0)
        self.search = search
        self.members, self.scores = search.members, search.scores
        self.note_size = search.note_size + EXTRA
        self.archive = search.archive
        self.trials = self.arena.reals(self.capacity * self.space.stride)
        self.trial_scores = <Score*>self.arena.take(self.capacity, sizeof(Score))
        self.budget, self.search_end = budget, search_budget(budget)
        self.race_length = int(RACE_SHARE * (budget - self.search_end))

    def keep_up(self, double share):
        """So much of the time limit has passed, and the stages get the same shares of that."""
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
        self.draws, self.race, self.entries = Archive(self.space), None, None
        self.size = self.count = self.unread = 0
        return self.search.reset()

    cdef Py_ssize_t batch_size(self) noexcept nogil:
        return self.count or self.search.batch_size()

    cdef bint is_racing(self) except -1:
        if self.proposed < self.search_end:
            self.outdated = True
            return False
        if self.race is None or self.outdated:
            length = min(self.race_length, int(RACE_SHARE * max(self.budget - self.proposed, 0)))
            entrants = self.draws.candidates(Race.places(length), self.race)
            if len(entrants) == 0:  # nothing has had a value yet
                return False
            self.race, self.outdated = Race(entrants, self.outputs, self.proposed, length), False
        return True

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
            self.whole = not 0 < self.search_end - self.proposed < self.count
            if not self.whole:
                self.count = self.search_end - self.proposed
        self.proposed += self.count
        return self.count

    def get_ready(self):
        self.read()
        if self.is_racing():
            self.entries = self.race.hand_out(min(self.capacity, self.budget - self.proposed))

    cdef int fetch(self, double* trial, entry) except -1:
        return from_array(trial, self.race.member(entry), 1, self.space.dim)

    cdef bint learn(self, const double* trials, const Score* scores, Py_ssize_t n,
                    Py_ssize_t spent) noexcept nogil:
        memcpy(self.trials, trials, n * self.space.stride * sizeof(double))
        memcpy(self.trial_scores, scores, n * sizeof(Score))
        self.unread, self.count, self.proposed = n, 0, spent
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
        scores = np.array([(self.trial_scores[i].violation, self.trial_scores[i].value)
                           for i in range(self.unread)])
        if self.entries is None:
            self.draws.add(members, scores)
        else:
            for i, entry in enumerate(self.entries):
                self.race.take(entry, members[i], scores[i, 1], None if table is None else table[i])
        self.unread, self.entries = 0, None

    cpdef int learn_earlier(self, member, score) except -1:
        self.draws.add(member[None], [score])
        return self.search.learn_earlier(member, score)

    cpdef tuple propose_one(self):
        cdef Py_ssize_t own = self.search.note_size
        note = np.zeros(self.note_size)
        if self.is_racing():
            entry, = self.race.hand_out(1)
            note[own + RACE], note[own + ENTRY] = self.race.start, entry
            trial = self.race.member(entry)
        elif (proposal := self.search.propose_one()) is None:
            return None
        else:
            trial, note[:own] = proposal
        self.proposed += 1
        return trial, note

    cpdef bint learn_one(self, trial, score, note, Py_ssize_t spent) except -1:
        cdef Py_ssize_t own = self.search.note_size
        cdef bint ended = False
        self.proposed = max(self.proposed, spent)
        if note is None or note[own + RACE] == 0:
            self.draws.add(trial[None], [score])
            ended = self.search.learn_one(trial, score, None if note is None else note[:own], spent)
            self.size = self.search.size
        elif self.race is not None and note[own + RACE] == self.race.start:
            row = None if self.outputs is None else self.outputs.rows.row_of(0)
            self.race.take(note[own + ENTRY], trial, score[1], row)
            ended = spent % self.capacity == 0
        return ended

    def verdict(self):
        """The winning point, the means of its value and outputs, that value's standard error and
        its number of draws; or None if no race has measured a point yet."""
        undisturbed(self.read)
        found = None if self.race is None else self.race.verdict()
        if found is None:
            return None
        cdef Arena scratch = Arena()
        return self.space.points(scratch.batch(found[0]), 1)[0], *found[1:]

    cdef int persist_population(self, State state) except -1:
        self.search.persist_population(state)
        self.size = self.search.size
        return 0

    cpdef int persist(self, State state) except -1:
        self.read()
        self.search.persist(state)
        cdef State own = state.section("noisy")
        own.count("proposed", &self.proposed, 0, MOST)
        own.count("count", &self.count, 0, self.capacity)
        own.flag("outdated", &self.outdated)
        own.flag("whole", &self.whole)
        self.draws.persist(own.section("archive"))
        if own.integer("racing", self.race is not None, 0, 1):
            self.race = Race.saved(self.race, own.section("race"), self.space, self.outputs)
        if own.integer("entered", self.entries is not None, 0, self.race is not None):
            entries = own.array("entries", self.entries or np.zeros(self.count))
            self.entries = entries if not state.loading else entries.tolist()
        elif self.whole and self.count not in (0, self.search.batch_size()):
            raise StateError("the batch does not fit the search")
        self.wants_outputs = self.entries is not None or self.search.wants_outputs
        return 0
