"""One command on each kind of problems is killed, and then gives the tables of an unbroken one."""

import pandas as pd
import pytest

from pyde.cli import main
from tests.study.support import start, wait_until

MODULE = """
import pathlib, time
import pyde

def gated(problem, max_evals, seed):
    while pathlib.Path("gate").exists():
        time.sleep(0.01)
    pyde.optimize(problem, max_evals=max_evals, seed=seed, F=0.5)

def bowl(x):
    return x @ x - 1

problems = [
    pyde.study.Problem("small", bowl, [(-1, 2)] * 3, best=-1),
    pyde.study.Problem("large", bowl, [(1, 2)] * 5),
]
"""


@pytest.mark.parametrize(
    ("needs", "choice"),
    [
        ("minionpy", "--suite cec2022 --functions 1,9 --dims 10"),
        ("cocoex", "--suite bbob --functions 1,9 --dims 3"),
        ("pyde", "--problems resumed:problems"),
    ],
)
def test_killed_and_resumed(tmp_path, monkeypatch, needs, choice):
    pytest.importorskip(needs)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("pyde.study._report.canvas.Figure.savefig", lambda *_, **__: None)
    (tmp_path / "resumed.py").write_text(MODULE)
    command = f"study jso lshade resumed:gated {choice} --budget 300 --runs 2 --workers 1".split()
    journal = tmp_path / "results" / "journal.jsonl"
    (tmp_path / "gate").touch()
    with start(*command, cwd=tmp_path) as process:
        try:
            wait_until(lambda: journal.exists() and journal.read_text().count('"kind":"run"') >= 4)
        finally:
            process.kill()
    assert journal.read_text().count('"kind":"run"') < 12
    (tmp_path / "gate").unlink()

    assert main(command) == main([*command, "--out", "unbroken"]) == 0
    assert len(pd.read_csv("results/runs.csv")) == 12
    tables = list((tmp_path / "unbroken").glob("*.csv"))
    assert len(tables) == 8
    for table in tables:
        assert table.read_bytes() == (tmp_path / "results" / table.name).read_bytes()
