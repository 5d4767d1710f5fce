"""method="auto" in a concurrent run: several searches side by side, which share their best point.

A free worker goes to the first of these that has a trial for it.

1. The main lane, which is auto as it runs alone, less CMA-ES. It sends a whole gradient at once.
2. Further lanes, of local searches from other starts.
3. The stream, a CMA-ES that always has a trial.

The lanes are passed over while they have had more than their share.
"""

cimport cython
from libc.string cimport memcpy

from pyde.engine._kernels cimport Random
from pyde.engine._method cimport Method
from pyde.engine._scores cimport Score
from pyde.engine._space cimport Space
from pyde.engine._state cimport MOST, State
from pyde.engine.auto._episode cimport Standing
from pyde.engine.auto._lane cimport Lane
from pyde.engine.auto._streaming cimport Streaming
from pyde.engine.auto._visited cimport Visited

from pyde.engine.auto._auto import Auto
from pyde.engine.auto._roster import Roster

cdef enum:
    # A note: its lane or STREAM, the serial of the batch or stream, the row, and a stream's point.
    OWNER, SERIAL, ROW, POINT

cdef enum:
    STREAM = -1
    NOBODY = -2

# A lane gives up on a trial once every worker has had time for so many others.
cdef Py_ssize_t PATIENCE = 12
cdef Py_ssize_t MOST_REPEATS = 50  # known points in a row, after which a search is passed over


@cython.final
cdef class Team(Method):
    """Its members are the best points so far."""

    cdef Standing run
    cdef object roster
    cdef list lanes
    cdef Streaming stream
    cdef Py_ssize_t serial, stream_serial
    cdef Py_ssize_t concurrency
    cdef Visited visited  # None unless there are integers
    cdef set out          # then the keys of the points that are out
    cdef double* scratch

    def __init__(self, Space space, Py_ssize_t budget, Py_ssize_t starts, constraints,
                 Py_ssize_t concurrency, without=()):
        self.run = Standing(space, budget, constraints)
        self.roster = Roster(self.run, starts, concurrency, without)
        super().__init__(space, self.roster.capacity, self.roster.capacity)
        self.concurrency = concurrency
        self.note_size = POINT + space.stride
        self.scratch = self.arena.reals(space.stride)
        self.out = set()
        if space.integers > 0 and "memory" not in without:
            self.visited = Visited(space, budget)
            self.visited.checks = 0

    cdef void attach(self, Random* random) noexcept:
        self.random = self.run.random = random
        self.run.outputs = self.outputs
        self.lanes = []

    cdef bint collapsed(self, double xtol) noexcept nogil:
        return False

    cdef Lane new_lane(self, Py_ssize_t k, Py_ssize_t budget):
        starts, without = self.roster.lane(k)
        auto = Auto(self.space, budget, starts, self.run.constraints, without, self.visited)
        cdef Lane lane = Lane(auto, self, budget)
        if self.run.best.known:
            lane.method.meet(self.run.best.member, self.run.best.score)
        return lane

    cdef bint propose_one(self, double* trial, double* note) except -1:
        cdef Py_ssize_t k
        cdef Lane lane
        for lane in self.lanes:
            if lane.handed == lane.count > 0 and (
                self.run.spent - lane.since > PATIENCE * self.concurrency
            ):
                lane.give_up()
        for k in range(self.roster.lanes_to_ask(len(self.lanes))):
            if self.from_lane(k, trial, note):
                self.roster.charge(True)
                return True
        self.roster.charge(False)
        return self.from_stream(trial, note) or self.pick(trial, note)

    cdef bint from_lane(self, Py_ssize_t k, double* trial, double* note) except -1:
        cdef Py_ssize_t stride = self.space.stride, _
        cdef const Score* known
        if k == len(self.lanes):
            self.lanes.append(self.new_lane(k, self.roster.lane_budget()))
        cdef Lane lane = self.lanes[k]
        for _ in range(MOST_REPEATS):
            if lane.count == 0:
                if lane.spent >= lane.budget:
                    lane = self.lanes[k] = self.new_lane(k, self.roster.lane_budget())
                self.serial += 1
                lane.open_batch(self.serial, 0 if self.outputs is None else self.outputs.width)
            if lane.handed == lane.count:
                return False
            memcpy(trial, lane.trials + lane.handed * stride, stride * sizeof(double))
            known = NULL
            # The user's points will take the place of the first trials.
            if not (lane.method.wants_outputs or self.is_start(k, lane)):
                if self.is_out(trial):
                    return False
                known = self.recall(trial)
            lane.handed += 1
            lane.since = self.run.spent
            if known == NULL:
                note[OWNER], note[SERIAL], note[ROW] = k, lane.serial, lane.handed - 1
                return True
            lane.receive(lane.handed - 1, NULL, known[0], None)
        return False

    cdef bint is_start(self, Py_ssize_t k, Lane lane):
        return k == 0 and lane.serial == 1 and lane.handed < self.roster.starts

    cdef bint from_stream(self, double* trial, double* note) except -1:
        cdef const Score* known
        cdef Py_ssize_t _
        for _ in range(MOST_REPEATS):
            if self.stream is None or self.stream.over:
                self.start_stream()
            self.stream.draw(note + POINT, trial)
            known = self.recall(trial)
            if known != NULL:
                self.stream.found.offer(trial, known[0])
                self.stream.receive(note + POINT, known[0])
            elif not self.is_out(trial):
                note[OWNER], note[SERIAL] = STREAM, self.stream_serial
                return True
        self.stream.over = True
        return False

    cdef int start_stream(self) except -1:
        schedule = (<Lane>self.lanes[0]).method.schedule if self.lanes else None
        self.run.mark()
        self.serial += 1
        self.stream, self.stream_serial = self.roster.next_stream(schedule), self.serial
        return 0

    cdef bint pick(self, double* trial, double* note) except -1:
        """Any point that is neither known nor out."""
        cdef Py_ssize_t _
        note[OWNER] = NOBODY
        self.space.draw(self.random, trial, 1)
        for _ in range(self.visited.count + len(self.out) + 1):
            if self.recall(trial) == NULL and not self.is_out(trial):
                return True
            self.visited.count_on(trial)
        return not self.out  # the memory may be unable to tell, and then nothing would end a wait

    cdef const Score* recall(self, const double* trial) noexcept:
        if self.visited is None:
            return NULL
        return self.visited.recall(self.visited.key(trial))

    cdef bint is_out(self, const double* trial) except -1:
        return self.visited is not None and self.visited.key(trial) in self.out

    cdef int sent(self, const double* trial) except -1:
        if self.visited is not None:
            self.out.add(self.visited.key(trial))
        return 0

    cdef bint learn_one(self, const double* trial, Score score, const double* note,
                        Py_ssize_t spent) except -1:
        cdef double owner = NOBODY if note == NULL else note[OWNER]
        cdef Lane lane = None
        if 0 <= owner < len(self.lanes):
            lane = self.lanes[<Py_ssize_t>owner]
            lane = lane if lane.waits_for(note[SERIAL], note[ROW]) else None
        self.run.spent = spent
        self.filling |= self.size == 0
        self.meet(trial, score)
        if self.visited is not None:
            if note != NULL:
                self.out.discard(self.visited.key(trial))
            self.visited.note(trial, score)
            self.exhausted = self.visited.complete()
        if self.run.best.offer(trial, score):
            self.share(trial, score, lane)
        if lane is not None:
            outputs = None if self.outputs is None else self.outputs.row_of(0)
            lane.receive(<Py_ssize_t>note[ROW], trial, score, outputs)
        if self.stream is not None and not self.stream.over:
            if owner == STREAM and note[SERIAL] == self.stream_serial:
                self.stream.found.offer(trial, score)
                self.stream.receive(note + POINT, score)
            elif note == NULL:
                self.stream.chart.to_chart(self.scratch, trial, 1)
                self.stream.receive(self.scratch, score)
        self.arrived = (self.arrived + (note != NULL)) % self.concurrency
        return note != NULL and self.arrived == 0

    cdef int share(self, const double* trial, Score score, Lane finder) except -1:
        """The new best point."""
        cdef Lane lane
        for lane in self.lanes:
            if lane is not finder:
                lane.method.meet(trial, score)
        return 0

    cdef int persist_population(self, State state) except -1:
        cdef Py_ssize_t arrived = self.arrived
        self.arrived = 0  # it counts up to the concurrency, which the next run may change
        try:
            return Method.persist_population(self, state)
        finally:
            self.arrived = arrived

    cdef int persist(self, State state) except -1:
        cdef Lane lane
        cdef State own
        self.run.persist(state.section("run"))
        self.roster.persist(state.section("roster"))
        state.count("serial", &self.serial, 0, MOST)
        state.count("stream_serial", &self.stream_serial, 0, self.serial)
        self.arrived = state.integer("arrived", self.arrived) % self.concurrency
        if self.visited is not None:
            self.visited.persist(state.section("visited"))
            self.exhausted = self.visited.complete()
        for k in range(state.integer("lanes", len(self.lanes), 0, self.roster.most_lanes)):
            own = state.section(f"lane{k}")
            budget = 1 if state.loading else (<Lane>self.lanes[k]).budget
            budget = own.integer("budget", budget, 1, self.roster.most_lane_budget)
            if state.loading:
                self.lanes.append(self.new_lane(k, budget))
            lane = self.lanes[k]
            lane.persist(own)
        if state.integer("streaming", self.stream is not None and not self.stream.over, 0, 1):
            if state.loading:
                self.stream = self.roster.stream()
            self.stream.found.persist(state.section("found"), 0)
            self.stream.persist(state.section("stream"))
        return 0
