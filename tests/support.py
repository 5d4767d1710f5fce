"""What the tests of the public API share. Worker processes import it, so it stays light."""

import heapq

import numpy as np

BOX = [(-5, 5)] * 5


def sphere(x):
    return x @ x


def bumpy(x):
    """Of a point or of rows, with the same bits for both."""
    total = 0.0
    for column in x.T:
        total = total + (column - 0.7) * (column - 0.7) + abs(column % 1.0 - 0.5)
    return total


class Recorder:
    """An objective that keeps what it was given and what it returned. It can fail once."""

    def __init__(self, func=sphere, fail_at=None, error=None):
        self.func, self.fail_at, self.error = func, fail_at, error
        self.points, self.values = [], []

    def __call__(self, x):
        if len(self.points) == self.fail_at:
            self.fail_at = None
            raise self.error
        self.points.append(x.copy())
        self.values.append(self.func(x))
        return self.values[-1]


def finish(opt, func):
    while not opt.done:
        opt.tell([func(x) for x in opt.ask()])
    return opt.result


def assert_same(a, b):
    """Bit for bit."""
    assert (a.nfev, a.nit, a.status, a.seed) == (b.nfev, b.nit, b.status, b.seed)
    for one, other in [
        *((getattr(a, name), getattr(b, name)) for name in ("x", "fun", "violation", "values")),
        (a.population, b.population),
        (a.history.nfev, b.history.nfev),
        (a.history.fun, b.history.fun),
    ]:
        np.testing.assert_array_equal(one, other)
        assert np.asarray(one).tobytes() == np.asarray(other).tobytes()


def on_cluster(opt, func, workers, horizon=np.inf, seed=0):
    """Runs an Optimizer on simulated workers of uneven pace. Gives the share of busy time."""
    rng, running, now, busy = np.random.default_rng(seed), [], 0.0, 0.0
    while not opt.done:
        for x in opt.ask(workers - len(running)):
            took = rng.lognormal(-0.32, 0.8)
            busy += min(took, horizon - now)
            heapq.heappush(running, (now + took, rng.random(), x))
        if not running or running[0][0] > horizon:
            break
        now, _, x = heapq.heappop(running)
        opt.tell([func(x)], points=[x])
    return busy / (workers * (horizon if running else now or 1))
