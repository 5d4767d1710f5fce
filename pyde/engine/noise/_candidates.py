"""Proposes points whose mean may be the best, from the single draws of a search.

The best draws are mostly lucky. Averages over many points are not, so the candidates are also
centres of good points, and minima of quadratic models, each at several scales.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from pyde._base.types import Floats
from pyde.engine._space import Space
from pyde.engine._state import State
from pyde.engine.local._surrogate import Quadratic, Surrogate
from pyde.engine.noise._race import Race

MOST_POINTS, MOST_NUMBERS = 20_000, 1_000_000  # that are kept; then the worse half is dropped
CENTRED = (64, 8, 512)  # points that a centre is the mean of
SURPLUS = 4  # points for each coefficient of the narrowest model
MISFIT = 1.1  # how far a wider model's variance may exceed a narrower one's, beyond chance
MOST_FITTED = 40_000_000  # points times squared coefficients, for a fit of about a second
SHORTLIST, NEIGHBOURS = 100, 10  # the best draws that are smoothed, and over how many points
LEAST_SPREAD = 1e-12  # in initial ranges


class Archive:
    def __init__(self, space: Space) -> None:
        self.space = space
        self.low, self.high, self.width, _ = space.ranges()
        self.most = max(min(MOST_POINTS, MOST_NUMBERS // space.dim), 10)
        self._blocks = [np.empty((0, 2 + space.dim))]  # rows of violation, value and member
        self._count = 0

    def add(self, members: Floats, scores: ArrayLike) -> None:
        rows = np.hstack([scores, members])
        self._blocks.append(rows[np.isfinite(rows).all(axis=1)])
        self._count += len(self._blocks[-1])
        if self._count > self.most:
            self._count = self.most // 2
            self._blocks = [self._ranked()[: self._count]]

    def _ranked(self) -> Floats:
        rows = np.vstack(self._blocks)
        return np.asarray(rows[np.lexsort((rows[:, 1], rows[:, 0]))])

    def candidates(self, count: int, last: Race | None) -> Floats:
        """Distinct members, the most promising first."""
        rows = self._ranked()
        earlier = [] if last is None or last.verdict() is None else [last.members[-1]]
        chosen: list[Floats] = []
        with np.errstate(all="ignore"):
            for member in itertools.chain(earlier, self._proposals(rows) if len(rows) else ()):
                member = self.space.settled(np.clip(member, self.low, self.high))
                if np.isfinite(member).all() and all((member != other).any() for other in chosen):
                    chosen.append(member)
                if len(chosen) == count:
                    break
        return np.array(chosen)

    def _proposals(self, rows: Floats) -> Iterator[Floats]:
        members, values = rows[:, 2:], rows[:, 1]
        # Distances are in the spread of the good points, which follows the shape of the basin.
        unit = members[: max(len(rows) // 4, 2)].std(axis=0) + LEAST_SPREAD * self.width

        def nearest(centre: Floats) -> np.ndarray:
            return np.argsort((((members - centre) / unit) ** 2).sum(axis=1), kind="stable")

        # A draw is judged by the ranks of its neighbours, which its own luck does not touch.
        merit = [nearest(member)[:NEIGHBOURS].mean() for member in members[:SHORTLIST]]
        smoothed = members[np.argsort(merit, kind="stable")]
        near = nearest(smoothed[0])
        try:
            bottoms = self._bottoms(members[near], values[near])
        except np.linalg.LinAlgError:  # the values have overflowed
            bottoms = []
        centres = [members[np.sort(near[: 4 * count])[:count]].mean(axis=0) for count in CENTRED]
        yield from (*bottoms[:1], centres[0], members[0], *bottoms[1:3], *centres[1:])
        for pair in zip(smoothed, members[1:], strict=False):
            yield from pair
        yield from members[SHORTLIST : 4 * SHORTLIST]

    def _bottoms(self, members: Floats, values: Floats) -> list[Floats]:
        """The minima of quadratics through ever more of the points, the widest first.

        A wider one is more exact for as long as it misses the points by no more than the noise.
        """
        sizes = Surrogate(self.space.dim, 0).sizes[1:]
        fitting = [s for s in sizes if 2 * s <= len(values) and SURPLUS * s**3 <= MOST_FITTED]
        bottoms: list[Floats] = []
        if not fitting:
            return bottoms
        size, allowed = fitting[-1], np.inf
        count, most = SURPLUS * size, min(len(values), MOST_FITTED // size**2)
        while count < 2 * most or allowed == np.inf:
            x, y = members[: min(count, most)], values[: min(count, most)] - values[0]
            model = Quadratic(
                x.mean(axis=0), np.diag(x.std(axis=0) + LEAST_SPREAD * self.width), size
            )
            terms, spare = model.terms(x), len(y) - size
            model.coefficients = np.linalg.lstsq(terms, y, 1e-9)[0]
            variance = ((terms @ model.coefficients - y) ** 2).sum() / spare
            if not variance < allowed:
                break
            allowed = min(allowed, variance * (MISFIT + 3 * np.sqrt(2 / spare)))
            # If a longer reach leads further, the model has no minimum among its points.
            if len(aims := model.steps_down([1.0, 1.5], self.low, self.high)) == 1:
                bottoms.insert(0, aims[0])
            count *= 2
        return bottoms

    def persist(self, state: State) -> None:
        self._count = state.integer("count", self._count, 0, self.most)
        rows = np.zeros((self._count, 2 + self.space.dim))
        self._blocks = [state.array("rows", rows if state.loading else np.vstack(self._blocks))]
