"""Finds a table's header, and tells what each column holds."""

import csv
import itertools
import re
from typing import NamedTuple

from pyde.study._reading.text import Fault, clean

ESSENTIAL = ("solver", "dim", "function", "run", "error")
TITLE_LINES = 50
_LONGEST_HEADER = 100_000
# By role, without case, spaces or punctuation. The first that is present counts.
SPELLINGS = {
    role: (role.replace("_", ""), *others.split())
    for role, others in {
        "solver": "algorithm algorithmname algname algid alg algo optimizer optimiser method",
        "dim": "dimension dimensions dims ndim d",
        "function": "functionid funcid fid functionno funcno funcnum functionnumber func fun fn "
        "problemid problem",
        "run": "runid runno runnumber runindex trial repetition rep",
        "error": "errorval errorvalue err finalerror besterror",
        "value": "fbest bestf bestvalue finalvalue bestfitness finalfitness fitness fx fval besty",
        "suite": "benchmarksuite testsuite benchmark",
        "budget": "maxevals maxevaluations maxfes maxfe maxnfe maxnfes",
        "evals": "evaluations nfe nfes nfev fes fevals feterm",
        "evals_to_accuracy": "feterm",
        "seed": "",
        "failure": "",
        "best": "",
        "accuracy": "",
    }.items()
}
_KNOWN = set(itertools.chain(*SPELLINGS.values()))
_SUMMARIES = {"mean", "median", "std", "avg", "average", "meanerror", "statistic", "metric"}
_MOMENTS = {"milestone", "checkpoint", "iteration", "generation"}


class Layout(NamedTuple):
    line: int
    delimiter: str
    names: list[str]
    roles: dict[str, int]  # the place of each
    # In a wide table: the solver, function or run that heads each column of errors, by its place.
    spread: dict[int, str]
    across: str

    @property
    def is_first_release(self) -> bool:
        """Whether that could read it, and took it for CEC 2005."""
        return set(ESSENTIAL) <= {_plain(name) for name in self.names}

    @property
    def is_ours(self) -> bool:
        """Whether it is a study's runs.csv."""
        return {"evalstoaccuracy", "failure", "official"} <= set(map(_word, self.names))


def _plain(name: str) -> str:
    return name.lstrip("#% ").lower()


def _word(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.lower())


def find_header(lines: list[str]) -> Layout:
    nearest: tuple[int, list[str], list[str]] = 1, list(ESSENTIAL), []
    filled = ((number, line) for number, line in enumerate(lines, 1) if line.strip())
    for number, line in itertools.islice(filled, TITLE_LINES):
        for delimiter in ",;\t| " if len(line) < _LONGEST_HEADER else "":
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error:
                continue
            names = [clean(cell) for cell in cells]
            words = [_word(name) for name in names]
            # A title may well mention the columns, with spaces between them.
            if delimiter == " " and not all(_is_header_word(word) for word in words):
                continue
            if layout := _layout(number, delimiter, names, words):
                return layout
            missing = [role for role in ESSENTIAL if not set(SPELLINGS[role]) & set(words)]
            if len(missing) < len(nearest[1]):
                nearest = number, missing, words
    number, missing, words = nearest
    raise Fault(
        number,
        f"expected a header with the columns {', '.join(ESSENTIAL)}, but found no "
        + ", ".join(missing)
        + "; means will not do, for the tests need every run" * bool(_SUMMARIES & set(words)),
    )


def _is_header_word(word: str) -> bool:
    return word in _KNOWN or bool(re.fullmatch(r"((f|run)\d+)?", word))


def _layout(line: int, delimiter: str, names: list[str], words: list[str]) -> Layout | None:
    roles = _roles(line, names, words)
    if "error" in roles or "value" in roles:
        whole = "function" in roles and bool({"run", "seed"} & roles.keys())
        return Layout(line, delimiter, names, roles, {}, "") if whole else None

    def numbered(prefix: str) -> dict[int, str]:
        matches = (re.fullmatch(rf"(?:{prefix})(\d+)", word) for word in words)
        return {place: match[1] for place, match in enumerate(matches) if match}

    functions = numbered("f|fn|fun|func|function")
    runs = numbered("run|trial|r|" if "function" in roles else "run|trial")
    others = {p: n for p, n in enumerate(names) if n and p not in roles.values()}
    if len(functions) > 1 and "function" not in roles:
        across, spread, down = "function", functions, "run"
    elif len(runs) > 1 and "run" not in roles:
        across, spread, down = "run", runs, "function"
    elif len(others) > 1 and "function" in roles and "solver" not in roles:
        across, spread, down = "solver", others, "function"
        if any(words[p] in _SUMMARIES or words[p].startswith("time") for p in others):
            return None
    else:
        return None
    if down not in roles and "" in names[: min(spread)]:  # as pandas and R head the rows' labels
        roles[down] = names.index("")
    if across != "function" and "function" not in roles:
        return None
    unexplained = [names[p] for p in others if p not in spread or words[p] in _MOMENTS]
    if across != "run" and "run" not in roles and unexplained:
        raise Fault(
            line,
            f"the rows may be runs or may differ by {unexplained[0]!r}; if they are runs, number "
            "them in a column named run",
        )
    return Layout(line, delimiter, names, roles, spread, across)


def _roles(line: int, names: list[str], words: list[str]) -> dict[str, int]:
    roles = {}
    plain = [_plain(name) for name in names]
    is_header = sum(word in _KNOWN for word in set(words)) > 2
    for role, spellings in SPELLINGS.items():
        places = [place for place, name in enumerate(plain) if name == role]
        if len(places) > 1 and role in ESSENTIAL and is_header:
            raise Fault(line, f"the header has the column {role} twice")
        places = places[:1] or [p for each in spellings for p, w in enumerate(words) if w == each]
        if len(places) > 1 and is_header and role in ("error", "value") and "error" not in roles:
            first, second = (names[place] for place in places[:2])
            raise Fault(line, f"either {first!r} or {second!r} may be the {role}; name it {role}")
        if places:
            roles[role] = places[0]
    return roles
