"""A point's value depends on the point alone: not on its batch, nor on how it is stored."""

import numpy as np
import pytest

from pyde.cec2005 import problem

from .support import every_function, inside


@every_function
def test_bits_do_not_depend_on_the_batch(number):
    for dim in (2, 3, 5, 10, 17, 30):
        p = problem(number, dim, noise=False)
        x = inside(number, dim, 67)
        # Rows for which a kernel may take a short cut or a slow road.
        x[[1, 12]] = p.optimum
        x[[4, 40]] *= 1e6
        alone = np.array([p(point) for point in x])
        for size in (1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 29, 30, 31, 32, 33, 67):
            assert p(x[:size]).tobytes() == alone[:size].tobytes(), (dim, size)
            assert p(x[-size:]).tobytes() == alone[-size:].tobytes(), (dim, size)


@pytest.mark.parametrize("number", [1, 10])
def test_a_large_batch(number):
    p = problem(number, 30)
    x = inside(number, 30, 101)
    np.testing.assert_array_equal(p(np.tile(x, (100, 1))), np.tile(p(x), 100))


@every_function
@pytest.mark.parametrize("noise", [False, True])
def test_nan_spoils_its_own_point_alone(number, noise):
    for dim in (2, 5, 10):
        clean = inside(number, dim, 3 * dim + 1)
        x = clean.copy()
        rows = 3 * np.arange(dim) + 1
        x[rows, np.arange(dim)] = np.nan
        expected = problem(number, dim, noise=noise, seed=1)(clean)
        expected[rows] = np.nan
        p = problem(number, dim, noise=noise, seed=1)
        np.testing.assert_array_equal(p(x), expected)
        assert all(np.isnan(p(point)) for point in x[rows])
        assert np.isfinite(p(clean[0]))


@every_function
def test_huge_and_infinite_coordinates_spoil_no_other_point(number):
    p = problem(number, 5, noise=False)
    x = inside(number, 5, 13)
    expected = p(x[::2])
    x[1::2, 2] = [np.inf, -np.inf, 1e308, -1e308, 1e160, 1e20]
    with np.errstate(all="raise"):
        values = p(x)
    np.testing.assert_array_equal(values[::2], expected)
    assert not np.any(values < p.bias)


def unaligned(x):
    array = np.empty(x.nbytes + 1, np.uint8)[1:].view(np.float64).reshape(x.shape)
    array[...] = x
    assert not array.flags.aligned
    return array


def read_only(x):
    return np.frombuffer(x.tobytes()).reshape(x.shape)


LAYOUTS = {
    "list": np.ndarray.tolist,
    "strided": lambda x: np.repeat(x, 2, axis=-1)[..., ::2],
    "strided rows": lambda x: np.repeat(x, 2, axis=0)[::2],
    "reversed": lambda x: np.flip(np.flip(x).copy()),
    "fortran": np.asfortranarray,
    "read-only": read_only,
    "unaligned": unaligned,
    "memoryview": memoryview,
    "byte-swapped": lambda x: x.astype(x.dtype.newbyteorder()),
    "int8": lambda x: x.astype(np.int8),
    "int64": lambda x: x.astype(np.int64),
    "float32": lambda x: x.astype(np.float32),
    "longdouble": lambda x: x.astype(np.longdouble),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_gives_the_same_bits(layout):
    for number, dim in [(1, 3), (10, 8), (12, 7), (23, 10)]:
        p = problem(number, dim)
        x = np.round(inside(number, dim, 9))  # whole numbers, which every type holds exactly
        values = p(LAYOUTS[layout](x))
        assert values.dtype == np.float64
        np.testing.assert_array_equal(values, p(x))
        assert p(LAYOUTS[layout](x[0])) == values[0]


def test_broadcast_rows():
    p = problem(10, 10)
    assert p(np.broadcast_to(np.ones(10), (5, 10))).tolist() == [p(np.ones(10))] * 5


@every_function
def test_shapes_of_results(number):
    p = problem(number, 3)
    assert type(p(np.zeros(3))) is float
    for count in (0, 1, 3):
        values = p(np.zeros((count, 3)))
        assert (values.shape, values.dtype) == ((count,), np.float64)


@every_function
def test_a_call_changes_neither_its_argument_nor_earlier_results(number):
    p = problem(number, 8)
    x = inside(number, 8, 8)
    first = p(x)
    kept = first.copy()
    p(x[0])
    p(x[::-1])
    np.testing.assert_array_equal(x, inside(number, 8, 8))
    np.testing.assert_array_equal(first, kept)
