"""Judges whether new runs could have come from the distribution behind the paper's medians."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from pyde._base.types import Floats
from pyde.study._analysis import published
from pyde.study._analysis.samples import Sample, quantiles
from pyde.study._records import SOLVED

LEVEL = 0.01


def p_value(errors: Floats, printed: float, offset: float = 0.0) -> float:
    """Two-sided. The share of a distribution below the 13th of 25 draws is Beta(13, 13), so the
    number of new runs below it is beta-binomial.

    The median stands for all that rounds to its three digits, and a run among those counts on
    whichever side is favourable.
    """
    half_digit = 0.005 * 10.0 ** int(f"{printed:.2e}".partition("e")[2]) if printed > 0 else 0.0
    low, high = (max(printed - offset + side * half_digit, SOLVED) for side in (-1, 1))
    errors = np.maximum(errors, SOLVED)
    n, fewest, most = len(errors), int((errors < low).sum()), int((errors <= high).sum())
    chances = stats.betabinom.pmf(np.arange(n + 1), n, 13, 13)
    return min(1.0, 2 * float(min(chances[: most + 1].sum(), chances[fewest:].sum())))


def compare(samples: list[Sample]) -> pd.DataFrame:
    """A row for each printed median that the samples cover."""
    printed = published.printed("errors").set_index(["dim", "function", "evals"])["rank13"]
    medians = printed.to_dict()
    rows = []
    for sample in samples:
        dim, function = sample.case.dim, int(sample.case.function)
        offset = published.OFFSETS.get(function, 0.0)
        counts = sample.checkpoints
        for count, errors in zip(counts, sample.errors_at(counts).T, strict=True):
            median = medians[dim, function, count]
            p = p_value(errors, median, offset)
            ours = quantiles(errors, [0.5])[0]
            passes = p >= LEVEL and not np.isnan(errors).any()
            rows.append([dim, function, count, ours, median - offset, p, passes])
    return pd.DataFrame(
        rows, columns=["dim", "function", "evals", "median", "paper_median", "p", "passes"]
    )


class Verdict(NamedTuple):
    passed: int
    cells: int
    runs: int

    @property
    def needed(self) -> int:
        """170 of 175. A subset may miss 3% of its cells, or two if that is more."""
        return self.cells - max(2, 3 * self.cells // 100)

    @property
    def holds(self) -> bool:
        return self.passed >= self.needed

    def __str__(self) -> str:
        text = (
            f"The reproduction {'holds' if self.holds else 'does not hold'}: {self.passed} of "
            f"{self.cells} medians agree with the paper's, and {self.needed} are needed."
        )
        if p_value(np.zeros(self.runs), 1.0) >= LEVEL:
            text += f" But with runs={self.runs}, too few, no median can be told from the paper's."
        return text
