"""Whatever is done to a file, it is read, or refused in one line that names it."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyde.study import StudyError, load
from tests.study.reading import test_matrices, test_profiler, test_tables

RUN = {"instance": 1, "evals": 100, "best": {"evals": 7, "y": 0.5, "x": [0, 0]}}
INDEX = {
    "suite": "unknown_suite",
    "function_id": 3,
    "function_name": "Rastrigin",
    "maximization": False,
    "algorithm": {"name": "RS"},
    "scenarios": [{"dimension": 2, "path": "a.dat", "runs": [RUN, RUN]}],
}
OURS = (
    "solver,dim,function,run,error,evals_to_accuracy,evals,seed,failure,official,suite,budget,"
    "value,best,accuracy\nA,2,pump,1,0.0,50.0,50,7,,True,own,100,3.0,3.0,1e-08\n"
    "A,2,pipe,1,NaN,NaN,100,7,,True,own,100,-3.5,NaN,NaN\n"
)
INFO = test_profiler.INFO.replace("data_f3\\IOHprofiler_f3_DIM2.dat", "a.dat")
# The suite, and the files, of which the first is damaged.
SOURCES = {
    "long": ("cec2005", {"a.csv": test_tables.GERMAN}),
    "wide": ("cec2005", {"a.csv": test_tables.FORMS["runs across"]}),
    "solvers across": ("cec2017-29", {"a.csv": test_tables.FORMS["solvers across"]}),
    "runs.csv": (None, {"a.csv": OURS}),
    "matrix": ("cec2014", {"A_5_10.txt": test_matrices.PLAIN}),
    "matrix with ends": ("cec2022", {"A_5_10.txt": test_matrices.cec2022([1e5, 1e5, 2e5])}),
    "json": (None, {"IOHprofiler_f3.json": json.dumps(INDEX), "a.dat": test_profiler.DATA}),
    "info": (None, {"IOHprofiler_f3.info": INFO, "a.dat": test_profiler.DATA}),
    "dat": (None, {"a.dat": test_profiler.DATA, "IOHprofiler_f3.info": INFO}),
}
WORDS = ["nan", "-inf", "1e999", "9" * 30, "9" * 5000, "-", "0", "null", "[]", "{}", "\n", '"', ","]
JUNK = st.binary(max_size=4) | st.sampled_from(WORDS).map(str.encode)
EDITS = st.lists(st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 2, 5, 9999]), JUNK), max_size=3)


def lay(folder, kind, change):
    suite, files = SOURCES[kind]
    folder.mkdir(exist_ok=True)
    for index, (name, text) in enumerate(files.items()):
        (folder / name).write_bytes(text.encode() if index else change(text))
    return folder / "a.csv" if "a.csv" in files else folder, suite


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SOURCES)
@settings(derandomize=True, deadline=None)
@given(edits=EDITS, encoding=st.sampled_from(["utf-8", "utf-8", "utf-16"]))
def test_altered_files(tmp_path_factory, kind, edits, encoding):
    def alter(text):
        data = text.encode(encoding)
        for share, cut, junk in edits:
            place = int(share * len(data))
            data = data[:place] + junk + data[place + cut :]
        return data

    folder = tmp_path_factory.getbasetemp() / kind
    source, suite = lay(folder, kind, alter)
    try:
        outcome = load(source, suite=suite)
    except StudyError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert edits
        assert outcome.startswith(str(folder))
        assert outcome.isprintable()
        assert len(outcome) < 1000
    else:
        assert len(outcome.runs) >= len(outcome.success) > 0
        assert len(outcome.errors) > 0


@pytest.mark.parametrize("kind", ["long", "matrix", "json", "info", "dat"])
@pytest.mark.parametrize("excess", ["size", "lines", "width", "depth"])
def test_oversized_files(tmp_path, kind, excess):
    filler = {
        "size": b"",
        "lines": b"\n" * 2_000_001,
        "width": b"1;" * 10**6,
        "depth": b"[" * 10**5,
    }
    source, suite = lay(tmp_path, kind, lambda text: filler[excess] + text[:20].encode())
    if excess == "size":
        with (tmp_path / next(iter(SOURCES[kind][1]))).open("ab") as file:
            file.truncate(1 << 32)  # sparse
    causes = {"size": "larger than 64 MB", "lines": "2,000,000 lines", "width": "longer|not JSON"}
    cause = causes.get(excess, "expected|holds no numbers|not laid out")
    with pytest.raises(StudyError, match=cause):
        load(source, suite=suite)
    for path in tmp_path.iterdir():
        path.unlink()


def test_too_many_runs(tmp_path, monkeypatch):
    monkeypatch.setattr("pyde.study._reading.table.MOST_RUNS", 1)
    with pytest.raises(StudyError, match="more than 1 runs"):
        load(test_tables.write(tmp_path, test_tables.PLAIN))
