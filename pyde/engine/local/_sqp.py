"""Sequential quadratic programming (Han 1977, Powell 1978).

    g, A = the gradient and the limits' Jacobian, by forward differences
    d    = the minimum of g.d + d.B.d / 2 within the linearised limits and the bounds
    x   += t d, where t backtracks on Powell's exact penalty; a step that breaks a limit first gets
           second-order corrections
    B    = Powell's damped BFGS update, on the change in the Lagrangian's gradient

Outputs come with the value, so they are modelled from the same probes, and a step may break their
limits for a time. It departs from Powell's in that every trial and probe meets the cheap
constraints, as the objective may see no other point.
"""

import numpy as np

from pyde._base.types import Floats
from pyde.engine._space import Space
from pyde.engine.local import _quadratic_program
from pyde.engine.local._feasible import Feasible, excess, inside
from pyde.engine.local._solver import Evaluated, LocalSolver

FIRST_STEP = 1.0  # in initial ranges, if no limit is in the way
CORRECTIONS = 3  # of one step
INWARD = 0.1  # a correction overshoots by this share of the miss, so as to land inside
MISSES = 6  # trials on one line that gain nothing
SETBACKS = 3  # lines that gain nothing
# It is stuck if the limits cannot all hold, and so many steps each leave this share of the miss.
STALLS, STUCK = 3, 0.9


class Sqp(LocalSolver):
    PHASES = ("start", "differentiate", "judge")
    SAVED = ("row", "slopes", "values", "hessian", "multipliers", "penalties", "direction", "taken",
             "last_gradient", "t", "predicted", "misses", "corrections", "setbacks", "updates",
             "top", "top_row", "last_miss", "stalls")  # fmt: skip

    def __init__(self, space: Space, low: Floats, high: Floats, cheap: Feasible | None) -> None:
        """`low` and `high` are the outputs' limits."""
        super().__init__(space)
        self.cheap, self.m, n = cheap, len(low), len(self.real)
        more = cheap.limits() if cheap else (np.empty(0), np.empty(0))
        self.limits = np.hstack([[low, high], more])
        count = self.limits.shape[1]
        self.row = np.zeros(1 + self.m)  # the value and the outputs
        self.values = np.zeros(count)  # the outputs and the cheap constraints
        self.slopes = np.zeros((1 + count, n))  # of the value, then of those
        self.hessian = np.eye(n)
        self.multipliers, self.penalties = np.zeros(count), np.zeros(self.m)
        self.direction, self.taken, self.last_gradient = np.zeros(n), np.zeros(n), np.zeros(n)
        self.t: float = 0.0
        self.predicted = self.last_miss = 0.0
        self.misses = self.corrections = self.setbacks = self.updates = self.stalls = 0.0
        self.top, self.top_row = self.member, self.row  # the best of this step's trials

    def rows(self, batch: Evaluated) -> Floats:
        outputs = np.full((len(batch.values), self.m), np.nan)
        if batch.outputs is not None:
            outputs = batch.outputs[:, : self.m]
        return np.column_stack([batch.values, outputs])

    def miss(self, row: Floats) -> Floats:
        return excess(row[1:], *self.limits[:, : self.m])

    def merit(self, row: Floats) -> np.float64:
        return np.float64(row[0] + self.penalties @ self.miss(row))

    def start(self, batch: Evaluated) -> Floats | None:
        self.member, self.row = batch.members[0], self.rows(batch)[0]
        if np.isfinite(self.row).all():
            return self.probe()
        if self.cheap is None or self.batches > 1:
            return None
        step = self.cheap.restore(self, np.zeros(len(self.real)), 40)
        return None if step is None or not step.any() else self.moved(step)

    def probe(self) -> Floats | None:
        self.phase = "differentiate"
        self.values, self.slopes = self.values.copy(), self.slopes.copy()
        self.values[: self.m] = self.row[1:]
        if self.cheap is None:
            return self.moved(np.diag(self.differences()))
        values, jacobian = self.cheap.linearize(self, np.zeros(len(self.real)))
        self.values[self.m :], self.slopes[1 + self.m :] = values, jacobian
        steps = self.cheap.probes(self, values, jacobian)
        return self.moved(steps) if len(steps) else None

    def differentiate(self, batch: Evaluated) -> Floats | None:
        steps, changes = self.steps_to(batch.members), self.rows(batch) - self.row
        good = np.isfinite(changes).all(axis=1) & steps.any(axis=1)
        if not good.any():
            return None
        sizes = np.abs(steps[good]).max(axis=1, keepdims=True)
        self.slopes = self.slopes.copy()
        fitted = np.linalg.lstsq(steps[good] / sizes, changes[good] / sizes, 1e-4)[0]
        self.slopes[: 1 + self.m] = fitted.T
        if self.taken.any():
            self.update(self.taken, self.lagrangian_gradient() - self.last_gradient)
        else:
            self.reset()
        return self.find_direction()

    def lagrangian_gradient(self) -> Floats:
        return np.asarray(self.slopes[0] - self.multipliers @ self.slopes[1:])

    def reset(self) -> None:
        steepness = np.linalg.norm(self.slopes[0]) or 1.0
        self.hessian, self.updates = np.eye(len(self.real)) * steepness / FIRST_STEP, 0.0

    def update(self, s: Floats, y: Floats) -> None:
        Bs = self.hessian @ s
        sBs = s @ Bs
        if s @ y < 0.2 * sBs:
            share = 0.8 * sBs / (sBs - s @ y)
            y = share * y + (1 - share) * Bs
        self.hessian = self.hessian + np.outer(y, y / (s @ y)) - np.outer(Bs, Bs / sBs)
        self.updates += 1

    def program(self) -> tuple[Floats, Floats, bool]:
        box = self.box
        low, high = inside(self.limits, self.slopes[1:]) - self.values
        return _quadratic_program.solve(
            self.hessian, self.slopes[0], self.slopes[1:], low, high, box
        )

    def find_direction(self) -> Floats | None:
        try:
            d, multipliers, consistent = self.program()
        except np.linalg.LinAlgError:
            return self.fall_back()
        self.direction = d
        self.multipliers = multipliers if consistent else np.zeros_like(multipliers)
        wanted = 1.5 * np.abs(multipliers[: self.m])
        self.penalties = np.maximum(wanted, (wanted + self.penalties) / 2)
        modelled = self.row + self.slopes[: 1 + self.m] @ d
        self.predicted = self.merit(self.row) - self.merit(modelled)
        if not self.miss(self.row).any() and not self.predicted > 1e-12 * abs(self.row[0]):
            return None
        if np.abs(d).max() < 1e-15:
            return None
        self.t, self.misses = 1.0, 0.0
        return self.try_step()

    def try_step(self) -> Floats | None:
        self.phase, self.corrections, self.last_miss = "judge", 0.0, np.inf
        self.top, self.top_row = self.member, self.row
        while self.misses < MISSES:
            step = self.t * self.direction
            if self.cheap is None:
                return self.moved(step)
            if (restored := self.cheap.restore(self, step)) is not None:
                return self.moved(restored)
            self.t, self.misses = self.t / 4, self.misses + 1
        return self.fall_back()

    def judge(self, batch: Evaluated) -> Floats | None:
        row, before = self.rows(batch)[0], self.merit(self.row)
        if self.merit(row) < self.merit(self.top_row):
            self.top, self.top_row = batch.members[0], row
        if (correction := self.correct(batch.members, row)) is not None:
            return correction
        gain = before - self.merit(self.top_row)
        if not gain > 1e-4 * self.t * max(self.predicted, 0.0):
            expected = self.t * self.predicted
            vertex = 0.5 * expected / (expected + self.merit(row) - before)
            self.t *= min(max(vertex, 0.1), 0.5) if np.isfinite(vertex) else 0.2
            self.misses += 1
            return self.try_step()
        missed = self.miss(self.row).sum()
        self.taken, self.last_gradient = (
            self.steps_to(self.top[None])[0],
            self.lagrangian_gradient(),
        )
        self.member, self.row = self.top, self.top_row
        stuck = self.miss(self.row).sum() > STUCK * missed > 0 and not self.multipliers.any()
        self.stalls = self.stalls + 1 if stuck else 0.0
        settled = not self.miss(self.row).any()
        if self.stalls > STALLS or (self.is_hopeless(gain, batch.behind) and settled):
            return None
        return self.probe()

    def correct(self, members: Floats, row: Floats) -> Floats | None:
        """A step back onto the limits that a trial broke, which costs one evaluation."""
        miss = self.miss(row)
        total = float(self.penalties @ miss if self.penalties.any() else miss.sum())
        if not (
            0 < total < 0.5 * self.last_miss and self.corrections < CORRECTIONS and self.t == 1
        ):
            return None
        self.last_miss, self.corrections = total, self.corrections + 1
        step, n = self.steps_to(members)[0], len(self.real)
        jacobian = self.slopes[1 : 1 + self.m]
        box = self.box - step
        low, high = inside(self.limits[:, : self.m], jacobian, INWARD * miss) - row[1:]
        back, _, consistent = _quadratic_program.solve(
            np.eye(n), np.zeros(n), jacobian, low, high, box
        )
        if not consistent or np.linalg.norm(back) > np.linalg.norm(step):
            return None
        corrected = self.cheap.restore(self, step + back) if self.cheap else step + back
        return None if corrected is None else self.moved(corrected)

    def fall_back(self) -> Floats | None:
        """No step gained. Tries a fresh model, then wider differences."""
        self.setbacks += 1
        if self.setbacks > SETBACKS or self.widenings >= 2:
            return None
        if self.updates > 0:
            self.reset()
            return self.find_direction()
        self.widenings, self.taken = self.widenings + 1, np.zeros_like(self.taken)
        return self.probe()
