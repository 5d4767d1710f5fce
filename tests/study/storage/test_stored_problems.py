"""A folder holds one suite, one budget, and one problem under each name."""

import json
import shutil

import numpy as np
import pytest

from pyde.study import Problem, StudyError, load
from tests.study.storage.test_damaged_stores import rest_of, with_checksums
from tests.study.storage.test_store import contents
from tests.study.support import SAMPLES, assert_same, own, random_search, small
from tools.make_study_sample import PROBLEMS, bowl

BOX = [(-5, 5)] * 2


def problem(name="it", func=bowl, bounds=BOX, **terms):
    return Problem(name, func, bounds, **{"args": 1.0} | terms)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"budget": 300}, "budgets at D = 2 are 200 and 300"),
        ({"problems": [problem("b", bounds=BOX * 2)], "budget": 300}, "neither equal nor in"),
        ({"problems": [problem(best=-3)]}, "best=None, accuracy=None and best=-3.0"),
        ({"problems": [problem(bounds=[(-5, 6)] * 2)], "verify": False}, "its bounds"),
        ({"problems": [problem(integrality=True)]}, "other terms"),
        ({"problems": [problem(args=2.0)]}, "args was 1.0, and is now 2.0.*verify=False"),
        ({"problems": [problem(func=lambda x, c: bowl(x, c) + 1)]}, "the code of"),
        ({"problems": None, "functions": 1, "dims": 2}, "of no suite and of CEC 2005"),
    ],
)
def test_what_cannot_join_is_refused_and_nothing_is_written(tmp_path, change, cause):
    own([problem()], out=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(StudyError, match=cause):
        own(**{"problems": [problem()], "solvers": {"new": {}}, "out": tmp_path} | change)
    assert contents(tmp_path) == before


def test_a_study_grows_by_problems_runs_and_solvers(tmp_path):
    first, second = problem("b"), problem("a", bounds=BOX * 2)
    solvers = {"random": random_search, "DE": {}}
    own([first], {"random": random_search}, runs=1, out=tmp_path)
    own([second], solvers, out=tmp_path)
    own([first], solvers, out=tmp_path)
    assert_same(load(tmp_path), own([first, second], solvers))


def test_two_folders_are_joined_only_if_a_name_means_one_problem(tmp_path):
    for name, centre in (("a", 1.0), ("b", 1.0), ("c", 2.0)):
        own([problem(args=centre)], {name: {}}, out=tmp_path / name)
    assert len(load(tmp_path / "a", tmp_path / "b").wins) == 2
    with pytest.raises(StudyError, match="each have their own problem 'it'"):
        load(tmp_path / "a", tmp_path / "c")


def test_data_that_no_digest_sees_is_noticed_but_noise_is_not_taken_for_a_change(tmp_path):
    name = str(tmp_path / "offset")

    def reads(x, centre):
        with open(name) as file:
            return bowl(x, centre) + float(file.read()) + np.random.normal()  # noqa: NPY002

    (tmp_path / "offset").write_text("0")
    own([problem(func=reads)], runs=1, out=tmp_path)
    own([problem(func=reads)], runs=2, out=tmp_path)
    (tmp_path / "offset").write_text("1000")
    with pytest.raises(StudyError, match=r"another problem 'it': a point that gave .* now gives"):
        own([problem(func=reads)], runs=3, out=tmp_path)
    assert len(own([problem(func=reads)], runs=3, out=tmp_path, verify=False).runs) == 3


def test_an_objective_that_keeps_a_count_is_the_same_problem(tmp_path):
    calls = [0]

    def counting(x, centre):
        calls[0] += 1
        return bowl(x, centre)

    own([problem(func=counting)], runs=1, out=tmp_path)
    own([problem(func=counting)], runs=2, out=tmp_path)
    assert calls == [401]  # one stored point is evaluated again


def test_a_problem_that_only_failed_can_be_mended(tmp_path):
    own([problem(func=lambda x, c: 1 / 0, best=0)], runs=3, budget=50, out=tmp_path)
    own([problem()], out=tmp_path)
    assert_same(load(tmp_path), own([problem()]))


def test_a_suite_s_dimensions_each_have_one_budget(tmp_path):
    small(budget=100, out=tmp_path)
    assert set(small(dims=3, budget=150, out=tmp_path).runs["budget"]) == {100, 150}
    with pytest.raises(StudyError, match="are 100 and 20,000"):
        small(functions=2, out=tmp_path)
    with pytest.raises(StudyError, match="the suite given is bbob"):
        load(tmp_path, suite="bbob")
    with pytest.raises(StudyError, match="not the one given"):
        load(tmp_path, budget=100)


def test_a_store_of_format_1_stays_in_its_format(tmp_path):
    folder = shutil.copytree(SAMPLES / "format-1", tmp_path / "copy")
    before = (folder / "journal.jsonl").read_bytes()
    grown = small({"new": {}}, functions=[2], dims=[3], out=folder)
    assert_same(grown.select("DE", "probe"), load(SAMPLES / "format-1"))
    after = (folder / "journal.jsonl").read_bytes()
    assert after.startswith(before)
    assert b'"kind":"problem"' not in after
    with pytest.raises(StudyError, match="has format 1"):
        small({"new": {}}, dims=[5], budget=100, out=folder)


def test_the_sample_of_own_problems_opens_and_grows(tmp_path, monkeypatch):
    folder = shutil.copytree(SAMPLES / "format-2-own", tmp_path / "copy")
    runs = load(folder).runs
    assert runs["function"].tolist() == ["known", "known", "unknown", "unknown"]
    assert runs["success"].tolist() == [True, True, False, False]
    assert runs["value"].between(-3, -2.9).all()
    monkeypatch.setattr(bowl, "__module__", "__main__")
    assert len(own(PROBLEMS, {"DE": {"F": 0.5}}, budget=600, runs=3, out=folder).runs) == 6


@pytest.mark.parametrize("value", [..., -1e999, 10**400, "", [[1]]])
def test_nonsense_about_a_problem_is_refused(tmp_path, value):
    lines = (SAMPLES / "format-2-own" / "journal.jsonl").read_text().splitlines()
    records = list(map(json.loads, lines))
    kinds = [record["kind"] for record in records]
    for index in (kinds.index("problem"), kinds.index("witness")):
        for name in records[index].keys() - {"crc"}:
            record = {**records[index], name: value}
            if value is ...:
                del record[name]
            changed = [*records[:index], record, *records[index + 1 :]]
            (tmp_path / "journal.jsonl").write_bytes(with_checksums(map(rest_of, changed)))
            with pytest.raises(StudyError, match=f"line {index + 1} is no valid record"):
                load(tmp_path)
