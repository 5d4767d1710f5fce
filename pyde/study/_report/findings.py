"""What a report is made from."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pyde.study._analysis.samples import Section
from pyde.study._problems import suites
from pyde.study._problems.suite import Suite
from pyde.study._records import Results

TABLES = ("runs", "errors", "success", "ert", "rank_sum", "wins", "friedman", "scores")

Row = dict[Any, Any]


@dataclass
class Findings:
    results: Results
    sections: list[Section]
    tables: dict[str, pd.DataFrame]
    _rows: dict[tuple[str, int | None], list[Row]] = field(default_factory=dict)

    @property
    def suite(self) -> Suite:
        return suites.named(self.results.suite)

    def rows(self, name: str, section: Section) -> list[Row]:
        if (name, section.dim) not in self._rows:
            table = self.tables[name]
            own = table if section.dim is None else table[table["dim"] == section.dim]
            self._rows[name, section.dim] = own.to_dict("records")
        return self._rows[name, section.dim]

    def by_solver(self, name: str, column: str, section: Section) -> dict[str, float]:
        return {row["solver"]: row[column] for row in self.rows(name, section)}

    def standing(self, section: Section) -> list[str]:
        """Its solvers, from the best mean rank, then by score, with the unranked last."""
        ranks = self.by_solver("friedman", "mean_rank", section)
        scores = self.by_solver("scores", "score", section)
        return sorted(
            section.solvers, key=lambda n: (n not in ranks, ranks.get(n), -scores.get(n, 0))
        )
