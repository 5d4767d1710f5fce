"""What the draws say of the values around a normal distribution, in its standard coordinates."""

import numpy as np

from pyde._base.types import Floats
from pyde.engine.noise import _quadratic
from pyde.engine.noise._kriging import squared_distances
from pyde.engine.noise._level import NoiseLevel
from pyde.engine.noise._quadratic import Quadratic

LEAST_VALUES = 4  # that a model needs
PENALTY = 1000  # a value so many times higher than the next lower one is not modelled
MOST_FITTED = 20_000_000  # points times squared coefficients, unless that is under LEAST_SURPLUS
LEAST_SURPLUS = 8
# A point is barred if most of its NEIGHBOURS among the WATCHED nearest draws failed, or lie far
# above the quadratic. One such draw alone may be chance.
NEIGHBOURS, WATCHED = 3, 200


class Model:
    """`z` are the members' coordinates. The residuals of the `kriged` nearest draws are kriged.

    It raises LinAlgError if the values allow no model.
    """

    def __init__(
        self, members: Floats, z: Floats, values: Floats, kriged: int, settings: tuple[int, int]
    ) -> None:
        terms, ordinary = _quadratic.size(z.shape[1]), _ordinary(values)
        if ordinary.sum() < LEAST_VALUES:
            raise np.linalg.LinAlgError("there are too few values")
        self.noise = NoiseLevel(members[ordinary], values[ordinary])
        near = np.argsort((z * z).sum(axis=1), kind="stable")
        fitted = near[ordinary[near]][: max(MOST_FITTED // terms**2, LEAST_SURPLUS * terms)]
        self.quadratic = Quadratic(z[fitted], values[fitted], self.noise)
        self.kriging = None
        if 0 < min(_quadratic.LEAST_SURPLUS * terms, kriged) < len(fitted):
            self.kriging = self.quadratic.kriging(kriged, settings)
        bad = ~ordinary
        bad[fitted] = self.quadratic.overlooked()
        self._watched, self._bad = z[near[:WATCHED]], bad[near[:WATCHED]]

    def __call__(self, z: Floats) -> Floats:
        return self.quadratic(z) + (self.kriging(z) if self.kriging else 0.0)

    def ranked(self, z: Floats) -> Floats:
        """The points, the most promising first."""
        barred = np.zeros(len(z), bool)
        if 2 * self._bad.sum() > NEIGHBOURS:
            nearest = squared_distances(z, self._watched).argpartition(NEIGHBOURS, axis=1)
            barred = 2 * self._bad[nearest[:, :NEIGHBOURS]].sum(axis=1) > NEIGHBOURS
        return np.asarray(z[np.lexsort((self(z), barred))])


def _ordinary(values: Floats) -> np.ndarray:
    """Those that are finite, and are no penalty.

    A penalty lies above a wide gap, or is a highest value that recurs where others seldom do.
    """
    finite = np.sort(values[np.isfinite(values)])
    lower = finite[finite < finite[-1:]]
    if len(finite) - len(lower) > 2 and 2 * len(np.unique(lower)) > max(len(lower), LEAST_VALUES):
        finite = lower
    heights = (finite - finite[:1])[max(len(finite) // 10, LEAST_VALUES) :]
    gaps = (heights[:-1] > 0) & (heights[1:] > PENALTY * heights[:-1])
    ceiling = (
        finite[len(finite) - len(heights) + gaps.argmax()]
        if gaps.any()
        else finite.max(initial=-np.inf)
    )
    return np.asarray(np.isfinite(values) & (values <= ceiling))
