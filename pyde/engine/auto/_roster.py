"""Which searches a concurrent run has, how large they are, and how they share the workers."""

import math
from collections.abc import Collection

from pyde.engine._state import State
from pyde.engine.auto import _sizes
from pyde.engine.auto._episode import Standing
from pyde.engine.auto._modelled import Constrained, Fitting
from pyde.engine.auto._schedule import Schedule
from pyde.engine.auto._streaming import Streaming
from pyde.engine.auto._tactics import GLOBAL, OPENING, Tactics

KEPT = 32  # best points, which a run under other settings can start from
# What the stream does instead of any lane; and all else but local searches from samples and hops.
STREAMS_PARTS = ("opening", "wide", "surrogate")
GLOBAL_PARTS = ("refine", "rescale", "probe", "comb", "breed", "evolve")
MOST_LANES = 32  # each adds to the time that a checkpoint takes
LANE_WIDTH = 2.5  # workers that one lane keeps busy, on average
# The lanes' share of the trials. Their steps come one after another, so they need many rounds; but
# a local search that models residuals or limits needs far fewer than the stream does.
SHARE, MODELLED_SHARE = 0.15, 0.75
RECENT = 10  # trials for each variable, over which that share is measured


class Roster:
    most_lanes = MOST_LANES

    def __init__(
        self, run: Standing, starts: int, concurrency: int, without: Collection[str]
    ) -> None:
        self.run, self.starts, self.concurrency, self.without = run, starts, concurrency, without
        self.tactics = Tactics(run, starts, without)
        self.capacity = max(starts, min(KEPT, self.tactics.sizes.capacity))
        self.widest = max(_sizes.COORDINATES // run.space.dim, 2 * self.tactics.sizes.smallest)
        self.most_lane_budget = max(run.budget, self.tactics.sizes.first_sample)
        self.usage = 0.0
        self.issued = self.streams = self.window = self.chart = 0

    def lane(self, k: int) -> tuple[int, Collection[str]]:
        """The starting points that it makes room for, and the parts that it leaves out."""
        left_out = (*self.without, *STREAMS_PARTS)
        return (self.starts, left_out) if k == 0 else (0, (*left_out, *GLOBAL_PARTS))

    def lane_budget(self) -> int:
        """What one lane can expect of the evaluations that are left."""
        left = self.run.budget - self.run.spent
        share = min(MODELLED_SHARE, LANE_WIDTH / self.concurrency)
        return min(max(int(share * left), 100 * self.run.space.dim), self.most_lane_budget)

    def lanes_to_ask(self, count: int) -> int:
        """Of `count` lanes. One more than that calls for a new one."""
        if self.issued < self.starts:
            return 1
        share = MODELLED_SHARE if self.tactics.local_kind() in (Constrained, Fitting) else SHARE
        if self.usage >= share:
            return 0
        most = 1 if "restart" in self.without else math.ceil(share * self.concurrency / LANE_WIDTH)
        return min(count + 1, most, MOST_LANES)

    def charge(self, to_lane: bool) -> None:
        """A trial has gone out."""
        self.issued += 1
        self.usage += (to_lane - self.usage) / max(RECENT * self.run.space.dim, self.concurrency)

    def next_stream(self, schedule: Schedule | None) -> Streaming:
        """Every other one starts from the best point, and the rest anywhere, each twice as wide."""
        run, sizes = self.run, self.tactics.sizes
        least = max(self.concurrency, 2 * sizes.smallest)
        affordable = int((run.budget - run.spent) / sizes.generations)
        doubled = least << min(self.streams // 2, 20)
        self.window = min(max(least, min(doubled, affordable, 100 * sizes.dim)), self.widest)
        self.chart = schedule.best_chart if schedule and run.best.tiny else 0
        self.streams += 1
        if run.best.known and self.streams % 2 == 1:
            return self.stream().start(run.best, OPENING)
        return self.stream().start(run.anywhere(self.chart), GLOBAL)

    def stream(self) -> Streaming:
        guided = self.run.space.dim <= _sizes.MOST_GUIDED and "surrogate" not in self.without
        return Streaming(self.run, self.window, self.chart, guided and not self.tactics.limited)

    def persist(self, state: State) -> None:
        self.streams = state.integer("streams", self.streams)
        self.window = state.integer("window", self.window, 0, self.widest)
        self.chart = state.integer("chart", self.chart, 0, len(self.run.charts) - 1)
        self.issued = state.integer("issued", self.issued)
        self.usage = min(max(0.0, state.real("usage", self.usage)), 1.0)
