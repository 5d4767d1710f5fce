"""The file beside a checkpoint that holds the record of evaluations. It is only ever added to.

    pyde record 1\\n
    {"rows": 2, "reasons": {"17": "..."}}\\n    for each save: a line of JSON,
    the rows                                   and those, 8 bytes a number, little-endian

The checkpoint holds the length and the CRC-32 of the part that belongs to it.
"""

import json
import os
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from pyde._base.files import sync
from pyde._run.record import RunRecord

_FIRST_LINE = b"pyde record 1\n"


class Journal:
    def __init__(self, checkpoint: Path, record: RunRecord | None) -> None:
        """Without a record it keeps the place of an earlier run's, for a later one."""
        self.path = checkpoint.with_name(checkpoint.name + ".record")
        self._record = record
        self._size = self._crc = self._rows = 0

    def mark(self) -> list[int]:
        return [self._size, self._crc]

    def read(self, mark: Any) -> None:
        self._size, self._crc = map(int, mark)
        if self._record is None or self._size == 0:
            return
        table = self._record.table
        if not 0 < self._size <= (self.path.stat().st_size if self.path.is_file() else 0):
            raise ValueError("it is missing or cut short")
        with self.path.open("rb") as file:
            content = file.read(self._size)
        if zlib.crc32(content) != self._crc or not content.startswith(_FIRST_LINE):
            raise ValueError("it is damaged, or from another run")
        place = len(_FIRST_LINE)
        while place < len(content):
            start = content.index(b"\n", place) + 1
            block = json.loads(content[place:start])
            count = max(int(block["rows"]), 0) * table.width
            table.extend(np.frombuffer(content, "<f8", count, start).reshape(-1, table.width))
            reasons = {int(row): str(text) for row, text in dict(block["reasons"]).items()}
            self._record.reasons |= {row: t for row, t in reasons.items() if 0 <= row < table.count}
            place = start + 8 * count
        self._rows = table.count

    def write(self) -> None:
        """Whatever a kill left after the last checkpoint's part is overwritten."""
        if self._record is None or self._record.table.count == self._rows:
            return
        rows = self._record.table.rows()[self._rows :]
        reasons = {row: text for row, text in self._record.reasons.items() if row >= self._rows}
        line = json.dumps({"rows": len(rows), "reasons": reasons}) + "\n"
        content = line.encode() + rows.astype("<f8", copy=False).tobytes()
        if self._size == 0:
            content = _FIRST_LINE + content
            if self.path.exists():  # its checkpoint may only have been moved away
                os.replace(self.path, self.path.with_name(self.path.name + ".old"))
        with self.path.open("r+b" if self._size else "wb") as file:
            file.seek(self._size)
            file.write(content)
            file.truncate()
            file.flush()
            sync(file.fileno())
        self._size, self._crc, self._rows = (
            self._size + len(content),
            zlib.crc32(content, self._crc),
            self._rows + len(rows),
        )
