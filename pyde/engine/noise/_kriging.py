"""Kriging of what a regression has missed: a Gaussian process with a Gaussian kernel."""

import numpy as np

from pyde._base.types import Floats

# The squared length scale is D * 2**a, and the signal's variance 3**b times the white noise's.
LENGTHS, SIGNALS = (-3, 2), (-2, 6)  # the ranges of a and b
EVIDENCE = 3.0  # twice the log-likelihood by which it must beat white noise to be used


class Kriging:
    """`sizes` are the residuals' expected sizes, and `doubts` raise the variance of outliers.

    Its settings take one step up the likelihood from `settings`, which suited the last such fit.
    """

    def __init__(
        self, z: Floats, residuals: Floats, sizes: Floats, doubts: Floats, settings: tuple[int, int]
    ) -> None:
        from scipy.linalg.lapack import dpotrf, dtrtrs

        self.z, self.sizes, self.settings = z, sizes, settings
        self.explained = 0.0  # the share of the residuals' variance; 0 if they look like noise
        (count, dim), scaled, distances = z.shape, residuals / sizes, squared_distances(z, z)
        white = count * np.log(np.mean(scaled**2 / doubts) + 1e-100) + np.log(doubts).sum()
        lowest, (a, b) = np.inf, settings
        for length, signal in ((a, b), (a + 1, b), (a - 1, b), (a, b + 1), (a, b - 1)):
            if not (LENGTHS[0] <= length <= LENGTHS[1] and SIGNALS[0] <= signal <= SIGNALS[1]):
                continue
            decay = -0.5 / (dim * 2.0**length)
            root, failed = dpotrf(
                3.0**signal * np.exp(decay * distances) + np.diag(doubts), lower=1
            )
            whitened = dtrtrs(root, scaled, lower=1)[0]
            variance = whitened @ whitened / count
            cost = count * np.log(variance + 1e-100) + 2 * np.log(root.diagonal()).sum()
            if not failed and cost < lowest:
                lowest, self.settings, self._decay = cost, (length, signal), decay
                self._weights = 3.0**signal * dtrtrs(root, whitened, lower=1, trans=1)[0]
                self.explained = max(1 - variance, 0.01) if white - cost > EVIDENCE else 0.0

    def __call__(self, z: Floats) -> Floats:
        if self.explained == 0:
            return np.zeros(len(z))
        kernel = np.exp(self._decay * squared_distances(z, self.z))
        sizes = kernel @ self.sizes / (kernel.sum(axis=1) + 1e-100)
        return np.asarray(sizes * (kernel @ self._weights))


def squared_distances(a: Floats, b: Floats) -> Floats:
    return np.asarray(
        np.maximum((a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T, 0)
    )
