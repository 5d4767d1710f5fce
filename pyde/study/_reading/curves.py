"""Reduces a run's recorded errors to the trace that a study keeps."""

import numpy as np
from numpy.typing import NDArray

from pyde._base.types import Floats
from pyde.study._protocol import DECADES


def trace(counts: Floats, errors: Floats, kept: NDArray[np.int64]) -> Floats:
    """`errors` must not rise. The trace is right at the counts `kept`, and at each power of ten."""
    at_kept = np.searchsorted(counts, kept, side="right") - 1
    at_decades = np.searchsorted(-errors, np.negative(DECADES))
    rows = np.union1d(at_kept[at_kept >= 0], at_decades[at_decades < len(errors)])
    fell = errors[rows] < np.concatenate([[np.inf], errors[rows]])[: len(rows)]
    return np.column_stack([counts[rows], errors[rows]])[fell]
