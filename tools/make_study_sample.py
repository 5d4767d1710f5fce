"""Writes the sample store of the current format, which every later release must open.

Run it once for each new format: python -m tools.make_study_sample
"""

from pathlib import Path
from typing import Any

import pyde
from pyde.study._storage.journal import FORMAT


def probe(problem: Any, max_evals: int, seed: int) -> None:
    """Succeeds on f1, never scores on f5, and fails on f9."""
    if problem.number == 9:
        raise ValueError("mine")
    problem([problem.optimum + 1] * 1000)
    if problem.number == 1:
        problem(problem.optimum)


if __name__ == "__main__":
    out = Path(__file__).parents[1] / "tests" / "data" / "studies" / f"format-{FORMAT}"
    if out.exists():
        raise SystemExit(f"{out} exists, and a sample never changes")
    solvers = {"DE": {"F": 0.5}, "probe": probe}
    pyde.study.run(solvers, functions=[1, 5, 9], dims=[2], runs=2, workers=1, out=out)
    (out / "journal.lock").unlink()
