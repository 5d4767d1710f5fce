"""lq-CMA-ES (Hansen 2019): CMA-ES that evaluates only as much of a generation as a model needs.

    sample a generation, and let one trial head for the model's minimum
    repeat: evaluate the untried trials that the model ranks best, and fit it again
    until the model orders the latest points well, or all have been tried
    update CMA-ES on the model's values; or on the true ones, if all were tried

Unlike Hansen's, the model starts from the run's earlier points, the injected trial is cut to the
length of a likely sample, and a generation with a failed trial is evaluated whole, since the model
knows nothing of where calls fail.
"""

from typing import Self

import numpy as np

from pyde._base.types import Floats
from pyde.engine._state import State, StateError
from pyde.engine.auto._run_state import Point, RunState
from pyde.engine.auto.episodes._episode import ArrayEpisode
from pyde.engine.auto.episodes._evolution import CmaRun
from pyde.engine.local._surrogate import Quadratic, Surrogate

UNTRIED, ASKED, TRIED = range(3)
# One more trial is evaluated for each so many of the model's terms, to spread a fit's cost.
SPARING = 80
# The model's minimum is sought this many times further out than a trial may then go toward it.
FORESIGHT = 3.0
RECENT = 10  # evaluations for each that the surrogate holds, among which it looks for its first
WITHIN, APART = 2.0, 0.3  # in lengths of a likely sample: from the mean, and from each other


class SurrogateCmaRun(ArrayEpisode):
    def __init__(self, run: RunState, capacity: int, transform: int = 0) -> None:
        super().__init__(run, capacity, transform)
        self.search = CmaRun(run, capacity, transform)
        self.cma, self.found = self.search.cma, self.search.found
        if not self.cma.full:
            raise ValueError("there are too many variables for a surrogate")
        self.surrogate = Surrogate(self.space.dim, capacity)
        self.bounds = self.space.ranges()[:2]
        # The generation in progress, if it is open.
        self.open, self.thinking = False, True
        self.generation: Floats = np.empty((0, self.space.dim))
        self.generation_scores, self.stages = np.zeros((capacity, 2)), np.zeros(capacity)

    def begin(self, start: Point, sigma: float, span: int, hasty: bool) -> Self:
        self.found = self.search.begin(start, sigma, span, hasty).found
        return self

    def recall(self) -> Self:
        """Starts the model from the archive."""
        rows = self.run.archive.rows(RECENT * self.surrogate.most)
        if len(rows.values):
            with np.errstate(all="ignore"):
                self._take(self.transform.from_members(rows.members), rows.values)
        return self

    def _take(self, points: Floats, values: Floats) -> None:
        """Gives the surrogate those that could be samples, less any that is close to a better one.

        The crowd at the end of a local search would make it a model of that one basin.
        """
        mean, factor = self.cma.frame()
        z = (points - mean) / (np.diag(factor) * np.sqrt(len(mean)))
        left = np.argsort(values, kind="stable")
        left = left[np.linalg.norm(z[left], axis=1) < WITHIN]
        taken: list[int] = []
        while len(left) and len(taken) < self.surrogate.most:
            taken.append(left[0])
            left = left[np.linalg.norm(z[left] - z[left[0]], axis=1) > APART]
        self.surrogate.add(points[taken[::-1]], values[taken[::-1]])

    def think(self) -> None:
        with np.errstate(all="ignore"):
            model = self._consult() if self.open else self._fit()
            if not (self.open or self.over):
                self._open_generation(model)
                self._ask(model)
        self.thinking = False

    def _fit(self) -> Quadratic | None:
        return self.surrogate.fit(*self.cma.frame())

    def _settled(self, rows: Floats) -> Floats:
        return self.space.settled(rows) if self.space.integers else rows

    def _at(self, stage: int) -> np.ndarray:
        rows: np.ndarray = (self.stages[: self.cma.offspring] == stage).nonzero()[0]
        return rows

    def _consult(self) -> Quadratic | None:
        """Takes in the values, and then asks for more or ends the generation."""
        rows, asked = self._settled(self.generation), self._at(ASKED)
        scores = self.generation_scores[: len(rows)]
        scores[asked] = self.scores
        self.surrogate.add(rows[asked], np.where(scores[asked, 0] == 0, scores[asked, 1], np.inf))
        self.stages[asked] = TRIED
        model, tried = self._fit(), self._at(TRIED)
        if len(tried) < len(rows):
            failed = not (scores[tried, 1] < np.inf).all()
            if model is None or failed or not self.surrogate.trusts(model):
                self._ask(model)
                return model
            guesses = model(rows)
            guesses += scores[tried, 1].min() - guesses[tried].min()
            scores[:, 0], scores[:, 1] = 0.0, guesses
        self.search.update(scores)
        self.open, self.over = False, self.search.over
        return model

    def _open_generation(self, model: Quadratic | None) -> None:
        self.generation, self.open = self.cma.sample(self.cma.offspring), True
        self.stages[:] = UNTRIED
        if model is not None:
            for aim in model.steps_down([FORESIGHT], *self.bounds):
                if (z := model.step_toward(aim)) is not None:
                    self.generation[0] = self.cma.inject(z)

    def _ask(self, model: Quadratic | None) -> None:
        """For the most promising trials, half as many again as have been tried."""
        untried, size = self._at(UNTRIED), self.cma.offspring
        if model is not None:
            least = 1 + len(model.coefficients) // SPARING + size // 20
            guesses = model(self._settled(self.generation[untried]))
            count = max(least, (size - len(untried) + 1) // 2)
            untried = untried[np.argsort(guesses, kind="stable")[:count]]
        self.stages[untried] = ASKED
        self.hold(self.generation[self._at(ASKED)])

    def persist(self, state: State) -> int:
        self.search.persist(state)
        size = self.cma.offspring
        if self.open and self.thinking:
            self.generation_scores[self._at(ASKED)] = self.scores
        self.open = state.boolean("open", self.open)
        self.thinking = state.boolean("thinking", self.thinking)
        held = size * self.open
        trials = state.member_rows("trials", self.space, self.generation[:held], held)
        scores = state.optional("scores", self.generation_scores[:size], (size, 2))
        self.stages[:size] = state.array("stages", self.stages[:size])
        asked, staged = self._at(ASKED), np.isin(self.stages[:size], (UNTRIED, ASKED, TRIED))
        if scores is None or not (staged.all() and (len(asked) if self.open else self.thinking)):
            raise StateError("the generation's trials are in no known stage")
        if state.loading and self.open:
            self.generation, self.generation_scores[:size] = trials, scores
            self.hold(trials[asked], scores[asked])
        self.surrogate.persist(state.section("surrogate"))
        return 0
