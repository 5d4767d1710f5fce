"""Which episode comes next. When a tactic ends, the first of RULES that applies names another."""

from collections.abc import Callable, Collection

from pyde.engine._state import State
from pyde.engine.auto._episode import Episode, Point, Standing
from pyde.engine.auto._shares import Shares
from pyde.engine.auto._sliding import Sliding
from pyde.engine.auto._tactics import LOCAL_EPISODES, TACTICS, Tactics

# Raise it when a saved state would mean something else. Older runs then restart from their points.
REVISION = 2

# What an ablation can leave out: tactics, and then kinds of episode and other parts.
PARTS = (
    "restart", "hop", "probe", "comb", "breed", "wide", "evolve",
    "slide", "fit", "sqp", "surrogate", "step", "memory", "scale", "ranks",
)  # fmt: skip

# The tactics that share the budget, with their weights while their results are equal.
SHARED = {"restart": 15.0, "hop": 3.0, "comb": 18.0, "breed": 12.0, "wide": 14.0, "evolve": 8.0}
# The short ones also try out the charts: linear, then logarithmic over a few and many decades.
# The others take the chart of the best point, if it has a tiny variable.
EXPLORING = ("first", "restart", "hop", "comb")
CHARTS = (1.0, 1.0, 0.3)
DEEPEST = 2

# What restarts get before anything else: a share of the round; and more if basins are large, which
# is enough for a dozen slides in a few variables, and for one in many.
QUICK_SHARE, LARGE_BASINS = 0.01, 400
MODELLED_SPAN = 100  # for each variable instead, where residuals or constraints are modelled
# Shares of a round that are left.
LONG_BY = 0.5  # while short DE runs lead, the large batch waits until then
EVOLVE_BY = 0.5  # jSO has to start by then
# While a tactic leads, those that it stands in for count as so many times longer.
DEFERRED = 6.0
STANDS_IN_FOR = {
    "opening": ("evolve",),
    "breed": ("wide", "evolve"),
    "wide": ("breed",),
    "comb": ("breed",),
}


class Schedule:
    def __init__(self, run: Standing, starts: int, without: Collection[str]) -> None:
        self.run, self.without = run, without
        self.tactics = Tactics(run, starts, without)
        self.capacity = self.tactics.sizes.capacity
        self.shares = Shares(run, list(SHARED.values()), "ranks" not in without)
        self.chart_shares = Shares(run, CHARTS, "ranks" not in without)
        warped = [k for k, chart in enumerate(run.charts) if chart.warped]
        self.charts = [0] if "scale" in without else [0, *warped]

        # The tactic in progress: its next step, the count at its start, and its best point.
        self.tactic, self.step, self.began, self.found = "first", 0, 0, Point(run.space)
        self.start = self.polished = self.found  # the first sample's best, and the last slide's
        self.leader, self.best_chart = "first", 0
        self.allowance = 0  # the count up to which restarts go on at first

    def first(self) -> Episode:
        return self.tactics.sample(self.tactics.sizes.first_sample)

    @property
    def is_opening(self) -> bool:
        """Whether the first sample is in progress, in a search that builds on the best point."""
        return self.tactic == "first" and self.step == 0 and "refine" not in self.without

    def after(self, last: Episode) -> Episode:
        if not self.found.known or last.found.beats(self.found):
            self.found = last.found
        if not self.start.known:
            self.start = self.found
        holds_best = isinstance(last, LOCAL_EPISODES) and not self.run.best.beats(last.found)
        if holds_best and (self.tactic != "first" or self._basins_are_large()):
            self.polished = last.found
        self.tactics.smooth = last.converged
        while True:
            if self.step == len(TACTICS[self.tactic]):
                self._settle()
                self._choose()
            self.step += 1
            if episode := TACTICS[self.tactic][self.step - 1](self.tactics, self.found):
                return episode

    def _basins_are_large(self) -> bool:
        return self.found.distance(self.start) >= self.tactics.least_travel

    def _settle(self) -> None:
        """Credits the tactic that has ended."""
        run, tactics, name = self.run, self.tactics, self.tactic
        cost, gained = run.spent - self.began + 1, run.has_gained
        from_best = name in ("hop", "rescale", "probe", "refine")
        # A search from the best point earns nothing by finding it again.
        found = Point(run.space) if from_best and not gained else self.found
        if gained:
            self.best_chart = tactics.chart
            self.leader = self.leader if from_best else name
        if name in (*EXPLORING, "rescale"):
            self.chart_shares.credit(tactics.chart, cost, found, gained)
        if name in SHARED:
            self.shares.credit(_place(name), cost, found, gained)
        if name == "first":
            self.shares.credit(_place("restart"), 0, found, gained)
            self.allowance = self._allowance()
        elif name == "opening" and tactics.sizes.short:  # it had a large batch
            self.shares.credit(_place("wide"), 0, found, gained)
        elif name == "wide" and gained:  # on one funnel, jSO has little to add
            self.shares.credit(_place("evolve"), 0, self.start, gained)
        self.tactics.tried.add(name)

    def _allowance(self) -> int:
        tactics = self.tactics
        if tactics.mostly_integers or tactics.local_kind() is None:
            return 0
        more = MODELLED_SPAN * tactics.sizes.dim
        if tactics.local_kind() is Sliding:
            more = LARGE_BASINS * self._basins_are_large()
        return int(QUICK_SHARE * tactics.round_length) + more

    def _choose(self) -> None:
        run, tactics = self.run, self.tactics
        run.mark()
        self.step, self.began, self.found = 0, run.spent, Point(run.space)
        tactics.start_round_if_due()
        for names, rule in RULES:
            open_to = [name for name in names if self._is_open(name)]
            if open_to and rule(self):
                break
        self.tactic = open_to[0] if open_to else "wide"  # only an ablation leaves none
        if len(open_to) > 1:
            due = self.shares.due({_place(name): self._cost(name) for name in open_to})
            self.tactic = list(SHARED)[due]
        if self.tactic in EXPLORING:
            tactics.chart = self.chart_shares.due(dict.fromkeys(self.charts, 0.0))
        elif self.tactic == "rescale":
            tactics.chart = DEEPEST
        else:
            tactics.chart = self.best_chart if run.best.tiny else 0

    def _is_open(self, name: str) -> bool:
        once = name in ("rescale", "opening", "refine", "probe", "evolve")
        if name in self.without or (once and name in self.tactics.tried):
            return False
        if name == "evolve" and "wide" not in {*self.tactics.tried, *self.without}:
            return False
        return self.tactics.affords(name)

    def _cost(self, name: str) -> float:
        deferred = name in STANDS_IN_FOR.get(self.leader, ())
        return self.tactics.cost(name) * (DEFERRED if deferred else 1.0)

    def untried(self, name: str) -> bool:
        """Whether a long budget has yet to try a tactic."""
        return name not in self.tactics.tried and not self.tactics.sizes.short

    def persist(self, state: State) -> None:
        names, last_chart = list(TACTICS), len(CHARTS) - 1
        for field in ("tactic", "leader"):
            place = state.integer(field, names.index(getattr(self, field)), 0, len(names) - 1)
            setattr(self, field, names[place])
        self.step = state.integer("step", self.step, 0, len(TACTICS[self.tactic]))
        self.began = state.integer("began", self.began, 0, self.run.spent)
        self.allowance = state.integer("allowance", self.allowance)
        self.best_chart = state.integer("best_chart", self.best_chart, 0, last_chart)
        for field in ("found", "start", "polished"):
            setattr(self, field, getattr(self, field).saved(state.section(field), self.run.outputs))
        self.tactics.persist(state)
        self.shares.persist(state.section("shares"))
        self.chart_shares.persist(state.section("charts"))


def _place(name: str) -> int:
    return list(SHARED).index(name)


# Where a rule names several tactics, the one that is furthest below its share is chosen.
RULES: list[tuple[Collection[str], Callable[[Schedule], bool]]] = [
    # The first slide has found that the bounds hide a variable's magnitude.
    (["rescale"], lambda s: DEEPEST in s.charts and s.run.best.tiny and s.best_chart == 0),
    # Slides are cheap, and may be all that the problem needs.
    (["restart", "hop"], lambda s: s.run.spent < s.allowance),
    # CMA-ES sees past small basins. The best point is then polished, and probed along each axis.
    (["opening"], lambda s: True),
    (["refine"], lambda s: s.run.best.beats(s.polished)),
    (["probe"], lambda s: True),
    # A long budget tries short DE runs and a large batch, and jSO if neither of them leads.
    (["breed"], lambda s: s.untried("breed")),
    (
        ["wide"],
        lambda s: s.untried("wide") and (s.leader != "breed" or s.tactics.share_left < LONG_BY),
    ),
    (["evolve"], lambda s: s.leader not in ("breed", "wide") and s.tactics.share_left < EVOLVE_BY),
    (SHARED, lambda s: True),
]
