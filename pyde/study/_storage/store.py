"""A study's results, kept as the records of a journal.

| kind    | meaning                                                                      |
| solver  | a name and its settings; failed runs under an earlier such record are void   |
| alias   | the same solver, after a change that leaves its results as they are          |
| sitting | the time, versions and machine of the runs that follow                       |
| run     | one run; it replaces a failed run with the same key                          |
"""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pyde._base import checks
from pyde.cec2005._catalogue import accuracy
from pyde.study._protocol import DIMS, FUNCTIONS, budget
from pyde.study._records import Key, Results, Run, StudyError, check_name, one_line
from pyde.study._settings import difference
from pyde.study._storage.journal import Journal


class Store:
    """Without a journal it keeps the results in memory alone."""

    def __init__(self, journal: Journal | None) -> None:
        self.journal = journal
        self.results = Results()
        self.aliases: dict[str, list[dict[str, Any]]] = {}
        self._added: set[str] = set()  # the solvers that have run since it was opened
        if journal is None:
            return
        try:
            for record in journal.read():
                self._apply(record)
        except StudyError:
            raise
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
            raise journal.damaged(
                f"line {journal.lines + 1} is no valid record ({one_line(cause, 120)})"
            ) from None

    def refuse_other_settings(self, solvers: dict[str, dict[str, Any]], verify: bool) -> None:
        """Without `verify`, a function is taken to be the one that is stored under its name."""
        for name, settings in solvers.items():
            if self.journal is None or not self.results.good_runs(name):
                continue
            stored = self.results.settings[name]
            functions = "code" in stored and "code" in settings
            same_study = all(stored.get(k) == settings[k] for k in ("seed", "protocol"))
            if (functions and same_study and not verify) or self.matching(name, settings):
                continue
            raise self.refusal(name, difference(stored, settings), functions and same_study)

    def refusal(self, name: str, reason: str, can_override: bool) -> StudyError:
        assert self.journal is not None
        override = ", or if it is the same solver, verify=False (--no-verify)" * can_override
        return StudyError(
            f"{self.journal.folder} holds runs of solver {name!r} with different settings: "
            f"{reason}; use another name or another folder{override}"
        )

    def matching(self, name: str, settings: dict[str, Any]) -> list[dict[str, Any]]:
        """The stored forms of a solver that have these settings."""
        return [known for known in self.aliases.get(name, []) if not difference(known, settings)]

    def register(self, solvers: dict[str, dict[str, Any]]) -> None:
        """Adds new solvers, and new forms of those that have results."""
        records = []
        for name, settings in solvers.items():
            far = settings.get("far")
            if not any(known.get("far") == far for known in self.matching(name, settings)):
                kind = "alias" if name in self._added or self.results.good_runs(name) else "solver"
                records.append({"kind": kind, "name": name, "settings": settings})
        self._write(records)

    def add_sitting(self, facts: dict[str, str]) -> None:
        self._write([{"kind": "sitting", "facts": facts}])

    def add_runs(self, runs: list[Run]) -> None:
        self._write([_encode(run) for run in runs])
        self._added.update(run.key.solver for run in runs)

    def _write(self, records: list[dict[str, Any]]) -> None:
        if records and self.journal is not None:
            self.journal.append(records)
        for record in records:
            self._apply(record)

    def _apply(self, record: dict[str, Any]) -> None:
        results = self.results
        kind = checks.choice("kind", record["kind"], ("solver", "alias", "sitting", "run"))
        if kind == "run":
            run = _decode(record)
            if run.key.solver not in results.settings:
                raise ValueError(f"solver {run.key.solver!r} has no settings")
            results.runs[run.key] = run
        elif kind == "sitting":
            facts = _typed("facts", record["facts"], dict)
            results.sittings.append({one_line(k): one_line(str(v)) for k, v in facts.items()})
        else:
            name, settings = check_name(record["name"]), _check_settings(record["settings"])
            if kind == "solver":
                results.runs = {k: run for k, run in results.runs.items() if k.solver != name}
                results.settings[name] = settings
                self.aliases[name] = []
            self.aliases[name].append(settings)


def read(folder: Path) -> Results:
    journal = Journal(folder)
    if not journal.exists():
        raise StudyError(f"{folder} holds no study: there is no {journal.path.name} in it")
    return Store(journal).results


@contextlib.contextmanager
def writing(folder: Path | None) -> Iterator[Store]:
    if folder is None:
        yield Store(None)
        return
    journal = Journal(folder)
    before = None
    try:
        journal.acquire()
        store = Store(journal)
        before = journal.lines
        yield store
    finally:
        # A store that could not be read, or that refused the study, is left as it was.
        journal.close(seal=before is not None and journal.lines > before)


def _encode(run: Run) -> dict[str, Any]:
    record = {"kind": "run", **run.key._asdict(), "seed": run.seed, "evals": run.evals}
    if run.trace is None:
        return {**record, "failure": run.failure}
    counts, errors = run.trace.T
    return {
        **record,
        "evals_to_accuracy": run.evals_to_accuracy,
        "counts": counts.astype(int).tolist(),
        "errors": errors.tolist(),
    }


def _decode(record: dict[str, Any]) -> Run:
    key = Key(
        _typed("solver", record["solver"], str),
        checks.integer("dim", record["dim"], DIMS[0], DIMS[-1]),
        checks.integer("function", record["function"], FUNCTIONS[0], FUNCTIONS[-1]),
        checks.integer("run", record["run"], 1, 2**31),
    )

    def count(name: str) -> int | None:
        value = record[name]
        return None if value is None else checks.integer(name, value, 0, budget(key.dim))

    seed = checks.integer("seed", record["seed"], 0, 2**31)
    if "failure" in record:
        failure = one_line(_typed("failure", record["failure"], str)) or "failed"
        return Run(key, math.nan, failure, seed, count("evals"))
    trace = np.array([record["counts"], record["errors"]], np.float64).T
    if trace.ndim != 2 or not np.isfinite(trace).all():
        raise ValueError("counts and errors must be lists of finite numbers")
    if not (np.diff(trace, axis=0) * (1, -1) > 0).all():
        raise ValueError("counts must rise and errors must fall")
    error = float(trace[-1, 1]) if len(trace) else math.inf
    if bool(count("evals_to_accuracy")) != (error <= accuracy(key.function)):
        raise ValueError("evals_to_accuracy does not agree with the errors")
    return Run(key, error, "", seed, count("evals"), count("evals_to_accuracy"), trace)


def _check_settings(settings: Any) -> dict[str, Any]:
    for part in ("options", "values", "far"):
        _typed(part, _typed("settings", settings, dict).get(part, {}), dict)
    return dict(settings)


def _typed(name: str, value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}")
    return value
