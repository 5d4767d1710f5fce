"""One run of one solver, as it is carried out on any thread, process or machine."""

import contextlib
import math
import random
import threading
import traceback
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pyde._base import seeds
from pyde._parallel.parcel import Parcel
from pyde._run.optimize import optimize
from pyde.study._protocol import Protocol, grid
from pyde.study._records import Key, Run, StudyError, one_line
from pyde.study._running import counted, machine
from pyde.study._running.solvers import Solver

_global_generators = threading.RLock()


class Task(NamedTuple):
    key: Key
    solver: Solver | Parcel  # any executor can carry a parcel
    seed: int
    protocol: Protocol
    build: str

    def failed(self, failure: str, evals: int | None = None) -> Run:
        return Run(self.key, math.nan, one_line(failure), self.seed, evals)


def perform(task: Task, cancelled: bytes | bytearray = b"\0") -> Run:
    """A fault of the solver gives a failed run. A fault of the set-up raises."""
    if task.build != machine.build():
        raise StudyError(
            f"a worker runs {machine.build()} but the study uses {task.build}, so their results "
            "would differ; install the same release and set the same PYDE_SIMD everywhere"
        )
    solver = _unpack(task)
    _, dim, function, _ = task.key
    counts = grid(dim)
    problem = counted.counted(
        function,
        dim,
        seeds.key(task.seed)[-1],
        counts,
        task.protocol.stop_error,
        task.protocol.ranges.get(function),
        cancelled,
    )
    failure = ""
    try:
        if isinstance(solver, Mapping):
            options = {"xtol": 0, **solver}
            optimize(problem, max_evals=problem.max_evals, seed=task.seed, **options)
        else:
            with _seeded(task.seed):
                solver(problem, problem.max_evals, task.seed)
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # sys.exit() in a solver must not end the study
        failure = _explain(error)
    errors, evals_to_accuracy, refused = counted.close(problem)
    # After a refusal, whatever was raised is that refusal, perhaps in a library's wrapping.
    if failure and not refused:
        return task.failed(failure, problem.evals)
    if problem.evals == 0:
        return task.failed("the solver returned without evaluating the problem", 0)
    fell = errors < np.concatenate([[np.inf], errors[:-1]])
    trace = np.column_stack([counts[fell], errors[fell]])
    return Run(task.key, float(errors[-1]), "", task.seed, problem.evals, evals_to_accuracy, trace)


def _unpack(task: Task) -> Solver:
    if not isinstance(task.solver, Parcel):
        return task.solver
    try:
        return task.solver.open()[0]  # type: ignore[no-any-return]
    except Exception as error:
        raise StudyError(
            f"a worker cannot load solver {task.key.solver!r} ({error}); its module and what that "
            "imports must be importable on every worker"
        ) from error


@contextlib.contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Lends a solver the global generators, which pycma and many others draw from.

    Threads take turns: otherwise a run would depend on which others ran beside it.
    """
    with _global_generators:
        states = random.getstate(), np.random.get_state()  # noqa: NPY002
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
        try:
            yield
        finally:
            random.setstate(states[0])
            np.random.set_state(states[1])  # noqa: NPY002


def _explain(error: BaseException) -> str:
    what = one_line(traceback.format_exception_only(error)[-1], 200)
    frames = traceback.extract_tb(error.__traceback__)[1:]
    written = [frame for frame in frames if not frame.filename.endswith(".pyx")]
    if not written:
        return what
    # Not the file's name, which a pickled function may lose on its way to a worker.
    return f"{what} (in {written[-1].name}, line {written[-1].lineno})"
