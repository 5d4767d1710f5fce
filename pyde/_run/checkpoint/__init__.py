"""Resumes a run from its checkpoint, and saves it at intervals and on any exit."""

import contextlib
import os
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pyde._base.types import Floats
from pyde._base.version import VERSION
from pyde._run.checkpoint import format
from pyde._run.checkpoint.identity import Identity
from pyde._run.checkpoint.journal import Journal
from pyde._run.checkpoint.termination import Termination
from pyde._run.failures import Failures
from pyde._run.search import Search
from pyde.engine._objective import Objective

_INTERVAL = 0.9  # seconds between saves
_SLOW = 0.1  # seconds without a chance to save
_TIME_SHARE = 0.05  # of the run that saving may take
_ANOTHER = "it is from another problem or run, which differs in "


class Checkpoint:
    """If the file exists, the search takes up its run. Nothing is written until `saving`."""

    def __init__(
        self, given: Any, search: Search, objective: Objective | None, failures: Failures
    ) -> None:
        if not isinstance(given, str | os.PathLike):
            raise TypeError(f"checkpoint must be a path or None, not {given!r}")
        self._path = Path(given).expanduser().absolute()
        self._search, self.failures = search, failures
        self._journal = Journal(self._path, search.record)
        self._identity = Identity(search, objective)
        self._resumed = self._path.is_file()
        self._due = self._allowed = self._last_chance = 0.0
        self._saved_count = 0
        if self._resumed:
            self._resume()
        elif self._path.exists():
            raise format.refusal(self._path, "it is not a file")

    def _resume(self) -> None:
        search = self._search
        saved, arrays = format.read(self._path)
        try:
            differences = self._identity.differences(saved)
            if not differences:
                self._identity.recall(saved)
                counts = (arrays["spent"], arrays["count"], arrays.get("out.count", [0]))
                begun = min(saved["budget"], sum(int(count[0]) for count in counts))
                self._recall(saved, arrays)
                search.restore(int(saved["seed"], 16), arrays, search.stop.budget > saved["budget"])
        except (ValueError, TypeError, LookupError, OverflowError) as error:
            raise format.refusal(self._path, f"it is damaged ({error})") from error
        if differences:
            raise format.refusal(self._path, _ANOTHER + ", ".join(differences))
        if search.stop.budget < begun:
            raise format.refusal(
                self._path,
                f"it has come to {begun:,} trials, more than max_evals={search.stop.budget:,}",
            )
        try:
            self._journal.read(saved["record"])
        except (ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
            raise format.refusal(
                self._path,
                f"its record of evaluations, {self._journal.path.name}, cannot be read: {error}."
                " To go on without that, pass record=False",
            ) from error

    def _recall(self, saved: dict[str, Any], arrays: format.Arrays) -> None:
        self.failures.suspects = arrays["suspects"].tolist()
        self._search.first_failure = saved["first failure"] and str(saved["first failure"])
        if self._search.record is not None:
            asked = zip(arrays["asked.numbers"].tolist(), arrays["asked.times"], strict=True)
            self._search.record.asked = dict(asked)

    def verify(self, value: Callable[[Floats], Floats], skip: bool) -> None:
        """Refuses a resumed run whose functions no longer give the values that it holds.

        With `skip`, calls are known to fail at times, and then nothing can be said.
        """
        try:
            edit = self._resumed and self._identity.edit(value)
        except Exception as error:
            if not skip:
                raise
            edit = ""
            message = f"the objective could not be checked against the checkpoint: {error!r}"
            warnings.warn(message, RuntimeWarning, stacklevel=1)
        if edit:
            raise format.refusal(
                self._path, f"{_ANOTHER}{edit}. If the problem is the same, pass verify=False"
            )

    @contextlib.contextmanager
    def saving(self) -> Iterator[Callable[[], None]]:
        """Gives a function to call often, which saves when it is time to."""

        def chore() -> None:
            termination.check()
            self.save_if_due()

        self.save()  # a path that cannot be written should fail before any work is done
        with Termination() as termination:
            try:
                yield chore
            finally:
                termination.unwinding = False
                self._identity.look_again()
                self.save_or_warn()

    def save(self) -> None:
        search = self._search
        header = {"release": VERSION, "budget": search.stop.budget, **self._identity.record()}
        asked = search.record.asked if search.record else {}
        arrays = {
            "suspects": np.array(self.failures.suspects, np.int64),
            "asked.numbers": np.array(list(asked), np.int64),
            "asked.times": np.array(list(asked.values()), np.float64),
        }
        started = time.monotonic()
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._journal.write()
            header |= {"record": self._journal.mark(), "first failure": search.first_failure}
            format.write(self._path, header, search.engine.save() | arrays)
        except OSError as error:
            reason = f"cannot write the checkpoint: {error.strerror}"
            raise OSError(error.errno, reason, str(self._path)) from None
        finally:
            self._allowed = started + (time.monotonic() - started) / _TIME_SHARE
            self._due, self._saved_count = started + _INTERVAL, self._progress()

    def _progress(self) -> int:
        return self._search.engine.nfev + self._search.engine.spent

    def save_or_warn(self) -> None:
        try:
            self.save()
        except OSError as error:  # a full disk must not cost the run as well
            warnings.warn(str(error), RuntimeWarning, stacklevel=1)

    def save_if_due(self) -> None:
        """After a slow call it always is, since the next one may give no chance for hours."""
        now, last = time.monotonic(), self._last_chance
        due = now >= self._due or now - last > _SLOW
        if due and now >= self._allowed and self._progress() != self._saved_count:
            self.save_or_warn()
        self._last_chance = time.monotonic()
