"""The page's pictures, as PNG inside their addresses. In a picture, no name can become markup."""

import base64
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from polars_pmerge._errors import DrawingError
from polars_pmerge._kinds import Kind
from polars_pmerge._notes import Notes
from polars_pmerge.analysis import plot_quantiles, plot_results, rendered
from polars_pmerge.genomics.groups.keys import FILE, PLACE
from polars_pmerge.genomics.histogram import Histogram
from polars_pmerge.genomics.report.findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINTS_OF_A_CURVE = 2000


def results_figures(findings: Findings, notes: Notes) -> tuple[str, list[str]]:
    """The kind of plot, and its pictures. There are none for fewer than two groups."""
    table = findings.table
    # Keys of `by` may give a place too, as text.
    starts = table.get_column("start", default=pl.Series([None])).cast(pl.Float64, strict=False)
    has_places = "chrom" in table and table["chrom"].count() > 0 and not starts.has_nulls()
    kind = "manhattan" if has_places else "qq"
    if findings.tested < 2:
        return kind, []
    if has_places and not findings.places:
        # With no `region`, the plot would name the points by their leads.
        names = [key.name for key in findings.keys if key.name not in (FILE, *PLACE)]
        table = table.with_columns(region=table[names[0]]) if names else table
        table = table.drop("end", strict=False)
    # Under a strict adjustment, a point above Bonferroni's line need not have been found.
    naming = [name for name in ("region", "min_p_id") if name in table]
    table = table.with_columns(pl.when(findings.is_found).then(it).alias(it) for it in naming)
    traits = len(findings.keys) if findings.places else 0
    # Each method gets its own scale, since Fisher's p-values would flatten all the others.
    parts = table.partition_by("method", maintain_order=True)
    pictures = (_embedded(partial(plot_results, part, traits, kind), notes) for part in parts)
    return kind, [picture for picture in pictures if picture]


def inputs_figure(histograms: Mapping[str, Histogram], notes: Notes) -> str | None:
    curves = {}
    for name, histogram in histograms.items():
        ranks = np.unique(np.geomspace(1, histogram.total, _POINTS_OF_A_CURVE).round())
        curves[name] = -np.log10(ranks / (histogram.total + 1)), histogram.at_ranks(ranks)
    return _embedded(lambda: plot_quantiles(curves), notes)


def _embedded(draw: Callable[[], "Figure"], notes: Notes) -> str | None:
    """The page, and the run's result, are worth more than one picture."""
    try:
        with warnings.catch_warnings():
            # A letter that the font lacks is drawn as a box. The table has the name in full.
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            picture = rendered(draw, "png", dpi=160, metadata={"Software": None})
    except DrawingError as error:
        notes.add(Kind.NO_PICTURE, "the report lacks a picture: {cause}", cause=str(error))
        return None
    return "data:image/png;base64," + base64.b64encode(picture).decode()
