"""One run of one solver, as it is carried out on any thread, process or machine."""

import contextlib
import math
import random
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from pyde._parallel.payload import Payload
from pyde._run.optimize import optimize
from pyde.study._problems.problem import Problem
from pyde.study._records import Case, Key, Run, StudyError, name_of, one_line
from pyde.study._running import counted, machine
from pyde.study._running.posing import pose
from pyde.study._running.solvers import Solver

_LARGEST_WITNESS = 10_000  # variables
_global_generators = threading.RLock()


class Task(NamedTuple):
    key: Key
    solver: Solver | Payload  # any executor can carry a payload
    problem: Problem | Callable[[int], Problem] | Payload  # or what makes it for a run
    case: Case
    seed: int
    stop_error: float
    build: str
    here: bool  # on a thread of this process, and not in another

    def failed(self, failure: str, evals: int | None = None) -> Run:
        return Run(self.key, math.nan, one_line(failure), self.seed, evals)


def perform(task: Task, cancelled: bytes | bytearray = b"\0") -> Run:
    """A fault of the solver gives a failed run. A fault of the set-up raises."""
    if task.build != machine.build():
        raise StudyError(
            f"a worker runs {machine.build()} but the study uses {task.build}, so their results "
            "would differ; install the same release and set the same PYDE_SIMD everywhere"
        )
    solver = _unpack(task.solver, f"solver {task.key.solver!r}")
    problem = _unpack(task.problem, name_of(task.key.place))
    if not isinstance(problem, Problem):
        problem = problem(task.key.run)
    tally, func, keywords = pose(problem, task.case, solver, task.seed, task.stop_error, cancelled)
    in_python = callable(solver) or tally.needs_gil or "constraints" in keywords
    failure = ""
    try:
        with _seeded(task.seed) if in_python else contextlib.nullcontext():
            if isinstance(solver, Mapping):
                options = {"xtol": 0, **solver, **keywords}
                optimize(func, max_evals=tally.max_evals, seed=task.seed, **options)
            else:
                solver(func, tally.max_evals, task.seed, **keywords)
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # sys.exit() in a solver must not end the study
        failure = _explain(error)
    trace, to_accuracy, witness, refused = counted.close(tally)
    # After a refusal, whatever was raised is that refusal, perhaps in a library's wrapping.
    if failure and not refused:
        return task.failed(failure, tally.evals)
    # Under constraints, a solver may well have met no point that was worth evaluating.
    if tally.evals == 0 and "constraints" not in keywords:
        return task.failed("the solver returned without evaluating the problem", 0)
    final = float(trace[-1, 1]) if len(trace) else math.inf
    # A suite's problems cannot be edited, and a journal's line holds no more than a megabyte.
    if isinstance(task.key.function, int) or tally.dim > _LARGEST_WITNESS:
        witness = None
    return Run(task.key, final, "", task.seed, tally.evals, to_accuracy, trace, witness=witness)


def _unpack(thing: Any, name: str) -> Any:
    if not isinstance(thing, Payload):
        return thing
    try:
        return thing.open()[0]
    except Exception as error:
        raise StudyError(
            f"a worker cannot load {name} ({error}); its module and what that imports must be "
            "importable on every worker"
        ) from error


@contextlib.contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Lends a run the global generators, which pycma and noisy objectives draw from.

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
    described = traceback.TracebackException(type(error), error, None)
    described.__notes__ = []
    what = one_line(list(described.format_exception_only())[-1], 200)
    frames = traceback.extract_tb(error.__traceback__)[1:]
    written = [frame for frame in frames if not frame.filename.endswith(".pyx")]
    if not written:
        return what
    # Not the file's name, which a pickled function may lose on its way to a worker.
    return f"{what} (in {written[-1].name}, line {written[-1].lineno})"
