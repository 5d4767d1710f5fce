"""The noise of f4, f17, f24 and f25."""

import pickle

import numpy as np
import pytest

from pyde.cec2005 import problem

from . import oracle
from .support import inside, noisy_functions


def magnitudes(number, count):
    """The |N| behind each of `count` evaluations of one point."""
    x = oracle.origins(number, 2)[-1:] + 0.5
    values = problem(number, 2, seed=number)(x.repeat(count, axis=0)) - oracle.BIAS[number]
    clean = oracle.error(number, x)
    if number in (4, 17):
        return (values / clean - 1) / {4: 0.4, 17: 0.2}[number]
    # Only the tenth component is noisy, and its divisor holds the mean of the noise.
    w, v = oracle.composition(number, x)
    tenth = w[9] * v[9]
    return ((values - clean + tenth) / tenth * (1 + 0.1 * np.sqrt(2 / np.pi)) - 1) / 0.1


@noisy_functions
def test_noise_is_half_normal_and_uncorrelated(number):
    count = 40_000
    draws = magnitudes(number, count)
    assert -1e-6 < draws.min() < 1e-3
    # Five standard errors each.
    assert abs(draws.mean() - np.sqrt(2 / np.pi)) < 5 * np.sqrt((1 - 2 / np.pi) / count)
    for limit, share in [(0.5, 0.382925), (1, 0.682689), (2, 0.954500), (3, 0.997300)]:
        assert abs(np.mean(draws < limit) - share) < 5 * np.sqrt(share * (1 - share) / count)
    for lag in (1, 2, 4, 30, 32):
        assert abs(np.corrcoef(draws[lag:], draws[:-lag])[0, 1]) < 5 / np.sqrt(count)
    assert len(np.unique(draws)) > 0.999 * count


@noisy_functions
@pytest.mark.parametrize("make", [int, np.random.SeedSequence, np.random.default_rng])
def test_the_seed_fixes_the_noise(number, make):
    x = inside(number, 10, 8)
    first, same, other = (problem(number, 10, seed=make(seed))(x) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, same)
    assert np.all(first != other)


@noisy_functions
def test_noise_is_on_and_unseeded_by_default(number):
    x = inside(number, 10, 8)
    p = problem(number, 10)
    assert np.all(p(x) != p(x))
    assert np.all(problem(number, 10)(x) != problem(number, 10)(x))


@noisy_functions
def test_noise_can_be_switched_off(number):
    x = inside(number, 10, 8)
    p = problem(number, 10, noise=False, seed=1)
    np.testing.assert_array_equal(p(x), p(x))
    np.testing.assert_array_equal(p(x), problem(number, 10, noise=False, seed=2)(x))


def test_the_other_functions_have_no_noise():
    for number in set(oracle.NUMBERS) - set(oracle.NOISY):
        x = inside(number, 10, 4)
        np.testing.assert_array_equal(problem(number, 10)(x), problem(number, 10, noise=False)(x))


@noisy_functions
def test_noise_does_not_depend_on_batching(number):
    x = inside(number, 10, 80)
    x[5:9] = oracle.origins(number, 10)[0]  # a draw is spent even where it has no effect
    p = problem(number, 10, seed=1)
    pieces = [p(x[:3]), [p(x[3])], p(x[4:4]), [p(x[4])], p(x[5:9]), p(x[9:44]), p(x[44:])]
    np.testing.assert_array_equal(np.concatenate(pieces), problem(number, 10, seed=1)(x))


@noisy_functions
@pytest.mark.parametrize("seed", [1, None])
def test_a_pickle_keeps_its_place_in_the_stream(number, seed):
    x = inside(number, 10, 7)
    p = problem(number, 10, seed=seed)
    p(x)
    p(x[0])
    copy = pickle.loads(pickle.dumps(p))
    np.testing.assert_array_equal(copy(x), p(x))
