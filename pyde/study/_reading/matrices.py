"""Reads the contests' files Name_function_D.txt, which are matrices of checkpoints by runs."""

import math
import re
import reprlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyde._base.types import Floats
from pyde.study._protocol import OVERSPENT, grid
from pyde.study._reading import curves, numbers
from pyde.study._reading.columns import TITLE_LINES
from pyde.study._reading.gathering import DIMS, Gathering, Given
from pyde.study._reading.text import Fault, clean, located, read_lines, read_name
from pyde.study._records import OWN, SOLVED, Case, Key, Results, Run, name_of

_NAME = re.compile(
    r"(?P<solver>.+)[_ -](?:f|fun|func)?(?P<function>\d{1,4})\.?[_ -](?:d|dim)?(?P<dim>\d{1,5})d?"
    r"\.(?:txt|dat|csv|tsv)",
    re.IGNORECASE,
)
_EVENLY = 1000  # since 2024 the contests record errors so many times, evenly spaced
_MOST_RUNS = 10_000
_MOST_NUMBERS = 2_000_000
_MOST_RISES = 0.1  # the share of steps at which errors may rise, for them to be curves
_NUMERIC = re.compile(r"[+\-\u2212]?(\d|[.,]\d|nan\b|inf)", re.IGNORECASE)


class _Reading(NamedTuple):
    counts: list[int]
    errors: Floats  # (counts, runs)
    ends: Floats | None  # the evaluations at which the runs ended


def is_matrix(path: Path) -> bool:
    return bool(_NAME.fullmatch(path.name)) and not path.name.startswith("._")


def read(source: Path, files: list[Path], given: Given) -> Results:
    context = {source.resolve().name, *(str(file.relative_to(source.parent)) for file in files)}
    gathering = Gathering(source, given, None, context)
    if gathering.suite.name == OWN:
        raise Fault(None, "the contests' files are of a suite; give its name")
    keys = []
    for file in files:
        with located(file):
            keys.append(_key(gathering, file))
    seen: dict[Key, Path] = {}
    lengths: dict[tuple[str, int], tuple[int, Path]] = {}
    for key, file in sorted(zip(gathering.renumbered(keys), files, strict=True)):
        with located(file):
            if seen.setdefault(key, file) != file:
                raise Fault(None, f"{seen[key]} also holds {key.solver!r} on {name_of(key.place)}")
            case = gathering.case(None, key.place)
            reading = _interpret(_numbers(read_lines(file)), case, gathering)
            length = len(reading.counts) + (reading.ends is not None)
            usual, other = lengths.setdefault((key.solver, key.dim), (length, file))
            if length != usual:
                raise Fault(
                    None,
                    f"it has {length} records of each run, but {other.name} has {usual}; is one of "
                    "them cut short?",
                )
            _add(gathering, key, case, reading)
    return gathering.finish()


def _key(gathering: Gathering, file: Path) -> Key:
    match = _NAME.fullmatch(file.name)
    assert match
    dim = numbers.integer(None, "dim", match["dim"], DIMS)
    solver = read_name(None, clean(match["solver"]))
    return Key(solver, dim, gathering.number(None, match["function"]), 0)


def _cells(line: str) -> list[str]:
    if ";" in line:
        return line.replace(",", ".").replace(";", " ").split()
    words = line.split()
    # Commas inside the words, and one at most in each, are decimal marks.
    decimal = "." not in line and all(w.count(",") <= 1 and w.strip(",") == w for w in words)
    return line.replace(",", "." if decimal else " ").split()


def _numbers(lines: list[str]) -> Floats:
    rows: list[list[float]] = []
    for number, line in enumerate(lines, 1):
        line = line.replace('"', " ") if line.isascii() else clean(line.replace('"', " "))
        if (len(rows) + 1) * len(rows[0] if rows else "") > _MOST_NUMBERS:
            raise Fault(number, "there are far more numbers than a contest asks for")
        cells = _cells(line.replace("\u2212", "-"))
        if not cells or line.lstrip().startswith(("#", "%")):
            continue
        if (
            not rows
            and number <= TITLE_LINES
            and not _NUMERIC.match(cells[0])
            and _is_heading(cells)
        ):
            continue
        rows.append([_number(number, cell) for cell in cells])
        if len(cells) != len(rows[0]):
            raise Fault(number, f"this row has {len(cells)} numbers, and the first {len(rows[0])}")
    if not rows:
        raise Fault(None, "it holds no numbers")
    return np.array(rows)


def _is_heading(cells: list[str]) -> bool:
    """And not a row of errors with a damaged start."""
    return sum(bool(re.fullmatch(r"[\d.+-]+e[+-]?\d+|\d*\.\d+", c, re.I)) for c in cells) < 2


def _number(line: int, cell: str) -> float:
    try:
        if "_" not in cell:
            return float(cell.replace("D", "e").replace("d", "e"))
    except ValueError:
        pass
    raise Fault(line, f"{reprlib.repr(cell)} is not a number")


def _interpret(matrix: Floats, case: Case, gathering: Gathering) -> _Reading:
    # Counts that coincide under a small budget still have a row each.
    marks = [max(int(n), 1) for n in gathering.suite.checkpoints(case.dim, case.budget)]
    if not marks or marks[-1] != case.budget:
        marks = [*(n for n in marks if n < case.budget), case.budget]
    evenly = [max(case.budget * k // _EVENLY, 1) for k in range(1, _EVENLY + 1)]
    readings = [
        reading
        for table in (matrix, matrix.T)  # the contests' way first
        for counts in (marks, evenly)
        if (reading := _as_curves(table, counts)) and reading.errors.shape[1] <= _MOST_RUNS
    ]
    # A single line holds final errors, unless it falls for too long to be doing so by chance.
    one_curve = matrix.size > 12 and np.ptp(matrix.clip(0, 1e300)) > 0
    if min(matrix.shape) == 1 and not (one_curve and 0 in map(_rises, readings)):
        if matrix.size > _MOST_RUNS:
            raise Fault(None, f"it has more than {_MOST_RUNS:,} runs")
        return _Reading([case.budget], matrix.reshape(1, -1), None)
    if not readings:
        rows, columns = matrix.shape
        raise Fault(
            None,
            f"it has {rows} rows and {columns} columns, but {gathering.suite.title} has "
            f"{len(marks)} checkpoints; is it of another suite, or cut short?",
        )
    reading = min(readings, key=_rises)
    if _rises(reading) > _MOST_RISES:
        raise Fault(None, "its errors often rise from one checkpoint to the next, as no best can")
    if _rises(reading):
        gathering.note(
            "some errors rise with time; the final ones were kept, and the curves raised"
        )
    return reading


def _as_curves(table: Floats, counts: list[int]) -> _Reading | None:
    if len(table) - len(counts) not in (0, 1):
        return None
    if len(table) > 2 and table.shape[1] > 1 and (table[1:, 0] > table[:-1, 0]).all():
        # A rising column labels the rows: with their numbers, shares of the budget, or evaluations.
        labels, table = table[:, 0], table[:, 1:]
        if not {1, 100, len(counts) - 1, len(counts), counts[-1]} & {*labels[len(counts) - 1 :]}:
            raise Fault(
                None,
                f"its first column seems to count evaluations up to {labels[-1]:,.0f}, but the "
                f"budget is {counts[-1]:,}; give budget= (--budget)",
            )
    if len(table) == len(counts):
        return _Reading(counts, table, None)
    last, before = table[-1], table[-2]
    whole = (np.isnan(last) | (last == np.floor(last))).all()
    # Some write no count for a run that never ended.
    if whole and ((last > before).any() or (before > SOLVED).all()):
        return _Reading(counts, table[:-1], last)
    # The extra row is then that of the first population.
    return _Reading(counts, table[1:], None) if len(counts) == _EVENLY else None


def _rises(reading: _Reading) -> float:
    errors = np.maximum(reading.errors, SOLVED)
    return float((errors[1:] > errors[:-1]).mean()) if len(errors) > 1 else 0.0


def _add(gathering: Gathering, key: Key, case: Case, reading: _Reading) -> None:
    counts, table, ends = np.array(reading.counts, np.float64), reading.errors, reading.ends
    if (table < 0).any():
        gathering.error(None, case, float(np.nanmin(table)))
    finals = np.maximum(table[-1], 0.0)
    # From the end, so that each curve leads to the error that the contest would rank.
    table = np.maximum.accumulate(np.where(np.isnan(table), np.inf, table).clip(0)[::-1])[::-1]
    distinct = np.append(counts[1:] > counts[:-1], True)
    counts, table = counts[distinct], table[distinct]
    kept = np.unique(counts[np.searchsorted(counts, grid(case))]).astype(np.int64)
    if len(counts) < _EVENLY // 10:
        kept = counts.astype(np.int64)
    if ends is not None and not (ends > len(reading.counts) + 1).any():
        if ends.any():
            gathering.note("some files number the last checkpoint where evaluations belong")
        ends = None
    sampled = tuple(kept.tolist())
    for index, error in enumerate(finals.tolist()):
        own = key._replace(run=index + 1)
        if math.isnan(error):
            gathering.add(Run(own, error, "marked as failed"))
            continue
        evals = int(ends[index]) if ends is not None and 1 <= ends[index] < 2**62 else None
        exact = evals and error <= case.floor == case.accuracy and evals <= OVERSPENT * case.budget
        trace = curves.trace(counts, table[:, index], kept) if len(counts) > 1 else None
        known = None if trace is None else sampled
        gathering.add(Run(own, error, "", None, evals, evals if exact else None, trace, known))
