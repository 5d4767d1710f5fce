"""Keeps every evaluation of a run."""

import time

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport NAN
from libc.string cimport memcpy

from pyde.engine._clock cimport now

cnp.import_array()

# Numbers to make room for at once. Memory that is never written costs nothing, but copying does.
cdef Py_ssize_t FIRST_ROOM = 1 << 23


@cython.final
cdef class Record:
    def __init__(self, Py_ssize_t dim, Py_ssize_t outputs, Py_ssize_t expected):
        self.dim = dim
        self.width = POINT + dim + outputs
        self.expected = min(expected, FIRST_ROOM // self.width)
        self.table = np.empty((0, self.width))
        self.epoch = time.time() - now()

    cdef int reserve(self, Py_ssize_t more) except -1 nogil:
        if self.count + more > self.capacity:
            with gil:
                room = max(self.count + more, 2 * self.count, self.expected)
                table = np.empty((room, self.width))
                table[:self.count] = self.table[:self.count]
                self.table, self.capacity = table, len(table)
                self.data = <double*>cnp.PyArray_DATA(table)
        return 0

    cdef double* add(self, const double* point, double value, double start,
                     double seconds) except NULL nogil:
        cdef Py_ssize_t k
        self.reserve(1)
        cdef double* row = self.data + self.count * self.width
        row[VALUE], row[START], row[SECONDS] = value, start, seconds
        memcpy(row + POINT, point, self.dim * sizeof(double))
        for k in range(POINT + self.dim, self.width):
            row[k] = NAN
        self.count += 1
        return row + POINT + self.dim

    def extend(self, rows):
        self.reserve(len(rows))
        self.table[self.count:self.count + len(rows)] = rows
        self.count += len(rows)

    def rows(self):
        """A view that cannot be written: value, start, seconds, point, outputs."""
        view = self.table[:self.count]
        view.flags.writeable = False
        return view
