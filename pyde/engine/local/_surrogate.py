"""The surrogate of lq-CMA-ES (Hansen 2019): a quadratic that ranks trials for the objective.

    fit the best of the recent points by weighted least squares, with as many terms as they allow:
    linear, then separable, then full
    trust it once it orders the latest points nearly as the objective does

Unlike Hansen's, it is fitted in the coordinates of the search distribution.
"""

import contextlib
import functools
from collections.abc import Iterable

import numpy as np

from pyde._base.types import Floats
from pyde.engine._state import State
from pyde.engine.local._trust_region import damped_step

MOST_FULL_DIM = 32  # beyond it, fitting every cross term would take over 2 ms an evaluation
SURPLUS = 1.1  # points for each coefficient, at least
KEPT = 2.0  # and at most
USED = 0.75  # the share of those, the best, that is fitted
HEAVIEST = 20.0  # the best point's weight, where the worst has 1
TRUSTED = 0.85  # Kendall's tau
CHECKED = 15  # points that it is measured on
RIDGE = 1e-13  # keeps the fit solvable when points coincide


@functools.cache
def _pairs(dim: int) -> tuple[np.ndarray, np.ndarray]:
    """The indices of the quadratic terms, the squares first."""
    first, second = np.triu_indices(dim if dim <= MOST_FULL_DIM else 0, 1)
    return np.concatenate([np.arange(dim), first]), np.concatenate([np.arange(dim), second])


class Surrogate:
    def __init__(self, dim: int, least: int, kept: float = KEPT) -> None:
        self.dim = dim
        self.sizes = (1 + dim, 1 + 2 * dim, 1 + dim + len(_pairs(dim)[0]))
        self.most = max(int(kept * self.sizes[-1]), least, CHECKED)
        self.points, self.values = np.empty((0, dim)), np.empty(0)

    def add(self, points: Floats, values: Floats) -> None:
        finite = np.isfinite(values)
        self.points = np.vstack([self.points, points[finite]])[-self.most :]
        self.values = np.concatenate([self.values, values[finite]])[-self.most :]

    def fit(self, mean: Floats, factor: Floats) -> "Quadratic | None":
        """In the coordinates z of  x = mean + z @ factor. None if no model can be fitted."""
        try:
            return self._fit(mean, factor)
        except np.linalg.LinAlgError:
            return None

    def _fit(self, mean: Floats, factor: Floats) -> "Quadratic | None":
        count = len(self.values)
        size = max((size for size in self.sizes if SURPLUS * size <= count), default=0)
        if size == 0:
            return None
        used = np.argsort(self.values, kind="stable")[: max(int(USED * count), int(SURPLUS * size))]
        model = Quadratic(mean, factor, size)
        weights = np.linspace(HEAVIEST, 1.0, len(used))
        terms = model.terms(self.points[used]) * weights[:, None]
        gram = terms.T @ terms
        scale = 1 / np.sqrt(np.diag(gram) + 1e-300)
        gram *= scale * scale[:, None]
        gram.flat[:: size + 1] += RIDGE
        right = scale * (((self.values[used] - self.values[used[0]]) * weights) @ terms)
        model.coefficients = scale * np.linalg.solve(gram, right)
        return model if np.isfinite(model.coefficients).all() else None

    def trusts(self, model: "Quadratic") -> bool:
        return model.agreement(self.points[-CHECKED:], self.values[-CHECKED:]) >= TRUSTED

    def persist(self, state: State) -> None:
        count = state.integer("count", len(self.values), 0, self.most)
        if state.loading:
            self.points, self.values = np.zeros((count, self.dim)), np.zeros(count)
        self.points = state.array("points", self.points)
        self.values = state.array("values", self.values)


class Quadratic:
    def __init__(self, mean: Floats, factor: Floats, size: int) -> None:
        self.mean, self.factor, self.inverse = mean, factor, np.linalg.inv(factor)
        self.first, self.second = (part[: size - 1 - len(mean)] for part in _pairs(len(mean)))
        self.coefficients = np.zeros(size)

    def terms(self, points: Floats) -> Floats:
        z = (points - self.mean) @ self.inverse
        return np.hstack([np.ones((len(z), 1)), z, z[:, self.first] * z[:, self.second]])

    def __call__(self, points: Floats) -> Floats:
        """Up to a constant."""
        return self.terms(points) @ self.coefficients

    def agreement(self, points: Floats, values: Floats) -> float:
        """Kendall's tau between its values and the true ones."""
        guessed = self(points)
        agree = np.sign(guessed - guessed[:, None]) * np.sign(values - values[:, None])
        return float(agree.sum() / max(len(values) * (len(values) - 1), 1))

    @property
    def radius(self) -> float:
        """The length of a likely sample, in z."""
        dim = len(self.mean)
        return float(np.sqrt(dim) + 2 * dim / (dim + 2))

    def steps_down(self, reaches: Iterable[float], low: Floats, high: Floats) -> list[Floats]:
        """Its lowest points within so many radii, less those that repeat another."""
        aims: list[Floats] = []
        with contextlib.suppress(np.linalg.LinAlgError):
            for reach in reaches:
                aim = np.clip(self.lowest(reach * self.radius), low, high)
                gaps = [np.linalg.norm((aim - other) @ self.inverse) for other in aims]
                if np.isfinite(aim).all() and min(gaps, default=1.0) > 1e-3:
                    aims.append(aim)
        return aims

    def step_toward(self, aim: Floats) -> Floats | None:
        """A z that is no longer than the radius."""
        z = np.linalg.solve(self.factor.T, aim - self.mean)
        z *= min(1.0, self.radius / (np.linalg.norm(z) + 1e-300))
        return np.asarray(z, np.float64) if np.isfinite(z).all() and z.any() else None

    def lowest(self, radius: float) -> Floats:
        """The model's lowest point within that distance of the mean, measured in z."""
        dim = len(self.mean)
        hessian = np.zeros((dim, dim))
        hessian[self.first, self.second] = self.coefficients[1 + dim :]
        curvatures, axes = np.linalg.eigh(hessian + hessian.T)
        slope = self.coefficients[1 : 1 + dim] @ axes
        damping = max(0.0, -curvatures[0]) * 1.001 + 1e-12 * np.abs(slope).max() / radius + 1e-300
        z, _ = damped_step(slope, curvatures, damping, radius, slack=1.05, rounds=10)
        length = np.sqrt(z @ z)
        z = -axes @ z * min(1.0, radius / (length + 1e-300))
        return np.asarray(self.mean + z @ self.factor)
