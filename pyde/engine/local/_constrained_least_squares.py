"""Levenberg-Marquardt within limits: SQP whose Hessian is the damped Gauss-Newton one.

    d = the minimum of |r + J d|^2 + damping |d|^2 within the linearised limits and the bounds

Steps are judged by Powell's exact penalty, and a correction also undoes the bend of the limits.
While no limit is in the way, it takes the very steps of the free fit. Like the residuals' own
curvature, that of the limits is left to the trust region.
"""

import numpy as np

from pyde._base.types import Floats
from pyde.engine.local import _quadratic_program
from pyde.engine.local._differences import INWARD
from pyde.engine.local._least_squares import LevenbergMarquardt

RIDGE = 1e-13  # on a Hessian with a unit diagonal, which Cholesky's method can then factor
DAMPINGS = 4  # that are tried for one step


class ConstrainedLevenbergMarquardt(LevenbergMarquardt):
    def aim(self) -> Floats:
        self.linearize_cheap()
        step, room = super().aim(), self.room(self.row, self.cheap_values, INWARD)
        if self.keeps_to(step, room):
            self.weigh(0 * self.multipliers, True)
            return step
        # That damping suits a step across the limits. One along them is shorter, and needs less.
        r, found = self.row[self.residuals], None
        for _ in range(DAMPINGS):
            trial = self.program(r, room, self.box)
            share = np.linalg.norm(trial[0]) / self.radius
            if found is not None and (share > 1.5 or share < 1.01 * found[2]):
                break
            found = trial, self.damping, share
            if share > 0.5:
                break
            self.damping *= max(share, 1e-3)
        assert found is not None
        (step, multipliers, consistent), self.damping, share = found
        self.weigh(multipliers, consistent)
        return np.asarray(step / max(share / 1.5, 1.0))  # the way to the limits may be long

    def correction(self, row: Floats, step: Floats) -> Floats:
        cheap_values = self.cheap.values(self.moved(step))[0] if self.cheap else self.cheap_values
        room = self.room(row, cheap_values, INWARD)
        # A step that was cut short was not meant to reach the limits.
        short = np.zeros(room.shape[1])
        short[: self.m] = self.miss(self.row + self.slopes @ self.step)
        room = room + np.outer([-1, 1], short)
        free = super().correction(row, step)
        if self.keeps_to(free, room):
            return free
        surprise = (row - self.row - self.slopes @ self.step)[self.residuals]
        return self.program(surprise, room, self.box - step)[0]

    def keeps_to(self, step: Floats, room: Floats) -> bool:
        change = self.limit_slopes @ step
        return bool(((room[0] <= change) & (change <= room[1])).all())

    def program(self, r: Floats, room: Floats, box: Floats) -> tuple[Floats, Floats, bool]:
        n = len(self.real)
        hessian = 2 * (self.jacobian.T @ self.jacobian + self.damping * np.eye(n))
        unit = np.sqrt(np.diag(hessian))
        unit = np.maximum(unit, 1e-8 * unit.max()) if unit.max() > 1e-140 else np.ones(n)
        d, multipliers, consistent = _quadratic_program.solve(
            hessian / np.outer(unit, unit) + RIDGE * np.eye(n),
            2 * r @ self.jacobian / unit,
            self.limit_slopes / unit,
            room[0],
            room[1],
            box * unit,
        )
        return d / unit, multipliers, consistent
