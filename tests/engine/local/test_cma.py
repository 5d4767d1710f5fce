"""Updates of CMA-ES, worked out from its equations."""

import numpy as np

from pyde.engine.auto.episodes._evolution import CmaRun
from tests.engine.support import opening_with, section, step

D, N, WIDTH = 4, 8, 10.0  # a whole stride, so that saved rows have no padding


def rates():
    raw = np.log((N + 1) / 2) - np.log(np.arange(1, N + 1))
    good, bad = raw[: N // 2], raw[N // 2 :]
    mu = good.sum() ** 2 / (good @ good)
    c_one = 2 / ((D + 1.3) ** 2 + mu)
    c_mu = 2 * (mu - 1.75 + 1 / mu) / ((D + 2) ** 2 + mu)
    negative = min(
        1 + c_one / c_mu,
        1 + 2 * bad.sum() ** 2 / (bad @ bad) / (mu + 2),
        (1 - c_one - c_mu) / (D * c_mu),
    )
    return np.concatenate([good / good.sum(), negative * bad / -bad.sum()]), mu, c_one, c_mu


def matrix(upper):
    upper = np.triu(upper.reshape(D, D))
    return upper + np.triu(upper, 1).T


def test_the_mean_the_paths_the_step_size_and_the_covariance(monkeypatch):
    weights, mu, c_one, c_mu = rates()
    c_sigma, c_path = (mu + 2) / (D + mu + 3), (4 + mu / D) / (D + 4 + 2 * mu / D)
    damping = 1 + c_sigma + 2 * max(0, np.sqrt((mu - 1) / (D + 1)) - 1)
    normal_length = np.sqrt(D) * (1 - 1 / (4 * D) + 1 / (21 * D**2))
    engine = opening_with(
        monkeypatch,
        lambda run: CmaRun(run, N).begin(run.anywhere(), 1e-4, 5000, False),
        [(-WIDTH / 2, WIDTH / 2)] * D,
    )
    stalled = set()
    for generation in range(1, 9):
        engine.ask()
        old = section(engine, "method.episode")
        points, values = step(engine, lambda x: x**2 @ [1, 10, 100, 1000])
        new = section(engine, "method.episode")

        y = (points[np.argsort(values)] - old["mean"]) / (old["sigma"] * WIDTH)
        z = y @ np.linalg.inv(old["factor"].reshape(D, D))
        y_w, z_w = weights.clip(0) @ y, weights.clip(0) @ z
        sigma_path = (1 - c_sigma) * old["sigma_path"] + np.sqrt(c_sigma * (2 - c_sigma) * mu) * z_w
        length = np.linalg.norm(sigma_path) / normal_length
        h = length < (1.4 + 2 / (D + 1)) * np.sqrt(1 - (1 - c_sigma) ** (2 * generation))
        path = (1 - c_path) * old["path"] + h * np.sqrt(c_path * (2 - c_path) * mu) * y_w
        shares = np.where(weights < 0, weights * D / (z**2).sum(axis=1), weights)
        covariance = (1 - c_one - c_mu * weights.sum()) * matrix(old["covariance"])
        covariance += c_one * np.outer(path, path) + c_mu * (shares * y.T) @ y
        for found, expected in [
            (new["mean"], old["mean"] + old["sigma"] * WIDTH * y_w),
            (new["sigma_path"], sigma_path),
            (new["sigma"], old["sigma"] * np.exp(c_sigma / damping * (length - 1))),
            (new["path"], path),
            (matrix(new["covariance"]), covariance),
        ]:
            np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-10)
        if new["factored"] == generation:
            factor = new["factor"].reshape(D, D)
            np.testing.assert_allclose(factor.T @ factor, covariance, rtol=1e-8, atol=1e-10)
        stalled.add(bool(h))
    assert stalled == {True, False}
