"""The checks on the package's layout, and on what is released."""

import re
import tomllib
from pathlib import Path

import pytest

from tools.check_imports import faults, read_imports

ROOT = Path(__file__).parents[1]


def faults_of(folder, files):
    for name, text in files.items():
        (folder / "pyde" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "pyde" / name).write_text(text)
    return faults(read_imports(folder / "pyde"))


def test_an_import_from_above(tmp_path):
    files = {"engine/_a.pyx": "def f():\n    from pyde._run import b", "_run/b.py": ""}
    assert faults_of(tmp_path, files) == ["pyde.engine._a imports pyde._run.b, which is above it"]


def test_a_circle_through_a_cimport(tmp_path):
    files = {"engine/a.pxd": "from pyde.engine.b cimport B", "engine/b.pyx": "import pyde.engine.a"}
    [fault] = faults_of(tmp_path, files)
    assert fault.startswith("a circle")


def test_the_workflow_tests_each_python_that_gets_a_wheel():
    if not (workflow := ROOT / ".github/workflows/tests.yml").exists():
        pytest.skip("an sdist has no workflows")
    tested = re.findall(r"3\.(\d+)", re.search(r" python: (.*)", workflow.read_text())[1])
    built = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["cibuildwheel"]["build"]
    assert built == [f"cp3{minor}-*" for minor in tested]
