"""Values from a build that matched the organisers'. They hold in a clone that lacks those."""

import json
from pathlib import Path

import numpy as np

from pyde.cec2005 import problem

from .support import assert_matches, every_function

CASES = json.loads((Path(__file__).parents[1] / "data" / "cec2005-values.json").read_text())


@every_function
def test_stored_values(number):
    cases = [case for case in CASES if case["function"] == number]
    assert {len(case["x"]) for case in cases} == {2, 10, 30, 50}
    values = [problem(number, len(case["x"]), noise=False)(case["x"]) for case in cases]
    assert_matches(number, np.array(values), np.array([case["value"] for case in cases]))
