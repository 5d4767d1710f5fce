"""The interface between the engine and whatever it minimises."""

cimport cython
cimport numpy as cnp

from pyde.engine._kernels cimport stride_of
from pyde.engine._memory cimport Arena, copy_rows

from pyde._base.forms import tabulate

cnp.import_array()

cdef enum:
    KEPT = 16384  # a workspace for at most this many coordinates is kept for the next call


@cython.final
cdef class Workspace(Arena):
    """The buffers for evaluating an array of points."""

    cdef Py_ssize_t capacity
    cdef double* points
    cdef uint32_t* rows
    cdef double* scratch

    def __init__(self, Objective objective, Py_ssize_t capacity):
        self.capacity = capacity
        self.points = self.reals(capacity * stride_of(objective.dim))
        self.rows = <uint32_t*>self.take(capacity, sizeof(uint32_t))
        self.scratch = self.reals(objective.scratch_size)


cdef class Objective:
    def __cinit__(self):
        self.patience = 1

    cdef int evaluate(self, const Batch* batch) except -1 nogil:
        with gil:
            raise NotImplementedError

    def evaluate_rows(self, points, rows, uint64_t first, uint64_t noise_key, progress=None):
        """The values of (n, dim) points, which are numbers first + rows of their run.

        With outputs, each point has a row that starts with its value. If the objective raises,
        the number of points that it had finished is added to the list `progress`.
        """
        points = cnp.PyArray_FROMANY(points, cnp.NPY_DOUBLE, 2, 2, cnp.NPY_ARRAY_IN_ARRAY)
        if points.shape[1] != self.dim:
            raise ValueError(f"expected shape (n, {self.dim}), got {points.shape}")
        return self.evaluate_array(points, rows, first, noise_key, progress)

    cdef object evaluate_array(self, points, rows, uint64_t first, uint64_t noise_key,
                               list progress=None):
        cdef cnp.npy_intp n = cnp.PyArray_DIM(<cnp.ndarray>points, 0), i
        cdef cnp.ndarray values = cnp.PyArray_EMPTY(1, &n, cnp.NPY_DOUBLE, 0)
        # Taken off the shelf for the call, so that another thread cannot use it too.
        cdef Workspace workspace = <Workspace>self.spare_workspace
        self.spare_workspace = None
        if workspace is None or workspace.capacity < n:
            workspace = Workspace(self, n)
        copy_rows(workspace.points, stride_of(self.dim),
                  <double*>cnp.PyArray_DATA(<cnp.ndarray>points), self.dim, n, self.dim)
        for i in range(n):
            workspace.rows[i] = i if rows is None else rows[i]

        cdef Py_ssize_t finished = 0
        cdef Batch batch = Batch(workspace.points, <double*>cnp.PyArray_DATA(values), n, noise_key,
                                 first, workspace.rows, workspace.scratch, &finished, NULL)
        if self.has_outputs:
            outputs = []
            batch.outputs = <PyObject*>outputs
        if self.needs_gil or n <= self.trifle:
            try:
                self.evaluate(&batch)
            except BaseException:
                if progress is not None:
                    progress.append(finished)
                raise
        else:
            with nogil:
                self.evaluate(&batch)
        if workspace.capacity * self.dim <= KEPT:
            self.spare_workspace = workspace
        return tabulate(values, outputs) if self.has_outputs else values
