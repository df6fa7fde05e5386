"""The keywords that the namespace's calls share."""

from typing import TypedDict

from polars_pmerge.frames.columns import ColumnOrNumber
from polars_pmerge.merging import OutOfRange, Scale
from polars_pmerge.methods import Approximation, Dependence


class Options(TypedDict, total=False):
    dependence: Dependence | None
    weights: ColumnOrNumber | None
    scale: Scale
    out_of_range: OutOfRange


class MeanOptions(Options, total=False):
    improved: bool
    approximation: Approximation
