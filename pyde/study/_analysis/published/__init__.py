"""The figures printed in Tables 1-9 of the paper, which the CSV files here hold as printed.

J. Rönkkönen, S. Kukkonen and K. V. Price, "Real-Parameter Optimization with Differential
Evolution", IEEE Congress on Evolutionary Computation, 2005.
"""

from importlib.resources import files

import pandas as pd

from pyde._base.types import Floats

CITATION = "Rönkkönen, Kukkonen and Price (2005)"
NAME = "DE (paper)"
SUITE = "cec2005"
# By how much the printed errors of a function are too high.
OFFSETS = {25: 520.0}

DEPARTURES = [
    "f13 appears to have been run on [-5, 5], not on the contest's [-3, 1]. The reproduction runs "
    "it on [-5, 5].",
    "Every printed error of f25 is 520 too high, which is twice its bias. The reproduction prints "
    "true errors, and subtracts 520 from the paper's to compare.",
    "The paper's success performance is the mean evaluations of all runs over the success rate, "
    "which is the expected running time (ERT). The contest takes the mean of the successful runs. "
    "The reproduction gives both, and compares the paper's column with ERT.",
    "Runs went on below the contest's termination error of 1e-8. The reproduction runs to the full "
    "budget.",
]


def printed(name: str) -> pd.DataFrame:
    with (files(__name__) / f"{name}.csv").open("rb") as file:
        table = pd.read_csv(file)
    return table.drop(columns="table", errors="ignore")


def errors() -> pd.DataFrame:
    """In the form of a study's table, and without the offsets."""
    table = printed("errors")
    levels = [name for name in table.columns if name.startswith("rank") or name == "mean"]
    table[levels] = table[levels].sub(table["function"].map(OFFSETS).fillna(0.0), axis=0)
    table.insert(0, "solver", NAME)
    return table


def success() -> pd.DataFrame:
    """In the form of a study's table, where the paper's last column is called `ert`."""
    table = printed("success").rename(columns={"success_performance": "ert"})
    table.insert(0, "solver", NAME)
    return table


def medians(dim: int) -> dict[int, Floats]:
    """For each function, rows of (evaluations, median error). Empty if the paper lacks `dim`."""
    table = errors()
    rows = table[table["dim"] == dim][["function", "evals", "rank13"]].to_numpy(float)
    return {int(function): rows[rows[:, 0] == function, 1:] for function in set(rows[:, 0])}
