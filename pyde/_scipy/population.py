"""The first population: `popsize`, `init` and `x0`."""

import inspect
import math
from typing import Any

import numpy as np

from pyde._base import checks
from pyde._base.types import Floats
from pyde._problem.ranges import Ranges
from pyde._run.methods import MAX_COORDINATES, MAX_POP_SIZE
from pyde._scipy.arguments import read_number

_FEWEST = 5


def first_population(init: Any, popsize: Any, ranges: Ranges, seed: int) -> Floats:
    low, high = ranges.bounds.T
    if not isinstance(init, str):
        points = checks.real_array("init", init)
        if points.shape[1:] != low.shape or len(points) < _FEWEST:
            raise ValueError(
                "The population supplied needs to have shape (S, len(x)), where S > 4."
            )
        if np.isnan(points).any():
            raise ValueError(f"init has NaN in row {np.argwhere(np.isnan(points))[0, 0]}")
        return np.clip(points, low, high)

    # SciPy counts an integer variable as free even when it can take only one value.
    free = max(1, int(np.count_nonzero((low < high) | ranges.integer)))
    size = max(_FEWEST, read_number("popsize", popsize) * free)
    if size > MAX_POP_SIZE or size * len(low) > MAX_COORDINATES:
        raise ValueError(
            f"popsize={popsize!r} makes {size:,.0f} members of {len(low):,} variables, but the "
            f"limits are {MAX_POP_SIZE:,} members and {MAX_COORDINATES:,} for their product: "
            "lower popsize, or give the members as init"
        )
    unit = _design(init, math.ceil(size), len(low), np.random.default_rng(seed))
    # An integer owns the half unit on each side of it, so the end values are as likely as others.
    margin = 0.5 * ranges.integer
    members: Floats = low - margin + unit * (high - low + 2 * margin)
    np.minimum(members, high + margin, out=members)
    return members


def _design(name: str, size: int, dim: int, rng: np.random.Generator) -> Floats:
    """Points in the unit cube."""
    if name == "random":
        return rng.random((size, dim))
    if name == "latinhypercube":
        # The default is drawn here, since importing scipy.stats takes longer than most runs.
        strata = rng.permuted(np.tile(np.arange(size), (dim, 1)), axis=1).T
        return np.asarray((strata + rng.random((size, dim))) / size)
    if name not in ("sobol", "halton"):
        raise ValueError(
            "The population initialization method must be one of 'latinhypercube' or 'random', "
            "or an array of shape (S, N) where N is the number of parameters and S>5"
        )
    from scipy.stats import qmc

    sampler: Any = qmc.Halton
    if name == "sobol":
        sampler, size = qmc.Sobol, 1 << (size - 1).bit_length()
    keyword = "rng" if "rng" in inspect.signature(sampler).parameters else "seed"  # before 1.15
    return np.asarray(sampler(dim, **{keyword: rng}).random(size))


def read_x0(x0: Any, pairs: Floats, ranges: Ranges) -> Floats:
    """`pairs` are the bounds as given, before an integer's were narrowed to whole numbers."""
    point = checks.real_array("x0", x0).ravel()
    if len(point) not in (1, len(pairs)):
        raise ValueError(f"x0 must have shape ({len(pairs)},), not {np.shape(x0)}")
    if not ((pairs[:, 0] <= point) & (point <= pairs[:, 1])).all():
        raise ValueError("Some entries in x0 lay outside the specified bounds")
    inside: Floats = np.clip(point, ranges.bounds[:, 0], ranges.bounds[:, 1])
    return inside
