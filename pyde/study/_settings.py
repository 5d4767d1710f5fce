"""Compares and summarises the stored settings of solvers and problems."""

from typing import Any


def difference(stored: dict[str, Any], new: dict[str, Any]) -> str:
    """In words, the first way in which the settings differ, or "" if they are the same."""
    if ("options" in stored) != ("options" in new):
        return "it was " + ("options of optimize" if "options" in stored else "a function")
    # Bytecode is comparable only within a version of Python. Across them the name has to do.
    same_python = stored.get("python") == new.get("python")
    if same_python and stored.get("code") != new.get("code"):
        return f"the code of {new.get('function')} is not the code that made them"
    plain = ["protocol", "seed", *([] if same_python else ["function"])]
    pairs = [(name, stored.get(name), new.get(name)) for name in plain]
    for part in ("options", "values"):
        old, now = stored.get(part, {}), new.get(part, {})
        pairs += [(n, old.get(n, "not set"), now.get(n, "not set")) for n in sorted({*old, *now})]
    return next(
        (f"{name} was {was}, and is now {now}" for name, was, now in pairs if was != now), ""
    )


def is_same_problem(stored: dict[str, Any], new: dict[str, Any]) -> bool:
    return stored.get("ranges") == new.get("ranges") and not difference(stored, new)


def summary(settings: dict[str, Any]) -> str:
    if "file" in settings:
        return f"results from {settings['file']}"
    if "options" in settings:
        options = ", ".join(f"{name}={value!r}" for name, value in settings["options"].items())
        return f"pyde.optimize({options})"
    values = ", ".join(f"{name}={value}" for name, value in settings.get("values", {}).items())
    return f"{settings.get('function')}" + (f" with {values}" if values else "")
