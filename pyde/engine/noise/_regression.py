"""Response surfaces: polynomials that are fitted to noisy values by least squares."""

import functools
from collections.abc import Iterator

import numpy as np

from pyde._base.types import Floats

SURPLUS = 4  # points for each coefficient in the narrowest window; with fewer, misfit is not seen
LEAST_SURPLUS = 2  # where there are no more points
MISFIT = 1.1  # how far a wider window's variance may exceed a narrower one's, beyond chance
MOST_FITTED = 40_000_000  # points times squared coefficients, for a fit of under a second
RIDGE = 1e-7  # keeps the fit solvable when the points lie on a plane


@functools.cache
def pairs(dim: int) -> tuple[np.ndarray, np.ndarray]:
    """The indices of the quadratic terms, the squares first."""
    first, second = np.triu_indices(dim, 1)
    return np.concatenate([np.arange(dim), first]), np.concatenate([np.arange(dim), second])


def sizes(dim: int, count: int) -> list[int]:
    """Those of a linear, a separable and a full quadratic that so many points can determine."""
    every = (1 + dim, 1 + 2 * dim, (dim + 1) * (dim + 2) // 2)
    return [s for s in every if LEAST_SURPLUS * s <= count and SURPLUS * s**3 <= MOST_FITTED]


class Surfaces:
    """One for each column of `responses`. The members come nearest first, and `sizes` has some.

    Each is fitted to a window of the nearest members. A wider window is more exact for as long as
    the surface misses its points by no more than the noise, so each response takes the widest such.
    """

    def __init__(self, members: Floats, responses: Floats, unit: Floats) -> None:
        self.centre, self.unit = members[0], unit
        dim, width = len(unit), responses.shape[1]
        self._sizes = sizes(dim, len(members))
        size = self._sizes[-1]
        self._first, self._second = (part[: size - 1 - dim] for part in pairs(dim))
        self._coefficients = np.zeros((size, width))
        self.noise = np.full(width, np.nan)  # the residuals' standard deviation
        self.windows = np.zeros(width, int)  # how many members each is fitted to
        self._roots: list[Floats] = [np.zeros((size, 1))] * width  # of the coefficients' covariance
        allowed = np.full(width, np.inf)
        for count in self._counts(len(members), size):
            self._fit(members[:count], responses[:count], allowed)
            if not (self.windows == count).any():
                break

    @staticmethod
    def _counts(available: int, size: int) -> Iterator[int]:
        count, most = SURPLUS * size, min(available, MOST_FITTED // size**2)
        while count < most:
            yield count
            count *= 2
        yield most

    def _fit(self, members: Floats, responses: Floats, allowed: Floats) -> None:
        """Takes this window where its variance is below `allowed`, which it then updates."""
        count, terms, level = len(members), self._terms(members), responses.mean(axis=0)
        size, lengths = terms.shape[1], np.linalg.norm(terms, axis=0) + 1e-100
        q, r = np.linalg.qr(np.vstack([terms / lengths, RIDGE * np.eye(size)]))
        # R is triangular, so the fits with fewer terms are its leading parts.
        root, parts = np.linalg.inv(r) / lengths[:, None], q[:count].T @ (responses - level)
        unexplained = ((responses - level - q[:count] @ parts) ** 2).sum(axis=0)
        squares = np.array([unexplained + (parts[s:] ** 2).sum(axis=0) for s in self._sizes])
        # Schwarz's criterion chooses the terms.
        costs = count * np.log(squares + 1e-300) + np.log(count) * np.array(self._sizes)[:, None]
        for k, choice in enumerate(costs.argmin(axis=0)):
            used = self._sizes[choice]
            variance = squares[choice, k] / (count - used)
            if not variance <= allowed[k]:
                allowed[k] = -1.0
                continue
            allowed[k] = min(allowed[k], variance * (MISFIT + 3 * np.sqrt(2 / (count - used))))
            self.noise[k], self.windows[k] = np.sqrt(variance), count
            self._roots[k] = root[:, :used]
            self._coefficients[:, k] = root[:, :used] @ parts[:used, k]
            self._coefficients[0, k] += level[k]

    def _terms(self, members: Floats) -> Floats:
        z = (members - self.centre) / self.unit
        return np.hstack([np.ones((len(z), 1)), z, z[:, self._first] * z[:, self._second]])

    def __call__(self, member: Floats) -> Floats:
        return np.asarray(self._terms(member[None])[0] @ self._coefficients)

    def errors(self, member: Floats) -> Floats:
        """The standard errors of those values."""
        terms = self._terms(member[None])[0]
        return np.asarray(self.noise * [np.linalg.norm(terms @ root) for root in self._roots])

    def jacobian(self, member: Floats) -> Floats:
        dim, z = len(member), (member - self.centre) / self.unit
        slopes, bends = self._coefficients[1 : 1 + dim].copy(), self._coefficients[1 + dim :]
        np.add.at(slopes, self._first, bends * z[self._second, None])
        np.add.at(slopes, self._second, bends * z[self._first, None])
        return np.asarray(slopes.T / self.unit)
