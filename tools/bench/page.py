"""Markdown tables, and their places in the pages of docs/."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs" / "performance.md"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _find(section: str, page: Path = PAGE) -> re.Match[str]:
    pattern = rf"<!-- bench {section} -->\n(.*?)<!-- end -->"
    match = re.search(pattern, page.read_text(encoding="utf-8"), re.DOTALL)
    if match is None:
        raise LookupError(f"{page} has no <!-- bench {section} --> ... <!-- end --> block")
    return match


def replace(section: str, text: str, page: Path = PAGE) -> None:
    match = _find(section, page)
    before, after = match.string[: match.start(1)], match.string[match.end(1) :]
    page.write_text(f"{before}\n{text}\n\n{after}", encoding="utf-8")
