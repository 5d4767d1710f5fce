"""Repeats runs on all cores, and compares their outcomes."""

from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from scipy import stats

from pyde._base.types import Floats

# The methods were developed on seeds below 10,000. These are for reporting only.
FIRST_SEED = 50_000
FLOOR = 1e-8  # errors below it count as equal


def repeat(
    run: Callable[..., Any], cases: Iterable[tuple[Any, ...]], runs: int
) -> dict[Any, Floats]:
    """run(*case, seed) for each case and each of `runs` seeds."""
    cases = list(cases)
    calls = [(*case, FIRST_SEED + k) for case in cases for k in range(runs)]
    with ProcessPoolExecutor() as pool:
        outcomes = np.array(
            list(pool.map(run, *zip(*calls, strict=True), chunksize=1 + len(calls) // 200))
        )
    return dict(zip(cases, outcomes.reshape(-1, runs, *outcomes.shape[1:]), strict=True))


def settled(error: float) -> float:
    """Rounded, so that two runs into one local minimum tie."""
    return max(FLOOR, float(f"{error:.8g}"))


def outcome(ours: Floats, theirs: Floats) -> int:
    """1 if ours are lower by a two-sided rank-sum test at 5%, -1 if higher, and else 0."""
    if np.ptp([*ours, *theirs]) == 0 or stats.mannwhitneyu(ours, theirs).pvalue >= 0.05:
        return 0
    return 1 if chance_of_lower(ours, theirs) > 0.5 else -1


def chance_of_lower(ours: Floats, theirs: Floats) -> float:
    return float(np.mean(np.sign(theirs - ours[:, None])) + 1) / 2


def tally(pairs: Iterable[tuple[Floats, Floats]]) -> str:
    """Wins, ties and losses over the problems, and the mean chance that a run of ours is lower."""
    pairs = list(pairs)
    outcomes = [outcome(*pair) for pair in pairs]
    chance = np.mean([chance_of_lower(*pair) for pair in pairs])
    return f"{outcomes.count(1)}/{outcomes.count(0)}/{outcomes.count(-1)} ({chance:.2f})"
