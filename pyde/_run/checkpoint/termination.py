"""Holds back SIGTERM and SIGHUP, as from a batch scheduler, until the run has been saved."""

import os
import signal
import threading

_NUMBERS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


class Termination:
    """Within it the first such signal unwinds the stack; on exit the signal takes its course.

    A signal that the program handles or ignores itself is left alone. A forked child has no run to
    save, and its pool must be able to end it, so there the signals act at once.
    """

    def __init__(self) -> None:
        self.unwinding = True
        self._received: int | None = None
        self._numbers: list[int] = []
        self._process = os.getpid()

    def __enter__(self) -> "Termination":
        if threading.current_thread() is threading.main_thread():
            for number in _NUMBERS:
                if signal.getsignal(number) == signal.SIG_DFL:
                    self._numbers.append(number)
                    signal.signal(number, self._handle)
        return self

    def __exit__(self, *error: object) -> None:
        for number in self._numbers:
            if signal.getsignal(number) == self._handle:
                signal.signal(number, signal.SIG_DFL)
        if self._received is not None:
            signal.raise_signal(self._received)

    def _handle(self, number: int, frame: object) -> None:
        if os.getpid() != self._process:  # forked too lately, or not by Python
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
        elif self._received is None:
            self._received = number
            self.check()

    def check(self) -> None:
        """Unwinds again, in case the objective caught the first attempt."""
        if self._received is not None and self.unwinding:
            raise SystemExit(128 + self._received)


def _restore_defaults() -> None:
    """A handler in Python would have to wait for a long compiled call to return."""
    for number in _NUMBERS:
        if isinstance(getattr(signal.getsignal(number), "__self__", None), Termination):
            signal.signal(number, signal.SIG_DFL)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_restore_defaults)
