from libc.stdint cimport uint32_t

from pyde.engine.de._shrinking cimport Shrinking


cdef enum:
    CELLS = 5


cdef class LShade(Shrinking):
    cdef double greed  # p
    cdef double archive_rate
    cdef Py_ssize_t archived  # replaced parents, in the rows after the `capacity` members

    # The memory of F and Cr that did well. A negative cell gives Cr = 0.
    cdef Py_ssize_t next_cell
    cdef double memory_F[CELLS]
    cdef double memory_Cr[CELLS]

    # How many of the best members x_pbest is drawn from.
    cdef uint32_t pool(self) noexcept nogil
    cdef void draw_parameters(self) noexcept nogil
    cdef void draw_donors(self) noexcept nogil
    cdef void archive(self, const double* parent) noexcept nogil
    cdef void remember(self, double F, double Cr) noexcept nogil
    cdef void shrink(self, Py_ssize_t size) noexcept nogil
