"""Sequential quadratic programming, with Powell's damped BFGS and his exact penalty.

Outputs come with the value, so they are modelled from the same probes, and a step may break their
limits for a time. Cheap constraints are met by every trial, as the objective may see no other.
"""

import numpy as np

from pyde._base.types import Floats
from pyde.engine._space import Space
from pyde.engine.local import _quadratic_program
from pyde.engine.local._feasible import Feasible, excess, inside
from pyde.engine.local._script import Answer, Script

FIRST_STEP = 1.0  # in initial ranges, if no limit is in the way
CORRECTIONS = 3  # of one step
INWARD = 0.1  # a correction overshoots by this share of the miss, so as to land inside
MISSES = 6  # trials on one line that gain nothing
SETBACKS = 3  # lines that gain nothing
# It is stuck if the limits cannot all hold, and so many steps each leave this share of the miss.
STALLS, STUCK = 3, 0.9


class Sqp(Script):
    PHASES = ("start", "differentiate", "judge")
    SAVED = ("row", "slopes", "values", "hessian", "multipliers", "penalties", "direction", "taken",
             "pull", "t", "predicted", "misses", "corrections", "setbacks", "updates", "top",
             "top_row", "last_miss", "stalls")  # fmt: skip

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
        self.direction, self.taken, self.pull = np.zeros(n), np.zeros(n), np.zeros(n)
        self.t: float = 0.0
        self.predicted = self.last_miss = 0.0
        self.misses = self.corrections = self.setbacks = self.updates = self.stalls = 0.0
        self.top, self.top_row = self.member, self.row  # the best of this step's trials

    def rows(self, answer: Answer) -> Floats:
        outputs = np.full((len(answer.values), self.m), np.nan)
        if answer.outputs is not None:
            outputs = answer.outputs[:, : self.m]
        return np.column_stack([answer.values, outputs])

    def miss(self, row: Floats) -> Floats:
        return excess(row[1:], *self.limits[:, : self.m])

    def merit(self, row: Floats) -> np.float64:
        return np.float64(row[0] + self.penalties @ self.miss(row))

    def start(self, answer: Answer) -> Floats | None:
        self.member, self.row = answer.members[0], self.rows(answer)[0]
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

    def differentiate(self, answer: Answer) -> Floats | None:
        steps, changes = self.steps_to(answer.members), self.rows(answer) - self.row
        good = np.isfinite(changes).all(axis=1) & steps.any(axis=1)
        if not good.any():
            return None
        sizes = np.abs(steps[good]).max(axis=1, keepdims=True)
        self.slopes = self.slopes.copy()
        fitted = np.linalg.lstsq(steps[good] / sizes, changes[good] / sizes, 1e-4)[0]
        self.slopes[: 1 + self.m] = fitted.T
        if self.taken.any():
            self.update(self.taken, self.lagrangian_slope() - self.pull)
        else:
            self.reset()
        return self.aim()

    def lagrangian_slope(self) -> Floats:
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

    def aim(self) -> Floats | None:
        try:
            d, multipliers, consistent = self.program()
        except np.linalg.LinAlgError:
            return self.recover()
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
        return self.recover()

    def judge(self, answer: Answer) -> Floats | None:
        row, before = self.rows(answer)[0], self.merit(self.row)
        if self.merit(row) < self.merit(self.top_row):
            self.top, self.top_row = answer.members[0], row
        if (correction := self.correct(answer.members, row)) is not None:
            return correction
        gain = before - self.merit(self.top_row)
        if not gain > 1e-4 * self.t * max(self.predicted, 0.0):
            expected = self.t * self.predicted
            vertex = 0.5 * expected / (expected + self.merit(row) - before)
            self.t *= min(max(vertex, 0.1), 0.5) if np.isfinite(vertex) else 0.2
            self.misses += 1
            return self.try_step()
        missed = self.miss(self.row).sum()
        self.taken, self.pull = self.steps_to(self.top[None])[0], self.lagrangian_slope()
        self.member, self.row = self.top, self.top_row
        stuck = self.miss(self.row).sum() > STUCK * missed > 0 and not self.multipliers.any()
        self.stalls = self.stalls + 1 if stuck else 0.0
        settled = not self.miss(self.row).any()
        if self.stalls > STALLS or (self.is_hopeless(gain, answer.behind) and settled):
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

    def recover(self) -> Floats | None:
        """No step gained. Tries a fresh model, then wider differences."""
        self.setbacks += 1
        if self.setbacks > SETBACKS or self.blur >= 2:
            return None
        if self.updates > 0:
            self.reset()
            return self.aim()
        self.blur, self.taken = self.blur + 1, np.zeros_like(self.taken)
        return self.probe()
