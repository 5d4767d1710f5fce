"""The commands' flags."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from pyde._base.version import VERSION
from pyde.study._protocol import RUNS


class UsageError(Exception):
    pass


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def _numbers(text: str) -> list[int]:
    numbers: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,5})\s*(?:-\s*(\d{1,5})\s*)?", part)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise argparse.ArgumentTypeError(
                f"expected numbers and rising ranges, such as 1-5,9, not {text!r}"
            )
        numbers += range(int(match[1]), int(match[2] or match[1]) + 1)
    return numbers


def _add_protocol(command: argparse.ArgumentParser, default_out: str) -> None:
    add = command.add_argument
    add("--functions", type=_numbers, default="1-25", metavar="LIST", help="as in 1-5,9 (1-25)")
    add("--dims", type=_numbers, default="10,30", metavar="LIST", help="dimensions (10,30)")
    add("--runs", type=int, default=RUNS, metavar="N", help=f"runs on each problem ({RUNS})")
    add("--seed", type=int, default=0, metavar="N", help="the seed of the whole study (0)")
    add("--workers", type=int, default=-1, metavar="N", help="runs at a time (-1: all cores)")
    add("--out", type=Path, metavar="DIR", help=f"folder for the runs and tables ({default_out})")


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(
        prog="pyde",
        description="Differential Evolution and the CEC 2005 benchmark suite.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pyde {VERSION}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    reproduce = command("reproduce", "rerun the paper's experiment and compare the results")
    _add_protocol(reproduce, "results/reproduction-SEED")

    command("bench", "measure the paper's Table 9 on this machine")

    study = command("study", "benchmark solvers by the contest's protocol and write a report")
    study.add_argument(
        "solvers",
        nargs="*",
        metavar="SOLVER",
        help="[NAME=]module:function, or [NAME=]METHOD[,OPTION=VALUE...] as in "
        "small=classic,F=0.5 (classic DE)",
    )
    _add_protocol(study, "results")
    study.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")

    report = command("report", "write the report of stored studies and CSV files of final errors")
    report.add_argument("sources", nargs="+", type=Path, metavar="SOURCE", help="a folder or file")
    report.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="folder for the report (the first source, or NAME-report for NAME.csv)",
    )
    report.add_argument(
        "--solver", action="append", metavar="NAME", help="show only this one; may be repeated"
    )
    study.add_argument(
        "--no-verify",
        action="store_true",
        help="trust that a stored solver function has not been edited, and repeat none of its runs",
    )
    for reporting in (study, report):
        reporting.add_argument("--paper", action="store_true", help="show the paper's figures too")

    command("info", "print the versions, the machine and the vector path in use")

    # argparse takes only one unbroken list of positional arguments; the rest come back here.
    arguments, rest = parser.parse_known_args(argv)
    if arguments.command is None and not rest:
        parser.error(f"name a command: {', '.join(commands.choices)}")
    if rest and (arguments.command not in ("study", "report") or any(r[:1] == "-" for r in rest)):
        commands.choices.get(arguments.command, parser).error(
            f"unrecognized arguments: {' '.join(rest)}"
        )
    if arguments.command == "study":
        arguments.solvers = [*arguments.solvers, *rest]
    elif arguments.command == "report":
        arguments.sources += map(Path, rest)
    return arguments
