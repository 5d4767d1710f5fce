"""How large the noise is, from the points that were evaluated twice."""

import numpy as np
from numpy.typing import ArrayLike

from pyde._base.types import Floats

FREEDOM = 4  # of the Student's t that is fitted, so that one wild pair does not set the level
NORMAL_SCALE = 0.87  # the scale of that t, for normal noise of standard deviation 1
NORMAL_MEDIAN = 0.6745  # the median size of such noise
RISES = 3.0 ** np.arange(6)  # that are tried, in multiples of the noise at the lowest pairs
LOWEST = 5  # so many pairs
MOST_TIES = 0.25  # with a larger share of equal pairs, the values are counts or the like
ROUNDING = 1e-12  # of the values, where no pair differs
TINY = 1e-300


class NoiseLevel:
    """At a value y it is  least * (1 + (y - lowest) / rise).

    That covers additive noise, with no finite rise, and multiplicative noise.
    """

    def __init__(self, members: Floats, values: Floats) -> None:
        keys = (members * np.sqrt(2 + np.arange(members.shape[1]))).sum(axis=1)
        order = np.argsort(keys, kind="stable")
        twice = np.flatnonzero((members[order[1:]] == members[order[:-1]]).all(axis=1))
        first, second = values[order[twice]], values[order[twice + 1]]
        sizes = np.abs(first - second) / np.sqrt(2)
        self.lowest, self.rise = 0.0, np.inf
        self.least = ROUNDING * np.abs(values).min() + TINY
        # Then a rare value is no outlier, but all that there is to learn from.
        self.discrete = bool(sizes.any() and (sizes == 0).mean() > MOST_TIES)
        if self.discrete:
            self.least = sizes.max() * np.sqrt(np.mean((sizes / sizes.max()) ** 2))
        elif sizes.any():
            self.lowest = np.maximum(first, second).min()
            self._fit(np.maximum(first / 2 + second / 2 - self.lowest, 0.0), sizes)

    def _fit(self, heights: Floats, sizes: Floats) -> None:
        """By maximum likelihood, with a row for each rise."""
        rises = np.append(np.median(sizes[np.argsort(heights)[:LOWEST]]) * RISES + TINY, np.inf)
        shapes = 1 + heights / rises[:, None]
        scales = np.median(sizes / shapes, axis=1, keepdims=True) / NORMAL_MEDIAN + TINY
        for _ in range(2):  # steps of expectation maximisation
            squares = (sizes / shapes / scales) ** 2
            weighted = (FREEDOM + 1) * squares / (FREEDOM + squares)
            scales = scales * np.sqrt(weighted.mean(axis=1, keepdims=True)) + TINY
        squares = (sizes / shapes / scales) ** 2
        costs = np.log(scales * shapes) + (FREEDOM + 1) / 2 * np.log1p(squares / FREEDOM)
        best = costs.sum(axis=1).argmin()
        self.least, self.rise = scales[best, 0] / NORMAL_SCALE, rises[best]

    def __call__(self, values: ArrayLike) -> Floats:
        """The standard deviation of draws at these values."""
        heights = np.maximum(np.asarray(values) - self.lowest, 0.0)
        return np.asarray(self.least * (1 + heights / self.rise))
