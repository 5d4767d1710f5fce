"""A file of JSON records that grows durably, has one writer, and shows any damage.

`journal.jsonl` holds a record on each line. A line opens with the CRC-32 of the rest of it,
continued from the line before, so a changed, missing or moved line is noticed. `journal.seal` names
the last line that the latest writer saw through, so a cut is noticed. Past the seal, a last line
without its end is what a crash leaves, and is ignored.
"""

import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from pyde._base.files import write_atomically
from pyde._base.journal import Journal, Mark
from pyde._base.locks import Lock
from pyde.study._records import StudyError

FORMAT = 2
LONGEST_LINE = 1 << 20
LINE = re.compile(rb'\{"crc":"([0-9a-f]{8})",(.*[^\r\n])\r?\n')
_FRAME = b'{"crc":"%08x",%s\n'
HEADER = re.compile(rb'\{"crc":"\w{8}","kind":"pyde study","format":(\d{1,9})\b')
SEAL = re.compile(rb'\{"line":([1-9]\d{0,17}),"crc":"([0-9a-f]{8})"\}\r?\n')


class StudyJournal(Journal):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder / "journal.jsonl")
        self.folder = folder
        self.seal = folder / "journal.seal"
        self.lines = 0  # before `end`
        self.format = FORMAT
        self._lock = Lock(folder / "journal.lock")

    def exists(self) -> bool:
        return self.path.exists() or self.seal.exists()

    def damaged(self, cause: str) -> StudyError:
        advice = "restore it from a copy, or use another folder"
        if self.lines > 1:
            advice += f", or cut it after line {self.lines} and delete {self.seal.name}"
        return StudyError(f"{self.path} is damaged: {cause}; {advice}")

    def read(self) -> Iterator[dict[str, Any]]:
        """The records after the header. Another process may be writing meanwhile."""
        sealed_line, sealed_crc = self._read_seal()
        if not self.path.is_file():
            raise self.damaged("it is missing")
        with self.path.open("rb") as file:
            while line := file.readline(LONGEST_LINE):
                if self.lines == 0:
                    self._check_header(line)
                if not line.endswith(b"\n") and len(line) < LONGEST_LINE:
                    break
                record, end = self._parse(line)
                if self.lines + 1 == sealed_line and end.crc != sealed_crc:
                    raise self.damaged(f"line {sealed_line} is not what {self.seal.name} expects")
                if self.lines > 0:
                    yield record
                self.lines, self.end = self.lines + 1, end
        if self.lines < max(sealed_line, 1):
            raise self.damaged(f"it ends after {self.lines} of {max(sealed_line, 1)} lines")

    def _read_seal(self) -> tuple[int, int]:
        if not self.seal.is_file():
            return 0, 0
        with self.seal.open("rb") as file:
            if match := SEAL.fullmatch(file.read(100)):
                return int(match[1]), int(match[2], 16)
        raise StudyError(f"{self.seal} is damaged; delete it to go on with {self.path.name} alone")

    def _check_header(self, line: bytes) -> None:
        match = HEADER.match(line)
        if not match:
            raise self.damaged("it does not start as a pyde study does")
        if int(match[1]) > FORMAT:
            raise StudyError(
                f"{self.path} has format {int(match[1])}, from a newer release of pyde; this one "
                f"reads up to format {FORMAT}"
            )
        self.format = int(match[1])

    def _parse(self, line: bytes) -> tuple[dict[str, Any], Mark]:
        match = LINE.fullmatch(line)
        end = self.end.after(match[2], len(line) - len(match[2])) if match else self.end
        if not match or end.crc != int(match[1], 16):
            raise self.damaged(f"line {self.lines + 1} does not match its checksum")
        try:
            return json.loads(b"{" + match[2]), end
        except (ValueError, RecursionError):
            raise self.damaged(f"line {self.lines + 1} is not JSON") from None

    def acquire(self) -> None:
        """Makes this the only writer. The system frees the lock however the process ends."""
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            alone = self._lock.acquire(0)
        except OSError as error:
            raise StudyError(
                f"cannot lock {self.folder} ({error.strerror}); use a folder on a local disk"
            ) from None
        if not alone:
            raise StudyError(
                f"another study is writing to {self.folder}; wait for it, or use another folder"
            )
        if not self.exists():
            header = {"kind": "pyde study", "format": FORMAT}
            write_atomically(self.path, _encode([header], Mark())[0])

    def add(self, records: list[dict[str, Any]]) -> None:
        """Returns when the records are on the disk. The file must have been read first."""
        self.append(*_encode(records, self.end))
        self.lines += len(records)

    def close(self, seal: bool) -> None:
        try:
            if seal:
                text = b'{"line":%d,"crc":"%08x"}\n' % (self.lines, self.end.crc)
                write_atomically(self.seal, text)
        finally:
            self._lock.release()


def _encode(records: Iterable[dict[str, Any]], end: Mark) -> tuple[bytes, Mark]:
    lines = []
    for record in records:
        rest = json.dumps(record, separators=(",", ":"), allow_nan=False).encode()[1:]
        if len(rest) > LONGEST_LINE - 100:
            raise StudyError(f"a {record['kind']} record of {len(rest):,} bytes is too large")
        end = end.after(rest, len(_FRAME % (0, b"")))
        lines.append(_FRAME % (end.crc, rest))
    return b"".join(lines), end
