"""A lock between processes, which the system frees however its holder ends."""

import contextlib
import errno
from pathlib import Path
from typing import Any

_POLL = 0.005  # seconds; a holder that only saves a file keeps it about so long


class Lock:
    """A `transient` one leaves no file behind. A forked child does not inherit the hold."""

    def __init__(self, path: Path, transient: bool = False) -> None:
        self._path, self._transient = path, transient
        self._held: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Lock, (self._path, self._transient)

    def acquire(self, seconds: float) -> bool:
        """False if another still holds it after so long. Raises OSError if it cannot be made."""
        import filelock

        self._path.parent.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(self._path, thread_local=False)
        try:
            lock.acquire(seconds, _POLL)
        except filelock.Timeout:
            return False
        except NotImplementedError:
            raise OSError(errno.ENOSYS, "the file system has no locks") from None
        self._held = lock
        return True

    def release(self) -> None:
        lock, self._held = self._held, None
        if lock is not None:
            if self._transient and lock.is_locked:
                # filelock tries again if the file that it has won has been removed meanwhile.
                with contextlib.suppress(OSError):
                    self._path.unlink()
            lock.release()
