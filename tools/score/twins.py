"""Imprecise twins of the sets: the same problems, as a real program would compute them."""

import dataclasses
import functools
import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np

from pyde._base.types import Floats
from tools.score.sets import SETS, Problem, Set, bbob, cec2006, fits

# What is left of some values that were computed at a point.
Precision = Callable[[Any, Floats], Floats]

JITTER = 1e-5
LEAST_GAP = 10 * JITTER  # a smaller target could be reached by an error


def exact(values: Any, x: Floats) -> Floats:
    return np.asarray(values, float)


def printed(form: str, values: Any, x: Floats) -> Floats:
    return np.reshape([float(form % value) for value in np.ravel(values)], np.shape(values))


def single(values: Any, x: Floats) -> Floats:
    return np.asarray(values, np.float32).astype(float)


def jittered(values: Any, x: Floats) -> Floats:
    """Each value has a relative error of its own, which is the same whenever x is."""
    stream = hashlib.shake_128(x.tobytes()).digest(2 * np.size(values))
    errors = np.frombuffer(stream, "<i2").reshape(np.shape(values)) / 2**15
    return np.asarray(values * (1 + JITTER * errors))


PRECISIONS: dict[str, Precision] = {
    "exact": exact,
    "6 digits": functools.partial(printed, "%.6g"),
    "float32": single,
    "jitter": jittered,
}


def imprecise(problem: Problem, precision: Precision, reads: bool = True) -> Problem:
    """Its results lose precision, and so do the parameters if it `reads` them in that form."""

    def func(x: Floats) -> Any:
        returned = problem.func(precision(x, x) if reads and precision is not jittered else x)
        if problem.residuals:  # the program gives predictions, and the data are taken off later
            return precision(returned + problem.data, x) - problem.data
        if problem.output_bounds is None:
            return float(precision(returned, x))
        row = precision(np.append(*returned), x)
        return row[0], row[1:]

    return dataclasses.replace(problem, func=func)


def _bbob(precision: Precision, number: int, run: int) -> Problem:
    """Its least value is 1, so that an error is of the same size in every instance."""
    problem = bbob(number, run, dim=3)
    shift, gaps = problem.func.best_value() - 1, np.geomspace(100, LEAST_GAP, 31)
    return imprecise(
        Problem(lambda x: problem.func(x) - shift, problem.bounds, 1 + gaps), precision
    )


def _cec2006(precision: Precision, number: int, run: int) -> Problem:
    """Each limit is 1, as that of a ratio is. Near a limit of 0, printing would lose nothing."""
    problem = cec2006(number, run)

    def func(x: Floats) -> tuple[float, Floats]:
        value, outputs = problem.func(x)
        return value, outputs + 1

    limits = problem.output_bounds + 1
    return imprecise(dataclasses.replace(problem, func=func, output_bounds=limits), precision)


def _fits(precision: Precision, number: int, run: int) -> Problem:
    problem = fits(number, run)
    # Jitter moves the sum of squares by more than the last target's 0.01%.
    targets = problem.targets.min() * (1 + np.array([1e-1, 1e-2]))
    return imprecise(dataclasses.replace(problem, targets=targets), precision)


TWINS: dict[str, Set] = {
    f"{name}, {kind}": (functools.partial(maker, PRECISIONS[kind]), SETS[name][1], runs)
    for name, maker, runs, kinds in [
        ("BBOB, D = 3", _bbob, 1, ("exact", "float32", "jitter")),
        ("CEC 2006", _cec2006, 1, ("exact", "6 digits", "float32")),
        ("Curve fits", _fits, 4, tuple(PRECISIONS)),
    ]
    for kind in kinds
}
