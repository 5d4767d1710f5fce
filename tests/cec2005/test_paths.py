"""The tests of values again on each other vector path, which is fixed at import."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from pyde.engine._cpu import available_paths, vector_path

HERE = Path(__file__).parent


def test_the_path_is_the_one_asked_for_or_the_fastest():
    assert available_paths()[-1] == "baseline"
    assert vector_path() == (os.environ.get("PYDE_SIMD") or available_paths()[0]).lower()


@pytest.mark.parametrize("path", [path for path in available_paths() if path != vector_path()])
def test_another_path(path):
    tests = [
        HERE / f"test_{name}.py" for name in ("reference", "pinned", "values", "arrays", "noise")
    ]
    tests.append(f"{__file__}::{test_the_path_is_the_one_asked_for_or_the_fastest.__name__}")
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests],
        env=os.environ | {"PYDE_SIMD": path, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr
