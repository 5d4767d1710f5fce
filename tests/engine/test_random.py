"""The random stream, against SplitMix64 and xoshiro256++ written out from their definitions."""

import numpy as np

import pyde
from pyde._base import seeds
from pyde.engine._loop import Engine
from pyde.engine.de._classic import Classic

from .support import space

MASK = 2**64 - 1


def splitmix(key, index):
    z = (key + (index + 1) * 0x9E3779B97F4A7C15) & MASK
    z = ((z ^ z >> 30) * 0xBF58476D1CE4E5B9) & MASK
    z = ((z ^ z >> 27) * 0x94D049BB133111EB) & MASK
    return z ^ z >> 31


def turned(word, bits):
    return (word << bits | word >> 64 - bits) & MASK


def xoshiro(a, b, c, d):
    while True:
        yield (turned((a + d) & MASK, 23) + a) & MASK
        a, b, c, d = a ^ d ^ b, b ^ c ^ a, c ^ a ^ (b << 17 & MASK), turned(d ^ b, 45)


def stream(key, number):
    return xoshiro(*(splitmix(word, number) for word in key[:4]))


def test_the_definitions_give_their_known_answers():
    assert [splitmix(0, k) for k in range(2)] == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]
    draws = xoshiro(1, 2, 3, 4)
    assert [next(draws) for _ in range(3)] == [41943041, 58720359, 3588806011781223]


def test_bulk_draws_take_four_streams_in_turn():
    streams = [stream(seeds.key(7), number) for number in range(4)]
    expected = [[(next(each) >> 12) / 2**52 for each in streams] for _ in range(30)]
    np.testing.assert_array_equal(pyde.Optimizer([(0, 1)] * 4, seed=7).ask(), expected)


def test_single_draws_take_a_fifth():
    key = [1, 2, 3, 4, 5]
    engine = Engine(Classic(space([(0, 1)]), 4, "rand1bin", (0, 1), 0.9), key, budget=99)
    draws = stream(key, 4)
    for _ in range(5):
        engine.tell(engine.ask()[0], np.zeros(4))
        engine.ask()
        assert engine.save()["method.F"] == (next(draws) >> 11) / 2**53


def test_noise_is_box_and_muller_on_a_hash_of_the_calls_number():
    noisy, plain = pyde.cec2005.problem(4, 2, seed=7), pyde.cec2005.problem(2, 2)
    for call in range(5):
        u, v = ((splitmix(seeds.key(7)[4], 2 * call + k) >> 11) / 2**53 for k in (0, 1))
        normal = np.sqrt(-2 * np.log(1 - u)) * np.cos(2 * np.pi * v)
        factor = (noisy([1, 1]) - noisy.bias) / (plain([1, 1]) - plain.bias)
        np.testing.assert_allclose(factor, 1 + 0.4 * abs(normal), rtol=1e-12)
