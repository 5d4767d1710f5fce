"""Reads final errors from a CSV file as people and spreadsheets save it, without guessing."""

import codecs
import csv
import io
import math
import re
import reprlib
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from pyde.study._protocol import DIMS, FUNCTIONS, SOLVED
from pyde.study._records import Key, Results, Run, StudyError, check_name

COLUMNS = ("solver", "dim", "function", "run", "error")
LARGEST_FILE = 64 << 20
TITLE_LINES = 50
# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
FORMULA_STARTS = ("=", "+", "-", "@")

# By decimal mark. Thousands are grouped by the other mark, a space or an apostrophe.
NUMBER = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{other} '\u2019]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([ed][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


class _Fault(Exception):
    """Its arguments are a line number and a cause."""


def read(path: Path) -> Results:
    with path.open("rb") as file:
        data = file.read(LARGEST_FILE + 1)
    if len(data) > LARGEST_FILE:
        raise StudyError(f"{path} is larger than {LARGEST_FILE >> 20} MB; split it")
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise StudyError(f"{path} is a workbook or an archive; save the sheet as CSV")
    try:
        return _results(_decode(data), path.name)
    except _Fault as fault:
        raise StudyError(f"{path}, line {fault.args[0]}: {fault.args[1]}") from None


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) // 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        # Bytes of some code page do no harm in a title, so they are refused only where they count.
        text = data.decode(encoding) if encoding else data.decode("utf-8", "surrogateescape")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(error.encoding, "replace").count("\n") + 1
        raise _Fault(line, f"this is not valid {error.encoding}; is the file cut short?") from None
    return text.replace("\ufeff", "").rstrip("\x1a")


def _clean(cell: str) -> str:
    """Without invisible characters, and with every kind of space as a plain one."""
    if not cell.isascii():
        cell = "".join(c for c in cell if unicodedata.category(c) != "Cf")
        cell = unicodedata.normalize("NFC", cell)
    return " ".join(cell.split())


def _header(lines: list[str]) -> tuple[int, str, list[str]]:
    """The index of the header's line, the delimiter, and the names of the columns."""
    nearest: tuple[int, list[str]] = 0, list(COLUMNS)
    filled = ((index, line) for index, line in enumerate(lines) if line.strip())
    for _, (index, line) in zip(range(TITLE_LINES), filled, strict=False):
        for delimiter in ",;\t| ":
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error:
                continue
            names = [_clean(cell).lstrip("#% ").lower() for cell in cells]
            missing = [name for name in COLUMNS if name not in names]
            # A title may well mention the five words, with spaces between them.
            if delimiter == " " and any(name not in (*COLUMNS, "") for name in names):
                continue
            if not missing:
                return index, delimiter, names
            if len(missing) < len(nearest[1]):
                nearest = index, missing
    raise _Fault(
        nearest[0] + 1,
        f"expected a header with the columns {', '.join(COLUMNS)}, but found no "
        f"{', '.join(nearest[1])}",
    )


def _rows(
    lines: list[str], start: int, delimiter: str, names: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """The line number and the five cells of each row of data."""
    for name in COLUMNS:
        if names.count(name) > 1:
            raise _Fault(start + 1, f"the header has the column {name} twice")
    places = [names.index(name) for name in COLUMNS]
    width = max(place for place, name in enumerate(names) if name) + 1
    reader = csv.reader(lines[start + 1 :], delimiter=delimiter, skipinitialspace=True)
    while True:
        line = start + 2 + reader.line_num
        try:
            raw = next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            raise _Fault(line, f"{error}; is a quotation mark not closed?") from None
        # A note may run over several lines, but must not swallow rows.
        if any(
            "\n" in cell and (place in places or cell.count(delimiter) >= len(COLUMNS) - 1)
            for place, cell in enumerate(raw)
        ):
            raise _Fault(line, "a quotation mark is not closed on this line")
        cells = [_clean(cell) for cell in raw]
        if not any(cells) or [cell.lower() for cell in cells] == names:
            continue
        if len(cells) < width or any(cells[width:]):
            if cells[0].startswith(("#", "%")) and not any(cells[1:]):
                continue  # a comment
            hint = ""
            if delimiter == "," and len(cells) > width:
                hint = "; put numbers or names with commas in quotes, or separate with semicolons"
            raise _Fault(line, f"the header has {width} fields but this row {len(cells)}{hint}")
        yield line, [cells[place] for place in places]


def _results(text: str, file_name: str) -> Results:
    lines = io.StringIO(text, newline=None).readlines()
    start, delimiter, names = _header(lines)
    rows = list(_rows(lines, start, delimiter, names))
    if not rows:
        raise _Fault(start + 1, "there are no rows after the header")
    errors = _errors([(line, cells[4]) for line, cells in rows], delimiter)
    results = Results()
    first_seen: dict[Key, int] = {}
    for (line, cells), error in zip(rows, errors, strict=True):
        key = Key(
            _solver(line, cells[0]),
            _integer(line, "dim", cells[1], DIMS),
            _integer(line, "function", cells[2].lower().removeprefix("f"), FUNCTIONS),
            _integer(line, "run", cells[3], range(10**9 + 1)),
        )
        if first_seen.setdefault(key, line) != line:
            raise _Fault(line, f"the same solver, dim, function and run as line {first_seen[key]}")
        results.settings.setdefault(key.solver, {"file": file_name})
        results.runs[key] = Run(key, error, "marked as failed" if math.isnan(error) else "")
    _check_spellings(first_seen)
    return results


def _check_spellings(lines: dict[Key, int]) -> None:
    """Names that are nearly the same are two solvers only if both have some run in common."""
    runs: dict[str, dict[tuple[int, ...], int]] = {}
    for key, line in lines.items():
        runs.setdefault(key.solver, {})[key[1:]] = line
    firsts: dict[str, str] = {}
    for name, own in runs.items():
        first = firsts.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if own.keys().isdisjoint(runs[first]):
            raise _Fault(
                min(own.values()),
                f"solver {name!r} may be {first!r} of line {min(runs[first].values())}; spell them "
                "the same, or make them differ more",
            )


def _solver(line: int, cell: str) -> str:
    if any("\udc80" <= character <= "\udcff" for character in cell):
        raise _Fault(line, "the solver's name is in an unknown encoding; save the file as UTF-8")
    # The apostrophe that keeps a spreadsheet from reading a name as a formula is not part of it.
    if cell.startswith("'") and cell.lstrip("' ").startswith(FORMULA_STARTS):
        cell = cell[1:]
    try:
        return check_name(cell)
    except ValueError as error:
        raise _Fault(line, str(error)) from None


def _readings(cell: str) -> dict[str, float]:
    """What the cell means with a decimal point and with a decimal comma, where it is valid."""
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


def _integer(line: int, name: str, cell: str, allowed: range) -> int:
    values = {int(value) for value in _readings(cell).values() if value.is_integer()}
    valid = sorted(value for value in values if value in allowed)
    if len(valid) == 1:
        return valid[0]
    if valid:
        raise _Fault(line, f"{name} {cell!r} could be {valid[0]} or {valid[1]}; write digits alone")
    raise _Fault(
        line,
        f"{name} must be a whole number from {allowed[0]} to {allowed[-1]:,}, "
        f"not {reprlib.repr(cell)}",
    )


def _errors(cells: list[tuple[int, str]], delimiter: str) -> Iterator[float]:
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
                raise _Fault(
                    line,
                    f"the error {cell!r} could be {min(values):g} or {max(values):g}; write it "
                    "with an exponent, or with the decimal mark of the other rows",
                )
            values = {reading[mark]}
        yield _error(line, cell, values.pop() if values else None)


def _error(line: int, cell: str, value: float | None) -> float:
    if cell.lower() in ("nan", "-nan", "failed"):
        return math.nan
    if cell.lower() in ("inf", "+inf", "infinity"):
        return math.inf
    if value is None:
        found = f"is {reprlib.repr(cell)}, not a number" if cell else "is empty"
        raise _Fault(line, f"the error {found}; write NaN for a run that failed")
    if not value >= -SOLVED:
        raise _Fault(line, f"the error {cell} is negative; give f(x) less the bias, not f(x)")
    return max(0.0, value)
