"""Holds back SIGTERM and SIGHUP, as from a batch scheduler, until the run has been saved."""

import signal
import threading


class Termination:
    """Within it the first such signal unwinds the stack; on exit the signal takes its course.

    A signal that the program handles or ignores itself is left alone.
    """

    def __init__(self) -> None:
        self.unwinding = True
        self._received: int | None = None
        self._numbers: list[int] = []

    def __enter__(self) -> "Termination":
        if threading.current_thread() is threading.main_thread():
            for name in ("SIGTERM", "SIGHUP"):
                number = getattr(signal, name, None)
                if number is not None and signal.getsignal(number) == signal.SIG_DFL:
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
        if self._received is None:
            self._received = number
            self.check()

    def check(self) -> None:
        """Unwinds again, in case the objective caught the first attempt."""
        if self._received is not None and self.unwinding:
            raise SystemExit(128 + self._received)
