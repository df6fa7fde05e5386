"""The picture that `pmerge merge --plot` draws."""

from pathlib import Path

import polars as pl

from polars_pmerge.analysis import plot_manhattan, plot_qq
from polars_pmerge.analysis.plots.results import MOST_PANELS
from polars_pmerge.cli.grouping import Grouping
from polars_pmerge.cli.output import save_figure

_KINDS = ("manhattan", "qq")


def chosen_kind(kind: str | None, plot: Path | None, grouping: Grouping) -> str:
    """Check `--plot-kind`. Left out, it is Manhattan for windows and regions, and QQ otherwise."""
    if kind is None:
        return "qq" if grouping.places is None else "manhattan"
    if plot is None:
        raise ValueError("--plot-kind needs --plot")
    if kind.lower() not in _KINDS:
        raise ValueError(f"--plot-kind must be {' or '.join(_KINDS)}; got {kind!r}")
    if kind.lower() == "manhattan" and grouping.places is None:
        raise ValueError("a Manhattan plot needs --window or --regions")
    return kind.lower()


def draw(table: pl.DataFrame, grouping: Grouping, kind: str, path: Path) -> None:
    """Draw the merged p-values, with a panel or a colour for each method, file and `--by` key."""
    if grouping.places is not None:
        traits = table.columns[: grouping.by_file + len(grouping.by)]
        series = [table[name] for name in (*traits, "method")]
        names = pl.select(pl.concat_str(series, separator=", ", ignore_nulls=True)).to_series()
        # Too many traits to tell apart are drawn together.
        if names.n_unique() <= MOST_PANELS:
            table = table.with_columns(method=names)
    points = table.drop("pvalue")
    save_figure(plot_manhattan(points) if kind == "manhattan" else plot_qq(points), path)
