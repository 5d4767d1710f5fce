"""Lets a search that works in batches run beside others, one trial at a time."""

cimport cython
from libc.math cimport NAN
from libc.string cimport memcpy

from pyde.engine._kernels cimport Random
from pyde.engine._loop cimport OPEN, score_of
from pyde.engine._outputs cimport Outputs
from pyde.engine._state cimport MOST


@cython.final
cdef class Lane(Arena):
    def __init__(self, Method method not None, Method owner not None, Py_ssize_t budget):
        """It draws from the owner's random numbers, and its outputs have the same limits."""
        cdef Outputs outputs = owner.outputs
        cdef Random* random = owner.random
        if outputs is not None:
            method.outputs = Outputs(outputs.low, outputs.high, outputs.residuals)
            method.outputs.width = outputs.width
        method.attach(random)
        self.method, self.budget = method, budget
        self.trials = self.reals(method.capacity * method.space.stride)
        self.scores = <Score*>self.take(method.capacity, sizeof(Score))

    cdef int open_batch(self, Py_ssize_t serial, Py_ssize_t width) except -1:
        cdef Outputs outputs = self.method.outputs
        cdef Py_ssize_t i
        if outputs is not None:
            outputs.width = width
        self.count = self.missing = self.method.propose(self.trials)
        self.serial, self.handed = serial, 0
        for i in range(self.count):
            self.scores[i].violation = OPEN
        if outputs is not None:
            outputs.open_batch(self.count if self.method.wants_outputs else 0)
        return 0

    cdef bint waits_for(self, double serial, double row) noexcept:
        return (serial == self.serial and 0 <= row < self.handed
                and self.scores[<Py_ssize_t>row].violation == OPEN)

    cdef int receive(self, Py_ssize_t row, const double* trial, Score score, outputs) except -1:
        cdef Py_ssize_t stride = self.method.space.stride, n = self.count
        cdef const double[::1] numbers = outputs
        if trial != NULL:
            memcpy(self.trials + row * stride, trial, stride * sizeof(double))
        if outputs is not None:
            self.method.outputs.judge(row, score.value, &numbers[0], len(numbers), &score)
        self.scores[row] = score
        self.missing -= 1
        if self.missing == 0:
            self.spent += n
            self.count = self.handed = 0
            self.method.learn(self.trials, self.scores, n, self.spent)
        return 0

    cdef int give_up(self) except -1:
        cdef Py_ssize_t row
        for row in range(self.count):
            if self.scores[row].violation == OPEN:
                self.receive(row, NULL, score_of(NAN), None)
        return 0

    cdef int persist(self, State state) except -1:
        cdef Method method = self.method
        cdef Py_ssize_t i
        state.count("spent", &self.spent, 0, MOST)
        state.count("serial", &self.serial, 0, MOST)
        state.count("since", &self.since, 0, MOST)
        state.count("count", &self.count, 0, method.capacity)
        state.count("handed", &self.handed, 0, self.count)
        state.members("trials", method.space, self.trials, self.count)
        state.scores("scores", self.scores, self.count, True)
        if method.outputs is not None:
            method.outputs.persist_record(state.section("outputs"))
            method.outputs.persist_batch(state.section("outputs"), method.capacity)
        method.persist_population(state.section("population"))
        method.persist(state.section("method"))
        self.missing = sum([self.scores[i].violation == OPEN for i in range(self.count)])
        unasked = [self.scores[i].violation == OPEN for i in range(self.handed, self.count)]
        if self.count > 0 and not (self.count == method.batch_size() and self.missing
                                   and all(unasked)):
            raise ValueError("the batch does not fit its lane")
        return 0
