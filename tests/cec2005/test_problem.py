"""A problem's attributes, copies, use from threads and refusals."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pyde.cec2005 import problem

from . import oracle
from .support import every_function, inside


@every_function
def test_attributes(number):
    p = problem(number, 10)
    assert (p.number, p.dim, p.bias) == (number, 10, oracle.BIAS[number])
    assert p.accuracy == ([1e-6] * 5 + [1e-2] * 11 + [1e-1] * 9)[number - 1]
    assert p.init_bounds.tolist() == [list(oracle.RANGE[number])] * 10
    if number in (7, 25):
        assert p.bounds is None
    else:
        np.testing.assert_array_equal(p.bounds, p.init_bounds)
        assert np.all((p.bounds[:, 0] <= p.optimum) & (p.optimum <= p.bounds[:, 1]))


def test_names_are_distinct():
    assert len({problem(number, 2).name for number in oracle.NUMBERS}) == 25


def test_noise_reports_the_switch():
    assert problem(4, 2).noise is True
    assert problem(4, 2, noise=False).noise is False


@pytest.mark.parametrize("dim", [2, 3, 10, 20, 30, 50, 100, 1000])
def test_other_dimensions_are_marked_unofficial(dim):
    p = problem(1, dim)
    assert p.official is (dim in oracle.OFFICIAL_DIMS)
    assert ("unofficial" in repr(p)) is not p.official


@pytest.mark.parametrize("name", ["optimum", "bounds", "init_bounds"])
def test_arrays_are_read_only(name):
    with pytest.raises(ValueError, match="read-only"):
        getattr(problem(1, 2), name)[0] = 0


@pytest.mark.parametrize("name", ["dim", "number", "bias", "optimum"])
def test_attributes_are_read_only(name):
    with pytest.raises(AttributeError):
        setattr(problem(1, 2), name, 1000)


@pytest.mark.parametrize(("changes", "shares"), [(20, 18), (5, 5), (8, 8)])
def test_an_optimum_moved_to_the_bounds_leaves_the_shared_shift_alone(changes, shares):
    problem(changes, 10)
    np.testing.assert_array_equal(problem(shares, 30).optimum, oracle.origins(shares, 30)[0])


@every_function
def test_copies_are_the_same_problem(number):
    for dim in (3, 10):
        p = problem(number, dim, noise=False)
        x = inside(number, dim, 3)
        for other in (pickle.loads(pickle.dumps(p)), copy.deepcopy(p)):
            assert (repr(other), other.noise) == (repr(p), False)
            np.testing.assert_array_equal(other(x), p(x))


@pytest.mark.parametrize("number", [3, 12, 23])
def test_threads_share_a_problem(number):
    p = problem(number, 10)
    batches = np.split(inside(number, 10, 32 * 200), 32)

    def work(x):
        return [*p(x), *map(p, x[:20])]

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(work, batches)) == list(map(work, batches))


def test_threads_neither_repeat_nor_skip_a_noise_draw():
    p = problem(4, 10, seed=1)
    x = np.ones((500, 10))
    with ThreadPoolExecutor(8) as pool:
        values = list(pool.map(lambda _: [*p(x), p(x[0])], range(64)))
    alone = problem(4, 10, seed=1)(np.ones((64 * 501, 10)))
    np.testing.assert_array_equal(np.sort(values, axis=None), np.sort(alone))


def test_numpy_integers_are_accepted():
    p = problem(np.int64(9), np.uint8(10))
    assert (p.number, p.dim) == (9, 10)


@pytest.mark.parametrize("number", [0, 26, -1, 1.5, np.nan, np.inf, 2**70, "9", None, True])
def test_a_wrong_function_number(number):
    with pytest.raises((ValueError, TypeError), match=r"function number.* 1 to 25") as caught:
        problem(number, 10)
    assert repr(number) in str(caught.value)


@pytest.mark.parametrize("dim", [1, 0, -10, 1001, 2.5, np.nan, 2**70, "10", None])
def test_a_wrong_dimension(dim):
    with pytest.raises((ValueError, TypeError), match=r"dim.* 2 to 1,000") as caught:
        problem(1, dim)
    assert repr(dim) in str(caught.value)


@pytest.mark.parametrize(
    ("name", "value"),
    [("noise", "off"), ("noise", 0.4), ("seed", -1), ("seed", "a"), ("seed", 0.5)],
)
def test_a_wrong_option(name, value):
    with pytest.raises((ValueError, TypeError), match=name) as caught:
        problem(4, 10, **{name: value})
    assert repr(value) in str(caught.value)


@pytest.mark.parametrize("shape", [(), (0,), (9,), (11,), (10, 1), (10, 3), (0, 9), (2, 3, 10)])
def test_a_wrong_shape(shape):
    with pytest.raises(ValueError, match=r"\(10,\) or \(n, 10\)") as caught:
        problem(1, 10)(np.zeros(shape))
    assert str(shape) in str(caught.value)


@pytest.mark.parametrize(
    "x", [None, "ab", ["1", "2"], [1, None], np.array([1j, 2]), np.zeros(2, "M8[s]"), {1: 2, 3: 4}]
)
def test_points_that_are_not_real_numbers(x):
    with pytest.raises(TypeError, match="real numbers"):
        problem(1, 2)(x)


def test_ragged_points():
    with pytest.raises(ValueError, match="equal length"):
        problem(1, 2)([[1, 2], [3]])
