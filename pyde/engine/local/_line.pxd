cdef enum:
    MOST_TRIALS = 10


ctypedef struct Line:
    # A search for the step t that minimises f(t), where f(0) and the slope there are known.
    double slope
    double worth  # a further trial must promise this share of the gain so far
    double t      # the next step to try
    # The best step so far, and its neighbours. Without one beyond it, `after` is infinite.
    double before, best, after
    double f_before, f_best, f_after, f_start
    double trials


cdef void begin_line(Line* line, double f, double slope, double t, double worth) noexcept nogil
# Takes f(t), and returns whether to try another step.
cdef bint go_on(Line* line, double f) noexcept nogil
