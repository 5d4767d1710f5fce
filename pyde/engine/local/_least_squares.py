"""Levenberg-Marquardt in a trust region (Moré 1978), for an objective that gives residuals r.

    J  = the Jacobian of r, by forward differences
    d  = the minimum of |r + J d| within the radius and the bounds
    x += d if that gains; the radius follows the ratio of the gain to the predicted one

Unlike Moré's, it scales the variables by their ranges and not by J, and holds a variable that
reaches a bound. A step that gains less than predicted shows how the residuals bend. It is corrected
for that, at one evaluation, which lets it follow a curved valley (after Transtrum and Sethna's
geodesic acceleration).
"""

import numpy as np

from pyde._base.types import Floats
from pyde.engine._space import Space
from pyde.engine.local._solver import Evaluated, LocalSolver
from pyde.engine.local._trust_region import damped_step

FIRST_RADIUS = 0.1  # in initial ranges, for each variable
GOOD, POOR = 0.7, 0.25  # shares of the predicted gain, above and below which the radius changes
CORRECTIONS = 2  # of one step; more gain nothing
MISSES = 8  # steps in a row that gain nothing, before the Jacobian is doubted


class LevenbergMarquardt(LocalSolver):
    PHASES = ("start", "differentiate", "judge")
    SAVED = ("r", "jacobian", "radius", "damping", "step", "free", "misses", "corrections",
             "predicted", "top", "top_r")  # fmt: skip

    def __init__(self, space: Space, count: int) -> None:
        super().__init__(space)
        n = len(self.real)
        self.r, self.jacobian = np.zeros(count), np.zeros((count, n))
        self.radius, self.damping = FIRST_RADIUS * np.sqrt(n), 0.0
        self.step, self.free = np.zeros(n), np.ones(n)
        self.misses = self.corrections = self.predicted = 0.0
        self.top, self.top_r = self.member, self.r  # the best of this step's trials

    def start(self, batch: Evaluated) -> Floats | None:
        if batch.outputs is None or not np.isfinite(batch.values[0]):
            return None
        self.member, self.r = batch.members[0], batch.outputs[0]
        return self.probe()

    def probe(self) -> Floats:
        self.phase = "differentiate"
        return self.moved(np.diag(self.differences()))

    def differentiate(self, batch: Evaluated) -> Floats | None:
        if batch.outputs is None:
            return None
        slopes = (batch.outputs - self.r).T / np.diag(self.steps_to(batch.members))
        self.jacobian = np.where(np.isfinite(slopes), slopes, 0.0)
        self.misses = 0.0
        return self.try_step()

    def try_step(self) -> Floats | None:
        below, above = self.box
        slope = self.r @ self.jacobian
        self.free = 1.0 - (((below >= 0) & (slope > 0)) | ((above <= 0) & (slope < 0)))
        held = np.zeros_like(slope)
        for _ in range(len(slope)):
            step = held + self.solve(self.r + self.jacobian @ held, adapt=True)
            outside = (step < below) | (step > above)
            if not outside.any():
                break
            held = np.where(outside, np.clip(step, below, above), held)
            self.free = self.free * ~outside
            step = np.where(outside, held, step)
        self.step, self.corrections = step, 0.0
        change = self.jacobian @ step
        self.predicted = np.float64(-change @ (2 * self.r + change))
        self.top, self.top_r = self.member, self.r
        if self.predicted < 0 and self.misses < MISSES:  # a bound spoilt it
            self.misses, self.radius = self.misses + 1, self.radius / 4
            return self.try_step()
        if not self.predicted > 1e-14 * (self.r @ self.r):
            return self.give_up() if self.misses > 3 else None
        self.phase = "judge"
        return self.moved(step)

    def solve(self, r: Floats, adapt: bool = False) -> Floats:
        """The d that minimises |r + J d|^2 + damping |d|^2. `adapt` fits that to the radius."""
        u, s, vt = np.linalg.svd(self.jacobian * self.free, full_matrices=False)
        gradient, squares = s * (r @ u), s * s
        if adapt:
            least = 1e-26 * squares[0] + 1e-300
            _, self.damping = damped_step(
                gradient, squares, least, self.radius, slack=1.1, rounds=20
            )
        return np.asarray(-(gradient / (squares + self.damping)) @ vt * self.free)

    def judge(self, batch: Evaluated) -> Floats | None:
        value, length = self.r @ self.r, np.linalg.norm(self.step)
        if batch.outputs is not None and np.isfinite(batch.values[0]):
            r, improved = batch.outputs[0], batch.values[0] < self.top_r @ self.top_r
            if improved:
                self.top, self.top_r = batch.members[0], r
            lacking = value - batch.values[0] < GOOD * self.predicted
            if lacking and self.corrections < CORRECTIONS:
                step = self.steps_to(batch.members)[0]
                surprise = r - self.r - self.jacobian @ self.step
                correction = self.solve(surprise)
                expected = r + self.jacobian @ correction
                worth = self.top_r @ self.top_r - expected @ expected > 0.1 * self.predicted
                if worth and np.linalg.norm(correction) < 0.75 * length:
                    self.corrections += 1
                    return self.moved(step + correction)
        gain = value - self.top_r @ self.top_r
        if gain > GOOD * self.predicted:
            self.radius = max(self.radius, 2.5 * length)
        elif gain < POOR * self.predicted:
            self.radius = (0.5 if gain > 0 else 0.25) * length
        if gain > 0:
            self.member, self.r = self.top, self.top_r
            done = gain < 1e-12 * value or self.is_hopeless(float(gain), batch.behind)
            return None if done else self.probe()
        self.misses += 1
        return self.try_step() if self.misses < MISSES else self.give_up()

    def give_up(self) -> Floats | None:
        """No step gains, as if noise had spoilt the differences."""
        if self.widenings >= 2:
            return None
        self.widenings += 1
        self.radius = max(self.radius, 100 * np.abs(self.differences()).max())
        return self.probe()
