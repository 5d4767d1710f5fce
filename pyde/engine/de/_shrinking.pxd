from libc.stdint cimport int16_t, uint32_t

from pyde.engine._kernels cimport Variation
from pyde.engine._method cimport Method


cdef enum:
    SMALLEST = 4


cdef class Shrinking(Method):
    # A DE whose population shrinks linearly to SMALLEST over its span of the budget, and whose
    # trials are  x + Fw (x_pbest - x) + F (x_r1 - x_r2),  each with its own F and Cr.
    cdef Py_ssize_t initial, start, end
    cdef double progress  # the share of the span that is spent

    # For each trial.
    cdef uint32_t* target
    cdef uint32_t* pbest
    cdef uint32_t* r1
    cdef uint32_t* r2
    cdef double* F
    cdef double* Fw
    cdef double* Cr
    cdef int16_t* masks
    cdef Variation variation

    cdef uint32_t* order  # room to rank twice the capacity

    # Starts afresh with `size` members, to run from `start` points spent until `end`.
    cdef void begin(self, Py_ssize_t size, Py_ssize_t start, Py_ssize_t end) noexcept nogil
    # Notes the progress, and returns the size that the population should now have.
    cdef Py_ssize_t planned_size(self, Py_ssize_t spent) noexcept nogil
    # The trials for n targets in a row.
    cdef void build(self, double* trials, Py_ssize_t first, Py_ssize_t n) noexcept nogil
    cdef void copy_row(self, Py_ssize_t row, const double* member) noexcept nogil
