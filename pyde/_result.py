"""Where pickles made by the first release look for these classes."""

from pyde._run.result import History, Interrupted, Result

__all__ = ["History", "Interrupted", "Result"]
