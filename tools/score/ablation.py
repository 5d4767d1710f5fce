"""`auto` with each part left out in turn, on the sets that the part is meant for."""

import functools
from unittest import mock

from pyde._run import methods
from tools.bench.page import table
from tools.score import contest, other_suites
from tools.score.runs import repeat, tally
from tools.score.solvers import score

SOLVABLE = (1, 2, 3, 4, 5, 6, 7, 9, 10, 11, 12, 15)
FITS, SMALL, INTEGERS = ("Curve fits", 100), ("BBOB, D = 10", 100), ("Mixed integers", 100)
CEC2005, CEC2017 = ("CEC 2005, D = 30", 10_000), ("CEC 2017, D = 10", 10_000)
TRIED_ON = {
    "slide": [SMALL, FITS],
    "restart": [("BBOB, D = 3", 1000), ("Curve fits", 1000)],
    "hop": [("Curve fits", 1000), ("Mixed integers", 1000)],
    "restart and hop": [FITS, ("Curve fits, residuals", 100), ("CEC 2006", 100)],
    "surrogate": [SMALL, INTEGERS],
    "fit": [("Curve fits, residuals", 100)],
    "sqp": [("CEC 2006", 100)],
    "scale": [FITS],
    "step": [INTEGERS, ("Mixed integers", 1000)],
    "memory": [INTEGERS, ("Mixed integers", 1000)],
    "ranks": [("BBOB, D = 10", 1000), CEC2005],
    "probe": [("BBOB, D = 10", 1000)],
    "comb": [CEC2005],
    "breed": [("Trajectories", 10_000)],
    "wide": [CEC2005],
    "evolve": [CEC2005, CEC2017],
}


def without(part: str, run: object, *arguments: object) -> float:
    with mock.patch.object(methods, "Auto", functools.partial(methods.Auto, without=[part])):
        return run("auto", *arguments)


@functools.cache
def errors_2017(part: str) -> dict[object, object]:
    run = functools.partial(without, part, other_suites.final, 2017, 10, 10_000)
    return repeat(run, [(n,) for n in other_suites.CEC2017], 8)


@functools.cache
def measure(part: str, name: str, budget: int) -> str:
    if (name, budget) == CEC2005:
        run = functools.partial(without, part, contest.succeeds, 30)
        return str(sum(each.sum() for each in repeat(run, [(n,) for n in SOLVABLE], 25).values()))
    if (name, budget) == CEC2017:
        pairs = zip(errors_2017(part).values(), errors_2017("").values(), strict=True)
        return tally(pairs) if part else ""
    solver = "auto, residuals" if name.endswith("residuals") else "auto"
    return f"{score(solver, name.removesuffix(', residuals'), (budget,), part)[0]:.1f}"


def report() -> str:
    rows = [
        [part, f"{name}, {budget:,}·D", measure("", name, budget), measure(part, name, budget)]
        for part, settings in TRIED_ON.items()
        for name, budget in settings
    ]
    return table(["Part", "Set", "With it", "Without it"], rows)
