import dataclasses
import functools
import json
import shutil

import numpy as np
import pytest

import pyde
from pyde.study import StudyError, load
from pyde.study._storage.journal import FORMAT
from tests.study.support import SAMPLES, assert_same, random_search, small


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_study_grows_without_repeating_a_run(tmp_path):
    calls = []

    def logged(problem, max_evals, seed):
        calls.append((problem.number, seed))
        random_search(problem, max_evals, seed)

    small({"logged": logged}, functions=[9], runs=2, out=tmp_path)
    small({"logged": logged}, out=tmp_path, verify=False)
    grown = small({"DE": {}}, out=tmp_path)
    assert len(calls) == len(set(calls)) == 6
    small({"logged": logged}, out=tmp_path)
    assert len(calls) == 7  # one run is made again, to see that it is the same
    assert_same(grown, small({"logged": logged, "DE": {}}))
    assert_same(grown, load(tmp_path))

    before = contents(tmp_path)
    small({"DE": {"method": "classic", "F": None}}, out=tmp_path)
    assert contents(tmp_path) == before


def test_it_records_settings_seeds_versions_and_machine_as_json(tmp_path):
    small({"DE": {"F": (np.float32(0.5), 1), "pop_size": np.int64(20)}}, seed=7, out=tmp_path)
    study = load(tmp_path)
    options = {"F": [0.5, 1], "pop_size": 20}
    assert study.settings == {"DE": {"seed": 7, "protocol": "contest", "options": options}}
    [machine] = study.machines
    assert (machine["pyde"], machine["NumPy"]) == (pyde.__version__, np.__version__)
    assert all(machine[name] for name in ("CPU", "compiler", "vector path", "started"))
    lines = (tmp_path / "journal.jsonl").read_text().splitlines()
    runs = [record for record in map(json.loads, lines) if record["kind"] == "run"]
    assert [run["seed"] for run in runs] == study.runs["seed"].tolist()


def closure(points):
    return lambda problem, max_evals, seed: random_search(problem, max_evals, seed, points)


def with_options(**options):
    return lambda problem, max_evals, seed: random_search(problem, max_evals, seed, **options)


@dataclasses.dataclass
class Configured:
    points: int

    def __call__(self, problem, max_evals, seed):
        random_search(problem, max_evals, seed, self.points)


def from_source(points=5, step=1, note=""):
    namespace = {"__name__": "mine"}
    source = f"""
POINTS = {points}
def helper(problem):
    return problem.optimum + {step}
def solve(problem, max_evals, seed):
    '''Solves. {note}'''  # {note}
    problem([helper(problem)] * POINTS)
"""
    exec(source, namespace)
    namespace["optimum"] = note  # a global that only shares its name with an attribute
    return namespace["solve"]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda n: {"pop_size": n}, "pop_size was 5, and is now 6"),
        (lambda n: {"pop_size": n} if n == 5 else random_search, "it was options of optimize"),
        (lambda n: functools.partial(random_search, points=n), "points was 5, and is now 6"),
        (closure, "points was 5, and is now 6"),
        (lambda n: with_options(points=n), "options was {'points': 5}"),
        (Configured, "points was 5, and is now 6"),
        (lambda n: Configured(n).__call__, "points was 5, and is now 6"),
        (lambda n: from_source(points=n), "POINTS was 5, and is now 6"),
        (lambda n: from_source(step=n), "the code of mine:solve"),
    ],
)
def test_different_settings_under_a_stored_name_are_refused(tmp_path, make, cause):
    small({"it": make(5)}, runs=1, out=tmp_path)
    small({"it": make(5)}, runs=2, out=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(StudyError, match=f"solver 'it' with different settings: {cause}"):
        small({"new": {}, "it": make(6)}, out=tmp_path)
    assert contents(tmp_path) == before


def test_another_seed_is_refused_but_another_comment_is_not(tmp_path):
    small({"it": from_source()}, runs=1, out=tmp_path)
    assert len(small({"it": from_source(note="Tidied.")}, out=tmp_path).runs) == 6
    with pytest.raises(StudyError, match="seed was 0, and is now 1"):
        small({"it": from_source()}, seed=1, out=tmp_path)


def test_a_solver_that_only_failed_can_be_mended(tmp_path):
    small({"it": lambda *_: 1 / 0}, runs=4, out=tmp_path)
    small({"it": random_search}, out=tmp_path)
    assert_same(load(tmp_path), small({"it": random_search}))


def test_failed_runs_are_tried_again(tmp_path):
    def needs_a_file(problem, max_evals, seed):
        if problem.number == 9:
            (tmp_path / "file").read_text()
        random_search(problem, max_evals, seed)

    assert small({"it": needs_a_file}, out=tmp_path).runs["failed"].sum() == 3
    (tmp_path / "file").touch()
    small({"it": needs_a_file}, out=tmp_path)
    assert_same(load(tmp_path), small({"it": random_search}))


def test_a_crash_at_any_byte_loses_only_the_line_being_written(tmp_path):
    small(runs=1, out=tmp_path)
    journal, seal = tmp_path / "journal.jsonl", tmp_path / "journal.seal"
    sealed, first_seal = journal.stat().st_size, seal.read_bytes()
    whole = small(out=tmp_path)
    data = journal.read_bytes()
    for size in [*range(sealed, len(data), 997), len(data) - 1]:
        journal.write_bytes(data[:size])
        seal.write_bytes(first_seal)
        assert len(load(tmp_path).runs) == data[: data.rindex(b"\n", 0, size)].count(
            b'"kind":"run"'
        )
        small(out=tmp_path)
        assert_same(load(tmp_path), whole)


def test_a_second_writer_in_the_same_process_is_refused(tmp_path):
    runs = small({"it": lambda *_: small(out=tmp_path)}, runs=1, out=tmp_path).runs
    assert runs["failure"].str.contains("another study is writing").all()


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_store_of_each_format_opens_and_grows(tmp_path, version):
    folder = shutil.copytree(SAMPLES / f"format-{version}", tmp_path / "copy")
    study = load(folder)
    assert list(study.settings) == ["DE", "probe"]
    assert study.settings["DE"]["options"] == {"F": 0.5}
    probe = study.runs.query("solver == 'probe'")
    np.testing.assert_array_equal(probe["error"], [0, 0, np.inf, np.inf, np.nan, np.nan])
    assert probe["evals_to_accuracy"].tolist()[:2] == [1001, 1001]
    assert study.errors.query("solver == 'probe'")["rank13"].tolist()[:3] == [2, 0, 0]
    assert probe["failure"].iloc[-1].startswith("ValueError: mine")
    assert len(small({"DE": {"F": 0.5}}, functions=[1], runs=3, out=folder).runs) == 13


def test_loading_several_sources(tmp_path):
    small(functions=[1], out=tmp_path / "a")
    small(functions=[9], out=tmp_path / "b")
    small({"DE": {"F": 0.5}}, functions=[2], out=tmp_path / "c")
    assert_same(load(tmp_path / "a", tmp_path / "b"), small())
    with pytest.raises(StudyError, match="both hold run 1 of 'DE' on f1"):
        load(tmp_path / "a", tmp_path / "a")
    with pytest.raises(StudyError, match="different solvers named 'DE'"):
        load(tmp_path / "a", tmp_path / "c")
    with pytest.raises(StudyError, match="holds no study"):
        load(tmp_path)
    with pytest.raises(FileNotFoundError, match="nowhere"):
        load(tmp_path / "nowhere")
