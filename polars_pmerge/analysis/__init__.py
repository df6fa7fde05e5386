"""The choice between validity and power, as tables and pictures. See docs/paper.md."""

from polars_pmerge.analysis.arguments import PAPER_ALPHA as PAPER_ALPHA
from polars_pmerge.analysis.arguments import PAPER_METHODS as PAPER_METHODS
from polars_pmerge.analysis.gaussian import gaussian_threshold
from polars_pmerge.analysis.gaussian_merge import gaussian_pvalue
from polars_pmerge.analysis.mixture import mixture_threshold
from polars_pmerge.analysis.plots.canvas import rendered as rendered
from polars_pmerge.analysis.plots.curves import plot_prices, plot_removal, plot_simulation
from polars_pmerge.analysis.plots.manhattan_qq import plot_manhattan, plot_qq
from polars_pmerge.analysis.plots.manhattan_qq import plot_quantiles as plot_quantiles
from polars_pmerge.analysis.plots.manhattan_qq import plot_results as plot_results
from polars_pmerge.analysis.prices import PAPER_SIZES as PAPER_SIZES
from polars_pmerge.analysis.prices import ic_balance, price_table
from polars_pmerge.analysis.removal import removal_curve
from polars_pmerge.analysis.simulation import CASES as CASES
from polars_pmerge.analysis.simulation import REPETITIONS as REPETITIONS
from polars_pmerge.analysis.simulation import RHOS as RHOS
from polars_pmerge.analysis.simulation import SIZES as SIZES
from polars_pmerge.analysis.simulation import Signal as Signal
from polars_pmerge.analysis.simulation import simulate

# The other names above are for the command and the report, and private.
__all__ = [
    "gaussian_pvalue",
    "gaussian_threshold",
    "ic_balance",
    "mixture_threshold",
    "plot_manhattan",
    "plot_prices",
    "plot_qq",
    "plot_removal",
    "plot_simulation",
    "price_table",
    "removal_curve",
    "simulate",
]
