"""Writes the sample stores of the current format, which every later release must open.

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


def bowl(x: Any, centre: float) -> float:
    return float((x - centre) @ (x - centre)) - 3


PROBLEMS = [
    pyde.study.Problem("known", bowl, [(-5, 5)] * 2, best=-3, accuracy=0.01, args=1.0),
    pyde.study.Problem("unknown", bowl, [(-5, 5)] * 3, args=2.0),
]

if __name__ == "__main__":
    out = Path(__file__).parents[1] / "tests" / "data" / "studies" / f"format-{FORMAT}"
    if out.exists():
        raise SystemExit(f"{out} exists, and a sample never changes")
    solvers = {"DE": {"F": 0.5}, "probe": probe}
    pyde.study.run(solvers, functions=[1, 5, 9], dims=[2], runs=2, workers=1, out=out)
    own = out.with_name(f"{out.name}-own")
    pyde.study.run({"DE": {"F": 0.5}}, problems=PROBLEMS, budget=600, runs=2, workers=1, out=own)
    for folder in (out, own):
        (folder / "journal.lock").unlink()
