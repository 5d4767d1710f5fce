"""A study's results, kept as the records of a journal.

| kind    | meaning                                                                      |
| solver  | a name and its settings; failed runs under an earlier such record are void   |
| alias   | the same solver, after a change that leaves its results as they are          |
| sitting | the time, versions and machine of the runs that follow                       |
| problem | a suite, a function or name, and a budget; failed runs on it so far are void |
| form    | the same problem, after a change that leaves its results as they are         |
| witness | a point of a problem, and its error there                                    |
| run     | one run; it replaces a failed run with the same key                          |

Format 1 has no records of problems, since all of them are CEC 2005's at that contest's budget. Such
a store is added to in its own format.
"""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pyde._base import checks
from pyde.study._problems import pooling, suites
from pyde.study._records import (
    OWN,
    Case,
    Place,
    Results,
    Run,
    StudyError,
    check_name,
    name_of,
    one_line,
)
from pyde.study._settings import difference, is_same_problem
from pyde.study._storage import codec
from pyde.study._storage.journal import StudyJournal

_KINDS = ("run", "solver", "alias", "sitting", "problem", "form", "witness")


class Store:
    """Without a journal it keeps the results in memory alone."""

    def __init__(self, journal: StudyJournal | None) -> None:
        self.journal = journal
        self.results = Results()
        self.aliases: dict[str, list[dict[str, Any]]] = {}
        self.witnesses: dict[Place, tuple[float, ...]] = {}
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

    def refuse_other_problems(
        self, suite: str, cases: Mapping[Case, dict[str, Any]], verify: bool
    ) -> None:
        """`cases` gives each one's settings. A problem with no good run yet may be anything."""
        if self.journal is None:
            return
        folder, proven = self.journal.folder, self._proven()
        replaced = {case.place for case in cases if suite == self.results.suite} - proven
        held = self.results.where(lambda key: key.place not in replaced)
        if reason := pooling.conflict(held, suite, cases):
            raise StudyError(
                f"{folder} holds results that this study's cannot join: {reason}; "
                "use another folder"
            )
        for case, settings in cases.items():
            if self._first_format and not codec.is_implied(suite, case):
                raise StudyError(
                    f"{folder} has format 1, which holds only {suites.DEFAULT.title} at its "
                    "contest's budget; use another folder"
                )
            if suite != OWN or case.place not in proven or self._has_form(case.place, settings):
                continue
            stored = self.results.forms[case.place][0]
            if stored.get("ranges") != settings["ranges"]:
                reason = "its bounds, its constraints or other terms have changed"
                raise self.problem_refusal(case.place, reason, False)
            if verify:
                raise self.problem_refusal(case.place, difference(stored, settings), True)

    def problem_refusal(self, place: Place, reason: str, can_override: bool) -> StudyError:
        return self._holds(f"runs on another {name_of(place)}: {reason}", "problem", can_override)

    def refusal(self, name: str, reason: str, can_override: bool) -> StudyError:
        runs = f"runs of solver {name!r} with different settings: {reason}"
        return self._holds(runs, "solver", can_override)

    def _holds(self, runs: str, kind: str, can_override: bool) -> StudyError:
        assert self.journal is not None
        override = f", or if it is the same {kind}, verify=False (--no-verify)" * can_override
        return StudyError(
            f"{self.journal.folder} holds {runs}; use another name or another folder{override}"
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

    def register_problems(self, suite: str, cases: Mapping[Case, dict[str, Any]]) -> None:
        """Adds new problems, and new forms of those that have results."""
        records, proven = [], self._proven()
        for case, settings in cases.items():
            known = suite == self.results.suite and self.results.cases.get(case.place) == case
            if self._first_format or (known and self._has_form(case.place, settings)):
                continue
            if case.place in proven:
                records.append({"kind": "form", **codec.of_place(case.place), "settings": settings})
            else:
                records.append({**codec.of_case(suite, case), "settings": settings})
        self._write(records)

    @property
    def _first_format(self) -> bool:
        return self.journal is not None and self.journal.format == 1

    def _proven(self) -> set[Place]:
        return {key.place for key, run in self.results.runs.items() if not run.failure}

    def _has_form(self, place: Place, settings: dict[str, Any]) -> bool:
        return any(is_same_problem(form, settings) for form in self.results.forms.get(place, []))

    def add_sitting(self, facts: dict[str, str]) -> None:
        self._write([{"kind": "sitting", "facts": facts}])

    def add_runs(self, runs: list[Run]) -> None:
        seen = {run.key.place: run.witness for run in runs if run.witness}
        self._write(
            [codec.of_witness(*each) for each in seen.items() if each[0] not in self.witnesses]
            + [codec.of_run(run) for run in runs]
        )
        self._added.update(run.key.solver for run in runs)

    def _write(self, records: list[dict[str, Any]]) -> None:
        if records and self.journal is not None:
            self.journal.add(records)
        for record in records:
            self._apply(record)

    def _apply(self, record: dict[str, Any]) -> None:
        results = self.results
        kind = checks.choice("kind", record["kind"], _KINDS[:4] if self._first_format else _KINDS)
        if kind == "run":
            run = codec.to_run(record, self._case(record))
            if run.key.solver not in results.settings:
                raise ValueError(f"solver {run.key.solver!r} has no settings")
            results.runs[run.key] = run
        elif kind == "sitting":
            facts = codec.typed("facts", record["facts"], dict)
            results.sittings.append({one_line(k): one_line(str(v)) for k, v in facts.items()})
        elif kind == "problem":
            self._add_case(*codec.to_case(record), codec.to_settings(record))
        elif kind == "form":
            self.results.forms[self._case(record).place].append(codec.to_settings(record))
        elif kind == "witness":
            case = self._case(record)
            self.witnesses[case.place] = codec.to_witness(record, case)
        else:
            name, settings = check_name(record["name"]), codec.to_settings(record)
            if kind == "solver":
                results.runs = {k: run for k, run in results.runs.items() if k.solver != name}
                results.settings[name] = settings
                self.aliases[name] = []
            self.aliases[name].append(settings)

    def _case(self, record: dict[str, Any]) -> Case:
        place = codec.to_place(record)
        if place not in self.results.cases:
            if not self._first_format:
                raise ValueError(f"{name_of(place)} has no record")
            self._add_case(*codec.implied_case(place), {})
        return self.results.cases[place]

    def _add_case(self, suite: str, case: Case, settings: dict[str, Any]) -> None:
        results = self.results
        if suite != results.suite:
            if results.runs:
                raise ValueError(f"the runs before it are of {results.suite}")
            results.suite = suite
            results.cases.clear()
        if case.place in results.cases:
            results.runs = {k: run for k, run in results.runs.items() if k.place != case.place}
            self.witnesses.pop(case.place, None)
        results.cases[case.place] = case
        results.forms[case.place] = [settings]


def read(folder: Path) -> Results | None:
    """None if the folder has no store."""
    journal = StudyJournal(folder)
    return Store(journal).results if journal.exists() else None


@contextlib.contextmanager
def writing(folder: Path | None) -> Iterator[Store]:
    if folder is None:
        yield Store(None)
        return
    journal = StudyJournal(folder)
    before = None
    try:
        journal.acquire()
        store = Store(journal)
        before = journal.lines
        yield store
    finally:
        # A store that could not be read, or that refused the study, is left as it was.
        journal.close(seal=before is not None and journal.lines > before)
