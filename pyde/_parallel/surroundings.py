"""The interpreter's settings that bear on a computation, and its logging, from caller to worker."""

import importlib
import logging
import random
import sys
import warnings
from typing import Any

import numpy as np

from pyde._parallel.pickling import importable
from pyde._parallel.process import call_home


def _loggers() -> list[logging.Logger]:
    named = list(logging.root.manager.loggerDict.values())
    return [logging.root, *(logger for logger in named if isinstance(logger, logging.Logger))]


def _handlers(logger: logging.Logger) -> list[logging.Handler]:
    return [h for h in logger.handlers if not isinstance(h, logging.NullHandler)]


class Surroundings:
    def __init__(self) -> None:
        self.errors: Any = {k: v for k, v in np.geterr().items() if v not in ("call", "log")}
        self.decimals = sys.modules["decimal"].getcontext() if "decimal" in sys.modules else None
        self.recursion = sys.getrecursionlimit()
        # Another library's category would have to be imported.
        self.filters = [
            entry
            for entry in warnings.filters
            if importable(entry[2]) and entry[2].__module__.startswith(("builtins", "numpy"))
        ]
        self.loggers = [
            (logger.name, logger.level, logger.propagate, logger.disabled, bool(_handlers(logger)))
            for logger in _loggers()
            if logger.level or logger.disabled or _handlers(logger)
        ]

    def set_logging(self) -> None:
        """Before imports too, or a module's basicConfig would empty the caller's file."""
        for name, level, propagate, disabled, handled in self.loggers:
            logger = logging.getLogger(name)
            logger.setLevel(level)
            logger.propagate, logger.disabled = propagate, disabled
            kept = [h for h in logger.handlers if not (handled or isinstance(h, _Forwarder))]
            logger.handlers = [_Forwarder(name)] if handled else kept

    def apply(self) -> None:
        self.set_logging()
        np.seterr(**self.errors)
        if self.decimals is not None:
            importlib.import_module("decimal").setcontext(self.decimals)
        sys.setrecursionlimit(self.recursion)
        warnings.resetwarnings()
        warnings.filters[:] = self.filters  # type: ignore[index]
        # A module that seeds these as it is imported would give every worker the same noise.
        random.seed()
        if "numpy.random" in sys.modules:
            np.random.seed()  # noqa: NPY002


class _Forwarder(logging.Handler):
    """Stands for all the handlers of one of the caller's loggers."""

    def __init__(self, logger: str) -> None:
        super().__init__()
        self.logger = logger

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self.format(record)  # which writes out the message and any traceback
            fields = vars(record) | {"msg": record.message, "args": None, "exc_info": None}
            plain = {
                k: v if isinstance(v, str | int | float | None) else str(v)
                for k, v in fields.items()
            }
            call_home(_handle, self.logger, plain)
        except Exception:
            self.handleError(record)


def _handle(logger: str, fields: dict[str, Any]) -> None:
    record = logging.makeLogRecord(fields)
    for handler in logging.getLogger(logger).handlers:
        if record.levelno >= handler.level:
            handler.handle(record)
