"""A reproduction in the paper's layout: Tables 1-8, Figures 1-5, and the comparison with them."""

from collections.abc import Iterator
from pathlib import Path

from pyde._base.files import write_atomically
from pyde.study._analysis import published, tables
from pyde.study._analysis.samples import samples_of
from pyde.study._paper import figures, verdict
from pyde.study._problems.cec2005 import CEC2005
from pyde.study._records import Results
from pyde.study._report import canvas, layout, render, summary
from pyde.study._report.assembly import write_tables
from pyde.study._report.document import Block, Bullets, Heading, Paragraph, Picture, Table
from pyde.study._report.layout import number, records, whole

FIGURES = (range(1, 6), range(6, 11), range(11, 15), range(15, 21), range(21, 26))
FIRST_TABLE = {10: 1, 30: 5}


def draw(results: Results, dim: int, out: Path) -> list[Picture]:
    samples = samples_of(results.where(lambda key: key.dim == dim))
    medians = published.medians(dim)
    pictures = []
    for index, functions in enumerate(FIGURES, 1):
        if shown := [sample for sample in samples if sample.case.function in functions]:
            solved = any(sample.successes for sample in shown)
            caption = (
                f"Figure {index}. Median error, with its quartiles, on "
                f"{layout.span([sample.case.function for sample in shown])} at D = {dim}"
                + (", and the share of successful runs." if solved else ". No run was successful.")
                + " Open marks are the paper's medians. Errors below 1e-8 are drawn at 1e-8."
            )
            figure = figures.draw(shown, medians)
            pictures.append(canvas.save(figure, out, f"figure{index}", caption))
    return pictures


class PaperReport:
    def __init__(self, results: Results, runs: int) -> None:
        self.results = results
        self.samples = samples_of(results)
        self.errors = tables.errors(self.samples)
        self.success = tables.success(self.samples)
        self.medians = verdict.compare(self.samples)
        self.verdict = verdict.Verdict(int(self.medians["passes"].sum()), len(self.medians), runs)
        self.dims = sorted({key.dim for key in results.runs})
        paper = published.success()[["dim", "function", "success_rate", "ert"]]
        self.rates = self.success[list(paper.columns)].merge(
            paper.rename(columns={"success_rate": "paper_success_rate", "ert": "paper_ert"})
        )

    def write(self, out: Path, pictures: list[Picture]) -> None:
        write_tables(
            out,
            {
                "runs": tables.runs(self.samples, self.results.suite),
                "errors": self.errors,
                "success": self.success,
                "paper_medians": self.medians,
                "paper_success": self.rates,
            },
        )
        blocks = [*self.blocks(), Heading("Figures"), *pictures, *summary.provenance(self.results)]
        write_atomically(out / "reproduction.md", render.markdown(blocks).encode())

    def blocks(self) -> Iterator[Block]:
        yield Heading(f"A reproduction of {published.CITATION}", 1)
        labels = layout.RANKS if self.verdict.runs == CEC2005.runs else layout.QUANTILES
        for dim in self.dims:
            yield Heading(f"Results at D = {dim}")
            where, rows = f" at D = {dim}", records(self.errors, dim=dim)
            success = layout.success_table(records(self.success, dim=dim), labels, where)
            errors = layout.checkpoint_tables(rows, labels, CEC2005.table_groups, where)
            for index, table in [*errors, (3, success)]:
                table.caption = f"Table {FIRST_TABLE[dim] + index}. {table.caption}"
                yield table
        yield Heading("Beside the paper")
        yield from map(self.beside, self.dims)
        yield from summary.failures(self.samples)
        yield Heading("Where the paper departs from the contest's report")
        yield Bullets(published.DEPARTURES)
        yield Heading("Verdict")
        if missed := records(self.medians, passes=False):
            yield Bullets(
                [
                    f"f{row['function']} at D = {row['dim']} after {row['evals']:,} evaluations: "
                    f"{number(row['median'])} against the paper's {number(row['paper_median'])} "
                    f"(p = {row['p']:.1g})"
                    for row in missed
                ]
            )
        yield Paragraph(str(self.verdict))

    def beside(self, dim: int) -> Table:
        counts = next(sample.checkpoints for sample in self.samples if sample.case.dim == dim)
        cells = {(row["function"], row["evals"]): row for row in records(self.medians, dim=dim)}
        rows = []
        for rates in records(self.rates, dim=dim):
            row = [f"f{rates['function']}"]
            for cell in (cells[rates["function"], count] for count in counts):
                flag = "" if cell["passes"] else "! "
                row += [flag + number(cell["median"]), number(cell["paper_median"])]
            row += [f"{rates['success_rate']:.2f}", f"{rates['paper_success_rate']:.2f}"]
            rows.append([*row, whole(rates["ert"]), whole(rates["paper_ert"])])
        titles = [*map(whole, counts), "Rate", "ERT"]
        return Table(
            f"D = {dim}: the median error after so many evaluations, the success rate and the ERT, "
            "each followed by the paper's. A median marked ! differs from the paper's at "
            f"p < {verdict.LEVEL}.",
            ["", *(name for title in titles for name in (title, "paper"))],
            [rows],
        )
