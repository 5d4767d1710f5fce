"""The models of a noisy run, each on made-up draws."""

import numpy as np
import pytest

from pyde.engine.noise._kriging import Kriging
from pyde.engine.noise._level import NoiseLevel
from pyde.engine.noise._quadratic import Quadratic
from pyde.engine.noise._regression import Surfaces


def bowl(z):
    return (z[:, 0] - 0.5) ** 2 + 3 * (z[:, 0] + z[:, 1]) ** 2 + z[:, 2] ** 2


def sample(rng, count, repeats=0, spread=1.0):
    """Nearest first."""
    z = spread * rng.normal(size=(count, 3))
    z = np.vstack([z, z[:repeats]])
    return z[np.argsort((z * z).sum(axis=1))]


def misfit(model, rng, true=bowl):
    z = rng.normal(size=(200, 3))
    return np.std(model.scale * model(z) - true(z))


@pytest.mark.parametrize(("added", "share"), [(2.0, 0.0), (0.0, 0.1)])
def test_the_level_of_added_and_of_relative_noise(added, share):
    rng = np.random.default_rng(0)
    levels = np.repeat(np.geomspace(1, 1e4, 400), 2)
    noise = NoiseLevel(levels[:, None], levels + (added + share * levels) * rng.normal(size=800))
    at = np.array([10, 100, 5000])
    np.testing.assert_allclose(noise(at), added + share * at, rtol=0.35)
    assert not noise.discrete


def test_the_level_of_counts_and_of_no_noise():
    rng, members = np.random.default_rng(0), np.repeat(np.arange(2000.0), 2)[:, None]
    noise = NoiseLevel(members, 1.0 * (rng.random(4000) < 0.1))
    assert noise.discrete
    assert noise(0) == pytest.approx(0.3, rel=0.1)
    assert NoiseLevel(members, 1 + members[:, 0])(5) < 1e-10


@pytest.mark.parametrize("kind", ["normal", "standard_cauchy"])
def test_a_quadratic_is_far_more_exact_than_its_draws(kind):
    for rng in map(np.random.default_rng, range(10)):
        z = sample(rng, 500, 40)
        values = bowl(z) + getattr(rng, kind)(size=len(z))
        assert misfit(Quadratic(z, values, NoiseLevel(z, values)), rng) < 0.5


def test_far_points_count_only_if_they_fit():
    rng = np.random.default_rng(0)
    z = np.vstack([sample(rng, 60, 20), sample(rng, 600, spread=10.0)[30:]])
    draws = bowl(z) + rng.normal(size=len(z))
    bent = draws + np.maximum((z * z).sum(axis=1) - 20, 0) ** 1.5
    near, fitting, unfit = (
        misfit(Quadratic(z[:count], values[:count], NoiseLevel(z, values)), rng)
        for count, values in [(80, draws), (None, draws), (None, bent)]
    )
    assert fitting < near / 3
    assert unfit < 2 * near


def test_kriging_follows_a_wave_but_not_noise():
    rng = np.random.default_rng(0)
    z, ones, white = sample(rng, 150), np.ones(150), 0.2 * rng.normal(size=150)
    settings = (0, 0)
    for _ in range(5):
        kriging = Kriging(z, np.sin(2 * z[:, 0]) + white, ones, ones, settings)
        settings = kriging.settings
    new = 0.5 * rng.normal(size=(50, 3))
    assert np.std(kriging(new) - np.sin(2 * new[:, 0])) < 0.15
    assert not Kriging(z, white, ones, ones, (0, 0))(new).any()


def test_each_surface_takes_the_widest_window_that_it_fits():
    rng = np.random.default_rng(0)
    z = sample(rng, 1000)
    true = np.column_stack([bowl(z), np.cosh(2 * z[:, 0])])
    surfaces = Surfaces(z, true + 0.1 * rng.normal(size=true.shape), np.ones(3))
    assert surfaces.windows[0] == 1000
    assert surfaces.windows[1] < 500
    assert surfaces.noise[0] == pytest.approx(0.1, rel=0.1)
    assert (abs(surfaces(z[5]) - true[5]) < 4 * surfaces.errors(z[5])).all()
    np.testing.assert_allclose(surfaces.jacobian(np.zeros(3))[0], [-1, 0, 0], atol=0.02)
