"""The pictures of the paper: prices, size and power, and removal curves."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import polars as pl

from polars_pmerge.analysis.plots import canvas
from polars_pmerge.analysis.prices import ASSUMPTIONS
from polars_pmerge.merging import one_alpha

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_THRESHOLDS = {
    "arbitrary": "Valid under any dependence",
    "independent": "Assuming independence",
    "comonotonic": "Assuming comonotonicity",
    "gaussian": "Assuming jointly normal z-scores",
}
_PANEL = (3.7, 2.9)
# How far below alpha a removal curve is followed, in powers of ten.
_DECADES = 3


def plot_prices(table: pl.DataFrame) -> Figure:
    """Draw the prices of a `price_table` against K: a row of panels for each alpha.

    Examples
    --------
    >>> from polars_pmerge.analysis import price_table
    >>> len(plot_prices(price_table(["simes", "cauchy"], k=[10, 100, 1000])).axes)
    2
    """
    prices = [f"price_{assumed}" for assumed in ASSUMPTIONS]
    _require(table, ["method", "k", "alpha", *prices], "a price_table")
    alphas, styles = canvas.distinct(table, "alpha"), _styles(table)
    figure, grid = canvas.panels(len(alphas), 2, _PANEL, sharex=True, sharey="row")
    for alpha, row in zip(alphas, grid, strict=True):
        for assumed, price, axes in zip(ASSUMPTIONS, prices, row, strict=True):
            _lines(axes, table.filter(alpha=alpha), "k", price, styles)
            canvas.reference_line(axes, 1, "no price")
            axes.set(xscale="log", yscale="log")
            axes.set_title(f"{_THRESHOLDS[assumed]}, α = {alpha:g}", fontsize="medium")
        row[0].set_ylabel("Price for validity")
    _finish(figure, grid, "Number of p-values, K")
    return figure


def plot_simulation(table: pl.DataFrame) -> Figure:
    """Draw the size or power from `simulate` against rho, in bands of two standard errors.

    There is a row of panels for each case and K, and a column for each threshold: filter the table
    to choose them. Sizes are on a logarithmic axis that turns linear below alpha / 10.

    Examples
    --------
    >>> from polars_pmerge.analysis import simulate
    >>> len(plot_simulation(simulate(k=10, rho=[0, 1], cases="dense", repetitions=100)).axes)
    3
    """
    columns = ["case", "k", "rho", "method", "dependence", "alpha", "rejection_rate"]
    _require(table, [*columns, "standard_error"], "the result of simulate")
    assumptions, styles = canvas.distinct(table, "dependence"), _styles(table)
    studies = table.partition_by("case", "k", "alpha", as_dict=True)
    figure, grid = canvas.panels(len(studies), len(assumptions), _PANEL, sharex=True, sharey="row")
    for ((case, k, alpha), study), row in zip(studies.items(), grid, strict=True):
        is_size = case == "no_signal"
        for assumed, axes in zip(assumptions, row, strict=True):
            part = study.filter(dependence=assumed).sort("rho")
            _lines(axes, part, "rho", "rejection_rate", styles)
            for (method,), line in part.drop_nulls("rejection_rate").group_by("method"):
                rate, reach = line["rejection_rate"], 2 * line["standard_error"]
                colour = styles[method]["color"]
                axes.fill_between(line["rho"], rate - reach, rate + reach, fc=colour, alpha=0.15)
            canvas.reference_line(axes, alpha, f"α = {alpha:g}")
            title = f"{_THRESHOLDS.get(assumed, assumed)}\n{case.replace('_', ' ')}, K = {k}"
            axes.set_title(canvas.as_text(title), fontsize="medium")
        if is_size:
            row[0].set_yscale("symlog", linthresh=alpha / 10, linscale=0.5)
            row[0].yaxis.set_major_formatter("{x:g}")
        row[0].set_ylim((-alpha / 50, 1.2) if is_size else (-0.03, 1.03))
        row[0].set_ylabel("False positive rate (size)" if is_size else "Rejection rate (power)")
    _finish(figure, grid, "ρ (0 independent, 1 comonotonic)")
    return figure


def plot_removal(curves: pl.DataFrame, *, alpha: float = 0.05) -> Figure:
    """Draw removal curves. Values far below ``alpha`` run along the bottom, which is marked ≤.

    Parameters
    ----------
    curves
        A `removal_curve`, or several stacked with columns ``method`` and ``dependence`` added.
        Rename ``pvalue`` to ``neg_log10_p`` if it is on that scale.

    Examples
    --------
    >>> from polars_pmerge.analysis import removal_curve
    >>> len(plot_removal(removal_curve([0.001, 0.01, 0.4])).axes)
    1
    """
    level = one_alpha(alpha)
    _require(curves, ["removed"], "a removal_curve")
    floor = min(_DECADES + math.floor(-math.log10(level)), 300)
    unnamed = {name: pl.lit("") for name in ("method", "dependence") if name not in curves.columns}
    curves = curves.with_columns(p=10.0 ** -canvas.neg_log10_p(curves).clip(0, floor), **unnamed)
    assumptions, styles = canvas.distinct(curves, "dependence"), _styles(curves)
    figure, grid = canvas.panels(1, len(assumptions), (4.2, 3.4), sharex=True, sharey=True)
    for assumed, axes in zip(assumptions, grid[0], strict=True):
        axes.set_xscale("symlog", linthresh=2, linscale=0.5)
        axes.xaxis.set_major_formatter("{x:,.0f}")
        _lines(axes, curves.filter(dependence=assumed), "removed", "p", styles, markevery=0.08)
        canvas.reference_line(axes, level, f"α = {level:g}")
        axes.set(yscale="log", ylim=(0.7 * 10**-floor, 1.4))
        axes.set_title(canvas.as_text(_THRESHOLDS.get(assumed, assumed)), fontsize="medium")
    lowest, *decades = range(floor, -1, -(floor // 8 + 1))
    labels = {10.0**-lowest: rf"$\leq 10^{{-{lowest}}}$"}
    labels |= {10.0**-power: f"$10^{{{-power}}}$" for power in decades}
    grid[0][0].set_yticks(list(labels), list(labels.values()))
    grid[0][0].set_xlim(left=-0.1)
    grid[0][0].set_ylabel("Merged p-value of the rest")
    _finish(figure, grid, "Smallest p-values removed")
    return figure


def _require(table: pl.DataFrame, names: list[str], source: str) -> None:
    canvas.require_columns(table, names, source)
    if table.is_empty():
        raise ValueError(f"this picture takes {source}, but the table has no rows")


def _styles(table: pl.DataFrame) -> dict[str, dict[str, Any]]:
    return canvas.styles(canvas.distinct(table, "method"))


def _lines(
    axes: Axes, table: pl.DataFrame, x: str, y: str, styles: dict[str, dict[str, Any]], **more: Any
) -> None:
    # Hollow markers, so that curves which coincide all stay visible.
    look = {"markersize": 4.5, "markerfacecolor": "none", "linewidth": 1.3, **more}
    for method, style in styles.items():
        line = table.filter(method=method).drop_nulls(y).sort(x)
        if line.height:
            points = line[x].to_numpy(), line[y].to_numpy()
            marked = look if line.height > 30 else look | {"markevery": None}
            axes.plot(*points, label=canvas.as_text(method), **style, **marked)


def _finish(figure: Figure, grid: list[list[Axes]], x_label: str) -> None:
    for axes in grid[-1]:
        axes.set_xlabel(x_label)
    canvas.legend_below(figure)
