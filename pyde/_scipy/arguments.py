"""Reads SciPy's settings. Where SciPy refuses one, the error has its type and its words."""

import math
import numbers
import reprlib
import warnings
from typing import Any

import numpy as np

from pyde._base import checks
from pyde._base.types import Floats
from pyde._problem.ranges import REACH, Ranges, read_ranges
from pyde.engine.de._classic import STRATEGIES


def warn(message: str) -> None:
    """For functions that `differential_evolution` calls; the warning names its caller's line."""
    warnings.warn(message, UserWarning, stacklevel=5)


def read_bounds(bounds: Any, *, any_order: bool) -> Floats:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    try:
        pairs = np.array(list(bounds), dtype=np.float64)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not np.isfinite(pairs).all():
        raise ValueError(
            "bounds should be a sequence containing finite real valued (min, max) pairs for "
            "each value in x"
        )
    if (np.abs(pairs) > REACH).any():
        j = np.argwhere(np.abs(pairs) > REACH)[0, 0]
        raise ValueError(f"bounds for variable {j} must lie within +-{REACH:g}, not {pairs[j]}")
    return np.sort(pairs, axis=1) if any_order else pairs


def read_space(pairs: Floats, integrality: Any) -> Ranges:
    if integrality is None or not np.any(integrality):
        return read_ranges(pairs, None, None)
    flags = np.asarray(integrality, dtype=bool)
    if flags.shape in ((), (1,), (len(pairs),)):
        empty = (np.ceil(pairs[:, 0]) > np.floor(pairs[:, 1])) & (pairs[:, 0] <= pairs[:, 1])
        if (flags & empty).any():
            raise ValueError(
                "One of the integrality constraints does not have any possible integer values "
                "between the lower/upper bounds."
            )
    return read_ranges(pairs, None, flags)


def read_strategy(strategy: Any) -> str:
    if not (isinstance(strategy, str) and strategy in STRATEGIES):
        raise ValueError("Please select a valid mutation strategy")
    return str(strategy)


def read_mutation(mutation: Any) -> tuple[float, float]:
    factors = checks.real_array("mutation", mutation).ravel()
    if len(factors) not in (1, 2) or not ((factors >= 0) & (factors < 2)).all():
        raise ValueError(
            "The mutation constant must be a float in U[0, 2), or specified as a tuple(min, max) "
            "where min < max and min, max are in U[0, 2)."
        )
    return float(factors.min()), float(factors.max())


def read_number(name: str, value: Any) -> float:
    """Any one real number but NaN. SciPy sets no limits on these."""
    array = checks.real_array(name, value)
    if array.size != 1 or math.isnan(array.item()):
        raise ValueError(f"{name} must be a number, not {reprlib.repr(value)}")
    return float(array.item())


def read_maxiter(maxiter: Any) -> int:
    if maxiter is None:
        return 1000
    if isinstance(maxiter, numbers.Integral):
        return max(int(maxiter), 0)
    return checks.integer("maxiter", maxiter, 0)


def read_evaluation(updating: Any, workers: Any, vectorized: Any) -> tuple[bool, Any, bool]:
    """(immediate, workers, vectorized), after the overrides that SciPy documents."""
    immediate = checks.choice("updating", updating, ("immediate", "deferred")) == "immediate"
    if not (callable(workers) or hasattr(workers, "map")):
        workers = int(workers)
        if workers < 1 and workers != -1:
            raise RuntimeError(
                "Number of workers specified must be -1, an int >= 1, or an object with a 'map' "
                "method"
            )
    parallel = workers != 1
    if immediate and (parallel or vectorized):
        warn(
            f"differential_evolution: the '{'workers' if parallel else 'vectorized'}' keyword has "
            "overridden updating='immediate' to updating='deferred'"
        )
        immediate = False
    if parallel and vectorized:
        warn("differential_evolution: the 'workers' keyword overrides the 'vectorized' keyword")
    return immediate, workers, bool(vectorized) and not parallel
