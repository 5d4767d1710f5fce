cdef extern from "clock.h" nogil:
    double now "pyde_seconds" ()
