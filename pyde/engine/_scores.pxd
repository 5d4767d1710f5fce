# How points rank: feasible ones by value, then infeasible ones by violation, then NaN.

from libc.float cimport DBL_MAX
from libc.stdint cimport uint32_t


ctypedef struct Score:
    double violation  # 0 when feasible; infinite when the value is NaN, and only then
    double value      # infinite when infeasible, since the objective is not called there


cdef inline bint better(Score a, Score b) noexcept nogil:
    return (a.violation < b.violation) | ((a.violation == b.violation) & (a.value < b.value))


# The index of the first of the best among n > 0 scores.
cdef inline Py_ssize_t best_of(const Score* scores, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t best = 0, i
    for i in range(1, n):
        if better(scores[i], scores[best]):
            best = i
    return best


# How much better `new` is than `old`: positive and finite, or 0 if it is not better.
cdef inline double improvement(Score old, Score new) noexcept nogil:
    if not better(new, old):
        return 0.0
    if new.violation < old.violation:
        return min(old.violation - new.violation, DBL_MAX)
    return min(old.value - new.value, DBL_MAX)


# order[k] = the index of the k-th best score, ties in index order. `order` holds 2n entries.
cdef void rank(uint32_t* order, const Score* scores, Py_ssize_t n) noexcept nogil
# Puts the indices of the k best first in `order`, in no order. It needs the same room.
cdef void single_out(uint32_t* order, const Score* scores, Py_ssize_t n,
                     Py_ssize_t k) noexcept nogil
