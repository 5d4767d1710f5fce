"""The 25 test functions of the CEC 2005 contest on real-parameter optimisation.

>>> p = pyde.cec2005.problem(9, dim=30)
>>> p(p.optimum) == p.bias
True
"""

from pyde._base import checks, seeds
from pyde.cec2005 import _constants
from pyde.cec2005._problem import Problem

__all__ = ["Problem", "problem"]


def problem(n: int, dim: int, noise: bool = True, seed: seeds.Seed = None) -> Problem:
    """Function number `n` (1 to 25) in `dim` variables (2 to 1,000).

    The organisers defined D = 2, 10, 30 and 50; other dimensions have `official` false.
    `noise=False` switches off the noise of f4, f17, f24 and f25, and `seed` fixes it for direct
    calls. In `pyde.optimize` the run's seed fixes it.
    """
    return Problem(
        checks.integer("the function number n", n, 1, 25),
        checks.integer("dim", dim, 2, _constants.MAX_DIM),
        checks.flag("noise", noise),
        seeds.key(seeds.resolve(seed))[-1],
    )
