"""The loop for a concurrent run, in which trials go out and come back one by one.

Each is a batch of one, which is set aside between its screening and its scoring. So the counting,
the stopping and the best point are those of any other run. A method may run Python code at any
step, which Ctrl-C must not leave half done.
"""

from functools import partial

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport NAN
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from pyde.engine._known cimport Known
from pyde.engine._loop cimport OPEN, RUNNING, TARGET, Engine, as_table
from pyde.engine._method cimport Method
from pyde.engine._scores cimport Score, better
from pyde.engine._state cimport MOST, State

from pyde._base.signals import undisturbed

cnp.import_array()

# After so many infeasible trials in a row, the caller gets a chance to look at the clock.
cdef Py_ssize_t MOST_REFUSED = 1000


@cython.final
cdef class Flow(Engine):
    cdef readonly Py_ssize_t concurrency
    cdef Py_ssize_t issued  # the number of the next trial

    # The trials that are out, in no order, and room for one more.
    cdef readonly Py_ssize_t out
    cdef Py_ssize_t room
    cdef int64_t* numbers
    cdef double* members
    cdef double* notes
    cdef dict slots   # by number
    cdef bint drawn   # that one more has been proposed, and a constraint raised on it

    def __init__(self, Method method not None, key, *, Py_ssize_t concurrency, **options):
        method.concurrent = True
        super().__init__(method, key, **options)
        self.concurrency = concurrency
        self.slots = {}

    cdef int make_room(self, Py_ssize_t count) except -1:
        if count <= self.room:
            return 0
        cdef Py_ssize_t room = 2 * count, stride = self.space.stride, size = self.method.note_size
        cdef int64_t* numbers = <int64_t*>self.arena.take(room, sizeof(int64_t))
        cdef double* members = self.arena.reals(room * stride)
        cdef double* notes = self.arena.reals(room * size)
        if self.room > 0:
            memcpy(numbers, self.numbers, self.room * sizeof(int64_t))
            memcpy(members, self.members, self.room * stride * sizeof(double))
            memcpy(notes, self.notes, self.room * size * sizeof(double))
        self.numbers, self.members, self.notes, self.room = numbers, members, notes, room
        return 0

    def run(self, objective, seconds, watch=None):
        raise TypeError("a concurrent run is asked and told")

    def ask(self, Py_ssize_t n=-1):
        """Up to n new trials. Without n, enough to fill the concurrency, and all that are out."""
        return undisturbed(partial(self.issue_many, n))

    def tell(self, numbers, values, times=None):
        """A value counts even if the run has stopped."""
        undisturbed(partial(self.take_back, numbers, values, times))

    def meet(self, points, values, violations):
        undisturbed(partial(Engine.meet, self, points, values, violations))

    def issue_many(self, Py_ssize_t n):
        cdef Py_ssize_t first = self.out, refused = 0, before
        cdef Py_ssize_t goal = self.concurrency if n < 0 else first + min(n, MOST)
        while (self.out < goal and self.state == RUNNING and self.spent + self.out < self.budget
               and refused < MOST_REFUSED):
            before = self.out
            if not self.issue():
                break
            refused = 0 if self.out > before else refused + 1
        return self.listed(0 if n < 0 else first, self.out)

    cdef bint issue(self) except -1:
        self.make_room(self.out + 1)
        cdef Py_ssize_t stride = self.space.stride
        cdef double* member = self.members + self.out * stride
        cdef double* note = self.notes + self.out * self.method.note_size
        if not self.drawn:
            memset(note, 0, self.method.note_size * sizeof(double))
            if not self.method.propose_one(self.trials, note):
                return False
            if self.issued < self.start_count:
                self.space.enter(self.trials, self.start + self.issued * self.space.point_stride)
            memcpy(member, self.trials, stride * sizeof(double))
        memcpy(self.trials, member, stride * sizeof(double))
        self.count, self.drawn = 1, True
        try:
            self.apply_screen()
        finally:
            self.count, self.screened = 0, False
        self.drawn = False
        self.issued += 1
        if self.scores[0].violation != OPEN:
            return self.close(note)
        memcpy(member, self.trials, stride * sizeof(double))
        self.numbers[self.out] = self.issued - 1
        self.slots[self.issued - 1] = self.out
        self.out += 1
        self.method.sent(member)
        return True

    cpdef object is_running(self):
        return self.state == RUNNING

    def pending(self):
        return self.listed(0, self.out)

    cdef tuple listed(self, Py_ssize_t first, Py_ssize_t last):
        cdef cnp.ndarray numbers = np.empty(last - first, np.int64)
        if last == first:
            return numbers, np.empty((0, self.space.point_dim))
        memcpy(cnp.PyArray_DATA(numbers), self.numbers + first, (last - first) * sizeof(int64_t))
        return numbers, self.space.points(self.members + first * self.space.stride, last - first)

    def take_back(self, numbers, values, times):
        cdef cnp.ndarray table = as_table(values, len(numbers))
        cdef Py_ssize_t width = cnp.PyArray_SIZE(table) // max(len(numbers), 1), k, slot
        cdef double start = NAN, seconds = NAN
        for k, number in enumerate(np.asarray(numbers).tolist()):
            if number not in self.slots:
                raise ValueError(f"trial {number} is not waiting for a value")
            if times is not None:
                start, seconds = times[k]
            slot = self.slots[number]
            memcpy(self.trials, self.members + slot * self.space.stride,
                   self.space.stride * sizeof(double))
            if self.outputs is not None:
                self.outputs.open_batch(0)
            self.score_row(0, <double*>cnp.PyArray_DATA(table) + k * width, width - 1, start,
                           seconds)
            try:
                self.close(self.notes + slot * self.method.note_size)
            finally:
                del self.slots[number]
                self.out -= 1
                if slot < self.out:
                    self.move(self.out, slot)
                    self.slots[self.numbers[slot]] = slot
                if self.drawn:
                    self.move(self.out + 1, self.out)

    cdef void move(self, Py_ssize_t source, Py_ssize_t slot) noexcept:
        cdef Py_ssize_t stride = self.space.stride, size = self.method.note_size
        self.numbers[slot] = self.numbers[source]
        memcpy(self.members + slot * stride, self.members + source * stride, stride * 8)
        memcpy(self.notes + slot * size, self.notes + source * size, size * 8)

    cdef bint close(self, const double* note) except -1:
        """Ends the batch of one, whose trial has its score."""
        self.count, self.screened = 1, True
        self.account()
        self.nit += self.method.learn_one(self.trials, self.scores[0], note, self.spent)
        self.after_learning()
        self.judge_again()
        return True

    cdef void judge_again(self) noexcept:
        """A late result does not start a run again."""
        cdef int state = self.judge()
        if self.state == RUNNING or state == TARGET:
            self.state = state

    cdef int admit(self, const double* member, Score score) except -1:
        if self.outputs is not None:
            self.outputs.open_batch(0)
        self.method.learn_one(member, score, NULL, self.spent)
        self.judge_again()
        return 0

    cdef int restart_from(self, Known known) except -1:
        cdef Py_ssize_t stride = self.space.stride, k
        cdef const double[::1] guest
        for k in range(known.count):
            if self.spent + self.met == 0 and k == 0 or better(known.scores[k], self.best):
                self.best = known.scores[k]  # from a batch that was still open
                memcpy(self.best_member, known.members + k * stride, stride * sizeof(double))
                if self.outputs is not None:
                    self.outputs.best = self.outputs.top
        self.spent = self.issued = known.paid
        for k in range(known.count):
            self.admit(known.members + k * stride, known.scores[k])
        for guest in self.guests:
            self.admit(&guest[0], (<Score*>&guest[stride])[0])
        self.guests, self.guest_count = [], 0
        return 0

    cdef int persist(self, State state) except -1:
        Engine.persist(self, state)
        cdef State out = state.section("out")
        cdef Py_ssize_t k
        state.count("issued", &self.issued, 0, MOST)
        out.count("count", &self.out, 0, out.length("numbers") if state.loading else MOST)
        out.flag("drawn", &self.drawn)
        self.make_room(self.out + 1)
        out.transfer("numbers", self.numbers, self.out, np.int64)
        out.members("members", self.space, self.members, self.out + self.drawn)
        out.reals("notes", self.notes, (self.out + self.drawn) * self.method.note_size)
        if state.loading:
            self.slots = {self.numbers[k]: k for k in range(self.out)}
            if (len(self.slots) < self.out or self.count > 0
                    or not all([0 <= number < self.issued for number in self.slots])):
                raise ValueError("the trials that are out do not fit the run")
            for k in range(self.out):
                self.method.sent(self.members + k * self.space.stride)
        return 0
