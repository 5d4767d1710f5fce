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
