"""Chooses the trials that follow the search: those of the refinement, and then of the race."""

import contextlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyde._base.types import Floats
from pyde.engine._archive import Archive
from pyde.engine._outputs import Outputs
from pyde.engine._space import Space
from pyde.engine._state import State, StateError
from pyde.engine.auto.schedule._repertoire import Repertoire
from pyde.engine.noise._candidates import Candidates
from pyde.engine.noise._race import Race
from pyde.engine.noise._refinement import Refinement
from pyde.engine.noise._stages import Stages
from pyde.engine.noise._steering import Cheap, Steering

RECENT = 3000  # draws that steer a generation; all would be slow, so only the answer takes those


class Run(NamedTuple):
    """What there is to know of the run."""

    space: Space
    archive: Archive
    outputs: Outputs | None
    constraints: Cheap | None
    points: Callable[[Floats], Floats]  # of members
    population: Callable[[], tuple[Floats, Floats]]  # the search's members and scores
    seed: Callable[[], int]  # draws one


class Finish:
    def __init__(self, run: Run, stages: Stages, repertoire: Repertoire) -> None:
        self.run, self.stages = run, stages
        self.kriged = repertoire.allows("kriging", misled_by_noise=False)
        outputs = run.outputs
        self.limits = np.empty((2, 0)) if outputs is None else np.array([outputs.low, outputs.high])
        self.refinement: Refinement | None = None
        self.race: Race | None = None
        self.outdated = False  # an earlier stage has gone on since the race, on a longer budget

    @property
    def _width(self) -> int:
        return 0 if self.run.outputs is None else self.run.outputs.width

    def hand_out(self, most: int, proposed: int, spent: int) -> tuple[Floats, list[int]] | None:
        """The next trials, and in a race their entries; or None if they are the search's to choose.

        Of so many trials that were `proposed`, `spent` have their results. There are no trials if
        it has to wait for more of those.
        """
        stages, none = self.stages, np.empty((0, self.run.space.dim))
        if proposed < stages.search_end:
            self.refinement, self.outdated = None, True
            return None
        refining = proposed < stages.refinement_end
        starting = self.refinement is None if refining else self.race is None or self.outdated
        if starting and 2 * spent < proposed:
            return none, []
        if starting and len((candidates := self._candidates()).members) == 0:
            return None  # nothing has had a value yet
        if refining:
            if self.refinement is None:
                refinement = Refinement(self.run.space, self.run.seed(), self.kriged)
                refinement.begin(candidates.centre(), candidates.members)
                self.refinement = refinement
            self.outdated = True
            self._update(self.refinement, spent)
            return self.refinement.hand_out(min(most, stages.refinement_end - proposed)), []
        if starting or self.race is None:
            self.race, self.outdated = self._new_race(candidates, proposed), False
        if stages.late:
            self.race.cut_short()
        entries = self.race.hand_out(
            most, stages.end - proposed, spent < proposed, self._candidates
        )
        return np.vstack([none, *map(self.race.member, entries)]), entries

    def _update(self, refinement: Refinement, spent: int) -> None:
        stages = self.stages
        if refinement.blocks > 0:
            if spent < refinement.updated + refinement.size:
                return
            rows = self.run.archive.rows(max(RECENT, 4 * refinement.size))
            refinement.update(rows, stages.refinement_end)
        refinement.pace(stages.refinement_end - stages.search_end, spent, stages.concurrency)

    def _new_race(self, candidates: Candidates, proposed: int) -> Race:
        length = self.stages.race_length(proposed)
        places, favourites = Race.places(length), []
        if self.refinement is not None:
            favourites = self.refinement.answers(self.run.archive.rows())
        if last := self.race and self.race.verdict():
            favourites.insert(1, last.member)
        entrants = candidates.best(places, self.stages.end - proposed - length, favourites)
        return Race(entrants, places, self.limits, self._width, proposed, length)

    def _candidates(self) -> Candidates:
        run, bounded = self.run, self.limits.shape[1]
        members, values, violations, _ = run.archive.rows()
        if len(values) == 0:  # a search that was restarted from an older format has its population
            members, scores = run.population()
            violations, values = scores.T
        outputs = np.full((len(values), bounded), np.nan)
        if bounded and (known := run.archive.rows(outputs=True).outputs) is not None:
            outputs[len(values) - len(known) :] = known[:, :bounded]
        steering = Steering(run.space, run.points, run.constraints, self.limits)
        return Candidates(steering, members, values, violations, outputs)

    def persist(self, state: State) -> None:
        self.outdated = bool(state.integer("outdated", self.outdated, 0, 1))
        if state.integer("refining", self.refinement is not None, 0, 1):
            self.refinement = self.refinement or Refinement(self.run.space, 0, self.kriged)
            self.refinement.persist(state.section("refinement"))
        if state.integer("racing", self.race is not None, 0, 1):
            shape = self.run.space, self.limits, self._width
            self.race = Race.saved(self.race, state.section("race"), *shape)

    def salvage(self, state: State) -> None:
        """Keeps the last measurement of a run whose search has been restarted."""
        state, shape = state.section("race"), (self.run.space, self.limits, self._width)
        with contextlib.suppress(StateError):
            try:
                self.race = Race.saved(None, state, *shape)
            except StateError:
                self.race = Race.released(state, *shape)
        self.outdated = True
