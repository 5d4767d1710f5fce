"""The paper's Figures 1-5, with a panel for each function, since some of their curves coincide."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from pyde._base.types import Floats
from pyde.study._analysis.samples import Sample
from pyde.study._analysis.tables import curves
from pyde.study._report import canvas, figures, layout

FIRST = 1000  # evaluations: the paper's first checkpoint


def draw(samples: list[Sample], medians: Mapping[int, Floats]) -> Figure:
    """`medians` has the paper's (evaluations, median) pairs for each function."""
    solved = any(sample.successes for sample in samples)
    titles = [layout.label(sample.case) for sample in samples] + ["Successful runs"] * solved
    entries = [(f"f{sample.case.function}", canvas.line(k)) for k, sample in enumerate(samples)]
    first = samples[0].case
    figure, every = canvas.panels(
        titles,
        [*entries, ("paper's median", canvas.mark())],
        f"Evaluations, {layout.dimension(first)}",
        "Error",
    )
    for axes, sample, (_, style) in zip(every, samples, entries, strict=False):
        scale = figures.scale_of(sample.case, [sample])
        shown = [
            figures.draw_median(axes, sample, scale, style, True, FIRST),
            figures.draw_printed(axes, medians[int(sample.case.function)], scale),
        ]
        canvas.error_axis(axes, shown, scale.floor, 5)
        if sample.successes:
            table = curves(sample)
            every[-1].plot(table[:, 0], table[:, -1], **style)
    if solved:
        canvas.share_axis(every[-1], "", 2)
    for axes in every:
        canvas.evaluations_axis(axes, first.budget, FIRST)
        canvas.tidy(axes, canvas.SMALL - 1)
    return figure
