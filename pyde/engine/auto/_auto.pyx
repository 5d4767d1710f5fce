"""method="auto": a series of episodes, each a search that suits another kind of problem."""

cimport cython

from pyde.engine._kernels cimport Random
from pyde.engine._method cimport Method
from pyde.engine._scores cimport Score, best_of
from pyde.engine._space cimport Space
from pyde.engine._state cimport State
from pyde.engine.auto._episode cimport Episode, Standing

from pyde._base.signals import undisturbed
from pyde.engine.auto._schedule import EPISODES, REVISION, Schedule


@cython.final
cdef class Auto(Method):
    """Its members are the last batch. `starts` counts the user's starting points.

    `without` names the parts that an ablation leaves out.
    """

    cdef Standing run
    cdef Episode episode
    cdef readonly object schedule

    def __init__(self, Space space, Py_ssize_t budget, Py_ssize_t starts=0, without=()):
        self.run = Standing(space, budget)
        self.schedule = Schedule(self.run, starts, without)
        super().__init__(space, self.schedule.capacity, self.schedule.capacity)

    cdef void attach(self, Random* random) noexcept:
        self.random = self.run.random = random
        self.episode = self.schedule.first()

    cdef bint collapsed(self, double xtol) noexcept nogil:
        return False  # there is always another episode

    cdef Py_ssize_t batch_size(self) noexcept nogil:
        return self.episode.batch_size()

    cdef Py_ssize_t propose(self, double* trials) except -1 nogil:
        if self.episode.over:
            with gil:
                undisturbed(self.move_on)
        return self.episode.propose(trials)

    def move_on(self):
        self.episode = self.schedule.after(self.episode)

    cdef bint learn(self, const double* trials, const Score* scores, Py_ssize_t n,
                    Py_ssize_t spent) noexcept nogil:
        cdef Py_ssize_t top = best_of(scores, n)
        cdef bint first = self.size == 0
        self.adopt(trials, scores, n)
        self.run.spent = spent
        self.run.best.offer(trials + top * self.space.stride, scores[top])
        self.episode.found.offer(trials + top * self.space.stride, scores[top])
        self.episode.learn(trials, scores, n)
        return not first

    cdef int persist(self, State state) except -1:
        state.integer("revision", REVISION, REVISION, REVISION)
        self.run.persist(state.section("run"))
        self.schedule.persist(state.section("schedule"))
        kind = state.integer("kind", EPISODES.index(type(self.episode)), 0, len(EPISODES) - 1)
        capacity = state.integer("capacity", self.episode.capacity, 1, self.capacity)
        if state.loading:
            self.episode = EPISODES[kind](self.run, capacity)
        state.flag("over", &self.episode.over)
        self.episode.found.persist(state.section("found"))
        if not self.episode.over:
            self.episode.persist(state.section("episode"))
        return 0
