"""Reads the usual kind of bounds without NumPy, whose checks would be most of a short run."""

cimport numpy as cnp
from libc.string cimport memcpy

cnp.import_array()


def plain_pairs(given, Py_ssize_t most, double reach):
    """A new (D, 2) array, if these are up to `most` pairs of plain numbers, in order and within
    the reach. Otherwise None, and the full checks have to say what is wrong."""
    cdef bint is_array = (
        cnp.PyArray_CheckExact(given) and cnp.PyArray_TYPE(<cnp.ndarray>given) == cnp.NPY_DOUBLE
        and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>given) and (<cnp.ndarray>given).ndim == 2
        and (<cnp.ndarray>given).shape[1] == 2
    )
    if not ((is_array or type(given) is list or type(given) is tuple) and 0 < len(given) <= most):
        return None
    cdef cnp.npy_intp[2] shape = [len(given), 2]
    pairs = cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 0)
    cdef double* ends = <double*>cnp.PyArray_DATA(pairs)
    cdef Py_ssize_t j
    if is_array:
        memcpy(ends, cnp.PyArray_DATA(given), 2 * shape[0] * sizeof(double))
    for j in range(shape[0]):
        if not (is_array or read_pair(given[j], ends + 2 * j)):
            return None
        if not -reach <= ends[2 * j] <= ends[2 * j + 1] <= reach:
            return None
    return pairs


cdef bint read_pair(pair, double* ends) except -1:
    cdef Py_ssize_t k
    if not ((type(pair) is tuple or type(pair) is list) and len(pair) == 2):
        return False
    for k in range(2):
        end = pair[k]
        if not (isinstance(end, float) or (type(end) is int and end.bit_length() < 64)):
            return False
        ends[k] = end
    return True
