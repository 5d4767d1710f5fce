"""What a study consists of, apart from how it is computed, stored or shown."""

import reprlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyde._base.types import Floats

LONGEST_NAME = 100


class StudyError(ValueError):
    """A store, a file of results or a worker cannot be used. The message says why."""


class Key(NamedTuple):
    solver: str
    dim: int
    function: int
    run: int


@dataclass(frozen=True, eq=False, slots=True)
class Run:
    """One run. Of a run made elsewhere, only the final error is known."""

    key: Key
    error: float  # NaN if the solver failed, infinite if no point scored
    failure: str = ""
    seed: int | None = None
    evals: int | None = None
    evals_to_accuracy: int | None = None
    # Rows of (evaluations, best error), for the counts of the grid at which the error had fallen.
    trace: Floats | None = None

    def errors_at(self, counts: ArrayLike) -> Floats:
        """The best error after each count of the grid, or NaN where that is not known."""
        if self.trace is None or self.failure:
            return np.full(np.shape(counts), np.nan)
        steps = np.concatenate([[np.inf], self.trace[:, 1]])
        return np.asarray(steps[np.searchsorted(self.trace[:, 0], counts, side="right")])


@dataclass
class Results:
    settings: dict[str, dict[str, Any]] = field(default_factory=dict)  # by solver, in order
    sittings: list[dict[str, Any]] = field(default_factory=list)  # when and where runs were made
    runs: dict[Key, Run] = field(default_factory=dict)

    def where(self, wanted: Callable[[Key], bool]) -> "Results":
        runs = {key: run for key, run in self.runs.items() if wanted(key)}
        names = {key.solver for key in runs}
        settings = {name: value for name, value in self.settings.items() if name in names}
        return Results(settings, self.sittings, runs)

    def good_runs(self, solver: str) -> list[Run]:
        return [run for key, run in self.runs.items() if key.solver == solver and not run.failure]

    def groups(self) -> dict[tuple[str, int, int], list[Run]]:
        """The runs of each (solver, dim, function), in an order that is not that of finishing."""
        place = {name: index for index, name in enumerate(self.settings)}
        groups: dict[tuple[str, int, int], list[Run]] = {}
        for key in sorted(self.runs, key=lambda key: (place[key.solver], key)):
            groups.setdefault(key[:3], []).append(self.runs[key])
        return groups


def check_name(name: Any) -> str:
    if isinstance(name, str) and name.strip() and name.isprintable() and len(name) <= LONGEST_NAME:
        return str(name)
    raise (ValueError if isinstance(name, str) else TypeError)(
        f"a solver's name must be one line of 1 to {LONGEST_NAME} printable characters, "
        f"not {reprlib.repr(name)}"
    )


def one_line(text: str, most: int = 300) -> str:
    """Foreign text, such as an exception's, made fit for a table cell or a terminal."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text[: 10 * most]).split())
    return line if len(line) <= most else line[: most - 3] + "..."
