"""Chooses the scale of an axis of values."""

from typing import TYPE_CHECKING

import numpy as np

from pyde._base.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def scale_values(ax: "Axes", values: Floats) -> None:
    """Logarithmic if none is negative and they span over two decades."""
    finite = values[np.isfinite(values)]
    positive = finite[finite > 0]
    if len(positive) > 0 and finite.min() >= 0 and positive.max() / 100 > positive.min():
        ax.set_yscale("log")
