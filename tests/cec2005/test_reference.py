"""The package, and the oracle that the other tests trust, against the organisers' values."""

import os
from pathlib import Path

import numpy as np
import pytest

from pyde.cec2005 import problem

from . import oracle
from .support import assert_matches, every_function


@pytest.fixture(scope="module")
def folder():
    if not os.environ.get("PYDE_REFERENCE_DATA"):
        pytest.skip("PYDE_REFERENCE_DATA does not name the folder of the organisers' values")
    return Path(os.environ["PYDE_REFERENCE_DATA"])


@pytest.fixture(scope="module")
def references(folder):
    with np.load(folder / "reference-values.npz") as arrays:
        return dict(arrays)


@every_function
def test_official_check_points(folder, number):
    lines = (folder / "official-vectors" / f"test_data_func{number}.txt").read_text().splitlines()
    x, expected = np.loadtxt(lines[:10]), np.loadtxt(lines[10:20])
    assert x.shape == (10, 50)
    assert_matches(number, problem(number, 50, noise=False)(x), expected)
    assert_matches(number, oracle.value(number, x), expected)


@every_function
def test_values_of_the_organisers_code(references, number):
    for dim in oracle.OFFICIAL_DIMS:
        x, expected = references[f"f{number}_d{dim}_x"], references[f"f{number}_d{dim}_f"]
        p = problem(number, dim, noise=False)
        assert_matches(number, p(x), expected)
        assert_matches(number, oracle.value(number, x), expected)
        np.testing.assert_allclose(p.optimum, x[0], rtol=0, atol=1e-12)
