"""What a study consists of, apart from how it is computed, stored or shown."""

import math
import reprlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pyde._base.types import Floats

LONGEST_NAME = 100
# The contests' termination error. Anything smaller counts as solved.
SOLVED = 1e-8
OWN = "own"  # in place of a suite's name, for problems that belong to none

# A dimension, and the number of a suite's function or the name of any other problem.
Place: TypeAlias = tuple[int, int | str]


class StudyError(ValueError):
    """A store, a file of results or a worker cannot be used. The message says why."""


class Key(NamedTuple):
    solver: str
    dim: int
    function: int | str
    run: int

    @property
    def place(self) -> Place:
        return self.dim, self.function


@dataclass(frozen=True)
class Case:
    """A problem at a budget: all that is needed to store and judge its runs."""

    dim: int
    function: int | str
    checkpoints: tuple[int, ...]  # the last is the budget
    accuracy: float | None  # None if no best value is known: its "errors" are then the values
    title: str = ""
    best: float | None = None
    official: bool = True
    withdrawn: bool = False  # by its contest, and so left out of ranks

    @property
    def place(self) -> Place:
        return self.dim, self.function

    @property
    def budget(self) -> int:
        return self.checkpoints[-1]

    @property
    def floor(self) -> float:
        """The error at which a run ends, and below which all errors are equal."""
        return -math.inf if self.accuracy is None else min(self.accuracy, SOLVED)


@dataclass(frozen=True, eq=False, slots=True)
class Run:
    """One run. Of a run made elsewhere, only the final error may be known."""

    key: Key
    error: float  # NaN if the solver failed, infinite if no point scored
    failure: str = ""
    seed: int | None = None
    evals: int | None = None
    evals_to_accuracy: int | None = None
    # Rows of (evaluations, best error): for the counts of the grid at which the error had fallen,
    # and for the evaluations that first reached each power of ten.
    trace: Floats | None = None
    sampled: tuple[int, ...] | None = None  # if the error is known at these counts and no others
    witness: tuple[float, ...] | None = None  # the first error that scored, then its point

    def errors_at(self, counts: ArrayLike) -> Floats:
        """The best error after each count of the grid, or NaN where that is not known."""
        if self.trace is None or self.failure:
            return np.full(np.shape(counts), np.nan)
        steps = np.concatenate([[np.inf], self.trace[:, 1]])
        return np.asarray(steps[np.searchsorted(self.trace[:, 0], counts, side="right")])


@dataclass
class Results:
    """They are of one suite, and have one budget for each dimension."""

    settings: dict[str, dict[str, Any]] = field(default_factory=dict)  # by solver, in order
    sittings: list[dict[str, Any]] = field(default_factory=list)  # when and where runs were made
    runs: dict[Key, Run] = field(default_factory=dict)
    suite: str = OWN
    cases: dict[Place, Case] = field(default_factory=dict)
    # The stored settings of each problem that is the user's, in every form that it has had.
    forms: dict[Place, list[dict[str, Any]]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # on how files were understood

    def where(self, wanted: Callable[[Key], bool]) -> "Results":
        runs = {key: run for key, run in self.runs.items() if wanted(key)}
        names, places = {key.solver for key in runs}, {key.place for key in runs}
        settings = {name: value for name, value in self.settings.items() if name in names}
        cases = {place: case for place, case in self.cases.items() if place in places}
        return Results(settings, self.sittings, runs, self.suite, cases, self.forms, self.notes)

    def good_runs(self, solver: str) -> list[Run]:
        return [run for key, run in self.runs.items() if key.solver == solver and not run.failure]

    def places(self) -> list[Place]:
        """A suite's by dimension and number, and any others as they were given."""
        return list(self.cases) if self.suite == OWN else sorted(self.cases)


def name_of(place: Place) -> str:
    """For a message."""
    dim, function = place
    return f"f{function} at D = {dim}" if isinstance(function, int) else f"problem {function!r}"


def check_name(name: Any, whose: str = "solver") -> str:
    if isinstance(name, str) and name.strip() and name.isprintable() and len(name) <= LONGEST_NAME:
        return str(name)
    raise (ValueError if isinstance(name, str) else TypeError)(
        f"a {whose}'s name must be one line of 1 to {LONGEST_NAME} printable characters, "
        f"not {reprlib.repr(name)}"
    )


def one_line(text: str, most: int = 300) -> str:
    """Foreign text, such as an exception's, made fit for a table cell or a terminal."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text[: 10 * most]).split())
    return line if len(line) <= most else line[: most - 3] + "..."
