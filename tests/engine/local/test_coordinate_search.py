"""Coordinate search, worked out on a function whose dips are parabolas."""

import numpy as np

from pyde.engine.auto.episodes._local import CoordinatePasses
from tests.engine.support import opening_with, step


def two_dips(x):
    return np.minimum((x + 3) ** 2 + 1, 4 * (x - 2) ** 2).sum()


def test_a_grid_then_the_vertex_of_each_dip_then_the_next_variable(monkeypatch):
    engine = opening_with(
        monkeypatch, lambda run: CoordinatePasses(run).begin(run.anywhere(), 1), [(-5, 5)] * 2
    )
    varied = []
    for _ in range(2):
        grid, _ = step(engine, two_dips)
        [j] = np.flatnonzero(np.ptp(grid, axis=0))
        varied.append(j)
        np.testing.assert_allclose(np.diff(grid[:, j]), np.full(39, 10 / 40))
        assert -5 <= grid[0, j] < -4.75

        probes, _ = step(engine, two_dips)
        assert len(probes) == 8
        assert (probes[:, 1 - j] == grid[0, 1 - j]).all()
        np.testing.assert_allclose(probes[:2, j], [2, -3], atol=1e-12)
        step(engine, two_dips)
        step(engine, two_dips)
    assert sorted(varied) == [0, 1]
    np.testing.assert_allclose(engine.best_point()[0], [2, 2], atol=1e-12)
