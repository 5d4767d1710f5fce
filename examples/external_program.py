"""Tunes an external program on eight workers, although it is slow, and may fail or hang.

The run is saved as it goes. Stop it at any time, and start it again to go on.
"""

import subprocess
import sys
from typing import Any

import pyde

# It stands for your simulator: parameters on the command line, and one number printed.
SIMULATOR = """
import math, random, sys, time
step, layers, scheme = float(sys.argv[1]), int(sys.argv[2]), sys.argv[3]
time.sleep(random.lognormvariate(-2, 0.8))
if step > 0.1 and scheme == "euler":
    sys.exit("diverged")
if step < 3e-8:
    time.sleep(3600)
print(0.01 + math.log10(step / 2e-4) ** 2 + 0.1 * (layers - 6) ** 2 + 2 * (scheme != "bdf"))
"""
SPACE = {
    "step": pyde.Log(1e-8, 1),
    "layers": pyde.Integer(1, 12),
    "scheme": pyde.Choice("euler", "rk4", "bdf"),
}


def simulate(p: dict[str, Any]) -> float:
    command = [sys.executable, "-S", "-c", SIMULATOR, *map(str, p.values())]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr.strip())
    return float(done.stdout)


result = pyde.optimize(
    simulate,
    SPACE,
    method="auto",
    max_evals=300,
    workers=8,
    concurrency=8,
    timeout=2,
    on_error="skip",
    record=True,
    checkpoint="external_program.ckpt",
    seed=1,
)
print(result)
print(result.evaluations["failure"].value_counts())
result.plot_parameters().savefig("external_program.png")
result.plot_timeline().figure.savefig("external_program_timeline.png")
