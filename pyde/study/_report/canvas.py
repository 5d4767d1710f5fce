"""What all figures share: styles, axes, legends and files. It needs no pyplot or global state."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pyde._base.files import write_atomically
from pyde._base.types import Floats
from pyde.study._report.document import Picture

# Okabe and Ito's colours, which colour-blind readers can tell apart, with dashes for grey print.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#222222", "#56b4e9")
DASHES = ((), (5, 1.5), (1, 1), (5, 1.2, 1, 1.2), (2.5, 1.2), (7, 1.2, 1, 1.2, 1, 1.2))
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
SMALL = 8  # points
WIDTH = 7.5  # inches
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}  # for words of the user's

Style = dict[str, Any]


def line(index: int) -> Style:
    dashes = DASHES[index % len(DASHES)]
    style = (0, dashes) if dashes else "-"
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": style, "linewidth": 1.3}


def mark(colour: str = "black", marker: str = "o") -> Style:
    return {"color": colour, "marker": marker, "linestyle": "", "ms": 4, "mfc": "white", "mew": 0.9}


def _power(value: float, _: object = None) -> str:
    return "10" + str(round(math.log10(value))).translate(SUPERSCRIPTS)


def _short(value: float, _: object = None) -> str:
    if 1e-3 <= value < 1e5:
        return f"{value:g}"
    exponent = math.floor(math.log10(value) + 1e-9)
    return f"{value / 10.0**exponent:g}\N{MULTIPLICATION SIGN}{_power(10.0**exponent)}"


def tidy(axes: Axes, size: float = SMALL) -> None:
    axes.minorticks_off()
    axes.tick_params(labelsize=size, length=2.5, width=0.6, pad=2)
    axes.grid(color="#e4e4e4", linewidth=0.5)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_linewidth(0.6)


def error_axis(axes: Axes, shown: list[Floats], floor: float, ticks: int) -> None:
    """A log axis with round labels, whether the errors span twenty decades or one per cent."""
    values = np.concatenate([[], *map(np.ravel, shown)])
    values = np.clip(values[np.isfinite(values)], floor, 1e200)
    low, high = (values.min(), values.max()) if len(values) else (1.0, 1000.0)
    margin = max(10 ** (0.04 * math.log10(high) - 0.04 * math.log10(low)), 1.002)
    if high <= floor:
        margin = 30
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


def first_count(budget: int) -> int:
    """Where an axis of evaluations starts."""
    return 100 if budget >= 10_000 else 10 if budget >= 300 else 1


def evaluations_axis(axes: Axes, budget: int, first: int | None = None) -> None:
    first = first or first_count(budget)
    axes.set_xscale("log")
    axes.set_xlim(first, budget * 1.15)
    decades = range(round(math.log10(first)), int(math.log10(budget)) + 1)
    axes.xaxis.set_major_locator(ticker.FixedLocator([10.0**k for k in decades]))
    axes.xaxis.set_major_formatter(ticker.FuncFormatter(_power))


def share_axis(axes: Axes, label: str, steps: int) -> None:
    axes.set_ylim(-0.04, 1.04)
    axes.set_yticks(np.linspace(0, 1, steps + 1))
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    axes.set_ylabel(label, fontsize=SMALL + 1)


def canvas(width: float, height: float, entries: list[tuple[str, Style]]) -> tuple[Figure, float]:
    """A figure with a legend above `height` inches for the axes, and those inches' share of it."""
    if not entries:
        return Figure(figsize=(width, height), facecolor="white"), 1.0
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
        text.set(text=label, **AS_TEXT)
    return figure, height / total


def panels(
    titles: Sequence[str], entries: list[tuple[str, Style]], x_label: str, y_label: str
) -> tuple[Figure, list[Axes]]:
    """A grid of small axes under a legend."""
    count = len(titles)
    columns = count if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 4 + (count > 16)
    rows = math.ceil(count / columns)
    wrapped = [
        "\n".join(textwrap.wrap(title, 100 // columns, max_lines=3, placeholder="..."))
        for title in titles
    ]
    heading = 0.08 + 0.125 * max(title.count("\n") + 1 for title in wrapped)
    tall, below = min(2.2, 4.4 / columns), 0.22 if x_label else 0.06
    foot = 0.24 if x_label else 0.04
    height = rows * (heading + tall + below) + foot
    figure, top = canvas(WIDTH, height, entries)
    inch = top / height
    gap = (heading + below) / tall
    figure.subplots_adjust(0.095, (foot + below) * inch, 0.975, top - heading * inch, 0.42, gap)
    every = []
    for index, title in enumerate(wrapped):
        axes = figure.add_subplot(rows, columns, index + 1)
        # A given y spares Matplotlib measuring every tick label to place the title.
        axes.set_title(title, fontsize=SMALL - 0.5, y=1, pad=3, **AS_TEXT)
        every.append(axes)
    if x_label:
        figure.supxlabel(x_label, y=0.06 * inch, fontsize=SMALL + 1)
    figure.supylabel(y_label, x=0.008, fontsize=SMALL + 1)
    return figure, every


def save(figure: Figure, folder: Path, stem: str, caption: str) -> Picture:
    """As PNG and as PDF, without a date, so that the same results give the same files."""
    png, pdf = io.BytesIO(), io.BytesIO()
    # Publishers refuse Type 3 fonts, which are Matplotlib's default.
    with warnings.catch_warnings(), rc_context({"pdf.fonttype": 42}):
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(png, format="png", dpi=160)
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    write_atomically(folder / f"{stem}.png", png.getvalue())
    write_atomically(folder / f"{stem}.pdf", pdf.getvalue())
    return Picture(caption, stem, png.getvalue())
