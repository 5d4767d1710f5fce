# How points rank: feasible ones by value, then infeasible ones by violation, then NaN.

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, isnan, ldexp
from libc.stdint cimport uint32_t


ctypedef struct Score:
    double violation  # 0 when feasible; infinite when the value is NaN, and only then
    double value      # infinite where a constraint kept the objective from being called


cdef enum:
    OPEN = -1  # in place of a violation: the trial is feasible and waits for its value


# A trial that `constraints` refuse is not evaluated, so nothing is known of its outputs. It must
# rank below all that were evaluated, however little it misses by. Where there are outputs with
# limits, its violation is therefore scaled up to lie beyond theirs, by a power of 2.
cdef extern from * nogil:
    const double LEAST_VIOLATION "0x1p-300"
    const double MOST_VIOLATION "0x1p+300"
    const int REFUSED_EXPONENT "700"


cdef inline Score score_of_refused(double violation, bint beside_outputs) noexcept nogil:
    cdef Score score
    score.violation, score.value = violation if violation < DBL_MAX else DBL_MAX, INFINITY
    if beside_outputs:
        violation = min(max(score.violation, LEAST_VIOLATION), MOST_VIOLATION)
        score.violation = ldexp(violation, REFUSED_EXPONENT)
    return score


# The violation as users see it, without that scaling and the marks that rank NaN.
cdef inline double shown_violation(Score score, bint beside_outputs) noexcept nogil:
    cdef double violation = score.violation
    if violation == INFINITY:
        return 0.0
    if beside_outputs and violation > MOST_VIOLATION:
        violation = ldexp(violation, -REFUSED_EXPONENT)
    return violation if violation < (MOST_VIOLATION if beside_outputs else DBL_MAX) else INFINITY


cdef inline bint was_refused(Score score) noexcept nogil:
    return score.violation > 0.0 and score.value == INFINITY


cdef inline Score score_of(double value) noexcept nogil:
    cdef Score score
    score.violation = INFINITY if isnan(value) else 0.0
    score.value = value
    return score


# In Python a score is the pair (violation, value), and several are the rows of an array.
cdef inline Score from_pair(pair):
    cdef Score score
    score.violation, score.value = pair[0], pair[1]
    return score


cdef inline tuple to_pair(Score score):
    return score.violation, score.value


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
