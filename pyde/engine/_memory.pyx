"""Buffers in the padded layout of the kernels."""

cimport numpy as cnp
from libc.stdint cimport uintptr_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

from pyde.engine._kernels cimport SLACK, stride_of

cnp.import_array()

cdef extern from "poison.h":
    void poison "pyde_poison" (void* start, void* end)

cdef enum:
    LINE = 64


cdef class Arena:
    def __dealloc__(self):
        cdef void* block
        while self.last != NULL:
            block = self.last
            self.last = (<void**>block)[0]
            free(block)

    cdef void* take(self, Py_ssize_t count, size_t item_size) except NULL:
        cdef size_t size = (count + SLACK) * item_size
        cdef void* block = calloc(sizeof(void*) + LINE + size, 1)
        if block == NULL:
            raise MemoryError(f"cannot allocate {size:,} bytes")
        # Each block starts with a link to the one before.
        (<void**>block)[0] = self.last
        self.last = block
        cdef char* room = <char*>block + sizeof(void*)
        cdef char* start = <char*>((<uintptr_t>room + LINE - 1) & ~<uintptr_t>(LINE - 1))
        # What the alignment leaves on either side would hide an overflow from ASan.
        poison(room, start)
        poison(start + size, room + LINE + size)
        return start

    cdef double* reals(self, Py_ssize_t count) except NULL:
        return <double*>self.take(count, sizeof(double))

    cdef double* batch(self, rows) except NULL:
        cdef cnp.ndarray array = cnp.PyArray_FROMANY(
            rows, cnp.NPY_DOUBLE, 1, 2, cnp.NPY_ARRAY_IN_ARRAY
        )
        cdef Py_ssize_t dim = array.shape[array.ndim - 1]
        cdef Py_ssize_t n = array.shape[0] if array.ndim == 2 else 1
        cdef double* out = self.reals(n * stride_of(dim))
        copy_rows(out, stride_of(dim), <double*>cnp.PyArray_DATA(array), dim, n, dim)
        return out


cdef object to_array(const double* batch, Py_ssize_t n, Py_ssize_t dim):
    cdef cnp.npy_intp[2] shape = [n, dim]
    cdef cnp.ndarray array = cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 0)
    copy_rows(<double*>cnp.PyArray_DATA(array), dim, batch, stride_of(dim), n, dim)
    return array


cdef object to_vector(const double* member, Py_ssize_t dim):
    cdef cnp.npy_intp size = dim
    cdef cnp.ndarray array = cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0)
    memcpy(cnp.PyArray_DATA(array), member, dim * sizeof(double))
    return array


cdef int from_array(double* batch, rows, Py_ssize_t n, Py_ssize_t dim) except -1:
    cdef cnp.ndarray array = numbers_of(rows, n * dim)
    copy_rows(batch, stride_of(dim), <double*>cnp.PyArray_DATA(array), dim, n, dim)
    return 0


cdef object to_pairs(const void* pairs, Py_ssize_t n):
    return to_vector(<const double*>pairs, 2 * n).reshape(n, 2)


cdef int from_pairs(void* pairs, rows, Py_ssize_t n) except -1:
    cdef cnp.ndarray array = numbers_of(rows, 2 * n)
    memcpy(pairs, cnp.PyArray_DATA(array), 2 * n * sizeof(double))
    return 0


cdef cnp.ndarray numbers_of(rows, Py_ssize_t count):
    if not (cnp.PyArray_CheckExact(rows) and cnp.PyArray_TYPE(<cnp.ndarray>rows) == cnp.NPY_DOUBLE
            and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>rows)):
        rows = cnp.PyArray_FROMANY(rows, cnp.NPY_DOUBLE, 1, 2, cnp.NPY_ARRAY_IN_ARRAY)
    cdef cnp.ndarray array = <cnp.ndarray>rows
    if cnp.PyArray_SIZE(array) != count:
        raise ValueError(f"expected {count} numbers, not {cnp.PyArray_SIZE(array)}")
    return array


cdef void copy_rows(double* out, Py_ssize_t out_stride, const double* rows, Py_ssize_t stride,
                    Py_ssize_t n, Py_ssize_t dim) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        memcpy(out + i * out_stride, rows + i * stride, dim * sizeof(double))
