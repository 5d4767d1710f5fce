from pyde.engine.de._shrinking cimport Shrinking


cdef enum:
    MOST_CELLS = 6


cdef class LShade(Shrinking):
    cdef double archive_rate
    cdef Py_ssize_t archived  # replaced parents, in the rows after the `capacity` members

    # The memory of F and Cr that did well. A terminal cell gives Cr = 0.
    cdef Py_ssize_t cells, next_cell
    cdef double memory_F[MOST_CELLS]
    cdef double memory_Cr[MOST_CELLS]
    cdef bint terminal[MOST_CELLS]

    cdef double greed(self) noexcept nogil
    cdef void draw_parameters(self) noexcept nogil
    cdef void draw_donors(self) noexcept nogil
    cdef void archive(self, const double* parent) noexcept nogil
    cdef void remember(self, double F, double Cr) noexcept nogil
    cdef void shrink(self, Py_ssize_t size) noexcept nogil
