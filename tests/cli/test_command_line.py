import socket
import sys

import pandas as pd
import pytest

from pyde.cli import _commands, main
from pyde.cli._names import read_solvers
from pyde.engine import _cpu
from pyde.study import load
from pyde.study._paper import complexity
from tests.study.support import assert_same, random_search, small

TINY = ["--functions", "1,9", "--dims", "2", "--runs", "3", "--workers", "1"]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch, unrendered):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", list(sys.path))


def test_info(capsys):
    assert main(["info"]) == 0
    facts = dict(line.split(":", 1) for line in capsys.readouterr().out.splitlines())
    assert facts["vector path"].strip() == _cpu.vector_path()


def test_bench_prints_table_9_beside_the_paper_s(capsys, monkeypatch):
    monkeypatch.setattr(complexity, "ROUNDS", 1000)
    monkeypatch.setattr(complexity, "EVALUATIONS", 1000)
    monkeypatch.setattr(complexity, "check_growth", lambda times: None)  # which is a timing
    assert main(["bench"]) == 0
    printed = capsys.readouterr().out
    assert printed.count(" here ") == 3
    assert all(words in printed for words in ("21.018", "Sempron", _cpu.compiler()))


def test_study_runs_classic_de_and_report_adds_a_file(tmp_path, capsys):
    assert main(["study", *TINY]) == 0
    assert_same(load("results"), small())
    (tmp_path / "theirs.csv").write_text("solver,dim,function,run,error\nPSO,2,9,1,5\n")
    assert main(["report", "results", "--out", "both", "theirs.csv"]) == 0
    assert pd.read_csv("both/wins.csv")["solver"].tolist() == ["DE", "PSO"]
    assert main(["report", "theirs.csv", "results", "--solver", "PSO"]) == 0
    assert pd.read_csv("theirs-report/errors.csv")["solver"].tolist() == ["PSO"]
    assert "CEC 2005 was assumed" in capsys.readouterr().out
    assert main(["study", "DE=classic,F=0.5", *TINY]) == 1
    assert "different settings: F was not set, and is now 0.5" in capsys.readouterr().err


def test_published_results_are_reported_beside_their_folder(tmp_path, capsys):
    (tmp_path / "theirs").mkdir()
    for name in "AB":
        (tmp_path / "theirs" / f"{name}_1_10.txt").write_text("1 2 3")
    assert main(["report", "theirs"]) == 1
    assert "--suite" in capsys.readouterr().err
    assert (
        main(["report", "theirs", "--suite", "cec2022", "--budget", "1e4", "--against", "B"]) == 0
    )
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("CEC 2022 suite", "cannot reach significance"))
    assert pd.read_csv("theirs-report/runs.csv")["budget"].tolist() == [10_000] * 6
    assert len(list((tmp_path / "theirs").iterdir())) == 2


def test_a_failed_run_is_shown_and_sets_the_status(tmp_path, capsys):
    (tmp_path / "faulty_solver.py").write_text("def solve(problem, max_evals, seed): 1 / 0")
    assert main(["study", "faulty_solver:solve", *TINY]) == 1
    assert "faulty_solver:solve failed in 6 runs" in capsys.readouterr().out
    assert (tmp_path / "results" / "report.html").exists()


def test_the_forms_of_a_solver():
    texts = [
        "jso",
        "classic,F=0.5",
        "small F=classic, F=(0.4, 0.6),strategy=best1bin",
        "F=0.5=classic,F=0.5",
        "mine, v2=tests.study.support:random_search",
    ]
    assert read_solvers(texts, ship_code=False) == {
        "jso": {"method": "jso"},
        "classic,F=0.5": {"method": "classic", "F": 0.5},
        "small F": {"method": "classic", "F": (0.4, 0.6), "strategy": "best1bin"},
        "F=0.5": {"method": "classic", "F": 0.5},
        "mine, v2": random_search,
    }


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "name a command"),
        ("repro", "invalid choice"),
        ("--bogus", "unrecognized"),
        ("info now", "unrecognized"),
        ("reproduce --functions 26", "from 1 to 25, not 26"),
        ("reproduce --functions 5-1", "such as 1-5,9"),
        ("reproduce --dims 50", "dims 10 and 30"),
        ("reproduce --runs 0", "runs must be"),
        ("reproduce --workers 0", "workers must be"),
        ("reproduce --out file", "is a file"),
        ("study --bogus", "unrecognized"),
        ("study --seed -1", "seed must be"),
        ("study clasic", "did you mean 'classic'"),
        ("study F=0.5", "a solver is"),
        ("study classic,Cr=2", "Cr must be"),
        ("study a=classic a=classic", "two solvers are named 'a'"),
        ("study no_such_module:solve", "No module named"),
        ("study math:solve", "no attribute 'solve'"),
        ("study math:pi", "expected a dict of options or a function"),
        ("study --scheduler ADDRESS --workers 2", "cannot go with --workers"),
        ("study --suite cec2020", "suite must be one of"),
        ("study --budget lots", "budget must be"),
        ("study --against PSO", "--against must be one of 'DE'"),
        ("study --problems plant", "takes module:name"),
        ("study --problems math:pi", "must be a list"),
        ("study --problems tests.study.support:own", "a function of no arguments"),
        ("study --problems tools.make_study_sample:PROBLEMS --dims 2", "cannot go with problems"),
        ("report file --suite cec2020", "suite must be one of"),
        ("report nowhere", "no folder or file nowhere"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(tmp_path, capsys, command, message):
    (tmp_path / "file").touch()
    assert main(command.split()) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_what_cannot_be_used_gets_one_line_and_status_1(tmp_path, capsys, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(_commands, "CONNECT_SECONDS", 0.2)
    (tmp_path / "file").touch()
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        for command in (
            "report file",
            "report .",
            "study --out file/x",
            f"study --scheduler {address}",
        ):
            assert main(command.split()) == 1
            assert len(capsys.readouterr().err.splitlines()) == 1
