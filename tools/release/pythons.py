"""Prints the path of the `oldest` or the `newest` CPython on this machine that pyde supports."""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

OLDEST = (3, 11)
# It must be able to make an environment, and to compile for it. It must have a GIL.
_PROBE = """
import ensurepip, os, platform, sys, sysconfig
assert platform.python_implementation() == "CPython" and sys.version_info.releaselevel == "final"
assert not sysconfig.get_config_var("Py_GIL_DISABLED")
assert os.path.exists(os.path.join(sysconfig.get_paths()["include"], "Python.h"))
print(*sys.version_info[:2])
"""


def candidates() -> Iterator[Path]:
    """On the PATH, and where pyenv and GitHub's runners keep theirs."""
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    runner = Path(os.environ.get("RUNNER_TOOL_CACHE") or "/opt/hostedtoolcache")
    folders = [*pyenv.glob("versions/*/bin"), *runner.glob("Python/*/*/bin")]
    for folder in (*map(Path, os.get_exec_path()), *folders):
        for path in sorted(folder.glob("python3.*")):
            if (name := re.fullmatch(r"python3\.(\d+)", path.name)) and (3, int(name[1])) >= OLDEST:
                yield path


def usable() -> dict[tuple[int, ...], Path]:
    """The first that is found of each version."""
    found: dict[tuple[int, ...], Path] = {}
    for path in candidates():
        probe = subprocess.run([path, "-c", _PROBE], capture_output=True, text=True)
        if probe.returncode == 0:
            found.setdefault(tuple(map(int, probe.stdout.split())), path)
    return found


if __name__ == "__main__":
    if not (pythons := usable()):
        sys.exit("found no CPython 3.11 or newer with its headers and ensurepip")
    print(pythons[{"oldest": min, "newest": max}[sys.argv[1]](pythons)])
