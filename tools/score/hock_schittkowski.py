"""Constrained problems of Hock and Schittkowski (1981), by their numbers.

None is in CEC 2006. The least values are the published ones. Where a problem leaves a variable
unbounded, it gets a range here that holds the optimum.
"""

from collections.abc import Callable, Sequence
from math import exp, inf, sin, sqrt
from typing import NamedTuple

import numpy as np

from pyde._base.types import Floats
from tools.score.sets import Problem

Pairs = Sequence[tuple[float, float]]


class Definition(NamedTuple):
    row: Callable[..., Sequence[float]]  # the value, and then the outputs
    bounds: Pairs
    limits: Pairs
    least: float


def _hs43(a: float, b: float, c: float, d: float) -> Sequence[float]:
    return (
        a * a + b * b + 2 * c * c + d * d - 5 * a - 5 * b - 21 * c + 7 * d,
        a * a + b * b + c * c + d * d + a - b + c - d,
        a * a + 2 * b * b + c * c + 2 * d * d - a - d,
        2 * a * a + b * b + c * c + 2 * a - b - d,
    )


def _hs73(a: float, b: float, c: float, d: float) -> Sequence[float]:
    spread = sqrt(0.28 * a * a + 0.19 * b * b + 20.5 * c * c + 0.62 * d * d)
    return (
        24.55 * a + 26.75 * b + 39 * c + 40.5 * d,
        2.3 * a + 5.6 * b + 11.1 * c + 1.3 * d,
        12 * a + 11.9 * b + 41.8 * c + 52.1 * d - 1.645 * spread,
        a + b + c + d,
    )


def _hs77(a: float, b: float, c: float, d: float, e: float) -> Sequence[float]:
    value = (a - 1) ** 2 + (a - b) ** 2 + (c - 1) ** 2 + (d - 1) ** 4 + (e - 1) ** 6
    return value, a * a * d + sin(d - e) - 2 * sqrt(2), b + c**4 * d * d - 8 - sqrt(2)


def _hs79(a: float, b: float, c: float, d: float, e: float) -> Sequence[float]:
    value = (a - 1) ** 2 + (a - b) ** 2 + (b - c) ** 2 + (c - d) ** 4 + (d - e) ** 4
    return value, a + b * b + c**3 - 2 - 3 * sqrt(2), b - c * c + d + 2 - 2 * sqrt(2), a * e - 2


def _hs93(a: float, b: float, c: float, d: float, e: float, f: float) -> Sequence[float]:
    first, second = a * d * (a + b + c), b * c * (a + 1.57 * b + d)
    return (
        (0.0204 + 0.0607 * e * e) * first + (0.0187 + 0.0437 * f * f) * second,
        0.001 * a * b * c * d * e * f,
        0.00062 * e * e * first + 0.00058 * f * f * second,
    )


def _hs104(*x: float) -> Sequence[float]:
    a, b, c, d, e, f, g, h = x
    value = 0.4 * (a / g) ** 0.67 + 0.4 * (b / h) ** 0.67 + 10 - a - b
    return (
        value,
        0.0588 * e * g + 0.1 * a,
        0.0588 * f * h + 0.1 * a + 0.1 * b,
        4 * c / e + 2 / (c**0.71 * e) + 0.0588 * g / c**1.3,
        4 * d / f + 2 / (d**0.71 * f) + 0.0588 * h / d**1.3,
        value,
    )


PROBLEMS = {
    18: Definition(
        lambda a, b: (0.01 * a * a + b * b, a * b, a * a + b * b),
        [(2, 50), (0, 50)], [(25, inf)] * 2, 5,
    ),
    23: Definition(
        lambda a, b: (a * a + b * b, a + b, a * a + b * b, 9 * a * a + b * b, a * a - b, b * b - a),
        [(-50, 50)] * 2, [(1, inf), (1, inf), (9, inf), (0, inf), (0, inf)], 2,
    ),
    31: Definition(
        lambda a, b, c: (9 * a * a + b * b + 9 * c * c, a * b),
        [(-10, 10), (1, 10), (-10, 1)], [(1, inf)], 6,
    ),
    34: Definition(
        lambda a, b, c: (-a, b - exp(a), c - exp(b)),
        [(0, 100), (0, 100), (0, 10)], [(0, inf)] * 2, -0.83403245,
    ),
    37: Definition(
        lambda a, b, c: (-a * b * c, a + 2 * b + 2 * c), [(0, 42)] * 3, [(0, 72)], -3456
    ),
    41: Definition(
        lambda a, b, c, d: (2 - a * b * c, a + 2 * b + 2 * c - d),
        [(0, 1), (0, 1), (0, 1), (0, 2)], [(0, 0)], 52 / 27,
    ),
    43: Definition(_hs43, [(-10, 10)] * 4, [(-inf, 8), (-inf, 10), (-inf, 5)], -44),
    60: Definition(
        lambda a, b, c: (
            (a - 1) ** 2 + (a - b) ** 2 + (b - c) ** 4, a * (1 + b * b) + c**4 - 4 - 3 * sqrt(2)
        ),
        [(-10, 10)] * 3, [(0, 0)], 0.0325682,
    ),
    64: Definition(
        lambda a, b, c: (
            5 * a + 50_000 / a + 20 * b + 72_000 / b + 10 * c + 144_000 / c,
            4 / a + 32 / b + 120 / c,
        ),
        [(1e-5, 1000)] * 3, [(-inf, 1)], 6299.842428,
    ),
    65: Definition(
        lambda a, b, c: (
            (a - b) ** 2 + (a + b - 10) ** 2 / 9 + (c - 5) ** 2, a * a + b * b + c * c
        ),
        [(-4.5, 4.5), (-4.5, 4.5), (-5, 5)], [(-inf, 48)], 0.9535288567,
    ),
    71: Definition(
        lambda a, b, c, d: (
            a * d * (a + b + c) + c, a * b * c * d, a * a + b * b + c * c + d * d - 40
        ),
        [(1, 5)] * 4, [(25, inf), (0, 0)], 17.0140173,
    ),
    73: Definition(_hs73, [(0, 1)] * 4, [(5, inf), (21, inf), (1, 1)], 29.894378),
    77: Definition(_hs77, [(-5, 5)] * 5, [(0, 0)] * 2, 0.24150513),
    79: Definition(_hs79, [(-5, 5)] * 5, [(0, 0)] * 3, 0.0787768),
    93: Definition(_hs93, [(0, 20)] * 6, [(2.07, inf), (-inf, 1)], 135.075961),
    104: Definition(_hs104, [(0.1, 10)] * 8, [(-inf, 1)] * 4 + [(1, 4.2)], 3.9511634396),
}  # fmt: skip


def problem(number: int, run: int) -> Problem:
    row, bounds, limits, least = PROBLEMS[number]

    def func(x: Floats) -> tuple[float, Floats]:
        value, *outputs = row(*x.tolist())
        return value, np.array(outputs)

    targets = least + max(1, abs(least)) * np.array([1e-1, 1e-2, 1e-3])
    return Problem(func, np.array(bounds, float), targets, output_bounds=np.array(limits, float))
