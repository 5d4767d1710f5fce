"""Resumes a run from its checkpoint, and saves it at intervals and on any exit."""

import contextlib
import os
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pyde._base.types import Floats
from pyde._base.version import VERSION
from pyde._run.checkpoint import format
from pyde._run.checkpoint.identity import Identity
from pyde._run.checkpoint.termination import Termination
from pyde._run.search import Search
from pyde.engine._objective import Objective

_INTERVAL = 1.0  # seconds between saves, at least
_TIME_SHARE = 0.05  # of the run that saving may take
_ANOTHER = "it is from another problem or run, which differs in "


class Checkpoint:
    """If the file exists, the search takes up its run. Nothing is written until `saving`."""

    def __init__(self, given: Any, search: Search, objective: Objective) -> None:
        if not isinstance(given, str | os.PathLike):
            raise TypeError(f"checkpoint must be a path or None, not {given!r}")
        self._path = Path(given).expanduser().absolute()
        self._search = search
        self._identity = Identity(search, objective)
        self._resumed = self._path.is_file()
        self._due = 0.0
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
                begun = min(saved["budget"], int(arrays["spent"][0]) + int(arrays["count"][0]))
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

    def verify(self, value: Callable[[Floats], Floats]) -> None:
        """Refuses a resumed run whose functions no longer give the values that it holds."""
        if self._resumed and (edit := self._identity.edit(value)):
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
        header = {"release": VERSION, "budget": self._search.stop.budget, **self._identity.record()}
        started = time.monotonic()
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            format.write(self._path, header, self._search.engine.save())
        except OSError as error:
            reason = f"cannot write the checkpoint: {error.strerror}"
            raise OSError(error.errno, reason, str(self._path)) from None
        finally:
            self._due = started + max(_INTERVAL, (time.monotonic() - started) / _TIME_SHARE)

    def save_or_warn(self) -> None:
        try:
            self.save()
        except OSError as error:  # a full disk must not cost the run as well
            warnings.warn(str(error), RuntimeWarning, stacklevel=1)

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.save_or_warn()
