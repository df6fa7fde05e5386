"""The choice between validity and power, as tables and pictures. See docs/paper.md."""

from .gaussian import gaussian_threshold
from .mixture import mixture_threshold
from .plots.curves import plot_prices, plot_removal, plot_simulation
from .plots.results import plot_manhattan, plot_qq
from .prices import ic_balance, price_table
from .removal import removal_curve
from .simulation import simulate

__all__ = [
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
