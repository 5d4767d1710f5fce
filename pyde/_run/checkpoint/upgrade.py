"""Brings the contents of an older checkpoint to the current format."""

import re
from typing import Any

import numpy as np

# Parts of the arrays' names in version 2, and what they are now.
_RENAMED = {
    "guests": "waiting",
    "met": "earlier",
    "chart": "transform",
    "charts": "transforms",
    "best_chart": "best_transform",
    "script": "solver",
    "blur": "widenings",
    "blurred": "widened",
    "pull": "last_gradient",
}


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
    """It had no archive, of which only the cache can be made up, and knew nothing of masks."""
    arrays = {_new_name(name): array for name, array in arrays.items()}
    arrays["misled"] = np.zeros(1, np.int64)
    if "outputs.width" in arrays:
        arrays["outputs.short_rows"] = np.zeros(1, np.int64)
    settings = header["settings"]
    if settings.get("output_bounds") and settings.get("equality_tol") is not None:
        _rank_refused_last(arrays)
    return arrays


def _new_name(name: str) -> str:
    name = re.sub(r"^method\.visited\.", "archive.cache.", name)
    return ".".join(_RENAMED.get(part, part) for part in name.split("."))


def _rank_refused_last(arrays: dict[str, Any]) -> None:
    """Trials that `constraints` refused could outrank evaluated ones. See engine/_scores.pxd."""
    for name, array in arrays.items():
        if name.rpartition(".")[2] in ("scores", "score", "before") or name == "best":
            scores = array.reshape(-1, 2)
            refused = (scores[:, 0] > 0) & (scores[:, 1] == np.inf)
            scores[refused, 0] = np.clip(scores[refused, 0], 2.0**-300, 2.0**300) * 2.0**700
