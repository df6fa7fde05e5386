"""The options that several commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, cast

import typer

from polars_pmerge.methods import (
    DEPENDENCES,
    NAMES,
    SPELLING_EXAMPLES,
    Dependence,
    MethodLike,
    parse_spelling,
    require_one_of,
)

READING = "Reading files"

MethodsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--method",
        "-m",
        metavar="M",
        help=f"One of {', '.join(NAMES)}; or a spelling such as "
        f"{', '.join(f'`{example}`' for example in SPELLING_EXAMPLES)}. Repeat it for several.",
    ),
]
_ASSUMPTIONS = (
    f"What may be assumed: {', '.join(DEPENDENCES)}. Left out, it is arbitrary, which is always "
    "valid, unless a classic name such as fisher fixes it. gaussian, for the harmonic mean, finds "
    "more: it assumes jointly normal z-scores, as for common variants in a large sample."
)
DependenceOption = Annotated[
    str | None, typer.Option("--dependence", metavar="D", help=_ASSUMPTIONS)
]
DependencesOption = Annotated[
    list[str] | None,
    typer.Option("--dependence", metavar="D", help=f"{_ASSUMPTIONS} Repeat it to compare them."),
]
OutputOption = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="OUT",
        help="Write a .tsv, .csv or .parquet file instead of standard output.",
    ),
]
PlotOption = Annotated[
    Path | None,
    typer.Option("--plot", metavar="OUT", help="Also draw a .png, .svg or .pdf picture."),
]


def _reading(flag: str, metavar: str, text: str) -> object:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=READING)


POption = Annotated[
    list[str] | None,
    _reading(
        "--p", "COL", "The p-value column, if it is not recognised. Repeat it to merge several."
    ),
]
ScaleOption = Annotated[
    str | None,
    _reading("--scale", "S", "How that column holds p: p, neg_log10, log10, log (natural) or z."),
]
TestOption = Annotated[
    str | None,
    _reading("--test", "NAME", "Keep the rows with this TEST instead of ADD; `any` keeps all."),
]
ChromOption = Annotated[str | None, _reading("--chrom", "COL", "The chromosome column.")]
PosOption = Annotated[
    str | None, _reading("--pos", "COL", "The positions, 1-based, or ids such as 1:100500:A:G.")
]
IdOption = Annotated[str | None, _reading("--id", "COL", "The column that names a variant.")]
BuildOption = Annotated[
    str | None,
    _reading("--build", "B", "The files' genome build, GRCh37 or GRCh38, if they do not show it."),
]
PositionsOption = Annotated[
    Path | None,
    _reading("--positions", "FILE", "Look positions up by id in a .bim, .pvar, VCF or table."),
]
SheetOption = Annotated[
    list[str] | None,
    _reading("--sheet", "NAME", "The sheet of an .xlsx workbook. Repeat it for several workbooks."),
]
LayoutOption = Annotated[
    str | None,
    _reading("--layout", "NAME", "The program that wrote the file, such as plink2; or general."),
]
DecimalMarkOption = Annotated[
    str | None, _reading("--decimal-mark", "MARK", "`.` or `,`: whether 1,234 is a fraction.")
]
NoHeaderOption = Annotated[
    bool,
    typer.Option(
        "--no-header",
        help="The first line is a row; columns are 1, 2, ...",
        rich_help_panel=READING,
    ),
]
NonHumanOption = Annotated[
    bool,
    typer.Option(
        "--non-human", help="Chromosomes 23 and 24 are not X and Y.", rich_help_panel=READING
    ),
]
SkipBadRowsOption = Annotated[
    bool,
    typer.Option(
        "--skip-bad-rows", help="Go on past damaged rows, and count them.", rich_help_panel=READING
    ),
]


def chosen_methods(
    spellings: Sequence[str] | None, default: Sequence[str] = ("harmonic",)
) -> list[MethodLike]:
    """Turn the values of `--method` into names and method objects, each once."""
    return list(
        dict.fromkeys(parse_spelling(text.strip().lower()) for text in spellings or default)
    )


def chosen_dependence(text: str | None) -> Dependence | None:
    """Check `--dependence`. None stays None, so that a classic name can fix it."""
    if text is not None:
        require_one_of("--dependence", text, DEPENDENCES)
    return cast(Dependence | None, text)


def chosen_dependences(texts: Sequence[str] | None) -> list[Dependence] | None:
    return cast(list[Dependence], list(map(chosen_dependence, texts))) if texts else None
