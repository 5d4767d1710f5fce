"""Runs and problems as the records of a journal. Reading one back checks every field."""

import math
import sys
from typing import Any

import numpy as np

from pyde._base import checks
from pyde._problem.ranges import MAX_DIM
from pyde.study._problems import suites
from pyde.study._problems.suite import own_case
from pyde.study._records import OWN, Case, Key, Place, Run, check_name, one_line

Record = dict[str, Any]
_LARGEST = sys.float_info.max


def typed(name: str, value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}")
    return value


def to_settings(record: Record) -> dict[str, Any]:
    settings = typed("settings", record["settings"], dict)
    for part in ("options", "values", "far"):
        typed(part, settings.get(part, {}), dict)
    return dict(settings)


def of_place(place: Place) -> Record:
    return {"dim": place[0], "function": place[1]}


def to_place(record: Record) -> Place:
    dim, function = checks.integer("dim", record["dim"], 1, MAX_DIM), record["function"]
    if isinstance(function, str):
        return dim, check_name(function, "problem")
    return dim, checks.integer("function", function, 1, 2**31)


def of_case(suite: str, case: Case) -> Record:
    record = {"kind": "problem", "suite": suite, **of_place(case.place), "budget": case.budget}
    return {**record, "best": case.best, "accuracy": case.accuracy} if suite == OWN else record


def to_case(record: Record) -> tuple[str, Case]:
    name = checks.choice("suite", record["suite"], [*suites.SUITES, OWN])
    dim, function = to_place(record)
    budget = checks.integer("budget", record["budget"], 1, 2**62)
    if name != OWN:
        return name, suites.SUITES[name].case(dim, _number(name, dim, function), budget)
    best = accuracy = None
    if (record["best"], record["accuracy"]) != (None, None):
        best = checks.real("best", record["best"], -_LARGEST, _LARGEST)
        accuracy = checks.real("accuracy", record["accuracy"], 0.0, _LARGEST, above=True)
    return name, own_case(typed("function", function, str), dim, budget, best, accuracy)


def _number(suite: str, dim: int, function: int | str) -> int:
    known = suites.SUITES[suite]
    if isinstance(function, str) or function not in known.functions or dim not in known.dims:
        raise ValueError(f"{suite} has no function {function!r} at D = {dim}")
    return function


def implied_case(place: Place) -> tuple[str, Case]:
    """In format 1."""
    name = suites.DEFAULT.name
    return name, suites.first_release_case(place[0], _number(name, *place))


def is_implied(suite: str, case: Case) -> bool:
    return suite == suites.DEFAULT.name and implied_case(case.place)[1] == case


def of_witness(place: Place, witness: tuple[float, ...]) -> Record:
    return {"kind": "witness", **of_place(place), "error": witness[0], "x": witness[1:]}


def to_witness(record: Record, case: Case) -> tuple[float, ...]:
    if len(record["x"]) != case.dim:
        raise ValueError(f"x must have {case.dim} numbers")
    numbers = (record["error"], *record["x"])
    return tuple(checks.real("a witness", each, -_LARGEST, _LARGEST) for each in numbers)


def of_run(run: Run) -> Record:
    record = {"kind": "run", **run.key._asdict(), "seed": run.seed, "evals": run.evals}
    if run.trace is None:
        return {**record, "failure": run.failure}
    counts, errors = run.trace.T
    return {
        **record,
        "evals_to_accuracy": run.evals_to_accuracy,
        "counts": counts.astype(np.int64).tolist(),
        "errors": errors.tolist(),
    }


def to_run(record: Record, case: Case) -> Run:
    number = checks.integer("run", record["run"], 1, 2**31)
    key = Key(typed("solver", record["solver"], str), case.dim, case.function, number)

    def count(name: str) -> int | None:
        value = record[name]
        return None if value is None else checks.integer(name, value, 0, case.budget)

    seed, evals = checks.integer("seed", record["seed"], 0, 2**31), count("evals")
    if "failure" in record:
        failure = one_line(typed("failure", record["failure"], str)) or "failed"
        return Run(key, math.nan, failure, seed, evals)
    rows = np.array([record["counts"], record["errors"]], np.float64)
    if rows.ndim != 2 or not np.isfinite(rows).all():
        raise ValueError("counts and errors must be lists of finite numbers")
    counts, errors = rows
    if not ((counts[1:] > counts[:-1]) & (errors[1:] < errors[:-1])).all():
        raise ValueError("counts must rise and errors must fall")
    error = float(errors[-1]) if len(errors) else math.inf
    to_accuracy = count("evals_to_accuracy")
    if bool(to_accuracy) != (case.accuracy is not None and error <= case.accuracy):
        raise ValueError("evals_to_accuracy does not agree with the errors")
    return Run(key, error, "", seed, evals, to_accuracy, rows.T)
