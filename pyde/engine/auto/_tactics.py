"""Tactics: short series of episodes, each of which starts from what the one before it found."""

from collections.abc import Callable, Collection

from pyde.engine._state import State
from pyde.engine.auto import _breeding, _sizes, _sweeping
from pyde.engine.auto._breeding import Breeding
from pyde.engine.auto._descent import Descent
from pyde.engine.auto._episode import Episode, Point, Standing
from pyde.engine.auto._evolving import Evolving
from pyde.engine.auto._guided import Guided
from pyde.engine.auto._modelled import Constrained, Fitting
from pyde.engine.auto._sampling import Sampling
from pyde.engine.auto._sizes import Sizes
from pyde.engine.auto._sliding import Sliding
from pyde.engine.auto._stepping import Stepping
from pyde.engine.auto._sweeping import Sweeping

LOCAL_EPISODES = (Sliding, Fitting, Constrained)
EPISODES = (Sampling, Sweeping, Evolving, Breeding, Descent, Guided, Stepping, *LOCAL_EPISODES)

# First steps of CMA-ES, in initial ranges: over the whole range, from the best point so far, after
# a short DE run, after a sweep, and after jSO.
GLOBAL, OPENING, BASIN, POLISH, FINE = 0.3, 0.2, 0.05, 0.003, 1e-4
HOP = (0.02, 0.5)  # the least and the most that a hop may move a variable, likewise
# Shares of a round. A larger batch or population finds better basins, but leaves less for others.
OPENING_SHARE = 0.35  # of a short budget
EVOLVE_SHARE = 0.4
WIDE_SHARE, FIRST_WIDE_SHARE = 0.25, 0.08  # the first only shows whether larger batches pay
WIDE_OVERRUN = 1.5  # what a large batch tends to take, over what it is sized for
WORTH_STARTING = 0.1  # with less left, neither would converge
# Evaluations for each variable.
SLIDE_SPAN = 300  # at 50, slides are cut off in ill-conditioned valleys
BREED_SPAN = 500
COSTS = {"restart": 50, "hop": 50, "comb": 250, "breed": 700}  # that a tactic tends to take
COMB_PASSES = 2  # a third seldom changes the basin
# A first slide that moves less than this share of the distance between sampled points is in a small
# basin, of which there must be many.
TRAVEL = 0.08


class Tactics:
    """Makes episodes. A method gives None where its episode does not suit the problem."""

    def __init__(self, run: Standing, starts: int, without: Collection[str]) -> None:
        self.run, self.without = run, without
        self.sizes = Sizes(run, starts)
        self.chart = 0
        self.tried: set[str] = set()  # the tactics that have ended in this round
        self.smooth = False  # the last episode ended at a smooth minimum
        self.round_end = self.round_length = self.sizes.first_round

    @property
    def left(self) -> int:
        return self.round_end - self.run.spent

    @property
    def share_left(self) -> float:
        return self.left / max(self.round_length, 1)

    @property
    def wide_share(self) -> float:
        return WIDE_SHARE if "wide" in self.tried or self.sizes.short else FIRST_WIDE_SHARE

    def start_round_if_due(self) -> None:
        """Each round is three times the one before, until the last takes what is left."""
        left = self.run.budget - self.run.spent
        if self.left > 0 or left <= 0:
            return
        self.round_length = 3 * self.round_length if left // 6 > self.round_length else left
        self.round_end = self.run.spent + self.round_length
        self.tried -= {"evolve", "wide"}

    def cost(self, name: str) -> float:
        shares = {"evolve": EVOLVE_SHARE, "wide": WIDE_OVERRUN * self.wide_share}
        return shares[name] * self.round_length if name in shares else COSTS[name] * self.sizes.dim

    def affords(self, name: str) -> bool:
        left = (self.run.budget - self.run.spent) / self.sizes.dim
        if name in ("probe", "comb"):
            return left > 2 * _sweeping.COST
        if name in ("evolve", "wide"):
            return self.share_left > WORTH_STARTING and not (name == "evolve" and self.sizes.short)
        return name != "breed" or left > COSTS[name]

    def persist(self, state: State) -> None:
        self.chart = state.integer("chart", self.chart, 0, len(self.run.charts) - 1)
        bits = sum(1 << k for k, name in enumerate(TACTICS) if name in self.tried)
        bits = state.integer("tried", bits)
        self.tried = {name for k, name in enumerate(TACTICS) if bits >> k & 1}
        self.round_end = state.integer("round_end", self.round_end)
        self.round_length = state.integer("round_length", self.round_length, 0, self.run.budget)

    @property
    def mostly_integers(self) -> bool:
        """Then a slide along the few real variables says little, unless it models outputs."""
        return 2 * self.sizes.reals < self.sizes.dim and not self.run.outputs

    @property
    def limited(self) -> bool:
        """Whether there are constraints, of either kind."""
        return bool(self.run.constraints or (self.run.outputs and self.run.outputs.bounded))

    @property
    def least_travel(self) -> float:
        return float(TRAVEL * self.sizes.sample ** (-1 / self.sizes.dim))

    def local_kind(self) -> type[Sliding | Fitting | Constrained] | None:
        sizes, outputs = self.sizes, self.run.outputs
        if sizes.reals == 0 or sizes.dim > _sizes.MOST_SLIDING:
            return None
        if self.limited:
            rows = len(self.run.constraints.limits()[0]) if self.run.constraints else 0
            rows += outputs.bounded if outputs else 0
            fits = sizes.reals <= _sizes.MOST_CONSTRAINED and rows <= _sizes.MOST_LIMITS
            return Constrained if fits and "sqp" not in self.without else None
        fits = sizes.reals <= _sizes.MOST_FITTED and "fit" not in self.without
        if fits and outputs and outputs.width:
            return Fitting
        return None if "slide" in self.without else Sliding

    def sample(self, size: int) -> Episode:
        return Sampling(self.run, size, self.chart)

    def slide(self, start: Point, on_trial: bool = False) -> Episode | None:
        if (kind := self.local_kind()) is None:
            return None
        episode, span = kind(self.run, self.sizes.probes, self.chart), SLIDE_SPAN * self.sizes.dim
        if isinstance(episode, Sliding):
            return episode.begin(start, span, self.least_travel * on_trial)
        return episode.begin(start, span)

    def step(self, start: Point) -> Episode | None:
        suits = self.run.space.integers and "step" not in self.without
        return Stepping(self.run).begin(start) if suits else None

    def hop(self) -> Episode:
        run = self.run
        size = HOP[0] * (HOP[1] / HOP[0]) ** run.uniform()
        start = run.near(run.best, size, self.sizes.dim ** -run.uniform(), self.chart)
        return self.slide(start) or Sampling(run, 1, self.chart).at(start)

    def sweep(self, start: Point, passes: int) -> Episode:
        return Sweeping(self.run, _sweeping.BATCH, self.chart).begin(start, passes)

    def descend(self, start: Point, sigma: float, offspring: float = 0) -> Episode:
        run, sizes = self.run, self.sizes
        span = max(2 * sizes.generations * offspring, sizes.learning)
        guided = sizes.guided and not self.limited and "surrogate" not in self.without
        episode = (Guided if guided else Descent)(run, sizes.offspring(offspring), self.chart)
        return episode.begin(start, sigma, int(min(span, run.budget - run.spent)), sizes.short)

    def open(self) -> Episode:
        sizes = self.sizes
        large = OPENING_SHARE * self.run.budget / sizes.generations
        return self.descend(self.run.best, OPENING, large if sizes.short else 2 * sizes.smallest)

    def widen(self) -> Episode:
        evaluations = self.left / WIDE_OVERRUN
        if not self.sizes.short:
            evaluations = min(evaluations, self.wide_share * self.round_length)
        start = self.run.anywhere(self.chart)
        return self.descend(start, GLOBAL, evaluations / self.sizes.generations)

    def evolve(self) -> Episode:
        span = min(EVOLVE_SHARE * self.round_length, 0.95 * self.left)
        return Evolving(self.run, self.sizes.members(span), self.chart).begin(int(span))

    def breed(self) -> Episode:
        episode = Breeding(self.run, _breeding.MEMBERS, self.chart)
        return episode.begin(int(2 * self.run.uniform()), BREED_SPAN * self.sizes.dim)


# A step is given the best point of the tactic so far. None skips it.
Step = Callable[[Tactics, Point], Episode | None]


def _if_gained(step: Step) -> Step:
    return lambda t, found: step(t, found) if t.run.has_gained else None


def _unless_smooth(sigma: float) -> Step:
    """CMA-ES goes on where a slide has stopped short."""
    return _if_gained(lambda t, found: None if t.smooth else t.descend(found, sigma))


_POLISH = (_if_gained(Tactics.step), _if_gained(Tactics.slide))

TACTICS: dict[str, tuple[Step, ...]] = {
    "first": (lambda t, found: None if t.mostly_integers else t.slide(found, on_trial=True),),
    "restart": (lambda t, _: t.sample(t.sizes.sample), Tactics.step, Tactics.slide),
    "hop": (
        lambda t, _: t.hop(),
        Tactics.step,
        _if_gained(lambda t, found: t.slide(found) if t.run.space.integers else None),
    ),
    "rescale": (lambda t, _: t.slide(t.run.best),),
    "opening": (lambda t, _: t.open(), *_POLISH),
    "refine": (lambda t, _: t.slide(t.run.best) or t.descend(t.run.best, POLISH),),
    "probe": (lambda t, _: t.sweep(t.run.best, 1), *_POLISH),
    "comb": (
        lambda t, _: t.sample(1),
        lambda t, found: t.sweep(found, COMB_PASSES),
        Tactics.slide,
        _unless_smooth(POLISH),
    ),
    "breed": (
        lambda t, _: t.breed(),
        lambda t, found: t.descend(found, BASIN, 2 * t.sizes.smallest),
        *_POLISH,
    ),
    "wide": (lambda t, _: t.widen(), *_POLISH),
    "evolve": (lambda t, _: t.evolve(), *_POLISH, _unless_smooth(FINE)),
}
