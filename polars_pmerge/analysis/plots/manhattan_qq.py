"""Manhattan and QQ plots of merged p-values."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from polars_pmerge._chromosome_names import genomic_order
from polars_pmerge.analysis.plots import canvas, names
from polars_pmerge.merging import one_alpha
from polars_pmerge.numerics import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NEG_LOG10 = r"$-\log_{10}\,p$"
# Points closer than one part in this many of an axis fall on the same pixel.
_RESOLUTION = 3000
_MOST_PANELS = 12
_LEVEL = 0.05


def plot_manhattan(results: pl.DataFrame, *, alpha: float = 0.05) -> Figure:
    """Draw merged p-values along the genome, one panel for each method.

    Lines mark ``alpha``, and ``alpha`` over the number of results (Bonferroni). A p-value of 0
    is a triangle above the others. Rows without a p-value or a position are left out.

    Results above the second line are named, as far as there is room: regions by their names, and
    windows by the lead variant of each locus.

    Parameters
    ----------
    results
        Columns ``chrom``, ``start``, and ``neg_log10_p`` or ``pvalue``; ``end``, ``method``,
        ``region`` and ``min_p_id`` are used if present.

    Examples
    --------
    >>> windows = pl.DataFrame({"chrom": ["1", "2"], "start": [1, 1], "pvalue": [0.3, 1e-9]})
    >>> plot_manhattan(windows).axes[0].get_xlabel()
    'Chromosome'
    """
    return _manhattan(results, one_alpha(alpha))


def _manhattan(results: pl.DataFrame, level: float, tests: pl.Series | None = None) -> Figure:
    """Bonferroni's line is for each panel's results, unless `tests` counts them for each row."""
    canvas.require_columns(results, ["chrom", "start"], "merged results")
    # Keys of `by` come from files as text.
    middle = pl.mean_horizontal(
        pl.selectors.by_name("start", "end", require_all=False).cast(pl.Float64)
    )
    source = next((name for name in ("region", "min_p_id") if name in results.columns), None)
    name = (pl.col(source) if source else pl.lit(None)).cast(pl.String)
    points = _points(
        results,
        chrom=pl.col("chrom").cast(pl.String),
        position=middle,
        name=name,
        tests=pl.lit(tests),
    )
    layout = _chromosome_layout(points.drop_nulls(["chrom", "position"]))
    methods = canvas.distinct(points, "method") or [""]
    if len(methods) > _MOST_PANELS:
        raise ValueError(f"a Manhattan plot shows up to {_MOST_PANELS} methods; got {len(methods)}")
    figure, grid = canvas.panels(len(methods), 1, (10, 2.6), sharex=True, sharey=True)
    top = _top(points["y"].to_numpy(), math.log10(max(points.height, 1)) - math.log10(level))
    x = pl.col("position") + pl.col("offset") if layout.height > 1 else pl.col("position") / 1e6
    hits = []
    for method, (axes,) in zip(methods, grid, strict=True):
        tested = points.filter(pl.col("method") == method)
        placed = tested.join(layout, on="chrom").drop_nulls("position").with_columns(x=x)
        for shade in (0, 1):
            part = placed.filter(pl.col("shade") == shade)
            _scatter(
                axes, part["x"].to_numpy(), part["y"].to_numpy(), top, color=canvas.COLOURS[shade]
            )
        canvas.reference_line(axes, -math.log10(level), f"α = {level:g}", ":")
        count = tested.select(pl.col("tests").first()).item() or max(tested.height, 1)
        bonferroni = math.log10(count) - math.log10(level)
        canvas.reference_line(axes, bonferroni, "α / number of results")
        hits.append(placed.filter(pl.col("y") > bonferroni).with_columns(pl.col("y").clip(0, top)))
        axes.set(ylabel=_NEG_LOG10, title=canvas.as_text(method), ylim=(0, top * 1.04))
        axes.margins(x=0.01)
    _label_chromosomes(grid[-1][0], layout)
    canvas.legend_below(figure)
    if any(found["name"].count() for found in hits):
        # A title now keeps room for the count of names, which may come later.
        for (axes,) in grid:
            axes.set_title(" ", loc="right")
        figure.draw_without_rendering()
        for found, (axes,) in zip(hits, grid, strict=True):
            chosen = names.worth_naming(found, one_for_each_locus=source != "region")
            names.write_names(axes, chosen, found)
    return figure


def plot_qq(results: pl.DataFrame, *, alpha: float = 0.05) -> Figure:
    """Draw merged p-values against the quantiles of a uniform, one colour for each method.

    Methods that are valid under any dependence are conservative: expect their null results to
    lie below the diagonal. A p-value of 0 is a triangle above the others.

    Parameters
    ----------
    results
        A column ``neg_log10_p`` or ``pvalue``; ``method`` is used if present.

    Examples
    --------
    >>> len(plot_qq(pl.DataFrame({"pvalue": [0.3, 0.8, 1e-9]})).axes)
    1
    """
    level = one_alpha(alpha)
    canvas.require_columns(results, [], "merged results")
    points = _points(results)
    curves = {}
    for method in canvas.distinct(points, "method"):
        observed = points.filter(pl.col("method") == method)["y"].sort(descending=True).to_numpy()
        curves[method] = -np.log10(np.arange(1, len(observed) + 1) / (len(observed) + 1)), observed
    return plot_quantiles(curves, level)


def plot_quantiles(
    curves: Mapping[str, tuple[Floats, Floats]], level: float | None = None
) -> Figure:
    """A QQ plot of the expected and the observed −log10 p of each curve, with a line at `level`."""
    figure, ((axes,),) = canvas.panels(1, 1, (5.5, 4.8))
    right = max((expected.max() for expected, _ in curves.values()), default=0) + 0.1
    heights = np.concatenate([[0.0], *(observed for _, observed in curves.values())])
    top = _top(heights, right - math.log10(level or 1))
    for name, style in canvas.styles([*curves]).items():
        colour, marker = style["color"], style["marker"]
        _scatter(axes, *curves[name], top, colour, marker, label=canvas.as_text(name))
    axes.plot([0, right], [0, right], color="#444444", linewidth=1, label="uniform")
    if level is not None:
        canvas.reference_line(axes, -math.log10(level), f"α = {level:g}", ":")
    axes.set(xlabel=f"Expected {_NEG_LOG10}", ylabel=f"Observed {_NEG_LOG10}")
    canvas.legend_below(figure)
    return figure


def plot_results(table: pl.DataFrame, traits: int, kind: str) -> Figure:
    """Draw the table of `merge_sumstats`, with a panel or a colour for each method and assumption.

    Its first `traits` columns tell series apart as well.
    """
    # A family is adjusted as a whole, over all its traits.
    tests = table.select(pl.col("neg_log10_p").count().over("method", "dependence")).to_series()
    series = [table[name] for name in (*table.columns[:traits], "method")]
    labels = pl.select(pl.concat_str(series, separator=", ", ignore_nulls=True)).to_series()
    # Too many traits to tell apart are drawn together.
    if table.select(labels.alias("method"), "dependence").n_unique() <= _MOST_PANELS:
        table = table.with_columns(method=labels)
    points = table.drop("pvalue")
    return _manhattan(points, _LEVEL, tests) if kind == "manhattan" else plot_qq(points)


def _points(results: pl.DataFrame, **more: pl.Expr) -> pl.DataFrame:
    method = pl.col("method").cast(pl.String) if "method" in results.columns else pl.lit("")
    if "dependence" in results.columns and "method" in results.columns:
        method = pl.concat_str(method, pl.col("dependence"), separator=", ", ignore_nulls=True)
    columns = results.with_columns(y=canvas.neg_log10_p(results), method=method, **more)
    return columns.select("y", pl.col("method").fill_null(""), *more).drop_nulls("y")


def _top(y: Floats, line: float) -> float:
    """Where a p-value of 0 is drawn: above every other point, and above the highest line."""
    return 1.06 * float(y.max(initial=line, where=np.isfinite(y)))


def _scatter(
    axes: Axes, x: Floats, y: Floats, top: float, color: str, marker: str = "o", **more: Any
) -> None:
    zero = np.isinf(y)
    if zero.any():
        axes.plot(x[zero], np.full(zero.sum(), top), "^", color=color, label="p = 0")
    x, y = x[~zero], y[~zero]
    if len(x) > _RESOLUTION:
        column = np.rint((x - x.min()) / (np.ptp(x) or 1) * _RESOLUTION)
        _, visible = np.unique(np.rint(y / top * _RESOLUTION) + column * 1e6, return_index=True)
        x, y = x[visible], y[visible]
    crowded = len(x) > _RESOLUTION
    axes.plot(x, y, marker, color=color, markersize=2.5, rasterized=crowded, **more)


def _chromosome_layout(points: pl.DataFrame) -> pl.DataFrame:
    """Chromosomes side by side, in the order of the tables."""
    span = pl.col("last") - pl.col("first")
    slot = span + span.sum() * 0.004 + 1
    return (
        points.group_by("chrom")
        .agg(first=pl.col("position").min(), last=pl.col("position").max())
        .sort(genomic_order(points["chrom"]), "chrom")
        .with_columns(
            offset=slot.cum_sum() - slot - pl.col("first"),
            centre=slot.cum_sum() - slot + span / 2,
            shade=pl.int_range(pl.len()) % 2,
        )
    )


def _label_chromosomes(axes: Axes, layout: pl.DataFrame) -> None:
    if layout.height == 1:
        axes.set_xlabel(f"Position on chromosome {canvas.as_text(layout['chrom'][0])} (Mb)")
        return
    labels = layout["chrom"].str.replace("(?i)^chr", "").to_list()
    centres = layout["centre"].to_numpy()
    # A label is left out where it would run into the one before; 130 letters fill the axis.
    letter, free, ticks = centres.max(initial=0) / 130, -math.inf, {}
    for centre, name in zip(centres, labels, strict=True):
        if centre - letter * len(name) / 2 >= free:
            ticks[centre], free = canvas.as_text(name), centre + letter * (len(name) / 2 + 0.3)
    axes.set_xticks(list(ticks), list(ticks.values()), fontsize="small")
    axes.set_xlabel("Chromosome")
