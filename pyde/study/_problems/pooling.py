"""Keeps results for different suites, budgets or problems from being pooled."""

from collections.abc import Iterable

from pyde.study._problems import suites
from pyde.study._records import OWN, Case, Results, name_of


def conflict(held: Results, suite: str, cases: Iterable[Case]) -> str:
    """In words, why these cases cannot join those that are held; or ""."""
    if held.cases and suite != held.suite:
        return f"they are of {suites.named(held.suite).title} and of {suites.named(suite).title}"
    by_dim = {case.dim: case.budget for case in held.cases.values()}
    for case in cases:
        if (budget := by_dim.setdefault(case.dim, case.budget)) != case.budget:
            return f"the budgets at D = {case.dim} are {budget:,} and {case.budget:,} evaluations"
        known = held.cases.get(case.place, case)
        if known.accuracy != case.accuracy or (
            None not in (known.best, case.best) and known.best != case.best
        ):
            return (
                f"{name_of(case.place)} has best={known.best}, accuracy={known.accuracy} and "
                f"best={case.best}, accuracy={case.accuracy}"
            )
    # A suite is ranked at each dimension apart, but other problems are ranked all together.
    if suite == OWN and len(set(by_dim.values())) > 1 < len({n / d for d, n in by_dim.items()}):
        listed = ", ".join(f"{budget:,} at D = {dim}" for dim, budget in by_dim.items())
        return f"the budgets are neither equal nor in proportion to D: {listed}"
    return ""
