"""`pmerge prices`: what validity under any dependence costs."""

from typing import Annotated

import polars as pl
import typer

from polars_pmerge.analysis import PAPER_ALPHA, PAPER_METHODS, PAPER_SIZES, plot_prices, price_table
from polars_pmerge.cli import options
from polars_pmerge.cli.messages import progress_bar
from polars_pmerge.cli.output import check_destinations, write_with_plot

SizesOption = Annotated[
    list[int] | None,
    typer.Option("--k", "-k", metavar="K", help="The number of p-values. Can be repeated."),
]


def prices(
    method: options.MethodsOption = None,
    k: SizesOption = None,
    alpha: Annotated[
        list[float] | None, typer.Option("--alpha", metavar="A", help="The level. Can be repeated.")
    ] = None,
    output: options.OutputOption = None,
    plot: options.PlotOption = None,
) -> None:
    """Print thresholds, and the price of not assuming independence or comonotonicity.

    The defaults are the paper's: six methods, K = 50, 100, 200 and 400, and alpha = 0.01.
    """
    check_destinations(output, plot)
    with progress_bar() as progress:
        methods = progress.track(
            options.chosen_methods(method, PAPER_METHODS), description="prices"
        )
        table = pl.concat([price_table(m, k or PAPER_SIZES, alpha or PAPER_ALPHA) for m in methods])
    write_with_plot(table, output, lambda: plot_prices(table), plot)
