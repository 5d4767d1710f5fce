"""The parts of a report. All their strings are plain text, which each format escapes."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

# In characters. Longer labels and headings are wrapped, and wider tables are set in parts.
LABEL_WIDTH, HEADING_WIDTH, PAGE_WIDTH = 30, 14, 124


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

    def parts(self) -> Iterator["Table"]:
        """Itself, or tables of some of its columns each, that fit a page. All have the labels."""
        widths = [
            2 + min(LABEL_WIDTH, max(min(len(title), HEADING_WIDTH), *map(len, cells), 0))
            for title, *cells in zip(self.header, *self.rows, strict=True)
        ]
        room, rest = PAGE_WIDTH - sum(widths[: self.labels]), widths[self.labels :]
        if sum(rest) <= room or not rest:
            yield self
            return
        count = -(-len(rest) // max(1, room // max(rest)))
        edges = [self.labels + -(-k * len(rest) // count) for k in range(count + 1)]
        for start, end in itertools.pairwise(edges):
            (header,), *sections = (
                [row[: self.labels] + row[start:end] for row in section]
                for section in ([self.header], *self.sections)
            )
            caption = self.caption if start == self.labels else "The same table, continued."
            yield Table(caption, header, sections, self.labels)


class Picture(NamedTuple):
    caption: str
    stem: str  # of its PNG and PDF files, which lie beside the report
    png: bytes


Block: TypeAlias = Heading | Paragraph | Bullets | Table | Picture
