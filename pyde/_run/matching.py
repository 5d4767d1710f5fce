"""Recognises the points that a user tells as those that were asked for."""

import warnings

import numpy as np

from pyde._base.types import Floats, Numbers
from pyde._problem.problem import Problem

# Some readers of text, such as pandas' own, miss the last digits. This is relative.
_MISREAD = 2e-12
# A point this near one that is out, in initial ranges, is probably that point, rounded.
_ROUNDED = 1e-4


def match(told: Floats, out: Floats) -> Numbers:
    """For each told point, its row in `out`, or -1. No row is given twice."""
    rows = np.full(len(told), -1)
    free = np.ones(len(out), bool)
    sieve = int(np.argmax(np.ptp(out, axis=0))) if len(out) and len(told) > 8 else 0
    # Exact matches go first, since the probes of a gradient differ very little.
    for slack in (0.0, _MISREAD):
        for i in np.flatnonzero(rows < 0):
            x, allowed = told[i], slack * np.abs(told[i])
            near = np.flatnonzero(free & (np.abs(out[:, sieve] - x[sieve]) <= allowed[sieve]))
            gaps = np.abs(out[near] - x)
            fit = np.flatnonzero((gaps <= allowed).all(axis=1))
            if len(fit) > 0:
                rows[i] = near[fit[np.argmin((gaps[fit] / (np.abs(x) + 1e-300)).sum(axis=1))]]
                free[rows[i]] = False
    return rows


def warn_if_rounded(strangers: Floats, out: Floats, problem: Problem) -> None:
    low, high = problem.ranges.init_bounds.T
    for x in strangers[:100]:
        size = high - low
        size[list(problem.ranges.logs)] = x[list(problem.ranges.logs)]
        if (np.abs(out - x) <= _ROUNDED * size).all(axis=1).any():
            warnings.warn(
                f"{problem.show(x)} was never asked for, but is very near a point that is still "
                "out. It is taken as an earlier result, and that point still waits for its value. If it "
                "is that point, tell it with all of its digits",
                RuntimeWarning,
                stacklevel=4,
            )
            return
