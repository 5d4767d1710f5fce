"""Keeps Ctrl-C and its like out of a step that must not be left half done."""

import signal
import threading
from collections.abc import Callable
from typing import TypeVar

_T = TypeVar("_T")

_NUMBERS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGALRM")
    if hasattr(signal, name)
]


def undisturbed(step: Callable[[], _T]) -> _T:
    """Calls `step`. Python's handlers of signals that arrive meanwhile run once it has ended."""
    handlers = {}
    arrived = []
    try:
        if threading.current_thread() is threading.main_thread():
            for number in _NUMBERS:
                if callable(handler := signal.getsignal(number)):
                    handlers[number] = handler
                    signal.signal(number, lambda *received: arrived.append(received))
        return step()
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number, frame in arrived:
            handlers[number](number, frame)
