"""`pmerge merge`: from result files to one p-value for each group, window or region."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, cast

import polars as pl
import typer

from polars_pmerge.cli import merge_plot, options
from polars_pmerge.cli.grouping import Grouping
from polars_pmerge.cli.inputs import FilePlan, loaders_of, merge_files
from polars_pmerge.cli.output import check_destinations, write_table
from polars_pmerge.cli.summary import say_tallies
from polars_pmerge.frames.grouped.plan import DEFAULT_MEMORY_LIMIT, SMALLEST, SMALLEST_ID
from polars_pmerge.frames.typed import col
from polars_pmerge.genomics.reader import ReadOptions
from polars_pmerge.genomics.regions import Regions
from polars_pmerge.genomics.windows import Windows
from polars_pmerge.methods.base import require_one_of
from polars_pmerge.methods.cauchy import Cauchy
from polars_pmerge.methods.names import MethodLike, look_up
from polars_pmerge.multiplicity.adjust import PROCEDURES, ProcedureName


def _group(flag: str, metavar: str | None, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Groups")


def _large(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Large inputs")


def merge(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Result files; - is standard input.")
    ],
    by: Annotated[
        list[str] | None, _group("--by", "COL", "Group by this column. Can be repeated.")
    ] = None,
    by_file: Annotated[
        bool, _group("--by-file", None, "Keep the files apart, such as one for each trait.")
    ] = False,
    window: Annotated[
        str | None, _group("--window", "SIZE", "Group by windows of this size, such as 100kb.")
    ] = None,
    step: Annotated[
        str | None, _group("--step", "SIZE", "From one window to the next; by default its size.")
    ] = None,
    regions: Annotated[
        Path | None,
        _group("--regions", "BED", "Group by the regions, such as genes, in this file."),
    ] = None,
    flank: Annotated[
        str | None, _group("--flank", "SIZE", "Reach this far beyond each region, such as 10kb.")
    ] = None,
    method: options.MethodsOption = None,
    dependence: options.DependenceOption = None,
    weights: Annotated[
        str | None, typer.Option("--weights", metavar="COL", help="Weigh rows by this column.")
    ] = None,
    cap: Annotated[
        float | None,
        typer.Option("--cap", metavar="X", help="For cauchy: lower each p above X to X, say 0.99."),
    ] = None,
    adjust: Annotated[
        str | None,
        typer.Option(
            "--adjust",
            metavar="PROCEDURE",
            help=f"Adjust each method's results for their number: {', '.join(PROCEDURES)}. "
            "Of these, bonferroni, holm and by hold under any dependence.",
        ),
    ] = None,
    output: options.OutputOption = None,
    plot: options.PlotOption = None,
    plot_kind: Annotated[
        str | None,
        typer.Option(
            "--plot-kind", metavar="KIND", help="manhattan (for windows and regions) or qq."
        ),
    ] = None,
    p: options.POption = None,
    scale: options.ScaleOption = None,
    test: options.TestOption = None,
    chrom: options.ChromOption = None,
    pos: options.PosOption = None,
    id: options.IdOption = None,
    sheet: options.SheetOption = None,
    skip_bad_rows: options.SkipBadRowsOption = False,
    memory_limit: Annotated[
        str, _large("--memory-limit", "SIZE", "The memory for methods that sort, such as simes.")
    ] = DEFAULT_MEMORY_LIMIT,
    workers: Annotated[
        int | None, _large("--workers", "N", "Share the files among N local Dask processes.")
    ] = None,
    scheduler: Annotated[
        str | None, _large("--scheduler", "ADDRESS", "Run on the Dask cluster at this address.")
    ] = None,
) -> None:
    """Merge the p-values in result files: all of them, or by column, window or region.

    The default, the harmonic mean under arbitrary dependence, is valid however the variants are
    correlated. The result is a table on standard output.
    """
    check_destinations(output, plot, inputs=[*files, *([regions] if regions else [])])
    reading = ReadOptions(p, scale, test, chrom, pos, id, sheet, skip_bad_rows)
    places = _places(window, step, regions, flank)
    grouping = Grouping(tuple(dict.fromkeys(by or ())), by_file, places)
    kind = merge_plot.chosen_kind(plot_kind, plot, grouping)
    adjusted = _adjusted(adjust)
    plan = FilePlan.of(
        p="neg_log10_p",
        scale="neg_log10",
        id="id",
        by=grouping.keys,
        method=_capped(options.chosen_methods(method), cap),
        dependence=options.chosen_dependence(dependence),
        weights=None if weights is None else "weight",
        memory_limit=memory_limit,
    )
    loaders = loaders_of(files, reading, grouping, weights)
    merged, tallies = merge_files(loaders, plan, workers, scheduler)
    say_tallies(tallies, grouping)

    # `write_table` turns the columns named as p-values from −log10 p into p.
    merged = merged.select(
        *grouping.keys,
        "method",
        "dependence",
        "k",
        "pvalue",
        neg_log10_p="pvalue",
        min_p=SMALLEST,
        min_p_id=SMALLEST_ID,
        **adjusted,
    )
    table = grouping.labelled(merged, tallies)
    if plot is not None:
        merge_plot.draw(table, grouping, kind, plot)
    pvalues = ["pvalue", "min_p", *(["adjusted_pvalue"] if adjusted else [])]
    write_table(table, output, pvalues=pvalues)


def _adjusted(procedure: str | None) -> dict[str, pl.Expr]:
    """Give the columns of `--adjust`. Each method's results are a family of their own."""
    if procedure is None:
        return {}
    require_one_of("--adjust", procedure.lower(), tuple(PROCEDURES))
    name = cast(ProcedureName, procedure.lower())
    adjusted = col("pvalue").pmerge.adjust(name, scale="neg_log10").over("method")
    return {"adjusted_pvalue": adjusted, "adjusted_neg_log10_p": adjusted}


def _places(
    window: str | None, step: str | None, regions: Path | None, flank: str | None
) -> Windows | Regions | None:
    if window is not None and regions is not None:
        raise ValueError("give either --window or --regions, not both")
    if step is not None and window is None:
        raise ValueError("--step needs --window")
    if flank is not None and regions is None:
        raise ValueError("--flank needs --regions")
    if window is not None:
        return Windows.of(window, step)
    return None if regions is None else Regions(regions, 0 if flank is None else flank)


def _capped(methods: Sequence[MethodLike], cap: float | None) -> list[MethodLike]:
    if cap is None:
        return list(methods)
    uncapped = [look_up(method).method == Cauchy() for method in methods]
    if not any(uncapped):
        raise ValueError("--cap needs --method cauchy")
    capped = (Cauchy(cap=cap) if is_it else m for m, is_it in zip(methods, uncapped, strict=True))
    return list(dict.fromkeys(capped))
