"""The compiled work that the contest's T0 and T1 time."""

from libc.stdint cimport uint32_t

from pyde.engine._memory cimport Arena
from pyde.engine._objective cimport Batch, Objective

cdef extern from * nogil:
    """
    #include <math.h>

    /* Through `volatile` the compiler can neither work a round out ahead nor drop its result. */
    static double pyde_arithmetic(Py_ssize_t rounds)
    {
        volatile double start = 5.55, y = 0.0;
        double total = 0.0;
        for (Py_ssize_t i = 0; i < rounds; i++) {
            double x = start;
            x = x + x;
            x = x / 2;
            x = x * x;
            x = sqrt(x);
            x = log(x);
            x = exp(x);
            y = x / x;
            total += y;
        }
        return total;
    }
    """
    double pyde_arithmetic(Py_ssize_t rounds)


def arithmetic(Py_ssize_t rounds):
    """T0's loop. Gives the sum of its results, each of which is 1."""
    return pyde_arithmetic(rounds)


def evaluations(Objective objective not None, points not None, Py_ssize_t count):
    """T1's loop: `count` evaluations, with `points` as the batch, as the engine makes them."""
    if len(points) == 0 or points.shape[1:] != (objective.dim,):
        raise ValueError(f"expected shape (n, {objective.dim}), got {points.shape}")
    cdef Py_ssize_t size = len(points), done = 0, i
    cdef Arena arena = Arena()
    cdef uint32_t* rows = <uint32_t*>arena.take(size, sizeof(uint32_t))
    for i in range(size):
        rows[i] = <uint32_t>i
    cdef Batch batch
    batch.points = arena.batch(points)
    batch.values = arena.reals(size)
    batch.noise_key = 0
    batch.rows = rows
    batch.scratch = arena.reals(objective.scratch_size)
    with nogil:
        while done < count:
            batch.first = done
            batch.count = min(size, count - done)
            objective.evaluate(&batch)
            done += batch.count
