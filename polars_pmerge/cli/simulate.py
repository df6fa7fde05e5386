"""`pmerge simulate`: the size and power of each threshold, as the dependence grows."""

from typing import Annotated

import typer

from polars_pmerge import analysis
from polars_pmerge.analysis import (
    CASES,
    PAPER_ALPHA,
    PAPER_METHODS,
    REPETITIONS,
    RHOS,
    SIZES,
    Signal,
)
from polars_pmerge.cli import options
from polars_pmerge.cli.messages import progress_bar
from polars_pmerge.cli.output import check_destinations, write_with_plot
from polars_pmerge.cli.prices import SizesOption

RepetitionsOption = Annotated[
    int, typer.Option("--repetitions", metavar="N", help="Simulated data sets for each setting.")
]


def simulate(
    method: options.MethodsOption = None,
    k: SizesOption = None,
    rho: Annotated[
        list[float] | None,
        typer.Option("--rho", metavar="R", help="0 (independent) to 1. Can be repeated."),
    ] = None,
    case: Annotated[
        list[str] | None,
        typer.Option(
            "--case",
            metavar="C",
            help=f"One of {', '.join(CASES)}; or `SHARE:MU`, such as `0.1:3` for a signal of 3 "
            "standard deviations in a tenth of the tests. Can be repeated.",
        ),
    ] = None,
    alpha: Annotated[float, typer.Option("--alpha", metavar="A", help="The level.")] = PAPER_ALPHA,
    repetitions: RepetitionsOption = REPETITIONS,
    seed: Annotated[int, typer.Option("--seed", metavar="N", help="Fixes the draws.")] = 0,
    output: options.OutputOption = None,
    plot: options.PlotOption = None,
) -> None:
    """Simulate how often each method rejects, on correlated one-sided z-tests.

    The defaults are the paper's study: six methods, K = 50 and 200, four cases, rho from 0 to 1.
    """
    check_destinations(output, plot)
    with progress_bar() as progress:
        task = progress.add_task("simulating", total=1)
        table = analysis.simulate(
            options.chosen_methods(method, PAPER_METHODS),
            k=k or SIZES,
            rho=rho or RHOS,
            alpha=alpha,
            cases={text: _signal(text) for text in case or CASES},
            repetitions=repetitions,
            seed=seed,
            progress=lambda share: progress.update(task, completed=share),
        )
    write_with_plot(table, output, lambda: analysis.plot_simulation(table), plot)


def _signal(text: str) -> Signal:
    if text in CASES:
        return CASES[text]
    share, _, mu = text.partition(":")
    try:
        return float(share), float(mu)
    except ValueError:
        raise ValueError(
            f"--case must be one of {', '.join(CASES)}, or SHARE:MU such as 0.1:3; got {text!r}"
        ) from None
