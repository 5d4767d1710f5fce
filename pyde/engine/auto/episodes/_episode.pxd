from pyde.engine._memory cimport Arena
from pyde.engine._scores cimport Score
from pyde.engine._space cimport Space
from pyde.engine._state cimport State
from pyde.engine.auto._run_state cimport Point, RunState, Transform


cdef class Episode:
    # One search within a run. Its constructor takes the RunState, the most trials in a batch and
    # the number of a transform, and allocates. Its trials are in that transform's coordinates; its
    # Points are not. Then either its own `begin` or `persist` gives it a state.
    cdef Arena arena
    cdef readonly RunState run
    cdef readonly Py_ssize_t transform_number
    cdef readonly Transform transform
    cdef readonly Space space  # the transform's
    cdef public bint wants_outputs
    cdef public bint thinking  # `think` has to be called before the next batch
    cdef readonly Py_ssize_t capacity
    cdef public Point found  # its best, which Auto keeps
    cdef public bint over    # set by `learn` or `think`
    cdef public bint converged  # it ended at a smooth minimum

    # A start in those coordinates, with its integers whole. With a score, it becomes `found`.
    cdef double* enter(self, Point start) except NULL
    cdef Py_ssize_t batch_size(self) noexcept nogil
    cdef Py_ssize_t propose(self, double* trials) except -1 nogil
    # Takes the batch back. The RunState and `found` already reflect it.
    cdef void learn(self, const double* trials, const Score* scores, Py_ssize_t n) noexcept nogil
    cpdef int persist(self, State state) except -1
