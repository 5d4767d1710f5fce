"""The share of targets that `auto` and its peers reach, against the budget."""

from matplotlib.figure import Figure

from tools.bench.page import ROOT, table
from tools.score.solvers import SOLVERS, score

BUDGETS = (10, 30, 100, 300, 1000)  # evaluations for each variable
SHOWN = (100, 1000)
_USUAL = ("auto", "SciPy's DE", "SLSQP", "pycma")
ENTRANTS = {
    "BBOB, D = 10": (*_USUAL, "lq-CMA-ES"),
    "BBOB, D = 3": _USUAL,
    "Mixed integers": ("auto", "SciPy's DE", "pycma"),
    "CEC 2006": ("auto", "SciPy's DE", "SLSQP"),
    "Curve fits": (*_USUAL, "auto, residuals", "least_squares"),
    "Trajectories": ("auto", "SciPy's DE"),
}
COLUMNS = [solver for solver in SOLVERS if any(solver in each for each in ENTRANTS.values())]
_figures: list[Figure] = []


def budgets_of(solver: str, name: str) -> tuple[int, ...]:
    if name == "Trajectories":
        return (1000, 3000, 10_000)
    return BUDGETS[:3] if solver == "lq-CMA-ES" else BUDGETS  # it is slow


def report() -> str:
    figure, rows = Figure(figsize=(10, 6), layout="constrained"), []
    lines = {}
    for axes, (name, solvers) in zip(figure.subplots(2, 3).flat, ENTRANTS.items(), strict=True):
        scores = {}
        for solver in solvers:
            budgets = budgets_of(solver, name)
            scores[solver] = dict(zip(budgets, score(solver, name, budgets), strict=True))
            style = {
                "color": f"C{list(SOLVERS).index(solver)}",
                "lw": 3 if "auto" in solver else 1.2,
            }
            [lines[solver]] = axes.semilogx(budgets, scores[solver].values(), ".-", **style)
        axes.set(title=name, ylim=(-2, 102))
        axes.grid(alpha=0.3)
        for budget in (10_000,) if name == "Trajectories" else SHOWN:
            cells = (scores.get(solver, {}).get(budget) for solver in COLUMNS)
            rows.append([name, f"{budget:,}·D", *("" if c is None else f"{c:.0f}" for c in cells)])
    figure.supxlabel("Evaluations for each variable")
    figure.supylabel("Targets reached, %")
    figure.legend(lines.values(), lines.keys(), loc="outside upper center", ncols=len(lines))
    _figures.append(figure)
    return table(["Set", "Budget", *COLUMNS], rows)


def write_files() -> None:
    _figures[-1].savefig(ROOT / "docs" / "images" / "budgets.png", dpi=90)
