"""A stored study meets a solver that was edited where its own code does not show it."""

import json
import runpy
import shutil

import pytest

import pyde
from pyde.study import StudyError
from pyde.study._running import machine
from tests.study.support import SAMPLES, small
from tools.make_study_sample import probe

SCRIPT = """
import functools, pathlib, numpy as np, pyde
{helper}

def solver(problem, max_evals, seed):
    problem(np.random.default_rng({seed}).uniform(-5, 5, (50, 2)) + shift())

try:
    study = pyde.study.run({{"it": solver}}, functions=[1, 9], dims=2, runs=2, workers={workers})
    print(len(study.runs))
except pyde.study.StudyError as error:
    print(error)
"""
HELPERS = {
    "cache": "@functools.cache\ndef shift(): return {c}",
    "numba": "import numba\n@numba.njit\ndef shift(): return {c}",
    "path": "PATH = pathlib.Path('c.txt')\ndef shift(): return float(PATH.read_text())",
    "name": "def shift(): return float(open('c.txt').read())",
}


@pytest.mark.parametrize(
    ("helper", "seed", "workers"),
    [
        *((helper, "seed", 1) for helper in HELPERS),
        ("cache", "seed", 2),
        ("cache", None, 1),
        ("path", None, 1),
    ],
)
def test_an_edited_helper_is_refused(
    run_script, tmp_path, monkeypatch, capsys, helper, seed, workers
):
    def source(c):
        (tmp_path / "c.txt").write_text(str(c))
        return SCRIPT.format(helper=HELPERS[helper].format(c=c), seed=seed, workers=workers)

    def run_here(c):
        (tmp_path / "script.py").write_text(source(c))
        runpy.run_path(str(tmp_path / "script.py"), run_name="__main__")
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    assert run_script(source(1)).stdout == run_here(1) == "4\n"
    refusal = run_here(2)
    assert "now ends otherwise" in refusal
    assert "verify=False" in refusal


def centred(c):
    return lambda problem, max_evals, seed: problem(problem.optimum + c)


def test_an_edit_can_be_declared_harmless(tmp_path):
    small({"it": centred(1)}, runs=1, out=tmp_path)
    assert len(small({"it": centred(1.0)}, runs=2, out=tmp_path, verify=False).runs) == 4
    assert len(small({"it": centred(1.0)}, out=tmp_path).runs) == 6
    with pytest.raises(StudyError, match="seed was 0"):
        small({"it": centred(1)}, seed=1, out=tmp_path, verify=False)


def test_under_another_python_it_resumes(tmp_path, monkeypatch):
    small({"it": centred(1)}, runs=1, out=tmp_path)
    monkeypatch.setattr("sys.implementation.cache_tag", "cpython-399")
    monkeypatch.setattr("pyde._base.fingerprint._code_of", lambda function: ["other bytecode"])
    assert len(small({"it": centred(1)}, out=tmp_path).runs) == 6


def test_other_software_gives_a_warning_and_no_refusal(tmp_path, monkeypatch):
    def solver(problem, max_evals, seed):
        problem(problem.optimum + len(machine.version_of("scipy")))

    small({"it": solver}, runs=1, out=tmp_path)
    monkeypatch.setattr(machine, "version_of", lambda package: "2")
    with pytest.warns(RuntimeWarning, match="other software"):
        assert len(small({"it": solver}, out=tmp_path).runs) == 6


def test_the_digest_in_a_released_store_is_understood(tmp_path, monkeypatch):
    folder = shutil.copytree(SAMPLES / "format-1", tmp_path / "copy")
    stored = json.loads((folder / "journal.jsonl").read_text().splitlines()[2])["settings"]
    monkeypatch.setattr(probe, "__module__", "__main__")
    assert len(small({"probe": probe}, functions=1, out=folder).runs) == 13
    assert pyde.study.load(folder).settings["probe"] == stored
