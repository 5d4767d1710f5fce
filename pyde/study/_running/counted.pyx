"""The problem that a solver is given: it counts, keeps the score and ends the run."""

import numpy as np

cimport cython
from cpython.pythread cimport (
    WAIT_LOCK,
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_release_lock,
    PyThread_type_lock,
)
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint32_t, uint64_t

from pyde.cec2005._problem cimport Problem
from pyde.engine._kernels cimport stride_of
from pyde.engine._objective cimport Batch

cdef enum:
    CHUNK = 1024  # points evaluated at a time, so that `in_order` has a fixed length


class RunOver(BaseException):
    """Ends a solver that asks for more. It is no Exception, so that solvers do not swallow it."""


@cython.final
cdef class CountedProblem(Problem):
    """A suite problem for one run. `evals` of its `max_evals` evaluations have been used."""

    cdef readonly int64_t evals, max_evals
    cdef int64_t limit  # the budget, or less once the error has fallen to `stop_error`
    cdef double stop_error
    cdef const unsigned char[::1] cancelled
    cdef bint refused
    # A solver may call from several threads. Whoever holds this never waits for the GIL.
    cdef PyThread_type_lock lock
    cdef uint32_t* in_order
    cdef double* workspace

    cdef double low, high
    cdef double best
    cdef int64_t evals_to_accuracy
    # trace[k] is the best error after grid[k] evaluations, for k below `filled`.
    cdef const int64_t[::1] grid
    cdef double[::1] trace
    cdef Py_ssize_t filled

    def __cinit__(self):
        self.lock = PyThread_allocate_lock()
        if self.lock == NULL:
            raise MemoryError
        self.in_order = <uint32_t*>self.arena.take(CHUNK, sizeof(uint32_t))
        cdef int i
        for i in range(CHUNK):
            self.in_order[i] = <uint32_t>i
        self.workspace = self.arena.reals(self.scratch_size)
        self.best = INFINITY
        self.cancelled = b"\0"

    def __dealloc__(self):
        if self.lock != NULL:
            PyThread_free_lock(self.lock)

    # Some libraries copy their problem. A copy with a count of its own would be a second budget.
    def __copy__(self):
        return self

    def __deepcopy__(self, memo):
        return self

    def __reduce__(self):
        raise TypeError(
            "a study's problem counts evaluations, so it cannot be sent to another process; "
            "keep the solver serial, and the study spreads its runs over the cores"
        )

    cdef object call(self, x):
        if self.evals >= self.limit or self.cancelled[0]:
            self.refuse()
        return Problem.call(self, x)

    cdef int refuse(self) except -1:
        self.refused = True
        raise RunOver(f"the run ended after {self.evals:,} evaluations")

    cdef double single(self, const double* x) noexcept:
        PyThread_acquire_lock(self.lock, WAIT_LOCK)
        self.calls = self.evals
        cdef double value = Problem.single(self, x)
        if self.evals < self.limit:
            self.score(x, &value, 1)
        PyThread_release_lock(self.lock)
        return value

    cdef int evaluate(self, const Batch* batch) except -1 nogil:
        cdef Py_ssize_t done = 0
        cdef Batch part
        # The noise follows the run's own count, whatever seeds or restarts the solver uses.
        part.noise_key = self.key
        part.rows = self.in_order
        part.scratch = self.workspace
        PyThread_acquire_lock(self.lock, WAIT_LOCK)
        while done < batch.count and self.evals < self.limit and not self.cancelled[0]:
            part.points = batch.points + done * stride_of(self.dim)
            part.values = batch.values + done
            part.count = min(batch.count - done, self.limit - self.evals, <int64_t>CHUNK)
            part.first = self.evals
            Problem.evaluate(self, &part)
            self.score(part.points, part.values, part.count)
            done += part.count
        PyThread_release_lock(self.lock)
        if done < batch.count:
            with gil:
                self.refuse()
        return 0

    cdef void score(self, const double* points, const double* values,
                    Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i
        cdef double error
        for i in range(n):
            error = values[i] - self.bias
            # Improvements are rare, so testing the bounds only then costs next to nothing.
            if error < self.best and self.inside(points + i * stride_of(self.dim)):
                self.fill_trace(self.evals + i)
                self.best = error
                if self.evals_to_accuracy == 0 and error <= self.accuracy:
                    self.evals_to_accuracy = self.evals + i + 1
                if error <= self.stop_error:
                    self.evals = self.limit = self.evals + i + 1
                    return
        self.evals += n

    cdef bint inside(self, const double* x) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.dim):
            if not self.low <= x[j] <= self.high:
                return False
        return True

    cdef void fill_trace(self, int64_t until) noexcept nogil:
        while self.filled < self.grid.shape[0] and self.grid[self.filled] <= until:
            self.trace[self.filled] = self.best
            self.filled += 1


def counted(int number, Py_ssize_t dim, uint64_t noise_key, grid not None, double stop_error,
            limits, cancelled not None):
    """A problem whose budget is the last count of `grid`.

    `limits` is None, or the (low, high) that replaces every variable's range. Another thread can
    end the run by setting the byte in `cancelled`.
    """
    cdef CountedProblem problem = CountedProblem(number, dim, True, noise_key)
    if limits is not None:
        problem.bounds = problem.init_bounds = np.full((dim, 2), limits, np.float64)
        problem.bounds.flags.writeable = False
    problem.low, problem.high = (-INFINITY, INFINITY) if problem.bounds is None \
        else problem.bounds[0]
    problem.grid = grid
    problem.trace = np.empty(len(grid))
    problem.limit = problem.max_evals = grid[len(grid) - 1]
    problem.stop_error = stop_error
    problem.cancelled = cancelled
    return problem


def close(CountedProblem problem not None):
    """Ends the run. Gives the best error at each count of the grid, the evaluations to reach the
    accuracy or None, and whether the solver was refused an evaluation."""
    PyThread_acquire_lock(problem.lock, WAIT_LOCK)
    problem.limit = problem.evals
    problem.fill_trace(problem.max_evals)
    PyThread_release_lock(problem.lock)
    return np.array(problem.trace), problem.evals_to_accuracy or None, problem.refused
