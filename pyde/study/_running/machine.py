"""The software and hardware that a result came from."""

import contextlib
import importlib.metadata
import platform
import subprocess
import sys
from pathlib import Path

import numpy as np

from pyde._base.version import VERSION
from pyde._parallel import worker_count
from pyde.engine import _cpu


def processor() -> str:
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        if sys.platform == "darwin":
            command = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(command, text=True).strip()
        for line in Path("/proc/cpuinfo").read_text(errors="replace").splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def version_of(package: str) -> str:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return "not installed"


def build() -> str:
    """Two machines with the same answer give the same runs."""
    return f"pyde {VERSION} on the {_cpu.vector_path()} vector path"


def describe() -> dict[str, str]:
    return {
        "pyde": VERSION,
        "Python": platform.python_version(),
        "NumPy": np.__version__,
        "SciPy": version_of("scipy"),
        "system": f"{platform.system()} {platform.machine()}",
        "CPU": processor(),
        "cores": str(worker_count(-1)),
        "compiler": _cpu.compiler(),
        "vector path": _cpu.vector_path(),
    }
