"""What an episode is; the simplest one; and the base of those that are written with NumPy."""

from libc.string cimport memcpy

from pyde.engine._memory cimport from_array, from_pairs, to_array, to_pairs, to_vector


cdef class Episode:
    def __init__(self, RunState run not None, Py_ssize_t capacity, Py_ssize_t transform=0):
        self.arena = Arena()
        self.run = run
        self.transform_number = transform
        self.transform = run.transforms[transform]
        self.space = self.transform.space
        self.capacity = capacity
        self.found = Point(run.space)

    cdef double* enter(self, Point start) except NULL:
        cdef double* x = self.arena.reals(self.space.stride)
        cdef Py_ssize_t j
        self.transform.forward(x, start.member, 1)
        for j in range(self.space.dim):
            x[j] = min(max(x[j], self.space.low[j]), self.space.high[j])
        self.space.settle(x)
        if start.known:
            self.found.offer(start.member, start.score)
            self.found.outputs = start.outputs
        return x

    def think(self):
        """Work that needs Python. If it raises, it must leave the episode as it was."""

    cdef Py_ssize_t batch_size(self) noexcept nogil:
        return self.capacity

    cdef Py_ssize_t propose(self, double* trials) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef void learn(self, const double* trials, const Score* scores, Py_ssize_t n) noexcept nogil:
        self.over = True

    cpdef int persist(self, State state) except -1:
        return 0


cdef class Sampling(Episode):
    """One batch, drawn uniformly in the initial range."""

    cdef double* given

    def at(self, Point point not None):
        """The batch starts with this point."""
        self.given = self.enter(point)
        return self

    cdef Py_ssize_t propose(self, double* trials) except -1 nogil:
        self.space.draw(self.run.random, trials, self.capacity)
        if self.given != NULL:
            memcpy(trials, self.given, self.space.stride * sizeof(double))
        return self.capacity

    cpdef int persist(self, State state) except -1:
        cdef bint given = self.given != NULL
        state.flag("given", &given)
        if given and state.loading:
            self.given = self.arena.reals(self.space.stride)
        return state.members("point", self.space, self.given, 1) if given else 0


cdef class ArrayEpisode(Episode):
    """A subclass's `think` reads `trials` and `scores`, and holds the next batch or ends."""

    cdef readonly Py_ssize_t count
    cdef double* held
    cdef Score* held_scores

    def __init__(self, RunState run, Py_ssize_t capacity, Py_ssize_t transform=0):
        super().__init__(run, capacity, transform)
        self.held = self.arena.reals(capacity * self.space.stride)
        self.held_scores = <Score*>self.arena.take(capacity, sizeof(Score))

    def start_at(self, Point start not None):
        """`enter`, for Python."""
        return to_vector(self.enter(start), self.space.dim)

    def hold(self, trials, scores=None):
        """Makes these the batch, clipped to the bounds."""
        cdef Py_ssize_t i, j
        cdef double* x
        if len(trials) > self.capacity:
            raise ValueError(f"a batch of {len(trials)} does not fit")
        from_array(self.held, trials, len(trials), self.space.dim)
        self.count = len(trials)
        for i in range(self.count):
            x = self.held + i * self.space.stride
            for j in range(self.space.dim):
                x[j] = min(max(x[j], self.space.low[j]), self.space.high[j])
        if scores is not None:
            from_pairs(self.held_scores, scores, self.count)

    @property
    def trials(self):
        """After the batch has been evaluated, a constraint may have moved them."""
        return to_array(self.held, self.count, self.space.dim)

    @property
    def scores(self):
        return to_pairs(self.held_scores, self.count)

    cdef Py_ssize_t batch_size(self) noexcept nogil:
        return self.count

    cdef Py_ssize_t propose(self, double* trials) except -1 nogil:
        memcpy(trials, self.held, self.count * self.space.stride * sizeof(double))
        return self.count

    cdef void learn(self, const double* trials, const Score* scores, Py_ssize_t n) noexcept nogil:
        memcpy(self.held, trials, n * self.space.stride * sizeof(double))
        memcpy(self.held_scores, scores, n * sizeof(Score))
        self.thinking = True
