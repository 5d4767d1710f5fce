"""The contest's statistics of a study's runs, as DataFrames."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyde._base.types import Floats
from pyde.cec2005._catalogue import accuracy
from pyde.study._protocol import budget, checkpoints, grid, official
from pyde.study._records import Results, Run

GROUP = ["solver", "dim", "function"]
STATISTICS = ["rank1", "rank7", "rank13", "rank19", "rank25", "mean", "std"]


def quantiles(values: Floats, shares: Sequence[float]) -> Floats:
    """Along the first axis, interpolated between ranks. NaN, a failed run, ranks last.

    NumPy's own would turn every quantile into NaN for one NaN, and some for one infinity.
    """
    ordered = np.sort(values, axis=0)
    rows = []
    for share in shares:
        place = share * (len(ordered) - 1)
        low, high, part = ordered[math.floor(place)], ordered[math.ceil(place)], place % 1
        rows.append(np.where(low == high, low, (1 - part) * low + part * high) if part else low)
    return np.array(rows)


def statistics(values: Floats) -> list[float]:
    """Of 25 runs, the quantiles are ranks 1, 7, 13, 19 and 25."""
    with np.errstate(invalid="ignore", over="ignore"):
        std = values.std(ddof=1) if len(values) > 1 else math.nan
        return [*quantiles(values, [0, 0.25, 0.5, 0.75, 1]), float(values.mean()), float(std)]


def errors_at(group: list[Run], counts: Sequence[int] | Any) -> Floats:
    """(runs, counts). The last count must be the budget."""
    table = np.array([run.errors_at(counts) for run in group])
    table[:, -1] = [run.error for run in group]
    return table


def traced(group: list[Run]) -> bool:
    """Whether the runs were made here, so that more than their final errors is known."""
    return group[0].seed is not None


def succeeded(run: Run) -> bool:
    return run.error <= accuracy(run.key.function)


def frame(rows: list[list[Any]], columns: list[str]) -> pd.DataFrame:
    """With the columns `failed` and `official` only if there is something to point out."""
    table = pd.DataFrame(rows, columns=columns)
    if "failed" in table and not table["failed"].any():
        del table["failed"]
    marks = table["dim"].map(official)
    if not marks.all():
        table["official"] = marks
    return table


def runs(results: Results) -> pd.DataFrame:
    columns: dict[str, Any] = {
        "solver": str,
        "dim": "int64",
        "function": "int64",
        "run": "int64",
        "error": "float64",
        "evals_to_accuracy": "float64",
        "evals": "Int64",
        "seed": "Int64",
        "success": "bool",
        "failed": "bool",
        "failure": str,
        "official": "bool",
    }
    rows = [
        (
            *(*run.key, run.error, run.evals_to_accuracy, run.evals, run.seed),
            *(succeeded(run), bool(run.failure), run.failure, official(run.key.dim)),
        )
        for group in results.groups().values()
        for run in group
    ]
    return pd.DataFrame(rows, columns=list(columns)).astype(columns)


def _failures(group: list[Run]) -> int:
    return sum(bool(run.failure) for run in group)


def errors(results: Results) -> pd.DataFrame:
    rows = []
    for (solver, dim, function), group in results.groups().items():
        counts = checkpoints(dim) if traced(group) else [budget(dim)]
        for count, values in zip(counts, errors_at(group, counts).T, strict=True):
            rows.append([solver, dim, function, count, *statistics(values), _failures(group)])
    return frame(rows, [*GROUP, "evals", *STATISTICS, "failed"])


def success(results: Results) -> pd.DataFrame:
    rows = []
    for (solver, dim, function), group in results.groups().items():
        rate = sum(map(succeeded, group)) / len(group)
        spread, performance, ert = [math.nan] * len(STATISTICS), math.nan, math.nan
        if reached := [run.evals_to_accuracy for run in group if run.evals_to_accuracy]:
            costs = np.array([run.evals_to_accuracy or budget(dim) for run in group], np.float64)
            spread = statistics(costs)
            performance, ert = float(np.mean(reached)) / rate, float(costs.mean()) / rate
        rows.append([solver, dim, function, *spread, rate, performance, ert, _failures(group)])
    return frame(
        rows, [*GROUP, *STATISTICS, "success_rate", "success_performance", "ert", "failed"]
    )


def curves(group: list[Run]) -> Floats:
    """Columns of evaluations, the three quartiles of the error, and the share of successes."""
    counts = grid(group[0].key.dim)
    table = errors_at(group, counts)
    share = (table <= accuracy(group[0].key.function)).mean(axis=0)
    return np.column_stack([counts, *quantiles(table, [0.25, 0.5, 0.75]), share])


def convergence(results: Results) -> pd.DataFrame:
    rows = [
        [*key, int(count), *rest]
        for key, group in results.groups().items()
        if traced(group)
        for count, *rest in curves(group).tolist()
    ]
    return frame(rows, [*GROUP, "evals", "rank7", "rank13", "rank19", "success_rate"])
