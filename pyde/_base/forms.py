"""Reads the returns of an objective that gives residuals, or outputs beside its value."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pyde._base.types import Floats
from pyde._base.values import WrongShapeError, as_value, as_values, describe

_FAILED = np.empty(0)


class Form(NamedTuple):
    """A point's row holds its `bounded` outputs, then its residuals."""

    residuals: bool
    bounded: int

    def read(self, returned: Any) -> tuple[float, Floats]:
        """The value and the row of one point. A lone NaN marks a failure."""
        if isinstance(returned, float) and math.isnan(returned):
            return math.nan, _FAILED
        first, outputs = self._parts(returned)
        row = _numbers(outputs, "outputs").ravel()
        if len(row) != self.bounded:
            raise WrongShapeError(
                f"the objective gave {len(row)} outputs, but output_bounds has {self.bounded}"
            )
        if not self.residuals:
            return as_value(first, "the objective's value must be"), row
        r = _numbers(first, "residuals").ravel()
        return float(_squares(r[None])[0]), np.concatenate([row, r])

    def read_many(self, returned: Any, count: int) -> tuple[Floats, Floats]:
        """From a vectorised objective."""
        first, outputs = self._parts(returned)
        rows = _rows(outputs, "outputs", count) if self.bounded else np.empty((count, 0))
        if rows.shape[1] != self.bounded:
            raise WrongShapeError(
                f"the objective gave {rows.shape[1]} outputs for each point, but output_bounds has "
                f"{self.bounded}"
            )
        if not self.residuals:
            return as_values(first, count, "a vectorized objective must return"), rows
        r = _rows(first, "residuals", count)
        return _squares(r), np.hstack([rows, r])

    def _parts(self, returned: Any) -> tuple[Any, Any]:
        if not self.bounded:
            return returned, _FAILED
        if not (isinstance(returned, tuple | list) and len(returned) == 2):
            first = "residuals" if self.residuals else "value"
            raise TypeError(
                f"with output_bounds the objective must return ({first}, outputs), not "
                f"{describe(returned)}"
            )
        return returned[0], returned[1]


def _numbers(given: Any, name: str) -> Floats:
    if isinstance(given, np.ma.MaskedArray) and given.dtype.kind in "fiub":
        # A masked residual is a missing datum, but a masked output is unknown.
        given = np.ma.filled(given.astype(float), 0.0 if name == "residuals" else math.nan)
    try:
        array = np.asarray(given)
    except ValueError:  # ragged, as when some are one-element arrays
        array = np.concatenate([np.ravel(part) for part in given])
    if array.dtype.kind not in "fiub" or (array.size == 0 and name == "residuals"):
        raise TypeError(f"the objective's {name} must be real numbers, not {describe(given)}")
    return np.array(array, np.float64, order="C")


def _rows(given: Any, name: str, count: int) -> Floats:
    array = _numbers(given, name)
    if array.shape[:1] != (count,):
        raise WrongShapeError(
            f"a vectorized objective's {name} must have a row for each of the {count} points, not "
            f"shape {array.shape}"
        )
    return array.reshape(count, -1)


def _squares(r: Floats) -> Floats:
    """Summed in order, so that a point has the same bits in any batch."""
    with np.errstate(all="ignore"):
        return np.ascontiguousarray(np.cumsum(r * r, axis=1)[:, -1])


def tabulate(values: Floats, blocks: Sequence[Floats]) -> Floats:
    """Each value with its row. `blocks` holds a row for each point, or one array of them all."""
    if blocks and blocks[0].ndim == 2:
        return np.column_stack([values, blocks[0]])
    widths = {len(row) for value, row in zip(values, blocks, strict=True) if not math.isnan(value)}
    if len(widths) > 1:
        raise WrongShapeError("the objective must give as many residuals for every point")
    table = np.full((len(values), 1 + max(widths, default=0)), math.nan)
    for i in np.flatnonzero(~np.isnan(values)).tolist():
        table[i, 0], table[i, 1:] = values[i], blocks[i]
    return table
