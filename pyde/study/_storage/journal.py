"""A file of JSON records that grows durably, has one writer, and shows any damage.

`journal.jsonl` holds a record on each line. A line opens with the CRC-32 of the rest of it,
continued from the line before, so a changed, missing or moved line is noticed. `journal.seal` names
the last line that the latest writer saw through, so a cut is noticed. Past the seal, a last line
without its end is what a crash leaves, and is ignored.
"""

import errno
import json
import os
import re
import sys
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from pyde._base.files import sync, write_atomically
from pyde.study._records import StudyError

FORMAT = 2
LONGEST_LINE = 1 << 20
LINE = re.compile(rb'\{"crc":"([0-9a-f]{8})",(.*[^\r\n])\r?\n')
HEADER = re.compile(rb'\{"crc":"\w{8}","kind":"pyde study","format":(\d{1,9})\b')
SEAL = re.compile(rb'\{"line":([1-9]\d{0,17}),"crc":"([0-9a-f]{8})"\}\r?\n')


class Journal:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.path = folder / "journal.jsonl"
        self.seal = folder / "journal.seal"
        # As far as the file has been read or written.
        self.lines = self.size = self.crc = 0
        self.format = FORMAT
        self._lock: IO[bytes] | None = None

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
                record, crc = self._parse(line)
                if self.lines + 1 == sealed_line and crc != sealed_crc:
                    raise self.damaged(f"line {sealed_line} is not what {self.seal.name} expects")
                if self.lines > 0:
                    yield record
                self.lines, self.size, self.crc = self.lines + 1, self.size + len(line), crc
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

    def _parse(self, line: bytes) -> tuple[dict[str, Any], int]:
        match = LINE.fullmatch(line)
        if not match or zlib.crc32(match[2], self.crc) != int(match[1], 16):
            raise self.damaged(f"line {self.lines + 1} does not match its checksum")
        try:
            return json.loads(b"{" + match[2]), int(match[1], 16)
        except (ValueError, RecursionError):
            raise self.damaged(f"line {self.lines + 1} is not JSON") from None

    def acquire(self) -> None:
        """Makes this the only writer. The system frees the lock however the process ends."""
        self.folder.mkdir(parents=True, exist_ok=True)
        file = (self.folder / "journal.lock").open("ab")
        try:
            _lock(file)
        except OSError as error:
            file.close()
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise StudyError(
                    f"another study is writing to {self.folder}; wait for it, or use another folder"
                ) from None
            raise StudyError(
                f"cannot lock {self.folder} ({error.strerror}); use a folder on a local disk"
            ) from None
        self._lock = file
        if not self.exists():
            write_atomically(self.path, _encode([{"kind": "pyde study", "format": FORMAT}], 0)[0])

    def append(self, records: list[dict[str, Any]]) -> None:
        """Returns when the records are on the disk. The file must have been read first."""
        data, crc = _encode(records, self.crc)
        with self.path.open("r+b") as file:
            if file.seek(0, os.SEEK_END) > self.size:  # what a crash or a full disk left
                file.truncate(self.size)
                file.seek(self.size)
            file.write(data)
            file.flush()
            sync(file.fileno())
        self.lines, self.size, self.crc = self.lines + len(records), self.size + len(data), crc

    def close(self, seal: bool) -> None:
        try:
            if seal:
                write_atomically(self.seal, b'{"line":%d,"crc":"%08x"}\n' % (self.lines, self.crc))
        finally:
            if self._lock is not None:
                self._lock.close()


def _encode(records: Iterable[dict[str, Any]], crc: int) -> tuple[bytes, int]:
    lines = []
    for record in records:
        rest = json.dumps(record, separators=(",", ":"), allow_nan=False).encode()[1:]
        if len(rest) > LONGEST_LINE - 100:
            raise StudyError(f"a {record['kind']} record of {len(rest):,} bytes is too large")
        crc = zlib.crc32(rest, crc)
        lines.append(b'{"crc":"%08x",%s\n' % (crc, rest))
    return b"".join(lines), crc


def _lock(file: IO[bytes]) -> None:
    if sys.platform == "win32":
        import msvcrt

        file.seek(0)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
