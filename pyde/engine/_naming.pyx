"""Turns points into dicts, for a problem whose variables have names."""

import numpy as np

cimport cython
from cpython.dict cimport PyDict_Next
from cpython.long cimport PyLong_FromDouble
from cpython.tuple cimport PyTuple_GET_ITEM

cdef extern from *:
    """
    /* A float that only its dict holds can take a new value, as the interpreter's own do. */
    static int pyde_overwrite(PyObject *number, double value)
    {
        if (!PyFloat_CheckExact(number) || Py_REFCNT(number) != 1)
            return 0;
        ((PyFloatObject *)number)->ob_fval = value;
        return 1;
    }
    """
    bint overwrite "pyde_overwrite" (PyObject* number, double value)
    Py_ssize_t references "Py_REFCNT" (PyObject* thing)


@cython.final
cdef class Naming:
    def __init__(self, names, kinds):
        self.names, self.kinds = tuple(names), tuple(kinds)
        self.blank = dict.fromkeys(self.names)
        if not len(self.blank) == len(self.names) == len(self.kinds):
            raise ValueError("each variable needs its own name, and a kind")

    def __reduce__(self):
        return Naming, (self.names, self.kinds)

    cdef dict params(self, const double* point):
        cdef dict params = self.blank.copy()  # quicker than growing a new one
        cdef Py_ssize_t j
        for j in range(len(self.names)):
            params[self.names[j]] = self.value(j, point[j])
        return params

    cdef object value(self, Py_ssize_t j, double x):
        kind = self.kinds[j]
        return x if kind is float else PyLong_FromDouble(x) if kind is int else kind[x]

    cdef bint refill(self, PyObject* params, const double* point) except -1:
        cdef Py_ssize_t place = 0, j = 0
        cdef PyObject* name
        cdef PyObject* old
        cdef bint is_real
        if references(params) != 1 or len(<dict>params) != len(self.names):
            return False
        while PyDict_Next(<object>params, &place, &name, &old):
            if name != PyTuple_GET_ITEM(self.names, j):
                return False
            is_real = PyTuple_GET_ITEM(self.kinds, j) == <PyObject*>float
            if not (is_real and overwrite(old, point[j])):
                (<dict>params)[<object>name] = self.value(j, point[j])
            j += 1
        return True

    def __call__(self, point):
        cdef const double[::1] x = np.ascontiguousarray(point, float).reshape(len(self.names))
        return self.params(&x[0])

    def columns(self, points):
        """For rows of points, a dict of arrays."""
        return {
            name: _column(kind, numbers)
            for name, kind, numbers in zip(self.names, self.kinds, points.T.copy())
        }


def _column(kind, numbers):
    if kind is float or kind is int:
        return numbers if kind is float else numbers.astype(np.int64)
    options = [kind[number] for number in numbers.tolist()]
    types = {type(option) for option in kind.values()}
    if len(types) == 1 and types <= {str, int, float, bool}:
        return np.array(options)
    return np.fromiter(options, object, len(options))
