"""The choice between validity and power, as tables and pictures. See docs/paper.md."""

from .plots.results import plot_manhattan, plot_qq

__all__ = ["plot_manhattan", "plot_qq"]
