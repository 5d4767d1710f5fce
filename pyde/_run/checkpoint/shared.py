"""The checkpoint of an Optimizer, which several processes may ask and tell through.

A step that changes the run takes the lock, catches up with the file and saves. One that only looks
needs no lock, since the file is replaced in one move and its record only grows.
"""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

from pyde._base.warn import warn
from pyde._run.checkpoint import Checkpoint
from pyde._run.failures import Failures
from pyde._run.search import Search

_PATIENCE = 30.0  # seconds of waiting for the lock before a warning says so


class SharedCheckpoint(Checkpoint):
    # On NFS a removed file lingers while it is open, so two waiters could each win a lock.
    _transient_lock = False

    def __init__(self, given: Any, search: Search) -> None:
        super().__init__(given, search, None, Failures(search))
        self._has_saved = self._unsaved = self._warned = False
        if not self._resumed:
            with self.locked():
                if not self.refresh():
                    self.commit()

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        try:
            try:
                self._wait_for_lock()
            except OSError as error:
                # If the folder cannot be written at all, saving will say so.
                if os.access(self._path.parent, os.W_OK) and not self._warned:
                    self._warned = True
                    warn(
                        f"cannot lock {self._path} ({error.strerror}): let one process at a time "
                        "use it, or results will be lost"
                    )
            yield
        finally:
            self._lock.release()

    def _wait_for_lock(self) -> None:
        if not self._lock.acquire(_PATIENCE):
            warn(
                f"waiting for {self._path}, which has been locked for {_PATIENCE:g} seconds: "
                "optimize is running on it, or a process that uses it has been suspended"
            )
            while not self._lock.acquire(_PATIENCE):
                pass

    def refresh(self) -> bool:
        """Takes up what another process has saved. Returns whether there was any such thing."""
        if not self._has_changed():
            return False
        self._resume()
        if self._unsaved:
            self._unsaved = False
            warn(
                f"another process has saved {self._path}, so what this one was asked and told "
                "since it last failed to save is lost: tell those results again"
            )
        return True

    def commit(self) -> None:
        """The first failure to save is an error, before any work is done, and undoes the step."""
        try:
            self.save()
        except OSError as error:
            if not self._has_saved:
                self._digest = b""
                raise
            self._unsaved = True
            warn(str(error))  # a full disk must not cost the run as well
        else:
            self._has_saved, self._unsaved = True, False
