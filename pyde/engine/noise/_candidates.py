"""Proposes points whose mean may be the best, from the single draws of a search.

The best draws are mostly lucky. Averages over many points are not, so the candidates are also
centres of good points, and the minimum of a response surface.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from pyde._base.types import Floats
from pyde.engine.noise._margins import Sample
from pyde.engine.noise._steering import Region, Steering

CENTRED = (64, 8, 512)  # points that a centre is the mean of
SHORTLIST, NEIGHBOURS = 100, 10  # the best draws that are smoothed, and over how many points
MOST_REFUSED = 3  # proposals that cannot be made safe, after which the rest are taken as they are


class Candidates:
    """The draws of a run that have values, the best first. Unknown outputs are NaN."""

    def __init__(
        self,
        steering: Steering,
        members: Floats,
        values: Floats,
        violations: Floats,
        outputs: Floats,
    ) -> None:
        self.steering = steering
        kept = np.flatnonzero(np.isfinite(values) & np.isfinite(violations))
        if not steering.integers.all():  # a race's draws of one point would fill a whole window
            kept = kept[np.unique(members[kept], axis=0, return_index=True)[1]]
        kept = kept[np.lexsort((values[kept], violations[kept]))]
        self.members = members[kept]
        self.responses = np.column_stack([values, outputs])[kept]

    def best(self, count: int, draws: int, favourites: list[Floats]) -> Floats:
        """Distinct members, the most promising first, to be measured with so many draws.

        The second is the best draw as it is, which is sure to have a value. So there may be two
        where one was asked for.
        """
        if len(self.members) == 0:
            return self.members
        chosen: list[Floats] = []

        def choose(member: Floats) -> None:
            if np.isfinite(member).all() and all((member != other).any() for other in chosen):
                chosen.append(member)

        with np.errstate(all="ignore"):
            smoothed, refused = self._smoothed(), 0
            region = self._region(smoothed[0])
            proposals = self._proposals(smoothed, region.bottom(draws))
            for proposal in itertools.chain(favourites, proposals):
                member = self.steering.settled(proposal)
                if refused < MOST_REFUSED and region.surfaces is not None:
                    safe = region.nearest(member, draws)
                else:
                    safe = member if self.steering.allows(member) else None
                if safe is not None:
                    choose(safe)
                    choose(self.steering.settled(self.members[0]))
                refused += safe is None
                if len(chosen) >= count:
                    break
        choose(self.steering.settled(self.members[0]))
        return np.array(chosen)

    def corrected(self, member: Floats, seen: Sample, draws: int, failed: bool) -> Floats | None:
        """A safe point near one that has been drawn, or None. One that has `failed` must move."""
        with np.errstate(all="ignore"):
            region = self._region(member)
            trusted = not failed and (seen.freedom == 0 or region.agrees(member, seen))
            safe = region.nearest(member, draws, None if trusted else seen)
        return None if failed and np.array_equal(safe, member) else safe  # type: ignore[arg-type]

    def centre(self) -> Floats:
        """A good draw among good ones."""
        return np.asarray(self._smoothed()[0])

    def _unit(self) -> Floats:
        """Distances are in the spread of the good points, which follows the shape of the basin."""
        return self.steering.spread(self.members[: max(len(self.members) // 4, 2)])

    def _region(self, centre: Floats) -> Region:
        whole = np.isfinite(self.responses).all(axis=1)
        members, responses = self.members[whole], self.responses[whole]
        return Region(self.steering, members, responses, centre, self._unit())

    def _nearest(self, centre: Floats, unit: Floats) -> np.ndarray:
        return np.argsort((((self.members - centre) / unit) ** 2).sum(axis=1), kind="stable")

    def _smoothed(self) -> Floats:
        """A draw is judged by the ranks of its neighbours, which its own luck does not touch."""
        unit = self._unit()
        merit = [self._nearest(x, unit)[:NEIGHBOURS].mean() for x in self.members[:SHORTLIST]]
        return np.asarray(self.members[np.argsort(merit, kind="stable")])

    def _proposals(self, smoothed: Floats, bottom: tuple[Floats, bool] | None) -> Iterator[Floats]:
        members, near = self.members, self._nearest(smoothed[0], self._unit())
        centres = [members[np.sort(near[: 4 * count])[:count]].mean(axis=0) for count in CENTRED]
        # A centre of a few points takes in bad ones.
        first = [centres[0] if len(members) >= 4 * CENTRED[0] else members[0], smoothed[0]]
        if bottom is not None:
            first.insert(0 if bottom[1] else 1, bottom[0])
        yield from (*first, *centres[1:])
        for pair in zip(smoothed, members[1:], strict=False):
            yield from pair
        yield from members[SHORTLIST : 4 * SHORTLIST]
