# Linear algebra in a dozen dimensions, where a call of NumPy takes longer than the arithmetic.

from libc.math cimport copysign, fabs, sqrt

cdef enum:
    MOST_SWEEPS = 30
    MOST_DAMPINGS = 12


cdef inline double dot(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    cdef double s0 = 0.0, s1 = 0.0, s2 = 0.0, s3 = 0.0
    cdef Py_ssize_t k
    for k in range(n // 4):
        s0, s1 = s0 + a[4 * k] * b[4 * k], s1 + a[4 * k + 1] * b[4 * k + 1]
        s2, s3 = s2 + a[4 * k + 2] * b[4 * k + 2], s3 + a[4 * k + 3] * b[4 * k + 3]
    for k in range(n - n % 4, n):
        s0 += a[k] * b[k]
    return (s0 + s2) + (s1 + s3)


cdef inline void add_to(double* a, double w, const double* b, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(n):
        a[k] += w * b[k]


cdef inline void turn(double* a, double* b, double cos, double sin, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(n):
        a[k], b[k] = cos * a[k] - sin * b[k], sin * a[k] + cos * b[k]


cdef inline void diagonalize(double[:, ::1] h, Py_ssize_t n, double[:, ::1] rows) noexcept nogil:
    """Jacobi's method on the first n rows and columns of h. It rotates `rows` along."""
    cdef Py_ssize_t p, q, k, _
    cdef double theta, t, cos, pp, qq, negligible = 1e-7  # beside its two diagonal entries
    cdef bint turned
    for _ in range(MOST_SWEEPS):
        turned = False
        for p in range(n):
            for q in range(p + 1, n):
                if not fabs(h[p, q]) > negligible * sqrt(fabs(h[p, p])) * sqrt(fabs(h[q, q])):
                    continue
                turned, theta = True, (h[q, q] - h[p, p]) / (2 * h[p, q])
                t = copysign(1.0, theta) / (fabs(theta) + sqrt(theta * theta + 1))
                cos, pp, qq = 1 / sqrt(t * t + 1), h[p, p] - t * h[p, q], h[q, q] + t * h[p, q]
                turn(&h[p, 0], &h[q, 0], cos, t * cos, n)
                turn(&rows[p, 0], &rows[q, 0], cos, t * cos, rows.shape[1])
                h[p, p], h[q, q], h[p, q], h[q, p] = pp, qq, 0.0, 0.0
                for k in range(n):
                    h[k, p], h[k, q] = h[p, k], h[q, k]
        if not turned:
            return


cdef inline void step_in_ball(const double* slope, const double* curvatures, double radius,
                              double* step, Py_ssize_t n) noexcept nogil:
    """The lowest point of a separable quadratic, by Newton's method on 1 / length.

    It may lie 3% beyond the radius.
    """
    cdef Py_ssize_t flattest = 0, k, _
    cdef double damping = 0.0, length = 0.0, change
    for k in range(n):
        damping = max(damping, fabs(slope[k]) / radius - curvatures[k])
        flattest = k if curvatures[k] < curvatures[flattest] else flattest
    damping = max(damping, -1.001 * curvatures[flattest]) + 1e-100
    for _ in range(MOST_DAMPINGS):
        change = 0.0
        for k in range(n):
            step[k] = -slope[k] / (curvatures[k] + damping)
            change += step[k] * step[k] / (curvatures[k] + damping)
        length = sqrt(dot(step, step, n))
        if not length > 1.03 * radius:
            break
        damping += (length / radius - 1) * length * length / change
    if curvatures[flattest] < 0.0 and length < radius:  # near a saddle
        change = step[flattest] * step[flattest] + radius * radius - length * length
        step[flattest] = copysign(sqrt(change), step[flattest])
