"""The constants for the dimensions that the organisers did not define."""

import hashlib

import numpy as np
import pytest

from pyde.cec2005 import _unofficial, problem
from pyde.cec2005._unofficial import generate

from . import oracle

MATRICES = [f"f{n}_matrix" for n in (3, 7, 8, 10, 11, 14, 16, 18, 21, 22, 24)]
SHIFTS = [f"f{n}_shift" for n in (1, 2, 3, 5, 6, 7, 8, 9, 11, 12, 13, 14, 15, 18, 21, 24)]
BLOCKS = ["f5_a", "f12_a", "f12_b"]


@pytest.mark.parametrize(
    ("keys", "dim", "digest"),
    [
        (MATRICES, 3, "7ec9bc751939edc2"),
        (MATRICES, 20, "c175feed4fcfb937"),
        (MATRICES, 101, "7d95b3ac654b70aa"),
        (["f7_matrix"], 400, "636b13358f01c8a1"),
        (SHIFTS, 1000, "8ab18ca841127902"),
        (BLOCKS, 1000, "f11d7c0efa93e319"),
    ],
)
def test_the_bits_never_change(keys, dim, digest):
    data = b"".join(generate(key, dim).astype("<f8").tobytes() for key in keys)
    assert hashlib.sha256(data).hexdigest()[:16] == digest


@pytest.mark.parametrize("key", [key for key in MATRICES if key != "f7_matrix"])
@pytest.mark.parametrize("dim", [3, 4, 20, 61])
def test_singular_values_span_those_of_the_official_matrices(key, dim):
    official = oracle.official(f"{key}30")
    matrices = generate(key, dim)
    assert matrices.shape == (*official.shape[:-2], dim, dim)
    singular = np.linalg.svd(matrices, compute_uv=False)
    np.testing.assert_allclose(singular[..., -1], 1, rtol=1e-10)
    np.testing.assert_allclose(singular[..., 0], np.linalg.cond(official), rtol=1e-9)


def test_singular_values_are_log_uniform():
    exponents = np.log(np.linalg.svd(generate("f8_matrix", 200), compute_uv=False)) / np.log(100)
    # Kolmogorov's distance, at its 0.1% level.
    assert np.max(np.abs(exponents - np.linspace(1, 0, 200))) < 1.95 / np.sqrt(200)


def test_f7_is_a_matrix_of_condition_three_with_scattered_entries():
    scatter = 1 + 0.3 * _unofficial._normal("f7_matrix/20/0/entries", 400).reshape(20, 20)
    assert np.linalg.cond(generate("f7_matrix", 20) / scatter) == pytest.approx(3)


def test_no_two_matrices_are_alike():
    matrices = np.concatenate([generate(key, 5).reshape(-1, 25) for key in MATRICES])
    assert len(np.unique(matrices)) == matrices.size


def test_mixing_gives_uniformly_random_orthogonal_factors():
    count, rng = 4000, np.random.default_rng(0)
    matrices = np.tile(np.diag([1.0, 2.0, 5.0]), (count, 1, 1))
    for matrix in matrices:
        _unofficial.mix(matrix, *rng.normal(size=(2, 6)))
    # Every entry of P N Q then has mean 0 and mean square |N|^2 / D^2, and either sign of the
    # determinant is as likely.
    for sample in (matrices, matrices**2 - 30 / 9, np.linalg.det(matrices)):
        assert np.all(np.abs(sample.mean(axis=0)) < 5 * sample.std(axis=0) / np.sqrt(count))


def test_normal_draws():
    count = 100_000
    draws = _unofficial._normal("test", count)
    for power, mean, variance in [(1, 0, 1), (2, 1, 2), (3, 0, 15), (4, 3, 96)]:
        assert abs(np.mean(draws**power) - mean) < 5 * np.sqrt(variance / count)
    for start in range(1, 30):
        np.testing.assert_array_equal(_unofficial._normal("test", start), draws[:start])


def test_log_and_power_agree_with_numpy():
    x = np.concatenate([np.logspace(-30, 0, 200), np.linspace(0.01, 1, 200)])
    np.testing.assert_allclose(_unofficial._log(x), np.log(x), rtol=1e-15, atol=1e-15)
    np.testing.assert_allclose(_unofficial._power(5000, x), 5000**x, rtol=1e-14)


@pytest.mark.parametrize("key", SHIFTS)
def test_shifts_continue_the_official_ones(key):
    official, shift = oracle.official(key), generate(key, 1000)
    assert shift.shape == (*official.shape[:-1], 1000)
    np.testing.assert_array_equal(shift[..., :100], official)
    np.testing.assert_array_equal(shift[..., :101], generate(key, 101))
    np.testing.assert_array_equal(shift.min(axis=-1), official.min(axis=-1))
    np.testing.assert_array_equal(shift.max(axis=-1), official.max(axis=-1))
    spread = np.ptp(official, axis=-1) / np.sqrt(12)
    np.testing.assert_allclose(shift[..., 100:].std(axis=-1), spread, rtol=0.1)


def test_the_tenth_component_of_f18_stays_at_the_origin():
    assert generate("f18_shift", 1000).any(axis=1).tolist() == [True] * 9 + [False]


@pytest.mark.parametrize("key", BLOCKS)
def test_blocks_continue_the_official_ones(key):
    block = generate(key, 150)
    np.testing.assert_array_equal(block[:100, :100], oracle.official(key))
    np.testing.assert_array_equal(block[:101, :101], generate(key, 101))
    np.testing.assert_array_equal(np.unique(block[100:]), np.arange(-100, 101))
    assert np.linalg.matrix_rank(block) == 150


def test_the_largest_dimension():
    p = problem(10, 1000)
    assert p(p.optimum) == p.bias
    # A step of length h changes Rastrigin by (1 + 20 pi^2) h^2, and the matrix stretches by 1 to 2.
    steps = 1e-4 * np.eye(1000)[::111]
    stretch = np.sqrt((p(p.optimum + steps) - p.bias) / (1 + 20 * np.pi**2)) / 1e-4
    assert np.all((stretch > 1) & (stretch < 2))
