"""The page's pictures, as PNG inside their addresses. In a picture, no name can become markup."""

import base64
import io
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from polars_pmerge.analysis import plot_quantiles, plot_results
from polars_pmerge.genomics.histogram import Histogram
from polars_pmerge.genomics.report.findings import PLACE, Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINTS_OF_A_CURVE = 2000


def results_figures(table: pl.DataFrame, findings: Findings) -> tuple[str, list[str]]:
    """The kind of plot, and its pictures. There are none for fewer than two groups."""
    # Keys of `by` may give a place too, as text.
    starts = table.get_column("start", default=pl.Series([None])).cast(pl.Float64, strict=False)
    has_places = "chrom" in table and table["chrom"].count() > 0 and not starts.has_nulls()
    kind = "manhattan" if has_places else "qq"
    if findings.tested < 2:
        return kind, []
    if has_places and not findings.places:
        # With no `region`, the plot would name the points by their leads.
        names = [key.name for key in findings.keys if key.name not in ("file", *PLACE)]
        table = table.with_columns(region=table[names[0]]) if names else table
        table = table.drop("end", strict=False)
    traits = len(findings.keys) if findings.places else 0
    # Each method gets its own scale, since Fisher's p-values would flatten all the others.
    parts = table.partition_by("method", maintain_order=True)
    return kind, [_embedded(partial(plot_results, part, traits, kind)) for part in parts]


def inputs_figure(histograms: Mapping[str, Histogram]) -> str:
    curves = {}
    for name, histogram in histograms.items():
        ranks = np.unique(np.geomspace(1, histogram.total, _POINTS_OF_A_CURVE).round())
        curves[name] = -np.log10(ranks / (histogram.total + 1)), histogram.at_ranks(ranks)
    return _embedded(lambda: plot_quantiles(curves))


def _embedded(draw: Callable[[], "Figure"]) -> str:
    with warnings.catch_warnings():
        # A letter that the font lacks is drawn as a box. The table has the name in full.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        draw().savefig(picture := io.BytesIO(), format="png", dpi=160, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
