"""Problems with equality constraints and known minima.

The g-problems are those of the CEC 2006 contest on constrained optimisation. Their minima here
are for exact equalities, where the contest allows a miss of 1e-4.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint


class Case(NamedTuple):
    func: object
    bounds: list
    constraints: list
    minimum: float
    integrality: object = None


def zero(fun):
    return NonlinearConstraint(fun, 0, 0)


def total(dim, low, high=None):
    return LinearConstraint(np.ones(dim), low, low if high is None else high)


def distance_to(*centre):
    return lambda x: (x - centre) @ (x - centre)


def g05_equalities(x):
    a, b, c, d = x
    return [
        1000 * (np.sin(-c - 0.25) + np.sin(-d - 0.25)) + 894.8 - a,
        1000 * (np.sin(c - 0.25) + np.sin(c - d - 0.25)) + 894.8 - b,
        1000 * (np.sin(d - 0.25) + np.sin(d - c - 0.25)) + 1294.8,
    ]


def g13_equalities(x):
    return [x @ x - 10, x[1] * x[2] - 5 * x[3] * x[4], x[0] ** 3 + x[1] ** 3 + 1]


G14_ENERGIES = -np.array(
    [6.089, 17.164, 34.054, 5.914, 24.721, 14.986, 24.1, 10.708, 26.662, 22.179]
)
G14_ATOMS = [
    [1, 2, 2, 0, 0, 1, 0, 0, 0, 1],
    [0, 0, 0, 1, 2, 1, 1, 0, 0, 0],
    [0, 0, 1, 0, 0, 0, 1, 1, 2, 1],
]
BOX = [(-5, 5)]

CASES = {
    "plane": Case(distance_to(0), BOX * 5, [total(5, 2)], 0.8),
    "plane as a function": Case(distance_to(0), BOX * 5, [NonlinearConstraint(np.sum, 2, 2)], 0.8),
    "plane as a thin band": Case(distance_to(0), BOX * 5, [total(5, 2 - 1e-7, 2 + 1e-7)], 0.8),
    "plane given three times": Case(
        distance_to(0),
        BOX * 3,
        [total(3, 3), LinearConstraint([[2] * 3, [1] * 3], [6, 3], [6, 3])],
        3,
    ),
    # The nearest point is (0.6, 0.4, 0, ..., 0).
    "simplex": Case(distance_to(1, 0.8, *[-0.5] * 6), [(0, 1)] * 8, [total(8, 1)], 0.32 + 1.5),
    "vertex of a simplex": Case(lambda x: x @ np.arange(1, 7), [(0, 1)] * 6, [total(6, 1)], 1),
    "one feasible corner": Case(distance_to(0), [(0, 1)] * 4, [total(4, 4)], 4),
    "one feasible point": Case(
        distance_to(0), BOX * 3, [LinearConstraint(np.tri(3), [1, 3, 6], [1, 3, 6])], 14
    ),
    "circle": Case(np.sum, BOX * 2, [NonlinearConstraint(lambda x: x @ x, 1, 1)], -(2**0.5)),
    "small circle in a large box": Case(
        np.sum, [(-1000, 1000)] * 2, [zero(lambda x: x @ x - 0.01)], -(0.02**0.5)
    ),
    "two circles": Case(
        lambda x: x[1],
        BOX * 2,
        [zero(lambda x: x @ x - 4), zero(lambda x: (x[0] - 2) ** 2 + x[1] ** 2 - 4)],
        -(3**0.5),
    ),
    "diamond": Case(distance_to(2, 1.5), BOX * 2, [zero(lambda x: abs(x).sum() - 1)], 3.125),
    "steep": Case(
        distance_to(0, 0), [(-30, 30)] * 2, [zero(lambda x: np.exp(x.sum()) - np.e)], 0.5
    ),
    "undefined in places": Case(
        distance_to(0, 0), BOX * 2, [zero(lambda x: np.log(x).sum() if x.min() > 0 else np.nan)], 2
    ),
    "scaled variables": Case(
        lambda x: (x[0] * 1e6) ** 2 + (x[1] / 1e6) ** 2,
        [(-5e-6, 5e-6), (-5e6, 5e6)],
        [LinearConstraint([1e6, 1e-6], 2, 2)],
        2,
    ),
    "scaled equalities": Case(
        distance_to(0), BOX * 3, [zero(lambda x: [1e5 * (x @ x - 4), 0.1 * (x[0] - x[1] - 1)])], 4
    ),
    "circle and inequality": Case(
        np.sum,
        BOX * 2,
        [NonlinearConstraint(lambda x: [x @ x, x[0]], [1, 0.6], [1, np.inf])],
        -0.2,
    ),
    "mixed integers": Case(
        distance_to(0), BOX * 4, [total(4, 4.6)], 2 + 2 * 1.3**2, [True, True, False, False]
    ),
    "only integers": Case(distance_to(0), BOX * 4, [total(4, 7)], 13, True),
    "g03": Case(lambda x: -(10**5) * x.prod(), [(0, 1)] * 10, [zero(lambda x: x @ x - 1)], -1),
    "g05": Case(
        lambda x: 3 * x[0] + 1e-6 * x[0] ** 3 + 2 * x[1] + 2e-6 / 3 * x[1] ** 3,
        [(0, 1200)] * 2 + [(-0.55, 0.55)] * 2,
        [zero(g05_equalities), LinearConstraint([0, 0, 1, -1], -0.55, 0.55)],
        5126.4981,
    ),
    "g11": Case(distance_to(0, 1), [(-1, 1)] * 2, [zero(lambda x: x[1] - x[0] ** 2)], 0.75),
    "g13": Case(
        lambda x: np.exp(x.prod()),
        [(-2.3, 2.3)] * 2 + [(-3.2, 3.2)] * 3,
        [zero(g13_equalities)],
        0.0539498,
    ),
    "g14": Case(
        lambda x: x @ (G14_ENERGIES + np.log(x / x.sum())),
        [(1e-9, 10)] * 10,
        [LinearConstraint(G14_ATOMS, [2, 1, 1], [2, 1, 1])],
        -47.76109,
    ),
    "g15": Case(
        lambda x: 1000 - x @ x - x[1] ** 2 - x[0] * (x[1] + x[2]),
        [(0, 10)] * 3,
        [zero(lambda x: x @ x - 25), LinearConstraint([8, 14, 7], 56, 56)],
        961.715172,
    ),
}
