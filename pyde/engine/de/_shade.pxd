from libc.stdint cimport uint32_t

from pyde.engine._scores cimport Score
from pyde.engine.de._shrinking cimport Shrinking


cdef enum:
    CELLS = 5


# Sums over a generation's winners, each weighted by its gain as a share of the largest.
ctypedef struct Successes:
    double largest, F, F_squared, Cr, Cr_squared


cdef class LShade(Shrinking):
    cdef double greed  # p
    cdef double archive_rate
    cdef Py_ssize_t archived  # replaced parents, in the rows after the `capacity` members

    # The memory of F and Cr that did well. A negative cell gives Cr = 0.
    cdef Py_ssize_t next_cell
    cdef double memory_F[CELLS]
    cdef double memory_Cr[CELLS]
    cdef Successes successes

    # In a concurrent run: the next target, and the points of the run so far.
    cdef Py_ssize_t cursor, spent
    cdef bint drawn  # this generation's donors and parameters

    # How many of the best members x_pbest is drawn from.
    cdef uint32_t pool(self) noexcept nogil
    cdef void draw_parameters(self) noexcept nogil
    # Puts so many of the best members first in `order`.
    cdef void find_leaders(self, Py_ssize_t count) noexcept nogil
    cdef void draw_donors(self) noexcept nogil
    cdef void select(self, Py_ssize_t i, const double* trial, Score score, double F,
                     double Cr) noexcept nogil
    cdef void adapt(self) noexcept nogil
    cdef void archive(self, const double* parent) noexcept nogil
    cdef void remember(self, double F, double Cr) noexcept nogil
    cdef void shrink(self, Py_ssize_t size) noexcept nogil
