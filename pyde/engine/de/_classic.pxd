from libc.stdint cimport int16_t, uint32_t

from pyde.engine._kernels cimport Variation
from pyde.engine._method cimport Population
from pyde.engine._scores cimport Score


cdef class Classic(Population):
    cdef double F_low, F_high, Cr
    cdef bint exponential, immediate, redraw, uses_best
    cdef Py_ssize_t donor_count

    cdef double F           # of this generation
    cdef Py_ssize_t cursor  # the target of the batch's first trial
    cdef Py_ssize_t best    # kept up to date only if `uses_best`

    # Columns of member numbers, with an entry for each trial, `pitch` apart.
    cdef uint32_t* columns
    cdef Py_ssize_t pitch
    cdef double* factors
    cdef int16_t* masks
    cdef Variation variation

    cdef uint32_t* column(self, Py_ssize_t role) noexcept nogil
    cdef void variation_of(self, double* trials, Py_ssize_t n) noexcept nogil
    cdef void mutation(self, Py_ssize_t n) noexcept nogil
    cdef void crossover(self, Py_ssize_t n) noexcept nogil
    cdef void reflection(self) noexcept nogil
    cdef void selection(self, Py_ssize_t first, const double* trials, const Score* scores,
                        Py_ssize_t n) noexcept nogil
    cdef void redraw_outside(self, double* trials, Py_ssize_t n) noexcept nogil
