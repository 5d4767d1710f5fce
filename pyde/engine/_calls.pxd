cimport numpy as cnp
from cpython.object cimport PyObject


cdef class Naming:
    cdef readonly tuple names
    # For each variable: float, int, or a dict from the number in a point to its option.
    cdef readonly tuple kinds
    cdef dict blank

    cdef dict params(self, const double* point)
    cdef object value(self, Py_ssize_t j, double x)
    # Turns a dict from `params` into that of another point, unless anything else can see it or has
    # changed its keys. The caller holds one reference. Returns whether it did.
    cdef bint refill(self, PyObject* params, const double* point) except -1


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


# An argument `x` of shape (dim,) or (n, dim), as a contiguous array of doubles.
cdef inline cnp.ndarray as_points(x, Py_ssize_t dim):
    if (cnp.PyArray_CheckExact(x) and cnp.PyArray_TYPE(<cnp.ndarray>x) == cnp.NPY_DOUBLE
            and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>x) and has_points(<cnp.ndarray>x, dim)):
        return <cnp.ndarray>x
    return converted_points(x, dim)


cdef inline bint has_points(cnp.ndarray x, Py_ssize_t dim) noexcept:
    return 1 <= x.ndim <= 2 and x.shape[x.ndim - 1] == dim


cdef cnp.ndarray converted_points(x, Py_ssize_t dim)
