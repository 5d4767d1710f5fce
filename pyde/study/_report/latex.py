"""Writes a report's parts as a LaTeX document that pdflatex compiles."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable

from pyde.study._report.document import (
    HEADING_WIDTH,
    LABEL_WIDTH,
    Block,
    Bullets,
    Heading,
    Paragraph,
    Picture,
    Strong,
    Table,
)

PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage[utf8]{inputenc}
\usepackage[a4paper,margin=18mm]{geometry}
\usepackage{booktabs,graphicx}
\setlength{\parindent}{0pt}
\setlength{\parskip}{6pt}
\setlength{\tabcolsep}{4pt}
\raggedright
% Shrinks a table only if it is wider than the page.
\newcommand{\fit}[1]{\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}}
\begin{document}"""
ROWS_ON_A_PAGE = 56

SYMBOLS = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    # Braces keep these from being read as an argument of the line break or rule before them.
    **{character: f"{{{character}}}" for character in "[]*(`"},
    "\0": "{}",  # which `escape` puts between hyphens, or they would be set as one dash
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "\N{EN DASH}": "--",
    "\N{EM DASH}": "---",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "\N{MICRO SIGN}": r"$\mu$",
    "\N{MINUS SIGN}": "$-$",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
    "\N{PLUS-MINUS SIGN}": r"$\pm$",
    **{character: character for character in "ßøØæÆœŒłŁ"},
}
SPECIAL = re.compile(r"[^0-9A-Za-z .,+-]")
GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (?!OMICRON)([A-Z]+)")
GREEK_CAPITALS = "gamma delta theta lambda xi pi sigma upsilon phi psi omega"
ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def _character(character: str) -> str:
    if character in SYMBOLS or character.isascii():
        return SYMBOLS.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in ACCENTS:
        return f"\\{ACCENTS[marks[0]]}{{{letter}}}"
    greek = GREEK.fullmatch(unicodedata.name(character, ""))
    if greek and "\u0391" <= character <= "\u03c9":
        name = greek[2].lower().replace("lamda", "lambda")
        if greek[1] == "SMALL":
            return f"$\\{name}$"
        if name in GREEK_CAPITALS.split():
            return f"$\\{name.title()}$"
    return f"{{[}}U+{ord(character):04X}{{]}}"  # pdflatex has no glyph for it


def escape(words: str) -> str:
    escaped = SPECIAL.sub(lambda found: _character(found[0]), re.sub("-(?=-)", "-\0", words))
    return f"\\textbf{{{escaped}}}" if isinstance(words, Strong) else escaped


def _wrapped(words: str, width: int, side: str) -> str:
    if len(words) <= width:
        return escape(words)
    lines = r"\\".join(map(escape, textwrap.wrap(words, width)))
    return f"\\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{lines}\\end{{tabular}}"


def _tables(table: Table) -> Iterable[str]:
    """A tabular for each page's worth of rows. Each can be copied into a paper as it is."""

    def line(row: list[str], width: int = 2 * LABEL_WIDTH) -> str:
        cells = (
            _wrapped(cell, LABEL_WIDTH, "l") if place < table.labels else _wrapped(cell, width, "r")
            for place, cell in enumerate(row)
        )
        return " & ".join(cells) + r" \\"

    pages: list[list[list[list[str]]]] = [[]]
    for section in table.sections:
        for start in range(0, len(section), ROWS_ON_A_PAGE):
            part = section[start : start + ROWS_ON_A_PAGE]
            if sum(len(rows) + 0.5 for rows in pages[-1]) + len(part) > ROWS_ON_A_PAGE:
                pages.append([])
            pages[-1].append(part)
    columns = "l" * table.labels + "r" * (len(table.header) - table.labels)
    widest = max((len(cell) for row in table.rows for cell in row[table.labels :]), default=0)
    header = line(table.header, max(HEADING_WIDTH, widest))
    for number, sections in enumerate(pages):
        body = "".join("\\midrule\n" + "".join(f"{line(r)}\n" for r in rows) for rows in sections)
        yield _together(
            f"{escape(table.caption)}{' (continued)' if number else ''}\\par\\smallskip\n"
            f"\\fit{{\\begin{{tabular}}{{{columns}}}\n\\toprule\n{header}\n"
            f"{body}\\bottomrule\n\\end{{tabular}}}}"
        )


def _together(content: str) -> str:
    return f"\\begin{{minipage}}{{\\linewidth}}\\small\n{content}\n\\end{{minipage}}\\medskip"


def document(title: str, blocks: Iterable[Block]) -> str:
    parts = [PREAMBLE, f"{{\\LARGE {escape(title)}}}"]
    for block in blocks:
        match block:
            case Heading(words, level):
                parts.append(f"\\{'sub' * (level - 2)}section*{{{escape(words)}}}")
            case Paragraph(words):
                parts.append(escape(words))
            case Bullets(items):
                listed = "".join(f"\\item {escape(item)}\n" for item in items)
                parts.append(f"\\begin{{itemize}}\n{listed}\\end{{itemize}}")
            case Picture(caption, stem):
                image = f"\\fit{{\\includegraphics{{{stem}.pdf}}}}"
                parts.append(_together(f"{image}\\par\\smallskip\n{escape(caption)}"))
            case Table():
                parts += (each for part in block.parts() for each in _tables(part))
    return "\n\n".join([*parts, "\\end{document}\n"])
