"""Runs every function and method on a CPU with no AVX, where one such instruction is fatal."""

import math

import pyde
from pyde._run.methods import METHODS
from pyde.engine._cpu import available_paths

assert available_paths() == ("baseline",), f"this CPU runs {available_paths()}"
for number in range(1, 26):
    problem = pyde.cec2005.problem(number, 10, seed=1)
    assert math.isclose(problem(problem.optimum), problem.bias, abs_tol=1e-8), number
    assert problem.bias < pyde.optimize(problem, max_evals=90, seed=1).fun < math.inf, number
for method in METHODS:
    result = pyde.optimize(lambda x: x @ x, [(-5, 5)] * 2, method=method, target=1e-8, seed=1)
    assert result.success, result
print(f"With no AVX, 25 functions and {len(METHODS)} methods ran on the baseline path.")
