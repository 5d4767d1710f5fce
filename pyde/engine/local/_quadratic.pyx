"""A quadratic model of the points around the best one, and its ellipsoidal trust region.

The region is |z| <= 1, where x = centre + z @ axes. As in Powell's NEWUOA and BOBYQA, each fit
makes the least change to the Hessian, in the Frobenius norm, that explains the values. There are
two departures.

- The fit is not an interpolation. It is the mean of a Gaussian process with the kernel
  (z.w)^2 + cubic (z.w)^3, and an error at each point that grows as |z|^3. So far points count for
  little, and any set of points will do.
- The axes follow the Hessian's, and stretch until its curvatures are equal. So a narrow valley
  costs little more than a bowl.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, copysign, exp, fabs, isfinite, log, sqrt

from pyde.engine.local._small_matrices cimport add_to, diagonalize, dot, step_in_ball, turn

cdef double JITTER = 1e-10  # keeps the fit solvable when points nearly coincide
cdef double KEPT = 0.975  # of the Hessian from fit to fit, so that a wrong part of it fades
# A rise of more than this many times the usual is taken by its logarithm, or one point on a steep
# wall would be all that the model fits.
cdef double OUTLIER = 30.0
# The axes make up this share of the way to equal curvatures at the first fit, and this share over
# the dimension at each later one. Any faster, and they follow the errors of the Hessian.
cdef double FIRST_STRETCH = 0.65, STRETCH = 0.58
cdef double FIRST_RANGE = 14.0, RANGE = 2.5  # of the curvatures' logarithms, that is believed
cdef double SLOPE_SHARE = 0.09  # a curvature below this share of the slope says nothing of scale


@cython.final
cdef class QuadraticModel:
    """It keeps the best point and the `capacity` nearest to it, all between `low` and `high`."""

    cdef readonly Py_ssize_t n, capacity, count
    cdef readonly double spread   # the slope's inverse variance, in the direction least known
    cdef readonly double length   # of the last step, in radii
    cdef readonly double promise  # the gain that the model expects of it
    cdef bint fitted
    cdef double[::1] low, high, values, slope, curvatures, weakest
    cdef double[:, ::1] points, axes, duals  # z[k] = (x - centre) . duals[k]; the best is points[0]
    # Scratch.
    cdef double[:, ::1] z, kernel, columns, square, basis, vectors, frame
    cdef double[::1] distances, sizes

    def __init__(self, low, high, Py_ssize_t capacity):
        cdef Py_ssize_t n = len(low), m = capacity + 2
        if n == 0 or len(high) != n or capacity < n:
            raise ValueError("a model needs a variable, its bounds, and a point for each variable")
        self.n, self.capacity = n, capacity
        self.low, self.high = np.array(low, float), np.array(high, float)
        self.values, self.distances, self.sizes = np.zeros((3, m))
        self.slope, self.curvatures, self.weakest = np.zeros((3, n))
        self.points, self.z = np.zeros((2, m, n))
        self.axes, self.duals, self.square, self.basis = np.zeros((4, n, n))
        self.kernel, self.columns = np.zeros((m, m)), np.zeros((n + 1, m))
        self.vectors, self.frame = np.zeros((6, n)), np.zeros((n, 2 * n + 2))

    def begin(self, radii):
        """The first region has these half-widths."""
        np.asarray(self.axes)[:], np.asarray(self.duals)[:] = np.diag(radii), np.diag(1 / radii)

    @property
    def centre(self):
        return np.array(self.points[0])

    @property
    def value(self):
        return self.values[0] if self.count else INFINITY

    cdef double place(self, const double* x, double* z) noexcept nogil:
        """Gives |z|^2."""
        cdef double* offset = &self.vectors[0, 0]
        cdef Py_ssize_t k
        for k in range(self.n):
            offset[k] = x[k] - self.points[0, k]
        for k in range(self.n):
            z[k] = dot(offset, &self.duals[k, 0], self.n)
        return dot(z, z, self.n)

    cdef int check(self, const double[::1] x) except -1:
        if len(x) != self.n:
            raise ValueError(f"a point should have {self.n} coordinates")
        return 0

    def distance(self, const double[::1] x not None):
        """From the centre, in radii."""
        self.check(x)
        return sqrt(self.place(&x[0], &self.z[0, 0]))

    cdef void put(self, Py_ssize_t row, const double* x, double value) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.n):
            self.points[row, k] = x[k]
        self.values[row] = value

    def add(self, const double[::1] x not None, double value):
        """Whether the point was of use: its value is finite, and it is new."""
        cdef Py_ssize_t i, k, furthest = 1
        self.check(x)
        if not isfinite(value):
            return False
        for i in range(self.count):
            k = 0
            while k < self.n and self.points[i, k] == x[k]:
                k += 1
            if k == self.n:
                return False
        self.put(self.count, &x[0], value)
        if value < self.values[0]:
            self.put(self.count, &self.points[0, 0], self.values[0])
            self.put(0, &x[0], value)
        if self.count <= self.capacity:
            self.count += 1
            return True
        for i in range(1, self.count + 1):
            self.distances[i] = self.place(&self.points[i, 0], &self.z[0, 0])
            furthest = furthest if self.distances[i] <= self.distances[furthest] else i
        self.put(furthest, &self.points[self.count, 0], self.values[self.count])
        return furthest != self.count or value == self.values[0]

    def scale(self, double factor):
        """Multiplies the radius."""
        cdef Py_ssize_t k
        for k in range(self.n):
            self.stretch_axis(k, factor)

    cdef void stretch_axis(self, Py_ssize_t k, double factor) noexcept nogil:
        cdef Py_ssize_t j
        self.slope[k] *= factor
        self.curvatures[k] *= factor * factor
        self.weakest[k] /= factor
        for j in range(self.n):
            self.axes[k, j] *= factor
            self.duals[k, j] /= factor

    def fit(self, double cubic, double remainder):
        """Whether there is a model. There is none if the values are all equal, or overflow.

        It takes the variances of the cubic terms and of a point's own error at |z| = 1, where a
        change of the Hessian has 1.
        """
        cdef Py_ssize_t m = self.count - 1, k
        if m < 1 or not self.gather(m):
            return False
        self.whiten(m, cubic, remainder)
        self.fit_slope(m)
        self.fit_hessian(m)
        self.stretch()
        self.fitted = True
        for k in range(self.n):
            if not isfinite(self.slope[k] + self.curvatures[k]):
                return False
        return True

    cdef bint gather(self, Py_ssize_t m) noexcept nogil:
        """Fills the columns with z, and with the rises that the old Hessian leaves unexplained."""
        cdef Py_ssize_t n = self.n, i, k, lower
        cdef double usual = INFINITY, rise, most
        cdef bint varied = False
        for i in range(m):
            self.distances[i] = self.place(&self.points[i + 1, 0], &self.z[i, 0])
            self.sizes[i] = (self.values[i + 1] - self.values[0]) / (1 + self.distances[i])
            varied |= self.sizes[i] > 0.0
        for i in range(m):  # the median
            if 0.0 < self.sizes[i] < usual:
                lower = 0
                for k in range(m):
                    lower += self.sizes[k] <= self.sizes[i]
                usual = self.sizes[i] if 2 * lower > m else usual
        for k in range(n):
            self.curvatures[k] *= KEPT
        for i in range(m):
            rise, most = self.values[i + 1] - self.values[0], OUTLIER * usual
            if self.sizes[i] > most:
                rise = most * (1 + self.distances[i]) * (1 + log(self.sizes[i]) - log(most))
            for k in range(n):
                self.columns[k, i] = self.z[i, k]
                rise -= 0.5 * self.curvatures[k] * self.z[i, k] * self.z[i, k]
            self.columns[n, i] = rise
        return varied

    cdef void whiten(self, Py_ssize_t m, double cubic, double remainder) noexcept nogil:
        """Factors the kernel's matrix as L L', and divides the columns by L."""
        cdef Py_ssize_t i, j
        cdef double t, own
        cdef double* row
        for i in range(m):
            row = &self.kernel[i, 0]
            for j in range(i):
                t = dot(&self.z[i, 0], &self.z[j, 0], self.n)
                row[j] = (t * t * (1 + cubic * t) - dot(row, &self.kernel[j, 0], j)) * self.sizes[j]
            t = self.distances[i]
            own = t * t * (JITTER + remainder * t) + JITTER * JITTER
            # The inverse of L's diagonal, which rounding alone could make less than `own`.
            self.sizes[i] = 1 / sqrt(own + max(t * t * (1 + cubic * t) - dot(row, row, i), 0.0))
            for j in range(self.n + 1):
                self.columns[j, i] -= dot(row, &self.columns[j, 0], i)
                self.columns[j, i] *= self.sizes[i]

    cdef void fit_slope(self, Py_ssize_t m) noexcept nogil:
        """By least squares. The last column is left with the residuals."""
        cdef Py_ssize_t n = self.n, least = 0, a, b
        cdef double* right = &self.vectors[0, 0]
        cdef double most = 0.0
        for a in range(n):
            right[a], self.slope[a] = dot(&self.columns[a, 0], &self.columns[n, 0], m), 0.0
            for b in range(a + 1):
                self.square[a, b] = dot(&self.columns[a, 0], &self.columns[b, 0], m)
                self.square[b, a] = self.square[a, b]
                self.basis[a, b] = self.basis[b, a] = a == b
        diagonalize(self.square, n, self.basis)
        for a in range(n):
            most = max(most, self.square[a, a])
            least = a if self.square[a, a] < self.square[least, least] else least
        self.spread = self.square[least, least]
        for a in range(n):
            self.weakest[a] = self.basis[least, a]
            add_to(&self.slope[0],
                   dot(&self.basis[a, 0], right, n) / (max(self.square[a, a], 0.0) + 1e-13 * most),
                   &self.basis[a, 0], n)
        for a in range(n):
            add_to(&self.columns[n, 0], -self.slope[a], &self.columns[a, 0], m)

    cdef void fit_hessian(self, Py_ssize_t m) noexcept nogil:
        """H += 2 sum(weight z z'), where K weights = residuals. The axes then turn to H's."""
        cdef Py_ssize_t n = self.n, i, a, b
        cdef double* weights = &self.columns[n, 0]
        for a in range(n):
            for b in range(n):
                self.square[a, b] = self.curvatures[a] if a == b else 0.0
                self.frame[a, b], self.frame[a, n + b] = self.axes[a, b], self.duals[a, b]
            self.frame[a, 2 * n], self.frame[a, 2 * n + 1] = self.slope[a], self.weakest[a]
        for i in range(m - 1, -1, -1):
            weights[i] *= self.sizes[i]
            add_to(weights, -weights[i], &self.kernel[i, 0], i)
            for a in range(n):
                add_to(&self.square[a, 0], 2 * weights[i] * self.z[i, a], &self.z[i, 0], n)
        diagonalize(self.square, n, self.frame)
        for a in range(n):
            self.curvatures[a] = self.square[a, a]
            self.slope[a], self.weakest[a] = self.frame[a, 2 * n], self.frame[a, 2 * n + 1]
            for b in range(n):
                self.axes[a, b], self.duals[a, b] = self.frame[a, b], self.frame[a, n + b]

    cdef void stretch(self) noexcept nogil:
        """The first fit only shortens axes. Later ones keep the region's volume."""
        cdef Py_ssize_t n = self.n, k
        cdef double* logs = &self.vectors[0, 0]
        cdef double floor = 1e-300, least = INFINITY, mean = 0.0, shift = 0.0
        for k in range(n):
            floor = max(floor, SLOPE_SHARE * fabs(self.slope[k]), 1e-12 * fabs(self.curvatures[k]))
        for k in range(n):
            logs[k] = log(fabs(self.curvatures[k]) + floor)
            least, mean = min(least, logs[k]), mean + logs[k] / n
        for k in range(n):
            if self.fitted:
                logs[k] = STRETCH / n * min(max(logs[k] - mean, -RANGE), RANGE)
                shift += logs[k] / n
            else:
                logs[k] = FIRST_STRETCH * min(logs[k] - least, FIRST_RANGE)
        for k in range(n):
            self.stretch_axis(k, exp(0.5 * (shift - logs[k])))

    def lowest(self):
        """The point of the region and the bounds where the model is lowest."""
        return self.descend(&self.slope[0], &self.curvatures[0], 1.0)

    def most_telling(self, double radius):
        """The point within that radius that best improves the geometry, downhill if it can be."""
        cdef Py_ssize_t n = self.n, k
        cdef double[:, ::1] linear = np.zeros((2, n))
        cdef double size = sqrt(dot(&self.weakest[0], &self.weakest[0], n)), reached
        size = copysign(size, dot(&self.weakest[0], &self.slope[0], n))
        for k in range(n):
            linear[0, k] = self.weakest[k] / size
        x = self.descend(&linear[0, 0], &linear[1, 0], radius)
        if self.promise >= 0.5 * radius:
            return x
        reached = self.promise  # a bound is in the way
        for k in range(n):
            linear[0, k] = -linear[0, k]
        other = self.descend(&linear[0, 0], &linear[1, 0], radius)
        return other if self.promise > reached else x

    cdef object descend(self, const double* slope, const double* curvatures, double radius):
        """Heads for the lowest point in the ball, and holds each variable that meets a bound.

        The first `free` rows of `basis` span the steps that move no held variable.
        """
        cdef Py_ssize_t n = self.n, free = n, hit, a, j
        cdef double* z = &self.vectors[0, 0]
        cdef double* move = &self.vectors[1, 0]
        cdef double[::1] held = np.zeros(n)
        point = self.centre
        cdef double[::1] x = point
        cdef double share, change, room
        for a in range(n):
            z[a] = 0.0
            for j in range(n):
                self.basis[a, j] = a == j
        for j in range(n):
            change = 0.0
            for a in range(n):
                change -= slope[a] * self.duals[a, j]
            if (change < 0.0 and x[j] <= self.low[j]) or (change > 0.0 and x[j] >= self.high[j]):
                self.hold(j, free)
                held[j], free = True, free - 1
        while free > 0 and self.aim(slope, curvatures, radius, free):
            share, hit = 1.0, -1
            for j in range(n):
                change = 0.0
                for a in range(0 if held[j] else n):
                    change += move[a] * self.axes[a, j]
                self.vectors[2, j] = change
                room = (self.high[j] if change > 0.0 else self.low[j]) - x[j]
                if change != 0.0 and room / change < share:
                    share, hit = max(room / change, 0.0), j
            add_to(z, share, move, n)
            for j in range(n):
                x[j] = min(max(x[j] + share * self.vectors[2, j], self.low[j]), self.high[j])
            if hit < 0:
                break
            x[hit] = self.high[hit] if self.vectors[2, hit] > 0.0 else self.low[hit]
            self.hold(hit, free)
            held[hit], free = True, free - 1
        self.length, self.promise = sqrt(dot(z, z, n)), 0.0
        for a in range(n):
            self.promise -= z[a] * (slope[a] + 0.5 * curvatures[a] * z[a])
        return point

    cdef bint aim(self, const double* slope, const double* curvatures, double radius,
                  Py_ssize_t free) noexcept nogil:
        """Sets the move from z to the lowest point that the free steps reach, if there is room."""
        cdef Py_ssize_t n = self.n, a, b, k
        cdef double* z = &self.vectors[0, 0]
        cdef double* move = &self.vectors[1, 0]
        cdef double* own_slope = &self.vectors[2, 0]
        cdef double* own_curvatures = &self.vectors[3, 0]
        cdef double* step = &self.vectors[4, 0]
        cdef double* weighted = &self.vectors[5, 0]
        cdef double room = radius * radius - dot(z, z, n), along, unit = 0.0
        for k in range(n):  # so that squares neither overflow nor vanish
            move[k], unit = 0.0, max(unit, fabs(slope[k]), fabs(curvatures[k]))
        if not unit > 0.0:
            return False
        for a in range(free):
            along = dot(&self.basis[a, 0], z, n)
            add_to(move, -along, &self.basis[a, 0], n)
            room += along * along
            for k in range(n):
                weighted[k] = self.basis[a, k] * curvatures[k] / unit
            for b in range(a + 1):
                self.square[a, b] = self.square[b, a] = dot(weighted, &self.basis[b, 0], n)
        if not room > 0.0:
            return False
        diagonalize(self.square, free, self.basis)
        for k in range(n):
            weighted[k] = (slope[k] + curvatures[k] * (z[k] + move[k])) / unit
        for a in range(free):
            own_slope[a], own_curvatures[a] = dot(weighted, &self.basis[a, 0], n), self.square[a, a]
        step_in_ball(own_slope, own_curvatures, sqrt(room), step, free)
        for a in range(free):
            add_to(move, step[a], &self.basis[a, 0], n)
        return True

    cdef void hold(self, Py_ssize_t j, Py_ssize_t free) noexcept nogil:
        """Givens rotations, after which only the last free step moves variable j."""
        cdef Py_ssize_t a, k
        cdef double gathered = 0.0, own, size, unit = 0.0
        for k in range(self.n):
            unit = max(unit, fabs(self.axes[k, j]))
        for a in range(free):
            own = 0.0
            for k in range(self.n):
                own += self.basis[a, k] * (self.axes[k, j] / unit)
            size = sqrt(gathered * gathered + own * own)
            if a > 0 and size > 0.0:
                turn(&self.basis[a - 1, 0], &self.basis[a, 0], own / size, gathered / size, self.n)
            gathered = size if a > 0 else own

    def persist(self, state):
        self.count = state.integer("count", self.count, 0, self.capacity + 1)
        self.fitted = state.boolean("fitted", self.fitted)
        for name, view in (("points", self.points[:self.count]), ("axes", self.axes),
                           ("values", self.values[:self.count]), ("duals", self.duals),
                           ("curvatures", self.curvatures)):
            array = np.asarray(view)
            array[:] = state.array(name, array)
