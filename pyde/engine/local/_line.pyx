"""A line search by parabolas. A gradient costs an evaluation for each variable, so it pays to
search each line well."""

from libc.math cimport INFINITY, isfinite

cdef double FURTHEST = 5.0  # times the best step, for the next one


cdef void begin_line(Line* line, double f, double slope, double t, double worth) noexcept nogil:
    line[0] = Line(slope, worth, t, 0.0, 0.0, INFINITY, f, f, INFINITY, f, 0.0)


cdef bint go_on(Line* line, double f) noexcept nogil:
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
