"""Writes tests/data/cec2005-values.json: points of our own, and the suite's values at them.

Run it with PYDE_REFERENCE_DATA set. It writes nothing unless this build first matches the
organisers' values, which is what lets a clone without those trust the file.
"""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest

from pyde.cec2005 import problem

TESTS = Path(__file__).parents[1] / "tests"


def cases(number: int, dim: int) -> list[dict[str, object]]:
    """One point anywhere, and one near the optimum."""
    p, random = problem(number, dim, noise=False), np.random.default_rng([2005, number, dim])
    low, high = p.init_bounds.T
    near = p.optimum + 0.01 * (high - low) * random.normal(size=dim)
    points = np.round([random.uniform(low, high), near], 3)
    return [{"function": number, "x": x.tolist(), "value": p(x)} for x in points]


if __name__ == "__main__":
    if not os.environ.get("PYDE_REFERENCE_DATA"):
        sys.exit("PYDE_REFERENCE_DATA must name the folder of the organisers' values")
    if pytest.main(["-q", str(TESTS / "cec2005" / "test_reference.py")]) != 0:
        sys.exit("this build does not match the organisers' values")
    every = [case for n in range(1, 26) for dim in (2, 10, 30, 50) for case in cases(n, dim)]
    lines = ",\n".join(json.dumps(case, separators=(",", ":")) for case in every)
    (TESTS / "data" / "cec2005-values.json").write_text(f"[\n{lines}\n]\n")
