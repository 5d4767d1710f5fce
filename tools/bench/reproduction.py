"""The full reproduction on one core and on two. It takes minutes, so each runs once."""

import contextlib
import subprocess
import sys
import tempfile
import time

import numpy as np
import psutil

from tools.bench.page import ROOT, table
from tools.bench.timing import TIMES, figure


def resident_megabytes(root: psutil.Process) -> float:
    total = 0
    with contextlib.suppress(psutil.NoSuchProcess):
        for process in [root, *root.children(recursive=True)]:
            total += process.memory_info().rss
    return total / 1e6


def run(workers: int) -> tuple[float, float]:
    """Seconds, and the most memory that the command and its workers held together."""
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile("w+") as log:
        command = [
            sys.executable,
            "-m",
            "pyde",
            "reproduce",
            f"--workers={workers}",
            f"--out={out}",
        ]
        start, peak = time.perf_counter(), 0.0
        with subprocess.Popen(command, cwd=ROOT, stdout=log, stderr=log) as process:
            root = psutil.Process(process.pid)
            while process.poll() is None:
                peak = max(peak, resident_megabytes(root))
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(0.5)
        seconds = time.perf_counter() - start
        if process.returncode:
            log.seek(0)
            raise RuntimeError(f"pyde reproduce failed:\n{log.read()[-2000:]}")
    return seconds, peak


def report() -> str:
    one, two = run(1), run(2)
    gain = np.array([one[0] / two[0]])
    rows = [
        [1, *map(figure, one), ""],
        [2, *map(figure, two), f"{figure(gain)}{TIMES}"],
    ]
    return table(["Workers", "Seconds", "Peak, MB", "Speed-up"], rows)
