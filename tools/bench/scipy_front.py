"""`pyde.differential_evolution` against SciPy's, given the same call."""

from functools import partial
from types import ModuleType
from typing import Any

import scipy.optimize

import pyde
from tools.bench.page import table
from tools.bench.timing import figure, interleave, spread

# What is passed besides polish=False.
CALLS: list[dict[str, Any]] = [{}, {"updating": "deferred"}]


def run(module: ModuleType, options: dict[str, Any]) -> int:
    return module.differential_evolution(
        lambda x: x.dot(x), [(-5, 5)] * 10, polish=False, seed=1, **options
    ).nfev


def report() -> str:
    rows = []
    for options in CALLS:
        jobs = {"pyde": partial(run, pyde, options), "SciPy": partial(run, scipy.optimize, options)}
        ns = interleave(jobs, rounds=3, seconds=0.2)
        gain = ns["SciPy"] / ns["pyde"]
        label = ", ".join(f"`{name}={value!r}`" for name, value in options.items()) or "Defaults"
        rows.append([label, *map(figure, ns.values()), spread(gain)])
    return table(["Options", "pyde, ns", "SciPy, ns", "Speed-up"], rows)
