"""Reads the folders of IOHprofiler and COCO: .json or .info files that point to .dat files."""

import json
import math
import re
import reprlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyde._base import checks
from pyde._base.types import Floats
from pyde.study._problems import suites
from pyde.study._protocol import LARGEST_BUDGET, NEARLY_ALL, OVERSPENT, grid
from pyde.study._reading import curves, numbers
from pyde.study._reading.gathering import DIMS, Gathering, Given
from pyde.study._reading.text import Fault, clean, located, read_lines, read_name, read_text
from pyde.study._records import OWN, SOLVED, Case, Key, Results, Run

# ioh names a suite only if one was iterated over, but its functions have names of their own.
_BBOB = (
    "Sphere Ellipsoid Rastrigin BuecheRastrigin LinearSlope AttractiveSector StepEllipsoid "
    "Rosenbrock RosenbrockRotated EllipsoidRotated Discus BentCigar SharpRidge DifferentPowers "
    "RastriginRotated Weierstrass Schaffers10 Schaffers1000 GriewankRosenbrock Schwefel "
    "Gallagher101 Gallagher21 Katsuura LunacekBiRastrigin"
)
_BBOB_NAMES = dict(enumerate(_BBOB.split(), 1))
_CEC2022_OFFSET = 1000
_PAIR = re.compile(r"""(\w{1,40}) ?= ?('[^']{0,999}'|"[^"]{0,999}"|[^,]{0,999})""")
_HEADINGS = ("evaluations", '"function evaluation"', "%")


class _Scenario(NamedTuple):
    """The runs of one solver on one problem."""

    solver: str
    suite: str  # "" if it is not told
    number: int
    name: str
    dim: int
    maximised: bool
    data: Path
    evals: list[int]
    bests: list[tuple[int, float]]  # if the index has them, with more digits than the data


def is_index(path: Path) -> bool:
    name = path.name
    return name.endswith((".info", ".json")) and name.startswith(("IOHprofiler_", "bbobexp"))


def read(source: Path, indexes: list[Path], given: Given) -> Results:
    scenarios: list[_Scenario] = []
    for index in indexes:
        with located(index):
            found = list(_from_json(index) if index.suffix == ".json" else _from_info(index))
            if not found:
                raise Fault(None, "it lists no runs")
            scenarios += found
    told = {scenario.suite for scenario in scenarios}
    if len(told) > 1:
        listed = " and ".join(sorted(name or "other problems" for name in told))
        raise Fault(None, f"it holds results on {listed}; load their .json or .info files apart")
    named = told.pop()
    guessed = not named and not given.suite
    guessed &= all(_BBOB_NAMES.get(scenario.number) == scenario.name for scenario in scenarios)
    named = "bbob" if guessed else named
    # Only the suites that pyde knows are sure to have been logged as errors.
    named = named if named in suites.SUITES else OWN if named or not given.suite else ""
    gathering = Gathering(source, given, named, ())
    if guessed:
        gathering.note(
            "the suite was taken to be BBOB from the functions' names, which SBOX shares"
        )
    if named == "cec2022":
        gathering.note("the functions are ioh's, whose f3, f5 and f9 may not be the organisers'")
    keys = [_key(gathering, scenario) for scenario in scenarios]
    logs = [_runs(scenario) for scenario in scenarios]
    budgets = _budgets(gathering, scenarios, logs, given)
    counts: Counter[Key] = Counter()
    for key, scenario, runs in zip(gathering.renumbered(keys), scenarios, logs, strict=True):
        with located(scenario.data):
            case = gathering.case(None, key.place, budgets[key.dim], by_value=True)
            if scenario.maximised:
                if case.accuracy is not None:
                    raise Fault(None, f"it is maximised, which {gathering.suite.title} is not")
                gathering.note("the values of maximised problems were negated")
            for evals, rows in zip(scenario.evals, runs, strict=True):
                counts[key] += 1
                _add(gathering, key._replace(run=counts[key]), case, evals, rows)
    return gathering.finish()


def _key(gathering: Gathering, scenario: _Scenario) -> Key:
    if gathering.suite.name == OWN:
        return Key(scenario.solver, scenario.dim, scenario.name, 0)
    return Key(scenario.solver, scenario.dim, gathering.number(None, str(scenario.number)), 0)


def _scenario(index: Path, facts: dict[str, Any], runs: list[Any], data: Any) -> _Scenario:
    """`facts` has the names of an .info file."""
    number = numbers.integer(None, "the function", str(facts["funcId"]), range(10**9))
    name = read_name(None, clean(str(facts.get("funcName", f"f{number}"))), "problem")
    suite = suites.spelling(str(facts.get("suite", ""))).replace("unknown_suite", "")
    if name.startswith("CEC2022") and number > _CEC2022_OFFSET:
        suite, number = "cec2022", number - _CEC2022_OFFSET
    elif not suite and index.name.startswith("bbobexp"):
        suite = "bbob"
    folder = index.parent.resolve()
    relative = str(data).strip().replace("\\", "/")
    if not relative.isprintable() or len(relative) > 250:
        raise Fault(None, f"{reprlib.repr(relative)} is not the name of a file of data")
    path = (folder / relative).resolve()
    if not path.is_relative_to(folder) or not path.is_file():
        raise Fault(None, f"its data, {relative!r}, is not in its folder")
    return _Scenario(
        read_name(None, clean(str(facts["algId"]))),
        suite,
        number,
        name,
        numbers.integer(None, "dim", str(facts["DIM"]), DIMS),
        str(facts.get("maximization", suite == "pbo")).lower() in ("t", "true"),
        path,
        [numbers.integer(None, "evals", str(n), range(LARGEST_BUDGET)) for n in runs],
        [],
    )


def _from_json(index: Path) -> Iterator[_Scenario]:
    # ioh writes infinities as C++ prints them.
    text = re.sub(r"(?<=[ \[])-?(inf|nan)(?=[,\]}])", "NaN", read_text(index))
    try:
        top = json.loads(text)
        for each in top["scenarios"]:
            facts = {
                "suite": top.get("suite", ""),
                "funcId": top["function_id"],
                "funcName": top["function_name"],
                "maximization": checks.flag("maximization", top["maximization"]),
                "algId": top["algorithm"]["name"],
                "DIM": each["dimension"],
            }
            runs = each["runs"]
            scenario = _scenario(index, facts, [run["evals"] for run in runs], each["path"])
            bests = [(int(run["best"]["evals"]), float(run["best"]["y"])) for run in runs]
            yield scenario._replace(bests=bests)
    except json.JSONDecodeError as error:
        raise Fault(error.lineno, f"this is not JSON ({error.msg}); is it cut short?") from None
    except KeyError as error:
        raise Fault(None, f"it lacks {error}") from None
    except (TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise Fault(None, f"it is not laid out as IOHprofiler's files are ({error})") from None


def _from_info(index: Path) -> Iterator[_Scenario]:
    blocks: list[tuple[int, dict[str, str], list[str]]] = []
    for number, line in enumerate(map(clean, read_lines(index)), 1):
        if not line or line.startswith("%"):
            continue
        if "funcId" in line:
            facts = {name: value.strip("'\" ") for name, value in _PAIR.findall(line[:9999])}
            blocks.append((number, facts, []))
        elif not blocks:
            raise Fault(number, "expected funcId, DIM and algId")
        else:
            blocks[-1][2].extend(part for part in line.split(",") if part.strip())
    for number, facts, parts in blocks:
        runs = [re.fullmatch(r" ?\d+:(\d+)\|\S+ ?", part) for part in parts[1:]]
        if not {"funcId", "DIM", "algId"} <= facts.keys() or not runs or not all(runs):
            raise Fault(number, "expected funcId, DIM and algId, then a file and its runs")
        yield _scenario(index, facts, [run[1] for run in runs if run], parts[0])


def _runs(scenario: _Scenario) -> list[Floats]:
    """For each run, rows of (evaluations, the lowest value so far)."""
    runs: list[list[tuple[float, float]]] = []
    with located(scenario.data):
        column = 1
        for number, line in enumerate(read_lines(scenario.data), 1):
            if not (line := line.strip()):
                continue
            if line.startswith(_HEADINGS):
                column = _column(number, line)
                runs.append([])
                continue
            cells = line.split(None, column + 1)
            try:
                count, value = float(cells[0]), float(cells[column])
                if not (runs[-1][-1][0] if runs[-1] else 1) <= count < LARGEST_BUDGET:
                    raise Fault(number, "the evaluations must start from 1 and never fall")
            except (ValueError, IndexError):
                raise Fault(number, "expected a heading, then evaluations and values") from None
            runs[-1].append((count, value))
        if len(runs) != len(scenario.evals) or not all(runs):
            raise Fault(
                None,
                f"it has {sum(map(bool, runs))} runs, but its index lists {len(scenario.evals)}; "
                "is it cut short?",
            )
    for rows, best in zip(runs, scenario.bests, strict=False):
        if 1 <= best[0] < LARGEST_BUDGET and math.isfinite(best[1]):
            rows[:] = sorted([*(row for row in rows if row[0] != best[0]), best])
    tables = [np.array(rows, np.float64) for rows in runs]
    for table in tables:
        values = -table[:, 1] if scenario.maximised else table[:, 1]
        table[:, 1] = np.minimum.accumulate(np.where(np.isnan(values), np.inf, values))
    return tables


def _column(line: int, heading: str) -> int:
    if heading.startswith("%"):  # COCO's: the best noise-free value less the optimum
        return 2
    names = [a or b for a, b in re.findall(r'"([^"]*)"|(\S+)', heading[:9999])]
    for name in ("raw_y", "raw_y_best", "best-so-far f(x)", "current f(x)"):
        if name in names:
            return names.index(name)
    raise Fault(line, 'there is no column raw_y or "best-so-far f(x)"')


def _budgets(
    gathering: Gathering, scenarios: list[_Scenario], logs: list[list[Floats]], given: Given
) -> dict[int, int]:
    """The logs state none, so unless one is given it is the most that a run spent."""
    most: dict[int, int] = {}
    unsolved = set()
    for scenario, runs in zip(scenarios, logs, strict=True):
        most[scenario.dim] = max([most.get(scenario.dim, 1), *scenario.evals])
        if any(rows[-1, 1] > SOLVED for rows in runs):
            unsolved.add(scenario.dim)
    if given.budget:
        return {dim: given.budget.at(dim) for dim in most}
    for dim, spent in most.items():
        usual = gathering.suite.budget(dim) or 0
        if spent <= OVERSPENT * usual and (spent >= NEARLY_ALL * usual or dim not in unsolved):
            most[dim] = usual
        gathering.assume(dim)
    gathering.note("the budget was judged from the evaluations that the runs used")
    return most


def _add(gathering: Gathering, key: Key, case: Case, evals: int, rows: Floats) -> None:
    if evals > OVERSPENT * case.budget:
        gathering.note("runs that went on beyond the budget were cut at it")
    counts, errors = rows[rows[:, 0] <= case.budget].T
    error = gathering.error(None, case, float(errors[-1])) if len(errors) else math.inf
    errors = np.maximum(errors, error)
    reached = counts[errors <= (-math.inf if case.accuracy is None else case.accuracy)]
    to_accuracy = int(reached[0]) if len(reached) else None
    last = np.append(counts[1:] > counts[:-1], True)[: len(counts)]
    trace = curves.trace(counts[last], errors[last], grid(case))
    gathering.add(Run(key, error, "", None, min(evals, case.budget), to_accuracy, trace))
