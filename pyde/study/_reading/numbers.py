"""Numbers as people and spreadsheets write them."""

import math
import re
import reprlib
import unicodedata
from collections.abc import Iterator
from functools import lru_cache

from pyde.study._reading.text import Fault

# By decimal mark. Thousands are grouped by the other mark, a space or an apostrophe.
NUMBER = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{other} '\u2019]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([ed][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_PLAIN = re.compile(r"-?\d\.\d{4,30}(e[+-]?\d{1,3})?", re.ASCII)
_WORDS = {
    **dict.fromkeys(("nan", "-nan", "failed"), math.nan),
    **dict.fromkeys(("inf", "+inf", "infinity"), math.inf),
}


def _readings(cell: str) -> dict[str, float]:
    """What the cell means with a decimal point and with a decimal comma, where it is valid."""
    if _PLAIN.fullmatch(cell):
        return {".": float(cell)}
    text = unicodedata.normalize("NFKC", cell) if cell.isdecimal() else cell
    text = text.lower().replace("\u2212", "-")
    if len(text) > 400:
        return {}
    return {
        mark: float(re.sub(rf"[^\ded+\-{mark}]", "", text).replace(",", ".").replace("d", "e"))
        for mark, pattern in NUMBER.items()
        if pattern.fullmatch(text)
        # Nobody groups the thousands of a mantissa.
        and not re.search(rf"[^\d+\-{mark}].*[ed]", text)
    }


@lru_cache(4096)
def whole_numbers(cell: str) -> tuple[int, ...]:
    """All that the cell could mean."""
    if cell.isascii() and cell.isdigit() and len(cell) < 40:
        return (int(cell),)
    return tuple(sorted({int(value) for value in _readings(cell).values() if value.is_integer()}))


def integer(line: int | None, name: str, cell: str, allowed: range) -> int:
    valid = [value for value in whole_numbers(cell) if value in allowed]
    if len(valid) == 1:
        return valid[0]
    if valid:
        raise Fault(line, f"{name} {cell!r} could be {valid[0]} or {valid[1]}; write digits alone")
    raise Fault(
        line,
        f"{name} must be a whole number from {allowed[0]} to {allowed[-1]:,}, "
        f"not {reprlib.repr(cell)}",
    )


def reals(cells: list[tuple[int, str]], delimiter: str) -> Iterator[float]:
    """A number such as 1,234 is read as the column's other numbers show, or else refused."""
    readings = [_readings(cell) for _, cell in cells]
    marks = {next(iter(reading)) for reading in readings if len(reading) == 1}
    # Programs separate with commas only if they write points, and spreadsheets separate with
    # semicolons because they write commas. With tabs, a lone point is taken as programs mean it.
    marks = marks or {"," if delimiter == ";" else "."}
    grouped = any(
        len(reading) == 1 and (("." in cell and "," in cell) or re.search(r"([.,]).*\1", cell))
        for (_, cell), reading in zip(cells, readings, strict=True)
    )
    for (line, cell), reading in zip(cells, readings, strict=True):
        values = set(reading.values())
        if len(values) == 2:
            mark = min(marks)
            if len(marks) == 2 or (mark not in cell and not grouped):
                raise Fault(
                    line,
                    f"the error {cell!r} could be {min(values):g} or {max(values):g}; write it "
                    "with an exponent, or with the decimal mark of the other rows",
                )
            values = {reading[mark]}
        if values:
            yield values.pop()
        elif cell.lower() in _WORDS:
            yield _WORDS[cell.lower()]
        else:
            found = f"is {reprlib.repr(cell)}, not a number" if cell else "is empty"
            raise Fault(line, f"the error {found}; write NaN for a run that failed")
