from cpython.object cimport PyObject
from libc.stdint cimport uint32_t, uint64_t


ctypedef struct Batch:
    const double* points  # `count` rows, each padded to stride_of(dim), then the kernels' slack
    double* values        # where their values go
    Py_ssize_t count
    # Point i is number first + rows[i] of its run. With the run's key, that fixes its noise.
    uint64_t noise_key
    uint64_t first
    const uint32_t* rows
    double* scratch       # `scratch_size` doubles that no other thread is using
    # An objective that raises part-way may note here how many values it had written.
    Py_ssize_t* finished
    # If the objective has outputs: a list, to which it adds arrays of one row for each point.
    # One that is read-only is known to have no masked residual.
    PyObject* outputs


cdef class Objective:
    # What the engine minimises. `evaluate` changes nothing but the batch's values and scratch,
    # so threads can share an objective.
    cdef readonly Py_ssize_t dim
    cdef readonly bint needs_gil    # it calls Python, so releasing the GIL would only cost time
    cdef readonly bint whole_batch  # it must be given all of a generation at once
    cdef readonly bint has_outputs
    cdef Py_ssize_t scratch_size
    # The most points to evaluate between looks at the clock, however fast they have been.
    cdef Py_ssize_t patience
    # Up to this many points take too little time for releasing the GIL to pay.
    cdef Py_ssize_t trifle
    cdef object spare_workspace

    cdef int evaluate(self, const Batch* batch) except -1 nogil
    # For a checked, C-contiguous (n, dim) array of doubles. `rows` may be None: 0, 1, 2, ...
    cdef object evaluate_array(self, points, rows, uint64_t first, uint64_t noise_key,
                               list progress=*)
