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


@pytest.fixture(params=METHODS)
def method(request):
    return request.param


@pytest.fixture
def plain_memory():
    """For tests of resident memory or of caps on it."""
    if os.environ.get("PYDE_SANITIZE") == "1":
        pytest.skip("ASan holds freed memory back, and reserves terabytes of addresses")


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
