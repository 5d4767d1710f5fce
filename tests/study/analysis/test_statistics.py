import math

import numpy as np
import pytest
from scipy import stats

from pyde.study._analysis.statistics import holm
from pyde.study._analysis.tables import STATISTICS
from tests.study.support import from_errors, small


def test_25_runs_give_the_contest_s_ranks(tmp_path):
    errors = np.random.default_rng(0).permutation(np.arange(1.0, 26) ** 2)
    [row] = from_errors(tmp_path, {"A": {9: errors}}).errors[STATISTICS].to_numpy()
    assert row.tolist() == pytest.approx([1, 49, 169, 361, 625, 221, errors.std(ddof=1)])


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ([4, 1, 3, 2], [1, 1.75, 2.5, 3.25, 4, 2.5, math.sqrt(5 / 3)]),
        ([7], [7] * 6 + [math.nan]),
        ([math.nan, 1, 2, 3, 4], [1, 2, 3, 4, math.nan, math.nan, math.nan]),
        ([math.inf, 1, 2], [1, 1.5, 2, math.inf, math.inf, math.inf, math.nan]),
    ],
)
def test_other_counts_failures_and_infinities(tmp_path, errors, expected):
    [row] = from_errors(tmp_path, {"A": {9: errors}}).errors[STATISTICS].to_numpy()
    np.testing.assert_allclose(row, expected)


def test_success_performance_and_expected_running_time():
    delays = iter([99, 299, None, None])

    def solver(problem, max_evals, seed):
        delay = next(delays)
        problem(np.zeros((delay or 1, 2)))
        if delay:
            problem(problem.optimum)

    row = small({"it": solver}, functions=1, runs=4).success.iloc[0]
    assert (row.rank1, row.rank25, row["mean"], row.success_rate) == (100, 20_000, 10_100, 0.5)
    assert (row.success_performance, row.ert) == (400, 20_200)


def test_holm():
    adjusted = holm(np.array([0.01, 0.04, 0.03, 0.005, 0.6, 0.9]))
    assert adjusted == pytest.approx([0.05, 0.12, 0.12, 0.03, 1, 1])


def test_rank_sums_and_wins(tmp_path):
    low, high = np.arange(1.0, 11), np.arange(11.0, 21)
    study = from_errors(
        tmp_path,
        {
            "A": {1: low, 2: high, 3: low, 4: low * 1e-12, 5: 200 + low * 1e-13, 6: low, 7: low},
            "B": {1: high, 2: low, 3: low + 3.5, 4: low * 0, 5: 200 + low * 0, 6: low * math.nan},
        },
    )
    tests = study.rank_sum
    assert tests["outcome"].tolist() == ["win", "loss", "tie", "tie", "tie", "win"]
    assert tests["effect"].tolist() == pytest.approx([1, 0, 0.79, 0.5, 0.5, 1])
    # Significant alone, but not as one of six.
    assert tests["p"][2] == pytest.approx(stats.mannwhitneyu(low, low + 3.5).pvalue)
    assert tests["p"][2] < 0.05 < tests["p_holm"][2] == pytest.approx(3 * tests["p"][2])
    assert study.wins.to_numpy().tolist() == [["A", "B", 10, 2, 3, 1], ["B", "A", 10, 1, 3, 2]]
    assert study.friedman["p"].isna().all()


def test_friedman(tmp_path):
    medians = {"A": [1, 1, 1, 2, 5], "B": [2, 3, 2, 1], "C": [3, 2, 3, 3]}
    errors = {s: {f: [0, m, 99] for f, m in enumerate(row, 1)} for s, row in medians.items()}
    table = from_errors(tmp_path, errors).friedman
    assert table["mean_rank"].tolist() == [1.25, 2, 2.75]
    # 12 n / (k (k + 1)) times the squared distances of the mean ranks from 2.
    assert table.loc[0, ["functions", "statistic", "p"]].tolist() == pytest.approx(
        [4, 4.5, math.exp(-4.5 / 2)]
    )
    tied = from_errors(tmp_path, {name: {1: [0, 0]} for name in "ABC"})
    assert tied.friedman["p"].tolist() == tied.rank_sum["p"].tolist() == [1, 1, 1]
