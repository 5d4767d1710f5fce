from pyde.engine._memory cimport Arena
from pyde.engine._objective cimport Batch


cdef enum:
    # Points evaluated together: few enough for a block and a matrix to stay in the L1 cache.
    BLOCK = 30


cdef class Formula:
    # A function of the suite, or a part of one, without its bias. It never changes once built.
    cdef Arena arena
    cdef readonly Py_ssize_t dim
    cdef bint needs_no_padding

    # Evaluates at most BLOCK points. Their values, unlike an Objective's, are followed by slack.
    cdef void evaluate(self, const Batch* block) noexcept nogil


# The doubles of scratch that a formula may use.
cdef Py_ssize_t scratch_size(Py_ssize_t dim) noexcept nogil
