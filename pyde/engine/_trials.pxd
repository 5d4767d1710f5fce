cimport cython
from cpython.object cimport PyObject
from libc.math cimport NAN
from libc.stdint cimport uint32_t

from pyde.engine._memory cimport Arena
from pyde.engine._outputs cimport OutputRows
from pyde.engine._scores cimport Score
from pyde.engine._space cimport Space
from pyde.engine._state cimport State
from pyde.engine.screen._screen cimport Screen


ctypedef struct Arrivals:
    # Results for some trials of a batch.
    Py_ssize_t count
    const uint32_t* rows
    const double* points  # as they were evaluated, for the record
    const double* values
    PyObject* outputs     # if there are any, a list of arrays that hold a row for each between them
    double start, seconds  # of the first call; the others follow it
    bint earlier          # they were not paid for from this run's budget
    Py_ssize_t accepted   # set by `accept`, also if it raises


@cython.final
cdef class Trials(Arena):
    # The batch in progress, if `count` is not 0. Its scores mean something once it is `screened`.
    cdef Space space
    cdef Py_ssize_t capacity, count
    cdef bint screened
    cdef double* members
    cdef Score* scores
    cdef OutputRows outputs  # or None
    cdef Py_ssize_t handed   # the rows before this one have been asked for

    # Its open trials within the budget: their rows, their points, and the next to evaluate.
    cdef uint32_t* queue
    cdef Py_ssize_t queued, cursor
    cdef Py_ssize_t in_order  # so many at its head are 0, 1, 2, ...
    cdef const double* points
    cdef double* decoded
    cdef double* spare  # room for one more point

    # Scores the infeasible trials, and marks the others OPEN. `screen` may be None.
    cdef int apply(self, Screen screen, bint beside_outputs) except -1 nogil
    # Queues the open ones among the first n. In a `fresh` batch every trial is open.
    cdef void enqueue(self, Py_ssize_t n, bint fresh) noexcept nogil
    cdef inline void clear(self) noexcept nogil:
        self.count = self.queued = self.cursor = self.handed = 0
        self.screened = False
    # The numbers and points of a stretch of the queue, where the batch starts at `number`.
    cdef tuple listed(self, Py_ssize_t first, Py_ssize_t last, Py_ssize_t number)
    # Likewise for up to n that were not handed out before; with a negative n, for all that wait.
    cdef tuple hand_out(self, Py_ssize_t n, Py_ssize_t number)
    cdef Py_ssize_t first_unasked(self) noexcept
    # For the trials at the head of the queue, with a count of 0 and no times.
    cdef inline Arrivals next_arrivals(self, const double* values,
                                       PyObject* outputs) noexcept nogil:
        return Arrivals(0, self.queue + self.cursor,
                        self.points + self.cursor * self.space.point_stride, values, outputs, NAN,
                        NAN, False, 0)
    cdef int persist(self, State state, Py_ssize_t width) except -1
