"""Compares optimisers on a benchmark suite or on your own problems, and beside published results.

>>> solvers = {"DE": {}, "small F": {"F": 0.5}}
>>> study = pyde.study.run(solvers, functions=[1, 9], dims=[2], runs=5, workers=1)
>>> len(study.runs), len(study.success)
(20, 4)
"""

# Worker processes import this package, so pandas, SciPy and Matplotlib load on first use.
from pyde.study._problems.problem import Problem
from pyde.study._records import StudyError
from pyde.study._study import Study, load, run

__all__ = ["Problem", "Study", "StudyError", "load", "run"]
