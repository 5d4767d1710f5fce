"""Turns points into dicts, for a problem whose variables have names."""

import numpy as np

cimport cython
from cpython.long cimport PyLong_FromDouble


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
            kind = self.kinds[j]
            params[self.names[j]] = (
                point[j] if kind is float else
                PyLong_FromDouble(point[j]) if kind is int else kind[point[j]]
            )
        return params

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
