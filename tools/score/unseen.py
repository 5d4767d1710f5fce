"""Families of problems, and kinds of imprecision, on which no setting of `auto` may be chosen."""

import functools

import numpy as np

from tools.score import hock_schittkowski, odes, twins
from tools.score.sets import Problem, Set


def _cec2022(precision: twins.Precision, number: int, run: int) -> Problem:
    """Its least values reach 2,700, where float32 has steps of 0.0002."""
    import minionpy

    func = minionpy.CEC2022Functions(number, 10)
    bounds, targets = np.array(func.get_bounds()), func.get_f_opt() + np.geomspace(1e4, 1e-2, 31)
    return twins.imprecise(Problem(lambda x: func([x.tolist()])[0], bounds, targets), precision)


def _constrained(precision: twins.Precision, number: int, run: int) -> Problem:
    return twins.imprecise(hock_schittkowski.problem(number, run), precision, reads=False)


_DECIMALS = functools.partial(twins.printed, "%.4f")
_CEC, _HS, _ODES = list(range(1, 13)), list(hock_schittkowski.PROBLEMS), range(len(odes.MODELS))

UNSEEN: dict[str, Set] = {
    "CEC 2022, D = 10, exact": (functools.partial(_cec2022, twins.exact), _CEC, 2),
    "CEC 2022, D = 10, float32": (functools.partial(_cec2022, twins.single), _CEC, 2),
    "Hock-Schittkowski, exact": (functools.partial(_constrained, twins.exact), _HS, 2),
    "Hock-Schittkowski, 4 decimals": (functools.partial(_constrained, _DECIMALS), _HS, 2),
    "ODE fits, exact": (functools.partial(odes.problem, odes.TIGHT), list(_ODES), 4),
    "ODE fits, tolerance 1e-4": (functools.partial(odes.problem, odes.LOOSE), list(_ODES), 4),
}
