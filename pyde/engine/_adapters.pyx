"""Users' functions as objectives: scalar Python, vectorised Python and compiled."""

cimport cython
cimport numpy as cnp
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from cpython.object cimport PyObject
from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetName, PyCapsule_GetPointer
from libc.stdint cimport uintptr_t
from libc.string cimport memcpy

from pyde.engine._kernels cimport stride_of
from pyde.engine._memory cimport to_array
from pyde.engine._naming cimport Naming
from pyde.engine._objective cimport Batch, Objective

from pyde._base.values import as_value, as_values

cnp.import_array()

cdef extern from *:
    """
    /* Whether nothing else can see `x`, and it is still the plain vector that was made. */
    static int pyde_reusable(PyObject *x, npy_intp dim)
    {
        PyArrayObject *array = (PyArrayObject *)x;
        PyObject *weak = *(PyObject **)((char *)x + Py_TYPE(x)->tp_weaklistoffset);
        return Py_REFCNT(x) == 1 && weak == NULL && PyArray_NDIM(array) == 1
            && PyArray_DIM(array, 0) == dim && PyArray_TYPE(array) == NPY_DOUBLE
            && PyArray_ISCARRAY(array) && PyArray_CHKFLAGS(array, NPY_ARRAY_OWNDATA);
    }
    """
    bint reusable "pyde_reusable" (object x, cnp.npy_intp dim)

ctypedef double (*Plain)(int n, double* x) noexcept nogil
ctypedef double (*WithData)(int n, double* x, void* data) noexcept nogil


cdef class PythonObjective(Objective):
    cdef readonly object func
    cdef readonly tuple args
    cdef object form  # None if it returns a value alone
    cdef Naming naming  # None if it takes arrays

    def __init__(self, func, tuple args not None, Py_ssize_t dim, form=None,
                 Naming naming=None):
        self.form, self.naming = form, naming
        self.has_outputs = form is not None
        self.func = func
        self.args = args
        self.dim = dim
        self.needs_gil = True

    def __reduce__(self):
        return type(self), (self.func, self.args, self.dim, self.form, self.naming)


@cython.final
cdef class Scalar(PythonObjective):
    """func(x, *args) -> a number. It may keep or overwrite x."""

    cdef object spare

    def __cinit__(self):
        self.patience = 16

    cdef int evaluate(self, const Batch* batch) except -1 nogil:
        cdef Py_ssize_t i
        with gil:
            for i in range(batch.count):
                batch.finished[0] = i
                self.call(batch.points + i * stride_of(self.dim), batch.values + i, batch.outputs)
        return 0

    cdef int call(self, const double* point, double* value, PyObject* outputs) except -1:
        cdef cnp.npy_intp dim = self.dim
        if self.naming is None:
            # Taken off the shelf for the call, so that another thread cannot be handed it too.
            x = self.spare
            self.spare = None
            if x is None:
                x = cnp.PyArray_EMPTY(1, &dim, cnp.NPY_DOUBLE, 0)
            memcpy(cnp.PyArray_DATA(<cnp.ndarray>x), point, dim * sizeof(double))
        else:
            x = self.naming.params(point)
        returned = self.func(x, *self.args) if self.args else self.func(x)
        if self.has_outputs:
            value[0], row = self.form.read(returned)
            (<list>outputs).append(row)
        elif PyFloat_Check(returned):
            value[0] = PyFloat_AS_DOUBLE(returned)
        elif isinstance(returned, (cnp.floating, cnp.integer)):
            value[0] = float(returned)
        else:
            value[0] = as_value(returned)
        if self.naming is None and reusable(x, dim):
            self.spare = x
        return 0


cdef class Vectorized(PythonObjective):
    """func(points, *args) -> n numbers, for points of shape (n, dim)."""

    def __cinit__(self):
        self.whole_batch = True

    cdef int evaluate(self, const Batch* batch) except -1 nogil:
        with gil:
            points = to_array(batch.points, batch.count, self.dim)
            if self.naming is not None:
                points = self.naming.columns(points)
            values = self.func(points, *self.args)
            if self.has_outputs:
                values, rows = self.form.read_many(values, batch.count)
                (<list>batch.outputs).append(rows)
            elif not is_vector(values, batch.count):
                values = as_values(values, batch.count, "a vectorized objective must return")
            memcpy(batch.values, cnp.PyArray_DATA(values), batch.count * sizeof(double))
        return 0


cdef bint is_vector(values, Py_ssize_t count) noexcept:
    if not cnp.PyArray_CheckExact(values):
        return False
    cdef cnp.ndarray array = <cnp.ndarray>values
    return (
        array.ndim == 1 and array.shape[0] == count
        and cnp.PyArray_TYPE(array) == cnp.NPY_DOUBLE and cnp.PyArray_ISCARRAY_RO(array)
    )


cdef class Compiled(Objective):
    """double f(int n, double *x) or, with `data`, double f(int n, double *x, void *data)."""

    cdef object owner  # keeps the code and the data alive
    cdef uintptr_t address, data
    cdef bint takes_data

    def __init__(self, owner, Py_ssize_t dim, uintptr_t address, data):
        self.owner = owner
        self.dim = self.scratch_size = dim
        self.address = address
        self.takes_data = data is not None
        self.data = data or 0
        self.patience = 16

    def __reduce__(self):
        raise TypeError("a compiled objective cannot leave its process; use workers=N")

    cdef int evaluate(self, const Batch* batch) except -1 nogil:
        cdef Py_ssize_t i
        cdef double* x = batch.scratch  # a copy, since the function may write to it
        for i in range(batch.count):
            memcpy(x, batch.points + i * stride_of(self.dim), self.dim * sizeof(double))
            if self.takes_data:
                batch.values[i] = (<WithData>self.address)(<int>self.dim, x, <void*>self.data)
            else:
                batch.values[i] = (<Plain>self.address)(<int>self.dim, x)
        return 0


def capsule_addresses(capsule):
    """The function and the user data in a scipy.LowLevelCallable's capsule."""
    return (
        <uintptr_t>PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule)),
        <uintptr_t>PyCapsule_GetContext(capsule),
    )
