"""A quadratic through noisy values, by Bayesian ridge regression with reweighted points.

Its coordinates z are standard normal where it is to be used. A point's variance is the noise at its
value, times the misfit of its shell: the points at about its distance. So far points count for as
long as the quadratic fits them, and outliers count for little. Each kind of term has a prior that
is learnt by MacKay's evidence rule, so that few points or loud noise give a round, flat model.
"""

import numpy as np

from pyde._base.types import Floats
from pyde.engine.noise._kriging import Kriging
from pyde.engine.noise._level import NoiseLevel

ROUNDS = 4  # of reweighting
# The first shell has so many points for each coefficient, at least and at most, unless more lie
# within a typical sample's distance. Each later one adds half again, or ends at SHELL_REACH times
# the squared distance of its start.
LEAST_SURPLUS, MOST_SURPLUS, SHELL_REACH = 1.5, 3.0, 2.5
BIASED = 3.0  # misfit counts so many times more than noise, since it does not average out
OUTLIER = 6.0  # a squared residual above so many variances raises its point's variance to match
CLIFF = 5.0  # standard deviations
LEAST_MISFIT = 0.5  # a lower one means that the model has fitted the noise
MOST_LEVERAGE = 0.95
# The precision of each kind's sum of squared coefficients, at first: the constant, the slopes, the
# mean curvature, the other curvatures along the axes, and the cross terms.
PRIORS = np.array([1e-3, 0.3, 0.3, 1.0, 1.0])
LEAST_VARIANCE = 0.05  # of each kind: a guess that counts as half a coefficient
MEAN_LOG = -1.27  # of the square of a standard normal number
LARGEST = 1e30  # in the near values' spread; squares of larger ones would overflow in the sums


def size(dim: int) -> int:
    return (dim + 1) * (dim + 2) // 2 + 1


class Quadratic:
    """The points come nearest first. Its values are measured from `level`, in units of `scale`."""

    def __init__(self, z: Floats, values: Floats, noise: NoiseLevel) -> None:
        dim = z.shape[1]
        self._z, self._pairs = z, np.triu_indices(dim, 1)
        self._kinds = np.repeat(np.arange(5), [1, dim, 1, dim, len(self._pairs[0])])
        distances = (z * z).sum(axis=1)
        self._edges = _shells(distances, dim)
        near = self._edges[1]
        self.level = np.median(values[:near])
        spread = 1.5 * np.median(np.abs(values[:near] - self.level))  # a standard deviation
        self.scale = spread + noise(self.level)
        y = np.clip((values - self.level) / self.scale, -LARGEST, LARGEST)

        def variances_at(heights: Floats) -> Floats:
            return np.asarray((noise(self.level + self.scale * heights) / self.scale) ** 2 + 1e-16)

        # At first, high and far points are taken to fit badly, the far ones by a cubic term.
        variances = variances_at(y) + 0.1 + y * y * np.where(y > 0, 0.1, 0.03 * (y < -3))
        variances *= np.maximum(distances / max(distances[near - 1], dim), 1) ** 3
        terms, members = self._terms(z), np.bincount(self._kinds, minlength=5).clip(1)
        priors = PRIORS * members
        for _ in range(ROUNDS):
            leverages = self._solve(terms, y, variances, priors)
            priors = self._learnt(priors, members)
            fitted = terms @ self._coefficients
            self._residuals = y - fitted
            noises = variances_at(fitted + np.maximum(self._residuals, 0) / 2)
            squares = self._residuals**2 / (1 - leverages) / noises
            misfits = self._misfits(squares, noise.discrete)
            self._sizes = np.sqrt(noises * misfits)
            self._doubts = np.maximum(squares / misfits / OUTLIER * (not noise.discrete), 1)
            variances = noises * (misfits[0] + BIASED * (misfits - misfits[0])) * self._doubts
        self.misfit = float(misfits[0])  # the near residuals' variance, over the noise's
        self.noise = float(np.median(noises[:near]))  # a variance
        self.lowest_noise = float(variances_at(np.quantile(fitted[:near], [0.05]))[0])

    def _terms(self, z: Floats) -> Floats:
        """Each has a variance of about 1, and the kinds are uncorrelated."""
        dim, squares = z.shape[1], z * z
        mean = squares.mean(axis=1, keepdims=True)
        bends = [(mean - 1) * np.sqrt(dim / 2), (squares - mean) / np.sqrt(2)]
        return np.hstack(
            [np.ones_like(mean), z, *bends, z[:, self._pairs[0]] * z[:, self._pairs[1]]]
        )

    def _solve(self, terms: Floats, y: Floats, variances: Floats, priors: Floats) -> Floats:
        """Gives each point's leverage."""
        weighted = terms / variances[:, None]
        gram = weighted.T @ terms + np.diag(priors[self._kinds])
        scales = np.outer(*[1 / np.sqrt(gram.diagonal())] * 2)
        self._covariance = scales * np.linalg.inv(gram * scales + 1e-13 * np.eye(len(gram)))
        self._coefficients = self._covariance @ (y @ weighted)
        return np.asarray(
            ((terms @ self._covariance) * weighted).sum(axis=1).clip(0, MOST_LEVERAGE)
        )

    def _learnt(self, priors: Floats, members: np.ndarray) -> Floats:
        """Precision = coefficients that the data determine / their sum of squares."""
        known = np.bincount(self._kinds, 1 - priors[self._kinds] * self._covariance.diagonal(), 5)
        squares = np.bincount(self._kinds, self._coefficients**2, 5)
        learnt = (known.clip(0) + 0.5) / (squares + 0.5 * LEAST_VARIANCE / members)
        return np.append(priors[0], learnt[1:])

    def _misfits(self, squares: Floats, plain: bool) -> Floats:
        """For each point, the mean square of its shell without outliers. It never falls outward."""
        starts, counts = self._edges[:-1], np.diff(self._edges)
        if not plain:
            typical = np.exp(np.add.reduceat(np.log(squares + 1e-12), starts) / counts - MEAN_LOG)
            squares = np.minimum(squares, OUTLIER * np.repeat(typical, counts))
        means = np.add.reduceat(squares, starts) / counts
        return np.repeat(np.maximum.accumulate(means.clip(LEAST_MISFIT)), counts)

    def __call__(self, z: Floats) -> Floats:
        return np.asarray(self._terms(z) @ self._coefficients)

    def uncertainty(self, z: Floats) -> float:
        """The mean variance of its values at these points, measured from their mean."""
        terms = self._terms(z)
        terms -= terms.mean(axis=0)
        return max(float(((terms @ self._covariance) * terms).sum(axis=1).mean()), 0.0)

    def overlooked(self) -> np.ndarray:
        """Whether each point lies far above it."""
        return np.asarray(self._residuals > CLIFF * self._sizes)

    def kriging(self, most: int, settings: tuple[int, int]) -> Kriging:
        """Of the residuals of so many of the nearest points."""
        parts = (self._z, self._residuals, self._sizes, self._doubts)
        z, residuals, sizes, doubts = (part[:most] for part in parts)
        return Kriging(z, residuals, sizes, doubts, settings)


def _shells(distances: Floats, dim: int) -> list[int]:
    """Where each starts among the sorted squared distances, and where the last ends."""
    count, terms = len(distances), size(dim)
    typical, plausible = np.searchsorted(distances, [1.2 * dim, 4 * dim])
    first = max(np.clip(plausible, LEAST_SURPLUS * terms, MOST_SURPLUS * terms), typical)
    edges, least = [0, min(int(first), count)], max(terms // 2, 8)
    while (start := edges[-1]) < count:
        reach = np.searchsorted(distances, SHELL_REACH * distances[start])
        end = max(start + least, min(start + start // 2, int(reach)))
        edges.append(end if end + least // 2 <= count else count)
    return edges
