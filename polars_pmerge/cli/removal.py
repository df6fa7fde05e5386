"""`pmerge removal`: the merged p-value of a file, as its smallest p-values are removed."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated

import polars as pl
import typer

from polars_pmerge.analysis import plot_removal, removal_curve
from polars_pmerge.cli import options
from polars_pmerge.cli.messages import progress_bar, say, share_bar
from polars_pmerge.cli.output import check_destinations, write_with_plot
from polars_pmerge.genomics import ReadOptions, read_whole
from polars_pmerge.merging import Reading, mergers_of, one_alpha
from polars_pmerge.methods import Dependence, MethodLike, label

# A method, and the assumption under which it is used.
Choice = tuple[MethodLike, Dependence]


def removal(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A result file; - is standard input.")
    ],
    method: options.MethodsOption = None,
    dependence: options.DependencesOption = None,
    alpha: Annotated[
        float, typer.Option("--alpha", metavar="A", help="The level for the summary and the plot.")
    ] = 0.05,
    up_to: Annotated[
        int | None, typer.Option("--up-to", metavar="N", min=0, help="Remove at most this many.")
    ] = None,
    output: options.OutputOption = None,
    plot: options.PlotOption = None,
    p: options.POption = None,
    scale: options.ScaleOption = None,
    test: options.TestOption = None,
    sheet: options.SheetOption = None,
    skip_bad_rows: options.SkipBadRowsOption = False,
    no_header: options.NoHeaderOption = False,
    layout: options.LayoutOption = None,
) -> None:
    """Merge a file's p-values again and again, removing the smallest each time.

    This shows how the evidence is spread. It controls no error rate: the removed p-values are
    not thereby discoveries.
    """
    check_destinations(output, plot, inputs=[file])
    level = one_alpha(alpha)
    methods, assumptions = options.chosen_methods(method), options.chosen_dependences(dependence)
    choices = [
        (chosen, merger.dependence)
        for chosen in methods
        for _, merger in mergers_of(chosen, assumptions)
    ]
    reading = ReadOptions(
        p=p,
        scale=scale,
        test=test,
        sheet=sheet,
        skip_bad_rows=skip_bad_rows,
        no_header=no_header,
        layout=layout,
    )
    table = curves_of(read_values(file, reading), choices, up_to)
    _say_crossings(table, level)
    draw = partial(plot_removal, table, alpha=level)
    write_with_plot(table, output, draw, plot, pvalues=["pvalue"])


def read_values(file: str, reading: ReadOptions) -> pl.Series:
    """The file's −log10 p."""
    with share_bar("reading") as progress:
        return read_whole(file, reading, progress=progress)[0]["neg_log10_p"].drop_nulls()


def curves_of(values: pl.Series, choices: Sequence[Choice], up_to: int | None) -> pl.DataFrame:
    """The curves, stacked. ``pvalue`` holds −log10 p too, as `write_table` wants it."""
    with progress_bar() as progress:

        def curve(method: MethodLike, assumed: Dependence) -> pl.DataFrame:
            task = progress.add_task(f"{label(method)}, {assumed}", total=1)
            return removal_curve(
                values,
                method,
                dependence=assumed,
                up_to=up_to,
                scale="neg_log10",
                progress=lambda share: progress.update(task, completed=share),
            ).select(
                pl.lit(label(method)).alias("method"),
                pl.lit(assumed).alias("dependence"),
                pl.all(),
                neg_log10_p="pvalue",
            )

        return pl.concat([curve(*choice) for choice in choices])


def _say_crossings(table: pl.DataFrame, alpha: float) -> None:
    for (method, assumed), curve in table.group_by("method", "dependence", maintain_order=True):
        below = Reading("neg_log10").is_below(curve["neg_log10_p"].to_numpy(), alpha)
        if below.all():
            verdict = f"still below {alpha:g} with {len(below) - 1:,} removed"
        elif below[0]:
            verdict = f"no longer below {alpha:g} with {below.argmin():,} removed"
        else:
            verdict = f"not below {alpha:g} with none removed"
        say(f"{method}, {assumed}: {verdict}")
