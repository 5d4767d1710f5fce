"""The generation loop: propose a batch, screen it, evaluate it, select.

Counting, stopping, the best point and the state that a checkpoint holds exist here, once, for
every method. `run` evaluates with an Objective; `ask` and `tell` leave that to the caller. A
batch can be left half evaluated at any point and taken up again, with the same outcome.
"""

import numpy as np

cimport cython
cimport numpy as cnp
from cpython.object cimport PyObject
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, NAN, isnan
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy

from pyde.engine._kernels cimport Random, seed_random
from pyde.engine._known cimport Known
from pyde.engine._memory cimport Arena, to_array
from pyde.engine._method cimport Method
from pyde.engine._objective cimport Batch, Objective
from pyde.engine._outputs cimport Outputs
from pyde.engine._scores cimport Score, better
from pyde.engine._space cimport Space
from pyde.engine._state cimport MOST, State

cnp.import_array()

cdef extern from "clock.h" nogil:
    double now "pyde_seconds" ()

cdef enum:
    RUNNING, TARGET, ALL_NAN, CONVERGED, MAX_EVALS

STATUSES = ("running", "target", "all_nan", "converged", "max_evals")

cdef enum:
    # In place of a violation: the trial is feasible and waits for its value.
    OPEN = -1
    # The history's entries are at least 1% of the evaluations apart, so 2^63 need fewer than this.
    HISTORY = 4200
    FIRST = 3  # of the run's first evaluations are kept, to try again on resuming


@cython.final
cdef class Engine:
    """One run of a method.

    `key` is five 64-bit words: four seed the search and one the noise. `start` holds points
    for the first batch. `screen(points)` gives (moved points or None, violations); infeasible
    trials use up the budget but are not evaluated. The run ends after `nan_limit` evaluations
    if all gave NaN. A `target` of NaN is never reached.
    """

    cdef Arena arena
    cdef Method method
    cdef Space space
    cdef object screen
    cdef Outputs outputs
    cdef Py_ssize_t budget, nan_limit, start_count
    cdef double target, xtol
    cdef double* start
    cdef readonly uint64_t noise_key
    cdef Random random

    cdef readonly Py_ssize_t nfev, nit
    cdef readonly Py_ssize_t spent  # trials in the batches before this one
    cdef int state
    cdef bint plateau  # the best score has also been seen far from the best point
    cdef double* best_member
    cdef Score best
    cdef double* history  # pairs of nfev and value
    cdef Py_ssize_t history_count
    cdef double* first_members
    cdef Score first_scores[FIRST]
    cdef Py_ssize_t first_count

    # The batch in progress, if `count` is not 0.
    cdef Py_ssize_t count
    cdef bint screened
    cdef double* trials
    cdef Score* scores
    # Its open trials within the budget: their rows, their points, and the next to evaluate.
    cdef uint32_t* queue
    cdef Py_ssize_t queued, cursor
    cdef const double* points
    cdef double* decoded
    cdef double* values

    cdef Objective objective  # the one that `scratch` was sized for
    cdef double* scratch

    def __init__(self, Method method not None, key, *, Py_ssize_t budget, double target=NAN,
                 double xtol=0.0, Py_ssize_t nan_limit=0, start=None, screen=None,
                 Outputs outputs=None):
        self.outputs = method.outputs = outputs
        self.method = method
        self.space = method.space
        self.screen = screen
        self.budget = 1 if self.space.single else budget
        self.target = target
        self.xtol = xtol
        self.nan_limit = nan_limit
        cdef uint64_t[5] words = key
        seed_random(&self.random, words)
        self.noise_key = words[4]
        method.attach(&self.random)

        cdef Py_ssize_t capacity = method.capacity
        self.arena = Arena()
        self.trials = self.arena.reals(capacity * self.space.stride)
        self.scores = <Score*>self.arena.take(capacity, sizeof(Score))
        self.queue = <uint32_t*>self.arena.take(capacity, sizeof(uint32_t))
        self.values = self.arena.reals(capacity)
        self.decoded = self.arena.reals(capacity * self.space.point_stride)
        self.history = self.arena.reals(2 * HISTORY)
        self.best_member = self.arena.reals(self.space.stride)
        self.first_members = self.arena.reals(FIRST * self.space.stride)
        self.best = Score(INFINITY, NAN)
        if start is not None:
            if start.shape[1:] != (self.space.point_dim,) or len(start) > method.batch_size():
                raise ValueError(f"starting points of shape {start.shape} do not fit the method")
            self.start = self.arena.batch(start)
            self.start_count = len(start)

    @property
    def status(self):
        return STATUSES[self.state]

    def run(self, Objective objective not None, double seconds, Py_ssize_t generations=-1):
        """Goes on until the run stops, or for about so many seconds, or so many generations."""
        if objective.dim != self.space.point_dim:
            raise ValueError(f"the objective has {objective.dim} variables, the bounds have "
                             f"{self.space.point_dim}")
        if objective.has_outputs != (self.outputs is not None):
            raise ValueError("the objective and the run must both have outputs, or neither")
        if objective is not self.objective:
            self.scratch = self.arena.reals(objective.scratch_size)
            self.objective = objective
        cdef Py_ssize_t last = self.nit + generations
        if objective.needs_gil:
            self.advance(objective, seconds, last)
        else:
            with nogil:
                self.advance(objective, seconds, last)

    def ask(self):
        """The rows and points that wait for values. There are none if all were infeasible."""
        if self.state == RUNNING:
            self.open_batch()
            self.enqueue()
        cdef Py_ssize_t k, n = self.queued if self.state == RUNNING else 0
        cdef cnp.ndarray rows = np.empty(n, np.uint32)
        for k in range(n):
            (<uint32_t*>cnp.PyArray_DATA(rows))[k] = self.queue[k]
        points = to_array(self.points, n, self.space.point_dim)
        if self.state == RUNNING and n == 0:
            self.close_batch()
        return rows, points

    def tell(self, rows, values):
        """Takes the values of some of the rows from `ask`, in any order.

        With outputs, `values` has a row for each that starts with its value.
        """
        cdef const double[:, ::1] table = np.ascontiguousarray(values).reshape(len(rows), -1)
        cdef Py_ssize_t k, row
        for k, row in enumerate(rows.tolist()):
            if not (self.screened and 0 <= row < self.affordable()
                    and self.scores[row].violation == OPEN):
                raise ValueError(f"row {row} is not waiting for a value")
            if self.outputs is None:
                self.scores[row] = score_of(table[k, 0])
            else:
                self.outputs.judge(row, table[k, 0], &table[k, 0] + 1, table.shape[1] - 1,
                                   self.scores + row)
            self.nfev += 1
        if self.screened and self.state == RUNNING:
            self.enqueue()
            if self.queued == 0:
                self.close_batch()

    cdef int advance(self, Objective objective, double seconds, Py_ssize_t last) except -1 nogil:
        cdef double checked = now(), deadline = checked + seconds, time
        # Points to evaluate between looks at the clock: more while they are quick.
        cdef Py_ssize_t quota = 1, left = 1, n
        while self.state == RUNNING and self.nit != last:
            self.open_batch()
            n = self.queued - self.cursor
            if not objective.whole_batch:
                n = min(n, left)
            if n > 0:
                self.evaluate(objective, n)
            if self.cursor == self.queued:
                self.close_batch()
            left -= max(n, 1)
            if left <= 0:
                time = now()
                if not checked <= time < deadline:
                    break
                quota = min(2 * quota, objective.patience) if time - checked < 1e-3 else 1
                left, checked = quota, time
        return 0

    cdef int open_batch(self) except -1 nogil:
        cdef Py_ssize_t i
        if self.count == 0:
            self.count = self.method.propose(self.trials)
            if self.spent == 0:
                for i in range(self.start_count):
                    self.place_start(i)
        if not self.screened:
            self.apply_any_screen()
            self.enqueue()
        return 0

    cdef inline int apply_any_screen(self) except -1 nogil:
        cdef Py_ssize_t i
        if self.outputs is not None:
            with gil:
                self.outputs.open_batch(self.count if self.method.wants_outputs else 0)
        if self.screen is None:
            for i in range(self.count):
                self.scores[i].violation = OPEN
        else:
            with gil:
                self.apply_screen()
        self.screened = True
        return 0

    cdef void place_start(self, Py_ssize_t i) noexcept nogil:
        cdef const double* point = self.start + i * self.space.point_stride
        cdef Py_ssize_t j
        for j in range(self.space.dim):
            self.trials[i * self.space.stride + j] = point[self.space.place[j]]

    cdef int apply_screen(self) except -1:
        cdef Py_ssize_t n = self.count, dim = self.space.point_dim, i
        moved, violations = self.screen(self.space.points(self.trials, n))
        cdef cnp.ndarray points
        if moved is not None:
            points = np.require(moved, np.float64, "CA").reshape(n, dim)
            for i in range(n):
                self.space.encode(self.trials + i * self.space.stride,
                                  <double*>cnp.PyArray_DATA(points) + i * dim)
        cdef double violation
        for i, violation in zip(range(n), violations.tolist(), strict=True):
            if violation <= 0.0:
                violation = OPEN
            elif not violation < DBL_MAX:
                violation = DBL_MAX
            self.scores[i] = Score(violation, INFINITY)
        return 0

    cdef inline Py_ssize_t affordable(self) noexcept nogil:
        return min(self.count, self.budget - self.spent)

    cdef void enqueue(self) noexcept nogil:
        cdef Py_ssize_t n = self.affordable(), queued = 0, i
        cdef uint32_t* queue = self.queue
        cdef const Score* scores = self.scores
        for i in range(n):
            queue[queued] = <uint32_t>i
            queued += scores[i].violation < 0.0
        self.queued, self.cursor = queued, 0
        if self.space.plain and queued == n:
            self.points = self.trials
            return
        self.points = self.decoded
        for i in range(queued):
            self.space.decode(self.decoded + i * self.space.point_stride,
                              self.trials + queue[i] * self.space.stride)

    cdef int evaluate(self, Objective objective, Py_ssize_t n) except -1 nogil:
        cdef Batch batch
        batch.points = self.points + self.cursor * self.space.point_stride
        batch.values = self.values
        batch.count = n
        batch.noise_key = self.noise_key
        batch.first = self.spent
        batch.rows = self.queue + self.cursor
        batch.scratch = self.scratch
        cdef Py_ssize_t finished = 0
        batch.finished = &finished
        if self.outputs is not None:
            with gil:
                return self.evaluate_with_outputs(objective, &batch)
        try:
            objective.evaluate(&batch)
            finished = n
        finally:
            self.record(finished)
        return 0

    cdef int evaluate_with_outputs(self, Objective objective, Batch* batch) except -1:
        cdef list blocks = []
        cdef cnp.ndarray block
        cdef Py_ssize_t done = 0, width, i
        batch.outputs = <PyObject*>blocks
        try:
            objective.evaluate(batch)
        finally:
            for block in blocks:
                width = block.shape[block.ndim - 1]
                for i in range(block.shape[0] if block.ndim == 2 else 1):
                    self.outputs.judge(batch.rows[done], batch.values[done],
                                       <double*>cnp.PyArray_DATA(block) + i * width, width,
                                       self.scores + batch.rows[done])
                    done += 1
                    self.cursor += 1
                    self.nfev += 1
        return 0

    cdef void record(self, Py_ssize_t n) noexcept nogil:
        """Scores the next n trials of the queue with `values`."""
        cdef const uint32_t* rows = self.queue + self.cursor
        cdef const double* values = self.values
        cdef Score* scores = self.scores
        cdef Py_ssize_t k
        for k in range(n):
            scores[rows[k]] = score_of(values[k])
        self.cursor += n
        self.nfev += n

    cdef Py_ssize_t find_best(self) noexcept nogil:
        """The row of this batch that beats the best so far, or -1."""
        cdef Py_ssize_t row = -1, i
        cdef Score best = self.best
        cdef bint unset = self.spent == 0
        if self.screened:
            for i in range(self.affordable()):
                if (unset or better(self.scores[i], best)) and self.scores[i].violation != OPEN:
                    row, best, unset = i, self.scores[i], False
        return row

    cdef void close_batch(self) noexcept nogil:
        # A batch cut short by the budget stays open, for a larger budget to finish.
        cdef Py_ssize_t n = self.count, row
        if self.affordable() == n:
            row = self.find_best()
            if row >= 0:
                self.plateau = False
                self.best = self.scores[row]
                if self.outputs is not None:
                    with gil:
                        self.outputs.best = self.outputs.row_of(row)
                memcpy(self.best_member, self.trials + row * self.space.stride,
                       self.space.stride * sizeof(double))
            if self.xtol > 0.0 and not self.plateau:
                self.plateau = self.ties_far_away()
            if self.first_count < FIRST:
                self.note_first()
            self.spent += n
            self.count = self.queued = self.cursor = 0
            self.screened = False
            self.nit += self.method.learn(self.trials, self.scores, n, self.spent)
            self.note_history()
            if self.plateau and self.xtol > 0.0 and self.method.collapsed(self.xtol):
                # On a plateau the population drifts together without having found anything.
                self.method.restart()
        self.state = self.judge()

    cdef bint ties_far_away(self) noexcept nogil:
        """Whether a trial scores as the best does, over 1% of the initial range away from it."""
        cdef Py_ssize_t i
        for i in range(self.count):
            if not better(self.best, self.scores[i]) and not self.space.near(
                self.trials + i * self.space.stride, self.best_member, 0.01
            ):
                return True
        return False

    cdef void note_first(self) noexcept nogil:
        cdef Py_ssize_t stride = self.space.stride, i
        for i in range(self.count):
            if self.first_count < FIRST and self.scores[i].value < INFINITY:
                memcpy(self.first_members + self.first_count * stride, self.trials + i * stride,
                       stride * sizeof(double))
                self.first_scores[self.first_count] = self.scores[i]
                self.first_count += 1

    cdef void note_history(self) noexcept nogil:
        cdef Py_ssize_t n = self.history_count
        if self.best.violation != 0.0 or n == HISTORY:
            return
        if n == 0 or (self.best.value < self.history[2 * n - 1]
                      and self.nfev >= 1.01 * self.history[2 * n - 2]):
            self.history[2 * n], self.history[2 * n + 1] = self.nfev, self.best.value
            self.history_count += 1

    cdef int judge(self) noexcept nogil:
        """Whether and why to stop, when no trial within the budget waits for a value."""
        cdef Py_ssize_t row = self.find_best()
        cdef Score best = self.best if row < 0 else self.scores[row]
        cdef Py_ssize_t tried = self.spent + self.affordable()
        if best.violation == 0.0 and best.value <= self.target:
            return TARGET
        # Any value but NaN would be the best, or be kept among the first.
        if (best.violation != 0.0 and not best.value < INFINITY and self.first_count == 0
                and 0 < self.nan_limit <= self.nfev):
            return ALL_NAN
        if (self.space.single and tried > 0) or self.method.exhausted:
            return CONVERGED
        if not self.plateau and self.xtol > 0.0 and self.method.collapsed(self.xtol):
            return CONVERGED
        return MAX_EVALS if tried >= self.budget else RUNNING

    def best_point(self):
        """(x, value, violation) of the best trial so far; x is NaN before the first."""
        cdef Py_ssize_t row = self.find_best()
        if row < 0 and self.spent == 0:
            return np.full(self.space.point_dim, NAN), NAN, 0.0
        cdef Score best = self.best if row < 0 else self.scores[row]
        cdef double* member = self.best_member if row < 0 else self.trials + row * self.space.stride
        return self.space.points(member, 1)[0], best.value, violation_of(best)

    def best_outputs(self):
        """The row of the best trial so far, or None."""
        if self.outputs is None:
            return None
        cdef Py_ssize_t row = self.find_best()
        outputs = self.outputs.best if row < 0 else self.outputs.row_of(row)
        return None if outputs is None else outputs.copy()

    def population(self):
        """(points, values, violations) of the members, or of what is scored of a first batch."""
        cdef bint first = self.method.size == 0
        cdef const Score* scores = self.scores if first else self.method.scores
        cdef Py_ssize_t n = self.method.size, i
        if first and self.screened:
            n = max(self.affordable(), 0)
        points = self.space.points(self.trials if first else self.method.members, n)
        cdef cnp.ndarray values = np.empty(n), violations = np.empty(n)
        for i in range(n):
            (<double*>cnp.PyArray_DATA(values))[i] = scores[i].value
            (<double*>cnp.PyArray_DATA(violations))[i] = violation_of(scores[i])
        if first:
            scored = violations != OPEN
            return points[scored], values[scored], violations[scored]
        return points, values, violations

    def first_points(self):
        """Pairs of a point and its value."""
        points = self.space.points(self.first_members, self.first_count)
        return [(points[k], self.first_scores[k].value) for k in range(self.first_count)]

    def improvements(self):
        """Rows of (nfev, best feasible value)."""
        cdef cnp.ndarray pairs = np.empty((self.history_count, 2))
        memcpy(cnp.PyArray_DATA(pairs), self.history, 2 * self.history_count * sizeof(double))
        return pairs

    def save(self):
        arrays = {}
        self.persist(State(arrays, False))
        return arrays

    def load(self, dict arrays not None):
        """Takes up a saved run with the same method. After an error the engine is unusable."""
        self.state = MAX_EVALS
        self.persist(State(arrays, True))
        if self.count not in (0, self.method.batch_size()) or (self.screened and self.count == 0):
            raise ValueError(f"a batch of {self.count} trials does not fit the method")
        self.check_record(arrays, self.spent + self.count)
        self.carry_on()

    def salvage(self, dict arrays not None):
        """Takes up a saved run without its method's inner state.

        The search starts again, and its first batch holds the best of the saved points, with
        their scores. Those are not paid for again.
        """
        self.state = MAX_EVALS
        cdef State state = State(arrays, True)
        self.persist_record(state)
        cdef Known known = Known()
        known.read(self.space, state, self.best_member, self.best, self.spent)
        self.check_record(arrays, known.paid)
        self.count = self.method.propose(self.trials)
        row = None
        if self.outputs is not None:
            top = known.paid > self.spent and better(self.outputs.top_score, self.best)
            row = self.outputs.top if top else self.outputs.best
        self.apply_any_screen()
        self.spent = known.paid - known.place(self.trials, self.scores, self.count)
        if row is not None and self.spent < known.paid:
            self.outputs.top, self.outputs.top_trial = row, 0
            self.outputs.top_score = self.scores[0]
        self.carry_on()

    cdef int check_record(self, dict arrays, Py_ssize_t tried) except -1:
        # A generator that is all zeros stays so, and a draw by rejection would never end.
        if not np.flip(arrays["random"])[:4].any():
            raise ValueError("the random state is empty")
        counts = self.improvements()[:, 0]
        if self.nfev > tried or not ((counts >= 0) & (counts <= self.nfev)).all():
            raise ValueError("the counts of evaluations disagree")
        return 0

    cdef void carry_on(self) noexcept:
        self.budget = max(self.budget, self.spent)
        self.queued = self.cursor = 0
        if self.screened:
            self.enqueue()
        # A batch that is still open is finished first, as it would have been.
        cdef bint unfinished = self.count > 0 and (self.queued > 0 or not self.screened)
        self.state = RUNNING if unfinished else self.judge()

    cdef int persist_record(self, State state) except -1:
        state.words("random", <uint64_t*>&self.random, sizeof(Random) // 8)
        state.count("spent", &self.spent, 0, MOST)
        state.count("nfev", &self.nfev, 0, MOST)
        state.count("nit", &self.nit, 0, MOST)
        state.flag("plateau", &self.plateau)
        state.members("best_member", self.space, self.best_member, self.spent > 0)
        state.scores("best", &self.best, 1, False)
        state.count("first.count", &self.first_count, 0, FIRST)
        state.members("first.members", self.space, self.first_members, self.first_count)
        state.scores("first.scores", self.first_scores, self.first_count, False)
        if self.outputs is not None:
            self.outputs.persist_record(state.section("outputs"))
        state.count("history_count", &self.history_count, 0, HISTORY)
        return state.reals("history", self.history, 2 * self.history_count)

    cdef int persist(self, State state) except -1:
        self.persist_record(state)
        state.count("count", &self.count, 0, self.method.capacity)
        state.flag("screened", &self.screened)
        state.members("trials", self.space, self.trials, self.count)
        state.scores("scores", self.scores, self.count if self.screened else 0, True)
        if self.outputs is not None:
            self.outputs.persist_batch(state.section("outputs"), self.method.capacity)
        self.method.persist_population(state.section("population"))
        return self.method.persist(state.section("method"))


cdef inline Score score_of(double value) noexcept nogil:
    cdef Score score
    score.violation = INFINITY if isnan(value) else 0.0
    score.value = value
    return score


cdef inline double violation_of(Score score) noexcept nogil:
    """The violation as users see it, without the marks that rank NaN."""
    if score.violation == INFINITY:
        return 0.0
    return INFINITY if score.violation == DBL_MAX else score.violation
