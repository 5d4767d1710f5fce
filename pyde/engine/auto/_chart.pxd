from pyde.engine._memory cimport Arena
from pyde.engine._space cimport Space


cdef class Chart(Arena):
    # Coordinates for an episode to work in. `space` is the search space as seen in them.
    cdef readonly Space space
    cdef Space real
    cdef readonly bint warped  # if not, they are the members' own
    # For each variable: x = knee sinh(u), or x = u where the knee is 0.
    cdef double* knee

    cdef void to_chart(self, double* out, const double* members, Py_ssize_t n) noexcept nogil
    cdef void to_members(self, double* out, const double* rows, Py_ssize_t n) noexcept nogil
