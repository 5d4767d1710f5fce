"""Draws convergence, box plots, runtime distributions and critical differences."""

import itertools
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from pyde._base.types import Floats
from pyde.study._analysis.samples import VALUE_DIGITS, Sample, Section, quantiles
from pyde.study._analysis.tables import curves
from pyde.study._records import Case
from pyde.study._report import canvas, layout
from pyde.study._report.canvas import AS_TEXT, SMALL, WIDTH, Style

MOST_BANDS = 5  # more would hide each other
TARGETS = 10.0 ** np.linspace(2, -8, 51)
_SHARES_OF_THE_WAY = 10.0 ** np.linspace(0, -6, 51)

Styles = Mapping[str, Style]  # of the solvers to be shown


class Scale(NamedTuple):
    """Makes errors, or values of any sign, fit for a log axis."""

    origin: float
    floor: float

    def __call__(self, errors: Floats) -> Floats:
        return np.maximum(errors - self.origin, self.floor)


def scale_of(case: Case, samples: Sequence[Sample]) -> Scale:
    if case.accuracy is not None:
        return Scale(0.0, max(case.floor, 1e-100))
    values = np.concatenate([sample.table.ravel() for sample in samples])
    values = values[np.isfinite(values)]
    lowest = float(values.min()) if len(values) else 0.0
    gaps = values[values > lowest] - lowest
    finest = max(abs(lowest) * 10.0**-VALUE_DIGITS, 1e-100)
    return Scale(lowest, max(finest, float(gaps.min()) / 3 if len(gaps) else 1e-8))


def _panels(
    section: Section, cases: list[Case], entries: list[tuple[str, Style]], x_label: str
) -> tuple[Figure, list[Axes], list[Scale]]:
    scales = [scale_of(case, section.on(case)) for case in cases]
    titles = [
        layout.label(case)
        if case.accuracy is not None
        else f"{case.function} (D = {case.dim}), above {layout.figure(scale.origin, case)}"
        for case, scale in zip(cases, scales, strict=True)
    ]
    what = layout.measured(cases).replace("value", "value above the lowest found").capitalize()
    return *canvas.panels(titles, entries, x_label, what), scales


def evaluations_label(section: Section) -> str:
    return "Evaluations" + layout.at(section).replace(" at", ",", 1)


def convergence(
    section: Section, cases: list[Case], styles: Styles, medians: Mapping[int, Floats]
) -> Figure:
    """`medians` has the paper's (evaluations, median) pairs for each function."""
    drawn = {
        name: style
        if any(sample.has_curves for sample in section.solvers[name].values())
        else canvas.mark(style["color"], "D")
        for name, style in styles.items()
    }
    entries = [*drawn.items(), *([("paper's median", canvas.mark())] if medians else [])]
    figure, every, scales = _panels(section, cases, entries, evaluations_label(section))
    for axes, case, scale in zip(every, cases, scales, strict=True):
        shown = [
            draw_median(axes, sample, scale, drawn[sample.solver], len(styles) <= MOST_BANDS)
            for sample in section.on(case)
            if sample.solver in styles
        ]
        if isinstance(case.function, int) and case.function in medians:
            shown.append(draw_printed(axes, medians[case.function], scale))
        canvas.error_axis(axes, shown, scale.floor, 4)
        canvas.evaluations_axis(axes, case.budget)
        canvas.tidy(axes, SMALL - 1.5)
    return figure


def draw_median(
    axes: Axes, sample: Sample, scale: Scale, style: Style, band: bool, first: int | None = None
) -> Floats:
    """With its quartiles. Gives what the axis must show."""
    table = curves(sample)
    table = table[table[:, 0] >= (first or canvas.first_count(sample.case.budget))]
    counts, (lower, median, upper) = table[:, 0], scale(table[:, 1:4]).T
    if not sample.has_curves:
        style = canvas.mark(style["color"], "D")
        axes.plot([*counts, *counts], [*lower, *upper], color=style["color"], linewidth=1)
    elif band:
        axes.fill_between(counts, lower, upper, color=style["color"], alpha=0.2, linewidth=0)
    axes.plot(counts, median, clip_on=sample.has_curves, **style)
    return np.array([lower, median, upper] if band else median)


def draw_printed(axes: Axes, medians: Floats, scale: Scale) -> Floats:
    evals, printed = medians.T
    axes.plot(evals, scale(printed), clip_on=False, zorder=3, **canvas.mark())
    return scale(printed)


def boxes(section: Section, cases: list[Case], styles: Styles) -> Figure:
    """Numbered as well as coloured, for grey print."""
    places = {name: place for place, name in enumerate(styles, 1)}
    entries = [
        (f"{places[name]}: {name}", {"color": style["color"], "linewidth": 5, "alpha": 0.7})
        for name, style in styles.items()
    ]
    figure, every, scales = _panels(section, cases, entries, "Solver")
    for axes, case, scale in zip(every, cases, scales, strict=True):
        bodies, colours, shown = [], [], []
        strokes: list[list[tuple[float, float]]] = []
        for sample in section.on(case):
            if sample.solver not in styles:
                continue
            x, values = (
                places[sample.solver],
                quantiles(scale(sample.errors), np.linspace(0, 1, 5).tolist()),
            )
            shown.append(values)
            # Failed runs lie above all others, and so beyond the axis.
            low, lower, median, upper, high = np.nan_to_num(values, nan=1e250, posinf=1e250)
            left, right = x - 0.32, x + 0.32
            bodies.append([(left, lower), (right, lower), (right, upper), (left, upper)])
            strokes += [[(x, low), (x, lower)], [(x, upper), (x, high)]]
            strokes.append([(left, median), (right, median)])
            colours.append(styles[sample.solver]["color"])
        canvas.error_axis(axes, shown, scale.floor, 4)
        faces = [to_rgba(colour, 0.35) for colour in colours]
        lines = LineCollection(
            strokes, colors=[c for c in colours for _ in "..."], linewidths=(0.8, 0.8, 1.8)
        )
        axes.add_collection(
            PolyCollection(bodies, facecolors=faces, edgecolors=colours, linewidths=0.6),
            autolim=False,
        )
        axes.add_collection(lines, autolim=False)
        axes.set_xlim(0.4, len(places) + 0.6)
        # Ticks are most of the time that a figure takes, so only the last row has any.
        spec = axes.get_subplotspec()
        lowest = spec is not None and spec.num1 + spec.get_gridspec().ncols >= len(cases)
        axes.set_xticks(list(places.values()) if lowest else [])
        canvas.tidy(axes, SMALL - 1.5)
        axes.grid(False, axis="x")
    return figure


def _targets(case: Case, samples: Sequence[Sample]) -> Floats:
    if case.accuracy is not None:
        return TARGETS
    scale = scale_of(case, samples)
    starts = [
        run.trace[0, 1]
        for s in samples
        for run in s.runs
        if run.trace is not None and len(run.trace)
    ]
    way = float(np.median(starts)) - scale.origin if starts else 0.0
    return np.asarray(scale.origin + np.maximum(way * _SHARES_OF_THE_WAY, scale.floor))


def run_lengths(section: Section, cases: list[Case], styles: Styles) -> Figure:
    """Empirical distributions of the evaluations needed, with each problem weighing the same."""
    judged = [case for case in cases if case.accuracy is not None]
    solved = any(section.solvers[n][case.place].successes for n in styles for case in judged)
    figure, top = canvas.canvas(WIDTH, 2.9, list(styles.items()))
    every = list(figure.subplots(1, 1 + solved, squeeze=False)[0])
    figure.subplots_adjust(0.085, 0.16 * top, 0.985, top, wspace=0.26)
    targets = {case: _targets(case, section.on(case)) for case in cases}
    budget = max(case.budget for case in cases)
    for name, style in styles.items():
        own = section.solvers[name]
        steps = [
            (own[case.place].counts, _reached(own[case.place], targets[case])) for case in cases
        ]
        _draw_steps(every[0], steps, budget, style)
        if solved:
            _draw_steps(every[1], [_successes(own[case.place]) for case in judged], budget, style)
    for axes, label in zip(every, ("Targets reached", "Successful runs"), strict=False):
        canvas.evaluations_axis(axes, budget, min(canvas.first_count(budget), 10))
        canvas.share_axis(axes, label, 5)
        axes.set_xlabel(evaluations_label(section), fontsize=SMALL + 1)
        canvas.tidy(axes)
    return figure


def _reached(sample: Sample, targets: Floats) -> Floats:
    """At each count. The targets fall, and NaN reaches none."""
    missed = np.searchsorted(targets[::-1], sample.table)
    return np.asarray(1 - missed.mean(axis=0) / len(targets))


def _successes(sample: Sample) -> tuple[Floats, Floats]:
    evals = np.sort(sample.evals_to(np.array([sample.case.accuracy]))[:, 0])
    evals = evals[np.isfinite(evals)]
    return evals, np.arange(1, len(evals) + 1) / len(sample.runs)


def _draw_steps(axes: Axes, steps: Sequence[tuple[Any, Floats]], last: int, style: Style) -> None:
    """The mean of step functions, each given by its counts and its heights from those on."""
    counts = np.unique(np.concatenate([[1, last], *(own for own, _ in steps)]))
    heights = [np.append(0, h)[np.searchsorted(own, counts, side="right")] for own, h in steps]
    axes.plot(counts, np.mean(heights, axis=0), drawstyle="steps-post", **style)


def cliques(ranks: Sequence[float], difference: float) -> list[tuple[int, int]]:
    """Of rising ranks: the first and last of each longest stretch that the test cannot separate."""
    ends = [max(j for j, r in enumerate(ranks) if r - rank < difference) for rank in ranks]
    before = itertools.chain([-1], ends)
    return [
        (i, end)
        for i, (end, last) in enumerate(zip(ends, before, strict=False))
        if end > max(i, last)
    ]


def critical_difference(ranks: Mapping[str, float], difference: float) -> Figure:
    """`ranks` must rise."""
    values, count = list(ranks.values()), len(ranks)
    bars, half = cliques(values, difference), math.ceil(count / 2)
    labels = [textwrap.fill(f"{name} ({rank:.2f})", 28) for name, rank in ranks.items()]
    pitch = 0.07 + 0.13 * max(label.count("\n") + 1 for label in labels)
    # The vertical unit is an inch, downwards from the axis.
    first = 0.2 + 0.09 * len(bars)
    depth = first + half * pitch
    figure = Figure(figsize=(WIDTH, depth + 0.62), facecolor="white")
    axes = figure.add_axes((0.27, 0, 0.46, 1), xlim=(1, count), ylim=(depth, -0.62))
    axes.set_axis_off()

    def stroke(
        x: Sequence[float], y: Sequence[float], width: float = 0.8, colour: str = "k"
    ) -> None:
        axes.plot(x, y, color=colour, linewidth=width, clip_on=False)

    stroke([1, count], [0, 0])
    for tick in range(1, count + 1, math.ceil(count / 12)):
        stroke([tick, tick], [0, -0.05])
        axes.text(tick, -0.08, str(tick), ha="center", va="bottom", fontsize=SMALL)
    end = 1 + min(difference, count - 1)
    stroke([1, end], [-0.36, -0.36], 1.6)
    words = f"Critical difference {difference:.2f}" + ", more than the axis" * (
        difference > count - 1
    )
    axes.text(1, -0.41, words, va="bottom", fontsize=SMALL)
    for index, (label, rank) in enumerate(zip(labels, values, strict=True)):
        left = index < half
        y = first + pitch * (index if left else count - 1 - index) + pitch / 2
        x = 1 - 0.03 * (count - 1) if left else count + 0.03 * (count - 1)
        stroke([rank, rank, x], [0, y, y])
        side, away = ("right", -3) if left else ("left", 3)
        axes.annotate(
            label,
            (x, y),
            (away, 0),
            textcoords="offset points",
            ha=side,
            va="center",
            fontsize=SMALL,
            annotation_clip=False,
            **AS_TEXT,
        )
    for index, (low, high) in enumerate(bars):
        margin = 0.008 * (count - 1)
        stroke(
            [values[low] - margin, values[high] + margin],
            [0.12 + 0.09 * index] * 2,
            3,
            canvas.COLOURS[1],
        )
    return figure
