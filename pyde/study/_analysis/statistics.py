"""Tests of whether solvers differ, on their final errors."""

import itertools
import math
from collections import Counter

import numpy as np
import pandas as pd
from scipy import stats

from pyde._base.types import Floats
from pyde.study._analysis.tables import frame, quantiles
from pyde.study._protocol import SOLVED
from pyde.study._records import Results

ALPHA = 0.05
OUTCOMES = ("win", "tie", "loss")


def _samples(results: Results) -> dict[int, dict[str, dict[int, Floats]]]:
    """By dimension, solver and function.

    Errors are compared to the nearest 1e-8, or rounding in the last digits would separate runs
    that found the same minimum. A failed run is worse than any error.
    """
    samples: dict[int, dict[str, dict[int, Floats]]] = {}
    for (solver, dim, function), group in results.groups().items():
        errors = [math.inf if run.failure else max(round(run.error, 8), SOLVED) for run in group]
        samples.setdefault(dim, {}).setdefault(solver, {})[function] = np.array(errors)
    return dict(sorted(samples.items()))


def holm(p_values: Floats) -> Floats:
    """The k-th smallest of m is multiplied by m - k + 1, and none may pass the next."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def _compare(ours: Floats, theirs: Floats) -> tuple[float, float]:
    """The chance that a run of ours ends lower than one of theirs (ties count half), and p."""
    if len({*ours, *theirs}) == 1:
        return 0.5, 1.0
    test = stats.mannwhitneyu(ours, theirs, alternative="two-sided")
    return 1 - float(test.statistic) / (len(ours) * len(theirs)), float(test.pvalue)


def rank_sum(results: Results) -> pd.DataFrame:
    """Holm's family is one pair's tests at one dimension, so a third solver changes nothing."""
    rows = []
    for dim, solvers in _samples(results).items():
        for (solver, ours), (other, theirs) in itertools.combinations(solvers.items(), 2):
            tests = {f: _compare(ours[f], theirs[f]) for f in ours if f in theirs}
            adjusted = holm(np.array([p for _, p in tests.values()]))
            for (function, (effect, p)), p_holm in zip(tests.items(), adjusted, strict=True):
                outcome = "tie" if p_holm >= ALPHA else "win" if effect > 0.5 else "loss"
                rows.append([solver, other, dim, function, effect, p, p_holm, outcome])
    return frame(rows, ["solver", "other", "dim", "function", "effect", "p", "p_holm", "outcome"])


def wins(tests: pd.DataFrame) -> pd.DataFrame:
    counts: dict[tuple[str, str, int], Counter[str]] = {}
    for solver, other, dim, outcome in tests[["solver", "other", "dim", "outcome"]].to_numpy():
        counts.setdefault((solver, other, dim), Counter())[outcome] += 1
        counts.setdefault((other, solver, dim), Counter())[OUTCOMES[~OUTCOMES.index(outcome)]] += 1
    rows = [[*key, *(count[outcome] for outcome in OUTCOMES)] for key, count in counts.items()]
    return frame(rows, ["solver", "other", "dim", "wins", "ties", "losses"])


def friedman(results: Results) -> pd.DataFrame:
    """By median error, on the functions that all solvers ran. The test needs three solvers."""
    rows = []
    for dim, solvers in _samples(results).items():
        shared = sorted(set.intersection(*map(set, solvers.values())))
        if len(solvers) < 2 or not shared:
            continue
        medians = [[quantiles(own[f], [0.5])[0] for f in shared] for own in solvers.values()]
        ranks = stats.rankdata(medians, axis=0)
        statistic = p = math.nan
        if len(solvers) > 2:
            all_tied = (ranks == ranks[0]).all()
            statistic, p = (0.0, 1.0) if all_tied else map(float, stats.friedmanchisquare(*ranks))
        for solver, rank in zip(solvers, ranks.mean(axis=1), strict=True):
            rows.append([solver, dim, len(shared), rank, statistic, p])
    return frame(rows, ["solver", "dim", "functions", "mean_rank", "statistic", "p"])
