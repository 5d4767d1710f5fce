"""A file that is only ever added to, under a running CRC-32. Runs and studies each keep one."""

import os
import zlib
from pathlib import Path
from typing import NamedTuple

from pyde._base.files import sync


class Mark(NamedTuple):
    """A place in a journal, with the checksum of what comes before it."""

    size: int = 0
    crc: int = 0

    def after(self, content: bytes, framing: int = 0) -> "Mark":
        """`framing` counts the bytes around the content, which the checksum leaves out."""
        return Mark(self.size + len(content) + framing, zlib.crc32(content, self.crc))


class Journal:
    """`end` is as far as the file has been read or written. It has one writer at a time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.end = Mark()

    def read_to(self, mark: Mark) -> bytes:
        """What lies between `end` and a later mark. Raises ValueError unless it leads there."""
        if (
            not self.end.size
            <= mark.size
            <= (self.path.stat().st_size if self.path.is_file() else 0)
        ):
            raise ValueError("it is missing or cut short")
        with self.path.open("rb") as file:
            file.seek(self.end.size)
            content = file.read(mark.size - self.end.size)
        if self.end.after(content) != mark:
            raise ValueError("it is damaged, or from another run")
        self.end = mark
        return content

    def append(self, data: bytes, end: Mark | None = None) -> None:
        """Returns when the data are on the disk. With framing, the caller gives the new `end`."""
        with self.path.open("r+b" if self.end.size else "wb") as file:
            if file.seek(0, os.SEEK_END) != self.end.size:  # what a crash or a full disk left
                file.truncate(self.end.size)
                file.seek(self.end.size)
            file.write(data)
            file.flush()
            sync(file.fileno())
        self.end = end or self.end.after(data)
