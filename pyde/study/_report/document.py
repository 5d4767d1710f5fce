"""The parts of a report. All their strings are plain text, which each format escapes."""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias


class Heading(NamedTuple):
    text: str
    level: int = 2


class Paragraph(NamedTuple):
    text: str


class Bullets(NamedTuple):
    items: list[str]


class Strong(str):
    """A cell to be set in bold."""

    __slots__ = ()


@dataclass
class Table:
    caption: str
    header: list[str]
    sections: list[list[list[str]]] = field(default_factory=list)  # of rows, with rules between
    labels: int = 1  # the columns on the left that hold words, not numbers

    @property
    def rows(self) -> list[list[str]]:
        return [row for section in self.sections for row in section]


class Picture(NamedTuple):
    caption: str
    stem: str  # of its PNG and PDF files, which lie beside the report
    png: bytes


Block: TypeAlias = Heading | Paragraph | Bullets | Table | Picture
