"""Workers compute what the caller would. Each test is a whole program."""

import os
import shutil
import subprocess
import textwrap

import pytest

SOLVE = """
def solve(f, **options):
    import pyde
    # With xtol=0 a test counts on the whole budget.
    options = {"workers": 2, "target": None if "xtol" in options else 1e-6, **options}
    try:
        result = pyde.optimize(f, [(-5, 5)], max_evals=1500, seed=1, **options)
    except (TypeError, ValueError) as error:
        print(error)
    else:
        print(round(result.x[0], 2))
"""
MODEL = """
import dataclasses, enum, functools, os, tempfile, threading

c = 0
options = {"c": 0}
scratch = tempfile.mkdtemp()

class Settings:
    c = 0

class Locked:
    c, lock = 0, None
locked = Locked()
locked.lock = threading.Lock()

def helper():
    return 0

@functools.cache
def cached():
    return options["c"]

def decorated(function):
    @functools.wraps(function)
    def wrapper(x):
        return function(x)
    return wrapper

def f(x, default=0):
    return (x[0] - c - Settings.c - helper() - cached() - default) ** 2

@decorated
def wrapped(x):
    return (x[0] - c) ** 2

def with_lock(x):
    with locked.lock:
        return (x[0] - locked.c - c) ** 2

def in_scratch(x):
    with open(os.path.join(scratch, "owner"), "a+") as file:
        file.write(f"{os.getpid()}\\n")
        file.seek(0)
        return (x[0] - 1 - len(set(file))) ** 2

UNSET, MISSING = object(), dataclasses.MISSING
Side = enum.Enum("Side", "LEFT RIGHT")

@dataclasses.dataclass(frozen=True, slots=True)
class Point:
    side: Side = Side.LEFT
    more: list = dataclasses.field(default_factory=list)

    @property
    def c(self):
        return c + len(self.more)

def with_marks(x, given=UNSET):
    assert given is UNSET and MISSING is dataclasses.MISSING and Point().side is Side.LEFT
    return (x[0] - Point().c) ** 2

def imports_late(x):
    import other
    return (x[0] - getattr(other, "CENTRE".lower())) ** 2
"""


@pytest.fixture
def run(run_script, tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "other.py").write_text("centre = 0")
    (tmp_path / "tmp").mkdir()

    def run(source):
        done = run_script(SOLVE + textwrap.dedent(source), env={"TMPDIR": str(tmp_path / "tmp")})
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    return run


@pytest.mark.parametrize(
    "program",
    [
        "model.c = 2; solve(model.f)",
        "model.c = 2; solve(lambda x: model.wrapped(x))",
        "model.options['c'] = 2; solve(model.f)",
        "model.Settings.c = 2; solve(model.f)",
        "model.helper = lambda: 2; solve(model.f)",
        "model.f.__defaults__ = (2,); solve(model.f)",
        "model.c = 2; solve(model.with_lock)",
        "import other; other.centre = 2; solve(model.imports_late)",
        "model.c = 2; solve(model.with_marks)",
        "from model import options;"
        "solve(lambda x: options.update(c=x[0]) or (model.options['c'] - 2) ** 2)",
        "solve(model.in_scratch)",
        "import numpy as np; np.random; solve(lambda x: (x[0] - np.random.uniform(2, 2)) ** 2)",
        "model.c = 2; open('model.py', 'a').write('def f(x): return 0'); solve(model.f)",
        "from scipy import constants; constants.g = 2; solve(lambda x: (x[0] - constants.g) ** 2)",
        "import decimal; decimal.getcontext().prec = 1;"
        "solve(lambda x: (x[0] - float(decimal.Decimal(5) / 3)) ** 2)",
        "import pyde; pyde.optimize(model.f, [(0, 1)], max_evals=99, workers=2);"
        "model.options['c'] = 2; solve(model.f)",
    ],
)
def test_what_the_script_set_in_a_module(run, program):
    assert run(f"import model; {program}") == "2.0"


def test_state_that_cannot_be_carried_is_refused_when_it_matters(run):
    refusal, unchecked = run("""
        import model
        model.locked.c = 2
        solve(model.with_lock)
        solve(model.with_lock, verify=False)
    """).splitlines()
    assert "model.locked" in refusal
    assert "verify=False" in refusal
    assert float(unchecked) == 0


def test_a_module_that_was_loaded_from_a_path(run, tmp_path):
    (tmp_path / "tmp" / "far.py").write_text(MODEL)
    source = """
        import importlib.util, sys
        spec = importlib.util.spec_from_file_location("far", "tmp/far.py")
        far = sys.modules["far"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(far)
        far.c = 2
        solve(far.f)
    """
    assert run(source) == "2.0"


@pytest.mark.parametrize("start", ["spawn", *["fork"] * (os.name == "posix")])
def test_an_executors_initializer_has_its_way(run, start):
    source = f"""
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        c = later = 0
        class Settings:
            c = 0

        def set_up(value):
            global c, only_there
            c = Settings.c = only_there = value

        def f(x):
            return (x[0] - c - Settings.c - only_there - later) ** 2

        if __name__ == "__main__":
            later = 0.5
            context = multiprocessing.get_context({start!r})
            with ProcessPoolExecutor(2, context, set_up, (0.5,)) as pool:
                solve(f, workers=pool)
                solve(lambda x: f(x), workers=pool)
    """
    assert run(source) == "2.0\n2.0"


@pytest.fixture
def library(tmp_path):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    (tmp_path / "lib.c").write_text("""
        static double c;
        void set(double to) { c = to; }
        double f(double *x, double shift) { return (x[0] - c - shift) * (x[0] - c - shift); }
    """)
    subprocess.run(["cc", "-shared", "-fPIC", "lib.c", "-o", "lib.so"], cwd=tmp_path, check=True)
    return """
        import ctypes, numpy as np
        lib = ctypes.CDLL("./lib.so")
        lib.set.argtypes = [ctypes.c_double]
        lib.f.argtypes = [np.ctypeslib.ndpointer(float), ctypes.c_double]
        lib.f.restype = ctypes.c_double
    """


def test_a_cache_a_library_files_and_a_database_at_the_top_of_a_script(run, library, tmp_path):
    (tmp_path / "data.txt").write_text("0.5")
    source = """
        import functools, sqlite3
        lib.set(0.5)
        data, log = open("data.txt"), open("log.txt", "a")
        database = sqlite3.connect(":memory:")

        @functools.lru_cache
        def helper(k):
            return 0.5 * k

        def f(x):
            data.seek(0)
            print("call", file=log)
            [(stored,)] = database.execute("select 0.5")
            return lib.f(x, helper(1) + float(data.read()) + stored)

        if __name__ == "__main__":
            solve(f, xtol=0)
    """
    assert run(library + source) == "2.0"
    # The caller makes one call itself, since the library's state could not be sent.
    assert (tmp_path / "log.txt").read_text() == "call\n" * 1501


def test_a_library_in_a_script_with_no_guard(run, library):
    source = """
        solve(lambda x: lib.f(x, 2))
        import pyde
        options = {"workers": 2, "updating": "deferred", "args": (2,), "rng": 1}
        print(pyde.differential_evolution(lib.f, [(-5, 5)], **options).x[0].round(2))
        lib.set(1)
        solve(lambda x: lib.f(x, 2))
    """
    plain, scipys, refusal = run(library + source).splitlines()
    assert plain == scipys == "2.0"
    assert "another value in a worker" in refusal
    assert "lib.so" in refusal


def test_a_global_that_no_worker_can_have_is_named(run):
    refusal = run("""
        import sqlite3
        database = sqlite3.connect(":memory:")
        solve(lambda x: database.total_changes)
    """)
    assert "the global 'database'" in refusal
    assert "workers=1" in refusal


def test_every_line_reaches_the_log(run, tmp_path):
    source = """
        import logging
        logging.basicConfig(filename="log.txt", level=logging.INFO, format="%(name)s %(message)s")

        def f(x):
            logging.info("at %s", len(x))
            logging.getLogger("mine").warning("too")
            logging.debug("not this")
            return (x[0] - 2) ** 2

        solve(f, xtol=0)
    """
    assert run(source) == "2.0"
    lines = (tmp_path / "log.txt").read_text().splitlines()
    assert sorted(lines) == ["mine too"] * 1500 + ["root at 1"] * 1500


def test_a_generator_that_makes_noise_parts_ways_and_says_so(run, tmp_path):
    source = """
        import warnings, numpy as np, time
        random, draws = np.random.default_rng(1), open("draws.txt", "w")

        def f(x):
            print(random.random(), file=draws)
            time.sleep(0.001)
            return (x[0] - 2) ** 2

        with warnings.catch_warnings(record=True) as caught:
            solve(f, xtol=0)
        print(*[warning.message for warning in caught])
    """
    assert "first calls drew the same numbers" in run(source)
    assert len(set((tmp_path / "draws.txt").read_text().split())) == 1499


def test_data_that_is_drawn_once_is_the_same_on_every_worker(run):
    source = """
        import functools, warnings, numpy as np
        warnings.simplefilter("error")
        random = np.random.default_rng(1)
        centre = functools.cache(lambda: random.random())
        for workers in (2, 1):
            solve(lambda x: (x[0] - centre()) ** 2, workers=workers)
    """
    assert run(source) == "0.51\n0.51"
