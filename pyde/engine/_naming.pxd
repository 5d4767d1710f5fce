cdef class Naming:
    cdef readonly tuple names
    # For each variable: float, int, or a dict from the number in a point to its option.
    cdef readonly tuple kinds
    cdef dict blank

    cdef dict params(self, const double* point)
