"""Sample points, and the comparison at the suite's stated tolerance."""

import numpy as np
import pytest

from . import oracle

every_function = pytest.mark.parametrize("number", oracle.NUMBERS, ids="f{}".format)
noisy_functions = pytest.mark.parametrize("number", oracle.NOISY, ids="f{}".format)


def inside(number, dim, count):
    """Uniform points in the function's range."""
    return np.random.default_rng([number, dim]).uniform(*oracle.RANGE[number], (count, dim))


def assert_matches(number, actual, reference):
    tolerance = 1e-8 if number == 22 else 1e-9  # f22's matrices amplify rounding
    assert actual.shape == reference.shape
    misses = np.abs(actual - reference) / np.maximum(1, np.abs(reference))
    worst = np.argmax(misses)
    assert misses[worst] <= tolerance, f"row {worst}: {actual[worst]}, not {reference[worst]}"
