"""Which episode comes next.

A tactic is a short series of episodes. When one ends, the first of RULES that applies names the
next. Sizes depend only on the dimension and the budget.
"""

import math
from collections.abc import Callable, Collection

from pyde.engine._state import State
from pyde.engine.auto import _sweeping
from pyde.engine.auto._descent import Descent, smallest_batch
from pyde.engine.auto._episode import Episode, Point, Standing
from pyde.engine.auto._evolving import Evolving
from pyde.engine.auto._sampling import Sampling
from pyde.engine.auto._sweeping import Sweeping
from pyde.engine.local._cma import MOST_FULL_DIM

# Raise it when a saved state would mean something else. Older runs then restart from their points.
REVISION = 1
EPISODES = (Sampling, Sweeping, Evolving, Descent)
PARTS = ("probe", "evolve", "wide", "local", "comb")  # what an ablation can leave out

# Budgets, in evaluations for each variable.
SHORT = 2500  # below it jSO cannot converge on its share
FIRST_ROUND = 10_000
LONGEST_ROUND = 100_000  # a longer budget is split, so that a time limit finds something done
# Shares of a round.
EVOLVE_SHARE, WIDE_SHARE = 0.45, 0.2
WORTH_STARTING = 0.1  # with less left, neither of those would converge
DE_SPAN = 350  # evaluations for each member that jSO starts with
COORDINATES = 4_000_000  # in a batch, at most
# Step sizes, in initial ranges.
GLOBAL, OPENING, BASIN, POLISH, FINE = 0.3, 0.2, 0.03, 0.003, 1e-4


class Schedule:
    def __init__(self, run: Standing, starts: int, without: Collection[str]) -> None:
        self.run, self.without = run, without
        self.dim = dim = run.space.dim
        most = max(COORDINATES // dim, _sweeping.BATCH)
        self.short = run.budget < SHORT * dim
        self.generations = 30 * math.sqrt(dim)  # that a descent with a large batch takes
        self.first_sample = max(starts, min(max(2 * dim, 10), 200, most))
        self.later_sample = min(10 * dim, 500, COORDINATES // dim)
        self.smallest = smallest_batch(dim)
        widest = min(int(run.budget / self.generations), 100 * dim, most)
        self.widest = max(2 * self.smallest, widest)
        self.most_members = max(20, min(run.budget // (2 * DE_SPAN), 150 * dim, most))
        self.capacity = max(
            self.widest, self.most_members, _sweeping.BATCH, self.first_sample, self.later_sample
        )
        whole = run.budget <= LONGEST_ROUND * dim
        self.round_end = self.round_length = run.budget if whole else FIRST_ROUND * dim
        self.tactic = self.leader = "opening"
        self.step = 0

    def first(self) -> Episode:
        return Sampling(self.run, self.first_sample)

    def after(self, last: Episode) -> Episode:
        while True:
            if self.step == len(TACTICS[self.tactic]):
                self._choose(last.found)
            self.step += 1
            if episode := TACTICS[self.tactic][self.step - 1](self, last.found):
                return episode

    def _choose(self, found: Point) -> None:
        if self.run.has_gained:
            self.leader = self.tactic
        self.run.mark()
        self.step = 0
        self.tactic = next(
            name for name, rule in RULES if name not in self.without and rule(self, found)
        )

    @property
    def left(self) -> int:
        return self.round_end - self.run.spent

    @property
    def ample(self) -> bool:
        return self.left > WORTH_STARTING * self.round_length

    def descend(self, start: Point, sigma: float, offspring: float = 0) -> Episode:
        dim = self.dim
        learning = 500 * dim + (40 * dim * dim if dim <= MOST_FULL_DIM else 0)
        span = max(WIDE_SHARE * self.round_length, 2 * self.generations * offspring, learning)
        span = min(span, self.run.budget - self.run.spent)
        size = min(max(int(offspring), self.smallest), self.widest)
        return Descent(self.run, size).begin(start, sigma, int(span), self.short)

    def open(self, start: Point) -> Episode:
        size = 0.5 * self.run.budget / self.generations if self.short else 2 * self.smallest
        return self.descend(start, OPENING, size)

    def polish(self, sigma: float) -> Episode | None:
        return self.descend(self.run.best, sigma) if self.run.has_gained else None

    def evolve(self) -> Episode | None:
        if self.left <= 0:
            left = self.run.budget - self.run.spent
            tripled = left // 6 > self.round_length
            self.round_length = 3 * self.round_length if tripled else max(left, 0)
            self.round_end = self.run.spent + self.round_length
        span = min(EVOLVE_SHARE * self.round_length, 0.95 * self.left)
        size = min(max(int(span / DE_SPAN), 20), self.most_members)
        return Evolving(self.run, size).begin(int(span))

    def widen(self, evaluations: float) -> Episode:
        return self.descend(self.run.anywhere(), GLOBAL, evaluations / self.generations)

    def persist(self, state: State) -> None:
        names = list(TACTICS)
        self.tactic = names[state.integer("tactic", names.index(self.tactic), 0, len(names) - 1)]
        self.leader = names[state.integer("leader", names.index(self.leader), 0, len(names) - 1)]
        self.step = state.integer("step", self.step, 0, len(TACTICS[self.tactic]))
        self.round_end = state.integer("round_end", self.round_end)
        self.round_length = state.integer("round_length", self.round_length, 0, self.run.budget)


# Each step is given the best point of the episode before it. None skips the step.
TACTICS: dict[str, list[Callable[[Schedule, Point], Episode | None]]] = {
    "opening": [lambda s, found: s.open(found)],
    "refine": [lambda s, _: s.descend(s.run.best, POLISH)],
    "probe": [lambda s, _: Sweeping(s.run).begin(s.run.best, 1), lambda s, _: s.polish(POLISH)],
    "evolve": [lambda s, _: s.evolve(), lambda s, _: s.polish(FINE)],
    "wide": [lambda s, _: s.widen(WIDE_SHARE * s.round_length)],
    "widest": [lambda s, _: s.widen(0.7 * s.left)],
    "local": [lambda s, _: Sampling(s.run, s.later_sample), lambda s, f: s.descend(f, BASIN)],
    "comb": [
        lambda s, _: Sampling(s.run, 1),
        lambda s, found: Sweeping(s.run).begin(found, _sweeping.MOST_PASSES),
        lambda s, found: s.descend(found, POLISH),
    ],
}
_EARLY = ("opening", "refine", "probe")

RULES: list[tuple[str, Callable[[Schedule, Point], bool]]] = [
    # The descent never matched its starting point: a good x0, or a narrow basin.
    ("refine", lambda s, found: s.tactic == "opening" and s.run.best.beats(found)),
    (
        "probe",
        lambda s, _: (
            s.tactic in ("opening", "refine")
            and s.run.budget - s.run.spent > 2 * _sweeping.COST * s.dim
        ),
    ),
    ("evolve", lambda s, _: s.left <= 0 and s.round_end < s.run.budget),
    ("evolve", lambda s, _: s.tactic in _EARLY and not s.short and s.ample),
    ("wide", lambda s, _: s.tactic == "evolve"),
    ("widest", lambda s, _: s.tactic in _EARLY),
    ("widest", lambda s, _: s.tactic == "comb" and s.leader in ("wide", "widest") and s.ample),
    ("comb", lambda s, _: s.tactic == "local" or "local" in s.without),
    ("local", lambda s, _: True),
]
