import math

import numpy as np
import pandas as pd
import pytest

from pyde.cli import main
from pyde.study import load
from pyde.study._analysis import published
from pyde.study._analysis.samples import samples_of
from pyde.study._paper import complexity, figures, reproduction, timed_loops, verdict
from pyde.study._paper.verdict import Verdict, p_value
from pyde.study._records import StudyError
from tests.study.support import small

SUBSET = ["reproduce", "--functions", "1-6", "--dims", "10"]


def test_a_subset_holds_and_is_written_in_the_paper_s_form(tmp_path, capsys):
    assert main([*SUBSET, "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    for words in ("Table 1.", "Table 4.", "13th (median)", "115,018", "520", "reproduction holds"):
        assert words in printed
        assert words in (tmp_path / "reproduction.md").read_text(encoding="utf-8")
    for name, extra in (("errors", []), ("success", ["ert"])):
        columns = pd.read_csv(tmp_path / f"{name}.csv").columns.tolist()
        assert columns == ["solver", *published.printed(name).columns, *extra]
    drawn = {path.name for path in tmp_path.glob("figure*")}
    assert drawn == {f"figure{n}.{kind}" for n in (1, 2) for kind in ("png", "pdf")}
    assert (load(tmp_path).runs["evals"] == 100_000).all()


@pytest.mark.parametrize(("functions", "panels"), [([1, 3], 3), ([23, 24], 2)])
def test_a_figure_has_a_panel_for_each_function_and_none_that_is_empty(functions, panels):
    samples = small(functions=functions, dims=[10], runs=1)._samples
    axes = figures.draw(samples, published.medians(10)).axes
    assert len(axes) == panels
    assert all(np.ptp(each.lines[0].get_ydata()) > 0 for each in axes)


def test_the_verdict_fails_for_a_wrong_f(tmp_path, capsys, monkeypatch, unrendered):
    monkeypatch.setitem(reproduction.SETTINGS, "F", 0.85)
    assert main([*SUBSET, "--out", str(tmp_path)]) == 1
    assert "The reproduction does not hold" in capsys.readouterr().out


def test_the_files_do_not_depend_on_the_workers_or_on_other_stored_runs(tmp_path):
    def files(out, workers, runs="3"):
        subset = ["--functions", "4,17", "--dims", "10", "--runs", runs]
        main(["reproduce", *subset, "--workers", workers, "--out", str(tmp_path / out)])
        return {
            p.name: p.read_bytes() for p in (tmp_path / out).iterdir() if "journal" not in p.name
        }

    files("b", "2", runs="4")
    assert files("a", "1") == files("b", "3")


def test_the_departures_apply_to_the_reproduction_alone():
    results = reproduction.plan([13, 25], [10], 12, 0, -1).carry_out(None, progress=False)
    medians = verdict.compare(samples_of(results))
    assert medians["passes"].all()
    assert medians["paper_median"].tolist()[3:] == [560, 409, 403]
    contest = verdict.compare(small(functions=[13], dims=[10], runs=12)._samples)
    assert not contest["passes"][0]


@pytest.mark.parametrize("below", [0, 3, 4, 12, 21, 22, 25])
def test_the_p_value_is_that_of_the_order_of_two_samples(below):
    # Of all the ways to interleave two samples of 25, those with k new runs below the old 13th.
    ways = [math.comb(k + 12, 12) * math.comb(25 - k + 12, 12) for k in range(26)]
    tail = min(sum(ways[: below + 1]), sum(ways[below:])) / math.comb(50, 25)
    errors = np.array([1.0] * below + [3.0] * (25 - below))
    assert p_value(errors, 2.0) == pytest.approx(min(1, 2 * tail))


@pytest.mark.parametrize(
    ("error", "printed", "offset", "agrees"),
    [
        (200.49, 200, 0, True),
        (200.51, 200, 0, False),
        (199.49, 200, 0, False),
        (9e-9, 0, 0, True),
        (0, 2.27e-13, 0, True),
        (2e-8, 0, 0, False),
        (560 + 4.9, 1080, 520, True),
        (560 + 5.1, 1080, 520, False),
    ],
)
def test_rounding_ties_and_the_floor(error, printed, offset, agrees):
    assert (p_value(np.full(25, float(error)), printed, offset) >= 0.01) == agrees


def test_how_many_medians_may_differ():
    assert [Verdict(0, cells, 25).needed for cells in (175, 100, 75, 18)] == [170, 97, 73, 16]
    assert Verdict(170, 175, 25).holds
    assert not Verdict(169, 175, 25).holds
    assert [n for n in range(1, 26) if "too few" in str(Verdict(3, 3, n))] == list(range(1, 10))


def test_table_9():
    t0 = {1_000_000: 0.5, 2_000_000: 1.0, 4_000_000: 2.0}
    dims = (10, 30, 50)
    times = complexity.Times(t0, dict.fromkeys(dims, 1.0), {d: [1, 2, 3, 4, 5] for d in dims})
    here, paper = complexity.blocks(times)[0].sections[1]
    assert (here[0], here[-2:], paper[-2:]) == ("30", ["3.0000", "4.00"], ["8.492", "2.94"])
    complexity.check_growth(times)
    with pytest.raises(StudyError, match="does not grow"):
        complexity.check_growth(times._replace(t0=dict.fromkeys(t0, 0.5)))


def test_table_9_s_loops_do_the_work_that_is_timed():
    def solver(problem, max_evals, seed):
        timed_loops.evaluations(problem, np.zeros((30, 2)), 1000)

    assert timed_loops.arithmetic(12_345) == 12_345
    assert small({"T1": solver}).runs["evals"].tolist() == [1000] * 6
