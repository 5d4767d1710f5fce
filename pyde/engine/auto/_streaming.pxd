from pyde.engine._scores cimport Score
from pyde.engine.auto._descent cimport Descent


cdef class Streaming(Descent):
    # Its points are in its chart, and may lie beyond the bounds.
    cdef object surrogate, model  # None if there is none
    cdef Py_ssize_t period        # results between updates

    # The latest results, as a ring; how many there have been, and how many since the last update.
    cdef double* window
    cdef Score* scores
    cdef Py_ssize_t arrived, fresh

    cdef list aims           # the model's steps, which go out first
    cdef Py_ssize_t unused   # samples of the last batch that CMA-ES drew
    cdef double* samples
    cdef Score* guesses

    cdef int draw(self, double* point, double* trial) except -1
    cdef int receive(self, const double* point, Score score) except -1
    cdef int update(self) except -1
    cdef object as_evaluated(self, const double* points, Py_ssize_t n)
    cdef double consult(self) except? -2
    cdef object fit(self)
    cdef int run_ahead(self, double trust) except -1
