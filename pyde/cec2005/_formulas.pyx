"""The parts that the 25 functions are built from: a base function and transforms around it."""

import numpy as np

cimport cython
from cpython.object cimport PyObject
from libc.math cimport fabs
from libc.string cimport memcpy

from pyde.engine._cpu cimport kernels
from pyde.engine._kernels cimport SLACK, BaseFunction, ShiftedFunction, noise, stride_of

cdef enum:
    PARTS = 10  # of a composition
    PITCH = 32  # BLOCK, rounded up to whole blocks of the kernels

# The scratch is four batches and then a composition's numbers. Term uses the first two batches,
# Harmonic the first three and Stepped the last.
cdef enum:
    FIRST, SECOND, THIRD, STEPPED, NUMBERS


cdef inline Py_ssize_t offset(Py_ssize_t area, Py_ssize_t dim) noexcept nogil:
    return area * (BLOCK * stride_of(dim) + SLACK)


cdef Py_ssize_t scratch_size(Py_ssize_t dim) noexcept nogil:
    return offset(NUMBERS, dim) + (PARTS + 1) * PITCH + SLACK


cdef BaseFunction base_function(str name) except NULL:
    if name == "sphere":
        return kernels.sphere
    if name == "elliptic":
        return kernels.elliptic
    if name == "largest":
        return kernels.largest
    if name == "griewank":
        return kernels.griewank
    if name == "ackley":
        return kernels.ackley
    if name == "rastrigin":
        return kernels.rastrigin
    if name == "weierstrass":
        return kernels.weierstrass
    if name == "f8f2":
        return kernels.f8f2
    if name == "scaffer":
        return kernels.scaffer
    raise ValueError(f"no base function is called {name!r}")


cdef object coordinate_table(str name, Py_ssize_t dim):
    if name == "elliptic":
        return 1e6 ** (np.arange(dim) / (dim - 1))
    if name == "griewank":  # 1 / sqrt(i), in turns
        return 1 / (2 * np.pi * np.sqrt(np.arange(1, dim + 1)))
    return np.zeros(dim)


cdef double* square(Arena arena, matrix, Py_ssize_t dim) except NULL:
    if np.shape(matrix) != (dim, dim):
        raise ValueError(f"expected a matrix of shape {(dim, dim)}, got {np.shape(matrix)}")
    return arena.batch(matrix)


cdef class Formula:
    def __cinit__(self):
        self.arena = Arena()

    cdef void evaluate(self, const Batch* block) noexcept nogil:
        pass


@cython.final
cdef class Term(Formula):
    """base(((x - origin) / scale + plus) @ matrix); `stepped` rounds the base's argument."""

    cdef BaseFunction base
    cdef double* origin
    cdef double* zero
    cdef double* matrix
    cdef double* table
    cdef double factor, plus
    cdef bint stepped

    def __init__(self, str base, origin, matrix=None, *, double scale=1.0, double plus=0.0,
                 bint stepped=False):
        self.dim = len(origin)
        self.base = base_function(base)
        self.origin = self.arena.batch(origin)
        self.zero = self.arena.reals(stride_of(self.dim))
        self.matrix = NULL if matrix is None else square(self.arena, matrix, self.dim)
        self.table = self.arena.batch(coordinate_table(base, self.dim))
        self.factor = 1.0 / scale
        self.plus = plus
        self.stepped = stepped

    cdef void evaluate(self, const Batch* block) noexcept nogil:
        self.around(self.origin, block)

    cdef void around(self, const double* origin, const Batch* block) noexcept nogil:
        cdef Py_ssize_t n = block.count, dim = self.dim
        cdef double* z = block.scratch + offset(FIRST, dim)
        cdef double* work = block.scratch + offset(SECOND, dim)
        kernels.shift(z, block.points, origin, self.factor, self.plus, n, dim)
        if self.matrix != NULL:
            kernels.rotate(work, z, self.matrix, n, dim, dim)
            z, work = work, z
        if self.stepped:
            kernels.step(z, z, self.zero, n, dim)
        self.base(block.values, z, work, self.table, n, dim)

    def height(self):
        """The value where x - origin is (5, ..., 5)."""
        cdef Arena arena = Arena()
        cdef Batch block
        block.points = arena.batch(np.full(self.dim, 5.0))
        block.values = arena.reals(1)
        block.count = 1
        block.scratch = arena.reals(scratch_size(self.dim))
        self.around(self.zero, &block)
        return block.values[0]


@cython.final
cdef class Shifted(Formula):
    """A function of x - origin that needs only one pass."""

    cdef ShiftedFunction function
    cdef double* origin

    def __init__(self, str name, origin):
        self.dim = len(origin)
        self.origin = self.arena.batch(origin)
        self.needs_no_padding = name == "schwefel"
        self.function = (kernels.schwefel if name == "schwefel" else
                         kernels.rosenbrock if name == "rosenbrock" else kernels.distance)

    cdef void evaluate(self, const Batch* block) noexcept nogil:
        self.function(block.values, block.points, self.origin, block.count, self.dim)


@cython.final
cdef class Harmonic(Formula):
    """|B(optimum) - B(x)|^2, with B(x) = a sin(x) + b cos(x)."""

    cdef double* a
    cdef double* b
    cdef double* goal

    def __init__(self, a, b, optimum):
        self.dim = len(optimum)
        self.a = square(self.arena, a.T, self.dim)
        self.b = square(self.arena, b.T, self.dim)
        self.goal = self.arena.reals(stride_of(self.dim))
        cdef Arena arena = Arena()
        cdef double* sums = self.sums(arena.batch(optimum), 1, arena.reals(scratch_size(self.dim)))
        memcpy(self.goal, sums, self.dim * sizeof(double))

    cdef double* sums(self, const double* x, Py_ssize_t n, double* scratch) noexcept nogil:
        cdef Py_ssize_t dim = self.dim, size = n * stride_of(dim), k
        cdef double* wave = scratch + offset(FIRST, dim)
        cdef double* sines = scratch + offset(SECOND, dim)
        cdef double* cosines = scratch + offset(THIRD, dim)
        kernels.cosine(wave, x, 0.25, size)
        kernels.rotate(sines, wave, self.a, n, dim, dim)
        kernels.cosine(wave, x, 0.0, size)
        kernels.rotate(cosines, wave, self.b, n, dim, dim)
        for k in range(size):
            sines[k] += cosines[k]
        return sines

    cdef void evaluate(self, const Batch* block) noexcept nogil:
        cdef double* sums = self.sums(block.points, block.count, block.scratch)
        kernels.distance(block.values, sums, self.goal, block.count, self.dim)


@cython.final
cdef class Noisy(Formula):
    """inner(x) (1 + strength |N|), for a standard normal N."""

    cdef Formula inner
    cdef double strength

    def __init__(self, Formula inner not None, double strength):
        self.dim = inner.dim
        self.inner = inner
        self.strength = strength
        self.needs_no_padding = inner.needs_no_padding

    cdef void evaluate(self, const Batch* block) noexcept nogil:
        cdef Py_ssize_t i
        cdef double draw
        self.inner.evaluate(block)
        for i in range(block.count):
            draw = noise(block.noise_key, block.first + block.rows[i])
            block.values[i] *= 1.0 + self.strength * fabs(draw)

    def height(self):
        """With the mean of the noise, so that every process builds the same function."""
        return self.inner.height() * (1 + self.strength * np.sqrt(2 / np.pi))


@cython.final
cdef class Stepped(Formula):
    """inner(x), after each coordinate at least 1/2 from the origin's is rounded to a half."""

    cdef Formula inner
    cdef double* origin

    def __init__(self, Formula inner not None, origin):
        self.dim = inner.dim
        self.inner = inner
        self.origin = self.arena.batch(np.reshape(origin, self.dim))

    cdef void evaluate(self, const Batch* block) noexcept nogil:
        cdef Batch stepped = block[0]
        cdef double* points = block.scratch + offset(STEPPED, self.dim)
        kernels.step(points, block.points, self.origin, block.count, self.dim)
        stepped.points = points
        self.inner.evaluate(&stepped)


@cython.final
cdef class Composition(Formula):
    """sum_k w_k (2000 part_k(x) / height_k + 100 k), where w_k falls off around origin k."""

    cdef list owned
    cdef PyObject* parts[PARTS]
    cdef double* origins
    cdef double falloff[PARTS]
    cdef double gain[PARTS]

    def __init__(self, parts, origins, sigmas):
        self.owned = list(parts)
        self.dim = self.owned[0].dim
        self.origins = self.arena.batch(np.reshape(origins, (PARTS, self.dim)))
        cdef Py_ssize_t k
        cdef Formula part
        for k, part, sigma in zip(range(PARTS), self.owned, sigmas, strict=True):
            self.parts[k] = <PyObject*>part
            self.falloff[k] = -1 / (2 * self.dim * sigma**2)
            self.gain[k] = 2000 / part.height()

    cdef void evaluate(self, const Batch* block) noexcept nogil:
        cdef Py_ssize_t n = block.count, dim = self.dim, i, k
        cdef double* weights = block.scratch + offset(NUMBERS, dim)
        cdef double* total = block.values
        cdef double* w
        cdef double falloff, gain, term
        cdef Batch part = block[0]
        part.values = weights + PARTS * PITCH

        for k in range(PARTS):
            w, falloff = weights + k * PITCH, self.falloff[k]
            kernels.distance(w, block.points, self.origins + k * stride_of(dim), n, dim)
            for i in range(n):
                w[i] *= falloff
        kernels.weights(weights, PARTS, n, PITCH)

        for i in range(n):
            total[i] = 0.0
        for k in range(PARTS):
            w, gain = weights + k * PITCH, self.gain[k]
            # Once a population has settled on one origin, the other weights are exactly 0.
            if all_zero(w, n):
                continue
            (<Formula>self.parts[k]).evaluate(&part)
            for i in range(n):
                term = w[i] * (gain * part.values[i] + 100.0 * k)
                total[i] += term if w[i] != 0.0 else 0.0


cdef inline bint all_zero(const double* w, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        if w[i] != 0.0:
            return False
    return True
