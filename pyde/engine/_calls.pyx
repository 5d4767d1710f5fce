"""The quick ways to hand Python a point, and to read the numbers that it returns."""

cimport cython
cimport numpy as cnp
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from cpython.list cimport PyList_CheckExact
from cpython.object cimport PyObject
from cpython.sequence cimport PySequence_Fast_GET_SIZE, PySequence_Fast_ITEMS
from cpython.tuple cimport PyTuple_CheckExact
from libc.string cimport memcpy

from pyde._base.checks import real_array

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


@cython.final
cdef class Caller:
    def __init__(self, func, tuple args not None, Py_ssize_t dim, Naming naming):
        self.func, self.args, self.dim, self.naming = func, args, dim, naming

    cdef object call(self, const double* point):
        cdef cnp.npy_intp dim = self.dim
        # Taken off the shelf for the call, so that another thread cannot be handed it too.
        x = self.spare
        self.spare = None
        if self.naming is not None:
            if x is None or not self.naming.refill(<PyObject*>x, point):
                x = self.naming.params(point)
        else:
            if x is None or not reusable(x, dim):
                x = cnp.PyArray_EMPTY(1, &dim, cnp.NPY_DOUBLE, 0)
            memcpy(cnp.PyArray_DATA(<cnp.ndarray>x), point, dim * sizeof(double))
        returned = self.func(x, *self.args) if self.args else self.func(x)
        self.spare = x
        return returned


cdef Py_ssize_t vector_size(returned) noexcept:
    if not cnp.PyArray_CheckExact(returned):
        return -1
    cdef cnp.ndarray array = <cnp.ndarray>returned
    cdef bint plain = (array.ndim == 1 and cnp.PyArray_TYPE(array) == cnp.NPY_DOUBLE
                       and cnp.PyArray_ISCARRAY_RO(array))
    return array.shape[0] if plain else -1


cdef bint copy_numbers(double* out, returned, Py_ssize_t count) noexcept:
    cdef PyObject** items
    cdef Py_ssize_t k
    if vector_size(returned) == count:
        memcpy(out, cnp.PyArray_DATA(<cnp.ndarray>returned), count * sizeof(double))
        return True
    if PyList_CheckExact(returned) or PyTuple_CheckExact(returned):
        if PySequence_Fast_GET_SIZE(returned) != count:
            return False
        items = PySequence_Fast_ITEMS(returned)
        for k in range(count):
            if not PyFloat_Check(<object>items[k]):
                return False
            out[k] = PyFloat_AS_DOUBLE(<object>items[k])
        return True
    if count == 1 and PyFloat_Check(returned):
        out[0] = PyFloat_AS_DOUBLE(returned)
        return True
    return False


cdef cnp.ndarray converted_points(x, Py_ssize_t dim):
    x = real_array("x", x)
    if not has_points(x, dim):
        raise ValueError(f"x must have shape ({dim},) or (n, {dim}), not {x.shape}")
    return x
