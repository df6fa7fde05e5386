"""`pmerge paper`: every table and figure of the paper, from the definitions."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
import polars as pl
import typer

from polars_pmerge import analysis
from polars_pmerge.analysis import CASES, PAPER_METHODS, REPETITIONS
from polars_pmerge.cli.messages import progress_bar, say
from polars_pmerge.cli.output import check_destinations, save_figure, write_table
from polars_pmerge.cli.removal import Choice, curves_of, read_values
from polars_pmerge.cli.simulate import RepetitionsOption
from polars_pmerge.genomics import ReadOptions
from polars_pmerge.methods import Mean

_PRICE_TABLES = {"table2_prices": 0.01, "table4_prices": 0.05, "table5_prices": 0.0001}
_LOG_K_METHODS, _LOG_K_SIZES = ("simes", "cauchy", "harmonic"), (10, 20, 50, 100, 200, 500)
# The print takes these two methods' thresholds under independence from the limit for small alpha.
_AS_PRINTED = {
    "harmonic": Mean(-1, approximation="small_p"),
    "negative_quartic": Mean(-4, approximation="small_p"),
}


def paper(
    data: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="The p-values for Figure 5: examples/hedenfalk.csv in the source."
        ),
    ],
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write; it is made.")],
    repetitions: RepetitionsOption = REPETITIONS,
) -> None:
    """Regenerate the tables and figures of Chen, Liu, Tan and Wang, as TSV and PNG files."""
    values = read_values(data, ReadOptions())
    folder.mkdir(parents=True, exist_ok=True)
    check_destinations(None, folder / "prices.png")
    with progress_bar() as progress:
        task = progress.add_task("simulating", total=1)
        study = analysis.simulate(
            repetitions=repetitions, progress=lambda share: progress.update(task, completed=share)
        )
    choices: list[Choice] = [(m, d) for d in ("arbitrary", "independent") for m in PAPER_METHODS]
    curves = curves_of(values, choices, None)

    tables = {**dict(_tables()), "figures1to4_simulation": study, "figure5_removal": curves}
    for name in tables:
        check_destinations(folder / f"{name}.tsv", inputs=[data])
    for name, table in tables.items():
        write_table(table, folder / f"{name}.tsv", pvalues=["pvalue"] if table is curves else [])
    sizes = np.unique(np.geomspace(2, 10_000, 15).round())
    figures = {
        "prices": partial(analysis.plot_prices, analysis.price_table(k=sizes)),
        **{
            f"figure{number}_{case}": partial(analysis.plot_simulation, study.filter(case=case))
            for number, case in enumerate(CASES, 1)
        },
        "figure5_removal": partial(analysis.plot_removal, curves),
        "why_arbitrary": partial(analysis.plot_simulation, _why_arbitrary(study)),
    }
    for name, draw in figures.items():
        save_figure(draw, folder / f"{name}.png")
        _shrink(folder / f"{name}.png")
    say(f"wrote {len(tables)} tables and {len(figures)} figures to {folder}")


def _shrink(picture: Path) -> None:
    """With a palette a picture takes a quarter of the space, and the docs keep these."""
    from PIL import Image  # Matplotlib brings it.

    with Image.open(picture) as image:
        small = image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE, colors=128)
    small.save(picture, optimize=True)


def _tables() -> Iterator[tuple[str, pl.DataFrame]]:
    yield (
        "table1_thresholds",
        analysis.price_table().select("method", "k", "alpha", "^threshold.*$"),
    )
    for name, alpha in _PRICE_TABLES.items():
        prices = _with_small_p(analysis.price_table(alpha=alpha), "price_independent")
        yield name, prices.select("method", "k", "alpha", "^price_(independent|comonotonic).*$")
    ratio = "price_over_log_k_independent"
    ratios = _with_small_p(analysis.price_table(_LOG_K_METHODS, _LOG_K_SIZES, [0.05, 0.01]), ratio)
    yield "table3_prices_over_log_k", ratios.select("method", "k", "alpha", f"^{ratio}.*$")


def _with_small_p(table: pl.DataFrame, column: str) -> pl.DataFrame:
    sizes, alphas = table["k"].unique(), table["alpha"].unique()
    printed = pl.concat(
        analysis.price_table(method, sizes, alphas).select(
            pl.lit(name).alias("method"), "k", "alpha", pl.col(column).name.suffix("_small_p")
        )
        for name, method in _AS_PRINTED.items()
    )
    return table.join(printed, on=["method", "k", "alpha"], how="left", maintain_order="left")


def _why_arbitrary(study: pl.DataFrame) -> pl.DataFrame:
    """Three popular methods with no signal: with their usual threshold, and with the default."""
    names = {"geometric": "geometric (Fisher)", "cauchy": "cauchy (ACAT)", "harmonic": "harmonic"}
    return (
        study.filter(pl.col("method").is_in(names), case="no_signal", k=200)
        .filter(pl.col("dependence") != "comonotonic")
        .sort("dependence", descending=True, maintain_order=True)
        .with_columns(pl.col("method").replace(names))
    )
