from pyde.engine._kernels cimport Random
from pyde.engine._memory cimport Arena
from pyde.engine._outputs cimport Outputs
from pyde.engine._scores cimport Score
from pyde.engine._space cimport Space
from pyde.engine._state cimport State


cdef class Method:
    # How trials are proposed and what is learnt from their scores. The loop does the rest.
    # A DE method allocates in its constructor and never afterwards.
    cdef Arena arena
    cdef Space space
    cdef Outputs outputs      # set by the loop; None if the objective has none
    cdef bint wants_outputs   # of every trial of the batch just proposed
    cdef readonly bint exhausted  # it has seen every point that there is
    cdef Random* random       # set by the loop, through `attach`
    cdef readonly Py_ssize_t capacity  # the most trials in a batch, and the most members
    cdef Py_ssize_t size      # members now: 0 until the first batch is scored
    cdef double* members
    cdef Score* scores
    cdef bint compiled        # set by the loop: no Python runs between its batches
    cdef bint concurrent      # set by the loop
    cdef Py_ssize_t note_size
    cdef bint filling         # a concurrent run is still gathering its first population
    cdef Py_ssize_t arrived   # trials that have come back since a generation's worth did

    cdef void attach(self, Random* random) noexcept
    # Writes a batch of members that lie within the bounds, and returns how many. A first batch
    # is drawn in the initial range, and the loop may put the user's starting points in it.
    cdef Py_ssize_t propose(self, double* trials) except -1 nogil
    # Takes that batch back, scored, and perhaps moved to meet a constraint. `spent` counts the
    # points of the run so far. Returns whether this ends a generation after the first.
    cdef bint learn(self, const double* trials, const Score* scores, Py_ssize_t n,
                    Py_ssize_t spent) noexcept nogil
    # Takes in a scored member that it did not propose, between batches and after the first.
    cdef int meet(self, const double* member, Score score) except -1

    # For concurrent runs, in which trials come back one by one, in any order. A trial's note holds
    # `note_size` numbers that come back with it. Returns False if it has to wait for results.
    cdef bint propose_one(self, double* trial, double* note) except -1
    # The trial, as the constraints left it, is out for evaluation.
    cdef int sent(self, const double* trial) except -1
    # The note is NULL for a member that it did not propose. Returns whether a generation's worth
    # of trials has come back.
    cdef bint learn_one(self, const double* trial, Score score, const double* note,
                        Py_ssize_t spent) except -1

    # Whether the search has nowhere left to go.
    cdef bint collapsed(self, double xtol) noexcept nogil
    # Forgets the search, so that the next batch is a first one.
    cdef void restart(self) noexcept nogil
    # How many trials the batch in progress holds; a loaded state is checked against it.
    cdef Py_ssize_t batch_size(self) noexcept nogil
    # The inner state, which comes after the population. If loading it raises ValueError, the
    # search restarts from the population.
    cdef int persist(self, State state) except -1
    cdef int persist_population(self, State state) except -1

    # For subclasses: makes a batch the population.
    cdef void adopt(self, const double* trials, const Score* scores, Py_ssize_t n) noexcept nogil
    # For a steady-state DE: a trial for the next target in turn, whose number goes first in the
    # note, and the contest between that trial and its target.
    cdef void vary_one(self, double* trial, double* note) noexcept
    cdef void select_one(self, Py_ssize_t target, const double* trial, Score score,
                         const double* note, Py_ssize_t spent) noexcept
    # How many members a first population has.
    cdef Py_ssize_t first_size(self) noexcept nogil
