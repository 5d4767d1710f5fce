cdef enum:
    VALUE, START, SECONDS
    POINT  # and after its coordinates, the outputs that have limits


cdef class Record:
    # A row for each evaluation, in the order of their results. A row never changes.
    cdef readonly Py_ssize_t dim, width, count
    cdef Py_ssize_t capacity, expected
    cdef object table
    cdef double* data
    cdef double epoch  # the time since 1970 at which the loop's clock read 0

    cdef int reserve(self, Py_ssize_t more) except -1 nogil
    # Adds a row, with NaN for its outputs, and returns where those go.
    cdef double* add(self, const double* point, double value, double start,
                     double seconds) except NULL nogil
