"""What a reader is told, read from report.md."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

from pyde.study import Problem, StudyError
from pyde.study._report import canvas, figures
from pyde.study._report.document import PAGE_WIDTH, Table
from tests.study.support import from_errors, own, small

LOW, HIGH = np.arange(1.0, 11), np.arange(11.0, 21)
MINUS, PLUS_MINUS = "\N{MINUS SIGN}", "\N{PLUS-MINUS SIGN}"


@pytest.fixture
def drawn(monkeypatch):
    """The figures, which are built but not rendered."""
    kept = []
    monkeypatch.setattr(canvas.Figure, "savefig", lambda figure, *_, **__: kept.append(figure))
    return kept


@pytest.fixture
def told(tmp_path, drawn):
    def told(study, **options):
        return study.report(tmp_path / "out", **options).with_suffix(".md").read_text("utf-8")

    return told


def table(text, caption):
    parts = text.split("\n\n")
    lines = parts[1 + next(k for k, part in enumerate(parts) if part.startswith(caption))]
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines.splitlines()]
    return [rows[0], *rows[2:]]


def test_means_are_marked_against_a_chosen_solver(tmp_path, told):
    errors = {"A": {1: HIGH, 2: LOW, 9: LOW}, "B": {1: LOW, 2: HIGH, 9: HIGH}}
    study = from_errors(tmp_path, errors)
    low, high = (f"{mean} {PLUS_MINUS} 3.03e+00" for mean in ("5.50e+00", "1.55e+01"))
    assert table(told(study, against="B"), "Mean") == [
        ["", "B", "A"],
        ["f1 Sphere", f"**{low}**", f"{high} {MINUS}"],
        ["f2 Schwefel 1.2", high, f"**{low} +**"],
        ["f9 Rastrigin", high, f"**{low} +**"],
        [f"+/=/{MINUS}", "", "2/0/1"],
    ]
    assert table(told(study), "Mean")[-1][1:] == ["", "1/0/2"]
    with pytest.raises(ValueError, match="against must be one of 'A', 'B'"):
        told(study, against="C")


def test_the_summary_is_sorted_and_tiny_differences_are_not_bold(tmp_path, told):
    errors = {"C": {1: [9e-9], 2: [1.6e-8], 3: [3]}, "B": {1: [1e-12], 2: [1.4e-8], 3: [1]}}
    text = told(from_errors(tmp_path, errors))
    assert [row[1] for row in table(text, "The solvers")[1:]] == ["B", "C"]
    assert [row[1:] for row in table(text, "Median")[1:]] == [
        ["0 (1.00)", "0 (1.00)"],
        ["1.60e-08 (1.00)", "1.40e-08 (1.00)"],
        ["3.00e+00 (0.00)", "**1.00e+00 (0.00)**"],
    ]


@pytest.mark.parametrize(("runs", "functions", "needed"), [(3, 1, 4), (5, 12, 6), (6, 12, None)])
def test_a_test_that_cannot_reach_significance_is_said_to(tmp_path, told, runs, functions, needed):
    errors = {
        name: dict.fromkeys(range(1, functions + 1), values[:runs])
        for name, values in (("A", LOW), ("B", HIGH))
    }
    study = from_errors(tmp_path, errors)
    text = told(study)
    assert study.wins["wins"][0] == (0 if needed else functions)
    assert ("cannot reach significance" in text) == bool(needed)
    assert (f"It needs {needed} runs" in text) == bool(needed)


def test_an_unranked_solver_and_an_unusual_budget_are_pointed_out(tmp_path, told):
    errors = {"A": {1: LOW, 2: LOW}, "B": {1: LOW, 2: LOW}, "few": {1: LOW}}
    assert "for lack of runs on some of f1-f2: few." in told(from_errors(tmp_path, errors))
    study = small(budget=100)
    assert "100 evaluations, which is not the contest's budget" in told(study)
    with pytest.raises(StudyError, match="at its contest's budget"):
        told(study, paper=True)


def test_values_are_called_values_and_problems_names_stay_text(told, drawn):
    name = r"<i>$\bad{ | *"
    problems = [
        Problem(name, lambda x: x @ x - 1234.5, [(-1, 1)] * 2),
        Problem("beaten", lambda x: x[0], [(-1, 1)], best=0),
    ]
    text = told(own(problems, {"A": {}, "B": {"F": 0.5}}, budget=2000))
    assert "compared by the lowest value found" in text
    assert r"| &lt;i&gt;\$\\bad{ \| \* (D = 2, value) | -1234.5 " in text
    assert "On beaten, 4 runs went below the best value" in text
    title = drawn[0].axes[0].title
    assert (title.get_text(), title.get_parse_math()) == (f"{name} (D = 2), above -1234.5", False)


def test_unspent_budgets_and_problems_without_a_result_are_pointed_out(told, drawn):
    half = NonlinearConstraint(lambda x: x[0], 0, 1)
    problems = [
        Problem("half", lambda x: x[0], [(-1, 1)], constraints=half),
        Problem("none", lambda x: np.nan, [(-1, 1)]),
    ]
    text = told(own(problems, {"A": {}, "B": {"F": 0.5}}, budget=100))
    assert "On half (D = 1, value), every unsolved run of A and B left part" in text
    assert "On none (D = 1, value), no run found a feasible point" in text
    assert len(drawn[0].axes) == 1


def test_runtime_distributions_and_boxes(told, drawn):
    def solver(problem, max_evals, seed):
        problem([problem.optimum + 0.8] * 99 + [problem.optimum + 5e-4 * (problem.number == 9)])

    told(small({"it": solver}, runs=1))
    boxes, distributions = drawn[2], drawn[4]
    error = small({"it": solver}, runs=1).runs["error"][1]
    assert boxes.axes[1].collections[1].get_segments()[2][:, 1].tolist() == [error] * 2
    counts, shares = distributions.axes[0].lines[0].get_data()
    assert shares[counts == 100] == [(1 + (error <= figures.TARGETS).mean()) / 2]
    counts, shares = distributions.axes[1].lines[0].get_data()
    assert (shares[counts < 100].max(), shares[counts >= 100].min()) == (0, 1)


def test_the_bars_of_a_critical_difference_diagram():
    assert figures.cliques([1, 1.5, 2.2, 2.3, 5], 1) == [(0, 1), (1, 3)]
    assert figures.cliques([1, 3], 1) == []


def test_a_wide_table_is_set_in_parts():
    header = ["", *(f"solver {k}" for k in range(17))]
    parts = list(Table("Wide", header, [[["f1", *["x" * 21] * 17]]]).parts())
    assert [title for part in parts for title in part.header[1:]] == header[1:]
    assert all(
        part.rows[0][0] == "f1" and len("  ".join(part.rows[0])) <= PAGE_WIDTH for part in parts
    )
