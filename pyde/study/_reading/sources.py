"""Tells what kind of results a file or folder holds, and joins several sources."""

import itertools
import os
from pathlib import Path

from pyde.study._problems import pooling
from pyde.study._reading import matrices, profiler, table
from pyde.study._reading.gathering import Given, is_same_suite
from pyde.study._reading.text import Fault, located
from pyde.study._records import Results, StudyError, name_of
from pyde.study._settings import difference, is_same_problem
from pyde.study._storage import store

MOST_FILES = 100_000


def read(path: Path, given: Given) -> Results:
    if not path.exists():
        raise FileNotFoundError(f"there is no folder or file {path}")
    try:
        with located(path):
            return _folder(path, given) if path.is_dir() else _file(path, given)
    except MemoryError:
        raise StudyError(f"{path} is too large for the memory available") from None


def _file(path: Path, given: Given) -> Results:
    if profiler.is_index(path):
        return profiler.read(path, [path], given)
    if matrices.is_matrix(path) and not table.has_header(path):
        return matrices.read(path, [path], given)
    return table.read(path, given)


def _folder(path: Path, given: Given) -> Results:
    if (stored := store.read(path)) is not None:
        _check_stored(stored, given)
        return stored
    every = (Path(folder, name) for folder, _, names in os.walk(path) for name in names)
    files = sorted(itertools.islice(every, MOST_FILES + 1))
    if len(files) > MOST_FILES:
        raise Fault(
            None, f"it holds more than {MOST_FILES:,} files; name the folder of the results"
        )
    if indexes := [file for file in files if profiler.is_index(file) and file.is_file()]:
        return profiler.read(path, indexes, given)
    if found := [file for file in files if matrices.is_matrix(file) and file.is_file()]:
        return matrices.read(path, found, given)
    raise StudyError(
        f"{path} holds no study: there is no journal.jsonl, Name_function_D.txt or "
        "IOHprofiler_*.json in it" + "; name its tables one by one" * _has_tables(files)
    )


def _has_tables(files: list[Path]) -> bool:
    return any(file.suffix.lower() == ".csv" for file in files)


def _check_stored(stored: Results, given: Given) -> None:
    cases = stored.where(lambda key: True).cases.values()
    if given.suite and cases and not is_same_suite(stored.suite, given.suite):
        raise Fault(
            None, f"its results are on {stored.suite}, but the suite given is {given.suite}"
        )
    for case in cases:
        if given.budget and given.budget.at(case.dim) != case.budget:
            raise Fault(None, f"its budget at D = {case.dim} is {case.budget:,}, not the one given")


def merge(merged: Results, part: Results, source: object) -> None:
    cases = part.where(lambda key: True).cases
    if cases and (reason := pooling.conflict(merged, part.suite, cases.values())):
        raise StudyError(
            f"{source} and an earlier source cannot be compared: {reason}. Where a file does not "
            "state them, give suite= or budget= (--suite, --budget)"
        )
    for place in cases.keys() & part.forms.keys():
        forms = itertools.product(
            merged.forms.setdefault(place, part.forms[place]), part.forms[place]
        )
        if not any(itertools.starmap(is_same_problem, forms)):
            raise StudyError(f"{source} and an earlier source each have their own {name_of(place)}")
    for name, settings in part.settings.items():
        earlier = merged.settings.setdefault(name, settings)
        if ("file" in earlier) != ("file" in settings) or difference(earlier, settings):
            raise StudyError(
                f"{source} and an earlier source have different solvers named {name!r}"
            )
    if shared := merged.runs.keys() & part.runs.keys():
        key = min(shared)
        raise StudyError(
            f"{source} and an earlier source both hold run {key.run} of {key.solver!r} on "
            f"{name_of(key.place)}"
        )
    if cases:
        merged.suite = part.suite
    for place, case in cases.items():
        if place not in merged.cases or merged.cases[place].best is None:
            merged.cases[place] = case
    merged.runs.update(part.runs)
    merged.sittings += part.sittings
    merged.notes += [note for note in part.notes if note not in merged.notes]
