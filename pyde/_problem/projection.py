"""Moves trials onto equalities that are nonlinear, or too large to hold dense.

A random point never meets an equality, and a population that creeps toward one by ranking alone
collapses wherever it first arrives. So each trial takes quasi-Newton steps to the nearby surface
first, and the search then runs on the surface.
"""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from pyde._base.types import Flags, Floats
from pyde._problem.ranges import Ranges

_STEPS = 20
_DIFFERENCE = 1e-7  # of the initial range
_MOST_ENTRIES = 2**21  # in the Jacobians, or the probes for one, held at a time


def units(ranges: Ranges) -> Floats:
    """Each variable's initial range, or 0 if it cannot be moved."""
    movable = ~ranges.integer & (ranges.bounds[:, 0] < ranges.bounds[:, 1])
    return np.where(movable, np.diff(ranges.init_bounds)[:, 0], 0.0)


class Projection:
    """Brings `values(points)` within `slack` of `goal`, moving continuous variables within bounds.

    `band` marks the values whose slack is a range to
    search, and not just a tolerance. Misses are in units of the slack, and steps in units of the
    initial range, so that scale does not matter.
    """

    def __init__(
        self,
        values: Callable[[Floats], Floats],
        goal: Floats,
        slack: Floats,
        band: Flags,
        ranges: Ranges,
    ) -> None:
        self.values = values
        self.goal = goal
        self.band = band
        self.slack = slack
        self.low, self.high = ranges.bounds.T
        self.movable = units(ranges) > 0
        self.unit = np.where(self.movable, units(ranges), 1.0)
        self.deadline = math.inf  # after it, points are left where they are

    def end_in(self, seconds: float) -> None:
        self.deadline = time.monotonic() + seconds

    def __call__(self, points: Floats) -> Floats:
        points = points.copy()
        if not self.movable.any():
            return points
        misses = self.misses(points)
        rows = _astray(misses)
        aims = self.aims(misses)
        if len(rows) > 0:
            # One Jacobian starts them all. It is near enough once the population has gathered.
            jacobian = self.jacobian(points[rows[0]], misses[rows[0]])
            for part in _pieces(rows, len(jacobian) * max(jacobian.shape)):
                if time.monotonic() > self.deadline:
                    break
                points[part] = self.descend(points[part], misses[part], aims[part], jacobian)
        return points

    def misses(self, points: Floats) -> Floats:
        values = self.values(points)
        with np.errstate(all="ignore"):
            return (values - self.goal) / self.slack

    def aims(self, misses: Floats) -> Floats:
        """The misses to head for: 0, or in a band, the mirror image in its limits."""
        if not self.band.any():
            return np.zeros_like(misses)
        with np.errstate(all="ignore"):
            return _finite(np.abs((misses - 1) % 4 - 2) - 1) * self.band

    def jacobian(self, x: Floats, miss: Floats) -> Floats:
        """By differences, each toward the further bound."""
        with np.errstate(all="ignore"):
            step = np.where(self.high - x >= x - self.low, _DIFFERENCE, -_DIFFERENCE) * self.unit
        probed = np.clip(x + step, self.low, self.high)
        jacobian = np.zeros((len(miss), len(x)))
        for part in _pieces(np.flatnonzero(self.movable), len(x)):
            if time.monotonic() > self.deadline:
                break
            probes = np.tile(x, (len(part), 1))
            probes[np.arange(len(part)), part] = probed[part]
            misses = self.misses(probes)
            with np.errstate(all="ignore"):
                jacobian[:, part] = (misses - miss).T * (self.unit / (probed - x))[part]
        return _finite(jacobian)

    def descend(self, x: Floats, miss: Floats, aim: Floats, shared: Floats) -> Floats:
        jacobian = np.tile(shared, (len(x), 1, 1))
        free = np.tile(self.movable, (len(x), 1))
        stalls = np.zeros(len(x), int)
        rows = np.arange(len(x))
        for _ in range(_STEPS):
            here, error = x[rows], miss[rows] - aim[rows]
            with np.errstate(all="ignore"):
                step = _shortest_steps(jacobian[rows] * free[rows, None, :], error[:, :, None])
                wanted = here + step[:, 0] * self.unit
            moved = np.minimum(np.maximum(wanted, self.low), self.high)
            new_miss = self.misses(moved)
            with np.errstate(all="ignore"):
                gain = _size(new_miss - aim[rows]) / _size(error)
                change = new_miss - miss[rows]
                jacobian[rows] = _broyden(jacobian[rows], (moved - here) / self.unit, change)
            closer, blocked = gain < 1, moved != wanted
            x[rows[closer]], miss[rows[closer]] = moved[closer], new_miss[closer]
            # A variable that a step took to its bound stays there; the others make up for it.
            # A guessed Jacobian is believed on that only if the step was a good one.
            held = blocked & closer[:, None]
            free[rows] &= ~held
            astray = _size(miss[rows]) > 1
            stalled = rows[astray & ~(gain < 0.7) & ~held.any(axis=1)]
            stalls[stalled] += 1
            for i in stalled[stalls[stalled] % 2 == 1]:
                jacobian[i] = self.jacobian(x[i], miss[i])
            rows = rows[astray & (stalls[rows] < 4)]
            if len(rows) == 0:
                break
        return x


class SparseProjection(Projection):
    """For linear equalities whose matrix is too large to hold dense."""

    def __init__(self, values: Callable[[Floats], Floats], matrix: Any, *rest: Any) -> None:
        super().__init__(values, *rest)
        scaled = matrix.multiply(self.unit * self.movable).tocsr()
        self.lengths = np.sqrt(np.ravel(scaled.multiply(scaled).sum(axis=1))) + 1e-300
        self.rows = scaled.multiply(1 / self.lengths[:, None]).tocsr()

    def __call__(self, points: Floats) -> Floats:
        points = points.copy()
        for x in points:
            free, aim = self.movable.copy(), self.aims(self.misses(x[None]))[0]
            for _ in range(_STEPS):
                miss = self.misses(x[None])
                if len(_astray(miss)) == 0 or time.monotonic() > self.deadline:
                    break
                wanted = x - self.step((miss[0] - aim) * self.slack, free) * self.unit
                x[:] = np.clip(wanted, self.low, self.high)
                free &= x == wanted
        return points

    def step(self, error: Floats, free: Flags) -> Floats:
        from scipy import sparse
        from scipy.sparse.linalg import spsolve

        rows = self.rows.multiply(free).tocsr()
        gram = rows @ rows.T + 1e-13 * sparse.identity(len(error))
        return _finite(rows.T @ np.atleast_1d(spsolve(gram.tocsc(), error / self.lengths)))


def _pieces(rows: np.ndarray, entries_each: int) -> list[np.ndarray]:
    count = max(1, _MOST_ENTRIES // entries_each)
    return [rows[start : start + count] for start in range(0, len(rows), count)]


def _finite(array: Floats) -> Floats:
    return np.where(np.isfinite(array), array, 0.0)


def _size(misses: Floats) -> Floats:
    size: Floats = np.abs(misses).max(axis=1)
    return size


def _astray(misses: Floats) -> np.ndarray:
    size = _size(misses)
    return np.flatnonzero((size > 1) & (size < np.inf))


def _shortest_steps(jacobian: Floats, misses: Floats) -> Floats:
    """As rows, the shortest s with J s = -m for each column m of `misses`; stacked if they are.

    It is damped, so that dependent equalities do no harm.
    """
    scale = np.abs(jacobian).max(axis=-1, keepdims=True)
    scale[scale == 0] = np.inf
    rows = jacobian / scale
    gram = rows @ rows.swapaxes(-1, -2)
    gram += 1e-13 * jacobian.shape[-1] * np.eye(gram.shape[-1])
    weights = misses / scale
    # With one equality, the usual case, LAPACK's overhead would be most of the time.
    weights = weights / gram if gram.shape[-1] == 1 else np.linalg.solve(gram, weights)
    return _finite(-(weights.swapaxes(-1, -2) @ rows))


def _broyden(jacobian: Floats, step: Floats, change: Floats) -> Floats:
    """The least change to each Jacobian that explains the step just taken."""
    surprise = change - (jacobian @ step[:, :, None])[:, :, 0]
    direction = step / (step * step).sum(axis=1, keepdims=True)
    updated = jacobian + surprise[:, :, None] * direction[:, None, :]
    return np.where(np.isfinite(updated), updated, jacobian)
