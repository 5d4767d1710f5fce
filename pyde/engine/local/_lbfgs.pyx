"""L-BFGS (Liu and Nocedal 1989), on gradients by finite differences.

    g  = the gradient at x
    d  = -H g, by the two-loop recursion over the latest pairs (step, change of g)
    x += t d, where a line search by parabolas gives t

A variable at a bound is held there while the slope says so, in place of L-BFGS-B's Cauchy point.
The memory is long enough to act as full BFGS in a few dozen variables. It starts with central
differences, whose curvatures give the first H, and goes on with forward ones until they fail. A
gradient costs an evaluation for each variable, so each line is searched well, and not only until
Wolfe's conditions hold.
"""

cimport cython
from libc.math cimport INFINITY, cbrt, fabs, hypot, isfinite, sqrt
from libc.string cimport memcpy

from pyde.engine._state cimport MOST

from pyde.engine.local import _precision

# In initial ranges.
cdef double WIDE_PROBE = 1e-3   # sees through a little noise, such as a solver's tolerance
cdef double CLOSE_PROBE = 1e-5  # the widest once the curvature is known
cdef double FIRST_STEP = 0.3    # the most that a variable with no curvature moves
cdef double LONGEST_STEP = 0.5

# With noise, all differences are central. A probe is so many times as far out as a forward one,
# and at least so many times the error of a rounded variable.
cdef double NOISY_CENTRAL = 10.0, GRID_STEPS = 1000.0
cdef double LEAST_SIZE = _precision.LEAST_SIZE, WIDEST = _precision.WIDEST

cdef double EPSILON = 2e-16  # a value's relative error
# Directions that no step has explored are taken to be this much flatter than the flattest that has
# been. BFGS mends a step that is too long far sooner than one that is too short.
cdef double BOLDNESS = 30.0
cdef double JUMP = 1e4  # curvatures that grow so much as the probes close in are noise
cdef double LINE_WORTH = 0.2  # a trial on a line must promise this share of what a probe earns
cdef double FURTHEST = 5.0    # times the best step on a line, for the next one
cdef Py_ssize_t MOST_PAIRS = 100, MOST_SETBACKS = 4, MOST_TRIALS = 10


cdef inline double dot(const double* a, const double* b, const double* weights,
                       Py_ssize_t n) noexcept nogil:
    cdef double even = 0.0, odd = 0.0
    cdef Py_ssize_t k
    for k in range(n // 2):
        even += a[2 * k] * b[2 * k] * weights[2 * k]
        odd += a[2 * k + 1] * b[2 * k + 1] * weights[2 * k + 1]
    return even + odd + (a[n - 1] * b[n - 1] * weights[n - 1] if n % 2 else 0.0)


@cython.final
cdef class Lbfgs(Arena):
    def __init__(self, Space space not None, Py_ssize_t capacity):
        cdef Py_ssize_t j, n = space.dim - space.integers
        if n == 0 or capacity < 2:
            raise ValueError("quasi-Newton steps need a real variable, and two trials in a batch")
        self.space = space
        self.chunk = capacity // 2
        self.place = <Py_ssize_t*>self.take(n, sizeof(Py_ssize_t))
        for j in range(space.dim):
            if not space.integer[j]:
                self.place[self.n] = j
                self.n += 1
        self.x = self.reals(space.stride)
        self.gradient = self.reals(7 * n)
        self.curvature, self.direction = self.gradient + n, self.gradient + 2 * n
        self.step, self.previous = self.gradient + 3 * n, self.gradient + 4 * n
        self.guess, self.free = self.gradient + 5 * n, self.gradient + 6 * n
        self.memory = min(10 * n + 2, MOST_PAIRS)
        self.s, self.y = self.reals(self.memory * n), self.reals(self.memory * n)
        self.rho, self.alpha = self.reals(self.memory), self.reals(self.memory)

    cdef void begin(self, const double* x, double f) noexcept nogil:
        memcpy(self.x, x, self.space.stride * sizeof(double))
        self.f = f
        self.central = True
        self.finished = not isfinite(f)
        self.note_noise()

    cdef double size(self, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t j = self.place[k]
        cdef double width = self.space.init_width[j]
        return min(max(fabs(self.x[j]), LEAST_SIZE * width), width)

    cdef void note_noise(self) noexcept nogil:
        """Rounded variables add an error in proportion to the slope."""
        cdef Py_ssize_t k
        cdef double effect = 0.0, size
        for k in range(self.n if self.relative > 0.0 else 0):
            size = min(fabs(self.x[self.place[k]]), self.size(k))
            effect = hypot(effect, self.gradient[k] * size)
        self.noise = max(EPSILON * fabs(self.f), self.relative * (fabs(self.f) + effect))

    cdef Py_ssize_t batch_size(self) noexcept nogil:
        return 1 if self.searching else min(self.chunk, self.n - self.cursor) * (1 + self.central)

    cdef Py_ssize_t propose(self, double* trials) noexcept nogil:
        cdef Py_ssize_t count = self.batch_size(), stride = self.space.stride, i, j, k
        cdef double a, b
        if self.searching:
            self.along(trials, self.line.t)
            return 1
        for i in range(count):
            k = self.cursor + (i // 2 if self.central else i)
            j = self.place[k]
            self.offsets(k, &a, &b)
            memcpy(trials + i * stride, self.x, stride * sizeof(double))
            trials[i * stride + j] = within(self.space, j,
                                            self.x[j] + (b if self.central and i % 2 else a))
        return count

    cdef void offsets(self, Py_ssize_t k, double* a, double* b) noexcept nogil:
        """Where to probe variable k: far enough that rounding does not swamp the difference."""
        cdef Py_ssize_t j = self.place[k]
        cdef double x = self.x[j], width = self.space.init_width[j], h = WIDE_PROBE * width
        cdef double low = self.space.low[j], high = self.space.high[j]
        if self.relative > 0.0:
            h = 2 * sqrt(self.noise / self.curvature[k]) if self.curvature[k] else 0.0
            h = max(NOISY_CENTRAL * h, GRID_STEPS * self.relative * fabs(x))
            if self.curvature[k] == 0.0 or self.widened:
                h = max(h, cbrt(self.relative) * self.size(k))
            h = min(h, WIDEST * self.size(k))
        elif self.curvature[k] != 0.0 and not self.widened:
            h = 2 * sqrt(EPSILON * fabs(self.f / self.curvature[k]))
            h = max(h, 1e-10 * fabs(x), 1e-7 * fabs(self.step[k]))
            h = min((100.0 if self.central else 1.0) * h, CLOSE_PROBE * width)
        elif x != 0.0 and not low < 0.0 < high:
            h = min(h, WIDE_PROBE * fabs(x))  # its size may be far below its range
        h = min(max(h, 1e-13 * fabs(x), 1e-100 * width), 0.25 * (high - low))
        if x + h > high:
            h = -h
        a[0] = (x + h) - x
        b[0] = (x - h if low <= x - h <= high else x + 2 * h) - x

    cdef bint learn(self, const double* values) noexcept nogil:
        cdef bint noisy
        if self.searching:
            if go_on(&self.line, values[0]) and self.along(NULL, self.line.t) and (
                -self.line.slope * self.line.t > 0.5 * self.noise
            ):
                return False
            self.end_line()
            return True
        self.differentiate(values)
        if self.cursor == self.n:
            noisy = 2 * self.jumps > self.n and not self.widened
            self.cursor = self.jumps = 0
            if noisy:
                self.widened, self.pairs = True, 0
            else:
                self.remember()
                self.start_line()
        return False

    cdef void differentiate(self, const double* values) noexcept nogil:
        cdef Py_ssize_t count = min(self.chunk, self.n - self.cursor), i, k
        cdef double a, b, slope, other, bend
        for i in range(count):
            k = self.cursor + i
            self.offsets(k, &a, &b)
            slope = (values[2 * i if self.central else i] - self.f) / a
            if self.central:
                other = (values[2 * i + 1] - self.f) / b
                bend = 2 * (slope - other) / (a - b)
                if isfinite(bend):
                    slope -= 0.5 * a * bend
                    self.jumps += fabs(bend) > JUMP * self.curvature[k] > 0.0
                    # One that rounding could have made is no more than an upper limit.
                    self.curvature[k] = max(fabs(bend), 2 * self.noise / fabs(a * b))
                elif not isfinite(slope):
                    slope = other
            self.gradient[k] = slope if isfinite(slope) else 0.0
        self.cursor += count

    cdef void remember(self) noexcept nogil:
        cdef Py_ssize_t n = self.n, k
        cdef double bend = 0.0
        for k in range(n):
            bend += self.step[k] * (self.gradient[k] - self.previous[k])
        if bend > 0.0 and isfinite(bend):
            self.newest = (self.newest + 1) % self.memory
            self.pairs = min(self.pairs + 1, self.memory)
            for k in range(n):
                self.s[self.newest * n + k] = self.step[k]
                self.y[self.newest * n + k] = self.gradient[k] - self.previous[k]

    cdef double find_direction(self) noexcept nogil:
        """The two-loop recursion on the free variables. Returns the slope along the direction."""
        cdef Py_ssize_t n = self.n, i, k, p
        cdef double* d = self.direction
        cdef double weight, scale = 0.0, spread
        for k in range(n):
            d[k] = -self.gradient[k] * self.free[k]
        for i in range(self.pairs):
            p = (self.newest - i + self.memory) % self.memory
            weight = dot(self.s + p * n, self.y + p * n, self.free, n)
            self.rho[p] = 1.0 / weight if weight > 0.0 else 0.0
            if weight > 0.0:
                spread = 0.0
                for k in range(n):
                    spread += self.y[p * n + k] * self.guess[k] * self.y[p * n + k] * self.free[k]
                scale = max(scale, weight / spread)
            weight = self.alpha[p] = self.rho[p] * dot(self.s + p * n, d, self.free, n)
            for k in range(n):
                d[k] -= weight * self.y[p * n + k]
        for k in range(n):
            d[k] *= self.guess[k] * (scale * BOLDNESS if scale else 1.0)
        for i in range(self.pairs - 1, -1, -1):
            p = (self.newest - i + self.memory) % self.memory
            weight = self.alpha[p] - self.rho[p] * dot(self.y + p * n, d, self.free, n)
            for k in range(n):
                d[k] += weight * self.s[p * n + k]
        for k in range(n):
            d[k] *= self.free[k]
        return dot(d, self.gradient, self.free, n)

    cdef void start_line(self) noexcept nogil:
        cdef Py_ssize_t j, k, _
        cdef double width, slope = 0.0, longest = 0.0
        cdef bint blocked = True
        for k in range(self.n):
            width = self.space.init_width[self.place[k]]
            self.free[k] = not leaves(self.space, self.place[k], self.x, -self.gradient[k])
            if self.pairs == 0:
                self.guess[k] = 1.0 / max(self.curvature[k],
                                          fabs(self.gradient[k]) / (FIRST_STEP * width))
                if not isfinite(self.guess[k]):
                    self.guess[k] = 0.0
        # Coupling can push out a variable that its own slope would not.
        for _ in range(3):
            if blocked:
                slope, blocked = self.find_direction(), False
                for k in range(self.n):
                    if leaves(self.space, self.place[k], self.x, self.direction[k]):
                        self.free[k], blocked = 0.0, True
        for k in range(self.n):
            j = self.place[k]
            longest = max(longest, fabs(self.direction[k]) / max(self.space.init_width[j],
                                                                 fabs(self.x[j])))
        self.promise = -0.5 * slope
        if self.promise > self.noise and isfinite(slope):
            self.searching = True
            begin_line(&self.line, self.f, slope, min(1.0, LONGEST_STEP / longest),
                       LINE_WORTH / (self.n + 1))
            if self.along(NULL, self.line.t):
                return
            self.searching = False
        self.finished = self.central or self.promise >= 0.0
        if not self.finished:
            self.fall_back()

    cdef bint along(self, double* trial, double t) noexcept nogil:
        """Whether the step t leads anywhere but to the line's best point. `trial` may be NULL."""
        cdef Py_ssize_t j, k
        cdef bint new = False
        cdef double x
        if trial != NULL and trial != self.x:
            memcpy(trial, self.x, self.space.stride * sizeof(double))
        for k in range(self.n):
            j = self.place[k]
            x = within(self.space, j, self.x[j] + t * self.direction[k])
            new |= x != within(self.space, j, self.x[j] + self.line.best * self.direction[k])
            if trial != NULL:
                trial[j] = x
        return new

    cdef void end_line(self) noexcept nogil:
        cdef Py_ssize_t k
        self.searching = False
        self.iterations += 1
        if self.line.best == 0.0:
            self.fall_back()
            return
        for k in range(self.n):
            self.step[k] = -self.x[self.place[k]]
            self.previous[k] = self.gradient[k]
        self.along(self.x, self.line.best)
        for k in range(self.n):
            self.step[k] += self.x[self.place[k]]
        self.f = self.line.f_best
        self.finished = not isfinite(self.f)
        self.central = self.setbacks > 0 or self.relative > 0.0
        self.note_noise()

    cdef void fall_back(self) noexcept nogil:
        """No step gained. Tries a better gradient, a fresh model and wider probes, in turn."""
        cdef Py_ssize_t k
        for k in range(self.n):
            self.step[k] = 0.0
        self.setbacks += 1
        if not self.central:
            self.central = True
        elif self.pairs > 0 and self.setbacks < MOST_SETBACKS:
            self.pairs = 0
            self.start_line()
        elif not self.widened and self.promise > (100 if self.relative else 1e6) * self.noise:
            self.widened, self.pairs = True, 0
        else:
            self.finished = True

    cdef int persist(self, State state) except -1:
        state.members("x", self.space, self.x, 1)
        state.reals("f", &self.f, 1)
        state.reals("relative", &self.relative, 1)
        state.reals("noise", &self.noise, 1)
        state.reals("promise", &self.promise, 1)
        state.flag("searching", &self.searching)
        state.flag("widened", &self.widened)
        state.flag("central", &self.central)
        state.count("cursor", &self.cursor, 0, self.n - 1)
        state.count("jumps", &self.jumps, 0, self.n)
        state.count("iterations", &self.iterations, 0, MOST)
        state.count("setbacks", &self.setbacks, 0, MOST)
        state.count("pairs", &self.pairs, 0, self.memory)
        state.count("newest", &self.newest, 0, self.memory - 1)
        state.reals("vectors", self.gradient, 7 * self.n)
        state.reals("line", <double*>&self.line, sizeof(Line) // sizeof(double))
        state.reals("s", self.s, self.memory * self.n)
        return state.reals("y", self.y, self.memory * self.n)


cdef inline double within(Space space, Py_ssize_t j, double x) noexcept nogil:
    return min(x, space.high[j]) if x > space.low[j] else space.low[j]  # NaN too


cdef inline bint leaves(Space space, Py_ssize_t j, const double* x, double way) noexcept nogil:
    return (way < 0.0 and x[j] <= space.low[j]) or (way > 0.0 and x[j] >= space.high[j])


cdef void begin_line(Line* line, double f, double slope, double t, double worth) noexcept nogil:
    line[0] = Line(slope, worth, t, 0.0, 0.0, INFINITY, f, f, INFINITY, f, 0.0)


cdef bint go_on(Line* line, double f) noexcept nogil:
    """Takes f(t), and returns whether to try another step."""
    cdef double t = line.t
    line.trials += 1
    if f < line.f_best:
        if t > line.best:
            line.before, line.f_before = line.best, line.f_best
        else:
            line.after, line.f_after = line.best, line.f_best
        line.best, line.f_best = t, f
    elif t > line.best:
        line.after, line.f_after = t, f
    else:
        line.before, line.f_before = t, f
    if line.trials >= MOST_TRIALS:
        return False
    if line.best == 0.0:
        return backtrack(line)
    return refine(line)


cdef bint backtrack(Line* line) noexcept nogil:
    cdef double t = line.after
    cdef double vertex = -0.5 * line.slope * t * t / (line.f_after - line.f_start - line.slope * t)
    # After two misses the slope is in doubt, and longer strides settle that sooner.
    line.t = min(max(vertex, (0.1 if line.trials < 3 else 0.01) * t), 0.5 * t) if (
        vertex > 0.0
    ) else 0.2 * t
    return True


cdef bint refine(Line* line) noexcept nogil:
    """Fits f(t) = f_best + b (t - best) + a (t - best)^2."""
    cdef double left = line.best - line.before, right = line.after - line.best
    cdef double fall = (line.f_best - line.f_before) / left, a
    if isfinite(line.f_after):
        a = ((line.f_after - line.f_best) / right - fall) / (left + right)
    else:  # the slope at 0 stands in for a third point
        a = (fall - line.slope) / (line.best + line.before)
    cdef double b = fall + a * left
    cdef double most = min((FURTHEST - 1) * line.best, 0.7 * right)
    cdef double shift = max(min(-0.5 * b / a, most), -0.7 * left) if a > 0.0 else most
    line.t = line.best + shift
    return -(b + a * shift) * shift > line.worth * (line.f_start - line.f_best)
