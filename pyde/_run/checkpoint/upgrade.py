"""Brings the contents of an older checkpoint to the current format."""

from typing import Any

import numpy as np


def from_version_1(
    header: dict[str, Any], arrays: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """It kept the population with the method's state, and no first points, guests or failures.

    Its digest of the objective served only to skip a check that is now always made.
    """
    for name in ("size", "members", "scores"):
        arrays[f"population.{name}"] = arrays.pop(f"method.{name}")
    empty = np.empty(0)
    for name in ("first.count", "guests.count", "failures", "met", "concurrent", "handed"):
        arrays[name] = np.zeros(1, np.int64)
    for name in ("first.members", "first.scores", "guests.members", "guests.scores"):
        arrays[name] = empty
    arrays |= dict.fromkeys(("suspects", "asked.numbers", "asked.times"), empty)
    if header["settings"]["method"] in ("lshade", "jso"):
        _shade(header["settings"]["method"], arrays)
    return header | {"fingerprints": [], "record": [0, 0], "first failure": None}, arrays


def _shade(method: str, arrays: dict[str, Any]) -> None:
    """Terminal cells were flags, and L-SHADE had six cells and a larger archive."""
    terminal = [arrays.pop(f"method.terminal{k}")[0] for k in range(arrays["method.memory_F"].size)]
    arrays["method.memory_Cr"] = np.where(terminal, -1.0, arrays["method.memory_Cr"])[:5]
    arrays["method.memory_F"] = arrays["method.memory_F"][:5]
    arrays["method.next_cell"] %= 5
    if method == "jso":
        arrays["method.greed"] = 0.25 - 0.125 * arrays["method.progress"]
        return
    arrays["method.greed"] = np.array([0.11])
    if archived := int(arrays["method.archived"][0]):
        kept = min(archived, int(1.4 * arrays["population.size"][0] + 0.5))
        arrays["method.archive"] = arrays["method.archive"].reshape(archived, -1)[:kept].ravel()
        arrays["method.archived"][0] = kept
