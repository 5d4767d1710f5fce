"""A trust-region search on quadratic models of well-spread points, after Powell's BOBYQA.

    evaluate the start, and a radius to either side of it along each variable
    repeat: fit the model, and evaluate its lowest point in the trust region
        if that gains about what was promised, widen the region
        if not: where the points fix the slope poorly, add one that mends that; else narrow it

It takes no differences, so it needs no more digits than the gains that it is making.
"""

import math

import numpy as np

from pyde._base.types import Floats
from pyde.engine._space import Space
from pyde.engine._state import State
from pyde.engine.local._quadratic import QuadraticModel
from pyde.engine.local._solver import FADING, HOPELESS, Evaluated, LocalSolver

# The points that are kept: so many for each term of a quadratic, and at most so many for each
# variable, and in all. A fit's time grows as their cube.
SURPLUS, POINTS_EACH, MOST_POINTS = 1.6, 10, 120
POOR, GOOD = 0.04, 0.55  # shares of the promised gain
# The radius becomes so many times the length of a fair step, and of a good or a poor one.
FAIR_GROWTH, GROWTH = 1.2, 2.0
# What is left of the radius after a poor step, and the least after a short one.
NARROWING, MOST_NARROWING = 0.78, 0.52
WIDE = 0.02  # radius, in initial ranges, above which a model may see past small basins
# What a model allows for cubic terms, and for errors. With more, it learns the Hessian slowly; with
# less, far points and small basins bend it.
CUBIC, REMAINDER = 0.01, 0.003
# A patient search ends on leaving that width if values still vary by this share of what they did at
# first. Its basin is then one of many small ones, and not worth the digits.
RUGGED = 0.01
WELL_SPREAD = 4.5  # the model's `spread` at which a poor step is the radius's fault
SHORT = 0.44  # radii. So short a step is not worth taking on poorly spread points.
MENDING = 0.55  # radii, of a step that spreads them
# So many earlier points for each variable, within NEAR sqrt(n) radii, stand in for the first batch.
ENOUGH, NEAR = 3, 2.0
EPSILON = 2e-15  # a promise of this share of the value is rounding
STRIKES, STRIKE_NARROWING = 3, 0.1  # so many such promises end the search, on ever closer points
SMALLEST = 1e-15  # radius, in initial ranges
# Noise shows when the region narrows by this much, or WAIT steps pass for each variable, while the
# values still vary half as much as they did, and the best gains less than LUCK times that.
NOISE_TEST, WAIT, LUCK = 12.0, 15, 3.0
WALL = 1e9  # times the least change in the first batch. A greater one is a penalty, and no shape.
ERROR = 1e-4  # of the first variation, or else of the initial ranges. Finer noise is no shape.
MOST_JUMP = 30.0  # times the variation, that one value on a wall may count for
# A search may trail by so many times the variation of its values, and by HOPELESS times its pace.
VARIATIONS = 10.0


class ModelSearch(LocalSolver):
    PHASES = ("start", "surround", "judge", "mend")
    SAVED = (
        "radii", "radius", "promise", "length", "strikes", "ties", "variation", "noted_radius",
        "noted_variation", "noted_value", "waited", "relief", "patience",
    )  # fmt: skip

    def __init__(self, space: Space) -> None:
        super().__init__(space)
        n = len(self.real)
        capacity = min(int(SURPLUS * (n + 1) * (n + 2) / 2), POINTS_EACH * n, MOST_POINTS)
        self.model = QuadraticModel(self.low, self.high, max(capacity, 2 * n + 2))
        self.radii = self.width  # of the first region
        self.radius = 0.0  # their geometric mean in initial ranges, as it has been scaled since
        self.patience = 0.0  # the steps that it takes, at least, to halve a wide radius
        self.promise = self.length = 0.0  # of the step that is out
        self.strikes = self.ties = self.waited = 0.0
        self.variation = 0.0  # how far recent values were from the best, as a geometric mean
        self.relief = 0.0  # likewise in the first batch, as a median
        self.noted_radius = self.noted_variation = self.noted_value = 0.0
        self.converged = self.drowned = False  # why it ended: no gain is left, or noise hides it

    def prepare(self, member: Floats, radii: Floats | float, known: Floats, values: Floats) -> None:
        """`radii` are in initial ranges. Of the `known` members, it takes those that are near."""
        self.member = member
        self.radii = np.broadcast_to(radii, len(member))[self.real] * self.width
        self.radii = np.maximum(self.radii, np.maximum(1e-13 * np.abs(self.x), 1e-300))
        self.radii = np.minimum(self.radii, 0.5 * self.high - 0.5 * self.low)
        self.radius = float(np.exp(np.log(self.radii / self.width).mean()))
        self.model.begin(self.radii)
        distances = np.linalg.norm((known[:, self.real] - self.x) / self.radii, axis=1)
        same = (np.delete(known - member, self.real, axis=1) == 0).all(axis=1)
        near = np.flatnonzero(same & (distances < NEAR * math.sqrt(len(self.real))))
        for row in near[np.argsort(distances[near], kind="stable")[: self.model.capacity]]:
            self.model.add(known[row, self.real], values[row])

    @property
    def is_at_error(self) -> bool:
        """Whether the noise that ended it is the objective's error, and not its ruggedness."""
        if self.relief:
            return self.drowned and self.variation < ERROR * self.relief
        return self.drowned and self.radius < ERROR

    def start(self, batch: Evaluated) -> Floats | None:
        self._add(batch)
        if not np.isfinite(batch.values[0]):
            return None
        self.phase = "surround"
        x, n = self.x, len(self.real)
        if self.model.count > ENOUGH * n:
            return self._step(failed=True)
        out = np.where(x + self.radii <= self.high, self.radii, -self.radii)
        back = np.where((self.low <= x - out) & (x - out <= self.high), -out, 0.5 * out)
        return self.members(x + np.vstack([np.diag(out), np.diag(back)]))

    def surround(self, batch: Evaluated) -> Floats | None:
        before = self.model.value
        changes = np.abs(batch.values - before)
        seen = changes[(changes > 0) & (changes < np.inf)]
        least = abs(before) + seen.min(initial=np.inf)
        self.relief = float(np.median(seen)) if len(seen) else 0.0
        self._add(batch._replace(values=np.where(changes > WALL * least, np.inf, batch.values)))
        self.pace = before - self.model.value
        return self._step(failed=False)

    def judge(self, batch: Evaluated) -> Floats | None:
        ratio = (self.model.value - batch.values[0]) / self.promise
        if not self._learn(batch):
            return self._go_on(batch, failed=False)
        factor = (FAIR_GROWTH if POOR <= ratio <= GOOD else GROWTH) * self.length
        self._adjust(min(factor, 1.0) if ratio < POOR else factor)
        return self._go_on(batch, failed=ratio < POOR)

    def mend(self, batch: Evaluated) -> Floats | None:
        self._learn(batch)
        return self._go_on(batch, failed=False)

    def _add(self, batch: Evaluated) -> None:
        for member, value in zip(batch.members, batch.values, strict=True):
            self.model.add(member[self.real], value)

    def _learn(self, batch: Evaluated) -> bool:
        """Whether the trial was of use. If not, the next is closer in."""
        gain, n = self.model.value - float(batch.values[0]), self.model.n
        x = batch.members[0, self.real]
        if not self.model.add(x, batch.values[0]):
            if not math.isfinite(gain) and self.variation:  # a slight rise steers the model away
                self.model.add(x, self.model.value + self.variation)
            self._scale(0.5)
            self.noted_radius *= 0.5
            return False
        self.pace = FADING ** (1 / (n + 1)) * self.pace + max(gain, 0.0)
        self.ties = 0.0 if gain else self.ties + 1
        if gain:
            before = self.variation or abs(gain)
            self.variation = before * min(abs(gain) / before, MOST_JUMP) ** (1 / (n + 3))
        return True

    def _go_on(self, batch: Evaluated, failed: bool) -> Floats | None:
        self.waited += self.radius < WIDE
        due = self.radius < self.noted_radius / NOISE_TEST or self.waited > WAIT * (
            self.model.n + 1
        )
        if due or self.radius > max(self.noted_radius, WIDE) or not self.noted_radius:
            self.drowned = (
                due
                and self.variation > 0.5 * self.noted_variation
                and self.noted_value - self.model.value < LUCK * self.variation
            )
            self.noted_radius, self.noted_variation = self.radius, self.variation
            self.noted_value, self.waited = self.model.value, 0.0
        if self.patience and self.radius < 0.5 * WIDE:
            self.drowned |= self.variation > RUGGED * self.relief
            self.patience = 0.0
        self.drowned |= self.ties > self.model.n
        hope = HOPELESS * self.pace + VARIATIONS * self.variation
        if self.drowned or batch.behind > hope:
            return None
        return self._step(failed)

    def _step(self, failed: bool) -> Floats | None:
        model = self.model
        if not model.fit(CUBIC, REMAINDER):
            self.converged = model.count > model.n  # on a plateau
            return None
        spread = model.spread >= WELL_SPREAD
        mends = failed and not spread
        if not mends:
            if failed:
                self._adjust(NARROWING)
            x = model.lowest()
            mends = model.length < SHORT and not spread
            if not model.promise > EPSILON * abs(model.value) or model.length < 1e-9:
                self.strikes += 1
                self._scale(STRIKE_NARROWING)
                mends = True
        if mends:
            x = model.most_telling(MENDING)
        self.converged = self.strikes >= STRIKES or self.radius < SMALLEST
        if self.converged:
            return None
        self.phase = "mend" if mends else "judge"
        self.promise, self.length = model.promise, model.length
        trial = self.member.copy()
        trial[self.real] = x
        return trial[None]

    def _adjust(self, factor: float) -> None:
        least = 0.5 ** (1 / self.patience) if self.patience > 0 and self.radius > WIDE else 0.0
        self._scale(max(factor, least, MOST_NARROWING))

    def _scale(self, factor: float) -> None:
        self.model.scale(factor)
        self.radius *= factor

    def persist(self, state: State) -> None:
        super().persist(state)
        self.model.persist(state.section("model"))
