"""The rules that all runs share: how a budget is given, where errors are kept, and the seeds."""

import hashlib
import math
import re
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyde._base import checks
from pyde.study._records import Case

LARGEST_BUDGET = 10**12
# Shares of a budget. Solvers stop a little short of it, or finish the generation that passes it.
NEARLY_ALL, OVERSPENT = 0.9, 1.1
# The evaluation that first reaches each of these errors is kept exactly.
DECADES = tuple(float(f"1e{k}") for k in range(2, -9, -1))
_FOR_EACH_VARIABLE = re.compile(r"(.+?) ?[*x\u00b7\u00d7]? ?(?:d|dim)", re.IGNORECASE)
_COUNT = re.compile(r"\d{1,3}(,\d{3}){1,4}|\d{1,13}(\.\d{0,20})?(e\+?\d{1,3})?", re.IGNORECASE)


class Budget(NamedTuple):
    evals: int
    for_each_variable: bool = False

    def at(self, dim: int) -> int:
        return self.evals * dim if self.for_each_variable else self.evals


def read_budget(given: Any) -> Budget | None:
    """A count, or text such as "20000" or "1000*D"."""
    if given is None:
        return None
    scaled = None
    if isinstance(given, str):
        scaled = _FOR_EACH_VARIABLE.fullmatch(given.strip())
        count = scaled[1] if scaled else given.strip()
        if not _COUNT.fullmatch(count):
            raise ValueError(
                f"budget must be a number of evaluations, such as 2000 or '1000*D', not {given!r}"
            )
        number = float(count.replace(",", ""))
        given = int(number) if number.is_integer() else number
    return Budget(checks.integer("budget", given, 1, LARGEST_BUDGET), scaled is not None)


def grid(case: Case) -> NDArray[np.int64]:
    """The counts at which a run's best error is kept: dense on linear and on log axes."""
    return _grid(case.checkpoints)


@cache
def _grid(checkpoints: tuple[int, ...]) -> NDArray[np.int64]:
    last = checkpoints[-1]
    tenths_of_decades = (round(10 ** (k / 10)) for k in range(int(10 * math.log10(last))))
    hundredths = (k * last // 100 or 1 for k in range(1, 100))
    return np.array(sorted({*tenths_of_decades, *hundredths, *checkpoints}), np.int64)


def run_seed(seed: int, dim: int, run: int) -> int:
    """The same for every function and solver, so that they share their initial populations.

    It lies in [1, 2^31), since other libraries want a C int, and pycma reads 0 as "unseeded".
    """
    digest = hashlib.blake2b(f"{seed} {dim} {run}".encode(), digest_size=8).digest()
    return 1 + int.from_bytes(digest) % (2**31 - 1)
