"""Brings the contents of an older checkpoint to the current format."""

from typing import Any

import numpy as np

# How the names of arrays began in version 2, and how they begin now.
_RENAMED = {"guests": "waiting", "met": "earlier", "method.visited": "archive.cache"}
_SCORES = {"best", "scores", "population.scores", "waiting.scores", "archive.cache.scores"}


def from_version_1(
    header: dict[str, Any], arrays: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Gives version 2. The population was part of the method's state, and less was counted.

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


def from_version_2(header: dict[str, Any], arrays: dict[str, Any]) -> dict[str, Any]:
    """Of the archive it had only the cache, and it knew nothing of masks.

    The inner state of `auto` is left as it is, and so its search restarts from the saved points.
    """
    arrays = {_new_name(name): array for name, array in arrays.items()}
    arrays["misled"] = np.zeros(1, np.int64)
    if "outputs.width" in arrays:
        arrays["outputs.short_rows"] = np.zeros(1, np.int64)
    settings = header["settings"]
    if settings.get("output_bounds") and settings.get("equality_tol") is not None:
        _rank_refused_last(arrays)
    return arrays


def _new_name(name: str) -> str:
    for old, new in _RENAMED.items():
        if f"{name}.".startswith(f"{old}."):
            return new + name.removeprefix(old)
    return name


def _rank_refused_last(arrays: dict[str, Any]) -> None:
    """Trials that `constraints` refused could outrank evaluated ones. See engine/_scores.pxd."""
    for name in arrays.keys() & _SCORES:
        scores = arrays[name].reshape(-1, 2)
        refused = (scores[:, 0] > 0) & (scores[:, 1] == np.inf)
        scores[refused, 0] = np.clip(scores[refused, 0], 2.0**-300, 2.0**300) * 2.0**700
