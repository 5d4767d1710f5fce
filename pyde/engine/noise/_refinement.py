"""An evolution strategy that selects on a regression of all the draws, and not on the draws.

    each generation:
        draw points from a normal distribution, and one of them twice, to measure the noise
        fit a quadratic to all draws so far, and krige its residuals
        draw many virtual points, and rank them by that model
        move the mean and the covariance toward the best half (the rank-mu update of CMA-ES)
        widen the distribution if the model's signal across it does not stand above the noise

It follows Hansen's lq-CMA-ES and Abdolmaleki's MORE in learning from a model. Unlike those it never
closes in on a point: its answer is the model's minimum, which each further draw makes more exact.
"""

import math

import numpy as np

from pyde._base.types import Floats
from pyde.engine._archive import Rows
from pyde.engine._space import Space
from pyde.engine._state import State, StateError
from pyde.engine.noise import _kriging
from pyde.engine.noise._model import Model

MOST_GENERATIONS = 120  # longer budgets get larger ones, which bounds the time spent here
REPEATED = 30  # one point in so many is drawn twice, and at least one in a generation
VIRTUAL = 40  # points for each variable
KRIGED, LAST_KRIGED = 120, 400  # points, in a generation and for the answer
# Standard deviations, in initial ranges.
FIRST_WIDTH, MOST_WIDTH, LEAST_FIRST_WIDTH, LEAST_WIDTH = 0.25, 0.3, 1e-4, 1e-13
MOST_ELONGATION = 1e7
# The covariance's learning rate where the model explains all but the noise, and where nothing.
FAST, SLOW = 0.8, 0.2
LEAST_SELECTED = 0.02  # the variance that selection can leave along an axis
MOST_GROWTH, MOST_HURRY = 1.25, 0.8  # factors on the width in one generation
# The signal's standard deviation is kept at so many times the noise's. A wider distribution gives
# a more exact minimum if the quadratic fits, and a biased one if not, so the ratio adapts.
LEAST_RATIO, FIRST_RATIO, MOST_RATIO, RATIO_UP, RATIO_DOWN = 1.2, 2.4, 6.0, 1.15, 0.75
# Of the residuals' variance over the noise's, which is itself known only roughly.
NOISE_ALONE, FITTING = 1.5, 2.2
# On a rugged function the model explains under RUGGED of the variance, and selection is slow. The
# width then shrinks so as to reach the noise at the DEADLINE, a share of the budget.
RUGGED, DEADLINE = 0.7, 0.75
# As the share of clearly different draws that the model misorders goes from the first to the
# second, the draws' own ranks take over up to REAL_SHARE of the update.
MISORDERED, REAL_SHARE = (0.05, 0.25), 0.7
# The path is a running mean of the steps, in standard deviations. Steps at random keep it under
# WANDERING. A longer one widens the distribution, and stretches it along the path.
PATH_RATE, WANDERING, WIDENING, STRETCH = 0.35, 0.4, 0.4, 0.7
ZOOMS, ZOOM = 14, 0.7  # rounds of the random search for the model's minimum, and their shrinking


class Refinement:
    """A member is  mean + z @ factor.  Its results may come back in any order."""

    def __init__(self, space: Space, seed: int, kriged: bool) -> None:
        self.low, self.high, self.width, _ = space.ranges()
        self.dim, self.seed, self.kriged = space.dim, seed, kriged
        self.mean, self.factor = np.zeros(self.dim), np.diag(FIRST_WIDTH * self.width)
        self.path, self.ratio, self.settings = np.zeros(self.dim), FIRST_RATIO, (0, 0)
        self.blocks = self.handed = 0  # of random numbers, and trials from the last
        self.size, self.updated = 2, 0  # of a generation, and the count of results at its start

    def begin(self, centre: Floats, ranked: Floats) -> None:
        """With the spread of the best members near the centre, as far as there are enough."""
        best = (ranked[: len(ranked) // 5 + 1] - centre) / self.width
        best = best[np.argsort((best * best).sum(axis=1), kind="stable")[: len(best) // 2 + 1]]
        guessed = math.exp(-len(ranked) / (20 * self.dim))
        covariance = (1 - guessed) * best.T @ best / len(best)
        covariance += (guessed * FIRST_WIDTH**2 + LEAST_FIRST_WIDTH**2) * np.eye(self.dim)
        variances, axes = np.linalg.eigh(covariance)
        self.mean = centre
        self._reshape(np.sqrt(np.abs(variances))[:, None] * axes.T * self.width)

    def pace(self, length: int, spent: int, concurrency: int) -> None:
        """Starts a generation, in a stage of so many trials."""
        size = max(math.sqrt(length * self.dim) / 4.5, length / MOST_GENERATIONS, concurrency / 2)
        self.size, self.updated = max(int(size), self.dim + 3), spent
        self.blocks, self.handed = self.blocks + 1, 0

    def _random(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.blocks, purpose])

    def hand_out(self, most: int) -> Floats:
        """The next trials, up to the end of the generation. They come in mirrored pairs."""
        if self.handed >= self.size:  # its results are still out
            self.blocks, self.handed = self.blocks + 1, 0
        repeats = max(self.size // REPEATED, 1)
        z = self._random(0).standard_normal((self.size // 2, self.dim))
        z = np.vstack([z, -z])[: self.size - repeats]
        trials, central = self._members(z), np.argsort((z * z).sum(axis=1), kind="stable")
        trials = np.vstack([trials, trials[central[:repeats]]])[self.handed : self.handed + most]
        self.handed += len(trials)
        return trials

    def _members(self, z: Floats) -> Floats:
        return np.asarray(np.clip(self.mean + z @ self.factor, self.low, self.high))

    def _standard(self, members: Floats) -> Floats:
        return np.asarray(
            (members - self.mean) / self.width @ np.linalg.inv(self.factor / self.width)
        )

    def _reshape(self, factor: Floats) -> None:
        _, widths, axes = np.linalg.svd(factor / self.width)
        widths = np.minimum(widths, MOST_WIDTH)
        widths = np.maximum(widths, max(widths[0] / MOST_ELONGATION, LEAST_WIDTH))
        self.factor = (axes.T * widths) @ axes * self.width

    def _model(self, rows: Rows, kriged: int) -> Model:
        z = self._standard(rows.members)
        return Model(rows.members, z, rows.values, kriged * self.kriged, self.settings)

    def update(self, rows: Rows, budget: int) -> None:
        """Learns from all the draws of a run, whose stage ends at `budget`."""
        try:
            with np.errstate(all="ignore"):
                self._update(rows, budget)
        except np.linalg.LinAlgError:  # the values have overflowed
            pass

    def _update(self, rows: Rows, budget: int) -> None:
        model = self._model(rows, KRIGED)
        quadratic, explained = model.quadratic, 0.0
        if model.kriging:
            explained, self.settings = model.kriging.explained, model.kriging.settings
        z = self._virtual()
        # Variances across the distribution: the model's, its error's, and what it cannot follow.
        signal, error = model(z).var() + 1e-300, quadratic.uncertainty(z)
        rough = max(quadratic.misfit * (1 - explained) - NOISE_ALONE, 0) * quadratic.noise
        confidence, followed = signal / (signal + error), signal / (signal + error + rough)

        step, covariance = _selected(model.ranked(z))
        share, real_step, real_covariance = self._from_draws(rows, model)
        step += share * (real_step - step)
        covariance += share * (real_covariance - covariance)
        step *= confidence * (1 + followed) / 2
        path = self.path + PATH_RATE * (step - self.path)
        variances, axes = np.linalg.eigh(covariance + STRETCH * np.outer(path, path))
        rate = confidence * (SLOW + (FAST - SLOW) * followed**2)
        widths = np.maximum(variances, LEAST_SELECTED) ** (rate / 2)

        fits = explained == 0 and quadratic.misfit < FITTING
        ratio = min(max(self.ratio * (RATIO_UP if fits else RATIO_DOWN), LEAST_RATIO), MOST_RATIO)
        # The factor on the width that would give that ratio, since a quadratic goes by its square.
        room = math.sqrt(ratio * math.sqrt(quadratic.lowest_noise / (signal + rough)))
        selected = growth = math.exp(np.log(widths).mean())
        if followed < RUGGED:
            generations = max((DEADLINE * budget - self.updated) / self.size - 1, 4)
            growth = min(growth, max(room ** (1 / generations), MOST_HURRY))
        growth *= math.exp(WIDENING * max(np.linalg.norm(path) - WANDERING, 0))
        growth = max(growth, min(math.sqrt(room), MOST_GROWTH))
        mean = self._members(step)
        factor = growth / selected * (axes * widths) @ axes.T @ self.factor
        if np.isfinite(mean).all() and np.isfinite(factor).all():
            self.mean, self.path, self.ratio = mean, path, ratio
            self._reshape(factor)

    def _virtual(self) -> Floats:
        """Their mean and covariance are exact, but for the bounds."""
        z = self._random(1).standard_normal((VIRTUAL * (self.dim + 1) // 2, self.dim))
        z = z @ np.linalg.inv(np.linalg.cholesky(z.T @ z / len(z))).T
        return self._standard(self._members(np.vstack([z, -z])))

    def _from_draws(self, rows: Rows, model: Model) -> tuple[float, Floats, Floats]:
        """The update of active CMA-ES from the latest draws, and the share that it deserves.

        A robust model overlooks a steep wall. Ranks do not.
        """
        count = min(2 * self.size, len(rows.values), VIRTUAL * self.dim)
        z, values = self._standard(rows.members[-count:]), rows.values[-count:]
        guesses, known = model(z), np.isfinite(values)
        values = np.where(np.isnan(values), np.inf, values)
        doubts = 2 * np.where(known, model.noise(values), 0.0)
        worse = (values - doubts)[:, None] > values + doubts
        misordered = (worse & (guesses[:, None] < guesses)).sum() / (worse.sum() + count)
        z *= np.minimum(1.5 * math.sqrt(self.dim) / np.linalg.norm(z, axis=1), 1)[:, None]
        z = z[np.argsort(values, kind="stable")]
        (step, best), (_, worst) = _selected(z), _selected(z[::-1])
        covariance = np.eye(self.dim) + (best - worst) / 2 * min(count / (self.dim**2 + 10), 1)
        return float(np.interp(misordered, MISORDERED, (0, REAL_SHARE))), step, covariance

    def answers(self, rows: Rows) -> list[Floats]:
        """The model's minimum amid the distribution, and the mean."""
        random, best, radius = self._random(2), np.zeros(self.dim), math.sqrt(self.dim)
        with np.errstate(all="ignore"):
            try:
                model = self._model(rows, LAST_KRIGED)
            except np.linalg.LinAlgError:
                return [self.mean]
            for reach in 0.5 * ZOOM ** np.arange(ZOOMS):
                steps = random.standard_normal((VIRTUAL * self.dim, self.dim))
                z = best + reach * steps
                z *= np.minimum(radius / np.linalg.norm(z, axis=1), 1)[:, None]
                z = model.ranked(self._standard(self._members(z)))
                best = model.ranked(np.array([best, z[0], _selected(z[: len(z) // 2])[0]]))[0]
        return [self._members(best), self.mean]

    def persist(self, state: State) -> None:
        for name in ("seed", "blocks", "handed", "updated"):
            setattr(self, name, state.integer(name, getattr(self, name)))
        self.size = state.integer("size", self.size, 2, 10**8)
        self.mean, self.factor = state.array("mean", self.mean), state.array("factor", self.factor)
        self.path, self.ratio = state.array("path", self.path), state.real("ratio", self.ratio)
        self.settings = (
            state.integer("length", self.settings[0], *_kriging.LENGTHS),
            state.integer("signal", self.settings[1], *_kriging.SIGNALS),
        )
        if not (self.ratio > 0 and ((self.low <= self.mean) & (self.mean <= self.high)).all()):
            raise StateError("the refinement is impossible")


def _selected(ranked: Floats) -> tuple[Floats, Floats]:
    """The first and second moments of the better half, with the weights of CMA-ES."""
    best = ranked[: max(len(ranked) // 2, 1)]
    weights = np.log(len(best) + 0.5) - np.log(np.arange(1, len(best) + 1))
    weights /= weights.sum()
    return weights @ best, (best.T * weights) @ best
