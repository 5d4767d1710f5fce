"""The shift vectors and matrices: the organisers' where they reach, and our own beyond."""

from functools import lru_cache

from pyde._base.types import Floats
from pyde.cec2005._official import official

OFFICIAL_DIMS = (2, 10, 30, 50)
MAX_DIM = 1000
_OFFICIAL_LENGTH = 100


@lru_cache(maxsize=4)  # a composition's matrices take 80 MB at D = 1,000
def _generated(key: str, dim: int) -> Floats:
    from pyde.cec2005._unofficial import generate

    return generate(key, dim)


def _long_enough(key: str, dim: int) -> Floats:
    return official(key) if dim <= _OFFICIAL_LENGTH else _generated(key, dim)


def shift(number: int, dim: int) -> Floats:
    """A copy of a function's shift, or of a composition's ten."""
    return _long_enough(f"f{number}_shift", dim)[..., :dim].copy()


def block(key: str, dim: int) -> Floats:
    return _long_enough(key, dim)[:dim, :dim]


def matrix(number: int, dim: int) -> Floats:
    """A function's matrix, or a composition's ten."""
    key = f"f{number}_matrix"
    return official(f"{key}{dim}") if dim in OFFICIAL_DIMS else _generated(key, dim)
