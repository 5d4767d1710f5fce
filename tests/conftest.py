import compileall
import os
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from hypothesis import settings

import pyde
from pyde._run.methods import METHODS

os.environ.setdefault("MPLBACKEND", "Agg")
# A shell starts a background job with Ctrl-C ignored, and the tests' children would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


def pytest_sessionstart(session):
    """Where Python is told to write no bytecode, each of the tests' hundreds of processes would
    compile the package anew."""
    if sys.dont_write_bytecode and not hasattr(session.config, "workerinput"):
        compileall.compile_dir(Path(pyde.__file__).parent, quiet=2)


@pytest.fixture(params=METHODS)
def method(request):
    return request.param


@pytest.fixture
def plain_memory():
    """For tests of resident memory or of caps on it."""
    if os.environ.get("PYDE_SANITIZE") == "1":
        pytest.skip("ASan holds freed memory back, and reserves terabytes of addresses")


@pytest.fixture
def unrendered(monkeypatch):
    """For tests that write a report, but never look at its pictures."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *args, **options: None)


@pytest.fixture
def run_script(tmp_path):
    """Runs source as a script in `tmp_path`, with the pyde under test."""

    def run(source, *arguments, env=None):
        script = tmp_path / "script.py"
        script.write_text(textwrap.dedent(source))
        paths = [str(Path(pyde.__file__).parents[1]), os.environ.get("PYTHONPATH")]
        return subprocess.run(
            [sys.executable, script, *map(str, arguments)],
            cwd=tmp_path,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, paths)), **(env or {})},
            capture_output=True,
            text=True,
            timeout=300,
        )

    return run
