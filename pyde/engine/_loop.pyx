"""The generation loop: propose a batch, screen it, evaluate it, select.

Counting, stopping, the best point and the state that a checkpoint holds exist here, once, for
every method. `run` evaluates with an Objective; `ask` and `tell` leave that to the caller. A
batch can be left half evaluated at any point and taken up again, with the same outcome.
"""

import numpy as np

cimport numpy as cnp
from cpython.object cimport PyObject
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, NAN, isnan
from libc.math cimport log as logarithm
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy

from pyde.engine._calls cimport copy_numbers
from pyde.engine._clock cimport now
from pyde.engine._kernels cimport Random, seed_random
from pyde.engine._known cimport Known
from pyde.engine._memory cimport Arena, copy_rows, to_array
from pyde.engine._method cimport Method
from pyde.engine._objective cimport Batch, Objective
from pyde.engine._outputs cimport Outputs
from pyde.engine._record cimport Record
from pyde.engine._scores cimport Score, better
from pyde.engine._state cimport MOST, State
from pyde.engine.screen._screen cimport Screen

cnp.import_array()

STATUSES = ("running", "target", "all_nan", "converged", "max_evals")


cdef class Engine:
    """One run of a method.

    `key` is five 64-bit words: four seed the search and one the noise. `start` holds points
    for the first batch. Trials that the screen finds infeasible use up the budget, but are not
    evaluated. The run ends after `nan_limit` evaluations if all gave NaN.
    A `target` of NaN is never reached.
    """

    def __init__(self, Method method not None, key, *, Py_ssize_t budget, double target=NAN,
                 double xtol=0.0, Py_ssize_t nan_limit=0, start=None, Screen screen=None,
                 Outputs outputs=None, Record log=None):
        self.outputs = method.outputs = outputs
        self.method = method
        self.space = method.space
        self.screen = screen
        self.log = log
        self.guests = []
        self.budget = 1 if self.space.single else budget
        self.target = target
        self.xtol = xtol
        self.nan_limit = nan_limit
        cdef uint64_t[5] words = key
        seed_random(&self.random, words)
        self.noise_key = words[4]
        method.attach(&self.random)

        cdef Py_ssize_t capacity = method.capacity
        if screen is not None:
            screen.attach(self.space, capacity)
        self.arena = Arena()
        self.trials = self.arena.reals(capacity * self.space.stride)
        self.scores = <Score*>self.arena.take(capacity, sizeof(Score))
        self.queue = <uint32_t*>self.arena.take(capacity, sizeof(uint32_t))
        self.values = self.arena.reals(capacity)
        self.decoded = self.arena.reals(capacity * self.space.point_stride)
        # Its entries are at least 1% of the evaluations apart.
        self.history_room = 8 + <Py_ssize_t>(logarithm(max(budget, 1)) / logarithm(1.01))
        self.history = self.arena.reals(2 * self.history_room)
        self.best_member = self.arena.reals(self.space.stride)
        self.first_members = self.arena.reals(FIRST * self.space.stride)
        self.best = Score(INFINITY, NAN)
        if start is not None and len(start) > 0:
            if start.shape[1:] != (self.space.point_dim,) or len(start) > method.batch_size():
                raise ValueError(f"starting points of shape {start.shape} do not fit the method")
            self.start = self.arena.batch(start)
            self.start_count = len(start)

    @property
    def status(self):
        return STATUSES[self.state]

    def run(self, Objective objective not None, double seconds, watch=None):
        """Goes on until the run stops, or for about so many seconds.

        `watch()` is called after each generation. What it returns, unless None, is returned.
        """
        if objective.dim != self.space.point_dim:
            raise ValueError(f"the objective has {objective.dim} variables, the bounds have "
                             f"{self.space.point_dim}")
        if objective.has_outputs != (self.outputs is not None):
            raise ValueError("the objective and the run must both have outputs, or neither")
        if objective is not self.objective:
            self.scratch = self.arena.reals(objective.scratch_size)
            self.objective = objective
        self.reason = None
        self.method.compiled = not objective.needs_gil
        if objective.needs_gil:
            self.advance(objective, seconds, watch)
        else:
            with nogil:
                self.advance(objective, seconds, watch)
        return self.reason

    def ask(self, Py_ssize_t n=-1):
        """The numbers and points of up to n trials that were not asked for before; without n, of
        all that wait for values. There are none if a whole batch was infeasible."""
        if not self.is_running():
            return self.listed(0, 0)
        cdef Py_ssize_t first = self.cursor, last = self.queued
        while n >= 0 and first < last and self.queue[first] < self.handed:
            first += 1
        if 0 <= n < last - first:
            last = first + n
        if last > first:
            self.handed = max(self.handed, self.queue[last - 1] + 1)
        return self.listed(first, last)

    cpdef object is_running(self):
        """Passes over a batch in which every trial is infeasible, and then gives None."""
        if self.state == RUNNING:
            self.open_batch()
            if self.cursor == self.queued:
                self.close_batch()
                return None
        return self.state == RUNNING

    def pending(self):
        """The numbers and points of the trials that have been asked for, and wait for values."""
        cdef Py_ssize_t last = self.cursor
        while last < self.queued and self.queue[last] < self.handed:
            last += 1
        return self.listed(self.cursor, last)

    def failing(self):
        """After the objective has raised: the numbers and points that it was being given."""
        return self.listed(self.cursor, min(self.cursor + self.calling, self.queued))

    cdef tuple listed(self, Py_ssize_t first, Py_ssize_t last):
        cdef cnp.npy_intp n = last - first, k
        cdef cnp.ndarray numbers = cnp.PyArray_EMPTY(1, &n, cnp.NPY_INT64, 0)
        for k in range(n):
            (<int64_t*>cnp.PyArray_DATA(numbers))[k] = self.spent + self.queue[first + k]
        cdef const double* points = self.points + first * self.space.point_stride if n else NULL
        return numbers, to_array(points, n, self.space.point_dim)

    def tell_all(self, values):
        """Takes a plain vector of floats for all that wait, in order. Returns whether it was."""
        cdef Py_ssize_t n = self.queued - self.cursor
        if not (n > 0 and self.outputs is None and self.log is None
                and copy_numbers(self.values, values, n)):
            return False
        self.record(n, NAN)
        self.close_batch()
        return True

    def tell(self, numbers, values, times=None):
        """Takes the values of some trials, in any order.

        With outputs, `values` has a row for each that starts with its value. `times` has a row of
        each one's start and length, for the record.
        """
        cdef cnp.ndarray listed = cnp.PyArray_FROMANY(numbers, cnp.NPY_INT64, 1, 1,
                                                      cnp.NPY_ARRAY_IN_ARRAY)
        cdef Py_ssize_t n = listed.shape[0], k, row
        cdef cnp.ndarray table = as_table(values, n)
        cdef Py_ssize_t width = cnp.PyArray_SIZE(table) // max(n, 1)
        cdef double start = NAN, seconds = NAN
        try:
            for k in range(n):
                row = (<int64_t*>cnp.PyArray_DATA(listed))[k] - self.spent
                if not (self.screened and 0 <= row < self.affordable()
                        and self.scores[row].violation == OPEN):
                    raise ValueError(f"trial {listed[k]} is not waiting for a value")
                if times is not None:
                    start, seconds = times[k]
                self.score_row(row, <double*>cnp.PyArray_DATA(table) + k * width, width - 1,
                               start, seconds)
        finally:
            if self.screened and self.state == RUNNING:
                self.enqueue()
                if self.queued == 0:
                    self.close_batch()

    cdef int score_row(self, Py_ssize_t row, const double* value, Py_ssize_t width, double start,
                       double seconds) except -1:
        if self.outputs is None:
            self.scores[row] = score_of(value[0])
        else:
            self.outputs.judge(row, value[0], value + 1, width, self.scores + row)
        self.nfev += 1
        self.failures += isnan(value[0]) != 0
        if self.log is not None:
            self.space.decode(self.decoded, self.trials + row * self.space.stride)
            self.log_row(self.decoded, value[0], value + 1, start, seconds)
        return 0

    cdef int log_row(self, const double* point, double value, const double* outputs,
                     double start, double seconds) except -1:
        cdef double* room = self.log.add(point, value, start, seconds)
        if self.outputs is not None and not isnan(value):
            memcpy(room, outputs, self.outputs.bounded * sizeof(double))
        return 0

    def meet(self, points, values, violations):
        """Takes points that it never proposed, within the bounds, with values as for `tell`, and
        with their violations of the screen's constraints."""
        cdef const double[:, ::1] given = points, table = as_table(values, len(points)).reshape(
            len(points), -1
        )
        cdef double[::1] member = np.zeros(self.space.stride)
        cdef Py_ssize_t k
        cdef Score score
        for k in range(len(given)):
            score = score_of(table[k, 0])
            if self.outputs is not None:
                self.outputs.assess(table[k, 0], &table[k, 0] + 1, table.shape[1] - 1, &score)
            if not violations[k] <= 0.0:
                score = Score(violations[k] if violations[k] < DBL_MAX else DBL_MAX, INFINITY)
            self.space.enter(&member[0], &given[k, 0])
            if self.spent + self.met == 0 or better(score, self.best):
                self.best, self.plateau = score, False
                memcpy(self.best_member, &member[0], self.space.stride * sizeof(double))
                if self.outputs is not None:
                    self.outputs.best = np.array(table[k, 1:]) if score.value < INFINITY else None
            self.met += 1
            if self.log is not None:
                self.log_row(&given[k, 0], table[k, 0], &table[k, 0] + 1, NAN, NAN)
            self.admit(&member[0], score)

    cdef int admit(self, const double* member, Score score) except -1:
        """The method's batch stays as it was proposed, so a guest waits until that is done."""
        row = to_array(member, 1, self.space.stride)[0]
        self.guests.append(np.append(row, (score.violation, score.value)))
        self.guest_count += 1
        if self.count == 0:
            self.introduce_guests()
            if self.state == RUNNING:
                self.state = self.judge()
        return 0

    cdef int introduce_guests(self) except -1:
        cdef const double[::1] guest
        while self.guests and self.method.size > 0:
            guest = self.guests.pop()
            self.guest_count -= 1
            self.method.meet(&guest[0], (<Score*>&guest[self.space.stride])[0])
        return 0

    cdef int advance(self, Objective objective, double seconds, watch) except -1 nogil:
        cdef double checked = now(), deadline = checked + seconds, time
        # Points to evaluate between looks at the clock: more while they are quick.
        cdef Py_ssize_t quota = 1, left = 1, generation = self.nit, n
        while self.state == RUNNING:
            self.open_batch()
            n = self.queued - self.cursor
            if not objective.whole_batch:
                n = min(n, left)
            if n > 0:
                self.evaluate(objective, n)
            if self.cursor == self.queued:
                self.close_batch()
            if watch is not None and self.nit != generation:
                generation = self.nit
                with gil:
                    self.reason = watch()
                if self.reason is not None:
                    break
                left = 0  # it may have taken any time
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
                    self.space.enter(self.trials + i * self.space.stride,
                                     self.start + i * self.space.point_stride)
        if not self.screened:
            self.apply_screen()
            self.enqueue(self.screen is None)
        return 0

    cdef int apply_screen(self) except -1 nogil:
        cdef Py_ssize_t n = self.count, i
        cdef Score* scores = self.scores
        cdef const double* violations
        if self.outputs is not None:
            with gil:
                self.outputs.open_batch(n if self.method.wants_outputs else 0)
        if self.screen is None:
            for i in range(n):
                scores[i].violation = OPEN
        else:
            violations = self.screen.apply(self.trials, n)
            for i in range(n):
                scores[i].value = INFINITY
                scores[i].violation = (OPEN if violations[i] <= 0.0 else
                                       violations[i] if violations[i] < DBL_MAX else DBL_MAX)
        self.screened = True
        return 0

    cdef void enqueue(self, bint fresh=False) noexcept nogil:
        """In a `fresh` batch every trial is open."""
        cdef Py_ssize_t n = self.affordable(), queued = 0, i
        cdef uint32_t* queue = self.queue
        cdef const Score* scores = self.scores
        if fresh and n <= self.in_order:
            queued = n
        for i in range(queued, n):
            queue[queued] = <uint32_t>i
            queued += scores[i].violation < 0.0
        self.queued, self.cursor, self.in_order = queued, 0, n if queued == n else 0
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
        self.calling = n if objective.whole_batch else 1
        if self.outputs is not None:
            with gil:
                self.evaluate_with_outputs(objective, &batch)
        else:
            began = NAN if self.log is None else now()
            try:
                objective.evaluate(&batch)
                finished = n
            finally:
                self.record(finished, began)
        self.calling = 0
        return 0

    cdef int evaluate_with_outputs(self, Objective objective, Batch* batch) except -1:
        cdef list blocks = []
        cdef cnp.ndarray block
        cdef Py_ssize_t done = 0, width, i
        cdef double began = NAN if self.log is None else now(), each = NAN
        cdef const double* row
        batch.outputs = <PyObject*>blocks
        try:
            objective.evaluate(batch)
        finally:
            if self.log is not None:
                began, each = began + self.log.epoch, (now() - began) / batch.count
            for block in blocks:
                width = block.shape[block.ndim - 1]
                for i in range(block.shape[0] if block.ndim == 2 else 1):
                    row = <double*>cnp.PyArray_DATA(block) + i * width
                    self.outputs.judge(batch.rows[done], batch.values[done], row, width,
                                       self.scores + batch.rows[done])
                    if self.log is not None:
                        self.log_row(batch.points + done * self.space.point_stride,
                                     batch.values[done], row, began + done * each, each)
                    self.failures += isnan(batch.values[done]) != 0
                    done += 1
                    self.cursor += 1
                    self.nfev += 1
        return 0

    cdef int record(self, Py_ssize_t n, double began) except -1 nogil:
        """Scores the next n trials of the queue with `values`. They share the time evenly."""
        cdef const uint32_t* rows = self.queue + self.cursor
        cdef const double* values = self.values
        cdef Score* scores = self.scores
        cdef Py_ssize_t failures = 0, k
        cdef double each
        for k in range(n):
            scores[rows[k]] = Score(0.0, values[k])
            if values[k] != values[k]:
                scores[rows[k]] = score_of(NAN)
                failures += 1
        if self.log is not None:
            each = (now() - began) / n
            for k in range(n):
                self.log.add(self.points + (self.cursor + k) * self.space.point_stride, values[k],
                             self.log.epoch + began + k * each, each)
        self.cursor += n
        self.nfev += n
        self.failures += failures
        return 0

    cdef Py_ssize_t find_best(self) noexcept nogil:
        """The row of this batch that beats the best so far, or -1."""
        cdef Py_ssize_t row = -1, i
        cdef Score best = self.best
        cdef bint unset = self.spent + self.met == 0
        cdef const Score* scores = self.scores
        cdef Py_ssize_t n = self.affordable() if self.screened else 0, lower = 0
        if best.violation == 0.0 and not unset:
            # Most batches hold no lower value, and this look needs no branch for each trial.
            for i in range(n):
                lower += scores[i].value < best.value
            if lower == 0:
                return -1
        for i in range(n):
            if (unset or better(scores[i], best)) and scores[i].violation != OPEN:
                row, best, unset = i, scores[i], False
        return row

    cdef int close_batch(self) except -1 nogil:
        # A batch cut short by the budget stays open, for a larger budget to finish.
        cdef Py_ssize_t n = self.count
        if self.affordable() == n:
            self.account()
            self.nit += self.method.learn(self.trials, self.scores, n, self.spent)
            if self.guest_count > 0:
                with gil:
                    self.introduce_guests()
            self.after_learning()
        self.state = self.judge()
        return 0

    cdef int account(self) except -1 nogil:
        cdef Py_ssize_t row = self.find_best()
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
        self.spent += self.count
        self.count = self.queued = self.cursor = self.handed = 0
        self.screened = False
        return 0

    cdef void after_learning(self) noexcept nogil:
        self.note_history()
        if self.plateau and self.xtol > 0.0 and self.method.collapsed(self.xtol):
            # On a plateau the population drifts together without having found anything.
            self.method.restart()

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
        if self.best.violation != 0.0 or n == self.history_room:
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

    cdef Score leader(self, const double** member) noexcept:
        """The score of the best trial so far, and its member, which stays NULL before the first."""
        cdef Py_ssize_t row = self.find_best()
        if row >= 0:
            member[0] = self.trials + row * self.space.stride
            return self.scores[row]
        if self.spent + self.met > 0:
            member[0] = self.best_member
        return self.best

    cpdef tuple best_point(self):
        """(x, value, violation) of the best trial so far; x is NaN before the first."""
        cdef const double* member = NULL
        cdef Score best = self.leader(&member)
        cdef cnp.npy_intp dim = self.space.point_dim
        if member == NULL:
            return np.full(dim, NAN), NAN, 0.0
        x = cnp.PyArray_EMPTY(1, &dim, cnp.NPY_DOUBLE, 0)
        self.space.decode(<double*>cnp.PyArray_DATA(x), member)
        return x, best.value, violation_of(best)

    def best_outputs(self):
        """The row of the best trial so far, or None."""
        if self.outputs is None:
            return None
        cdef Py_ssize_t row = self.find_best()
        outputs = self.outputs.best if row < 0 else self.outputs.row_of(row)
        return None if outputs is None else outputs.copy()

    cpdef tuple population(self, bint with_best=False):
        """(points, values) of the members, or of what is scored of a first batch.

        `with_best` lets the best trial stand in for the worst of them, if none is as good. It may
        be from an unfinished generation, or from before a restart.
        """
        cdef bint first = self.method.size == 0
        cdef const Score* scores = self.scores if first else self.method.scores
        cdef const double* members = self.trials if first else self.method.members
        cdef Py_ssize_t n = self.method.size, dim = self.space.point_dim, k = 0, worst = -1, i
        if first and self.screened:
            n = max(self.affordable(), 0)
        cdef const double* leader = NULL
        cdef Score best = self.leader(&leader)
        cdef cnp.npy_intp[2] shape = [0, dim]
        with_best &= leader != NULL and not isnan(best.value)
        for i in range(n):
            shape[0] += scores[i].violation != OPEN
            with_best &= scores[i].violation == OPEN or better(best, scores[i])
        for i in range(n if with_best else 0):
            if scores[i].violation != OPEN and (worst < 0 or not better(scores[i], scores[worst])):
                worst = i
        cdef cnp.ndarray points = cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 0)
        cdef cnp.ndarray values = cnp.PyArray_EMPTY(1, shape, cnp.NPY_DOUBLE, 0)
        cdef double* point = <double*>cnp.PyArray_DATA(points)
        cdef bint copied = self.space.plain and shape[0] == n and worst < 0
        if copied:
            copy_rows(point, dim, members, self.space.stride, n, dim)
        for i in range(n):
            if scores[i].violation != OPEN:
                if not copied:
                    self.space.decode(point + k * dim,
                                      leader if i == worst else members + i * self.space.stride)
                (<double*>cnp.PyArray_DATA(values))[k] = (best if i == worst else scores[i]).value
                k += 1
        return points, values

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
        self.restart_from(known)
        self.carry_on()

    cdef int restart_from(self, Known known) except -1:
        self.count = self.method.propose(self.trials)
        row = None
        if self.outputs is not None:
            top = known.paid > self.spent and better(self.outputs.top_score, self.best)
            row = self.outputs.top if top else self.outputs.best
        self.apply_screen()
        self.spent = known.paid - known.place(self.trials, self.scores, self.count)
        if row is not None and self.spent < known.paid:
            self.outputs.top, self.outputs.top_trial = row, 0
            self.outputs.top_score = self.scores[0]
        return 0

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
        state.count("failures", &self.failures, 0, self.nfev)
        state.count("met", &self.met, 0, MOST)
        self.persist_guests(state)
        state.members("best_member", self.space, self.best_member, self.spent + self.met > 0)
        state.scores("best", &self.best, 1, False)
        state.count("first.count", &self.first_count, 0, FIRST)
        state.members("first.members", self.space, self.first_members, self.first_count)
        state.scores("first.scores", self.first_scores, self.first_count, False)
        if self.outputs is not None:
            self.outputs.persist_record(state.section("outputs"))
        state.count("history_count", &self.history_count, 0, self.history_room)
        return state.reals("history", self.history, 2 * self.history_count)

    def persist_guests(self, State state):
        cdef Py_ssize_t stride = self.space.stride
        state.count("guests.count", &self.guest_count, 0,
                    state.length("guests.scores") if state.loading else MOST)
        rows = np.array(self.guests).reshape(-1, stride + 2)
        if state.loading:
            rows = np.zeros((self.guest_count, stride + 2))
        cdef cnp.ndarray members = rows[:, :stride].copy(), scores = rows[:, stride:].copy()
        state.members("guests.members", self.space, <double*>cnp.PyArray_DATA(members), len(rows))
        state.scores("guests.scores", <Score*>cnp.PyArray_DATA(scores), len(rows), False)
        self.guests = list(np.hstack([members, scores]))

    cdef int persist(self, State state) except -1:
        self.persist_record(state)
        state.integer("concurrent", *[self.method.concurrent] * 3)
        state.count("handed", &self.handed, 0, self.method.capacity)
        state.count("count", &self.count, 0, self.method.capacity)
        state.flag("screened", &self.screened)
        state.members("trials", self.space, self.trials, self.count)
        state.scores("scores", self.scores, self.count if self.screened else 0, True)
        if self.outputs is not None:
            self.outputs.persist_batch(state.section("outputs"), self.method.capacity)
        self.method.persist_population(state.section("population"))
        return self.method.persist(state.section("method"))


cdef cnp.ndarray as_table(values, Py_ssize_t count):
    cdef cnp.ndarray table = cnp.PyArray_FROMANY(values, cnp.NPY_DOUBLE, 1, 2,
                                                 cnp.NPY_ARRAY_IN_ARRAY)
    if table.shape[0] != count or cnp.PyArray_SIZE(table) < count:
        raise ValueError(f"expected a value for each of {count} points")
    return table


cdef inline double violation_of(Score score) noexcept nogil:
    """The violation as users see it, without the marks that rank NaN."""
    if score.violation == INFINITY:
        return 0.0
    return INFINITY if score.violation == DBL_MAX else score.violation
