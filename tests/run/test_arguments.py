"""A wrong argument is refused before any evaluation, by name and with what is allowed."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import pyde
from pyde._run.methods import METHODS
from tests.support import BOX, Recorder

NAN, INF = np.nan, np.inf

SEARCH = [
    ({"bounds": None}, "give bounds"),
    ({"bounds": []}, r"bounds must be .* shape \(D, 2\), not shape \(0,\)"),
    ({"bounds": (0, 1)}, r"bounds must be .* not shape \(2,\)"),
    ({"bounds": [[0] * 3, [1] * 3]}, r"bounds must be .* not shape \(2, 3\)"),
    ({"bounds": [(0, 1), (0,)]}, "bounds must have rows of equal length"),
    ({"bounds": [("0", "1")]}, "bounds must hold real numbers"),
    ({"bounds": [(0, 1j)]}, "bounds must hold real numbers"),
    ({"bounds": [(0, 1), (NAN, 1)]}, r"variable 1 are \(nan, 1.0\)"),
    ({"bounds": [(0, 1), (2, 1)]}, r"variable 1 are \(2.0, 1.0\).* low <= high"),
    ({"bounds": [(0, 1), (0, INF)]}, r"variable 1 .* give init_bounds"),
    ({"bounds": [(0, 1), (None, 0)]}, r"variable 1 .* give init_bounds"),
    ({"bounds": [(0, 1), (0, 10**400)]}, r"variable 1 .* give init_bounds"),
    ({"bounds": [(0, 1), (INF, INF)]}, "variable 1"),
    ({"bounds": [(0, 1), (-1.7e308, 1.7e308)]}, r"variable 1 .* within \+-1e\+300"),
    ({"bounds": np.broadcast_to([0.0, 1.0], (100_001, 2))}, "more than 100,000 variables"),
    ({"init_bounds": [(0, 1)]}, "bounds has 5 variables and init_bounds 1"),
    ({"init_bounds": [(0, 1)] * 4 + [(0, 6)]}, "init_bounds for variable 4 .* within"),
    ({"init_bounds": [(0, 1)] * 4 + [(1, 1)]}, "init_bounds for variable 4 .* never move"),
    ({"bounds": [(0, 1), (0.2, 0.8)], "integrality": True}, "variable 1 .* no integer"),
    ({"bounds": [(0, 1e18)], "integrality": True}, r"variable 0 .* within \+-2\^51"),
    ({"integrality": [True, False]}, "integrality must be .* each of the 5"),
    ({"integrality": [0, 1, 2, 3, 4]}, "integrality must be True or False"),
    ({"x0": [0, 0]}, r"x0 must have shape \(5,\) or \(n, 5\), not \(2,\)"),
    ({"x0": [0, 0, 6, 0, 0]}, r"x0 has 6.0 for variable 2, outside its bounds \(-5.0, 5.0\)"),
    ({"x0": [0, NAN, 0, 0, 0]}, "x0 has nan for variable 1"),
    ({"x0": [0, 0.5, 0, 0, 0], "integrality": True}, "variable 1, which must be an integer"),
    ({"x0": np.zeros((6, 5)), "pop_size": 5}, "x0 has 6 rows, more than pop_size=5"),
    ({"pop_size": 3}, "pop_size must be an integer from 4 to 1,000,000, not 3"),
    ({"pop_size": 5, "strategy": "rand2bin"}, "pop_size .* from 6 .* not 5"),
    ({"pop_size": 10.5}, "pop_size .* not 10.5"),
    ({"pop_size": 10**12}, "pop_size .* to 1,000,000"),
    ({"pop_size": 10**6, "bounds": [(0, 1)] * 101}, "at most 100,000,000"),
    ({"F": NAN}, r"F must be a number in \(0, 2\], not nan"),
    ({"F": 0}, r"F must be .* not 0"),
    ({"F": "0.5"}, r"F must be .* not '0.5'"),
    ({"F": (0.9, 0.5)}, r"F must be .* low <= high, not \(0.9, 0.5\)"),
    ({"F": (0.5, NAN)}, "F must be .* not nan"),
    ({"Cr": NAN}, r"Cr must be a number in \[0, 1\], not nan"),
    ({"Cr": 1.5}, r"Cr must be a number in \[0, 1\], not 1.5"),
    ({"method": "clasic"}, "method must be one of 'classic'.* not 'clasic'.* mean 'classic'"),
    ({"method": None}, "method must be one of"),
    ({"strategy": "best1"}, "strategy must be one of .*'best1bin'.* not 'best1'"),
    *(
        ({"method": method, name: value}, f"{name}=.* does not apply to method='{method}'")
        for method in METHODS[1:]
        for name, value in [("F", 0.5), ("Cr", 0.5), ("strategy", "rand1bin")]
    ),
    ({"max_evals": 0}, "max_evals must be an integer of at least 1, not 0"),
    ({"max_evals": INF}, "max_evals .* not inf"),
    ({"max_evals": NAN}, "max_evals .* not nan"),
    ({"max_evals": True}, "max_evals .* not True"),
    ({"target": NAN}, "target must be a number .* not nan"),
    ({"max_time": -1}, r"max_time must be a number in \[0, inf\], not -1"),
    ({"xtol": NAN}, "xtol .* not nan"),
    ({"equality_tol": -1}, "equality_tol .* not -1"),
    ({"seed": -1}, "seed must be an integer of at least 0, not -1"),
    ({"seed": 1.5}, "seed must be .* Generator .* not 1.5"),
    ({"constraints": {"type": "eq"}}, r"constraints\[0\] must be a LinearConstraint"),
    ({"constraints": [Bounds(0, 1), len]}, r"constraints\[1\] must be a LinearConstraint"),
    ({"constraints": LinearConstraint([1, 1], 0, 1)}, r"A must have 5 columns, not shape \(1, 2\)"),
    ({"constraints": LinearConstraint([NAN] * 5, 0, 1)}, "A must hold finite numbers"),
    ({"constraints": NonlinearConstraint(len, 1, 0)}, "lb <= ub"),
    ({"constraints": NonlinearConstraint(len, NAN, 0)}, "lb <= ub"),
    ({"constraints": NonlinearConstraint(None, 0, 1)}, "fun must be callable, not None"),
    ({"constraints": NonlinearConstraint(len, [0] * 2, [1] * 3)}, "2 lower limits and 3 upper"),
    ({"constraints": Bounds([0] * 2, [1] * 2)}, "gives 5 values where 2 are expected"),
]

RUN = [
    ({"func": 3}, "func must be callable, not 3"),
    ({"func": pyde.cec2005.problem(1, 2)}, "bounds have 5 variables, but .* has 2"),
    ({"func": pyde.cec2005.problem(1, 2), "bounds": None, "args": (1,)}, "takes no args"),
    ({"vectorized": "no"}, "vectorized must be True or False, not 'no'"),
    ({"progress": "no"}, "progress must be True or False"),
    ({"callback": 3}, "callback must be callable or None, not 3"),
    ({"checkpoint": True}, "checkpoint must be a path or None, not True"),
    *(
        ({"workers": workers}, "workers must be a count .* -1 for all cores, or .*Executor")
        for workers in (0, -2, 1.5, True, None, map, 10**6)
    ),
]


@pytest.mark.parametrize(
    ("options", "message"),
    SEARCH + RUN,
    ids=lambda value: "-".join(value) if isinstance(value, dict) else "",
)
def test_optimize(options, message, tmp_path):
    func = Recorder()
    with pytest.raises((TypeError, ValueError), match=message):
        pyde.optimize(**{"func": func, "bounds": BOX, "checkpoint": tmp_path / "run", **options})
    assert not func.points
    assert not list(tmp_path.iterdir())


def test_optimizer():
    for options, message in SEARCH:
        with pytest.raises((TypeError, ValueError), match=message):
            pyde.Optimizer(**{"bounds": BOX, **options})


def test_any_numeric_type_will_do():
    result = pyde.optimize(
        Recorder(),
        BOX,
        pop_size=np.int8(10),
        F=np.array([0.5, 1.0]),
        Cr=np.float32(0.5),
        max_evals=1e2,
        max_time=10**400,
        seed=np.uint64(2**63),
        workers=np.int64(1),
    )
    assert (result.nfev, len(result.population), result.seed) == (100, 10, 2**63)
