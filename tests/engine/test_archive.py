"""The archive that the searches of `auto` share."""

import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import pyde
from tests.support import BOX, Recorder, bumpy, finish


def archive_of(opt):
    return opt._search.method.archive


@pytest.mark.parametrize("concurrency", [None, 3])
def test_it_holds_what_was_evaluated_and_told_in_order(concurrency):
    options = {"integrality": [1, 0, 0, 0, 0], "constraints": LinearConstraint(np.ones(5), -2, 9)}
    opt = pyde.Optimizer(BOX, method="auto", max_evals=200, concurrency=concurrency, **options)
    func = Recorder(lambda x: np.nan if x[1] > 3 else bumpy(x))
    opt.tell([func(np.ones(5))], points=np.ones((1, 5)))
    while opt.result.nfev < 100:
        opt.tell([func(x) for x in opt.ask()])
    rows = archive_of(opt).rows()
    np.testing.assert_array_equal(rows.members, func.points)
    np.testing.assert_array_equal(rows.values, func.values)
    np.testing.assert_array_equal(archive_of(opt).rows(7).values, func.values[-7:])


def test_it_holds_outputs_and_survives_saving():
    def func(x):
        return x - 1, [x.sum()]

    opt = pyde.Optimizer(BOX, method="auto", residuals=True, output_bounds=[(0, 1)], max_evals=90)
    finish(opt, func)
    rows = archive_of(pickle.loads(pickle.dumps(opt))).rows(outputs=True)
    assert len(rows.members) > 70
    np.testing.assert_array_equal(rows.outputs[:, 1:], rows.members - 1)
    misses = np.abs(rows.outputs[:, 0] - 0.5) - 0.5
    np.testing.assert_allclose(rows.violations, misses.clip(0), atol=1e-12)


def test_it_is_bounded_and_keeps_the_best_of_each_stretch():
    random, values = np.random.default_rng(0), []
    opt = pyde.Optimizer(BOX, method="auto", max_evals=10**6, seed=1)
    while len(values) < 30_000:
        opt.tell(batch := random.random(len(opt.ask())))
        values.extend(batch)
    kept = archive_of(pickle.loads(pickle.dumps(opt))).rows().values
    assert len(kept) <= 4096
    np.testing.assert_array_equal(kept[-3072:], values[-3072:])
    stretches = np.reshape(values[: 32 * 800], (-1, 32))
    np.testing.assert_array_equal(kept[:800], stretches.min(axis=1))


def test_it_outlives_a_restart_of_the_search(tmp_path):
    options = {"bounds": BOX, "method": "auto", "checkpoint": tmp_path / "run", "seed": 1}
    opt = pyde.Optimizer(max_evals=100, **options)
    opt.tell([bumpy(x) for x in opt.ask()])
    out = opt.ask(3)
    before = archive_of(opt).rows().values
    with pytest.warns(RuntimeWarning, match="concurrency has been switched on or off"):
        opt = pyde.Optimizer(max_evals=100, concurrency=4, **options)
    np.testing.assert_array_equal(archive_of(opt).rows().values, before)
    np.testing.assert_array_equal(opt.pending, out)


def test_the_de_methods_keep_none():
    assert archive_of(pyde.Optimizer(BOX, method="jso")) is None
