"""Fits of the rates of ODE models to made-up data, through an adaptive integrator."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import least_squares

from pyde._base.types import Floats
from tools.score.sets import Problem

TIGHT, LOOSE = 1e-12, 1e-4  # relative tolerances
TIMES, SCATTER = 12, 0.03  # of the data, and their error as a share of each state's largest value


class Model(NamedTuple):
    slopes: Callable[..., Sequence[float]]  # of the states, and then the rates
    start: Sequence[float]
    end: float
    rates: Sequence[float]  # that make the data


MODELS = [
    # An epidemic (SIR).
    Model(lambda s, i, b, g: (-b * s * i, (b * s - g) * i), (0.99, 0.01), 30, (0.9, 0.2)),
    # A drug that is absorbed, and removed by a saturating enzyme.
    Model(
        lambda gut, c, k, v, m: (-k * gut, k * gut - v * c / (m + abs(c))),
        (10, 0), 12, (1.2, 1.5, 2.5),
    ),
    # Growth on a substrate (Monod), with decay.
    Model(
        lambda x, s, u, k, y, d: ((u * s / (k + abs(s)) - d) * x, -u * s / (k + abs(s)) * x / y),
        (0.2, 10), 15, (0.7, 3, 0.5, 0.05),
    ),
    # Predators and prey (Lotka and Volterra).
    Model(
        lambda x, y, a, b, c, d: ((a - b * y) * x, (d * x - c) * y),
        (2, 1), 8, (1.1, 0.6, 0.9, 0.3),
    ),
    # A nerve cell (FitzHugh and Nagumo).
    Model(
        lambda v, r, a, b, c: (c * (v - v * v * v / 3 + r), (a - v - b * r) / c),
        (-1, 1), 10, (0.2, 0.2, 3),
    ),
]  # fmt: skip


def simulate(model: Model, rates: Floats, tolerance: float) -> Floats:
    """By LSODA. A row for each time; NaN if it gives up."""
    times, known = np.linspace(0, model.end, TIMES + 1), [float(rate) for rate in rates]
    states, report = odeint(
        lambda state, _: model.slopes(*state.tolist(), *known),
        model.start,
        times,
        rtol=tolerance,
        atol=tolerance,
        full_output=True,
    )
    return states[1:] if "successful" in report["message"] else np.full_like(states[1:], np.nan)


@functools.cache
def _case(number: int, run: int) -> tuple[Callable[[Floats, float], Floats], Floats, float]:
    model, random = MODELS[number], np.random.default_rng([number, run])
    true = np.array(model.rates, float)
    states = simulate(model, true, TIGHT)
    errors = SCATTER * np.abs(states).max(axis=0)
    data = states + errors * random.normal(size=states.shape)

    def residuals(rates: Floats, tolerance: float) -> Floats:
        return ((simulate(model, rates, tolerance) - data) / errors).ravel()

    bounds = true[:, None] * 10 ** (random.uniform(0.3, 1, (len(true), 2)) * [-1, 1])
    best = least_squares(residuals, true, bounds=bounds.T, diff_step=1e-5, args=(TIGHT,))
    return residuals, bounds, 2 * best.cost


def problem(tolerance: float, number: int, run: int) -> Problem:
    """Each bound is 2 to 10 times from the rate. The targets are those of the exact model."""
    residuals, bounds, least = _case(number, run)
    targets = least * (1 + np.array([1e-1, 1e-2]))
    return Problem(lambda rates: residuals(rates, tolerance), bounds, targets, residuals=True)
