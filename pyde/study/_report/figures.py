"""Draws convergence and run-length figures, without pyplot and its global state."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pyde._base.files import write_atomically
from pyde._base.types import Floats
from pyde.study._analysis.tables import curves, errors_at, traced
from pyde.study._protocol import SOLVED, budget, grid
from pyde.study._records import Run
from pyde.study._report.document import Picture
from pyde.study._report.layout import dimension

# Okabe and Ito's colours, which colour-blind readers can tell apart, with dashes for grey print.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#222222", "#56b4e9")
DASHES = ((), (5, 1.5), (1, 1), (5, 1.2, 1, 1.2), (2.5, 1.2), (7, 1.2, 1, 1.2, 1, 1.2))
MARKERS = "osD^vP"
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
TARGETS = 10.0 ** np.linspace(2, -8, 51)
SMALL = 8  # points

# The runs of each function, and the paper's (evaluations, median) pairs for each function.
Groups = Mapping[int, list[Run]]
Medians = Mapping[int, Floats]


def _line(index: int) -> dict[str, Any]:
    dashes = DASHES[index % len(DASHES)]
    style = (0, dashes) if dashes else "-"
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": style, "linewidth": 1.3}


def _mark(colour: str = "black", marker: str = "o") -> dict[str, Any]:
    return {"color": colour, "marker": marker, "linestyle": "", "ms": 4, "mfc": "white", "mew": 0.9}


def _power(value: float, _: object = None) -> str:
    return "10" + str(round(math.log10(value))).translate(SUPERSCRIPTS)


def _short(value: float, _: object = None) -> str:
    if 1e-3 <= value < 1e5:
        return f"{value:g}"
    exponent = math.floor(math.log10(value) + 1e-9)
    return f"{value / 10.0**exponent:g}\N{MULTIPLICATION SIGN}{_power(10.0**exponent)}"


def _tidy(axes: Axes, size: float = SMALL) -> None:
    axes.minorticks_off()
    axes.tick_params(labelsize=size, length=2.5, width=0.6, pad=2)
    axes.grid(color="#e4e4e4", linewidth=0.5)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_linewidth(0.6)


def _error_axis(axes: Axes, shown: list[Floats], ticks: int) -> None:
    """A log axis with round labels, whether the errors span twenty decades or one per cent."""
    values = np.concatenate([[], *map(np.ravel, shown)])
    values = np.clip(values[np.isfinite(values)], SOLVED, 1e100)
    low, high = (values.min(), values.max()) if len(values) else (1.0, 1000.0)
    margin = max((high / low) ** 0.04, 1.002)
    low, high = low / margin, high * margin
    decades = range(math.ceil(math.log10(low)), math.floor(math.log10(high)) + 1)
    label: Callable[[float, Any], str] = _short
    if len(decades) >= 3:
        step = math.ceil(len(decades) / ticks)
        places, label = [10.0**k for k in decades if k % step == 0], _power
    elif high / low > 4:
        room = ticks / math.log10(high / low)  # for so many ticks in a decade
        factors = (1, 1.5, 2, 3, 5, 7) if room > 7 else (1, 2, 5) if room > 3 else (1, 3)
        places = [m * 10.0**k for k in range(decades.start - 1, decades.stop) for m in factors]
    else:
        places = list(ticker.MaxNLocator(ticks, steps=[1, 2, 5, 10]).tick_values(low, high))
    axes.set_yscale("log")
    axes.set_ylim(low, high)
    axes.yaxis.set_major_locator(ticker.FixedLocator([p for p in places if low <= p <= high]))
    axes.yaxis.set_major_formatter(ticker.FuncFormatter(label))


def _evaluations_axis(axes: Axes, first: float, dim: int) -> None:
    axes.set_xscale("log")
    axes.set_xlim(first, budget(dim) * 1.15)
    decades = range(round(math.log10(first)), int(math.log10(budget(dim))) + 1)
    axes.xaxis.set_major_locator(ticker.FixedLocator([10.0**k for k in decades]))
    axes.xaxis.set_major_formatter(ticker.FuncFormatter(_power))


def _share_axis(axes: Axes, label: str, steps: int) -> None:
    axes.set_ylim(-0.04, 1.04)
    axes.set_yticks(np.linspace(0, 1, steps + 1))
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    axes.set_ylabel(label, fontsize=SMALL + 1)


def _canvas(
    width: float, height: float, entries: list[tuple[str, dict[str, Any]]]
) -> tuple[Figure, float]:
    """A figure with a legend above `height` inches for the axes, and those inches' share of it."""
    # Matplotlib hides a label that starts with an underscore.
    labels = [textwrap.fill(" " * name.startswith("_") + name, 50) for name, _ in entries]
    inches = [0.5 + 0.075 * max(map(len, label.splitlines())) for label in labels]
    columns = len(labels) if sum(inches) < width else max(1, int(width / max(inches)))
    lines = math.ceil(len(labels) / columns) * max(label.count("\n") + 1 for label in labels)
    total = height + 0.16 + 0.18 * lines
    figure = Figure(figsize=(width, total), facecolor="white")
    legend = figure.legend(
        [Line2D([], [], **style) for _, style in entries],
        [""] * len(labels),
        loc="upper center",
        ncols=columns,
        frameon=False,
        fontsize=SMALL,
        handlelength=2.8,
        columnspacing=1.2,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False, usetex=False)
    return figure, height / total


def _floored(errors: Floats) -> Floats:
    return np.maximum(errors, SOLVED)


def paper_figure(dim: int, groups: Groups, medians: Medians) -> Figure:
    """The median error of several functions above their shares of successful runs."""
    styles = {n: {**_line(i), "marker": MARKERS[i], "ms": 3} for i, n in enumerate(groups)}
    entries = [(f"f{n}", style) for n, style in styles.items()]
    figure, top = _canvas(6.3, 4.3, [*entries, ("paper's median", _mark())])
    errors, shares = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    figure.subplots_adjust(0.105, 0.1, 0.96, top, hspace=0.09)
    shown = []
    for index, (function, group) in enumerate(groups.items()):
        table = curves(group)
        counts, _, median, _, share = table[table[:, 0] >= 1000].T
        style = styles[function]
        # Staggered, so that curves which coincide can still be told apart.
        style["markevery"] = np.searchsorted(
            counts, (np.arange(5) + (index + 1) / (len(groups) + 1)) * budget(dim) / 5
        ).tolist()
        errors.plot(counts, _floored(median), **style)
        shares.plot(counts, share, **style)
        evals, printed = medians[function].T
        mark = {**_mark(style["color"], style["marker"]), "ms": 5.5, "mfc": "none"}
        errors.plot(evals, _floored(printed), clip_on=False, zorder=3, **mark)
        shown += [median, printed]
    _error_axis(errors, shown, 10)
    errors.set_ylabel("Median error", fontsize=SMALL + 1)
    _share_axis(shares, "Successful runs", 2)
    shares.set_xlim(-0.012 * budget(dim), 1.012 * budget(dim))
    shares.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
    shares.set_xlabel(f"Function evaluations, {dimension(dim)}", fontsize=SMALL + 1)
    _tidy(errors)
    _tidy(shares)
    figure.align_ylabels()
    return figure


def convergence(
    dim: int, solvers: Mapping[str, Groups], places: Mapping[str, int], medians: Medians
) -> Figure:
    """A panel for each function. `places` fixes each solver's colour across figures."""
    functions = sorted({function for groups in solvers.values() for function in groups})
    columns = min(5, math.ceil(math.sqrt(len(functions))) if len(functions) > 3 else len(functions))
    rows = math.ceil(len(functions) / columns)
    height = 0.45 + rows * min(2.6, 7.2 / columns)
    styles = {
        name: _line(places[name])
        if traced(next(iter(groups.values())))
        else _mark(_line(places[name])["color"], "D")
        for name, groups in solvers.items()
    }
    entries = [*styles.items(), *([("paper's median", _mark())] if medians else [])]
    figure, top = _canvas(7.5, height, entries)
    inch = top / height
    figure.subplots_adjust(0.095, 0.5 * inch, 0.985, top - 0.2 * inch, 0.42, 0.42)
    for index, function in enumerate(functions):
        axes = figure.add_subplot(rows, columns, index + 1)
        shown = []
        for name, groups in solvers.items():
            if function in groups:
                shown.append(_band(axes, groups[function], styles[name]))
        if function in medians:
            evals, printed = medians[function].T
            axes.plot(evals, _floored(printed), clip_on=False, zorder=3, **_mark())
            shown.append(printed)
        _error_axis(axes, shown, 5)
        _evaluations_axis(axes, 100, dim)
        # A given y spares Matplotlib measuring every tick label to place the title.
        axes.set_title(f"f{function}", fontsize=SMALL, fontweight="bold", y=1, pad=3)
        _tidy(axes, SMALL - 1.5)
    figure.supxlabel(f"Function evaluations, {dimension(dim)}", y=0.06 * inch, fontsize=SMALL + 1)
    figure.supylabel("Error", x=0.008, fontsize=SMALL + 1)
    return figure


def _band(axes: Axes, group: list[Run], style: dict[str, Any]) -> Floats:
    """Draws a median with its quartiles, and gives them."""
    table = curves(group)
    table = table[table[:, 0] >= 100] if traced(group) else table[-1:]
    counts, lower, median, upper = table[:, 0], *_floored(table[:, 1:4]).T
    if traced(group):
        axes.fill_between(counts, lower, upper, color=style["color"], alpha=0.2, linewidth=0)
    else:
        axes.plot([*counts, *counts], [*lower, *upper], color=style["color"], linewidth=1)
    axes.plot(counts, median, clip_on=traced(group), **style)
    return table[:, 1:4]


def run_lengths(dim: int, solvers: Mapping[str, Groups], places: Mapping[str, int]) -> Figure:
    """Empirical distributions of the evaluations needed, with each function weighing the same."""
    figure, top = _canvas(7.5, 2.9, [(name, _line(places[name])) for name in solvers])
    accuracy, targets = figure.subplots(1, 2)
    figure.subplots_adjust(0.085, 0.16 * top, 0.985, top, wspace=0.26)
    counts = grid(dim)
    for name, groups in solvers.items():
        style = {**_line(places[name]), "drawstyle": "steps-post"}
        hits = sorted(
            (run.evals_to_accuracy, 1 / len(group) / len(groups))
            for group in groups.values()
            for run in group
            if run.evals_to_accuracy
        )
        evals, weights = zip((1, 0.0), *hits, (budget(dim), 0.0), strict=True)
        accuracy.plot(evals, np.cumsum(weights), **style)
        reached = [
            (errors_at(group, counts)[..., None] <= TARGETS).mean(axis=(0, 2))
            for group in groups.values()
        ]
        targets.plot(counts, np.mean(reached, axis=0), **style)
    for axes, label in ((accuracy, "Successful runs"), (targets, "Targets reached")):
        _evaluations_axis(axes, 100, dim)
        _share_axis(axes, label, 5)
        axes.set_xlabel(f"Function evaluations, {dimension(dim)}", fontsize=SMALL + 1)
        _tidy(axes)
    return figure


def save(figure: Figure, folder: Path, stem: str, caption: str) -> Picture:
    """As PNG and as PDF, without a date, so that the same results give the same files."""
    png, pdf = io.BytesIO(), io.BytesIO()
    # Publishers refuse Type 3 fonts, which are Matplotlib's default.
    with warnings.catch_warnings(), rc_context({"pdf.fonttype": 42}):
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(png, format="png", dpi=200)
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    write_atomically(folder / f"{stem}.png", png.getvalue())
    write_atomically(folder / f"{stem}.pdf", pdf.getvalue())
    return Picture(caption, stem, png.getvalue())
