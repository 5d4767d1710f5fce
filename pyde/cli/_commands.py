"""What each command does. Each returns its exit status."""

import contextlib
from argparse import Namespace
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from pathlib import Path

from pyde.cli._arguments import UsageError
from pyde.cli._solver_names import read_solvers
from pyde.engine import _cpu
from pyde.study import Study, StudyError, load
from pyde.study._paper import reproduction
from pyde.study._report.document import Block
from pyde.study._running import machine
from pyde.study._running.plan import Plan

CONNECT_SECONDS = 10


@contextlib.contextmanager
def _checking_usage() -> Iterator[None]:
    try:
        yield
    except StudyError:
        raise
    except (TypeError, ValueError, FileNotFoundError) as error:
        raise UsageError(error) from None


def _folder(path: Path) -> Path:
    if path.exists() and not path.is_dir():
        raise UsageError(f"--out must be a folder, but {path} is a file")
    return path


def _show(blocks: Iterable[Block]) -> None:
    from pyde.study._report import render

    print(render.text(blocks), end="")


def _report(study: Study, out: Path, paper: bool) -> None:
    from pyde.study._report import summary

    page = study.report(out, paper=paper)
    _show([summary.overview(study._results, study.friedman), *summary.failures(study._results)])
    print(f"\nThe report is {page}, with CSV, Markdown and LaTeX beside it.")


def reproduce(a: Namespace) -> int:
    out = _folder(a.out or Path("results", f"reproduction-{a.seed}"))
    with _checking_usage():
        plan = reproduction.plan(a.functions, a.dims, a.runs, a.seed, a.workers)
    report = reproduction.reproduce(plan, out, progress=True)
    _show(report.blocks())
    print(f"\nThe tables and figures are in {out}; start with reproduction.md.")
    return 0 if report.verdict.holds else 1


def bench(_: Namespace) -> int:
    from pyde.study._paper import complexity

    times = complexity.measure()
    _show(complexity.blocks(times))
    complexity.check_growth(times)
    return 0


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise UsageError('--scheduler needs Dask: pip install "dask[distributed]"') from None
    with _checking_usage():
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except OSError:
            raise StudyError(f"no Dask scheduler answers at {address}") from None
    with client:
        yield client.get_executor(pure=False)


def study(a: Namespace) -> int:
    out = _folder(a.out or Path("results"))
    if a.scheduler is not None and (a.workers != -1 or not a.scheduler.strip()):
        raise UsageError("--scheduler takes an address, and cannot go with --workers")
    solvers = read_solvers(a.solvers, ship_code=a.scheduler is not None)
    with _checking_usage():
        plan = Plan(solvers, a.functions, a.dims, a.runs, a.seed, a.workers, verify=not a.no_verify)
    with _cluster(a.scheduler) if a.scheduler else contextlib.nullcontext(plan.workers) as workers:
        plan.use(workers)
        results = plan.carry_out(out, progress=True)
    _report(Study(results), out, a.paper)
    return int(any(results.runs[key].failure for key in plan.keys))


def report(a: Namespace) -> int:
    first = a.sources[0]
    with _checking_usage():
        loaded = load(*a.sources)
        chosen = loaded.select(*a.solver) if a.solver else loaded
    out = a.out or (first if first.is_dir() else first.with_name(f"{first.stem}-report"))
    _report(chosen, _folder(out), a.paper)
    return 0


def info(_: Namespace) -> int:
    facts = {
        **machine.describe(),
        "available paths": ", ".join(_cpu.available_paths()),
        **{name: machine.version_of(name) for name in ("pandas", "Matplotlib", "loky", "Dask")},
    }
    for name, value in facts.items():
        print(f"{name + ':':<17}{value}")
    return 0


COMMANDS = {command.__name__: command for command in (reproduce, bench, study, report, info)}
