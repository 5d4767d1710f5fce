from pyde.engine._memory cimport Arena


cdef enum:
    BLOCK = 30  # points whose values are held at a time


cdef class Plane(Arena):
    cdef Py_ssize_t dim, count  # variables and equalities
    cdef double deadline        # on the loop's clock; after it, points are left where they are

    # For each variable: its bounds, and its initial range, or 0 if it may not move.
    cdef double* low
    cdef double* high
    cdef double* unit
    # For each equality. `scale` gives its row a largest entry of 1, in initial ranges.
    cdef double* goal
    cdef double* slack
    cdef double* band
    cdef double* scale
    cdef bint has_bands

    cdef double* columns  # the matrix A, transposed
    cdef double* scaled   # S = scale A unit, transposed
    cdef double* gram     # S S', damped
    cdef double* toward   # S unit, which turns multipliers into a step
    cdef double* inverse  # from errors to the shortest step that removes them

    # Scratch.
    cdef double* values
    cdef double* errors
    cdef double* aims
    cdef double* steps
    cdef double* reduced
    cdef double* factor
    cdef double* free
    cdef double* moved

    # Moves a batch of points. Returns whether all of them now meet every equality.
    cdef bint project(self, double* points, Py_ssize_t n) noexcept nogil
    cdef bint project_block(self, double* points, Py_ssize_t n) noexcept nogil
    cdef double miss(self, const double* values, const double* aims) noexcept nogil
    cdef bint descend(self, double* x, double* step, double* values,
                      const double* aims) noexcept nogil
    cdef Py_ssize_t hold(self, const double* x, const double* step) noexcept nogil
    cdef void solve(self, double* errors) noexcept nogil
