"""Copies where a run stands into a Result, quickly enough to do so after each generation."""

import dataclasses

cimport cython
cimport numpy as cnp
from cpython.object cimport PyObject_GenericSetAttr
from libc.math cimport isfinite, isnan
from libc.stdint cimport int64_t

from pyde.engine._loop cimport Engine
from pyde.engine._results cimport RUNNING, is_exhausted

from pyde._run.result import History, Result

cnp.import_array()

_MESSAGES = {
    "running": "The run is in progress.",
    "target": "The target was reached.",
    "converged": "The population has converged.",
    "max_evals": "The budget of evaluations is spent.",
    "max_time": "The time limit was reached.",
    "callback": "The callback stopped the run.",
    "interrupted": "The run was interrupted.",
    "all_nan": "The run gave up early.",
}
_EXHAUSTED = "Every point within the bounds has been tried."

cdef dict BLANK = {field.name: None for field in dataclasses.fields(Result)}
cdef object new = object.__new__


cdef object made(kind, dict fields):
    """A frozen dataclass, without the cost of its constructor."""
    thing = new(kind)
    # What object.__setattr__ does. Through that, a run with a callback takes a sixth longer.
    PyObject_GenericSetAttr(thing, "__dict__", fields)
    return thing


@cython.final
cdef class Reporter:
    cdef object search, callback
    cdef Engine engine
    cdef dict blank
    cdef str short_of_target
    cdef bint has_more  # its options add to a result

    def __init__(self, search, callback=None):
        self.search, self.engine, self.callback = search, search.engine, callback
        self.blank = BLANK.copy()
        self.blank["seed"] = search.seed
        if not isnan(self.engine.rules.target):
            self.short_of_target = f"The target {self.engine.rules.target:g} has not been reached."
        problem = search.problem
        self.has_more = any([problem.form, problem.naming, search.record, search.request.noisy])

    def call_back(self):
        """Gives the status to stop with, or None."""
        try:
            return "callback" if self.callback(self.result()) else None
        except StopIteration:
            return "callback"

    cpdef object result(self, str status=None):
        cdef Engine engine = self.engine
        cdef dict fields = self.blank.copy()
        cdef double fun, violation
        x, fun, violation = engine.best_point()
        if status is None or engine.state != RUNNING:
            status = engine.status
        if status == "max_time" and violation == 0 and fun <= engine.rules.target:
            status = "target"
        fields["x"], fields["fun"], fields["violation"] = x, fun, violation
        fields["nfev"], fields["nit"] = engine.results.nfev, engine.nit
        fields["failures"] = engine.results.failures
        fields["population"], fields["values"] = engine.population_values(True)
        fields["history"] = self.history(fun if violation == 0 else None)

        remark = failure = None
        if self.has_more:
            remark = self.search.complete(fields)
            fun, violation = fields["fun"], fields["violation"]
        if violation > 0 or not isfinite(fun):
            failure = self.search.failure(fun, violation)
        elif fun > engine.rules.target:
            failure = self.short_of_target
        exhausted = status == "converged" and is_exhausted(engine.results)
        message = _EXHAUSTED if exhausted else _MESSAGES[status]
        if failure is not None or remark is not None:
            message = " ".join(filter(None, [message, failure, remark]))
        fields["status"], fields["message"] = status, message
        # A noisy run has said whether its measurement bears the point out.
        fields["success"] = failure is None and fields["success"] is not False
        return made(Result, fields)

    cdef object history(self, last):
        """With an entry for the present, if there is a feasible value."""
        cdef const double* pairs = self.engine.results.history.pairs
        cdef cnp.npy_intp n = self.engine.results.history.count, size, k
        cdef bint ends = last is not None and not isnan(last)
        while ends and n > 0 and pairs[2 * n - 2] >= self.engine.results.nfev:
            n -= 1
        size = n + ends
        cdef cnp.ndarray counts = cnp.PyArray_EMPTY(1, &size, cnp.NPY_INT64, 0)
        cdef cnp.ndarray values = cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0)
        cdef int64_t* count = <int64_t*>cnp.PyArray_DATA(counts)
        cdef double* value = <double*>cnp.PyArray_DATA(values)
        for k in range(n):
            count[k], value[k] = <int64_t>pairs[2 * k], pairs[2 * k + 1]
        if ends:
            count[n], value[n] = self.engine.results.nfev, last
        return made(History, {"nfev": counts, "fun": values})
