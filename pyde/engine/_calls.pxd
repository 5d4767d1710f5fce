from pyde.engine._naming cimport Naming


cdef class Caller:
    # Calls a Python function with a point, which it may keep or overwrite.
    cdef object func
    cdef tuple args
    cdef Py_ssize_t dim
    cdef Naming naming  # None if it takes an array
    cdef object spare   # the last argument, to be used again if nothing else holds it

    cdef object call(self, const double* point)


# Copies what a function returned, if that is `count` plain floats: alone, in a list or tuple, or
# in a vector. Returns whether it was.
cdef bint copy_numbers(double* out, returned, Py_ssize_t count) noexcept
# How many numbers a plain vector of floats has; -1 for anything else.
cdef Py_ssize_t vector_size(returned) noexcept
