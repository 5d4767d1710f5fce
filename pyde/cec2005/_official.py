"""The organisers' shift vectors and matrices."""

from functools import cache
from importlib.resources import files

import numpy as np

from pyde._base.types import Floats


@cache
def official(key: str) -> Floats:
    with (files(__package__) / "constants.npz").open("rb") as file, np.load(file) as arrays:
        array: Floats = arrays[key]
    return array
