"""The problem that a solver is given: it counts, keeps the score and ends the run."""

import numpy as np

cimport cython
cimport numpy as cnp
from cpython.pythread cimport (
    NOWAIT_LOCK,
    WAIT_LOCK,
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_release_lock,
    PyThread_type_lock,
)
from libc.math cimport INFINITY, floor
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy

from pyde.engine._calls cimport as_points
from pyde.engine._kernels cimport stride_of
from pyde.engine._memory cimport Arena, to_array
from pyde.engine._objective cimport Batch, Objective

cnp.import_array()

cdef enum:
    CHUNK = 1024  # points evaluated at a time, so that `in_order` has a fixed length


class RunOver(BaseException):
    """Ends a solver that asks for more. It is no Exception, so that solvers do not swallow it."""


@cython.final
cdef class CountedProblem(Objective):
    """A problem for one run. `evals` of its `max_evals` evaluations have been used.

    Call it with a point of shape (dim,) for a float, or with (n, dim) points for n values.
    """

    cdef readonly int64_t evals, max_evals
    cdef Objective inner
    cdef dict facts  # its other attributes; what they lack is looked for in `inner`
    cdef int64_t limit  # the budget, or less once the error has fallen to `stop_error`
    cdef int64_t chunk
    cdef uint64_t noise_key
    cdef const unsigned char[::1] cancelled
    cdef bint refused
    cdef PyThread_type_lock lock  # a solver may call from several threads
    cdef Arena arena
    cdef uint32_t* in_order
    cdef double* workspace
    cdef double* point

    # A point scores if it is within `limits`, whole where `integer` says, and `feasible`.
    cdef const double[:, ::1] limits
    cdef const unsigned char[::1] integer
    cdef object feasible
    cdef bint constrained

    cdef double bias, accuracy, stop_error
    cdef double best
    cdef int64_t evals_to_accuracy
    cdef double[::1] witness
    # trace[k] is the best error after grid[k] evaluations, for k below `filled`.
    cdef const int64_t[::1] grid
    cdef double[::1] trace
    cdef Py_ssize_t filled
    # crossings[k] is the evaluation that reached targets[k], and its error, for k below `crossed`.
    cdef const double[::1] targets
    cdef double[:, ::1] crossings
    cdef Py_ssize_t crossed

    def __cinit__(self, Objective inner not None, *, dict facts not None, limits, integer, feasible,
                  double bias, double accuracy, double stop_error, grid, targets,
                  uint64_t noise_key, cancelled):
        """The budget is the last count of `grid`. Another thread can end the run by setting the
        byte in `cancelled`."""
        if limits.shape != (inner.dim, 2) or integer.shape != (inner.dim,) or inner.has_outputs:
            raise ValueError("the ranges do not suit the objective")
        self.lock = PyThread_allocate_lock()
        if self.lock == NULL:
            raise MemoryError
        self.inner, self.facts = inner, facts
        self.dim, self.needs_gil, self.whole_batch = inner.dim, inner.needs_gil, inner.whole_batch
        self.patience, self.trifle = inner.patience, inner.trifle
        # A Python function may be costly, so it is not called once more after the last that counts.
        self.chunk = grid[len(grid) - 1] if inner.whole_batch else 1 if inner.needs_gil else CHUNK
        self.arena = Arena()
        self.in_order = <uint32_t*>self.arena.take(CHUNK, sizeof(uint32_t))
        cdef int i
        for i in range(CHUNK):
            self.in_order[i] = <uint32_t>i
        self.workspace = self.arena.reals(inner.scratch_size)
        self.point = self.arena.reals(stride_of(self.dim))
        self.noise_key, self.cancelled = noise_key, cancelled

        self.limits, self.integer = np.ascontiguousarray(limits), integer.astype(np.uint8)
        self.feasible, self.constrained = feasible, feasible is not None
        self.bias, self.accuracy, self.stop_error = bias, accuracy, stop_error
        self.best = INFINITY
        self.witness = np.empty(1 + self.dim)
        self.grid, self.trace = grid, np.empty(len(grid))
        self.targets, self.crossings = targets, np.empty((len(targets), 2))
        self.limit = self.max_evals = grid[len(grid) - 1]

    def __dealloc__(self):
        if self.lock != NULL:
            PyThread_free_lock(self.lock)

    def __getattr__(self, name):
        return self.facts[name] if name in self.facts else getattr(self.inner, name)

    def __repr__(self):
        return f"<{self.facts['name']}, D = {self.dim}: {self.evals:,} evaluations used>"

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

    def __call__(self, x):
        if self.evals >= self.limit or self.cancelled[0]:
            self.refuse()
        cdef cnp.ndarray array = as_points(x, self.dim)
        if array.ndim == 2:
            return self.evaluate_array(array, None, 0, 0)
        cdef double value
        cdef Py_ssize_t done
        self.take_lock()
        try:
            memcpy(self.point, cnp.PyArray_DATA(array), self.dim * sizeof(double))
            done = self.count(self.point, &value, 1)
        finally:
            PyThread_release_lock(self.lock)
        if not done:
            self.refuse()
        return value

    cdef int refuse(self) except -1:
        self.refused = True
        raise RunOver(f"the run ended after {self.evals:,} evaluations")

    cdef void take_lock(self) noexcept nogil:
        if not PyThread_acquire_lock(self.lock, NOWAIT_LOCK):
            # Whoever holds the lock may need the GIL, so nobody may wait with it.
            with gil:
                with nogil:
                    PyThread_acquire_lock(self.lock, WAIT_LOCK)

    cdef int evaluate(self, const Batch* batch) except -1 nogil:
        cdef Py_ssize_t done
        self.take_lock()
        try:
            done = self.count(batch.points, batch.values, batch.count)
        finally:
            PyThread_release_lock(self.lock)
        if done < batch.count:
            with gil:
                self.refuse()
        return 0

    cdef Py_ssize_t count(self, const double* points, double* values,
                          Py_ssize_t n) except -1 nogil:
        """Evaluates and scores as many of the points as the run allows."""
        cdef Py_ssize_t done = 0, finished
        # The noise follows the run's own count, whatever seeds or restarts the solver uses.
        cdef Batch part = Batch(points, values, 0, self.noise_key, 0, self.in_order,
                                self.workspace, &finished, NULL)
        while done < n and self.evals < self.limit and not self.cancelled[0]:
            part.points = points + done * stride_of(self.dim)
            part.values = values + done
            part.count = min(n - done, self.limit - self.evals, self.chunk)
            part.first = self.evals
            # Counted first: a solver that catches the objective's exceptions has still paid.
            self.evals += part.count
            self.inner.evaluate(&part)
            self.score(&part)
            done += part.count
        return done

    cdef int score(self, const Batch* part) except -1 nogil:
        cdef Py_ssize_t i
        cdef double error
        cdef const double* x
        for i in range(part.count):
            error = part.values[i] - self.bias
            x = part.points + i * stride_of(self.dim)
            # Improvements are rare, so testing the point only then costs next to nothing.
            if -INFINITY < error < self.best and self.admits(x):
                self.improve(x, error, part.first + i + 1)
                if error <= self.stop_error:
                    self.evals = self.limit = part.first + i + 1
                    break
        return 0

    cdef bint admits(self, const double* x) except -1 nogil:
        cdef Py_ssize_t j
        for j in range(self.dim):
            if not self.limits[j, 0] <= x[j] <= self.limits[j, 1]:
                return False
            if self.integer[j] and x[j] != floor(x[j]):
                return False
        if self.constrained:
            with gil:
                return self.feasible(to_array(x, 1, self.dim))
        return True

    cdef void improve(self, const double* x, double error, int64_t evals) noexcept nogil:
        if self.best == INFINITY:
            self.witness[0] = error
            memcpy(&self.witness[1], x, self.dim * sizeof(double))
        self.fill_trace(evals - 1)
        self.best = error
        if self.evals_to_accuracy == 0 and error <= self.accuracy:
            self.evals_to_accuracy = evals
        while self.crossed < self.targets.shape[0] and error <= self.targets[self.crossed]:
            self.crossings[self.crossed, 0] = evals
            self.crossings[self.crossed, 1] = error
            self.crossed += 1

    cdef void fill_trace(self, int64_t until) noexcept nogil:
        while self.filled < self.grid.shape[0] and self.grid[self.filled] <= until:
            self.trace[self.filled] = self.best
            self.filled += 1


def close(CountedProblem problem not None):
    """Ends the run. Gives its trace, the evaluations to reach the accuracy, its witness, and
    whether the solver was refused an evaluation."""
    problem.take_lock()
    problem.limit = problem.evals
    problem.fill_trace(problem.max_evals)
    PyThread_release_lock(problem.lock)
    rows = np.vstack([
        np.column_stack([problem.grid, problem.trace]),
        np.asarray(problem.crossings)[:problem.crossed],
    ])
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    fell = rows[:, 1] < np.concatenate([[np.inf], rows[:, 1]])[:len(rows)]
    witness = tuple(problem.witness) if problem.best < INFINITY else None
    return rows[fell], problem.evals_to_accuracy or None, witness, problem.refused
