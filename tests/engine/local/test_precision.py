import numpy as np
import pytest

from pyde.engine._state import State, StateError
from pyde.engine.local._precision import Precision, Ray
from tests.imprecise import exact, jittered, printed, single

SEEDS = range(50)


def measure(func, seed):
    """The precision of a function of three variables at a random point, and the calls it took."""
    random = np.random.default_rng(seed)
    x = random.uniform(0.5, 2, 3)
    direction = x * random.uniform(0.5, 1.5, 3) * random.choice([-1, 1], 3)
    ray = Ray.at(np.atleast_1d(func(x)))
    while len(offsets := ray.wanted()):
        ray = ray.told(np.array([np.atleast_1d(func(x + t * direction)) for t in offsets]))
    return Precision().with_noise(ray.noise(), ray.scales()), int(ray.done.sum()) - 1


def smooth(x):
    """Between 2 and 9, so that its unit of rounding is known."""
    return 2 + x[0] * np.exp(-x[1] / 3) + x[2] ** 2


EXACT = {
    "smooth": (smooth, 3),
    "near 0": (lambda x: np.array([1e-200, 1, 1e100]) * (smooth(x) - 4), 3),
    "with a constant": (lambda x: np.array([smooth(x), 1.0, 0.0]), 4),
    "sharp": (lambda x: np.exp(60 * x[0] * x[1] / x[2] / 8) + np.sin(300 * x[1]), 8),
    "kinked": (lambda x: np.array([np.abs(x - 1).sum(), x.max(), max(x[0] - 1.2, 0)]), 14),
    "with a jump": (lambda x: np.array([smooth(x) + (x[0] > 1), 1.0 * (x[1] > 1)]), 14),
}


@pytest.mark.parametrize("name", EXACT)
def test_an_exact_function_is_cleared_in_a_few_calls(name):
    func, most = EXACT[name]
    found = [measure(func, seed) for seed in SEEDS]
    assert [seed for seed in SEEDS if not found[seed][0].exact] == []
    assert np.percentile([calls for _, calls in found], 90) <= most


@pytest.mark.parametrize(
    ("func", "deviation"),
    [
        (lambda x: printed(3)(smooth(x)), 1e-2 / 12**0.5),
        (lambda x: printed(4)(smooth(x)), 1e-3 / 12**0.5),
        (lambda x: printed(6)(smooth(x)), 1e-5 / 12**0.5),
        (lambda x: printed(9)(smooth(x)), 1e-8 / 12**0.5),
        (lambda x: single(smooth(x)), 3.5e-7 / 12**0.5),
        (lambda x: smooth(x) + jittered(1e-5)(x[0]) / x[0], 1e-5 / 3**0.5),
        # The digits are hidden: by data and a sigma, and by a term that is exact.
        (lambda x: (printed(6)(smooth(x)) - np.pi) / 0.037, 1e-5 / 12**0.5 / 0.037),
        (lambda x: printed(6)(smooth(x)) + x @ x, 1e-5 / 12**0.5),
    ],
)
def test_the_noise_is_found_whatever_its_cause(func, deviation):
    found = np.array([measure(func, seed)[0].last_noise[0] for seed in SEEDS]) / deviation
    assert 0.5 < np.median(found) < 2
    assert np.mean((found > 0.2) & (found < 5)) > 0.8


def test_each_column_has_its_own_noise():
    def func(x):
        return np.array([kind(smooth(x)) for kind in (exact, printed(5), printed(8))])

    noises = np.median([measure(func, seed)[0].last_noise for seed in SEEDS], axis=0)
    assert noises[0] == 0
    np.testing.assert_allclose(np.log10(noises[1:] * 12**0.5), [-4, -7], atol=0.3)


def test_a_failed_call_ends_the_measurement():
    ray = Ray.at(np.ones(1)).told(np.array([[1.0], [np.nan], [1.0]]))
    assert len(ray.wanted()) == 0
    assert not ray.is_readable


@pytest.mark.parametrize("kind", [exact, single, printed(5), jittered(1e-9)])
@pytest.mark.parametrize("central", [False, True])
def test_the_steps_are_near_the_best_ones(kind, central):
    def error(h):
        x = np.linspace(0.8, 1.2, 101)
        ahead, behind = x + h, x - h * central
        slopes = (kind(np.exp(ahead)) - kind(np.exp(behind))) / (ahead - behind)
        return np.abs(slopes - np.exp(x)).mean()

    found = [measure(lambda x: kind(np.exp(x[0])), seed)[0] for seed in range(21)]
    step = np.median([each.steps(np.ones(1), central=central) for each in found])
    assert error(step) < 3 * min(map(error, np.geomspace(1e-10, 0.1, 40)))


def test_noise_that_does_not_shrink_with_the_value_is_not_scaled_up():
    one = np.ones(1)
    precision = Precision().with_noise(1e-6 * one, 100 * one).with_noise(1e-6 * one, 1e-4 * one)
    for scale in (1e-4, 1.0, 100.0):
        assert precision.noise(scale * one) == pytest.approx(1e-6)


def test_it_is_saved_whole_and_refuses_damage():
    precision = measure(lambda x: single(x), 0)[0].with_resolution(np.array([0, 1e-3]))
    precision, arrays = precision.limiting(2.5, 1e-6), {}
    precision.saved(State(arrays, False), 3, 2)
    np.testing.assert_equal(tuple(Precision().saved(State(arrays, True), 3, 2)), tuple(precision))
    with pytest.raises(StateError):
        Precision().saved(State({**arrays, "relative": -arrays["relative"]}, True), 3, 2)
