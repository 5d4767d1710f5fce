"""Keeps Ctrl-C and its like out of a step that must not be left half done."""

import importlib
import signal
import threading
from collections.abc import Callable
from typing import TypeVar

_T = TypeVar("_T")

# The public functions wrap these to turn each handler into an enum, which takes longer than a step.
_raw = importlib.import_module("_signal")
_NUMBERS = [
    int(getattr(signal, name))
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
                if callable(handler := _raw.getsignal(number)):
                    handlers[number] = handler
                    _raw.signal(number, lambda *received: arrived.append(received))
        return step()
    finally:
        for number, handler in handlers.items():
            _raw.signal(number, handler)
        for number, frame in arrived:
            handlers[number](number, frame)
