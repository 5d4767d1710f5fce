cdef class Arena:
    # Owns buffers until it is collected. Each is zeroed, aligned to a cache line, and followed
    # by the slack that the kernels need.
    cdef void* last

    cdef void* take(self, Py_ssize_t count, size_t item_size) except NULL
    cdef double* reals(self, Py_ssize_t count) except NULL
    # A batch that holds a copy of the rows of an array (or of one row).
    cdef double* batch(self, rows) except NULL


# Between a batch and an (n, dim) array.
cdef object to_array(const double* batch, Py_ssize_t n, Py_ssize_t dim)
# Between one member and a vector of `dim` numbers; and likewise n rows. Lengths are checked.
cdef object to_vector(const double* member, Py_ssize_t dim)
cdef int from_array(double* batch, rows, Py_ssize_t n, Py_ssize_t dim) except -1
# Between n pairs of doubles, such as scores, and an (n, 2) array.
cdef object to_pairs(const void* pairs, Py_ssize_t n)
cdef int from_pairs(void* pairs, rows, Py_ssize_t n) except -1
cdef void copy_rows(double* out, Py_ssize_t out_stride, const double* rows, Py_ssize_t stride,
                    Py_ssize_t n, Py_ssize_t dim) noexcept nogil
