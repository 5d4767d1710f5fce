"""A checkpoint meets an objective that was edited, or that only looks so."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import pyde

CALL = """
import pyde
try:
    print(pyde.optimize(f, [(-5, 5)] * 3, seed=1, checkpoint="run.ckpt", {options}).x.round(3))
except ValueError as error:
    print(error)
"""
EDITS = {
    "method": """
class Model:
    def centre(self):
        return {c}
    def __call__(self, x):
        return ((x - self.centre()) ** 2).sum()
f = Model()
""",
    "module": """
import constants
def f(x):
    return ((x - constants.c) ** 2).sum()
""",
    "class attribute": """
class Settings:
    c = {c}
def f(x):
    return ((x - Settings.c) ** 2).sum()
""",
    "data": """
data = []
def f(x):
    if not data:
        data.append(float(open("data.txt").read()))
    return ((x - data[0]) ** 2).sum()
""",
}


@pytest.mark.parametrize("options", ["", "workers=2, max_evals=9000"])
@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_is_refused(run_script, tmp_path, edit, options):
    def run(c):
        (tmp_path / "constants.py").write_text(f"c = {c}")
        (tmp_path / "data.txt").write_text(str(c))
        source = EDITS[edit].format(c=c) + CALL.format(options=options)
        return run_script(source, env={"PYTHONDONTWRITEBYTECODE": "1"}).stdout

    assert run(1) == run(1) == "[1. 1. 1.]\n"
    saved = (tmp_path / "run.ckpt").read_bytes()
    refusal = run(2)
    assert "differs in the objective" in refusal
    assert "verify=False" in refusal
    assert (tmp_path / "run.ckpt").read_bytes() == saved


DISTURBED = {
    "whole noise": "((x - c) ** 2).sum() + random.integers(2)",
    "penalty": "1e20 if x[0] < 0 else ((x - c) ** 2).sum()",
}


@pytest.mark.parametrize("kind", DISTURBED)
def test_noise_and_penalties_hide_no_edit(run_script, kind):
    source = f"""
import sys, numpy as np
c, random = float(sys.argv[1]), np.random.default_rng(int(sys.argv[2]))
f = lambda x: {DISTURBED[kind]}
""" + CALL.format(options="max_evals=3000")
    first = run_script(source, 1, 0).stdout
    assert first.startswith("[")
    assert run_script(source, 1, 1).stdout == first
    assert "differs in the objective" in run_script(source, 4, 2).stdout


def test_memoised_noise_can_be_let_through(run_script):
    source = """
import functools, random
noise = functools.cache(lambda key: random.random())
f = lambda x: x @ x + noise(x.tobytes())
"""
    first = run_script(source + CALL.format(options="max_evals=300")).stdout
    assert "verify=False" in run_script(source + CALL.format(options="max_evals=300")).stdout
    assert run_script(source + CALL.format(options="max_evals=300, verify=False")).stdout == first


NOISES = {
    "normal": lambda random: random.normal(0, 0.3),
    "coin": lambda random: random.integers(2),
    "rarely whole": lambda random: round(random.normal(0, 0.3)),
    "skewed": lambda random: random.exponential(0.3),
    "sometimes a penalty": lambda random: 1e20 * (random.random() < 0.3),
    "sometimes NaN": lambda random: np.nan if random.random() < 0.3 else 0.0,
}


@pytest.mark.parametrize("noise", NOISES)
def test_noise_is_told_from_an_edit_time_after_time(tmp_path, monkeypatch, noise):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)
    random, centre = np.random.default_rng(0), np.ones(1)

    def resumes(path, c):
        centre[0] = c
        try:
            pyde.optimize(func, [(-5, 5)] * 3, max_evals=1500, checkpoint=path, seed=int(path.name))
        except ValueError:
            return False
        return True

    def func(x):
        return np.sum((x - centre) ** 2) + NOISES[noise](random)

    paths = [tmp_path / str(k) for k in range(40)]
    assert all(resumes(path, 1) for path in paths)
    assert sum(resumes(path, 1) for path in paths) >= 39
    assert not any(resumes(path, 4) for path in paths)


def test_an_edit_that_leaves_the_best_value_alone(tmp_path):
    options = {"bounds": [(-5, 5)] * 3, "checkpoint": tmp_path / "run", "seed": 1}
    pyde.optimize(lambda x: x.sum() + 100 * np.sum(x < 0), **options)
    with pytest.raises(ValueError, match="differs in the objective"):
        pyde.optimize(lambda x: x.sum(), **options)


def test_an_edit_that_is_small_beside_an_offset(tmp_path):
    centre = np.ones(3)
    options = {"bounds": [(-5, 5)] * 3, "checkpoint": tmp_path / "run", "seed": 1}
    pyde.optimize(lambda x: 1e9 + np.sum((x - centre) ** 2), **options)
    with pytest.raises(ValueError, match="differs in the objective"):
        pyde.optimize(lambda x: 1e9 + np.sum((x - 2 * centre) ** 2), **options)


def test_a_constraint_that_now_excludes_the_best(tmp_path):
    def run(radius):
        hole = NonlinearConstraint(lambda x: float(x @ x < radius), 0, 0.5)
        pyde.optimize(lambda x: x @ x, [(-5, 5)] * 2, constraints=hole, checkpoint=tmp_path / "run")

    run(0)
    with pytest.raises(ValueError, match="differs in the constraints"):
        run(0.1)


@pytest.mark.parametrize("seed", range(20))
def test_an_edit_is_not_taken_for_noise_where_all_values_are_whole(tmp_path, seed):
    def run(c):
        (tmp_path / "c").write_text(str(c))
        options = {"integrality": True, "checkpoint": tmp_path / "run", "max_evals": 900}
        pyde.optimize(func, [(-5, 5)] * 3, seed=seed, **options)

    def func(x):
        with open(f"{folder}/c") as file:
            return np.sum((x - int(file.read())) ** 2)

    folder = str(tmp_path)
    run(1)
    with pytest.raises(ValueError, match="differs in the objective"):
        run(2)
