"""The command `python -m r_bridge`: a summary by method, and status 1 on any "disagree"."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import polars as pl
import typer

from polars_pmerge.cli import (
    PlainErrors,
    check_destinations,
    options,
    run,
    say,
    write_table,
)
from polars_pmerge.genomics import ReadOptions, read_whole
from r_bridge import suites
from r_bridge.calls import Pairing, choose
from r_bridge.report import summarise
from r_bridge.session import TIME_LIMIT
from r_bridge.validate import cross_validate

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


# `PlainErrors` is a group of commands; this is one with none, whose options may follow FILE.
@app.callback(
    cls=PlainErrors,
    invoke_without_command=True,
    subcommand_metavar="",
    context_settings={"help_option_names": ["-h", "--help"], "allow_interspersed_args": True},
)
def compare(
    file: Annotated[
        str | None,
        typer.Argument(
            metavar="FILE",
            help="A result file, or - for standard input. With none, the built-in suite runs.",
        ),
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option("--by", metavar="COL", help="Group by this column. Can be repeated."),
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            "-m",
            metavar="M",
            help="One of ours, such as fisher; an R function, such as pSimes; or a call, such as "
            "'pSimes(method=G)'. Can be repeated. The default is all.",
        ),
    ] = None,
    recorded: Annotated[
        bool, typer.Option("--recorded", help="Compare with recorded outputs, without R or rpy2.")
    ] = False,
    sample: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Compare only N groups, drawn at random.")
    ] = None,
    seed: Annotated[
        int, typer.Option(metavar="S", min=0, help="Seeds --sample and the built-in suite.")
    ] = 0,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="The time allowed to each call in R.")
    ] = TIME_LIMIT,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="OUT", help="Write every row to a .tsv, .csv or .parquet."
        ),
    ] = None,
    p: options.POption = None,
    scale: options.ScaleOption = None,
    test: options.TestOption = None,
    sheet: options.SheetOption = None,
    skip_bad_rows: options.SkipBadRowsOption = False,
) -> None:
    """Compare polars-pmerge with the R package pmerge. Exits with 1 if any row disagrees."""
    reading = ReadOptions(p=p, scale=scale, test=test, sheet=sheet, skip_bad_rows=skip_bad_rows)
    if recorded and (file is not None or sample is not None):
        raise ValueError("--recorded has its own data, and takes neither FILE nor --sample")
    if file is None and (by or reading != ReadOptions()):
        raise ValueError("--by, --p and the other options for reading need a FILE")
    check_destinations(output, inputs=[] if file is None else [file])
    methods = _chosen(method)

    def live(frame: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
        return cross_validate(
            frame, by=keys, methods=methods, sample=sample, seed=seed, time_limit=time_limit
        )

    if recorded:
        result = suites.recorded(methods)
    elif file is None:
        result = live(suites.built_in(seed), ["case"])
    else:
        frame, labelled = read_whole(file, reading, tuple(dict.fromkeys(by or ())))
        result = labelled(live(_with_plain_pvalues(frame), frame.columns[:-1]))
    if output is not None:
        write_table(result, output)
    print(summarise(result), file=sys.stderr if str(output) == "-" else sys.stdout)
    if (result["verdict"] == "disagree").any():
        raise typer.Exit(1)


def _chosen(spellings: list[str] | None) -> list[Pairing] | None:
    try:
        return choose(spellings) if spellings else None
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--method") from None


def _with_plain_pvalues(frame: pl.DataFrame) -> pl.DataFrame:
    frame = frame.with_columns(p=10.0 ** -pl.col("neg_log10_p"))
    if lost := ((frame["p"] == 0) & frame["neg_log10_p"].is_finite()).sum():
        say(f"R has no number below 5e-324, so both sides get 0 for {lost:,} of the p-values")
    return frame


def main() -> None:
    run(app, "python -m r_bridge")
