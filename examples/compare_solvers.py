"""Which solver suits these problems? Compares three of pyde's methods with SciPy's annealing."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import dual_annealing, rosen

import pyde
from pyde.study import Problem


def annealing(problem: Any, max_evals: int, seed: int) -> None:
    """The study counts the calls, and ends the run."""
    dual_annealing(problem, problem.bounds, maxiter=max_evals, seed=seed)


def ridges(x: np.ndarray) -> float:
    z = np.cumsum(x - 1)
    return np.sum(z**2 + 1 - np.cos(5 * z))


problems = [
    Problem("valley", rosen, [(-5, 5)] * 6, best=0),
    Problem("ridges", ridges, [(-5, 5)] * 6, best=0),
]
solvers = {"auto": {"method": "auto"}, "jSO": {"method": "jso"}, "DE": {}, "annealing": annealing}
study = pyde.study.run(solvers, problems=problems, budget=3000, runs=9, out="comparison")
print(study.friedman[["solver", "mean_rank"]])
print("The full report is", study.report("comparison", against="auto"))

figure, panels = plt.subplots(1, 2, figsize=(9, 3.2), sharey=True, layout="constrained")
for panel, (name, curves) in zip(panels, study.convergence.groupby("function"), strict=True):
    for solver, curve in curves.groupby("solver", sort=False):
        median = curve["rank13"]  # of 25
        panel.semilogy(curve["evals"], median.clip(lower=1e-8), label=solver)
    panel.set(title=name, xlabel="Evaluations")
panels[0].set_ylabel("Median error")
panels[0].legend()
figure.savefig("compare_solvers.png")
