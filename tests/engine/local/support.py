"""Runs one local search alone, on seeded problems whose answers are known."""

import numpy as np

from pyde.engine.local._solver import Evaluated

SEEDS = range(100)


def convex_quadratic(random, dim, condition):
    """A Hessian with these eigenvalues, on random axes."""
    axes = np.linalg.qr(random.normal(size=(dim, dim)))[0]
    return axes * np.geomspace(1, condition, dim) @ axes.T


def solve(solver, func, start, most=2000):
    """`func` gives a value and a row of outputs. Gives the points that it was given, in order."""
    trials, points = np.array([start], float), []
    while trials is not None:
        assert len(points) < most, "it did not end"
        points.extend(trials)
        values, outputs = zip(*map(func, trials), strict=True)
        with np.errstate(all="ignore"):
            trials = solver.take(Evaluated(trials, np.array(values), np.array(outputs), 0.0))
    return np.array(points)
